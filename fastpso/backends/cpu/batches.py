"""Batches of runs on the CPU, with an objective that is compiled or that Python evaluates."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastpso.backends.cpu.programs import compiled
from fastpso.backends.cpu.states import States
from fastpso.backends.cpu.threads import share
from fastpso.backends.launch import KernelArguments, Launch, RawResults
from fastpso.backends.watch import Pace, Watch
from fastpso.kernels.swarm import RUNNING


class BoundDriver:
    """A launch's compiled driver, with kernel arguments that point at the result arrays."""

    def __init__(self, launch: Launch, raw: RawResults, shareable_driver: bool = False) -> None:
        self.driver, self._objective = compiled(launch, shareable_driver)
        values = {**launch.values, **raw.buffers(), "objective": self._objective.address}
        self.arguments = KernelArguments(launch.layout, values, measures=launch.measures)
        self.address: int = self.arguments.cells.ctypes.data


class CpuBatch:
    def __init__(
        self, launch: Launch, raw: RawResults, rows: range, shareable_driver: bool = False
    ) -> None:
        self.raw = raw
        self.rows = rows
        self.bound = BoundDriver(launch, raw, shareable_driver)
        self.states = States(self.bound.arguments, len(rows))

    def update(self, values: Mapping[str, Any]) -> None:
        self.bound.arguments.update(values)

    def synchronise(self) -> None:
        """The kernels write straight into the host's arrays."""

    def dispatch(self, rows: range, steps: int) -> None:
        size = self.bound.arguments.state_bytes
        first = self.states.address + (rows.start - self.rows.start) * size
        self.bound.driver.side_by_side(
            self.bound.address, first, size, rows.start, rows.stop, steps
        )


class CompiledBatch(CpuBatch):
    def __init__(
        self, launch: Launch, raw: RawResults, rows: range, watch: Watch, threads: int
    ) -> None:
        super().__init__(launch, raw, rows)
        self._watch = watch
        self._threads = min(threads, len(rows))
        self._pace = Pace()
        self._last_seconds = 0.0

    def advance(self) -> None:
        pace, rows = self._pace, self.rows
        # Under a time limit the runs take short turns, so that each gets its share.
        turns = -(-len(rows) // self._threads) if self._watch.deadline < np.inf else 1
        steps = max(1, pace.steps // turns)
        together = max(1, min(pace.steps // steps, len(rows) // (2 * self._threads)))
        if self._watch.on_iteration:
            steps, together = 1, max(1, min(pace.steps, len(rows) // self._threads))
        starts = iter(range(0, len(rows), together))
        slowest = [0.0]

        def work() -> Iterator[None]:
            for start in starts:
                began = time.perf_counter()
                self.dispatch(rows[start : start + together], steps)
                slowest[0] = max(slowest[0], time.perf_counter() - began)
                yield

        began = time.perf_counter()
        threads = self._threads if self._last_seconds > 5e-4 else 1
        share(work, threads, lambda: self._watch.should_stop(self.raw))
        self._last_seconds = (time.perf_counter() - began) * threads
        pace.learn(steps * together, slowest[0])


class Exchange(CpuBatch):
    """Runs that stop at each step to hand out their candidates."""

    def __init__(self, launch: Launch, raw: RawResults, rows: range) -> None:
        super().__init__(launch, raw, rows)
        slots, dims, record = (launch.values[name] for name in ("n", "dims", "record"))
        self.points = np.zeros((len(rows), slots, dims), launch.dtype)
        self.scores = np.zeros((len(rows), slots, record - dims), launch.dtype)
        self.counts = np.zeros(len(rows), np.int32)
        self.times = np.zeros(len(rows), np.int64)
        buffers = {"points": self.points, "scores": self.scores, "count": self.counts}
        self.update({f"host_{name}": array for name, array in buffers.items()})
        self.update({"host_time": self.times, "exporting": True})
        self.update({"batch_start": rows.start, "batch_rows": len(rows)})

    def propose(self) -> None:
        self.dispatch(self.rows, 0)

    def absorb(self) -> None:
        """Take `scores` for the candidates handed out, and hand out the next."""
        self.dispatch(self.rows, 1)


class Step:
    """The points of all runs, in order. A host fills in `scores`, and marks each row `scored`."""

    def __init__(
        self,
        points: np.ndarray,
        width: int,
        runs: np.ndarray,
        contexts: list[tuple[tuple[int, int], int]],
        iteration: Callable[[int], int] = lambda run: 0,
    ) -> None:
        self.points, self.runs, self.iteration = points, runs, iteration
        #: Each time and setting, with how many of the points have it.
        self.contexts = contexts
        self.scores = np.empty((len(points), width))
        self.scores.fill(np.nan)
        self.scored = np.zeros(len(points), bool)

    def unscored(self) -> Iterator[tuple[tuple[int, int], Any]]:
        """Each context that has any, and their indices."""
        start, is_fresh = 0, not np.count_nonzero(self.scored)
        for context, count in self.contexts:
            slots: Any = range(start, start + count)
            if not is_fresh:
                slots = start + np.flatnonzero(~self.scored[start : start + count])
            if len(slots):
                yield context, slots
            start += count


class HeadStart(NamedTuple):
    """Points with scores that take a run's first slots, and how much of its budget is spent."""

    coordinates: np.ndarray
    scores: np.ndarray
    evaluations: int


class HostBatch(Exchange):
    """The launch's host has the user's `functions`, and `fill(step, should_stop)`."""

    def __init__(self, launch: Launch, raw: RawResults, rows: range, watch: Watch) -> None:
        super().__init__(launch, raw, rows)
        self._watch = watch
        self._host, self._head_start = launch.evaluator.host, launch.evaluator.head_start
        self._runs = np.arange(rows.start, rows.stop)
        self._settings = self._runs // launch.values["runs_per_setting"]
        self._slots = np.arange(launch.values["n"])

    def advance(self) -> None:
        if not self.counts.any():
            self.propose()
        asked = self._slots < self.counts[:, None]
        points = self.points[asked]
        if not len(points):
            return
        runs, contexts = self._runs.repeat(self.counts), self._contexts(len(points))
        step = Step(points, self.scores.shape[2], runs, contexts, self._iteration)
        if self._head_start:
            self._place_head_starts(step, self._head_start)
            self._head_start = None
        try:
            self._host.fill(step, self._should_stop)
        finally:
            # If scoring was interrupted, the points already scored still count.
            if done := np.count_nonzero(step.scored):
                with np.errstate(over="ignore"):
                    self.scores[asked] = step.scores
                self.absorb()
            if 0 < done < len(points):
                unscored = runs[~step.scored] - self.rows.start
                self._disown(np.bincount(unscored, minlength=len(self.rows)))

    def _place_head_starts(self, step: Step, head_start: Callable[[int, int], Any]) -> None:
        first = 0
        for k, count in enumerate(self.counts.tolist()):
            if given := head_start(self.rows[k], count):
                slots = slice(first, first + len(given.scores))
                step.scores[slots], step.scored[slots] = given.scores, True
                self.states.write("x", given.coordinates.T, k)
                self.states.write("evaluations", given.evaluations - len(given.scores), k)
            first += count

    def _iteration(self, run: int) -> int:
        return int(self.times[run - self.rows.start])

    def _disown(self, unscored: np.ndarray) -> None:
        here = slice(self.rows.start, self.rows.stop)
        self.raw.evaluations[here] -= unscored
        self.raw.status[here][unscored > 0] = RUNNING
        self.raw.iterations[here] -= (unscored > 0) & (self.raw.iterations[here] > 0)

    def _should_stop(self) -> bool:
        return self._watch.should_stop(self.raw)

    def _contexts(self, total: int) -> list[tuple[tuple[int, int], int]]:
        functions = self._host.functions
        if not functions.moving and functions.cases is None:
            return [((0, 0), total)]
        merged: list[tuple[tuple[int, int], int]] = []
        for run in np.flatnonzero(self.counts):
            context = (int(self.times[run]) * functions.moving, int(self._settings[run]))
            earlier = merged.pop()[1] if merged and merged[-1][0] == context else 0
            merged.append((context, earlier + int(self.counts[run])))
        return merged
