"""SciPy's `differential_evolution`, on fastpso's engines."""

import contextlib
import dataclasses
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from fastpso import checks
from fastpso.backends.job import Outcome
from fastpso.backends.watch import Watch
from fastpso.compat.scipy import population
from fastpso.compat.scipy.reports import Reporter, describe
from fastpso.kernels.compat.scipy import SciPyDE
from fastpso.kernels.run import CONVERGED, REAL
from fastpso.methods.base import Plan, make_plan
from fastpso.methods.evolution import DE
from fastpso.objectives.model import Model
from fastpso.objectives.python import score_point, violation_of
from fastpso.solving.engines import Execution, Solver
from fastpso.solving.polish import polish as polish_best
from fastpso.solving.task import Budget, Task, parse_problem, parse_seed
from fastpso.space import Space

# Scripts compare these, so they are SciPy's words.
_CONVERGED = "Optimization terminated successfully."
_OUT_OF_ITERATIONS = "Maximum number of iterations has been exceeded."
_STOPPED = "callback function requested stop early"


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: str = "best1bin",
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: Any = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., OptimizeResult] = True,
    init: Any = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: Any = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
    compile: bool | str = "auto",
) -> OptimizeResult:
    """The arguments and the result are SciPy's, and `compile` is that of `fastpso.minimize`.

    docs/integrations.md lists the differences.

    >>> differential_evolution(lambda x: sum((x - 1) ** 2), [(0, 2)] * 3, rng=1).x.round(6)
    array([1., 1., 1.])
    """
    immediate, vectorized = _resolve_updating(updating, workers, vectorized)
    constraints = checks.listed(constraints)
    space, model = parse_problem(
        func,
        population.variables(bounds, integrality),
        args=_extras(func, args),
        constraints=constraints,
        feasible_only=True,
    )
    generator = population.generator(rng, seed)
    members = population.first_population(space, init, popsize, x0, generator)
    plan = _plan(strategy, mutation, recombination, len(members), space)
    plan.values.update(
        immediate=immediate,
        relative_spread=checks.real("tol", tol, 0),
        absolute_spread=checks.real("atol", atol, 0),
    )
    task = Task(
        space,
        _by_columns(model, constraints) if vectorized else model,
        [plan],
        Budget(checks.whole("maxiter", 1000 if maxiter is None else maxiter)),
        parse_seed(generator),
        x0=members,
    )
    execution = Execution.checked(
        backend="cpu", threads=1 if immediate else None, compile=compile, workers=workers
    )
    solver = Solver(task, execution, Watch(keep_population=True))
    reporter = Reporter(task, callback, bool(disp), tol)
    if callback is not None or disp:
        solver.watch.on_iteration = reporter

    try:
        outcome = solver.solve()
        tolerances = solver.job.evaluator.tolerances
        if solver.engine != "python" and np.isfinite(outcome.value[0]):
            # Compiled code rounds differently, and `func(result.x) == result.fun` should hold.
            own = score_point(task.model, outcome.x[0])[0]
            outcome.value[0] = own if np.isfinite(own) else outcome.value[0]
        converged = outcome.status[0] == CONVERGED and not reporter.stopped
        if callable(polish) and (space.kinds == REAL).any():
            _polish_with(polish, task, outcome, tolerances, constraints)
        elif polish:
            polish_best(task, outcome, tolerances, None)
    except BaseException as error:
        if solver.outcome and solver.outcome.evaluations[0] and not len(solver.outcome.faults()):
            vars(error).setdefault("result", describe(task, solver.outcome, False, "interrupted"))
        raise
    ending = _STOPPED if reporter.stopped else _CONVERGED if converged else _OUT_OF_ITERATIONS
    result = describe(task, outcome, bool(converged), ending)
    if outcome.violation[0] > 0 and "maxcv" in result:
        result.message = f"The solution does not satisfy the constraints, MAXCV = {result.maxcv}"
    result.engine = solver.engine
    return result


def _resolve_updating(updating: Any, workers: Any, vectorized: Any) -> tuple[bool, bool]:
    """Whether updating is immediate, and whether calls are vectorized."""
    immediate = checks.one_of("updating", updating, ("immediate", "deferred")) == "immediate"
    spread = workers != 1
    if spread and vectorized:
        warnings.warn("'workers' overrides 'vectorized'", UserWarning, stacklevel=3)
    if immediate and (spread or vectorized):
        cause = "workers" if spread else "vectorized"
        message = f"{cause!r} has overridden updating='immediate' to updating='deferred'"
        warnings.warn(message, UserWarning, stacklevel=3)
    return immediate and not (spread or vectorized), bool(vectorized) and not spread


def _extras(func: Callable[..., Any], args: Any) -> Any:
    """SciPy unpacks a list or an array too. An array that `func` cannot take so stays whole."""
    if isinstance(args, np.ndarray):
        with contextlib.suppress(TypeError, ValueError):
            inspect.signature(func).bind(None, *args)
            return tuple(args)
    return () if args is None else tuple(args) if isinstance(args, list) else args


def _plan(strategy: Any, mutation: Any, recombination: Any, size: int, space: Space) -> Plan:
    if callable(strategy):
        raise TypeError("a callable strategy is not supported: give a name such as 'best1bin'")
    if np.shape(mutation) not in ((), (1,), (2,)):
        raise ValueError(f"mutation must be a number or a pair, not {checks.show(mutation)}")
    weights = [checks.real("mutation", weight, 0, 2) for weight in np.ravel(mutation)]
    method = DE(
        strategy=strategy,
        F=(min(weights), max(weights)),
        CR=checks.real("recombination", recombination, 0, 1),
        boundary="random",
    )
    return dataclasses.replace(make_plan(method, size, space), kernel=SciPyDE)


def _by_columns(model: Model, given: Any) -> Model:
    """SciPy's vectorized functions take (dims, points), and fastpso's take the transpose."""

    def as_rows(output: Any, count: int) -> Any:
        # A function that squeezes its output drops the axis of a lone point.
        return np.reshape(output, (1, -1)) if count == 1 else np.transpose(output)

    def transposed(fun: Callable[..., Any]) -> Callable[..., Any]:
        return lambda points, *args: as_rows(fun(points.T, *args), len(points))

    items = given if isinstance(given, list | tuple | set) else [given] * len(model.constraints)
    constraints = tuple(
        parsed
        if isinstance(item, Bounds | LinearConstraint)
        else dataclasses.replace(parsed, fun=transposed(parsed.fun))
        for item, parsed in zip(items, model.constraints, strict=True)
    )
    return dataclasses.replace(
        model, fun=transposed(model.fun), constraints=constraints, vectorized=True
    )


def _polish_with(
    polisher: Callable[..., Any], task: Task, outcome: Outcome, tolerances: Any, constraints: Any
) -> None:
    space, start = task.space, outcome.x[0].copy()
    low, high = (np.where(space.kinds == REAL, side, start) for side in (space.low, space.high))
    unconstrained = dataclasses.replace(task.model, constraints=())

    def fun(x: np.ndarray) -> float:
        outcome.evaluations += 1
        return float(score_point(unconstrained, np.asarray(x, float))[0])

    found = polisher(fun, start, bounds=Bounds(low, high), constraints=constraints)
    if not isinstance(found, OptimizeResult):
        raise ValueError(f"polish must return an OptimizeResult, not {checks.show(found)}")
    if found.success and np.all((low <= found.x) & (found.x <= high)):
        blank = dataclasses.replace(task.model, fun=lambda x, *_: np.zeros(x.shape[:-1]))
        violation = violation_of(score_point(blank, np.asarray(found.x, float)), tolerances)
        if (violation, found.fun) < (outcome.violation[0], outcome.value[0]):
            outcome.x[0], outcome.value[0], outcome.violation[0] = found.x, found.fun, violation
