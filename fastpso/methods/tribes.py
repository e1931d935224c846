"""The parameters of TRIBES."""

from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels import boundary
from fastpso.kernels.methods import tribes
from fastpso.methods.base import Method
from fastpso.space.box import Space

# Links take a cell for each pair, and no budget lets the swarm grow this far.
_HIGHEST_CAP = 4096


@dataclass(frozen=True, kw_only=True)
class TRIBES(Method):
    """Clerc's swarm that sets its own size. It starts from one particle, or from those of `x0`.

    `particles` is the cap on its growth, 200 by default.

    as_published: Pánek's (2018) moves, which depend on the origin and on the size of the values.
    boundary: "clamp", "reflect", "periodic", "bounce", "random" or "midpoint".
    """

    name = "tribes"
    kernel = tribes.TRIBES
    least_particles = 3

    as_published: bool = False
    boundary: str = "periodic"

    def _check(self) -> None:
        checks.flag("as_published", self.as_published)
        checks.one_of("boundary", self.boundary, boundary.RULES)

    def _default_particles(self, dims: int) -> int:
        return 200

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        checks.integer("particles (the cap for tribes)", particles, 3, _HIGHEST_CAP)
        return {}
