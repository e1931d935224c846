"""Division, shifts and limits of integers."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from fastpso.graph.core.making import INT, folded, integer, make, paired
from fastpso.graph.core.nodes import Node, Range, fits, size_of
from fastpso.graph.core.primitive import Page, Primitive, alike, flat
from fastpso.graph.primitives.arithmetic import add, at_corners, sub
from fastpso.graph.primitives.logic import AND
from fastpso.graph.primitives.text import ByWidth, spelled, typed


def on_integers(op: Primitive, a: Any, b: Any) -> Node:
    """FLOORDIV, MOD, the shifts and the bit operations. A divisor of 0 counts as 1."""
    a, b = paired(a, b)
    if op in (FLOORDIV, MOD) and b.value and a.value is not None:
        return integer(divmod(a.value, b.value)[op is MOD])
    return folded(op, INT, a, b)


def _quotient_range(a: Node, b: Node) -> Range:
    return at_corners(operator.floordiv, a, b) if b.low > 0 else (-size_of(a), size_of(a))


FLOORDIV: Primitive = Primitive(
    "floordiv",
    alike(2, INT),
    build=lambda a, b: on_integers(FLOORDIV, a, b),
    compute=np.floor_divide,
    range=_quotient_range,
    text=ByWidth(
        "{0} // {1}",
        wide="i64(u64(0) - u64({0})) if {1} == -1 else {0} // (1 if {1} == -1 else {1})",
    ),
    slopes=flat,
)
MOD: Primitive = Primitive(
    "mod",
    alike(2, INT),
    build=lambda a, b: on_integers(MOD, a, b),
    compute=np.remainder,
    range=lambda _, b: (min(b.low + 1, 0), max(b.high - 1, 0)),
    text=ByWidth("{0} % {1}", wide="{0} % (1 if {1} == -1 else {1})"),
    slopes=flat,
)


def _raised_range(a: Node, count: Node) -> Range:
    if not fits(count, 0, 63):
        return -math.inf, math.inf
    return min(a.low << count.high, 0), max(a.high << count.high, 0)


SHL = Primitive(
    "shl",
    alike(2, INT),
    range=_raised_range,
    text=ByWidth("{0} << {1}", always_wide=True),
    slopes=flat,
)
SHR = Primitive(
    "shr",
    alike(2, INT),
    range=lambda a, _: (min(a.low, 0), max(a.high, 0)),
    text=ByWidth("{0} >> {1}", always_wide=True),
    slopes=flat,
)


class Limits(NamedTuple):
    low: int
    high: int


def clamp(a: Node, low: int, high: int) -> Node:
    if fits(a, low, high):
        return a
    limits = Limits(min(max(a.low, low), high), max(min(a.high, high), low))
    return make(CLAMP, INT, (a,), limits)


def _clamped(node: Node, texts: list[str], _: Page) -> str:
    return typed(node, f"min(max({texts[0]}, {spelled(node.low)}), {spelled(node.high)})")


CLAMP = Primitive(
    "clamp",
    alike(1, INT),
    detail=Limits,
    build=lambda limits, a: clamp(a, *limits),
    compute=lambda limits, a: np.clip(a, *limits),
    range=lambda limits, _: limits,
    text=_clamped,
    slopes=flat,
)


def assume(a: Node, low: int, high: int) -> Node:
    """Declare limits without clamping. The caller sends points outside them to Python."""
    return a if fits(a, low, high) else make(ASSUME, INT, (a,), Limits(low, high))


ASSUME = Primitive(
    "assume",
    alike(1, INT),
    detail=Limits,
    build=lambda limits, a: assume(a, *limits),
    compute=lambda _, a: a,
    folds=True,
    range=lambda limits, _: limits,
    text=lambda node, texts, _: typed(node, texts[0]),
    slopes=flat,
)


def wrap(a: Node, low: int, high: int) -> Node:
    """Wrap into the range of a narrower integer type."""
    if fits(a, low, high):
        return a
    return add(on_integers(AND, sub(a, low), high - low), low)
