"""`SwarmSampler`."""

import threading
import zlib
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.search_space import IntersectionSearchSpace
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from fastpso.asktell import settings
from fastpso.common import checks
from fastpso.compat.optuna.axes import Axis
from fastpso.compat.optuna.follower import Follower
from fastpso.compat.optuna.replay import Replay, limits
from fastpso.methods.base import MOST_PARTICLES, Method, as_method
from fastpso.methods.surrogate import Surrogate
from fastpso.solving.options import parse_seed


class SwarmSampler(BaseSampler):
    """Moves the parameters that all completed trials share as a swarm, and draws others at random.

    Args:
        method: a name from `methods.names()`, or an object such as `methods.PSO(w=0.6)`.
            "surrogate" needs the fewest trials, and uses neither `particles` nor `n_trials`.
        particles: the size of the population. None is the method's own default, which suits
            thousands of trials.
        n_trials: the planned number of trials, over which a method's schedules run.
        seed: with the same one, the swarm of a reloaded study goes on as if it had never stopped.
    """

    # Pickles record this, and so outlive a move of this file.
    __module__ = "fastpso.compat.optuna"

    def __init__(
        self,
        method: str | Method = "pso",
        *,
        particles: int | None = 12,
        n_trials: int | None = None,
        seed: int | None = None,
    ) -> None:
        self._method = as_method(method)
        if particles is not None:
            particles = checks.integer(
                "particles", particles, self._method.least_particles, MOST_PARTICLES
            )
        self._particles = particles
        self._n_trials = None if n_trials is None else checks.integer("n_trials", n_trials, 1)
        self._seed = parse_seed(seed)
        self._lock = threading.Lock()
        self._study: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return settings.pack(
            self._method, particles=self._particles, n_trials=self._n_trials, seed=self._seed
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        SwarmSampler.__init__(self, **settings.unpack(state))

    def _attend(self, study: Study) -> list[FrozenTrial]:
        """All trials. Whatever is kept between calls can be worked out again from them."""
        _refuse_many_objectives(study)
        # Under Hyperband, the public `get_trials` gives only one bracket's.
        trials = study._get_trials(deepcopy=False)
        identity = (study.study_name, trials[0].datetime_start if trials else None)
        if identity != self._study:
            self._study = identity
            self._constrained = False
            self._settled = 0  # the trials below this have finished, and have been looked at
            self._shared = IntersectionSearchSpace()
            self._replay: tuple[Any, Replay | Follower] | None = None
        return trials

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            self._attend(study)
            shared = self._shared.calculate(study)
        return {name: each for name, each in shared.items() if not each.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            trials = self._attend(study)
            if not search_space:
                return {}
            self._constrained = self._constrained or any(map(limits, trials[self._settled :]))
            while self._settled < len(trials) and trials[self._settled].state.is_finished():
                self._settled += 1
            sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
            problem = (dict(search_space), self._constrained, sign)
            if self._replay is None or self._replay[0] != problem:
                self._replay = problem, self._new_search(dict(search_space), sign)
            return self._replay[1].proposal(trials, trial.number)

    def _new_search(self, distributions: dict[str, Any], sign: float) -> Replay | Follower:
        if isinstance(self._method, Surrogate):
            return Follower(distributions, sign, self._method, self._seed)
        search = (self._method, self._particles, self._n_trials, self._seed)
        return Replay(distributions, self._constrained, sign, *search)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        _refuse_many_objectives(study)
        key = (self._seed, trial.number, zlib.crc32(param_name.encode()))
        return Axis(param_distribution).draw(np.random.default_rng(key))


def _refuse_many_objectives(study: Study) -> None:
    if len(study.directions) > 1:
        raise ValueError(
            f"the study has {len(study.directions)} objectives, and SwarmSampler takes only one"
        )
