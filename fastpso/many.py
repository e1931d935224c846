"""`minimize_many`: one function over many data sets."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.cases import parse_cases
from fastpso.kernels.swarm import TARGET
from fastpso.objectives.functions import Functions
from fastpso.solving.keywords import ManyKeywords, lists_keywords, read_keywords
from fastpso.solving.monitoring import monitored
from fastpso.solving.options import Options
from fastpso.solving.request import Request, TooManyStartsError, make_request, parse_problem
from fastpso.solving.solver import Solver
from fastpso.space.box import Space, start_size
from fastpso.space.points import Form, params_of

_ONE_AT_A_TIME = "the cases share one launch. Call minimize on a case that needs it"
_NOT_FOR_MANY = dict.fromkeys(("callback", "history", "polish", "max_time"), _ONE_AT_A_TIME)
_SUSPICIOUSLY_MANY_STARTS = 200


@dataclass(frozen=True, eq=False)
class Fits:
    """Arrays with an entry for each case, from its best run; `nfev` counts all of its runs.

    success: a finite, feasible point was found, and the target reached if one was given.
    finished: false where an exception cut the case's runs short.
    checked: whether `fun`, `violation` and `success` come from your own functions. In a large
        compiled call most come from the compiled form, and a sample is checked.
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
    checked: np.ndarray | None = field(default=None, repr=False)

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
        cases: an array or a data frame of numbers, with NaN or masks for gaps. Constraints get the
            case too.
        x0: start points for all cases, or as (cases, points, variables) for each. A row for each
            case, such as an earlier call's `x`, is each case's own if the rows outnumber the swarm.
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
    functions = dataclasses.replace(functions, cases=parse_cases(cases))
    request = _request(space, functions, options, maximize)
    solver = Solver(request, options.execution)
    with monitored(solver, options.monitoring, functools.partial(_fits, solver)):
        return _fits(solver, solver.solve())


def _request(space: Space, functions: Functions, options: Options, maximize: bool) -> Request:
    def starting_from(x0: Any) -> Request:
        search = dataclasses.replace(options.search, x0=x0)
        return make_request(space, functions, search, options.ending_budget, maximize)

    x0, count = options.search.x0, len(functions.cases)  # type: ignore[arg-type]
    if x0 is None:
        return starting_from(None)
    if (starts := space.encode_for_each(x0, count)) is None:
        starts = space.encode(x0)
        try:
            shared = starting_from(x0)
        except TooManyStartsError:
            if len(starts) != count:
                raise
            starts = starts[:, None]
        else:
            if len(starts) == count >= _SUSPICIOUSLY_MANY_STARTS:
                warnings.warn(
                    f"x0 has a row for each case, but they fit in the swarm, so every case starts "
                    f"from all {count:,}: pass x0[:, None] to give each case its own",
                    stacklevel=3,
                )
            return shared
    return starting_from(space.x_of(space.decode(starts[0]))).changed(x0=starts)


def _fits(solver: Solver, raw: RawResults) -> Fits:
    request, best = solver.request, solver.answers()
    valid = np.isfinite(best.value) & best.feasible
    with np.errstate(over="ignore"):
        fun = (request.sign * best.value + 0.0).astype(raw.value.dtype)
        violation = best.violation.astype(raw.value.dtype)
    return Fits(
        x=request.space.x_of(best.x).copy(),
        fun=fun,
        violation=violation,
        success=valid if request.budget.target is None else best.status == TARGET,
        nit=raw.iterations[best.row],
        nfev=raw.evaluations.reshape(-1, request.runs).sum(axis=1),
        finished=(~raw.unfinished() & (raw.evaluations > 0)).reshape(-1, request.runs).all(axis=1),
        seed=request.seed,
        engine=solver.engine,
        engine_reason=solver.engine_reason,
        form=request.space.form,
        checked=best.checked,
    )
