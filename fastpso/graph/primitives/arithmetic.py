"""The four rules, signs and extremes, on floats and on integers."""

import math
import operator
from typing import Any

import numpy as np

from fastpso.graph.core.making import (
    BOOL,
    FLOAT,
    INT,
    folded,
    integer,
    literal,
    make,
    number,
    paired,
)
from fastpso.graph.core.nodes import Node, Range, size_of
from fastpso.graph.core.primitive import Primitive, Sensitivity, alike
from fastpso.graph.primitives.logic import and_, eq, indicators, lt, ne, or_, select
from fastpso.graph.primitives.sources import smallest
from fastpso.graph.primitives.text import ByWidth


def add(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.kind is INT:
        # The constant goes last and outermost, so that offsets cancel.
        (a, first), (b, second) = split_offset(a), split_offset(b)
        base = a if b is None else b if a is None else make(ADD, INT, (a, b))
        offset = integer(first + second)
        if base is None or not offset.value:
            return base or offset
        return folded(ADD, INT, base, offset)
    return folded(ADD, FLOAT, a, b)


def split_offset(node: Node) -> tuple[Any, int]:
    """Split an integer into a variable part (None if it has none) and a constant offset."""
    if node.value is not None:
        return None, node.value
    if node.op is ADD and node.inputs[1].value is not None:
        return node.inputs[0], node.inputs[1].value
    return node, 0


ADD = Primitive(
    "add",
    alike(2, INT, FLOAT),
    build=add,
    compute=operator.add,
    folds=True,
    range=lambda a, b: (a.low + b.low, a.high + b.high),
    size=lambda a, b: a.high + b.high,
    identity=0,
    text=ByWidth("{0} + {1}", wide="i64(u64({0}) + u64({1}))"),
    slopes=lambda *_: (literal(1), literal(1)),
)


def sub(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.kind is INT:
        (a, first), (b, second) = split_offset(a), split_offset(b)
        if a is b:
            return integer(first - second)
        return add(a if b is None else make(SUB, INT, (a or integer(0), b)), first - second)
    return folded(SUB, FLOAT, a, b)


SUB = Primitive(
    "sub",
    alike(2, INT, FLOAT),
    build=sub,
    compute=operator.sub,
    folds=True,
    range=lambda a, b: (a.low - b.high, a.high - b.low),
    size=lambda a, b: a.high + b.high,
    text=ByWidth("{0} - {1}", wide="i64(u64({0}) - u64({1}))"),
    slopes=lambda *_: (literal(1), literal(-1)),
)


def mul(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.value == 1 or b.value == 1:
        return b if a.value == 1 else a
    return folded(MUL, a.kind, a, b)


def at_corners(function: Any, a: Node, b: Node) -> Range:
    """The range of a function that is monotonic in each input."""
    corners = [function(p, q) for p in (a.low, a.high) for q in (b.low, b.high)]
    return min(corners), max(corners)


MUL = Primitive(
    "mul",
    alike(2, INT, FLOAT),
    build=mul,
    compute=operator.mul,
    folds=True,
    range=lambda a, b: at_corners(operator.mul, a, b),
    size=lambda a, b: a.high * b.high,
    sensitivity=Sensitivity.LAST_BIT,
    identity=1,
    text=ByWidth("{0} * {1}", wide="i64(u64({0}) * u64({1}))"),
    slopes=lambda _, a, b: (b, a),
)


def div(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if b.value and a.value is not None:
        return number(a.value / b.value)
    return a if b.value == 1 else make(DIV, FLOAT, (a, b))


DIV = Primitive(
    "div",
    alike(2, FLOAT),
    build=div,
    compute=np.divide,
    size=lambda a, b: a.high / smallest(b) if smallest(b) > 0 else math.inf,
    sensitivity=Sensitivity.LAST_BIT,
    cost=6,
    text="{0} / {1}",
    slopes=lambda y, a, b: (div(1.0, b), neg(div(y, b))),
)


def neg(a: Node) -> Node:
    return folded(NEG, a.kind, a)


NEG = Primitive(
    "neg",
    alike(1, INT, FLOAT),
    build=neg,
    compute=operator.neg,
    folds=True,
    range=lambda a: (-a.high, -a.low),
    size=size_of,
    sensitivity=Sensitivity.LAST_BIT,
    text=ByWidth("-{0}", wide="i64(u64(0) - u64({0}))"),
    slopes=lambda *_: (literal(-1),),
)


def absolute(a: Node) -> Node:
    return a if a.kind is INT and a.low >= 0 else folded(ABS, a.kind, a)


ABS = Primitive(
    "abs",
    alike(1, INT, FLOAT),
    build=absolute,
    compute=abs,
    folds=True,
    range=lambda a: (0, size_of(a)),
    size=size_of,
    sensitivity=Sensitivity.LAST_BIT,
    text=ByWidth("abs({0})", wide="i64(u64(0) - u64({0})) if {0} < 0 else {0}"),
    slopes=lambda _, a: (select(lt(a, 0), literal(-1), 1.0),),
)


def minimum(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.kind is INT and (a.high <= b.low or b.high <= a.low):
        return a if a.high <= b.low else b
    return and_(a, b) if a.kind is BOOL else make(MIN, a.kind, (a, b))


def maximum(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.kind is INT and (a.high <= b.low or b.high <= a.low):
        return b if a.high <= b.low else a
    return or_(a, b) if a.kind is BOOL else make(MAX, a.kind, (a, b))


def _extreme(pick: Any, sign: str, **rules: Any) -> Primitive:
    """NaN wins, as in NumPy. It counts as a jump, since penalties magnify `max(0, excess)`."""
    on_floats = f"{{0}} if ({{0}} != {{0}}) | ({{0}} {sign} {{1}}) else {{1}}"
    return Primitive(
        pick.__name__,
        alike(2, INT, FLOAT),
        range=lambda a, b: (pick(a.low, b.low), pick(a.high, b.high)),
        size=lambda a, b: max(a.high, b.high),
        sensitivity=Sensitivity.JUMPS_AT_TIE,
        text=ByWidth(on_floats, integers=f"{pick.__name__}({{0}}, {{1}})"),
        slopes=lambda y, a, b: indicators(eq(y, a)),
        **rules,
    )


MIN = _extreme(min, "<", build=minimum, compute=np.minimum, identity=math.inf)
MAX = _extreme(max, ">", build=maximum, compute=np.maximum, identity=-math.inf)


def is_nan(a: Node) -> Node:
    return ne(a, a)


def is_finite(a: Node) -> Node:
    return lt(absolute(a), math.inf)


def is_infinite(a: Node) -> Node:
    return eq(absolute(a), math.inf)
