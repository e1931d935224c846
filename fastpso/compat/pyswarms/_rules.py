"""PySwarms' arguments, as a method for the engine."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms._arguments import Pair
from fastpso.compat.pyswarms.backend import handlers, topology
from fastpso.kernels.compat.pyswarms import PySwarms
from fastpso.kernels.problem import REAL
from fastpso.methods.base import Method
from fastpso.space.box import Space

TOPOLOGIES = (topology.Star, topology.Ring, topology.VonNeumann, topology.Random, topology.Pyramid)
_BOUNDARY_RULES = {
    "periodic": "periodic",
    "nearest": "clamp",
    "reflective": "reflect",
    "intermediate": "midpoint",
    "shrink": "shrink",
    "random": "random",
}
# Stands in for infinite bounds. Compiled code assumes that points lie in the box, so it is huge.
_FAR = np.finfo(float).max / 16


@dataclass(frozen=True, kw_only=True)
class Rules(Method):
    """`k` is the number of nearest neighbours, or None if the topology is static."""

    kernel = PySwarms

    w: float = 0.0
    c1: float = 0.0
    c2: float = 0.0
    k: int | None = None
    p: float = 2.0
    boundary: str = "none"
    rebound: str = "unmodified"
    clamp: Pair | None = None
    ftol: float = -np.inf
    ftol_iter: int = 1

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        links = self.k if self.k is not None and self.k < particles else 0
        least, most = self.clamp or (np.zeros(space.dims), np.ones(space.dims))
        return {
            "links": int(links),
            "norm": {1.0: "1", 2.0: "2", np.inf: "inf"}.get(self.p, "p") if links else "",
            "clamped": self.clamp is not None,
            "least_velocity": least,
            "most_velocity": most,
            "relative_ftol": self.ftol,
        }


# Sweeps need a name. Setting it in the class body would register `Rules` as a public method.
Rules.name = "pyswarms"


def check_settings(optimizer: Any) -> tuple[Pair | None, Rules]:
    """Checks the optimiser's attributes. Returns its bounds, and its `Rules` without a topology."""
    top, dimensions, options = optimizer.top, optimizer.dimensions, optimizer.options
    if not isinstance(top, topology.Topology):
        raise TypeError(
            f"topology must be a Topology of {topology.__name__}, such as Star(), not "
            f"{checks.show(top)}"
        )
    shape = (optimizer.n_particles, dimensions)
    built_in = type(top) in TOPOLOGIES
    needs = top._needs if built_in else ()
    _arguments.check_options(options, (*_arguments.COEFFICIENTS, *needs), shape)
    if built_in:
        top._check(options, optimizer.n_particles)

    bounds, clamp = optimizer.bounds, optimizer.velocity_clamp
    boundary, rebound = "binary" if optimizer._binary else "none", "unmodified"
    if type(optimizer.vh) is handlers.VelocityHandler:
        optimizer.vh._find("vh_strategy", rebound := optimizer.vh.strategy)
    if type(getattr(optimizer, "oh", None)) is handlers.OptionsHandler:
        optimizer.oh._schedules(options)
    if bounds is None and rebound not in ("invert", "zero"):
        rebound = "unmodified"  # no step is cut short, so there is nothing to adjust
    if bounds is None and rebound != "unmodified":
        raise ValueError(
            f"vh_strategy={rebound!r} acts on particles that leave the bounds, and there are no "
            "bounds: use 'unmodified'"
        )
    if bounds is not None:
        bounds = _arguments.limits("bounds", bounds, dimensions)
        if type(optimizer.bh) is handlers.BoundaryHandler:
            optimizer.bh._find("bh_strategy", name := optimizer.bh.strategy)
            boundary = _BOUNDARY_RULES.get(name, boundary)  # any other runs in NumPy
            if name in ("periodic", "reflective", "random"):
                _arguments.finite_limits("bounds", bounds, dimensions, f"for bh_strategy={name!r}")
    return bounds, Rules(
        boundary=boundary,
        rebound=rebound,
        clamp=None if clamp is None else _arguments.limits("velocity_clamp", clamp, *shape[::-1]),
        ftol=_arguments.tolerance(optimizer.ftol),
        ftol_iter=_arguments.calm_iterations(optimizer.ftol_iter),
    )


def box(bounds: Pair | None, dimensions: int) -> Space:
    lower, upper = bounds or (np.full(dimensions, -_FAR), np.full(dimensions, _FAR))
    kinds = np.full(dimensions, REAL, np.int32)
    return Space(np.maximum(lower, -_FAR), np.minimum(upper, _FAR), kinds, {})
