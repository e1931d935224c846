"""Calls the objective and the constraints on a symbolic point, and makes scores of the outputs."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import Cause, Untraceable, effect
from fastpso.frontend.interpreter import objects, outside
from fastpso.frontend.outputs import Returned, Row, excess_of, wrong
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import Array, new_array
from fastpso.frontend.values.base import scalar
from fastpso.frontend.values.dicts import Dict
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Formula, elements
from fastpso.graph.arrays.buffers import Position, flat_index
from fastpso.graph.arrays.elements import COMPLEX128, FLOAT64, converted
from fastpso.graph.core import Kind, Node, Outputs
from fastpso.objectives.constraints import DEFAULT_TOLERANCE, Constraint
from fastpso.objectives.functions import NO_LIMITS, UNCOUNTED, Functions


class Scores(NamedTuple):
    outputs: Outputs
    #: That of each of the outputs' `misses`.
    tolerances: list[float]
    outcome: tuple[int, int] = NO_LIMITS


def _point(dims: int, largest: float, rows: int | None) -> Array:
    def element(position: Position) -> Node:
        row = position[0].value if rows else 0
        return g.make(
            g.INPUT, Kind.FLOAT, (g.clamp(position[-1], 0, dims - 1),), g.Point(row, largest)
        )

    return new_array(Formula((dims,) if rows is None else (rows, dims), FLOAT64, element))


def _case(cases: np.ndarray | None) -> Any:
    if cases is None:
        return None
    shape, width = cases.shape[1:], elements.width(cases.dtype)
    size = math.prod(shape)

    def element(position: Position) -> Any:
        first = g.mul(g.clamp(flat_index(position, shape), 0, size - 1), width)
        parts = [
            g.make(g.CASE, Kind.FLOAT, (g.add(first, k),), g.Case(size * width))
            for k in range(width)
        ]
        return converted(elements.joined(parts), COMPLEX128 if width == 2 else FLOAT64, cases.dtype)

    if not shape:
        return scalar(element(()), cases.dtype.type)
    return outside.frozen(new_array(Formula(shape, cases.dtype, element)))


def _argument(functions: Functions, form: Any, x: Array, numbers_only: bool) -> Any:
    """`Functions.argument` on a symbolic point. `form` is the stand-in for `functions.form`."""

    def call(owner: Any, method: str, point: Any) -> Any:
        return objects.call(objects.attribute(owner, method), (point,), {})

    if numbers_only:
        return call(form, "x_of", x)
    if objects.attribute(form, "container") != "dict":
        return call(form, "columns" if functions.vectorized else "argument", x)
    # Build the dict here: the interpreter would try to roll the loop over the variables.
    x, method = call(form, "x_of", x), "column" if functions.vectorized else "value"
    parts = objects.attribute(form, "parts")
    return Dict((objects.attribute(part, "name"), call(part, method, x)) for part in parts)


def read_scores(
    functions: Functions, root: Any, dims: int, largest: float, rows: int, read_only: bool = False
) -> Callable[[int], Scores]:
    """A function that gives the scores of a row."""
    current, reader = flow(), outside.reader()
    fun, args, form, *constraints = (
        reader.read(root, operator.getitem, k) for k in range(len(root))
    )
    count = rows if functions.vectorized else None
    current.calls = {} if constraints else None
    leading = functions.extras(scalar(g.make(g.TIME, Kind.FLOAT), float), _case(functions.cases))
    extras = (*leading[: len(leading) - len(functions.args)], *args)

    def output(function: Any, given: Any, is_linear: bool = False) -> Any:
        current.where = None
        x = _point(dims, largest, count)
        if read_only:
            x.memory.frozen = Untraceable("it writes to its argument", Cause.EFFECT)
        if functions.form:
            x = _argument(functions, form, x, numbers_only=is_linear)
        return objects.call_directly(function, (x, *(extras if given is None else given)), {})

    def limit(constraint: Constraint, function: Any, given: Any) -> Callable[[int], Array]:
        found = output(function, given, constraint.is_linear)
        # Read now: `feasible_only` excuses the faults that come later, as the objective's.
        first = Row(count, 0).numbers(found, constraint.name)
        return lambda row: Row(count, row).numbers(found, constraint.name) if row else first

    pairs = zip(functions.separate_constraints, constraints, strict=True)
    limits = [(c, limit(c, *stand_ins)) for c, stand_ins in pairs]
    certain, counts = len(current.faults), dict(current.counts.read())
    returned = output(fun, None)
    if functions.feasible_only and limits and current.counts.read() != counts:
        raise effect("it counts its calls, and under feasible_only only some points get one")

    def scores(row: int) -> Scores:
        own = Returned(returned, Row(count, row), functions.objectives == 1)
        found = own.values
        if functions.objectives not in (UNCOUNTED, len(found)):
            raise wrong(f"it returns {len(found)} values for {functions.objectives} objectives")
        if not limits and own.shape == NO_LIMITS:
            return Scores(Outputs(tuple(found)), [])
        excess, misses, tolerances = _violations([(c, each(row)) for c, each in limits])
        is_called = g.eq(excess, 0) if functions.feasible_only else g.boolean(True)
        if functions.feasible_only:
            found = [g.select(is_called, value, math.nan) for value in found]
            current.faults[certain:] = [g.and_(is_called, g.any_of(current.faults[certain:]))]
        if own.shape != NO_LIMITS:
            excess = g.add(excess, g.select(is_called, own.excess, 0.0))
            misses += [g.select(is_called, miss, 0.0) for miss in own.misses]
            tolerances += [DEFAULT_TOLERANCE] * len(own.misses)
        return Scores(Outputs(tuple(found), excess, tuple(misses)), tolerances, own.shape)

    return scores


def _violations(outputs: list[tuple[Constraint, Array]]) -> tuple[Node, list[Node], list[float]]:
    excess, misses, tolerances = g.literal(0), [], []
    for constraint, output in outputs:
        try:
            excesses, miss = constraint.gaps(output)
        except ValueError as error:
            raise wrong(str(error)) from None
        for amounts in (part for part in excesses if part.size):
            excess = g.add(excess, excess_of(amounts))
        misses += miss.formula().cells()
        tolerances += [constraint.tolerance] * miss.size
    return excess, misses, tolerances
