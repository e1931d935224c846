"""NumPy's functions that make arrays: filled ones, ranges, grids and triangles."""

import functools
import operator
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library.array_functions import (
    asarray,
    broadcast,
    copy,
    dtype_of,
    numeric,
    operand,
    ravel,
    rearranged,
)
from fastpso.frontend.library.checks import require_wide
from fastpso.frontend.library.registry import handles
from fastpso.frontend.library.sequences import to_list
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, elementwise, iteration, numbers, selections
from fastpso.frontend.values.arrays import Array, as_array, join
from fastpso.frontend.values.base import is_constant, is_number
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import BOOL

_LONGEST_VARYING = 2**16


@handles("numpy full")
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    shape = (shape,) if is_number(shape) else tuple(shape)
    if shape and not is_constant(shape[0]):
        count = numbers.to_index(shape[0])
        if count.high <= _LONGEST_VARYING:
            flow().raise_where(g.lt(count, 0), ValueError)
            longest = _full((count.high, *shape[1:]), fill_value, dtype)
            return selections.first_rows(longest, count)
    return copy(broadcast(asarray(fill_value, dtype), tuple(map(operator.index, shape))), "C")


@handles("numpy zeros empty")
def _zeros(shape: Any, dtype: Any = None) -> Any:
    return _full(shape, 0.0, dtype)


@handles("numpy ones")
def _ones(shape: Any, dtype: Any = None) -> Any:
    return _full(shape, 1.0, dtype)


@handles("numpy fromiter")
def _fromiter(iter: Any, dtype: Any, count: int = -1) -> Any:
    found = asarray(to_list(iter), dtype)
    if found.ndim != 1 or operator.index(count) not in (-1, len(found)):
        raise Untraceable("it calls `numpy.fromiter` with items that are not `count` numbers")
    return found


@handles("numpy full_like")
def full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    a = numeric(a)
    if type(a) is Selection:
        if numeric(fill_value).ndim:
            raise varies("it fills an array whose length depends on the point with several values")
        return a.with_rows(full_like(a.rows, fill_value, dtype))
    filled = _full(a.shape, fill_value, dtype_of(a) if dtype is None else dtype)
    filled.memory.ordered = a.in_row_order
    return filled


@handles("numpy zeros_like empty_like")
def zeros_like(a: Any, dtype: Any = None) -> Any:
    return full_like(a, 0, dtype)


@handles("numpy ones_like")
def _ones_like(a: Any, dtype: Any = None) -> Any:
    return full_like(a, 1, dtype)


@handles("numpy linspace")
def _linspace(
    start: Any, stop: Any, num: Any = 50, endpoint: bool = True, retstep: bool = False
) -> Any:
    require_wide("np.linspace", start, stop, kinds="bifc")
    start, stop = operand(start) * 1.0, operand(stop) * 1.0
    count, span = operator.index(num), elementwise.apply(np.subtract, stop, start)
    intervals = count - bool(endpoint)
    step = span / max(intervals, 1)
    places = np.arange(count).reshape(count, *[1] * as_array(span).ndim)
    points = as_array(places * 1.0) * step + start
    if endpoint and count > 1:
        points = elementwise.where(places == count - 1, stop, points)
    return (points, step if intervals > 0 else np.nan) if retstep else points


@handles("numpy logspace")
def _logspace(start: Any, stop: Any, num: Any = 50, endpoint: bool = True, base: Any = 10.0) -> Any:
    if not is_number(base):
        raise varies("it uses np.logspace with several bases")
    return elementwise.apply(np.power, base, _linspace(start, stop, num, endpoint))


@handles("numpy arange")
def _arange(*ends: Any) -> Any:
    if not all(as_array(each).dtype.kind == "i" for each in ends):
        raise varies(
            "it makes an `arange` whose length depends on the point",
            "Use `np.linspace`, which has a fixed number of points.",
        )
    start, step = (0, 1) if len(ends) == 1 else (ends[0], (*ends, 1)[2])
    flow().raise_where(g.eq(numbers.to_index(step), 0), ZeroDivisionError)
    count = iteration.make_range(*ends).iterated().count
    if count.high > _LONGEST_VARYING:
        raise varies("it makes an `arange` whose length has no known limit")
    return selections.first_rows(start + as_array(np.arange(count.high)) * step, count)


@handles("numpy ix_")
def _open_mesh(*axes: Any) -> Any:
    given = [as_array(each) for each in axes]
    if any(each.dtype == BOOL or each.ndim != 1 for each in given):
        raise varies("it uses np.ix_ with masks that depend on the point")
    last = len(given) - 1
    return tuple(each.reshape(*[1] * k, -1, *[1] * (last - k)) for k, each in enumerate(given))


@handles("numpy meshgrid")
def _meshgrid(*axes: Any, indexing: Any = "xy") -> Any:
    vectors = [ravel(each) for each in axes]
    grids = np.meshgrid(*(np.arange(len(each)) for each in vectors), indexing=indexing)
    return tuple(copy(each[grid], "C") for each, grid in zip(vectors, grids, strict=True))


def among_zeros(function: Any, a: Any, /, k: int = 0) -> Any:
    """Call a function, such as `np.tril`, that places elements of `a` in an array of zeros."""
    # `join` runs the function on indices, so the zeros it fills in pick element 0: False.
    return join(lambda parts: function(parts[1], k), [False, a])


for _function in (np.tril, np.triu, np.diagflat):
    handles(f"numpy {_function.__name__}")(functools.partial(among_zeros, _function))


@handles("numpy diag")
def _diag(v: Any, k: int = 0) -> Any:
    v = as_array(v)
    return rearranged(np.diagonal, v, k) if v.ndim == 2 else among_zeros(np.diag, v, k)


@handles("numpy diag_indices_from")
def _diag_indices_from(arr: Array) -> Any:
    return constants.call(lambda: np.diag_indices_from(np.empty(arr.shape, bool)), (), {})


@handles("numpy fill_diagonal")
def _fill_diagonal(a: Array, val: Any) -> None:
    steps = np.arange(min(a.shape))
    a[(steps,) * a.ndim] = val if is_number(val) else rearranged(np.resize, val, len(steps))
