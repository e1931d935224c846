"""Elementary functions built from `fma` and selects, so they vectorise and match on every device.

`tools/fit_polynomials.py` makes the coefficients.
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
from fastpso.kernels.math.hyperbolic import acosh, asinh, atanh, cosh, sinh, tanh
from fastpso.kernels.math.inverse_trigonometric import acos, asin, atan, atan2
from fastpso.kernels.math.power import cbrt, power
from fastpso.kernels.math.trigonometric import cos, cos_half_turns, cos_near, sin, sin_near, tan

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
    "cbrt",
    "ceil",
    "copysign",
    "cos",
    "cos_half_turns",
    "cos_near",
    "cosh",
    "exp",
    "exp2",
    "exp_near",
    "expm1",
    "floor_divide",
    "fmod",
    "hypot",
    "is_finite",
    "log",
    "log1p",
    "log2",
    "log10",
    "logaddexp",
    "power",
    "remainder",
    "sin",
    "sin_near",
    "sinh",
    "tan",
    "tanh",
    "trunc",
]
