"""The parameters of the binary swarm."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.kernels.methods import binary
from fastpso.methods import schedule, topologies
from fastpso.methods.base import Method
from fastpso.methods.schedule import Coefficient
from fastpso.space.box import Space


@dataclass(frozen=True, kw_only=True)
class BinaryPSO(Method):
    """Kennedy and Eberhart 1997: a bit becomes 1 with probability 1 / (1 + exp(-v)).

    Every variable must be `Binary`. The other parameters are those of `PSO`.

    vmax: the limit of v, so a settled bit still flips with probability 1 / (1 + exp(vmax)).
    """

    name = "binary"
    kernel = binary.BinaryPSO

    w: Coefficient = 1.0
    c1: Coefficient = 2.0
    c2: Coefficient = 2.0
    vmax: float = 4.0
    topology: Any = "star"
    neighbours: int | None = None
    include_self: bool = True

    def _check(self) -> None:
        schedule.normalise_swarm(self)
        checks.real("vmax", self.vmax, 0, above=True)
        object.__setattr__(self, "topology", topologies.normalise(self.topology, self.neighbours))
        checks.flag("include_self", self.include_self)

    def _default_particles(self, dims: int) -> int:
        return 40 if isinstance(self.topology, str) else len(self.topology)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        if not space.bits.all():
            raise ValueError(
                'method "binary" needs every variable to be Binary(), and '
                f"bounds[{np.argmin(space.bits)}] is not; every other method takes mixed variables"
            )
        return {
            **topologies.kernel_values(
                self.topology, self.neighbours, self.include_self, particles
            ),
            **schedule.kernel_values(w=self.w, c1=self.c1, c2=self.c2),
        }
