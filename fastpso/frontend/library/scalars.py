"""Python's functions of single numbers: `math`, `cmath`, `float`, `round` and the like."""

import functools
import math
import operator
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter import objects
from fastpso.frontend.library.checks import finite, leave_to_python
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import iteration, numbers, operators, ufuncs
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import (
    Scalar,
    element_of,
    is_constant,
    is_number,
    scalar,
    types_of,
)
from fastpso.frontend.values.hooks import ArrayWrapper
from fastpso.graph import primitives as g
from fastpso.graph.arrays import complex_numbers
from fastpso.graph.arrays.complex_numbers import Complex
from fastpso.graph.arrays.elements import COMPLEX128, FLOAT64
from fastpso.graph.core import Node


def _is_infinite(x: Node) -> Node:
    """`g.is_infinite`, or the constant False if the bound on |x| rules infinity out."""
    return g.boolean(False) if x.high < 1e300 else g.is_infinite(x)


def _has_no_remainder(x: Node, y: Node) -> Node:
    return g.or_(g.and_(g.is_infinite(x), g.eq(y, y)), g.and_(g.eq(y, 0), g.eq(x, x)))


def _is_pole(x: Node) -> Node:
    return g.and_(g.le(x, 0), g.eq(g.call("floor", x), x))


# Where each function of `math` raises a ValueError.
_OUTSIDE_DOMAIN: dict[str, Any] = {
    "sqrt": lambda x: g.lt(x, 0),
    **dict.fromkeys(("log", "log2", "log10"), lambda x: g.le(x, 0)),
    "log1p": lambda x: g.le(x, -1),
    **dict.fromkeys(("asin", "acos"), lambda x: g.lt(1, g.absolute(x))),
    "acosh": lambda x: g.lt(x, 1),
    "atanh": lambda x: g.le(1, g.absolute(x)),
    **dict.fromkeys(("sin", "cos", "tan"), _is_infinite),
    "fmod": _has_no_remainder,
    "lgamma": lambda x: g.and_(_is_pole(x), g.is_finite(x)),
    "gamma": _is_pole,
}
_OVERFLOWING = ("exp", "exp2", "expm1", "sinh", "cosh", "gamma", "lgamma")
_TOTAL = ("atan", "atan2", "asinh", "tanh", "cbrt", "copysign", "erf", "erfc")


def one_number(value: Any) -> Any:
    if type(value) is Array and not value.shape:
        return value.first()
    if is_number(value):
        return value
    if value is None:
        flow().throw(TypeError, "must be a number, not None")
    raise Untraceable("it passes something else where Python wants one number")


def _real(value: Any) -> Node:
    return numbers.to_float(one_number(value))


def _math(name: str, *args: Any) -> Any:
    nodes, current = [_real(each) for each in args], flow()
    if name in _OUTSIDE_DOMAIN:
        current.raise_where(_OUTSIDE_DOMAIN[name](*nodes), ValueError)
    value = g.call("gammaln" if name == "lgamma" else name, *nodes)
    if name == "lgamma":
        value = g.select(g.is_infinite(nodes[0]), math.inf, value)
    if name in _OVERFLOWING and not (nodes[0].high < 80 and "gamma" not in name):
        current.raise_where(g.and_(g.is_infinite(value), g.is_finite(nodes[0])), OverflowError)
    return scalar(value, float)


for _name in (*_OUTSIDE_DOMAIN, *_OVERFLOWING, *_TOTAL):
    handles(f"math {_name}")(functools.partial(_math, _name))


def _as_in_numpy(name: str, kind: type, x: Any, /) -> Any:
    return scalar(ufuncs.rule(name, FLOAT64, FLOAT64)(_real(x)), kind)


def _to_integer(rounding: str, x: Any, /) -> Any:
    return numbers.to_int(one_number(x), rounding)


for _name in ("fabs", "degrees", "radians"):
    handles(f"math {_name}")(functools.partial(_as_in_numpy, _name, float))
for _name in ("isnan", "isinf", "isfinite"):
    handles(f"math {_name}")(functools.partial(_as_in_numpy, _name, bool))
for _name in ("floor", "ceil", "trunc"):
    handles(f"math {_name}")(functools.partial(_to_integer, _name))
handles("builtins int")(functools.partial(_to_integer, "trunc"))


@handles("math log")
def _log(x: Any, base: Any = None, /) -> Any:
    found = _math("log", x)
    if base is None:
        return found
    divisor = flow().on_constants(math.log, base) if is_constant(base) else _math("log", base)
    return operators.operate(operator.truediv, found, divisor)


@handles("math pow")
def _pow(x: Any, y: Any, /) -> Any:
    base, exponent = _real(x), _real(y)
    value, finite = g.power(base, exponent), g.and_(g.is_finite(base), g.is_finite(exponent))
    undefined = g.or_(g.is_nan(value), g.and_(g.eq(base, 0), g.lt(exponent, 0)))
    flow().raise_where(g.and_(finite, undefined), ValueError)
    flow().raise_where(g.and_(finite, g.is_infinite(value)), OverflowError)
    return scalar(value, float)


@handles("math hypot")
def _hypot(*args: Any) -> Any:
    nodes = [_real(each) for each in args]
    length = g.absolute(functools.reduce(functools.partial(g.call, "hypot"), nodes))
    if len(nodes) > 2:  # the steps each round, and Python's length of (1, 2, 2) is exactly 3
        root = g.call("sqrt", functools.reduce(g.add, (g.mul(each, each) for each in nodes)))
        length = g.select(g.and_(g.lt(2.0**-50, root), g.lt(root, 2.0**50)), root, length)
    return scalar(length, float)


@handles("math dist")
def _dist(p: Any, q: Any, /) -> Any:
    pairs = flow().on_constants(list, zip(iteration.listed(p), iteration.listed(q), strict=True))
    return _hypot(*(_float(a) - _float(b) for a, b in pairs))


@handles("math isclose")
def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    x, y = _real(a), _real(b)
    leave_to_python((rel_tol < 0) | (abs_tol < 0))
    room = g.maximum(g.mul(_real(rel_tol), g.maximum(g.absolute(x), g.absolute(y))), _real(abs_tol))
    near = g.all_of((g.is_finite(x), g.is_finite(y), g.le(g.absolute(g.sub(x, y)), room)))
    return scalar(g.or_(g.eq(x, y), near), bool)


@handles("math factorial")
def _factorial(n: Any, /) -> Any:
    count = numbers.to_index(one_number(n))
    flow().raise_where(g.lt(count, 0), ValueError)
    flow().fault(g.lt(20, count))
    return operators.item(tuple(map(math.factorial, range(21))), scalar(g.clamp(count, 0, 20), int))


def _cmath(name: str, z: Any, /) -> Any:
    value = getattr(complex_numbers, name)(element_of(one_number(z), COMPLEX128))
    flow().fault(g.not_(complex_numbers.is_finite(value)))
    return scalar(value, complex)


for _name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos"):
    handles(f"cmath {_name}")(functools.partial(_cmath, _name))


@handles("cmath phase")
def _phase(z: Any, /) -> Any:
    return scalar(complex_numbers.angle(element_of(one_number(z), COMPLEX128)), float)


@handles("cmath polar")
def _polar(z: Any, /) -> Any:
    return _float(abs(_complex(z))), _phase(z)


@handles("cmath rect")
def _rect(r: Any, phi: Any, /) -> Any:
    r, phi = finite(_float(r)), finite(_float(phi))
    return _complex(r * _math("cos", phi), r * _math("sin", phi))


@handles("builtins float")
def _float(x: Any, /) -> Any:
    return scalar(_real(x), float)


@handles("builtins complex")
def _complex(real: Any, imag: Any = None) -> Any:
    if imag is None:
        return scalar(element_of(one_number(real), COMPLEX128), complex)
    return scalar(Complex(_real(real), _real(imag)), complex)


@handles("builtins round")
def _round(number: Any, ndigits: int | None = None) -> Any:
    if isinstance(number, ArrayWrapper):
        return objects.attribute(number, "round")(ndigits or 0)
    if type(number) is not Scalar:
        raise Untraceable("it rounds something other than a number, or to digits that vary")
    if ndigits is None:
        return numbers.to_int(number, "rint")
    digits, types = operator.index(ndigits), types_of(number)
    if not 0 <= digits <= 15 or number.dtype not in (FLOAT64, np.int64):
        raise Untraceable(f"it rounds a {number.dtype} to {digits} digits")
    if number.dtype != FLOAT64:
        return number
    scale = g.number(10.0**digits)
    scaled = g.mul(number.element, scale)
    integral = g.call("rint", scaled)
    if float in types:  # Python rounds the exact value, so the product's own error settles a tie
        error, gap = g.call("fma", number.element, scale, g.neg(scaled)), g.sub(scaled, integral)
        tipped = g.all_of((types[float], g.eq(g.absolute(gap), 0.5), g.lt(0, g.mul(error, gap))))
        integral = g.select(tipped, g.add(integral, g.mul(2.0, gap)), integral)
    rounded = g.select(g.lt(g.absolute(scaled), 2.0**53), g.div(integral, scale), number.element)
    return Scalar(rounded, FLOAT64, types)


@handles("builtins divmod")
def _divmod(a: Any, b: Any, /) -> Any:
    return operators.operate(operator.floordiv, a, b), operators.operate(operator.mod, a, b)


@handles("builtins pow")
def _power(base: Any, exp: Any) -> Any:
    return operators.operate(operator.pow, base, exp)
