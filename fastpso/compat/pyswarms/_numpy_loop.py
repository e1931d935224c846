"""The iteration in NumPy, for whatever the kernel cannot follow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms._objective import nan_as_worst
from fastpso.compat.pyswarms._rules import TOPOLOGIES
from fastpso.compat.pyswarms.backend.operators import compute_pbest, is_built_in


def iterate(
    optimizer: Any,
    evaluate: Callable[[np.ndarray], np.ndarray],
    iterations: range,
    show: Callable[[float], None],
    costs: np.ndarray | None = None,
    calm_iterations: int = 0,
) -> None:
    """`costs` are those of the first iteration, if it has been evaluated.

    Each attribute is read when it is needed, since the objective may have changed it.
    """
    for iteration in iterations:
        costs = evaluate(optimizer._swarm.position) if costs is None else costs
        swarm, top, vh, options = optimizer._swarm, optimizer.top, optimizer.vh, optimizer.options
        swarm.current_cost, costs = nan_as_worst(costs), None
        previous = float(np.min(swarm.best_cost))
        swarm.pbest_pos, swarm.pbest_cost = compute_pbest(swarm)
        read = {key: options[key] for key in top._needs} if type(top) in TOPOLOGIES else options
        swarm.best_pos, swarm.best_cost = top.compute_gbest(swarm, **read)
        best = np.min(swarm.best_cost)
        optimizer._populate_history(
            optimizer.ToHistory(best, swarm.pbest_cost.mean(), best, swarm.position, swarm.velocity)
        )
        calm = abs(float(best) - previous) < float(optimizer.ftol) * (1 + abs(previous))
        calm_iterations = calm_iterations + 1 if calm and iteration else 0
        if calm_iterations >= optimizer.ftol_iter:
            return

        bounds = _as_arrays(optimizer.bounds, optimizer.dimensions)
        swarm.options = optimizer.oh(options, iternow=iteration, itermax=iterations.stop)
        swarm.velocity = top.compute_velocity(swarm, optimizer.velocity_clamp, vh, bounds)
        if optimizer._binary:
            swarm.position = optimizer._compute_position(swarm)
        else:
            swarm.position = top.compute_position(swarm, bounds, optimizer.bh)
        if is_built_in(vh) and bounds is not None:
            swarm.velocity = vh._after_move(swarm.velocity, swarm.position, bounds)
        elif is_built_in(vh):
            vh.memory = None
        show(iteration / iterations.stop)


def _as_arrays(bounds: Any, dimensions: int) -> Any:
    if bounds is None or all(getattr(end, "shape", None) == (dimensions,) for end in bounds):
        return bounds
    return _arguments.limits("bounds", bounds, dimensions)
