"""Sums, extremes, means and norms along the axes of an array."""

import functools
import math
import operator
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.array_functions import numeric, ravel
from fastpso.frontend.library.checks import anywhere
from fastpso.frontend.library.registry import handles
from fastpso.frontend.loops.carries import Carries
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants
from fastpso.frontend.values.arrays import as_array, new_array, result
from fastpso.frontend.values.base import scalar, truth, unwrap
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.frontend.values.selections import Selection
from fastpso.frontend.values.structures import Leaf
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import elements
from fastpso.graph.arrays.elements import BOOL, FLOAT64
from fastpso.graph.core import Primitive, graph

FOLDS: dict[Any, Primitive] = {
    np.add: g.ADD,
    np.multiply: g.MUL,
    np.maximum: g.MAX,
    np.minimum: g.MIN,
    np.logical_or: g.OR,
    np.logical_and: g.AND,
}
_ON_BOOLS = {g.ADD: g.OR, g.MAX: g.OR, g.MUL: g.AND, g.MIN: g.AND}
_LONG_SELECTION = 48


def _prepared(ufunc: Any, a: Any, dtype: Any = None) -> Any:
    """`a`, converted to the dtype in which NumPy reduces it."""
    if ufunc not in FOLDS:
        raise Untraceable(f"it folds values with np.{ufunc.__name__}")
    dtype = ufunc.reduce(np.ones(1, a.dtype), dtype=unwrap(dtype)).dtype
    if dtype == np.uint64:
        raise Untraceable("it sums or multiplies unsigned integers", advice="Give `dtype=int`.")
    if dtype.kind == "c" and ufunc is not np.add:
        raise Untraceable(f"it folds complex values with np.{ufunc.__name__}")
    return a if dtype == a.dtype else converted(a, dtype)


def _fold_of(ufunc: Any, dtype: np.dtype) -> Primitive:
    fold = FOLDS[ufunc]
    return _ON_BOOLS.get(fold, fold) if dtype == BOOL else fold


def neutral(ufunc: Any, dtype: np.dtype) -> Any:
    if ufunc.identity is not None:
        return dtype.type(ufunc.identity)
    if dtype == BOOL:
        return np.bool_(ufunc is np.minimum)
    if dtype.kind in "iu":
        return dtype.type(np.iinfo(dtype).min if ufunc is np.maximum else np.iinfo(dtype).max)
    return dtype.type(-np.inf if ufunc is np.maximum else np.inf)


def _axes(a: Any, axis: Any) -> tuple[int, ...]:
    if axis is None:
        return tuple(range(a.ndim))
    if not a.ndim and unwrap(axis) in (0, -1):  # some of NumPy's functions allow it, and some raise
        raise Untraceable("it gives an axis for a single number")
    return tuple(flow().on_constants(normalize_axis_tuple, unwrap(axis), a.ndim))


def reduce(
    ufunc: Any,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
) -> Any:
    a = numeric(a)
    if ufunc is np.multiply and a.dtype.kind == "c" and a.ndim == 1:
        if dtype is None and initial is None and not keepdims:
            return _product(a, np.complex128(1))
    a = _prepared(ufunc, a, dtype)
    axes = _axes(a, axis)
    if type(a) is Selection:
        if 0 not in axes:
            return a.with_rows(reduce(ufunc, a.rows, axes, keepdims=keepdims, initial=initial))
        if ufunc.identity is None and initial is None:
            flow().raise_where(truth(a.length() == 0), ValueError)
        if a.count is not None and a.ndim == 1 and len(a.rows) > _LONG_SELECTION and not keepdims:
            return _from_initial(ufunc, _fold_front(ufunc, a), initial)
        a = where(a.row_mask(), a.rows, neutral(ufunc, a.dtype))
    if not a.size:
        options = {"keepdims": keepdims} | ({} if initial is None else {"initial": initial})
        return constants.call(ufunc.reduce, (np.empty(a.shape, a.dtype), axes, a.dtype), options)
    source = a.formula()
    for each in sorted(axes, reverse=True):
        source = arrays.reduced(_fold_of(ufunc, a.dtype), source, each)
    value = _from_initial(ufunc, result(source, [a]), initial)
    kept = [1 if k in axes else extent for k, extent in enumerate(a.shape)]
    return as_array(value).reshape(kept) if keepdims and kept else value


@interpreted
def _product(factors: Any, product: Any) -> Any:
    for factor in factors:
        product = product * factor
    return product


def _from_initial(ufunc: Any, value: Any, initial: Any) -> Any:
    return value if initial is None else apply(ufunc, value, converted(initial, value.dtype))


def _fold_front(ufunc: Any, a: Selection) -> Any:
    """Reduce the first `a.count` items, in a loop that stops at the largest count of any lane."""
    current, source = flow(), a.rows.formula()
    loop = graph().loop(True, current.loop_depth + 1, source.size)
    carries, index = Carries(loop, False), g.counter(loop)
    total = carries.carry(Leaf(a.dtype), elements.constant(neutral(ufunc, a.dtype), a.dtype))
    pairs = elements.parts(total.inside), elements.parts(source.at((index,)))
    step = elements.joined(list(map(g.fold_step(_fold_of(ufunc, a.dtype)), *pairs)))
    total.follow(elements.fitted(step, a.dtype))
    carries.close(g.lt(0, a.count), g.lt(g.add(index, 1), a.count))
    return scalar(total.after(), a.dtype.type)


def accumulate(ufunc: Any, a: Any, axis: int | None = None, dtype: Any = None) -> Any:
    a = _prepared(ufunc, ravel(a) if axis is None else numeric(a), dtype)
    (axis,) = _axes(a, operator.index(axis or 0))
    if type(a) is Selection:
        rows = a.rows if axis or a.count else where(a.row_mask(), a.rows, neutral(ufunc, a.dtype))
        return a.with_rows(accumulate(ufunc, rows, axis, a.dtype))
    if not a.size or a.is_constant():
        return constants.call(ufunc.accumulate, (a, axis, a.dtype), {})
    if a.ndim == 1 and len(a) <= arrays.SMALL:
        totals = [a[0]]
        for item in a[1:]:
            totals.append(apply(ufunc, totals[-1], item))
        return result(as_array(totals).formula(), [a])
    if a.dtype.itemsize < 8 and a.dtype != BOOL:
        raise Untraceable(f"it accumulates {a.dtype} values")
    return result(arrays.accumulated(_fold_of(ufunc, a.dtype), a.formula(), axis), [a])


total = functools.partial(reduce, np.add)
handles("numpy sum")(total)
handles("numpy prod")(functools.partial(reduce, np.multiply))
handles("numpy max amax")(functools.partial(reduce, np.maximum))
handles("numpy min amin")(functools.partial(reduce, np.minimum))
handles("numpy any")(functools.partial(reduce, np.logical_or))
handles("numpy all")(functools.partial(reduce, np.logical_and))
handles("numpy cumsum")(functools.partial(accumulate, np.add))
handles("numpy cumprod")(functools.partial(accumulate, np.multiply))


def count(a: Any, axis: Any) -> Any:
    """How many numbers go into each result."""
    return math.prod(a.shape[k] for k in _axes(a, axis))


def floats(a: Any) -> Any:
    a = numeric(a)
    return a if a.dtype.kind in "fc" else converted(a, FLOAT64)


def _per(amount: Any, number: Any) -> Any:
    """The quotient, in the type of the amount."""
    real_type = np.finfo(amount.dtype).dtype
    return apply(np.divide, amount, converted(number, real_type))


@handles("numpy count_nonzero")
def _count_nonzero(a: Any, axis: Any = None) -> Any:
    found = total(converted(numeric(a), BOOL), axis)
    if axis is None and type(np.count_nonzero(1)) is int:  # before NumPy 2.3
        return found.item()
    return found


@handles("numpy mean")
def mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = floats(a)
    return _per(total(a, axis, keepdims=keepdims), count(a, axis))


def _squares(a: Any) -> Any:
    return a.real**2 + a.imag**2 if a.dtype.kind == "c" else a * a


@handles("numpy var")
def var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    a = floats(a)
    spread = total(_squares(a - mean(a, axis, keepdims=axis is not None)), axis, keepdims=keepdims)
    return _per(spread, apply(np.maximum, count(a, axis) - ddof, 0))


@handles("numpy std")
def std(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    return apply(np.sqrt, var(a, axis, ddof=ddof, keepdims=keepdims))


@handles("numpy ptp")
def _ptp(a: Any, axis: Any = None) -> Any:
    return reduce(np.maximum, a, axis) - reduce(np.minimum, a, axis)


def _without_nan(a: Any, filler: float) -> Any:
    a = numeric(a)
    return where(a != a, filler, a) if a.dtype.kind in "fc" else a


@handles("numpy nansum")
def nansum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(_without_nan(a, 0), axis, keepdims=keepdims)


def count_numbers(a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return total(where(a == a, 1.0, 0.0), axis, keepdims=keepdims)


@handles("numpy nanmean")
def nanmean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = floats(a)
    return _per(nansum(a, axis, keepdims=keepdims), count_numbers(a, axis, keepdims))


@handles("numpy nanvar")
def nanvar(a: Any, axis: Any = None, *, ddof: int = 0) -> Any:
    a = floats(a)
    gaps = where(a != a, 0.0, a - nanmean(a, axis, keepdims=axis is not None))
    room = count_numbers(a, axis) - ddof
    return where(room > 0, _per(total(_squares(gaps), axis), room), np.nan)


@handles("numpy nanstd")
def nanstd(a: Any, axis: Any = None, *, ddof: int = 0) -> Any:
    return apply(np.sqrt, nanvar(a, axis, ddof=ddof))


def nan_extreme(ufunc: Any, a: Any, axis: Any = None, *, initial: Any = None) -> Any:
    """NaN if there are no numbers, even with `initial`, which only lets the array be empty."""
    a = numeric(a)
    found = reduce(ufunc, _without_nan(a, neutral(ufunc, a.dtype)), axis, initial=initial)
    if a.dtype.kind != "f":
        return found
    return where(reduce(np.logical_or, a == a, axis), found, np.nan)


@handles("numpy nanmax")
def _nanmax(a: Any, axis: Any = None) -> Any:
    return nan_extreme(np.maximum, a, axis)


@handles("numpy nanmin")
def _nanmin(a: Any, axis: Any = None) -> Any:
    return nan_extreme(np.minimum, a, axis)


def _place_of(ufunc: Any, a: Any, axis: int | None = None) -> Any:
    """The index of the first extreme, or of the first NaN."""
    a = ravel(a) if axis is None else numeric(a)
    (axis,) = _axes(a, operator.index(axis or 0))
    if type(a) is Selection:
        if axis:
            return a.with_rows(_place_of(ufunc, a.rows, axis))
        if a.ndim > 1:
            raise varies("it looks for an extreme in a table whose length depends on the point")
        a = a.packed()
        flow().raise_where(g.eq(a.count, 0), ValueError)
        a = where(a.row_mask(), a.rows, neutral(ufunc, a.dtype))
    if a.formula().cost > 2 and not graph().apart:
        a = new_array(a.formula().stored, a.in_row_order)
    found = (a == reduce(ufunc, a, axis, keepdims=True)) | (a != a)
    places = new_array(arrays.indices(np.arange(a.shape[axis])))
    places = places.reshape(-1, *[1] * (a.ndim - 1 - axis))
    return reduce(np.minimum, where(found, places, a.shape[axis] - 1), axis)


def _place_among_numbers(ufunc: Any, a: Any, axis: int | None = None) -> Any:
    a = numeric(a)
    flow().raise_where(anywhere(reduce(np.logical_and, a != a, axis)), ValueError)
    return _place_of(ufunc, _without_nan(a, neutral(ufunc, a.dtype)), axis)


handles("numpy argmax")(functools.partial(_place_of, np.maximum))
handles("numpy argmin")(functools.partial(_place_of, np.minimum))
handles("numpy nanargmax")(functools.partial(_place_among_numbers, np.maximum))
handles("numpy nanargmin")(functools.partial(_place_among_numbers, np.minimum))


@handles("numpy.linalg norm")
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = floats(x)
    if len(_axes(x, axis)) != 1 and ord is not None:
        if ord != "fro":
            raise Untraceable("it takes a matrix norm other than Frobenius's")
        ord = None
    if ord in (None, 2):
        return apply(np.sqrt, total(_squares(x), axis, keepdims=keepdims))
    if ord in (math.inf, -math.inf):
        if type(x) is Selection:  # whether an empty vector has this norm depends on the version
            flow().fault(truth(x.length() == 0))
        return reduce(np.maximum if ord > 0 else np.minimum, abs(x), axis, keepdims=keepdims)
    if ord == 0:
        return total(x != 0, axis, np.finfo(x.dtype).dtype, keepdims=keepdims)
    return total(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)
