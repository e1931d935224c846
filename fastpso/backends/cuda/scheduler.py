"""Cuts a job into waves that fit in a card's free memory."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np

from fastpso.backends.cuda.card import Card, NoRoomError
from fastpso.backends.cuda.residents import DeviceWave, load_kernel, window_length
from fastpso.backends.cuda.shapes import Shape, candidates
from fastpso.backends.job import Job, Outcome
from fastpso.backends.watch import Watch
from fastpso.backends.waves import history_bytes, run_in_waves

_USABLE_SHARE = 0.8
# Enough to fill a card many times over. More would leave each launch time for fewer steps.
_MOST_BLOCKS_PER_MULTIPROCESSOR = 256


def prepare(card: Card, job: Job, watch: Watch, shape: Shape) -> Callable[[Outcome], None]:
    """Compile now, so that a time limit is spent on running, and give what runs the job."""
    load_kernel(card, job, shape)
    return functools.partial(run, card, job, watch=watch, shape=shape)


def run(card: Card, job: Job, outcome: Outcome, watch: Watch, shape: Shape | None = None) -> None:
    chosen = shape or candidates(job, job.rows, card.limits)[0]
    with card.in_use(), contextlib.ExitStack() as last_wave:

        def open_wave(rows: range) -> DeviceWave:
            last_wave.close()
            wave = DeviceWave(card, job, chosen, outcome, rows, watch)
            last_wave.callback(wave.free)  # or an exception's traceback would hold its memory
            return wave

        capacity = check_fits(card, job, watch)
        if watch.deadline == np.inf:  # otherwise every run should get its share of the time
            blocks = _MOST_BLOCKS_PER_MULTIPROCESSOR * card.limits.multiprocessors
            capacity = min(capacity, blocks * chosen.runs // chosen.blocks)
        run_in_waves(job, outcome, watch, open_wave, capacity)


def check_fits(card: Card, job: Job, watch: Watch) -> int:
    """How many runs there is room for, if that is enough."""
    values, level = job.values, watch.history_level
    inputs = sum(np.size(values.get(field.name, ())) * 8 for field in job.layout.placed("shared"))
    population = values["n"] * values["record"] * job.dtype.itemsize * watch.keep_population
    results = Outcome.bytes_per_row(values["dims"], job.dtype) + population
    # Two windows exist for a moment, as one replaces the other.
    per_run = job.state_bytes + results + 2 * window_length(job, level) * history_bytes(job, level)
    usable = int(_USABLE_SHARE * card.free_bytes())
    least = job.rows if watch.on_iteration else 1
    if inputs + least * per_run > usable:
        what = "one run" if least == 1 else f"{least:,} runs, which a callback keeps side by side,"
        raise NoRoomError(
            f"{what} would take {(inputs + least * per_run) / 1e6:,.1f} MB, and {card.name} has "
            f'{usable / 1e6:,.1f} MB to spare: use a smaller job, or backend="cpu"'
        )
    return int((usable - inputs) // per_run)
