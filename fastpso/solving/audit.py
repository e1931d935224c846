"""Compares compiled code with the user's function, before the runs and at their results."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.backends.launch import Launch, RawResults
from fastpso.errors import CompileError
from fastpso.objectives.functions import Evaluator
from fastpso.objectives.python import Context, score_point, score_together
from fastpso.solving import agreement, probes
from fastpso.solving.agreement import Neighbours, Verdict
from fastpso.solving.request import Request

CHAOTIC = "it magnifies rounding errors, as a chaotic simulation does"
LOST = "compiled code meets a number or a case that only Python can handle"
_MOST_OTHER_RUNS = 7
_MOST_RUNS_AT_A_CLIFF = 1000
_TRIES_AT_A_CLIFF = 64
# The evaluators that have passed, with their least scores, so that repeated calls skip the check.
_passed: WeakKeyDictionary[Evaluator, np.ndarray] = WeakKeyDictionary()


class Audit:
    """Each check returns the reason why compiled code cannot be used, or None if it can."""

    def __init__(self, request: Request, launch: Launch) -> None:
        self._request, self._launch = request, launch
        self._traits = launch.evaluator.traits
        self._calls = probes.affordable_calls(self._traits)
        self._least = _passed.get(launch.evaluator)
        self._is_new = self._least is None
        #: The function's own scores at the rows of the results that were checked.
        self.own: dict[int, np.ndarray] = {}

    @cached_property
    def _probe(self) -> Probe:
        return Probe(self._launch, probes.affordable_points(self._launch) if self._is_new else 1)

    @np.errstate(all="ignore")
    def _score(self, x: np.ndarray, context: Context) -> np.ndarray:
        return score_point(self._request.functions, x, context)

    def before_running(self) -> str | None:
        if self._is_new:
            if objection := self._compare_all_over_the_box():
                return objection
            _passed[self._launch.evaluator] = self._least  # type: ignore[assignment]
        return None

    def _compare_all_over_the_box(self) -> str | None:
        request, functions = self._request, self._request.functions
        context = (3 * functions.moving, 0 if functions.cases is None else len(functions.cases) - 1)
        points, randoms = probes.spread_over(request, self._probe.most_points)
        found = probes.evaluated(self._probe, points, context)
        faulty = [k for k in found.faulty if k < randoms]
        if len(faulty) > probes.TOLERABLE_FAULTS * min(randoms, found.reached):
            if not any(self._raises(points[k], context) for k in faulty[:2]):
                return f"{LOST} at many points, as at x = {points[faulty[0]]}"
        calls = max(self._calls, request.plans[0].slots) if functions.vectorized else self._calls
        chosen = probes.most_telling(found, randoms, calls)
        try:
            own = self._scores(points[chosen], context)
        except Exception as error:
            return f"it raised {error!r} at a test point"
        self._least = agreement.least_size(own[chosen < randoms])
        sensitive = 0
        for done, (k, scores) in enumerate(zip(chosen, own, strict=True)):
            verdict = self._judge(points[k], context, found.scores[k], scores)
            if verdict is not Verdict.AGREES and functions.vectorized:
                if self._judge_quickly(found.scores[k], self._score(points[k], context)):
                    return "with vectorized=True, a row's value depends on the rest of the swarm"
            if verdict is Verdict.DIFFERS:
                difference = _difference(points[k], found.scores[k], scores)
                # A random point almost never lies on a discontinuity, so a jump there is chaos.
                if k < randoms and self._neighbours(points[k], context).are_far_from(scores):
                    return f"{CHAOTIC}: {difference}"
                return difference
            sensitive += verdict is Verdict.SENSITIVE and k < randoms
            if sensitive > max(1, done // 8):
                return f"{CHAOTIC}: {_difference(points[k], found.scores[k], scores)}"
        return None

    def _raises(self, x: np.ndarray, context: Context) -> bool:
        try:
            self._score(x, context)
        except Exception:
            return True
        return False

    @np.errstate(all="ignore")
    def _scores(self, points: np.ndarray, context: Context) -> np.ndarray:
        width = self._launch.values["record"] - self._request.space.dims
        if self._request.functions.vectorized and len(points):
            return score_together(self._request.functions, points, context)
        return np.array([self._score(x, context) for x in points]).reshape(len(points), width)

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
        return self._neighbours(x, context).judge(compiled, own, room, least)

    def _neighbours(self, x: np.ndarray, context: Context) -> Neighbours:
        return Neighbours(
            self._request.space.linear(), lambda point: self._score(point, context), x
        )

    def faults(self, raw: RawResults) -> list[tuple[np.ndarray, np.ndarray]]:
        """The points where compiled code gave up, scored by Python, which may raise there."""
        rows = raw.faults()[: probes.MOST_FAULTS]
        return [(raw.x[k], self._score(raw.x[k], context_of(self._request, raw, k))) for k in rows]

    def after_running(self, raw: RawResults) -> str | None:
        rows, moved = self._rows_to_check(raw), False
        for row in rows:
            x = raw.x[row].copy()
            if objection := self._check_row(raw, row):
                return objection
            if not moved and (moved := not np.array_equal(x, raw.x[row])):
                rows += [
                    k
                    for k in range(min(self._request.rows, _MOST_RUNS_AT_A_CLIFF))
                    if k not in rows and raw.evaluations[k]
                ]
        return self._check_surroundings(raw) if self._is_new and rows else None

    def _check_row(self, raw: RawResults, row: int) -> str | None:
        request = self._request
        x, context = raw.x[row], context_of(request, raw, row)
        own = self.own[row] = self._score(x, context)
        reported = np.array([request.sign * raw.value[row]], x.dtype)
        if len(own) == 1 and self._judge_quickly(reported, own):
            return None
        if (scores := self._probe.scores(x[None], *context)) is None:
            return f"at x = {x} compiled code met an error"
        verdict = self._judge(x, context, scores[0], own)
        if verdict is Verdict.SENSITIVE:
            # The point is on a discontinuity and Python rounds it to the other side. Report a
            # neighbour at which Python gives the compiled value.
            for point, nearby in zip(
                *self._neighbours(x, context).sample(0, _TRIES_AT_A_CLIFF), strict=True
            ):
                if self._judge_quickly(scores[0], nearby):
                    raw.x[row], self.own[row] = point, self._score(point, context)
                    return None
        return _difference(x, scores[0], own) if verdict is Verdict.DIFFERS else None

    @np.errstate(all="ignore")
    def _judge_quickly(self, compiled: np.ndarray, own: np.ndarray) -> bool:
        if len(own) == 1 and agreement.is_within_rounding(compiled[0], float(own[0])):
            return True
        own = own.astype(compiled.dtype)
        return bool(agreement.are_close(compiled, own, self._room(own)).all())

    def _check_surroundings(self, raw: RawResults) -> str | None:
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
                own = self._score(x, context)
                if self._judge(x, context, scores[0], own) is Verdict.DIFFERS:
                    return _difference(x, scores[0], own)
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


def _difference(x: np.ndarray, compiled: np.ndarray, own: np.ndarray) -> str:
    hint = ' (dtype="float64" may close the gap)' if x.dtype == np.float32 else ""
    return f"at x = {x} the compiled form gives {compiled} and the function {own}{hint}"


@contextmanager
def must_not_change(request: Request, raw: RawResults) -> Iterator[None]:
    """Raise if the block, a callback, changes the function: compiled code would not notice."""
    x = request.space.sample(1, np.random.default_rng(raw.iterations.max()))[0]

    @np.errstate(all="ignore")
    def scores() -> bytes:
        try:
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
