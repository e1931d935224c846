"""The principal branch of Lambert's W."""

import math

from fastpso.kernels.language import fma, per_precision, sqrt
from fastpso.kernels.math.basic import INFINITY, NAN, polynomial
from fastpso.kernels.math.coefficients import LAMBERT
from fastpso.kernels.math.exponential import log, log1p

_E_ERROR = per_precision(1.4456468917292502e-16, 8.254840366817007e-08)
_STEPS = 2


def lambertw(x: float) -> float:
    """The w of at least -1 with w * exp(w) = x."""
    # Winitzki's estimate, then the fourth-order iteration of Fritsch, Shafer and Crowley.
    rough = log1p(x)
    w = rough * (1.0 - log(1.0 + rough) / (2.0 + rough))
    for _ in range(_STEPS):
        z = log(x / w) - w
        q = 2.0 * (1.0 + w) * fma(z, 2 / 3, 1.0 + w)
        w = fma(w, z * (q - z) / ((1.0 + w) * fma(z, -2.0, q)), w)
    if x < -0.3:
        # W is smooth in p at its branch point. The float nearest -1 / e counts as that point.
        p = sqrt(2.0 * max(fma(x, _E_ERROR, fma(x, math.e, 1.0)), 0.0))
        w = NAN if x < -1 / math.e else fma(p, polynomial(p, LAMBERT), -1.0)
    return x if x == 0.0 or x == INFINITY else w
