"""The special functions. Each is one record here, and a kernel of its name in `kernels/math`."""

import math
from typing import Any

from fastpso.graph.core.making import literal
from fastpso.graph.core.nodes import Node
from fastpso.graph.core.primitive import Sensitivity
from fastpso.graph.primitives.arithmetic import add, div, mul, neg, sub
from fastpso.graph.primitives.functions import call, function
from fastpso.graph.primitives.logic import eq, select

_ERF_SCALE = 2 / math.sqrt(math.pi)


def _of_scipy(name: str, slopes: Any, **rules: Any) -> None:
    function(name, f"scipy.special.{name}", slopes=slopes, **rules)


def _bell(x: Node) -> Node:
    return mul(_ERF_SCALE, call("exp", neg(mul(x, x))))


def _over(top: Node, x: Node) -> Node:
    """For J1 and I1, which start as x / 2."""
    return select(eq(x, 0), 0.5, div(top, x))


def _signed(y: Node, x: Node) -> Node:
    return mul(call("copysign", literal(1), x), y)


_of_scipy("erf", lambda y, x: _bell(x), sensitivity=Sensitivity.NONE)
_of_scipy("erfc", lambda y, x: neg(_bell(x)), sensitivity=Sensitivity.NONE)
_of_scipy("erfcx", lambda y, x: sub(mul(mul(2.0, x), y), _ERF_SCALE))
_of_scipy("ndtri", lambda y, x: mul(math.sqrt(math.tau), call("exp", mul(0.5, mul(y, y)))))

_of_scipy("gamma", lambda y, x: mul(y, call("digamma", x)))
_of_scipy("gammaln", lambda y, x: call("digamma", x))
function("digamma", "scipy.special.psi", slopes=None)
_of_scipy("gammainc", None, inputs=2)
_of_scipy("gammaincc", None, inputs=2)
_of_scipy("betainc", None, inputs=3)

_of_scipy("j0", lambda y, x: neg(call("j1", x)))
_of_scipy("j1", lambda y, x: sub(call("j0", x), _over(y, x)))
_of_scipy("i0e", lambda y, x: sub(call("i1e", x), _signed(y, x)))
_of_scipy("i1e", lambda y, x: sub(call("i0e", x), add(_over(y, x), _signed(y, x))))
_of_scipy("k0", lambda y, x: neg(call("k1", x)))
_of_scipy("k1", lambda y, x: neg(add(call("k0", x), div(y, x))))

_of_scipy("exp1", lambda y, x: neg(div(call("exp", neg(x)), x)))
_of_scipy("voigt_profile", None, inputs=3)
function("faddeeva_imag", slopes=None, inputs=2)
function("lambertw", slopes=lambda y, x: div(1.0, add(x, call("exp", y))))
