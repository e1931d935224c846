"""What all of pandas' objects share: read-only calls on constants run in pandas itself."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastpso import frontend
from fastpso.frontend import constants, iteration
from fastpso.frontend.arrays import Array, as_array
from fastpso.frontend.heap import entangle
from fastpso.frontend.library import registry
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.values import Operand, is_constant, unwrap

_READ_ONLY = frozenset(
    """
    T abs add agg aggregate all any apply argmax argmin argsort array assign astype autocorr between
    bfill cat clip codes columns contains corr count cov cumcount cummax cummin cumprod cumsum date
    day day_of_week dayofweek dayofyear days days_in_month describe diff div divide dot drop
    drop_duplicates dropna dt dtype dtypes duplicated empty endswith eq ewm expanding factorize ffill
    fillna first ge get get_group get_indexer get_level_values get_loc groupby groups gt head hour
    idxmax idxmin index interpolate isin isna isnull item items join keys kurt last le lower lt map
    mask max mean median melt merge min minute mode month mul multiply name ndim ne ngroup nlargest
    notna notnull nsmallest nunique pct_change pivot pivot_table pow prod quantile quarter radd rank
    rdiv reindex rename replace resample reset_index rmul rolling round rsub seconds select_dtypes
    set_index shape shift size skew sort_index sort_values squeeze stack startswith std str sub
    subtract sum tail take to_dict to_frame to_list to_numpy to_series tolist total_seconds transform
    transpose truediv unique unstack upper value_counts values var weekday where year
    """.split()  # noqa: SIM905
)
TO_NUMPY = "Take `.to_numpy()` of it, and go on with NumPy."


class Labelled(Operand):
    """`methods` has the forms of its methods for values that depend on the point."""

    methods: dict[str, Callable[..., Any]]

    def held(self) -> Sequence[Array]:
        return ()

    def in_pandas(self, function: Callable[..., Any], args: Any = (), options: Any = None) -> Any:
        """Call `function(self, ...)` on the real object. What it gives may be a view."""
        found = constants.call(function, (self, *args), options or {})
        parts = found.held() if isinstance(found, Labelled) else [found]
        for part in (each for each in parts if type(each) is Array):
            shared = [
                a for a in self.held() if np.may_share_memory(part.real_value(), a.real_value())
            ]
            if shared:
                entangle(part.memory, (each.memory for each in shared))
        return found

    def attribute(self, name: str) -> Any:
        member = getattr(self.python_type(), name, None)
        if (name in _READ_ONLY and not callable(member)) or name in ("dt", "str", "cat"):
            if self.is_constant():
                return self.in_pandas(operator.attrgetter(name))
        elif name in _READ_ONLY or name in self.methods:
            return functools.partial(self._method, name)
        raise Untraceable(f"it uses `.{name}` of a {self.python_type().__name__}", advice=TO_NUMPY)

    def _method(self, name: str, /, *args: Any, **options: Any) -> Any:
        if name in _READ_ONLY and is_constant((self, args, options)):
            return self.in_pandas(lambda real, *a, **k: getattr(real, name)(*a, **k), args, options)
        if name not in self.methods:
            kind = self.python_type().__name__
            raise Untraceable(
                f"it calls `.{name}` of a {kind} with values that vary", advice=TO_NUMPY
            )
        return registry.called(f".{name}", self.methods[name], (self, *args), options)

    def truth(self) -> Any:
        return frontend.values.truth(self.in_pandas(bool))

    def has(self, item: Any) -> Any:
        raise varies("it looks for a label that depends on the point")


class Fixed(Labelled):
    """An index, a date, a grouping, a column of text or the like. It is always constant."""

    methods = {}  # noqa: RUF012
    is_outside = True

    def __init__(self, real: Any) -> None:
        self.real = real

    def python_type(self) -> type:
        return type(self.real)

    def is_constant(self) -> bool:
        return True

    def real_value(self) -> Any:
        return self.real

    def as_array(self) -> Array:
        return as_array(constants.wrap(np.asarray(self.real)))

    def length(self) -> Any:
        return self.in_pandas(len)

    def attribute(self, name: str) -> Any:
        if name in _READ_ONLY and not hasattr(type(self.real), name):
            return self.in_pandas(operator.attrgetter(name))
        if name in ("iloc", "loc", "iat", "at"):
            return Fixed(getattr(self.real, name))
        return super().attribute(name)

    def iterated(self) -> Any:
        return iteration.items_of(self.in_pandas(list))

    def __getitem__(self, key: Any) -> Any:
        if is_constant(key):
            return self.in_pandas(operator.getitem, (key,))
        if not isinstance(self.real, pd.Index):
            raise varies("it indexes pandas data that are not numbers by a value")
        return self.as_array()[key]

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        if is_constant(operands):
            return constants.call(function, operands, {})
        if not isinstance(self.real, pd.Index):
            raise varies("it computes with pandas data that are not numbers")
        return frontend.operators.operate(
            function, *(self.as_array() if e is self else e for e in operands)
        )


def positions(index: pd.Index, key: Any, by_label: bool) -> tuple[Any, pd.Index | None]:
    """Where a key points, and the labels there if it picks several."""
    if is_constant(key):
        numbered = pd.Series(np.arange(len(index)), index)
        picker = numbered.loc if by_label else numbered.iloc
        found = frontend.flow.flow().on_constants(picker.__getitem__, unwrap(key))
        return (
            (found.to_numpy(), found.index) if isinstance(found, pd.Series) else (int(found), None)
        )
    if hasattr(type(key), "is_series"):
        if key.index is None or not key.index.equals(index):
            raise varies("it selects by a Series that has other labels")
        key = key.unlabelled()
    if by_label and getattr(key, "dtype", None) != bool:
        if type(key) is slice or not index.equals(pd.RangeIndex(len(index))):
            raise varies("it looks up a label that depends on the point", "Use `.iloc`.")
        outside = as_array((key < 0) | (key >= len(index))).any()
        frontend.flow.flow().raise_where(frontend.values.truth(outside), KeyError)
    return key, None


class Indexer(Operand):
    """`.loc`, `.iloc`, `.at` or `.iat`."""

    def __init__(self, owner: Any, by_label: bool) -> None:
        self._owner, self._by_label = owner, by_label

    def __getitem__(self, key: Any) -> Any:
        return self._owner.located(key, self._by_label)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._owner.set_located(key, self._by_label, value)
