"""Checks of the arguments that have PySwarms' own forms."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.compat._inputs import numbers

Pair = tuple[np.ndarray, np.ndarray]
COEFFICIENTS = ("w", "c1", "c2")
OPTION_KEYS = (*COEFFICIENTS, "k", "p", "r")


def per_dimension(name: str, value: Any, dimensions: int) -> np.ndarray:
    array = numbers(name, value)
    if array.shape not in ((), (1,), (dimensions,)) or np.isnan(array).any():
        raise ValueError(
            f"{name} must be a number or {dimensions} numbers, one for each dimension, not "
            f"{checks.show(value)}"
        )
    return np.full(dimensions, array)


def limits(name: str, value: Any, dimensions: int) -> Pair:
    """`bounds` or `velocity_clamp`."""
    try:
        lower, upper = value
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be (lower, upper), each a number or an array of {dimensions}, not "
            f"{checks.show(value)}"
        ) from None
    lower = per_dimension(f"{name}[0]", lower, dimensions)
    upper = per_dimension(f"{name}[1]", upper, dimensions)
    if (lower > upper).any():
        d = np.argmax(lower > upper)
        raise ValueError(
            f"{name} must be (lower, upper), but in dimension {d} the lower limit {lower[d]:g} is "
            f"above the upper limit {upper[d]:g}"
        )
    return lower, upper


def finite_limits(name: str, value: Any, dimensions: int, purpose: str) -> Pair:
    lower, upper = limits(name, value, dimensions)
    if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
        raise ValueError(f"{name} must be finite {purpose}, not {checks.show(value)}")
    return lower, upper


def swarm_table(name: str, value: Any, shape: tuple[int, int]) -> np.ndarray:
    array = numbers(name, value)
    if array.shape != shape:
        raise ValueError(
            f"{name} must have a row for each particle, shape {shape}, not shape {array.shape}"
        )
    return array


def check_options(options: Any, needed: Collection[str], allow_others: bool = False) -> None:
    if not isinstance(options, Mapping):
        raise TypeError(
            f"options must be a dict with the keys {', '.join(needed)}, not {checks.show(options)}"
        )
    for key in () if allow_others else options:
        checks.one_of("key of options", key, OPTION_KEYS)
    for key in needed:
        if key not in options:
            raise ValueError(f"options has no {key!r}: it needs the keys {', '.join(needed)}")
        if key in COEFFICIENTS:
            checks.real(f"options[{key!r}]", options[key])


def norm(p: Any) -> float:
    return math.inf if p == math.inf else checks.real("options['p']", p, 1)


def tolerance(ftol: Any) -> float:
    return float(ftol) if ftol in (-math.inf, math.inf) else checks.real("ftol", ftol)
