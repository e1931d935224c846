"""Operations, nodes and the graph that holds them.

Nodes are values, with no order and no effects, and equal ones are one object. That holds for loops
and buffers too, so a simulation that two functions run is in the graph once. Every operation is
safe on any input, since a lane that is switched off may hold anything.
"""

import math
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import numpy as np

#: The most passes of a loop whose length is not known.
UNCOUNTED = 2**30
_TYPICAL_PASSES = 20


class Kind(IntEnum):
    """A node's storage type. Narrower dtypes use these too, and wrap or round each result."""

    BOOL = auto()
    INT = auto()
    FLOAT = auto()
    BUFFER = auto()
    STATEMENT = auto()


class Op(IntEnum):
    """The comments give the inputs, and after a semicolon the detail."""

    LITERAL = auto()  # a constant in the code
    NUMBER = auto()  # a float that is passed as data, so that another value needs no new code
    INPUT = auto()  # index; the row of the swarm, and the largest magnitude
    CASE = auto()  # index; how many numbers each case has
    TIME = auto()
    DATA = auto()  # index; a Table of floats or of integers

    ADD = auto()
    SUB = auto()
    MUL = auto()
    DIV = auto()
    NEG = auto()
    ABS = auto()
    MIN = auto()  # NaN wins, as in NumPy
    MAX = auto()
    FLOORDIV = auto()
    MOD = auto()
    AND = auto()
    OR = auto()
    XOR = auto()
    NOT = auto()
    SHL = auto()
    SHR = auto()
    LT = auto()
    LE = auto()
    EQ = auto()
    NE = auto()
    SELECT = auto()
    CALL = auto()  # floats; the name of a function in kernels.math
    TO_FLOAT = auto()
    TO_INT = auto()  # a float; the magnitude from which the result is 0
    TO_SINGLE = auto()
    CLAMP = auto()  # an integer; its limits
    ASSUME = auto()  # like CLAMP, but unchecked: a lane outside the limits is sent to Python

    COUNTER = auto()  # ; a Loop
    REDUCE = auto()  # term; a Loop, and the Op that folds
    BUFFER = auto()  # writes; a Storage
    UPDATE = auto()  # a buffer, writes; a Storage
    READ = auto()  # buffer, index
    PUT = auto()  # index, value, mask
    EACH = auto()  # writes; a Loop
    SCAN = auto()  # index, term; a Loop, and the Op that folds
    LOOP = auto()  # entry mask, repeat mask, slots' first values, next values; Loop, Storages
    CARRIED = auto()  # ; a Loop, the slot and its Storage
    RESULT = auto()  # a LOOP; the slot and its Storage
    UNDEFINED = auto()  # ; a Storage


WRITES = frozenset({Op.PUT, Op.EACH, Op.SCAN})
_BINDERS = frozenset({Op.REDUCE, Op.EACH, Op.SCAN, Op.LOOP})
_SOURCES = frozenset({Op.INPUT, Op.READ, Op.CARRIED, Op.RESULT, Op.BUFFER, Op.LOOP})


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
    """The type of a loop-carried variable (slot): a bounded number, or a buffer of `size` cells."""

    kind: Kind
    low: float = -math.inf
    high: float = math.inf
    size: int | None = None


class Table:
    """Constant numbers, as floats or as integers."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.kind = Kind.FLOAT if values.dtype.kind == "f" else Kind.INT
        self.low, self.high = values.min().item(), values.max().item()
        self.smallest = np.abs(values).min().item()


class Node:
    """`low` and `high` limit the value; `free` has the bit of each loop that it depends on."""

    __slots__ = ("detail", "free", "high", "inputs", "kind", "low", "op", "value", "varies")

    def __init__(self, op: Op, kind: Kind, inputs: tuple["Node", ...], detail: Any) -> None:
        self.op, self.kind, self.inputs, self.detail = op, kind, inputs, detail
        self.value: Any = None
        self.low: Any = -math.inf
        self.high: Any = math.inf
        free, varies = 0, op in _SOURCES
        for each in inputs:
            free |= each.free
            varies |= each.varies
        if op in _BINDERS:
            free &= ~detail[0].bit
        elif op is Op.COUNTER or op is Op.CARRIED:
            free = detail[0].bit
        self.free: int = free
        #: Whether it may differ between particles.
        self.varies: bool = varies


class TooLargeError(Exception):
    pass


class Graph:
    def __init__(self, most_nodes: int, apart: int = 0) -> None:
        #: While checking that a vectorized function does not mix rows: their number, and otherwise
        #: 0. Arrays then avoid buffers that hold several rows.
        self.apart = apart
        #: Counts requests for nodes and formulas, new or not, to estimate the cost of unrolling.
        self.effort = 0
        self.most_nodes = most_nodes
        self.nodes: dict[Any, Node] = {}
        self.loops: dict[tuple[bool, int, int], Loop] = {}
        self._tables: dict[tuple[str, bytes], Table] = {}

    def loop(self, sequential: bool, depth: int, extent: int) -> Loop:
        key = sequential, depth, extent
        if key not in self.loops:
            self.loops[key] = Loop(*key, 1 << len(self.loops))
        return self.loops[key]

    def table(self, values: np.ndarray) -> Table:
        if values.size >= 2**30:
            raise TooLargeError("its data has over 2**30 numbers")
        flat = values.astype(float if values.dtype.kind == "f" else np.int64).ravel()
        key = flat.dtype.kind, flat.tobytes()
        if key not in self._tables:
            self._tables[key] = Table(np.frombuffer(key[1], flat.dtype))
        return self._tables[key]

    def work(self, roots: Iterable[Node], within: Loop | None = None) -> int:
        """Roughly the operations for one particle; with `within`, for one pass of that loop."""
        counts: dict[int, int] = {}
        for node in walk(roots, within):
            counts[node.free] = counts.get(node.free, 0) + 1
        inner = [
            loop
            for loop in self.loops.values()
            if within is None or not loop.sequential or loop.depth > within.depth
        ]
        return sum(
            count * math.prod(_passes(loop) for loop in inner if loop.bit & free)
            for free, count in counts.items()
        )


def _passes(loop: Loop) -> int:
    return _TYPICAL_PASSES if loop.extent == UNCOUNTED else loop.extent


active: ContextVar[Graph] = ContextVar("graph")
graph = active.get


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
