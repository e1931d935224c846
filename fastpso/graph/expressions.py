"""The kernel text of one node, given the names of its inputs, and the data that it reads."""

from typing import Any

import numpy as np

from fastpso.graph.ops import Kind, Node, Op, Table
from fastpso.graph.ranges import is_narrow
from fastpso.kernels.math.exponential import EXP_NEAR_LIMITS
from fastpso.kernels.math.trigonometric import NEAR_LIMITS

Names = dict[Any, str]
TEMPLATES = {
    Op.ADD: "{0} + {1}",
    Op.SUB: "{0} - {1}",
    Op.MUL: "{0} * {1}",
    Op.DIV: "{0} / {1}",
    Op.NEG: "-{0}",
    Op.ABS: "abs({0})",
    Op.MIN: "{0} if ({0} != {0}) | ({0} < {1}) else {1}",
    Op.MAX: "{0} if ({0} != {0}) | ({0} > {1}) else {1}",
    Op.AND: "{0} & {1}",
    Op.OR: "{0} | {1}",
    Op.XOR: "{0} ^ {1}",
    Op.NOT: "not {0}",
    Op.LT: "{0} < {1}",
    Op.LE: "{0} <= {1}",
    Op.EQ: "{0} == {1}",
    Op.NE: "{0} != {1}",
    Op.SELECT: "{1} if {0} else {2}",
    Op.TO_FLOAT: "float({0})",
    Op.TO_SINGLE: "float(f32({0}))",
    Op.TIME: "float(s.recorded)",
}
_ON_INTEGERS = {
    **TEMPLATES,
    Op.MIN: "min({0}, {1})",
    Op.MAX: "max({0}, {1})",
    Op.FLOORDIV: "{0} // {1}",
    Op.MOD: "{0} % {1}",
    Op.SHL: "{0} << {1}",
    Op.SHR: "{0} >> {1}",
}
# Signed overflow is undefined in C++, and dividing the least int64 by -1 traps.
_ON_WIDE_INTEGERS = {
    **_ON_INTEGERS,
    Op.ADD: "i64(u64({0}) + u64({1}))",
    Op.SUB: "i64(u64({0}) - u64({1}))",
    Op.MUL: "i64(u64({0}) * u64({1}))",
    Op.NEG: "i64(u64(0) - u64({0}))",
    Op.ABS: "i64(u64(0) - u64({0})) if {0} < 0 else {0}",
    Op.FLOORDIV: "i64(u64(0) - u64({0})) if {1} == -1 else {0} // (1 if {1} == -1 else {1})",
    Op.MOD: "{0} % (1 if {1} == -1 else {1})",
}
# The largest arguments of the `_near` variants, which have no range check: (float64, float32).
_NEAR = {"sin": NEAR_LIMITS, "cos": NEAR_LIMITS, "exp": EXP_NEAR_LIMITS}
_ROOM_FOR_ROUNDING = 0.9


class OtherRowError(Exception):
    """A row's value reads another row of the swarm."""


def literal(value: Any) -> str:
    if isinstance(value, float):
        return f"float({repr(value).replace('inf', 'INFINITY').replace('nan', 'NAN')})"
    if isinstance(value, int) and abs(value) >= 2**31:
        return f"i64({value})"
    return repr(value)


def typed(node: Node, text: str) -> str:
    """Cast `text` to the node's integer width: 32 bits if its limits allow, else 64."""
    if node.kind is not Kind.INT:
        return text
    return f"int({text})" if is_narrow(node) else f"i64({text})"


def placeholder(node: Node) -> str:
    """A value within the node's limits, for lanes that do not compute it."""
    if node.kind is Kind.INT:
        return typed(node, literal(min(max(0, node.low), node.high)))
    return literal(0.0) if node.kind is Kind.FLOAT else "bool(0)"


def on_integers(op: Op, result: Node, inputs: tuple[Node, ...], texts: list[str]) -> str:
    integers = [each for each in (result, *inputs) if each.kind is Kind.INT]
    if all(map(is_narrow, integers)) and op not in (Op.SHL, Op.SHR):
        return _ON_INTEGERS[op].format(*texts)
    wide = [f"i64({t})" if n.kind is Kind.INT else t for n, t in zip(inputs, texts, strict=True)]
    return typed(result, _ON_WIDE_INTEGERS[op].format(*wide))


class Expressions:
    def __init__(self, single: bool, row: int) -> None:
        self._single, self._row = single, row
        self._pools: dict[Kind, list[Any]] = {Kind.FLOAT: [], Kind.INT: []}
        self._sizes = {Kind.FLOAT: 0, Kind.INT: 0}
        self._starts: dict[Any, int] = {}

    def pool(self, kind: Kind) -> np.ndarray:
        return np.concatenate([np.empty(0, np.int32), *self._pools[kind]])

    def _start(self, key: Any, kind: Kind, values: Any) -> int:
        if key not in self._starts:
            self._starts[key] = self._sizes[kind]
            self._pools[kind].append(values)
            self._sizes[kind] += len(values)
        return self._starts[key]

    def number(self, value: float, key: Any = None) -> str:
        return f"s.data[{self._start(key or value.hex(), Kind.FLOAT, [value])}]"

    def text(self, node: Node, names: Names) -> str:
        op, detail = node.op, node.detail
        texts = [names[each] for each in node.inputs]
        match op:
            case Op.NUMBER:
                return self.number(node.value)
            case Op.INPUT:
                if detail[0] != self._row:
                    raise OtherRowError
                return f"coordinate(s, {texts[0]}, i)"
            case Op.CASE:
                return f"s.cases[s.setting * {detail} + {texts[0]}]"
            case Op.DATA:
                return self._entry(node, detail, texts[0])
            case Op.CALL:
                return self._call(node, texts)
            case Op.TO_INT:
                return typed(node, f"{texts[0]} if abs({texts[0]}) < {float(detail)} else 0.0")
            case Op.CLAMP:
                return typed(
                    node, f"min(max({texts[0]}, {literal(node.low)}), {literal(node.high)})"
                )
            case Op.ASSUME:
                return typed(node, texts[0])
            case Op.UNDEFINED:
                return placeholder(node)
        if op is not Op.TO_FLOAT and node.inputs and node.inputs[-1].kind is Kind.INT:
            return on_integers(op, node, node.inputs, texts)
        return TEMPLATES[op].format(*texts)

    def _entry(self, node: Node, table: Table, index: str) -> str:
        if table.kind is Kind.FLOAT:
            return f"s.data[{self._start(table, Kind.FLOAT, table.values)} + i64({index})]"
        if is_narrow(node):
            return f"s.tables[{self._start(table, Kind.INT, table.values)} + i64({index})]"
        start = self._start(table, Kind.INT, table.values.astype("<i8").view("<i4"))
        return f"wide_entry(s, {start} + 2 * i64({index}))"

    def _call(self, node: Node, texts: list[str]) -> str:
        """The quickest form of a function that the size of its argument allows."""
        name, size = node.detail, node.inputs[0].high
        if name in _NEAR and size < _ROOM_FOR_ROUNDING * _NEAR[name][self._single]:
            name += "_near"
        return f"{name}({', '.join(texts)})"
