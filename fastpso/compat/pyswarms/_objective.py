"""An objective of the whole swarm: called as Python, or compiled and checked against Python."""

import functools
import inspect
import types
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fastpso.backends.cpu.batches import Step
from fastpso.backends.cpu.probe import Probe
from fastpso.backends.launch import Launch
from fastpso.common import checks
from fastpso.evaluating.service import Service
from fastpso.frontend import Untraceable, trace
from fastpso.objectives.functions import Evaluator, Functions
from fastpso.solving import agreement
from fastpso.solving.engines import Engines
from fastpso.solving.objections import Doubt, Objection
from fastpso.solving.request import Request
from fastpso.space.box import Space

Function = Callable[..., Any]
#: Maps each of our wrappers to a function of the box, which returns the wrapped function to
#: trace and whether it takes the whole swarm.
UNWRAPPERS: weakref.WeakKeyDictionary[Function, Callable[[Space], tuple[Function, bool]]]
UNWRAPPERS = weakref.WeakKeyDictionary()

DISAGREEMENT = "its compiled form does not give the function's own costs"


class Objective:
    """With `in_place`, a function that writes to its argument moves the particles."""

    def __init__(
        self,
        function: Function,
        kwargs: Mapping[str, Any],
        binary: bool = False,
        in_place: bool = True,
    ) -> None:
        checks.function("objective_func", function)
        self._function, self._kwargs = function, kwargs
        self.dtype, self.in_place = int if binary else float, in_place
        #: Whether tracing the function has failed.
        self.refused = False

    def is_like(self, other: "Objective") -> bool:
        """Compares by code and data, since a script may rebuild its lambda for each call."""
        return _alike((self._function, self._kwargs), (other._function, other._kwargs))

    def on_copy(self, points: np.ndarray) -> np.ndarray:
        return self(points.astype(self.dtype))

    def traced(self, functions: Functions, space: Space) -> Evaluator:
        try:
            return trace(functions, space, read_only=self.in_place)
        except Untraceable:
            self.refused = True
            raise

    def __call__(self, points: np.ndarray) -> np.ndarray:
        output = self._function(points, **self._kwargs)
        costs = checks.unmasked(output)
        if costs.dtype != float:
            if costs.dtype.kind not in "biufO" or any(cost is None for cost in costs.flat):
                raise TypeError(
                    f"objective_func must return real numbers, not {checks.show(output)}"
                )
            costs = costs.astype(float)
        if costs.ndim == 1 and len(costs) == len(points):
            return costs
        if costs.shape != (len(points), 1) and not costs.size == len(points) == 1:
            raise ValueError(
                f"objective_func must return a cost for each particle, shape ({len(points)},), "
                f"but returned shape {costs.shape}; `cost` lifts a function of one point"
            )
        return costs.ravel()

    def functions(self, space: Space) -> Functions:
        """The objective for the tracer: unwrapped, and with its keyword arguments bound."""
        function, vectorized = self._function, True
        if inspect.isfunction(function) and function in UNWRAPPERS:
            function, vectorized = UNWRAPPERS[function](space)
        if self._kwargs:
            function = functools.partial(function, **self._kwargs)
        return Functions(function, vectorized=vectorized)

    @contextmanager
    def spread(self, n_processes: int | None) -> Iterator[Callable[[np.ndarray], np.ndarray]]:
        """This objective, with each process taking a block of rows."""
        if n_processes in (None, 1):
            yield self if n_processes is None else self.on_copy
            return
        with Service(Functions(self, vectorized=True), n_processes) as service:

            def evaluate(points: np.ndarray) -> np.ndarray:
                step = Step(points, 1, np.zeros(len(points), int), [((0, 0), len(points))])
                service.fill(step, lambda: False)
                return step.scores[:, 0]

            yield evaluate


def _alike(one: Any, other: Any, depth: int = 8) -> bool:
    if one is other:
        return True
    if type(one) is not type(other) or not depth:
        return False
    if isinstance(one, np.ndarray | np.generic | int | float | str):
        return bool(np.array_equal(one, other))
    parts, others = _parts(one), _parts(other)
    if parts is None or others is None or len(parts) != len(others):
        return False
    return all(_alike(a, b, depth - 1) for a, b in zip(parts, others, strict=True))


def _parts(value: Any) -> Sequence[Any] | None:
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if inspect.ismethod(value):
        return value.__self__, value.__func__
    if inspect.isfunction(value):
        return value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__
    if isinstance(value, types.CellType):
        with suppress(ValueError):  # the cell may be empty
            return [value.cell_contents]
    if isinstance(value, dict):
        return list(value.items())
    return value if isinstance(value, list | tuple) else None


def nan_as_worst(costs: np.ndarray) -> np.ndarray:
    return np.fmin(costs, np.inf)


class CostAudit:
    """Compares compiled costs with the objective's own, always on a swarm of the real size."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._least, self._tolerance = 0.0, 0.0

    def approved_launch(self, request: Request, points: np.ndarray) -> Launch | str:
        """The compiled launch if its costs at `points` match the objective's; else the reason."""
        engines = Engines(request, allows_numba=False, read_only=self._objective.in_place)
        for evaluator in engines:
            launch, self._tolerance = request.launch(evaluator), evaluator.traits.tolerance
            scores = Probe(launch, len(points)).scores(points)
            if scores is not None and self.own_costs(points, scores[:, 0]) is not None:
                return launch
            engines.reject(evaluator.engine, Objection(Doubt.DIFFERS, DISAGREEMENT))
        self._objective.refused |= engines.refusal is not None
        return str(engines.objection)

    def own_costs(self, points: np.ndarray, compiled: np.ndarray) -> np.ndarray | None:
        """The objective's costs, or None if the compiled ones are off by more than rounding."""
        with np.errstate(all="ignore"):
            own, compiled = nan_as_worst(self._objective.on_copy(points)), nan_as_worst(compiled)
            self._least = self._least or float(agreement.least_size(own))
            room = agreement.allowance(own, self._least, self._tolerance)
        return own if agreement.are_close(compiled, own, room).all() else None
