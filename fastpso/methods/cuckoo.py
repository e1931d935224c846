"""The parameters of cuckoo search."""

import math
from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.methods import cuckoo
from fastpso.methods.base import Method
from fastpso.space.box import Space


def _mantegna_sigma(beta: float) -> float:
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    below = math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
    return (above / below) ** (1 / beta)


@dataclass(frozen=True, kw_only=True)
class Cuckoo(Method):
    """Cuckoo search (X.-S. Yang and Deb 2009). An iteration costs two evaluations for each nest.

    step: the scale of a Lévy flight, as a share of the gap to the best nest.
    beta: the Lévy index, from 0.3 to 1.99; the lower, the heavier the tail.
    pa: the chance that a coordinate stays as it is in the walk that follows the flight.
    rmax: the walk goes up to this many times the gap between two random nests.
    """

    name = "cuckoo"
    kernel = cuckoo.Cuckoo
    least_particles = 2

    step: float = 0.1
    beta: float = 1.5
    pa: float = 0.25
    rmax: float = 1.0

    def _check(self) -> None:
        checks.real("step", self.step, 0)
        checks.real("beta", self.beta, 0.3, 1.99)
        checks.real("pa", self.pa, 0, 1)
        checks.real("rmax", self.rmax, 0)

    def _default_particles(self, dims: int) -> int:
        return 24

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {"flight_scale": self.step * _mantegna_sigma(self.beta)}
