"""Limits on each node's value, given the box.

They decide which integers fit in 32 bits, and which indices and arguments of sin, cos and exp need
no range check. For a float only the magnitude is tracked, ignoring rounding and NaN.
"""

import contextlib
import math
from typing import Any

from fastpso.graph.ops import Kind, Node, Op

INT64 = (-(2**63), 2**63 - 1)
Range = tuple[Any, Any]


def fits(node: Node, low: int, high: int) -> bool:
    return bool(low <= node.low and node.high <= high)


def is_narrow(node: Node) -> bool:
    return fits(node, 1 - 2**31, 2**31 - 1)


def size_of(node: Node) -> Any:
    return max(-node.low, node.high)


def range_of(node: Node) -> Range:
    op = node.op
    if op in (Op.CARRIED, Op.RESULT, Op.UNDEFINED):
        storage = node.detail[-1]
        return storage.low, storage.high
    if op in (Op.BUFFER, Op.UPDATE, Op.EACH):
        low = min((each.low for each in node.inputs), default=0)
        return low, max((each.high for each in node.inputs), default=0)
    if op is Op.PUT:
        return node.inputs[1].low, node.inputs[1].high
    if op is Op.SCAN:
        return _folded(node.inputs[1], *node.detail)
    if node.kind is Kind.INT:
        low, high = unwrapped_range(op, node.inputs, node.detail)
        return (low, high) if INT64[0] <= low and high <= INT64[1] else INT64
    if node.kind is Kind.FLOAT:
        size = float(_size(node))
        return (-size, size) if size == size else (-math.inf, math.inf)
    return 0, 1


def _folded(term: Node, loop: Any, fold: Op) -> Range:
    if fold is Op.ADD:
        return min(term.low * loop.extent, 0), max(term.high * loop.extent, 0)
    return (term.low, term.high) if fold in (Op.MIN, Op.MAX) else (-math.inf, math.inf)


def unwrapped_range(op: Op, inputs: tuple[Node, ...], detail: Any = None) -> Range:
    """The range of an integer operation's result, before it wraps at 64 bits."""
    a, b = (inputs[0], inputs[-1]) if inputs else (None, None)
    if a is None or b is None:
        return (0, detail[0].extent - 1) if op is Op.COUNTER else INT64
    match op:
        case Op.DATA:
            return detail.low, detail.high
        case Op.CLAMP | Op.ASSUME:
            return detail
        case Op.TO_INT:
            return -detail, detail
        case Op.ADD:
            return a.low + b.low, a.high + b.high
        case Op.SUB:
            return a.low - b.high, a.high - b.low
        case Op.MUL:
            corners = [p * q for p in (a.low, a.high) for q in (b.low, b.high)]
            return min(corners), max(corners)
        case Op.NEG:
            return -a.high, -a.low
        case Op.ABS:
            return 0, size_of(a)
        case Op.MIN:
            return min(a.low, b.low), min(a.high, b.high)
        case Op.MAX:
            return max(a.low, b.low), max(a.high, b.high)
        case Op.SELECT:
            return min(inputs[1].low, b.low), max(inputs[1].high, b.high)
        case Op.FLOORDIV if b.low > 0:
            corners = [p // q for p in (a.low, a.high) for q in (b.low, b.high)]
            return min(corners), max(corners)
        case Op.FLOORDIV:
            return -size_of(a), size_of(a)
        case Op.MOD:
            return min(b.low + 1, 0), max(b.high - 1, 0)
        case Op.AND if max(a.low, b.low) >= 0:
            return 0, min(each.high for each in inputs if each.low >= 0)
        case Op.OR | Op.XOR if min(a.low, b.low) >= 0:
            return 0, 2 ** max(a.high, b.high).bit_length() - 1
        case Op.SHR:
            return min(a.low, 0), max(a.high, 0)
        case Op.SHL if fits(b, 0, 63):
            return min(a.low << b.high, 0), max(a.high << b.high, 0)
        case Op.SHL:
            return -math.inf, math.inf
        case Op.REDUCE:
            return _folded(a, *detail)
    return INT64


def _size(node: Node) -> Any:
    sizes = [size_of(each) for each in node.inputs]
    match node.op:
        case Op.INPUT:
            return node.detail[1]
        case Op.DATA:
            return max(-node.detail.low, node.detail.high)
        case Op.ADD | Op.SUB:
            return sizes[0] + sizes[1]
        case Op.MUL:
            return sizes[0] * sizes[1]
        case Op.DIV if (smallest := _smallest(node.inputs[1])) > 0:
            return sizes[0] / smallest
        case Op.NEG | Op.ABS | Op.TO_FLOAT | Op.READ:
            return sizes[0]
        case Op.MIN | Op.MAX | Op.SELECT:
            return math.nan if any(size != size for size in sizes) else max(sizes[-2:])
        case Op.CALL if node.detail in ("sin", "cos", "cos_half_turns", "tanh"):
            return 1.0
        case Op.CALL if node.detail in ("floor", "ceil", "rint", "trunc"):
            return sizes[0] + 1
        case Op.CALL if node.detail == "sqrt":
            return math.sqrt(sizes[0])
        case Op.CALL if node.detail == "fma":
            return sizes[0] * sizes[1] + sizes[2]
        case Op.CALL if node.detail == "power" and (exponent := node.inputs[1].value):
            base = sizes[0] if exponent > 0 else _smallest(node.inputs[0])
            with contextlib.suppress(OverflowError, ZeroDivisionError):
                return float(base) ** exponent
        case Op.REDUCE:
            return _folded(node.inputs[0], *node.detail)[1]
    return math.inf


def _smallest(node: Node) -> Any:
    if node.value is not None:
        return abs(node.value)
    return node.detail.smallest if node.op is Op.DATA else 0.0
