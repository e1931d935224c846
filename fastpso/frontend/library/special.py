"""The functions of `scipy.special`."""

import functools
import math
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import reductions
from fastpso.frontend.library.array_functions import numeric
from fastpso.frontend.library.checks import leave_to_python, require_wide
from fastpso.frontend.library.complex_parts import imag, real
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import is_number
from fastpso.frontend.values.elementwise import apply, converted, on_floats, where
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

_ROOT_HALF = math.sqrt(0.5)
# From this size and ratio of its arguments on, SciPy's `betaln` uses an asymptotic series.
_LOPSIDED = 1e6
# From here on, the terms of the asymptotic series of K fall below rounding.
_ASYMPTOTIC_K, _TERMS_OF_K = 50.0, 13
# Stirling's series, B(2k) / (2k (2k - 1)), and how far z is moved to the right for it.
_STIRLING, _SHIFT = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156), 10


def _ndtr(x: Node) -> Node:
    return g.mul(0.5, g.call("erfc", g.mul(x, -_ROOT_HALF)))


def _log_ndtr(x: Node) -> Node:
    t = g.mul(x, _ROOT_HALF)
    tail = g.sub(g.call("log", g.mul(0.5, g.call("erfcx", g.neg(t)))), g.mul(t, t))
    return g.select(g.lt(x, -1), tail, g.call("log1p", g.mul(-0.5, g.call("erfc", t))))


def _times(logarithm: str, x: Node, y: Node) -> Node:
    return g.select(g.and_(g.eq(x, 0), g.eq(y, y)), 0.0, g.mul(x, g.call(logarithm, y)))


def _betaln(a: Node, b: Node) -> Node:
    """For positive a and b. If one is far larger, a series avoids cancellation in `gammaln`."""
    large, small = g.maximum(a, b), g.minimum(a, b)
    difference = g.sub(g.call("gammaln", large), g.call("gammaln", g.add(a, b)))
    first = g.div(g.mul(small, g.sub(1.0, small)), large)
    second = g.div(g.sub(g.sub(1.0, g.mul(2.0, small)), first), g.mul(12.0, large))
    series = g.sub(g.mul(first, g.add(0.5, second)), g.mul(small, g.call("log", large)))
    is_lopsided = g.lt(g.mul(_LOPSIDED, g.maximum(small, 1.0)), large)
    return g.add(g.call("gammaln", small), g.select(is_lopsided, series, difference))


def _expit(x: Node) -> Node:
    return g.div(1.0, g.add(1.0, g.call("exp", g.neg(x))))


def _log_expit(x: Node) -> Node:
    return g.neg(g.call("logaddexp", g.literal(0), g.neg(x)))


def _logit(p: Node) -> Node:
    offset = g.sub(p, 0.5)
    near_half = g.mul(2.0, g.call("atanh", g.mul(2.0, offset)))
    elsewhere = g.call("log", g.div(p, g.sub(1.0, p)))
    return g.select(g.lt(g.absolute(offset), 0.2), near_half, elsewhere)


def _erfcinv(y: Node) -> Node:
    return g.mul(g.call("ndtri", g.mul(0.5, y)), -_ROOT_HALF)


def _entr(x: Node) -> Node:
    return g.select(g.lt(x, 0), -math.inf, g.neg(_times("log", x, x)))


def _grown(scaled: str, x: Node) -> Node:
    return g.mul(g.call("exp", g.absolute(x)), g.call(scaled, x))


def _scaled_k(order: int, x: Node) -> Node:
    series = g.literal(1)
    for k in range(_TERMS_OF_K, 0, -1):
        ratio = (4 * order**2 - (2 * k - 1) ** 2) / (8 * k)
        series = g.add(1.0, g.mul(g.mul(ratio, g.div(1.0, x)), series))
    far = g.mul(g.call("sqrt", g.div(math.pi / 2, x)), series)
    return g.select(g.lt(x, _ASYMPTOTIC_K), _grown(f"k{order}", x), far)


def _cosm1(x: Node) -> Node:
    sine = g.call("sin", g.mul(0.5, x))
    return g.mul(g.mul(-2.0, sine), sine)


def _boxcox(logarithm: str, x: Node, power: Node) -> Node:
    y = g.call(logarithm, x)
    return g.select(g.eq(power, 0), y, g.div(g.call("expm1", g.mul(power, y)), power))


def _powm1(x: Node, y: Node) -> Node:
    exponent = g.mul(y, g.call("log", x))
    is_small = g.lt(g.absolute(exponent), 1.0)
    return g.select(is_small, g.call("expm1", exponent), g.sub(g.power(x, y), 1.0))


def _beta_share(a: Node, b: Node, z: Node, rest: Node) -> Node:
    """`betainc`, given `rest` = 1 - z too, since a tiny rest may hold much of the mass."""
    high = g.and_(g.lt(rest, 1e-4), g.lt(g.mul(rest, g.add(a, b)), b))
    share = g.call("betainc", g.select(high, b, a), g.select(high, a, b), g.select(high, rest, z))
    return g.select(high, g.sub(1.0, share), share)


def _f_share(is_upper: bool, first: Node, second: Node, x: Node) -> Node:
    scaled = g.mul(first, x)
    a, b = g.mul(0.5, first), g.mul(0.5, second)
    z, rest = (g.div(each, g.add(second, scaled)) for each in (scaled, second))
    return _beta_share(b, a, rest, z) if is_upper else _beta_share(a, b, z, rest)


def _erfinv(y: Node) -> Node:
    """One step of Newton's method restores what 1 - |y| has lost for a small y."""
    size = g.absolute(y)
    rough = _erfcinv(g.sub(1.0, size))
    slope = g.mul(2 / math.sqrt(math.pi), g.call("exp", g.neg(g.mul(rough, rough))))
    better = g.sub(rough, g.div(g.sub(g.call("erf", rough), size), slope))
    return g.call("copysign", g.select(g.lt(size, 0.5), better, rough), y)


def _huber(delta: Node, r: Node) -> Node:
    far = g.mul(delta, g.sub(g.absolute(r), g.mul(0.5, delta)))
    loss = g.select(g.le(g.absolute(r), delta), g.mul(g.mul(0.5, r), r), far)
    return g.select(g.lt(delta, 0), math.inf, loss)


def _rel_entr(x: Node, y: Node) -> Node:
    inside = g.mul(x, g.call("log", g.div(x, y)))
    edge = g.select(g.and_(g.eq(x, 0), g.le(0, y)), g.literal(0), math.inf)
    found = g.select(g.and_(g.lt(0, x), g.lt(0, y)), inside, edge)
    return g.select(g.or_(g.is_nan(x), g.is_nan(y)), math.nan, found)


RULES: dict[str, Any] = {
    **g.implementing("scipy.special"),
    "expit": _expit,
    "log_expit": _log_expit,
    "logit": _logit,
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "erfinv": _erfinv,
    "erfcinv": _erfcinv,
    "xlogy": functools.partial(_times, "log"),
    "xlog1py": functools.partial(_times, "log1p"),
    "entr": _entr,
    "rel_entr": _rel_entr,
    "huber": _huber,
    "betaln": _betaln,
    "i0": functools.partial(_grown, "i0e"),
    "i1": functools.partial(_grown, "i1e"),
    "k0e": functools.partial(_scaled_k, 0),
    "k1e": functools.partial(_scaled_k, 1),
    "cosm1": _cosm1,
    "powm1": _powm1,
    "boxcox": functools.partial(_boxcox, "log"),
    "boxcox1p": functools.partial(_boxcox, "log1p"),
    "betaincc": lambda a, b, z: _beta_share(b, a, g.sub(1.0, z), z),
    "fdtr": functools.partial(_f_share, False),
    "fdtrc": functools.partial(_f_share, True),
}
HANDLERS.update({f"scipy.special.{n}": functools.partial(on_floats, r) for n, r in RULES.items()})


def special(name: str, *args: Any) -> Any:
    return on_floats(RULES[name], *args)


def require(test: Any) -> None:
    """Leave the points at which `test` is false to SciPy."""
    leave_to_python(~numeric(test))


@handles("scipy.special betaln")
def _checked_betaln(a: Any, b: Any) -> Any:
    require(apply(np.minimum, a, b) > 0)
    return special("betaln", a, b)


@handles("scipy.special beta")
def _beta(a: Any, b: Any) -> Any:
    return apply(np.exp, _checked_betaln(a, b))


@handles("scipy.special expi")
def _expi(x: Any) -> Any:
    require(apply(np.less, x, 0))
    return -special("exp1", apply(np.negative, x))


@handles("scipy.special lambertw")
def _lambertw(z: Any) -> Any:
    require(apply(np.greater, z, -0.3678))  # just short of the branch point at -1 / e
    return converted(on_floats(functools.partial(g.call, "lambertw"), z), complex)


@handles("scipy.special wofz")
def _wofz(z: Any) -> Any:
    require_wide("scipy.special.wofz", numeric(z), kinds="ifc")
    u, v = real(z), imag(z)
    require(apply(np.isfinite, z) & (v >= 0))
    odd = on_floats(functools.partial(g.call, "faddeeva_imag"), u, v)
    return special("voigt_profile", u, _ROOT_HALF, v) * math.sqrt(math.pi) + 1j * odd


@handles("scipy.special loggamma")
def _loggamma(z: Any) -> Any:
    require(apply(np.isfinite, z) & (real(z) > 0))
    if numeric(z).dtype.kind != "c":
        return special("gammaln", z)
    require_wide("scipy.special.loggamma", numeric(z), kinds="c")
    far = apply(np.add, z, _SHIFT)
    series = functools.reduce(lambda total, term: total / far / far + term, _STIRLING[::-1]) / far
    found = (far - 0.5) * apply(np.log, far) - far + math.log(math.tau) / 2 + series
    return found - sum(apply(np.log, z + k) for k in range(_SHIFT))


def _of_order(prefix: str, v: Any, z: Any) -> Any:
    if not (type(v) in (int, float) and v in (0, 1)):
        raise Untraceable("it uses a Bessel function of an order other than 0 and 1")
    return special(f"{prefix}{int(v)}", z)


handles("scipy.special jv")(functools.partial(_of_order, "j"))
handles("scipy.special iv")(functools.partial(_of_order, "i"))
handles("scipy.special kv kn")(functools.partial(_of_order, "k"))


@handles("scipy.special logsumexp")
def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    a = converted(as_array(a), float)
    if b is not None:
        require(apply(np.greater_equal, b, 0))
        a = where(as_array(b) == 0, -np.inf, a + apply(np.log, as_array(b)))
    top = reductions.reduce(np.maximum, a, axis, keepdims=True)
    top = as_array(where(apply(np.isfinite, top), top, 0.0))
    found = apply(np.log, reductions.total(apply(np.exp, a - top), axis, keepdims=True)) + top
    found = found if keepdims else as_array(found).squeeze(axis)
    return found if is_number(found) or found.shape else found.first()


@handles("scipy.special softmax")
def _softmax(x: Any, axis: Any = None) -> Any:
    x = as_array(x)
    weights = apply(np.exp, x - reductions.reduce(np.maximum, x, axis, keepdims=True))
    return weights / reductions.total(weights, axis, keepdims=True)


@handles("scipy.special log_softmax")
def _log_softmax(x: Any, axis: Any = None) -> Any:
    return as_array(x) - _logsumexp(x, axis, keepdims=True)
