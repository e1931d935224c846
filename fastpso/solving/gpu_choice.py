"""Whether a task goes to a GPU. The CUDA backend is imported only once a card is looked for."""

from typing import TYPE_CHECKING

from fastpso.backends.job import UNLIMITED, Job
from fastpso.backends.watch import Watch
from fastpso.solving.task import Task

if TYPE_CHECKING:
    from fastpso.backends.cuda import Card

# Estimates, not measurements: enough runs and particles to occupy a card, and enough work for
# each CPU thread to outlast the seconds that starting CUDA and compiling take.
LEAST_RUNS = 32
LEAST_PARTICLES = 4096
LEAST_COORDINATES_PER_THREAD = 10**9


def is_large(task: Task, threads: int, rows: int) -> bool:
    slots = task.plans[0].slots
    evaluations = min(slots * task.budget.horizon, task.budget.max_evals or UNLIMITED)
    return (
        rows >= LEAST_RUNS
        and rows * slots >= LEAST_PARTICLES
        and rows * evaluations * task.space.dims >= threads * LEAST_COORDINATES_PER_THREAD
    )


class GpuChoice:
    """`backend="cuda"` takes a card or raises; "auto" may pass one over, and says `why_not`."""

    def __init__(self, backend: str, device: int | None) -> None:
        self._backend, self._device = backend, device
        self.required = backend == "cuda"
        self.card: Card | None = None
        self.why_not = ""

    def look_for_card(self, task: Task, threads: int, rows: int) -> None:
        if self._backend == "cpu":
            return
        # The size comes first, since even looking for a card takes a second.
        if not self.required and not is_large(task, threads, rows):
            self.why_not = "the job is too small to gain from one"
            return
        from fastpso.backends import cuda

        try:
            self.card = cuda.open_card(self._device)
        except (ImportError, OSError) as error:
            if self.required:
                raise
            self.why_not = str(error)

    def card_for(self, job: Job, watch: Watch) -> "Card | None":
        if self.card is None or self.required:
            return self.card
        from fastpso.backends import cuda

        if objection := cuda.objection(self.card, job, watch):
            self.why_not = objection
            return None
        return self.card
