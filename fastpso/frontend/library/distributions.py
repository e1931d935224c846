"""The formulas of common distributions, in standard form and under their names in SciPy.

Each method takes a standardised value z, or a probability, and then the shape parameters. It need
only be right within the support. Other families are read from SciPy by `stats_source.py`, which
takes longer to start, and cannot follow native code.
"""

# A subclass names the shapes that its base takes as `*shapes`.
# mypy: disable-error-code=override

import functools
import math
from typing import Any

import numpy as np

from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.special import special
from fastpso.frontend.values.elementwise import apply, where

HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)
exp, expm1 = functools.partial(apply, np.exp), functools.partial(apply, np.expm1)
log, log1p = functools.partial(apply, np.log), functools.partial(apply, np.log1p)
gammaln, betainc = functools.partial(special, "gammaln"), functools.partial(special, "betainc")
xlogy, xlog1py = functools.partial(special, "xlogy"), functools.partial(special, "xlog1py")


class Family:
    """A subclass has `logpdf` and `cdf`, and may have `ppf` and `isf`."""

    low = -math.inf
    is_discrete = False

    def high(self, *shapes: Any) -> Any:
        return math.inf

    def support(self, *shapes: Any) -> Any:
        return self.low, self.high(*shapes)

    def is_below(self, z: Any) -> Any:
        return z < self.low

    def is_outside(self, z: Any, *shapes: Any) -> Any:
        outside = z > self.high(*shapes) if type(self).high is not Family.high else np.False_
        if self.low > -math.inf:
            outside = outside | self.is_below(z)
        return outside | (apply(np.floor, z) < z) if self.is_discrete else outside

    def is_valid(self, *shapes: Any) -> Any:
        return functools.reduce(lambda valid, shape: valid & (shape > 0), shapes, np.True_)

    def logpdf(self, z: Any, *shapes: Any) -> Any:
        raise NotImplementedError

    def pdf(self, z: Any, *shapes: Any) -> Any:
        return exp(self.logpdf(z, *shapes))

    def cdf(self, z: Any, *shapes: Any) -> Any:
        raise NotImplementedError

    def sf(self, z: Any, *shapes: Any) -> Any:
        return 1 - self.cdf(z, *shapes)

    def logcdf(self, z: Any, *shapes: Any) -> Any:
        return _log_of_share(self.cdf(z, *shapes), self.sf(z, *shapes))

    def logsf(self, z: Any, *shapes: Any) -> Any:
        return _log_of_share(self.sf(z, *shapes), self.cdf(z, *shapes))


def _log_of_share(share: Any, rest: Any) -> Any:
    """log(share), from its complement `rest` near 1, where `share` has lost digits."""
    return where(share < 0.5, log(share), log1p(-rest))


class _Costly(Family):
    """`cdf` and `sf` are slow (incomplete gamma or beta), so each logarithm calls only one."""

    def logcdf(self, z: Any, *shapes: Any) -> Any:
        return log(self.cdf(z, *shapes))

    def logsf(self, z: Any, *shapes: Any) -> Any:
        return log(self.sf(z, *shapes))


class _Symmetric(Family):
    def sf(self, z: Any, *shapes: Any) -> Any:
        return self.cdf(-z, *shapes)

    def logsf(self, z: Any, *shapes: Any) -> Any:
        return self.logcdf(-z, *shapes)


class _Normal(_Symmetric):
    def logpdf(self, z: Any) -> Any:
        return -(z * z) / 2 - HALF_LOG_TAU

    def cdf(self, z: Any) -> Any:
        return special("ndtr", z)

    def logcdf(self, z: Any) -> Any:
        return special("log_ndtr", z)

    def ppf(self, q: Any) -> Any:
        return special("ndtri", q)

    def isf(self, q: Any) -> Any:
        return -self.ppf(q)


class _Logistic(_Symmetric):
    def logpdf(self, z: Any) -> Any:
        return -abs(z) - 2 * log1p(exp(-abs(z)))

    def cdf(self, z: Any) -> Any:
        return special("expit", z)

    def logcdf(self, z: Any) -> Any:
        return special("log_expit", z)

    def ppf(self, q: Any) -> Any:
        return special("logit", q)

    def isf(self, q: Any) -> Any:
        return -self.ppf(q)


class _Laplace(_Symmetric):
    def logpdf(self, z: Any) -> Any:
        return log(exp(-abs(z)) / 2)  # SciPy's underflows in the same way

    def cdf(self, z: Any) -> Any:
        tail = exp(-abs(z)) / 2
        return where(z > 0, 1 - tail, tail)


class _Cauchy(_Symmetric):
    def logpdf(self, z: Any) -> Any:
        return -math.log(math.pi) - 2 * log(apply(np.hypot, 1, z))

    def cdf(self, z: Any) -> Any:
        return apply(np.arctan2, 1, -z) / np.pi


class _Student(_Symmetric, _Costly):
    def is_valid(self, df: Any) -> Any:
        leave_to_python(df == math.inf)
        return df > 0

    def logpdf(self, z: Any, df: Any) -> Any:
        return -special("betaln", df / 2, 0.5) - log(df) / 2 - (df + 1) / 2 * log1p(z * z / df)

    def cdf(self, z: Any, df: Any) -> Any:
        near = z * z < 1
        a, b = where(near, 0.5, df / 2), where(near, df / 2, 0.5)
        share = betainc(a, b, where(near, z * z, df) / (df + z * z))
        tail = where(near, 1 - share, share) / 2
        return where(z < 0, tail, 1 - tail)


class _LogNormal(Family):
    low = 0

    def is_below(self, z: Any) -> Any:
        return z <= 0

    def logpdf(self, z: Any, s: Any) -> Any:
        return -(log(z) ** 2) / (2 * s * s) - log(s * z) - HALF_LOG_TAU

    def cdf(self, z: Any, s: Any) -> Any:
        return special("ndtr", log(z) / s)

    def sf(self, z: Any, s: Any) -> Any:
        return special("ndtr", -log(z) / s)

    def logcdf(self, z: Any, s: Any) -> Any:
        return special("log_ndtr", log(z) / s)

    def logsf(self, z: Any, s: Any) -> Any:
        return special("log_ndtr", -log(z) / s)

    def ppf(self, q: Any, s: Any) -> Any:
        return exp(s * special("ndtri", q))

    def isf(self, q: Any, s: Any) -> Any:
        return exp(-s * special("ndtri", q))


class _Uniform(Family):
    low = 0

    def high(self) -> Any:
        return 1

    def logpdf(self, z: Any) -> Any:
        return 0.0 * z

    def cdf(self, z: Any) -> Any:
        return z

    def ppf(self, q: Any) -> Any:
        return q

    def isf(self, q: Any) -> Any:
        return 1 - q


class _Gamma(_Costly):
    low = 0

    def logpdf(self, z: Any, a: Any) -> Any:
        return xlogy(a - 1, z) - z - gammaln(a)

    def cdf(self, z: Any, a: Any) -> Any:
        return special("gammainc", a, z)

    def sf(self, z: Any, a: Any) -> Any:
        return special("gammaincc", a, z)


class _ChiSquared(_Gamma):
    def logpdf(self, z: Any, df: Any) -> Any:
        return super().logpdf(z / 2, df / 2) - math.log(2)

    def cdf(self, z: Any, df: Any) -> Any:
        return super().cdf(z / 2, df / 2)

    def sf(self, z: Any, df: Any) -> Any:
        return super().sf(z / 2, df / 2)


class _Beta(_Costly):
    low = 0

    def high(self, a: Any, b: Any) -> Any:
        return 1

    def logpdf(self, z: Any, a: Any, b: Any) -> Any:
        return xlog1py(b - 1, -z) + xlogy(a - 1, z) - special("betaln", a, b)

    def cdf(self, z: Any, a: Any, b: Any) -> Any:
        return betainc(a, b, z)

    def sf(self, z: Any, a: Any, b: Any) -> Any:
        return special("betaincc", a, b, z)


def _log_normal_mass(a: Any, b: Any) -> Any:
    """Of the interval from a to b. One in the right tail is mirrored, to keep its digits."""
    a, b = where(a > 0, -b, a), where(a > 0, -a, b)
    upper = special("log_ndtr", b)
    in_tail = upper + log(-expm1(special("log_ndtr", a) - upper))
    return where(b <= 0, in_tail, log1p(-special("ndtr", a) - special("ndtr", -b)))


class _TruncatedNormal(Family):
    def is_valid(self, a: Any, b: Any) -> Any:
        return a < b

    def support(self, a: Any, b: Any) -> Any:
        return a, b

    def is_outside(self, z: Any, a: Any, b: Any) -> Any:
        return (z < a) | (z > b)

    def logpdf(self, z: Any, a: Any, b: Any) -> Any:
        return -(z * z) / 2 - HALF_LOG_TAU - _log_normal_mass(a, b)

    def logcdf(self, z: Any, a: Any, b: Any) -> Any:
        below, above = (
            _log_normal_mass(*ends) - _log_normal_mass(a, b) for ends in ((a, z), (z, b))
        )
        return where(below > -0.1, log1p(-exp(above)), below)

    def logsf(self, z: Any, a: Any, b: Any) -> Any:
        return self.logcdf(-z, -b, -a)

    def cdf(self, z: Any, a: Any, b: Any) -> Any:
        return exp(self.logcdf(z, a, b))

    def sf(self, z: Any, a: Any, b: Any) -> Any:
        return exp(self.logsf(z, a, b))


class _ByHazard(Family):
    """A subclass has `logsf`, and `with_logsf`, which is its inverse."""

    low = 0

    def with_logsf(self, y: Any, *shapes: Any) -> Any:
        raise NotImplementedError

    def cdf(self, z: Any, *shapes: Any) -> Any:
        return -expm1(self.logsf(z, *shapes))

    def sf(self, z: Any, *shapes: Any) -> Any:
        return exp(self.logsf(z, *shapes))

    def ppf(self, q: Any, *shapes: Any) -> Any:
        return self.with_logsf(log1p(-q), *shapes)

    def isf(self, q: Any, *shapes: Any) -> Any:
        return self.with_logsf(log(q), *shapes)


class _Exponential(_ByHazard):
    def logpdf(self, z: Any) -> Any:
        return -z

    def logsf(self, z: Any) -> Any:
        return -z

    def with_logsf(self, y: Any) -> Any:
        return -y


class _Weibull(_ByHazard):
    def logpdf(self, z: Any, c: Any) -> Any:
        return log(c) + xlogy(c - 1, z) - z**c

    def logsf(self, z: Any, c: Any) -> Any:
        return -(z**c)

    def with_logsf(self, y: Any, c: Any) -> Any:
        return abs(y) ** (1 / c)


def _reduced(z: Any, c: Any) -> Any:
    """log(1 + c z) / c, and its limit where c is 0."""
    return where(c == 0, z, log1p(apply(np.maximum, c * z, -1)) / c)


def _expanded(y: Any, c: Any) -> Any:
    """The inverse of `_reduced`."""
    return where(c == 0, y, expm1(c * y) / c)


class _GeneralisedPareto(_ByHazard):
    def is_valid(self, c: Any) -> Any:
        return abs(c) < math.inf

    def high(self, c: Any) -> Any:
        return where(c < 0, -1 / c, math.inf)

    def logpdf(self, z: Any, c: Any) -> Any:
        return where(c == 0, -z, -xlog1py(c + 1, c * z) / c)

    def logsf(self, z: Any, c: Any) -> Any:
        return -_reduced(z, c)

    def with_logsf(self, y: Any, c: Any) -> Any:
        return _expanded(-y, c)


class _ExtremeValue(Family):
    """The generalised extreme value distribution, or Gumbel's if no shape is given."""

    def is_valid(self, c: Any = 0.0) -> Any:
        return abs(c) < math.inf

    def logpdf(self, z: Any, c: Any = None) -> Any:
        if c is None:
            return -z - exp(-z)
        y = _reduced(z, -c)
        at_the_end = where((c == 1) & (z == 1), 0.0, -math.inf)
        return where((c * z >= 1) | (abs(z) == math.inf), at_the_end, -(1 - c) * y - exp(-y))

    def logcdf(self, z: Any, c: Any = None) -> Any:
        return -exp(-(z if c is None else _reduced(z, -c)))

    def cdf(self, z: Any, *c: Any) -> Any:
        return exp(self.logcdf(z, *c))

    def sf(self, z: Any, *c: Any) -> Any:
        return -expm1(self.logcdf(z, *c))

    def ppf(self, q: Any, c: Any = None) -> Any:
        return -log(-log(q)) if c is None else _expanded(-log(-log(q)), -c)

    def isf(self, q: Any, c: Any = None) -> Any:
        return -log(-log1p(-q)) if c is None else _expanded(-log(-log1p(-q)), -c)


class _Counts(_Costly):
    """Its `logpdf` is the logarithm of the probability of a count."""

    low = 0
    is_discrete = True


class _Poisson(_Counts):
    def is_valid(self, mu: Any) -> Any:
        return mu >= 0

    def logpdf(self, k: Any, mu: Any) -> Any:
        return xlogy(k, mu) - gammaln(k + 1) - mu

    def cdf(self, k: Any, mu: Any) -> Any:
        return special("gammaincc", k + 1, mu)

    def sf(self, k: Any, mu: Any) -> Any:
        return special("gammainc", k + 1, mu)


class _Binomial(_Counts):
    def is_valid(self, n: Any, p: Any) -> Any:
        return (n >= 0) & (n % 1 == 0) & (p >= 0) & (p <= 1)

    def high(self, n: Any, p: Any) -> Any:
        return n

    def logpdf(self, k: Any, n: Any, p: Any) -> Any:
        ways = gammaln(n + 1) - (gammaln(k + 1) + gammaln(n - k + 1))
        return ways + xlogy(k, p) + xlog1py(n - k, -p)

    def cdf(self, k: Any, n: Any, p: Any) -> Any:
        return betainc(n - k, k + 1, 1 - p)

    def sf(self, k: Any, n: Any, p: Any) -> Any:
        return betainc(k + 1, n - k, p)


class _NegativeBinomial(_Counts):
    def is_valid(self, n: Any, p: Any) -> Any:
        return (n > 0) & (p > 0) & (p <= 1)

    def logpdf(self, k: Any, n: Any, p: Any) -> Any:
        return gammaln(n + k) - gammaln(k + 1) - gammaln(n) + n * log(p) + xlog1py(k, -p)

    def cdf(self, k: Any, n: Any, p: Any) -> Any:
        return betainc(n, k + 1, p)

    def sf(self, k: Any, n: Any, p: Any) -> Any:
        return betainc(k + 1, n, 1 - p)


FAMILIES: dict[str, Family] = {
    "beta": _Beta(),
    "binom": _Binomial(),
    "cauchy": _Cauchy(),
    "chi2": _ChiSquared(),
    "expon": _Exponential(),
    "gamma": _Gamma(),
    "genextreme": _ExtremeValue(),
    "genpareto": _GeneralisedPareto(),
    "gumbel_r": _ExtremeValue(),
    "laplace": _Laplace(),
    "logistic": _Logistic(),
    "lognorm": _LogNormal(),
    "nbinom": _NegativeBinomial(),
    "norm": _Normal(),
    "poisson": _Poisson(),
    "t": _Student(),
    "truncnorm": _TruncatedNormal(),
    "uniform": _Uniform(),
    "weibull_min": _Weibull(),
}
