"""Math functions built from `fma` and selects, so they vectorise and match on every device.

`tools/fit_polynomials.py` and `tools/fit_special_functions.py` make the coefficients.
"""

from fastpso.kernels.math.basic import (
    INFINITY,
    LARGEST_EXACT_INTEGER,
    NAN,
    ceil,
    copysign,
    floor_divide,
    fmod,
    hypot,
    is_finite,
    remainder,
    trunc,
)
from fastpso.kernels.math.bessel import i0e, i1e, j0, j1, k0, k1
from fastpso.kernels.math.error_functions import erf, erfc, erfcx, ndtri
from fastpso.kernels.math.exponential import (
    exp,
    exp2,
    exp_near,
    expm1,
    log,
    log1p,
    log2,
    log10,
    logaddexp,
)
from fastpso.kernels.math.exponential_integral import exp1
from fastpso.kernels.math.gamma_functions import digamma, gamma, gammaln
from fastpso.kernels.math.hyperbolic import acosh, asinh, atanh, cosh, sinh, tanh
from fastpso.kernels.math.incomplete_beta import betainc
from fastpso.kernels.math.incomplete_gamma import gammainc, gammaincc
from fastpso.kernels.math.inverse_trigonometric import acos, asin, atan, atan2
from fastpso.kernels.math.lambert import lambertw
from fastpso.kernels.math.power import cbrt, power
from fastpso.kernels.math.trigonometric import cos, cos_half_turns, cos_near, sin, sin_near, tan
from fastpso.kernels.math.voigt import faddeeva_imag, voigt_profile

__all__ = [
    "INFINITY",
    "LARGEST_EXACT_INTEGER",
    "NAN",
    "acos",
    "acosh",
    "asin",
    "asinh",
    "atan",
    "atan2",
    "atanh",
    "betainc",
    "cbrt",
    "ceil",
    "copysign",
    "cos",
    "cos_half_turns",
    "cos_near",
    "cosh",
    "digamma",
    "erf",
    "erfc",
    "erfcx",
    "exp",
    "exp1",
    "exp2",
    "exp_near",
    "expm1",
    "faddeeva_imag",
    "floor_divide",
    "fmod",
    "gamma",
    "gammainc",
    "gammaincc",
    "gammaln",
    "hypot",
    "i0e",
    "i1e",
    "is_finite",
    "j0",
    "j1",
    "k0",
    "k1",
    "lambertw",
    "log",
    "log1p",
    "log2",
    "log10",
    "logaddexp",
    "ndtri",
    "power",
    "remainder",
    "sin",
    "sin_near",
    "sinh",
    "tan",
    "tanh",
    "trunc",
    "voigt_profile",
]
