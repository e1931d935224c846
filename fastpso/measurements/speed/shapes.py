"""For each way to lay a launch out on a GPU: whether it gives the CPU's bits, and how fast."""

import dataclasses
from collections.abc import Iterator

from fastpso.backends import cuda
from fastpso.backends.cpu import default_threads
from fastpso.backends.cuda.batches import load_kernel
from fastpso.backends.launch import Launch
from fastpso.backends.watch import Watch
from fastpso.errors import CompileError
from fastpso.frontend import trace
from fastpso.measurements.speed.timing import Row
from fastpso.measurements.speed.work import Settings, Work
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import make_request, parse_problem

_RUNS_PER_MULTIPROCESSOR = 128
_PARTICLES_PER_MULTIPROCESSOR = 1024


def shapes(settings: Settings, index: int | None = None) -> Iterator[Row]:
    """Shapes on the GPU

    Launches of a tenth of a second, against the CPU on all its threads by the same clock.
    """
    device = cuda.open_device(index)
    for method, work in _cases(settings, device.limits.multiprocessors):
        for dtype in settings.dtypes or ("float64", "float32"):
            options = ProblemOptions(dtype=dtype)
            space, functions = parse_problem(work.objective.point, work.bounds, options)
            search = Search(method, work.particles, work.runs, seed=1)
            request = make_request(space, functions, search, Budget(work.iterations))
            about = {"method": method, "dtype": dtype, **dataclasses.asdict(work)}
            for row in _rows(device, request.launch(trace(functions, space))):
                yield about | row


def _cases(settings: Settings, multiprocessors: int) -> list[tuple[str, Work]]:
    """The sizes asked for, or else the headline job, runs to fill the GPU, and a huge swarm."""
    if settings.functions or settings.dims or settings.particles or settings.runs:
        return [("pso", work) for work in settings.jobs()]
    scale = multiprocessors * settings.effort
    many = Work(runs=max(1, int(scale * _RUNS_PER_MULTIPROCESSOR)))
    huge = Work(particles=max(300, int(scale * _PARTICLES_PER_MULTIPROCESSOR)), runs=1)
    headline = Work(runs=max(1, int(settings.effort * Work.runs)))
    return [("pso", headline), ("pso", many), ("pso", huge), ("de", huge)]


def _rows(device: cuda.Device, launch: Launch) -> Iterator[Row]:
    tuner = cuda.Tuner(device, launch, Watch(), launch.rows)
    on_cpu = tuner.cpu_speed(default_threads())
    best, speeds = tuner.time_all()
    for shape, speed in speeds.items():
        row: Row = {"shape": str(shape), "idle": shape.idle_share(launch.values["n"])}
        try:
            if isinstance(speed, str):
                raise RuntimeError(speed)
            with device.in_use():
                registers = load_kernel(device, launch, shape).num_regs
            yield row | {
                "registers": registers,
                "occupancy": device.limits.occupancy(shape, launch, registers),
                "bits": "same" if cuda.agrees_with_cpu(device, launch, shape) else "DIFFER",
                "evaluations_per_second": speed,
                "times_cpu": speed / on_cpu,
                "fastest": shape == best,
            }
        except (CompileError, MemoryError, RuntimeError) as error:
            yield row | {"bits": f"FAILED: {error}"}
