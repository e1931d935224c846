"""Neighbours in space."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.compat.pyswarms.backend.topology.base import Neighbourhoods


class Ring(Neighbourhoods):
    """The `k` nearest particles by the Minkowski `p`-norm, the particle itself included."""

    _needs: ClassVar[tuple[str, ...]] = ("k", "p")

    def compute_gbest(
        self, swarm: Swarm, p: float, k: int, **kwargs: Any
    ) -> tuple[np.ndarray, Any]:
        return self._follow(swarm, p=p, k=k)

    def _check(self, options: Mapping[str, Any], n_particles: int) -> None:
        checks.integer("options['k']", options["k"], 1, n_particles)
        _arguments.norm(options["p"])

    def _size(self, options: Mapping[str, Any], shape: tuple[int, ...]) -> int:
        return int(options["k"])

    def _link(self, position: np.ndarray, options: Mapping[str, Any]) -> np.ndarray:
        from scipy.spatial import KDTree

        ranks = range(1, self._size(options, position.shape) + 1)
        # A swarm without bounds may fly apart, and the tree refuses distances that overflow.
        points = np.nan_to_num(position.astype(float))
        points = np.ldexp(points, -np.frexp(np.abs(points).max())[1] - 1)
        near = KDTree(points).query(points, ranks, p=options["p"])[1]
        # If particles coincide, the tree may leave a particle out of its own list; put it back.
        own = np.arange(len(position))
        near[:, -1] = np.where((near == own[:, None]).any(axis=1), near[:, -1], own)
        return near
