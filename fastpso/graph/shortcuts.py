"""Picks the form of each cosine and whole power: quick, or exact where its last bit can matter.

The quick forms are a few ulp off. That is rounding in a smooth formula, but it turns the zero of
`r**4 - x**4` at x = r into a number of either sign, and so a pole into a huge reward.
"""

import math
from enum import IntEnum

from fastpso.graph import rewrite as g
from fastpso.graph.ops import Kind, Node, Op
from fastpso.graph.schedule import postorder

_MODERATE_ANGLE = 4096.0
_LARGEST_MULTIPLIED_POWER = 32
_SMOOTH = frozenset("exp exp2 expm1 sin cos sinh cosh tanh atan asinh erf erfc logaddexp".split())  # noqa: SIM905
_SINGULAR_AT_ZERO = frozenset({"sqrt", "power", "atan2", "copysign", "log", "log2", "log10"})
_COMPARISONS = frozenset({Op.LT, Op.LE, Op.EQ, Op.NE, Op.MIN, Op.MAX})
#: A number, and its rounding error if it has one.
_Pair = tuple[Node, Node | None]


class Need(IntEnum):
    """What a value's users need of it."""

    ROUGHLY = 0
    SIGN = 1  # and whether it is zero
    EXACTLY = 2


def with_shortcuts(roots: list[Node]) -> dict[Node, Node]:
    """The replacement of each node that changes."""
    order = postorder(roots, lambda node: node.inputs)
    needs = dict.fromkeys(order, Need.ROUGHLY)
    for node in reversed(order):
        for place, each in enumerate(node.inputs):
            needs[each] = max(needs[each], _need_of_input(node, place, needs[node]))
    made: dict[Node, Node] = {}
    for node in order:
        inputs = tuple(made.get(each, each) for each in node.inputs)
        if count := _whole_exponent(node):
            exact = needs[node] is Need.EXACTLY
            made[node] = (_exact_power if exact else _quick_power)(inputs[0], count)
        elif node.detail == "cos" and not needs[node] and _is_moderate(node.inputs[0]):
            made[node] = _quick_cosine(inputs[0])
        elif inputs != node.inputs:
            made[node] = g.make(node.op, node.kind, inputs, node.detail)
    return made


def _need_of_input(node: Node, place: int, own: Need) -> Need:
    op = node.op
    if op in _COMPARISONS:
        other = node.inputs[1 - place]
        if other is node.inputs[place] or other.value in (math.inf, -math.inf):
            return own if node.kind is Kind.FLOAT else Need.ROUGHLY
        wanted = Need.SIGN if other.value == 0 else Need.EXACTLY
        return max(wanted, own) if node.kind is Kind.FLOAT else wanted
    if op is Op.CALL:
        if _whole_exponent(node) > 0 or node.detail in ("hypot", "cbrt"):
            return own
        if node.detail == "fma":
            return Need.EXACTLY if own else Need.ROUGHLY
        if node.detail in _SINGULAR_AT_ZERO:
            return max(own, Need.SIGN)
        return Need.ROUGHLY if node.detail in _SMOOTH else Need.EXACTLY
    if op is Op.DIV and place:
        return max(own, Need.SIGN)
    if op is Op.REDUCE and node.detail[1] is Op.ADD:
        return Need.ROUGHLY  # NumPy adds in another order
    if op in (Op.MUL, Op.DIV, Op.NEG, Op.ABS, Op.SELECT):
        return own
    return Need.EXACTLY if own or op is Op.TO_INT else Need.ROUGHLY


def _is_moderate(angle: Node) -> bool:
    return angle.op is not Op.INPUT and angle.high <= _MODERATE_ANGLE


def _quick_cosine(angle: Node) -> Node:
    """Its error is as small as the rounding already in a computed angle."""
    factor = 1.0
    if angle.op is Op.MUL:
        one, other = sorted(angle.inputs, key=lambda each: each.value is None)
        if one.value is not None:
            angle, factor = other, one.value
    return g.call("cos_half_turns", angle, g.number(factor / math.pi))


def _whole_exponent(node: Node) -> int:
    """The exponent of a power that is worth multiplying out, or else 0."""
    fixed = node.inputs[1].value if node.detail == "power" else None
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
