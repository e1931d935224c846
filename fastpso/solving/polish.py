"""Refines a point with one of SciPy's local methods."""

import contextlib
import math
import time
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from fastpso.backends.job import Outcome
from fastpso.kernels.run import TARGET
from fastpso.objectives.model import Model
from fastpso.objectives.python import score_point, violation_of
from fastpso.solving.patch import Patch
from fastpso.solving.task import Task
from fastpso.space import Space

#: With `max_evals`, this share of each run's evaluations is held back for polishing.
RESERVED_SHARE = 0.1
# A local method that stops early often gets further when it starts afresh from its best point.
_ROUNDS = 4
# By the bytes of a number: the relative gains at which a method, and the rounds, stop.
_LEAST_GAIN = {4: 1e-7, 8: 1e-14}
_WORTH_A_ROUND = {4: 1e-4, 8: 1e-9}


class _OutOfBudgetError(Exception):
    pass


class _StandstillAlarm:
    """SLSQP would spend its remaining iterations on steps too short to change a coordinate."""

    def __init__(self, patch: Patch) -> None:
        self._patch = patch
        self._recent: deque[bytes] = deque(maxlen=3)

    def __call__(self, u: np.ndarray) -> None:
        here = self._patch.point(u).tobytes()
        if self._recent.count(here) == self._recent.maxlen:
            raise StopIteration
        self._recent.append(here)


@dataclass(eq=False)
class Polisher:
    """Moves only the real variables of `x`, which stays the best point by the feasibility rules.

    `value` has the minimising sign. `gradient(x)` is that of the function, if it is known.
    """

    space: Space
    model: Model
    tolerances: np.ndarray
    x: np.ndarray
    value: float
    violation: float
    sign: float = 1.0
    budget: float = math.inf
    deadline: float = math.inf
    gradient: Callable[[np.ndarray], Any] | None = None
    evaluations: int = field(init=False, default=0)

    def run(self) -> None:
        passed_over = self.model.feasible_only and 0 < self.violation < math.inf
        if not self.space.free.any() or not (math.isfinite(self.value) or passed_over):
            return
        with contextlib.suppress(_OutOfBudgetError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="scipy")
            for _ in range(_ROUNDS):
                violation, value = self.violation, self.value
                self._descend(Patch(self.space, self.model, self.x))
                enough = _WORTH_A_ROUND[self.x.itemsize] * max(abs(self.value), 1)
                if self.violation == violation and value - self.value <= enough:
                    break

    def _descend(self, patch: Patch) -> None:
        self._check_budget()
        guarded = self.model.feasible_only and bool(self.model.constraints)
        inside = patch.interior() if guarded else None
        start = patch.zero if inside is None or patch.inequalities_hold(patch.zero) else inside
        first = self._evaluate(patch.point(start))
        if not math.isfinite(first):
            return
        size = abs(first) if self.model.constraints and abs(first) > 1 else 1.0

        def height(u: np.ndarray) -> float:
            if np.array_equal(u, start):
                return first / size
            if inside is None or patch.inequalities_hold(u):
                found = self._evaluate(patch.point(u))
            else:
                found = self._extrapolate(patch, u, inside)
            # A line search backs away from a high value, but gives up at an infinite one.
            return (found if math.isfinite(found) else first + abs(first) + 1) / size

        options = {"ftol": _LEAST_GAIN[self.x.itemsize], "eps": patch.step}
        settings: dict[str, Any] = {"method": "L-BFGS-B", "options": {**options, "gtol": 1e-12}}
        if self.model.constraints:
            constraint = {"type": "ineq", "fun": patch.slack}
            settings = {"method": "SLSQP", "constraints": constraint, "options": options}
        if self.x.itemsize == 4:
            settings["jac"] = lambda u: patch.central_differences(height, u)
        if (gradient := self.gradient) is not None:
            scale = self.sign * patch.unit / size
            settings["jac"] = lambda u: np.ravel(gradient(patch.point(u)))[patch.free] * scale
        with contextlib.suppress(StopIteration):
            optimize.minimize(
                height, start, bounds=patch.bounds, callback=_StandstillAlarm(patch), **settings
            )

    def _extrapolate(self, patch: Patch, u: np.ndarray, inside: np.ndarray) -> float:
        """The value at a point where the function must not be called, from two where it may.

        SLSQP steps over the inequalities, and needs the function to go on smoothly there.
        """
        self._check_budget()
        edge = patch.crossing(u, inside)
        beyond = min(2 * edge, 1.0)
        near, far = (u + share * (inside - u) for share in (edge, beyond))
        if not (edge < beyond and patch.inequalities_hold(near) and patch.inequalities_hold(far)):
            return math.inf
        value = self._evaluate(patch.point(near))
        return value + (value - self._evaluate(patch.point(far))) * edge / (beyond - edge)

    def _check_budget(self) -> None:
        if self.evaluations >= self.budget or time.monotonic() >= self.deadline:
            raise _OutOfBudgetError

    def _evaluate(self, x: np.ndarray) -> float:
        self._check_budget()
        self.evaluations += 1
        scores = score_point(self.model, x)
        value = self.sign * float(scores[0])
        violation = violation_of(scores, self.tolerances)
        if math.isfinite(value) and (violation, value) < (self.violation, self.value):
            self.x, self.value, self.violation = x, value, violation
        return value


def polish(
    task: Task,
    outcome: Outcome,
    tolerances: np.ndarray,
    max_evals: int | None,
    deadline: float = math.inf,
    gradient: Callable[[np.ndarray], Any] | None = None,
) -> None:
    """Improve the best row in place if possible. The evaluations count as that run's."""
    row = outcome.best_row()
    best = (outcome.x[row].copy(), float(outcome.value[row]), float(outcome.violation[row]))
    budget = math.inf if max_evals is None else max_evals - outcome.evaluations[row]
    polisher = Polisher(
        task.space, task.model, tolerances, *best, task.sign, budget, deadline, gradient
    )
    try:
        polisher.run()
    finally:
        outcome.x[row], outcome.value[row] = polisher.x, polisher.value
        outcome.violation[row] = polisher.violation
        outcome.evaluations[row] += polisher.evaluations
        target = task.budget.target
        if target is not None and polisher.violation == 0 and polisher.value <= task.sign * target:
            outcome.status[row] = TARGET
