"""Nodes, and the loops, storage and tables that they refer to.

Nodes are values, with no order and no effects, and equal ones are one object. That holds for loops
and buffers too, so a simulation that two functions run is in the graph once. Every operation is
safe on any input, since a lane that is switched off may hold anything.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from fastpso.graph.core.primitive import Primitive

#: The extent of a loop whose length is not known.
MOST_PASSES = 2**30
#: The least and the greatest value.
Range = tuple[Any, Any]
INT64: Range = (-(2**63), 2**63 - 1)


class Kind(IntEnum):
    """A node's storage type. Narrower dtypes use these too, and wrap or round each result."""

    BOOL = auto()
    INT = auto()
    FLOAT = auto()
    BUFFER = auto()
    STATEMENT = auto()


@dataclass(frozen=True, eq=False)
class Loop:
    """Loops of one depth and extent are one object, so that equal bodies are equal nodes.

    The user's loops are `sequential`. The others run over an array's elements.
    """

    sequential: bool
    depth: int
    extent: int
    bit: int


@dataclass(frozen=True)
class Storage:
    """The type of a variable: a bounded number, or a buffer of `size` cells."""

    kind: Kind
    low: float = -math.inf
    high: float = math.inf
    size: int | None = None

    @property
    def node_kind(self) -> Kind:
        return Kind.BUFFER if self.size else self.kind


class Table:
    """Constant numbers, as floats or as integers."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.kind = Kind.FLOAT if values.dtype.kind == "f" else Kind.INT
        self.low, self.high = values.min().item(), values.max().item()
        self.smallest = np.abs(values).min().item()


class Node:
    """One use of a primitive. `value` is set if it is a constant.

    `low` and `high` limit the value, given the box. They decide which integers fit in 32 bits, and
    which indices and arguments need no range check. For a float they track only the magnitude, and
    ignore rounding and NaN.
    """

    __slots__ = ("detail", "free", "high", "inputs", "kind", "low", "op", "value", "varies")

    def __init__(
        self, op: "Primitive", kind: Kind, inputs: tuple["Node", ...], detail: Any = None
    ) -> None:
        self.op, self.kind, self.inputs = op, kind, inputs
        #: An instance of the class `op.detail`.
        self.detail = detail
        self.value: Any = None
        self.low: Any = -math.inf
        self.high: Any = math.inf
        free, varies = 0, op.varies
        for each in inputs:
            free |= each.free
            varies |= each.varies
        if op.binds_loop:
            free &= ~detail.loop.bit
        elif op.reads_loop:
            free = detail.loop.bit
        #: The bit of each loop that it depends on.
        self.free: int = free
        #: Whether it may differ between particles.
        self.varies: bool = varies

    def __repr__(self) -> str:
        shown = self.detail if self.value is None else self.value
        return f"<{self.kind.name.lower()} {self.op.name}{'' if shown is None else f' {shown}'}>"


def fits(node: Node, low: int, high: int) -> bool:
    return bool(low <= node.low and node.high <= high)


def is_narrow(node: Node) -> bool:
    return fits(node, 1 - 2**31, 2**31 - 1)


def size_of(node: Node) -> Any:
    return max(-node.low, node.high)


def walk(roots: Iterable[Node], within: Loop | None = None) -> Iterator[Node]:
    """All nodes that the roots need; with `within`, only those that depend on that loop."""
    seen: set[Node] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in seen and (within is None or within.bit & node.free):
            seen.add(node)
            pending += node.inputs
            yield node


def postorder(
    roots: Iterable[Node], inputs: Callable[[Node], Iterable[Node]] = lambda node: node.inputs
) -> list[Node]:
    """All nodes that the roots need, each after its `inputs`."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Any, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                stack.append((node, iter(inputs(node))))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]
