"""Lists and deques."""

import collections
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fastpso import frontend
from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place, entangle
from fastpso.frontend.values import columns, elementwise, numbers, records, selections, structures
from fastpso.frontend.values.arrays import Array, as_array, new_array, stacked
from fastpso.frontend.values.base import Operand, is_constant, is_number, scalar, spread, unwrap
from fastpso.frontend.values.columns import Columns
from fastpso.frontend.values.hooks import Lifting
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.core import Kind, Node, Storage

_METHODS = frozenset("append extend pop insert reverse clear copy index count sort remove".split())  # noqa: SIM905
_DEQUE_METHODS = _METHODS - {"sort"} | {"popleft", "appendleft"}
_LONGEST_BLENDED = 8


class List(Place, Operand, Lifting):
    """A list or deque. Its contents are a Python list, or `Columns` if indices or length vary."""

    precedence = 0

    def __init__(self, items: Any = (), kind: type = list, maxlen: int | None = None) -> None:
        super().__init__(items if type(items) is Columns else list(items))
        self.kind, self.maxlen = kind, maxlen
        self._lookup: Columns | None = None

    def python_type(self) -> type:
        return self.kind

    def is_constant(self) -> bool:
        return type(self.read()) is list and is_constant(self.items())

    def real_value(self) -> Any:
        return self.kind(map(unwrap, self.items()))

    def items(self) -> list[Any]:
        """The items, as a Python list that the caller must not change."""
        contents = self.read()
        if type(contents) is not Columns:
            return contents
        if contents.length.value is None:
            raise varies("it needs all of a list whose length depends on the point")
        return [contents.item(g.integer(k)) for k in range(contents.length.value)]

    def count_node(self) -> Node:
        contents = self.read()
        return contents.length if type(contents) is Columns else g.integer(len(contents))

    def length(self) -> Any:
        return scalar(self.count_node(), int)

    def truth(self) -> Node:
        return g.lt(0, self.count_node())

    def parts(self) -> Any:
        contents = self.read()
        if type(contents) is not Columns:
            return (_list, self.kind, self.maxlen, len(contents)), contents
        leading = self.kind, self.maxlen, contents.structure, contents.capacity
        return (_from_columns, *leading), (self.length(), *contents.arrays)

    def tabulate(self, structure: structures.Structure = (), capacity: int = 0) -> Columns:
        table = self._as_columns(self.read(), structure, capacity)
        if table is not self.contents:
            self.replace(table)
        return table

    def _as_columns(self, contents: Any, structure: structures.Structure, capacity: int) -> Columns:
        if type(contents) is Columns:
            return contents.reshaped(self.structure_with(contents, structure), capacity)
        table = columns.tabulated(contents, self.structure_with(contents, structure), capacity)
        columns.watch(self, table.sources)
        return replace(table, sources=())

    @staticmethod
    def structure_with(contents: Any, structure: structures.Structure) -> structures.Structure:
        """A structure that also covers the items."""
        if type(contents) is not Columns:
            return columns.structure_of(contents, structure)
        if not structure or not contents.structure or structure == contents.structure:
            return structure or contents.structure
        somewhere = g.undefined(Storage(Kind.INT, -(2**40), 2**40))
        return structures.widened(structure, contents.item(somewhere), records.is_lasting)

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        if type(yes) is type(no) is list and len(yes) == len(no):
            return [structures.merged(test, *pair) for pair in zip(yes, no, strict=True)]
        structure = self.structure_with(yes, self.structure_with(no, ()))
        size = max(each.capacity if type(each) is Columns else len(each) for each in (yes, no))
        one, other = self._as_columns(yes, structure, size), self._as_columns(no, structure, size)
        pairs = zip(one.arrays, other.arrays, strict=True)
        blended = (
            a if a is b else new_array(arrays.selected(test, a.formula(), b.formula()))
            for a, b in pairs
        )
        return replace(one, arrays=tuple(blended), length=g.select(test, one.length, other.length))

    def values(self) -> Any:
        """An `Array`, or a `Selection` if the length varies."""
        contents = self.read()
        if type(contents) is Columns:
            return contents.as_array()
        return as_array(contents) if is_constant(contents) else stacked(contents)

    def as_array(self) -> Array:
        return as_array(self.values())

    def lift(self, function: Any, operands: Sequence[Any]) -> Any:
        return function(*(each.values() if type(each) is List else each for each in operands))

    def at(self, index: Node) -> Any:
        """The item at an index that is known to be in range."""
        contents = self.read()
        if type(contents) is Columns:
            return contents.item(index)
        if index.value is not None or not self.frozen or self.is_mirror:
            return columns.picked(contents, index)
        self._lookup = self._lookup or columns.lookup(contents)
        return self._lookup.item(index)

    def _index(self, key: Any) -> Node:
        if not is_number(key):
            key = operator.index(key)
        return numbers.checked_index(numbers.to_index(key), self.count_node())

    def __getitem__(self, key: Any) -> Any:
        contents = self.read()
        if type(key) is not slice:
            if type(contents) is list and is_constant(key):
                return flow().on_constants(contents.__getitem__, unwrap(key))
            return self.at(self._index(key))
        if type(contents) is list and is_constant(key):
            return List(flow().on_constants(contents.__getitem__, key))
        table = self._as_columns(contents, (), 0)
        if is_constant(key) and table.length.value is not None:
            count = g.integer(len(range(table.length.value)[key]))
            rows = [each[: table.length.value][key] for each in table.arrays]
        else:
            count = selections.slice_limits(key, table.length)[1]
            parts = (selections.sliced(each, key, table.length) for each in table.arrays)
            rows = [
                getattr(each, "rows", each) if type(each) is not Array else each for each in parts
            ]
        if not count.high:
            return List()
        size = min((len(each) for each in rows), default=count.high)
        copies = tuple(new_array(each[:size].formula()) for each in rows)
        part = List(Columns(table.structure, copies, g.clamp(count, 0, size), size))
        if any(type(option) in (structures.Grid, structures.Record) for option in table.structure):
            entangle(part, [self])
        return part

    def _plain(self) -> list[Any]:
        """The items, to be changed in place."""
        if type(self.read()) is Columns:
            self.replace(self.items())
        return self.edit()

    def _write(self, index: Node, value: Any, capacity: int = 0) -> Columns:
        self.before_writing()
        table = self.tabulate().written(self, index, value, capacity)
        if table is not self.contents:
            self.replace(table)
        return table

    def __setitem__(self, key: Any, value: Any) -> None:
        plain = type(self.read()) is list
        if type(key) is slice:
            if not is_constant(key):
                raise varies("it assigns to a slice of a list whose ends depend on the point")
            flow().on_constants(self._plain().__setitem__, key, list(value))
            return
        index = self._index(key)
        if plain and index.value is not None:
            self.edit()[index.value] = value
        elif plain and len(self.contents) <= _LONGEST_BLENDED:
            items = self.edit()
            items[:] = [
                structures.merged(g.eq(index, k), value, old) for k, old in enumerate(items)
            ]
        else:
            self._write(index, value)

    def __delitem__(self, key: Any) -> None:
        if type(key) is slice:
            flow().on_constants(self._plain().__delitem__, unwrap(key))
        else:
            self.pop(key)

    def attribute(self, name: str) -> Any:
        if name in (_METHODS if self.kind is list else _DEQUE_METHODS):
            return getattr(self, name)
        if name == "maxlen" and self.kind is not list:
            return self.maxlen
        return super().attribute(name)

    def append(self, value: Any) -> None:
        contents = self.read()
        if type(contents) is list:
            self.edit().append(value)
        else:
            length = contents.length
            room = contents.capacity if length.high < contents.capacity else 2 * length.high
            self.replace(replace(self._write(length, value, room), length=g.add(length, 1)))
        if self.maxlen is not None:
            flow().branch(g.lt(self.maxlen, self.count_node()), self.popleft, lambda: None)
            if type(self.read()) is Columns:
                limited = g.clamp(self.contents.length, 0, self.maxlen)
                self.replace(replace(self.contents, length=limited))

    def appendleft(self, value: Any) -> None:
        items = self._plain()
        items.insert(0, value)
        del items[len(items) if self.maxlen is None else self.maxlen :]

    def extend(self, values: Any) -> None:
        if type(values) is List and type(values.read()) is list and self.maxlen is None:
            if type(self.read()) is list:
                self.edit().extend(values.contents)
                return
        flow().dispatch.for_each(None, self.copy() if values is self else values, self.append)

    def pop(self, key: Any = -1) -> Any:
        index = self._index(key)
        if type(self.read()) is list and index.value is not None:
            return self.edit().pop(index.value)
        self.before_writing()
        table = self.tabulate()
        value = table.item(index)
        if not (type(key) is int and key == -1):
            start = scalar(index, int)
            for column in table.arrays:
                later = as_array(range(table.capacity - 1)) >= start
                later = later[(..., *[None] * (column.ndim - 1))]
                column[:-1] = elementwise.where(later, column[1:], column[:-1])
        self.replace(replace(table, length=g.maximum(g.sub(table.length, 1), 0)))
        return value

    def popleft(self) -> Any:
        return self.pop(0)

    def insert(self, index: Any, value: Any) -> None:
        self._plain().insert(operator.index(index), value)

    def reverse(self) -> None:
        self._plain().reverse()

    def clear(self) -> None:
        self.before_writing()
        self.replace([])

    def copy(self) -> "List":
        contents = self.read()
        if type(contents) is Columns:
            contents = self[:].read()
        return List(contents, self.kind, self.maxlen)

    def index(self, value: Any) -> Any:
        return flow().dispatch.index_of(self, value)

    def count(self, value: Any) -> Any:
        return flow().dispatch.count_of(self, value)

    def remove(self, value: Any) -> None:
        self.pop(self.index(value))

    def sort(self, **options: Any) -> None:
        ordered = flow().dispatch.sorted_list(self, **options)
        self.before_writing()
        self.replace(ordered.copy().read())

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        first, last = operands[0], operands[-1]
        if function is operator.add and type(first) is type(last) is List:
            joined = first.copy()
            joined.extend(last)
            return joined
        count = last if first is self else first
        if function is operator.mul and is_number(count):
            return List(self.items() * flow().on_constants(operator.index, count))
        if type(first) is type(last) is List and len(operands) == 2:
            return frontend.values.operators.compare_sequences(
                function, first.items(), last.items()
            )
        if any(type(each) is Array or isinstance(each, selections.Selection) for each in operands):
            return NotImplemented
        if is_number(count) and not any(
            t.__module__ == "builtins" for t in numbers.types_of(count)
        ):
            return NotImplemented
        raise Untraceable("it applies an operator to a list")

    def updated(self, function: Any, other: Any) -> Any:
        if function is operator.add:
            spread(self.extend, other)
        elif function is operator.mul:
            self[:] = self * other
        else:
            return NotImplemented
        return self


def _list(kind: type, maxlen: int | None, _: int, items: Sequence[Any]) -> List:
    return List(items, kind, maxlen)


def _from_columns(
    kind: type, maxlen: Any, structure: Any, capacity: int, parts: Sequence[Any]
) -> List:
    length = g.clamp(numbers.to_index(parts[0]), 0, capacity)
    return List(Columns(structure, tuple(parts[1:]), length, capacity), kind, maxlen)


def deque(items: Any = (), maxlen: Any = None) -> List:
    made = List((), collections.deque, None if maxlen is None else operator.index(maxlen))
    made.extend(items)
    return made


def from_array(array: Any, kind: type | None = None) -> List:
    """A list of an array's rows. Numbers become `kind`."""
    rows = array.packed().rows if type(array) is selections.Selection else array
    if rows.ndim > 1 or (rows is array and len(rows) <= 64):
        items = list(array)
        return List(
            items
            if kind is None
            else [scalar(e.element, kind) if not is_constant(e) else kind(e) for e in items]
        )
    structure = columns.structure_of([(kind or rows.dtype.type)(0)])
    column = new_array(arrays.converted(rows.formula(), structures.layout(structure)[0].dtype))
    return List(Columns(structure, (column,), numbers.to_index(array.length()), len(rows)))
