"""`pareto`."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.front import Front, build_front
from fastpso.methods.base import FRONT_METHOD, Method
from fastpso.solving.keywords import NOT_FOR_FRONTS, ParetoKeywords, lists_keywords, read_keywords
from fastpso.solving.monitoring import monitored
from fastpso.solving.request import make_request, parse_problem
from fastpso.solving.solver import Solver
from fastpso.space.box import start_size


@lists_keywords
def pareto(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    maximize: bool | Sequence[bool] = False,
    method: str | Method = FRONT_METHOD,
    callback: Callable[[Front], Any] | None = None,
    **others: Unpack[ParetoKeywords],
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
    given = {**others, "method": method, "callback": callback}
    options = read_keywords(pareto, given, NOT_FOR_FRONTS)
    search, monitoring = options.search, options.monitoring
    space, functions = parse_problem(fun, bounds, options.problem, start_size(search.x0))
    budget = options.ending_budget
    request = make_request(space, functions, search, budget, maximize, finds_front=True)
    watch = Watch(keep_population=True)
    solver = Solver(
        request, options.execution, watch, max_time=monitoring.max_time, costly=options.costly
    )

    def present(raw: RawResults) -> Front:
        tolerances = solver.launch.evaluator.tolerances
        engine = solver.engine, solver.engine_reason
        return build_front(solver.request, raw, tolerances, *engine, solver.front_members)

    with monitored(solver, monitoring, present):
        return present(solver.solve())
