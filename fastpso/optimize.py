"""`minimize` and `maximize`."""

import dataclasses
import functools
import os
import time
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.methods.base import DEFAULT_METHOD, Method
from fastpso.result import POLISHING, Result, build_result
from fastpso.solving.keywords import Keywords, lists_keywords, read_keywords
from fastpso.solving.monitoring import monitored
from fastpso.solving.options import (
    Budget,
    Costly,
    Execution,
    Monitoring,
    Options,
    ProblemOptions,
    Search,
)
from fastpso.solving.python_engine import PythonEngine
from fastpso.solving.request import make_request, parse_problem
from fastpso.solving.solver import Solver
from fastpso.space.box import start_size


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    args: Any = (),
    x0: Any = None,
    constraints: Any = (),
    method: str | Method = DEFAULT_METHOD,
    particles: int | None = None,
    runs: int = 1,
    seed: int | np.random.Generator | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    max_time: float | None = None,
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
    history: bool | str = False,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | None = None,
    polish: bool = False,
    log: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    timeout: float | None = None,
    asynchronous: bool = False,
    known: Any = None,
) -> Result:
    """Find the lowest value of `fun` in a box, in `runs` independent runs.

    Args:
        fun: `fun(x, *args)` gives a number for a 1-D array. A `Problem` brings its own bounds and
            constraints.
        bounds: for each variable a `(low, high)` pair, `Log`, `Integer`, `Choice`, `Binary` or
            `Permutation`; or SciPy's `Bounds`. A dict of those names the variables, and the
            functions then get a dict for x.
        args: more arguments for `fun` and for the constraints.
        x0: one start point or several, which every run puts in its first population.
        constraints: functions with `g(x, *args) <= 0`, `Equal`, or SciPy's objects and dicts.
        method: a name from `methods.names()`, or an object such as `methods.PSO(w=0.6)`.
            "auto" chooses for you, and gives the best answers. By default "pso", or "anneal" if
            the only variable is a permutation.
        particles: the size of the population; each method has its own default.
        runs: how many independent runs to make.
        seed: run k of a seed is the same whatever `runs` and `threads` are.
        max_iter: iterations for each run after the first population; 1,000 unless `max_evals` or
            `max_time` is given.
        max_evals: evaluations for each run.
        target: a run stops once it has a feasible point this good.
        max_time: seconds for the whole call, not counting compilation.
        patience: a run stops if it gains no more than `ftol` in this many iterations.
        ftol: see `patience`, which is 50 if only this is given.
        feasible_only: call `fun` only where the inequalities hold.
        backend: "auto", "cpu" or "cuda".
        dtype: "float64" or "float32".
        threads: for compiled code; all cores by default.
        device: which CUDA device to use.
        compile: "auto" compiles what is safe to, True insists, and False only ever calls `fun`.
        vectorized: the functions take (points, dims) and give a value for each row.
        workers: for functions that run as Python: a number of processes, -1 for all cores, an
            executor, or a function like `map`.
        history: True records the best value at each iteration, and "swarm" the positions too.
        callback: gets the result so far after each iteration; returning True stops the call.
        progress: show a bar. By default, long calls in a terminal or notebook do.
        polish: refine the best point with SciPy.
        log: a file that gets each evaluation as it finishes. The same call again goes on from it.
        on_error: "skip" makes an exception or a dead worker one failed evaluation, ranked last.
        timeout: seconds for one evaluation, after which it has failed and its processes are ended.
        asynchronous: a free worker gets a new point at once, so timing affects the result.
        known: earlier evaluations, as a frame, a CSV file or a log; `nfev` does not count them.

    Ctrl-C raises a `KeyboardInterrupt` whose `result` holds the best so far.

    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5)] * 2, seed=1)
    >>> result.x.round(6).tolist()[0]
    1.0
    """
    options = Options(
        ProblemOptions(args, constraints, feasible_only, vectorized, dtype),
        Search(method, particles, runs, seed, x0, polish),
        Budget(max_iter, max_evals, target, patience, ftol),
        Execution(backend, threads, device, compile, workers),
        Monitoring(max_time, history, callback, progress),
        Costly(log, on_error, timeout, asynchronous, known),
    )
    return optimize(fun, bounds, options)


@lists_keywords
def maximize(fun: Callable[..., Any], bounds: Any = None, **options: Unpack[Keywords]) -> Result:
    """Like `minimize`, for the highest value. Values and `target` keep the sign of `fun`."""
    return optimize(fun, bounds, read_keywords(maximize, options), maximize=True)


def optimize(
    fun: Callable[..., Any],
    bounds: Any,
    options: Options,
    maximize: bool = False,
    gradient: Callable[[np.ndarray], Any] | None = None,
) -> Result:
    """Only polishing uses `gradient`."""
    search, monitoring = options.search, options.monitoring
    space, functions = parse_problem(fun, bounds, options.problem, start_size(search.x0))
    budget, max_time, polishing_time = options.ending_budget, monitoring.max_time, 0.0
    if search.polish:
        if functions.moving or functions.noise:
            raise ValueError("polish=True needs a function that neither moves nor is noisy")
        # Imported here, so that loading SciPy does not count against `max_time`.
        from fastpso.solving import polish as polishing

        if budget.max_evals:
            held_back = int(polishing.RESERVED_SHARE * budget.max_evals)
            budget = dataclasses.replace(budget, max_evals=budget.max_evals - held_back)
        if max_time:
            polishing_time = polishing.RESERVED_SHARE * max_time
            max_time -= polishing_time
    request = make_request(space, functions, search, budget, maximize)
    watch, python = Watch(monitoring.history_level), PythonEngine(search.method is DEFAULT_METHOD)
    solver = Solver(
        request, options.execution, watch, max_time, costly=options.costly, python=python
    )
    present = functools.partial(_result, solver)
    with (
        monitored(solver, monitoring, present, functools.partial(_preview, solver)),
        python.open_for_polishing(search.polish),
    ):
        raw = solver.solve()
        if search.polish and raw.stopped_by in (None, "time"):
            best, tolerances = solver.answers(), solver.launch.evaluator.tolerances
            unpolished = best.x.copy()
            deadline = max(solver.watch.deadline, time.monotonic()) + polishing_time
            plain, most = solver.request.changed(space=space.linear()), options.budget.max_evals
            polishing.polish(plain, raw, tolerances, most, deadline, gradient, best, python.service)
            if raw.phase.size and not np.array_equal(best.x, unpolished):
                raw.phase[best.row] = POLISHING
        return present(raw)


def _result(solver: Solver, raw: RawResults) -> Result:
    engine = solver.engine, solver.engine_reason
    return build_result(solver.request, raw, *engine, best=solver.answers())


def _preview(solver: Solver, raw: RawResults) -> Result:
    engine = solver.engine, solver.engine_reason
    return build_result(solver.request, raw, *engine, with_history=False)
