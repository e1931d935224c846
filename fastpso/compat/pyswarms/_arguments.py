"""Checks of the arguments that have PySwarms' own forms."""

import contextlib
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat._inputs import numbers

Pair = tuple[np.ndarray, np.ndarray]
COEFFICIENTS = ("w", "c1", "c2")


# Each is both the exception type that PySwarms raises and the ValueError that fastpso raises.


class UnknownKeyError(KeyError, ValueError):
    __str__ = ValueError.__str__


class NotAPairError(TypeError, ValueError):
    pass


class CountError(AssertionError, ValueError):
    pass


def per_dimension(name: str, value: Any, dimensions: int, particles: int = 0) -> np.ndarray:
    """Broadcasts to one number for each dimension or, if `particles` is given, a row for each."""
    array = numbers(name, value)
    shape = (particles, dimensions) if particles and array.ndim == 2 else (dimensions,)
    with contextlib.suppress(ValueError):
        if not np.isnan(array).any():
            return np.full(shape, array)
    raise ValueError(
        f"{name} must be a number or {dimensions} numbers, one for each dimension, not "
        f"{checks.show(value)}"
    )


def limits(name: str, value: Any, dimensions: int, particles: int = 0) -> Pair:
    """Checks a (lower, upper) pair, such as `bounds` or `velocity_clamp`, and returns arrays."""
    try:
        lower, upper = value
    except (TypeError, ValueError):
        raise NotAPairError(
            f"{name} must be (lower, upper), each a number or an array of {dimensions}, not "
            f"{checks.show(value)}"
        ) from None
    lower = per_dimension(f"{name}[0]", lower, dimensions, particles)
    upper = per_dimension(f"{name}[1]", upper, dimensions, particles)
    if lower.shape != upper.shape:
        lower, upper = np.broadcast_arrays(lower, upper)
    if (lower > upper).any():
        k = np.argmax(lower > upper)
        raise ValueError(
            f"{name} must be (lower, upper), but in dimension {k % dimensions} the lower limit "
            f"{lower.flat[k]:g} is above the upper limit {upper.flat[k]:g}"
        )
    return lower, upper


def finite_limits(name: str, value: Any, dimensions: int, purpose: str, particles: int = 0) -> Pair:
    lower, upper = limits(name, value, dimensions, particles)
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


def check_options(options: Any, needed: Collection[str], shape: tuple[int, ...] = ()) -> None:
    """Checks only the `needed` keys. A coefficient may be an array that broadcasts to `shape`."""
    if not isinstance(options, Mapping):
        raise TypeError(
            f"options must be a dict with the keys {', '.join(needed)}, not {checks.show(options)}"
        )
    for key in needed:
        if key not in options:
            raise UnknownKeyError(f"options has no {key!r}: it needs the keys {', '.join(needed)}")
        if key in COEFFICIENTS and isinstance(options[key], np.ndarray | list | tuple) and shape:
            per_dimension(f"options[{key!r}]", options[key], shape[1], shape[0])
        elif key in COEFFICIENTS:
            checks.real(f"options[{key!r}]", options[key])


def norm(p: Any) -> float:
    return math.inf if p == math.inf else checks.real("options['p']", p, 1)


def calm_iterations(ftol_iter: Any) -> int:
    try:
        return checks.integer("ftol_iter", ftol_iter, 1)
    except ValueError as error:
        raise CountError(error) from None


def tolerance(ftol: Any) -> float:
    return float(ftol) if ftol in (-math.inf, math.inf) else checks.real("ftol", ftol)
