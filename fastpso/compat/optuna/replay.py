"""A swarm as a function of a study's trials: trial n is the n-th candidate of the run.

Nothing is stored beside the trials, and their numbers are unique, so threads, processes and a
reloaded study all arrive at the same swarm without speaking to each other.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from fastpso.compat.optuna.axes import Axis
from fastpso.methods.base import Method
from fastpso.solving.options import Budget, Search
from fastpso.solving.request import make_request
from fastpso.solving.stepped import SteppedRun, outside_functions
from fastpso.space.box import parse_bounds


class Replay:
    def __init__(
        self,
        distributions: dict[str, Any],
        constrained: bool,
        sign: float,
        method: Method,
        particles: int | None,
        n_trials: int | None,
        seed: int,
    ) -> None:
        self._distributions = distributions
        self._axes = {name: Axis(each) for name, each in distributions.items()}
        space = parse_bounds([axis.bounds for axis in self._axes.values()], np.dtype(float))
        functions, budget = outside_functions(constrained), Budget(max_evals=n_trials)
        search = Search(method, particles, seed=seed)
        self._request = make_request(space, functions, search, budget, maximize=sign < 0)
        self._rewind()

    def _rewind(self) -> None:
        self._run = SteppedRun(self._request)
        self._proposals = self._run.candidates().tolist()
        #: Trials that the swarm moved on without, as if they had failed.
        self._awaited: list[int] = []

    def proposal(self, trials: Sequence[FrozenTrial], number: int) -> dict[str, Any]:
        """`trials` are all of the study's, by number."""
        if any(trials[late].state == TrialState.COMPLETE for late in self._awaited):
            self._rewind()
        while number >= len(self._proposals):
            self._step(trials[len(self._proposals) - self._run.count : len(self._proposals)])
        coordinates = zip(self._axes.items(), self._proposals[number], strict=True)
        return {name: axis.value(coordinate) for (name, axis), coordinate in coordinates}

    def _step(self, trials: Sequence[FrozenTrial]) -> None:
        self._awaited += [trial.number for trial in trials if not trial.state.is_finished()]
        moves = np.array([self._departures(trial) for trial in trials])
        if not np.isnan(moves).all():
            self._run.move_candidates(moves)
        values = np.array([trial.value if self._counts(trial) else math.nan for trial in trials])
        if self._request.functions.constraints:
            excess = [[sum(max(g, 0.0) for g in limits(trial))] for trial in trials]
            self._run.tell(values, np.array(excess), np.empty((len(trials), 0)))
        else:
            self._run.tell(values)
        if self._run.done:
            request = self._run.request
            start = request.space.encode(self._run.raw.x)
            self._run = SteppedRun(request.changed(first_run=request.first_run + 1, x0=start))
        self._proposals += self._run.candidates().tolist()

    def _counts(self, trial: FrozenTrial) -> bool:
        return trial.state == TrialState.COMPLETE and all(
            trial.distributions.get(name) == each for name, each in self._distributions.items()
        )

    def _departures(self, trial: FrozenTrial) -> list[float]:
        """The coordinates in which a trial (an enqueued one, say) differs from the proposal."""
        if not self._counts(trial):
            return [math.nan] * len(self._axes)
        proposed = zip(self._axes.items(), self._proposals[trial.number], strict=True)
        return [
            math.nan
            if axis.value(at) == trial.params[name]
            else axis.coordinate(trial.params[name])
            for (name, axis), at in proposed
        ]


def limits(trial: FrozenTrial) -> list[float]:
    """The values from `set_constraint`, which Optuna has had since version 5."""
    return list(getattr(trial, "constraints", {}).values())
