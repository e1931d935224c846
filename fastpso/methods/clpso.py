"""The parameters of the comprehensive learning swarm."""

import math
from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.methods import clpso
from fastpso.methods import schedule
from fastpso.methods.base import MOST_COUNT, Method
from fastpso.methods.schedule import Coefficient, Schedule
from fastpso.methods.velocity import check_flight, flight_values
from fastpso.space.box import Space

_FALLING_INERTIA = Schedule(0.9, 0.4)


@dataclass(frozen=True, kw_only=True)
class CLPSO(Method):
    """Liang et al. 2006: v = w·v + c·U·(e - x), where each coordinate of e is from some best p.

    w, boundary, vmax: as for `PSO`.
    refresh_gap: a particle chooses e again after this many iterations in a row without gain.
    """

    name = "clpso"
    kernel = clpso.CLPSO
    least_particles = 3

    w: Coefficient = _FALLING_INERTIA
    c: float = 1.49445
    refresh_gap: int = 7
    boundary: str = "clamp"
    vmax: float | None = 0.2

    def _check(self) -> None:
        object.__setattr__(self, "w", schedule.normalise("w", self.w, -math.inf))
        checks.real("c", self.c, 0)
        checks.integer("refresh_gap", self.refresh_gap, 1, MOST_COUNT)
        check_flight(self.boundary, self.vmax)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {
            **schedule.kernel_values(w=self.w),
            **flight_values(self.boundary, self.vmax, "half"),
            "links": 0,
        }
