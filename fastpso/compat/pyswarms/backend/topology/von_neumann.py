"""Fixed neighbours in space, as many as a lattice would give."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.compat.pyswarms.backend.topology.ring import Ring


class VonNeumann(Ring):
    """A `Ring` whose k is the Delannoy number of the dimensions and `r`. It is always static."""

    _needs: ClassVar[tuple[str, ...]] = ("p", "r")

    def __init__(self, static: bool | None = None) -> None:
        super().__init__(static=True)

    def compute_gbest(  # type: ignore[override]
        self, swarm: Swarm, p: float, r: int, **kwargs: Any
    ) -> tuple[np.ndarray, Any]:
        return self._follow(swarm, p=p, r=r)

    @staticmethod
    def delannoy(d: int, r: int) -> int:
        """The points of a d-dimensional lattice within Manhattan distance r of one of them."""
        return sum(math.comb(d, k) * math.comb(r, k) * 2**k for k in range(min(d, r) + 1))

    def _check(self, options: Mapping[str, Any], n_particles: int) -> None:
        checks.integer("options['r']", options["r"])
        _arguments.norm(options["p"])

    def _size(self, options: Mapping[str, Any], shape: tuple[int, ...]) -> int:
        return min(self.delannoy(shape[1], int(options["r"])), shape[0])
