"""The parameters of the firefly methods."""

import math
from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.methods import efa, firefly
from fastpso.methods.base import Method
from fastpso.space.box import Space

_FULL_GAMMA_DIMS = 10


@dataclass(frozen=True, kw_only=True)
class Fireflies(Method):
    """x += beta0·exp(-gamma·r²)·(y - x) + alpha·W·(U - 0.5), for each brighter firefly y.

    An iteration costs about particles² / 2 evaluations.

    alpha: the first size of the random step, as a share of the box's width W.
    beta0: the attraction at no distance.
    gamma: how fast it fades. None is 1, or 10 / dims if that is less, since r² grows with the
        dimensions and would leave no attraction at all.
    theta: the factor by which alpha falls over the budget.
    cooling: "steady" is that geometric fall. "accelerating" multiplies alpha by theta^(t/T) after
        iteration t of T, which freezes the swarm early and suits integer variables.
    distance: whether r is "normalised" by the box's widths, or "raw".
    """

    least_particles = 2

    alpha: float = 0.5
    beta0: float = 1.0
    gamma: float | None = None
    theta: float = 1e-8
    cooling: str = "steady"
    distance: str = "normalised"

    def _check(self) -> None:
        checks.real("alpha", self.alpha, 0)
        checks.real("beta0", self.beta0, 0)
        if self.gamma is not None:
            checks.real("gamma", self.gamma, 0)
        checks.real("theta", self.theta, 0, 1, above=True)
        checks.one_of("cooling", self.cooling, ("steady", "accelerating"))
        checks.one_of("distance", self.distance, ("normalised", "raw"))

    def _default_particles(self, dims: int) -> int:
        return 25

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {
            "gamma": min(1, _FULL_GAMMA_DIMS / space.dims) if self.gamma is None else self.gamma,
            "log_theta": math.log(self.theta),
        }


@dataclass(frozen=True, kw_only=True)
class Firefly(Fireflies):
    """The firefly algorithm (X.-S. Yang 2008), in which every move is kept."""

    name = "firefly"
    kernel = firefly.Firefly


@dataclass(frozen=True, kw_only=True)
class EFA(Fireflies):
    """The enhanced firefly algorithm (Brajević 2015), which keeps only the moves that win."""

    name = "efa"
    kernel = efa.EFA

    alpha: float = 0.9
    beta0: float = 1.5
    gamma: float | None = 1.0
    theta: float = (1e-4 / 0.9) ** 2  # Brajević shrinks both alpha and the scale it multiplies
