"""One call of `optimize`: compiled, on the engine with a Python objective, or all in NumPy."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.compat._inputs import global_seed
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms._flight import Flight, host_job
from fastpso.compat.pyswarms._numpy_loop import iterate
from fastpso.compat.pyswarms._objective import DISAGREEMENT, Objective, Referee, nan_as_worst
from fastpso.compat.pyswarms._rules import TOPOLOGIES, box, check_settings
from fastpso.compat.pyswarms.backend import handlers, topology
from fastpso.compat.pyswarms.backend.topology.base import everybody
from fastpso.methods.base import make_plan
from fastpso.solving.task import Budget, Task

# Below this, tracing and setting up the engine take longer than the iterations do in NumPy.
_FEWEST_ITERATIONS = 16
# Beyond this, a k-d tree finds neighbours faster than the kernel, which compares all pairs.
_MOST_PARTICLES_PER_DIMENSION = 1000


class Call:
    def __init__(self, optimizer: Any, objective: Objective, iters: int) -> None:
        self._optimizer, self._objective, self._iters = optimizer, objective, iters
        self._swarm, self._top = optimizer.swarm, optimizer.top
        self._bounds, self._rules = check_settings(optimizer)
        self._space = box(self._bounds, optimizer.dimensions)

    def run(self, evaluate: Callable[[np.ndarray], Any], show: Callable[[float], None]) -> None:
        optimizer = self._optimizer
        self._resume(evaluate)
        if reason := self._why_numpy():
            optimizer.engine, optimizer.engine_reason = "numpy", reason
            iterate(optimizer, evaluate, self._bounds, self._iters, show)
            return
        task = self._task()
        optimizer.engine, optimizer.engine_reason = "cpu-simd", ""
        if reason := self._run_compiled(task, show):
            optimizer.engine, optimizer.engine_reason = "python", reason
            flight = Flight(task, host_job(task), self._iters, self._schedule)
            optimizer._catch_up = functools.partial(self._publish, flight)
            try:
                flight.fly_with(evaluate, show)
            finally:
                optimizer._catch_up = None
                self._finish(flight)

    def _resume(self, evaluate: Callable[[np.ndarray], Any]) -> None:
        """The swarm may have been edited, and the objective may not be the last call's."""
        swarm = self._swarm
        shape = (self._optimizer.n_particles, self._optimizer.dimensions)
        tables = {
            name: _arguments.swarm_table(f"swarm.{name}", getattr(swarm, name), shape)
            for name in ("position", "velocity", "pbest_pos")
        }
        dtype = int if self._optimizer._binary else float
        position, bests = (
            np.clip(tables[name], self._space.low, self._space.high).astype(dtype)
            for name in ("position", "pbest_pos")
        )
        if len(swarm.pbest_cost):
            swarm.pbest_cost, swarm.pbest_pos = nan_as_worst(evaluate(bests)), bests
        else:
            swarm.pbest_pos = position
        swarm.position, swarm.velocity = position, tables["velocity"]

    def _why_numpy(self) -> str:
        optimizer, top = self._optimizer, self._top
        usual = {
            "bh": handlers.BoundaryHandler,
            "vh": handlers.VelocityHandler,
            "oh": handlers.OptionsHandler,
        }
        if type(top) not in TOPOLOGIES:
            return f"{type(top).__name__} is a topology of your own"
        if not top.static and type(top) is not topology.Ring:
            return f"{type(top).__name__} is compiled only with static=True"
        crowded = optimizer.n_particles > _MOST_PARTICLES_PER_DIMENSION * optimizer.dimensions
        if crowded and not top.static:
            return "a k-d tree is faster for so many particles in so few dimensions"
        if self._iters < _FEWEST_ITERATIONS:
            return f"fewer than {_FEWEST_ITERATIONS} iterations do not repay compiling"
        for name, kind in usual.items():
            if type(getattr(optimizer, name)) is not kind:
                return f"{name} is a handler of your own"
        for name in ("_populate_history", "_compute_position", "_sigmoid"):
            module = getattr(getattr(optimizer, name, iterate), "__module__", None)
            if not str(module).startswith(f"{__package__}."):
                return f"{name} is overridden"
        return ""

    def _task(self) -> Task:
        swarm, top, options, rules = self._swarm, self._top, self._optimizer.options, self._rules
        size = len(swarm.position)
        if not top.static:
            rules = dataclasses.replace(rules, k=options["k"], p=options["p"])
        plan = make_plan(rules, size, self._space)
        if top.static and type(top) is not topology.Star:
            lists = top._neighbours(swarm.position, options)
            plan.values.update(
                topology="fixed",
                fixed_first=np.cumsum([0, *map(len, lists)]),
                fixed_neighbours=np.concatenate(lists),
            )
        plan.values.update(
            hosted=True,
            given_velocity=swarm.velocity.copy(),
            given_best=swarm.pbest_pos.copy(),
            given_best_cost=np.array(
                swarm.pbest_cost if len(swarm.pbest_cost) else [np.inf] * size
            ),
        )
        model, start = self._objective.model(self._space), swarm.position.astype(float)
        return Task(self._space, model, [plan], Budget(), global_seed(), x0=start)

    def _schedule(self, iterations: Any) -> dict[str, Any]:
        optimizer = self._optimizer
        return optimizer.oh(optimizer.options, iternow=iterations, itermax=self._iters)

    def _run_compiled(self, task: Task, show: Callable[[float], None]) -> str:
        """Why the objective has to run as Python, or nothing if the run is done."""
        referee = Referee(self._objective)
        job = referee.approved_job(task, self._swarm.position)
        if isinstance(job, str):
            return job
        flight = Flight(task, job, self._iters, self._schedule)
        try:
            flight.fly_compiled(show)
        except BaseException:
            self._finish(flight)
            raise
        own_costs = None if flight.faulted else referee.own_costs(*flight.bests())
        if own_costs is None:
            return DISAGREEMENT
        self._finish(flight, own_costs)
        return ""

    def _finish(self, flight: Flight, own_costs: np.ndarray | None = None) -> None:
        self._publish(flight, own_costs)
        self._optimizer._history.close()

    def _publish(self, flight: Flight, own_costs: np.ndarray | None = None) -> None:
        """Bring the swarm and the histories up to date."""
        swarm, top, log = self._swarm, self._top, flight.log
        if not log.length:
            return
        flight.describe(swarm)
        values = log.task.plans[0].values
        if own_costs is not None:
            # Rounding in compiled code must not cost a particle the best that it came with.
            earlier = values["given_best_cost"] < own_costs
            swarm.pbest_pos[earlier] = values["given_best"][earlier]
            swarm.pbest_cost = np.minimum(own_costs, values["given_best_cost"])
            swarm.best_cost = swarm.pbest_cost.min()
        self._optimizer._history.follow(log, None if own_costs is None else swarm.best_cost)

        varied = self._optimizer.oh.strategy or ()
        latest = dict(zip(_arguments.COEFFICIENTS, log.table[log.length - 1], strict=False))
        options = self._optimizer.options
        swarm.options = (
            {**options, **{name: latest[name] for name in varied}} if varied else options
        )
        if values["norm"]:
            top.neighbor_idx = flight.neighbours()
        elif "topology" not in values:
            top.neighbor_idx = everybody(len(swarm.position))
        if type(top) is topology.Star:
            swarm.best_pos = swarm.pbest_pos[swarm.pbest_cost.argmin()]
        else:
            swarm.best_pos = top._leaders(swarm)
