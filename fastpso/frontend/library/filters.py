"""Convolutions, filters, and other functions that are linear in a vector."""

import functools
import sys
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.array_functions import copy, dtype_of, pad, ravel, rearranged
from fastpso.frontend.library.checks import finite, leave_to_python, require_wide
from fastpso.frontend.library.numerical import linearly
from fastpso.frontend.library.products import matmul
from fastpso.frontend.library.reductions import floats
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import is_constant, unwrap
from fastpso.frontend.values.elementwise import converted
from fastpso.graph.arrays.elements import FLOAT64

#: Each function, and the position of the argument that it is linear in.
_LINEAR = {
    "numpy polyfit": 1,
    "scipy.integrate simpson": 0,
    "scipy.signal savgol_filter": 0,
    "scipy.signal detrend": 0,
    "scipy.signal filtfilt": 2,
    "scipy.ndimage gaussian_filter1d": 0,
    "scipy.ndimage uniform_filter1d": 0,
}


@handles("numpy convolve")
def convolve(a: Any, v: Any, mode: str = "full") -> Any:
    signal, kernel = sorted((ravel(a), ravel(v)), key=len, reverse=True)
    long, short = len(signal), len(kernel)
    start, size = {
        "full": (0, long + short - 1),
        "same": ((short - 1) // 2, long),
        "valid": (short - 1, long - short + 1),
    }[mode]
    if mode != "valid":  # inf times a padding zero is NaN, but NumPy does not pad
        finite(kernel)
    padded = pad(converted(signal, signal.dtype), short - 1)
    windows = rearranged(np.lib.stride_tricks.sliding_window_view, padded, short)
    return matmul(windows[start : start + size], kernel[::-1])


def _reversed_conjugate(a: Any) -> Any:
    return a[::-1].conj() if a.dtype.kind == "c" else a[::-1]


@handles("numpy correlate")
def _correlate(a: Any, v: Any, mode: str = "valid") -> Any:
    a, v = ravel(a), ravel(v)
    if len(v) > len(a):
        return copy(_reversed_conjugate(_correlate(v, a, mode)))
    return convolve(a, _reversed_conjugate(v), mode)


@handles("scipy.signal convolve")
def _convolve_signals(in1: Any, in2: Any, mode: str = "full") -> Any:
    a, b = as_array(in1), as_array(in2)
    if a.ndim != 1 or b.ndim != 1:
        raise Untraceable("it convolves arrays of several axes")
    a, b = finite(a), finite(b)  # SciPy may use a Fourier transform
    if mode != "same":
        return convolve(a, b, mode)
    return convolve(a, b)[(len(b) - 1) // 2 :][: len(a)]


@handles("scipy.signal fftconvolve")
def _fftconvolve(in1: Any, in2: Any, mode: str = "full") -> Any:
    require_wide("fftconvolve", in1, in2, kinds="ifc")
    return _convolve_signals(floats(in1), floats(in2), mode)


def _linear_in(place: int, key: str, /, *args: Any, **options: Any) -> Any:
    space, name = key.split()
    others = (*args[:place], None, *args[place + 1 :])
    if len(args) <= place or not is_constant((others, options)):
        raise Untraceable(f"it calls `{name}` with settings that depend on the point")
    signal, given = as_array(args[place]), unwrap(others)
    require_wide(f"`{name}`", signal, kinds="if")
    if space == "scipy.ndimage" and dtype_of(signal) != FLOAT64:
        raise Untraceable(f"it uses `{name}` on integers, which rounds the result")

    def function(y: np.ndarray) -> Any:
        y.flags.writeable = False
        real = getattr(sys.modules[space], name)
        return real(*given[:place], y, *given[place + 1 :], **unwrap(options))

    at_zero = flow().on_constants(function, np.zeros(signal.shape))
    if getattr(at_zero, "dtype", None) != FLOAT64 or np.any(at_zero):
        raise Untraceable(f"it calls `{name}` with settings that have no compiled form")
    return linearly(function, signal)


for _key, _place in _LINEAR.items():
    handles(_key)(functools.partial(_linear_in, _place, _key))


@handles("scipy.signal lfilter")
def _lfilter(b: Any, a: Any, x: Any) -> Any:
    require_wide("lfilter", b, a, x)
    if all(as_array(each).dtype != FLOAT64 for each in (b, a, x)):
        raise Untraceable("it uses lfilter on integers alone")
    b, a, x = (converted(as_array(each), FLOAT64) for each in (b, a, x))
    b, a = ravel(b), ravel(a)
    if x.ndim != 1:
        raise Untraceable("it filters an array of several axes")
    leave_to_python(a[0] == 0)
    size = max(len(a), len(b), 2)
    b, a = (pad(each / a[0], (0, size - len(each))) for each in (b, a))
    return finite(_filtered(b, a, x))


@interpreted
def _filtered(b: Any, a: Any, x: Any) -> Any:
    """The transposed direct form II."""
    state, y = np.zeros(len(a) - 1), np.zeros(len(x))
    for k, sample in enumerate(x):
        y[k] = output = state[0] + b[0] * sample
        state = np.append(state[1:], 0.0) + b[1:] * sample - a[1:] * output
    return y
