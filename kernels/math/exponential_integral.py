"""The exponential integral E1."""

from fastpso.kernels.math.basic import polynomial, rational
from fastpso.kernels.math.coefficients import EXP1, EXP1_FAR
from fastpso.kernels.math.exponential import exp, log


def exp1(x: float) -> float:
    if x > 1.0:
        inverse = 1.0 / x
        value = exp(-x) * (inverse * rational(inverse, EXP1_FAR))
    else:
        value = polynomial(max(x, 0.0) - 0.5, EXP1) - log(x)
    return value
