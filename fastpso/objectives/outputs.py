"""Checks what the user's functions return, and makes numbers of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.objectives.constraints import Constraint
from fastpso.objectives.functions import UNCOUNTED
from fastpso.objectives.outcome import Outcome


class ShapeError(ValueError):
    """The objective returned more or fewer values than it was given points."""


class SeveralValuesError(ShapeError):
    """The objective returned several values for a point, where one was expected."""


class OutcomeSizeError(ShapeError):
    """The objective gave other numbers of constraints than it was compiled with."""


def _numbers(name: str, output: Any) -> np.ndarray:
    try:
        array = np.asanyarray(output)
    except ValueError:
        raise ValueError(
            f"{name} must return a number or one array of them, but returned "
            f"{checks.show(output)}; join arrays with np.hstack"
        ) from None
    if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, but returned {checks.show(output)}")
    return checks.unmasked(array)


def one_value(output: Any) -> float:
    if isinstance(output, float):
        return output
    array = _numbers("fun", output)
    if array.size != 1:
        raise (SeveralValuesError if array.size else ShapeError)(
            f"fun must return one number, shape (), but returned shape {array.shape}; "
            "for several objectives use fastpso.pareto, and if it takes many points at once, "
            "pass vectorized=True"
        )
    return float(array.item())


def value_column(output: Any, count: int) -> np.ndarray:
    array = _numbers("fun", output)
    if array.shape not in ((count,), (count, 1)):
        raise ShapeError(
            f"with vectorized=True, fun must return one value for each row, shape ({count},), "
            f"but returned shape {array.shape}"
            + "; for several objectives use fastpso.pareto"
            * (array.ndim == 2)
        )
    return array.reshape(count)


def value_rows(output: Any, count: int, objectives: int, vectorized: bool) -> np.ndarray:
    """The output as (count, objectives). The two must differ, or a transpose is ambiguous."""
    array = _numbers("fun", output)
    if not vectorized:
        array = array.reshape(1, -1)
    elif array.ndim == 2 and len(array) != count:
        array = array.T
    if array.ndim != 2 or len(array) != count:
        raise ShapeError(
            f"with vectorized=True, fun must return shape ({count}, objectives), or an array of "
            f"{count} values for each objective, but returned shape {np.shape(output)}"
        )
    if array.shape[1] < 2:
        raise ShapeError(
            f"fun must return two or more objectives, but returned {checks.show(output)}; for "
            "one, use fastpso.minimize"
        )
    if objectives not in (UNCOUNTED, array.shape[1]):
        raise ShapeError(
            f"fun returned {array.shape[1]} values where {objectives} objectives were expected: it "
            "must always give as many, and `maximize` with an entry for each says how many"
        )
    return array


def _measures(name: str, output: Any, takes_bools: bool = False) -> np.ndarray:
    array = _numbers(name, output)
    if array.dtype == bool and not takes_bools:
        raise TypeError(
            f"{name} returned True or False, but must return a number that measures "
            "it: for x[0] <= 3, return x[0] - 3"
        )
    return array


def constraint_vector(constraint: Constraint, output: Any) -> np.ndarray:
    return _measures(constraint.name, output, constraint.takes_bools).ravel()


def constraint_table(constraint: Constraint, output: Any, count: int) -> np.ndarray:
    return _table(
        constraint.name, _measures(constraint.name, output, constraint.takes_bools), count
    )


def _table(name: str, array: np.ndarray, count: int) -> np.ndarray:
    if array.shape[:1] != (count,):
        raise ValueError(
            f"with vectorized=True, {name} must return shape ({count},) or "
            f"({count}, constraints), but returned shape {array.shape}"
        )
    return array.reshape(count, -1)


def _outcome_limits(outcome: Outcome) -> Iterator[tuple[str, list[np.ndarray]]]:
    """A list may mix numbers and arrays, and each of its entries is checked for bools."""
    for part in ("inequalities", "equalities"):
        name, given = f"fun, in its Outcome's {part},", getattr(outcome, part)
        entries = given if isinstance(given, list | tuple) else () if given is None else [given]
        yield name, [_measures(name, entry).astype(float) for entry in entries]


def outcome_vectors(outcome: Outcome) -> list[list[float]]:
    """Its inequalities and its equalities."""
    return [
        [number for array in arrays for number in array.ravel().tolist()]
        for _, arrays in _outcome_limits(outcome)
    ]


def outcome_tables(outcome: Outcome, count: int) -> list[np.ndarray]:
    """The same from a vectorized function, with a row for each point."""
    return [
        np.hstack([np.empty((count, 0)), *(_table(name, array, count) for array in arrays)])
        for name, arrays in _outcome_limits(outcome)
    ]


def outcome_extras(outcome: Outcome, count: int) -> dict[int, dict[str, Any]]:
    """By row. An extra that does not have an entry for each point belongs to all of them."""
    columns = {}
    for name, extra in outcome.extras.items():
        is_array = isinstance(extra, list | tuple) or getattr(extra, "ndim", 0) > 0
        columns[name] = list(extra) if is_array and len(extra) == count else [extra] * count
    rows = range(count if columns else 0)
    return {k: {name: column[k] for name, column in columns.items()} for k in rows}
