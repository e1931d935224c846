"""Any method as a user-defined algorithm of pygmo, which this module does not need to import."""

import copy
from typing import Any

import numpy as np

from fastpso.asktell import settings
from fastpso.common import checks
from fastpso.methods.base import Conditions, Method, as_method, make_plan
from fastpso.objectives.constraints import DEFAULT_TOLERANCE
from fastpso.solving.options import Budget, parse_seed
from fastpso.solving.request import Request
from fastpso.solving.stepped import SteppedRun, outside_functions
from fastpso.space.box import Integer, parse_bounds

__all__ = ["Algorithm"]


class Algorithm:
    """Use `pygmo.algorithm(Algorithm(gen=100))` in place of `pygmo.algorithm(pygmo.pso(gen=100))`.

    Args:
        gen: the iterations of each `evolve`.
        method: a name from `methods.names()`, or an object such as `methods.PSO(w=0.6)`.
        seed: makes the whole series of `evolve` calls repeatable.
    """

    def __init__(
        self, gen: int = 1, method: str | Method = "pso", *, seed: int | None = None
    ) -> None:
        self._generations = checks.integer("gen", gen)
        self._method = as_method(method)
        if self._method.on_host:
            raise ValueError(
                f"method {self._method.name!r} has no population to evolve: use fastpso.minimize"
            )
        self.set_seed(seed)

    def __getstate__(self) -> dict[str, Any]:
        return settings.pack(
            self._method, gen=self._generations, seed=self._seed, evolved=self._evolved
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        given = settings.unpack(state)
        Algorithm.__init__(self, given["gen"], given["method"], seed=given["seed"])
        self._evolved = given["evolved"]

    def set_seed(self, seed: int | None) -> None:
        self._seed = parse_seed(seed)
        self._evolved = 0

    def get_name(self) -> str:
        return f"fastpso: {self._method.name}"

    def get_extra_info(self) -> str:
        return f"\tGenerations: {self._generations}\n\tMethod: {self._method}\n\tSeed: {self._seed}"

    def evolve(self, pop: Any) -> Any:
        """A new population, of the method's members or personal bests after `gen` iterations."""
        _refuse_unsupported(pop)
        pop = copy.deepcopy(pop)
        problem = _Problem(pop.problem)
        conditions = Conditions(problem.constrained, max_iter=self._generations)
        plan = make_plan(self._method, len(pop), problem.space, conditions)
        if not self._generations:
            return pop
        x, fitness = pop.get_x(), pop.get_f()
        places = np.sort(problem.ranking(fitness)[: plan.starting_size])
        request = Request(
            problem.space,
            outside_functions(problem.constrained),
            [plan],
            Budget(self._generations),
            self._seed,
            first_run=self._evolved,
            x0=x[places].clip(problem.space.low, problem.space.high),
        )
        self._evolved += 1
        run = SteppedRun(request, problem.equality_tolerances)
        problem.remember(x, fitness)
        run.tell(*problem.scores(problem.recall(run.candidates())))
        while not run.done:
            if len(problem.known) > 50 * plan.slots:
                problem.forget_all_but(_survivors(run))
            run.tell(*problem.scores(problem.evaluate(run.candidates())))
        _write_back(pop, problem, _survivors(run))
        return pop


def _refuse_unsupported(pop: Any) -> None:
    problem = pop.problem
    if problem.get_nobj() > 1:
        raise ValueError(
            f"{problem.get_name()} has {problem.get_nobj()} objectives, and fastpso takes only one"
        )
    if problem.is_stochastic():
        raise ValueError(f"{problem.get_name()} is stochastic, which fastpso does not support")
    if not len(pop):
        raise ValueError("the population is empty: give it at least one individual")


def _survivors(run: SteppedRun) -> np.ndarray:
    """The best point of the run, then the members."""
    return np.vstack([run.raw.x, run.members()])


def _write_back(pop: Any, problem: "_Problem", survivors: np.ndarray) -> None:
    """The population keeps its size, and gets the best point even if the method dropped it."""
    best, x = survivors[0], survivors[1:]
    if len(x) < len(pop):
        others = pop.get_x()[problem.ranking(pop.get_f())]
        problem.remember(pop.get_x(), pop.get_f())
        x = np.vstack([x, others[: len(pop) - len(x)]])
    x = x[np.sort(problem.ranking(problem.recall(x))[: len(pop)])]
    if not (x == best).all(axis=1).any():
        x[problem.ranking(problem.recall(x))[-1]] = best
    for i, (point, fitness) in enumerate(zip(x, problem.recall(x), strict=True)):
        pop.set_xf(i, point, fitness)


class _Problem:
    """A pygmo problem in fastpso's terms. It remembers full fitness vectors, which pygmo needs."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        low, high = problem.get_bounds()
        pairs, reals = list(zip(low.tolist(), high.tolist(), strict=True)), problem.get_ncx()
        integers = [Integer(*pair) for pair in pairs[reals:]]
        self.space = parse_bounds(pairs[:reals] + integers, np.dtype(float))
        self.constrained = problem.get_nc() > 0
        self._equalities, self._batch = problem.get_nec(), problem.has_batch_fitness()
        given, self._allowances = np.split(problem.c_tol, [self._equalities])
        self.equality_tolerances = np.where(given > 0, given, DEFAULT_TOLERANCE)
        self.known: dict[bytes, np.ndarray] = {}

    def evaluate(self, points: np.ndarray) -> np.ndarray:
        if self._batch:
            fitness = self._problem.batch_fitness(points.ravel()).reshape(len(points), -1)
        else:
            fitness = np.array([self._problem.fitness(x) for x in points])
        self.remember(points, fitness)
        return fitness

    def remember(self, points: np.ndarray, fitness: np.ndarray) -> None:
        self.known.update(zip(_keys(points), fitness, strict=True))

    def recall(self, points: np.ndarray) -> np.ndarray:
        keys = _keys(points)
        if new := [k for k, key in enumerate(keys) if key not in self.known]:
            self.evaluate(points[new])
        return np.array([self.known[key] for key in keys])

    def forget_all_but(self, points: np.ndarray) -> None:
        self.known = {key: self.known[key] for key in _keys(points) if key in self.known}

    def scores(self, fitness: np.ndarray) -> tuple[np.ndarray, ...]:
        """The values, then any inequalities and equalities."""
        if not self.constrained:
            return (fitness[:, 0],)
        equalities, inequalities = np.split(fitness[:, 1:], [self._equalities], axis=1)
        return fitness[:, 0], inequalities - self._allowances, equalities

    def ranking(self, fitness: np.ndarray) -> np.ndarray:
        """Best first, by the feasibility rules."""
        if not self.constrained:
            return np.argsort(fitness[:, 0], kind="stable")
        values, inequalities, equalities = self.scores(fitness)
        gaps = np.hstack([inequalities, np.abs(equalities) - self.equality_tolerances])
        return np.lexsort((values, np.maximum(gaps, 0).sum(axis=1)))


def _keys(points: np.ndarray) -> list[bytes]:
    return [x.tobytes() for x in points + 0.0]  # the sum turns -0.0 into 0.0
