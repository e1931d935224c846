"""What a Series and a frame of numbers share: an array, and labels that must agree."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library import array_functions
from fastpso.frontend.library.pandas import labels
from fastpso.frontend.library.pandas.labelled import (
    ACCESSORS,
    TO_NUMPY,
    Fixed,
    Indexer,
    Labelled,
    exported,
)
from fastpso.frontend.library.pandas.labels import is_known
from fastpso.frontend.values import constants
from fastpso.frontend.values.arrays import Array, as_array, mirror
from fastpso.frontend.values.base import is_constant
from fastpso.frontend.values.hooks import LabelledArray
from fastpso.frontend.values.selections import Selection

# NumPy hands these functions to the method of the same name.
_ALONG_AN_AXIS = ("sum", "mean", "min", "max", "prod", "any", "all", "std", "var")
_HANDED_OVER = (*_ALONG_AN_AXIS, "cumsum", "cumprod", "clip", "round", "argmin", "argmax")
_ALIASES = {"amin": "min", "amax": "max", "around": "round"}
# On pandas data these NumPy functions keep the labels. Our handlers would not, so they are refused.
_KEEP_LABELS = """
    argsort array_split delete fix flip insert repeat reshape split squeeze swapaxes take transpose
"""
_LOGICAL = (operator.and_, operator.or_, operator.xor)


def same_labels(ours: Any, theirs: Any, our_values: Any, their_values: Any) -> bool:
    if ours is theirs:
        return True
    if is_known(ours) or is_known(theirs):
        return is_known(ours) and is_known(theirs) and ours.equals(theirs)
    if ours.source is None or not ours.source.equals(theirs.source):
        return False
    return type(our_values) is type(their_values) is Selection and our_values.is_like(their_values)


class Numbers(Labelled, LabelledArray):
    #: A `pd.Index`, or `Varying`.
    index: Any

    def like(self, values: Any) -> Any:
        """A new object with these labels and the given values."""
        raise NotImplementedError

    def copied(self) -> Any:
        raise NotImplementedError

    def any_column(self) -> Any:
        """The values of any one column, from which to read the rows' count or mask."""
        raise NotImplementedError

    def lift(self, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
        return self.like(function(*map(self.aligned, operands)))

    def on_rows(self, other: Any) -> Any:
        """The values of `other`, whose row labels, if any, must equal those of `self`."""
        if not isinstance(other, Numbers):
            return other
        if not same_labels(self.index, other.index, self.any_column(), other.any_column()):
            raise varies("it combines pandas data whose labels differ", TO_NUMPY)
        return other.unlabelled()

    def aligned(self, other: Any) -> Any:
        """The values of `other`, as an operator broadcasts them against `self`."""
        return self.on_rows(other)

    def positions(self, key: Any, accessor: str, writing: bool = False) -> tuple[Any, Any]:
        """As `labels.positions`, for a key that may be a mask with labels of its own."""
        if isinstance(key, Numbers) and not (key.is_constant() and is_known(self.index)):
            if key.unlabelled().dtype == bool:
                if accessor not in ("loc", labels.BRACKETS):
                    raise Untraceable("it gives `.iloc` a mask with labels", advice="Use `.loc`.")
                key = self.on_rows(key)
        return labels.positions(self.index, key, accessor, writing)

    def as_array(self) -> Array:
        return as_array(self.attribute("values"))

    def length(self) -> Any:
        return len(self.index) if is_known(self.index) else self.any_column().length()

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        if is_constant(operands):
            return constants.call(function, operands, {})
        if function is operator.matmul:
            left, right = operands
            return self.methods["dot"](left, right)
        if function in (*_LOGICAL, operator.floordiv, operator.mod, operator.neg):
            _check_types(function, {array_functions.numeric(e).dtype.kind for e in operands})
        return NotImplemented

    def numpy_call(self, name: str, args: Any, options: dict[str, Any]) -> Any:
        name = _ALIASES.get(name, name)
        if name in _KEEP_LABELS.split():
            raise Untraceable(f"it applies np.{name} to pandas data", advice=TO_NUMPY)
        if name in ("array", "copy", "nan_to_num") and _ignores_copy():
            if name == "nan_to_num":
                advice = "Use `.fillna(0)`, or pass `.to_numpy()` of it."
                raise Untraceable("it has np.nan_to_num change pandas data", advice=advice)
            name = "asarray"
        if name in ("asarray", "asanyarray", "ravel"):
            function = array_functions.ravel if name == "ravel" else array_functions.asarray
            return function(self.attribute("values"), *args, **options)
        if name not in _HANDED_OVER:
            return NotImplemented
        if name in ("std", "var"):
            options = {"ddof": 0, **options}
        if name in _ALONG_AN_AXIS and not args:
            options = {"axis": None, **options}
        return self.attribute(name)(*args, **options)

    def attribute(self, name: str) -> Any:
        if name in ACCESSORS:
            return Indexer(self, name)
        if name == "copy":
            return self._copy
        if name == "index":
            return Fixed(labels.known(self.index))
        if self.is_constant():
            return super().attribute(name)
        if name == "values":
            values = self.unlabelled()
            if type(values) is Selection:
                return values
            return exported(mirror(values.formula(), self.held()))
        if name in ("shape", "size", "ndim"):
            return self.unlabelled().attribute(name)
        return self.length() == 0 if name == "empty" else super().attribute(name)

    def _copy(self, deep: bool = True) -> Any:
        if not deep:
            raise Untraceable("it makes a shallow copy of pandas data", advice="Use `.copy()`.")
        return self.copied()


def _ignores_copy() -> bool:
    """pandas 2.2 gives NumPy 2 its own array, even when asked for a copy."""
    series = pd.Series([0.0])
    return np.shares_memory(np.array(series), series.to_numpy())


def _check_types(function: Any, kinds: set[str]) -> None:
    """Refuse an operator on dtypes for which pandas and NumPy have different rules."""
    if function in _LOGICAL and kinds != {"b"}:
        reason, advice = "numbers", "Compare them first, as in `(s != 0) & t`."
    elif function is operator.neg and kinds == {"b"}:
        reason, advice = "bools", "Write `~s`."
    elif function in (operator.floordiv, operator.mod) and "f" not in kinds:
        reason, advice = "integers", "Convert them with `.astype(float)`."
    else:
        return
    name = function.__name__.rstrip("_")
    raise Untraceable(f"it applies `{name}` to {reason} in pandas", advice=advice)


def axis_of(data: Numbers, axis: Any) -> int:
    """0 for along the rows, and 1 for along the columns."""
    axes = {0: 0, "index": 0}
    axes |= {1: 1, "columns": 1} if data.unlabelled().ndim > 1 else {None: 0}
    if axis not in axes:
        raise Untraceable(f"it works along the axis {axis!r} of pandas data", advice=TO_NUMPY)
    return axes[axis]


def kind_of(data: Numbers) -> str:
    return data.unlabelled().dtype.kind
