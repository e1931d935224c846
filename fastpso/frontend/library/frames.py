"""A pandas DataFrame: columns that are arrays, or constants if they do not hold numbers."""

import copy
import functools
import operator
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastpso import frontend
from fastpso.frontend import columns, constants, iteration
from fastpso.frontend.arrays import Array, as_array, join, mirror, new_array
from fastpso.frontend.dicts import Dict, Namespace
from fastpso.frontend.elementwise import converted
from fastpso.frontend.flow import flow
from fastpso.frontend.heap import Conflict
from fastpso.frontend.iteration import Items, Iterator
from fastpso.frontend.library import array_functions, products, series
from fastpso.frontend.library.labelled import TO_NUMPY, Fixed, Labelled, positions
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.library.series import SHARED_METHODS, Numbers, Series
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.selections import Selection
from fastpso.frontend.values import Value, is_constant, is_number, is_plain, scalar, unwrap
from fastpso.graph import rewrite as g
from fastpso.graph.arrays import Constant
from fastpso.graph.ops import Node

_PLAIN_CONTENTS = (
    "string",
    "empty",
    "boolean",
    "integer",
    "floating",
    "date",
    "mixed-integer-float",
)


class Frame(Namespace, Numbers):
    precedence = 3

    def __init__(self, entries: Any, index: Any, labels: pd.Index | None = None) -> None:
        super().__init__(dict(entries))
        self.index, self._labels = index, labels
        #: What it was made from, with the columns that it had then: a matrix, and a real frame.
        self._matrix: Any = None
        self._real: Any = None

    def _while_unchanged(self, kept: Any) -> Any:
        now = [each.formula() if type(each) is Array else each for each in self.read().values()]
        same = kept and len(now) == len(kept[1]) and all(map(operator.is_, now, kept[1]))
        return kept[0] if same else None

    def _keeping(self, value: Any) -> Any:
        return value, [
            each.formula() if type(each) is Array else each for each in self.read().values()
        ]

    def python_type(self) -> type:
        return pd.DataFrame

    def labels(self) -> pd.Index:
        if self._labels is None or list(self._labels) != list(self.read()):
            self._labels = pd.Index(list(self.read()))
        return self._labels

    def is_constant(self) -> bool:
        return self.index is not None and is_constant(self.read())

    def real_value(self) -> pd.DataFrame:
        if (real := self._while_unchanged(self._real)) is None:
            real = pd.DataFrame(unwrap(self.read()), self.index, self.labels(), copy=False)
        return real

    def held(self) -> Sequence[Array]:
        return [each for each in self.read().values() if type(each) is Array]

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        if list(yes) != list(no):
            raise varies("it uses a frame whose columns differ between points")
        return super().merged(test, yes, no)

    def unlabelled(self) -> Any:
        if (matrix := self._while_unchanged(self._matrix)) is not None:
            return matrix
        parts = list(self.read().values())
        kinds = {each.dtype.kind == "b" if type(each) is not Fixed else None for each in parts}
        if len(kinds) != 1 or None in kinds:
            raise Untraceable("it computes with a whole frame whose columns are not all numbers")
        if type(parts[0]) is Selection:
            return parts[0].lift(lambda *rows: join(np.column_stack, rows), parts)
        matrix = join(np.column_stack, parts)
        matrix.memory.ordered = False
        return matrix

    def like(self, values: Any) -> "Frame":
        return from_matrix(values, self.index, self.labels())

    def aligned(self, other: Any) -> Any:
        if type(other) is Series:
            return Series(self.unlabelled()[0], self.labels()).aligned(other)
        if type(other) is Frame and not self.labels().equals(other.labels()):
            raise varies("it combines frames whose columns differ", TO_NUMPY)
        return super().aligned(other)

    def copied(self, deep: bool = True) -> "Frame":
        if not deep:
            raise Untraceable("it makes a shallow copy of pandas data")
        return Frame(
            {name: _copied(each) for name, each in self.read().items()}, self.index, self._labels
        )

    def iterated(self) -> Any:
        return iteration.of_sequence(list(self.read()))

    def has(self, item: Any) -> Any:
        return item in self.read() if is_plain(item) else super().has(item)

    def attribute(self, name: str) -> Any:
        if name == "columns":
            return Fixed(self.labels())
        if name == "shape":
            return self.length(), len(self.read())
        if name == "T" and not self.is_constant() and self.index is not None:
            return from_matrix(self.attribute("values").T, self.labels(), self.index)
        if name == "values" and self.is_constant():
            return self.in_pandas(operator.attrgetter(name))
        if name in self.read() and not hasattr(pd.DataFrame, name):
            return self[name]
        return super().attribute(name)

    def length(self) -> Any:
        return (
            len(self.index) if self.index is not None else next(iter(self.read().values())).length()
        )

    def column(self, name: Any) -> Any:
        if name not in self.read():
            flow().throw(KeyError, repr(name))
        values = frontend.values.narrowed(self.read()[name])
        if type(values) is Array:  # whether this is a view depends on the version of pandas
            values = mirror(values.formula(), [values])
        return values if type(values) is Fixed else Series(values, self.index, name)

    def _with_columns(self, names: Sequence[Any]) -> "Frame":
        picked = {name: self.column(name) for name in names}
        if len(picked) != len(names):
            raise Untraceable("it has two columns of one name")
        return Frame(
            {n: c if type(c) is Fixed else c.unlabelled() for n, c in picked.items()}, self.index
        )

    def __getitem__(self, key: Any) -> Any:
        if is_plain(key):
            return self.column(key)
        if type(key) is slice:
            return self.located(key, False)
        if is_constant(key) and np.asarray(unwrap(key)).dtype != bool:
            return self._with_columns(list(unwrap(key)))
        return self.located(key, True)

    def __setitem__(self, key: Any, value: Any) -> None:
        if not is_plain(key):
            raise Untraceable("it assigns to several columns of a frame at once")
        if self.index is None:
            first = next(iter(self.read().values()))
            column = Series(first, None).aligned(value) if type(value) is Series else None
            if column is None:
                raise varies("it adds a column to a frame whose rows depend on the point")
        elif is_constant(value):
            real = pd.DataFrame(index=self.index)
            flow().on_constants(real.__setitem__, key, unwrap(value))
            column = _column(real[key])
        elif is_number(value):
            column = HANDLERS["numpy.full"](len(self.index), value)
        else:
            column = Series(
                array_functions.numeric(
                    Series(as_array(np.empty(len(self.index))), self.index).aligned(value)
                ),
                self.index,
            ).unlabelled()
        self.edit()[key] = _copied(column)

    def set(self, name: str, value: Any) -> None:
        if name not in self.read() or hasattr(pd.DataFrame, name):
            raise Untraceable(f"it assigns to `.{name}` of a frame")
        self[name] = value

    def _split(self, key: Any, by_label: bool) -> tuple[Any, Any]:
        """The key for the rows, and one column's name or a list of them."""
        rows, which = key if type(key) is tuple else (key, slice(None))
        if not is_constant(which) or (self.index is None and (by_label or type(rows) is slice)):
            raise varies("it picks columns, or the labels of a frame, that depend on the point")
        places, _ = positions(self.labels(), which, by_label)
        return rows, self.labels()[places] if type(places) is int else list(self.labels()[places])

    def located(self, key: Any, by_label: bool) -> Any:
        if is_constant((self, key)):
            return self.in_pandas(lambda real: (real.loc if by_label else real.iloc)[unwrap(key)])
        rows, names = self._split(key, by_label)
        if type(names) is not list:
            column = self.column(names)
            return (
                column.located(rows, by_label)
                if type(column) is Series
                else self._text(column, rows, by_label)
            )
        places, labels = positions(self.index, rows, by_label)
        if is_number(places):
            index = frontend.numbers.checked_index(
                frontend.numbers.to_index(places), len(self.index)
            )
            return self._with_columns(names).row(index)
        picked = {}
        for name in names:
            column = self.column(name)
            if type(column) is Series:
                picked[name] = column.unlabelled()[places]
            else:
                picked[name] = (
                    Fixed(column.real.iloc[places])
                    if labels is not None
                    else Conflict(varies("it picks rows of text by a value"))
                )
        return Frame(
            dict(
                sorted(
                    picked.items(), key=lambda item: labels is None and type(item[1]) is Conflict
                )
            ),
            labels,
        )

    def _text(self, column: Fixed, rows: Any, by_label: bool) -> Any:
        places, _ = positions(self.index, rows, by_label)
        if is_constant(places):
            return column.in_pandas(lambda real: real.iloc[places])
        return frontend.operators.item(tuple(column.in_pandas(list)), places)

    def set_located(self, key: Any, by_label: bool, value: Any) -> None:
        self.before_writing()
        if by_label and type(key) is tuple and is_plain(key[1]) and key[1] not in self.read():
            self[key[1]] = np.nan
        rows, name = self._split(key, by_label)
        if type(name) is list or type(self.read()[name]) is not Array:
            raise Untraceable("it writes to several columns of a frame at once, or to text")
        series.write(self.read()[name], self.index, rows, by_label, value)

    def entry(self, name: Any, index: Node, kind: type | None = None) -> Any:
        """With Python's types, or as `kind`."""
        column = frontend.values.narrowed(self.read()[name])
        if type(column) is Fixed:
            return columns.picked(column.in_pandas(list).items(), index)
        found = column[scalar(index, int)]
        return (
            converted(found, kind)
            if kind
            else found.attribute("item")()
            if isinstance(found, Value)
            else found.item()
        )

    def label(self, index: Node) -> Any:
        if index.value is not None:
            return constants.wrap(self.index[index.value : index.value + 1].tolist()[0])
        if self.index.equals(pd.RangeIndex(len(self.index))):
            return scalar(index, int)
        if self.index.dtype.kind in "if":
            return frontend.lists.List(self.index.tolist()).at(index)
        return Conflict(varies("it uses the labels of rows in a long loop"))

    def row(self, index: Node) -> Any:
        """A row has one type, unless some column does not hold numbers."""
        parts = list(self.read().values())
        if all(type(each) is Array and each.dtype.kind in "iuf" for each in parts):
            kind = np.result_type(*(each.dtype for each in parts)).type
            return Series(
                as_array([self.entry(name, index, kind) for name in self.read()]), self.labels()
            )
        return Row(self, index, False)

    def rows(self, make: Any) -> Iterator:
        if self.index is None:
            raise varies("it loops over rows that depend on the point")
        snapshot = self.copied()
        return Iterator(Items(g.integer(len(self.index)), functools.partial(make, snapshot)))


class Row(Value):
    """A row of mixed types, or one of `itertuples`. Its entries are read when they are used."""

    def __init__(self, frame: Frame, index: Node, is_tuple: bool, has_label: bool = False) -> None:
        self._frame, self._index, self._is_tuple = frame, index, is_tuple
        self._names = [*[None] * has_label, *frame.read()]

    def _entry(self, name: Any) -> Any:
        return (
            self._frame.label(self._index) if name is None else self._frame.entry(name, self._index)
        )

    def __getitem__(self, key: Any) -> Any:
        if self._is_tuple and type(key) is int:
            return self._entry(flow().on_constants(self._names.__getitem__, key))
        if self._is_tuple or not is_plain(key):
            raise Untraceable("it picks several entries from a row of mixed types")
        return self._entry(key) if key in self._names else flow().throw(KeyError, repr(key))

    def attribute(self, name: str) -> Any:
        if name == ("Index" if self._is_tuple else "name"):
            return self._entry(None)
        if name not in self._names or (not self._is_tuple and hasattr(pd.Series, name)):
            raise Untraceable(f"it uses `.{name}` of a row of mixed types")
        return self._entry(name)

    def iterated(self) -> Any:
        return iteration.of_sequence([self._entry(name) for name in self._names])


class Groups(Value):
    """What `groupby` gives for constant keys."""

    def __init__(self, data: Any, by: Any) -> None:
        names = (
            by if type(by) is str or (is_constant(by) and type(by) is frontend.lists.List) else None
        )
        keys = (
            by
            if names is None or type(data) is Series
            else [data[n] for n in ([by] if type(by) is str else by)]
        )
        if not is_constant(keys) or data.index is None:
            raise varies("it groups by keys that depend on the point", TO_NUMPY)
        keys = unwrap(keys)
        self._data, self._by = data, keys[0] if type(by) is str and type(data) is Frame else keys
        grouped = pd.Series(np.arange(len(data.index)), data.index).groupby(self._by, observed=True)
        self._labels, self._members = grouped.size().index, [(k, p.to_numpy()) for k, p in grouped]
        self._codes = grouped.ngroup().to_numpy()

    def __getitem__(self, name: Any) -> "Groups":
        picked = copy.copy(self)
        picked._data = self._data[name]
        return picked

    def iterated(self) -> Any:
        pairs = [(constants.wrap(k), self._data.located(p, False)) for k, p in self._members]
        return iteration.of_sequence(pairs)

    def _statistic(self, name: str) -> Series:
        if type(self._data) is not Series or name not in series.STATISTICS:
            raise Untraceable(
                f"it takes `{name}` of groups", advice="Pick one column of the groups."
            )
        values, longest = self._data.unlabelled(), max(len(places) for _, places in self._members)
        picks = np.array([np.pad(p + 1, (0, longest - len(p))) for _, p in self._members])
        if values.dtype.kind != "f" and name not in ("mean", "std", "var"):
            parts = [series.STATISTICS[name](values[places], 0) for _, places in self._members]
            return Series(as_array(parts), self._labels)
        table = join(lambda parts: np.append(parts[0], parts[1])[picks], [np.nan, values])
        return Series(series.STATISTICS[name](table, 1), self._labels)

    def _transformed(self, name: str) -> Series:
        if self._codes.dtype.kind != "i" or self._codes.min() < 0:
            raise Untraceable("it groups by keys of which some are missing")
        return Series(self._statistic(name).unlabelled()[self._codes], self._data.index)

    def attribute(self, name: str) -> Any:
        if name in series.STATISTICS:
            return functools.partial(self._statistic, name)
        if name in ("agg", "transform"):
            return self._statistic if name == "agg" else self._transformed
        if type(self._data) is Frame and name in self._data.read():
            return self[name]
        raise Untraceable(f"it uses `.{name}` of groups that depend on the point", advice=TO_NUMPY)


def _copied(column: Any) -> Any:
    return column if type(column) in (Fixed, Conflict) else array_functions.copy(column)


def _column(real: pd.Series) -> Any:
    if isinstance(real.dtype, np.dtype) and real.dtype.kind in "biufc":
        return new_array(Constant(real.to_numpy()))
    if real.dtype == object and pd.api.types.infer_dtype(real) not in _PLAIN_CONTENTS:
        raise Untraceable(f"it uses the column {real.name!r}, which holds objects")
    return Fixed(real)


def from_matrix(matrix: Any, index: Any, labels: pd.Index) -> Frame:
    if (
        matrix.ndim != 2
        or matrix.shape[1] != len(labels)
        or (index is not None and len(matrix) != len(index))
    ):
        flow().throw(ValueError, "the values do not fit the index and the columns")
    if not labels.is_unique:
        raise Untraceable("it has two columns of one name")
    frame = Frame({name: matrix[:, k] for k, name in enumerate(labels)}, index, labels)
    frame._matrix = frame._keeping(matrix)
    return frame


def matmul(a: Any, b: Any) -> Any:
    """The inner labels must agree, and the outer ones are kept."""
    inner = (
        a.labels() if type(a) is Frame else a.index if type(a) is Series else None,
        b.index if isinstance(b, Numbers) else None,
    )
    if all(isinstance(each, Numbers) for each in (a, b)) and not (
        inner[0] is not None and inner[0].equals(inner[1])
    ):
        raise varies("it multiplies pandas data whose labels differ", TO_NUMPY)
    found = products.matmul(*map(array_functions.numeric, (a, b)))
    if Frame not in (type(a), type(b)):
        return found
    rows = a.index if type(a) is Frame else None
    names = b.labels() if type(b) is Frame else None
    if found.ndim == 1:
        return Series(found, rows if type(a) is Frame else names)
    return from_matrix(
        found,
        pd.RangeIndex(len(found)) if rows is None else rows,
        pd.RangeIndex(found.shape[1]) if names is None else names,
    )


def _assigned(frame: Frame, **entries: Any) -> Frame:
    made = frame.copied()
    for name, value in entries.items():
        made[name] = frontend.objects.call(value, (made,), {}) if callable(value) else value
    return made


def _applied(frame: Frame, func: Any, axis: Any = 0, *, args: Any = ()) -> Series:
    by_row = axis in (1, "columns")
    parts = frame.rows(Frame.row) if by_row else tuple(map(frame.column, frame.read()))
    results = HANDLERS["builtins.map"](
        lambda part: frontend.objects.call(func, (part, *args), {}), parts
    )
    values = HANDLERS["builtins.list"](results).values()
    if values.ndim != 1:
        raise Untraceable("it applies a function that gives several values", advice=TO_NUMPY)
    return Series(values, frame.index if by_row else frame.labels())


def _without_gaps(frame: Frame) -> Frame:
    numbers = [each for each in frame.read().values() if type(each) is Array]
    if len(numbers) < len(frame.read()):
        raise Untraceable("it drops rows from a frame that has text", advice=TO_NUMPY)
    return frame.located(functools.reduce(operator.and_, (each == each for each in numbers)), False)  # type: ignore[no-any-return]


Frame.methods = {
    **SHARED_METHODS,
    "apply": _applied,
    "assign": _assigned,
    "drop": lambda frame, *, columns: frame[frame.labels().drop(unwrap(columns)).tolist()],
    "dropna": _without_gaps,
    "groupby": Groups,
    "iterrows": lambda frame: frame.rows(lambda rows, k: (rows.label(k), rows.row(k))),
    "itertuples": lambda frame, index=True: frame.rows(lambda rows, k: Row(rows, k, True, index)),
}


@handles("pandas DataFrame")
def _new_frame(data: Any, index: Any = None, columns: Any = None) -> Frame:
    labels = None if index is None else pd.Index(unwrap(index))
    if type(data) is frontend.lists.List and type(data[0]) is Dict and columns is None:
        data = Dict(
            {
                k: HANDLERS["builtins.list"](
                    HANDLERS["builtins.map"](lambda row, k=k: row[k], data)
                )
                for k in data[0].read()
            }
        )
    if type(data) is not Dict:
        matrix = array_functions.copy(data)
        names = pd.RangeIndex(matrix.shape[1]) if columns is None else pd.Index(unwrap(columns))
        return from_matrix(matrix, pd.RangeIndex(len(matrix)) if labels is None else labels, names)
    if columns is not None:
        raise Untraceable("it makes a frame from a dict and `columns`")
    entries = data.read()
    known = [
        e.index if type(e) is Series else e.real.index
        for e in entries.values()
        if isinstance(e, Labelled) and e.python_type() is pd.Series
    ]
    if (
        labels is None
        and known
        and not all(known[0] is not None and known[0].equals(each) for each in known)
    ):
        raise varies("it makes a frame of Series whose labels differ", TO_NUMPY)
    if labels is None:
        labels = (
            known[0]
            if known
            else pd.RangeIndex(len(next(e for e in entries.values() if not is_number(e))))
        )
    frame = Frame({}, labels)
    for name, value in entries.items():
        frame[name] = value
    return frame


def adapted(reader: Any, value: Any) -> Any:
    if isinstance(value, type) or (
        callable(value) and not isinstance(value, pd.core.base.PandasObject)
    ):
        return None
    if type(value) is pd.Series:
        column = _column(value)
        return column if type(column) is Fixed else Series(column, value.index, value.name)
    if type(value) is not pd.DataFrame:
        return Fixed(value)
    if not value.columns.is_unique:
        raise Untraceable("it has two columns of one name")
    frame = Frame(
        {name: _column(column) for name, column in value.items()}, value.index, value.columns
    )
    frame._real = frame._keeping(value)
    return frame


def summary(value: Any) -> Any:
    """Only what `adapted` takes is pickled, since pickling other objects may run the user's code."""
    if type(value) is pd.DataFrame:
        parts = [value.iloc[:, k] for k, kind in enumerate(value.dtypes) if kind == object]  # noqa: E721
    else:
        parts = [value] if type(value) is pd.Series and value.dtype == object else []
    if any(pd.api.types.infer_dtype(each) not in _PLAIN_CONTENTS for each in parts):
        return object()
    return (
        pickle.dumps(value) if isinstance(value, pd.DataFrame | pd.Series | pd.Index) else object()
    )
