"""Powers and the cube root."""

from fastpso.kernels.language import floor, fma, per_precision
from fastpso.kernels.math.basic import (
    INFINITY,
    NAN,
    add_exactly,
    copysign,
    is_finite,
    polynomial,
)
from fastpso.kernels.math.exponential import LN2, LN2_ERROR, exp, exp_of_sum, log, split_exponent

_TWO_THIRDS_ERROR = per_precision(3.700743415417188e-17, -1.9868214925130207e-08)
# The series of 2 * atanh(t) from its t**5 term on.
_SERIES = tuple(2 / (2 * k + 5) for k in range(10))
_LOG_TAIL = per_precision(_SERIES, _SERIES[:4])


def precise_log(x: float) -> tuple[float, float]:
    """log(x) as a sum of two floats, since `power` magnifies its rounding error up to 700 times."""
    exponent, f = split_exponent(x)
    divisor = 2.0 + f
    t = f / divisor
    t_error = fma(-t, f - (divisor - 2.0), fma(-t, divisor, f)) / divisor
    square = t * t
    cube = square * t
    cube_error = fma(square, t, -cube) + fma(t, t, -square) * t
    cubic = cube * (2 / 3)
    small = fma(cube, 2 / 3, -cubic) + fma(cube, _TWO_THIRDS_ERROR, cube_error * (2 / 3))
    small += fma(cube * square, polynomial(square, _LOG_TAIL), 2.0 * fma(square, t_error, t_error))

    leading = exponent * LN2
    small += fma(exponent, LN2_ERROR, fma(exponent, LN2, -leading))
    partial, first_error = add_exactly(leading, 2.0 * t)
    total, second_error = add_exactly(partial, cubic)
    return add_exactly(total, small + (first_error + second_error))


def power(x: float, y: float) -> float:
    size = abs(x)
    high, low = precise_log(size)
    high = -INFINITY if size == 0.0 else high if is_finite(size) else size
    product = y * high
    value = exp_of_sum(product, fma(y, low, fma(y, high, -product)))

    integral = floor(y) == y
    value = copysign(value, x) if integral and floor(0.5 * y) != 0.5 * y else value
    value = NAN if -INFINITY < x < 0.0 and not integral else value
    return 1.0 if y == 0.0 or x == 1.0 or (size == 1.0 and abs(y) == INFINITY) else value


def cbrt(x: float) -> float:
    size = abs(x)
    root = exp(log(size) * (1 / 3))
    refined = fma(size / (root * root) - root, 1 / 3, root)
    return copysign(refined, x) if 0.0 < size < INFINITY else x
