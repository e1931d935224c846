"""From one kind of number to another."""

from typing import NamedTuple

import numpy as np

from fastpso.graph.core.making import BOOL, FLOAT, INT, folded, integer, literal, make, number
from fastpso.graph.core.nodes import Kind, Node, size_of
from fastpso.graph.core.primitive import Page, Primitive, Sensitivity, alike, flat
from fastpso.graph.primitives.logic import SELECT, ne, select
from fastpso.graph.primitives.text import typed


def to_bool(a: Node) -> Node:
    if a.op is SELECT and (a.inputs[1].value, a.inputs[2].value) == (1, 0):
        return a.inputs[0]
    return a if a.kind is BOOL else ne(a, 0)


def to_float(a: Node) -> Node:
    if a.kind is BOOL:
        return select(a, literal(1), literal(0))
    if a.kind is INT and a.op is SELECT and any(e.value is not None for e in a.inputs[1:]):
        return select(a.inputs[0], *map(to_float, a.inputs[1:]))
    return a if a.kind is FLOAT else folded(TO_FLOAT, FLOAT, a)


TO_FLOAT = Primitive(
    "to_float",
    alike(1, INT, result=FLOAT),
    build=to_float,
    compute=lambda a: a * 1.0,
    folds=True,
    size=size_of,
    text="float({0})",
    slopes=flat,
)


class Cutoff(NamedTuple):
    #: From this magnitude on, the result is 0.
    size: int


def to_int(a: Node, cutoff: int | None = None) -> Node:
    """Towards zero. NaN gives 0, as does a float of 2**62 or more, or of `cutoff` or more."""
    if a.kind is BOOL:
        return select(a, integer(1), integer(0))
    if a.kind is INT:
        return a
    if a.value is not None:
        return integer(a.value if abs(a.value) < (cutoff or 2**62) else 0)
    return make(TO_INT, INT, (a,), Cutoff(cutoff or integer_limit(a)))


def integer_limit(a: Node) -> int:
    """A power of two above the float's magnitude. A tight bound allows 32-bit integers."""
    return max(1 << int(1.01 * a.high + 2).bit_length(), 16) if a.high < 2**28 else 2**62


def _truncated(node: Node, texts: list[str], _: Page) -> str:
    return typed(node, f"{texts[0]} if abs({texts[0]}) < {float(node.detail.size)} else 0.0")


TO_INT = Primitive(
    "to_int",
    alike(1, FLOAT, result=INT),
    detail=Cutoff,
    build=lambda cutoff, a: to_int(a, cutoff.size),
    range=lambda cutoff, _: (-cutoff.size, cutoff.size),
    sensitivity=Sensitivity.JUMPS,
    text=_truncated,
    slopes=flat,
)


def to_single(a: Node) -> Node:
    """Rounded to float32."""
    return make(TO_SINGLE, FLOAT, (a,)) if a.value is None else number(np.float32(a.value))


TO_SINGLE = Primitive(
    "to_single",
    alike(1, FLOAT),
    build=to_single,
    text="float(f32({0}))",
    slopes=lambda *_: (literal(1),),
)


def to_kind(a: Node, kind: Kind) -> Node:
    return to_float(a) if kind is FLOAT else to_int(a) if kind is INT else to_bool(a)
