"""The interpolators of `scipy.interpolate`, in one dimension."""

import functools
import pickle
import sys
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import numerical, ordering
from fastpso.frontend.library.checks import anywhere, finite
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import Value, is_constant, unwrap
from fastpso.frontend.values.elementwise import converted, where

_PIECEWISE = "CubicSpline PchipInterpolator Akima1DInterpolator CubicHermiteSpline PPoly"
#: The knots, the coefficients, and what lies outside the knots.
Pieces = tuple[np.ndarray, np.ndarray, Any]


class Piecewise(Value):
    """Polynomials between knots. `coefficients` has a row for each power, from the highest."""

    def __init__(self, knots: Any, coefficients: Any, outside: Any, real: Any = None) -> None:
        self._knots, self._coefficients = as_array(knots), as_array(coefficients)
        #: Outside the knots: "extrapolate", "raise", or the fill values below and above.
        self._outside, self._real = outside, real
        self.is_outside = real is not None

    def __call__(self, x: Any, nu: int = 0) -> Any:
        if self._real is not None and is_constant(x):
            return constants.call(self._real, (x, nu) if nu else (x,), {})
        if nu:
            return self._derivative(nu)(x)
        x, knots = converted(as_array(x), float), self._knots
        piece = ordering.interval_of(knots, x)
        gap, total = x - knots[piece], self._coefficients[0][piece]
        for row in self._coefficients[1:]:
            total = total * gap + row[piece]
        below, above = x < knots[0], x > knots[-1]
        if self._outside == "raise":
            flow().raise_where(anywhere(below | above), ValueError)
        elif self._outside != "extrapolate":
            total = where(below, self._outside[0], where(above, self._outside[1], total))
        return as_array(total)

    def _derivative(self, nu: int = 1) -> "Piecewise":
        if nu < 0:
            raise Untraceable("it integrates an interpolator")
        rows = self._coefficients
        for _ in range(nu):
            powers = np.arange(len(rows) - 1, 0, -1)[:, None]
            rows = rows[:-1] * powers if len(rows) > 1 else rows * 0
        return Piecewise(self._knots, rows, self._outside)

    def attribute(self, name: str) -> Any:
        if name != "derivative":
            raise Untraceable(f"it uses `.{name}` of an interpolator")
        return self._derivative


def _pieces(spline: Any) -> Pieces | None:
    name = type(spline).__name__
    if name in _PIECEWISE.split() and spline.c.ndim == 2 and spline.extrapolate != "periodic":
        found = spline.x, spline.c, "extrapolate" if spline.extrapolate else (np.nan, np.nan)
    elif name == "interp1d" and spline.y.ndim == 1:
        found = _of_interp1d(spline)
    else:
        return None
    if found is None or len(found[0]) < 2 or found[1].dtype != float:
        return None
    # At a repeated knot, or beside a missing value, the value depends on how SciPy searches.
    return found if (np.diff(found[0]) > 0).all() and np.isfinite(found[1]).all() else None


def _of_interp1d(spline: Any) -> Any:
    outside: Any = "raise" if spline.bounds_error else spline.fill_value
    if not isinstance(outside, str):
        outside = tuple(np.broadcast_to(np.ravel(outside), 2).astype(float))
    if spline._kind == "linear":
        with np.errstate(all="ignore"):
            slopes = np.diff(spline.y) / np.diff(spline.x)
        return spline.x, np.array([slopes, spline.y[:-1]]), outside
    if spline._kind != "spline" or spline._spline.k < 1:
        return None
    t, c, k = spline._spline.tck
    pieces = sys.modules["scipy.interpolate"].PPoly.from_spline((t, c.ravel(), k))
    wide = np.diff(pieces.x) > 0
    return np.unique(pieces.x), pieces.c[:, wide], outside


def _through(name: str, x: Any, y: Any, /, *args: Any, **options: Any) -> Piecewise:
    """A spline through constant x and variable y. Its coefficients are linear in y."""
    if not is_constant((x, args, options)):
        raise Untraceable(
            f"it makes a `{name}` whose knots or settings depend on the point",
            advice="If straight lines between the knots will do, use `np.interp`.",
        )
    ends = options.get("bc_type", args[1] if name == "CubicSpline" and len(args) > 1 else "")
    if as_array(y).ndim != 1 or not isinstance(ends, str) or ends == "periodic":
        raise Untraceable(f"it makes a `{name}` of a table, or with periodic or given ends")
    make = getattr(sys.modules["scipy.interpolate"], name)

    def pieces(values: np.ndarray) -> Any:
        return _pieces(make(unwrap(x), values, *unwrap(args), **unwrap(options)))

    if (shape := flow().on_constants(pieces, np.zeros(len(as_array(y))))) is None:
        raise Untraceable(f"it makes a `{name}` of a kind that has no compiled form")
    if name == "interp1d" and len(shape[1]) == 2 and np.array_equal(shape[0], unwrap(x)):
        y = finite(converted(as_array(y), float))
        return Piecewise(shape[0], [(y[1:] - y[:-1]) / np.diff(shape[0]), y[:-1]], shape[2])
    return Piecewise(shape[0], numerical.linearly(lambda unit: pieces(unit)[1], y), shape[2])


handles("scipy.interpolate CubicSpline")(functools.partial(_through, "CubicSpline"))
handles("scipy.interpolate interp1d")(functools.partial(_through, "interp1d"))


def adapted(reader: Any, value: Any) -> Any:
    pieces = _pieces(value)
    return pieces and Piecewise(*pieces, value)


def summary(value: Any) -> Any:
    pieces = _pieces(value)
    return pieces and pickle.dumps(pieces)
