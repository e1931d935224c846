"""Delaunay neighbours."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.compat.pyswarms.backend.topology.base import Neighbourhoods, everybody


class Pyramid(Neighbourhoods):
    """Particles are neighbours if they share a Delaunay simplex. Slow in many dimensions."""

    def compute_gbest(self, swarm: Swarm, **kwargs: Any) -> tuple[np.ndarray, Any]:
        return self._follow(swarm)

    def _link(self, position: np.ndarray, options: Mapping[str, Any]) -> Any:
        from scipy.spatial import Delaunay

        count, dimensions = position.shape
        if count <= dimensions + 1:
            return everybody(count)
        if dimensions == 1:
            order = np.argsort(position[:, 0])
            beside = np.argsort(order)[:, None] + [-1, 1]
            return [order[ranks[(ranks >= 0) & (ranks < count)]] for ranks in beside]
        # Normalise, or Qhull's random perturbation (QJ) would swamp a swarm that has contracted.
        centred = position - position.mean(axis=0)
        size = np.abs(centred).max()
        if not 0 < size < np.inf:
            return everybody(count)
        starts, near = Delaunay(centred / size, qhull_options="QJ Qbb").vertex_neighbor_vertices
        return np.split(near, starts[1:-1])
