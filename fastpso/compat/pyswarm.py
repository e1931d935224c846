"""`from fastpso.compat.pyswarm import pso` in place of `from pyswarm import pso`.

It serves the calls of pyswarm 0.6 to 0.9 and of 1.x; docs/integrations.md lists the differences.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.common import checks
from fastpso.compat._inputs import global_seed, numbers
from fastpso.frontend import Untraceable, trace
from fastpso.kernels.compat.pyswarm import SMALL_GAIN, SMALL_STEP, Pyswarm
from fastpso.kernels.swarm import STALLED
from fastpso.methods.base import MOST_PARTICLES, Method, make_plan
from fastpso.objectives.constraints import Constraint
from fastpso.objectives.functions import Functions
from fastpso.solving.options import Budget, Costly, Execution, parse_seed
from fastpso.solving.request import Request
from fastpso.solving.solver import Solver
from fastpso.space.box import Integer, Space, parse_bounds

__all__ = ["OptimizeResult", "pso"]

# Programs compare these with pyswarm's, so they are the same to the letter.
_MESSAGES = {
    0: "Maximum iterations reached",
    SMALL_GAIN: "Objective improvement below minfunc threshold",
    SMALL_STEP: "Step size below minstep threshold",
}
_STALLED = "Early stop: no improvement for patience consecutive iterations"


class OptimizeResult(dict[Any, Any]):
    """A dict with attributes, which also unpacks and indexes as (x, fun) did before pyswarm 1.0.

    With `particle_output`, the tuple goes on with `particles` and `particle_fun`.
    """

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        if name not in self:
            raise AttributeError(name)
        del self[name]

    def __iter__(self) -> Iterator[Any]:
        return (self[key] for key in ("x", "fun", "particles", "particle_fun") if key in self)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer | slice):
            return tuple(self)[key]
        return super().__getitem__(key)

    def __repr__(self) -> str:
        return f"OptimizeResult({', '.join(f'{key}={item!r}' for key, item in self.items())})"


@dataclass(frozen=True, kw_only=True)
class _Rules(Method):
    kernel = Pyswarm

    omega: float
    phip: float
    phig: float
    minstep: float
    minfunc: float

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        for name in ("omega", "phip", "phig", "minstep", "minfunc"):
            number = getattr(self, name)
            if not (name.startswith("min") and number == -math.inf):
                checks.real(name, number)
        return {"verdict": np.zeros(1, np.int32)}


def pso(
    func: Callable[..., Any],
    lb: Any = None,
    ub: Any = None,
    ieqcons: Iterable[Callable[..., Any]] | None = None,
    f_ieqcons: Callable[..., Any] | None = None,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    swarmsize: int = 100,
    omega: float = 0.5,
    phip: float = 0.5,
    phig: float = 0.5,
    maxiter: int = 100,
    minstep: float = 1e-8,
    minfunc: float = 1e-8,
    debug: bool = False,
    particle_output: bool = False,
    seed: Any = None,
    patience: int = 0,
    bounds: Any = None,
    init: Any = None,
    intvar: Iterable[int] | None = None,
    *,
    processes: int = 1,
    pool: Any = None,
    log: Any = None,
) -> OptimizeResult:
    """Minimise `func(x, *args, **kwargs)` from `lb` to `ub`, or within the pairs of `bounds`.

    Args:
        ieqcons: functions, called like `func`, that are at least 0 where a point is feasible.
        f_ieqcons: one function that gives all those values; it replaces `ieqcons`.
        omega: the inertia. `phip` pulls to a particle's own best, and `phig` to the swarm's.
        minstep: stop once the best point improves, but moves no further than this.
        minfunc: stop once the best value improves, but by no more than this.
        debug: print the best value at each iteration.
        particle_output: add the personal bests, as `particles` and `particle_fun`.
        seed: by default one is drawn from NumPy's global generator.
        patience: stop after this many iterations without a gain; 0 never does.
        init: a start point for each particle, which is clipped to the bounds.
        intvar: the indices of the variables that take whole numbers.
        processes: for functions that run as Python. `pool`, with a method `map`, may stand instead.
        log: as in `fastpso.minimize`, a file of the evaluations, from which the same call goes on.

    >>> x, value = pso(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [-5, -5], [5, 5], seed=1)
    >>> round(float(x[0]), 2)
    1.0
    """
    checks.function("func", func)
    space = _space(lb, ub, bounds, intvar)
    swarmsize = checks.integer("swarmsize", swarmsize, 1, MOST_PARTICLES)
    rules = _Rules(omega=omega, phip=phip, phig=phig, minstep=minstep, minfunc=minfunc)
    costly = Costly(log)
    request = Request(
        space,
        _functions(func, ieqcons, f_ieqcons, args, kwargs),
        [make_plan(rules, swarmsize, space)],
        Budget(
            checks.integer("maxiter", maxiter),
            patience=checks.integer("patience", patience) or None,
        ),
        _seed(costly.seed_or(global_seed()) if seed is None else seed),
        x0=None if init is None else _start(init, swarmsize, space),
    )
    if particle_output not in (False, True):
        raise TypeError(
            f"particle_output must be True or False, not {checks.show(particle_output)}; "
            "give processes by keyword"
        )
    execution = Execution(
        "cpu",
        threads=1,
        compile="auto" if log is None and _can_trace(request) else False,
        workers=_workers(processes, pool),
    )
    watch = Watch(on_iteration=_print_best if debug else None)
    watch.keep_population = bool(particle_output)
    solver = Solver(request, execution, watch, costly=costly)
    try:
        raw = solver.solve()
    except BaseException as error:
        if solver.raw is not None and not len(solver.raw.faults()):
            vars(error).setdefault("result", _result(solver, "Interrupted"))
        raise
    solver.answers().write_to(raw)
    result = _result(solver)
    if debug:
        print(f"Stopped: {result.message}")
    if not result.success:
        print("No feasible point was found.")
    return result


def _seed(seed: Any) -> int:
    """pyswarm takes whatever NumPy makes a generator from."""
    kinds = (list, tuple, np.ndarray, np.random.SeedSequence, np.random.BitGenerator)
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**32, size=4, dtype=np.uint32)
    if isinstance(seed, kinds):
        seed = np.random.default_rng(seed)
    return parse_seed(seed)


def _space(lb: Any, ub: Any, bounds: Any, intvar: Any) -> Space:
    if bounds is None:
        if np.ndim(lb) != 1 or np.shape(lb) != np.shape(ub):
            raise ValueError(
                "give bounds, or lb and ub with one number for each variable, not "
                f"lb={checks.show(lb)} and ub={checks.show(ub)}"
            )
        bounds = list(zip(lb, ub, strict=True))
    box = parse_bounds(bounds, np.dtype(float))
    for d in np.flatnonzero(box.low == box.high)[:1]:
        raise ValueError(f"ub must be above lb, but both are {box.low[d]:g} for variable {d}")
    if intvar is None:
        return box
    if not isinstance(intvar, Iterable):
        raise TypeError(f"intvar must be a list, such as [0, 2], not {checks.show(intvar)}")
    if box.discrete:
        raise ValueError("with intvar, bounds must be (low, high) pairs, not Integer or Choice")
    entries: list[Any] = list(zip(box.low, box.high, strict=True))
    for index in intvar:
        if isinstance(index, bool) or not isinstance(index, int | np.integer):
            raise TypeError(f"intvar must hold indices, such as [0, 2], not {checks.show(index)}")
        d = checks.integer("each index in intvar", index, 0, box.dims - 1)
        entries[d] = Integer(float(box.low[d]), float(box.high[d]))
    return parse_bounds(entries, box.dtype)


def _functions(func: Any, ieqcons: Any, f_ieqcons: Any, args: Any, kwargs: Any) -> Functions:
    if not isinstance(args, Iterable):
        raise TypeError(f"args must be a tuple, not {checks.show(args)}")
    if not isinstance(kwargs, Mapping | None):
        raise TypeError(f"kwargs must be a dict, not {checks.show(kwargs)}")
    if not isinstance(ieqcons, Iterable | None):
        raise TypeError(f"ieqcons must be a list of functions, not {checks.show(ieqcons)}")

    def with_keywords(name: str, function: Any) -> Any:
        checks.function(name, function)
        return functools.partial(function, **kwargs) if kwargs else function

    named = {f"ieqcons[{k}]": g for k, g in enumerate(() if ieqcons is None else ieqcons)}
    constraints = tuple(
        Constraint(name, with_keywords(name, g), None, np.zeros(1), np.full(1, np.inf))
        for name, g in (named if f_ieqcons is None else {"f_ieqcons": f_ieqcons}).items()
    )
    return Functions(with_keywords("func", func), tuple(args), constraints, feasible_only=True)


def _start(init: Any, swarmsize: int, space: Space) -> np.ndarray:
    points = numbers("init", init)
    if points.shape != (swarmsize, space.dims) or np.isnan(points).any():
        raise ValueError(
            f"init must have shape ({swarmsize}, {space.dims}) and no NaN, but has shape "
            f"{points.shape} and {np.isnan(points).sum()} NaN"
        )
    return points.clip(space.low, space.high)


def _workers(processes: Any, pool: Any) -> Any:
    processes = checks.integer("processes", processes, 1, 4096)
    if pool is None:
        return processes
    if not hasattr(pool, "map"):
        raise TypeError(f"pool must have a method `map`, not be {checks.show(pool)}")
    if processes != 1:
        raise ValueError(f"processes={processes} has no effect with pool: give one")
    return pool


def _can_trace(request: Request) -> bool:
    """If not, the function runs as Python, since Numba would compile longer than most runs."""
    try:
        trace(request.functions, request.space, counts=True)
    except Untraceable:
        return False
    return True


def _best_value(raw: RawResults) -> float:
    return float(raw.value[0]) if raw.violation[0] == 0 else math.inf


def _print_best(raw: RawResults) -> bool:
    print(f"Best after iteration {raw.iterations[0]}: {_best_value(raw)}")
    return False


def _result(solver: Solver, message: str = "") -> OptimizeResult:
    raw = solver.raw
    assert raw is not None
    verdict = int(solver.request.plans[0].values["verdict"][0])
    stalled = raw.status[0] == STALLED
    result = OptimizeResult(
        x=raw.x[0].copy(),
        fun=_best_value(raw),
        success=_best_value(raw) < math.inf,
        message=message or (_STALLED if stalled else _MESSAGES[verdict]),
        nit=int(raw.iterations[0]),
        nfev=int(raw.evaluations[0]),
    )
    vars(result)["engine"] = solver.engine  # not a key, since scripts iterate over keys
    if solver.watch.keep_population:
        dims = solver.request.space.dims
        result.particles = raw.population[0, :, :dims].copy()
        result.particle_fun = raw.population[0, :, dims].copy()
    return result
