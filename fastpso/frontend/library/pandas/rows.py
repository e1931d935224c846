"""The rows of a frame, and loops over them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter.objects import attribute
from fastpso.frontend.library.pandas.labelled import Fixed, read_only
from fastpso.frontend.library.pandas.labels import item_at, known
from fastpso.frontend.library.pandas.series import Series
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import iteration
from fastpso.frontend.values.arrays import Array, as_array, mirror
from fastpso.frontend.values.base import is_plain, narrowed, scalar
from fastpso.frontend.values.elementwise import converted
from fastpso.frontend.values.hooks import Iterated
from fastpso.frontend.values.iteration import Items, Iterator
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

#: Stands for the row's label among the names of its entries.
_LABEL = object()
Conversion = Callable[[Any], Any]


def _to_python(number: Any) -> Any:
    return attribute(number, "item")()


def entry(column: Any, place: Node, convert: Conversion | None = None) -> Any:
    if type(column) is Fixed:
        return narrowed(item_at(column.real, place))
    number = column[scalar(place, int)]
    return number if convert is None else convert(number)


def row(frame: Any, place: Node, python_numbers: bool = True) -> Any:
    """A frame's row. With mixed dtypes it holds objects: Python's numbers, or NumPy's."""
    columns = list(frame.entries().values())
    kinds = {each.dtype.kind if type(each) is Array else "O" for each in columns}
    if not (kinds <= set("iuf") or kinds == {"b"}):
        return Row(frame, place, _to_python if python_numbers else None)
    dtype = np.result_type(*(each.dtype for each in columns))

    def convert(number: Any) -> Any:
        return converted(number, dtype)

    if any(type(each.memory.contents) is Conflict for each in columns):
        return Row(frame, place, convert)
    values = as_array([entry(each, place, convert) for each in columns])
    values = read_only(values, "a row of a frame", "Write to `row.copy()`, or to `df.loc`.")
    return Series(values, frame.names(), item_at(frame.index, place))


class Row(Iterated):
    """A row whose entries are read when they are used."""

    _label_name = "name"

    def __init__(self, frame: Any, place: Node, convert: Conversion | None) -> None:
        self._frame, self._place, self._convert = frame, place, convert
        self._names = list(frame.entries())

    def _entry(self, name: Any) -> Any:
        if name is _LABEL:
            return item_at(self._frame.index, self._place)
        return entry(self._frame.stored(name), self._place, self._convert)

    def __getitem__(self, key: Any) -> Any:
        if not is_plain(key) or (type(key) is not str and key not in self._names):
            raise Untraceable(
                "it picks from a row of mixed types by position, or several entries at once",
                advice='Pick each entry by its name, as in `row["c"]`.',
            )
        return self._entry(key)

    def _is_field(self, name: str) -> bool:
        return name in self._names and not hasattr(pd.Series, name)

    def attribute(self, name: str) -> Any:
        if name == self._label_name:
            return self._entry(_LABEL)
        if not self._is_field(name):
            raise Untraceable(f"it uses `.{name}` of a row of mixed types")
        return self._entry(name)

    def length(self) -> int:
        return len(self._names)

    def iterated(self) -> Any:
        return iteration.of_sequence([self._entry(name) for name in self._names])


class RowTuple(Row):
    """What `itertuples` gives."""

    def __init__(self, frame: Any, place: Node, has_label: bool) -> None:
        super().__init__(frame, place, _to_python)
        self._label_name = "Index" if has_label else ""
        self._names[:0] = [_LABEL] * has_label

    def __getitem__(self, key: Any) -> Any:
        names = flow().on_constants(tuple(self._names).__getitem__, key)
        return tuple(map(self._entry, names)) if type(key) is slice else self._entry(names)

    def _is_field(self, name: str) -> bool:
        return name in self._names and not name.startswith("_")


def each_row(frame: Any, make: Callable[[Any, Node], Any]) -> Iterator:
    """Iterate over a snapshot. A column written meanwhile is refused, since pandas varies there."""
    entries = {
        name: mirror(column.formula(), [column]) if type(column) is Array else column
        for name, column in frame.entries().items()
    }
    snapshot = type(frame)(entries, known(frame.index), frame.names())
    return Iterator(Items(g.integer(len(frame.index)), lambda place: make(snapshot, place)))


def iterrows(frame: Any) -> Iterator:
    return each_row(frame, lambda rows, place: (item_at(rows.index, place), row(rows, place)))


def itertuples(frame: Any, index: bool = True) -> Iterator:
    return each_row(frame, lambda rows, place: RowTuple(rows, place, bool(index)))
