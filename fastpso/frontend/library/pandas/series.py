"""A Series of numbers: an array and its labels."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library import array_functions
from fastpso.frontend.library.pandas.labelled import TO_NUMPY
from fastpso.frontend.library.pandas.labels import BRACKETS, Varying, is_known, known, numbered
from fastpso.frontend.library.pandas.numbers import Numbers, same_labels
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import iteration, operators
from fastpso.frontend.values.arrays import Array, as_array, join, mirror
from fastpso.frontend.values.base import is_constant, is_number, is_plain, spread, unwrap
from fastpso.frontend.values.selections import Selection

_ARITHMETIC = (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow)


class Series(Numbers):
    precedence = 2
    is_series = True

    def __init__(self, values: Any, index: Any, name: Any = None) -> None:
        if is_known(index) and type(values) is Selection:
            values = values.fixed(len(index))
        if values.ndim != 1 or (is_known(index) and len(values) != len(index)):
            flow().throw(ValueError, "the values and the index differ in length")
        self._values, self.index, self.label = values, index, name

    def python_type(self) -> type:
        return pd.Series

    def is_constant(self) -> bool:
        return is_known(self.index) and is_constant((self._values, self.label))

    def real_value(self) -> pd.Series:
        values = self._values.real_value()
        return pd.Series(values, known(self.index), name=unwrap(self.label), copy=False)

    def held(self) -> Sequence[Array]:
        return [self._values] if type(self._values) is Array else []

    def parts(self) -> Any:
        return (_rebuilt, _Labels(self.index)), [self._values, self.label]

    def unlabelled(self) -> Any:
        return self._values

    any_column = unlabelled

    def like(self, values: Any) -> "Series":
        return Series(values, self.index, self.label)

    def copied(self) -> "Series":
        return self.like(array_functions.copy(self._values))

    def lift(self, function: Callable[..., Any], operands: Sequence[Any]) -> "Series":
        values = function(*map(self.aligned, operands))
        return Series(values, self.index, common_name(operands))

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        if (found := super().operated(function, operands)) is not NotImplemented:
            return found
        if function in _ARITHMETIC and all(type(each) is Series for each in operands):
            a, b = operands
            if is_known(a.index) and is_known(b.index) and not a.index.equals(b.index):
                ours, theirs = flow().on_constants(numbered(a.index).align, numbered(b.index))
                return operators.operate(function, a.taken(ours), b.taken(theirs))
        return NotImplemented

    def taken(self, places: pd.Series) -> "Series":
        """The values at these places, with their labels. A missing place gives NaN."""
        if not places.hasnans:
            return Series(self._values[places.to_numpy(int)], places.index, self.label)
        if self._values.dtype == bool:
            raise Untraceable("it aligns bools with labels that they lack", advice=TO_NUMPY)
        padded = join(np.hstack, [self._values, np.nan])
        return Series(padded[places.fillna(-1).to_numpy(int)], places.index, self.label)

    def reindexed(self, index: pd.Index) -> "Series":
        if known(self.index).equals(index):
            return self
        return self.taken(flow().on_constants(numbered(self.index).reindex, index))

    def iterated(self) -> Any:
        return iteration.items_of(self._values.attribute("tolist")())

    def has(self, item: Any) -> Any:
        return unwrap(item) in known(self.index) if is_constant(item) else super().has(item)

    def attribute(self, name: str) -> Any:
        if name == "name":
            return self.label
        if name == "dtype":
            return array_functions.dtype_of(self._values)
        if name == "T":
            return self
        if not hasattr(pd.Series, name) and name in known(self.index):
            return self[name]
        return super().attribute(name)

    def located(self, key: Any, accessor: str) -> Any:
        places, labels = self.positions(key, accessor)
        found = self._values[places]
        if labels is None:
            return found
        if type(key) is slice and type(found) is Array:  # a view in pandas 2, but not in 3
            found = mirror(found.formula(), self.held())
        return Series(found, labels, self.label)

    def set_located(self, key: Any, accessor: str, value: Any) -> None:
        known(self.index)
        places, labels = self.positions(key, accessor, writing=True)
        if isinstance(value, Numbers):
            value = self._assigned(places, labels, accessor, value)
        ours, theirs = self._values.dtype, array_functions.numeric(value).dtype
        if not np.can_cast(theirs, ours, "safe") or (theirs.kind == "b") != (ours.kind == "b"):
            raise Untraceable(
                f"it writes {theirs} values to pandas data of {ours}",
                advice="Make both floats: start from `0.0`, or convert with `.astype(float)`.",
            )
        self._values[places] = value

    def _assigned(self, places: Any, labels: Any, accessor: str, value: Numbers) -> Any:
        """The values to write, if matching them by label and by position come to the same."""
        theirs = value.unlabelled()
        if type(value) is Series and labels is not None:
            if same_labels(labels, value.index, self._values[places], theirs):
                return theirs
            by_label = accessor == "loc" or (accessor == BRACKETS and _is_mask(places))
            if by_label and self.index.is_unique and is_known(value.index):
                return value.reindexed(self.index).unlabelled()[places]
        raise varies("it assigns pandas data that have other labels", TO_NUMPY)

    def __getitem__(self, key: Any) -> Any:
        return self.located(key, BRACKETS)

    def __setitem__(self, key: Any, value: Any) -> None:
        spread(functools.partial(self.set_located, key, BRACKETS), value)

    def updated(self, function: Any, other: Any) -> "Series":
        new = operators.operate(function, self, other)
        if is_known(self.index) and type(new) is Series:
            values = new.reindexed(self.index).unlabelled()
            if values.dtype == self._values.dtype:
                self._values[...] = values
                return self
        raise Untraceable(
            "it changes a Series in place, and its type changes or its length varies",
            advice="Write `s = s + t`.",
        )


def _is_mask(places: Any) -> bool:
    return type(places) is not slice and not is_number(places) and as_array(places).dtype == bool


def common_name(items: Sequence[Any]) -> Any:
    first, *rest = (each.label for each in items if type(each) is Series)
    same = (
        each is first or (is_plain(each) and is_plain(first) and each == first) for each in rest
    )
    return first if all(same) else None


class _Labels:
    """An index as a hashable key, equal for two Series that can be merged after a branch."""

    def __init__(self, index: Any) -> None:
        self.index = index
        self.is_masked = not is_known(index) and index.source is not None

    def __hash__(self) -> int:
        return hash(self.is_masked)

    def __eq__(self, other: object) -> bool:
        if type(other) is not _Labels or self.is_masked != other.is_masked:
            return False
        if self.is_masked:
            return bool(self.index.source.equals(other.index.source))
        return same_labels(self.index, other.index, None, None)


def _rebuilt(labels: _Labels, parts: Sequence[Any]) -> Series:
    index = Varying(labels.index.source) if labels.is_masked else labels.index
    return Series(parts[0], index, parts[1])
