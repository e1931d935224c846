"""The graph under construction, in which equal nodes merge, and its constants."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from fastpso.graph.core.nodes import INT64, MOST_PASSES, Kind, Loop, Node, Table, walk
from fastpso.graph.core.primitive import Primitive, alike, flat

BOOL, INT, FLOAT = Kind.BOOL, Kind.INT, Kind.FLOAT
_TYPICAL_PASSES = 20

#: A constant in the code.
LITERAL = Primitive("literal", alike(0, BOOL, INT, FLOAT), text=None, slopes=flat)
#: A float that is passed as data, so that another value needs no new code.
NUMBER = Primitive(
    "number", alike(0, FLOAT), text=lambda node, _, page: page.number(node.value), slopes=flat
)


class TooLargeError(Exception):
    pass


class Graph:
    def __init__(self, most_nodes: float = math.inf, apart: int = 0) -> None:
        #: While checking that a vectorized function does not mix rows: their number, and otherwise
        #: 0. Arrays then avoid buffers that hold several rows.
        self.apart = apart
        #: Counts requests for nodes and formulas, new or not, to estimate the cost of unrolling.
        self.effort = 0
        self.most_nodes = most_nodes
        self.nodes: dict[Any, Node] = {}
        self.loops: dict[tuple[bool, int, int], Loop] = {}
        self._tables: dict[tuple[str, bytes], Table] = {}

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Make new nodes in this graph."""
        token = _active.set(self)
        try:
            yield
        finally:
            _active.reset(token)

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


_active: ContextVar[Graph] = ContextVar("graph")
graph = _active.get


def work(nodes: Iterable[Node], loops: Iterable[Loop]) -> int:
    """Roughly the operations for one particle, if these are the loops that run."""
    counts: dict[int, int] = {}
    for node in nodes:
        counts[node.free] = counts.get(node.free, 0) + 1
    passes = {e.bit: _TYPICAL_PASSES if e.extent == MOST_PASSES else e.extent for e in loops}
    return sum(
        count * math.prod(extent for bit, extent in passes.items() if bit & free)
        for free, count in counts.items()
    )


def work_of_pass(roots: Iterable[Node], loop: Loop) -> int:
    inner = (e for e in graph().loops.values() if not e.sequential or e.depth > loop.depth)
    return work(walk(roots, loop), inner)


def key_of(node: Node) -> Any:
    """What the graph files a node under."""
    if node.value is None:
        return node.op, node.kind, node.inputs, node.detail
    return node.op, node.kind, node.value.hex() if node.kind is FLOAT else node.value


def make(op: Primitive, kind: Kind, inputs: tuple[Node, ...] = (), detail: Any = None) -> Node:
    """The node as given, with no simplification."""
    current = graph()
    current.effort += 1
    key = op, kind, inputs, detail
    node = current.nodes.get(key)
    if node is None:
        if len(current.nodes) >= current.most_nodes:
            raise TooLargeError(f"it unrolls to over {current.most_nodes:,} operations")
        node = Node(op, kind, inputs, detail)
        given = inputs if detail is None else (detail, *inputs)
        if kind is FLOAT:
            if (size := float(op.size(*given))) == size:
                node.low, node.high = -size, size
        elif kind is BOOL:
            node.low, node.high = 0, 1
        else:
            node.low, node.high = op.range(*given)
            if kind is INT and (node.low < INT64[0] or INT64[1] < node.high):
                node.low, node.high = INT64
            elif kind is INT and node.low == node.high:
                return integer(node.low)
        current.nodes[key] = node
    return node


def folded(op: Primitive, kind: Kind, *inputs: Node) -> Node:
    """The node, or the constant that it gives if its one or two inputs are constants."""
    if inputs[0].value is not None and inputs[-1].value is not None and op.folds and op.compute:
        return constant(kind, op.compute(*(each.value for each in inputs)))
    return make(op, kind, inputs)


def _constant(op: Primitive, kind: Kind, value: Any, name: Any) -> Node:
    nodes, key = graph().nodes, (op, kind, name)
    node = nodes.get(key)
    if node is None:
        node = nodes[key] = Node(op, kind, ())
        node.value = value
        if kind is not FLOAT:
            node.low = node.high = int(value)
        elif value == value:
            node.low, node.high = -abs(value), abs(value)
    return node


def boolean(value: Any) -> Node:
    return _constant(LITERAL, BOOL, bool(value), bool(value))


def integer(value: Any) -> Node:
    wrapped = (int(value) + 2**63) % 2**64 - 2**63
    return _constant(LITERAL, INT, wrapped, wrapped)


def literal(value: float) -> Node:
    return _constant(LITERAL, FLOAT, float(value), float(value).hex())


def number(value: Any) -> Node:
    return _constant(NUMBER, FLOAT, float(value), float(value).hex())


def constant(kind: Kind, value: Any) -> Node:
    return number(value) if kind is FLOAT else integer(value) if kind is INT else boolean(value)


def paired(a: Any, b: Any) -> tuple[Node, Node]:
    """Both operands as nodes. A Python number takes the other operand's kind."""
    if type(a) is not Node:
        return literal(a) if b.kind is FLOAT else constant(b.kind, a), b
    if type(b) is not Node:
        return a, literal(b) if a.kind is FLOAT else constant(a.kind, b)
    return a, b
