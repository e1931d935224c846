"""The text of one LLVM function under construction, and the values in it."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

from fastpso.compiler import ir

_SCALAR_TYPES = {"bool": "i1", "f32": "float", "f64": "double", "ptr": "ptr"}


def type_of(kind: str, lanes: int = 0) -> str:
    scalar = _SCALAR_TYPES.get(kind, "i" + kind[1:])
    return f"<{lanes} x {scalar}>" if lanes else scalar


def suffix_of(kind: str, lanes: int) -> str:
    """How the name of an overloaded LLVM intrinsic spells a type."""
    scalar = kind if ir.is_float(kind) else type_of(kind)
    return f"v{lanes}{scalar}" if lanes else scalar


@dataclass(frozen=True)
class Value:
    text: str
    kind: str
    lanes: int = 0  # 0 for a scalar

    @property
    def type(self) -> str:
        return type_of(self.kind, self.lanes)

    def __str__(self) -> str:
        return f"{self.type} {self.text}"


def literal(value: float, kind: str, lanes: int = 0) -> Value:
    if ir.is_float(kind):
        text = "0x" + struct.pack(">d", value).hex()
    elif kind == "bool":
        text = "true" if value else "false"
    else:
        half = 2 ** (ir.width(kind) - 1)
        text = str((int(value) + half) % (2 * half) - half)
    if lanes:
        text = "<" + ", ".join([f"{type_of(kind)} {text}"] * lanes) + ">"
    return Value(text, kind, lanes)


def numbers(entries: Sequence[int]) -> Value:
    return Value("<" + ", ".join(f"i32 {entry}" for entry in entries) + ">", "i32", len(entries))


@dataclass
class Globals:
    """What the functions of a module share."""

    lanes: int
    #: The processor's features, by LLVM's names, which may offer a quicker way to the same bits.
    features: frozenset[str] = frozenset()
    declarations: dict[str, None] = field(default_factory=dict)
    tables: dict[tuple[str, tuple[float, ...]], str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)

    def node(self, text: str) -> str:
        return self.metadata.setdefault(text, f"!{len(self.metadata)}")

    def unrolled_twice(self) -> str:
        """Metadata that unrolls one loop twice. LLVM requires its first operand to be itself."""
        count = self.node('!{!"llvm.loop.unroll.count", i32 2}')
        return self.node(f"distinct !{{!{len(self.metadata)}, {count}}}")

    def alias_tag(self, name: str) -> str:
        """Tells LLVM that no two fields overlap, which lets it keep values in registers."""
        root = self.node('!{!"fields"}')
        own = self.node(f'!{{!"{name}", {root}, i64 0}}')
        return self.node(f"!{{{own}, {own}, i64 0}}")


class Builder:
    def __init__(self, shared: Globals) -> None:
        self.globals, self.lanes = shared, shared.lanes
        self.all_lanes = literal(True, "bool", self.lanes)
        self.lane_numbers = numbers(range(self.lanes))
        self.allocations: list[str] = []
        self.lines: list[str] = []
        self._count = 0

    def fresh(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}.{self._count}"

    def do(self, instruction: str) -> None:
        self.lines.append("  " + instruction)

    def make(self, instruction: str, kind: str, lanes: int = 0) -> Value:
        name = self.fresh("%v")
        self.do(f"{name} = {instruction}")
        return Value(name, kind, lanes)

    def begin(self, label: str) -> None:
        self.lines.append(label + ":")

    def jump(self, label: str, loop_hint: str | None = None) -> None:
        self.do(f"br label %{label}" + (f", !llvm.loop {loop_hint}" if loop_hint else ""))

    def branch(self, test: Value, yes: str, no: str) -> None:
        self.do(f"br {test}, label %{yes}, label %{no}")

    def allocate(self, kind: str, wide: bool) -> Value:
        """A variable: the text is its address, the type that of its contents."""
        cell = Value(self.fresh("%cell"), kind, self.lanes * wide)
        self.allocations.append(f"  {cell.text} = alloca {cell.type}")
        return cell

    def get(self, cell: Value) -> Value:
        return self.make(f"load {cell.type}, ptr {cell.text}", cell.kind, cell.lanes)

    def put(self, cell: Value, value: Value) -> None:
        self.do(f"store {self.spread(value, cell.lanes)}, ptr {cell.text}")

    def spread(self, value: Value, lanes: int | None = None) -> Value:
        """Broadcast a scalar to a vector, unless `lanes` is 0."""
        lanes = self.lanes if lanes is None else lanes
        if value.lanes or not lanes:
            return value
        vector = type_of(value.kind, lanes)
        first = self.make(f"insertelement {vector} poison, {value}, i32 0", value.kind, lanes)
        return self.shuffle(first, first, [0] * lanes)

    def shuffle(self, first: Value, second: Value, order: Sequence[int]) -> Value:
        """`order` indexes the lanes of `first` followed by those of `second`."""
        return self.make(
            f"shufflevector {first}, {second}, {numbers(order)}", first.kind, len(order)
        )

    def binary(self, opcode: str, left: Value, right: Value | int) -> Value:
        if isinstance(right, int):
            right = literal(right, left.kind, left.lanes)
        lanes = left.lanes or right.lanes
        left, right = self.spread(left, lanes), self.spread(right, lanes)
        kind = "bool" if "cmp" in opcode else left.kind
        return self.make(f"{opcode} {left}, {right.text}", kind, lanes)

    def select(self, test: Value, yes: Value, no: Value) -> Value:
        lanes = test.lanes or yes.lanes or no.lanes
        if test == self.all_lanes:
            return self.spread(yes)
        yes, no = self.spread(yes, lanes), self.spread(no, lanes)
        # Without the hint LLVM turns some selects into branches, which random data mispredicts.
        hint = "" if lanes else f", !unpredictable {self.globals.node('!{}')}"
        return self.make(f"select {test}, {yes}, {no}{hint}", yes.kind, lanes)

    def convert(self, opcode: str, value: Value, kind: str) -> Value:
        return self.make(f"{opcode} {value} to {type_of(kind, value.lanes)}", kind, value.lanes)

    def intrinsic(self, name: str, args: list[Value], lanes: int) -> Value:
        first = args[0]
        head = f"{type_of(first.kind, lanes)} @llvm.{name}.{suffix_of(first.kind, first.lanes)}"
        self.globals.declarations[f"declare {head}({', '.join(a.type for a in args)})"] = None
        return self.make(f"call {head}({', '.join(map(str, args))})", first.kind, lanes)

    def lane(self, value: Value, lane: int) -> Value:
        return self.make(f"extractelement {value}, i32 {lane}", value.kind)

    def any_lane(self, mask: Value) -> Value:
        return self.intrinsic("vector.reduce.or", [mask], lanes=0)
