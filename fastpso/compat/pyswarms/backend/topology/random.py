"""Random neighbours."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.compat.pyswarms.backend.topology.base import Neighbourhoods


class Random(Neighbourhoods):
    """Each particle links to `k` others, both ways. Disconnected groups are then fully linked."""

    _needs: ClassVar[tuple[str, ...]] = ("k",)

    def compute_gbest(self, swarm: Swarm, k: int, **kwargs: Any) -> tuple[np.ndarray, Any]:
        return self._follow(swarm, k=k)

    def _check(self, options: Mapping[str, Any], n_particles: int) -> None:
        checks.integer("options['k']", options["k"], 0, n_particles - 1)

    def _link(self, position: np.ndarray, options: Mapping[str, Any]) -> list[np.ndarray]:
        from scipy.sparse.csgraph import connected_components

        lots = np.random.random_sample((len(position), len(position)))
        np.fill_diagonal(lots, -1)
        k = int(options["k"])
        linked = lots <= np.partition(lots, k)[:, k, None]
        linked = linked | linked.T
        group = connected_components(linked)[1]
        return [np.flatnonzero(row) for row in linked | (group != group[:, None])]
