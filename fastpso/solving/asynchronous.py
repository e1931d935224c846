"""The host's loop around proposers: in batches, or with a new point for each worker that is free.

Several runs share the workers, and advance side by side.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from fastpso.backends.batches import check_history_fits
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.service import Service
from fastpso.objectives.python import python_evaluator
from fastpso.solving.known import Scored
from fastpso.solving.proposers import Proposer, make_proposer
from fastpso.solving.request import Request
from fastpso.solving.tally import Tally


class Job(Protocol):
    """The part of a `Solver` that the loop uses."""

    request: Request
    watch: Watch
    max_time: float | None
    engine: str
    launch: Launch
    raw: RawResults | None


def drive(job: Job, service: Service, known: Scored | None, asynchronous: bool) -> RawResults:
    """`job.raw` has all that has finished, also after an exception."""
    service.begin(max((each.restart + 1 for each in service.ledger.history), default=0))
    job.engine = "python"
    job.launch = job.request.launch(python_evaluator(None, service.tolerances))
    check_history_fits(job.launch, job.watch.history_level)
    job.raw = RawResults.blank(job.launch)
    loop = _Loop(job, job.raw, service, known)
    loop.resume(replays=not asynchronous)
    if job.max_time is not None:
        job.watch.start_clock(job.max_time)
    loop.keep_busy() if asynchronous else loop.in_batches()
    return job.raw


class _Loop:
    def __init__(self, job: Job, raw: RawResults, service: Service, known: Scored | None) -> None:
        self._request, self._watch = job.request, job.watch
        self._raw, self._service, self._known = raw, service, known
        self._tally = Tally(job.request, job.launch, raw, job.watch.history_level)
        self._rows = range(job.request.rows)
        if known:
            self._tally.start_from(known.points, known.scores)
        self._proposers = [self._new_proposer(row) for row in self._rows]
        #: For each row, the points that are out.
        self._out = np.zeros(len(self._rows), np.int64)
        #: By row, a batch that the log has part of: each point, and its evaluation or None.
        self._begun: dict[int, list[tuple[np.ndarray, Evaluation | None]]] = {}
        self._reported = 0

    def resume(self, replays: bool) -> None:
        """Takes in what the log holds, without a callback."""
        by_row = defaultdict(list)
        for each in self._service.earlier:
            by_row[each.run].append(each)
        for row in by_row.keys() & self._rows:
            if not (replays and self._replay(row, by_row[row])):
                self._proposers[row] = self._new_proposer(row)
                self._count(by_row[row])
                self._tell(row, by_row[row])
            self._tally.reopen(row)
        self._reported = int(self._tally.recorded.min())

    def in_batches(self) -> None:
        """A batch is told in the order in which it was asked, so the timing changes nothing."""
        while self._open_rows() and not self._raw.stopped_by:
            batches: dict[int, list[Evaluation | None]] = {}
            arrived: list[Evaluation] = []
            try:
                for row in self._open_rows():
                    if batches and self._should_stop():
                        break
                    batches[row] = self._submit_batch(row)
                while done := self._service.wait(self._should_stop):
                    arrived += done
            except BaseException:
                self._count([*arrived, *self._stragglers()])
                raise
            arrived.sort(key=lambda each: (each.tag, each.run))
            self._count(arrived, reports=True)
            for each in arrived:
                batches[each.run][each.tag] = each
            for row, batch in batches.items():
                self._tell(row, list(filter(None, batch)))
            self._should_stop()

    def keep_busy(self) -> None:
        """Points that are still out when all runs have ended are abandoned."""
        try:
            while self._open_rows() and not self._raw.stopped_by:
                self._feed_workers()
                done = self._service.wait(self._should_stop)
                self._count(done, reports=True)
                for each in done:
                    self._tell(each.run, [each])
                self._should_stop()
        finally:
            self._count(self._stragglers())

    def _new_proposer(self, row: int) -> Proposer:
        service, limit = self._service, self._tally.limit
        spent = sum(each.run == row for each in service.earlier)
        proposer = make_proposer(self._request, row, service.tolerances, limit, spent)
        if self._known:
            proposer.tell(*self._known)
        return proposer

    def _open_rows(self) -> list[int]:
        return np.flatnonzero(self._raw.unfinished()).tolist()

    def _should_stop(self) -> bool:
        return bool(self._raw.unfinished().any() and self._watch.should_stop(self._raw))

    def _room(self, row: int) -> int:
        return self._tally.limit - int(self._raw.evaluations[row] + self._out[row])

    def _batch_size(self, row: int) -> int:
        particles = self._request.plan_of(row).particles
        return particles if particles > 1 else self._service.workers

    def _replay(self, row: int, logged: Sequence[Evaluation]) -> bool:
        """Makes the logged proposals again, so that the run goes on as if it had never stopped.

        False if the log holds others, as it does after a change of the workers or the method.
        """
        proposer, left = self._proposers[row], {each.point.tobytes(): each for each in logged}
        found: list[Evaluation] = []
        while left:
            room = max(self._tally.limit - len(found), len(left))
            points = proposer.ask(min(self._batch_size(row), room))
            batch = [left.pop(point.tobytes(), None) for point in points]
            found += filter(None, batch)
            if batch and all(batch):
                self._tell(row, found[-len(batch) :])
            elif left:
                return False
            else:
                self._begun[row] = list(zip(points, batch, strict=True))
        if is_whole := len(found) == len(logged):
            self._count(found)
        else:
            self._begun.pop(row, None)
        return is_whole

    def _submit_batch(self, row: int) -> list[Evaluation | None]:
        """None stands for each evaluation that is awaited."""
        batch = self._begun.pop(row, None)
        if batch is None:
            points = self._proposers[row].ask(min(self._batch_size(row), self._room(row)))
            batch = [(point, None) for point in points]
        if not batch:
            self._tally.end_idle(row)
        for place, (point, evaluation) in enumerate(batch):
            if evaluation is None and self._room(row):
                self._submit(row, point, place)
        return [evaluation for _, evaluation in batch]

    def _feed_workers(self) -> None:
        """Each free worker serves the run that has had the fewest points."""
        wanting = [row for row in self._open_rows() if self._room(row)]
        while wanting and self._service.pending < self._service.workers:
            row = max(wanting, key=self._room)
            points = self._proposers[row].ask(1)
            for point in points:
                self._submit(row, point)
            if not self._out[row]:
                self._tally.end_idle(row)
            if not len(points) or not self._room(row):
                wanting.remove(row)

    def _submit(self, row: int, point: np.ndarray, place: int = 0) -> None:
        self._service.submit(point, row, (0, row // self._request.runs), place)
        self._out[row] += 1

    def _stragglers(self) -> list[Evaluation]:
        """Those that have finished unseen. The rest are called off."""
        if self._service.pending and self._service.finished:
            with contextlib.suppress(BaseException):  # the service raises it again on closing
                return self._service.wait(lambda: True)
        return []

    def _count(self, evaluations: Iterable[Evaluation], reports: bool = False) -> None:
        """All are counted, whatever the callback says or raises."""
        rest = iter(evaluations)
        try:
            for each in rest:
                self._count_one(each)
                if reports:
                    self._report()
        finally:
            for each in rest:
                self._count_one(each)

    def _count_one(self, evaluation: Evaluation) -> None:
        row = evaluation.run
        self._out[row] -= self._out[row] > 0
        self._tally.count(row, evaluation.point, self._scores(evaluation))

    def _scores(self, evaluation: Evaluation) -> np.ndarray:
        """With the noise of a built-in `Problem`, which depends on the seed, run and point."""
        request, scores = self._request, evaluation.scores.copy()
        if request.functions.noise:
            run = request.first_run + evaluation.run % request.runs
            key = [request.seed, run, *evaluation.point.view(np.uint32)]
            scores[0] += request.functions.noise * np.random.default_rng(key).random()
        return scores

    def _report(self) -> None:
        """Calls back once all runs that go on have finished another iteration."""
        raw, recorded, callback = self._raw, self._tally.recorded, self._watch.on_iteration
        if callback and not raw.stopped_by:
            going = raw.unfinished()
            reached = int(recorded[going].min() if going.any() else recorded.max())
            if reached > self._reported:
                self._reported = reached
                if callback(raw) and going.any():
                    raw.stopped_by = "callback"

    def _tell(self, row: int, evaluations: Sequence[Evaluation]) -> None:
        if not evaluations:
            return
        signed = [[*each.inequalities, *each.equalities] for each in evaluations]
        constraints = np.full((len(signed), max(map(len, signed))), np.nan)
        for target, values in zip(constraints, signed, strict=True):
            if len(values) == len(target):
                target[:] = values
        points = np.array([each.point for each in evaluations])
        self._proposers[row].tell(
            points, np.array(list(map(self._scores, evaluations))), constraints
        )
