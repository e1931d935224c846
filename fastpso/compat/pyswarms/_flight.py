"""One call of `optimize` in the compiled kernel, and the log from which it can be replayed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.backends.cpu.batches import Exchange
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Pace
from fastpso.compat.pyswarms._arguments import COEFFICIENTS
from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.kernels.compat.pyswarms import BEST_COST, FIRST_COST
from fastpso.kernels.swarm import RUNNING
from fastpso.objectives.python import python_evaluator
from fastpso.solving.request import Request

_FIRST_LOG_ENTRIES = 2**17
_STEPS_PER_LOOK = 8


def host_launch(request: Request) -> Launch:
    return request.launch(python_evaluator(None, np.empty(0)))


@dataclass(eq=False)
class Log:
    """Each iteration's coefficients and costs. With the request, they determine the whole run."""

    request: Request
    table: np.ndarray
    length: int = 0
    _replayed: int = 0
    _replay: Exchange | None = field(default=None, repr=False)

    def new_frames(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Replays the iterations not yet yielded, and yields their positions and velocities."""
        values = self.request.plans[0].values
        dtype = int if values["boundary"] == "binary" else float
        if self._replay is None:
            launch = host_launch(self.request)
            self._replay = Exchange(launch, RawResults.blank(launch), range(1))
            self._replay.propose()
        run = self._replay
        run.update({"log": self.table})
        while self._replayed < self.length:
            position = run.points[0].astype(dtype)
            yield position, run.states.read("v")[:, : len(position)].T.copy()
            run.scores[0, :, 0] = self.table[self._replayed, FIRST_COST:]
            run.absorb()
            self._replayed += 1


class Flight:
    """Drives one run. `schedule` gives w, c1 and c2 for an array of iteration numbers."""

    def __init__(
        self,
        request: Request,
        launch: Launch,
        iters: int,
        schedule: Callable[[np.ndarray], dict[str, Any]],
    ) -> None:
        self._iters, self._schedule = iters, schedule
        self._size = request.plans[0].slots
        self._values = launch.values
        self._raw = RawResults.blank(launch)
        self._run = Exchange(launch, self._raw, range(1))
        self._log = Log(request, np.empty((0, FIRST_COST + self._size)))

    @property
    def log(self) -> Log:
        self._log.length = int(self._raw.evaluations[0]) // self._size
        return self._log

    @property
    def faulted(self) -> bool:
        """Whether compiled code met a point at which the objective may raise."""
        return bool(len(self._raw.faults()))

    def fly_compiled(self, show: Callable[[float], None]) -> None:
        pace = Pace()
        pace.steps = 1 + 2**14 // (self._size * self._values["dims"])
        for _ in self._stretches(show):
            began = time.perf_counter()
            self._run.dispatch(range(1), pace.steps)
            pace.learn(pace.steps, time.perf_counter() - began)

    def fly_with(
        self, evaluate: Callable[[np.ndarray], np.ndarray | None], show: Callable[[float], None]
    ) -> None:
        """Runs with a Python objective. If `evaluate` returns None, stops before that iteration."""
        run = self._run
        points, costs, waiting, absorb = run.points[0], run.scores[0, :, 0], run.counts, run.absorb
        for _ in self._stretches(show):
            run.propose()
            for _ in range(_STEPS_PER_LOOK):
                if not waiting[0]:
                    break
                if (found := evaluate(points)) is None:
                    return
                costs[:] = found
                absorb()

    @property
    def calm_iterations(self) -> int:
        """How many iterations in a row have changed the best cost by less than `ftol` allows."""
        return int(self._run.states.read("calm_iterations"))

    def _stretches(self, show: Callable[[float], None]) -> Iterator[None]:
        """Yields until the run ends, each time with room in the log for more iterations."""
        while self._raw.status[0] <= RUNNING and (done := self.log.length) < self._iters:
            if done == len(self._log.table):
                self._extend_log()
            yield
            show(done / self._iters)
        if self.log.length < len(self._log.table):
            self._log.table = self._log.table[: self._log.length].copy()

    def _extend_log(self) -> None:
        """Doubles the log. It starts small, since `ftol` may end the run long before `iters`."""
        old = self._log.table
        rows = min(self._iters, max(2 * len(old), 1 + _FIRST_LOG_ENTRIES // old.shape[1]))
        table = np.empty((rows, old.shape[1]))
        table[: len(old)] = old
        options = self._schedule(np.arange(len(old), rows))
        for column, name in enumerate(COEFFICIENTS):
            table[len(old) :, column] = options[name]
        self._log.table = table
        self._run.update({"log": table, "pause_at": rows})

    def _read(self, name: str) -> np.ndarray:
        return self._run.states.read(name)[..., : self._size].T

    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        members = self._read("population")
        return members[:, :-1].copy(), members[:, -1].copy()

    def neighbours(self) -> np.ndarray:
        return self._read("near").astype(int)

    def describe(self, swarm: Swarm) -> None:
        """Copies the kernel's state into `swarm`, all but `best_pos`."""
        dtype = int if self._values["boundary"] == "binary" else float
        last = self.log.table[self.log.length - 1]
        best_points, swarm.pbest_cost = self.bests()
        swarm.pbest_pos = best_points.astype(dtype)
        swarm.position = self._read("x")[:, :-1].astype(dtype, order="C")
        swarm.velocity = self._read("v").copy()
        swarm.current_cost = last[FIRST_COST:].copy()
        swarm.best_cost = last[BEST_COST]
