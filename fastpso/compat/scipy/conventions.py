"""What both of SciPy's entry points share."""

import contextlib
import copy
import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.objectives.functions import Functions
from fastpso.objectives.python import constraint_values


def wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy tells its two styles of callback apart by the name of the parameter."""
    checks.function("callback", callback)
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-in functions have no signature
        return False


def notify(callback: Callable[..., Any], by_result: bool, result: Any) -> bool:
    """Call the callback of `differential_evolution`, and say whether it asks for a stop."""
    try:
        if by_result:
            return bool(callback(intermediate_result=result))
        return bool(callback(result.x.copy(), result.convergence))
    except StopIteration:
        return True


def unpacked(fun: Any, args: Any) -> tuple[Any, ...]:
    """Unpack any iterable `args`, as SciPy does, unless `fun` cannot take that many."""
    if args is None or isinstance(args, tuple):
        return args or ()
    if isinstance(args, Iterable):
        args = checks.listed(args)
        with contextlib.suppress(TypeError):
            with contextlib.suppress(ValueError):  # some built-in functions have no signature
                inspect.signature(fun).bind(None, *args)
            return tuple(args)
    return (args,)


def as_list(constraints: Any) -> list[Any]:
    if isinstance(constraints, dict | str) or not isinstance(constraints, Iterable):
        return [] if constraints is None else [constraints]
    return list(constraints)


def keeps_feasible(constraint: Any) -> bool:
    return bool(np.any(getattr(constraint, "keep_feasible", False)))


def plain(constraint: Any) -> Any:
    """The constraint in a form that `fastpso.minimize` takes, with SciPy's meaning."""
    if isinstance(constraint, dict):
        known = {key: constraint[key] for key in ("type", "fun") if key in constraint}
        return {**known, "args": unpacked(constraint.get("fun"), constraint.get("args"))}
    if keeps_feasible(constraint):
        constraint = copy.copy(constraint)
        constraint.keep_feasible = False
    return constraint


def violations(functions: Functions, x: np.ndarray) -> list[np.ndarray]:
    """For each constraint, how far each of its values is beyond its limits."""
    found = []
    for constraint in functions.constraints:
        values = constraint_values(functions, constraint, x)
        lower, upper = constraint.limits(len(values))
        with np.errstate(invalid="ignore"):
            found.append(np.abs(values - values.clip(lower, upper)))
        found[-1][(lower <= values) & (values <= upper)] = 0
    return found


def largest(amounts: list[np.ndarray]) -> float:
    return float(np.concatenate([[0.0], *amounts]).max())
