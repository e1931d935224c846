"""Prints a function whose parallel loops other threads can help with.

One thread runs the function. Each parallel loop becomes a function of its own,
`part(launch, state, context, start, stop)`, where the context is an array of cells: copies of the
variables that the loop reads, then the totals of its reductions. If the launch has a board, the
function whose address is the board's first cell deals the parts out and waits for them.
"""

from fastpso.compiler import ir
from fastpso.compiler.layout import ALIGNMENT, Field
from fastpso.compiler.llvm import arithmetic
from fastpso.compiler.llvm.builder import Builder, Globals, Value, literal, type_of
from fastpso.compiler.llvm.function import FunctionPrinter


class SharingPrinter(FunctionPrinter):
    def __init__(self, function: ir.Function, shared: Globals, board: Field) -> None:
        super().__init__(function, shared)
        self._board = ir.Load(board.kind, ir.Spread.UNIFORM, board, [])
        self._parts: list[str] = []

    def print(self, attributes: str) -> str:
        return "\n".join([super().print(attributes), *self._parts])

    def parallel(self, node: ir.Parallel) -> None:
        build, name = self.build, f"@{self.function.name}.part{len(self._parts)}"
        used = (part for part in ir.descendants(node.body) if isinstance(part, ir.Var))
        inputs = [var for var in dict.fromkeys(used) if not var.spread]
        self._parts.append(self._part(name, node, inputs))

        context = Value(build.fresh("%context"), "ptr")
        copied = [*inputs, *node.reductions]
        build.allocations.append(f"  {context.text} = alloca [{len(copied) + 1} x i64]")
        for k, var in enumerate(copied):
            build.put(_cell(build, context, k, var), build.get(self.cells[var]))
        args = f"ptr %launch, ptr %state, {context}, i32 0, {self.expression(node.count)}"
        board = self.expression(self._board)
        with self.only_if(build.binary("icmp eq", board, 0)):
            build.do(f"call void {name}({args})")
        with self.only_if(build.binary("icmp ne", board, 0)):
            address = build.convert("inttoptr", board, "ptr")
            build.do(f"call void {build.get(address).text}({address}, ptr {name}, {args})")
        for k, var in enumerate(node.reductions, len(inputs)):
            build.put(self.cells[var], build.get(_cell(build, context, k, var)))

    def _part(self, name: str, node: ir.Parallel, inputs: list[ir.Var]) -> str:
        part = FunctionPrinter(self.function, self.build.globals)
        build, context = part.build, Value("%context", "ptr")
        for k, var in enumerate(inputs):
            build.put(part.cells[var], build.get(_cell(build, context, k, var)))
        for var, op in node.reductions.items():
            if op == "add":  # the shared total already includes the starting value
                build.put(part.cells[var], literal(0, var.kind))
        part.stretch(node, Value("%start", "i32"), Value("%stop", "i32"))
        for k, (var, op) in enumerate(node.reductions.items(), len(inputs)):
            _fold_atomically(build, _cell(build, context, k, var), op, build.get(part.cells[var]))
        parameters = "ptr noalias readonly %launch, ptr %state, ptr %context, i32 %start, i32 %stop"
        head = f"define internal void {name}({parameters}) noinline alignstack({ALIGNMENT}) #0 {{"
        return "\n".join([head, *build.allocations, *build.lines, "  ret void", "}"])


def _cell(build: Builder, context: Value, k: int, var: ir.Var) -> Value:
    return Value(build.make(f"getelementptr i64, {context}, i64 {k}", "ptr").text, var.kind)


def _fold_atomically(build: Builder, total: Value, op: str, value: Value) -> None:
    word = f"u{ir.width(value.kind)}"
    place = f"ptr {total.text}"
    attempt, swap, after = map(build.fresh, ("attempt", "swap", "after"))
    build.jump(attempt)
    build.begin(attempt)
    seen = build.make(f"load atomic {type_of(word)}, {place} monotonic, align 8", word)
    old = build.convert("bitcast", seen, value.kind)
    new = build.convert("bitcast", arithmetic.operate(build, op, [old, value], value.kind), word)
    build.branch(build.binary("icmp eq", seen, new), after, swap)
    build.begin(swap)
    pair = build.make(f"cmpxchg {place}, {seen}, {new} monotonic monotonic", "ptr")
    swapped = build.make(f"extractvalue {{{type_of(word)}, i1}} {pair.text}, 1", "bool")
    build.branch(swapped, after, attempt)
    build.begin(after)
