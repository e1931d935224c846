"""Finds the fastest shape for a launch by timing short trials on the user's device."""

import dataclasses
import functools
import hashlib
import math
import time
from collections.abc import Callable, Hashable

from fastpso.backends import cpu
from fastpso.backends.cpu import cache
from fastpso.backends.cuda import scheduler
from fastpso.backends.cuda.device import Device
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.cuda.shapes import Shape, candidates
from fastpso.backends.launch import UNLIMITED, Launch, RawResults
from fastpso.backends.watch import Watch

# Before timing starts, the steps per kernel call must grow and the GPU's clock speed must rise.
WARMING_SECONDS = 0.05
TIMED_SECONDS = 0.1
#: A job that processes fewer coordinates and data entries than this in total is not tuned.
LEAST_COORDINATES = 10**9
#: For a shorter job, compiling and timing the other shapes costs more than it saves.
LEAST_JOB_SECONDS = 10.0
_MOST_RESULT_BYTES = 2**26


class Tuner:
    """`launch` may be one part of a sweep, and `rows` counts the runs of all its parts."""

    def __init__(self, device: Device, launch: Launch, watch: Watch, rows: int) -> None:
        self._device, self._launch, self._watch = device, launch, watch
        self.shapes = candidates(launch, rows, device.limits)
        values = launch.values
        each_run = min(values["n"] * (values["horizon"] + 1), values["max_evals"])
        self._evaluations = rows * each_run
        filling = max(device.limits.resident_runs(shape, launch) for shape in self.shapes)
        affordable = _MOST_RESULT_BYTES // RawResults.bytes_per_row(values["dims"], launch.dtype)
        self._trial_rows = max(1, min(rows, filling, affordable))

    def choose(self, rival_speed: float = 0.0) -> Shape:
        """The cached choice, or else the default shape unless the job is long enough to tune."""
        stored = cache.read(self._key)
        if known := next((shape for shape in self.shapes if str(shape).encode() == stored), None):
            return known
        usual, values = self.shapes[0], self._launch.values
        work = self._evaluations * (values["dims"] + len(values.get("data", ())))
        if len(self.shapes) == 1 or work < LEAST_COORDINATES:
            return usual
        speed = self.speed(usual)
        if not speed or self._evaluations < LEAST_JOB_SECONDS * max(speed, rival_speed):
            return usual
        return self.time_all()[0]

    def time_all(self) -> tuple[Shape, dict[Shape, float | str]]:
        """Return the fastest shape, which is cached, and each shape's speed or error message."""
        found: dict[Shape, float | str] = {}
        for shape in self.shapes:
            try:
                found[shape] = self.speed(shape)
            except self._device.errors as error:
                found[shape] = str(error)
        speeds = {shape: speed for shape, speed in found.items() if not isinstance(speed, str)}
        best = max(speeds, key=speeds.__getitem__, default=self.shapes[0])
        if len(speeds) == len(found) and all(speeds.values()):
            cache.write(self._key, str(best).encode())
        return best, found

    def speed(self, shape: Shape) -> float:
        """Evaluations a second, or 0 if the objective stopped the trial."""
        return self._timed(shape, functools.partial(scheduler.run, self._device, shape=shape))

    def cpu_speed(self, threads: int) -> float:
        return self._timed(threads, functools.partial(cpu.run, threads=threads))

    def _timed(self, way: Hashable, run: Callable[[Launch, RawResults, Watch], None]) -> float:
        speeds = self._device.speeds
        if (self._key, way) not in speeds:
            watch = _Stopwatch(self._watch.history_level)
            watch.on_iteration = (lambda _: False) if self._watch.on_iteration else None
            # Every run has the first setting, and only the stopwatch ends it.
            endless = {"max_iter": UNLIMITED, "max_evals": UNLIMITED, "target": math.nan}
            values = self._launch.values | endless | {"patience": 0, "runs_per_setting": UNLIMITED}
            values["reports_population"] = False
            trial = dataclasses.replace(self._launch, values=values, rows=self._trial_rows)
            raw = RawResults.blank(trial)
            run(trial, raw, watch)
            speeds[self._key, way] = 0.0 if len(raw.faults()) else watch.speed(raw)
        return speeds[self._key, way]

    @functools.cached_property
    def _key(self) -> str:
        device, launch, watch = self._device, self._launch, self._watch
        sizes = (
            launch.values["n"],
            launch.state_bytes,
            len(launch.values.get("data", ())).bit_length(),
        )
        about = (
            (device.name, device.architecture, device.limits, device.cupy.cuda.nvrtc.getVersion()),
            (*sizes, self._trial_rows.bit_length(), watch.history_level, bool(watch.on_iteration)),
            kernel_text(launch, self.shapes[0].placement),
        )
        return hashlib.sha256(repr(("shape", about)).encode()).hexdigest()


class _Stopwatch(Watch):
    """Stops a trial once it is timed. A deadline would also change how the runs are scheduled."""

    def __init__(self, history_level: int) -> None:
        super().__init__(history_level)
        self._first_launch_ended = math.inf
        self._start = self._end = time.perf_counter(), 0
        self._warm = False

    def should_stop(self, raw: RawResults) -> bool:
        if raw.stopped_by is None:
            now, _ = self._end = time.perf_counter(), int(raw.evaluations.sum())
            self._first_launch_ended = min(self._first_launch_ended, now)
            if not self._warm and now >= self._first_launch_ended + WARMING_SECONDS:
                self._warm, self._start = True, self._end
            elif self._warm and now >= self._start[0] + TIMED_SECONDS and self._gained() > 0:
                raw.stopped_by = "time"
        return raw.stopped_by is not None

    def _gained(self) -> int:
        return self._end[1] - self._start[1]

    def speed(self, raw: RawResults) -> float:
        if raw.stopped_by is None:  # the method ended its runs by a test of its own
            self._end = time.perf_counter(), int(raw.evaluations.sum())
        return self._gained() / max(self._end[0] - self._start[0], 1e-9)
