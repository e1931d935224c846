"""One run that stops at each step for its scores; ask and tell, and the adapters, stand on it."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.backends.cpu.batches import Exchange
from fastpso.backends.launch import RawResults
from fastpso.kernels.swarm import RUNNING
from fastpso.objectives.constraints import parse_constraints
from fastpso.objectives.functions import Functions
from fastpso.objectives.python import python_evaluator
from fastpso.solving.request import Request


def _evaluated_outside(x: np.ndarray) -> Any:
    raise AssertionError("a stepped run calls no function")


def outside_functions(
    constrained: bool, feasible_only: bool = False, objectives: int = 1
) -> Functions:
    """Stands for functions that only the caller can evaluate."""
    constraints = parse_constraints([_evaluated_outside] * constrained, 0)
    return Functions(
        _evaluated_outside,
        constraints=constraints,
        feasible_only=feasible_only,
        objectives=objectives,
    )


def fill_scores(
    functions: Functions, scores: np.ndarray, values: Any, inequalities: Any, equalities: Any
) -> None:
    """Write rows of scores, as `score_point` would give them."""
    if further := functions.objectives - 1:
        scores[:, -further:] = values[:, 1:]
        scores, values = scores[:, :-further], values[:, 0]
    scores[:, 0] = values
    if inequalities is not None:
        # Summed in order, which gives the bits that `minimize` has.
        excess = sum(np.maximum(inequalities, 0.0).T, np.zeros(len(values)))
        scores[:, 1], scores[:, 2:] = excess, np.abs(equalities)
        if functions.feasible_only:
            scores[excess != 0, 0] = np.nan


class SteppedRun:
    """Nothing here is checked: the callers know what their users may get wrong."""

    def __init__(self, request: Request, tolerances: Any = ()) -> None:
        if request.plans[0].on_host:
            raise ValueError(f"method {request.plans[0].name!r} has no steps: use fastpso.minimize")
        self.request = request
        launch = request.launch(python_evaluator(None, np.asarray(tolerances, float)))
        launch.values["reports_population"] = request.functions.objectives > 1
        self.raw = RawResults.blank(launch)
        self.raw.population = np.empty(
            (1, launch.values["n"], launch.values["record"]), launch.dtype
        )
        self._exchange = exchange = Exchange(launch, self.raw, range(1))
        self._points, self._scores = exchange.points[0], exchange.scores[0]
        self._values = self._scores[:, 0]
        self._states = exchange.states
        self._further = request.functions.objectives - 1
        self.tolerances = launch.evaluator.tolerances
        bound = exchange.bound
        # Bound once: finding these arguments anew would cost as much as the step itself.
        self._absorb = functools.partial(
            bound.driver.side_by_side, bound.address, exchange.states.address, 0, 0, 1, 1
        )
        exchange.propose()

    @property
    def done(self) -> bool:
        return bool(self.raw.status.item() != RUNNING)

    @property
    def count(self) -> int:
        """How many candidates wait for their scores."""
        return int(self._exchange.counts.item())

    def candidates(self) -> np.ndarray:
        return self._points[: self.count].copy()

    def tell(self, values: np.ndarray, inequalities: Any = None, equalities: Any = None) -> None:
        """A constrained run needs both tables, as [point, constraint], even with no columns."""
        if inequalities is None and self._values.itemsize == 8 and not self._further:
            self._values[: len(values)] = values
        else:
            with np.errstate(over="ignore"):
                scores = self._scores[: len(values)]
                fill_scores(self.request.functions, scores, values, inequalities, equalities)
        self._absorb()

    def tell_scores(self, scores: np.ndarray) -> None:
        """Rows as from `fill_scores`."""
        with np.errstate(over="ignore"):
            self._scores[: len(scores)] = scores
        self._absorb()

    def read(self, name: str) -> np.ndarray:
        """A copy of a field of the run's state."""
        return self._states.read(name)

    def write(self, name: str, value: Any) -> None:
        self._states.write(name, value)

    def move_candidates(self, points: np.ndarray) -> None:
        """Say where they were really evaluated, in search coordinates; NaN means as proposed."""
        slots = np.flatnonzero(self._states.read("active"))[: len(points)]
        x = self._states.read("x")[: points.shape[1]]
        x[:, slots] = np.where(np.isnan(points.T), x[:, slots], points.T)
        self._states.write("x", x)

    def members(self) -> np.ndarray:
        """The population, or the personal bests, as (members, dims)."""
        self._exchange.update({"reports_population": True})
        self._exchange.propose()
        self._exchange.update({"reports_population": False})
        return self.raw.population[0, : self._states.read("size"), : self.request.space.dims].copy()

    def state(self) -> dict[str, np.ndarray]:
        """Arrays are padded with zeros to a multiple of 8 slots, whatever the processor's lanes."""
        found = {name: self._states.read(name) for name in self._states.names}
        for name, array in found.items():
            if array.ndim:
                found[name] = np.pad(
                    array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[-1] % 8)]
                )
        return found

    def restore(self, state: Mapping[str, Any]) -> None:
        for name, value in state.items():
            self._states.write(name, value)
        self._exchange.propose()
