"""Lazy, immutable arrays: a formula builds the element at any position.

Nothing is stored unless working an element out twice would cost more than reading it back.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastpso.graph import primitives as g
from fastpso.graph.arrays import buffers, elements
from fastpso.graph.arrays.buffers import Position, Shape, flat_index, inner_loop, is_fixed
from fastpso.graph.arrays.elements import Element
from fastpso.graph.core import Kind, Node, Primitive, graph

#: Arrays up to this size are handled element by element, which keeps them in registers.
SMALL = 6
#: The most sums that share one loop: more would not fit in the vector registers.
MOST_FUSED = 4
LOOP_COST = 1000
_CHEAP = 2
#: A new array whose elements cost more than this is stored.
DEEP = 40
_EFFORT = 4


class Formula:
    """`cost` estimates the operations for one element."""

    def __init__(
        self, shape: Shape, dtype: np.dtype, element: Callable[[Position], Element], cost: int = 0
    ) -> None:
        self.shape, self.dtype, self.cost = shape, dtype, cost
        self.size: int = math.prod(shape)
        self._element = element
        self._known: dict[Position, Element] = {}
        if cost:
            graph().effort += _EFFORT

    def at(self, position: Position) -> Element:
        found = self._known.get(position)
        if found is None:
            found = self._known[position] = self._element(position)
        return found

    def cell(self, flat: int) -> Element:
        position: list[Node] = []
        for extent in reversed(self.shape):
            flat, index = divmod(flat, extent)
            position.insert(0, g.integer(index))
        return self.at(tuple(position))

    def cells(self) -> list[Element]:
        return [self.cell(k) for k in range(self.size)]

    def reused_at(self, position: Position) -> Element:
        """Like `at`, for repeated reads: a costly array is stored, not recomputed."""
        if self.cost <= _CHEAP or is_fixed(position) or graph().apart:
            return self.at(position)
        return self.stored.at(position)

    def gather(self, flat: Node) -> Element:
        """The element at a place in row-major order."""
        if flat.value is not None:
            return self.cell(min(max(flat.value, 0), self.size - 1))
        if len(self.shape) == 1:
            return self.reused_at((g.clamp(flat, 0, self.size - 1),))
        width = math.prod(self.shape[1:])
        if graph().apart and 0 <= flat.low <= flat.high < self.size:
            # Read one row alone, so that a swarm's rows stay separate.
            if (row := flat.low // width) == flat.high // width:
                first = g.integer(row)
                part = Formula(self.shape[1:], self.dtype, lambda at: self.at((first, *at)))
                return part.gather(g.sub(flat, row * width))
        return self.stored.gather(flat)

    @cached_property
    def stored(self) -> "Stored":
        def put(position: Position) -> list[Node]:
            return buffers.put(flat_index(position, self.shape), self.at(position))

        if self.size <= SMALL:
            writes = [w for k, e in enumerate(self.cells()) for w in buffers.put(g.integer(k), e)]
        elif self.cost >= LOOP_COST and self.shape[-1] > MOST_FUSED:
            writes = buffers.loop_in_groups(
                self.shape, put, MOST_FUSED // elements.width(self.dtype)
            )
        else:
            writes = buffers.loop_over(self.shape, put)
        return Stored(buffers.filled(writes, self.size, self.dtype), self.shape, self.dtype)


class Stored(Formula):
    def __init__(self, buffer: Node, shape: Shape, dtype: np.dtype) -> None:
        super().__init__(shape, dtype, lambda position: self.gather(flat_index(position, shape)))
        self.buffer = buffer
        self.stored = self

    def gather(self, flat: Node) -> Element:
        return buffers.read(self.buffer, g.clamp(flat, 0, self.size - 1), self.dtype)


class Constant(Formula):
    def __init__(self, values: np.ndarray) -> None:
        super().__init__(values.shape, values.dtype, self._entry)
        self.values = values

    @cached_property
    def _sources(self) -> list[Any]:
        """A table for the real and any imaginary part, or a constant if all are 0 or all 1."""
        values = self.values
        kind = elements.kind_of(values.dtype)
        sources: list[Any] = []
        for part in (values.real, values.imag) if values.dtype.kind == "c" else (values,):
            table = graph().table(part)
            plain = table.low == table.high and table.low in (0, 1)
            plain = plain and not np.signbit(table.values).any()
            sources.append(g.constant(kind, table.low) if plain else table)
        return sources

    def gather(self, flat: Node) -> Element:
        if flat.value is not None:
            return super().gather(flat)
        index, kind = g.clamp(flat, 0, self.size - 1), elements.kind_of(self.dtype)
        if kind is Kind.INT and index.high - index.low < self.size - 1 and index.varies:
            # The entries in reach have tighter limits, which may spare a later index check.
            part = Constant(self.values.ravel()[index.low : index.high + 1])
            return part.gather(g.sub(index, index.low))
        return elements.joined(
            [
                s if type(s) is Node else g.to_kind(g.make(g.DATA, s.kind, (index,), s), kind)
                for s in self._sources
            ]
        )

    def _entry(self, position: Position) -> Element:
        if is_fixed(position):
            return elements.constant(self.values[tuple(i.value for i in position)], self.dtype)
        if narrowed := _narrowed(self.values, position):
            return Constant(narrowed[0]).at(narrowed[1])
        return self.gather(flat_index(position, self.shape))


def _narrowed(values: np.ndarray, position: Position) -> tuple[np.ndarray, Position] | None:
    """Apply the constant indices now, so that a swarm's rows stay separate (`Graph.apart`)."""
    if not graph().apart or all(index.value is None for index in position):
        return None
    key = tuple(slice(None) if index.value is None else index.value for index in position)
    return values[key], tuple(index for index in position if index.value is None)


class Assembled(Formula):
    """Elements of several formulas. `picks` indexes the flattened, concatenated sources."""

    def __init__(self, sources: Sequence[Formula], picks: np.ndarray) -> None:
        super().__init__(picks.shape, sources[0].dtype, self._pick)
        self.sources, self.picks = sources, picks
        self.starts = np.cumsum([0, *(source.size for source in sources)]).tolist()

    def _pick(self, position: Position) -> Element:
        if is_fixed(position):
            pick = int(self.picks[tuple(index.value for index in position)])
            k = bisect.bisect(self.starts, pick) - 1
            return self.sources[k].cell(pick - self.starts[k])
        if narrowed := _narrowed(self.picks, position):
            return Assembled(self.sources, narrowed[0]).at(narrowed[1])
        return self.stored.at(position)

    def gather(self, flat: Node) -> Element:
        return super().gather(flat) if flat.value is not None else self.stored.gather(flat)

    @cached_property
    def stored(self) -> Stored:
        picks = self.picks.ravel()
        owners = np.searchsorted(self.starts, picks, side="right") - 1
        order = np.argsort(owners, kind="stable")
        writes = []
        for places in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            k = owners[places[0]]
            writes += _copied(self.sources[k], picks[places] - self.starts[k], places)
        return Stored(buffers.filled(writes, self.size, self.dtype), self.shape, self.dtype)


def _copied(source: Formula, picks: np.ndarray, places: np.ndarray) -> list[Node]:
    if len(picks) == source.size and np.array_equal(picks, np.arange(source.size)):
        piece, places = source, places.reshape(source.shape)
    else:
        piece = rearranged(source, picks)
    target = indices(places)
    return buffers.loop_over(piece.shape, lambda at: buffers.put(target.at(at), piece.at(at)))


def indices(values: np.ndarray) -> Formula:
    """Constant integers as a formula: arithmetic if they are evenly spaced, else a table."""
    table = Constant(values)
    found: list[Any] = []

    def element(position: Position) -> Node:
        if is_fixed(position):
            return table.at(position)
        if narrowed := _narrowed(values, position):
            return indices(narrowed[0]).at(narrowed[1])
        if not found:
            steps = [np.diff(values, axis=axis) for axis in range(values.ndim)]
            strides = [int(step.flat[0]) if step.size else 0 for step in steps]
            even = all(np.all(step == by) for step, by in zip(steps, strides, strict=True))
            found.append(strides if even else None)
        if found[0] is None:
            return table.at(position)
        total = g.integer(values.flat[0])
        for index, stride in zip(position, found[0], strict=True):
            total = g.add(total, g.mul(index, stride))
        return total

    return Formula(values.shape, elements.INT64, element)


def single(element: Element, dtype: np.dtype) -> Formula:
    return Formula((), dtype, lambda _: element)


def from_cells(cells: Sequence[Element], shape: Shape, dtype: np.dtype) -> Formula:
    nodes = [[part.value for part in elements.parts(cell)] for cell in cells]
    if all(value is not None for values in nodes for value in values):
        numbers = [complex(*values) if len(values) == 2 else values[0] for values in nodes]
        return Constant(np.array(numbers, dtype).reshape(shape))
    return Assembled([single(cell, dtype) for cell in cells], np.arange(len(cells)).reshape(shape))


def settled(formula: Formula) -> Formula:
    """Work a new array out now if it is small or costly, so that formulas never nest deeply."""
    if formula.size == 0:
        return Constant(np.empty(formula.shape, formula.dtype))
    if graph().apart:
        return formula
    if formula.size <= SMALL:
        return from_cells(formula.cells(), formula.shape, formula.dtype)
    return formula.stored if formula.cost > DEEP else formula


def rearranged(source: Formula, flat: np.ndarray) -> Formula:
    """The elements of `source` at these places in row-major order."""
    if isinstance(source, Constant):
        return Constant(np.asarray(source.values.ravel()[flat]))
    if not flat.size:
        return Constant(np.empty(flat.shape, source.dtype))
    if isinstance(source, Stored) and not graph().apart:
        places = indices(flat)
        return Formula(flat.shape, source.dtype, lambda at: source.gather(places.at(at)), 1)
    # Not `np.unravel_index`, which in NumPy 2.4.6 is wrong past 8,192 places of shape (n, 1).
    maps = [
        indices(np.asarray(flat // math.prod(source.shape[axis + 1 :]) % extent))
        for axis, extent in enumerate(source.shape)
    ]

    def element(position: Position) -> Element:
        return source.reused_at(tuple(each.at(position) for each in maps))

    return Formula(flat.shape, source.dtype, element, min(source.cost, _CHEAP) + 1)


def combine(
    function: Callable[..., Element], operands: Sequence[Formula], dtype: np.dtype, cost: int = 1
) -> Formula:
    """Apply `function` element by element, with NumPy's broadcasting."""
    shapes = {operand.shape for operand in operands if operand.shape}
    shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else max(shapes, default=())
    size = math.prod(shape)

    def read(operand: Formula, position: Position) -> Element:
        if operand.shape in (shape, ()):
            return operand.at(position if operand.shape else ())
        pairs = zip(position[len(shape) - len(operand.shape) :], operand.shape, strict=True)
        own = tuple(index if extent > 1 else g.integer(0) for index, extent in pairs)
        return operand.at(own) if operand.size == size else operand.reused_at(own)

    def element(position: Position) -> Element:
        return function(*[read(operand, position) for operand in operands])

    return Formula(shape, dtype, element, cost + max(operand.cost for operand in operands))


def converted(source: Formula, dtype: np.dtype) -> Formula:
    if source.dtype == dtype:
        return source
    if isinstance(source, Constant):
        values = source.values if dtype.kind in "bc" else source.values.real
        return Constant(values.astype(dtype))
    return combine(lambda e: elements.converted(e, source.dtype, dtype), [source], dtype, 0)


def selected(test: Node, yes: Formula, no: Formula) -> Formula:
    if yes is no:
        return yes
    return settled(combine(lambda a, b: elements.select(test, a, b), [yes, no], yes.dtype))


def reduced(fold: Primitive, source: Formula, axis: int) -> Formula:
    """Reduce along a non-empty axis, from its first element to its last."""
    extent = source.shape[axis]

    def element(position: Position) -> Element:
        def term(index: Node) -> tuple[Node, ...]:
            return elements.parts(source.at((*position[:axis], index, *position[axis:])))

        if extent > SMALL and not (fold is g.OR and extent == graph().apart):
            loop = inner_loop(extent, position)
            totals = [
                g.make(g.REDUCE, t.kind, (t,), g.Fold(loop, fold)) for t in term(g.counter(loop))
            ]
        else:
            totals = list(term(g.integer(0)))
            for k in range(1, extent):
                totals = list(map(g.fold_step(fold), totals, term(g.integer(k))))
        return elements.fitted(elements.joined(totals), source.dtype)

    cost = LOOP_COST if extent > SMALL else source.cost + extent
    return Formula(source.shape[:axis] + source.shape[axis + 1 :], source.dtype, element, cost)


def folded(fold: Primitive, source: Formula) -> Element:
    while source.shape:
        source = reduced(fold, source, len(source.shape) - 1)
    return source.at(())


def accumulated(fold: Primitive, source: Formula, axis: int) -> Formula:
    """The cumulative reduction along one axis, as in `np.cumsum`."""
    if graph().apart and source.shape[0] in (1, graph().apart) and axis > 0:
        places = np.arange(source.size).reshape(source.shape)
        rows = [accumulated(fold, rearranged(source, row), axis - 1) for row in places]
        return Assembled(rows, places)

    def scan(others: Position) -> list[Node]:
        loop = inner_loop(source.shape[axis], others)
        position = (*others[:axis], g.counter(loop), *others[axis:])
        puts = buffers.put(flat_index(position, source.shape), source.at(position))
        return [g.make(g.SCAN, Kind.STATEMENT, put.inputs[:2], g.Fold(loop, fold)) for put in puts]

    writes = buffers.loop_over(source.shape[:axis] + source.shape[axis + 1 :], scan)
    return Stored(buffers.filled(writes, source.size, source.dtype), source.shape, source.dtype)
