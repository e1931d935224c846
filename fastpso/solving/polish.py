"""Refines a point with one of SciPy's local methods."""

import contextlib
import math
import time
import warnings
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import optimize

from fastpso.backends.launch import RawResults
from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.service import Service
from fastpso.kernels.swarm import RUNNING, TARGET
from fastpso.objectives.functions import NO_LIMITS, Functions
from fastpso.objectives.python import CarriedStopError, carrying_stop, score_point, violation_of
from fastpso.solving.answers import Answers
from fastpso.solving.metering import Meter
from fastpso.solving.request import Request
from fastpso.solving.surface import Function, Surface
from fastpso.space.box import Space

#: With `max_evals`, this share of each run's evaluations is held back for polishing.
RESERVED_SHARE = 0.1
# A local method that stops early often gets further when it starts afresh from its best point.
_ROUNDS = 6
# The least gains for which SciPy's method goes on and for which another round starts, by the bytes
# of a float. They are shares of the function's local variation, so its unit does not matter.
_LEAST_GAIN = {4: 1e-7, 8: 1e-14}
_WORTH_A_ROUND = {4: 1e-5, 8: 1e-10}
# A variable's scale is this share of its range. Alternate rounds use its value instead, if that is
# `_FAR_LESS` than the scale but not `_NEGLIGIBLE`.
_SHARE_OF_RANGE = 0.1
_FAR_LESS, _NEGLIGIBLE = 1e-2, 1e-14


class _OutOfBudgetError(Exception):
    pass


class _StandstillError(Exception):
    pass


class _StandstillAlarm:
    """Stops SLSQP once its steps are too short to change any coordinate."""

    def __init__(self, point: Function) -> None:
        self._point = point
        self._recent: deque[bytes] = deque(maxlen=3)

    def __call__(self, v: np.ndarray) -> None:
        here = self._point(v).tobytes()
        if self._recent.count(here) == self._recent.maxlen:
            raise _StandstillError
        self._recent.append(here)


@dataclass(eq=False)
class Polisher:
    """Moves only the real variables of `x`, which stays the best point by the feasibility rules.

    `value` has the minimising sign. `gradient(x)` is that of the function, if it is known.
    """

    space: Space
    functions: Functions
    tolerances: np.ndarray
    x: np.ndarray
    value: float
    violation: float
    sign: float = 1.0
    budget: float = math.inf
    deadline: float = math.inf
    gradient: Function | None = None
    #: If given, it makes all evaluations, as those of run `row`.
    service: Service | None = None
    row: int = 0
    evaluations: int = field(init=False, default=0)
    #: The gradient at the local method's last step, with 0 for the variables held.
    slope: np.ndarray | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self._meter = self.service and Meter(self.service, carrying_stop()(self._pay))
        # SciPy would take a StopIteration from the user's functions for the end of its own loop.
        functions = self.functions
        limits = tuple(
            c if c.is_linear else replace(c, fun=carrying_stop()(c.fun))
            for c in functions.constraints
        )
        self.functions = replace(functions, fun=carrying_stop()(functions.fun), constraints=limits)

    def run(self) -> None:
        passed_over = self.functions.feasible_only and 0 < self.violation < math.inf
        if not self.space.free.any() or not (math.isfinite(self.value) or passed_over):
            return
        with contextlib.suppress(_OutOfBudgetError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="scipy")
            try:
                if self._meter:
                    self.functions = self._meter.functions(self.x)
                return self._make_rounds()
            except CarriedStopError as carrier:
                stop = carrier.original()
            raise stop

    def _make_rounds(self) -> None:
        """Alternate between two scalings, since a value near 0 may or may not show its scale."""
        free, idle = self.space.free, 0
        wide = _SHARE_OF_RANGE * (self.space.high - self.space.low)[free].astype(float)
        for done in range(_ROUNDS):
            self._check_budget()
            violation, value = self.violation, self.value
            own = np.abs(self.x[free])
            small = (_NEGLIGIBLE * wide < own) & (own < _FAR_LESS * wide)
            scales = np.where(small, own, wide) if done % 2 else wide
            surface = Surface(
                self.space, self.functions, self.x, scales, self._evaluate, self._check_budget
            )
            if not math.isfinite(surface.first):
                return
            surface.measure(central=done > 0)
            self._descend(surface)
            enough = _WORTH_A_ROUND[self.x.itemsize] * surface.variation
            idle = idle + 1 if self.violation == violation and value - self.value <= enough else 0
            if idle > small.any():
                return

    def _descend(self, surface: Surface) -> None:
        """Run SciPy's method, with the coordinates and the values both scaled to about 1."""
        patch, lengths, variation = surface.patch, surface.lengths, surface.variation

        def place(v: np.ndarray) -> np.ndarray:
            return np.asarray(surface.start + lengths * v)

        def height(v: np.ndarray) -> float:
            return (surface.value(place(v)) - surface.first) / variation

        def slope(v: np.ndarray) -> np.ndarray:
            if self.gradient is None:
                found = surface.gradient(place(v))
            else:
                given = np.ravel(carrying_stop()(self.gradient)(patch.point(place(v))))
                found = self.sign * given[patch.free] * patch.unit
            self.slope = np.zeros(self.space.dims)
            self.slope[patch.free] = self.sign * found / patch.unit
            return np.asarray(found / variation * lengths)

        least_gain = _LEAST_GAIN[self.x.itemsize]
        settings: dict[str, Any] = {
            "method": "L-BFGS-B",
            "options": {"ftol": least_gain * min(abs(surface.first) / variation, 1), "gtol": 0},
        }
        if self.functions.constraints:

            def jacobian(v: np.ndarray) -> np.ndarray:
                return np.asarray(surface.jacobian(place(v)) * lengths)

            sizes = np.linalg.norm(jacobian(patch.zero), axis=1)
            sizes = np.where((sizes > 0) & (sizes < np.inf), sizes, 1)
            limits = {
                "type": "ineq",
                "fun": lambda v: patch.slack(place(v)) / sizes,
                "jac": lambda v: jacobian(v) / sizes[:, None],
            }
            if self.functions.feasible_only:  # gradients are inexact at an active constraint
                least_gain *= 10
            settings = {"method": "SLSQP", "constraints": limits, "options": {"ftol": least_gain}}
        bounds = (patch.bounds - surface.start[:, None]) / lengths[:, None]
        alarm = _StandstillAlarm(lambda v: patch.point(place(v)))
        with contextlib.suppress(_StandstillError):
            optimize.minimize(
                height, patch.zero, jac=slope, bounds=bounds, callback=alarm, **settings
            )

    def _check_budget(self) -> None:
        if self.evaluations >= self.budget or time.monotonic() >= self.deadline:
            raise _OutOfBudgetError

    def _evaluate(self, x: np.ndarray) -> float:
        if self._meter:
            return self.sign * float(self._meter(x).scores[0])
        self._check_budget()
        self.evaluations += 1
        return self._note(x, score_point(self.functions, x))

    def _pay(self, x: np.ndarray) -> Evaluation:
        assert self.service
        self._check_budget()
        found = self.service.evaluate(x, self.row, lambda: time.monotonic() >= self.deadline)
        if found is None:
            raise _OutOfBudgetError
        self.evaluations += 1
        self._note(x, found.scores)
        return found

    def _note(self, x: np.ndarray, scores: np.ndarray) -> float:
        value = self.sign * float(scores[0])
        violation = violation_of(scores, self.tolerances)
        if math.isfinite(value) and (violation, value) < (self.violation, self.value):
            self.x, self.value, self.violation = x, value, violation
        return value


def polish(
    request: Request,
    raw: RawResults,
    tolerances: np.ndarray,
    max_evals: int | None,
    deadline: float = math.inf,
    gradient: Function | None = None,
    best: Answers | None = None,
    service: Service | None = None,
) -> Polisher:
    """Improve `best` and its run in place, if possible. The evaluations count as that run's."""
    best = best or Answers.of(raw, request.runs)
    row = int(best.row[0])
    start = (best.x[0].copy(), float(best.value[0]), float(best.violation[0]))
    budget = math.inf if max_evals is None else max_evals - raw.evaluations[row]
    problem = request.space, request.functions, tolerances
    # Otherwise a constraint that is a function of its own can be called without the objective.
    if service and not service.is_careful and request.functions.outcome == NO_LIMITS:
        service = None
    polisher = Polisher(*problem, *start, request.sign, budget, deadline, gradient, service, row)
    try:
        polisher.run()
    finally:
        best.x[0], best.value[0], best.violation[0] = polisher.x, polisher.value, polisher.violation
        best.feasible |= polisher.violation == 0
        raw.evaluations[row] += polisher.evaluations
        if service:
            service.ledger.count_failures(raw)
        target = request.budget.target
        if target is not None and polisher.value <= request.sign * target and best.feasible[0]:
            best.status[0] = TARGET
        elif time.monotonic() >= deadline:
            best.status[0], raw.stopped_by = RUNNING, "time"
        best.write_to(raw)
    return polisher
