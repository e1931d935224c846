"""The iteration in NumPy, for topologies and handlers that the kernel does not have."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.compat.pyswarms._objective import nan_as_worst
from fastpso.compat.pyswarms.backend.handlers import VelocityHandler
from fastpso.compat.pyswarms.backend.operators import compute_pbest


def iterate(
    optimizer: Any,
    evaluate: Callable[[np.ndarray], np.ndarray],
    bounds: Any,
    iters: int,
    show: Callable[[float], None],
) -> None:
    swarm, top, vh = optimizer.swarm, optimizer.top, optimizer.vh
    swarm.best_pos, swarm.best_cost = np.empty(0), np.inf
    calm_iterations = 0
    for iteration in range(iters):
        previous = float(np.min(swarm.best_cost))
        swarm.current_cost = nan_as_worst(evaluate(swarm.position))
        swarm.pbest_pos, swarm.pbest_cost = compute_pbest(swarm)
        swarm.best_pos, swarm.best_cost = top.compute_gbest(swarm, **optimizer.options)
        best = np.min(swarm.best_cost)
        optimizer._populate_history(
            optimizer.ToHistory(best, swarm.pbest_cost.mean(), best, swarm.position, swarm.velocity)
        )
        calm = abs(float(best) - previous) < float(optimizer.ftol) * (1 + abs(previous))
        calm_iterations = calm_iterations + 1 if calm else 0
        if calm_iterations >= optimizer.ftol_iter:
            return

        swarm.options = optimizer.oh(optimizer.options, iternow=iteration, itermax=iters)
        swarm.velocity = top.compute_velocity(swarm, optimizer.velocity_clamp, vh, bounds)
        if optimizer._binary:
            swarm.position = optimizer._compute_position(swarm)
        else:
            swarm.position = top.compute_position(swarm, bounds, optimizer.bh)
        if type(vh) is VelocityHandler:
            swarm.velocity = vh._after_move(swarm.velocity, swarm.position, bounds)
        show(iteration / iters)
