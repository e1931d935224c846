"""Prints one function. Branches and loops that differ between particles become masks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fastpso.compiler import ir
from fastpso.compiler.ir import KernelError, Spread
from fastpso.compiler.layout import Field
from fastpso.compiler.llvm import arithmetic, memory, x86
from fastpso.compiler.llvm.builder import Builder, Globals, Value, literal, type_of

_LONGEST_UNROLLED = 16  # statements; longer bodies run out of registers


def _is_wide(typed: ir.Expr) -> bool:
    return typed.spread is Spread.VARYING


def _gains_by_unrolling(loop: ir.For) -> bool:
    """Whether this is a short loop around a call such as exp, where unrolling hides latency."""
    values = [each.value for each in loop.body if isinstance(each, ir.Assign | ir.Store)]
    short = len(values) == len(loop.body) <= _LONGEST_UNROLLED and isinstance(loop.stop, ir.Const)
    return short and any(isinstance(value, ir.Call) for value in values)


class FunctionPrinter:
    def __init__(self, function: ir.Function, shared: Globals) -> None:
        self.function = function
        self.build = Builder(shared)
        self.cells = {
            var: self.build.allocate(var.kind, _is_wide(var))
            for var in function.parameters + function.variables
        }
        # `mask` marks the lanes that take this path; `live` is `mask` less the padding.
        parallel = function.context is ir.Context.PARALLEL
        self.mask = Value("%mask", "bool", shared.lanes) if parallel else self.build.all_lanes
        self.live = Value("%live", "bool", shared.lanes) if parallel else self.build.all_lanes
        self.loops: list[dict[str, str]] = []
        self.accumulators: dict[ir.Var, Value] = {}

    def print(self, attributes: str) -> str:
        function, build = self.function, self.build
        parameters = [
            "ptr %launch",
            "ptr %state",
            f"{build.all_lanes.type} %mask",
            f"{build.all_lanes.type} %live",
        ]
        for var in function.parameters:
            parameters.append(f"{self.cells[var].type} %{var.name}")
            build.put(self.cells[var], Value(f"%{var.name}", var.kind, self._lanes(var)))
        self.block(function.body)
        build.do("unreachable" if function.results else "ret {} zeroinitializer")
        results = self._result_type(function)
        head = f"define internal {results} @{function.name}({', '.join(parameters)})"
        return "\n".join([f"{head} {attributes} {{", *build.allocations, *build.lines, "}"])

    def _lanes(self, typed: ir.Expr) -> int:
        return self.build.lanes * _is_wide(typed)

    def _result_type(self, function: ir.Function) -> str:
        return "{" + ", ".join(type_of(r.kind, self._lanes(r)) for r in function.results) + "}"

    def expression(self, node: ir.Expr) -> Value:
        build = self.build
        match node:
            case ir.Const():
                return literal(node.value, node.kind)
            case ir.Var(spread=Spread.LANE):
                return build.binary("add", build.get(self.cells[node]), build.lane_numbers)
            case ir.Var():
                return build.get(self.cells[node])
            case ir.Operation(
                op="or",
                kind="u64",
                spread=Spread.VARYING,
                args=[
                    ir.Operation(op="and", args=[low, ir.Const(value=0xFFFFFFFF)]),
                    ir.Const() as high,
                ],
            ) if high.value % 2**32 == 0:
                return arithmetic.join_halves(build, self.expression(low), self.expression(high))
            case ir.Operation(op="any_lane", args=[test]):
                lanes = self.expression(test)
                return (
                    build.any_lane(build.binary("and", self.live, lanes)) if lanes.lanes else lanes
                )
            case ir.Operation(op="least_lane", args=[number]):
                lanes = build.select(self.live, self.expression(number), literal(2**31 - 1, "i32"))
                return arithmetic.fold_lanes(build, "min", lanes)
            case ir.Operation():
                args = [self.expression(arg) for arg in node.args]
                return arithmetic.operate(build, node.op, args, node.kind)
            case ir.Select():
                return self._select(node)
            case ir.Load(
                field=Field(place="grid", has_all_slots=True),
                indices=[
                    ir.Var(spread=Spread.UNIFORM) as row,
                    ir.Expr(spread=Spread.VARYING) as slot,
                ],
            ) if x86.fills_register(build, node.kind):
                # This emits much code, so it is only for a variable row, as in coordinate loops.
                return memory.gather_in_row(
                    build, node.field, self.expression(row), self.expression(slot), self.live
                )
            case ir.Load():
                return memory.load(build, self._locate(node.field, node.indices), self.live)
            case ir.Lookup():
                index = self.expression(node.index)
                if found := x86.look_up(build, node.table, node.kind, index):
                    return found
                entry = memory.table_entry(build, node.table, node.kind, index)
                return memory.load(build, entry, self.live)
            case ir.Call():
                return self._call(node)[0]
            case ir.CallNative():
                pointers = ", ".join(str(memory.start_of(build, field)) for field in node.vectors)
                return build.make(f"call i32 {self._callee(node.address)}({pointers})", "i32")
        raise AssertionError(node)

    def _callee(self, address: ir.Expr) -> str:
        return self.build.convert("inttoptr", self.expression(address), "ptr").text

    def _first_lane(self, node: ir.Expr) -> Value:
        """Like `expression`, but a parallel loop's index gives its first lane as a scalar."""
        if isinstance(node, ir.Var):
            return self.build.get(self.cells[node])
        return self.expression(node)

    def _first_of_run(self, index: ir.Expr) -> Value | None:
        """The first lane of `i` or of `i + offset`, whose lanes are consecutive numbers."""
        match index:
            case ir.Var(spread=Spread.LANE):
                return self._first_lane(index)
            case ir.Operation(op="cast", args=[inner]):
                return self._first_of_run(inner)
            case ir.Operation(op="add", args=[ir.Var(spread=Spread.LANE) as i, offset]):
                if not offset.spread:
                    return self.build.binary(
                        "add nsw", self._first_lane(i), self.expression(offset)
                    )
        return None

    def _locate(self, field: Field, indices: list[ir.Expr]) -> memory.Address:
        if field.is_window and (first := self._first_of_run(indices[0])):
            return memory.locate(self.build, field, [first], True)
        spreads = [index.spread for index in indices]
        contiguous = spreads[-1:] == [Spread.LANE] and not any(spreads[:-1])
        values = map(self._first_lane if contiguous else self.expression, indices)
        return memory.locate(self.build, field, list(values), contiguous)

    def _call(self, call: ir.Call) -> list[Value]:
        if call.function.scales and _is_wide(call) and x86.fills_register(self.build, call.kind):
            return [x86.scale(self.build, *map(self.expression, call.args[:2]))]
        given = map(self._first_lane, call.args)
        args = ["ptr %launch", "ptr %state", self.mask, self.live, *given]
        results, name = self._result_type(call.function), self.build.fresh("%call")
        self.build.do(f"{name} = call {results} @{call.function.name}({', '.join(map(str, args))})")
        return [
            self.build.make(f"extractvalue {results} {name}, {k}", result.kind, self._lanes(result))
            for k, result in enumerate(call.function.results)
        ]

    def _select(self, node: ir.Select) -> Value:
        build = self.build
        test = self.expression(node.test)
        if test.lanes:
            with self._narrowed(test):
                yes = self.expression(node.yes)
            with self._narrowed(build.binary("xor", test, 1)):
                no = self.expression(node.no)
            return build.select(test, yes, no)
        if all(isinstance(side, ir.Var | ir.Const) for side in (node.yes, node.no)):
            return build.select(test, self.expression(node.yes), self.expression(node.no))
        result = build.allocate(node.kind, _is_wide(node))
        for taken, side in ((test, node.yes), (build.binary("xor", test, 1), node.no)):
            with self.only_if(taken):
                build.put(result, self.expression(side))
        return build.get(result)

    @contextmanager
    def _masks(self, mask: Value, live: Value) -> Iterator[None]:
        outer = self.mask, self.live
        self.mask, self.live = mask, live
        yield
        self.mask, self.live = outer

    @contextmanager
    def _narrowed(self, test: Value) -> Iterator[None]:
        mask, live = (self.build.binary("and", lanes, test) for lanes in (self.mask, self.live))
        with self._masks(mask, live):
            yield

    @contextmanager
    def only_if(self, test: Value) -> Iterator[None]:
        build = self.build
        inside, after = build.fresh("then"), build.fresh("after")
        with self._narrowed(test) if test.lanes else self._masks(self.mask, self.live):
            build.branch(build.any_lane(self.live) if test.lanes else test, inside, after)
            build.begin(inside)
            yield
        build.jump(after)
        build.begin(after)

    def block(self, statements: list[ir.Stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def statement(self, node: ir.Stmt) -> None:
        build = self.build
        match node:
            case ir.Assign(target, source, masked):
                value, cell = self.expression(source), self.cells[target]
                build.put(
                    cell, build.select(self.mask, value, build.get(cell)) if masked else value
                )
            case ir.Unpack(targets, call):
                for target, value in zip(targets, self._call(call), strict=True):
                    build.put(self.cells[target], value)
            case ir.Accumulate(target, op, source):
                cell = self.accumulators[target]
                old = build.get(cell)
                new = arithmetic.operate(build, op, [old, self.expression(source)], target.kind)
                build.put(cell, build.select(self.live, new, old))
            case ir.Store(field, indices, source):
                value = self.expression(source)
                memory.store(build, self._locate(field, indices), value, self.mask, self.live)
            case ir.If(condition, yes, no):
                test = self.expression(condition)
                for taken, side in ((test, yes), (build.binary("xor", test, 1), no)):
                    if side:
                        with self.only_if(taken):
                            self.block(side)
            case ir.While(condition, body):
                self._loop(lambda: self.expression(condition), _is_wide(condition), body)
            case ir.For():
                self._for(node)
            case ir.Parallel():
                self.parallel(node)
            case ir.Serial(body):
                self.block(body)
            case ir.CallObjective(address):
                build.do(f"call void {self._callee(address)}(ptr %launch, ptr %state)")
            case ir.Jump():
                self._jump(node)

    def _jump(self, node: ir.Jump) -> None:
        build = self.build
        if node.divergent_at:
            raise KernelError(
                f"{node.divergent_at}: on SIMD lanes, all particles must `{node.keyword}` together"
            )
        if node.keyword == "return":
            results, packed = self._result_type(self.function), "zeroinitializer"
            for k, (result, source) in enumerate(
                zip(self.function.results, node.values, strict=True)
            ):
                value = build.spread(self.expression(source), self._lanes(result))
                packed = build.make(f"insertvalue {results} {packed}, {value}, {k}", "ptr").text
            build.do(f"ret {results} {packed}")
        else:
            build.jump(self.loops[-1][node.keyword])
        build.begin(build.fresh("unreachable"))

    def _loop(
        self,
        test: Callable[[], Value],
        wide: bool,
        body: list[ir.Stmt],
        counted: ir.For | None = None,
    ) -> None:
        build = self.build
        head, inside, step, after = map(build.fresh, ("head", "body", "step", "after"))
        going = build.allocate("bool", True)
        build.put(going, build.all_lanes)
        build.jump(head)
        build.begin(head)
        with self._narrowed(build.get(going) if wide else build.all_lanes):
            passed = test()
            with self._narrowed(passed if wide else build.all_lanes):
                build.put(going, self.mask)
                build.branch(build.any_lane(self.live) if wide else passed, inside, after)
                build.begin(inside)
                self.loops.append({"continue": step, "break": after})
                self.block(body)
                self.loops.pop()
        build.jump(step)
        build.begin(step)
        hint = None
        if counted:
            cell, opcode = self.cells[counted.index], "add" if wide else "add nsw"
            build.put(cell, build.binary(opcode, build.get(cell), counted.step))
            if _gains_by_unrolling(counted):
                hint = build.globals.unrolled_twice()
        build.jump(head, hint)
        build.begin(after)

    def _for(self, node: ir.For) -> None:
        build, cell = self.build, self.cells[node.index]
        build.put(cell, self.expression(node.start))
        stop = self.expression(node.stop)
        opcode = "icmp slt" if node.step > 0 else "icmp sgt"
        wide = bool(cell.lanes or stop.lanes)
        self._loop(lambda: build.binary(opcode, build.get(cell), stop), wide, node.body, node)

    def parallel(self, node: ir.Parallel) -> None:
        self.stretch(node, literal(0, "i32"), self.expression(node.count))

    def stretch(self, node: ir.Parallel, start: Value, stop: Value) -> None:
        """Emit a parallel loop over `start` to `stop`. `start` must be a multiple of the lanes."""
        build, cell = self.build, self.cells[node.index]
        for var, op in node.reductions.items():
            self.accumulators[var] = build.allocate(var.kind, True)
            neutral = literal(0, var.kind) if op == "add" else build.get(self.cells[var])
            build.put(self.accumulators[var], neutral)
        head, inside, after = map(build.fresh, ("head", "vector", "after"))
        build.put(cell, start)
        build.jump(head)
        build.begin(head)
        first = build.get(cell)
        build.branch(build.binary("icmp slt", first, stop), inside, after)
        build.begin(inside)
        live = build.binary("icmp slt", self.expression(node.index), stop)
        with self._masks(build.all_lanes if node.padded else live, live):
            self.block(node.body)
        build.put(cell, build.binary("add nsw", first, build.lanes))
        build.jump(head)
        build.begin(after)
        for var, op in node.reductions.items():
            total = arithmetic.fold_lanes(build, op, build.get(self.accumulators[var]))
            before = build.get(self.cells[var])
            build.put(self.cells[var], arithmetic.operate(build, op, [before, total], var.kind))
