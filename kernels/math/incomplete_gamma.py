"""The regularised incomplete gamma functions: the two tails of a gamma distribution."""

import math

from fastpso.kernels.language import fma
from fastpso.kernels.math.basic import INFINITY, NAN
from fastpso.kernels.math.exponential import exp, log
from fastpso.kernels.math.gamma_functions import log_gamma_1p, stirling_error, stirling_root
from fastpso.kernels.math.tails import (
    LARGE_SHAPE,
    MOST_TERMS,
    NEGLIGIBLE,
    deviance,
    small_shape_tails,
    tail_integral,
)


def _lower_series(a: float, x: float) -> float:
    """DLMF 8.7.1, for x below a + 1."""
    k, term, total = 0.0, 1.0, 1.0
    while term > NEGLIGIBLE * total and k < MOST_TERMS:
        k += 1.0
        term *= x / (a + k)
        total += term
    return total / a


def _upper_fraction(a: float, x: float) -> float:
    """The even part of Legendre's continued fraction (DLMF 8.9.2), summed by Steed's method."""
    first = (x - a) + 1.0
    inverse = 1.0 / first
    k, term, total = 0.0, inverse, inverse
    while abs(term) > NEGLIGIBLE * total and k < MOST_TERMS:
        k += 1.0
        part = k * (a - k) * inverse
        inverse = 1.0 / (fma(2.0, k, first) + part)
        term *= -part * inverse
        total += term
    return total


def _tails(a: float, x: float) -> tuple[float, float]:
    lower = 1.0 if 0.0 <= a < x else 0.0 if 0.0 <= x < a else NAN
    upper = 1.0 - lower
    if 0.0 < a < 1.0 and 0.0 < x < 1.5:
        lower, upper = small_shape_tails(a, fma(a, log(x), -log_gamma_1p(a)), 0.0, x)
    elif 0.0 < a < INFINITY and 0.0 < x < INFINITY:
        # x**a * exp(-x) / gamma(a), with no large terms that cancel.
        tail = (
            stirling_root(a) * math.tau**-0.5 * exp(-stirling_error(a) - deviance(a, x - a, x / a))
        )
        is_upper = x - a > (-1.0 if a >= LARGE_SHAPE else 1.0 if a >= 1.0 else 0.0)
        if a >= LARGE_SHAPE:
            tail *= tail_integral((x - a) + 1.0, a - 1.0, 0.0, 0.0) if tail > 0.0 else 0.0
        elif is_upper:
            tail *= _upper_fraction(a, x)
        else:
            tail *= _lower_series(a, x)
        lower = 1.0 - tail if is_upper else tail
        upper = tail if is_upper else 1.0 - tail
    return lower, upper


def gammainc(a: float, x: float) -> float:
    lower, _ = _tails(a, x)
    return min(lower, 1.0)


def gammaincc(a: float, x: float) -> float:
    _, upper = _tails(a, x)
    return upper
