"""The parameters of CMA-ES."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.kernels.methods import cmaes
from fastpso.methods.base import Method, Plan
from fastpso.space.box import Space

#: Above this many variables, a full covariance matrix takes too long to learn.
MOST_FOR_A_MATRIX = 100
_MOST_GROWTH = 32
_MOST_SLOTS = 1024


def usual_size(dims: int) -> int:
    return 4 + int(3 * math.log(dims))


def search_plan(
    kernel: type, particles: int, space: Space, diagonal: bool | None, **values: Any
) -> Plan:
    """For a kernel whose population starts at `particles`, made even, and grows."""
    free = np.flatnonzero(space.movable) if space.movable.any() else np.zeros(1, int)
    size = particles + particles % 2
    slots = max(size, min(_MOST_GROWTH * size, _MOST_SLOTS))
    diagonal = len(free) > MOST_FOR_A_MATRIX if diagonal is None else bool(diagonal)
    values |= {"free": free, "free_count": len(free), "diagonal": diagonal}
    return Plan(kernel, slots, size, values)


@dataclass(frozen=True, kw_only=True)
class CMAES(Method):
    """Hansen's CMA-ES: samples a normal distribution, and learns its centre, size and shape.

    It starts at `x0` if there is one. When it stalls it starts again at a random point.

    sigma: the first standard deviation, as a share of the box's width.
    growth: the factor by which each restart enlarges the population, up to 32 times the first.
    diagonal: learn only a variance for each variable; by default, above 100 variables.
    """

    name = "cmaes"
    kernel = cmaes.CMAES
    least_particles = 4

    sigma: float = 0.2
    growth: float = 2.0
    diagonal: bool | None = None

    def _check(self) -> None:
        checks.real("sigma", self.sigma, 0, 1, above=True)
        checks.real("growth", self.growth, 1, _MOST_GROWTH)
        if self.diagonal is not None:
            checks.flag("diagonal", self.diagonal)

    def _default_particles(self, dims: int) -> int:
        return usual_size(dims)

    def _plan(self, particles: int, space: Space) -> Plan:
        return search_plan(
            self.kernel, particles, space, self.diagonal, first_sigma=self.sigma, growth=self.growth
        )
