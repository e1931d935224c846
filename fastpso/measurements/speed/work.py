"""A piece of work that every contender is given, and the settings that size it."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from fastpso.measurements.speed.functions import FUNCTIONS, Function

INERTIA, ACCELERATION = 0.7298, 1.49618
_FEWEST_ITERATIONS, _FEWEST_RUNS = 5, 4


@dataclass(frozen=True)
class Work:
    """One workload. The defaults are those of the headline benchmark."""

    function: str = "rastrigin"
    dims: int = 30
    particles: int = 40
    iterations: int = 1000
    runs: int = 50

    @functools.cached_property
    def objective(self) -> Function:
        return FUNCTIONS[self.function](self.dims)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(self.objective.low, self.objective.high)] * self.dims

    @property
    def evaluations_per_run(self) -> int:
        return self.particles * (self.iterations + 1)


@dataclass(frozen=True)
class Settings:
    """What the command line asked for. Each table has defaults for what is left empty."""

    functions: Sequence[str] = ()
    dims: Sequence[int] = ()
    particles: Sequence[int] = ()
    iterations: int | None = None
    runs: int | None = None
    backends: Sequence[str] = ("cpu",)
    dtypes: Sequence[str] = ()
    threads: Sequence[int] = ()
    methods: Sequence[str] = ()
    rounds: int = 5
    #: The size of a job, as a share of the headline's.
    effort: float = 1.0

    def jobs(
        self,
        functions: Sequence[str] = (Work.function,),
        dims: Sequence[int] = (Work.dims,),
        particles: Sequence[int] = (Work.particles,),
        share: float = 1.0,
    ) -> list[Work]:
        """One job for each size, cut in runs and then in iterations to take about equally long."""
        coordinates = share * self.effort * Work.dims * Work.particles * Work.iterations * Work.runs
        jobs = []
        for function, width, size in itertools.product(
            self.functions or functions, self.dims or dims, self.particles or particles
        ):
            steps = coordinates / (width * size * FUNCTIONS[function](width).cost)
            fitting = min(Work.iterations, max(_FEWEST_ITERATIONS, int(steps / _FEWEST_RUNS)))
            iterations = self.iterations or fitting
            runs = self.runs or min(Work.runs, max(1, int(steps / iterations)))
            jobs.append(Work(function, width, size, iterations, runs))
        return jobs
