"""Picks the form of each cosine and whole power: quick, or exact where its last bit can matter.

The quick forms are a few ulp off. That is rounding in a smooth formula, but it turns the zero of
`r**4 - x**4` at x = r into a number of either sign, and so a pole into a huge reward.
"""

import math
from enum import IntEnum

from fastpso.graph import primitives as g
from fastpso.graph.core import Kind, Node, Program
from fastpso.graph.core.primitive import Sensitivity
from fastpso.graph.core.rebuilding import rebuild
from fastpso.graph.primitives.functions import COS, POWER

_MODERATE_ANGLE = 4096.0
_LARGEST_MULTIPLIED_POWER = 32
#: A number, and its rounding error if it has one.
_Pair = tuple[Node, Node | None]


class Need(IntEnum):
    """What a value's users need of it."""

    ROUGHLY = 0
    SIGN = 1  # and whether it is zero
    EXACTLY = 2


def with_shortcuts(program: Program) -> Program:
    if not any(node.op is COS or node.op is POWER for node in program.nodes):
        return program
    needs = dict.fromkeys(program.nodes, Need.ROUGHLY)
    for node in reversed(program.nodes):
        for place, each in enumerate(node.inputs):
            needs[each] = max(needs[each], _need_of_input(node, place, needs[node]))

    def rule(node: Node, inputs: tuple[Node, ...], _: object) -> Node | None:
        if count := _whole_exponent(node):
            return (_exact_power if needs[node] is Need.EXACTLY else _quick_power)(inputs[0], count)
        if node.op is COS and not needs[node] and _is_moderate(node.inputs[0]):
            return _quick_cosine(inputs[0])
        return None

    return rebuild(program, rule)


def _need_of_input(node: Node, place: int, own: Need) -> Need:
    match _sensitivity(node, place):
        case Sensitivity.NONE:
            return Need.ROUGHLY
        case Sensitivity.LAST_BIT:
            return own
        case Sensitivity.CANCELS:
            return Need.EXACTLY if own else Need.ROUGHLY
        case Sensitivity.JUMPS_AT_ZERO:
            return max(own, Need.SIGN)
        case Sensitivity.JUMPS_AT_TIE:
            other = node.inputs[1 - place]
            passed_on = own if node.kind is Kind.FLOAT else Need.ROUGHLY
            if other is node.inputs[place] or other.value in (math.inf, -math.inf):
                return passed_on
            return max(passed_on, Need.SIGN if other.value == 0 else Need.EXACTLY)
    return Need.EXACTLY


def _sensitivity(node: Node, place: int) -> Sensitivity:
    if node.op is g.DIV and place:
        return Sensitivity.JUMPS_AT_ZERO
    if node.op is g.REDUCE and node.detail.step is g.ADD:
        return Sensitivity.NONE  # NumPy adds in another order
    return Sensitivity.LAST_BIT if _whole_exponent(node) > 0 else node.op.sensitivity


def _is_moderate(angle: Node) -> bool:
    return angle.op is not g.INPUT and angle.high <= _MODERATE_ANGLE


def _quick_cosine(angle: Node) -> Node:
    """Its error is as small as the rounding already in a computed angle."""
    factor = 1.0
    if angle.op is g.MUL:
        one, other = sorted(angle.inputs, key=lambda each: each.value is None)
        if one.value is not None:
            angle, factor = other, one.value
    return g.call("cos_half_turns", angle, g.number(factor / math.pi))


def _whole_exponent(node: Node) -> int:
    """The exponent of a power that is worth multiplying out, or else 0."""
    fixed = node.inputs[1].value if node.op is POWER else None
    small = fixed and fixed.is_integer() and abs(fixed) <= _LARGEST_MULTIPLIED_POWER
    return int(fixed) if fixed and small else 0


def _quick_power(base: Node, count: int) -> Node:
    return g.repeated(g.mul, base if count > 0 else g.div(1.0, base), abs(count))


def _exact_power(base: Node, count: int) -> Node:
    """Multiplies in twice the precision, and so rounds once, as the C library's `pow` does."""
    start: _Pair = base, None
    if count < 0:
        inverse = g.div(1.0, base)
        start = inverse, g.mul(g.call("fma", g.neg(inverse), base, g.literal(1)), inverse)
    product, error = g.repeated(_times, start, abs(count))
    # The error is NaN or useless where the product is zero or infinite.
    return g.select(g.lt(g.absolute(error), g.absolute(product)), g.add(product, error), product)


def _times(a: _Pair, b: _Pair) -> _Pair:
    product = g.mul(a[0], b[0])
    error = g.call("fma", a[0], b[0], g.neg(product))
    for small, large in ((a[1], b[0]), (b[1], a[0])):
        error = error if small is None else g.call("fma", small, large, error)
    return product, error
