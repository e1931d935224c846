"""The global-best topology."""

from typing import Any

import numpy as np

from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.compat.pyswarms.backend.topology.base import Topology, everybody


class Star(Topology):
    """Every particle follows the best of all, whatever `static` is."""

    def __init__(self, static: bool | None = None, **_: Any) -> None:
        super().__init__(static=True)

    def compute_gbest(self, swarm: Swarm, **kwargs: Any) -> tuple[np.ndarray, Any]:
        self.neighbor_idx = everybody(swarm.n_particles)
        best = np.argmin(swarm.pbest_cost)
        if len(swarm.best_pos) and swarm.best_cost <= swarm.pbest_cost[best]:
            return swarm.best_pos, swarm.best_cost
        return swarm.pbest_pos[best], swarm.pbest_cost[best]
