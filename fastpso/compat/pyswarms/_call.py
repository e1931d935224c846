"""One call of `optimize`: compiled, on the engine with a Python objective, or all in NumPy."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.compat._inputs import global_seed
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms._changes import Settings, reads_state
from fastpso.compat.pyswarms._flight import Flight, host_launch
from fastpso.compat.pyswarms._numpy_loop import iterate
from fastpso.compat.pyswarms._objective import DISAGREEMENT, CostAudit, Objective, nan_as_worst
from fastpso.compat.pyswarms._rules import TOPOLOGIES, box, check_settings
from fastpso.compat.pyswarms.backend import handlers, topology
from fastpso.compat.pyswarms.backend.topology.base import everybody
from fastpso.frontend import Untraceable
from fastpso.methods.base import make_plan
from fastpso.solving.options import Budget
from fastpso.solving.request import Request

# For fewer iterations, tracing and setting up the kernel take longer than running in NumPy.
_FEWEST_ITERATIONS = 16
# In denser swarms a k-d tree finds neighbours faster than the kernel, which compares all pairs.
_MOST_PARTICLES_PER_DIMENSION = 1000


Evaluate = Callable[[np.ndarray], np.ndarray]
_READ_AT_EACH_STEP = ("options", "bounds", "velocity_clamp", "ftol", "ftol_iter")


class Call:
    def __init__(self, optimizer: Any, objective: Objective, iters: int) -> None:
        self._optimizer, self._objective, self._iters = optimizer, objective, iters
        self._swarm, self._top = optimizer._swarm, optimizer.top
        bounds, self._rules = check_settings(optimizer)
        self._space = box(bounds, optimizer.dimensions)
        self._published = 0

    def run(self, evaluate: Evaluate, show: Callable[[float], None]) -> None:
        optimizer = self._optimizer
        self._resume()
        if not (reason := self._why_numpy()):
            request = self._request()
            optimizer.engine, optimizer.engine_reason = "cpu-simd", ""
            if not (reason := self._run_compiled(request, show)):
                return
            if not optimizer._lent:
                optimizer.engine, optimizer.engine_reason = "python", reason
                self._run_hosted(request, evaluate, show)
                return
            reason = f"{reason}; and the script may hold `swarm`"
        optimizer.engine, optimizer.engine_reason = "numpy", reason
        iterate(optimizer, evaluate, range(self._iters), show)

    def _resume(self) -> None:
        """As in PySwarms, a call forgets the personal bests, and keeps the best of all."""
        optimizer, swarm = self._optimizer, self._swarm
        shape = (optimizer.n_particles, optimizer.dimensions)
        position, swarm.velocity = (
            _arguments.swarm_table(f"swarm.{name}", getattr(swarm, name), shape)
            for name in ("position", "velocity")
        )
        position = position.clip(self._space.low, self._space.high)
        bits = optimizer._binary and np.isin(position, (0, 1)).all()
        swarm.position = swarm.pbest_pos = position.astype(int) if bits else position
        swarm.pbest_cost = np.full(len(position), np.inf)
        if np.shape(swarm.best_pos) == shape[1:]:
            swarm.best_cost = self._cost_of_best(np.asarray(swarm.best_pos))
            if swarm.best_cost == np.inf:
                swarm.best_pos = np.empty(0)
        optimizer._last_objective = self._objective

    def _cost_of_best(self, point: np.ndarray) -> Any:
        """An earlier best point's cost under this call's objective.

        Only a traceable, hence pure, objective is called: another may have side effects.
        """
        objective, space, known = self._objective, self._space, self._swarm.best_cost
        if (last := self._optimizer._last_objective) is None:
            return known
        if not np.array_equal(point, point.clip(space.low, space.high)):
            return np.inf
        alike = objective.is_like(last)
        # Reuse the last refusal: a script may call `optimize` for each step, and tracing is slow.
        objective.refused = alike and last.refused
        if not objective.refused:
            with contextlib.suppress(Untraceable):
                objective.traced(objective.functions(space), space)
        if objective.refused:
            return known if alike else np.inf
        cost = nan_as_worst(objective.on_copy(point[None]))[0]
        return known if math.isclose(cost, known, rel_tol=1e-13) else cost

    def _why_numpy(self) -> str:
        optimizer, top = self._optimizer, self._top
        usual: dict[str, Any] = {
            "bh": handlers.BoundaryHandler,
            "vh": handlers.VelocityHandler,
            "oh": handlers.OptionsHandler,
        }
        if type(top) not in TOPOLOGIES or any(map(callable, vars(top).values())):
            return f"{type(top).__name__} is a topology of your own"
        if not top.static and type(top) is not topology.Ring:
            return f"{type(top).__name__} is compiled only with static=True"
        crowded = optimizer.n_particles > _MOST_PARTICLES_PER_DIMENSION * optimizer.dimensions
        if crowded and not top.static:
            return "a k-d tree is faster for so many particles in so few dimensions"
        if self._iters < _FEWEST_ITERATIONS:
            return f"fewer than {_FEWEST_ITERATIONS} iterations do not repay compiling"
        for name, kind in usual.items():
            handler = getattr(optimizer, name)
            if type(handler) is not kind or handler._is_altered():
                return f"{name} is a handler of your own"
        for name in ("_populate_history", "_compute_position", "_sigmoid"):
            module = getattr(getattr(optimizer, name, iterate), "__module__", None)
            if not str(module).startswith(f"{__package__}."):
                return f"{name} is overridden"
        for name in _READ_AT_EACH_STEP:
            if isinstance(getattr(type(optimizer), name, None), property):
                return f"{name} is a property"
        options, clamp = optimizer.options, self._rules.clamp
        if type(options).__getitem__ is not dict.__getitem__:
            return "options is not a plain dict"
        if any(np.ndim(options[name]) for name in _arguments.COEFFICIENTS):
            return "a coefficient is an array"
        if clamp is not None and clamp[0].ndim > 1:
            return "velocity_clamp differs between particles"
        if optimizer._binary and self._swarm.position.dtype != int:
            return "the first positions are not bits"
        return ""

    def _request(self) -> Request:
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
        inherits = type(top) is topology.Star and np.shape(swarm.best_pos) == (self._space.dims,)
        plan.values.update(
            hosted=True,
            given_velocity=swarm.velocity.copy(),
            inherits=inherits,
            given_best=np.array(swarm.best_pos if inherits else (), float),
            given_best_cost=swarm.best_cost if inherits else np.inf,
        )
        functions, start = self._objective.functions(self._space), swarm.position.astype(float)
        return Request(self._space, functions, [plan], Budget(), global_seed(), x0=start)

    def _schedule(self, iterations: Any) -> dict[str, Any]:
        optimizer = self._optimizer
        return optimizer.oh(optimizer.options, iternow=iterations, itermax=self._iters)

    def _run_compiled(self, request: Request, show: Callable[[float], None]) -> str:
        """Runs compiled and returns "", or returns why the objective has to run as Python."""
        audit = CostAudit(self._objective)
        launch = audit.approved_launch(request, self._swarm.position)
        if isinstance(launch, str):
            return launch
        trace = functools.partial(self._objective.traced, request.functions, request.space)
        if reads_state(self._optimizer, trace):
            return "it reads the swarm or a history"
        flight = Flight(request, launch, self._iters, self._schedule)
        try:
            flight.fly_compiled(show)
        except BaseException:
            self._finish(flight)
            raise
        own_costs = None if flight.faulted else audit.own_costs(*flight.bests())
        if own_costs is None:
            return DISAGREEMENT
        self._finish(flight, own_costs)
        return ""

    def _run_hosted(
        self, request: Request, evaluate: Evaluate, show: Callable[[float], None]
    ) -> None:
        """Runs the kernel with a Python objective, or NumPy once that touches the optimiser."""
        optimizer, history, dtype = self._optimizer, self._optimizer._history, self._objective.dtype
        flight = Flight(request, host_launch(request), self._iters, self._schedule)
        given, costs, touched = self._swarm.position, None, False

        def catch_up() -> None:
            nonlocal touched
            if not touched or flight.log.length > self._published:
                touched = True
                self._publish(flight)
                self._swarm.position = given

        def evaluate_and_look(points: np.ndarray) -> np.ndarray | None:
            nonlocal given, costs
            if history.lent:
                history.follow(flight.log)
                if history.watched:
                    history.replay()
            given = points.astype(dtype)
            before = given.tobytes()
            found = evaluate(given)
            if touched or given.tobytes() != before or settings.have_changed():
                catch_up()
                costs = found
                return None
            return found

        optimizer._catch_up = catch_up
        settings = Settings(optimizer)
        try:
            flight.fly_with(evaluate_and_look, show)
        finally:
            optimizer._catch_up = None
            self._finish(flight)
        if costs is not None:
            optimizer.engine = "numpy"
            optimizer.engine_reason = "the objective uses the optimiser or writes to its argument"
            rest = range(flight.log.length, self._iters)
            iterate(optimizer, evaluate, rest, show, costs, flight.calm_iterations)

    def _finish(self, flight: Flight, own_costs: np.ndarray | None = None) -> None:
        self._publish(flight, own_costs)
        self._optimizer._history.close()

    def _publish(self, flight: Flight, own_costs: np.ndarray | None = None) -> None:
        """Bring the swarm and the histories up to date."""
        swarm, top, log = self._swarm, self._top, flight.log
        if log.length == self._published:
            return
        self._published = log.length
        flight.describe(swarm)
        values = log.request.plans[0].values
        if own_costs is not None:
            swarm.pbest_cost = own_costs
            swarm.best_cost = np.minimum(own_costs.min(), values["given_best_cost"])
        self._optimizer._history.follow(log, None if own_costs is None else swarm.best_cost)

        varied = [
            name for name in self._optimizer.oh.strategy or () if name in _arguments.COEFFICIENTS
        ]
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
            best = swarm.pbest_cost.argmin()
            unbeaten = values["inherits"] and values["given_best_cost"] <= swarm.pbest_cost[best]
            swarm.best_pos = values["given_best"].copy() if unbeaten else swarm.pbest_pos[best]
        else:
            swarm.best_pos = top._leaders(swarm)
