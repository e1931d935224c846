"""The parameters of the swarms that alternate with another kind of search, after Gazdek (2021)."""

from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.methods import hea, psosa, sdea
from fastpso.methods.base import MOST_COUNT
from fastpso.methods.schedule import Coefficient
from fastpso.methods.velocity import InertialSwarm
from fastpso.space.box import Space


@dataclass(frozen=True, kw_only=True)
class HybridSwarm(InertialSwarm):
    """The swarm that Gazdek's three hybrids share."""

    least_particles = 2

    w: Coefficient = (0.9, 0.4)
    c1: Coefficient = 2.05
    c2: Coefficient = 2.05
    topology: Any = "von_neumann"
    vmax: float | None = 0.5

    def _usual_particles(self, dims: int) -> int:
        return 20


@dataclass(frozen=True, kw_only=True)
class HEA(HybridSwarm):
    """After each move, pairs drawn by rank replace the swarm (B. Yang et al. 2007).

    crossover, mutation: the chances that a pair is blended, or mutated.
    mutation_size: the deviation of the one coordinate that mutates, as a share of the box's width.
    as_published: Gazdek's mutation, which scales the whole position and so favours the origin.
    """

    name = "hea"
    kernel = hea.HEA

    crossover: float = 0.25
    mutation: float = 0.05
    mutation_size: float = 0.1
    as_published: bool = False

    def _check(self) -> None:
        super()._check()
        checks.real("crossover", self.crossover, 0, 1)
        checks.real("mutation", self.mutation, 0, 1)
        checks.real("crossover + mutation", self.crossover + self.mutation, 0, 1)
        checks.real("mutation_size", self.mutation_size, 0)
        checks.flag("as_published", self.as_published)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {
            **super()._values(particles, space),
            "crossover_chance": self.crossover,
            "mutation_chance": self.mutation,
        }


@dataclass(frozen=True, kw_only=True)
class SDEA(HybridSwarm):
    """Some iterations are rand/1/bin differential evolution on the positions (Hendtlass 2001).

    de_chance: the chance that an iteration is one of those.
    F, CR: as for `DE`, but F is one number.
    """

    name = "sdea"
    kernel = sdea.SDEA
    least_particles = 4

    de_chance: float = 0.25
    F: float = 0.8
    CR: float = 0.5

    def _check(self) -> None:
        super()._check()
        checks.real("de_chance", self.de_chance, 0, 1)
        checks.real("F", self.F, 0, 2)
        checks.real("CR", self.CR, 0, 1)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {**super()._values(particles, space), "weight": self.F, "crossover_rate": self.CR}


@dataclass(frozen=True, kw_only=True)
class PSOSA(HybridSwarm):
    """When the swarm's best stalls, each particle anneals around its own (G. Yang et al. 2006).

    rounds, tries: each particle then has `rounds` rounds, of at most `tries` mutations each.
    cooling: the share of the temperature that each round takes away.
    as_published: Gazdek's mutation, which scales each coordinate and so favours the origin.
    """

    name = "psosa"
    kernel = psosa.PSOSA

    rounds: int = 5
    tries: int = 5
    cooling: float = 1e-6
    as_published: bool = False

    def _check(self) -> None:
        super()._check()
        checks.integer("rounds", self.rounds, 1, MOST_COUNT)
        checks.integer("tries", self.tries, 1, MOST_COUNT)
        checks.real("cooling", self.cooling, 0, 0.5)
        checks.flag("as_published", self.as_published)
