"""Exponentials and logarithms."""

import math

from fastpso.kernels.language import SINGLE, as_float, as_word, fma, per_precision, rint, scales
from fastpso.kernels.math.basic import (
    BIAS,
    INFINITY,
    MANTISSA_BITS,
    NAN,
    ROUNDER,
    SMALLEST_NORMAL,
    polynomial,
    power_of_two,
    split_polynomial,
)

LN2 = math.log(2)
LN2_ERROR = per_precision(2.3190468138462996e-17, -1.904654299957768e-09)
#: Beyond this, exp is zero or infinite.
EXP_LIMIT = per_precision(750.0, 105.0)
#: `exp_near` is right up to here, in float64 and in float32.
EXP_NEAR_LIMITS = (700.0, 85.0)
_LOG10_OF_2_ERROR = per_precision(-2.8037281277851704e-18, -1.4320988897559699e-08)
# (exp(r) - 1 - r) / r**2, for r up to ln(2) / 2.
_EXP = per_precision(
    (
        0.5000000000000001,
        0.16666666666666677,
        0.04166666666662365,
        0.0083333333333201,
        0.0013888888917453028,
        0.00019841269893882023,
        2.480152092496178e-05,
        2.75572331668055e-06,
        2.7620264547704897e-07,
        2.5113838856880113e-08,
    ),
    (
        0.5000000028742442,
        0.1666657646796023,
        0.04166635790815231,
        0.008363264891667457,
        0.0013942995919896692,
    ),
)
# In float64, `exp` reduces its argument by multiples of ln(2) / 16, which halves the polynomial.
_SIXTEENTHS_ROUNDER = per_precision(1.5 * 2.0**48, 1.5 * 2.0**19)
_POWERS_OF_TWO = (
    *(1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916),
    *(1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927),
    *(1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543),
    *(1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474),
)
_SHORT_EXP = (
    0.5000000000000013,
    0.1666666666440437,
    0.041666666652084475,
    0.008333472338561076,
    0.001388928010612719,
)
# (2 * atanh(t) / t - 2) / t**2 as a polynomial in t**2.
_LOG = per_precision(
    (
        0.6666666666666735,
        0.3999999999940701,
        0.2857142874425672,
        0.22222198365733986,
        0.18183575872743818,
        0.1531373656558204,
        0.14799268685835876,
    ),
    (0.6666677709711275, 0.3997744348626223, 0.29874595688754707),
)


def _expm1_of_rest(rest: float) -> float:
    return fma(rest * rest, split_polynomial(rest, _EXP), rest)


@scales
def _scale(x: float, exponent: float) -> float:
    """x * 2**floor(exponent), by two factors so that the result may be subnormal or infinite."""
    both = as_word(exponent + (_SIXTEENTHS_ROUNDER + 2 * BIAS)) >> 4
    half = both >> 1
    return x * as_float(half << MANTISSA_BITS) * as_float((both - half) << MANTISSA_BITS)


def _rest_after(x: float, count: float) -> float:
    return fma(count, -LN2_ERROR, fma(count, -LN2, x))


def _split_by_ln2(x: float) -> tuple[float, float]:
    x = min(max(x, -EXP_LIMIT), EXP_LIMIT)
    count = fma(x, 1 / LN2, ROUNDER) - ROUNDER
    return count, _rest_after(x, count)


@scales
def _scale_near(x: float, exponent: float, rounded: float) -> float:
    return x * as_float((as_word(rounded) >> 4) << MANTISSA_BITS)


def _unscaled_exp(x: float) -> tuple[float, float, float]:
    """exp(x) / 2**floor(e); e, which is x / ln(2) rounded to sixteenths; and e plus the rounder."""
    rounded = fma(x, 1 / LN2, _SIXTEENTHS_ROUNDER + BIAS)
    exponent = rounded - (_SIXTEENTHS_ROUNDER + BIAS)
    rest = _rest_after(x, exponent)
    power = _POWERS_OF_TWO[int(as_word(rounded) & 15)]
    return (
        fma(power, fma(rest * rest, split_polynomial(rest, _SHORT_EXP), rest), power),
        exponent,
        rounded,
    )


def exp_near(x: float) -> float:
    if SINGLE:
        rounded = fma(x, 1 / LN2, ROUNDER + BIAS)
        factor = as_float(as_word(rounded) << MANTISSA_BITS)
        return fma(factor, _expm1_of_rest(_rest_after(x, rounded - (ROUNDER + BIAS))), factor)
    unscaled, exponent, rounded = _unscaled_exp(x)
    return _scale_near(unscaled, exponent, rounded)


def exp(x: float) -> float:
    if SINGLE:
        count, rest = _split_by_ln2(x)
        return _scale(1.0 + _expm1_of_rest(rest), count)
    unscaled, exponent, _ = _unscaled_exp(min(max(x, -EXP_LIMIT), EXP_LIMIT))
    return _scale(unscaled, exponent)


def exp_of_sum(x: float, correction: float) -> float:
    count, rest = _split_by_ln2(x)
    return _scale(1.0 + _expm1_of_rest(rest + correction if abs(x) < EXP_LIMIT else rest), count)


def exp2(x: float) -> float:
    x = min(max(x, -EXP_LIMIT / LN2), EXP_LIMIT / LN2)
    count = rint(x)
    return _scale(1.0 + _expm1_of_rest((x - count) * LN2), count)


def expm1(x: float) -> float:
    count, rest = _split_by_ln2(max(x, -50.0))
    modest = min(count, 100.0)
    factor = power_of_two(modest)
    value = fma(factor, _expm1_of_rest(rest), factor - 1.0) * power_of_two(count - modest)
    return x if x == 0.0 else value


def split_exponent(x: float) -> tuple[float, float]:
    """e and f with x = 2**e * (1 + f) and 1 + f between sqrt(1/2) and sqrt(2), for x > 0."""
    subnormal = x < SMALLEST_NORMAL
    exponent, f = _split_normal(x * 2.0**60 if subnormal else x)
    return exponent - 60.0 if subnormal else exponent, f


def _split_normal(x: float) -> tuple[float, float]:
    lowest = as_word(float(0.5**0.5))
    bits = as_word(x) + (as_word(1.0) - lowest)
    exponent = as_float((bits >> MANTISSA_BITS) | as_word(ROUNDER)) - (ROUNDER + BIAS)
    return exponent, as_float((bits & ((1 << MANTISSA_BITS) - 1)) + lowest) - 1.0


def _log_parts(x: float) -> tuple[float, float]:
    """e and l with log(x) = e * ln(2) + l; l carries the special values."""
    exponent, f = split_exponent(x)
    t = f / (2.0 + f)
    rest = fma(t, fma(t * t, polynomial(t * t, _LOG), -f), f)
    special = -INFINITY if x == 0.0 else x if x > 0.0 else NAN
    return exponent, rest if 0.0 < x < INFINITY else special


def log_of_chance(x: float) -> float:
    """A faster log for a positive, finite, normal x, such as a random draw. May lose two bits."""
    exponent, f = _split_normal(x)
    t = f / (2.0 + f)
    return fma(t, fma(t * t, split_polynomial(t * t, _LOG), -f), fma(exponent, LN2, f))


def log(x: float) -> float:
    exponent, rest = _log_parts(x)
    return fma(exponent, LN2, fma(exponent, LN2_ERROR, rest))


def log2(x: float) -> float:
    exponent, rest = _log_parts(x)
    return fma(rest, 1 / LN2, exponent)


_LOG10_OF_2 = math.log10(2)
_LOG10_OF_E = math.log10(math.e)


def log10(x: float) -> float:
    exponent, rest = _log_parts(x)
    return fma(exponent, _LOG10_OF_2, fma(rest, _LOG10_OF_E, exponent * _LOG10_OF_2_ERROR))


def log1p(x: float) -> float:
    total = 1.0 + x
    lost = (x - (total - 1.0)) / total if 0.0 < total < INFINITY else 0.0
    return x if x == 0.0 else log(total) + lost


def logaddexp(x: float, y: float) -> float:
    return x + LN2 if x == y else max(x, y) + log1p(exp(-abs(x - y)))
