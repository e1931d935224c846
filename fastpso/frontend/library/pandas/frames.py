"""A DataFrame: columns that are arrays, or constants if they do not hold numbers."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, effect, varies
from fastpso.frontend.library import array_functions, creation
from fastpso.frontend.library.pandas import labels, rows
from fastpso.frontend.library.pandas.labelled import TO_NUMPY, Fixed
from fastpso.frontend.library.pandas.labels import BRACKETS, is_known, known
from fastpso.frontend.library.pandas.numbers import Numbers
from fastpso.frontend.library.pandas.series import Series
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import iteration, numbers, operators
from fastpso.frontend.values.arrays import Array, as_array, join, mirror, new_array
from fastpso.frontend.values.base import Either, is_constant, is_number, is_plain, spread, unwrap
from fastpso.frontend.values.dicts import Namespace, bound
from fastpso.frontend.values.hooks import Assignable
from fastpso.frontend.values.selections import Selection
from fastpso.graph.arrays import Constant
from fastpso.graph.core import Node

#: The results of `infer_dtype` for object columns that hold only plain values.
_PLAIN = ("string", "empty", "boolean", "integer", "floating", "date", "mixed-integer-float")
#: A frame that mixes only these dtypes can be treated as one float64 matrix.
_WIDE = {np.dtype(np.int64), np.dtype(np.float64)}


class Frame(Namespace, Numbers, Assignable):
    precedence = 3

    def __init__(self, entries: Any, index: Any, names: pd.Index | None = None) -> None:
        super().__init__(dict(entries))
        self.index, self._names = index, names
        #: The matrix or real frame that this frame was made from, and `version()` at that time.
        self._origin: tuple[Any, list[Any]] = None, []

    def made_from(self, origin: Any) -> "Frame":
        self._origin = origin, self.version()
        return self

    def version(self) -> list[Any]:
        return [each.formula() if type(each) is Array else each for each in self.read().values()]

    def python_type(self) -> type:
        return pd.DataFrame

    def freeze(self, what: str = "") -> None:
        advice = "Begin with `df = df.copy()`, and change the copy."
        self.frozen = effect("it changes a frame that outlives the call", advice)
        self._origin = None, []  # libraries get a frame of read-only columns, never the user's own

    def entries(self) -> dict[Any, Any]:
        found: dict[Any, Any] = self.read()
        if any(type(each) is Either for each in found.values()):
            raise varies("it uses a frame whose columns differ between points")
        return found

    def names(self) -> pd.Index:
        if self._names is None or list(self._names) != list(self.entries()):
            self._names = pd.Index(list(self.entries()))
        return self._names

    def is_constant(self) -> bool:
        return is_known(self.index) and is_constant(self.read())

    def real_value(self) -> pd.DataFrame:
        origin, state = self._origin
        if type(origin) is pd.DataFrame and self.is_as(state):
            return origin
        real = pd.DataFrame(unwrap(self.entries()), known(self.index), self.names(), copy=False)
        if self.frozen:
            self.made_from(real)
        return real

    def held(self) -> Sequence[Array]:
        return [each for each in self.read().values() if type(each) is Array]

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        if list(yes) != list(no):
            raise varies(
                "it uses a frame whose columns differ between points",
                "Add the column before the branch.",
            )
        return super().merged(test, yes, no)

    def any_column(self) -> Any:
        return next((e for e in self.read().values() if type(e) in (Array, Selection)), None)

    def unlabelled(self) -> Any:
        origin, state = self._origin
        if type(origin) in (Array, Selection) and self.is_as(state):
            return origin
        parts = list(self.entries().values())
        types = {each.dtype if type(each) in (Array, Selection) else None for each in parts}
        if any(t is None for t in types) or (len(types) != 1 and types != _WIDE):
            raise Untraceable(
                "it computes with a whole frame whose columns are of several kinds",
                advice="Pick the columns of numbers, and convert them with `.astype(float)`.",
            )
        if type(parts[0]) is Selection:
            return parts[0].lift(lambda *columns: join(np.column_stack, columns), parts)
        matrix = join(np.column_stack, parts)
        matrix.memory.ordered = False
        return matrix

    def like(self, values: Any) -> "Frame":
        return from_matrix(values, self.index, self.names())

    def copied(self) -> "Frame":
        entries = {name: _copied(column) for name, column in self.entries().items()}
        return Frame(entries, self.index, self._names)

    def aligned(self, other: Any) -> Any:
        if not isinstance(other, Numbers):
            return other
        if not self.names().equals(other.names() if type(other) is Frame else other.index):
            raise varies("it combines a frame with data that have other columns", TO_NUMPY)
        return self.on_rows(other) if type(other) is Frame else other.unlabelled()

    def updated(self, function: Any, other: Any) -> "Frame":
        self.before_writing()
        new = operators.operate(function, self, other)
        for name, column in self.entries().items():
            if type(column) is Array:  # pandas 2 may write through to the views of a column
                column[...] = column
            self[name] = new[name]
        return self

    def iterated(self) -> Any:
        return iteration.of_sequence(list(self.entries()))

    def has(self, item: Any) -> Any:
        return item in self.entries() if is_plain(item) else super().has(item)

    def attribute(self, name: str) -> Any:
        if name == "columns":
            return Fixed(self.names())
        if name == "shape":
            return self.length(), len(self.entries())
        if name == "T" and not self.is_constant():
            values = mirror(as_array(self.unlabelled()).formula(), self.held())
            return from_matrix(values.T, self.names(), known(self.index))
        if name in self.read() and not hasattr(pd.DataFrame, name):
            return self.column(name)
        return super().attribute(name)

    def stored(self, name: Any) -> Any:
        if name not in self.read():
            flow().throw(KeyError, repr(name))
        if type(values := bound(self.read()[name], KeyError)) is Either:
            raise varies("it uses a column whose kind differs between points")
        return values

    def column(self, name: Any) -> Any:
        values = self.stored(name)
        if type(values) is Array:  # a view in pandas 2, but not in 3
            values = mirror(values.formula(), [values])
        return values if type(values) is Fixed else Series(values, self.index, name)

    def with_columns(self, names: Sequence[Any]) -> "Frame":
        if len(set(names)) != len(names):
            raise Untraceable("it has two columns of one name")
        return Frame({name: _copied(self.stored(name)) for name in names}, self.index)

    def __getitem__(self, key: Any) -> Any:
        if is_plain(key):
            return self.column(key)
        if type(key) is slice:
            return self.located(key, BRACKETS)
        if is_constant(key) and type(key) is not tuple:
            real = np.asarray(unwrap(key))
            if real.ndim == 1:
                is_mask = real.dtype == bool
                return self.located(key, "loc") if is_mask else self.with_columns(list(unwrap(key)))
        elif array_functions.numeric(key).dtype == bool:
            return self.located(key, "loc")
        raise varies("it indexes a frame by something that is neither names nor a mask of rows")

    def __setitem__(self, key: Any, value: Any) -> None:
        if not is_plain(key):
            raise Untraceable(
                "it assigns to several columns or rows of a frame at once",
                advice='Assign to one column at a time, as in `df.loc[rows, "c"] = ...`.',
            )
        spread(functools.partial(self._set_column, key), value)

    def _set_column(self, name: Any, value: Any) -> None:
        self.before_writing()
        if not is_known(self.index):
            if is_number(value):
                dtype = as_array(value).dtype
                value = creation.full_like(self.any_column(), value, dtype)
            elif type(value) is not Series:
                raise varies("it adds an array to a frame whose rows depend on the point")
            column = self.on_rows(value)
        elif not len(self.index):
            advice = "Give the frame its `index`, or make it from a dict of columns."
            raise Untraceable("it adds a column to a frame that has no rows", advice=advice)
        elif is_constant(value):
            real = pd.DataFrame(index=self.index)
            flow().on_constants(real.__setitem__, name, unwrap(value))
            column = stored_column(real[name])
        elif is_number(value):
            column = creation.full_like(np.empty(len(self.index)), value, value.dtype)
        elif type(value) is Series:
            column = value.reindexed(self.index).unlabelled()
        elif type(value) is Frame or (column := array_functions.numeric(value)).ndim != 1:
            raise Untraceable("it assigns a table to one column")
        else:
            column = Series(column, self.index).unlabelled()
        self.edit()[name] = _copied(column)

    def set(self, name: str, value: Any) -> None:
        if name not in self.read() or hasattr(pd.DataFrame, name):
            raise Untraceable(f"it assigns to `.{name}` of a frame")
        self[name] = value

    def _split(self, key: Any, accessor: str) -> tuple[Any, Any]:
        """The key for the rows, and one column's name or a list of them."""
        if type(key) is not tuple:
            return key, list(self.entries())
        if getattr(self.index, "nlevels", 1) > 1:
            raise Untraceable("it picks from a frame whose index has levels", advice=TO_NUMPY)
        row_key, which = key
        if type(which) is str and accessor in ("loc", "at"):
            return row_key, which
        if not is_constant(which):
            raise varies("it picks columns that depend on the point")
        places, picked = labels.positions(self.names(), which, accessor)
        return row_key, self.names()[places] if picked is None else list(picked)

    def located(self, key: Any, accessor: str) -> Any:
        if is_constant((self, key)):
            get = (lambda real: real) if accessor == BRACKETS else operator.attrgetter(accessor)
            return self.in_pandas(lambda real, at: get(real)[at], key)
        row_key, names = self._split(key, accessor)
        places, picked = self.positions(row_key, accessor)
        if picked is None:
            place = numbers.checked_index(numbers.to_index(places), len(known(self.index)))
            if type(names) is list:
                return rows.row(self.with_columns(names), place, python_numbers=False)
            return rows.entry(self.stored(names), place)
        entries = {
            name: self._rows_of(name, places, picked, may_be_view=type(row_key) is slice)
            for name in (names if type(names) is list else [names])
        }
        found = Frame(entries, picked)
        return found if type(names) is list else found.column(names)

    def _rows_of(self, name: Any, places: Any, picked: Any, may_be_view: bool) -> Any:
        if type(self.read().get(name)) is Conflict:
            return self.read()[name]
        if type(column := self.stored(name)) is not Fixed:
            found = column[places]
            is_mirror = may_be_view and type(found) is type(column) is Array
            return mirror(found.formula(), [column]) if is_mirror else found
        if is_known(picked):
            return Fixed(column.real.iloc[places])
        return Conflict(varies("it picks rows of text or dates by a value"))

    def set_located(self, key: Any, accessor: str, value: Any) -> None:
        self.before_writing()
        row_key, name = self._split(key, accessor)
        if type(name) is list:
            raise Untraceable(
                "it writes to several columns of a frame at once",
                advice='Write to one column at a time, as in `df.loc[rows, "c"] = ...`.',
            )
        if name not in self.read():
            if type(row_key) is slice and row_key == slice(None):
                self[name] = value
                return
            self[name] = np.nan
        if type(column := self.entries()[name]) is not Array:
            raise Untraceable("it writes to text, or to rows that depend on the point")
        Series(column, self.index).set_located(row_key, accessor, value)


def _copied(column: Any) -> Any:
    return column if type(column) in (Fixed, Conflict) else array_functions.copy(column)


def holds_objects(data: Any) -> bool:
    is_object = getattr(data, "dtype", None) == np.dtype(object)
    return is_object and pd.api.types.infer_dtype(data) not in _PLAIN


def stored_column(real: pd.Series) -> Any:
    if isinstance(real.dtype, np.dtype) and real.dtype.kind in "biufc":
        return new_array(Constant(real.to_numpy()))
    if holds_objects(real):
        raise Untraceable(
            f"it uses pandas data whose column {real.name!r} holds objects",
            advice="Drop that column before the call.",
        )
    return Fixed(real)


def from_real(real: pd.DataFrame) -> Frame:
    entries = {name: stored_column(column) for name, column in real.items()}
    return Frame(entries, real.index, real.columns).made_from(real)


def from_matrix(matrix: Any, index: Any, names: pd.Index) -> Frame:
    if matrix.ndim != 2 or not names.is_unique or names.nlevels > 1:
        raise Untraceable("it makes a frame that is not a matrix with a name for each column")
    if matrix.shape[1] != len(names) or (is_known(index) and len(matrix) != len(index)):
        flow().throw(ValueError, "the values do not fit the index and the columns")
    entries = {name: matrix[:, k] for k, name in enumerate(names)}
    return Frame(entries, index, names).made_from(matrix)
