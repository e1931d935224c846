"""The parameters of the methods for several objectives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.kernels.methods import mopso, nsga2
from fastpso.kernels.problem import PERMUTATION
from fastpso.methods.base import Method
from fastpso.space.box import Space

_MOST_PARTICLES = 2**15  # survival compares every pair


@dataclass(frozen=True, kw_only=True)
class _Breeding(Method):
    finds_front = is_asynchronous = True
    least_particles = 4

    bred: float = 0.5
    crossover: float = 0.9
    crossover_index: float = 15.0
    mutation: float | None = None
    mutation_index: float = 20.0
    leaps: float = 0.15

    def _check(self) -> None:
        if self.constraint_rule != "feasibility":
            raise ValueError(
                f'with several objectives, constraint_rule must be "feasibility", not '
                f"{self.constraint_rule!r}: there is no one value to weigh a violation against"
            )
        for name in ("bred", "crossover", "leaps"):
            checks.real(name, getattr(self, name), 0, 1)
        for name in ("crossover_index", "mutation_index"):
            checks.real(name, getattr(self, name), 0)
        if self.mutation is not None:
            checks.real("mutation", self.mutation, 0, 1)

    def _default_particles(self, dims: int) -> int:
        return 100

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        checks.integer(f"particles (for {self.name})", particles, 4, _MOST_PARTICLES)
        numbers = max(1, int(np.sum(space.kinds != PERMUTATION)))
        return {
            "bred": round(self.bred * particles),
            "crossover_power": 1 / (self.crossover_index + 1),
            "mutation": min(0.5, 1 / numbers) if self.mutation is None else self.mutation,
            "mutation_power": 1 / (self.mutation_index + 1),
        }


@dataclass(frozen=True, kw_only=True)
class NSGA2DE(_Breeding):
    """NSGA-II (Deb et al. 2002) with some children made by differential evolution, a + F·(b - c).

    bred: the share of the children that come from crossover and mutation instead.
    crossover: the chance that such a child has two parents.
    mutation: the chance that a coordinate mutates; by default 1 / dims, and a half at most.
    crossover_index, mutation_index: the higher, the nearer a child is to its parent.
    leaps: the share of mutations that are uniform over a whole width of the box instead.
    CR: half of DE's children take a coordinate from DE with this chance, and else from a parent.
    """

    name = "nsga2_de"
    kernel = nsga2.NSGA2

    F: float = 0.5
    CR: float = 0.2

    def _check(self) -> None:
        super()._check()
        checks.real("F", self.F, 0, 2)
        checks.real("CR", self.CR, 0, 1)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {**super()._values(particles, space), "weight": self.F, "crossover_rate": self.CR}


@dataclass(frozen=True, kw_only=True)
class NSGA2(NSGA2DE):
    """NSGA-II's crossover and mutation (Deb et al. 2002), with the parameters of `NSGA2DE`.

    Its survival is not the paper's: a point ranks by how many beat it, and the most crowded are
    dropped one at a time.
    """

    name = "nsga2"

    bred: float = 1.0


@dataclass(frozen=True, kw_only=True)
class MOPSO(_Breeding):
    """SMPSO (Nebro et al. 2009), whose archive of leaders also breeds (after Lin et al. 2015).

    bred: the share of the candidates that are children of leaders; the others are particles.
    w: the inertia weight. The other parameters are those of `NSGA2DE`.
    """

    name = "mopso"
    kernel = mopso.MOPSO

    w: float = 0.1

    def _check(self) -> None:
        super()._check()
        checks.real("w", self.w, 0, 1)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {**super()._values(particles, space), "inertia": self.w}
