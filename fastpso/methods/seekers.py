"""The parameters of the seeker methods."""

from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.methods import hso, soa
from fastpso.methods import schedule
from fastpso.methods.base import MOST_PARTICLES, Method
from fastpso.methods.schedule import Coefficient, Schedule
from fastpso.space.box import Space

_USUAL_LEARNERS = 3


@dataclass(frozen=True, kw_only=True)
class Seekers(Method):
    """The parameters that both seeker methods have.

    subpopulations: how many the seekers are split into, as evenly as they go.
    learners: how many of a subpopulation's worst learn from other subpopulations' bests in each
        iteration. By default 3, or as many as there are others.
    w: scales the steps; a number, a (start, end) pair or a `Schedule`. By default (0.9, 0.75).
    """

    least_particles = 2

    subpopulations: int | None = None
    learners: int | None = None
    w: Coefficient | None = None

    def _check(self) -> None:
        if self.subpopulations is not None:
            checks.integer("subpopulations", self.subpopulations, 1, MOST_PARTICLES)
        if self.learners is not None:
            checks.integer("learners", self.learners, 0, MOST_PARTICLES)
        if self.w is not None:
            object.__setattr__(self, "w", schedule.normalise("w", self.w, 0))

    def _default_particles(self, dims: int) -> int:
        return 100

    def _usual_subpopulations(self, particles: int) -> int:
        return 3

    def _usual_w(self) -> Schedule:
        return Schedule(0.9, 0.75)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        groups = int(self.subpopulations or self._usual_subpopulations(particles))
        learners = min(groups - 1, _USUAL_LEARNERS) if self.learners is None else self.learners
        if learners >= groups:
            raise ValueError(
                f"learners must be at most {groups - 1}, one for each of the other subpopulations "
                f"(of {groups}), not {learners}"
            )
        least = groups * max(int(learners) + 1, 2)
        name = f"particles (for {self.name} with {groups} subpopulations and {learners} learners)"
        checks.integer(name, particles, least)
        w = schedule.kernel_values(w=self._usual_w() if self.w is None else self.w)
        return {"groups": groups, "learners": learners, **w}


@dataclass(frozen=True, kw_only=True)
class SOA(Seekers):
    """Seeker optimisation (Dai et al.), with 3 subpopulations by default.

    as_published: as Brajević (2015) prints it, which stalls early: steps are measured from the
        subpopulation's mean, w falls to 0.1, and learners become copies of their teachers.
    """

    name = "soa"
    kernel = soa.SOA

    as_published: bool = False

    def _check(self) -> None:
        super()._check()
        checks.flag("as_published", self.as_published)

    def _usual_w(self) -> Schedule:
        return Schedule(0.9, 0.1) if self.as_published else super()._usual_w()


@dataclass(frozen=True, kw_only=True)
class HSO(Seekers):
    """Hybrid seeker optimisation (Brajević 2015), by default in subpopulations of ten.

    bee_share: the first part of the budget, in which all move as a colony's employed bees do.
    br: afterwards, the chance of a seeker's step rather than a bee's.
    """

    name = "hso"
    kernel = hso.HSO

    bee_share: float = 0.55
    br: float = 0.5

    def _check(self) -> None:
        super()._check()
        checks.real("bee_share", self.bee_share, 0, 1)
        checks.real("br", self.br, 0, 1)

    def _usual_subpopulations(self, particles: int) -> int:
        return max(particles // 10, 1)
