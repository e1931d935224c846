"""What the topologies share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fastpso.compat.pyswarms.backend import operators
from fastpso.compat.pyswarms.backend.handlers import BoundaryHandler, VelocityHandler
from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.compat.pyswarms.utils.reporter import Reporter


class Topology(ABC):
    """`neighbor_idx[i]` lists particle i's neighbours; a static topology finds them only once."""

    _needs: ClassVar[tuple[str, ...]] = ()

    rep = Reporter()

    def __init__(self, static: bool, **_: Any) -> None:
        self.static = static
        self.neighbor_idx: Any = None

    @abstractmethod
    def compute_gbest(self, swarm: Swarm, *args: Any, **kwargs: Any) -> tuple[np.ndarray, Any]:
        """The point or points that the particles follow, and the lowest cost."""

    def compute_velocity(
        self, swarm: Swarm, clamp: Any = None, vh: Any = None, bounds: Any = None
    ) -> np.ndarray:
        return operators.compute_velocity(swarm, clamp, vh or VelocityHandler("unmodified"), bounds)

    def compute_position(self, swarm: Swarm, bounds: Any = None, bh: Any = None) -> np.ndarray:
        return operators.compute_position(swarm, bounds, bh or BoundaryHandler("periodic"))

    def _check(self, options: Mapping[str, Any], n_particles: int) -> None:  # noqa: B027
        """Raise if an option that this topology reads is not allowed."""


class Neighbourhoods(Topology):
    """Each particle follows the best of a list of neighbours."""

    def __init__(self, static: bool = False) -> None:
        super().__init__(bool(static))

    @abstractmethod
    def _link(self, position: np.ndarray, options: Mapping[str, Any]) -> Any:
        """A list of neighbours for each particle."""

    def _neighbours(self, position: np.ndarray, options: Mapping[str, Any]) -> Any:
        known = self.neighbor_idx is not None and len(self.neighbor_idx) == len(position)
        if not (self.static and known):
            self._check(options, len(position))
            self.neighbor_idx = self._link(position, options)
        return self.neighbor_idx

    def _follow(self, swarm: Swarm, **options: Any) -> tuple[np.ndarray, Any]:
        self._neighbours(swarm.position, options)
        return self._leaders(swarm), np.min(swarm.pbest_cost)

    def _leaders(self, swarm: Swarm) -> np.ndarray:
        costs = np.asarray(swarm.pbest_cost)
        lists = self.neighbor_idx
        if isinstance(lists, np.ndarray):
            return swarm.pbest_pos[lists[np.arange(len(lists)), costs[lists].argmin(axis=1)]]
        return swarm.pbest_pos[[near[costs[near].argmin()] for near in lists]]


def everybody(n_particles: int) -> np.ndarray:
    """Neighbour lists in which all particles are linked, as a view that takes no memory."""
    return np.broadcast_to(np.arange(n_particles), (n_particles, n_particles))
