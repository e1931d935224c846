"""The elementary functions. Each is one record here, and a kernel of its name in `kernels/math`."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.graph.core.making import FLOAT, literal, make
from fastpso.graph.core.nodes import Node
from fastpso.graph.core.primitive import Page, Primitive, Sensitivity, alike, flat
from fastpso.graph.primitives.arithmetic import add, div, is_infinite, mul, neg, sub
from fastpso.graph.primitives.logic import eq, select
from fastpso.graph.primitives.sources import smallest
from fastpso.graph.primitives.tabulation import tabulated
from fastpso.kernels.math.exponential import EXP_NEAR_LIMITS
from fastpso.kernels.math.trigonometric import NEAR_LIMITS

FUNCTIONS: dict[str, Primitive] = {}
_ROOM_FOR_ROUNDING = 0.9
_LN2 = math.log(2)


def function(
    name: str,
    implements: str = "",
    *,
    slopes: Callable[..., Any] | None,
    inputs: int = 1,
    sensitivity: Sensitivity = Sensitivity.JUMPS,
    cost: int = 25,
    near: tuple[float, float] = (0, 0),
    **rules: Any,
) -> Primitive:
    """Declare a function of floats. The libraries' functions that it `implements` then compile.

    Args:
        slopes: takes the result and the inputs. With one input, it may give a node, not a tuple.
        near: the largest arguments, in float64 and float32, for which a second kernel
            `name + "_near"` is right without a range check.
        rules: any other fields of `Primitive`.
    """

    def text(node: Node, texts: list[str], page: Page) -> str:
        is_near = node.inputs[0].high < _ROOM_FOR_ROUNDING * near[page.single]
        return f"{name}{'_near' * is_near}({', '.join(texts)})"

    FUNCTIONS[name] = Primitive(
        name,
        alike(inputs, FLOAT),
        build=functools.partial(call, name),
        sensitivity=sensitivity,
        cost=cost,
        implements=tuple(implements.split()),
        text=text,
        slopes=slopes and (lambda *nodes: _as_tuple(slopes(*nodes))),
        **rules,
    )
    return FUNCTIONS[name]


def _as_tuple(found: Any) -> tuple[Node | None, ...]:
    return found if type(found) is tuple else (found,)


def call(name: str, *args: Node) -> Node:
    return tabulated(FUNCTIONS[name], args) or make(FUNCTIONS[name], FLOAT, args)


def implementing(module: str) -> dict[str, Callable[..., Node]]:
    """The builder for each function of a module, such as "numpy", by its name there."""
    return {
        key.removeprefix(f"{module}."): functools.partial(call, name)
        for name, each in FUNCTIONS.items()
        for key in each.implements
        if key.rpartition(".")[0] == module
    }


def power(base: Node, exponent: Node) -> Node:
    fixed = exponent.value
    if fixed == 0.5:  # pow(-inf, 0.5) is inf, and pow(-0.0, 0.5) is 0.0
        root = add(call("sqrt", base), 0.0)
        return root if base.high < math.inf else select(is_infinite(base), math.inf, root)
    if fixed in (-1, 1, 2):
        return div(1.0, base) if fixed < 0 else repeated(mul, base, int(fixed))
    return call("power", base, exponent)


def repeated(multiply: Any, base: Any, count: int) -> Any:
    """The product of `count` bases, by squaring."""
    product = base
    for bit in bin(count)[3:]:
        product = multiply(product, product)
        product = multiply(product, base) if bit == "1" else product
    return product


smooth = functools.partial(function, sensitivity=Sensitivity.NONE)
_edged = functools.partial(function, sensitivity=Sensitivity.JUMPS_AT_ZERO)


def _inverse_root(x: Node) -> Node:
    return div(1.0, call("sqrt", x))


def _bounded(*_: Node) -> float:
    return 1.0


# Products, powers and roots


def _power_size(base: Node, exponent: Node) -> float:
    if not exponent.value:
        return math.inf
    try:
        return float(base.high if exponent.value > 0 else smallest(base)) ** exponent.value
    except (OverflowError, ZeroDivisionError):
        return math.inf


def _power_slopes(y: Node, base: Node, exponent: Node) -> tuple[Node, Node]:
    by_base = select(eq(exponent, 0), 0.0, mul(exponent, power(base, sub(exponent, 1.0))))
    return by_base, select(eq(y, 0), y, mul(y, call("log", base)))


POWER = _edged("power", inputs=2, compute=np.power, size=_power_size, slopes=_power_slopes)
_edged("sqrt", "numpy.sqrt", size=lambda x: math.sqrt(x.high), slopes=lambda y, x: div(0.5, y))
function(
    "cbrt",
    "numpy.cbrt scipy.special.cbrt",
    compute=np.cbrt,
    sensitivity=Sensitivity.LAST_BIT,
    slopes=lambda y, x: div(1 / 3, mul(y, y)),
)
function(
    "hypot",
    "numpy.hypot",
    inputs=2,
    compute=np.hypot,
    sensitivity=Sensitivity.LAST_BIT,
    slopes=lambda y, a, b: (div(a, y), div(b, y)),
)
function(
    "fma",
    inputs=3,
    size=lambda a, b, c: a.high * b.high + c.high,
    sensitivity=Sensitivity.CANCELS,
    cost=1,
    slopes=lambda y, a, b, c: (b, a, literal(1)),
)

# Rounding, signs and remainders

for _name in ("floor", "ceil", "trunc", "rint"):
    function(_name, f"numpy.{_name}", size=lambda x: x.high + 1, slopes=flat)
_edged(
    "copysign",
    "numpy.copysign",
    inputs=2,
    slopes=lambda y, a, b: (select(eq(y, a), literal(1), -1.0), None),
)
function("floor_divide", "numpy.floor_divide", inputs=2, compute=np.floor_divide, slopes=flat)
for _name in ("fmod", "remainder"):
    function(
        _name,
        f"numpy.{_name}",
        inputs=2,
        compute=getattr(np, _name),
        slopes=lambda y, a, b: (literal(1), call("rint", div(sub(y, a), b))),
    )

# Exponentials and logarithms

smooth("exp", "numpy.exp", compute=np.exp, near=EXP_NEAR_LIMITS, slopes=lambda y, x: y)
smooth("exp2", "numpy.exp2 scipy.special.exp2", compute=np.exp2, slopes=lambda y, x: mul(y, _LN2))
smooth(
    "expm1", "numpy.expm1 scipy.special.expm1", compute=np.expm1, slopes=lambda y, x: call("exp", x)
)
_edged("log", "numpy.log", compute=np.log, slopes=lambda y, x: div(1.0, x))
_edged("log2", "numpy.log2", compute=np.log2, slopes=lambda y, x: div(1 / _LN2, x))
_edged("log10", "numpy.log10", compute=np.log10, slopes=lambda y, x: div(1 / math.log(10), x))
function(
    "log1p",
    "numpy.log1p scipy.special.log1p",
    compute=np.log1p,
    slopes=lambda y, x: div(1.0, add(1.0, x)),
)
smooth(
    "logaddexp",
    "numpy.logaddexp",
    inputs=2,
    slopes=lambda y, a, b: (call("exp", sub(a, y)), call("exp", sub(b, y))),
)

# Circular functions

_wave = functools.partial(smooth, size=_bounded, near=NEAR_LIMITS)
_wave("sin", "numpy.sin", compute=np.sin, slopes=lambda y, x: call("cos", x))
COS = _wave("cos", "numpy.cos", compute=np.cos, slopes=lambda y, x: neg(call("sin", x)))
function("tan", "numpy.tan", compute=np.tan, slopes=lambda y, x: add(1.0, mul(y, y)))


def _half_turn_slopes(y: Node, x: Node, factor: Node) -> tuple[Node, Node]:
    slope = mul(-math.pi, call("sin", mul(x, mul(factor, math.pi))))
    return mul(slope, factor), mul(slope, x)


smooth("cos_half_turns", inputs=2, size=_bounded, slopes=_half_turn_slopes)


def _arcsine_slope(y: Node, x: Node) -> Node:
    return _inverse_root(mul(sub(1.0, x), add(1.0, x)))


def _angle_slopes(y: Node, up: Node, across: Node) -> tuple[Node, Node]:
    square = add(mul(up, up), mul(across, across))
    return div(across, square), neg(div(up, square))


function("asin", "numpy.arcsin", compute=np.asin, slopes=_arcsine_slope)
function("acos", "numpy.arccos", compute=np.acos, slopes=lambda y, x: neg(_arcsine_slope(y, x)))
smooth("atan", "numpy.arctan", compute=np.atan, slopes=lambda y, x: div(1.0, add(1.0, mul(x, x))))
_edged("atan2", "numpy.arctan2", inputs=2, compute=np.atan2, slopes=_angle_slopes)

# Hyperbolic functions

smooth("sinh", "numpy.sinh", compute=np.sinh, slopes=lambda y, x: call("cosh", x))
smooth("cosh", "numpy.cosh", compute=np.cosh, slopes=lambda y, x: call("sinh", x))
smooth(
    "tanh", "numpy.tanh", compute=np.tanh, size=_bounded, slopes=lambda y, x: sub(1.0, mul(y, y))
)
smooth("asinh", "numpy.arcsinh", compute=np.asinh, slopes=lambda y, x: div(1.0, call("cosh", y)))
function("acosh", "numpy.arccosh", slopes=lambda y, x: div(1.0, call("sinh", y)))
function("atanh", "numpy.arctanh", slopes=lambda y, x: div(1.0, mul(sub(1.0, x), add(1.0, x))))
