"""What the kernels' driver does for a step, done for one evaluation: counts, the best, stopping."""

import math

import numpy as np

from fastpso.backends.launch import Launch, RawResults
from fastpso.kernels.swarm import IDLE, MAX_EVALS, MAX_ITER, RUNNING, STALLED, TARGET
from fastpso.solving.archive import Archive
from fastpso.solving.request import Request
from fastpso.solving.standing import standing


class Tally:
    """Keeps `raw` up to date. An iteration is a fixed number of finished evaluations."""

    def __init__(
        self, request: Request, launch: Launch, raw: RawResults, history_level: int = 0
    ) -> None:
        self._request, self._raw, self._values = request, raw, launch.values
        self._tolerances = launch.evaluator.tolerances
        self._first = int(launch.values["starting_size"])
        self._size = int(launch.values.get("iteration_size", launch.values["n"]))
        by_iterations = self._first + self._size * int(launch.values["max_iter"])
        #: The most evaluations of a run.
        self.limit = min(int(launch.values["max_evals"]), by_iterations)
        #: For each row, how many iterations have ended, the first population's too.
        self.recorded = np.zeros(launch.rows, np.int64)
        #: For each row, the iteration, violation and value of its last gain.
        self.gains = [(0, math.inf, math.inf)] * launch.rows
        self._archive = Archive(request, launch, raw) if launch.values["objectives"] > 1 else None
        self._history: dict[str, np.ndarray] = {}
        if history_level:
            self._history = {
                "history_value": np.empty((0, launch.rows), launch.dtype),
                "history_violation": np.empty((0, launch.rows), launch.dtype),
                "history_evaluations": np.empty((0, launch.rows), np.int64),
            }
            raw.histories.append(self._history)
        if history_level > 1:
            shape = (0, launch.rows, launch.values["n"], launch.values["dims"])
            self._history["history_points"] = np.empty(shape, launch.dtype)

    def is_open(self, row: int) -> bool:
        return bool(self._raw.status[row] <= RUNNING)

    def start_from(self, points: np.ndarray, scores: np.ndarray) -> None:
        """Gives every row the best of these points, which count as no evaluations."""
        raw = self._raw
        for point, row in zip(points, scores, strict=True):
            self._offer(0, point, row)
        raw.population[:] = raw.population[:1]
        raw.x[:], raw.value[:], raw.violation[:] = raw.x[0], raw.value[0], raw.violation[0]

    def _offer(self, row: int, point: np.ndarray, scores: np.ndarray) -> None:
        """The point joins the row's front, or becomes its best by violation and then value."""
        raw = self._raw
        if self._archive:
            self._archive.offer(row, point, scores)
            return
        value, violation = standing(self._request, scores, self._tolerances)
        if np.isnan(raw.value[row]) or (violation, value) < (raw.violation[row], raw.value[row]):
            with np.errstate(over="ignore"):
                raw.x[row], raw.value[row], raw.violation[row] = point, value, violation

    def count(self, row: int, point: np.ndarray, scores: np.ndarray) -> None:
        """Takes in a finished evaluation, even one that arrives after its run has ended."""
        raw, values = self._raw, self._values
        self._offer(row, point, scores)
        spent = int(raw.evaluations[row]) + 1
        iteration = -(-max(spent - self._first, 0) // self._size)
        left = self._first + iteration * self._size - spent
        raw.evaluations[row], raw.iterations[row] = spent, iteration
        self._record(row, iteration, (self._size if iteration else self._first) - left - 1, point)
        if raw.violation[row] == 0 and raw.value[row] <= values["target"]:
            raw.status[row] = TARGET
        elif self.is_open(row):
            raw.status[row] = RUNNING
            if spent >= values["max_evals"]:
                raw.status[row] = MAX_EVALS
            elif not left and self._has_stalled(row, iteration):
                raw.status[row] = STALLED
            elif spent >= self.limit:
                raw.status[row] = MAX_ITER
        self.recorded[row] = iteration + (not left or not self.is_open(row))

    def reopen(self, row: int) -> None:
        """A run that stalled part of the way through a log has gone on, and so goes on now."""
        if self._raw.status[row] == STALLED and self._raw.evaluations[row] < self.limit:
            if not self._has_stalled(row, int(self._raw.iterations[row])):
                self._raw.status[row] = RUNNING

    def end_idle(self, row: int) -> None:
        self._raw.status[row] = IDLE

    def _has_stalled(self, row: int, iteration: int) -> bool:
        now = float(self._raw.violation[row]), float(self._raw.value[row])
        _, violation, value = self.gains[row]
        if now[0] < violation or now[1] < value - self._values["ftol"]:
            self.gains[row] = (iteration, *now)
        return bool(0 < self._values["patience"] <= iteration - self.gains[row][0])

    def _record(self, row: int, iteration: int, slot: int, point: np.ndarray) -> None:
        history, raw = self._history, self._raw
        if not history:
            return
        if iteration == len(history["history_value"]):
            for name, old in history.items():
                blank = np.nan if old.dtype.kind == "f" else 0
                more = np.full((len(old) + 16, *old.shape[1:]), blank, old.dtype)
                history[name] = np.concatenate([old, more])
        history["history_value"][iteration, row] = raw.value[row]
        history["history_violation"][iteration, row] = raw.violation[row]
        history["history_evaluations"][iteration, row] = raw.evaluations[row]
        if "history_points" in history:
            history["history_points"][iteration, row, slot % self._values["n"]] = point
