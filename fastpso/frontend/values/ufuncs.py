"""NumPy's elementwise functions on elements, whose types NumPy has already chosen."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.graph import primitives as g
from fastpso.graph.arrays import complex_numbers as c
from fastpso.graph.arrays import elements
from fastpso.graph.arrays.complex_numbers import Complex
from fastpso.graph.core import Node, Primitive

Rule = Callable[..., Any]


def _same(a: Any) -> Any:
    return a


def _scaling(factor: float) -> Rule:
    return lambda a: g.mul(a, factor)


def _on_integers(op: Primitive) -> Rule:
    return functools.partial(g.on_integers, op)


def _dividing(op: Primitive) -> Rule:
    return lambda a, b: g.select(g.eq(b, 0), 0, g.on_integers(op, a, b))


def integer_power(base: Node, exponent: Node) -> Node:
    """The power modulo 2**64, for an exponent that is not negative."""
    if exponent.value is not None:
        return g.repeated(g.mul, base, exponent.value) if exponent.value > 0 else g.integer(1)
    product = g.integer(1)
    if base.value == -1:
        return g.sub(1, g.mul(g.on_integers(g.AND, exponent, 1), 2))
    for bit in range(min(max(exponent.high, 1), 2**62).bit_length()):
        is_set = g.ne(g.on_integers(g.AND, exponent, 1 << bit), 0)
        product, base = g.select(is_set, g.mul(product, base), product), g.mul(base, base)
    return product


def _shift(op: Primitive) -> Rule:
    def shifted(a: Node, count: Node) -> Node:
        limited = g.clamp(count, 0, 63)
        gone = g.on_integers(op, a, 63) if op is g.SHR else g.integer(0)
        return g.select(g.eq(limited, count), g.on_integers(op, a, limited), gone)

    return shifted


def _sign(a: Node) -> Node:
    return g.select(g.lt(0, a), 1, g.select(g.lt(a, 0), -1, g.absolute(a)))


_ORDERED: dict[str, Rule] = {
    "add": g.add,
    "subtract": g.sub,
    "multiply": g.mul,
    "negative": g.neg,
    "positive": _same,
    "conjugate": _same,
    "absolute": g.absolute,
    "square": lambda a: g.mul(a, a),
    "maximum": g.maximum,
    "minimum": g.minimum,
    "sign": _sign,
    "less": g.lt,
    "less_equal": g.le,
    "greater": lambda a, b: g.lt(b, a),
    "greater_equal": lambda a, b: g.le(b, a),
    "equal": g.eq,
    "not_equal": g.ne,
}
_ALWAYS_FINITE: dict[str, Rule] = {
    "isnan": lambda _: g.boolean(False),
    "isinf": lambda _: g.boolean(False),
    "isfinite": lambda _: g.boolean(True),
    "floor": _same,
    "ceil": _same,
    "trunc": _same,
}
_FLOATS: dict[str, Rule] = {
    **_ORDERED,
    **g.implementing("numpy"),
    "divide": g.div,
    "reciprocal": lambda a: g.div(1.0, a),
    "fabs": g.absolute,
    "power": g.power,
    "float_power": g.power,
    "fmax": lambda a, b: g.select(g.or_(g.is_nan(b), g.lt(b, a)), a, b),
    "fmin": lambda a, b: g.select(g.or_(g.is_nan(b), g.lt(a, b)), a, b),
    "heaviside": lambda a, b: g.select(g.eq(a, 0), b, g.maximum(_sign(a), 0.0)),
    "signbit": lambda a: g.lt(g.call("copysign", g.literal(1), a), 0),
    "isnan": g.is_nan,
    "isinf": g.is_infinite,
    "isfinite": g.is_finite,
    **dict.fromkeys(("deg2rad", "radians"), _scaling(math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), _scaling(180 / math.pi)),
}
_INTEGERS: dict[str, Rule] = {
    **_ORDERED,
    **_ALWAYS_FINITE,
    "fmax": g.maximum,
    "fmin": g.minimum,
    "floor_divide": _dividing(g.FLOORDIV),
    "remainder": _dividing(g.MOD),
    "power": integer_power,
    "bitwise_and": _on_integers(g.AND),
    "bitwise_or": _on_integers(g.OR),
    "bitwise_xor": _on_integers(g.XOR),
    "invert": lambda a: g.sub(-1, a),
    "left_shift": _shift(g.SHL),
    "right_shift": _shift(g.SHR),
}
_BOOLS: dict[str, Rule] = {
    **_ALWAYS_FINITE,
    **dict.fromkeys(("add", "maximum", "fmax", "bitwise_or", "logical_or"), g.or_),
    **dict.fromkeys(("multiply", "minimum", "fmin", "bitwise_and", "logical_and"), g.and_),
    **dict.fromkeys(("bitwise_xor", "logical_xor", "not_equal"), g.xor),
    **dict.fromkeys(("invert", "logical_not"), g.not_),
    "absolute": _same,
    "equal": g.eq,
    "less": lambda a, b: g.and_(g.not_(a), b),
    "less_equal": lambda a, b: g.or_(g.not_(a), b),
    "greater": lambda a, b: g.and_(a, g.not_(b)),
    "greater_equal": lambda a, b: g.or_(a, g.not_(b)),
}
_COMPLEX: dict[str, Rule] = {
    **{name: getattr(c, name) for name in ("add", "conjugate", "absolute", "power", "sqrt")},
    **{name: getattr(c, name) for name in ("exp", "log", "sin", "cos", "tan")},
    **{name: getattr(c, name) for name in ("sinh", "cosh", "tanh")},
    "subtract": c.sub,
    "multiply": c.mul,
    "divide": c.div,
    "negative": c.neg,
    "positive": _same,
    "square": lambda a: c.mul(a, a),
    "reciprocal": lambda a: c.div(c.one(), a),
    "log10": lambda a: Complex(*map(_scaling(math.log10(math.e)), c.log(a))),
    "arcsin": c.asin,
    "arccos": c.acos,
    "equal": c.eq,
    "not_equal": lambda a, b: g.not_(c.eq(a, b)),
    "isfinite": c.is_finite,
    "isnan": lambda a: g.any_of(map(g.is_nan, a)),
    "isinf": lambda a: g.any_of(map(g.is_infinite, a)),
}
_RULES = {"f": _FLOATS, "i": _INTEGERS, "u": _INTEGERS, "b": _BOOLS, "c": _COMPLEX}


def rule(name: str, given: np.dtype, result: np.dtype) -> Rule:
    found = _RULES.get(given.kind, {}).get(name)
    if found is None:
        raise Untraceable(f"it applies np.{name} to {given} values")
    elements.kind_of(given)
    if result.itemsize >= 8 or result.kind == "b":
        return found
    return lambda *args: elements.fitted(found(*args), result)


@functools.cache
def signature(ufunc: np.ufunc, given: tuple[Any, ...]) -> tuple[np.dtype, ...]:
    """The types that NumPy computes in, then that of the result. Python's own types are weak."""
    if ufunc.__name__.startswith("logical"):
        return (elements.BOOL,) * (ufunc.nin + 1)
    if not any(isinstance(each, np.dtype) for each in given):
        given = tuple(map(np.dtype, given))
    return tuple(ufunc.resolve_dtypes((*given, None)))
