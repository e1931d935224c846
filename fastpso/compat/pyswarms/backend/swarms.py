"""The record of a swarm."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.common import checks


def _empty() -> np.ndarray:
    return np.empty(0)


@dataclass(eq=False)
class Swarm:
    """`best_pos` is one point under the star topology, and otherwise each particle's leader."""

    position: np.ndarray
    velocity: np.ndarray
    n_particles: int = 0
    dimensions: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    pbest_pos: np.ndarray = field(default_factory=_empty)
    best_pos: np.ndarray = field(default_factory=_empty)
    pbest_cost: np.ndarray = field(default_factory=_empty)
    best_cost: float = np.inf
    current_cost: np.ndarray = field(default_factory=_empty)

    def __post_init__(self) -> None:
        for name in ("position", "velocity"):
            table = getattr(self, name)
            if not isinstance(table, np.ndarray) or table.ndim != 2:
                raise TypeError(f"{name} must be a 2-D array, not {checks.show(table)}")
        self.n_particles = self.n_particles or self.position.shape[0]
        self.dimensions = self.dimensions or self.position.shape[1]
        if not self.pbest_pos.size:
            self.pbest_pos = self.position
