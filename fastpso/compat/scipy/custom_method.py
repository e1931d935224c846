"""fastpso as a custom method of `scipy.optimize.minimize`."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from fastpso.common import checks
from fastpso.compat.scipy.conventions import (
    as_list,
    keeps_feasible,
    largest,
    plain,
    violations,
    wants_result,
)
from fastpso.kernels.problem import CHOICE
from fastpso.optimize import optimize
from fastpso.result import Result
from fastpso.solving.keywords import DEFAULTS, to_options
from fastpso.solving.request import parse_problem

_SYNONYMS = {"maxiter": "max_iter", "maxfev": "max_evals", "maxfun": "max_evals", "tol": "ftol"}
_STOPPED_BY_CALLBACK = 99


def method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Pass this as `method=`. `options` takes the keywords of `fastpso.minimize`.

    `maxiter`, `maxfev`, `maxfun` and `tol` stand for `max_iter`, `max_evals` and `ftol`. A `jac`
    turns on `polish`, which is all that uses it.

    >>> from scipy.optimize import minimize
    >>> box = [(-2, 2)] * 2
    >>> minimize(lambda x: sum((x - 1) ** 2), [0, 0], method=method, bounds=box).x.round(6)
    array([1., 1.])
    """
    options = _translate(options)
    bounds, constraints = _for_each_variable(bounds, np.size(x0)), as_list(constraints)
    if any(map(keeps_feasible, constraints)):
        options.setdefault("feasible_only", True)
    constraints = [plain(each) for each in constraints]
    if jac is not None and not options.setdefault("polish", True):
        message = "jac is used only for polishing, so it is ignored with polish=False"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    listener = None if callback is None else _Listener(callback)
    checked = to_options(options | {"args": args, "constraints": constraints, "callback": listener})
    space, functions = parse_problem(fun, bounds, checked.problem, np.size(x0))
    if space.form or space.blocks:
        raise ValueError("names, permutations and unordered choices need fastpso.minimize itself")
    space = space.linear()
    if np.shape(x0) != (space.dims,):
        raise ValueError(f"x0 has shape {np.shape(x0)}, but bounds has {space.dims} entries")
    checked.search.x0 = np.where(space.kinds == CHOICE, x0, np.clip(x0, space.low, space.high))
    gradient = None if jac is None else lambda x: jac(x, *functions.args)
    result = optimize(fun, bounds, checked, gradient=gradient)

    answer = _as_scipy(result)
    answer.update(success=result.success, status=int(not result.success), message=result.message)
    if listener and listener.stopped:
        message = "`callback` raised `StopIteration`."
        answer.update(success=False, status=_STOPPED_BY_CALLBACK, message=message)
    answer.maxcv = largest(violations(functions, result.x))
    answer.update(seed=result.seed, engine=result.engine, details=result)
    if disp:
        print(f"{answer.message}: f(x) = {answer.fun:g}, nit = {answer.nit}, nfev = {answer.nfev}")
    return answer


def _for_each_variable(bounds: Any, dims: int) -> Any:
    """One entry stands for all, and an end of a pair may be an array of one number."""
    bounds = checks.listed(bounds)
    if not isinstance(bounds, list | tuple | np.ndarray):
        return bounds
    entries = [
        [end.item() if isinstance(end, np.ndarray) and end.size == 1 else end for end in entry]
        if isinstance(entry, list | tuple | np.ndarray)
        else entry
        for entry in bounds
    ]
    return entries * dims if len(entries) == 1 else entries


def _translate(given: dict[str, Any]) -> dict[str, Any]:
    """SciPy passes None for what the user left out, and later versions may pass more."""
    options: dict[str, Any] = {}
    for name, value in given.items():
        if value is None:
            continue
        if name in ("hess", "hessp"):
            message = f"{name} is ignored, since a swarm uses no second derivatives"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
            continue
        try:
            checks.one_of("option", name, [*_SYNONYMS, "disp", *DEFAULTS])
        except ValueError as error:
            # As with SciPy's own methods, the options of the last method tried may stay.
            warnings.warn(f"Ignoring an {error}", OptimizeWarning, stacklevel=4)
            continue
        if (own := _SYNONYMS.get(name, name)) in options:
            twins = [other for other in given if _SYNONYMS.get(other, other) == own]
            raise ValueError(f"{' and '.join(twins)} set the same thing: give only one")
        options[own] = value
    return options


def _as_scipy(result: Result) -> OptimizeResult:
    return OptimizeResult(x=result.x, fun=result.fun, nit=result.nit, nfev=result.nfev)


class _Listener:
    def __init__(self, callback: Callable[..., Any]) -> None:
        self._callback, self._wants_result = callback, wants_result(callback)
        self.stopped = False

    def __call__(self, result: Result) -> bool:
        try:
            if self._wants_result:
                self._callback(intermediate_result=_as_scipy(result))
            else:
                self._callback(result.x)
        except StopIteration:
            self.stopped = True
        return self.stopped
