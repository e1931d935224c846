"""`auto`, and how it chooses."""

from dataclasses import dataclass

from fastpso import checks
from fastpso.kernels.methods import auto
from fastpso.methods.base import Method, Plan
from fastpso.methods.cmaes import search_plan, usual_size
from fastpso.space import Space

_MOST_FOR_BFGS = 2000


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Looks at the problem, and runs what has measured best on its kind."""

    name = "auto"
    kernel = auto.Auto
    least_particles = 4

    step_lengths: int = 1

    def _check(self) -> None:
        checks.whole("step_lengths", self.step_lengths, 1, 16)

    def _default_particles(self, dims: int) -> int:
        return usual_size(dims)

    def _plan(self, particles: int, space: Space) -> Plan:
        return search_plan(
            self.kernel,
            particles,
            space,
            None,
            has_bfgs=space.dims <= _MOST_FOR_BFGS,
            step_lengths=self.step_lengths,
            iteration_size=max(32, 5 * space.dims),
        )
