"""Decides how a launch's runs are divided among threads."""

import time
from collections.abc import Iterator

import numpy as np

from fastpso.backends.batches import Batch, run_in_batches
from fastpso.backends.cpu import board
from fastpso.backends.cpu.batches import BoundDriver, CompiledBatch, HostBatch
from fastpso.backends.cpu.programs import compiled
from fastpso.backends.cpu.states import States
from fastpso.backends.cpu.team import TeamBatch, shares_method, team_size
from fastpso.backends.cpu.threads import share
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Pace, Watch
from fastpso.common import checks

_BATCH_BYTES = 2**28
_ADVICE = "use fewer particles, dimensions or threads"


def prepare(launch: Launch, threads: int) -> None:
    """Compile now, so that a time limit is spent on running."""
    shared = team_size(launch, threads) > 1
    compiled(launch, shared and shares_method(launch))
    if shared:
        board.code()


def run(launch: Launch, raw: RawResults, watch: Watch, threads: int) -> None:
    team = team_size(launch, threads)
    threads = min(threads, launch.rows)
    state_bytes = launch.state_bytes
    checks.fits_in_memory("the swarms' state", threads * state_bytes, _ADVICE)
    if not (launch.evaluator.host or launch.referee or watch.needs_lockstep) and team == 1:
        _stream(launch, raw, watch, threads)
        return

    def open_batch(rows: range) -> Batch:
        checks.fits_in_memory("the state of all runs", len(rows) * state_bytes, "use fewer runs")
        if launch.evaluator.host:
            return HostBatch(launch, raw, rows, watch)
        if team > 1:
            return TeamBatch(launch, raw, rows, team)
        return CompiledBatch(launch, raw, rows, watch, threads)

    run_in_batches(launch, raw, watch, open_batch, max(threads, _BATCH_BYTES // state_bytes))


def _stream(launch: Launch, raw: RawResults, watch: Watch, threads: int) -> None:
    """Each thread finishes one run while it is in cache, then takes the next."""
    bound = BoundDriver(launch, raw)
    next_row = np.zeros(1, np.int64)

    def work() -> Iterator[None]:
        state, pace = States(bound.arguments, 1), Pace()
        args = (bound.address, state.address, bound.arguments.state_bytes, next_row.ctypes.data)
        while True:
            began = time.perf_counter()
            if not bound.driver.stream(*args, launch.rows, pace.steps):
                return
            pace.learn(pace.steps, time.perf_counter() - began)
            yield

    share(work, threads, lambda: watch.should_stop(raw))
