"""Compares compiled code with the user's function, before the runs and at their results."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.backends.launch import Launch, RawResults
from fastpso.errors import CompileError
from fastpso.objectives.counters import Counts
from fastpso.objectives.functions import Evaluator
from fastpso.objectives.python import Context, score_point, score_together
from fastpso.solving import agreement, probes
from fastpso.solving.agreement import Neighbours, Verdict
from fastpso.solving.objections import Doubt, Objection, brief, difference
from fastpso.solving.request import Request
from fastpso.solving.standing import minimised, standing

_MOST_OTHER_RUNS = 7
_MOST_RUNS_AT_A_CLIFF = 1000
_TRIES_AT_A_CLIFF = 64
# At this share of the box from a pole, by the bytes of a float, rounding no longer decides.
_CLEAR_OF_A_POLE = {4: 2.0**-11, 8: 2.0**-24}
# The evaluators that have passed, with their least scores, so that repeated calls skip the check.
_passed: WeakKeyDictionary[Evaluator, np.ndarray] = WeakKeyDictionary()


class Audit:
    """Each check returns an objection to compiled code, or None if it has none."""

    def __init__(self, request: Request, launch: Launch) -> None:
        self._request, self._launch = request, launch
        self._traits = launch.evaluator.traits
        self._counts = request.functions.counts(launch.evaluator)
        self._calls = probes.affordable_calls(self._traits)
        self._least = _passed.get(launch.evaluator)
        self._is_new = self._least is None
        #: The function's own scores at the rows of the results that were checked.
        self.own: dict[int, np.ndarray] = {}
        self._passed_rows: set[int] = set()

    @cached_property
    def _probe(self) -> Probe:
        return Probe(self._launch, probes.affordable_points(self._launch) if self._is_new else 1)

    @np.errstate(all="ignore")
    def score(self, x: np.ndarray, context: Context) -> np.ndarray:
        with self._counts.unchanged():
            return score_point(self._request.functions, x, context)

    @np.errstate(all="ignore")
    def scores(self, points: np.ndarray, context: Context) -> np.ndarray:
        functions, width = self._request.functions, self._launch.values["record"] - points.shape[1]
        with self._counts.unchanged():
            if functions.vectorized and len(points):
                return score_together(functions, points, context).astype(float)
            return np.array([score_point(functions, x, context) for x in points]).reshape(-1, width)

    def own_scores(self, raw: RawResults, row: int) -> np.ndarray:
        if row not in self.own:
            self.own[row] = self.score(raw.x[row], context_of(self._request, raw, row))
        return self.own[row]

    def forget(self) -> None:
        """Call this when the results that were checked are no longer current."""
        self.own.clear()
        self._passed_rows.clear()

    def standing(self, scores: np.ndarray) -> tuple[float, float]:
        return standing(self._request, scores, self._launch.evaluator.tolerances)

    def before_running(self) -> Objection | None:
        if self._is_new:
            if objection := self._compare_all_over_the_box():
                return objection
            _passed[self._launch.evaluator] = self._least  # type: ignore[assignment]
        return None

    def _compare_all_over_the_box(self) -> Objection | None:
        request, functions = self._request, self._request.functions
        context = (3 * functions.moving, 0 if functions.cases is None else len(functions.cases) - 1)
        points, randoms = probes.spread_over(request, self._probe.most_points)
        found = probes.evaluated(self._probe, points, context)
        faulty = [k for k in found.faulty if k < randoms]
        if len(faulty) > probes.TOLERABLE_FAULTS * min(randoms, found.reached):
            if not any(self._raises(points[k], context) for k in faulty[:2]):
                return Objection(
                    Doubt.NEEDS_PYTHON, f"at many points, as at x = {brief(points[faulty[0]])}"
                )
        calls = max(self._calls, request.plans[0].slots) if functions.vectorized else self._calls
        chosen = probes.most_telling(found, randoms, calls)
        try:
            own = self.scores(points[chosen], context)
        except Exception as error:
            return Objection(Doubt.DIFFERS, f"it raised {error!r} at a test point")
        usual = own[chosen < randoms]
        # A constraint that a point meets but for rounding says nothing of the size of its terms.
        usual[:, 1:] *= ~(np.abs(usual[:, 1:]) <= self._launch.values.get("tie", 0))
        self._least = agreement.least_size(usual)
        sensitive = 0
        for done, (k, scores) in enumerate(zip(chosen, own, strict=True)):
            x, compiled = points[k], found.scores[k]
            verdict = self._judge(x, context, compiled, scores)
            if verdict is not Verdict.AGREES and functions.vectorized:
                if self.are_close(compiled, self.score(x, context)):
                    mixing = "with vectorized=True, a row's value depends on the rest of the swarm"
                    return Objection(Doubt.DIFFERS, mixing)
            if verdict is Verdict.DIFFERS:
                if k >= randoms and self._is_pole(x, context, compiled, scores):
                    continue
                # A random point almost never lies on a discontinuity, so a jump there is chaos.
                jumps = k < randoms and self.neighbours(x, context).are_far_from(scores)
                return difference(Doubt.CHAOTIC if jumps else Doubt.DIFFERS, x, compiled, scores)
            sensitive += verdict is Verdict.SENSITIVE and k < randoms
            if sensitive > max(1, done // 8):
                return difference(Doubt.CHAOTIC, x, compiled, scores)
        return None

    def _raises(self, x: np.ndarray, context: Context) -> bool:
        try:
            self.score(x, context)
        except Exception:
            return True
        return False

    def _room(self, own: np.ndarray) -> np.ndarray:
        return agreement.allowance(own, self._least, self._traits.tolerance)  # type: ignore[arg-type]

    @np.errstate(all="ignore")
    def _judge(
        self, x: np.ndarray, context: Context, compiled: np.ndarray, own: np.ndarray
    ) -> Verdict:
        own = own.astype(compiled.dtype)
        if agreement.are_close(compiled, own, room := self._room(own)).all():
            return Verdict.AGREES
        least = np.broadcast_to(self._least, own.shape)  # type: ignore[arg-type]
        return self.neighbours(x, context).judge(compiled, own, room, least)

    def neighbours(self, x: np.ndarray, context: Context) -> Neighbours:
        return Neighbours(self._request.space.linear(), lambda point: self.score(point, context), x)

    @np.errstate(all="ignore")
    def are_close(self, compiled: np.ndarray, own: np.ndarray) -> Any:
        """For one point's scores, or for each row of them."""
        own = own.astype(compiled.dtype)
        return agreement.are_close(compiled, own, self._room(own)).all(axis=-1)

    def confirms(self, compiled: np.ndarray, own: np.ndarray) -> bool:
        """Whether the scores are close, and on the same side of the constraints and the target."""
        request, target = self._request, self._request.budget.target
        limit = math.nan if target is None else request.sign * target
        sides = {
            (violation == 0, value <= limit)
            for value, violation in map(self.standing, (compiled, own))
        }
        return len(sides) == 1 and bool(self.are_close(compiled, own))

    def _flatters(self, compiled: np.ndarray, own: np.ndarray) -> bool:
        """Whether the compiled scores are better in some respect, by more than rounding."""
        better, worse = (minimised(self._request, each) for each in (compiled, own))
        with np.errstate(invalid="ignore"):
            return bool(np.any(better < worse - self._room(own.astype(compiled.dtype))))

    def _is_pole(
        self, x: np.ndarray, context: Context, compiled: np.ndarray, own: np.ndarray
    ) -> bool:
        """Whether the two differ at x alone, and in a way that cannot hide a better point."""
        if np.isfinite(compiled).all() and not self._flatters(compiled, own):
            return False
        space = self._request.space.linear()
        share = max(_CLEAR_OF_A_POLE[x.itemsize], min(self._traits.tolerance, 0.1))
        if not space.free.any():
            return self._flatters(compiled, own)
        for nearby in probes.around(space, x, 2, share, share):
            scores = self._probe.scores(nearby[None], *context)
            if scores is None or self._raises(nearby, context):
                return False
            own_nearby = self.score(nearby, context)
            if self._judge(nearby, context, scores[0], own_nearby) is Verdict.DIFFERS:
                return False
        return True

    def _is_noise(
        self, x: np.ndarray, context: Context, compiled: np.ndarray, own: np.ndarray
    ) -> bool:
        """Whether x stands out from its surroundings by more than the error in its value.

        The logarithm of a perfect fit's misfit is like that: its value is noise, but x is right.
        """
        (value, violation), (claimed, claimed_violation) = map(self.standing, (own, compiled))
        if self._request.functions.objectives > 1 or violation or claimed_violation:
            return False
        points = probes.around(self._request.space.linear(), x, 4, 1e-3, 1e-3)
        found = [self._probe.scores(nearby[None], *context) for nearby in points]
        others = [self.standing(scores[0]) for scores in found if scores is not None]
        rises = [other - value for other, broken in others if not broken]
        return bool(rises) and value - claimed < min(rises)

    def after_running(self, raw: RawResults) -> Objection | None:
        self.forget()
        rows, moved = self._rows_to_check(raw), False
        for row in rows:
            x = raw.x[row].copy()
            if objection := self.check_row(raw, row):
                return objection
            if not moved and (moved := not np.array_equal(x, raw.x[row])):
                rows += [
                    k
                    for k in range(min(self._request.rows, _MOST_RUNS_AT_A_CLIFF))
                    if k not in rows and raw.evaluations[k]
                ]
        return self._check_surroundings(raw) if self._is_new and rows else None

    def check_row(self, raw: RawResults, row: int) -> Objection | None:
        if row in self._passed_rows:
            return None
        own, least = self.own_scores(raw, row), self._least
        assert least is not None
        value, violation = self.standing(own)
        limits = raw.x.itemsize, self._traits.tolerance
        agrees = agreement.is_close(float(raw.value[row]), value, least[0], *limits)
        if agrees and self._request.functions.constraints:
            agrees = agreement.is_close(float(raw.violation[row]), violation, least[1], *limits)
        if not agrees or self._request.functions.objectives > 1:
            context = context_of(self._request, raw, row)
            if objection := self.check_point(raw.x[row], context, own):
                return objection
        self._passed_rows.add(row)
        return None

    def check_point(self, x: np.ndarray, context: Context, own: np.ndarray) -> Objection | None:
        """If only a neighbour has the scores claimed for a result, `x` and `own` change to its."""
        if (scores := self._probe.scores(x[None], *context)) is None:
            return None  # a run gets past such a point only if Python scores it
        compiled = scores[0]
        if (verdict := self._judge(x, context, compiled, own)) is Verdict.AGREES:
            return None
        if verdict is Verdict.SENSITIVE or self._traits.tolerance:
            # The point may be on a discontinuity, and Python puts it on the other side.
            for point, nearby in self._across_a_cliff(x, context):
                if self.are_close(compiled, nearby):
                    x[:], own[:] = point, nearby
                    return None
        if verdict is Verdict.DIFFERS and not self._is_pole(x, context, compiled, own):
            return difference(Doubt.DIFFERS, x, compiled, own)
        if self._flatters(compiled, own) and not self._is_noise(x, context, compiled, own):
            return difference(Doubt.FLATTERS, x, compiled, own)
        return None

    def _across_a_cliff(self, x: np.ndarray, context: Context) -> agreement.Scored:
        """Points ever further from x, as far as compiled code may misplace a discontinuity."""
        neighbours, reach = self.neighbours(x, context), self._traits.tolerance
        if not reach:
            yield from neighbours.each(0, _TRIES_AT_A_CLIFF)
            return
        ulps = reach / float(np.finfo(x.dtype).eps)
        for radius in np.geomspace(max(ulps * 1e-6, 1), max(ulps, 1), _TRIES_AT_A_CLIFF):
            yield from neighbours.each(radius, 1)

    def _check_surroundings(self, raw: RawResults) -> Objection | None:
        """Compare near the best point, in case compiled code hid better points by scoring high."""
        best = raw.best_row()
        context = context_of(self._request, raw, best)
        count = min(self._calls // 8, self._probe.most_points)
        points = list(probes.around(self._request.space.linear(), raw.x[best], count))
        if self._request.functions.objectives > 1:  # the rest of the front matters as much
            members = raw.population[best, :, : self._request.space.dims]
            points += list(members[~np.isnan(members[:, 0])][: self._calls // 4])
        for x in points:
            scores = self._probe.scores(x[None], *context)
            if scores is not None:
                own = self.score(x, context)
                if self._judge(x, context, scores[0], own) is Verdict.DIFFERS:
                    across = self._across_a_cliff(x, context) if self._traits.tolerance else ()
                    is_edge = any(self.are_close(scores[0], nearby) for _, nearby in across)
                    if not is_edge and not self._is_pole(x, context, scores[0], own):
                        return difference(Doubt.DIFFERS, x, scores[0], own)
        return None

    def _rows_to_check(self, raw: RawResults) -> list[int]:
        """The best run overall, the best of the first and last settings, and a few others."""
        request = self._request
        runs, last = request.runs, request.rows - request.runs
        rows = [raw.best_row()]
        if last:
            rows += [raw.best_row(slice(runs)), last + raw.best_row(slice(last, None))]
        others = min(_MOST_OTHER_RUNS, self._calls // 4, request.rows - 1)
        rows += [k * request.rows // (others + 1) for k in range(1, others + 1)]
        return [row for row in dict.fromkeys(rows) if raw.evaluations[row]]


@contextmanager
def must_not_change(request: Request, raw: RawResults, counts: Counts) -> Iterator[None]:
    """Raise if the block, a callback, changes the function: compiled code would not notice."""
    x = request.space.sample(1, np.random.default_rng(raw.iterations.max()))[0]

    @np.errstate(all="ignore")
    def scores() -> bytes:
        try:
            with counts.unchanged():
                return score_point(request.functions, x).tobytes()
        except Exception:
            return b""

    before = scores()
    yield
    if scores() != before:
        raise CompileError(
            "the callback changed something that the objective or a constraint reads, and their "
            "compiled form cannot follow: pass compile=False"
        )


def context_of(request: Request, raw: RawResults, row: int) -> tuple[int, int]:
    """The time and the setting at which a row's point was evaluated."""
    return int(raw.iterations[row]), int(row) // request.runs
