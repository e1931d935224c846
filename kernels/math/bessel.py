"""Bessel functions and modified Bessel functions, of orders 0 and 1."""

from fastpso.kernels.language import fma, sqrt
from fastpso.kernels.math import coefficients as fits
from fastpso.kernels.math.basic import INFINITY, copysign, polynomial, rational, split_polynomial
from fastpso.kernels.math.exponential import exp, exp_near, log
from fastpso.kernels.math.trigonometric import cos, sin

_Ratio = tuple[tuple[float, ...], ...]
# Where the fits in x**2 end and those in 1 / x begin.
_J_FAR = 4.0
_I_FAR = 12.0
_K_FAR = 1.0


def _hankel(x: float, p_fit: _Ratio, q_fit: _Ratio, cosine: float, sine: float) -> float:
    """DLMF 10.17.3, from the cosine and sine of x - order * pi / 2.

    The other pi / 4 of the phase is expanded, since subtracting it from x would round.
    """
    inverse = 1.0 / x
    p = rational(inverse * inverse, p_fit)
    q = rational(inverse * inverse, q_fit) * inverse
    return fma(p + q, cosine, (p - q) * sine) / sqrt(x)


def j0(x: float) -> float:
    value = fma(x * x, polynomial(fma(x, x, -8.0), fits.J0), 1.0)
    if abs(x) > _J_FAR:
        value = _hankel(abs(x), fits.J0_P, fits.J0_Q, cos(x), sin(abs(x)))
    return value


def j1(x: float) -> float:
    value = x * polynomial(fma(x, x, -8.0), fits.J1)
    if abs(x) > _J_FAR:
        value = copysign(1.0, x) * _hankel(abs(x), fits.J1_P, fits.J1_Q, sin(abs(x)), -cos(x))
    return value


def i0e(x: float) -> float:
    """exp(-abs(x)) * i0(x)."""
    size = abs(x)
    value = exp_near(-size) * fma(x * x, polynomial(x * x, fits.I0), 1.0)
    if size > _I_FAR:
        value = split_polynomial(1.0 / size, fits.I0_FAR) / sqrt(size)
    return value


def i1e(x: float) -> float:
    """exp(-abs(x)) * i1(x)."""
    size = abs(x)
    value = exp_near(-size) * size * polynomial(x * x, fits.I1)
    if size > _I_FAR:
        value = split_polynomial(1.0 / size, fits.I1_FAR) / sqrt(size)
    return -value if x < 0.0 else value


def k0(x: float) -> float:
    if x > _K_FAR:
        value = exp(-x) * (rational(1.0 / x, fits.K0_FAR) / sqrt(x))
    else:
        value = fma(-log(x), polynomial(x * x, fits.K0_LOG), polynomial(x * x, fits.K0))
    return value


def k1(x: float) -> float:
    inverse = 1.0 / x
    if x > _K_FAR:
        value = exp(-x) * (rational(inverse, fits.K1_FAR) / sqrt(x))
    else:
        rest = fma(log(x), polynomial(x * x, fits.K1_LOG), polynomial(x * x, fits.K1))
        value = INFINITY if x == 0.0 else fma(x, rest, inverse)
    return value
