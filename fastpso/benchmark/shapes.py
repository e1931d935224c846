"""The table that an owner of a card can send us: each shape's parity and speed beside the CPU's."""

import dataclasses
from collections.abc import Iterator

from fastpso.backends import cuda
from fastpso.backends.cpu import default_threads
from fastpso.backends.cuda.residents import load_kernel
from fastpso.backends.job import Job
from fastpso.backends.watch import Watch
from fastpso.benchmark.timing import Row
from fastpso.benchmark.work import Settings, Work
from fastpso.errors import CompileError
from fastpso.frontend import trace
from fastpso.methods.base import as_method, make_plan
from fastpso.solving.task import Budget, Task, parse_problem

_RUNS_PER_MULTIPROCESSOR = 128
_PARTICLES_PER_MULTIPROCESSOR = 1024


def shapes(settings: Settings, device: int | None = None) -> Iterator[Row]:
    """Shapes on the card

    Launches of a tenth of a second, against the CPU on all its threads by the same clock.
    """
    card = cuda.open_card(device)
    for method, work in _cases(settings, card.limits.multiprocessors):
        for dtype in settings.dtypes or ("float64", "float32"):
            space, model = parse_problem(work.objective.point, work.bounds, dtype)
            plan = make_plan(as_method(method), work.particles, space)
            task = Task(space, model, [plan], Budget(work.iterations), seed=1, runs=work.runs)
            about = {"method": method, "dtype": dtype, **dataclasses.asdict(work)}
            for row in _rows(card, task.job(trace(model, space))):
                yield about | row


def _cases(settings: Settings, multiprocessors: int) -> list[tuple[str, Work]]:
    """The sizes asked for, or else the headline job, a card's fill of runs, and a huge swarm."""
    if settings.functions or settings.dims or settings.particles or settings.runs:
        return [("pso", work) for work in settings.jobs()]
    scale = multiprocessors * settings.effort
    many = Work(runs=max(1, int(scale * _RUNS_PER_MULTIPROCESSOR)))
    huge = Work(particles=max(300, int(scale * _PARTICLES_PER_MULTIPROCESSOR)), runs=1)
    headline = Work(runs=max(1, int(settings.effort * Work.runs)))
    return [("pso", headline), ("pso", many), ("pso", huge), ("de", huge)]


def _rows(card: cuda.Card, job: Job) -> Iterator[Row]:
    tuner = cuda.Tuner(card, job, Watch(), job.rows)
    on_cpu = tuner.cpu_speed(default_threads())
    best, speeds = tuner.time_all()
    for shape, speed in speeds.items():
        row: Row = {"shape": str(shape), "idle": shape.idle_share(job.values["n"])}
        try:
            if isinstance(speed, str):
                raise RuntimeError(speed)
            with card.in_use():
                registers = load_kernel(card, job, shape).num_regs
            yield row | {
                "registers": registers,
                "occupancy": card.limits.occupancy(shape, job, registers),
                "bits": "same" if cuda.agrees_with_cpu(card, job, shape) else "DIFFER",
                "evaluations_per_second": speed,
                "times_cpu": speed / on_cpu,
                "fastest": shape == best,
            }
        except (CompileError, MemoryError, RuntimeError) as error:
            yield row | {"bits": f"FAILED: {error}"}
