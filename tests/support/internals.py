"""Ways into the engine's inside that several test files need."""

import numpy as np

from fastpso.backends.cpu.batches import Exchange
from fastpso.backends.cpu.probe import Probe
from fastpso.backends.launch import RawResults
from fastpso.frontend import trace
from fastpso.objectives.python import python_evaluator
from fastpso.solving import request as requests
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import parse_problem


def sphere(x):
    return np.sum(x**2)


def rastrigin(x):
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10)


def make_request(fun, bounds, method="pso", particles=None, seed=1, max_iter=100, **problem):
    space, functions = parse_problem(fun, bounds, ProblemOptions(**problem))
    search = Search(method, particles, seed=seed)
    return requests.make_request(space, functions, search, Budget(max_iter))


def compiled_scores(fun, points, **problem):
    """What the traced function gives at each point, with no audit in between."""
    finite = np.where(np.isfinite(points), points, 0)
    limit = min(float(np.abs(finite).max()), float(np.finfo(points.dtype).max) / 32)
    request = make_request(fun, [(-limit, limit)] * points.shape[1], dtype=points.dtype, **problem)
    return Probe(request.launch(trace(request.functions, request.space)), len(points)).scores(
        points
    )


class Stepper:
    """One unconstrained run, taken a step at a time, with its state open to reading."""

    def __init__(self, bounds, method, particles=None, seed=1, max_iter=100):
        request = make_request(sphere, bounds, method, particles, seed, max_iter)
        launch = request.launch(python_evaluator(None, np.empty(0)))
        self.raw = RawResults.blank(launch)
        self._run = Exchange(launch, self.raw, range(1))
        self._run.propose()
        self.read = self._run.states.read

    def ask(self):
        return self._run.points[0, : self._run.counts[0]].copy()

    def tell(self, values):
        self._run.scores[0, : len(values), 0] = values
        self._run.absorb()
