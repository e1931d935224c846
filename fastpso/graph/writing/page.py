"""The data that a kernel reads, and the text of one node."""

from typing import Any

import numpy as np

from fastpso.graph.core.nodes import Kind, Node, Table


class Page:
    def __init__(self, single: bool, row: int) -> None:
        self.single, self.row = single, row
        self._pools: dict[Kind, list[Any]] = {Kind.FLOAT: [], Kind.INT: []}
        self._sizes = {Kind.FLOAT: 0, Kind.INT: 0}
        self._starts: dict[Any, int] = {}

    def pool(self, kind: Kind) -> np.ndarray:
        return np.concatenate([np.empty(0, np.int32), *self._pools[kind]])

    def _placed(self, key: Any, kind: Kind, values: Any) -> int:
        if key not in self._starts:
            self._starts[key] = self._sizes[kind]
            self._pools[kind].append(values)
            self._sizes[kind] += len(values)
        return self._starts[key]

    def number(self, value: float, key: Any = None) -> str:
        return f"s.data[{self._placed(key or value.hex(), Kind.FLOAT, [value])}]"

    def start(self, table: Table, wide: bool = False) -> int:
        values = table.values.astype("<i8").view("<i4") if wide else table.values
        return self._placed(table, table.kind, values)

    def text(self, node: Node, texts: list[str]) -> str:
        """`texts` are the names of the node's inputs."""
        form = node.op.text
        assert form is not None
        return form.format(*texts) if isinstance(form, str) else form(node, texts, self)
