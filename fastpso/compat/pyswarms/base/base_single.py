"""The base of the optimisers of real variables."""

from typing import Any

import numpy as np

from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms.backend import Swarm, create_swarm
from fastpso.compat.pyswarms.base._optimizer import Optimizer


class SwarmOptimizer(Optimizer):
    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        bounds: Any = None,
        velocity_clamp: Any = None,
        center: Any = 1.0,
        ftol: float = -np.inf,
        ftol_iter: int = 1,
        init_pos: Any = None,
    ) -> None:
        self.bounds, self.center = bounds, center
        super().__init__(
            n_particles, dimensions, options, velocity_clamp, ftol, ftol_iter, init_pos
        )

    def _new_swarm(self) -> Swarm:
        swarm = create_swarm(
            self.n_particles,
            self.dimensions,
            options=self.options,
            bounds=self.bounds,
            init_pos=self.init_pos,
            clamp=self.velocity_clamp,
        )
        if self.init_pos is None:
            drawn = swarm.position
            scaled = drawn * _arguments.per_dimension("center", self.center, *drawn.shape[::-1])
            # Unlike PySwarms, skip the scaling where `center` would move a point out of bounds.
            allowed = self.bounds is None or scaled == np.clip(scaled, *self.bounds)
            np.copyto(drawn, scaled, where=allowed)
        return swarm
