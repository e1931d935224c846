"""Fourier transforms, as products with constant matrices."""

import functools
import math
import operator
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library.array_functions import in_any_layout, rearranged
from fastpso.frontend.library.checks import finite, require_wide
from fastpso.frontend.library.products import matmul
from fastpso.frontend.library.registry import handles
from fastpso.frontend.values.arrays import as_array, join

_DIRECT, _LARGEST_MATRIX = 24, 2**20


def _dft_matrix(inputs: int, outputs: int, n: int, sign: int) -> Any:
    if inputs * outputs > _LARGEST_MATRIX:
        raise Untraceable(
            f"it takes a Fourier transform of {n:,} points, with a large prime factor"
        )
    turns = np.outer(np.arange(inputs), np.arange(outputs)) % n / n
    quarter = np.array([1, 1j * sign, -1, -1j * sign])[np.rint(4 * turns).astype(int) % 4]
    return np.where(4 * turns % 1 == 0, quarter, np.exp(2j * np.pi * sign * turns))


def _transformed(a: Any, n: int, outputs: int, sign: int) -> Any:
    """The DFT along the last axis, zero-padded to n. Long inputs are split by Cooley-Tukey."""
    inputs = a.shape[-1]
    few = max((k for k in range(2, min(math.isqrt(n), 8) + 1) if n % k == 0), default=1)
    if few == 1 or inputs <= _DIRECT:
        return matmul(a, _dft_matrix(inputs, outputs, n, sign))
    many, lead = n // few, a.shape[:-1]
    rows = -(-inputs // few)
    a = join(lambda parts: np.concatenate(parts, -1), [a, np.zeros((*lead, rows * few - inputs))])
    parts = _transformed(a.reshape(*lead, rows, few).swapaxes(-1, -2), many, many, sign)
    twisted = parts * _dft_matrix(few, many, n, sign)
    spectrum = matmul(_dft_matrix(few, few, few, sign)[: -(-outputs // many)], twisted)
    return spectrum.reshape(*lead, -1)[..., :outputs]


def _fft(sign: int, real: bool, a: Any, n: int | None = None, axis: int = -1) -> Any:
    a = as_array(a).swapaxes(axis, -1)
    require_wide("this Fourier transform", a, kinds="bif" if real else "bifc")
    n = a.shape[-1] if n is None else operator.index(n)
    found = _transformed(finite(a[..., :n]), n, n // 2 + 1 if real else n, sign)
    return in_any_layout((found / n if sign > 0 else found).swapaxes(axis, -1))


handles("numpy.fft fft", "scipy.fft fft")(functools.partial(_fft, -1, False))
handles("numpy.fft ifft", "scipy.fft ifft")(functools.partial(_fft, 1, False))
handles("numpy.fft rfft", "scipy.fft rfft")(functools.partial(_fft, -1, True))


@handles("numpy.fft irfft", "scipy.fft irfft")
def _irfft(a: Any, n: int | None = None, axis: int = -1) -> Any:
    a = as_array(a).swapaxes(axis, -1)
    require_wide("this Fourier transform", a, kinds="bifc")
    n = 2 * (a.shape[-1] - 1) if n is None else operator.index(n)
    a = finite(a[..., : n // 2 + 1])
    weights = np.where(np.arange(a.shape[-1]) * 2 % n == 0, 1.0, 2.0) / n
    return in_any_layout(_transformed(a * weights, n, n, 1).real.swapaxes(axis, -1))


handles("numpy.fft fftshift")(functools.partial(rearranged, np.fft.fftshift))
handles("numpy.fft ifftshift")(functools.partial(rearranged, np.fft.ifftshift))
