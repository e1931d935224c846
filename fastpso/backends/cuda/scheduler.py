"""Splits a launch into batches that fit in the device's free memory."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np

from fastpso.backends.batches import history_bytes, run_in_batches
from fastpso.backends.cuda.batches import DeviceBatch, load_kernel, window_length
from fastpso.backends.cuda.device import Device, NoRoomError
from fastpso.backends.cuda.shapes import Shape, candidates
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch

_USABLE_SHARE = 0.8
# Enough to fill a device many times over. Larger batches would get fewer steps per kernel call.
_MOST_BLOCKS_PER_MULTIPROCESSOR = 256


def prepare(
    device: Device, launch: Launch, watch: Watch, shape: Shape
) -> Callable[[RawResults], None]:
    """Compile now, outside any time limit, and return a function that runs the launch."""
    load_kernel(device, launch, shape)
    return functools.partial(run, device, launch, watch=watch, shape=shape)


def run(
    device: Device, launch: Launch, raw: RawResults, watch: Watch, shape: Shape | None = None
) -> None:
    chosen = shape or candidates(launch, launch.rows, device.limits)[0]
    with device.in_use(), contextlib.ExitStack() as last_batch:

        def open_batch(rows: range) -> DeviceBatch:
            last_batch.close()
            batch = DeviceBatch(device, launch, chosen, raw, rows, watch)
            last_batch.callback(batch.free)  # so that a traceback cannot hold its memory
            return batch

        capacity = check_fits(device, launch, watch)
        if watch.deadline == np.inf:  # otherwise every run should get its share of the time
            blocks = _MOST_BLOCKS_PER_MULTIPROCESSOR * device.limits.multiprocessors
            capacity = min(capacity, blocks * chosen.runs // chosen.blocks)
        run_in_batches(launch, raw, watch, open_batch, capacity)


def check_fits(device: Device, launch: Launch, watch: Watch) -> int:
    """Return how many runs fit on the device at once, or raise NoRoomError if too few do."""
    values, level = launch.values, watch.history_level
    inputs = sum(
        np.size(values.get(field.name, ())) * 8 for field in launch.layout.placed("shared")
    )
    population = values["n"] * values["record"] * launch.dtype.itemsize * watch.keep_population
    results = RawResults.bytes_per_row(values["dims"], launch.dtype) + population
    # Two windows exist for a moment, as one replaces the other.
    per_run = (
        launch.state_bytes
        + results
        + 2 * window_length(launch, level) * history_bytes(launch, level)
    )
    usable = int(_USABLE_SHARE * device.free_bytes())
    least = launch.rows if watch.on_iteration else 1
    if inputs + least * per_run > usable:
        what = "one run" if least == 1 else f"{least:,} runs, which a callback keeps side by side,"
        raise NoRoomError(
            f"{what} would take {(inputs + least * per_run) / 1e6:,.1f} MB, and {device.name} has "
            f'{usable / 1e6:,.1f} MB to spare: use a smaller job, or backend="cpu"'
        )
    return int((usable - inputs) // per_run)
