"""pandas' functions that make Series and frames of values that depend on the point."""

from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library import array_functions
from fastpso.frontend.library.pandas.frames import Frame, from_matrix
from fastpso.frontend.library.pandas.labelled import TO_NUMPY, Fixed, Labelled
from fastpso.frontend.library.pandas.labels import known, numbered
from fastpso.frontend.library.pandas.methods import is_missing, is_present
from fastpso.frontend.library.pandas.series import Series, common_name
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.values import iteration
from fastpso.frontend.values.arrays import as_array, join, mirror
from fastpso.frontend.values.base import is_number, is_plain, unwrap
from fastpso.frontend.values.dicts import Dict
from fastpso.frontend.values.lists import List

handles("pandas isna isnull")(is_missing)
handles("pandas notna notnull")(is_present)


def _index(given: Any, length: int) -> pd.Index:
    if given is None:
        return pd.RangeIndex(length)
    real = unwrap(given)
    return real if isinstance(real, pd.Index) else pd.Index(real)


def _unlabelled(data: Any, dtype: Any = None) -> Any:
    first = data[0] if type(data) in (List, tuple) else data
    if isinstance(first, Labelled | Dict):
        raise Untraceable("it makes pandas data of labelled data", advice=TO_NUMPY)
    values = as_array(array_functions.asarray(data, dtype))
    if not values.ndim:
        raise Untraceable("it makes pandas data of one number", advice="Put it in a list.")
    return mirror(values.formula(), [values])  # pandas 3 copies an array, and 2 does not


@handles("pandas Series")
def _series(data: Any, index: Any = None, dtype: Any = None, name: Any = None) -> Series:
    if type(data) is Dict and index is None:
        data, index = List(data.values()), data.ordered_keys()
    if is_number(data) and index is not None:
        data = HANDLERS["numpy.full"](len(index), data)
    values = _unlabelled(data, dtype)
    return Series(values, _index(index, len(values)), name)


@handles("pandas DataFrame")
def _frame(data: Any, index: Any = None, columns: Any = None) -> Frame:
    if type(data) is List and type(data[0]) is Dict:
        data = Dict({name: _field(data, name) for name in data[0].ordered_keys()})
    if type(data) is not Dict:
        matrix = _unlabelled(data)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        return from_matrix(matrix, _index(index, len(matrix)), _index(columns, matrix.shape[1]))
    if columns is not None:
        raise Untraceable(
            "it makes a frame from dicts and `columns`", advice="Pick the columns afterwards."
        )
    entries = {name: data[name] for name in data.ordered_keys()}
    return _of_columns(entries, None if index is None else _index(index, 0))


def _field(records: List, name: Any) -> Any:
    names = set(records[0].ordered_keys())

    def field(record: Any) -> Any:
        if type(record) is not Dict or set(record.ordered_keys()) != names:
            raise Untraceable("it makes a frame of dicts whose keys differ")
        return record[name]

    return HANDLERS["builtins.list"](HANDLERS["builtins.map"](field, records))


def _of_columns(entries: dict[Any, Any], index: pd.Index | None) -> Frame:
    columns = list(entries.values())
    labelled: list[Any] = [
        e for e in columns if isinstance(e, Labelled) and e.python_type() is pd.Series
    ]
    if any(type(each) is Dict for each in columns):
        raise Untraceable("it makes a frame of dicts", advice="Make a `pd.Series` of each.")
    if index is None and labelled:
        index, *others = (known(e.real.index if type(e) is Fixed else e.index) for e in labelled)
        if not all(map(index.equals, others)):
            raise varies("it makes a frame of Series whose labels differ", TO_NUMPY)
    if index is None:
        index = pd.RangeIndex(max(len(e) for e in columns if not (is_number(e) or is_plain(e))))
    frame = Frame({}, index)
    for name, column in entries.items():
        frame[name] = column
    return frame


@handles("pandas concat")
def _concat(objs: Any, *, axis: Any = 0, ignore_index: bool = False) -> Any:
    parts = iteration.listed(objs) if type(objs) is not Dict else []
    if not parts or any(type(each) not in (Series, Frame) for each in parts):
        raise Untraceable("it joins pandas data that are not a list of numbers", advice=TO_NUMPY)
    if axis in (1, "columns"):
        return _side_by_side(parts, ignore_index)
    index = pd.concat([numbered(known(e.index)) for e in parts], ignore_index=ignore_index).index
    if all(type(each) is Series for each in parts):
        return Series(_end_to_end(parts, index), index, common_name(parts))
    if not all(type(each) is Frame and each.names().equals(parts[0].names()) for each in parts):
        raise Untraceable("it joins frames whose columns differ")
    names = parts[0].entries()
    return Frame({name: _end_to_end([e[name] for e in parts], index) for name in names}, index)


def _end_to_end(columns: list[Any], index: pd.Index) -> Any:
    if all(type(each) is Fixed for each in columns):
        return Fixed(pd.concat(unwrap(columns)).set_axis(index))
    kinds = {each.unlabelled().dtype == bool if type(each) is Series else None for each in columns}
    if len(kinds) > 1:
        raise Untraceable("it joins numbers with bools or with text in one column")
    return join(np.concatenate, [each.unlabelled() for each in columns])


def _side_by_side(parts: list[Any], ignore_names: bool) -> Frame:
    pairs, unnamed = [], 0
    for part in parts:
        if type(part) is Frame:
            pairs += [(name, part[name]) for name in part.entries()]
        else:
            pairs.append((unnamed if part.label is None else part.label, part))
            unnamed += part.label is None
    entries = dict(enumerate(column for _, column in pairs)) if ignore_names else dict(pairs)
    if len(entries) < len(pairs):
        raise Untraceable("it has two columns of one name", advice="Pass `ignore_index=True`.")
    return _of_columns(entries, None)
