"""What the incomplete gamma and beta functions share.

A gamma distribution is the limit of a beta distribution as its second shape grows.
"""

from fastpso.kernels.language import fma, per_precision, sqrt
from fastpso.kernels.math.basic import hypot, polynomial
from fastpso.kernels.math.coefficients import ATANH, GAUSS_LEGENDRE
from fastpso.kernels.math.exponential import exp, expm1, log

#: A series ends at the first term below this share of its sum, or after `MOST_TERMS`.
NEGLIGIBLE = per_precision(2.0**-55, 2.0**-26)
MOST_TERMS = 300
#: Series need ever more terms as the shapes grow, so from here the density is integrated.
LARGE_SHAPE = 100.0
# A density counts as zero once its logarithm has fallen this far.
_LARGEST_DROP = per_precision(38.0, 18.0)
_LARGEST_RATIO = per_precision(2.0**1023, 2.0**127)


def _deficit(t: float, ratio: float) -> float:
    """t - log(1 + t) without cancellation. `ratio` is 1 + t, computed accurately near t = -1."""
    s = t / (2.0 + t)
    value = s * fma(-s * s, polynomial(s * s, ATANH), t)
    if not -0.5 <= t <= 1.0:
        value = t - log(ratio if t < 0.0 else 1.0 + t)
    return value


def deviance(shape: float, excess: float, ratio: float) -> float:
    """excess - shape * log(ratio), where ratio is 1 + excess / shape (Loader, 2000)."""
    t = excess / shape
    return excess if t > _LARGEST_RATIO else shape * _deficit(t, min(ratio, 1.0))


def _drop(t: float, slope: float, p: float, q: float, odds: float) -> float:
    return fma(slope, t, fma(p, _deficit(t, 1.0 + t), q * _deficit(-odds * t, fma(-odds, t, 1.0))))


def tail_integral(slope: float, p: float, q: float, odds: float) -> float:
    """The integral of a density from x away from its mode, in units of x times its value at x.

    At x * (1 + t), the density is (1 + t)**p * (1 - odds * t)**q times an exponential, and its
    logarithm falls at the rate `slope` at t = 0. The upper tail is taken if that is positive.
    """
    # Estimate the range from a parabola, then stretch it; `_drop` is convex, so once is enough.
    steepness = hypot(sqrt(p), sqrt(q) * odds) * sqrt(0.5 * _LARGEST_DROP)
    half = 0.5 * abs(slope)
    reach = _LARGEST_DROP / (half + hypot(half, steepness))
    end = reach if slope > 0.0 else -reach
    end *= max(1.0, _LARGEST_DROP / _drop(end, slope, p, q, odds))
    total = 0.0
    for k in range(len(GAUSS_LEGENDRE[0])):
        drop = _drop(end * GAUSS_LEGENDRE[0][k], slope, p, q, odds)
        total = fma(GAUSS_LEGENDRE[1][k], exp(-drop), total)
    return abs(end) * total


def small_shape_tails(shape: float, log_lead: float, x: float, bx: float) -> tuple[float, float]:
    """Both tails, from the power series of the lower one (DLMF 8.7.1 and 8.17.7).

    `log_lead` is the logarithm of its first term, and term k is (k * x - bx) / k times the last.
    The upper tail keeps its digits though it vanishes with the shape.
    """
    k, term, total = 1.0, x - bx, 0.0
    while abs(term) > NEGLIGIBLE * abs(total) and k < MOST_TERMS:
        total += term / (shape + k)
        k += 1.0
        term *= x - bx / k
    lead = exp(log_lead)
    rest = lead * shape * total
    return lead + rest, -expm1(log_lead) - rest
