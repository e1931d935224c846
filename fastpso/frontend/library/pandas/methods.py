"""The methods of Series and frames, for values that depend on the point."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter import objects
from fastpso.frontend.library import array_functions, numerical, ordering, products, reductions
from fastpso.frontend.library.pandas import rows
from fastpso.frontend.library.pandas.frames import Frame, from_matrix
from fastpso.frontend.library.pandas.groups import Groups
from fastpso.frontend.library.pandas.labelled import TO_NUMPY, Fixed
from fastpso.frontend.library.pandas.labels import Varying, item_at, known
from fastpso.frontend.library.pandas.numbers import Numbers, axis_of, kind_of
from fastpso.frontend.library.pandas.series import Series
from fastpso.frontend.library.pandas.statistics import STATISTICS
from fastpso.frontend.library.pandas.windows import Exponential, Rolling
from fastpso.frontend.library.registry import HANDLERS, called
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import iteration, numbers, operators
from fastpso.frontend.values.arrays import as_array, join
from fastpso.frontend.values.base import is_number, truth, unwrap
from fastpso.frontend.values.dicts import Dict
from fastpso.frontend.values.elementwise import converted, where

Method = Callable[..., Any]


def _reduced(name: str, data: Any, axis: Any = 0, **options: Any) -> Any:
    axis = axis_of(data, axis)
    found = called(f".{name}", STATISTICS[name], (data.unlabelled(), axis), options)
    return found if type(data) is Series else Series(found, data.index if axis else data.names())


def _not_bools(data: Numbers, action: str) -> None:
    if kind_of(data) == "b":
        advice = "Convert them with `.astype(float)` first."
        raise Untraceable(f"it {action} bools in pandas", advice=advice)


def _running(ufunc: Any, data: Any, axis: Any = 0) -> Any:
    values, axis = data.unlabelled(), axis_of(data, axis)
    if kind_of(data) != "f":
        return data.like(reductions.accumulate(ufunc, values, axis))
    missing = values != values
    filled = where(missing, reductions.neutral(ufunc, values.dtype), values)
    return data.like(where(missing, values, reductions.accumulate(ufunc, filled, axis)))


def _shift(data: Any, periods: int = 1, *, fill_value: Any = np.nan) -> Any:
    if (as_array(fill_value).dtype == bool) != (kind_of(data) == "b"):
        raise Untraceable(
            "it shifts bools in among numbers",
            advice="Give bools `fill_value=False`, or convert them with `.astype(float)`.",
        )
    values, periods = as_array(data.unlabelled()), operator.index(periods)
    count = min(abs(periods), len(values))
    if not count:
        return data.copied()
    filler = HANDLERS["numpy.full"]((count, *values.shape[1:]), fill_value)
    parts = [filler, values[: len(values) - count]] if periods > 0 else [values[count:], filler]
    return data.like(join(np.concatenate, parts))


def _diff(data: Any, periods: int = 1) -> Any:
    _not_bools(data, "takes differences of")
    return data - _shift(data, periods)


def _pct_change(data: Any, periods: int = 1) -> Any:
    _not_bools(data, "takes ratios of")
    values = as_array(data.unlabelled())
    gaps = (values[1:] != values[1:]) & (values[:-1] == values[:-1])
    flow().fault(truth(gaps.any()))  # pandas 2 fills them, and 3 does not
    return data / _shift(data, periods) - 1


def _elementwise(data: Any, other: Any) -> Any:
    """Refuse a Series or array beside a frame: each method aligns them by its own rules."""
    if type(data) is Frame and not is_number(other) and type(other) is not Frame:
        raise Untraceable("it clips or masks a frame by a Series or an array", advice=TO_NUMPY)
    return other


def _replaced(data: Any, test: Any, other: Any) -> Any:
    if (array_functions.numeric(other).dtype == bool) != (kind_of(data) == "b"):
        raise Untraceable(
            "it mixes bools and numbers in one column",
            advice="Convert the bools with `.astype(float)` first.",
        )
    return data.like(where(data.aligned(test), data.aligned(other), data.unlabelled()))


def _clip(data: Any, lower: Any = None, upper: Any = None) -> Any:
    if is_number(lower) and is_number(upper):
        swap = lower > upper
        lower, upper = where(swap, upper, lower), where(swap, lower, upper)
    found = data.copied()
    for limit, is_beyond in ((lower, operator.lt), (upper, operator.gt)):
        if limit is not None:
            found = _replaced(found, is_beyond(found, _elementwise(data, limit)), limit)
    return found


def _mask(data: Any, cond: Any, other: Any = np.nan) -> Any:
    if array_functions.numeric(cond).dtype != bool:
        raise Untraceable("it masks pandas data by numbers", advice="Compare them, as in `s != 0`.")
    return _replaced(data, _elementwise(data, cond), _elementwise(data, other))


def _where(data: Any, cond: Any, other: Any = np.nan) -> Any:
    return _mask(data, ~(cond if isinstance(cond, Numbers) else as_array(cond)), other)


def _fillna(data: Any, value: Any) -> Any:
    if not is_number(value) and not isinstance(value, Numbers):
        raise Untraceable("it fills gaps from something other than a number or pandas data")
    return _replaced(data, data != data, value) if kind_of(data) == "f" else data.copied()


def _operated(function: Any, data: Any, other: Any, axis: Any = None) -> Any:
    if axis is not None and axis_of(data, axis) == 0 and type(data) is Frame:
        if type(other) is not Frame and not is_number(other):
            other = array_functions.numeric(data.on_rows(other))
            other = other[:, None] if other.ndim == 1 else other
    return function(data, other)


def _reflected(function: Any) -> Any:
    return lambda data, other: operators.operate(function, other, data)


def _dot(a: Any, b: Any) -> Any:
    """The inner labels must agree, and the outer ones are kept."""
    if isinstance(a, Numbers) and isinstance(b, Numbers):
        if type(a) is not Frame:
            a.on_rows(b)
        elif not a.names().equals(known(b.index)):
            raise varies("it multiplies pandas data whose labels differ", TO_NUMPY)
    found = products.matmul(*map(array_functions.numeric, (a, b)))
    if Frame not in (type(a), type(b)):
        return found
    if found.ndim == 1:
        return Series(found, a.index if type(a) is Frame else b.names())
    index = a.index if type(a) is Frame else pd.RangeIndex(len(found))
    names = b.names() if type(b) is Frame else pd.RangeIndex(found.shape[1])
    return from_matrix(found, index, names)


def _astype(data: Any, dtype: Any) -> Any:
    if type(data) is Frame:
        columns = {name: _astype(data[name], dtype).unlabelled() for name in data.entries()}
        return Frame(columns, data.index, data.names())
    return data.like(converted(data.unlabelled(), unwrap(dtype)))


def _round(data: Any, decimals: int = 0) -> Any:
    return data.like(numerical.rounded(data.unlabelled(), decimals))


def _head(data: Any, n: int = 5) -> Any:
    return data.located(slice(n), "iloc")


def _tail(data: Any, n: int = 5) -> Any:
    return data.located(slice(-n, None) if n else slice(0), "iloc")


def _to_numpy(data: Any, dtype: Any = None, copy: bool = False) -> Any:
    convert = array_functions.array_of if copy else array_functions.asarray
    return convert(data.attribute("values"), dtype)


def _reset_index(data: Any, *, drop: bool = False) -> Any:
    if not drop:
        raise Untraceable("it turns an index into a column", advice="Pass `drop=True`.")
    index = pd.RangeIndex(len(data))
    if type(data) is Series:
        return Series(data.copied().unlabelled(), index, data.label)
    columns = {
        name: Fixed(column.real.set_axis(index)) if type(column) is Fixed else column
        for name, column in data.copied().entries().items()
    }
    return Frame(columns, index)


def is_missing(data: Any) -> Any:
    data = data if is_number(data) or isinstance(data, Numbers) else array_functions.numeric(data)
    return data != data


def is_present(data: Any) -> Any:
    return operators.operate(operator.eq, is_missing(data), False)


def _dropna(data: Any) -> Any:
    columns = [data] if type(data) is Series else map(data.column, data.entries())
    tests = [each.attribute("notna")() for each in columns]
    return data.located(functools.reduce(operator.and_, tests), "loc")


def _of_present(statistic: Method, series: Series) -> Any:
    _not_bools(series, "takes quantiles of")
    values = series.unlabelled()
    values = values[values == values] if kind_of(series) == "f" else values
    return flow().branch(
        truth(values.length() == 0), lambda: np.float64(np.nan), lambda: statistic(values)
    )


def _quantile(series: Series, q: Any = 0.5) -> Any:
    if not is_number(q):
        raise Untraceable("it takes several quantiles of a Series", advice="Take one at a time.")
    return _of_present(lambda values: ordering.quantile(values, q), series)


def _sort_values(series: Series, *, ascending: bool = True) -> Series:
    values = series.unlabelled()
    if ascending or kind_of(series) != "f":
        found = ordering.sort(values)[:: 1 if ascending else -1]
    else:
        found = -ordering.sort(-values)  # NaN stays last
    return Series(found, Varying(), series.label)


def _first_sorted(ascending: bool, series: Series, n: int = 5) -> Series:
    return _head(_sort_values(series, ascending=ascending), max(operator.index(n), 0))


def _place_of(ufunc: Any, series: Series) -> Any:
    values = series.unlabelled()
    best = STATISTICS["max" if ufunc is np.maximum else "min"](values, 0)
    flow().fault(truth(best != best))  # if all are NaN, versions of pandas differ
    return HANDLERS["numpy.argmax"](values == best)


def _label_of(ufunc: Any, series: Series) -> Any:
    return item_at(known(series.index), numbers.to_index(_place_of(ufunc, series)))


def _between(series: Series, left: Any, right: Any) -> Any:
    return (series >= left) & (series <= right)


def _paired(series: Series, other: Any) -> tuple[Any, Any]:
    """Both Series' values as floats, with NaN in both wherever either has NaN."""
    if type(other) is not Series:
        raise Untraceable("it correlates a Series with something else", advice="Use `np.corrcoef`.")
    a, b = series.unlabelled() * 1.0, series.on_rows(other) * 1.0
    flow().fault(truth(((abs(a) == np.inf) | (abs(b) == np.inf)).any()))
    return where(b != b, b, a), where(a != a, a, b)


def _cov(series: Series, other: Any) -> Any:
    a, b = _paired(series, other)
    products = (a - reductions.nanmean(a)) * (b - reductions.nanmean(b))
    count = reductions.count_numbers(a)
    return where(count > 1, reductions.nansum(products) / (count - 1), np.nan)


def _corr(series: Series, other: Any) -> Any:
    a, b = (STATISTICS["std"](each, 0) for each in _paired(series, other))
    return numerical.clip(_cov(series, other) / a / b, -1, 1)


def _results(function: Any, items: Any, args: Any) -> Any:
    """An array of what the function gives for each item."""
    if not callable(function):
        raise Untraceable("it applies a method by its name", advice="Call the method itself.")

    def call(item: Any) -> Any:
        return objects.call(function, (item, *args), {})

    values = HANDLERS["builtins.list"](HANDLERS["builtins.map"](call, items)).values()
    if values.ndim != 1:
        raise Untraceable(
            "it applies a function that gives several values", advice="Apply one for each value."
        )
    return values


def _apply(series: Series, func: Any, *, args: Any = ()) -> Series:
    return series.like(_results(func, series, args))


def _map(series: Any, arg: Any, /) -> Series:
    if type(arg) is Dict and arg.kind is dict:
        table = arg
        arg = lambda key: table.get(key, np.nan)  # noqa: E731
    elif not callable(arg) and type(arg) is not Series:
        raise Untraceable("it maps by something other than a function, a dict or a Series")
    if not series.is_constant():
        return _apply(series, arg)
    real = series.real_value()
    if not isinstance(real, pd.Series) or isinstance(real.dtype, pd.CategoricalDtype):
        raise Untraceable("it maps an index or categories", advice="Map a column of `str`.")
    if type(arg) is Series:
        places = flow().on_constants(real.map, pd.Series(range(len(arg)), known(arg.index)))
        return Series(arg.taken(places).unlabelled(), real.index, real.name)
    if type(series) is Series:
        return _apply(series, arg)
    codes, distinct = real.factorize(use_na_sentinel=False)
    return Series(_results(arg, Fixed(distinct), ())[codes], real.index, real.name)


def _items(data: Any) -> Any:
    if type(data) is Frame:
        return iteration.Iterator(iteration.of_sequence([(n, data[n]) for n in data.entries()]))
    return HANDLERS["builtins.zip"](data.attribute("index"), data)


def _tolist(series: Series) -> Any:
    return series.unlabelled().attribute("tolist")()


def _assign(frame: Frame, /, **entries: Any) -> Frame:
    made = frame.copied()
    for name, value in entries.items():
        made[name] = objects.call(value, (made,), {}) if callable(value) else value
    return made


def _apply_to_frame(frame: Frame, func: Any, axis: Any = 0, *, args: Any = ()) -> Series:
    if axis in (1, "columns"):
        return Series(_results(func, rows.each_row(frame, rows.row), args), frame.index)
    return Series(_results(func, tuple(map(frame.column, frame.entries())), args), frame.names())


def _drop(frame: Frame, *, columns: Any) -> Frame:
    return frame.with_columns(list(flow().on_constants(frame.names().drop, unwrap(columns))))


_OPERATORS = {
    **dict.fromkeys(("div", "divide", "truediv"), operator.truediv),
    **dict.fromkeys(("sub", "subtract"), operator.sub),
    **dict.fromkeys(("mul", "multiply"), operator.mul),
    **{
        name: getattr(operator, name) for name in ("add", "pow", "lt", "le", "gt", "ge", "eq", "ne")
    },
}
_OPERATORS |= {f"r{name}": _reflected(_OPERATORS[name]) for name in ("add", "sub", "mul", "div")}
_SHARED: dict[str, Method] = {
    **{name: functools.partial(_reduced, name) for name in STATISTICS},
    **{name: functools.partial(_operated, function) for name, function in _OPERATORS.items()},
    "abs": abs,
    "astype": _astype,
    "clip": _clip,
    "cummax": functools.partial(_running, np.maximum),
    "cummin": functools.partial(_running, np.minimum),
    "cumprod": functools.partial(_running, np.multiply),
    "cumsum": functools.partial(_running, np.add),
    "diff": _diff,
    "dot": _dot,
    "dropna": _dropna,
    "fillna": _fillna,
    "groupby": Groups,
    "head": _head,
    "isna": is_missing,
    "isnull": is_missing,
    "items": _items,
    "mask": _mask,
    "notna": is_present,
    "notnull": is_present,
    "pct_change": _pct_change,
    "reset_index": _reset_index,
    "rolling": Rolling,
    "round": _round,
    "shift": _shift,
    "tail": _tail,
    "to_numpy": _to_numpy,
    "where": _where,
}
Series.methods = {
    **_SHARED,
    "apply": _apply,
    "argmax": functools.partial(_place_of, np.maximum),
    "argmin": functools.partial(_place_of, np.minimum),
    "between": _between,
    "corr": _corr,
    "cov": _cov,
    "ewm": Exponential,
    "idxmax": functools.partial(_label_of, np.maximum),
    "idxmin": functools.partial(_label_of, np.minimum),
    "map": _map,
    "median": functools.partial(_of_present, ordering.median),
    "nlargest": functools.partial(_first_sorted, False),
    "nsmallest": functools.partial(_first_sorted, True),
    "quantile": _quantile,
    "sort_values": _sort_values,
    "to_list": _tolist,
    "tolist": _tolist,
}
Frame.methods = {
    **_SHARED,
    "apply": _apply_to_frame,
    "assign": _assign,
    "drop": _drop,
    "iterrows": rows.iterrows,
    "itertuples": rows.itertuples,
}
Fixed.methods = {"apply": _map, "items": _items, "map": _map}
