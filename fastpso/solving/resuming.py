"""Makes a search go on from the evaluations that were made before it.

A search that asks for the same points again is answered from the record, and so ends with the bits
of one that was never interrupted. One that asks for others, because its method or its schedule has
changed, starts afresh with the best points so far as its first population.

The best of the `known` points take half of the first population, or nearly all for a front.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from fastpso.backends import cpu
from fastpso.backends.cpu.batches import HeadStart, Step
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.evaluating.evaluation import Evaluation
from fastpso.evaluating.replay import Replay
from fastpso.evaluating.service import Service
from fastpso.objectives.python import python_evaluator
from fastpso.solving.known import Scored
from fastpso.solving.request import Request


class Resumption:
    def __init__(self, request: Request, service: Service, known: Scored | None = None) -> None:
        self._request, self._service = request, service
        self._known = self._best_known(known) if known else []
        service.ledger.rescore()
        self._history = [each for each in service.ledger.history if each.run < request.rows]
        self._restart = max((each.restart for each in self._history), default=0)
        if self._history and not self._can_replay():
            self._restart += 1
        service.begin(self._restart, self._replay())

    def _best_known(self, known: Scored) -> list[Evaluation]:
        rows = zip(known.points, known.scores, strict=True)
        ranked = self._ranked([Evaluation(point, scores=scores) for point, scores in rows])
        return ranked[: self._request.plans[0].starting_size]

    def _with_known(self, host: object) -> Launch:
        """At least one slot is left, so that every run makes an evaluation of its own."""
        request, x0 = self._request, self._request.x0
        size = min(request.plans[0].starting_size, request.budget.max_evals or math.inf)
        room = size - (1 if x0 is None else len(x0))
        count = max(int(room if request.functions.objectives > 1 else min(room, size // 2)), 0)
        start = self._head_start(self._known[:count], 0)
        if start:
            first = start.coordinates
            request = request.changed(x0=first if x0 is None else np.vstack([first, x0]))
        return request.launch(python_evaluator(host, self._service.tolerances, lambda *_: start))

    def _head_start(self, best: list[Evaluation], spent: int) -> HeadStart | None:
        if not best:
            return None
        space = self._request.space
        x = space.x_of(np.array([each.point for each in best]))
        return HeadStart(space.encode(x), np.array([each.scores for each in best]), spent)

    def _replay(self) -> Replay:
        return Replay(each for each in self._history if each.restart == self._restart)

    def launch(self, host: object) -> Launch:
        request, tolerances = self._request, self._service.tolerances
        if not (before := [each for each in self._history if each.restart < self._restart]):
            if self._known:
                return self._with_known(host)
            return request.launch(python_evaluator(host, tolerances))
        if (most := request.budget.max_iter) is not None:
            left = max(most - _iterations(before, request.plans[0].starting_size), 0)
            request = request.changed(budget=dataclasses.replace(request.budget, max_iter=left))
        by_run = _by_run(before)

        def head_start(run: int, count: int) -> HeadStart | None:
            pool = by_run[run] and by_run[run] + self._known
            return self._head_start(self._ranked(pool)[:count], len(by_run[run]))

        return request.launch(python_evaluator(host, tolerances, head_start))

    def _can_replay(self) -> bool:
        rehearsal = _Rehearsal(self._request, self._replay())
        launch = self.launch(rehearsal)
        rehearsal.raw = RawResults.blank(launch)
        cpu.run(launch, rehearsal.raw, Watch(), threads=1)
        return not rehearsal.has_strayed

    def _merits(self, evaluations: list[Evaluation]) -> tuple[np.ndarray, np.ndarray]:
        """The violations, and the minimised values as [evaluation, objective]."""
        request, ledger = self._request, self._service.ledger
        scores = np.array([each.scores for each in evaluations]).reshape(-1, ledger.width)
        scores = scores.astype(request.space.dtype).astype(float)
        values = scores[:, [0, *range(1 - request.functions.objectives, 0)]] * request.signs
        violations = np.array([ledger.violation(row) for row in scores])
        if request.functions.constraints:
            violations[np.isnan(values[:, 0]) & (violations == 0)] = np.inf
        return violations, np.fmin(values, np.inf)

    def _ranked(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        """The best first, and repeated points last."""
        violations, values = self._merits(evaluations)
        keys = [values[:, 0]]
        if values.shape[1] > 1 and evaluations:
            import moocore

            # Within a front, any even spread will do.
            spread = np.random.default_rng(0).permutation(len(values))
            spread[values.argmin(axis=0)] = -1
            usable = np.isfinite(values).all(axis=1) & (violations == 0)
            depth = np.full(len(values), np.inf)
            depth[usable] = moocore.pareto_rank(values[usable]) if usable.any() else 0
            keys = [spread, depth]
        ranked = [evaluations[k] for k in np.lexsort((*keys, violations))]
        first = {each.point.tobytes(): each for each in reversed(ranked)}
        return sorted(ranked, key=lambda each: first[each.point.tobytes()] is not each)

    def complete(self, raw: RawResults, will_polish: bool) -> None:
        """Count the earlier evaluations that the search did not come to, and keep their best."""
        if self._history:
            self._count_logged(raw, will_polish)
        if self._known and self._request.functions.objectives == 1:
            (violation,), ((value,),) = self._merits(self._known[:1])
            worse = (violation < raw.violation) | (violation == raw.violation) & (
                value <= raw.value
            )
            raw.x[worse], raw.value[worse] = self._known[0].point, value
            raw.violation[worse] = violation

    def _count_logged(self, raw: RawResults, will_polish: bool) -> None:
        functions, ledger = self._request.functions, self._service.ledger
        counted = (
            each
            for each in ledger.history
            if not (will_polish and each.polishing and each.restart == self._restart)
        )
        for run, evaluations in _by_run(counted).items():
            if run >= self._request.rows:
                continue
            is_whole = len(evaluations) <= raw.evaluations[run] and not self._restart
            raw.evaluations[run] = max(raw.evaluations[run], len(evaluations))
            if not (is_whole or functions.objectives > 1 or functions.moving or functions.noise):
                violations, values = self._merits(evaluations)
                k = np.lexsort((values[:, 0], violations))[0]
                # A tie goes to the record, whose point was not rounded by encoding it again.
                if not (raw.violation[run], raw.value[run]) < (violations[k], values[k, 0]):
                    raw.x[run], raw.value[run] = evaluations[k].point, values[k, 0]
                    raw.violation[run] = violations[k]


class _Rehearsal:
    """Stands in for the service, to learn whether each run asks for all that it did before."""

    raw: RawResults

    def __init__(self, request: Request, replay: Replay) -> None:
        self.functions, self._replay = request.functions, replay
        self._open = {run for run, _ in replay.unclaimed}
        self.has_strayed = False

    def fill(self, step: Step, should_stop: Callable[[], bool]) -> None:
        self._replay.answer(step)
        for run in self._open.intersection(step.runs[~step.scored].tolist()):
            self._open.remove(run)
            self.has_strayed |= any(self._replay.unclaimed[run, kind] for kind in (False, True))
        step.scored[:] = True
        if self.has_strayed or not any(self.raw.unfinished()[run] for run in self._open):
            self.raw.stopped_by = "callback"


def _by_run(evaluations: Iterable[Evaluation]) -> defaultdict[int, list[Evaluation]]:
    grouped = defaultdict(list)
    for each in evaluations:
        grouped[each.run].append(each)
    return grouped


def _iterations(evaluations: list[Evaluation], size: int) -> int:
    """Of all restarts together. One that went point by point has no iterations of its own."""
    groups: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for each in evaluations:
        if not each.polishing:
            groups[each.run, each.restart].append(each.iteration)
    totals: defaultdict[int, int] = defaultdict(int)
    for (run, _), iterations in groups.items():
        totals[run] += max(iterations) or (len(iterations) - 1) // size
    return max(totals.values(), default=0)
