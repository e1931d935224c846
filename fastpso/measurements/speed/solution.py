"""The table of time to a solution, which is what a user waits for."""

import contextlib
import importlib.util
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import minimize
from fastpso.measurements.speed.targets import Target, targets
from fastpso.measurements.speed.timing import Row
from fastpso.measurements.speed.work import ACCELERATION, INERTIA, Settings

METHOD = "auto"
EVALUATIONS_PER_VARIABLE = 10_000
_SHARE, _RUNS = 0.9, 10
_POPULATION = 40


class _EndOfRunError(Exception):
    pass


class Referee:
    """Stands in for a peer's objective, and ends its run at the target or the budget."""

    def __init__(self, target: Target, budget: int) -> None:
        self.target, self.budget = target, budget
        self.low, self.high = np.transpose(target.bounds)
        self.evaluations, self.reached = 0, False

    def __call__(self, points: np.ndarray) -> Any:
        values = self.target.fun(points)
        self.evaluations += values.size
        self.reached = bool((values.min() if values.ndim else values) <= self.target.value)
        if self.reached or self.evaluations >= self.budget:
            raise _EndOfRunError
        return values

    def fitness(self, x: np.ndarray) -> Any:
        return [self(x)]

    def get_bounds(self) -> Any:
        return self.low, self.high

    def __deepcopy__(self, memo: Any) -> "Referee":
        return self  # pygmo copies its problem, and the counts must stay in one place


def _fastpso(referee: Referee, seed: int) -> None:
    target = referee.target
    limits: dict[str, Any] = {"max_evals": referee.budget, "target": target.value}
    result = minimize(
        target.fun, target.bounds, method=METHOD, seed=seed, threads=1, backend="cpu", **limits
    )
    referee.evaluations, referee.reached = result.nfev, result.success


def _scipy(referee: Referee, seed: int) -> None:
    from scipy.optimize import differential_evolution

    options = {"maxiter": 10**9, "tol": 0, "polish": False, "updating": "deferred"}
    generator = np.random.default_rng(seed)
    while True:  # restart whenever the population converges short of the target
        differential_evolution(
            lambda x: referee(x.T),
            referee.target.bounds,
            seed=generator,
            vectorized=True,
            **options,
        )


def _pygmo(referee: Referee, seed: int) -> None:
    import pygmo

    for restart in range(1000 * seed, 2**31):
        population = pygmo.population(pygmo.problem(referee), _POPULATION, seed=2**31 + restart)
        pygmo.algorithm(pygmo.sade(10**9, ftol=1e-12, xtol=1e-12, seed=restart)).evolve(population)


def _cma(referee: Referee, seed: int) -> None:
    import cma

    generator, width = np.random.default_rng(seed), referee.high - referee.low
    size = 4 + int(3 * math.log(len(width)))
    while True:
        options = {"bounds": [0, 1], "popsize": size, "seed": generator.integers(1, 2**31)}
        search = cma.CMAEvolutionStrategy(
            generator.random(len(width)), 0.25, options | {"verbose": -9}
        )
        while not search.stop():
            points = search.ask()
            search.tell(points, referee(referee.low + np.array(points) * width).tolist())
        size *= 2


def _pyswarms(referee: Referee, seed: int) -> None:
    from pyswarms.single import GlobalBestPSO

    np.random.seed(seed)
    numbers = {"w": INERTIA, "c1": ACCELERATION, "c2": ACCELERATION}
    swarm = GlobalBestPSO(_POPULATION, len(referee.low), numbers, referee.get_bounds())
    swarm.optimize(referee, 10**9, verbose=False)


#: For each library's module: a function that makes one run, and a description of its setup.
CONTENDERS: dict[str, tuple[Callable[[Referee, int], None], str]] = {
    "fastpso": (_fastpso, f"{METHOD} with its defaults; one whole minimize call for each run"),
    "scipy": (_scipy, "differential_evolution, vectorised, with restarts and no polish"),
    "pygmo": (_pygmo, f"sade with {_POPULATION} members and restarts, a point at a time"),
    "cma": (_cma, "CMA-ES, vectorised, with restarts that double the population"),
    "pyswarms": (_pyswarms, f"GlobalBestPSO with {_POPULATION} particles, vectorised"),
}


def solution(settings: Settings) -> Iterator[Row]:
    """Time to a solution

    The wall time within which 90% of ten runs reach the target, each alone on one thread with
    10,000 evaluations for each variable. A library is dropped from a problem, and has no time, once
    too many of its runs have failed. Compilation is apart.
    """
    runs = settings.runs or max(2, int(_RUNS * settings.effort))
    names = [name for name in CONTENDERS if importlib.util.find_spec(name)]
    for target in targets():
        budget = int(EVALUATIONS_PER_VARIABLE * len(target.bounds) * settings.effort)
        yield from _rows(target, names, budget, runs)


def _rows(target: Target, names: list[str], budget: int, runs: int) -> Iterator[Row]:
    # The first short run imports or compiles.
    first = {name: _run(name, target, 1, 0)[0] for name in names}
    first["fastpso"] -= _run("fastpso", target, 1, 0)[0]
    needed = math.ceil(_SHARE * runs)
    successes: dict[str, list[tuple[float, int]]] = {name: [] for name in names}
    made = dict.fromkeys(names, 0)
    for seed in range(1, runs + 1):
        for name in names:
            if made[name] - len(successes[name]) <= runs - needed:
                seconds, referee = _run(name, target, budget, seed)
                made[name] += 1
                successes[name] += [(seconds, referee.evaluations)] * referee.reached
    times = {name: sorted(found)[needed - 1 : needed] for name, found in successes.items()}
    for name in names:
        taken, evaluations = times[name][0] if times[name] else (None, None)
        yield {
            "library": name,
            "problem": target.name,
            "reached": f"{len(successes[name])} of {made[name]}",
            "seconds": taken,
            "evaluations": evaluations,
            "times_slower": taken / times["fastpso"][0][0] if taken and times["fastpso"] else None,
            "compile_seconds": max(0.0, first[name]) if name == "fastpso" else None,
            "setup": CONTENDERS[name][1],
        }


def _run(name: str, target: Target, budget: int, seed: int) -> tuple[float, Referee]:
    referee, began = Referee(target, budget), time.perf_counter()
    with contextlib.suppress(_EndOfRunError):
        CONTENDERS[name][0](referee, seed)
    return time.perf_counter() - began, referee
