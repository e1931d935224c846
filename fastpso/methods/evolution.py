"""The parameters of differential evolution."""

import math
from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels import boundary
from fastpso.kernels.differential import CROSSOVERS, DONORS
from fastpso.kernels.methods import de, lshade
from fastpso.methods.base import MOST_COUNT, Method
from fastpso.space.box import Space

_STRATEGIES = {m + c: (m, c) for m in DONORS for c in CROSSOVERS}


@dataclass(frozen=True, kw_only=True)
class DE(Method):
    """Differential evolution (Storn and Price 1997): a mutant a + F·(b - c), crossed with x.

    strategy: "rand1", "best1", "rand2", "best2", "currenttobest1" or "randtobest1", followed by
        "bin" or "exp" for the crossover, as in SciPy.
    F: the weight of a difference, or a (low, high) range to draw it from in each generation.
    CR: the chance that a coordinate comes from the mutant.
    boundary: "clamp", "reflect", "periodic", "bounce", "random" or "midpoint".
    """

    name = "de"
    kernel = de.DE
    is_asynchronous = True

    strategy: str = "rand1bin"
    F: float | tuple[float, float] = (0.4, 0.9)
    CR: float = 0.9
    boundary: str = "midpoint"

    def _check(self) -> None:
        checks.one_of("strategy", self.strategy, _STRATEGIES)
        if isinstance(self.F, tuple | list):
            ends = tuple(checks.real("each end of F", end, 0, 2) for end in self.F)
            if len(ends) != 2 or ends[0] > ends[1]:
                raise ValueError(
                    f"F must be a number or a (low, high) pair, not {checks.show(self.F)}"
                )
            object.__setattr__(self, "F", ends)
        else:
            checks.real("F", self.F, 0, 2)
        checks.real("CR", self.CR, 0, 1)
        checks.one_of("boundary", self.boundary, boundary.RULES)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        mutation, crossover = _STRATEGIES[self.strategy]
        checks.integer(f"particles (for de's {self.strategy})", particles, DONORS[mutation] + 1)
        low, high = self.F if isinstance(self.F, tuple) else (self.F, self.F)
        return {
            "mutation": mutation,
            "crossover": crossover,
            "weight_low": low,
            "weight_high": high,
            "crossover_rate": self.CR,
        }


@dataclass(frozen=True, kw_only=True)
class LSHADE(Method):
    """Tanabe and Fukunaga 2014: DE that learns F and CR from its successes.

    The population falls from `particles`, 18 for each variable by default, to `final_particles`
    as the budget is spent.

    elite: the share of the best members from which a mutant takes its guide; two at least.
    archive: how many replaced parents are remembered, for each member.
    memory: the number of past means of F and CR that trials draw from.
    F, CR: what the memory holds at first.
    """

    name = "lshade"
    kernel = lshade.LSHADE
    least_particles = 4

    final_particles: int = 4
    elite: float = 0.11
    archive: float = 2.6
    memory: int = 6
    F: float = 0.5
    CR: float = 0.5

    def _check(self) -> None:
        checks.integer("final_particles", self.final_particles, self.least_particles, MOST_COUNT)
        checks.real("elite", self.elite, 0, 1)
        checks.real("archive", self.archive, 0, 100)
        checks.integer("memory", self.memory, 1, 2**16)
        checks.real("F", self.F, 0, 1, above=True)
        checks.real("CR", self.CR, 0, 1)

    def _default_particles(self, dims: int) -> int:
        return max(18 * dims, int(self.final_particles))

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        checks.integer("final_particles (at most particles)", self.final_particles, 1, particles)
        return {
            "final_size": self.final_particles,
            "elite_share": self.elite,
            "archive_rate": self.archive,
            "first_weight": self.F,
            "first_rate": self.CR,
            # Rounded up, so that a sweep's nearby rates have one size and share a launch.
            "archive_room": math.ceil(self.archive) * particles,
            "cells": int(self.memory),
        }
