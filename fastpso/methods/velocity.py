"""The parameters of the methods whose particles have a velocity."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.boundary import RULES
from fastpso.kernels.methods import fips, pso, spso2011
from fastpso.methods import schedule, topologies
from fastpso.methods.base import MOST_COUNT, Conditions, Method, Pick
from fastpso.methods.schedule import Coefficient
from fastpso.space.box import Space

_START_SPEEDS = {"zero": 0.0, "half": 0.5, "full": 1.0}
STANDARD_W = 1 / (2 * math.log(2))
STANDARD_C = 0.5 + math.log(2)


def check_flight(boundary: str, vmax: float | None) -> None:
    checks.one_of("boundary", boundary, RULES)
    if vmax is not None:
        checks.real("vmax (one share of the box's width, for both signs)", vmax, 0, above=True)


def flight_values(boundary: str, vmax: float | None, start_velocity: str) -> dict[str, Any]:
    return {
        "boundary": boundary,
        "limited": vmax is not None,
        "vmax": vmax or 0.0,
        "start_speed": _START_SPEEDS[start_velocity],
    }


@dataclass(frozen=True, kw_only=True)
class VelocityMethod(Method):
    """The parameters that all methods with a velocity have.

    topology: a name, or a matrix whose row i marks the particles that i learns from.
    neighbours: how many on each side of a ring, the nearest, or informed at random.
    include_self: whether a particle is in its own neighbourhood.
    boundary: "bounce", "reflect", "midpoint", "random", "periodic" or "clamp". Under "clamp", a
        swarm whose bests all reach a wall has no velocity left to leave it.
    vmax: the speed limit in either direction, as a share of the box's width.
    start_velocity: "zero", or "half" or the "full" way to a random point.
    """

    topology: Any = "star"
    neighbours: int | None = None
    include_self: bool = True
    boundary: str = "bounce"
    vmax: float | None = None
    start_velocity: str = "zero"

    def _check(self) -> None:
        object.__setattr__(self, "topology", topologies.normalise(self.topology, self.neighbours))
        checks.flag("include_self", self.include_self)
        check_flight(self.boundary, self.vmax)
        checks.one_of("start_velocity", self.start_velocity, _START_SPEEDS)

    def _default_particles(self, dims: int) -> int:
        is_matrix = isinstance(self.topology, tuple)
        return len(self.topology) if is_matrix else self._usual_particles(dims)

    def _usual_particles(self, dims: int) -> int:
        return 40

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {
            **topologies.kernel_values(
                self.topology, self.neighbours, self.include_self, particles
            ),
            **flight_values(self.boundary, self.vmax, self.start_velocity),
        }


@dataclass(frozen=True, kw_only=True)
class InertialSwarm(VelocityMethod):
    """v = w·v + c1·U·(p - x) + c2·U·(l - x), for a personal best p and a neighbourhood's best l.

    w, c1, c2: each a number, a (start, end) pair or a `Schedule`.
    own_best_twice: whether a particle that leads its neighbourhood keeps the social term.
    """

    w: Coefficient = STANDARD_W
    c1: Coefficient = STANDARD_C
    c2: Coefficient = STANDARD_C
    own_best_twice: bool = True

    def _check(self) -> None:
        super()._check()
        schedule.normalise_swarm(self)
        checks.flag("own_best_twice", self.own_best_twice)

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {
            **super()._values(particles, space),
            **schedule.kernel_values(w=self.w, c1=self.c1, c2=self.c2),
        }


_TEXTBOOK = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618, "topology": "adaptive_random"}
# Chosen by the BBOB measure. They work only together: weak pulls need sparse links and restarts.
_TUNED = {"w": 0.76, "c1": 0.8, "c2": 0.95, "topology": "adaptive_offsets", "neighbours": 6}
_TUNED_RESTART = 25
# A restarted swarm needs hundreds of iterations to beat the old best, which `patience` counts.
_LEAST_PATIENCE_FOR_RESTARTS = 400


@dataclass(frozen=True, kw_only=True)
class PSO(InertialSwarm):
    """The swarm with an inertia weight (Shi and Eberhart 1998).

    With none of w, c1, c2 and topology given, it takes tuned values: 0.76, 0.8 and 0.95 on 6
    adaptive offsets, restarting after 25 iterations. Give any of them, and the others are the
    textbook's: 0.7298, 1.49618 and 1.49618 on 3 adaptive random links, with no restarts.

    restart: scatter the swarm after this many iterations in which its best has not improved; None
    for never, or "auto" as above, but never under a `patience` below 400.
    """

    name = "pso"
    kernel = pso.PSO
    is_asynchronous = True

    topology: Any = None
    start_velocity: str = "half"
    w: Any = None
    c1: Any = None
    c2: Any = None
    own_best_twice: bool = False
    restart: int | str | None = "auto"

    def _filled_in(self) -> "PSO":
        missing = [name for name in _TEXTBOOK if getattr(self, name) is None]
        tuned = len(missing) == len(_TEXTBOOK)
        defaults = _TUNED if tuned else _TEXTBOOK
        changes: dict[str, Any] = {k: v for k, v in defaults.items() if getattr(self, k) is None}
        if self.restart == "auto":
            changes["restart"] = _TUNED_RESTART if tuned else None
        return dataclasses.replace(self, **changes) if changes else self

    def _check(self) -> None:
        if (filled := self._filled_in()) is self:
            super()._check()
            if self.restart is not None:
                checks.integer('restart (or None, or "auto")', self.restart, 1, MOST_COUNT)
        for name in _TEXTBOOK:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, getattr(filled, name))

    def _pick(self, space: Space, conditions: Conditions) -> Pick:
        impatient = (conditions.patience or math.inf) < _LEAST_PATIENCE_FOR_RESTARTS
        if impatient and self.restart == "auto":
            return Pick(dataclasses.replace(self, restart=None))
        return Pick(self)

    def _usual_particles(self, dims: int) -> int:
        return 32

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        filled = _filled_in_once(self)
        return {
            **InertialSwarm._values(filled, particles, space),
            "restart_after": filled.restart or 0,
        }


_filled_in_once = functools.lru_cache(maxsize=32)(PSO._filled_in)


@dataclass(frozen=True, kw_only=True)
class PSO1995(InertialSwarm):
    """The first swarm (Kennedy and Eberhart 1995): only the speed limit holds it together."""

    name = "pso1995"
    kernel = pso.PSO

    # This swarm never slows down, so stopping particles at a bound would leave many bests there.
    boundary: str = "reflect"
    w: Coefficient = 1.0
    c1: Coefficient = 2.0
    c2: Coefficient = 2.0
    vmax: float | None = 0.5


@dataclass(frozen=True, kw_only=True)
class SPSO2006(InertialSwarm):
    """Clerc's Standard PSO 2006, with Pánek's (2018) links.

    His boundary rule is "periodic", under which the swarm misses an optimum close to a wall.
    """

    name = "spso2006"
    kernel = pso.PSO

    topology: Any = "adaptive_particle"
    start_velocity: str = "half"

    def _usual_particles(self, dims: int) -> int:
        return 10 + math.floor(2 * math.sqrt(dims))


def _constriction(name: str, phi: float, kappa: float) -> float:
    phi = checks.real(name, phi, 4, above=True)
    kappa = checks.real("kappa", kappa, 0, 1, above=True)
    return 2 * kappa / abs(2 - phi - math.sqrt(phi * phi - 4 * phi))


@dataclass(frozen=True, kw_only=True)
class Constriction(VelocityMethod):
    """v = chi·(v + c1·U·(p - x) + c2·U·(l - x)) (Clerc and Kennedy 2002); c1 + c2 must pass 4."""

    name = "constriction"
    kernel = pso.PSO

    c1: float = 2.05
    c2: float = 2.05
    kappa: float = 1.0

    @property
    def chi(self) -> float:
        phi = checks.real("c1", self.c1, 0) + checks.real("c2", self.c2, 0)
        return _constriction("c1 + c2", phi, self.kappa)

    def _check(self) -> None:
        super()._check()
        _ = self.chi

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        chi = self.chi
        coefficients = schedule.kernel_values(w=chi, c1=chi * self.c1, c2=chi * self.c2)
        return {**super()._values(particles, space), **coefficients}


@dataclass(frozen=True, kw_only=True)
class FIPS(VelocityMethod):
    """The fully informed swarm (Mendes, Kennedy and Neves 2003): all neighbours pull.

    weights: "equal"; "rank", by 1 / rank; or "inverse_value", by 1 / f as published, for f > 0.
    """

    name = "fips"
    kernel = fips.FIPS

    topology: Any = "von_neumann"
    include_self: bool = False
    phi: float = 4.1
    kappa: float = 1.0
    weights: str = "equal"

    def _check(self) -> None:
        super()._check()
        _constriction("phi", self.phi, self.kappa)
        checks.one_of("weights", self.weights, ("equal", "rank", "inverse_value"))

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        chi = _constriction("phi", self.phi, self.kappa)
        return {**super()._values(particles, space), "chi": chi, "lists": True}


@dataclass(frozen=True, kw_only=True)
class SPSO2011(VelocityMethod):
    """Clerc's Standard PSO 2011: a jump to a random point of a ball between x, p and l.

    as_published: draw uniformly in the ball's volume, as Pánek (2018) does; that fails in many
    dimensions. By default the distance from the centre is uniform.
    """

    name = "spso2011"
    kernel = spso2011.SPSO2011

    topology: Any = "adaptive_particle"
    boundary: str = "reflect"
    start_velocity: str = "full"
    w: float = STANDARD_W
    c: float = STANDARD_C
    as_published: bool = False

    def _check(self) -> None:
        super()._check()
        checks.real("w", self.w)
        checks.real("c", self.c, 0)
        checks.flag("as_published", self.as_published)
