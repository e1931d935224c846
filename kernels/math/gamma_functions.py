"""The gamma, log-gamma and digamma functions.

Small arguments are brought between 1 and 2 by the recurrence, large ones take Stirling's series,
and negative ones are reflected (DLMF 5.5 and 5.11).
"""

import math

from fastpso.kernels.language import floor, fma, per_precision, rint, sqrt
from fastpso.kernels.math.basic import INFINITY, NAN, add_exactly, polynomial, split_polynomial
from fastpso.kernels.math.coefficients import DIGAMMA, DIGAMMA_FAR, LOG_GAMMA, STIRLING
from fastpso.kernels.math.exponential import exp_near, exp_of_sum, log
from fastpso.kernels.math.power import precise_log
from fastpso.kernels.math.trigonometric import cos_near, sin_near

_STIRLING_FROM = 8.0
# The recurrence gives every factorial that a float holds exactly.
_RECURRENCE_BELOW = per_precision(24.0, 15.0)
# Beyond this, gamma is infinite on one side and zero on the other.
_GAMMA_LIMIT = per_precision(200.0, 50.0)
_LOG_SQRT_TAU = math.log(math.tau) / 2
# The positive root of digamma, less 1, as a sum of two floats.
_ROOT = per_precision(
    (0.46163214496836236, -1.5522348162858677e-17),
    (0.4616321325302124, 1.2438149938918909e-08),
)


def _recurrence(x: float) -> tuple[float, float]:
    """The product of those of x - 1, x - 2, ... that are at least 1, and its derivative."""
    product, derivative = 1.0, 0.0
    while x >= 2.0:
        x -= 1.0
        derivative = fma(derivative, x, product)
        product *= x
    return product, derivative


def _sin_pi(x: float) -> float:
    nearest = rint(x)
    sine = sin_near(math.pi * (x - nearest))
    return sine if floor(0.5 * nearest) == 0.5 * nearest else -sine


def log_gamma_1p(t: float) -> float:
    """gammaln(1 + t) for t from 0 to 1."""
    return t * (t - 1.0) * split_polynomial(t - 0.5, LOG_GAMMA)


def _stirling_series(x: float) -> float:
    inverse = 1.0 / x
    return inverse * polynomial(inverse * inverse, STIRLING)


def _positive_gammaln(x: float) -> float:
    product, _ = _recurrence(x if x < _STIRLING_FROM else 0.0)
    logarithm = log(product if 1.0 <= x < _STIRLING_FROM else x)
    value = log_gamma_1p(x - floor(x)) + (-logarithm if x < 1.0 else logarithm)
    if x >= _STIRLING_FROM:
        value = fma(x - 0.5, logarithm - 1.0, (_LOG_SQRT_TAU - 0.5) + _stirling_series(x))
    return value


def stirling_root(x: float) -> float:
    """The sqrt(x) of Stirling's formula. Below 1 it is x, which keeps the formula's error small."""
    return min(x, sqrt(x))


def stirling_error(x: float) -> float:
    """gammaln(x) less the logarithm of sqrt(2 * pi) * (x / e)**x / stirling_root(x), for x > 0."""
    value = _stirling_series(x)
    if x < _STIRLING_FROM:
        whole = log_gamma_1p(x) if x < 1.0 else _positive_gammaln(x)
        value = fma(-x if x < 1.0 else 0.5 - x, log(x), whole) + (x - _LOG_SQRT_TAU)
    return value


def gammaln(x: float) -> float:
    """log(abs(gamma(x)))."""
    value = _positive_gammaln(abs(x))
    if x < 0.0:
        # Above -1, the factor x goes into gamma(1 - x): its product with the sine could underflow.
        rest = log_gamma_1p(-x) if x > -1.0 else value
        value = -log(abs(_sin_pi(x)) / math.pi * max(-x, 1.0)) - rest
        value = INFINITY if x == floor(x) else value
    return x if x == -INFINITY else value


def _sqrt_gamma(x: float) -> float:
    """For large x. The logarithm is kept as two floats, since exp magnifies its error."""
    high, low = precise_log(x)
    product = (x - 0.5) * high
    small = fma(x - 0.5, low, fma(x - 0.5, high, -product)) + _stirling_series(x)
    partial, first_error = add_exactly(product, -x)
    total, second_error = add_exactly(partial, _LOG_SQRT_TAU + small)
    return exp_of_sum(0.5 * total, 0.5 * (first_error + second_error))


def gamma(x: float) -> float:
    size = min(abs(x), _GAMMA_LIMIT)
    # Two factors, so that the reflection still has a value where their product overflows.
    first, _ = _recurrence(size if size < _RECURRENCE_BELOW else 0.0)
    second = exp_near(log_gamma_1p(size - floor(size)))
    if size >= _RECURRENCE_BELOW:
        first = _sqrt_gamma(size)
        second = first
    value = first * second / min(x, 1.0)
    if x < 0.0:
        value = math.pi / (_sin_pi(x) * max(size, 1.0) * first) / second
        value = NAN if x == floor(x) else value
    return value


def digamma(x: float) -> float:
    size = abs(x)
    product, derivative = _recurrence(size if size < _STIRLING_FROM else 0.0)
    t = size - floor(size)
    # This is digamma(size), or digamma(1 + size) if size is below 1.
    value = fma((t - _ROOT[0]) - _ROOT[1], split_polynomial(t - 0.5, DIGAMMA), derivative / product)
    inverse = 1.0 / x
    if size >= _STIRLING_FROM:
        square = inverse * inverse
        value = log(size) - fma(square, polynomial(square, DIGAMMA_FAR), 0.5 * abs(inverse))
    value = value - inverse if x < 1.0 and not -1.0 < x < 0.0 else value
    if x < 0.0:
        angle = math.pi * (x - rint(x))
        value = NAN if angle == 0.0 else value - math.pi * cos_near(angle) / sin_near(angle)
    return value
