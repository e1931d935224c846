"""Initial swarms, from NumPy's global generator, so that a seed gives the same as in PySwarms."""

from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms.backend.swarms import Swarm
from fastpso.methods.base import MOST_PARTICLES


def _shape(n_particles: Any, dimensions: Any) -> tuple[int, int]:
    rows = checks.integer("n_particles", n_particles, 1, MOST_PARTICLES)
    columns = checks.integer("dimensions", dimensions, 1)
    checks.fits_in_memory("the swarm", 64 * rows * columns, "use fewer particles")
    return rows, columns


def generate_swarm(
    n_particles: int, dimensions: int, bounds: Any = None, center: Any = 1.0, init_pos: Any = None
) -> np.ndarray:
    """`center` times a uniform point of the box, or of [0, 1) if there is none."""
    shape = _shape(n_particles, dimensions)
    if init_pos is not None:
        return _given_start(init_pos, shape, bounds)
    scale = _arguments.per_dimension("center", center, *shape[::-1])
    if bounds is None:
        return scale * np.random.random_sample(shape)
    lower, upper = _arguments.finite_limits("bounds", bounds, shape[1], "unless init_pos is given")
    return scale * (lower + (upper - lower) * np.random.random_sample(shape))


def _given_start(init_pos: Any, shape: tuple[int, int], bounds: Any) -> np.ndarray:
    start = _arguments.swarm_table("init_pos", init_pos, shape)
    lower, upper = _arguments.limits(
        "bounds", (-np.inf, np.inf) if bounds is None else bounds, shape[1]
    )
    for row, d in np.argwhere(~(np.isfinite(start) & (lower <= start) & (start <= upper)))[:1]:
        raise ValueError(
            f"init_pos is out of bounds: init_pos[{row}, {d}] is {start[row, d]:g}, and must be "
            f"finite and in [{lower[d]:g}, {upper[d]:g}]"
        )
    return start


def generate_discrete_swarm(
    n_particles: int, dimensions: int, binary: bool = False, init_pos: Any = None
) -> np.ndarray:
    """Rows of bits, or else permutations."""
    shape = _shape(n_particles, dimensions)
    if init_pos is None and binary:
        return np.random.randint(2, size=shape)
    if init_pos is None:
        return np.argsort(np.random.random_sample(shape))
    start = _arguments.swarm_table("init_pos", init_pos, shape)
    if binary and len(values := np.unique(start)) > 2:
        raise ValueError(f"init_pos must hold two values, as 0 and 1, not {checks.show(values)}")
    return start.astype(int) if binary and np.isin(start, (0, 1)).all() else np.array(init_pos)


def generate_velocity(n_particles: int, dimensions: int, clamp: Any = None) -> np.ndarray:
    """Uniform within `clamp`, or in [0, 1)."""
    shape = _shape(n_particles, dimensions)
    if clamp is None:
        return np.random.random_sample(shape)
    least, most = _arguments.finite_limits(
        "velocity_clamp", clamp, shape[1], "to draw within", shape[0]
    )
    return least + (most - least) * np.random.random_sample(shape)


def create_swarm(
    n_particles: int,
    dimensions: int,
    discrete: bool = False,
    binary: bool = False,
    options: dict[str, Any] | None = None,
    bounds: Any = None,
    center: Any = 1.0,
    init_pos: Any = None,
    clamp: Any = None,
) -> Swarm:
    if discrete:
        position = generate_discrete_swarm(n_particles, dimensions, binary, init_pos)
    else:
        position = generate_swarm(n_particles, dimensions, bounds, center, init_pos)
    velocity = generate_velocity(n_particles, dimensions, clamp)
    return Swarm(position, velocity, options={} if options is None else options)
