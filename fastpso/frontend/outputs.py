"""Takes apart what a traced function returns, as `objectives/outputs.py` does for real values."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Cause, Untraceable
from fastpso.frontend.interpreter.objects import Instance, attribute
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise, structures
from fastpso.frontend.values.adoption import adopted
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import (
    element_of,
    is_number,
    is_plain,
    scalar,
    spread,
    truth,
    types_of,
)
from fastpso.frontend.values.columns import Columns
from fastpso.frontend.values.lists import List
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import FLOAT64
from fastpso.graph.core import Node
from fastpso.objectives.functions import NO_LIMITS
from fastpso.objectives.outcome import Outcome

_BOOLS = (bool, np.bool_)


def wrong(reason: str) -> Untraceable:
    return Untraceable(reason, Cause.ERROR)


def excess_of(amounts: Array) -> Node:
    total: Node = element_of(elementwise.apply(np.maximum, amounts, 0.0).sum(), FLOAT64)
    return total


class Row:
    """Reads one point's numbers. With `rows`, outputs have that many, and this is row `row`."""

    def __init__(self, rows: int | None, row: int) -> None:
        self._rows, self._row = rows, row

    def numbers(self, output: Any, name: str, one_value: bool = False, axis: int = 0) -> Array:
        """Flat, as floats. The rows lie along `axis`."""
        if self._rows is None:
            return as_array(spread(lambda each: _real_array(each, name, one_value), output))
        table = spread(as_array, output)
        if table.shape[axis : axis + 1] != (self._rows,):
            raise wrong(f"{name} returns shape {table.shape} for {self._rows} rows")
        return _real_array(table[(*[slice(None)] * axis, self._row, ...)], name, one_value)

    def values(self, output: Any, one_value: bool) -> Array:
        if self._rows is None or one_value:
            return self.numbers(output, "it", one_value)
        table = spread(as_array, output)
        has_row_for_each_objective = table.ndim == 2 and table.shape[0] != self._rows
        return self.numbers(table, "it", axis=int(has_row_for_each_objective))

    def with_entries(self, given: Any, then: Callable[[Sequence[Array]], Any]) -> Any:
        """Call `then` on an `Outcome`'s inequalities or equalities, once for each form of them."""
        name = "its Outcome"

        def entry(value: Any) -> Array:
            for kind in _BOOLS if is_number(value) else ():
                flow().raise_where(types_of(value).get(kind, g.boolean(False)), TypeError)
            return self.numbers(value, name)

        def form(value: Any) -> Any:
            value = adopted(value) if type(value) is list else value
            if type(value) is List and value.kind is list:
                if _is_uniform(value):
                    return then([self.numbers(value, name, axis=1)])
                value = tuple(value.items())
            entries = value if isinstance(value, tuple) else () if value is None else (value,)
            return spread(lambda *each: then(list(map(entry, each))), *entries)

        return spread(form, given)


def _is_uniform(items: List) -> bool:
    """Whether a loop filled the list with numbers or arrays alike. It may be too long to unroll."""
    contents = items.read()
    if type(contents) is not Columns or len(contents.structure) != 1:
        return False
    if type(option := contents.structure[0]) is structures.Number:
        return not any(kind in _BOOLS for kind in option.types)
    return type(option) is structures.Grid


def _real_array(output: Any, name: str, one_value: bool) -> Array:
    if is_plain(output) and not is_number(output):
        flow().throw(TypeError, f"{name} does not return real numbers")
    array = as_array(flow().on_constants(float, output) if type(output) is int else output)
    if array.dtype.kind not in "biuf" or (array.dtype.kind == "b" and not one_value):
        flow().throw(TypeError, f"{name} does not return real numbers")
    if one_value and array.size != 1:
        flow().throw(ValueError, f"{name} returns {array.size} values for one point")
    return elementwise.converted(array.rearrange(np.ravel), FLOAT64)


class Returned:
    """What the objective returns at a point: a value, or an `Outcome`, or either on some path."""

    def __init__(self, output: Any, row: Row, one_value: bool) -> None:
        self._row, self._shapes = row, {NO_LIMITS}
        #: The numbers of inequalities and of equalities.
        self.shape = NO_LIMITS
        self.excess = g.literal(0)
        self.misses: list[Node] = []
        value, excess, misses, is_bare = spread(self._parts, output)
        self.values: list[Node] = row.values(value, one_value).formula().cells()
        if len(shapes := self._shapes - {NO_LIMITS}) > 1:
            raise wrong("the number of constraints in its Outcome depends on the point")
        if shapes:
            (self.shape,) = shapes
            self._set_limits(excess, misses, truth(is_bare))

    def _parts(self, output: Any) -> Any:
        if type(output) is not Instance or not issubclass(output.cls.real, Outcome):
            return output, 0.0, (), True
        value, row = attribute(output, "value"), self._row

        def with_equalities(below: Sequence[Array]) -> Any:
            return row.with_entries(
                attribute(output, "equalities"), lambda equal: (value, *self._gaps(below, equal))
            )

        return row.with_entries(attribute(output, "inequalities"), with_equalities)

    def _gaps(self, below: Sequence[Array], equal: Sequence[Array]) -> tuple[Any, ...]:
        excess = g.literal(0)
        for amounts in (each for each in below if each.size):
            excess = g.add(excess, excess_of(amounts))
        misses = [scalar(cell, float) for each in equal for cell in abs(each).formula().cells()]
        self._shapes.add(shape := (sum(each.size for each in below), len(misses)))
        return scalar(excess, float), tuple(misses), shape == NO_LIMITS

    def _set_limits(self, excess: Any, misses: Any, is_bare: Node) -> None:
        """A bare value counts as infeasible. If it is finite, Python must report the mistake."""
        is_finite = g.all_of(
            truth(elementwise.apply(np.isfinite, scalar(value, float))) for value in self.values
        )
        flow().fault(g.and_(is_bare, is_finite))
        self.excess = g.select(is_bare, math.nan, element_of(excess, FLOAT64))
        misses = spread(lambda each: each or (math.nan,) * self.shape[1], misses)
        self.misses = [element_of(each, FLOAT64) for each in misses]
