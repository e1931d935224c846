"""SciPy's `differential_evolution`, on fastpso's engines."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from fastpso.common import checks
from fastpso.compat._inputs import global_seed
from fastpso.compat.scipy import conventions, polishing, population
from fastpso.compat.scipy.custom_strategy import evolve_in_scipy
from fastpso.compat.scipy.generations import Generations
from fastpso.kernels.compat.scipy import SciPyDE
from fastpso.methods.base import Plan, make_plan
from fastpso.methods.evolution import DE
from fastpso.objectives.functions import Functions
from fastpso.objectives.outputs import ShapeError
from fastpso.solving.options import Budget, Costly, Execution, ProblemOptions, parse_seed
from fastpso.solving.request import Request, parse_problem
from fastpso.space.box import Space

# Scripts compare these, so they are SciPy's words.
_CONVERGED = "Optimization terminated successfully."
_OUT_OF_ITERATIONS = "Maximum number of iterations has been exceeded."
_STOPPED = "callback function requested stop early"
_NOT_SCALAR = "func(x, *args) must return a scalar value"
_NOT_A_ROW = "The vectorized function must return shape (S,) for S points as columns"


class _OutputError(RuntimeError, ValueError):
    """For an output of the wrong shape, SciPy raises RuntimeError and fastpso ValueError."""


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: str | Callable[..., np.ndarray] = "best1bin",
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
    log: Any = None,
) -> OptimizeResult:
    """The arguments and the result are SciPy's, but `compile` and `log`, which are `minimize`'s.

    docs/integrations.md lists the differences.

    >>> differential_evolution(lambda x: sum((x - 1) ** 2), [(0, 2)] * 3, rng=1).x.round(6)
    array([1., 1., 1.])
    """
    if log is not None and (callable(strategy) or callable(polish)):
        raise ValueError(
            "log cannot go with a function as strategy or polish: give a name, or a flag"
        )
    if callable(strategy):
        return evolve_in_scipy(
            func=func,
            bounds=bounds,
            args=args,
            strategy=strategy,
            maxiter=maxiter,
            popsize=popsize,
            tol=tol,
            mutation=mutation,
            recombination=recombination,
            rng=rng,
            callback=callback,
            disp=disp,
            polish=polish,
            init=init,
            atol=atol,
            updating=updating,
            workers=workers,
            constraints=constraints,
            x0=x0,
            integrality=integrality,
            vectorized=vectorized,
            seed=seed,
            compile=compile,
        )
    immediate, vectorized = _resolve_updating(updating, workers, vectorized)
    constraints = checks.listed(constraints)
    limits = [conventions.plain(each) for each in conventions.as_list(constraints)]
    args = tuple(args) if isinstance(args, list) else conventions.unpacked(func, args)
    space, functions = parse_problem(
        func,
        population.variables(bounds, integrality),
        ProblemOptions(args, limits, feasible_only=True),
    )
    costly, logged_seed = Costly(log), None
    if log is not None and rng is None and seed is None:
        rng = logged_seed = costly.seed_or(global_seed())
    generator = population.generator(rng, seed)
    members = population.first_population(space, init, popsize, x0, generator)
    plan = _plan(strategy, mutation, recombination, len(members), space)
    tol = _threshold("tol", tol)
    plan.values.update(
        immediate=immediate, relative_spread=tol, absolute_spread=_threshold("atol", atol)
    )
    request = Request(
        space,
        _by_columns(functions, limits) if vectorized else functions,
        [plan],
        Budget(checks.integer("maxiter", 1000 if maxiter is None else maxiter)),
        parse_seed(generator if logged_seed is None else logged_seed),
        x0=members,
    )
    execution = Execution(
        backend="cpu", threads=1 if immediate else None, compile=compile, workers=workers
    )
    costly.check(execution)
    generations = Generations(request, execution, costly, callback, bool(disp), tol)
    try:
        with generations.solver.python.open_for_polishing(bool(polish) and log is not None):
            try:
                raw = generations.run()
            except ShapeError as error:
                raise _OutputError(_NOT_A_ROW if vectorized else _NOT_SCALAR) from error
            polished = polishing.finish(polish, generations.solver, raw, constraints, bool(disp))
    except BaseException as error:
        partial = generations.solver.raw
        if partial and partial.evaluations[0] and not len(partial.faults()):
            vars(error).setdefault("result", generations.describe(partial, False, "interrupted"))
        raise
    converged = generations.converged(raw)
    ending = _STOPPED if generations.stopped else _CONVERGED if converged else _OUT_OF_ITERATIONS
    result = generations.describe(raw, converged, ending)
    if raw.violation[0] > 0 and "maxcv" in result:
        result.message = f"The solution does not satisfy the constraints, MAXCV = {result.maxcv}"
    result.update(polished)
    return result


def _resolve_updating(updating: Any, workers: Any, vectorized: Any) -> tuple[bool, bool]:
    """Whether updating is immediate, and whether calls are vectorized."""

    def warn(cause: str, effect: str) -> None:
        # Scripts filter these warnings by how SciPy begins them.
        message = f"differential_evolution: the {cause!r} keyword {effect}"
        warnings.warn(message, UserWarning, stacklevel=4)

    immediate = checks.one_of("updating", updating, ("immediate", "deferred")) == "immediate"
    spread = workers != 1
    if spread and vectorized:
        warn("workers", "overrides 'vectorized'")
    if immediate and (spread or vectorized):
        cause = "workers" if spread else "vectorized"
        warn(cause, "has overridden updating='immediate' to updating='deferred'")
    return immediate and not (spread or vectorized), bool(vectorized) and not spread


def _threshold(name: str, value: Any) -> float:
    """Any number will do. A negative `tol` is a common way to use up all of `maxiter`."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    infinite = isinstance(value, float) and math.isinf(value)
    return float(value) if infinite else checks.real(name, value)


def _plan(strategy: Any, mutation: Any, recombination: Any, size: int, space: Space) -> Plan:
    if np.ndim(mutation) > 1 or not np.size(mutation):
        raise ValueError(f"mutation must be a number or a pair, not {checks.show(mutation)}")
    weights = [checks.real("mutation", weight, 0, 2) for weight in np.ravel(mutation)][:2]
    method = DE(
        strategy=strategy,
        F=(min(weights), max(weights)),
        CR=min(max(_threshold("recombination", recombination), 0), 1),
        boundary="random",
    )
    plan = make_plan(method, size, space)
    plan.values.update(grid_offset=population.grid_offsets(space), calls=np.zeros(2, np.int64))
    return dataclasses.replace(plan, kernel=SciPyDE)


def _by_columns(functions: Functions, given: list[Any]) -> Functions:
    """SciPy's vectorized functions take (dims, points), and fastpso's take the transpose."""

    def as_rows(output: Any, count: int) -> Any:
        # A function that squeezes its output drops the axis of a lone point.
        return np.reshape(output, (1, -1)) if count == 1 else np.transpose(output)

    def transposed(fun: Callable[..., Any]) -> Callable[..., Any]:
        return lambda points, *args: as_rows(fun(points.T, *args), len(points))

    constraints = tuple(
        parsed
        if isinstance(item, Bounds | LinearConstraint)
        else dataclasses.replace(parsed, fun=transposed(parsed.fun))
        for item, parsed in zip(given, functions.constraints, strict=True)
    )
    return dataclasses.replace(
        functions, fun=transposed(functions.fun), constraints=constraints, vectorized=True
    )
