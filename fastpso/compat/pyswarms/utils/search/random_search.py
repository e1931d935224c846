"""The search through settings drawn at random."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms.utils.search.base_search import SearchBase


class RandomSearch(SearchBase):
    """Each entry of `options` is [low, high] or one value. For k, `high` is left out."""

    def __init__(
        self,
        optimizer: Any,
        n_particles: int,
        dimensions: int,
        options: Mapping[str, Any],
        objective_func: Callable[..., Any],
        iters: int,
        n_selection_iters: int,
        bounds: Any = None,
        velocity_clamp: Any = None,
    ) -> None:
        self.n_selection_iters = checks.integer("n_selection_iters", n_selection_iters, 1)
        super().__init__(
            optimizer,
            n_particles,
            dimensions,
            options,
            objective_func,
            iters,
            bounds,
            velocity_clamp,
        )

    def generate_grid(self) -> list[dict[str, Any]]:
        columns = {key: self._draw(key, ends) for key, ends in self.options.items()}
        return [{key: columns[key][i] for key in columns} for i in range(self.n_selection_iters)]

    def _draw(self, key: str, ends: Any) -> Any:
        if np.ndim(ends) == 0:
            return [ends] * self.n_selection_iters
        if np.shape(ends) != (2,) or ends[0] > ends[1]:
            raise ValueError(
                f"options[{key!r}] must be [low, high] or one value, not {checks.show(ends)}"
            )
        low, high = (checks.real(f"each end of options[{key!r}]", end) for end in ends)
        if key in ("k", "r"):
            return np.random.randint(int(low), int(max(high, low + 1)), self.n_selection_iters)
        return np.random.uniform(low, high, self.n_selection_iters)
