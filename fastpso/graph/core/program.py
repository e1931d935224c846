"""What tracing gives, and what passes take and return."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fastpso.graph.core.making import Graph, key_of, work
from fastpso.graph.core.nodes import Loop, Node, Table, postorder

# A node, with its tuple of inputs and its limits.
_NODE_BYTES = 250


class Outputs(NamedTuple):
    objectives: tuple[Node, ...]
    #: By how much the inequalities are exceeded in all. None without constraints.
    excess: Node | None = None
    #: By how much each equality is missed.
    misses: tuple[Node, ...] = ()

    @property
    def rows(self) -> list[Node]:
        """In the order in which the driver keeps them after a point's coordinates."""
        gaps = [] if self.excess is None else [self.excess, *self.misses]
        return [*self.objectives[:1], *gaps, *self.objectives[1:]]

    def mapped(self, function: Callable[[Node], Node]) -> "Outputs":
        return Outputs(
            tuple(map(function, self.objectives)),
            self.excess and function(self.excess),
            tuple(map(function, self.misses)),
        )


@dataclass(frozen=True, eq=False)
class Program:
    """The scores of one point. It never changes, so calls and threads may share it."""

    outputs: Outputs
    #: Where this is true the outputs mean nothing, and Python must score the point.
    fault: Node
    #: The masks of the branches outside loops, for the audit. Those not among `nodes` are unused.
    arms: tuple[Node, ...]
    #: All loops of the graph that it was made in, in the order of their bits.
    loops: tuple[Loop, ...]

    @property
    def roots(self) -> list[Node]:
        return [*self.outputs.rows, self.fault]

    @cached_property
    def nodes(self) -> list[Node]:
        """Those that the outputs and the fault need, each after its inputs."""
        return postorder(self.roots)

    @property
    def work(self) -> int:
        """Roughly the operations of one evaluation."""
        return work(self.nodes, self.loops)

    @property
    def nbytes(self) -> int:
        tables = {node.detail for node in self.nodes if type(node.detail) is Table}
        return _NODE_BYTES * len(self.nodes) + sum(table.values.nbytes for table in tables)

    @contextlib.contextmanager
    def reopened(self) -> Iterator[Graph]:
        """Make nodes in a new graph that starts with this program's."""
        graph = Graph()
        graph.nodes = {key_of(node): node for node in self.nodes}
        graph.loops = {(loop.sequential, loop.depth, loop.extent): loop for loop in self.loops}
        with graph.opened():
            yield graph

    def __str__(self) -> str:
        names: dict[Node, str] = {}
        lines: list[str] = []
        for node in self.nodes:
            names[node] = f"n{len(lines)}" if node.value is None else repr(node.value)
            if node.value is None:
                given = ", ".join(names[each] for each in node.inputs)
                lines.append(f"{names[node]} = {node.op.name}({given})")
        rows = ", ".join(names[each] for each in self.outputs.rows)
        return "\n".join([*lines, f"return {rows}; fault if {names[self.fault]}"])
