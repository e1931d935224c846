"""Numerical functions of arrays: limits, rounding, closeness, differences and integrals."""

from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import reductions
from fastpso.frontend.library.array_functions import (
    broadcast,
    concatenate,
    in_any_layout,
    numeric,
    operand,
    pad,
    ravel,
)
from fastpso.frontend.library.checks import finite, leave_to_python, require_wide
from fastpso.frontend.library.products import matmul, tensordot
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import Array, as_array, mirror
from fastpso.frontend.values.base import is_number, types_of
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.graph.arrays.elements import BOOL, FLOAT64

_LARGEST_MATRIX = 2**20


@handles("numpy clip")
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    if is_number(a) and len(types_of(a)) == 1:  # NumPy converts it, so its type is not weak
        a = as_array(a).first()
    if low is None and high is None:
        return apply(np.positive, a)
    a = a if low is None else apply(np.maximum, a, low)
    return a if high is None else apply(np.minimum, a, high)


@handles("numpy round around")
def rounded(a: Any, decimals: int = 0) -> Any:
    a = operand(a)
    dtype = numeric(a).dtype
    if dtype.kind in "iu" and decimals >= 0:
        # Before version 2.4, NumPy returns an integer array without copying it.
        return mirror(a.formula(), [a]) if type(a) is Array and a.ndim else apply(np.positive, a)
    if dtype.kind != "f":
        raise Untraceable(f"it rounds {dtype} values to {decimals} decimals")
    scale = 10.0 ** abs(decimals)
    if decimals < 0:
        return apply(np.rint, a / scale) * scale
    return apply(np.rint, a * scale) / scale


@handles("numpy fix")
def _fix(x: Any) -> Any:
    return apply(np.trunc, x)


@handles("numpy nan_to_num")
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x = numeric(x)
    if x.dtype.kind == "c":
        raise Untraceable("it uses np.nan_to_num on complex values")
    if x.dtype.kind != "f":
        return where(True, x, x)
    largest = np.finfo(x.dtype).max
    found = where(x != x, converted(nan, x.dtype), x)
    found = where(x == np.inf, largest if posinf is None else converted(posinf, x.dtype), found)
    return where(x == -np.inf, -largest if neginf is None else converted(neginf, x.dtype), found)


@handles("numpy isclose")
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = operand(a), operand(b) * 1.0
    is_near = abs(apply(np.subtract, a, b)) <= atol + rtol * abs(b)
    return (is_near & apply(np.isfinite, b)) | apply(np.equal, a, b)


@handles("numpy allclose")
def _allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    return numeric(_isclose(a, b, rtol, atol)).all().item()


@handles("numpy array_equal")
def _array_equal(a1: Any, a2: Any) -> Any:
    a, b = as_array(a1), as_array(a2)
    return a.shape == b.shape and as_array(a == b).all().item()


@handles("numpy isin")
def _isin(element: Any, test_elements: Any) -> Any:
    matches = as_array(element)[..., None] == as_array(ravel(test_elements))
    return as_array(matches.any(-1))


@handles("numpy sinc")
def _sinc(x: Any) -> Any:
    x = operand(x)
    angle = np.pi * where(x == 0, 1e-20, x)
    return apply(np.sin, angle) / angle


def _neighbours(a: Any, axis: int) -> tuple[Any, Any]:
    """All but the first along the axis, and all but the last."""
    before = [slice(None)] * flow().on_constants(normalize_axis_index, axis, a.ndim)
    return a[(*before, slice(1, None))], a[(*before, slice(-1))]


@handles("numpy diff")
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if n <= 0:
        return a if n == 0 else flow().throw(ValueError, "the order must not be negative")
    a = numeric(a)
    if prepend is not None or append is not None:
        shape = list(a.shape)
        shape[axis] = 1
        parts = [numeric(each) for each in (prepend, a, append) if each is not None]
        a = concatenate([each if each.ndim else broadcast(each, shape) for each in parts], axis)
    for _ in range(n):
        later, earlier = _neighbours(a, axis)
        a = later != earlier if a.dtype == BOOL else later - earlier
    return a


def _areas(y: Any, x: Any, dx: Any, axis: int) -> Any:
    y = numeric(y)
    if x is not None and (x := numeric(x)).ndim > 1:
        dx = diff(x, axis=axis)
    elif x is not None:
        dx = diff(x)[(slice(None), *[None] * (y.ndim - 1 - axis % y.ndim))]
    later, earlier = _neighbours(y, axis)
    return dx * (later + earlier) / 2.0


@handles("numpy trapezoid trapz", "scipy.integrate trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    return reductions.total(_areas(y, x, dx, axis), axis)


@handles("scipy.integrate cumulative_trapezoid")
def _cumulative_trapezoid(
    y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None
) -> Any:
    leave_to_python(numeric(y).shape[axis] == 0)
    totals = reductions.accumulate(np.add, _areas(y, x, dx, axis), axis)
    if initial is None:
        return totals
    leave_to_python(initial != 0)
    return pad(totals, tuple((int(k == axis % totals.ndim), 0) for k in range(totals.ndim)))


@handles("numpy gradient")
def _gradient(f: Any, *spacing: Any, axis: int | None = None) -> Any:
    require_wide("np.gradient", f, *spacing, kinds="if")
    f = converted(as_array(f), FLOAT64)
    if axis is None and f.ndim > 1:
        steps = spacing * f.ndim if len(spacing) == 1 else spacing
        return tuple(_gradient(f, *steps[k : k + 1], axis=k) for k in range(f.ndim))
    f, (step,) = f.swapaxes(axis or 0, -1), spacing or (1.0,)
    if is_number(step):
        first, middle, last = step, (f[..., 2:] - f[..., :-2]) / (2.0 * step), step
    else:
        gaps = diff(converted(as_array(step), FLOAT64))
        leave_to_python(gaps == 0)
        before, after, first, last = gaps[:-1], gaps[1:], gaps[0], gaps[-1]
        middle = -after / (before * (before + after)) * f[..., :-2]
        middle = middle + (after - before) / (before * after) * f[..., 1:-1]
        # With equal gaps NumPy skips the central term, so values that are not finite differ.
        middle = finite(middle + before / (after * (before + after)) * f[..., 2:])
    ends = (f[..., 1:2] - f[..., :1]) / first, (f[..., -1:] - f[..., -2:-1]) / last
    return in_any_layout(concatenate([ends[0], middle, ends[1]], -1).swapaxes(axis or 0, -1))


@handles("numpy unwrap")
def _unwrap(p: Any) -> Any:
    p = as_array(p)
    steps = diff(p)
    wrapped = (steps + np.pi) % (2 * np.pi) - np.pi
    wrapped = where((wrapped == -np.pi) & (steps > 0), np.pi, wrapped)
    turns = reductions.accumulate(np.add, where(abs(steps) < np.pi, 0.0, wrapped - steps), -1)
    return concatenate([p[..., :1], p[..., 1:] + turns], -1)


def linearly(function: Any, y: Any) -> Any:
    """Apply a linear function of a vector as a matrix, found by calling it on unit vectors."""
    y = as_array(y)
    if y.ndim != 1 or len(y) ** 2 > _LARGEST_MATRIX:
        raise Untraceable("it applies a linear filter or fit to a table, or to over 1,024 numbers")
    finite(y)
    columns = flow().on_constants(lambda: np.array([function(unit) for unit in np.eye(len(y))]))
    return matmul(y, columns) if columns.ndim <= 2 else tensordot(y, columns, 1)


@handles("scipy.optimize rosen")
def _rosenbrock(x: Any) -> Any:
    x = reductions.floats(as_array(x))
    return reductions.total(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2, 0)
