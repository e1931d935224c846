"""The common distributions of `scipy.stats`, with its location, scale and shapes."""

import functools
import math
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend import constants
from fastpso.frontend.elementwise import apply, where
from fastpso.frontend.library.numerical import operand
from fastpso.frontend.library.special import special
from fastpso.frontend.refusal import Untraceable
from fastpso.frontend.values import Value, is_constant, is_number

_PURE = """
    pdf logpdf pmf logpmf cdf logcdf sf logsf ppf isf mean median var std entropy interval moment
""".split()  # noqa: SIM905
_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)
exp, log, log1p, expm1 = (functools.partial(apply, f) for f in (np.exp, np.log, np.log1p, np.expm1))
gammaln, xlogy, xlog1py = (functools.partial(special, n) for n in ("gammaln", "xlogy", "xlog1py"))
Rule = Callable[..., Any]


class Family(NamedTuple):
    """In standard form. Each rule takes z, or a probability, and then the shapes."""

    logpdf: Rule
    cdf: Rule
    sf: Rule | None = None
    ppf: Rule | None = None
    low: float = -math.inf
    high: Any = math.inf
    is_valid: Rule = lambda *shapes: functools.reduce(lambda ok, s: ok & (s > 0), shapes, np.True_)
    #: Whether the density at the lower end is 0 by definition.
    is_open: bool = False


def _student_cdf(z: Any, df: Any) -> Any:
    far = special("betainc", df / 2, 0.5, df / (df + z * z))
    tail = where(z * z < 1, 1 - special("betainc", 0.5, df / 2, z * z / (df + z * z)), far) / 2
    return where(z < 0, tail, 1 - tail)


def _reduced(z: Any, c: Any) -> Any:
    """log(1 + c z) / c."""
    return where(c == 0, z, log1p(apply(np.maximum, c * z, -1)) / c)


def _is_probability(p: Any) -> Any:
    return (p >= 0) & (p <= 1)


_FAMILIES = {
    "norm": Family(
        lambda z: -(z * z) / 2 - _HALF_LOG_TAU,
        lambda z: special("ndtr", z),
        lambda z: special("ndtr", -z),
        lambda q: special("ndtri", q),
    ),
    "lognorm": Family(
        lambda z, s: -(log(z) ** 2) / (2 * s * s) - log(s * z) - _HALF_LOG_TAU,
        lambda z, s: special("ndtr", log(z) / s),
        lambda z, s: special("ndtr", -log(z) / s),
        lambda q, s: exp(s * special("ndtri", q)),
        low=0,
        is_open=True,
    ),
    "expon": Family(lambda z: -z, lambda z: -expm1(-z), lambda z: exp(-z), lambda q: -log1p(-q), 0),
    "uniform": Family(lambda z: 0.0 * z, lambda z: z, None, lambda q: q, 0, 1),
    "gamma": Family(
        lambda z, a: xlogy(a - 1.0, z) - z - gammaln(a),
        lambda z, a: special("gammainc", a, z),
        lambda z, a: special("gammaincc", a, z),
        low=0,
    ),
    "chi2": Family(
        lambda z, df: xlogy(df / 2 - 1, z) - z / 2 - gammaln(df / 2) - math.log(2) * df / 2,
        lambda z, df: special("gammainc", df / 2, z / 2),
        lambda z, df: special("gammaincc", df / 2, z / 2),
        low=0,
    ),
    "beta": Family(
        lambda z, a, b: xlog1py(b - 1.0, -z) + xlogy(a - 1.0, z) - special("betaln", a, b),
        lambda z, a, b: special("betainc", a, b, z),
        lambda z, a, b: special("betainc", b, a, 1 - z),
        low=0,
        high=1,
    ),
    "weibull_min": Family(
        lambda z, c: log(c) + xlogy(c - 1.0, z) - z**c,
        lambda z, c: -expm1(-(z**c)),
        lambda z, c: exp(-(z**c)),
        lambda q, c: (-log1p(-q)) ** (1 / c),
        low=0,
    ),
    "t": Family(
        lambda z, df: (
            gammaln((df + 1) / 2)
            - gammaln(df / 2)
            - log(df * np.pi) / 2
            - (df + 1) / 2 * log1p(z * z / df)
        ),
        _student_cdf,
        lambda z, df: _student_cdf(-z, df),
    ),
    "logistic": Family(
        lambda z: -abs(z) - 2 * log1p(exp(-abs(z))),
        lambda z: special("expit", z),
        lambda z: special("expit", -z),
        lambda q: special("logit", q),
    ),
    "laplace": Family(
        lambda z: -abs(z) - math.log(2),
        lambda z: where(z > 0, 1 - exp(-z) / 2, exp(z) / 2),
        lambda z: where(z < 0, 1 - exp(z) / 2, exp(-z) / 2),
    ),
    "cauchy": Family(
        lambda z: -math.log(math.pi) - log1p(z * z),
        lambda z: apply(np.arctan2, 1, -z) / np.pi,
        lambda z: apply(np.arctan2, 1, z) / np.pi,
    ),
    "gumbel_r": Family(
        lambda z: -z - exp(-z),
        lambda z: exp(-exp(-z)),
        lambda z: -expm1(-exp(-z)),
        lambda q: -log(-log(q)),
    ),
    "genextreme": Family(
        lambda z, c: where(c * z < 1, -(1 - c) * _reduced(z, -c) - exp(-_reduced(z, -c)), -np.inf),
        lambda z, c: exp(-exp(-_reduced(z, -c))),
        lambda z, c: -expm1(-exp(-_reduced(z, -c))),
        is_valid=lambda c: c == c,
    ),
    "genpareto": Family(
        lambda z, c: where(c * z > -1, -(1 + c) * _reduced(z, c), -np.inf),
        lambda z, c: -expm1(-_reduced(z, c)),
        lambda z, c: exp(-_reduced(z, c)),
        low=0,
        is_valid=lambda c: c == c,
    ),
    "poisson": Family(
        lambda k, mu: xlogy(k, mu) - gammaln(k + 1) - mu,
        lambda k, mu: special("gammaincc", k + 1, mu),
        lambda k, mu: special("gammainc", k + 1, mu),
        low=0,
        is_valid=lambda mu: mu >= 0,
    ),
    "binom": Family(
        lambda k, n, p: (
            gammaln(n + 1)
            - (gammaln(k + 1) + gammaln(n - k + 1))
            + xlogy(k, p)
            + xlog1py(n - k, -p)
        ),
        lambda k, n, p: special("betainc", n - k, k + 1, 1 - p),
        lambda k, n, p: special("betainc", k + 1, n - k, p),
        low=0,
        high=lambda n, p: n,
        is_valid=lambda n, p: (n >= 0) & (n % 1 == 0) & _is_probability(p),
    ),
    "nbinom": Family(
        lambda k, n, p: gammaln(n + k) - gammaln(k + 1) - gammaln(n) + n * log(p) + xlog1py(k, -p),
        lambda k, n, p: special("betainc", n, k + 1, p),
        lambda k, n, p: special("betainc", k + 1, n, 1 - p),
        low=0,
        is_valid=lambda n, p: (n > 0) & (p > 0) & (p <= 1),
    ),
}


class Distribution(Value):
    """Frozen, if it has parameters."""

    is_outside = True

    def __init__(self, real: Any, args: tuple[Any, ...] = (), options: Any = None) -> None:
        self._real, self._args, self._options = real, args, options or {}
        self.is_outside = is_constant((args, self._options))

    def __call__(self, /, *args: Any, **options: Any) -> "Distribution":
        return Distribution(self._real, args, options)

    def attribute(self, name: str) -> Any:
        if name not in _PURE:
            raise Untraceable(f"it uses `.{name}` of the distribution `{self._real.name}`")
        return functools.partial(self._method, name)

    def _method(self, name: str, /, *args: Any, **options: Any) -> Any:
        args, options = (*args, *self._args), {**options, **self._options}
        if is_constant((args, options)):
            return constants.call(getattr(self._real, name), args, options)
        family, discrete = _FAMILIES.get(self._real.name), hasattr(self._real, "pmf")
        if family is None or name not in _PURE[:10] or (name in ("ppf", "isf") and not family.ppf):
            raise Untraceable(f"it calls `{self._real.name}.{name}`, which has no compiled form")
        if name.endswith("pmf" if not discrete else "pdf"):
            raise Untraceable(f"it calls `{self._real.name}.{name}`, which does not exist")
        names = (self._real.shapes or "").replace(",", " ").split()
        point = "q" if name in ("ppf", "isf") else "k" if discrete else "x"
        order = [point, *names, "loc", "scale"]
        given = {"loc": 0, "scale": 1, **dict(zip(order, args, strict=False)), **options}
        x, *shapes, loc, scale = (_numbers(given[key]) for key in order)
        if name in ("ppf", "isf"):
            found = _quantile(self._real.name, family, name, x, shapes) * scale + loc
            found = where(_is_probability(x), found, np.nan)
        else:
            found = _evaluated(self._real.name, family, name, (x - loc) / scale, shapes, scale)
        return where(family.is_valid(*shapes) & (scale > 0), found, np.nan)


def _numbers(value: Any) -> Any:
    value = operand(value)
    return apply(np.multiply, value, 1.0) if is_number(value) else value * 1.0


def _quantile(distribution: str, family: Any, name: str, q: Any, shapes: list[Any]) -> Any:
    if name == "isf" and distribution in ("norm", "logistic"):
        return -family.ppf(q)
    return family.ppf(q if name == "ppf" else 1 - q, *shapes)


def _evaluated(
    distribution: str, family: Family, name: str, z: Any, shapes: list[Any], scale: Any
) -> Any:
    discrete, high = distribution in ("poisson", "binom", "nbinom"), family.high
    high = high(*shapes) if callable(high) else high
    if name.endswith(("pdf", "pmf")):
        found = family.logpdf(z, *shapes)
        if family.low > -math.inf:
            outside = (z <= family.low if family.is_open else z < family.low) | (z > high)
            found = where(outside | (z % 1 > 0) if discrete else outside, -np.inf, found)
        return found - log(scale) if name.startswith("log") else exp(found) / scale
    upper = name.endswith("sf")
    if distribution == "norm" and name.startswith("log"):
        return special("log_ndtr", -z if upper else z)
    z = apply(np.floor, z) if discrete else z
    rule = family.sf if upper and family.sf else family.cdf
    found = 1 - rule(z, *shapes) if upper and not family.sf else rule(z, *shapes)
    found = where(z < family.low if discrete else z <= family.low, float(upper), found)
    found = where(z >= high, float(not upper), found)
    if name == "logsf" and distribution in ("expon", "weibull_min"):
        return where(z <= 0, 0.0, -(z ** shapes[0] if shapes else z))
    return log(found) if name.startswith("log") else found


def _is_standard(value: Any) -> bool:
    known = getattr(sys.modules.get("scipy.stats"), str(getattr(value, "name", "")), None)
    return (
        type(value).__name__.endswith("_gen")
        and type(known) is type(value)
        and hasattr(value, "shapes")
    )


def adapted(reader: Any, value: Any) -> Any:
    if _is_standard(value):
        return Distribution(value)
    if type(value).__name__.startswith("rv_") and _is_standard(getattr(value, "dist", None)):
        return Distribution(
            value.dist,
            constants.wrap(value.args),
            {k: constants.wrap(v) for k, v in value.kwds.items()},
        )
    return None


def summary(value: Any) -> Any:
    frozen = type(value).__name__.startswith("rv_") and _is_standard(getattr(value, "dist", None))
    return (value.dist.name, pickle.dumps((value.args, value.kwds))) if frozen else None
