"""Advances many runs side by side, for history, callbacks, time limits, host objectives and GPUs.

A *batch* is the rows whose state is in memory together.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from fastpso.backends.launch import UNLIMITED, Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.common import checks
from fastpso.kernels.swarm import FAULT, RUNNING

_FIRST_HISTORY_BYTES = 2**26
_ADVICE = "use fewer runs or iterations, or no history"


class Batch(Protocol):
    def update(self, values: Mapping[str, Any]) -> None:
        """Set constants and shared arrays in the kernel's arguments."""

    def advance(self) -> None:
        """Advance every run by a few steps, and update the statuses and counts in the results."""

    def synchronise(self) -> None:
        """Bring all the results, and any history arrays, up to date."""


def run_in_batches(
    launch: Launch,
    raw: RawResults,
    watch: Watch,
    open_batch: Callable[[range], Batch],
    capacity: int,
) -> None:
    if watch.on_iteration:
        capacity = launch.rows
    for first in range(0, launch.rows, capacity):
        rows = range(first, min(first + capacity, launch.rows))
        if raw.stopped_by is None and not np.any(raw.status == FAULT):
            batch = open_batch(rows)
            try:
                _run_batch(launch, raw, watch, batch, rows)
            finally:
                batch.synchronise()
            del batch  # its memory is needed for the next


def _run_batch(launch: Launch, raw: RawResults, watch: Watch, batch: Batch, rows: range) -> None:
    here = slice(rows.start, rows.stop)
    history = _History(launch, len(rows), watch.history_level)
    if watch.history_level:
        raw.histories.append(history.arrays)
    batch.update({"batch_start": rows.start, "batch_rows": len(rows)})
    pause_at = 1
    while True:
        pause_at = pause_at + 1 if watch.on_iteration else UNLIMITED
        if watch.history_level and (not watch.on_iteration or pause_at > history.capacity):
            batch.synchronise()
            batch.update(history.grow())
        pause_at = min(pause_at, history.capacity) if watch.history_level else pause_at
        batch.update({"pause_at": pause_at, "history_level": watch.history_level})
        while True:
            if launch.values["equalities"]:
                batch.update({"time_spent": watch.time_spent})
            batch.advance()
            if np.any(raw.status[here] == FAULT):
                return
            if launch.referee:
                batch.synchronise()
                batch.update({"answers": launch.referee(raw, rows)})
            running = raw.unfinished(here)
            if running.any() and watch.should_stop(raw):
                return
            if not np.any(running & (raw.iterations[here] + 1 < pause_at)):
                break
        if watch.on_iteration and raw.iterations[here].max() + 1 == pause_at:
            batch.synchronise()
            if watch.on_iteration(raw) and np.any(raw.status[here] == RUNNING):
                raw.stopped_by = "callback"
        if raw.stopped_by or not running.any():
            return


def check_history_fits(launch: Launch, level: int) -> None:
    """Raise before starting if the history is certain to outgrow memory."""
    values = launch.values
    iterations = min(values["max_iter"], values["max_evals"] // (4 * values["n"]))
    if level and np.isnan(values["target"]) and not values["patience"] and iterations < 2**40:
        size = 2 * launch.rows * iterations * history_bytes(launch, level)
        checks.fits_in_memory("the history", size, _ADVICE)


def history_bytes(launch: Launch, level: int) -> int:
    """For one iteration of one run."""
    positions = launch.values["n"] * launch.values["dims"] if level > 1 else 0
    return (2 + positions) * launch.dtype.itemsize + 8


class _History:
    """Buffers that double as needed, since the number of iterations is often not known."""

    def __init__(self, launch: Launch, rows: int, level: int) -> None:
        self.capacity = 0
        self._most = launch.values["max_iter"] + 1
        self._bytes_per_iteration = rows * history_bytes(launch, level)
        self.arrays = {
            "history_value": np.empty((0, rows), launch.dtype),
            "history_violation": np.empty((0, rows), launch.dtype),
            "history_evaluations": np.empty((0, rows), np.int64),
        }
        if level > 1:
            shape = (0, rows, launch.values["n"], launch.values["dims"])
            self.arrays["history_points"] = np.empty(shape, launch.dtype)

    def grow(self) -> dict[str, np.ndarray]:
        first = min(1024, _FIRST_HISTORY_BYTES // self._bytes_per_iteration)
        self.capacity = max(2, min(max(2 * self.capacity, first), self._most))
        size = 2 * self.capacity * self._bytes_per_iteration
        checks.fits_in_memory("the history", size, _ADVICE)
        for name, old in self.arrays.items():
            self.arrays[name] = np.zeros((self.capacity, *old.shape[1:]), old.dtype)
            self.arrays[name][: len(old)] = old
        return self.arrays
