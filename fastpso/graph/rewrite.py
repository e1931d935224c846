"""Makes nodes, each in its simplest form. No rule changes a result, except where it says so."""

import functools
import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastpso.graph import ranges
from fastpso.graph.ops import Kind, Loop, Node, Op, TooLargeError, graph
from fastpso.graph.ranges import fits
from fastpso.graph.tabulation import tabulated

BOOL, INT, FLOAT = Kind.BOOL, Kind.INT, Kind.FLOAT
#: The Python operator that folds each operation on constants.
ON_CONSTANTS: dict[Op, Any] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.NEG: operator.neg,
    Op.ABS: abs,
    Op.AND: operator.and_,
    Op.OR: operator.or_,
    Op.XOR: operator.xor,
    Op.NOT: operator.not_,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.TO_FLOAT: float,
}


def make(op: Op, kind: Kind, inputs: tuple[Node, ...] = (), detail: Any = None) -> Node:
    """The node as given, with no rewriting."""
    current = graph()
    current.effort += 1
    key = op, kind, inputs, detail
    node = current.nodes.get(key)
    if node is None:
        if len(current.nodes) >= current.most_nodes:
            raise TooLargeError(f"it unrolls to over {current.most_nodes:,} operations")
        node = Node(op, kind, inputs, detail)
        node.low, node.high = ranges.range_of(node)
        if kind is INT and node.low == node.high:
            return integer(node.low)
        current.nodes[key] = node
    return node


def _constant(op: Op, kind: Kind, value: Any, detail: Any) -> Node:
    nodes, key = graph().nodes, (op, kind, detail)
    node = nodes.get(key)
    if node is None:
        node = nodes[key] = Node(op, kind, (), detail)
        node.value = value
        if kind is not FLOAT:
            node.low = node.high = int(value)
        elif value == value:
            node.low, node.high = -abs(value), abs(value)
    return node


def boolean(value: Any) -> Node:
    return _constant(Op.LITERAL, BOOL, bool(value), bool(value))


def integer(value: Any) -> Node:
    wrapped = (int(value) + 2**63) % 2**64 - 2**63
    return _constant(Op.LITERAL, INT, wrapped, wrapped)


def literal(value: float) -> Node:
    return _constant(Op.LITERAL, FLOAT, float(value), float(value).hex())


def number(value: Any) -> Node:
    return _constant(Op.NUMBER, FLOAT, float(value), float(value).hex())


def constant(kind: Kind, value: Any) -> Node:
    return number(value) if kind is FLOAT else integer(value) if kind is INT else boolean(value)


def counter(loop: Loop) -> Node:
    return make(Op.COUNTER, INT, (), (loop,))


def _typed(a: Any, b: Any) -> tuple[Node, Node]:
    """Both operands as nodes. A Python number takes the other operand's kind."""
    if type(a) is not Node:
        return literal(a) if b.kind is FLOAT else constant(b.kind, a), b
    if type(b) is not Node:
        return a, literal(b) if a.kind is FLOAT else constant(a.kind, b)
    return a, b


def _plain(op: Op, kind: Kind, *inputs: Node) -> Node:
    if op in ON_CONSTANTS and inputs[0].value is not None and inputs[-1].value is not None:
        return constant(kind, ON_CONSTANTS[op](*(each.value for each in inputs)))
    return make(op, kind, inputs)


def add(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.kind is INT:
        # The constant goes last and outermost, so that offsets cancel.
        (a, first), (b, second) = split_offset(a), split_offset(b)
        base = a if b is None else b if a is None else make(Op.ADD, INT, (a, b))
        offset = integer(first + second)
        if base is None or not offset.value:
            return base or offset
        return _plain(Op.ADD, INT, base, offset)
    return _plain(Op.ADD, FLOAT, a, b)


def split_offset(node: Node) -> tuple[Any, int]:
    """Split an integer into a variable part (None if it has none) and a constant offset."""
    if node.value is not None:
        return None, node.value
    if node.op is Op.ADD and node.inputs[1].value is not None:
        return node.inputs[0], node.inputs[1].value
    return node, 0


def sub(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.kind is INT:
        (a, first), (b, second) = split_offset(a), split_offset(b)
        if a is b:
            return integer(first - second)
        return add(a if b is None else make(Op.SUB, INT, (a or integer(0), b)), first - second)
    return _plain(Op.SUB, FLOAT, a, b)


def mul(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.value == 1 or b.value == 1:
        return b if a.value == 1 else a
    return _plain(Op.MUL, a.kind, a, b)


def div(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if b.value and a.value is not None:
        return number(a.value / b.value)
    return a if b.value == 1 else make(Op.DIV, FLOAT, (a, b))


def neg(a: Node) -> Node:
    return _plain(Op.NEG, a.kind, a)


def absolute(a: Node) -> Node:
    return a if a.kind is INT and a.low >= 0 else _plain(Op.ABS, a.kind, a)


def minimum(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.kind is INT and (a.high <= b.low or b.high <= a.low):
        return a if a.high <= b.low else b
    return and_(a, b) if a.kind is BOOL else make(Op.MIN, a.kind, (a, b))


def maximum(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.kind is INT and (a.high <= b.low or b.high <= a.low):
        return b if a.high <= b.low else a
    return or_(a, b) if a.kind is BOOL else make(Op.MAX, a.kind, (a, b))


def on_integers(op: Op, a: Any, b: Any) -> Node:
    """FLOORDIV, MOD and the bit operations. A divisor of 0 counts as 1."""
    a, b = _typed(a, b)
    if op in (Op.FLOORDIV, Op.MOD) and b.value and a.value is not None:
        return integer(divmod(a.value, b.value)[op is Op.MOD])
    return _plain(op, INT, a, b)


def lt(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.kind is INT and (a.high < b.low or a.low >= b.high):
        return boolean(a.high < b.low)
    return _plain(Op.LT, BOOL, a, b)


def le(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    return not_(lt(b, a)) if a.kind is INT else _plain(Op.LE, BOOL, a, b)


def eq(a: Any, b: Any) -> Node:
    a, b = _typed(a, b)
    if a.kind is BOOL:
        return not_(xor(a, b))
    if a.kind is INT and (a is b or a.high < b.low or b.high < a.low):
        return boolean(a is b)
    return _plain(Op.EQ, BOOL, a, b)


def ne(a: Any, b: Any) -> Node:
    return not_(eq(a, b))


def is_nan(a: Node) -> Node:
    return ne(a, a)


def is_finite(a: Node) -> Node:
    return lt(absolute(a), math.inf)


def is_infinite(a: Node) -> Node:
    return eq(absolute(a), math.inf)


def not_(a: Node) -> Node:
    if a.op is Op.NOT:
        return a.inputs[0]
    if a.op is Op.EQ or a.op is Op.NE:
        return make(Op.NE if a.op is Op.EQ else Op.EQ, BOOL, a.inputs)
    return _plain(Op.NOT, BOOL, a)


def are_opposite(a: Node, b: Node) -> bool:
    if a.op is Op.NOT or b.op is Op.NOT:
        return (a.op is Op.NOT and a.inputs[0] is b) or (b.op is Op.NOT and b.inputs[0] is a)
    return a.inputs == b.inputs and {a.op, b.op} == {Op.EQ, Op.NE}


def _logic(op: Op, decisive: bool, a: Node, b: Node) -> Node:
    if a.value is not None or b.value is not None:
        known, other = (a, b) if a.value is not None else (b, a)
        return known if known.value == decisive else other
    if a is b:
        return a
    return boolean(decisive) if are_opposite(a, b) else make(op, BOOL, (a, b))


def and_(a: Node, b: Node) -> Node:
    return _logic(Op.AND, False, a, b)


def or_(a: Node, b: Node) -> Node:
    return _logic(Op.OR, True, a, b)


def xor(a: Node, b: Node) -> Node:
    return _plain(Op.XOR, BOOL, a, b)


def all_of(tests: Iterable[Node]) -> Node:
    return functools.reduce(and_, tests, boolean(True))


def any_of(tests: Iterable[Node]) -> Node:
    return functools.reduce(or_, tests, boolean(False))


def _is_among(test: Node, either: Node) -> bool:
    while either.op is Op.OR and either.inputs[1] is not test:
        either = either.inputs[0]
    return either is test or either.op is Op.OR


def select(test: Node, yes: Any, no: Any) -> Node:
    yes, no = _typed(yes, no)
    if test.op is Op.NOT:
        test, yes, no = test.inputs[0], no, yes
    if yes.op is Op.SELECT and yes.inputs[0] is test:
        yes = yes.inputs[1]
    if no.op is Op.SELECT and no.inputs[0] is test:
        no = no.inputs[2]
    if yes.op is Op.SELECT and yes.inputs[2] is no and _is_among(yes.inputs[0], test):
        return yes  # as in `if bad.any(): cost[bad] = penalty`
    if test.value is not None or yes is no:
        return yes if test.value else no
    if yes.kind is BOOL and (yes.value is not None or yes is test):
        return and_(not_(test), no) if yes.value is False else or_(test, no)
    if no.kind is BOOL and no.value is not None:
        return or_(not_(test), yes) if no.value else and_(test, yes)
    return make(Op.SELECT, yes.kind, (test, yes, no))


def call(name: str, *args: Node) -> Node:
    if found := tabulated(name, args):
        return _entry(*found)
    return make(Op.CALL, FLOAT, args, name)


def _entry(values: np.ndarray, loops: list[Loop]) -> Node:
    if not loops:
        return number(values)
    index = integer(0)
    for loop in loops:
        index = add(mul(index, loop.extent), counter(loop))
    return make(Op.DATA, FLOAT, (index,), graph().table(values))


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


def to_bool(a: Node) -> Node:
    if a.op is Op.SELECT and (a.inputs[1].value, a.inputs[2].value) == (1, 0):
        return a.inputs[0]
    return a if a.kind is BOOL else ne(a, 0)


def to_float(a: Node) -> Node:
    if a.kind is BOOL:
        return select(a, literal(1), literal(0))
    if a.kind is INT and a.op is Op.SELECT and any(e.value is not None for e in a.inputs[1:]):
        return select(a.inputs[0], *map(to_float, a.inputs[1:]))
    return a if a.kind is FLOAT else _plain(Op.TO_FLOAT, FLOAT, a)


def to_int(a: Node) -> Node:
    """Towards zero. NaN, and floats of 2**62 or more, give 0."""
    if a.kind is BOOL:
        return select(a, integer(1), integer(0))
    if a.kind is INT:
        return a
    if a.value is not None:
        return integer(a.value if abs(a.value) < 2**62 else 0)
    return make(Op.TO_INT, INT, (a,), integer_limit(a))


def integer_limit(a: Node) -> int:
    """A power of two above the float's magnitude. A tight bound allows 32-bit integers."""
    return max(1 << int(1.01 * a.high + 2).bit_length(), 16) if a.high < 2**28 else 2**62


def to_kind(a: Node, kind: Kind) -> Node:
    return to_float(a) if kind is FLOAT else to_int(a) if kind is INT else to_bool(a)


def clamp(a: Node, low: int, high: int) -> Node:
    if fits(a, low, high):
        return a
    limits = min(max(a.low, low), high), max(min(a.high, high), low)
    return make(Op.CLAMP, INT, (a,), limits)


def assume(a: Node, low: int, high: int) -> Node:
    """Declare limits without clamping. The caller sends points outside them to Python."""
    return a if fits(a, low, high) else make(Op.ASSUME, INT, (a,), (low, high))


def wrap(a: Node, low: int, high: int) -> Node:
    """Wrap into the range of a narrower integer type."""
    if fits(a, low, high):
        return a
    return add(on_integers(Op.AND, sub(a, low), high - low), low)


FOLDS: dict[Op, Any] = {
    Op.ADD: add,
    Op.MUL: mul,
    Op.MIN: minimum,
    Op.MAX: maximum,
    Op.AND: and_,
    Op.OR: or_,
}
