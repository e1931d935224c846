"""What both of SciPy's entry points share."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.objectives.model import Model
from fastpso.objectives.python import constraint_values


def wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy tells its two styles of callback apart by the name of the parameter."""
    checks.function("callback", callback)
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-in functions have no signature
        return False


def violations(model: Model, x: np.ndarray) -> list[np.ndarray]:
    """For each constraint, how far each of its values is beyond its limits."""
    found = []
    for constraint in model.constraints:
        values = constraint_values(model, constraint, x)
        lower, upper = constraint.limits(len(values))
        with np.errstate(invalid="ignore"):
            found.append(np.abs(values - values.clip(lower, upper)))
        found[-1][(lower <= values) & (values <= upper)] = 0
    return found


def largest(amounts: list[np.ndarray]) -> float:
    return float(np.concatenate([[0.0], *amounts]).max())
