"""Symbolic NumPy arrays. Constant arrays use these classes too, so that writes are tracked.

Views and constant indices are resolved by applying them to a real array of flat positions.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend.code.refusal import Untraceable, ambiguous, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict, Place, entangle, heap
from fastpso.frontend.values.base import (
    Numeric,
    Scalar,
    element_of,
    is_constant,
    is_number,
    scalar,
    truth,
    unwrap,
)
from fastpso.frontend.values.hooks import ArrayLike
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Assembled, Constant, Formula, Stored, buffers, elements
from fastpso.graph.core import Node, graph

_LARGEST = 2**27
_IN_REGISTERS = 16
DOUBTFUL_TYPE = "an array that holds integers at some points and floats at others"
MAKE_FLOATS = "Make the array with `dtype=float`, or write its numbers as `0.0` and `1.0`."


def in_registers() -> int:
    """The largest array that a loop carries in registers, and not in a buffer."""
    return _IN_REGISTERS * (graph().apart or 1)


class Shared:
    """A buffer common to all branches. Writes to it are masked, so it needs no merging."""

    def __init__(self, node: Node) -> None:
        self.node = node


class Memory(Place):
    """What an array and its views share. It holds a formula, or a `Shared` buffer."""

    def __init__(self, formula: Formula, ordered: bool, doubtful: bool) -> None:
        super().__init__(formula)
        self.shape, self.dtype, self.size = formula.shape, formula.dtype, formula.size
        #: Whether NumPy is known to store it in C order, which decides if `ravel` copies.
        self.ordered = ordered or len(self.shape) < 2
        #: Whether its dtype in NumPy is an integer at some points and a float at others.
        self.doubtful = doubtful
        self._stored: Stored | None = None

    @cached_property
    def positions(self) -> np.ndarray:
        if self.size > _LARGEST:
            raise Untraceable(f"it indexes an array of {self.size:,} numbers")
        return np.arange(self.size).reshape(self.shape)

    def formula(self) -> Formula:
        heap().settle(self)
        return self.formula_of(self.read())

    def formula_of(self, contents: Any) -> Formula:
        if type(contents) is not Shared:
            return contents
        if self._stored is None or self._stored.buffer is not contents.node:
            self._stored = Stored(contents.node, self.shape, self.dtype)
        return self._stored

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        return arrays.selected(test, self.formula_of(yes), self.formula_of(no))

    def state(self, key: Any) -> Any:
        return self.contents.node if type(self.contents) is Shared else self.contents

    def shared(self) -> Shared:
        if type(self.read()) is not Shared:
            self.replace(Shared(self.contents.stored.buffer))
        return self.contents

    def set_buffer(self, node: Node) -> None:
        shared = self.shared()
        flow().writes.append((self, shared, shared.node))
        shared.node = node

    def _before_storing(self) -> None:
        if self.doubtful:
            raise ambiguous(f"it writes to {DOUBTFUL_TYPE}", MAKE_FLOATS)
        self.before_writing()

    def store(self, places: np.ndarray, new: Formula) -> None:
        """Write at constant flat indices. `new` has this dtype, and is 0-d or of their shape."""
        if not places.size:
            return
        self._before_storing()
        old = self.read()
        # Use a buffer for repeated block writes: else each read would store the array anew.
        by_blocks = isinstance(old, Assembled) and arrays.SMALL < places.size < self.size
        if type(old) is Shared or (by_blocks and self.size > _IN_REGISTERS and not graph().apart):
            distinct = places.size == 1 or len(np.unique(places)) == places.size
            self.scatter(arrays.indices(places), new, distinct=distinct)
        elif isinstance(old, Constant) and isinstance(new, Constant):
            values = old.values.copy()
            values.reshape(-1)[places] = new.values
            self.replace(Constant(values))
        elif new.shape == self.shape and np.array_equal(places, self.positions):
            self.replace(new)
        else:
            old = old if isinstance(old, Assembled) else Assembled([old], self.positions)
            picks = old.picks.copy()
            picks.reshape(-1)[places] = old.starts[-1] + np.arange(new.size).reshape(new.shape)
            self.replace(Assembled([*old.sources, new], picks))

    def scatter(
        self, places: Formula, new: Formula, keep: Formula | None = None, distinct: bool = False
    ) -> None:
        """Write, in order and where `keep` is true, at indices that may depend on the point."""
        self._before_storing()
        given = [places, new, keep or Constant(np.array(True))]
        if type(self.read()) is not Shared and max(self.size, places.size) <= arrays.SMALL:
            cells = self.contents.cells()
            for k in range(places.size):
                place, value, wanted = (each.cell(k if each.shape else 0) for each in given)
                hits = (g.and_(wanted, g.eq(place, at)) for at in range(self.size))
                cells = [elements.select(hit, value, old) for hit, old in zip(hits, cells)]  # noqa: B905
            self.replace(arrays.from_cells(cells, self.shape, self.dtype))
            return
        buffer, mask = self.shared().node, flow().mask()

        def put(position: Any) -> list[Node]:
            place, value, wanted = (each.at(position if each.shape else ()) for each in given)
            return buffers.put(g.clamp(place, 0, self.size - 1), value, g.and_(mask, wanted))

        if places.size <= arrays.SMALL:
            cells = [tuple(map(g.integer, at)) for at in np.ndindex(places.shape)]
            writes = [write for position in cells for write in put(position)]
        else:
            writes = buffers.loop_over(places.shape, put)
            if buffers.overlap(buffer, writes, distinct):
                given[distinct:] = map(_copied, given[distinct:])
                writes = buffers.loop_over(places.shape, put)
        self.set_buffer(buffers.updated(buffer, writes))


def _copied(formula: Formula) -> Formula:
    if isinstance(formula, Constant) or not formula.shape:
        return formula
    return Formula(formula.shape, formula.dtype, formula.at).stored


class Array(Numeric):
    def __init__(self, memory: Memory, view: np.ndarray | None = None, offset: Any = None) -> None:
        self.memory, self.view = memory, view
        #: Added to the view's positions, after indexing by a number that depends on the point.
        self.offset: Node | None = offset
        self.shape, self.dtype = memory.shape if view is None else view.shape, memory.dtype
        self._seen: tuple[Any, Any] = (None, None)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def positions(self) -> np.ndarray:
        return self.memory.positions if self.view is None else self.view

    @property
    def in_row_order(self) -> bool:
        if self.ndim < 2 or self.view is None:
            return self.ndim < 2 or self.memory.ordered
        steps = [abs(s) for s, n in zip(self.view.strides, self.shape, strict=True) if n > 1]
        return self.memory.ordered and steps == sorted(steps, reverse=True)

    def formula(self) -> Formula:
        """The array as it is now; later writes do not change the formula."""
        now = self.memory.formula()
        if self.view is None:
            return now
        if self._seen[0] is not now:
            self._seen = now, self._picked(now, self.view)
        return self._seen[1]

    def _picked(self, source: Formula, places: np.ndarray) -> Formula:
        if self.offset is None or not places.size:
            picked = arrays.rearranged(source, places)
        else:
            offset, fixed = self.offset, arrays.indices(places)
            picked = Formula(
                places.shape, self.dtype, lambda at: source.gather(g.add(offset, fixed.at(at))), 1
            )
        if type(self.memory.contents) is Shared and 3 * places.size < self.memory.size:
            # Make results of this view be stored at once. Computed after a later write, they would
            # force a copy of the entire buffer.
            picked.cost = arrays.DEEP + 1
        return picked

    def python_type(self) -> type:
        return np.ndarray

    def is_constant(self) -> bool:
        return self.offset is None and isinstance(self.memory.formula(), Constant)

    def real_value(self) -> np.ndarray:
        formula = self.formula()
        if not isinstance(formula, Constant):
            raise varies("it needs a constant array here")
        values = formula.values.view()
        values.flags.writeable = False
        return values

    def truth(self) -> Node:
        if self.size != 1:
            flow().throw(ValueError, "the truth value of an array is ambiguous")
        return truth(self.first())

    def first(self) -> Any:
        return self.selected(self.positions.flat[0])

    def length(self) -> int:
        if not self.shape:
            flow().throw(TypeError, "len() of unsized object")
        return self.shape[0]

    def rearrange(self, action: Callable[[np.ndarray], Any], by_layout: bool = False) -> Any:
        """Do what `action` does to a NumPy array, if that only moves elements about.

        `by_layout` says that the order in memory decides whether the result is a view.
        """
        picked = flow().on_constants(action, self.positions)
        if by_layout and not self.memory.ordered:
            return mirror(self._picked(self.memory.formula(), picked), [self])
        return self.selected(picked)

    def selected(self, picked: Any, offset: Node | None = None) -> Any:
        """The elements at these flat positions: a view if `picked` is a view of `positions`."""
        memory = self.memory
        if isinstance(picked, list | tuple):
            return [self.selected(part) for part in picked]
        if offset is not None:
            offset = offset if self.offset is None else g.add(self.offset, offset)
            return Array(memory, self.positions, offset).selected(picked)
        source = memory.formula()
        if not isinstance(picked, np.ndarray):
            if self.offset is None and isinstance(source, Constant):
                return source.values.flat[picked]
            place = g.integer(picked) if self.offset is None else g.add(self.offset, int(picked))
            return scalar(source.gather(place), self.dtype.type)
        if np.may_share_memory(picked, memory.positions):
            return Array(memory, picked, self.offset)
        ordered = memory.ordered and picked.flags.c_contiguous
        return new_array(self._picked(source, picked), ordered, memory.doubtful)

    def __getitem__(self, key: Any) -> Any:
        return frontend.values.indexing.read(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        frontend.values.indexing.write(self, key, value)


def new_array(formula: Formula, ordered: bool = True, doubtful: bool = False) -> Array:
    return Array(Memory(formula, ordered, doubtful))


def mirror(formula: Formula, originals: Sequence[Array]) -> Array:
    """A copy in place of a possible NumPy view. A write to either makes the other unusable."""
    copy = new_array(formula, False, any(each.memory.doubtful for each in originals))
    entangle(copy.memory, (each.memory for each in originals))
    return copy


def result(formula: Formula, sources: Sequence[Any] = ()) -> Any:
    """Wrap a formula as a NumPy function's result: an array, or a number if it has no axes."""
    if not formula.shape:
        return scalar(formula.at(()), formula.dtype.type)
    given = [each for each in sources if type(each) is Array]
    ordered = all(each.in_row_order for each in given)
    return new_array(arrays.settled(formula), ordered, _is_doubtful(sources, formula.dtype))


def _is_doubtful(sources: Sequence[Any], dtype: np.dtype) -> bool:
    doubts = [_may_be_integer(each) for each in sources]
    return dtype.kind == "f" and all(each is not False for each in doubts) and None in doubts


def _may_be_integer(value: Any) -> bool | None:
    """Whether the value has an integer or bool type, or None if only at some points."""
    if type(value) is Scalar:
        integral = [np.dtype(kind).kind in "biu" for kind in value.types]
        return all(integral) or (None if any(integral) else False)
    if type(value) is Array:
        return None if value.memory.doubtful else value.dtype.kind in "biu"
    return isinstance(value, int | np.integer | np.bool_)


def as_array(value: Any) -> Array:
    if type(value) is Array:
        return value
    if type(value) is Scalar:
        doubtful = _may_be_integer(value) is None
        return new_array(arrays.single(value.element, value.dtype), doubtful=doubtful)
    if isinstance(value, ArrayLike):
        return value.as_array()
    if is_constant(value):
        return new_array(Constant(flow().on_constants(np.array, unwrap(value))))
    if isinstance(value, tuple | list):
        return stacked(value)
    if type(value) is Conflict:
        raise value.refusal.again()
    raise varies("it makes an array of things that are not numbers at every point")


def stacked(items: Sequence[Any]) -> Array:
    if not all(map(is_number, items)):
        return join(np.stack, items)
    dtype = np.result_type(
        *{getattr(item, "dtype", None) or np.dtype(type(item)) for item in items}
    )
    cells = [element_of(item, dtype) for item in items]
    formula = arrays.from_cells(cells, (len(cells),), dtype)
    return new_array(formula, doubtful=_is_doubtful(items, dtype))


def join(action: Callable[[list[np.ndarray]], np.ndarray], items: Any) -> Array:
    """Do what `action` does to a list of NumPy arrays, if that only moves elements about."""
    given = [as_array(item) for item in items]
    dtype = np.result_type(*{each.dtype for each in given})
    sources = [arrays.converted(each.formula(), dtype) for each in given]
    starts = np.cumsum([0, *(source.size for source in sources)])
    numbered = [k + np.arange(f.size).reshape(f.shape) for k, f in zip(starts, sources)]  # noqa: B905
    picks = np.asarray(flow().on_constants(action, numbered))
    graph().effort += len(sources)
    if all(isinstance(source, Constant) for source in sources):
        formula: Formula = Constant(np.concatenate([s.values.ravel() for s in sources])[picks])  # type: ignore[attr-defined]
    else:
        formula = Assembled(sources, picks)
    ordered = picks.flags.c_contiguous and all(each.in_row_order for each in given)
    return new_array(formula, ordered, _is_doubtful(given, dtype))
