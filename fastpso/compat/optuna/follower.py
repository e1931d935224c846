"""A surrogate that follows a study's trials, whichever process or sampler made them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from fastpso.compat.optuna.axes import Axis
from fastpso.methods.surrogate import Surrogate
from fastpso.space.box import parse_bounds
from fastpso.surrogate.search import SurrogateSearch


class Follower:
    """Trials that failed or were pruned count as failed points, and running ones as out."""

    def __init__(
        self, distributions: dict[str, Any], sign: float, method: Surrogate, seed: int
    ) -> None:
        self._distributions, self._sign = distributions, sign
        self._method, self._seed = method, seed
        self._axes = {name: Axis(each) for name, each in distributions.items()}
        bounds = [axis.modelled_bounds for axis in self._axes.values()]
        self._space = parse_bounds(bounds, np.dtype(float))
        self._places = self._space.x_of(np.arange(self._space.dims))
        self._start([])

    def _start(self, constraints: list[str]) -> None:
        self._search = SurrogateSearch(
            self._space, (self._seed,), self._sign, step=self._method.step
        )
        self._constraints = constraints
        #: The points that are out, by trial, and the trials that have been told.
        self._out: dict[int, np.ndarray] = {}
        self._told: set[int] = set()

    def proposal(self, trials: Sequence[FrozenTrial], number: int) -> dict[str, Any]:
        """Once every point of a discrete space has been tried, a random one."""
        news = [trial for trial in trials if trial.number not in self._told]
        names = {name for trial in news for name in getattr(trial, "constraints", ())}
        if not names.issubset(self._constraints):
            self._start(sorted(names.union(self._constraints)))
            news = list(trials)
        self._tell([trial for trial in news if trial.state.is_finished()])
        for trial in news:
            if trial.state == TrialState.RUNNING and trial.number not in self._out:
                if (point := self._point(trial)) is not None:
                    self._search.reserve(point)
                    self._out[trial.number] = point
        if not len(points := self._search.ask(1)):
            rng = np.random.default_rng([self._seed, number])
            return self._params(self._space.sample(1, rng)[0])
        self._out[number] = points[0]
        return self._params(points[0])

    def _params(self, point: np.ndarray) -> dict[str, Any]:
        coordinates = zip(self._axes.items(), point[self._places].tolist(), strict=True)
        return {name: axis.value(coordinate) for (name, axis), coordinate in coordinates}

    def _point(self, trial: FrozenTrial) -> np.ndarray | None:
        """None if the trial lacks some of the parameters."""
        if any(trial.distributions.get(name) != each for name, each in self._distributions.items()):
            return None
        point = np.zeros(self._space.dims)
        point[self._places] = [
            axis.coordinate(trial.params[name]) for name, axis in self._axes.items()
        ]
        return point

    def _tell(self, trials: list[FrozenTrial]) -> None:
        rows = []
        for trial in trials:
            self._told.add(trial.number)
            point, asked = self._point(trial), self._out.pop(trial.number, None)
            if asked is not None:
                if self._params(asked).items() <= trial.params.items():
                    point = asked
                else:  # it was enqueued, or ended before it had taken all of its parameters
                    self._search.withdraw(asked)
            if point is not None:
                value = trial.value if trial.state == TrialState.COMPLETE else math.nan
                given = getattr(trial, "constraints", {})
                rows.append(
                    (point, value, [given.get(name, math.nan) for name in self._constraints])
                )
        if rows:
            points, values, limits = map(np.array, zip(*rows, strict=True))
            excess = np.fmax(limits, 0).sum(axis=1)
            self._search.tell(points, np.column_stack([values, excess]), limits)
