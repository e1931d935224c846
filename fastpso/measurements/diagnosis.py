"""Calls that must give the same bits on the CPU and on a GPU."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastpso import methods
from fastpso.backends import cpu, cuda
from fastpso.backends.cuda.shapes import shapes_in
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.compiler.cuda import Placement
from fastpso.frontend import trace
from fastpso.methods.base import REGISTRY
from fastpso.objectives.constraints import Equal
from fastpso.problems.any_dimension import rosenbrock
from fastpso.problems.problem import Problem
from fastpso.result import build_result
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import Request, make_request, parse_problem
from fastpso.variables import Binary, Choice, Integer, Log, Permutation

# Teams that share a warp, a team of two warps, and a swarm that exceeds the largest block.
_SWARMS = (
    {"particles": 12, "runs": 7, "max_iter": 30},
    {"particles": 45, "runs": 2, "max_iter": 15},
    {"particles": 270, "runs": 1, "max_iter": 3},
)
_SPREAD_SWARMS = (
    {"particles": 45, "runs": 1, "max_iter": 15},
    {"particles": 1100, "runs": 3, "max_iter": 2},
)
_REAL = (-5.12, 5.12)


@dataclass(frozen=True)
class Trial:
    """Each call has `particles`, `runs` and `x0`, and limits, as `minimize` names them."""

    problem: Problem
    method: Any = "pso"
    dtype: str = "float64"
    calls: tuple[dict[str, Any], ...] = _SWARMS
    placement: Placement = Placement.SHARED
    history_level: int = 1

    def differences(self, index: int | None = None) -> list[str]:
        """The arrays of the results that are not the same on both, in any shape."""
        device, found = cuda.open_device(index), set()
        for call in self.calls:
            request = self._request(**call)
            launch = request.launch(trace(request.functions, request.space))
            launch.values["reports_population"] = True  # the best point can be the same by luck
            on_cpu = self._arrays(request, launch, partial(cpu.run, threads=1))
            shapes = shapes_in(self.placement, launch, launch.rows, device.limits)
            # A state may be too large for shared memory, and a driver may have no way to spread.
            for shape in shapes or shapes_in(Placement.GLOBAL, launch, launch.rows, device.limits):
                on_device = self._arrays(request, launch, partial(cuda.run, device, shape=shape))
                found |= {name for name, bits in on_cpu.items() if bits != on_device[name]}
        return sorted(found)

    def _request(
        self, runs: int, particles: int | None = None, x0: Any = None, **limits: Any
    ) -> Request:
        space, functions = parse_problem(self.problem, None, ProblemOptions(dtype=self.dtype))
        search, budget = Search(self.method, particles, runs, 1, x0), Budget(**limits).limited()
        return make_request(space, functions, search, budget, finds_front=functions.objectives > 1)

    def _arrays(
        self, request: Request, launch: Launch, run: Callable[..., None]
    ) -> dict[str, bytes]:
        raw = RawResults.blank(launch)
        run(launch, raw, Watch(self.history_level, keep_population=True))
        result = build_result(request, raw, "", "", True)
        found = {**vars(result.runs), "population": raw.population}
        if result.history is not None:
            found |= {f"history.{name}": array for name, array in vars(result.history).items()}
            found["history"] = result.history.fun
        return {name: array.tobytes() for name, array in found.items() if hasattr(array, "tobytes")}


def rastrigin(x: np.ndarray) -> Any:
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10)


def _two_goals(x: list[Any]) -> Any:
    disorder = sum(abs(item - k) for k, item in enumerate(x[3:8]))
    return x[0] ** 2 + x[1] + disorder + (x[8] == "a"), (x[0] - 2) ** 2 + (x[2] - x[3]) ** 2


def _three_goals(x: np.ndarray) -> Any:
    return np.sum((x - np.eye(3)) ** 2, axis=1)


def _outside_a_ball(x: np.ndarray) -> Any:
    return 0.2 - np.sum(x**2)


def _terraces(x: np.ndarray) -> Any:
    return np.floor(np.sum(np.abs(x)))


def _drifting(x: np.ndarray, time: float) -> Any:
    return np.where(x[0] < -4, np.nan, np.sum((x - np.sin(time / 5)) ** 2))


def _every_function(x: np.ndarray) -> Any:
    """With angles too large for the quick reduction, and a sum of subnormal size."""
    waves = np.sin(1e12 * x) + np.tan(x) + np.arctan2(x, x[::-1]) + np.arcsin(x / 6)
    growth = np.tanh(x) + np.log1p(np.exp(x)) + np.abs(x) ** 1.7 + np.cbrt(x) + np.hypot(x, 2)
    steps = x % 0.7 + x // 0.3 + np.rint(x) + np.sqrt(np.abs(np.cumsum(x)))
    return np.sum(waves + growth + steps) * 1e-20 * 1e-20


def _hard_problem(bounds: list[Any]) -> Problem:
    constraints: list[Callable[..., Any] | Equal] = [
        lambda x, time: 1 - x[0] - x[1],
        Equal(lambda x, time: x[0] - x[2], tol=0.1),
    ]
    return Problem(_drifting, bounds, constraints=constraints, moving=True, noise=0.01)


def _method_trials(name: str) -> Iterator[tuple[str, Trial]]:
    plain: list[Any] = [Binary()] * 9 if name == "binary" else [_REAL] * 3
    for dtype, placement in (("float64", Placement.SHARED), ("float32", Placement.GLOBAL)):
        yield f"{name}-{dtype}", Trial(Problem(rastrigin, plain), name, dtype, placement=placement)
    if name == "auto":  # it hands a moving problem to another method
        return
    mixed = plain if name == "binary" else [_REAL, Integer(-3, 3), _REAL, Choice([0.5, 2, 7])]
    stochastic = REGISTRY[name](constraint_rule="stochastic")
    budgets = ({"particles": 13, "max_evals": 777}, {"particles": 37, "max_evals": 999})
    calls = tuple({**budget, "runs": 2} for budget in budgets)
    hard = Trial(_hard_problem(mixed), stochastic, calls=calls, history_level=2)
    yield f"{name}-constrained-moving", hard
    one_run = ({"particles": 37, "max_evals": 999, "runs": 1},)
    yield f"{name}-spread", replace(hard, calls=one_run, placement=Placement.SPREAD)


def trials() -> dict[str, Trial]:
    found = dict(pair for name in methods.names() for pair in _method_trials(name))
    small = Problem(rastrigin, [_REAL] * 3)
    for topology in ("ring", "random", "nearest"):
        found[f"pso-{topology}"] = Trial(small, methods.PSO(topology=topology))
    # Integer values make many ties, which racing GPU threads must settle as the CPU does.
    steps = Problem(_terraces, [_REAL] * 3)
    for topology in ("random", "adaptive_random", "von_neumann"):
        selfless = methods.PSO(topology=topology, include_self=False)
        found[f"pso-{topology}-ties"] = Trial(steps, selfless, calls=_SWARMS[:2])
    for name in ("pso", "spso2006", "de"):
        found[f"{name}-huge"] = Trial(steps, name, calls=_SPREAD_SWARMS, placement=Placement.SPREAD)
    # Long enough for every phase to run, on a chain of variables.
    every_phase = ({"runs": 1, "max_evals": 4000},)
    chain = Trial(Problem(rosenbrock, [_REAL] * 4), "auto", calls=every_phase)
    found["auto-spread"] = replace(chain, placement=Placement.SPREAD)
    # Two objectives and three are thinned in different ways.
    fronts = (
        {"particles": 13, "max_evals": 400, "runs": 3},
        {"particles": 70, "max_iter": 5, "runs": 1},
    )
    every_kind = [_REAL, Log(0.01, 5), Integer(-3, 3), Permutation(5), Choice(["a", "b", None])]
    for name, problem, placement in (
        ("nsga2_de", Problem(_two_goals, every_kind, objectives=2), Placement.SHARED),
        (
            "mopso",
            Problem(_three_goals, [_REAL] * 3, objectives=3, constraints=_outside_a_ball),
            Placement.SPREAD,
        ),
    ):
        found[f"{name}-front"] = Trial(problem, name, calls=fronts, placement=placement)
    orders = Problem(lambda x: _two_goals(x)[0], every_kind)
    found["anneal-every-kind"] = Trial(orders, "anneal", calls=_SWARMS[:1], history_level=2)
    found["fips-adaptive"] = Trial(small, methods.FIPS(topology="adaptive_random"))
    stops = ({"target": 0.5}, {"patience": 3}, {"x0": [[1, 2, 3], [0, 1, 0]], "max_iter": 0})
    found["pso-stopping"] = Trial(small, calls=tuple({"runs": 5, **stop} for stop in stops))
    found["pso-tiny-swarms"] = Trial(
        small, calls=tuple({"particles": n, "runs": 35, "max_iter": 5} for n in (1, 2, 3, 32, 33))
    )
    penalised = methods.PSO(constraint_rule="penalty")
    found["pso-penalty"] = Trial(_hard_problem([_REAL] * 3), penalised, "float32", _SWARMS[:1])
    for dtype in ("float64", "float32"):
        mathematics = Problem(_every_function, [_REAL] * 3)
        found[f"pso-mathematics-{dtype}"] = Trial(mathematics, dtype=dtype, calls=_SWARMS[:1])
    return found
