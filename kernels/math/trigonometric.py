"""Sine, cosine and tangent, each from the sine of an argument reduced by multiples of pi."""

import math

from fastpso.kernels.language import as_word, cold, floor, fma, per_precision, u64, word
from fastpso.kernels.math.basic import (
    BIAS,
    MANTISSA_BITS,
    NAN,
    ROUNDER,
    SIGN_BIT,
    flip_sign,
    is_finite,
    split_polynomial,
)

#: `sin_near` and `cos_near` are right up to here, in float64 and in float32.
NEAR_LIMITS = (2.0**30, 2.0**14)
NEAR_LIMIT = per_precision(*NEAR_LIMITS)
_PI_PARTS = per_precision(
    (3.141592653589793, 1.2246467991473532e-16, -2.9947698097183397e-33),
    (3.1415927410125732, -8.742277657347586e-08, -3.4302490200117637e-15),
)
# (sin(r) / r - 1) / r**2 as a polynomial in r**2. The last coefficient is slightly above the fit,
# so that after clamping the result is exactly 1 around the peak, as the correctly rounded sine is.
_SINE = per_precision(
    (
        -0.16666666666666666,
        0.008333333333333191,
        -0.00019841269841207727,
        2.7557319210874763e-06,
        -2.5052106848187528e-08,
        1.6058938441043582e-10,
        -7.642957892757394e-13,
        2.7208944e-15,
    ),
    (-0.16666659432808603, 0.008333062969380998, -0.0001980934662067575, 2.6066e-06),
)
# (cos(pi * r) - 1) / r**2 as a polynomial in r**2.
_COSINE = per_precision(
    (
        -4.934802200544677,
        4.058712126416544,
        -1.3352627688446412,
        0.23533063014557068,
        -0.02580688885872785,
        0.0019295567974040573,
        -0.00010456775258214462,
        4.150691135299943e-06,
    ),
    (-4.9347955076294765, 4.058451034129594, -1.3320913857034775, 0.22007474670917535),
)


def _inverse_pi_words(count: int, leading_zeros: int) -> tuple[int, ...]:
    """The binary digits of 1 / pi in groups of 64, by Machin's formula."""
    one = 1 << (64 * count + 64)

    def arccot(x: int) -> int:
        return sum((-1) ** k * (one // x ** (2 * k + 1) // (2 * k + 1)) for k in range(16 * count))

    digits = (one << (64 * count)) // (16 * arccot(5) - 4 * arccot(239))
    words = [(digits >> (64 * k)) % 2**64 for k in reversed(range(count))]
    return (0,) * leading_zeros + tuple(words)


_INVERSE_PI = _inverse_pi_words(19, leading_zeros=1)


def _sine_of_rest(rest: float, square: float, odd: word) -> float:
    return flip_sign(
        max(min(fma(rest * square, split_polynomial(square, _SINE), rest), 1.0), -1.0), odd
    )


def _sine_after(x: float, half_turns: float, odd: word) -> float:
    rough = fma(half_turns, -_PI_PARTS[1], fma(half_turns, -_PI_PARTS[0], x))
    return _sine_of_rest(fma(half_turns, -_PI_PARTS[2], rough), rough * rough, odd)


def sin_near(x: float) -> float:
    rounded = fma(x, 1 / math.pi, ROUNDER)
    return x if x == 0.0 else _sine_after(x, rounded - ROUNDER, as_word(rounded))


def cos_near(x: float) -> float:
    below = floor(x * (1 / math.pi))
    return _sine_after(x, below + 0.5, as_word(below + (ROUNDER + 1)))


def cos_half_turns(x: float, factor: float) -> float:
    """cos(pi * x * factor) for moderate products, in two thirds of the operations of `cos`.

    Its error is absolute, so near a zero it is only as good as a rounded argument allows.
    """
    rounded = fma(x, factor, ROUNDER)
    rest = fma(x, factor, ROUNDER - rounded)
    return flip_sign(
        fma(rest * rest, split_polynomial(rest * rest, _COSINE), 1.0), as_word(rounded)
    )


def circle_point(half_turns: float) -> tuple[float, float]:
    """The cosine and the sine of pi times a moderate number, with an absolute error."""
    rounded = half_turns + ROUNDER
    rest = half_turns - (rounded - ROUNDER)
    angle = math.pi * rest
    cosine = fma(rest * rest, split_polynomial(rest * rest, _COSINE), 1.0)
    sine = fma(angle * (angle * angle), split_polynomial(angle * angle, _SINE), angle)
    return flip_sign(cosine, as_word(rounded)), flip_sign(sine, as_word(rounded))


def _digits_at(position: int) -> u64:
    shift = position & 63
    following = (_INVERSE_PI[(position >> 6) + 1] >> 1) >> (63 - shift)
    return (_INVERSE_PI[position >> 6] << shift) | following


def _high_product(a: u64, b: u64) -> u64:
    low = u64(0xFFFFFFFF)
    middle = (a >> 32) * (b & low) + (((a & low) * (b & low)) >> 32)
    other = (a & low) * (b >> 32) + (middle & low)
    return (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32)


@cold
def _far(x: float, is_sine: bool) -> float:
    """Payne and Hanek's reduction: |x| / pi modulo 2, as a 128-bit fixed-point number."""
    bits = as_word(abs(x))
    mantissa = u64(bits & ((1 << MANTISSA_BITS) - 1)) | (1 << MANTISSA_BITS)
    position = max(int(bits >> MANTISSA_BITS) - (BIAS + MANTISSA_BITS) + 63, 0)
    middle = _digits_at(position + 64)
    carried = _high_product(mantissa, _digits_at(position + 128))
    low = mantissa * middle + carried
    high = mantissa * _digits_at(position) + _high_product(mantissa, middle) + u64(low < carried)

    high += u64(is_sine) << 62
    odd = word(high >> 63) ^ ((as_word(x) >> SIGN_BIT) if is_sine else word(1))
    below_half = (high >> 62) & 1 == 0
    high = ~high if below_half else high
    low = ~low if below_half else low
    distance = fma(float(low), 2.0**-64, float(high & (2**62 - 1))) * 2.0**-63
    rest = fma(distance, _PI_PARTS[0], distance * _PI_PARTS[1])
    return _sine_of_rest(rest, rest * rest, odd ^ word(below_half)) if is_finite(x) else NAN


def sin(x: float) -> float:
    value = sin_near(x)
    if abs(x) > NEAR_LIMIT:
        value = _far(x, True)
    return value


def cos(x: float) -> float:
    value = cos_near(x)
    if abs(x) > NEAR_LIMIT:
        value = _far(x, False)
    return value


def tan(x: float) -> float:
    return sin(x) / cos(x)
