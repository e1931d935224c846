"""Makes the points that a compiled call returns hold up under the user's own functions."""

import contextlib
import dataclasses
import math
import time
from typing import NamedTuple

import numpy as np

from fastpso.backends.launch import Launch, RawResults
from fastpso.kernels.swarm import CONVERGED, TARGET
from fastpso.objectives.functions import Functions
from fastpso.objectives.python import Context
from fastpso.solving import agreement, probes
from fastpso.solving.answers import Answers
from fastpso.solving.audit import Audit, context_of
from fastpso.solving.objections import Doubt, Objection
from fastpso.solving.patch import Patch
from fastpso.solving.request import Request
from fastpso.solving.standing import minimised, with_signs

_NUDGES = 6
# A replaced solver's best point is refined with the user's function if their values differ by this
# share. The gain goes as the square of it.
_WORTH_FINISHING = 1e-3
_CALLS_PER_VARIABLE = 40
# The share of a time limit that finishing may add to it.
_OVERTIME = 0.1


class _Point(NamedTuple):
    x: np.ndarray
    value: float
    violation: float


class Settler:
    """Its methods return an objection if the runs must be made again, and None otherwise."""

    def __init__(self, request: Request, launch: Launch, audit: Audit) -> None:
        self._request, self._launch, self._audit = request, launch, audit
        self._space = request.space.linear()
        #: Not 0 if compiled code only approximates the functions, as with a replaced ODE solver.
        self._tolerance = launch.evaluator.traits.tolerance
        self._deadline = math.inf
        target = request.budget.target
        self._target = math.nan if target is None else request.sign * target
        self.answers: Answers | None = None
        #: For several objectives, the members that make the front, with NaN in the other slots.
        self.population: np.ndarray | None = None
        #: Whether the results are true as they stand, even if another search might better them.
        self.is_done = False

    def settle(self, raw: RawResults, max_time: float | None) -> Objection | None:
        """Set `answers` or `population`. Runs keep their compiled scores, unless approximate."""
        if self._request.functions.objectives > 1:
            return self._settle_fronts(raw)
        self._deadline = time.monotonic() + _OVERTIME * (max_time or math.inf)
        compiled, seemed_feasible = raw.value.copy(), raw.violation == 0
        if self._tolerance and (objection := self._correct_all_runs(raw)):
            return objection
        answers = Answers.of(raw, self._request.runs, checked=False)
        # Only the search can mend these, but the other answers are still wanted meanwhile.
        unmet = None
        for k in probes.cases_to_check(self._request, self._launch, raw, answers):
            row = int(answers.row[k])
            if objection := self._audit.check_row(raw, row):
                return objection
            point, context = self._own_point(raw, row), context_of(self._request, raw, row)
            was_feasible, claimed = raw.violation[row] == 0, raw.status[row] == TARGET
            if self._tolerance and not self._reaches(point):
                point = self._finished(point, context, compiled[row], raw.evaluations[row])
                if compiled[row] <= self._target and not self._reaches(point):
                    unmet = unmet or Objection(Doubt.ENDED_EARLY)
                if seemed_feasible[row] and point.violation > 0:
                    unmet = Objection(Doubt.FLATTERS)
            elif (was_feasible and point.violation > 0) or (claimed and not self._reaches(point)):
                if (mended := self._mended(point.x, context, compiled[row], claimed)) is None:
                    unmet = Objection(Doubt.FLATTERS)
                point = mended or point
            is_excused = was_feasible and math.isfinite(point.value + point.violation)
            feasible = point.violation == 0 or is_excused
            answers.x[k], answers.value[k], answers.violation[k] = point
            answers.status[k] = self._status(raw.status[row], point.value, feasible)
            answers.feasible[k], answers.checked[k] = feasible, True
        if self._tolerance:
            answers.write_to(raw)
        self.answers, self.is_done = answers, True
        return unmet

    def score_only(self, raw: RawResults) -> Answers:
        """The best point's own scores with no repairs, for a call that was cut short."""
        answers = Answers.of(raw, self._request.runs, checked=False)
        if len(answers.row) == 1 and raw.evaluations[row := int(answers.row[0])]:
            self._audit.forget()
            with contextlib.suppress(Exception):
                _, value, violation = self._own_point(raw, row)
                answers.value[0], answers.violation[0] = value, violation
                answers.feasible[0] = violation == 0
                answers.status[0] = self._status(raw.status[row], value, answers.feasible[0])
                answers.checked[0] = True
        return answers

    def _own_point(self, raw: RawResults, row: int) -> _Point:
        value, violation = self._audit.standing(self._audit.own_scores(raw, row))
        noisy = self._request.functions.noise
        return _Point(raw.x[row].copy(), float(raw.value[row]) if noisy else value, violation)

    def _reaches(self, point: _Point) -> bool:
        return point.violation == 0 and point.value <= self._target

    def _status(self, status: int, value: float, feasible: bool) -> int:
        if feasible and value <= self._target:
            return TARGET
        return CONVERGED if status == TARGET else status

    def _correct_all_runs(self, raw: RawResults) -> Objection | None:
        for row in np.flatnonzero(raw.evaluations).tolist():
            if objection := self._audit.check_row(raw, row):
                return objection
            point, context = self._own_point(raw, row), context_of(self._request, raw, row)
            if raw.violation[row] == 0 and point.violation > 0:
                if restored := self._restored(point.x, context):
                    self._audit.own[row] = restored[1]
                    raw.x[row] = restored[0]
                    point = self._own_point(raw, row)
            with np.errstate(over="ignore"):
                raw.value[row], raw.violation[row] = point.value, point.violation
            raw.status[row] = self._status(raw.status[row], point.value, point.violation == 0)
        return None

    def _functions_in(self, context: Context) -> Functions | None:
        """The functions of x alone, unless they depend on the time."""
        functions, setting = self._request.functions, context[1]
        if functions.cases is None:
            return None if functions.moving else functions
        return dataclasses.replace(functions, cases=functions.cases[setting : setting + 1])

    def _finished(self, point: _Point, context: Context, compiled: float, most: int) -> _Point:
        """The user's own optimum, near that of the approximation."""
        request, functions = self._request, self._functions_in(context)
        is_close = abs(point.value - compiled) <= _WORTH_FINISHING * abs(point.value)
        is_settled = is_close and not request.functions.constraints and not compiled <= self._target
        if functions is None or functions.noise or is_settled:
            return point
        from fastpso.solving.polish import Polisher  # SciPy's optimize is slow to import

        budget = min(_CALLS_PER_VARIABLE * (self._space.free.sum() + 1), most)
        problem = self._space, functions, self._launch.evaluator.tolerances
        polisher = Polisher(*problem, *point, request.sign, budget, self._deadline)
        with np.errstate(all="ignore"):
            polisher.run()
        return _Point(polisher.x, polisher.value, polisher.violation)

    def _mended(
        self, x: np.ndarray, context: Context, compiled: float, must_reach: bool
    ) -> _Point | None:
        """A point next to x that truly is feasible, and meets the target if it must."""
        noisy = self._request.functions.noise
        for nearby, scores in self._feasible_neighbours(x, context):
            value = float(compiled) if noisy else self._audit.standing(scores)[0]
            if value <= self._target if must_reach else not agreement.is_cliff(compiled, value):
                return _Point(nearby, value, 0.0)
        return None

    def _feasible_neighbours(self, x: np.ndarray, context: Context) -> agreement.Scored:
        if not self._tolerance:
            for nearby, scores in self._audit.neighbours(x, context).each(0, _NUDGES):
                if self._audit.standing(scores)[1] == 0:
                    yield nearby, scores
        if restored := self._restored(x, context):
            yield restored

    def _restored(self, x: np.ndarray, context: Context) -> tuple[np.ndarray, np.ndarray] | None:
        functions = self._functions_in(context)
        if functions is None or not functions.constraints or not self._space.free.any():
            return None
        with np.errstate(all="ignore"):
            # Differences must be longer than the jumps that a solver's changing steps make.
            patch = Patch(self._space, functions, x, least_step=min(self._tolerance, 1e-4))
            found = patch.nearest_feasible()
        if found is None:
            return None
        scores = self._audit.score(found, context)
        return (found, scores) if self._audit.standing(scores)[1] == 0 else None

    def _settle_fronts(self, raw: RawResults) -> Objection | None:
        request, audit, dims = self._request, self._audit, self._space.dims
        chosen = probes.members_to_check(request, self._launch, raw.population)
        settled, unmet = np.full_like(raw.population, np.nan), None
        for row in np.flatnonzero(chosen.any(axis=1)).tolist():
            members, context = raw.population[row, chosen[row]], context_of(request, raw, row)
            points, reported = members[:, :dims], with_signs(request, members[:, dims:])
            own = audit.scores(points, context)
            differs = ~audit.are_close(reported, own) & np.isfinite(reported).all(axis=1)
            for k in np.flatnonzero(differs).tolist():
                if objection := audit.check_point(points[k], context, own[k]):
                    return objection
            for k in range(len(own)) if request.functions.constraints else ():
                if audit.standing(own[k])[1] > 0 == audit.standing(reported[k])[1]:
                    if found := next(self._feasible_neighbours(points[k], context), None):
                        points[k], own[k] = found
                    elif not self._tolerance:
                        unmet = Objection(Doubt.FLATTERS)
            with np.errstate(over="ignore"):
                settled[row, chosen[row]] = np.hstack([points, minimised(request, own)])
        if self._tolerance:
            raw.population[:] = settled
        self.population, self.is_done = settled, True
        return unmet
