"""Batches in which a team of threads shares each run, for costly objectives or large swarms."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from fastpso.backends.cpu.batches import CpuBatch
from fastpso.backends.cpu.board import Board
from fastpso.backends.cpu.threads import default_threads
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Pace

# The least objective work, in operations, that repays sharing out a step and starting threads.
LEAST_STEP_WORK = 2**17
LEAST_JOB_WORK = 2**27
# The same thresholds, in coordinates, for also sharing the method's loops. Those are many and
# short, and sharing them means compiling a second driver.
LEAST_STEP_COORDINATES = 2**15
LEAST_JOB_COORDINATES = 2**25
_LAUNCH_SECONDS = 0.01
_SOONEST_TRIAL, _LATEST_TRIAL = 2, 64
# A new thread count must be this much faster to be adopted, since timings are noisy.
_MARGIN = 1.05


def _steps(launch: Launch) -> int:
    return int(min(launch.values["max_iter"] + 1, launch.values["max_evals"] // launch.values["n"]))


def shares_method(launch: Launch) -> bool:
    """Whether the threads share the method's loops, and not only the objective's."""
    coordinates = launch.values["n"] * launch.values["dims"]
    return bool(
        coordinates >= LEAST_STEP_COORDINATES
        and coordinates * _steps(launch) >= LEAST_JOB_COORDINATES
    )


def team_size(launch: Launch, threads: int) -> int:
    """The most threads that should share each run."""
    work = launch.values["n"] * launch.evaluator.traits.work
    costly = work >= LEAST_STEP_WORK and work * _steps(launch) >= LEAST_JOB_WORK
    if launch.evaluator.engine != "cpu-simd" or not (costly or shares_method(launch)):
        return 1
    size = min(threads, default_threads(), -(-launch.values["n"] // launch.layout.lanes))
    return size if size >= 2 * launch.rows else 1


class ThreadCount:
    """Picks each dispatch's thread count: the fastest so far, or at times half or twice that.

    More threads can be slower on a busy machine, where all wait for a thread that was preempted.
    """

    def __init__(self, most: int) -> None:
        self._counts = [most]
        while self._counts[-1] > 1:
            self._counts.append(-(-self._counts[-1] // 2))
        self._usual = self._next = 0
        self._direction = 1
        self._interval = _SOONEST_TRIAL
        self._launches, self._work, self._seconds = 0, 0, 0.0

    @property
    def threads(self) -> int:
        return self._counts[self._next]

    @property
    def is_trial(self) -> bool:
        return self._next != self._usual

    def learn(self, work: int, seconds: float) -> None:
        if self.is_trial:
            wins = work * self._seconds > _MARGIN * self._work * seconds
            self._interval = _SOONEST_TRIAL if wins else min(4 * self._interval, _LATEST_TRIAL)
            self._direction *= 1 if wins else -1
            self._usual = self._next = self._next if wins else self._usual
            self._launches, self._work, self._seconds = 0, 0, 0.0
            return
        self._launches += 1
        self._work += work
        self._seconds += seconds
        if self._launches >= self._interval and len(self._counts) > 1:
            if not 0 <= self._usual + self._direction < len(self._counts):
                self._direction *= -1
            self._next = self._usual + self._direction


class TeamBatch(CpuBatch):
    def __init__(self, launch: Launch, raw: RawResults, rows: range, size: int) -> None:
        super().__init__(launch, raw, rows, shares_method(launch))
        self._size = size
        self._board = Board(size, launch.layout.lanes)
        self.update({"board": self._board.address})
        self._pace, self._count = Pace(_LAUNCH_SECONDS), ThreadCount(size)
        self._pool: ThreadPoolExecutor | None = None
        self._helpers: dict[int, Future[None]] = {}

    def synchronise(self) -> None:
        self._board.want(1)
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def advance(self) -> None:
        evaluations = self.raw.evaluations[self.rows.start : self.rows.stop]
        before, began = evaluations.sum(), time.perf_counter()
        self._board.want(self._count.threads)
        for rank in range(1, self._count.threads):
            if rank not in self._helpers or self._helpers[rank].done():
                self._pool = self._pool or ThreadPoolExecutor(self._size - 1, "fastpso")
                self._helpers[rank] = self._pool.submit(self._board.help, rank)
        steps = -(-self._pace.steps // 2) if self._count.is_trial else self._pace.steps
        self.dispatch(self.rows, steps)
        seconds = time.perf_counter() - began
        self._pace.learn(steps, seconds)
        self._count.learn(int(evaluations.sum() - before), seconds)
