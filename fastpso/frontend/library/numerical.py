"""Rounding, differences, integrals, polynomials and filters."""

import functools
import sys
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from fastpso.frontend.arrays import as_array, join
from fastpso.frontend.elementwise import apply, converted, where
from fastpso.frontend.flow import flow
from fastpso.frontend.functions import interpreted
from fastpso.frontend.library import reductions
from fastpso.frontend.library.array_functions import full_like, numeric, pad
from fastpso.frontend.library.products import matmul, tensordot
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.refusal import Untraceable
from fastpso.frontend.values import is_constant, is_number, truth, unwrap
from fastpso.graph.elements import FLOAT64

_LARGEST_MATRIX = 2**20


def operand(value: Any) -> Any:
    return value if is_number(value) else numeric(value)


@handles("numpy clip")
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for ufunc, limit in zip((np.maximum, np.minimum) * 2, (a_min, a_max, min, max), strict=True):
        a = a if limit is None else apply(ufunc, a, limit)
    return a


@handles("numpy round around")
def rounded(a: Any, decimals: int = 0) -> Any:
    a = operand(a)
    if a.dtype.kind != "f" and decimals >= 0:
        return apply(np.positive, a)
    if a.dtype.kind != "f":
        raise Untraceable("it rounds integers to tens or more")
    scale = 10.0 ** abs(decimals)
    return apply(np.rint, a * scale) / scale if decimals >= 0 else apply(np.rint, a / scale) * scale


handles("numpy fix")(functools.partial(apply, np.trunc))


@handles("numpy nan_to_num")
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x = operand(x)
    if x.dtype.kind != "f":
        raise Untraceable(f"it uses np.nan_to_num on {x.dtype} values")
    largest = float(np.finfo(x.dtype).max)
    x = where(x == np.inf, largest if posinf is None else posinf, where(x != x, nan, x))
    return where(x == -np.inf, -largest if neginf is None else neginf, x)


@handles("numpy isclose")
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    gap = abs(apply(np.subtract, a, b))
    return ((gap <= atol + rtol * apply(np.absolute, b)) & apply(np.isfinite, b)) | apply(
        np.equal, a, b
    )


@handles("numpy allclose")
def _allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    return HANDLERS["builtins.bool"](numeric(_isclose(a, b, rtol, atol)).all())


@handles("numpy array_equal")
def _array_equal(a1: Any, a2: Any) -> Any:
    a, b = as_array(a1), as_array(a2)
    return a.shape == b.shape and HANDLERS["builtins.bool"](as_array(a == b).all())


handles("numpy isin")(
    lambda element, test_elements: (
        as_array(element)[..., None] == as_array(test_elements).ravel()
    ).any(-1)
)


@handles("numpy sinc")
def _sinc(x: Any) -> Any:
    angle = np.pi * where(operand(x) == 0, 1e-20, x)
    return apply(np.sin, angle) / angle


def _cut(a: Any, axis: int, part: slice) -> Any:
    return a[(*[slice(None)] * flow().on_constants(normalize_axis_index, axis, a.ndim), part)]


@handles("numpy diff")
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = numeric(a)
    if prepend is not None or append is not None:
        shape = list(a.shape)
        shape[axis] = 1
        parts = [as_array(each) for each in (prepend, a, append) if each is not None]
        parts = [e if e.shape else e.rearrange(lambda p: np.broadcast_to(p, shape)) for e in parts]
        a = join(lambda each: np.concatenate(each, axis), parts)
    for _ in range(n):
        later, earlier = _cut(a, axis, slice(1, None)), _cut(a, axis, slice(-1))
        a = later != earlier if a.dtype == bool else later - earlier
    return a


def _areas(y: Any, x: Any, dx: Any, axis: int) -> Any:
    y = numeric(y)
    if x is not None:
        x = numeric(x)
        dx = (
            diff(x, axis=axis)
            if x.ndim > 1
            else diff(x)[(slice(None), *[None] * (y.ndim - 1 - axis % y.ndim))]
        )
    return dx * (_cut(y, axis, slice(1, None)) + _cut(y, axis, slice(-1))) / 2.0


@handles("numpy trapezoid trapz", "scipy.integrate trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    return reductions.total(_areas(y, x, dx, axis), axis)


@handles("scipy.integrate cumulative_trapezoid")
def _cumulative_trapezoid(
    y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None
) -> Any:
    totals = reductions.accumulate(np.add, _areas(y, x, dx, axis), axis)
    if initial is None:
        return totals
    flow().fault(truth(initial != 0))
    return pad(totals, tuple((int(k == axis % totals.ndim), 0) for k in range(totals.ndim)))


@handles("numpy gradient")
def _gradient(f: Any, *spacing: Any, axis: int | None = None) -> Any:
    f = converted(as_array(f), FLOAT64)
    if axis is None and f.ndim > 1:
        steps = spacing * f.ndim if len(spacing) == 1 else spacing
        return tuple(_gradient(f, *steps[k : k + 1], axis=k) for k in range(f.ndim))
    f, (step,) = f.swapaxes(axis or 0, -1), spacing or (1.0,)
    if is_number(step):
        first, middle, last = step, (f[..., 2:] - f[..., :-2]) / (2.0 * step), step
    else:
        gaps = diff(converted(as_array(step), FLOAT64))
        before, after, first, last = gaps[:-1], gaps[1:], gaps[0], gaps[-1]
        middle = -after / (before * (before + after)) * f[..., :-2]
        middle = middle + (after - before) / (before * after) * f[..., 1:-1]
        middle = middle + before / (after * (before + after)) * f[..., 2:]
    ends = (f[..., 1:2] - f[..., :1]) / first, (f[..., -1:] - f[..., -2:-1]) / last
    return join(lambda each: np.concatenate(each, -1), [ends[0], middle, ends[1]]).swapaxes(
        axis or 0, -1
    )


@handles("numpy unwrap")
def _unwrap(p: Any) -> Any:
    p = as_array(p)
    steps = diff(p)
    wrapped = (steps + np.pi) % (2 * np.pi) - np.pi
    wrapped = where((wrapped == -np.pi) & (steps > 0), np.pi, wrapped)
    turns = reductions.accumulate(np.add, where(abs(steps) < np.pi, 0.0, wrapped - steps), -1)
    return join(lambda each: np.concatenate(each, -1), [p[..., :1], p[..., 1:] + turns])


@handles("numpy polyval")
def polyval(p: Any, x: Any) -> Any:
    x = x if is_number(x) or hasattr(type(x), "unlabelled") else numeric(x)
    total = (
        full_like(x, 0, numeric(x).dtype) if not is_number(x) else converted(0, as_array(x).dtype)
    )
    for coefficient in as_array(p):
        total = total * x + coefficient
    return total


handles("numpy.polynomial.polynomial polyval")(lambda x, c: polyval(as_array(c)[::-1], x))


@handles("numpy polyder")
def _polyder(p: Any, m: int = 1) -> Any:
    p = as_array(p)
    return p if not m else _polyder(p[:-1] * np.arange(len(p) - 1, 0, -1), m - 1)


@handles("numpy polyadd")
def _polyadd(a1: Any, a2: Any) -> Any:
    a, b = as_array(a1).ravel(), as_array(a2).ravel()
    return pad(a, (max(len(b) - len(a), 0), 0)) + pad(b, (max(len(a) - len(b), 0), 0))


handles("numpy vander")(
    lambda x, N=None, increasing=False: (
        as_array(  # noqa: N803
            [
                as_array(x) ** k
                for k in range(len(x) if N is None else N)[:: 1 if increasing else -1]
            ]
        ).T
    )
)


def linearly(function: Any, y: Any) -> Any:
    """For a function of constants that is linear in a vector: from what it makes of unit vectors."""
    y = as_array(y)
    if y.ndim != 1 or len(y) ** 2 > _LARGEST_MATRIX:
        raise Untraceable("it applies a linear filter or fit to a table, or to over 1,024 numbers")
    flow().fault(truth((~apply(np.isfinite, y)).any()))
    columns = flow().on_constants(lambda: np.array([function(unit) for unit in np.eye(len(y))]))
    return matmul(y, columns) if columns.ndim <= 2 else tensordot(y, columns, 1)


def _linear_in(place: int, key: str, /, *args: Any, **options: Any) -> Any:
    space, _, name = key.rpartition(".")
    others = (*args[:place], None, *args[place + 1 :])
    if len(args) <= place or not is_constant((others, options)):
        raise Untraceable(f"it calls `{key}` with settings that depend on the point")
    if options.get("full") or options.get("cov") or options.get("mode") == "constant":
        raise Untraceable(f"it calls `{key}` in a way that has no compiled form")
    given, function = unwrap(others), getattr(sys.modules[space], name)
    return linearly(
        lambda y: function(*given[:place], y, *given[place + 1 :], **unwrap(options)), args[place]
    )


for _key, _place in {
    "numpy.polyfit": 1,
    "scipy.integrate.simpson": 0,
    "scipy.signal.savgol_filter": 0,
    "scipy.signal.detrend": 0,
    "scipy.signal.filtfilt": 2,
    "scipy.ndimage.gaussian_filter1d": 0,
    "scipy.ndimage.uniform_filter1d": 0,
}.items():
    HANDLERS[_key] = functools.partial(_linear_in, _place, _key)


@handles("scipy.signal lfilter")
def _lfilter(b: Any, a: Any, x: Any) -> Any:
    b, a, x = (converted(as_array(each), FLOAT64) for each in (b, a, x))
    b, a = b.ravel(), a.ravel()
    if x.ndim != 1:
        raise Untraceable("it filters an array of several axes")
    flow().fault(truth(a[0] == 0))
    size = max(len(a), len(b), 2)
    return _filtered(*(pad(each / a[0], (0, size - len(each))) for each in (b, a)), x)


@interpreted
def _filtered(b: Any, a: Any, x: Any) -> Any:
    """The transposed direct form II."""
    state, y = np.zeros(len(a) - 1), np.zeros(len(x))
    for k, sample in enumerate(x):
        y[k] = output = state[0] + b[0] * sample
        state = np.append(state[1:], 0.0) + b[1:] * sample - a[1:] * output
    return y


@handles("scipy.optimize rosen")
def _rosenbrock(x: Any) -> Any:
    x = as_array(x)
    return reductions.total(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2, 0)


def _distances(gaps: Any, metric: str) -> Any:
    if metric == "sqeuclidean":
        return reductions.total(gaps * gaps, -1)
    orders = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}
    if metric not in orders:
        raise Untraceable(f"it measures distances by the metric {metric!r}")
    return reductions.norm(gaps, orders[metric], -1)


@handles("scipy.spatial.distance cdist")
def _cdist(first: Any, second: Any, /, metric: str = "euclidean") -> Any:
    return _distances(as_array(first)[:, None, :] * 1.0 - as_array(second), metric)


@handles("scipy.spatial.distance pdist")
def _pdist(points: Any, /, metric: str = "euclidean") -> Any:
    first, second = np.triu_indices(len(points), 1)
    return _distances(as_array(points)[first] * 1.0 - as_array(points)[second], metric)


@handles("scipy.spatial.distance squareform")
def _squareform(distances: Any, /) -> Any:
    from scipy.spatial.distance import squareform

    if as_array(distances).ndim != 1:
        raise Untraceable("it condenses a matrix of distances")
    return join(lambda parts: squareform(parts[1]), [0.0, distances])


handles("scipy.spatial.distance euclidean")(lambda u, v: reductions.norm(as_array(u) - as_array(v)))
