"""The regularised incomplete beta function: the lower tail of a beta distribution.

Throughout, y is 1 - x, and `excess` is (a + b) * x - a, which is 0 at the mean.
"""

import math

from fastpso.kernels.language import cold, fma
from fastpso.kernels.math.basic import INFINITY, NAN, add_exactly
from fastpso.kernels.math.coefficients import GAUSS_LEGENDRE
from fastpso.kernels.math.exponential import exp, log, log1p
from fastpso.kernels.math.gamma_functions import (
    digamma,
    log_gamma_1p,
    stirling_error,
    stirling_root,
)
from fastpso.kernels.math.tails import (
    LARGE_SHAPE,
    MOST_TERMS,
    NEGLIGIBLE,
    deviance,
    small_shape_tails,
    tail_integral,
)

# Below this shape, the upper tail can be too small to be found as 1 less the lower one.
_SMALL_SHAPE = 0.25


def _scale(a: float, b: float, x: float, y: float, excess: float) -> float:
    """x**a * y**b / beta(a, b), with no large terms that cancel."""
    total = a + b
    exponent = -deviance(a, excess, total / a * x) - deviance(b, -excess, total / b * y)
    # A loop, so that one copy of the function is compiled.
    for k in range(3):
        error = stirling_error(total if k == 0 else a if k == 1 else b)
        exponent += error if k == 0 else -error
    roots = stirling_root(min(a, b)) * (stirling_root(max(a, b)) / stirling_root(total))
    return roots * math.tau**-0.5 * exp(exponent)


def _lower_fraction(a: float, b: float, x: float, excess: float) -> float:
    """DiDonato and Morris's continued fraction (1992), summed by Steed's method."""
    inverse = (a + 1.0) / (1.0 - excess) / a
    k, term, total = 0.0, inverse, inverse
    while abs(term) > NEGLIGIBLE * total and k < MOST_TERMS:
        before, odd = a + k, fma(2.0, k, 1.0) + a
        k += 1.0
        common = k * ((b - k) * x) / odd
        part = before * inverse * ((before + b) * x / odd) * common
        denominator = fma((a + k) / (odd + 2.0), fma(k, 2.0 - x, 1.0 - excess), k + common)
        inverse = 1.0 / (denominator + part)
        term *= -part * inverse
        total += term
    return total


@cold
def _small_upper_tail(a: float, b: float, x: float) -> float:
    # gammaln(a + b + 1) - gammaln(b + 1) would cancel, so its derivative is integrated.
    mean = 0.0
    for k in range(len(GAUSS_LEGENDRE[0])):
        mean = fma(GAUSS_LEGENDRE[1][k], digamma(fma(a, GAUSS_LEGENDRE[0][k], b + 1.0)), mean)
    log_lead = fma(a, log(x) + mean, -log_gamma_1p(a)) - log1p(a / b)
    _, upper = small_shape_tails(a, log_lead, x, b * x)
    return upper


def _lower_tail(a: float, b: float, x: float) -> float:
    total, error = add_exactly(a, b)
    y, excess = 1.0 - x, fma(error, x, fma(total, x, -a))
    tail = _scale(a, b, x, y, excess)
    if min(a, b) >= LARGE_SHAPE:
        slope = (excess + (y - x)) / y
        is_upper = slope > 0.0
        tail *= tail_integral(slope, a - 1.0, b - 1.0, x / y) / y if tail > 0.0 else 0.0
    else:
        # The fraction is quick on one side of (a + 1) / (a + b + 2); the other is its mirror image.
        is_upper = excess > y - x
        first, second = b if is_upper else a, a if is_upper else b
        tail *= _lower_fraction(
            first, second, y if is_upper else x, -excess if is_upper else excess
        )
    value = 1.0 - tail if is_upper else min(tail, 1.0)
    if is_upper and b < _SMALL_SHAPE:
        value = _small_upper_tail(b, a, y)
    return value


def betainc(a: float, b: float, x: float) -> float:
    # With a shape of 0 or infinity, all the mass is at one end.
    value = x if x == 0.0 or x == 1.0 else 1.0 if a < b else 0.0
    if not (a >= 0.0 and b >= 0.0 and 0.0 <= x <= 1.0) or max(a, b) == 0.0 or min(a, b) == INFINITY:
        value = NAN
    elif min(a, b) > 0.0 and max(a, b) < INFINITY and 0.0 < x < 1.0:
        value = _lower_tail(a, b, x)
    return value
