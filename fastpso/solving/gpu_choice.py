"""Decides whether a request goes to a GPU. CUDA is imported only when one is looked for."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fastpso.backends.launch import UNLIMITED, Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.errors import CompileError
from fastpso.solving.request import Request

if TYPE_CHECKING:
    from fastpso.backends.cuda import Device, Shape

# Estimates, not measurements: enough particles to occupy a GPU, and enough work for each CPU
# thread to outlast the seconds that starting CUDA and compiling take.
LEAST_PARTICLES = 4096
LEAST_COORDINATES_PER_THREAD = 10**9
# CuPy raises RuntimeErrors and MemoryErrors, and the others if one of its libraries cannot load.
_SETUP_ERRORS = (CompileError, ImportError, MemoryError, OSError, RuntimeError)


def is_large(request: Request, threads: int, rows: int) -> bool:
    slots = request.plans[0].slots
    evaluations = min(slots * request.budget.horizon, request.budget.max_evals or UNLIMITED)
    return (
        rows * slots >= LEAST_PARTICLES
        and rows * evaluations * request.space.dims >= threads * LEAST_COORDINATES_PER_THREAD
    )


class GpuChoice:
    """`backend="cuda"` takes a GPU or raises; "auto" may pass one over, and says `why_not`."""

    def __init__(self, backend: str, index: int | None, threads: int, rows: int) -> None:
        self._backend, self._index, self._threads, self._rows = backend, index, threads, rows
        self.required = backend == "cuda"
        self.device: Device | None = None
        #: How the launch is laid out on the GPU, or None if it goes to the CPU.
        self.shape: Shape | None = None
        self.why_not = ""
        #: Whether the GPU was passed over for going wrong, and not for being absent or slow.
        self.failed = False

    def look_for_device(self, request: Request) -> None:
        if self._backend == "cpu":
            return
        # The size comes first, since even looking for a GPU takes a second.
        if not self.required and not is_large(request, self._threads, self._rows):
            self.why_not = "the job is too small to gain from one"
            return
        from fastpso.backends import cuda

        with self._falling_back(_SETUP_ERRORS):
            self.device = cuda.open_device(self._index)

    def consider(self, launch: Launch, watch: Watch) -> None:
        """Set `shape` for this launch."""
        self.shape = None
        if self.device is None or launch.evaluator.engine != "cpu-simd":
            return
        from fastpso.backends import cuda

        device = self.device
        with self._falling_back(_SETUP_ERRORS), device.in_use():
            tuner = cuda.Tuner(device, launch, watch, self._rows)
            cuda.check_fits(device, launch, watch)
            if self.required:
                self.shape = tuner.choose()
                return
            on_cpu = tuner.cpu_speed(self._threads)
            shape = tuner.choose(on_cpu)
            if not cuda.agrees_with_cpu(device, launch, shape):
                raise RuntimeError("it disagreed with the CPU in a trial (see `fastpso doctor`)")
            on_device = tuner.speed(shape)
            if not on_cpu or not on_device:
                self.why_not = "the objective stopped the trial that times the GPU"
            elif on_device <= on_cpu:
                self.why_not = f"{device.name} had {on_device / on_cpu:.0%} of the CPU's speed"
            else:
                self.shape = shape

    @contextlib.contextmanager
    def running(self, launch: Launch, watch: Watch) -> Iterator[Callable[[RawResults], None]]:
        """Yields the function that runs the launch. Under "auto", a GPU error ends the block."""
        from fastpso.backends import cuda

        device = self.device
        assert device and self.shape
        # The launch may need more memory than when `consider` chose the shape.
        shapes = cuda.candidates(launch, self._rows, device.limits)
        shape = self.shape if self.shape in shapes else shapes[0]
        with self._falling_back(device.errors), device.in_use():
            yield cuda.prepare(device, launch, watch, shape)

    def runs_at_once(self, launch: Launch) -> int:
        """How many runs the GPU takes in about the time of one, or 0 if it is not used."""
        return (
            self.device.limits.resident_runs(self.shape, launch)
            if self.device and self.shape
            else 0
        )

    @contextlib.contextmanager
    def _falling_back(self, errors: tuple[type[Exception], ...]) -> Iterator[None]:
        try:
            yield
        except errors as error:
            if self.required:
                raise
            self.shape, self.failed = None, self.device is not None
            self.why_not = f"{self.device.name} failed: {error}" if self.device else str(error)


def each_iteration_once(callback: Callable[[RawResults], bool]) -> Callable[[RawResults], bool]:
    """Skips the iterations already reported, which the CPU repeats after a GPU has failed."""
    last_seen = -1

    def if_new(raw: RawResults) -> bool:
        nonlocal last_seen
        iteration = int(raw.iterations.max())
        stop = iteration > last_seen and callback(raw)
        last_seen = max(last_seen, iteration)
        return stop

    return if_new
