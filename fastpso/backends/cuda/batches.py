"""A batch of runs on a GPU. Their state stays there; only results and history are downloaded."""

import dataclasses
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.backends.batches import history_bytes
from fastpso.backends.cuda.device import Device
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.cuda.shapes import Shape
from fastpso.backends.launch import UNLIMITED, KernelArguments, Launch, RawResults
from fastpso.backends.watch import Pace, Watch
from fastpso.compiler.cuda import Placement, meeting_cells
from fastpso.compiler.layout import CELL

# Display drivers end a kernel after about two seconds.
_LAUNCH_SECONDS = 0.05
_WINDOW_BYTES_PER_RUN = 2**16
_PROGRESS = ("out_status", "out_iterations", "out_evaluations")


def load_kernel(device: Device, launch: Launch, shape: Shape) -> Any:
    return device.load(kernel_text(launch, shape.placement), shape.placement is Placement.SPREAD)


def window_length(launch: Launch, history_level: int) -> int:
    """How many iterations of history the device buffers between downloads."""
    if not history_level:
        return 0
    fitting = _WINDOW_BYTES_PER_RUN // history_bytes(launch, history_level)
    return int(max(2, min(fitting, launch.values["max_iter"] + 1)))


class _Uploader:
    """Copies arrays to the device and keeps them alive.

    A bound method of `DeviceBatch` would form a reference cycle, which delays freeing them.
    """

    def __init__(self, device: Device) -> None:
        self._cupy = device.cupy
        self._arrays: dict[str, Any] = {}

    def __call__(self, name: str, array: np.ndarray) -> int:
        # `cupy.asarray` would go through pinned host memory, which CuPy then keeps.
        self._arrays[name] = self._cupy.zeros(array.shape, array.dtype)
        self._arrays[name].set(array)
        return int(self._arrays[name].data.ptr)


class _Window:
    """A device copy of `length` entries of a host array, from `start` on."""

    def __init__(self, device: Device, host: np.ndarray, start: int, length: int) -> None:
        self.host, self._start = host, start
        self.on_device = device.cupy.zeros((length, *host.shape[1:]), host.dtype)

    @property
    def address(self) -> int:
        """Where entry 0 would be, since kernels index the window as if it were the full array."""
        return int(self.on_device.data.ptr - self._start * self.host[:1].nbytes) % 2**64

    def download(self, first: int, stop: int) -> None:
        if first < stop:
            self.on_device[first - self._start : stop - self._start].get(out=self.host[first:stop])


class DeviceBatch:
    """Create and use this only inside `Device.in_use()`."""

    def __init__(
        self,
        device: Device,
        launch: Launch,
        shape: Shape,
        raw: RawResults,
        rows: range,
        watch: Watch,
    ) -> None:
        self._device, self._raw, self._rows, self._watch = device, raw, rows, watch
        self._kernel = load_kernel(device, launch, shape)
        self._shared_bytes = shape.shared_bytes(launch)
        self._spread = shape.placement is Placement.SPREAD
        # A layer is as many runs as the device advances in about the time of a single run.
        self._layer = device.limits.multiprocessors * shape.runs
        if self._spread:
            most = device.most_blocks_at_once(self._kernel, shape.threads, self._shared_bytes)
            shape = dataclasses.replace(shape, blocks=max(1, min(shape.blocks, most)))
            self._layer = max(1, most // shape.blocks)
        self._shape = shape
        meetings = self._layer if self._spread else 1
        self._meetings = device.cupy.zeros((meetings, meeting_cells(shape.blocks)), np.uint64)
        self._pace = Pace(_LAUNCH_SECONDS)
        self._arguments = KernelArguments(
            launch.layout, launch.values, _Uploader(device), launch.measures
        )
        for field in launch.layout.placed("grid"):
            self._arguments.cells[field.cell + 1] = self._arguments.extents[field.name].slots
        self._states = device.cupy.zeros(
            (len(rows), self._arguments.state_bytes // CELL), np.uint64
        )

        self._results: dict[str, _Window] = {}
        for name, array in raw.buffers().items():
            if array.size:
                self._results[name] = self._open_window(name, array, rows.start, len(rows))
                self._results[name].on_device.set(array[rows.start : rows.stop])

        self._histories: dict[str, _Window] = {}
        self._window_length = window_length(launch, watch.history_level)
        self._window_end = self._window_length or UNLIMITED
        self._downloaded = 0  # the host has all history before this iteration
        self._pause_at = UNLIMITED

    def _open_window(self, name: str, host: np.ndarray, start: int, length: int) -> _Window:
        window = _Window(self._device, host, start, length)
        self._arguments.cells[self._arguments.layout.fields[name].cell] = window.address
        return window

    def update(self, values: Mapping[str, Any]) -> None:
        self._pause_at = values.get("pause_at", self._pause_at)
        for name, value in values.items():
            if name in self._histories:
                self._histories[name].host = value
            elif name.startswith("history_") and isinstance(value, np.ndarray):
                self._histories[name] = self._open_window(name, value, 0, self._window_length)
            else:
                self._arguments.update({name: value})

    def advance(self) -> None:
        if self._histories and not self._any_short_of(self._window_end, self._rows):
            self._slide_histories()
        pause_at = min(self._pause_at, self._window_end)
        self._arguments.update({"pause_at": pause_at})
        # The pace counts steps of one layer. Under a costly objective, even one step of all the
        # rows takes several launches.
        layer = self._layer
        steps = max(1, self._pace.steps // -(-len(self._rows) // layer))
        left = self._rows
        while left:
            layers = 1 if self._spread else max(1, self._pace.steps // steps)
            rows, left = left[: layers * layer], left[layers * layer :]
            if not self._any_short_of(pause_at, rows):
                continue
            began = time.perf_counter()
            self._launch(rows, steps)
            # If the runs stopped early, the number of steps taken is unknown, so assume one.
            work = steps if self._any_short_of(pause_at, rows) else 1
            self._pace.learn(work * -(-len(rows) // layer), time.perf_counter() - began)
            if left and self._watch.should_stop(self._raw):
                return

    def _any_short_of(self, iteration: int, rows: range) -> bool:
        here, raw = slice(rows.start, rows.stop), self._raw
        return bool(np.any(raw.unfinished(here) & (raw.iterations[here] + 1 < iteration)))

    def _launch(self, rows: range, steps: int) -> None:
        """Returns when the kernel has ended, since a download waits for it."""
        shape, cells = self._shape, self._arguments.cells
        state_cells = self._states.shape[1]
        arguments = (
            cells.view([("cells", cells.dtype, cells.shape)]),  # one record is passed by value
            # Addresses, since a traceback that held these arrays would hold their memory.
            np.uint64(self._states.data.ptr + (rows.start - self._rows.start) * state_cells * CELL),
            np.uint64(self._meetings.data.ptr),
            np.int64(state_cells),
            np.int64(rows.start),
            np.int32(len(rows)),
            np.int32(steps),
        )
        grid = (shape.blocks, len(rows)) if self._spread else (-(-len(rows) // shape.runs), 1)
        here = slice(rows.start, rows.stop)
        was_unfinished = self._raw.unfinished(here)
        self._kernel(grid, (shape.threads, shape.runs), arguments, shared_mem=self._shared_bytes)
        for name in _PROGRESS:
            self._results[name].download(rows.start, rows.stop)
        if np.any(was_unfinished & ~self._raw.unfinished(here)):
            # `Watch.on_tick` may read a finished run's results before the batch ends.
            for window in self._results.values():
                window.download(rows.start, rows.stop)

    def _slide_histories(self) -> None:
        self._download_histories()
        start = self._downloaded = self._window_end
        self._window_end += self._window_length
        for name, window in self._histories.items():
            self._histories[name] = self._open_window(name, window.host, start, self._window_length)

    def _download_histories(self) -> None:
        here = slice(self._rows.start, self._rows.stop)
        iterations = self._raw.iterations[here]
        for window in self._histories.values():
            window.download(self._downloaded, int(iterations.max()) + 1)
        slowest = iterations.min(where=self._raw.unfinished(here), initial=iterations.max())
        self._downloaded = max(self._downloaded, int(slowest))

    def synchronise(self) -> None:
        for window in self._results.values():
            window.download(self._rows.start, self._rows.stop)
        self._download_histories()

    def free(self) -> None:
        """Release the device memory. The batch cannot be used afterwards."""
        for window in (*self._results.values(), *self._histories.values()):
            window.on_device = None
        del self._states, self._meetings, self._arguments
