"""Holds compiled code to the user's own function: before a run, and at the point it returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.backends.job import Job, Outcome
from fastpso.errors import CompileError
from fastpso.objectives.model import Evaluator
from fastpso.objectives.python import score_point, score_together
from fastpso.solving.task import Task

_PROBES = 6
_JITTERS = 8
# Rounding is allowed this many steps of the precision, of the value and of the terms that made it.
_STEPS = {4: 2**8, 8: 2**16}
# Evaluators that repeated calls share are compared once; this keeps their typical scores.
_passed: WeakKeyDictionary[Evaluator, Any] = WeakKeyDictionary()


class Audit:
    """Each check returns an objection, or None."""

    def __init__(self, task: Task, job: Job) -> None:
        self._task, self._job = task, job
        self._typical: np.ndarray | float = 0.0

    @cached_property
    def _probe(self) -> Probe:
        return Probe(self._job, _PROBES)

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def before_running(self) -> str | None:
        evaluator = self._job.evaluator
        if evaluator in _passed:
            self._typical = _passed[evaluator]
        elif objection := self._compare_at_random_points():
            return objection
        _passed[evaluator] = self._typical
        return None

    def _compare_at_random_points(self) -> str | None:
        model = self._task.model
        context = (3 * model.moving, 0 if model.cases is None else len(model.cases) - 1)
        points = self._task.space.sample(_PROBES, self._generator)
        compiled = self._probe.scores(points, *context)
        if compiled is None:
            return None  # the run will meet the same fault, and `after_running` takes it up
        try:
            with np.errstate(all="ignore"):
                if model.vectorized:
                    own = score_together(model, points, context)
                else:
                    own = np.array([score_point(model, x, context) for x in points])
        except Exception as error:
            return f"it raised {error!r} at a test point"
        self._typical = np.sort(_sizes(own), axis=0)[(_PROBES - 1) // 2]
        doubtful = np.flatnonzero(~self._close(compiled, own))
        objections = (self._explain(points[k], context, compiled[k], own[k]) for k in doubtful)
        return next(filter(None, objections), None)

    def after_running(self, outcome: Outcome) -> str | None:
        """The user's exception comes out of here, if the compiled code stopped for one."""
        task = self._task
        faults = outcome.faults()
        rows = faults[:1] if len(faults) else self._rows_to_check(outcome)
        for row in rows:
            x, context = outcome.x[row], context_of(task, outcome, row)
            with np.errstate(all="ignore"):
                own = score_point(task.model, x, context)
            reported = np.array([task.sign * outcome.value[row]], x.dtype)
            if not len(faults) and len(own) == 1 and self._close(reported, own):
                continue
            compiled = self._probe.scores(x[None], *context)
            if len(faults) or compiled is None:
                return f"at x = {x} compiled code met an error or too large an integer"
            if not self._close(compiled[0], own):
                if objection := self._explain(x, context, compiled[0], own):
                    return objection
        return None

    def _rows_to_check(self, outcome: Outcome) -> list[int]:
        """The best of the first setting, of the last, and of all."""
        runs, last = self._task.runs, self._task.rows - self._task.runs
        rows = {outcome.best_row()}
        if last:
            rows |= {outcome.best_row(slice(runs)), last + outcome.best_row(slice(last, None))}
        return [row for row in sorted(rows) if outcome.evaluations[row]]

    @np.errstate(all="ignore")
    def _close(self, compiled: np.ndarray, own: np.ndarray, slack: Any = 0.0) -> Any:
        own = own.astype(compiled.dtype)
        rounding = _STEPS[own.itemsize] * np.finfo(own.dtype).eps * (_sizes(own) + self._typical)
        same = (compiled == own) | (np.isnan(compiled) & np.isnan(own))
        return (same | (np.abs(compiled - own) <= rounding + slack)).all(axis=-1)

    @np.errstate(all="ignore")
    def _explain(
        self, x: np.ndarray, context: tuple[int, int], compiled: np.ndarray, own: np.ndarray
    ) -> str | None:
        """At a cliff or a cusp, one rounding error changes much.

        If nudging x by a few steps of its precision changes the function as much, the difference
        is no fault.
        """
        nearby = np.array([own, *(self._nudged(x, context) for _ in range(_JITTERS))])
        spread = np.nan_to_num(np.fmax.reduce(nearby) - np.fmin.reduce(nearby), posinf=0)
        if self._close(compiled, nearby, 4 * spread).any():
            return None
        hint = ' (dtype="float64" may close the gap)' if x.dtype == np.float32 else ""
        return f"at x = {x} the compiled form gives {compiled} and the function {own}{hint}"

    def _nudged(self, x: np.ndarray, context: tuple[int, int]) -> np.ndarray:
        space = self._task.space
        moved = x + np.spacing(x) * self._generator.integers(-8, 9, x.shape).astype(x.dtype)
        nudged = np.where(space.free, moved.clip(space.low, space.high), x)
        try:
            return score_point(self._task.model, nudged, context)
        except Exception:
            return score_point(self._task.model, x, context)


@contextmanager
def must_not_change(task: Task, outcome: Outcome) -> Iterator[None]:
    """Around a callback: compiled code would not see it change what the functions read."""
    x = task.space.sample(1, np.random.default_rng(outcome.iterations.max()))[0]

    @np.errstate(all="ignore")
    def scores() -> bytes:
        try:
            return score_point(task.model, x).tobytes()
        except Exception:
            return b""

    before = scores()
    yield
    if scores() != before:
        raise CompileError(
            "the callback changed something that the objective or a constraint reads, and their "
            "compiled form cannot follow: pass compile=False"
        )


def context_of(task: Task, outcome: Outcome, row: int) -> tuple[int, int]:
    """The time and the setting at which a row's point was evaluated."""
    return int(outcome.iterations[row]), int(row) // task.runs


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), np.abs(values), 0)
