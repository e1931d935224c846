"""Traces a model's objective and constraints into one kernel."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.objectives.model import Evaluator, Model
from fastpso.space import Space
from fastpso.tracing import numpy_calls, operations
from fastpso.tracing.formulas import Formula
from fastpso.tracing.graph import Graph, Index, Node, Position, active, flat_index, graph, walk
from fastpso.tracing.kernel_text import KernelWriter
from fastpso.tracing.refusal import Untraceable, impure
from fastpso.tracing.sandbox import Sandbox, user_line
from fastpso.tracing.values import Array, Scalar, as_formula, elementwise, is_constant, unwrap

# (rows, the row to follow) for telling whether a whole-swarm function treats each row alone.
_ROW_TRIALS = ((1, 0), (3, 0), (11, 5), (11, 10))
# A trace takes longer than a short run, so a repeated call skips it.
_recent: dict[Any, Evaluator] = {}
_MOST_REMEMBERED = 64
_LARGEST_REMEMBERED = 2**16


def trace(model: Model, space: Space) -> Evaluator:
    """Raises `Untraceable` unless the kernel computes what the functions do."""
    key = _fingerprint(model, space)
    evaluator = _recent.get(key) or _trace_afresh(model, space)
    if key is not None and evaluator.values["data"].size <= _LARGEST_REMEMBERED:
        if len(_recent) >= _MOST_REMEMBERED:
            _recent.clear()
        _recent[key] = evaluator
    return evaluator


def _fingerprint(model: Model, space: Space) -> Any:
    """Equal for two calls only if tracing is sure to give the same kernel and data."""
    sandbox = Sandbox()
    constraints = [(c.fun, c.args, c.lower, c.upper, c.tolerance) for c in model.constraints]
    options = (model.feasible_only, model.vectorized, model.moving)
    sandbox.admit(
        (model.fun, model.args, constraints, options, space.low, space.high, space.choices)
    )
    return sandbox.fingerprint if model.cases is None else None


def _trace_afresh(model: Model, space: Space) -> Evaluator:
    if model.vectorized:
        trials = [
            _Trace(model, space, rows, row, may_store=False).run() for rows, row in _ROW_TRIALS
        ]
        if not all(_same(trials[0], other) for other in trials[1:]):
            raise impure("with vectorized=True, a row's value depends on its place in the swarm")
    return _Trace(model, space, 1, 0, may_store=True).run()


def _same(one: Evaluator, other: Evaluator) -> bool:
    pairs = ((one.values[name], other.values[name]) for name in ("data", "tables"))
    return one.kernel == other.kernel and all(np.array_equal(*p, equal_nan=True) for p in pairs)


class _Trace:
    def __init__(self, model: Model, space: Space, rows: int, row: int, may_store: bool) -> None:
        self.model, self.space, self.rows, self.row = model, space, rows, row
        self.graph = Graph(may_store)
        self.sandbox = Sandbox()

    def run(self) -> Evaluator:
        token = active.set(self.graph)
        try:
            with np.errstate(all="ignore"):
                return self._evaluator()
        except Untraceable as refusal:
            refusal.where = refusal.where or user_line(refusal)
            raise refusal.with_traceback(None) from None
        except Exception as error:
            # These three may come from the limits of tracing; the rest are the function's own.
            limits = TypeError | AttributeError | RecursionError
            raise Untraceable(
                f"tracing it raised {type(error).__name__}: {error}",
                may_compile=isinstance(error, limits),
                where=user_line(error),
            ) from None
        finally:
            active.reset(token)

    def _evaluator(self) -> Evaluator:
        model = self.model
        scores, tolerances = self._constraints() if model.constraints else ([], [])
        certain = len(self.graph.faults)
        value = self._value()
        faults = self.graph.faults
        if model.feasible_only and scores:
            feasible = operations.formula("{0} == 0.0", scores[0], is_bool=True)
            value = operations.where(feasible, value, self.graph.literal(math.nan))
            faults[certain:] = [
                operations.apply(np.logical_and, feasible, f) for f in faults[certain:]
            ]
        either = functools.partial(operations.apply, np.logical_or)
        fault = functools.reduce(either, dict.fromkeys(faults)) if faults else None
        if any(node.op == "other_row" for node in walk([value, *scores, *faults])):
            raise impure("with vectorized=True, a row's value depends on the other rows")
        text, data = self._writer().write([value, *scores], fault)
        values = {
            "data": data,
            "tables": self.graph.pool("tables"),
            "scratch_rows": self.graph.scratch_rows,
            "cases": () if model.cases is None else model.cases,
        }
        return Evaluator("cpu-simd", text, np.array(tolerances), values)

    def _writer(self) -> KernelWriter:
        space = self.space
        extremes = np.concatenate([space.low, space.high, *space.choices.values()])
        return KernelWriter(self.graph, float(np.abs(extremes).max()), space.dtype.itemsize == 4)

    def _point(self) -> Array:
        def element(position: Position) -> Node:
            if self.model.vectorized and position[0] != Index(self.row):
                return graph().node("other_row")
            return graph().node("input", position[-1])

        shape = (self.rows,) * self.model.vectorized + (self.space.dims,)
        return Array(Formula(shape, element, is_bool=False))

    def _case(self) -> Any:
        cases = self.model.cases
        if cases is None:
            return None
        shape = cases.shape[1:]

        def element(position: Position) -> Node:
            return graph().node("case", flat_index(position, shape), math.prod(shape))

        whole = cases.dtype.kind != "f"
        if not shape:
            return Scalar(element(()), whole=whole)
        return Array(Formula(shape, element, is_bool=False), writable=False, whole=whole)

    def _call(self, function: Callable[..., Any], args: tuple[Any, ...] | None) -> Array:
        """The output for the row that is followed, flattened."""
        admit = self.sandbox.admit
        if args is None:
            time = Scalar(self.graph.node("time"), python=True)
            leading = self.model.extras(time, self._case())
            extras = (*leading[: len(leading) - len(self.model.args)], *admit(self.model.args))
        else:
            extras = admit(args)
        output = admit(function)(self._point(), *extras)
        if is_constant(output) and np.asarray(unwrap(output)).dtype.kind not in "biuf":
            raise impure("it does not return real numbers")
        array = Array(as_formula(output))
        if self.model.vectorized:
            if array.shape[:1] != (self.rows,):
                raise impure(f"it returns shape {array.shape} for {self.rows} rows")
            array = array[self.row, ...]
        return array.rearrange(np.ravel)

    def _value(self) -> Node:
        output = self._call(self.model.fun, None)
        if output.size != 1:
            raise impure(f"it returns {output.size} values for one point")
        return operations.as_float(output.formula().cell(0))

    def _constraints(self) -> tuple[list[Node], list[float]]:
        excess: Any = Scalar(self.graph.literal(0))
        misses: list[Node] = []
        tolerances: list[float] = []
        for constraint in self.model.constraints:
            output = self._call(constraint.fun, constraint.args)
            if output.formula().is_bool:
                raise impure(f"{constraint.name} returns bools")
            excesses, miss = constraint.gaps(output)
            for amounts in (part for part in excesses if part.size):
                excess = excess + numpy_calls.call("sum", elementwise(np.maximum, amounts, 0.0))
            misses += [miss.formula().cell(k) for k in range(miss.size)]
            tolerances += [constraint.tolerance] * miss.size
        return [excess.node, *misses], tolerances
