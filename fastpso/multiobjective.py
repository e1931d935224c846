"""`pareto`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.common import checks
from fastpso.front import Front, build_front
from fastpso.methods.base import FRONT_METHOD, Method, as_method, make_plan
from fastpso.solving.attending import attended, call_back
from fastpso.solving.request import Budget, Request, parse_problem, parse_seed, with_objectives
from fastpso.solving.solver import Execution, Solver
from fastpso.space.box import start_size

_NO_BEST = (
    "a front has no one best value. Limit max_iter, max_evals or max_time, or stop from a callback"
)
NOT_FOR_FRONTS = {
    **dict.fromkeys(("target", "patience", "ftol"), _NO_BEST),
    "polish": "a front has no one best point. Call minimize with x0=front.compromise().x",
    "history": "a front has no one best value. A callback gets the front after each iteration",
}


def pareto(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    maximize: bool | Sequence[bool] = False,
    args: Any = (),
    x0: Any = None,
    constraints: Any = (),
    method: str | Method = FRONT_METHOD,
    particles: int | None = None,
    runs: int = 1,
    seed: int | np.random.Generator | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    feasible_only: bool = False,
    backend: str = "auto",
    dtype: Any = "float64",
    threads: int | None = None,
    device: int | None = None,
    compile: bool | str = "auto",
    vectorized: bool = False,
    workers: Any = None,
    callback: Callable[[Front], Any] | None = None,
    progress: bool | None = None,
    **others: Any,
) -> Front:
    """Find the points at which no objective can improve unless another gets worse.

    Args:
        fun: `fun(x, *args)` gives a sequence of two or more numbers; if vectorized, an array of
            (points, objectives) or a tuple with an array for each objective.
        maximize: for each objective, or for all, whether higher is better.
        method: "nsga2_de", "nsga2" or "mopso", or an object such as `methods.MOPSO(w=0.2)`.
        particles: the size of the population, 100 by default, and so the most points of a run.
        callback: gets the front so far after each iteration; returning True stops the call.

    The other arguments are those of `minimize`. Whatever exception ends the call, Ctrl-C too, has
    the front so far as its `result`.

    >>> front = pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], seed=1)
    >>> front.compromise().x.round(1).tolist()
    [1.0]
    """
    checks.refuse_options(pareto, others, NOT_FOR_FRONTS)
    space, functions = parse_problem(
        fun,
        bounds,
        dtype,
        args=args,
        constraints=constraints,
        feasible_only=feasible_only,
        vectorized=vectorized,
        dims=start_size(x0),
    )
    functions, signs = with_objectives(functions, maximize)
    if max_time is not None:
        max_time = checks.real("max_time", max_time, 0, above=True)
    request = Request(
        space,
        functions,
        [make_plan(as_method(method, finds_front=True), particles, space)],
        Budget.checked(max_iter, max_evals, open_ended=max_time is not None),
        parse_seed(seed),
        runs=checks.integer("runs", runs, 1),
        x0=None if x0 is None else space.encode(x0),
        sign=signs[0],
        further_signs=signs[1:],
    )
    execution = Execution.checked(backend, threads, compile, workers, device)
    solver = Solver(request, execution, Watch(keep_population=True), max_time=max_time)

    def present(raw: RawResults) -> Front:
        tolerances = solver.launch.evaluator.tolerances
        return build_front(solver.request, raw, tolerances, solver.engine, solver.engine_reason)

    call_back(solver, callback, present)
    with attended(solver, progress, present):
        return present(solver.solve())
