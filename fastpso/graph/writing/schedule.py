"""Decides which nodes a block of the kernel computes, in what order and under what conditions.

Each node is hoisted out of as many loops as possible. Independent sums are made adjacent, so that
they can share a loop, and a buffer's reads come before the node that overwrites it.
"""

from collections.abc import Container, Iterable

from fastpso.graph import primitives as g
from fastpso.graph.core import Kind, Node, postorder
from fastpso.graph.primitives import WRITES

#: Conditions that all hold wherever a node's value is used, each with its truth value.
Guard = tuple[tuple[Node, bool], ...]
_COMPOUND = frozenset({g.REDUCE, g.BUFFER, g.UPDATE, g.LOOP})


class Liveness:
    """Finds the carries of each loop that the roots depend on."""

    def __init__(self, roots: list[Node]) -> None:
        self._live: dict[Node, dict[int, None]] = {}
        count = -1
        while count != (count := sum(map(len, self._live.values()))):
            for node in self._reach(roots, -1):
                if node.op is g.RESULT:
                    self._live.setdefault(node.inputs[0], {})[node.detail.carry] = None
            for loop, live in self._live.items():
                self._close(loop, live)

    def _close(self, loop: Node, live: dict[int, None]) -> None:
        count = -1
        while count != (count := len(live)):
            for node in self._reach(self.body(loop), loop.detail.loop.bit):
                if node.op is g.CARRIED and node.detail.loop is loop.detail.loop:
                    live[node.detail.carry] = None

    def _reach(self, roots: list[Node], bit: int) -> list[Node]:
        return postorder(roots, lambda n: self.inputs(n) if bit < 0 or n.free & bit else ())

    def of(self, loop: Node) -> list[int]:
        """The loop's live carries, in order of discovery, so that dead carries cannot affect it."""
        return list(self._live.get(loop, ()))

    def body(self, loop: Node) -> list[Node]:
        following = g.carries(loop)[1]
        return [loop.inputs[1], *(following[k] for k in self.of(loop))]

    def inputs(self, node: Node) -> Iterable[Node]:
        if node.op is not g.LOOP:
            return node.inputs
        first = g.carries(node)[0]
        return [node.inputs[0], *(first[k] for k in self.of(node)), *self.body(node)]


def frontier(roots: Iterable[Node], open_loops: int, liveness: Liveness) -> list[Node]:
    """The nodes nearest the roots that depend on no loop outside `open_loops`."""

    def is_outside(node: Node) -> bool:
        return not node.free & ~open_loops and node.op not in WRITES

    reached = postorder(roots, lambda node: () if is_outside(node) else liveness.inputs(node))
    return [node for node in reached if is_outside(node)]


class Block:
    """The nodes that `roots` need and that are not yet `known`, inside the open loops."""

    def __init__(
        self, roots: list[Node], open_loops: int, known: Container[Node], liveness: Liveness
    ) -> None:
        self._open, self._liveness = open_loops, liveness
        self.roots = set(roots)
        self.needs: dict[Node, list[Node]] = {}

        def needs(node: Node) -> list[Node]:
            found = self.needs[node] = self._needs(node)
            return [each for each in found if each not in known]

        self.order = postorder([root for root in roots if root not in known], needs)
        self.users: dict[Node, list[Node]] = {}
        for node in self.order:
            for each in self.needs[node]:
                self.users.setdefault(each, []).append(node)
        self.guards = self._guards()
        #: (node, buffer) where the node is the buffer's last user, and so may overwrite it.
        self.last_uses: set[tuple[Node, Node]] = set()
        self.heights: dict[Node, int] = {}
        self._sort(self._with_readers_first())

    def _needs(self, node: Node) -> list[Node]:
        inputs = self._liveness.inputs(node)
        return frontier(inputs, self._open, self._liveness) if node.op in _COMPOUND else [*inputs]

    def _overwritten(self, node: Node) -> list[Node]:
        if node.op is g.UPDATE:
            return [node.inputs[0]]
        if node.op is not g.LOOP:
            return []
        first = [g.carries(node)[0][k] for k in self._liveness.of(node)]
        read_inside = frontier(self._liveness.body(node), self._open, self._liveness)
        return [
            each
            for each in first
            if each.kind is Kind.BUFFER and first.count(each) == 1 and each not in read_inside
        ]

    def _with_readers_first(self) -> dict[Node, list[Node]]:
        before = {node: [n for n in self.needs[node] if n in self.needs] for node in self.order}
        for node in self.order:
            for buffer in self._overwritten(node):
                others = [user for user in self.users[buffer] if user is not node]
                if buffer not in self.roots and node not in postorder(others, before.__getitem__):
                    before[node] += others
                    self.last_uses.add((node, buffer))
        return before

    def _sort(self, before: dict[Node, list[Node]]) -> None:
        self.order = postorder(self.order, before.__getitem__)
        for node in self.order:
            height = max((self.heights[each] for each in before[node]), default=0)
            self.heights[node] = height + (node.op is g.REDUCE)
        self.order.sort(key=lambda node: (self.heights[node], node.op is not g.REDUCE))

    def _guards(self) -> dict[Node, Guard]:
        guards: dict[Node, Guard] = dict.fromkeys(self.roots, ())
        for node in reversed(self.order):
            for place, each in enumerate(self.needs[node]):
                guard = guards[node] + _condition(node, place)
                guards[each] = _common(guards.get(each, guard), guard)
        return guards


def _condition(node: Node, place: int) -> Guard:
    """What must hold for a node to use its input at this place."""
    if place and node.op is g.SELECT:
        return (_plainly(node.inputs[0], place == 1),)
    if place and node.op is g.AND and node.kind is Kind.BOOL:
        return (_plainly(node.inputs[0], True),)
    return ()


def _plainly(test: Node, truth: bool) -> tuple[Node, bool]:
    return (test.inputs[0], not truth) if test.op is g.NOT else (test, truth)


def _common(one: Guard, other: Guard) -> Guard:
    length = 0
    while length < min(len(one), len(other)) and one[length] == other[length]:
        length += 1
    return one[:length]
