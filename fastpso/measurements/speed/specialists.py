"""Tables that set fastpso beside the libraries for fronts, for CMA-ES and for permutations."""

import importlib.util
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import Permutation, minimize, problems
from fastpso.common.platforms import keep_to_one_core
from fastpso.measurements.speed.functions import FUNCTIONS
from fastpso.measurements.speed.timing import Contender, Done, Row, in_turn
from fastpso.measurements.speed.work import Settings
from fastpso.multiobjective import pareto as find_front

_POPULATION = 100
_ONE_CORE: dict[str, Any] = {"threads": 1, "backend": "cpu", "progress": False}
_CITIES = np.random.default_rng(0).random((50, 2))
DISTANCES = np.linalg.norm(_CITIES[:, None] - _CITIES, axis=2)
#: The first of Taillard's (1993) flow shops, as [machine, job]. Its optimum is 1278.
DURATIONS = np.array(
    [
        [54, 83, 15, 71, 77, 36, 53, 38, 27, 87, 76, 91, 14, 29, 12, 77, 32, 87, 68, 94],
        [79, 3, 11, 99, 56, 70, 99, 60, 5, 56, 3, 61, 73, 75, 47, 14, 21, 86, 5, 77],
        [16, 89, 49, 15, 89, 45, 60, 23, 57, 64, 7, 1, 63, 41, 63, 47, 26, 75, 77, 40],
        [66, 58, 31, 68, 78, 91, 13, 59, 49, 85, 85, 9, 39, 41, 56, 40, 54, 77, 51, 31],
        [58, 56, 20, 85, 53, 35, 53, 41, 69, 13, 86, 72, 8, 49, 47, 87, 58, 18, 68, 28],
    ],
    float,
)


def tour_length(order: np.ndarray) -> Any:
    return np.sum(DISTANCES[order, np.roll(order, -1)])


def makespan(order: np.ndarray) -> Any:
    free_at = [0.0] * len(DURATIONS)
    for job in order:
        done = 0.0
        for machine in range(len(DURATIONS)):
            done = free_at[machine] = max(done, free_at[machine]) + DURATIONS[machine, job]
    return done


def _table(
    own: list[Contender], peers: dict[str, Contender], evaluations: int, settings: Settings
) -> Iterator[Row]:
    """`peers` is keyed by the module that each needs. Each timing is of one run."""
    keep_to_one_core()
    for contender in own:
        contender.solve(0)  # compiles
    contenders = own + [peers[name] for name in peers if importlib.util.find_spec(name)]
    in_turn(contenders, settings.rounds)
    for each in contenders:
        yield {
            "library": each.name,
            "evaluations": evaluations,
            "seconds": each.seconds_per_evaluation() * evaluations,
            "times_slower": each.times_slower_than(own[0]),
            "mean_value": float(np.mean(each.values)),
            "setup": each.setup,
        }


def _minimizing(name: str, fun: Callable[..., Any], bounds: Any, evaluations: int) -> Contender:
    def solve(turn: int) -> Done:
        result = minimize(fun, bounds, method=name, max_evals=evaluations, seed=turn, **_ONE_CORE)
        return [result.fun], result.nfev

    return Contender(name, solve)


def _with_pymoo(problem: Any, algorithm: Any, evaluations: int, seed: int) -> tuple[Any, int]:
    from pymoo.optimize import minimize as run

    result = run(problem, algorithm, ("n_eval", evaluations), seed=seed)
    return result.F, result.algorithm.evaluator.n_eval


def pareto(settings: Settings) -> Iterator[Row]:
    """One run on ZDT1 with 100 members, on one core by CPU time

    Whole calls, without compilation. The value is the hypervolume up to (1.1, 1.1).
    """
    import moocore

    problem = problems.get("zdt1")
    generations = max(2, int(250 * settings.effort))
    evaluations = _POPULATION * generations

    def volume(values: Any) -> list[float]:
        return [moocore.hypervolume(values, ref=problem.reference)]

    def ours(name: str) -> Contender:
        def solve(turn: int) -> Done:
            front = find_front(problem, method=name, max_evals=evaluations, seed=turn, **_ONE_CORE)
            return volume(front.fun), front.nfev

        return Contender(name, solve)

    def with_pygmo(turn: int) -> Done:
        import pygmo

        members = pygmo.population(pygmo.zdt(1, 30), _POPULATION, seed=turn)
        members = pygmo.algorithm(pygmo.nsga2(generations - 1, seed=turn)).evolve(members)
        return volume(members.get_f()), members.problem.get_fevals()

    def with_pymoo(turn: int) -> Done:
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.problems import get_problem

        values, count = _with_pymoo(get_problem("zdt1"), NSGA2(_POPULATION), evaluations, turn)
        return volume(values), count

    peers = {
        "pygmo": Contender("pygmo", with_pygmo, setup="nsga2, with its C++ objective"),
        "pymoo": Contender("pymoo", with_pymoo, setup="NSGA2, with its vectorised objective"),
    }
    return _table(list(map(ours, ("nsga2_de", "nsga2", "mopso"))), peers, evaluations, settings)


def cmaes(settings: Settings) -> Iterator[Row]:
    """One run on 10-D Rosenbrock, on one core by CPU time

    Whole calls, without compilation. All spend the whole budget.
    """
    evaluations, rosenbrock = int(50_000 * settings.effort), FUNCTIONS["rosenbrock"](10)

    def with_pycma(turn: int) -> Done:
        import cma

        generator, size, count, best = np.random.default_rng(turn), 10, 0, np.inf
        while count < evaluations:
            options = {"bounds": [-5, 5], "popsize": size, "seed": turn + size, "verbose": -9}
            search = cma.CMAEvolutionStrategy(generator.uniform(-5, 5, 10), 2, options)
            while not search.stop() and count < evaluations:
                points = search.ask()
                search.tell(points, rosenbrock.batch(np.array(points), np).tolist())
                count += size
            best, size = min(best, search.best.f), 2 * size
        return [best], count

    names = ("pso", "cmaes", "auto")
    own = [_minimizing(name, rosenbrock.point, [(-5, 5)] * 10, evaluations) for name in names]
    setup = "vectorised, with restarts that double the population"
    return _table(own, {"cma": Contender("pycma", with_pycma, setup=setup)}, evaluations, settings)


def _genetic_orders(fun: Callable[..., Any], size: int, evaluations: int) -> Contender:
    def solve(turn: int) -> Done:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.operators.crossover.ox import OrderCrossover
        from pymoo.operators.mutation.inversion import InversionMutation
        from pymoo.operators.sampling.rnd import PermutationRandomSampling
        from pymoo.problems.functional import FunctionalProblem

        operators = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
        named = dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))
        problem = FunctionalProblem(size, fun, xl=0, xu=size - 1, vtype=int)
        values, count = _with_pymoo(problem, GA(_POPULATION, **named), evaluations, turn)
        return values.tolist(), count

    return Contender("pymoo", solve, setup="GA with order crossover and inversion")


def permutations(settings: Settings) -> Iterator[Row]:
    """One run on a tour of 50 cities and on a flow shop of 20 jobs, on one core by CPU time

    Whole calls, without compilation. The best values are 5.791 and 1278.
    """
    evaluations = int(100_000 * settings.effort)
    for fun, size in ((tour_length, len(DISTANCES)), (makespan, DURATIONS.shape[1])):
        own = [_minimizing("anneal", fun, [Permutation(size)], evaluations)]
        peers = {"pymoo": _genetic_orders(fun, size, evaluations)}
        for row in _table(own, peers, evaluations, settings):
            yield {"library": row["library"], "problem": fun.__name__, **row}
