"""Converts every accepted form of constraint to lower <= fun(x, *args) <= upper."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastpso.common import checks

DEFAULT_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Equal:
    """The constraint |fun(x, *args)| <= tol, for a number or for each entry of a vector."""

    fun: Callable[..., Any]
    tol: float = DEFAULT_TOLERANCE

    def __post_init__(self) -> None:
        checks.function("Equal's fun", self.fun)
        checks.real("Equal's tol", self.tol, 0, above=True)


@dataclass(frozen=True, eq=False)
class Constraint:
    name: str
    fun: Callable[..., Any]
    #: None stands for the objective's own extra arguments.
    args: tuple[Any, ...] | None
    lower: np.ndarray
    upper: np.ndarray
    tolerance: float = DEFAULT_TOLERANCE
    #: Whether `fun` may return bools: the user's limits then accept just one of True and False.
    takes_bools: bool = False
    #: "inequalities" or "equalities" if it stands for those of the objective's `Outcome`. `fun` is
    #: then the objective, and `lower` has an entry for each.
    part: str = ""

    @property
    def is_linear(self) -> bool:
        """A linear constraint takes x as an array, even if the other functions take a dict."""
        return self.fun is _linear

    @property
    def has_equalities(self) -> bool:
        return bool(np.any(self.lower == self.upper))

    def check_size(self, size: int) -> None:
        if self.lower.size not in (1, size):
            raise ValueError(f"{self.name} returned {size} values for {self.lower.size} limits")

    def limits(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        self.check_size(size)
        return np.broadcast_to(self.lower, size), np.broadcast_to(self.upper, size)

    def gaps(self, values: Any) -> tuple[list[Any], Any]:
        """Each inequality's excess (positive if violated) and each equality's absolute error."""
        excesses, errors = self.signed_gaps(values)
        return excesses, abs(errors)

    def signed_gaps(self, values: Any) -> tuple[list[Any], Any]:
        lower, upper = self.limits(values.shape[-1])
        equal = lower == upper
        above, below = ~equal & (upper < np.inf), ~equal & (lower > -np.inf)
        excesses = [values[..., above] - upper[above], lower[below] - values[..., below]]
        return excesses, values[..., equal] - lower[equal]

    def add_signed(self, values: list[float], excesses: list[float], errors: list[float]) -> int:
        """`signed_gaps` for one point, appended to the lists. Returns the number of equalities."""
        self.check_size(len(values))
        before = len(errors)
        for value, (low, high) in zip(values, itertools.cycle(self._pairs)):
            if low == high:
                errors.append(value - low)
                continue
            if high < math.inf:
                excesses.append(value - high)
            if low > -math.inf:
                excesses.append(low - value)
        return len(errors) - before

    @functools.cached_property
    def _pairs(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))


def outcome_constraints(
    fun: Callable[..., Any], inequalities: int, equalities: int
) -> tuple[Constraint, ...]:
    lowers = {"inequalities": np.full(inequalities, -np.inf), "equalities": np.zeros(equalities)}
    return tuple(
        Constraint(f"the Outcome's {part}", fun, None, lower, np.zeros(lower.size), part=part)
        for part, lower in lowers.items()
        if lower.size
    )


def add_gaps(values: Any, lower: Any, upper: Any, scores: Any, row: int) -> int:
    """`Constraint.gaps` for one point, in a form that Numba takes too.

    Adds the inequalities' excess to `scores[1]`, puts each equality's absolute error from
    `scores[row]` on, and returns the next free row.
    """
    if len(lower) != 1 and len(lower) != len(values):
        raise ValueError("a constraint returned more or fewer values than it has limits")
    for k in range(len(values)):
        value, low, high = values[k], lower[k % len(lower)], upper[k % len(lower)]
        if low == high:
            scores[row] = abs(value - low)
            row += 1
        else:
            if high < np.inf and not value <= high:
                scores[1] += value - high
            if low > -np.inf and not value >= low:
                scores[1] += low - value
    return row


def parse_constraints(constraints: Any, dims: int) -> tuple[Constraint, ...]:
    if constraints is None:
        return ()
    if isinstance(constraints, dict | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    return tuple(_parse(f"constraints[{k}]", item, dims) for k, item in enumerate(constraints))


def _parse(name: str, item: Any, dims: int) -> Constraint:
    if isinstance(item, Equal):
        return _between(name, item.fun, None, 0, 0, item.tol)
    if isinstance(item, dict):
        for key in item:
            checks.one_of(f"key of {name}", key, ("type", "fun", "jac", "args"))
        kind = checks.one_of(f"type of {name}", str(item.get("type")).lower(), ("eq", "ineq"))
        args = as_args(item.get("args", ()))
        return _between(name, item.get("fun"), args, 0, 0 if kind == "eq" else np.inf)
    if hasattr(item, "lb") and hasattr(item, "ub"):
        if np.any(getattr(item, "keep_feasible", False)):
            raise ValueError(f"{name} has keep_feasible=True: use feasible_only=True instead")
        if hasattr(item, "fun"):
            parsed = _between(name, item.fun, (), item.lb, item.ub)
            false, true = ((parsed.lower <= k) & (k <= parsed.upper) for k in (0, 1))
            return replace(parsed, takes_bools=bool(np.all(false != true)))
        matrix = getattr(item, "A", np.eye(dims))
        matrix = np.array(
            matrix.toarray() if hasattr(matrix, "toarray") else matrix, float, ndmin=2
        )
        if matrix.shape[1] != dims:
            raise ValueError(f"{name} has a matrix of shape {matrix.shape} for {dims} variables")
        return _between(name, _linear, (np.ascontiguousarray(matrix.T),), item.lb, item.ub)
    if callable(item):
        return _between(name, item, None, -np.inf, 0)
    raise TypeError(
        f"{name} must be a function g with g(x) <= 0, an Equal, or one of SciPy's constraints, "
        f"not {checks.show(item)}"
    )


def as_args(args: Any) -> tuple[Any, ...]:
    """As in SciPy, anything but a tuple is one argument."""
    return args if isinstance(args, tuple) else (args,)


def _linear(x: np.ndarray, transposed: np.ndarray) -> np.ndarray:
    return x @ transposed


def _between(
    name: str, fun: Any, args: Any, lower: Any, upper: Any, tolerance: float = DEFAULT_TOLERANCE
) -> Constraint:
    checks.function(f"the function of {name}", fun)
    low, high = np.ravel(lower).astype(float), np.ravel(upper).astype(float)
    if len(low) != len(high):
        if 1 not in (len(low), len(high)):
            raise ValueError(f"{name} has {len(low)} lower limits and {len(high)} upper ones")
        low, high = np.broadcast_arrays(low, high)
    if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
        raise ValueError(f"{name} has the limits {lower} and {upper}, which nothing lies between")
    return Constraint(name, fun, args, low, high, tolerance)
