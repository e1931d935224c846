"""The steps of one iteration."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.compat.pyswarms.backend.handlers import BoundaryHandler, VelocityHandler
from fastpso.compat.pyswarms.backend.swarms import Swarm


def compute_pbest(swarm: Swarm) -> tuple[np.ndarray, np.ndarray]:
    """The personal bests and their costs, once `current_cost` is taken into account."""
    held = swarm.pbest_cost if len(swarm.pbest_cost) else np.inf
    gained = np.less(swarm.current_cost, held)
    return (
        np.where(gained[:, None], swarm.position, swarm.pbest_pos),
        np.where(gained, swarm.current_cost, held),
    )


def is_built_in(vh: Any) -> bool:
    """A built-in velocity handler corrects the last move; a user's acts on the next velocity."""
    return type(vh) is VelocityHandler and not vh._is_altered()


def compute_velocity(swarm: Swarm, clamp: Any, vh: Any, bounds: Any = None) -> np.ndarray:
    built_in = is_built_in(vh)
    here = swarm.position
    velocity = vh._after_move(swarm.velocity, here, bounds) if built_in else swarm.velocity
    velocity = swarm.options["w"] * velocity
    for weight, goal in (("c1", swarm.pbest_pos), ("c2", swarm.best_pos)):
        pull = swarm.options[weight] * np.random.random_sample(here.shape)
        velocity = velocity + pull * (goal - here)
    if not built_in:
        return vh(velocity, clamp, position=here, bounds=bounds)
    vh.memory = here
    return vh.unmodified(velocity, clamp)


def compute_position(swarm: Swarm, bounds: Any, bh: Any) -> np.ndarray:
    moved = swarm.position + swarm.velocity
    if bounds is None:
        return moved
    if isinstance(bh, BoundaryHandler):
        bh.memory = swarm.position
    return bh(moved, bounds)


def compute_objective_function(
    swarm: Swarm, objective_func: Callable[..., Any], pool: Any = None, **kwargs: Any
) -> Any:
    """`pool` is a `multiprocessing.Pool`, each of whose processes gets a block of rows."""
    bound = functools.partial(objective_func, **kwargs)
    if pool is None:
        return bound(swarm.position)
    blocks = np.array_split(swarm.position, min(pool._processes, swarm.n_particles))
    return np.concatenate(pool.map(bound, blocks))
