"""The parameters of the bee colonies."""

from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.methods import abc, cbabc
from fastpso.methods.base import MOST_COUNT, Method, Plan
from fastpso.space.box import Space

_CONSTRAINED_MR = 0.8


@dataclass(frozen=True, kw_only=True)
class Colony(Method):
    """`particles` is the size of the colony. Half of it, rounded down, are the food sources."""

    def _plan(self, particles: int, space: Space) -> Plan:
        sources = particles // 2
        return Plan(self.kernel, sources, sources, self._values(sources, space))


@dataclass(frozen=True, kw_only=True)
class ABC(Colony):
    """The artificial bee colony (Karaboga 2005). Half of the `particles` are food sources.

    mr: the chance that a bee changes each coordinate, and one at least. By default 0, or 0.8
        with constraints.
    limit: a source is given up after this many failures in a row; by default sources · dims.
    scout_period: the iterations between the scouts' flights. By default 1, or sources · dims with
        constraints.
    """

    name = "abc"
    kernel = abc.ABC
    least_particles = 4

    mr: float | None = None
    limit: int | None = None
    scout_period: int | None = None

    def _check(self) -> None:
        if self.mr is not None:
            checks.real("mr", self.mr, 0, 1)
        for name in ("limit", "scout_period"):
            if getattr(self, name) is not None:
                checks.integer(name, getattr(self, name), 1, MOST_COUNT)

    def _default_particles(self, dims: int) -> int:
        return 48

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        coordinates = min(particles * space.dims, MOST_COUNT)
        return {
            "limit": self.limit or coordinates,
            "free_mr": self.mr or 0.0,
            "constrained_mr": _CONSTRAINED_MR if self.mr is None else self.mr,
            "free_period": self.scout_period or 1,
            "constrained_period": self.scout_period or coordinates,
        }


@dataclass(frozen=True, kw_only=True)
class CBABC(Colony):
    """The crossover-based bee colony (Brajević 2015). Half of the `particles` are food sources.

    mr_start, mr_end: the chance that an employed bee changes each coordinate.
    ramp: the share of the budget over which that chance goes from the one to the other.
    limit: a source is given up after this many failures in a row.
    scout_period: the iterations between the scouts' flights, which cross a source with the best.
    """

    name = "cbabc"
    kernel = cbabc.CBABC
    least_particles = 6

    mr_start: float = 0.1
    mr_end: float = 0.9
    ramp: float = 0.3
    limit: int = 1
    scout_period: int = 350

    def _check(self) -> None:
        checks.real("mr_start", self.mr_start, 0, 1)
        checks.real("mr_end", self.mr_end, 0, 1)
        checks.real("ramp", self.ramp, 0, 1, above=True)
        checks.integer("limit", self.limit, 1, MOST_COUNT)
        checks.integer("scout_period", self.scout_period, 1, MOST_COUNT)

    def _default_particles(self, dims: int) -> int:
        return 90

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {"period": self.scout_period}
