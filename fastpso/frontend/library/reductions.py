"""Sums, extremes and statistics along the axes of an array."""

import functools
import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from fastpso import frontend
from fastpso.frontend.arrays import as_array, new_array, result
from fastpso.frontend.elementwise import apply, converted, where
from fastpso.frontend.flow import flow
from fastpso.frontend.forms import Leaf
from fastpso.frontend.functions import interpreted
from fastpso.frontend.library.array_functions import numeric, ravel
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.selections import Selection
from fastpso.frontend.slots import Slots
from fastpso.frontend.values import is_constant, scalar, truth, unwrap
from fastpso.graph import arrays, elements
from fastpso.graph import rewrite as g
from fastpso.graph.elements import BOOL, FLOAT64
from fastpso.graph.ops import Op, graph

_FOLDS = {
    np.add: Op.ADD,
    np.multiply: Op.MUL,
    np.maximum: Op.MAX,
    np.minimum: Op.MIN,
    np.logical_or: Op.OR,
    np.logical_and: Op.AND,
}
_LONG_SELECTION = 48


def _prepared(ufunc: Any, a: Any, dtype: Any = None) -> Any:
    """In the type that NumPy folds in."""
    if ufunc not in _FOLDS or (a.dtype.kind == "c" and ufunc not in (np.add, np.logical_or)):
        raise Untraceable(f"it folds {a.dtype} values with np.{ufunc.__name__}")
    dtype = ufunc.reduce(np.ones(1, a.dtype), dtype=unwrap(dtype)).dtype
    dtype = np.dtype(np.int64) if dtype == np.uint64 else dtype
    return a if dtype == a.dtype else converted(a, dtype)


def _fold_of(ufunc: Any, dtype: np.dtype) -> Op:
    fold = _FOLDS[ufunc]
    return {Op.MAX: Op.OR, Op.MIN: Op.AND}.get(fold, fold) if dtype == BOOL else fold


def neutral(ufunc: Any, dtype: np.dtype) -> Any:
    if ufunc.identity is not None:
        return dtype.type(ufunc.identity)
    if dtype.kind in "iu":
        return dtype.type(np.iinfo(dtype).min if ufunc is np.maximum else np.iinfo(dtype).max)
    return dtype.type(
        ufunc is np.minimum if dtype == BOOL else -np.inf if ufunc is np.maximum else np.inf
    )


def _axes(a: Any, axis: Any) -> tuple[int, ...]:
    if axis is None:
        return tuple(range(a.ndim))
    return flow().on_constants(normalize_axis_tuple, unwrap(axis), a.ndim)  # type: ignore[no-any-return]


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
        return HANDLERS["math.prod"](a)
    a = _prepared(ufunc, a, dtype)
    axes = _axes(a, axis)
    if type(a) is Selection:
        if 0 not in axes:
            return a.with_rows(reduce(ufunc, a.rows, axes, keepdims=keepdims))
        if ufunc.identity is None and initial is None:
            flow().raise_where(truth(a.length() == 0), ValueError)
        if a.count is not None and a.ndim == 1 and len(a.rows) > _LONG_SELECTION and not keepdims:
            found = _fold_front(ufunc, a)
            return found if initial is None else apply(ufunc, found, a.dtype.type(initial))
        a = where(a.kept(), a.rows, neutral(ufunc, a.dtype))
    if not a.size:
        given = {"initial": initial} if initial is not None else {}
        return frontend.constants.call(
            ufunc.reduce, (np.empty(a.shape, a.dtype), axes), {"keepdims": keepdims, **given}
        )
    source = a.formula()
    for each in sorted(axes, reverse=True):
        source = arrays.reduced(_fold_of(ufunc, a.dtype), source, each)
    value = result(source, [a])
    value = value if initial is None else apply(ufunc, value, converted(initial, a.dtype))
    kept = [1 if k in axes else extent for k, extent in enumerate(a.shape)]
    return as_array(value).reshape(kept) if keepdims else value


def _fold_front(ufunc: Any, a: Selection) -> Any:
    """In a loop that ends with the longest lane's items, and not with the whole array."""
    current, source = flow(), a.rows.formula()
    loop = graph().loop(True, current.loop_depth + 1, source.size)
    slots, index = Slots(loop, False), g.counter(loop)
    total = slots.carry(Leaf(a.dtype), elements.constant(neutral(ufunc, a.dtype), a.dtype))
    pairs = elements.parts(total.inside), elements.parts(source.at((index,)))
    step = elements.joined(list(map(g.FOLDS[_fold_of(ufunc, a.dtype)], *pairs)))
    total.follow(elements.fitted(step, a.dtype))
    slots.close(g.lt(0, a.count), g.lt(g.add(index, 1), a.count))
    return scalar(total.after(), a.dtype.type)


def accumulate(ufunc: Any, a: Any, axis: int | None = None) -> Any:
    a = _prepared(ufunc, ravel(a) if axis is None else numeric(a))
    axis = flow().on_constants(normalize_axis_index, axis or 0, a.ndim)
    if type(a) is Selection:
        rows = a.rows if axis or a.count else where(a.kept(), a.rows, neutral(ufunc, a.dtype))
        return a.with_rows(accumulate(ufunc, rows, axis))
    if not a.size or (a.dtype.itemsize < 8 and a.dtype != BOOL):
        return frontend.constants.call(ufunc.accumulate, (a, axis), {})
    if a.ndim == 1 and len(a) <= arrays.SMALL:
        totals = [a[0]]
        for item in a[1:]:
            totals.append(apply(ufunc, totals[-1], item))
        return as_array(totals)
    return result(arrays.accumulated(_fold_of(ufunc, a.dtype), a.formula(), axis), [a])


for _names, _ufunc in {
    "sum": np.add,
    "prod": np.multiply,
    "max amax": np.maximum,
    "min amin": np.minimum,
    "any": np.logical_or,
    "all": np.logical_and,
}.items():
    handles(f"numpy {_names}")(functools.partial(reduce, _ufunc))
handles("numpy cumsum")(functools.partial(accumulate, np.add))
handles("numpy cumprod")(functools.partial(accumulate, np.multiply))
total = HANDLERS["numpy.sum"]


def ufunc_reduce(ufunc: Any, array: Any, axis: Any = 0) -> Any:
    if is_constant(array):
        return frontend.constants.call(ufunc.reduce, (array, axis), {})
    if ufunc not in _FOLDS and axis == 0:
        return functools.reduce(functools.partial(apply, ufunc), as_array(array))
    return reduce(ufunc, array, axis)


def ufunc_accumulate(ufunc: Any, array: Any, axis: int = 0) -> Any:
    if is_constant(array):
        return frontend.constants.call(ufunc.accumulate, (array, axis), {})
    return accumulate(ufunc, array, axis)


def ufunc_outer(ufunc: Any, a: Any, b: Any) -> Any:
    return apply(ufunc, as_array(a)[(..., *[None] * as_array(b).ndim)], as_array(b))


def ufunc_at(ufunc: Any, a: Any, indices: Any, b: Any) -> None:
    keys = [as_array(each) for each in (indices if type(indices) is tuple else (indices,))]
    if len(keys) != a.ndim or any(
        each.dtype == BOOL or each.shape != keys[0].shape for each in keys
    ):
        raise Untraceable(f"it uses np.{ufunc.__name__}.at with slices or masks")
    terms = as_array(b).rearrange(lambda p: np.broadcast_to(p, keys[0].shape))
    _at(functools.partial(apply, ufunc), a, tuple(map(ravel, keys)), ravel(terms))


@interpreted
def _at(function: Any, a: Any, keys: Any, terms: Any) -> None:
    for k in range(len(terms)):
        place = tuple([key[k] for key in keys])
        a[place] = function(a[place], terms[k])


@handles("numpy bincount")
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    x = as_array(x)
    terms = (
        as_array(np.ones(len(x), int)) if weights is None else converted(as_array(weights), FLOAT64)
    )
    if x.is_constant():
        minlength = len(np.bincount(x.real_value(), minlength=minlength))
    elif not minlength:
        raise varies(
            "it uses np.bincount with a length that depends on the point", "Give `minlength`."
        )
    else:
        flow().fault(truth(((x < 0) | (x >= minlength)).any()))
    counts = as_array(np.zeros(minlength, terms.dtype))
    ufunc_at(np.add, counts, HANDLERS["numpy.clip"](x, 0, minlength - 1), terms)
    return counts


def count(a: Any, axis: Any) -> Any:
    """How many numbers go into each result."""
    return math.prod(a.shape[k] for k in _axes(a, axis))


def _floats(a: Any) -> Any:
    a = numeric(a)
    return a if a.dtype.kind in "fc" else converted(a, FLOAT64)


@handles("numpy count_nonzero")
def _count_nonzero(a: Any, axis: Any = None) -> Any:
    return total(converted(numeric(a), BOOL), axis)


@handles("numpy mean")
def mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = _floats(a)
    return apply(np.divide, total(a, axis, keepdims=keepdims), count(a, axis))


@handles("numpy average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return mean(a, axis)
    a, weights = _floats(a), _floats(weights)
    if weights.ndim == 1 < a.ndim:
        weights = weights[(slice(None), *[None] * (a.ndim - 1 - axis % a.ndim))]
        scale = total(weights)
    elif weights.ndim != a.ndim or (
        type(a) is type(weights) is not Selection and a.shape != weights.shape
    ):
        raise Untraceable("it uses np.average with weights of another shape")
    else:
        scale = total(weights, axis)
    flow().raise_where(truth(as_array(scale == 0).any()), ZeroDivisionError)
    return total(a * weights, axis) / scale


def _squares(a: Any) -> Any:
    return a.real**2 + a.imag**2 if a.dtype.kind == "c" else a * a


@handles("numpy var")
def var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    a = _floats(a)
    spread = total(_squares(a - mean(a, axis, keepdims=axis is not None)), axis, keepdims=keepdims)
    return apply(np.divide, spread, HANDLERS["builtins.max"](count(a, axis) - ddof, 0))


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
    a = _floats(a)
    return nansum(a, axis, keepdims=keepdims) / converted(count_numbers(a, axis, keepdims), a.dtype)


@handles("numpy nanvar")
def nanvar(a: Any, axis: Any = None, *, ddof: int = 0) -> Any:
    a = _floats(a)
    gaps = where(a != a, 0.0, a - nanmean(a, axis, keepdims=axis is not None))
    room = count_numbers(a, axis) - ddof
    return where(room > 0, total(_squares(gaps), axis) / room, np.nan)


@handles("numpy nanstd")
def nanstd(a: Any, axis: Any = None, *, ddof: int = 0) -> Any:
    return apply(np.sqrt, nanvar(a, axis, ddof=ddof))


def nan_extreme(ufunc: Any, a: Any, axis: Any = None, *, initial: Any = None) -> Any:
    a = numeric(a)
    found = reduce(ufunc, _without_nan(a, neutral(ufunc, a.dtype)), axis, initial=initial)
    return (
        where(reduce(np.logical_or, a == a, axis), found, np.nan) if a.dtype.kind == "f" else found
    )


handles("numpy nanmax")(functools.partial(nan_extreme, np.maximum))
handles("numpy nanmin")(functools.partial(nan_extreme, np.minimum))


def _place_of(ufunc: Any, a: Any, axis: int | None = None) -> Any:
    """The first extreme, or the first NaN."""
    a = ravel(a) if axis is None else numeric(a)
    if type(a) is Selection:
        a = a.packed()
        flow().raise_where(g.eq(a.count, 0), ValueError)
        a = where(a.kept(), a.rows, neutral(ufunc, a.dtype))
        if a.ndim > 1:
            raise varies("it looks for an extreme in a table whose length depends on the point")
    axis = flow().on_constants(normalize_axis_index, axis or 0, a.ndim)
    if a.formula().cost > 2 and not graph().apart:
        a = new_array(a.formula().stored)
    found = (a == reduce(ufunc, a, axis, keepdims=True)) | (a != a)
    places = np.arange(a.shape[axis]).reshape(-1, *[1] * (a.ndim - 1 - axis))
    return reduce(
        np.minimum, where(found, new_array(arrays.indices(places)), a.shape[axis] - 1), axis
    )


handles("numpy argmax")(functools.partial(_place_of, np.maximum))
handles("numpy argmin")(functools.partial(_place_of, np.minimum))


@handles("numpy.linalg norm", "scipy.linalg norm")
def norm(x: Any, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> Any:
    x = _floats(x)
    if ord == "fro" and x.ndim == 2 and axis is None:
        ord = None
    if ord is not None and (isinstance(axis, tuple) or (axis is None and x.ndim != 1) or ord == 0):
        raise Untraceable("it takes a matrix norm other than the default, or the 0-norm")
    if ord in (math.inf, -math.inf):
        return reduce(np.maximum if ord > 0 else np.minimum, abs(x), axis, keepdims=keepdims)
    if ord in (None, 2):
        return apply(np.sqrt, total(_squares(x), axis, keepdims=keepdims))
    return total(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


@handles("numpy cov")
def _cov(m: Any, y: Any = None, rowvar: bool = True, *, ddof: int = 1) -> Any:
    rows = [as_array(each) for each in (m, y) if each is not None]
    table = _floats(HANDLERS["numpy.vstack"]([each if rowvar else each.T for each in rows]))
    gaps = table - mean(table, 1, keepdims=True)
    return (gaps @ gaps.T / (table.shape[1] - ddof)).squeeze()


@handles("numpy corrcoef")
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    table = _cov(x, y, rowvar)
    spread = apply(np.sqrt, table.diagonal())
    return (table / spread[:, None] / spread).clip(-1, 1)


def _statistic(function: Any, least: int, data: Any, /, **options: Any) -> Any:
    values = frontend.library.sequences.to_list(data).values()
    flow().fault(truth(values.length() < least))
    found = function(values, **options)
    return scalar(frontend.values.element_of(found, FLOAT64), float)


for _name, _function, _options in (
    ("mean fmean", mean, {}),
    ("pstdev", std, {}),
    ("stdev", std, {"ddof": 1}),
    ("pvariance", var, {}),
    ("variance", var, {"ddof": 1}),
):
    handles(f"statistics {_name}")(
        functools.partial(_statistic, _function, 1 + len(_options), **_options)
    )
