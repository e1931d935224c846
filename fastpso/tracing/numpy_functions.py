"""NumPy's functions, written for traced values.

A signature here lists only the arguments that are supported; any other makes the call untraceable.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from fastpso.tracing import formulas, operations
from fastpso.tracing.refusal import Untraceable
from fastpso.tracing.values import (
    Array,
    as_formula,
    elementwise,
    is_constant,
    is_whole,
    join,
    kept_exact,
    result,
    select,
    unwrap,
    wrap,
)

HANDLERS: dict[str, Callable[..., Any]] = {}
_LONGEST_SORT = 32


def _handles(*names: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(handler: Callable[..., Any]) -> Callable[..., Any]:
        HANDLERS.update(dict.fromkeys(names, handler))
        return handler

    return register


def as_array(value: Any) -> Any:
    return value if isinstance(value, Array) else Array(as_formula(value), whole=is_whole(value))


def _floats(value: Any) -> Any:
    source = as_formula(value)
    return result(formulas.combine(operations.as_float, [source], False))


def converted(value: Any, dtype: Any) -> Any:
    kind = np.dtype(unwrap(dtype))
    if kind == np.float64:
        return _floats(value)
    if kind == np.bool_:
        return elementwise(np.not_equal, value, 0)
    if kind == np.int64:
        return result(as_formula(elementwise(np.trunc, _floats(value))), whole=True)
    raise Untraceable(f"it converts a traced value to {kind}")


@_handles("asarray", "asanyarray", "ascontiguousarray")
def _asarray(a: Any, dtype: Any = None) -> Any:
    if is_constant(a) and not (isinstance(a, Array) and dtype in (None, unwrap(a).dtype)):
        return wrap(np.asarray(unwrap(a), unwrap(dtype)))
    same = dtype is None or is_constant(a) or (np.dtype(unwrap(dtype)) == float and not is_whole(a))
    return as_array(a if same else converted(a, dtype))


@_handles("array", "copy")
def _array(a: Any, dtype: Any = None, *, ndmin: int = 0) -> Any:
    source = _asarray(a, dtype)
    return Array(source.formula(), whole=source.whole)[(None,) * (ndmin - source.ndim) + (...,)]


@_handles("float64")
def _float64(value: Any) -> Any:
    return _floats(value)


def _filled(shape: Any, value: Any, dtype: Any) -> Any:
    if is_constant(value):
        return wrap(np.full(unwrap(shape), unwrap(value), unwrap(dtype)))
    return _array(_asarray(value, dtype).rearrange(lambda a: np.broadcast_to(a, unwrap(shape))))


def dtype_of(value: Any) -> np.dtype:
    if is_constant(value):
        return np.asarray(unwrap(value)).dtype
    return np.dtype(bool if as_formula(value).is_bool else int if is_whole(value) else float)


@_handles("full_like")
def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _filled(as_formula(a).shape, fill_value, dtype_of(a) if dtype is None else dtype)


HANDLERS.update(
    full=lambda shape, fill_value, dtype=None: _filled(shape, fill_value, dtype),
    empty=lambda shape, dtype=float: _filled(shape, 0, dtype),
    zeros_like=lambda a, dtype=None: _full_like(a, 0, dtype),
    empty_like=lambda a, dtype=None: _full_like(a, 0, dtype),
    ones_like=lambda a, dtype=None: _full_like(a, 1, dtype),
    shape=lambda a: as_formula(a).shape,
    ndim=lambda a: len(as_formula(a).shape),
    size=lambda a: as_formula(a).size,
    real=lambda val: val,
    where=lambda condition, x, y: select(condition, x, y),
    append=lambda arr, values, axis=None: join(
        lambda parts: np.append(parts[0], parts[1], axis), [arr, values]
    ),
)


def reduce(ufunc: Any, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    source = as_formula(a)
    shape = source.shape
    axes: Any = range(len(shape)) if axis is None else normalize_axis_tuple(axis, len(shape))
    if ufunc in (np.maximum, np.minimum) and (source.is_bool or source.size == 0):
        raise Untraceable("it takes the extreme of bools or of nothing")
    if not axes and shape:
        raise Untraceable("it reduces over no axis")
    if not axes:
        source, axes = formulas.rearranged(source, np.zeros(1, int)), [0]
    for each in sorted(axes, reverse=True):
        source = formulas.reduced(ufunc, source, each)
    value = result(source, is_whole(a))
    value = kept_exact(value) if ufunc is np.multiply else value
    kept = [1 if k in axes else extent for k, extent in enumerate(shape)]
    return as_array(value).rearrange(lambda a: a.reshape(kept)) if keepdims else value


def accumulate(ufunc: Any, a: Any, axis: int | None = None) -> Any:
    source = as_formula(as_array(a).rearrange(np.ravel) if axis is None else a)
    axis = normalize_axis_index(axis or 0, len(source.shape))
    return result(formulas.accumulated(ufunc, source, axis), is_whole(a))


for _names, _ufunc in {
    "sum": np.add,
    "prod": np.multiply,
    "max amax": np.maximum,
    "min amin": np.minimum,
    "any": np.logical_or,
    "all": np.logical_and,
}.items():
    _handles(*_names.split())(functools.partial(reduce, _ufunc))
_handles("cumsum")(functools.partial(accumulate, np.add))
_handles("cumprod")(functools.partial(accumulate, np.multiply))


@_handles("count_nonzero")
def _count_nonzero(a: Any, axis: Any = None) -> Any:
    return reduce(np.add, elementwise(np.not_equal, a, 0), axis)


@_handles("mean")
def _mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = reduce(np.add, a, axis, keepdims=keepdims)
    return total / np.float64(as_formula(a).size // total.size)


@_handles("average")
def _average(a: Any, *, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a)
    if as_formula(a).shape != as_formula(weights).shape or not is_constant(weights):
        raise Untraceable("it uses np.average with weights of another shape, or traced ones")
    return reduce(np.add, elementwise(np.multiply, a, weights)) / np.sum(unwrap(weights))


@_handles("var")
def _var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    total = reduce(
        np.add, (as_array(a) - _mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims
    )
    return total / np.float64(max(as_formula(a).size // total.size - ddof, 0))


@_handles("std")
def _std(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    return elementwise(np.sqrt, _var(a, axis, ddof=ddof, keepdims=keepdims))


@_handles("ptp")
def _ptp(a: Any, axis: Any = None) -> Any:
    return reduce(np.maximum, a, axis) - reduce(np.minimum, a, axis)


@_handles("linalg.norm")
def _norm(x: Any, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> Any:
    x = _floats(x)
    if ord is not None and (isinstance(axis, tuple) or (axis is None and x.ndim != 1) or ord == 0):
        raise Untraceable("it takes a matrix norm other than the default, or the 0-norm")
    if ord in (math.inf, -math.inf):
        return reduce(np.maximum if ord > 0 else np.minimum, abs(x), axis, keepdims=keepdims)
    power = 2 if ord is None else ord
    return reduce(np.add, (x if power == 2 else abs(x)) ** power, axis, keepdims=keepdims) ** (
        1 / power
    )


@_handles("matmul")
def _matmul(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if not (a.ndim and b.ndim) or a.shape[-1] != b.shape[-min(2, b.ndim)]:
        raise ValueError(f"matmul cannot multiply shapes {a.shape} and {b.shape}")
    if a.formula().is_bool and b.formula().is_bool:
        raise Untraceable("it multiplies matrices of bools")
    if b.ndim == 1:
        return _sum_of_products(a, b, -1)
    if a.ndim == 1:
        return _sum_of_products(a[:, None], b, -2)
    return _sum_of_products(a[..., None], b[..., None, :, :], -2)


def _sum_of_products(a: Array, b: Array, axis: int) -> Any:
    multiply, _ = operations.resolve(np.multiply, all_bool=False)
    products = formulas.combine(multiply, [a.formula(), b.formula()], False)
    return result(formulas.reduced(np.add, products, len(products.shape) + axis), is_whole([a, b]))


@_handles("dot")
def _dot(a: Any, b: Any) -> Any:
    ranks = len(as_formula(a).shape), len(as_formula(b).shape)
    if max(ranks) > 2:
        raise Untraceable("it uses np.dot on more than two dimensions")
    return _matmul(a, b) if min(ranks) else elementwise(np.multiply, a, b)


@_handles("inner")
def _inner(a: Any, b: Any) -> Any:
    return _dot(a, as_array(b).rearrange(np.transpose))


@_handles("vdot")
def _vdot(a: Any, b: Any) -> Any:
    return _matmul(as_array(a).rearrange(np.ravel), as_array(b).rearrange(np.ravel))


@_handles("outer")
def _outer(a: Any, b: Any) -> Any:
    return as_array(a).rearrange(np.ravel)[:, None] * as_array(b).rearrange(np.ravel)


@_handles("trace")
def _trace(a: Any) -> Any:
    return reduce(np.add, as_array(a).rearrange(np.diagonal), -1)


@_handles("diff")
def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    a = as_array(a)
    before = (slice(None),) * normalize_axis_index(axis, a.ndim)
    for _ in range(n):
        a = a[(*before, slice(1, None))] - a[(*before, slice(-1))]
    return a


@_handles("clip")
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for ufunc, limit in zip((np.maximum, np.minimum) * 2, (a_min, a_max, min, max), strict=True):
        a = a if limit is None else elementwise(ufunc, a, limit)
    return a


@_handles("round", "around")
def _round(a: Any, decimals: int = 0) -> Any:
    if decimals == 0:
        return a if is_whole(a) else elementwise(np.rint, a)
    scale = np.float64(10.0 ** abs(decimals))
    if decimals > 0:
        return elementwise(np.rint, _floats(a) * scale) / scale
    return elementwise(np.rint, _floats(a) / scale) * scale


@_handles("polyval")
def _polyval(p: Any, x: Any) -> Any:
    total = _full_like(x, 0)
    for coefficient in as_array(p):
        total = total * as_array(x) + coefficient
    return total


@_handles("trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0) -> Any:
    y = as_array(y)
    return reduce(np.add, (dx if x is None else _diff(x)) * (y[..., 1:] + y[..., :-1]) / 2.0, -1)


@_handles("sort")
def _sort(a: Any) -> Any:
    """By a fixed network of exchanges, which puts NaN last as NumPy does."""
    source = as_formula(a)
    if len(source.shape) != 1 or source.is_bool or not 0 < source.size <= _LONGEST_SORT:
        raise Untraceable(
            f"it sorts something other than a vector of up to {_LONGEST_SORT} numbers"
        )
    cells = [source.cell(k) for k in range(source.size)]
    for sweep in range(len(cells)):
        for k in range(sweep % 2, len(cells) - 1, 2):
            cells[k : k + 2] = (
                operations.apply(f, *cells[k : k + 2]) for f in (np.fmin, np.maximum)
            )
    return Array(formulas.from_cells(cells, source.shape), whole=is_whole(a))


@_handles("median")
def _median(a: Any) -> Any:
    ordered = _sort(_floats(a))
    middle = _mean(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1])
    return select(elementwise(np.isnan, ordered[-1]), np.nan, middle)


@_handles("nansum")
def _nansum(a: Any, axis: Any = None) -> Any:
    return reduce(np.add, select(elementwise(np.isnan, a), 0, a), axis)


def _with_zeros(function: Callable[..., np.ndarray], a: Any, k: int = 0) -> Any:
    if function is np.diag and len(as_formula(a).shape) == 2:
        return as_array(a).rearrange(lambda positions: np.diagonal(positions, k))
    # The zero is element 0 of the join, so the zeros that NumPy fills in pick it.
    return join(lambda parts: function(parts[1], k), [dtype_of(a).type(0), a])


for _function in (np.diag, np.tril, np.triu):
    _handles(_function.__name__)(functools.partial(_with_zeros, _function))


@_handles("sinc")
def _sinc(x: Any) -> Any:
    angle = np.pi * select(elementwise(np.equal, x, 0), 1e-20, x)
    return elementwise(np.sin, angle) / angle
