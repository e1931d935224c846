"""Truth values, comparisons and choices. AND, OR and XOR also act on the bits of integers."""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastpso.graph.core.making import BOOL, FLOAT, INT, boolean, folded, literal, make, paired
from fastpso.graph.core.nodes import INT64, Node, Range
from fastpso.graph.core.primitive import Primitive, Sensitivity, Signature, alike, flat
from fastpso.graph.primitives.text import ByWidth


def not_(a: Node) -> Node:
    if a.op is NOT:
        return a.inputs[0]
    if a.op is EQ or a.op is NE:
        return make(NE if a.op is EQ else EQ, BOOL, a.inputs)
    return folded(NOT, BOOL, a)


NOT = Primitive(
    "not",
    alike(1, BOOL),
    build=not_,
    compute=lambda a: a ^ True,
    folds=True,
    text="not {0}",
    slopes=flat,
)


def are_opposite(a: Node, b: Node) -> bool:
    if a.op is NOT or b.op is NOT:
        return (a.op is NOT and a.inputs[0] is b) or (b.op is NOT and b.inputs[0] is a)
    return a.inputs == b.inputs and {a.op, b.op} == {EQ, NE}


def _connected(op: Primitive, decisive: bool, a: Node, b: Node) -> Node:
    if a.kind is INT:
        return folded(op, INT, a, b)
    if a.value is not None or b.value is not None:
        known, other = (a, b) if a.value is not None else (b, a)
        return known if known.value == decisive else other
    if a is b:
        return a
    return boolean(decisive) if are_opposite(a, b) else make(op, BOOL, (a, b))


def and_(a: Node, b: Node) -> Node:
    return _connected(AND, False, a, b)


def or_(a: Node, b: Node) -> Node:
    return _connected(OR, True, a, b)


def xor(a: Node, b: Node) -> Node:
    return folded(XOR, a.kind, a, b)


def _masked_range(a: Node, b: Node) -> Range:
    highs = [each.high for each in (a, b) if each.low >= 0]
    return (0, min(highs)) if highs else INT64


def _joined_range(a: Node, b: Node) -> Range:
    return (0, 2 ** max(a.high, b.high).bit_length() - 1) if min(a.low, b.low) >= 0 else INT64


def _on_bits(name: str, sign: str, **rules: Any) -> Primitive:
    text = ByWidth(f"{{0}} {sign} {{1}}")
    return Primitive(name, alike(2, BOOL, INT), folds=True, text=text, slopes=flat, **rules)


AND = _on_bits("and", "&", build=and_, compute=operator.and_, range=_masked_range, identity=1)
OR = _on_bits("or", "|", build=or_, compute=operator.or_, range=_joined_range, identity=0)
XOR = _on_bits("xor", "^", build=xor, compute=operator.xor, range=_joined_range)


def all_of(tests: Iterable[Node]) -> Node:
    return functools.reduce(and_, tests, boolean(True))


def any_of(tests: Iterable[Node]) -> Node:
    return functools.reduce(or_, tests, boolean(False))


def lt(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.kind is INT and (a.high < b.low or a.low >= b.high):
        return boolean(a.high < b.low)
    return folded(LT, BOOL, a, b)


def le(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    return not_(lt(b, a)) if a.kind is INT else folded(LE, BOOL, a, b)


def eq(a: Any, b: Any) -> Node:
    a, b = paired(a, b)
    if a.kind is BOOL:
        return not_(xor(a, b))
    if a.kind is INT and (a is b or a.high < b.low or b.high < a.low):
        return boolean(a is b)
    return folded(EQ, BOOL, a, b)


def ne(a: Any, b: Any) -> Node:
    return not_(eq(a, b))


def _comparison(sign: str, build: Callable[..., Node], compute: Any) -> Primitive:
    return Primitive(
        build.__name__,
        alike(2, INT, FLOAT, result=BOOL),
        build=build,
        compute=compute,
        folds=True,
        sensitivity=Sensitivity.JUMPS_AT_TIE,
        text=ByWidth(f"{{0}} {sign} {{1}}"),
        slopes=flat,
    )


LT = _comparison("<", lt, operator.lt)
LE = _comparison("<=", le, operator.le)
EQ = _comparison("==", eq, operator.eq)
NE = _comparison("!=", ne, operator.ne)


def _is_among(test: Node, either: Node) -> bool:
    while either.op is OR and either.inputs[1] is not test:
        either = either.inputs[0]
    return either is test or either.op is OR


def select(test: Node, yes: Any, no: Any) -> Node:
    yes, no = paired(yes, no)
    if test.op is NOT:
        test, yes, no = test.inputs[0], no, yes
    if yes.op is SELECT and yes.inputs[0] is test:
        yes = yes.inputs[1]
    if no.op is SELECT and no.inputs[0] is test:
        no = no.inputs[2]
    if yes.op is SELECT and yes.inputs[2] is no and _is_among(yes.inputs[0], test):
        return yes  # as in `if bad.any(): cost[bad] = penalty`
    if test.value is not None or yes is no:
        return yes if test.value else no
    if yes.kind is BOOL and (yes.value is not None or yes is test):
        return and_(not_(test), no) if yes.value is False else or_(test, no)
    if no.kind is BOOL and no.value is not None:
        return or_(not_(test), yes) if no.value else and_(test, yes)
    return make(SELECT, yes.kind, (test, yes, no))


def indicators(test: Node) -> tuple[Node, Node]:
    """1 where the test holds and 0 elsewhere, and the other way round."""
    return select(test, literal(1), 0.0), select(test, literal(0), 1.0)


SELECT = Primitive(
    "select",
    [Signature((BOOL, kind, kind), kind) for kind in (BOOL, INT, FLOAT)],
    build=select,
    compute=np.where,
    range=lambda _, yes, no: (min(yes.low, no.low), max(yes.high, no.high)),
    size=lambda _, yes, no: max(yes.high, no.high),
    sensitivity=Sensitivity.LAST_BIT,
    text=ByWidth("{1} if {0} else {2}"),
    slopes=lambda _, test, yes, no: (None, *indicators(test)),
)
