"""The layout of a float, and the functions that need no approximation."""

from fastpso.kernels.language import (
    as_float,
    as_word,
    floor,
    fma,
    per_precision,
    rint,
    sqrt,
    word,
)

INFINITY = float("inf")
NAN = float("nan")
MANTISSA_BITS = per_precision(52, 23)
SIGN_BIT = per_precision(63, 31)
BIAS = per_precision(1023, 127)
SMALLEST_NORMAL = per_precision(2.0**-1022, 2.0**-126)
LARGEST_EXACT_INTEGER = per_precision(2.0**53, 2.0**24)
#: Adding this rounds a small float to an integer, which lands in the low bits of the sum.
ROUNDER = per_precision(1.5 * 2.0**52, 1.5 * 2.0**23)
_SAFE_SQUARE = per_precision(2.0**500, 2.0**50)
_RESCALE = per_precision(2.0**600, 2.0**90)


def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """The coefficients go from the constant term up."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = fma(total, x, coefficient)
    return total


def split_polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Horner's rule on the even and odd terms separately, which halves the dependency chain."""
    return fma(x, polynomial(x * x, coefficients[1::2]), polynomial(x * x, coefficients[::2]))


def rational(x: float, coefficients: tuple[tuple[float, ...], ...]) -> float:
    """The coefficients are the numerator's and the denominator's."""
    return polynomial(x, coefficients[0]) / polynomial(x, coefficients[1])


def is_finite(x: float) -> bool:
    return abs(x) < INFINITY


def flip_sign(x: float, odd: word) -> float:
    """-x if the lowest bit of `odd` is set."""
    return as_float(as_word(x) ^ (odd << SIGN_BIT))


def copysign(x: float, sign: float) -> float:
    return as_float(as_word(abs(x)) | (as_word(sign) & (1 << SIGN_BIT)))


def ceil(x: float) -> float:
    return -floor(-x)


def trunc(x: float) -> float:
    return copysign(floor(abs(x)), x)


def power_of_two(exponent: float) -> float:
    """For an integer exponent in the range of normal floats."""
    return as_float(as_word(exponent + (ROUNDER + BIAS)) << MANTISSA_BITS)


def add_exactly(a: float, b: float) -> tuple[float, float]:
    """The rounded sum and its rounding error (Knuth's two-sum)."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def hypot(x: float, y: float) -> float:
    larger = max(abs(x), abs(y))
    scale = 1 / _RESCALE if larger > _SAFE_SQUARE else 1.0
    scale = _RESCALE if larger < 1 / _SAFE_SQUARE else scale
    a = x * scale
    b = y * scale
    length = sqrt(fma(a, a, b * b)) / scale
    return INFINITY if abs(x) == INFINITY or abs(y) == INFINITY else length


def fmod(x: float, y: float) -> float:
    """The exact remainder, with the sign of x."""
    rest = abs(x) if is_finite(x) and abs(y) > 0.0 else NAN
    while rest >= abs(y):
        # Long division, with quotients small enough to be exact.
        divisor = abs(y)
        while rest > divisor * 2.0**20:
            divisor *= 2.0**20
        rest = fma(-floor(rest / divisor), divisor, rest)
        rest = rest + divisor if rest < 0.0 else rest
    return copysign(rest, x)


def remainder(x: float, y: float) -> float:
    """Python's `x % y`."""
    rest = fmod(x, y)
    return copysign(0.0, y) if rest == 0.0 else rest + y if (rest < 0.0) != (y < 0.0) else rest


def floor_divide(x: float, y: float) -> float:
    """Python's `x // y`, which agrees with `remainder` where `floor(x / y)` would not."""
    rest = fmod(x, y)
    quotient = rint((x - rest) / y) - (1.0 if rest != 0.0 and (rest < 0.0) != (y < 0.0) else 0.0)
    return x / y if y == 0.0 else copysign(quotient, x / y)
