"""Calls the objective and the constraints on a symbolic point, and makes scores of the outputs."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import Cause, Untraceable
from fastpso.frontend.interpreter import objects, outside
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise
from fastpso.frontend.values.arrays import Array, as_array, new_array
from fastpso.frontend.values.base import element_of, is_number, is_plain, scalar, spread
from fastpso.frontend.values.dicts import Dict
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Formula, elements
from fastpso.graph.arrays.buffers import Position, flat_index
from fastpso.graph.arrays.elements import COMPLEX128, FLOAT64, converted
from fastpso.graph.core import Kind, Node, Outputs
from fastpso.objectives.constraints import Constraint
from fastpso.objectives.functions import UNCOUNTED, Functions


class Scores(NamedTuple):
    outputs: Outputs
    #: That of each of the outputs' `misses`.
    tolerances: list[float]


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


def _wrong(reason: str) -> Untraceable:
    return Untraceable(reason, Cause.ERROR)


def _real_array(output: Any, name: str, one_value: bool) -> Array:
    if is_plain(output) and not is_number(output):
        flow().throw(TypeError, f"{name} does not return real numbers")
    array = as_array(flow().on_constants(float, output) if type(output) is int else output)
    if array.dtype.kind not in "biuf" or (array.dtype.kind == "b" and not one_value):
        flow().throw(TypeError, f"{name} does not return real numbers")
    if one_value and array.size != 1:
        flow().throw(ValueError, f"{name} returns {array.size} values for one point")
    return elementwise.converted(array.rearrange(np.ravel), FLOAT64)


def read_scores(
    functions: Functions, root: Any, dims: int, largest: float, rows: int, read_only: bool = False
) -> Callable[[int], Scores]:
    """A function that gives the scores of a row."""
    current, reader = flow(), outside.reader()
    fun, args, form, *constraints = (
        reader.read(root, operator.getitem, k) for k in range(len(root))
    )
    current.calls = {} if constraints else None
    leading = functions.extras(scalar(g.make(g.TIME, Kind.FLOAT), float), _case(functions.cases))
    extras = (*leading[: len(leading) - len(functions.args)], *args)

    def output(function: Any, given: Any, limit: Constraint | None) -> Callable[[int], Array]:
        name, one_value = limit.name if limit else "it", not limit and functions.objectives == 1
        current.where = None
        x = _point(dims, largest, rows if functions.vectorized else None)
        if read_only:
            x.memory.frozen = Untraceable("it writes to its argument", Cause.EFFECT)
        if functions.form:
            x = _argument(functions, form, x, numbers_only=bool(limit and limit.is_linear))
        found = objects.call(function, (x, *(extras if given is None else given)), {})
        if not functions.vectorized:
            array = spread(lambda each: _real_array(each, name, one_value), found)
            return lambda _: as_array(array)
        table = spread(as_array, found)
        if not limit and not one_value and table.ndim == 2 and table.shape[0] != rows:
            table = table.T  # the function returned an array for each objective
        if table.shape[:1] != (rows,):
            raise _wrong(f"{name} returns shape {table.shape} for {rows} rows")
        return lambda row: _real_array(table[row, ...], name, one_value)

    pairs = zip(constraints, functions.constraints, strict=True)
    limits = [(c, output(function, given, c)) for (function, given), c in pairs]
    certain = len(current.faults)
    values = output(fun, None, None)

    def scores(row: int) -> Scores:
        found = values(row).formula().cells()
        if functions.objectives not in (UNCOUNTED, len(found)):
            raise _wrong(f"it returns {len(found)} values for {functions.objectives} objectives")
        if not limits:
            return Scores(Outputs(tuple(found)), [])
        excess, misses, tolerances = _violations([(c, each(row)) for c, each in limits])
        if functions.feasible_only:
            feasible = g.eq(excess, 0)
            found = [g.select(feasible, value, math.nan) for value in found]
            current.faults[certain:] = [g.and_(feasible, g.any_of(current.faults[certain:]))]
        return Scores(Outputs(tuple(found), excess, tuple(misses)), tolerances)

    return scores


def _violations(outputs: list[tuple[Constraint, Array]]) -> tuple[Node, list[Node], list[float]]:
    excess, misses, tolerances = g.literal(0), [], []
    for constraint, output in outputs:
        try:
            excesses, miss = constraint.gaps(output)
        except ValueError as error:
            raise _wrong(str(error)) from None
        for amounts in (part for part in excesses if part.size):
            total = elementwise.apply(np.maximum, amounts, 0.0).sum()
            excess = g.add(excess, element_of(total, FLOAT64))
        misses += miss.formula().cells()
        tolerances += [constraint.tolerance] * miss.size
    return excess, misses, tolerances
