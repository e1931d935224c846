"""Works out nodes' values with NumPy, before there is a kernel."""

from collections.abc import Iterable
from typing import Any

from fastpso.graph.core.nodes import Node, postorder


class Evaluation:
    """The steps that lead to some nodes, to be run for any values of the loops' variables."""

    def __init__(self, roots: Iterable[Node]) -> None:
        order = postorder(roots)
        self._constants = {node: node.value for node in order if node.value is not None}
        #: The counters and carried values that `run` must be given.
        self.unknowns = [node for node in order if node.op.reads_loop]
        self.steps = [node for node in order if node.value is None and not node.op.reads_loop]

    @property
    def is_possible(self) -> bool:
        return all(node.op.compute for node in self.steps)

    def run(self, given: dict[Node, Any]) -> dict[Node, Any]:
        """The value of every node. Arrays among the `given` values are broadcast."""
        values = {**self._constants, **given}
        for node in self.steps:
            compute: Any = node.op.compute
            inputs = [values[each] for each in node.inputs]
            values[node] = (
                compute(*inputs) if node.detail is None else compute(node.detail, *inputs)
            )
        return values
