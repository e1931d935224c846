"""Arrays in a particle's memory. A write makes a new node; the kernel still writes in place."""

from collections.abc import Callable

import numpy as np

from fastpso.graph import primitives as g
from fastpso.graph.arrays import elements
from fastpso.graph.arrays.elements import Element
from fastpso.graph.core import Kind, Loop, Node, Storage, graph
from fastpso.graph.core.nodes import is_narrow

Shape = tuple[int, ...]
Position = tuple[Node, ...]
Body = Callable[[Position], list[Node]]


def is_fixed(position: Position) -> bool:
    return all(index.value is not None for index in position)


def flat_index(position: Position, shape: Shape) -> Node:
    flat = g.integer(0)
    for index, extent in zip(position, shape, strict=True):
        flat = g.add(g.mul(flat, extent), index)
    return flat


def inner_loop(extent: int, position: Position) -> Loop:
    """A loop that can nest inside every loop that `position` depends on."""
    current, free = graph(), 0
    for index in position:
        free |= index.free
    outer = (loop for loop in current.loops.values() if loop.bit & free and not loop.sequential)
    return current.loop(False, 1 + max((loop.depth for loop in outer), default=0), extent)


def storage_for(size: int, dtype: np.dtype) -> Storage:
    return Storage(elements.kind_of(dtype), size=size * elements.width(dtype))


def _places(flat: Node, width: int) -> list[Node]:
    return [g.add(g.mul(flat, width), k) for k in range(width)]


def put(flat: Node, element: Element, mask: Node | None = None) -> list[Node]:
    nodes = elements.parts(element)
    return [
        g.make(g.PUT, Kind.STATEMENT, (place, node, mask or g.boolean(True)))
        for place, node in zip(_places(flat, len(nodes)), nodes, strict=True)
    ]


def read(buffer: Node, flat: Node, dtype: np.dtype) -> Element:
    kind = elements.kind_of(dtype)
    nodes = [g.make(g.READ, kind, (buffer, at)) for at in _places(flat, elements.width(dtype))]
    if kind is Kind.INT and is_narrow(buffer):
        return g.clamp(nodes[0], buffer.low, buffer.high)
    return elements.fitted(nodes[0], dtype) if kind is Kind.INT else elements.joined(nodes)


def filled(writes: list[Node], size: int, dtype: np.dtype) -> Node:
    return g.make(g.BUFFER, Kind.BUFFER, tuple(writes), storage_for(size, dtype))


def updated(buffer: Node, writes: list[Node]) -> Node:
    """The buffer after the writes, for which `overlap` must be false."""
    return g.make(g.UPDATE, Kind.BUFFER, (buffer, *writes), g.storage_of(buffer))


def overlap(buffer: Node, writes: list[Node], distinct: bool) -> bool:
    """Whether loops among the writes may read what they have written.

    If the indices are `distinct`, a read of the cell that is about to be written is safe.
    """
    loops = sum({loop.bit for loop in graph().loops.values() if not loop.sequential})
    inside, pending = set(), list(writes)
    while pending:
        node = pending.pop()
        if node not in inside and (node.free & loops or node.kind is Kind.STATEMENT):
            inside.add(node)
            pending += node.inputs
    safe = {node.inputs[0] for node in inside if node.op is g.PUT and distinct}
    return any(n.op is g.READ and n.inputs[0] is buffer and n.inputs[1] not in safe for n in inside)


def _each(loop: Loop, writes: list[Node]) -> Node:
    return g.make(g.EACH, Kind.STATEMENT, tuple(writes), g.Over(loop))


def loop_over(shape: Shape, body: Body, outer: Position = ()) -> list[Node]:
    """Nested loops that make the writes of `body` at every position."""
    if len(outer) == len(shape):
        return body(outer)
    extent = shape[len(outer)]
    if extent == 1:
        return loop_over(shape, body, (*outer, g.integer(0)))
    loop = inner_loop(extent, outer)
    return [_each(loop, loop_over(shape, body, (*outer, g.counter(loop))))]


def loop_in_groups(shape: Shape, body: Body, size: int) -> list[Node]:
    """Like `loop_over`, with the last axis unrolled by `size` so that sums share a loop."""
    groups, rest = divmod(shape[-1], size)

    def several(outer: Position, first: Node, count: int) -> list[Node]:
        return [write for k in range(count) for write in body((*outer, g.add(first, k)))]

    def row(outer: Position) -> list[Node]:
        loop = inner_loop(groups, outer)
        full_groups = _each(loop, several(outer, g.mul(g.counter(loop), size), size))
        return [full_groups, *several(outer, g.integer(groups * size), rest)]

    return loop_over(shape[:-1], row)
