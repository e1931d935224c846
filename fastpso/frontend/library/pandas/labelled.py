"""What all of pandas' objects share: read-only calls on constants run in pandas itself."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library import registry
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import constants, iteration, operators
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import Operand, is_constant, spread, truth, unwrap
from fastpso.frontend.values.hooks import ArrayLike, Holder, Iterated, Searched
from fastpso.graph.core import Node

_READ_ONLY_NAMES = """
    T abs add agg aggregate all any apply argmax argmin argsort array assign astype autocorr between
    bfill cat clip codes columns contains copy corr count cov cumcount cummax cummin cumprod cumsum
    date day day_of_week dayofweek dayofyear days days_in_month describe diff div divide dot drop
    drop_duplicates dropna dt dtype dtypes duplicated empty endswith eq ewm expanding factorize
    ffill fillna first ge get get_group get_indexer get_level_values get_loc groupby groups gt head
    hour idxmax idxmin index interpolate isin isna isnull item join keys kurt last le lower lt map
    mask max mean median melt merge min minute mode month mul multiply name ndim ne ngroup nlargest
    notna notnull nsmallest nunique pct_change pivot pivot_table pow prod quantile quarter radd rank
    rdiv reindex rename replace resample reset_index rmul rolling round rsub seconds select_dtypes
    set_index shape shift size skew sort_index sort_values squeeze stack startswith std str sub
    subtract sum tail take to_dict to_frame to_list to_numpy to_series tolist total_seconds
    transform transpose truediv unique unstack upper value_counts values var weekday where year
    asfreq at_time between_time combine_first day_name droplevel floor is_month_end len levels
    month_name normalize searchsorted sem strftime strip truncate tz_convert tz_localize xs
"""
_READ_ONLY = frozenset(_READ_ONLY_NAMES.split())
#: Methods that can call other methods by name, as in `agg("sum")`.
_BY_NAME = ("agg", "aggregate", "apply", "transform")
#: Methods whose result reads the data later, when it is used.
_LAZY = ("groupby", "rolling", "ewm", "expanding", "resample")
ACCESSORS = ("loc", "iloc", "at", "iat")
TO_NUMPY = "Take `.to_numpy()` of it, and go on with NumPy."


def read_only(values: Any, what: str, advice: str) -> Any:
    """Refuse writes to an array that is a view, a copy or read-only, by the version of pandas."""
    if type(values) is Array:
        # Alias a frozen dummy: freezing the array itself would also lock the pandas data.
        lock = Place(None)
        lock.frozen = Untraceable(f"it writes to {what}", advice=advice)
        values.memory.may_alias[lock] = None
    return values


def exported(values: Any) -> Any:
    return read_only(values, "the array behind pandas data", "Take `.to_numpy(copy=True)`.")


class Labelled(Operand, Holder, Iterated, Searched):
    #: The handlers of its methods, by name, for data that depend on the point.
    methods: ClassVar[dict[str, Callable[..., Any]]]

    def held(self) -> Sequence[Array]:
        return ()

    def version(self) -> list[Any]:
        """Tokens whose identities change whenever the data change."""
        return [each.formula() for each in self.held()]

    def is_as(self, state: list[Any]) -> bool:
        now = self.version()
        return len(now) == len(state) and all(map(operator.is_, now, state))

    def in_pandas(self, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        """Call `function(self, ...)` on the real object."""
        return constants.call(function, (self, *args), options)

    def attribute(self, name: str) -> Any:
        is_method = callable(getattr(self.python_type(), name, None))
        if is_method and name not in ("dt", "str", "cat"):
            if name in _READ_ONLY or name in self.methods:
                return functools.partial(self._call, name)
        elif name in _READ_ONLY and self.is_constant():
            found = self.in_pandas(operator.attrgetter(name))
            return exported(found) if name == "values" else found
        raise Untraceable(f"it uses `.{name}` of a {self.python_type().__name__}", advice=TO_NUMPY)

    def _call(self, name: str, /, *args: Any, **options: Any) -> Any:
        def call(*given: Any) -> Any:
            named = dict(zip(options, given[len(args) :], strict=True))
            if name in _READ_ONLY and is_constant((self, given)):
                return self._call_real(name, given[: len(args)], named)
            if name not in self.methods:
                reason = f"it calls `.{name}` of a {self.python_type().__name__}"
                raise Untraceable(f"{reason} with values that vary", advice=TO_NUMPY)
            method = self.methods[name]
            return registry.called(f".{name}", method, (self, *given[: len(args)]), named)

        return spread(call, *args, *options.values())

    def _call_real(self, name: str, args: Sequence[Any], options: dict[str, Any]) -> Any:
        def method(real: Any, /, *args: Any, **options: Any) -> Any:
            return getattr(real, name)(*args, **options)

        if name in _BY_NAME:
            _check_names(unwrap((*args, options)), self.python_type())
        found = constants.call(method, (self, *args), options)
        if name in _LAZY and type(found) is Fixed:
            found.source = self, self.version()
        return exported(found) if name == "to_numpy" and not options.get("copy") else found

    def truth(self) -> Node:
        return truth(self.in_pandas(bool))

    def has(self, item: Any) -> Any:
        raise varies("it looks for a label that depends on the point")


def _check_names(given: Any, kind: type) -> None:
    if isinstance(given, tuple | list | dict):
        for each in given.values() if isinstance(given, dict) else given:
            _check_names(each, kind)
    elif isinstance(given, str) and given not in _READ_ONLY:
        if hasattr(kind, given) or hasattr(pd.Series, given):
            raise Untraceable(f"it has pandas call `.{given}`")


class Fixed(Labelled, ArrayLike):
    """An index, a date, a grouping, a column of text or the like. It is always constant."""

    is_outside = True

    def __init__(self, real: Any) -> None:
        self.real = real
        #: For a grouping or a window: the data that it will read, and their state.
        self.source: tuple[Labelled, list[Any]] | None = None

    def python_type(self) -> type:
        return type(self.real)

    def is_constant(self) -> bool:
        return True

    def real_value(self) -> Any:
        if self.source and not self.source[0].is_as(self.source[1]):
            raise Untraceable(
                "it changes pandas data between making groups or windows and using them",
                advice="Make the groups or windows after the change.",
            )
        return self.real

    def as_array(self) -> Array:
        if not isinstance(self.real, pd.Index):
            raise Untraceable(
                "it computes with pandas data that are not NumPy's numbers",
                advice="If they are numbers, convert them with `.astype(float)`.",
            )
        return as_array(constants.wrap(np.asarray(self.real)))

    def length(self) -> Any:
        return self.in_pandas(len)

    def attribute(self, name: str) -> Any:
        if name in ACCESSORS:
            return Fixed(getattr(self.real, name))
        if hasattr(type(self.real), name):
            return super().attribute(name)
        columns = getattr(getattr(self.real, "obj", None), "columns", ())
        if name in columns:
            return self[name]
        return super().attribute(name)

    def iterated(self) -> Any:
        return iteration.items_of(self.in_pandas(list))

    def __getitem__(self, key: Any) -> Any:
        if not is_constant(key):
            return self.as_array()[key]
        found = self.in_pandas(operator.getitem, key)
        if type(found) is Fixed:
            found.source = self.source
        return found

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        if is_constant(operands):
            return constants.call(function, operands, {})
        plain = (self.as_array() if each is self else each for each in operands)
        return operators.operate(function, *plain)

    def updated(self, function: Any, other: Any) -> Any:
        if isinstance(self.real, pd.Index | pd.Timestamp | pd.Timedelta):  # immutable types
            return NotImplemented
        raise Untraceable("it changes pandas data in place", advice="Write `s = s + t`.")


class Indexer(Operand):
    """`.loc`, `.iloc`, `.at` or `.iat`."""

    def __init__(self, owner: Any, accessor: str) -> None:
        self._owner, self._accessor = owner, accessor

    def __getitem__(self, key: Any) -> Any:
        return self._owner.located(key, self._accessor)

    def __setitem__(self, key: Any, value: Any) -> None:
        spread(functools.partial(self._owner.set_located, key, self._accessor), value)
