"""`cost`."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms._objective import UNWRAPPERS


def cost(cost_func: Callable[..., Any]) -> Callable[..., np.ndarray]:
    """Lift a function of one point to one of the whole swarm."""
    checks.function("cost_func", cost_func)

    @functools.wraps(cost_func)
    def for_each_row(particles: np.ndarray, **kwargs: Any) -> np.ndarray:
        costs = np.array([cost_func(point, **kwargs) for point in particles])
        if costs.ndim != 1:
            raise ValueError(
                f"a function under @cost must return one number, not shape {costs.shape[1:]}"
            )
        return costs

    UNWRAPPERS[for_each_row] = lambda space: (cost_func, False)
    return for_each_row
