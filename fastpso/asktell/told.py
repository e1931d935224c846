"""Checks the arguments of `Optimizer.tell`."""

from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.space.box import Space

# A point that went through text may have lost digits. It still matches within this share.
_SLACK = 1e-6


def table(name: str, given: Any, count: int, columns: int) -> np.ndarray:
    """As (count, columns)."""
    array = numbers(name, given)
    shape = (count,) if columns == 1 else (count, columns)
    lone = count == 1 and array.shape == shape[1:]
    if not lone and array.shape not in (shape, (count, columns)):
        raise ValueError(
            f"{name} must have shape {shape}, for the {count} points that ask() gave, "
            f"not {array.shape}"
        )
    return array.reshape(count, columns)


def constraints(name: str, given: Any, count: int, columns: int) -> np.ndarray:
    if (given is None) != (columns == 0):
        raise ValueError(
            f"the Optimizer was made with {name}={columns}, but tell() got "
            + (f"no {name}" if columns else f"{name}={checks.show(given)}")
        )
    if given is None:
        return np.empty((count, 0))
    array = numbers(name, given)
    if array.dtype == bool:
        raise TypeError(f"{name} must be amounts, not True or False: for x <= 3, tell x - 3")
    return table(name, array.astype(float), count, columns)


def numbers(name: str, given: Any) -> np.ndarray:
    try:
        array = checks.unmasked(given)
        if array.dtype.kind == "O":
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
        if array.dtype.kind in "biuf":
            return array
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"{name} must be an array of real numbers, with NaN for a failure, not {checks.show(given)}"
    )


def rows_of(points: Any, out: np.ndarray, space: Space) -> list[int]:
    """Where each of the points is among those that are out. Equal ones go oldest first."""
    if hasattr(points, "__len__") and not len(points):
        return []
    try:
        decoded = space.as_decoded(points)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("x0", "points")) from None
    box = space.linear()
    ends = np.maximum(np.abs(box.low), np.abs(box.high))
    slack = np.where(box.free, _SLACK * ends, 0)
    rows: list[int] = []
    for k, point in enumerate(decoded.astype(out.dtype)):
        with np.errstate(invalid="ignore"):  # a Choice may be infinite
            gaps = np.where(out == point, 0, np.abs(out - point))
        distances = np.where((gaps <= slack).all(axis=1), gaps.sum(axis=1), np.inf)
        distances[rows] = np.inf
        if not np.isfinite(distances).any():
            raise ValueError(
                f"points must be among the {len(out)} that ask() gave and that have no value yet, "
                f"but point {k} is {checks.show(space.x_of(point).tolist())}"
            )
        rows.append(int(distances.argmin()))
    return rows
