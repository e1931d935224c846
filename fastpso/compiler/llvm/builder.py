"""The text of one LLVM function under construction, and the values in it."""

import struct
from dataclasses import dataclass, field

from fastpso.compiler import ir
from fastpso.compiler.layout import LANES

_SCALAR_TYPES = {"bool": "i1", "f32": "float", "f64": "double", "ptr": "ptr"}


def type_of(kind: str, wide: bool = False) -> str:
    scalar = _SCALAR_TYPES.get(kind, "i" + kind[1:])
    return f"<{LANES} x {scalar}>" if wide else scalar


def suffix_of(kind: str, wide: bool) -> str:
    """How the name of an overloaded LLVM intrinsic spells a type."""
    scalar = kind if ir.is_float(kind) else type_of(kind)
    return f"v{LANES}{scalar}" if wide else scalar


@dataclass(frozen=True)
class Value:
    text: str
    kind: str
    wide: bool = False

    @property
    def type(self) -> str:
        return type_of(self.kind, self.wide)

    def __str__(self) -> str:
        return f"{self.type} {self.text}"


def literal(value: float, kind: str, wide: bool = False) -> Value:
    if ir.is_float(kind):
        text = "0x" + struct.pack(">d", value).hex()
    elif kind == "bool":
        text = "true" if value else "false"
    else:
        half = 2 ** (ir.width(kind) - 1)
        text = str((int(value) + half) % (2 * half) - half)
    if wide:
        text = "<" + ", ".join([f"{type_of(kind)} {text}"] * LANES) + ">"
    return Value(text, kind, wide)


ALL_LANES = literal(True, "bool", wide=True)
LANE_NUMBERS = Value("<" + ", ".join(f"i32 {lane}" for lane in range(LANES)) + ">", "i32", True)


@dataclass
class Globals:
    """What the functions of a module share."""

    declarations: dict[str, None] = field(default_factory=dict)
    tables: dict[tuple[str, tuple[float, ...]], str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)

    def node(self, text: str) -> str:
        return self.metadata.setdefault(text, f"!{len(self.metadata)}")

    def unrolled_twice(self) -> str:
        """The hint for one loop, which by LLVM's rule starts by naming itself."""
        count = self.node('!{!"llvm.loop.unroll.count", i32 2}')
        return self.node(f"distinct !{{!{len(self.metadata)}, {count}}}")

    def alias_tag(self, name: str) -> str:
        """Tells LLVM that no two fields overlap, which lets it keep values in registers."""
        root = self.node('!{!"fields"}')
        own = self.node(f'!{{!"{name}", {root}, i64 0}}')
        return self.node(f"!{{{own}, {own}, i64 0}}")


class Builder:
    def __init__(self, shared: Globals) -> None:
        self.globals = shared
        self.allocations: list[str] = []
        self.lines: list[str] = []
        self._count = 0

    def fresh(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}.{self._count}"

    def do(self, instruction: str) -> None:
        self.lines.append("  " + instruction)

    def make(self, instruction: str, kind: str, wide: bool = False) -> Value:
        name = self.fresh("%v")
        self.do(f"{name} = {instruction}")
        return Value(name, kind, wide)

    def begin(self, label: str) -> None:
        self.lines.append(label + ":")

    def jump(self, label: str, loop_hint: str | None = None) -> None:
        self.do(f"br label %{label}" + (f", !llvm.loop {loop_hint}" if loop_hint else ""))

    def branch(self, test: Value, yes: str, no: str) -> None:
        self.do(f"br {test}, label %{yes}, label %{no}")

    def allocate(self, kind: str, wide: bool) -> Value:
        """A variable: the text is its address, the type that of its contents."""
        cell = Value(self.fresh("%cell"), kind, wide)
        self.allocations.append(f"  {cell.text} = alloca {cell.type}")
        return cell

    def get(self, cell: Value) -> Value:
        return self.make(f"load {cell.type}, ptr {cell.text}", cell.kind, cell.wide)

    def put(self, cell: Value, value: Value) -> None:
        self.do(f"store {self.spread(value, cell.wide)}, ptr {cell.text}")

    def spread(self, value: Value, wide: bool = True) -> Value:
        if value.wide or not wide:
            return value
        vector = type_of(value.kind, True)
        first = self.make(f"insertelement {vector} poison, {value}, i32 0", value.kind, True)
        everywhere = f"shufflevector {first}, {vector} poison, <{LANES} x i32> zeroinitializer"
        return self.make(everywhere, value.kind, True)

    def binary(self, opcode: str, left: Value, right: Value | int) -> Value:
        if isinstance(right, int):
            right = literal(right, left.kind, left.wide)
        wide = left.wide or right.wide
        left, right = self.spread(left, wide), self.spread(right, wide)
        kind = "bool" if "cmp" in opcode else left.kind
        return self.make(f"{opcode} {left}, {right.text}", kind, wide)

    def select(self, test: Value, yes: Value, no: Value) -> Value:
        wide = test.wide or yes.wide or no.wide
        if test == ALL_LANES:
            return self.spread(yes)
        yes, no = self.spread(yes, wide), self.spread(no, wide)
        # Left alone, LLVM turns some scalar selects into branches, which lose on random data.
        hint = "" if wide else f", !unpredictable {self.globals.node('!{}')}"
        return self.make(f"select {test}, {yes}, {no}{hint}", yes.kind, wide)

    def convert(self, opcode: str, value: Value, kind: str) -> Value:
        return self.make(f"{opcode} {value} to {type_of(kind, value.wide)}", kind, value.wide)

    def intrinsic(self, name: str, args: list[Value], wide: bool) -> Value:
        first = args[0]
        head = f"{type_of(first.kind, wide)} @llvm.{name}.{suffix_of(first.kind, first.wide)}"
        self.globals.declarations[f"declare {head}({', '.join(a.type for a in args)})"] = None
        return self.make(f"call {head}({', '.join(map(str, args))})", first.kind, wide)

    def lane(self, value: Value, lane: int) -> Value:
        return self.make(f"extractelement {value}, i32 {lane}", value.kind)

    def any_lane(self, mask: Value) -> Value:
        return self.intrinsic("vector.reduce.or", [mask], wide=False)
