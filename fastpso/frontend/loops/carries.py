"""A loop node's carried variables (carries), and how numbers and arrays are stored in them."""

import math
from typing import Any

import numpy as np

from fastpso.frontend.values.arrays import in_registers
from fastpso.frontend.values.base import INTEGER_LIMIT
from fastpso.frontend.values.structures import Leaf
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import buffers, elements
from fastpso.graph.core import Kind, Loop, Node, Primitive, Storage, walk
from fastpso.graph.core.evaluation import Evaluation
from fastpso.graph.core.nodes import INT64

_MOST_SIMULATED = 200_000


def _storage(leaf: Leaf) -> Storage:
    kind = elements.kind_of(leaf.dtype)
    if kind is not Kind.INT:
        return Storage(kind)
    if leaf.is_python_integer:
        return Storage(kind, 1 - INTEGER_LIMIT, INTEGER_LIMIT - 1)
    return Storage(kind, int(np.iinfo(leaf.dtype).min), int(np.iinfo(leaf.dtype).max))


class Carries:
    def __init__(self, loop: Loop, always_runs: bool) -> None:
        self.loop, self.always_runs = loop, always_runs
        self.storages: list[Storage] = []
        self.first: list[Node] = []
        self.next: list[Node] = []
        self.node: Any = None

    def add(self, storage: Storage, first: Node | None) -> int:
        self.storages.append(storage)
        self.first.append(first or g.undefined(storage))
        self.next.append(self.carried(len(self.next)))
        return len(self.next) - 1

    def carried(self, carry: int) -> Node:
        return self._node(g.CARRIED, (), carry)

    def _node(self, op: Primitive, inputs: tuple[Node, ...], carry: int) -> Node:
        storage = self.storages[carry]
        return g.make(op, storage.node_kind, inputs, g.Carry(self.loop, carry, storage))

    def carry(self, leaf: Leaf, first: Any) -> "CarriedValue":
        value = CarriedValue(self, leaf)
        nodes = [None] * len(value.storages) if first is None else value.nodes(first)
        value.numbers = list(map(self.add, value.storages, nodes))
        return value

    def carry_buffer(self, buffer: Node) -> "CarriedValue":
        value = CarriedValue(self, None)
        value.numbers = [self.add(g.storage_of(buffer), buffer)]
        return value

    def output(self, leaf: Leaf, last: Any) -> "CarriedValue":
        """For a value that is read only after the loop. An equal carry is reused."""
        value = CarriedValue(self, leaf)
        if last is None:
            return self.carry(leaf, None)
        for storage, node in zip(value.storages, value.nodes(last), strict=True):
            same = (
                k
                for k, other in enumerate(self.next)
                if other is node and other.op is not g.CARRIED
            )
            carry = next((k for k in same if self.storages[k] == storage), None)
            if carry is None:
                carry = self.add(storage, None)
                self.next[carry] = node
            value.numbers.append(carry)
        value.has_run = True
        return value

    def close(self, entry: Node, again: Node) -> None:
        inputs = (entry, again, *self.first, *self.next)
        self.node = g.make(
            g.LOOP, Kind.STATEMENT, inputs, g.Repeat(self.loop, tuple(self.storages))
        )

    def result(self, carry: int, has_run: bool, passes: int | None) -> Node:
        """A carry's value after the loop. `passes` is the trip count, if known and not cut."""
        first, following = self.first[carry], self.next[carry]
        if following is self.carried(carry):
            return first
        if (has_run or self.always_runs) and not following.free & self.loop.bit:
            return following
        if passes is not None and following.kind is Kind.INT and first.value is not None:
            plain = following.inputs[0] if following.op is g.ASSUME else following
            base, step = g.split_offset(plain)
            if base is self.carried(carry) and INT64[0] < first.value + step * passes < INT64[1]:
                return g.integer(first.value + step * passes)
        return self._node(g.RESULT, (self.node,), carry)


class CarriedValue:
    """A number, array or buffer that a loop carries, in as many carries as it needs."""

    def __init__(self, carries: Carries, leaf: Leaf | None) -> None:
        self._carries, self._leaf = carries, leaf
        self.numbers: list[int] = []
        self.has_run = False
        self.storages: list[Storage] = []
        self._in_buffer = False
        if leaf is not None:
            size = math.prod(leaf.shape or ())
            self._in_buffer = leaf.shape is not None and size > in_registers()
            cells = [_storage(leaf)] * (size * elements.width(leaf.dtype))
            self.storages = [buffers.storage_for(size, leaf.dtype)] if self._in_buffer else cells

    def nodes(self, value: Any) -> list[Node]:
        if self._leaf is None or self._leaf.shape is None:
            return list(elements.parts(value))
        if self._in_buffer:
            return [value.stored.buffer]
        return [part for cell in value.cells() for part in elements.parts(cell)]

    def _value(self, nodes: list[Node]) -> Any:
        leaf = self._leaf
        if leaf is None or leaf.shape is None:
            return elements.joined(nodes)
        if self._in_buffer:
            return arrays.Stored(nodes[0], leaf.shape, leaf.dtype)
        width = elements.width(leaf.dtype)
        cells = [elements.joined(nodes[k : k + width]) for k in range(0, len(nodes), width)]
        return arrays.from_cells(cells, leaf.shape, leaf.dtype)

    @property
    def inside(self) -> Any:
        return self._value([self._carries.carried(carry) for carry in self.numbers])

    def follow(self, value: Any) -> None:
        if value is not None:
            for carry, node in zip(self.numbers, self.nodes(value), strict=True):
                self._carries.next[carry] = node

    def after(self, passes: int | None = None) -> Any:
        return self._value([self._carries.result(k, self.has_run, passes) for k in self.numbers])


def trip_count(carries: Carries, test: Node) -> int | None:
    """The passes until the test fails, by simulation, if it depends on constants alone."""
    following: dict[Node, Node] = {}
    while new := [
        n for n in walk([test, *following.values()]) if n.op is g.CARRIED and n not in following
    ]:
        if any(node.detail.loop is not carries.loop for node in new):
            return None
        following.update({node: carries.next[node.detail.carry] for node in new})
    evaluation = Evaluation([test, *following.values()])
    state = {node: carries.first[node.detail.carry].value for node in following}
    is_plain = len(evaluation.unknowns) == len(state) and None not in state.values()
    if not is_plain or not all(node.op.folds for node in evaluation.steps):
        return None
    for count in range(1, _MOST_SIMULATED):
        values = evaluation.run(state)
        if not values[test]:
            return count
        state = {node: values[each] for node, each in following.items()}
    return None
