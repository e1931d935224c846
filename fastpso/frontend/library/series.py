"""A pandas Series of numbers: an array and its labels, with pandas' rules for NaN."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastpso import frontend
from fastpso.frontend import constants, iteration, operators
from fastpso.frontend.arrays import Array, as_array, join, mirror
from fastpso.frontend.elementwise import apply, converted, where
from fastpso.frontend.flow import flow
from fastpso.frontend.library import array_functions, numerical, ordering, reductions
from fastpso.frontend.library.labelled import TO_NUMPY, Fixed, Indexer, Labelled, positions
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.selections import Selection
from fastpso.frontend.values import is_constant, is_number, truth, unwrap

# NumPy's functions that hand a Series or a frame to its own method, and the defaults they pass.
_HANDED_OVER: dict[str, Any] = {
    **{name: {} for name in ("sum", "mean", "min", "max", "prod", "any", "all", "cumsum")},
    **{name: {} for name in ("cumprod", "clip", "round", "argmin", "argmax", "transpose")},
    **{name: {"ddof": 0} for name in ("std", "var")},
}
_ALIASES = {"amin": "min", "amax": "max", "around": "round"}
_KEEP_LABELS = ("argsort", "take", "repeat", "squeeze", "nonzero", "searchsorted", "fix", "real")


class Numbers(Labelled):
    """What a Series and a frame share. `index` is None if the labels depend on the point."""

    index: Any

    def unlabelled(self) -> Any:
        raise NotImplementedError

    def like(self, values: Any) -> Any:
        raise NotImplementedError

    def lift(self, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
        return self.like(function(*map(self.aligned, operands)))

    def aligned(self, other: Any) -> Any:
        """Its values, which must have this one's labels."""
        if not isinstance(other, Numbers):
            return other
        ours, theirs = self.unlabelled(), other.unlabelled()
        if self.index is None or other.index is None:
            same = other is self or (
                type(ours) is type(theirs) is Selection and ours.is_like(theirs)
            )
        else:
            same = self.index.equals(other.index)
        if not same:
            raise varies("it combines pandas data whose labels differ", TO_NUMPY)
        return theirs

    def as_array(self) -> Array:
        return as_array(self.attribute("values"))

    def length(self) -> Any:
        return len(self.index) if self.index is not None else self.unlabelled().length()

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        if is_constant(operands):
            return constants.call(function, operands, {})
        if function is operator.matmul:
            return frontend.library.frames.matmul(*operands)
        if function in (operator.floordiv, operator.mod):
            if all(
                np.dtype(getattr(array_functions.numeric(e), "dtype")).kind != "f" for e in operands
            ):  # noqa: B009
                raise Untraceable("it divides a Series of integers", advice=TO_NUMPY)
        return NotImplemented

    def numpy_call(self, name: str, args: Any, options: dict[str, Any]) -> Any:
        name = _ALIASES.get(name, name)
        if name in _KEEP_LABELS:
            raise Untraceable(f"it applies np.{name} to pandas data", advice=TO_NUMPY)
        if name not in _HANDED_OVER:
            return NotImplemented
        if (
            self.unlabelled().ndim > 1
            and not args
            and "axis" not in options
            and name not in ("clip", "round", "transpose")
        ):
            raise Untraceable(f"it applies np.{name} to a frame, with no axis", advice=TO_NUMPY)
        return self.attribute(name)(*args, **{**_HANDED_OVER[name], **options})

    def attribute(self, name: str) -> Any:
        if name in ("loc", "at", "iloc", "iat"):
            return Indexer(self, name in ("loc", "at"))
        if name == "values":
            values = self.unlabelled()
            return values if type(values) is Selection else mirror(values.formula(), self.held())
        if name == "copy":
            return self.copied
        if name in ("shape", "size", "ndim") and not self.is_constant():
            return self.unlabelled().attribute(name)
        if name == "empty" and not self.is_constant():
            return self.length() == 0
        if name == "index" and self.index is not None:
            return Fixed(self.index)
        return super().attribute(name)

    def copied(self, deep: bool = True) -> Any:
        if not deep:
            raise Untraceable("it makes a shallow copy of pandas data")
        return self.like(array_functions.copy(self.unlabelled()))


class Series(Numbers):
    precedence = 2
    is_series = True

    def __init__(self, values: Any, index: Any, name: Any = None) -> None:
        self._values, self.index, self._name = values, index, name
        if index is not None and type(values) is Selection:
            self._values = values.fixed(len(index))
        if self._values.ndim != 1 or (index is not None and len(self._values) != len(index)):
            flow().throw(ValueError, "the values and the index differ in length")

    def python_type(self) -> type:
        return pd.Series

    def is_constant(self) -> bool:
        return self.index is not None and self._values.is_constant()

    def real_value(self) -> pd.Series:
        return pd.Series(self._values.real_value(), self.index, name=self._name, copy=False)

    def held(self) -> Sequence[Array]:
        return [self._values] if type(self._values) is Array else []

    def parts(self) -> Any:
        labels = None if self.index is None else tuple(self.index)
        return (_series, labels and _Labels(self.index, labels), self._name), [self._values]

    def unlabelled(self) -> Any:
        return self._values

    def like(self, values: Any) -> "Series":
        return Series(values, self.index, self._name)

    def iterated(self) -> Any:
        return iteration.items_of(self._values.attribute("tolist")())

    def has(self, item: Any) -> Any:
        return (
            unwrap(item) in self.index
            if is_constant(item) and self.index is not None
            else super().has(item)
        )

    def attribute(self, name: str) -> Any:
        if name in ("dtype", "T"):
            return self if name == "T" else array_functions.dtype_of(self._values)
        if not hasattr(pd.Series, name) and self.index is not None and name in self.index:
            return self[name]
        return super().attribute(name)

    def located(self, key: Any, by_label: bool) -> Any:
        if self.index is None and by_label:
            raise varies("it looks up a label in a Series whose labels depend on the point")
        places, labels = (key, None) if self.index is None else positions(self.index, key, by_label)
        found = self._values[places]
        if is_number(found):
            return found
        if type(found) is Array and found.memory is not self._values.memory:
            found = mirror(found.formula(), self.held()) if type(key) is slice else found
        return Series(found, labels, self._name)

    def set_located(self, key: Any, by_label: bool, value: Any) -> None:
        if self.index is None:
            raise varies("it writes to a Series whose labels depend on the point")
        write(self._values, self.index, key, by_label, value)

    def __getitem__(self, key: Any) -> Any:
        return self.located(key, _is_label(self.index, key))

    def __setitem__(self, key: Any, value: Any) -> None:
        self.set_located(key, _is_label(self.index, key), value)

    def updated(self, function: Any, other: Any) -> Any:
        new = operators.operate(function, self, other).unlabelled()
        if new.dtype != self._values.dtype or type(new) is Selection:
            raise Untraceable(
                "it changes the type of a Series in place", advice="Write `s = s + t`."
            )
        self._values[...] = new
        return self


class _Labels:
    """An index that compares by its labels."""

    def __init__(self, index: pd.Index, labels: tuple[Any, ...]) -> None:
        self.index, self._labels = index, labels

    def __hash__(self) -> int:
        return hash(self._labels)

    def __eq__(self, other: object) -> bool:
        return type(other) is _Labels and self._labels == other._labels


def _series(labels: Any, name: Any, parts: Sequence[Any]) -> Series:
    return Series(parts[0], labels.index if labels else None, name)


def _is_label(index: Any, key: Any) -> bool:
    """In plain brackets, a slice of integers counts positions."""
    if type(key) is slice:
        return any(not is_number(end) for end in (key.start, key.stop) if end is not None)
    if is_number(key) and index is not None and index.dtype.kind not in "iuf":
        raise Untraceable("it uses a number as the label of a Series", advice="Use `.iloc`.")
    return True


def write(values: Array, index: pd.Index, key: Any, by_label: bool, value: Any) -> None:
    if is_constant(key) and by_label and np.isscalar(unwrap(key)) and unwrap(key) not in index:
        raise Untraceable("it adds a row to pandas data", advice="Make all rows before the loop.")
    places, labels = positions(index, key, by_label)
    if type(value) is Series:
        if value.index is not None and value.index.equals(index) and by_label:
            value = value.unlabelled()[places]
        elif (labels is None and value.index is None) or (
            labels is not None and labels.equals(value.index)
        ):
            value = value.unlabelled()
        else:
            raise varies("it assigns a Series that has other labels", TO_NUMPY)
    if not np.can_cast(array_functions.numeric(value).dtype, values.dtype, "safe"):
        raise Untraceable("it writes floats to a column of integers", advice="Start it from `0.0`.")
    values[places] = value


def _axis(data: Any, axis: Any) -> int:
    axes = {0: 0, "index": 0, 1: 1, "columns": 1, None: 0}
    if axis not in axes or axes[axis] >= data.unlabelled().ndim:
        raise Untraceable(f"it works along the axis {axis!r} of pandas data")
    return axes[axis]


def _reduction(function: Any) -> Any:
    def method(data: Any, axis: Any = 0, **options: Any) -> Any:
        found = function(data.unlabelled(), _axis(data, axis), **options)
        if type(data) is Series:
            return found
        return Series(found, data.index if _axis(data, axis) else data.labels())

    return method


def _extreme(ufunc: Any, values: Any, axis: int) -> Any:
    if values.dtype.kind != "f":
        flow().fault(truth(values.length() == 0))
        return reductions.reduce(
            ufunc, values, axis, initial=reductions.neutral(ufunc, values.dtype)
        )
    return reductions.nan_extreme(
        ufunc, values, axis, initial=reductions.neutral(ufunc, values.dtype)
    )


def _quantile(series: Series, q: Any = 0.5) -> Any:
    if not is_number(q):
        raise Untraceable("it takes several quantiles of a Series", advice=TO_NUMPY)
    return ordering.quantile(_present(series), q)


def _present(series: Series) -> Any:
    values = series.unlabelled()
    return values[values == values] if values.dtype.kind == "f" else values


def _running(ufunc: Any, data: Any, axis: Any = 0) -> Any:
    values = data.unlabelled()
    if values.dtype.kind != "f":
        return data.like(reductions.accumulate(ufunc, values, _axis(data, axis)))
    filled = where(values != values, reductions.neutral(ufunc, values.dtype), values)
    return data.like(
        where(values != values, values, reductions.accumulate(ufunc, filled, _axis(data, axis)))
    )


def _shift(data: Any, periods: int = 1, *, fill_value: Any = np.nan) -> Any:
    values = as_array(data.unlabelled())
    if values.dtype == bool and not isinstance(fill_value, bool):
        raise Untraceable("it shifts bools with no `fill_value`", advice="Add `fill_value=False`.")
    count = min(abs(periods), len(values))
    filler = HANDLERS["numpy.full"]((count, *values.shape[1:]), fill_value)
    parts = [filler, values[: len(values) - count]] if periods > 0 else [values[count:], filler]
    return data.like(join(np.concatenate, parts))


def _pct_change(data: Any, periods: int = 1) -> Any:
    values = data.unlabelled()
    flow().fault(truth((values != values).any()))  # older versions of pandas fill the gaps
    return data / _shift(data, periods) - 1


def _clip(data: Any, lower: Any = None, upper: Any = None) -> Any:
    if is_number(lower) and is_number(upper):
        lower, upper = apply(np.minimum, lower, upper), apply(np.maximum, lower, upper)
    for limit, passes in ((lower, operator.lt), (upper, operator.gt)):
        data = data if limit is None else where(passes(data, limit), limit, data)
    return data


def _mapped(series: Series, func: Any, args: Any = ()) -> Series:
    if type(func) is frontend.dicts.Dict:
        function: Any = lambda key: func.get(key, np.nan)  # noqa: E731
    else:
        function = lambda item: frontend.objects.call(func, (item, *args), {})  # noqa: E731
    return Series(
        HANDLERS["builtins.list"](HANDLERS["builtins.map"](function, series)).values(), series.index
    )


def _place_of(name: str, series: Series) -> Any:
    values = series.unlabelled()
    flow().fault(truth((values != values).any()))
    return HANDLERS[f"numpy.{name}"](values)


def _label_of(name: str, series: Series) -> Any:
    if series.index is None:
        raise varies("it asks for a label of a Series whose labels depend on the point")
    return operators.item(tuple(map(constants.wrap, series.index)), _place_of(name, series))


def _pair_statistic(name: str, series: Series, other: Series) -> Any:
    a, b = series.unlabelled(), series.aligned(other)
    flow().fault(truth(((a != a) | (b != b)).any()))
    return HANDLERS[f"numpy.{name}"](a, b)[0, 1]


def _arithmetic(
    function: Any, reflected: bool, data: Any, other: Any, axis: Any = "columns"
) -> Any:
    if type(data) is not Series and _axis(data, axis) == 0 and not is_number(other):
        other = array_functions.numeric(data.aligned(other) if type(other) is Series else other)
        other = other[:, None] if other.ndim == 1 else other
    return operators.operate(function, *((other, data) if reflected else (data, other)))


class Window(Labelled):
    """What `.rolling` gives."""

    methods = {}  # noqa: RUF012

    def __init__(
        self, data: Any, window: int, min_periods: int | None = None, center: bool = False
    ) -> None:
        size = operator.index(window)
        after = (size - 1) // 2 if center else 0
        values = converted(as_array(data.unlabelled()), float)
        flow().fault(truth(apply(np.isinf, values).any()))
        widths = ((size - 1 - after, after), *[(0, 0)] * (values.ndim - 1))
        padded = array_functions.pad(values, widths, constant_values=np.nan)
        self._windows = padded.rearrange(
            lambda p: np.lib.stride_tricks.sliding_window_view(p, size, 0)
        )
        self._data, self._least = data, size if min_periods is None else min_periods

    def python_type(self) -> type:
        return type(self)

    def attribute(self, name: str) -> Any:
        if name not in ("sum", "mean", "std", "var", "min", "max"):
            raise Untraceable(f"it uses `.{name}` of a rolling window", advice=TO_NUMPY)

        def statistic(**options: Any) -> Any:
            enough = reductions.count_numbers(self._windows, -1) >= self._least
            return self._data.like(
                where(enough, STATISTICS[name](self._windows, -1, **options), np.nan)
            )

        return statistic


STATISTICS: dict[str, Any] = {
    "sum": reductions.nansum,
    "mean": reductions.nanmean,
    "std": functools.partial(reductions.nanstd, ddof=1),
    "var": functools.partial(reductions.nanvar, ddof=1),
    "min": functools.partial(_extreme, np.minimum),
    "max": functools.partial(_extreme, np.maximum),
    "prod": lambda values, axis: reductions.reduce(
        np.multiply, where(values != values, 1, values), axis
    ),
    "count": lambda values, axis: reductions.total(values == values, axis),
    "any": lambda values, axis: reductions.reduce(
        np.logical_or, (values == values) & (values != 0), axis
    ),
    "all": functools.partial(reductions.reduce, np.logical_and),
}
_OPERATORS = {
    **{
        name: getattr(operator, name)
        for name in "add sub mul truediv pow lt le gt ge eq ne".split()
    },  # noqa: SIM905
    **{"div": operator.truediv, "divide": operator.truediv},
    **{"subtract": operator.sub, "multiply": operator.mul},
}
SHARED_METHODS: dict[str, Any] = {
    **{name: _reduction(function) for name, function in STATISTICS.items()},
    **{name: functools.partial(_arithmetic, f, False) for name, f in _OPERATORS.items()},
    **{
        f"r{n}": functools.partial(_arithmetic, _OPERATORS[n], True)
        for n in ("add", "sub", "mul", "div")
    },
    "cumsum": functools.partial(_running, np.add),
    "cumprod": functools.partial(_running, np.multiply),
    "cummax": functools.partial(_running, np.maximum),
    "cummin": functools.partial(_running, np.minimum),
    "abs": abs,
    "astype": lambda data, dtype: converted(data, unwrap(dtype)),
    "clip": _clip,
    "diff": lambda data, periods=1: data - _shift(data, periods),
    "dot": lambda data, other: data @ other,
    "fillna": lambda data, value: (
        where(data != data, value, data) if data.unlabelled().dtype.kind == "f" else data.copied()
    ),
    "head": lambda data, n=5: data.located(slice(n), False),
    "tail": lambda data, n=5: data.located(slice(-n, None) if n else slice(0), False),
    **dict.fromkeys(("isna", "isnull"), lambda data: data != data),
    **dict.fromkeys(("notna", "notnull"), lambda data: data == data),
    "mask": lambda data, cond, other=np.nan: where(cond, other, data),
    "where": lambda data, cond, other=np.nan: where(cond, data, other),
    "pct_change": _pct_change,
    "rolling": Window,
    "round": lambda data, decimals=0: data.like(numerical.rounded(data.unlabelled(), decimals)),
    "shift": _shift,
    "to_numpy": lambda data, dtype=None: array_functions.asarray(data.attribute("values"), dtype),
}
Series.methods = {
    **SHARED_METHODS,
    "apply": _mapped,
    "map": _mapped,
    "argmin": functools.partial(_place_of, "argmin"),
    "argmax": functools.partial(_place_of, "argmax"),
    "idxmin": functools.partial(_label_of, "argmin"),
    "idxmax": functools.partial(_label_of, "argmax"),
    "between": lambda series, left, right: (series >= left) & (series <= right),
    "corr": functools.partial(_pair_statistic, "corrcoef"),
    "cov": functools.partial(_pair_statistic, "cov"),
    "dropna": lambda series: Series(_present(series), None),
    "groupby": lambda series, by: frontend.library.frames.Groups(series, by),
    "items": lambda series: HANDLERS["builtins.zip"](Fixed(series.index), series),
    "median": _quantile,
    "quantile": _quantile,
    "reset_index": lambda series, *, drop: Series(
        series.copied(drop).unlabelled(), pd.RangeIndex(len(series))
    ),
    "sort_values": lambda series, *, ascending=True: Series(
        ordering.sort(series.unlabelled()) if ascending else -ordering.sort(-series.unlabelled()),
        None,
    ),
    **dict.fromkeys(
        ("tolist", "to_list"), lambda series: series.unlabelled().attribute("tolist")()
    ),
}


@handles("pandas Series")
def _new_series(data: Any, index: Any = None, dtype: Any = None, name: Any = None) -> Series:
    if type(data) is frontend.dicts.Dict and index is None:
        data, index = list(data.read().values()), list(data.read())
    if isinstance(data, Labelled) or type(data) is frontend.dicts.Dict:
        raise Untraceable("it makes a Series of labelled data", advice=TO_NUMPY)
    labels = None if index is None else pd.Index(unwrap(index))
    values = (
        HANDLERS["numpy.full"](len(labels), data)
        if is_number(data) and labels is not None
        else array_functions.asarray(data)
    )
    values = array_functions.asarray(values, dtype)
    if type(values) is Array:
        values = mirror(values.formula(), [values])  # some versions of pandas do not copy
    return Series(values, pd.RangeIndex(len(values)) if labels is None else labels, name)


handles("pandas isna isnull")(lambda obj: obj != obj)
handles("pandas notna notnull")(lambda obj: obj == obj)
