"""The functions of `scipy.special`."""

import functools
import math
from typing import Any

import numpy as np

from fastpso.frontend.arrays import as_array
from fastpso.frontend.elementwise import apply, converted, on_floats, where
from fastpso.frontend.flow import flow
from fastpso.frontend.library import reductions
from fastpso.frontend.library.array_functions import numeric
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.refusal import Untraceable
from fastpso.frontend.values import is_number, truth
from fastpso.graph import rewrite as g
from fastpso.graph.ops import Node

_COMPILED = """
    erf erfc erfcx ndtri gamma gammaln exp1 j0 j1 i0e i1e k0 k1 gammainc gammaincc betainc
    voigt_profile expm1 log1p cbrt exp2
""".split()  # noqa: SIM905
_ROOT_HALF = math.sqrt(0.5)


def _ndtr(x: Node) -> Node:
    return g.mul(0.5, g.call("erfc", g.mul(x, -_ROOT_HALF)))


def _log_ndtr(x: Node) -> Node:
    t = g.mul(x, _ROOT_HALF)
    tail = g.sub(g.call("log", g.mul(0.5, g.call("erfcx", g.neg(t)))), g.mul(t, t))
    return g.select(g.lt(x, -1), tail, g.call("log1p", g.mul(-0.5, g.call("erfc", t))))


def _times(logarithm: str, x: Node, y: Node) -> Node:
    return g.select(g.and_(g.eq(x, 0), g.eq(y, y)), 0.0, g.mul(x, g.call(logarithm, y)))


def _betaln(a: Node, b: Node) -> Node:
    return g.sub(g.add(g.call("gammaln", a), g.call("gammaln", b)), g.call("gammaln", g.add(a, b)))


def _grown(scaled: str, x: Node) -> Node:
    return g.mul(g.call("exp", g.absolute(x)), g.call(scaled, x))


def _erfinv(y: Node) -> Node:
    """One step of Newton's method restores what 1 - |y| has lost for a small y."""
    size = g.absolute(y)
    rough = g.mul(g.call("ndtri", g.mul(0.5, g.sub(1.0, size))), -_ROOT_HALF)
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
    **{name: functools.partial(g.call, name) for name in _COMPILED},
    "psi": functools.partial(g.call, "digamma"),
    "expit": lambda x: g.div(1.0, g.add(1.0, g.call("exp", g.neg(x)))),
    "log_expit": lambda x: g.neg(g.call("logaddexp", g.literal(0), g.neg(x))),
    "logit": lambda p: g.select(
        g.lt(g.absolute(g.sub(p, 0.5)), 0.2),
        g.mul(2.0, g.call("atanh", g.mul(2.0, g.sub(p, 0.5)))),
        g.call("log", g.div(p, g.sub(1.0, p))),
    ),
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "erfinv": _erfinv,
    "erfcinv": lambda y: g.mul(g.call("ndtri", g.mul(0.5, y)), -_ROOT_HALF),
    "xlogy": functools.partial(_times, "log"),
    "xlog1py": functools.partial(_times, "log1p"),
    "entr": lambda x: g.select(g.lt(x, 0), -math.inf, g.neg(_times("log", x, x))),
    "rel_entr": _rel_entr,
    "huber": _huber,
    "betaln": _betaln,
    "i0": functools.partial(_grown, "i0e"),
    "i1": functools.partial(_grown, "i1e"),
}
HANDLERS.update({f"scipy.special.{n}": functools.partial(on_floats, r) for n, r in RULES.items()})


def special(name: str, *args: Any) -> Any:
    return on_floats(RULES[name], *args)


def _require(test: Any) -> None:
    """Elsewhere the function takes values that are left to SciPy."""
    flow().fault(truth(~numeric(test).all()))


@handles("scipy.special beta")
def _beta(a: Any, b: Any) -> Any:
    _require(apply(np.minimum, a, b) > 0)
    return apply(np.exp, special("betaln", a, b))


@handles("scipy.special expi")
def _expi(x: Any) -> Any:
    _require(x < 0)
    return -special("exp1", -x)


@handles("scipy.special lambertw")
def _lambertw(z: Any) -> Any:
    _require(z > -0.3678)
    return converted(on_floats(functools.partial(g.call, "lambertw"), z), complex)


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
        _require(apply(np.greater, b, 0))
        a = a + apply(np.log, b)
    top = reductions.reduce(np.maximum, a, axis, keepdims=True)
    top = as_array(where(apply(np.isfinite, top), top, 0.0))
    found = apply(np.log, reductions.total(apply(np.exp, a - top), axis, keepdims=True)) + top
    found = found if keepdims else as_array(found).squeeze(axis)
    return found if is_number(found) or found.shape else found.first()


@handles("scipy.special softmax")
def _softmax(x: Any, axis: Any = None) -> Any:
    weights = apply(np.exp, as_array(x) - reductions.reduce(np.maximum, x, axis, keepdims=True))
    return weights / reductions.total(weights, axis, keepdims=True)


handles("scipy.special log_softmax")(
    lambda x, axis=None: as_array(x) - _logsumexp(x, axis, keepdims=True)
)
