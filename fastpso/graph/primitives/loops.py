"""Loops and buffers. The writer lays these out itself, and a derivative must carry its own values.

A buffer is an array in a particle's memory. A write is a statement inside the node that makes it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from fastpso.graph.core.making import BOOL, FLOAT, INT, make
from fastpso.graph.core.nodes import Kind, Loop, Node, Range, Storage, size_of, walk
from fastpso.graph.core.primitive import Primitive, Signature, alike, flat
from fastpso.graph.primitives.arithmetic import ADD, MAX, MIN
from fastpso.graph.primitives.text import placeholder

_NUMBERS = (BOOL, INT, FLOAT)
_VALUES = (*_NUMBERS, Kind.BUFFER)
_WRITE = Kind.STATEMENT
_LOOP_COST = 100


class Over(NamedTuple):
    loop: Loop


class Fold(NamedTuple):
    loop: Loop
    #: Takes the total so far and the next term.
    step: Primitive


class Repeat(NamedTuple):
    loop: Loop
    #: The type of each variable that one pass hands to the next: each carry.
    storages: tuple[Storage, ...]


class Carry(NamedTuple):
    loop: Loop
    carry: int
    storage: Storage


COUNTER = Primitive(
    "counter",
    alike(0, INT),
    detail=Over,
    reads_loop=True,
    range=lambda over: (0, over.loop.extent - 1),
    text=None,
    slopes=flat,
)


def counter(loop: Loop) -> Node:
    return make(COUNTER, INT, (), Over(loop))


def fold_step(step: Primitive) -> Callable[[Node, Node], Node]:
    """What takes one step of a reduction that is unrolled."""
    assert step.build and step.identity is not None
    return step.build


def _total_range(fold: Fold, term: Node) -> Range:
    if fold.step is ADD:
        return min(term.low * fold.loop.extent, 0), max(term.high * fold.loop.extent, 0)
    return (term.low, term.high) if fold.step in (MIN, MAX) else (-math.inf, math.inf)


def _check_fold(node: Node) -> None:
    step, kind = node.detail.step, node.inputs[-1].kind
    if step.identity is None or Signature((kind, kind), kind) not in step.signatures:
        raise ValueError(f"{node} cannot fold by {step}")


#: The total of a term over a loop.
REDUCE = Primitive(
    "reduce",
    alike(1, *_NUMBERS),
    detail=Fold,
    binds_loop=True,
    check=_check_fold,
    range=_total_range,
    size=lambda fold, term: _total_range(fold, term)[1],
    cost=_LOOP_COST,
    text=None,
    slopes=None,
)


def _union(_: object, *parts: Node) -> Range:
    return min((each.low for each in parts), default=0), max((e.high for e in parts), default=0)


#: A new buffer, after some writes.
BUFFER = Primitive(
    "buffer",
    [Signature((), Kind.BUFFER, more=(_WRITE,))],
    detail=Storage,
    varies=True,
    range=_union,
    cost=_LOOP_COST,
    text=None,
    slopes=None,
)
#: A buffer after further writes.
UPDATE = Primitive(
    "update",
    [Signature((Kind.BUFFER,), Kind.BUFFER, more=(_WRITE,))],
    detail=Storage,
    range=_union,
    text=None,
    slopes=None,
)


def storage_of(buffer: Node) -> Storage:
    return buffer.detail if type(buffer.detail) is Storage else buffer.detail.storage


def _check_read(node: Node) -> None:
    if storage_of(node.inputs[0]).kind is not node.kind:
        raise ValueError(f"{node} reads {node.inputs[0]}")


#: The cell of a buffer at an index.
READ = Primitive(
    "read",
    [Signature((Kind.BUFFER, INT), kind) for kind in _NUMBERS],
    varies=True,
    check=_check_read,
    size=lambda buffer, _: size_of(buffer),
    text=None,
    slopes=None,
)
#: Writes, at an index, a value, where a mask is true.
PUT = Primitive(
    "put",
    [Signature((INT, kind, BOOL), _WRITE) for kind in _NUMBERS],
    range=lambda _, value, __: (value.low, value.high),
    text=None,
    slopes=None,
)
#: Makes some writes in each pass of a loop.
EACH = Primitive(
    "each",
    [Signature((), _WRITE, more=(_WRITE,))],
    detail=Over,
    binds_loop=True,
    range=_union,
    text=None,
    slopes=None,
)
#: Writes, at an index, the total so far of a term.
SCAN = Primitive(
    "scan",
    [Signature((INT, kind), _WRITE) for kind in _NUMBERS],
    detail=Fold,
    binds_loop=True,
    check=_check_fold,
    range=lambda fold, _, term: _total_range(fold, term),
    text=None,
    slopes=None,
)
WRITES = frozenset({PUT, EACH, SCAN})


def carries(loop: Node) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    """What a LOOP carries: the values for the first pass, and those for the next."""
    count = len(loop.detail.storages)
    return loop.inputs[2 : 2 + count], loop.inputs[2 + count :]


def _check_loop(node: Node) -> None:
    loop, storages = node.detail
    kinds = [storage.node_kind for storage in storages]
    if any([each.kind for each in values] != kinds for values in carries(node)):
        raise ValueError(f"{node} carries values of other kinds")
    if any(each.free & loop.bit for each in (node.inputs[0], *carries(node)[0])):
        raise ValueError(f"{node} starts from a value of its own body")
    for each in walk(node.inputs, loop):
        if each.op is CARRIED and each.detail.loop is loop:
            _check_carry(each, storages)


def _check_carry(node: Node, storages: tuple[Storage, ...]) -> None:
    _, carry, storage = node.detail
    if storages[carry : carry + 1] != (storage,) or node.kind is not storage.node_kind:
        raise ValueError(f"{node} is not of the type that its loop carries")


#: One of the user's loops. Its inputs are the masks of the lanes that enter and that repeat, and
#: then its `carries`.
LOOP = Primitive(
    "loop",
    [Signature((BOOL, BOOL), Kind.STATEMENT, more=_VALUES)],
    detail=Repeat,
    binds_loop=True,
    varies=True,
    check=_check_loop,
    cost=_LOOP_COST,
    text=None,
    slopes=None,
)
#: A carry's value at the start of a pass.
CARRIED = Primitive(
    "carried",
    alike(0, *_VALUES),
    detail=Carry,
    reads_loop=True,
    varies=True,
    range=lambda carry: (carry.storage.low, carry.storage.high),
    text=None,
    slopes=None,
)
#: A carry's value after its LOOP.
RESULT = Primitive(
    "result",
    [Signature((Kind.STATEMENT,), kind) for kind in _VALUES],
    detail=Carry,
    varies=True,
    check=lambda node: _check_carry(node, node.inputs[0].detail.storages),
    range=lambda carry, _: (carry.storage.low, carry.storage.high),
    text=None,
    slopes=None,
)
#: A value that nothing will use.
UNDEFINED = Primitive(
    "undefined",
    alike(0, *_VALUES),
    detail=Storage,
    range=lambda storage: (storage.low, storage.high),
    text=lambda node, *_: placeholder(node),
    slopes=flat,
)


def undefined(storage: Storage) -> Node:
    return make(UNDEFINED, storage.node_kind, (), storage)
