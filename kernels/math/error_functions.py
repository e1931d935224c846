"""The error function, its complements, and the quantile of the normal distribution."""

from fastpso.kernels.language import fma, sqrt
from fastpso.kernels.math.basic import INFINITY, copysign, polynomial, split_polynomial
from fastpso.kernels.math.coefficients import ERF, ERFCX, NDTRI, NDTRI_TAIL
from fastpso.kernels.math.exponential import exp_of_sum, log


def _exp_of_product(a: float, b: float) -> float:
    """Keeps the product's rounding error, which exp would magnify."""
    return exp_of_sum(a * b, fma(a, b, -(a * b)))


def _positive_erfcx(x: float) -> float:
    u = 1.0 if x == INFINITY else x / (x + 4.0)
    return fma(u, split_polynomial(u - 0.5, ERFCX), 0.5) / (x + 0.5)


def erfcx(x: float) -> float:
    """exp(x**2) * erfc(x)."""
    value = _positive_erfcx(abs(x))
    if x < 0.0:
        value = fma(2.0, _exp_of_product(x, x), -value)
    return value


def erfc(x: float) -> float:
    tail = _exp_of_product(x, -x) * _positive_erfcx(abs(x))
    return 2.0 - tail if x < 0.0 else tail


def erf(x: float) -> float:
    value = fma(x, polynomial(x * x, ERF), x)
    if abs(x) > 1.0:
        value = copysign(1.0 - erfc(abs(x)), x)
    return value


def ndtri(p: float) -> float:
    """The x below which a standard normal variable falls with probability p."""
    w = -log(4.0 * p * (1.0 - p))
    value = (p - 0.5) * split_polynomial(w - 3.0, NDTRI)
    if w > 6.0:
        depth = -log(min(p, 1.0 - p))
        size = sqrt(depth) * split_polynomial(log(depth) - 4.0, NDTRI_TAIL)
        value = copysign(size if w < INFINITY else w, p - 0.5)
    return value
