"""The one way by which a search has the user's functions called as Python."""

import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.backends.cpu.batches import Step
from fastpso.evaluating.crews import ThisThread, hire
from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.ledger import Ledger
from fastpso.evaluating.log import Log
from fastpso.evaluating.replay import Replay
from fastpso.evaluating.tasks import Backlog, Failure, Order, Report, Task
from fastpso.evaluating.termination import Termination
from fastpso.objectives.functions import Functions, Reshaped
from fastpso.objectives.outputs import SeveralValuesError, ShapeError
from fastpso.objectives.python import Context, read_point, read_together

ShouldStop = Callable[[], bool]
#: If so many evaluations fail before any works, the call ends.
MOST_FIRST_FAILURES = 20
# On Windows, Ctrl-C does not end a wait that has no time limit.
_POLL_SECONDS = 0.1
# When time is up before any evaluation has finished, the first gets this much longer.
_GRACE_SECONDS = 3.0


class Service:
    """`fill` scores a whole step; `submit` and `wait` serve points one by one.

    Whatever ends the work, a failure or a signal, is raised only once all that had finished has
    been logged and handed over. `Reshaped` is raised once nothing is under way: the search must
    then be planned again, and `begin` anew.
    """

    def __init__(
        self,
        functions: Functions,
        workers: Any = 1,
        skips_errors: bool = False,
        timeout: float | None = None,
        log: Log | None = None,
        remembers: bool = False,
    ) -> None:
        #: Whether every single evaluation is accounted for.
        self.is_careful = skips_errors or timeout is not None or log is not None
        self.ledger = Ledger(functions, log, remembers and self.is_careful)
        self._crew = hire(functions, workers, timeout)
        self._skips_errors = skips_errors
        self._may_be_direct = isinstance(self._crew, ThisThread) and not self.is_careful
        self._backlog = Backlog(self.is_careful, functions.vectorized)
        self._termination = Termination()
        self._inbox: deque[tuple[Task, Report]] = deque()
        self._outbox: list[Evaluation] = []
        self._step: Step | None = None
        self._halt: BaseException | None = None
        #: The failures so far, or None once an evaluation of this call has given a value.
        self._first_failures: list[Failure] | None = []
        self._give_up_at = math.inf
        #: The points that were submitted and have not finished, and those that this call paid for.
        self._unfinished = self.finished = 0
        self.begin(max((each.restart + 1 for each in self.ledger.history), default=0))

    def __enter__(self) -> "Service":
        self._termination.__enter__()
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        try:
            self._call_off()
        finally:
            self._termination.__exit__()
        if kind is None and self._halt:
            raise self._halt

    def begin(self, restart: int, replay: Replay | None = None) -> None:
        """Start a search. Its steps and `evaluate` are answered from `replay` where possible."""
        self.ledger.rescore()
        self.earlier = list(self.ledger.history)
        self._restart, self._replay = restart, replay or Replay()
        self._asked, self.is_reshaped, self._is_polishing = 0, False, False

    @property
    def functions(self) -> Functions:
        return self.ledger.functions

    @property
    def workers(self) -> int:
        return self._crew.size

    @property
    def tolerances(self) -> np.ndarray:
        return self.ledger.tolerances

    @property
    def pending(self) -> int:
        return self._unfinished + len(self._outbox)

    def submit(
        self, point: np.ndarray, run: int = 0, context: Context = (0, 0), tag: Any = None
    ) -> None:
        self._backlog.step_size = 1
        self._queue(np.array(point)[None], context, [tag], [run])
        if not self._halt and not self._is_hopeless:
            self._crew.feed(self._backlog)

    def wait(self, should_stop: ShouldStop) -> list[Evaluation]:
        """Those that finish next, in order of arrival; none if none is pending, or time is up."""
        while (not self._outbox or self.is_reshaped) and self._advance(should_stop):
            pass
        done, self._outbox = self._outbox, []
        if self.is_reshaped or not done:
            self._raise_what_is_due()
        return done

    def start_polishing(self) -> list[Evaluation]:
        """The evaluations that are remembered, but for those that polishing will replay."""
        self._is_polishing = self.ledger.is_settled = True
        history = self.ledger.history
        return [each for each in history if not each.polishing or each.restart != self._restart]

    def evaluate(self, point: np.ndarray, run: int, should_stop: ShouldStop) -> Evaluation | None:
        """None if time is up first."""
        if found := self._replay.take(run, 0, point):
            return found
        self.submit(point, run)
        return next(iter(self.wait(should_stop)), None)

    def fill(self, step: Step, should_stop: ShouldStop) -> None:
        if self._replay:
            self._replay.answer(step)
        if self._is_direct:
            self._fill_directly(step, should_stop)
        elif not step.scored.all():
            self._fill_by_tasks(step, should_stop)
            if self._is_direct and not should_stop():
                self._fill_directly(step, should_stop)
        self._asked += len(step.points)

    def _fill_by_tasks(self, step: Step, should_stop: ShouldStop) -> None:
        self._step, self._backlog.step_size = step, int(np.count_nonzero(~step.scored))
        for context, slots in step.unscored():
            part = _index(slots)
            self._queue(step.points[part], context, slots, step.runs[part])
        try:
            while not self._is_direct and self._advance(should_stop):
                pass
        finally:
            self._step = None
        self._backlog.tasks.clear()
        self._unfinished = 0
        self._raise_what_is_due()

    @property
    def _is_direct(self) -> bool:
        """Whether evaluations may take the short way, which keeps no record of them."""
        is_due = self.is_reshaped or self._halt is not None
        return self._may_be_direct and not is_due and not self.ledger.remembers

    def _queue(self, points: np.ndarray, context: Context, tags: Any, runs: Any) -> None:
        order = Order(points, context, self.ledger.objectives, self.ledger.log is not None)
        self._backlog.tasks.append(Task(order, tags, runs))
        self._unfinished += len(points)

    def _raise_what_is_due(self) -> None:
        if self.is_reshaped:
            raise Reshaped(self.ledger.functions)
        if self._halt:
            raise self._halt

    def _fill_directly(self, step: Step, should_stop: ShouldStop) -> None:
        functions, shape = self.ledger.functions, self.ledger.shape
        scores, scored, termination = step.scores, step.scored, self._termination
        read: Any = read_together if functions.vectorized else read_point
        for context, slots in step.unscored():
            extras, size = functions.extras_for(*context), len(slots) if functions.vectorized else 1
            for part in [_index(slots)] if functions.vectorized else slots:
                reading = read(functions, step.points[part], extras)
                if termination.exit:
                    raise termination.exit
                if reading.shape != shape:
                    self.ledger.learn(reading)
                scores[part] = reading.scores(functions)
                scored[part] = True
                self.finished += size
                if should_stop():
                    return

    def _advance(self, should_stop: ShouldStop) -> bool:
        """Wait a moment for reports, unless nothing is pending. Exceptions are kept for later."""
        if not self._unfinished:
            return False
        try:
            if self._halt or self._is_out_of_time(should_stop):
                self._call_off()
                return False
            if not self._is_hopeless:
                self._crew.feed(self._backlog)
            elif self._unfinished == sum(map(len, self._backlog.tasks)):
                raise self._first_failure()
            reports = self._crew.collect(_POLL_SECONDS)
            if self._termination.exit:
                raise self._termination.exit
            self._inbox += reports
            while self._inbox:
                self._take_in(*self._inbox.popleft())
        except BaseException as error:
            self._halt = self._halt or error
        if self._halt:
            self._call_off()
        return True

    def _is_out_of_time(self, should_stop: ShouldStop) -> bool:
        if not should_stop():
            return False
        self._give_up_at = min(self._give_up_at, time.monotonic() + _GRACE_SECONDS)
        return bool(self.finished or self.earlier) or time.monotonic() >= self._give_up_at

    @property
    def _is_hopeless(self) -> bool:
        """Nothing more starts then, but one that is under way may yet work."""
        return len(self._first_failures or ()) >= MOST_FIRST_FAILURES

    def _first_failure(self) -> BaseException:
        assert self._first_failures
        error, count = self._first_failures[0].error, len(self._first_failures)
        error.add_note(f"The first {count} evaluations all failed, and this is the first.")
        return error

    def _call_off(self) -> None:
        """Keep what has finished, and end the rest. A failure now may be due to the same signal."""
        try:
            if self._unfinished:
                with contextlib.suppress(Exception):
                    self._inbox += self._crew.collect(0)
            while self._inbox:
                task, report = self._inbox.popleft()
                try:
                    self._take_in(task, report._replace(failure=None))
                except OSError as error:
                    self._halt = self._halt or error
        finally:
            self._backlog.tasks.clear()
            self._unfinished = 0
            self._crew.close()

    def _take_in(self, task: Task, report: Report) -> None:
        ledger, failure, readings = self.ledger, report.failure, []
        for reading in report.readings:
            try:
                self.is_reshaped |= ledger.learn(reading)
            except ShapeError as error:
                failure = Failure(error, is_fatal=True)
                break
            readings.append(reading)
            if reading.shape.objectives:
                self._first_failures = None
        per_call = len(task) if self._backlog.vectorized else 1
        good = per_call * len(readings)
        count = good + per_call * bool(failure)
        if count < len(task):
            self._backlog.tasks.appendleft(task[count:])
        self._unfinished -= count
        self.finished += good
        self._backlog.note_speed(count, seconds := report.seconds / max(count, 1))
        if good and self._step and not self.is_reshaped:
            slots, rows = _index(task.tags[:good]), [r.scores(ledger.functions) for r in readings]
            self._step.scores[slots] = rows[0] if self._backlog.vectorized else rows
            self._step.scored[slots] = True
        if not self._step or ledger.remembers or self.is_reshaped:
            singles = itertools.chain.from_iterable(reading.split() for reading in readings)
            done = [self._evaluation(task, k, seconds, reading=r) for k, r in enumerate(singles)]
            self._hand_over(done)
            ledger.write(done)
        if failure:
            self._take_failure(task[good:count], failure, seconds)

    def _take_failure(self, task: Task, failure: Failure, seconds: float) -> None:
        ledger, known = self.ledger, {"status": failure.status, "error": failure.reason}
        failed = [self._evaluation(task, k, seconds, **known) for k in range(len(task))]
        # No other point would fare better with a function that has several objectives.
        is_misused = isinstance(failure.error, SeveralValuesError) and not ledger.is_settled
        is_fatal = failure.is_fatal or is_misused
        is_skipped = not is_fatal and (self._skips_errors or failure.status == "timeout")
        if is_skipped:
            self.finished += len(task)
            ledger.failures += len(task)
            ledger.first_failure = ledger.first_failure or failure.reason
            if self._first_failures is not None:
                self._first_failures.append(failure)
            if self._step:
                self._step.scored[_index(task.tags)] = True
            self._hand_over(failed)
        else:
            self._halt = self._halt or failure.error
        if ledger.log:
            has_trace = failure.remote or failure.error.__traceback__
            ledger.write(failed, failure.trace if has_trace else "", retry=not is_skipped)

    def _evaluation(self, task: Task, k: int, seconds: float, **found: Any) -> Evaluation:
        point, tag, run = task.order.points[k], task.tags[k], int(task.runs[k])
        made = Evaluation(point, run, task.order.context, seconds=seconds, tag=tag, **found)
        made.scores = self.ledger.scores_of(made.reading)
        made.restart, made.polishing = self._restart, self._is_polishing
        if self._step:
            made.number, made.iteration = self._asked + int(tag), self._step.iteration(run)
        return made

    def _hand_over(self, evaluations: list[Evaluation]) -> None:
        if self.ledger.remembers or self.is_reshaped:
            self.ledger.history += evaluations
        if not self._step:
            self._outbox += evaluations


def _index(slots: Any) -> Any:
    return slice(slots.start, slots.stop) if isinstance(slots, range) else slots
