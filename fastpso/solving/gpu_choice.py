"""Whether a task goes to a GPU. The CUDA backend is imported only once a card is looked for."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fastpso.backends.job import UNLIMITED, Job, Outcome
from fastpso.backends.watch import Watch
from fastpso.errors import CompileError
from fastpso.solving.task import Task

if TYPE_CHECKING:
    from fastpso.backends.cuda import Card, Shape

# Estimates, not measurements: enough particles to occupy a card, and enough work for each CPU
# thread to outlast the seconds that starting CUDA and compiling take.
LEAST_PARTICLES = 4096
LEAST_COORDINATES_PER_THREAD = 10**9
# CuPy raises RuntimeErrors and MemoryErrors, and the others if one of its libraries cannot load.
_SETUP_ERRORS = (CompileError, ImportError, MemoryError, OSError, RuntimeError)


def is_large(task: Task, threads: int, rows: int) -> bool:
    slots = task.plans[0].slots
    evaluations = min(slots * task.budget.horizon, task.budget.max_evals or UNLIMITED)
    return (
        rows * slots >= LEAST_PARTICLES
        and rows * evaluations * task.space.dims >= threads * LEAST_COORDINATES_PER_THREAD
    )


class GpuChoice:
    """`backend="cuda"` takes a card or raises; "auto" may pass one over, and says `why_not`."""

    def __init__(self, backend: str, device: int | None, threads: int, rows: int) -> None:
        self._backend, self._device, self._threads, self._rows = backend, device, threads, rows
        self.required = backend == "cuda"
        self.card: Card | None = None
        #: How the job at hand runs on the card, or None if it goes to the CPU.
        self.shape: Shape | None = None
        self.why_not = ""
        #: Whether the card was passed over for going wrong, and not for being absent or slow.
        self.failed = False

    def look_for_card(self, task: Task) -> None:
        if self._backend == "cpu":
            return
        # The size comes first, since even looking for a card takes a second.
        if not self.required and not is_large(task, self._threads, self._rows):
            self.why_not = "the job is too small to gain from one"
            return
        from fastpso.backends import cuda

        with self._falling_back(_SETUP_ERRORS):
            self.card = cuda.open_card(self._device)

    def consider(self, job: Job, watch: Watch) -> None:
        """Set `shape` for this job."""
        self.shape = None
        if self.card is None or job.evaluator.engine != "cpu-simd":
            return
        from fastpso.backends import cuda

        card = self.card
        with self._falling_back(_SETUP_ERRORS), card.in_use():
            tuner = cuda.Tuner(card, job, watch, self._rows)
            cuda.check_fits(card, job, watch)
            if self.required:
                self.shape = tuner.choose()
                return
            on_cpu = tuner.cpu_speed(self._threads)
            shape = tuner.choose(on_cpu)
            if not cuda.agrees_with_cpu(card, job, shape):
                raise RuntimeError("it disagreed with the CPU in a trial (see `fastpso doctor`)")
            on_card = tuner.speed(shape)
            if not on_cpu or not on_card:
                self.why_not = "the objective stopped the trial that times the card"
            elif on_card <= on_cpu:
                self.why_not = f"{card.name} had {on_card / on_cpu:.0%} of the CPU's speed"
            else:
                self.shape = shape

    @contextlib.contextmanager
    def running(self, job: Job, watch: Watch) -> Iterator[Callable[[Outcome], None]]:
        """Gives what runs the job. Under "auto", an error of the card ends the block quietly."""
        from fastpso.backends import cuda

        card = self.card
        assert card and self.shape
        # The job may have gained fields since it was considered.
        shapes = cuda.candidates(job, self._rows, card.limits)
        shape = self.shape if self.shape in shapes else shapes[0]
        with self._falling_back(card.errors), card.in_use():
            yield cuda.prepare(card, job, watch, shape)

    def runs_at_once(self, job: Job) -> int:
        """How many runs the card takes in about the time of one, or 0 if it is not used."""
        return self.card.limits.resident_runs(self.shape, job) if self.card and self.shape else 0

    @contextlib.contextmanager
    def _falling_back(self, errors: tuple[type[Exception], ...]) -> Iterator[None]:
        try:
            yield
        except errors as error:
            if self.required:
                raise
            self.shape, self.failed = None, self.card is not None
            self.why_not = f"{self.card.name} failed: {error}" if self.card else str(error)


def each_iteration_once(callback: Callable[[Outcome], bool]) -> Callable[[Outcome], bool]:
    """For a job that the CPU may have to repeat, with the same bits, after a card has failed."""
    last_seen = -1

    def if_new(outcome: Outcome) -> bool:
        nonlocal last_seen
        iteration = int(outcome.iterations.max())
        stop = iteration > last_seen and callback(outcome)
        last_seen = max(last_seen, iteration)
        return stop

    return if_new
