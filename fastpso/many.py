"""`minimize_many`: one function over many data sets."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.common import checks
from fastpso.methods.base import DEFAULT_METHOD, Method, as_method, make_plan
from fastpso.result import collect_runs
from fastpso.solving.attending import attended
from fastpso.solving.request import Budget, Request, conditions_of, parse_problem, parse_seed
from fastpso.solving.solver import Execution, Solver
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


def minimize_many(
    fun: Callable[..., Any],
    bounds: Any,
    cases: Any,
    args: Any = (),
    *,
    maximize: bool = False,
    x0: Any = None,
    constraints: Any = (),
    method: str | Method = DEFAULT_METHOD,
    particles: int | None = None,
    runs: int = 1,
    seed: int | np.random.Generator | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    patience: int | None = None,
    ftol: float = 0.0,
    feasible_only: bool = False,
    backend: str = "auto",
    dtype: Any = "float64",
    threads: int | None = None,
    device: int | None = None,
    compile: bool | str = "auto",
    vectorized: bool = False,
    workers: Any = None,
    progress: bool | None = None,
    **others: Any,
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
    checks.refuse_options(minimize_many, others, _NOT_FOR_MANY)
    space, functions = parse_problem(
        fun,
        bounds,
        dtype,
        args=args,
        constraints=constraints,
        feasible_only=feasible_only,
        vectorized=vectorized,
    )
    budget = Budget.checked(max_iter, max_evals, target, patience, ftol)
    starts = None if x0 is None else space.encode(x0)
    request = Request(
        space,
        dataclasses.replace(functions, cases=_parse_cases(cases)),
        [
            make_plan(
                as_method(method, space), particles, space, conditions_of(functions, budget, starts)
            )
        ],
        budget,
        parse_seed(seed),
        runs=checks.integer("runs", runs, 1),
        x0=starts,
        sign=-1.0 if checks.flag("maximize", maximize) else 1.0,
    )
    solver = Solver(request, Execution.checked(backend, threads, compile, workers, device))
    with attended(solver, progress, functools.partial(_fits, solver)):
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
