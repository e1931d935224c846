"""Decides how a job's runs share the processor."""

import time
from collections.abc import Iterator

import numpy as np

from fastpso import checks
from fastpso.backends.cpu import board
from fastpso.backends.cpu.programs import compiled
from fastpso.backends.cpu.residents import CompiledWave, HostWave, Loaded
from fastpso.backends.cpu.states import States
from fastpso.backends.cpu.team import TeamWave, shares_method, team_size
from fastpso.backends.cpu.threads import share
from fastpso.backends.job import Job, Outcome
from fastpso.backends.watch import Pace, Watch
from fastpso.backends.waves import Wave, run_in_waves

_WAVE_BYTES = 2**28
_ADVICE = "use fewer particles, dimensions or threads"


def prepare(job: Job, threads: int) -> None:
    """Compile now, so that a time limit is spent on running."""
    shared = team_size(job, threads) > 1
    compiled(job, shared and shares_method(job))
    if shared:
        board.code()


def run(job: Job, outcome: Outcome, watch: Watch, threads: int) -> None:
    team = team_size(job, threads)
    threads = min(threads, job.rows)
    state_bytes = job.state_bytes
    checks.fits_in_memory("the swarms' state", threads * state_bytes, _ADVICE)
    if not job.evaluator.host and not watch.needs_lockstep and team == 1:
        _stream(job, outcome, watch, threads)
        return

    def open_wave(rows: range) -> Wave:
        checks.fits_in_memory("the state of all runs", len(rows) * state_bytes, "use fewer runs")
        if job.evaluator.host:
            return HostWave(job, outcome, rows, watch)
        if team > 1:
            return TeamWave(job, outcome, rows, team)
        return CompiledWave(job, outcome, rows, watch, threads)

    run_in_waves(job, outcome, watch, open_wave, max(threads, _WAVE_BYTES // state_bytes))


def _stream(job: Job, outcome: Outcome, watch: Watch, threads: int) -> None:
    """Each thread finishes one run while it is in cache, then takes the next."""
    loaded = Loaded(job, outcome)
    next_row = np.zeros(1, np.int64)

    def work() -> Iterator[None]:
        state, pace = States(loaded.block, 1), Pace()
        args = (loaded.address, state.address, loaded.block.state_bytes, next_row.ctypes.data)
        while True:
            began = time.perf_counter()
            if not loaded.driver.stream(*args, job.rows, pace.steps):
                return
            pace.learn(pace.steps, time.perf_counter() - began)
            yield

    share(work, threads, lambda: watch.should_stop(outcome))
