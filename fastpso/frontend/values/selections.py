"""Arrays whose length depends on the point, as `x[x > 0]` and `x[:k]` do."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend.code.refusal import varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import entangle
from fastpso.frontend.values import elementwise, numbers
from fastpso.frontend.values.arrays import Array, as_array, new_array
from fastpso.frontend.values.base import Numeric, is_number, scalar, truth
from fastpso.frontend.values.hooks import Lifting
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Constant, Formula, buffers
from fastpso.graph.arrays.elements import BOOL, INT64
from fastpso.graph.core import Node

_USE_WHERE = "Keep the array whole, with `np.where(mask, values, 0)` in place of `values[mask]`."


class Selection(Numeric, Lifting):
    """The rows of `rows` where `keep` is true. If they are a prefix, `count` is their number."""

    #: For a slice whose start varies, the array and that start.
    cut_from: tuple[Array, Node] | None = None
    precedence = 1

    def __init__(self, rows: Array, keep: Formula, count: Node | None = None) -> None:
        self.rows, self.keep, self.dtype = rows, keep, rows.dtype
        self.count: Any = count

    @property
    def shape(self) -> tuple[Any, ...]:  # type: ignore[override]
        return self.length(), *self.rows.shape[1:]

    @property
    def ndim(self) -> int:
        return self.rows.ndim

    def python_type(self) -> type:
        return np.ndarray

    def parts(self) -> Any:
        kind = self.rows.shape, self.dtype  # selections that differ in these cannot be merged
        if self.count is None:
            return (_masked, kind), (self.rows, new_array(self.keep))
        return (_first_rows, kind), (self.rows, scalar(self.count, int))

    def length(self) -> Any:
        return scalar(self.count or arrays.folded(g.ADD, arrays.converted(self.keep, INT64)), int)

    def truth(self) -> Node:
        return truth(self.fixed(1))

    def as_array(self) -> Array:
        raise varies("it needs all of an array whose length depends on the point", _USE_WHERE)

    def updated(self, function: Any, other: Any) -> Any:
        new = frontend.values.operators.operate(function, self, other)
        if type(new) is not Selection or not self.is_like(new) or new.dtype != self.dtype:
            raise varies("it changes an array whose length depends on the point", _USE_WHERE)
        self.rows[...] = elementwise.where(self.row_mask(), new.rows, self.rows)
        return self

    def __setitem__(self, key: Any, value: Any) -> None:
        first, *rest = key if type(key) is tuple else (key,)
        if self.count is not None and is_number(first):
            index = numbers.checked_index(numbers.to_index(first), self.count)
            self.rows[(scalar(index, int), *rest)] = value
        elif self._is_own_mask(first) and not rest:
            self.rows[first.row_mask() & first.rows] = value
        else:
            raise varies("it writes to an array whose length depends on the point", _USE_WHERE)

    def _is_own_mask(self, key: Any) -> bool:
        return type(key) is Selection and key.dtype == BOOL and self.is_like(key)

    def row_mask(self) -> Array:
        """`keep`, to be broadcast against the rows."""
        return new_array(self.keep)[(..., *[None] * (self.ndim - 1))]

    def with_rows(self, rows: Any) -> "Selection":
        return Selection(rows, self.keep, self.count)

    def packed(self) -> "Selection":
        """An equal selection whose kept rows are moved to the front."""
        if self.count is not None:
            return self
        size = self.keep.size
        places = new_array(arrays.accumulated(g.ADD, arrays.converted(self.keep, INT64), 0)) - 1
        order = new_array(Constant(np.zeros(size, np.int64)))
        order.memory.scatter(places.formula(), arrays.indices(np.arange(size)), self.keep)
        rows = frontend.values.indexing.taken(self.rows, order.formula())
        entangle(rows.memory, [self.rows.memory])
        return first_rows(rows, numbers.to_index(self.length()))

    def fixed(self, count: int) -> Array:
        """As a plain array of `count` rows. Points with another length are left to Python."""
        packed = self.packed()
        if count > len(packed.rows):
            raise varies("it combines arrays of different lengths")
        flow().fault(g.ne(packed.count, count))
        return packed.rows[:count]

    def is_like(self, other: "Selection") -> bool:
        if self.keep.shape != other.keep.shape:
            return False
        anywhere = (g.counter(buffers.inner_loop(self.keep.size, ())),)
        return self.keep is other.keep or self.keep.at(anywhere) is other.keep.at(anywhere)

    def lift(self, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
        operands = [e if is_number(e) or type(e) is Selection else as_array(e) for e in operands]
        ndim = max(getattr(each, "ndim", 0) for each in operands)
        own = [each for each in operands if type(each) is Selection]
        if any(each.ndim < ndim for each in own):
            raise varies("it broadcasts an array whose length depends on the point", _USE_WHERE)
        for each in operands:
            if type(each) is Array and each.ndim == ndim and len(each) != 1:
                return function(
                    *(e.fixed(len(each)) if type(e) is Selection else e for e in operands)
                )
        if not all(map(self.is_like, own)):
            operands = _aligned(operands)
        like = next(each for each in operands if type(each) is Selection)
        # Masked-out rows are computed too. If they fail a check, Python scores the point.
        return like.with_rows(function(*(e.rows if type(e) is Selection else e for e in operands)))

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if type(key) is tuple else (key,)
        if type(first) is slice and _moves_axes(rest):
            raise varies("it indexes an array whose length depends on the point", _USE_WHERE)
        if type(first) is slice and first.start is first.stop is first.step is None:
            return self.with_rows(self.rows[(first, *rest)])
        if self._is_own_mask(first) and not rest:
            return self.rows[first.row_mask() & first.rows]
        if type(first) is int and first in (0, -1) and self.count is None:
            return self.rows[(scalar(self._end(first), int), *rest)]
        packed = self.packed()
        if is_number(first):
            index = numbers.checked_index(numbers.to_index(first), packed.count)
            return packed.rows[(scalar(index, int), *rest)]
        if type(first) is slice:
            return sliced(packed.rows[(slice(None), *rest)], first, packed.count)
        raise varies("it indexes an array whose length depends on the point", _USE_WHERE)

    def _end(self, which: int) -> Node:
        size = self.keep.size
        absent = -1 if which else size
        places = elementwise.where(new_array(self.keep), np.arange(size), absent).formula()
        place = arrays.folded(g.MAX if which else g.MIN, places)
        flow().raise_where(g.eq(place, absent), IndexError)
        return g.clamp(place, 0, size - 1)


def _moves_axes(parts: list[Any]) -> bool:
    """NumPy puts the axes of index arrays first if a slice or a new axis stands between them."""
    picks = [k for k, p in enumerate(parts) if not (p is None or p is ... or type(p) is slice)]
    are_apart = bool(picks) and picks[-1] - picks[0] >= len(picks)
    return are_apart and not all(is_number(parts[k]) for k in picks)


def _aligned(operands: list[Any]) -> list[Any]:
    packed = [each.packed() if type(each) is Selection else each for each in operands]
    own = [each for each in packed if type(each) is Selection]
    size, count = min(len(each.rows) for each in own), own[0].count
    flow().fault(g.any_of(g.ne(each.count, count) for each in own))
    keep = _below(count, size)
    return [Selection(e.rows[:size], keep, count) if type(e) is Selection else e for e in packed]


def _below(count: Node, size: int) -> Formula:
    return Formula((size,), BOOL, lambda at: g.lt(at[0], count), 1)


def masked(rows: Array, keep: Formula) -> Any:
    if isinstance(keep, Constant):
        return rows[keep.values]
    return Selection(new_array(rows.formula(), False, rows.memory.doubtful), keep)


def _masked(_: Any, parts: Sequence[Any]) -> Any:
    return masked(parts[0], parts[1].formula())


def first_rows(rows: Array, count: Node) -> Any:
    count = g.clamp(count, 0, len(rows))
    if count.value is not None:
        return rows[: count.value]
    return Selection(rows[: count.high], _below(count, count.high), count)


def _first_rows(_: Any, parts: Sequence[Any]) -> Any:
    return first_rows(parts[0], numbers.to_index(parts[1]))


def slice_limits(part: slice, length: Node) -> tuple[Node, Node]:
    """Where a slice with a step of 1 starts, and how many items it has."""
    if part.step is not None and not (type(part.step) is int and part.step == 1):
        raise varies("it uses a slice with a step whose ends depend on the point")

    def end(given: Any, default: Node) -> Node:
        if given is None:
            return default
        index = numbers.to_index(given)
        index = g.select(g.lt(index, 0), g.maximum(g.add(index, length), 0), index)
        return g.clamp(g.minimum(index, length), 0, length.high)

    start = end(part.start, g.integer(0))
    count = g.maximum(g.sub(end(part.stop, length), start), 0)
    if part.stop is None and type(part.start) is int and part.start < 0:
        count = g.clamp(count, 0, -part.start)
    return start, g.clamp(count, 0, length.high)


def sliced(rows: Array, part: slice, length: Node) -> Any:
    start, count = slice_limits(part, length)
    if start.value is not None:
        return first_rows(rows[start.value :], count)
    places = Formula((count.high,), INT64, lambda at: g.add(start, at[0]), 1)
    window = frontend.values.indexing.taken(rows, places)
    entangle(window.memory, [rows.memory])
    made = first_rows(window, count)
    if type(made) is Selection:
        made.cut_from = rows, start
    return made
