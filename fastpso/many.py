"""`minimize_many`: one function over many data sets."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.common import checks
from fastpso.result import collect_runs
from fastpso.solving.keywords import ManyKeywords, lists_keywords, read_keywords
from fastpso.solving.monitoring import monitored
from fastpso.solving.request import make_request, parse_problem
from fastpso.solving.solver import Solver
from fastpso.space.box import start_size
from fastpso.space.points import Form, params_of

_ONE_AT_A_TIME = "the cases share one launch. Call minimize on a case that needs it"
_NOT_FOR_MANY = dict.fromkeys(("callback", "history", "polish", "max_time"), _ONE_AT_A_TIME)


@dataclass(frozen=True, eq=False)
class Fits:
    """Arrays with an entry for each case, from its best run; `nfev` counts all of its runs.

    success: a finite, feasible point was found, and the target reached if one was given.
    finished: false where an exception cut the case's runs short.
    """

    x: np.ndarray
    fun: np.ndarray
    violation: np.ndarray = field(repr=False)
    success: np.ndarray = field(repr=False)
    nit: np.ndarray = field(repr=False)
    nfev: np.ndarray = field(repr=False)
    finished: np.ndarray = field(repr=False)
    seed: int
    engine: str
    engine_reason: str
    form: Form | None = field(default=None, repr=False)

    @property
    def params(self) -> list[Any] | None:
        """Each case's point as the function takes it, as in a `Result`."""
        return None if self.form is None else [params_of(self.form, x) for x in self.x]

    def __len__(self) -> int:
        return len(self.fun)


@lists_keywords
def minimize_many(
    fun: Callable[..., Any],
    bounds: Any,
    cases: Any,
    args: Any = (),
    *,
    maximize: bool = False,
    **others: Unpack[ManyKeywords],
) -> Fits:
    """Minimise `fun(x, case, *args)` for each `case` along the first axis of `cases`.

    Args:
        cases: an array or a data frame of numbers. Constraints get the case too.
        maximize: look for the highest value.
        runs: for each case, of which the best is returned.

    The other arguments are those of `minimize`. Whatever exception ends the call, Ctrl-C too, has
    the fits so far as its `result`.

    >>> fits = minimize_many(lambda x, c: (x[0] - c) ** 2, [(-5, 5)], [1.0, 2.0], seed=1)
    >>> fits.x.round(6).tolist()
    [[1.0], [2.0]]
    """
    options = read_keywords(minimize_many, {**others, "args": args}, _NOT_FOR_MANY)
    space, functions = parse_problem(fun, bounds, options.problem, start_size(options.search.x0))
    functions = dataclasses.replace(functions, cases=_parse_cases(cases))
    request = make_request(space, functions, options.search, options.ending_budget, maximize)
    solver = Solver(request, options.execution)
    with monitored(solver, options.monitoring, functools.partial(_fits, solver)):
        return _fits(solver, solver.solve())


def _parse_cases(cases: Any) -> np.ndarray:
    if isinstance(cases, np.ma.MaskedArray):
        cases = np.ma.filled(cases.astype(float), np.nan)
    try:
        table = np.asarray(cases)
    except ValueError:
        raise ValueError(
            "cases must all have one shape: pad the shorter ones, and add a row of weights that "
            "is 0 in the padding"
        ) from None
    if table.dtype == object and table.ndim == 2:  # a frame whose columns differ in type
        with contextlib.suppress(TypeError, ValueError):
            table = table.astype(float)
    if table.dtype.kind not in "biuf" or table.ndim == 0:
        raise TypeError(
            f"cases must be an array of real numbers, one row a case, not {checks.show(cases)}"
        )
    if not table.size:
        raise ValueError(f"cases has shape {table.shape}, but needs at least one number")
    return np.ascontiguousarray(table)


def _fits(solver: Solver, raw: RawResults) -> Fits:
    request = solver.request
    runs = collect_runs(request, raw)

    def by_case(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, request.runs)

    order = np.lexsort((by_case(request.sign * runs.fun), by_case(runs.violation)))
    best = order[:, 0] + request.runs * np.arange(len(order))
    valid = np.isfinite(runs.fun[best]) & (runs.violation[best] == 0)
    return Fits(
        x=runs.x[best],
        fun=runs.fun[best],
        violation=runs.violation[best],
        success=valid if request.budget.target is None else runs.reached[best],
        nit=runs.nit[best],
        nfev=by_case(runs.nfev).sum(axis=1),
        finished=by_case(runs.finished & (runs.nfev > 0)).min(axis=1),
        seed=request.seed,
        engine=solver.engine,
        engine_reason=solver.engine_reason,
        form=request.space.form,
    )
