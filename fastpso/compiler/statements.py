"""Lowers the statements of one function, for one combination of argument types."""

import ast
from collections.abc import Callable
from typing import Any

from fastpso.compiler import ir
from fastpso.compiler.expressions import ExpressionLowering, is_static
from fastpso.compiler.ir import Context, KernelError, Spread
from fastpso.compiler.layout import Field, Layout
from fastpso.compiler.scopes import NO_LOOP, Origin, Scopes
from fastpso.compiler.source import Source
from fastpso.compiler.typing_rules import cast, common_kind, widen
from fastpso.kernels import language


def annotated_kind(layout: Layout, source: Source, annotation: ast.expr | None) -> str | None:
    if isinstance(annotation, ast.Name):
        return layout.kind_of(source.lookup(annotation.id))
    return None


class FunctionLowering(ExpressionLowering):
    def __init__(
        self,
        layout: Layout,
        source: Source,
        function: ir.Function,
        lower_call: Callable[[Source, list[Any], Context], ir.Call],
    ) -> None:
        self.layout, self.source, self.function = layout, source, function
        self._lower_call = lower_call
        self.varying: set[Origin] = set()

    def lower(self, args: list[Any]) -> list[ir.Function]:
        """Fill in the function and return its callees."""
        # A variable that turns out to vary may have been read as uniform already, so go again.
        known = -1
        while known != len(self.varying):
            known = len(self.varying)
            self._lower_once(args)
        return self.callees

    def _lower_once(self, args: list[Any]) -> None:
        function, tree = self.function, self.source.tree
        function.parameters, function.variables, function.results = [], [], []
        self.callees: list[ir.Function] = []
        self.scopes = Scopes(function, self.layout.real, self.varying)
        self.node: ast.stmt = tree
        self.returns: list[ir.Jump] = []
        function.body = []
        for parameter, arg in zip(tree.args.args, args, strict=True):
            if is_static(arg):
                self.scopes.bind(parameter.arg, arg)
                continue
            var = ir.Var(arg.kind, arg.spread, f"{parameter.arg}_in")
            function.parameters.append(var)
            if arg.spread is Spread.LANE:
                self.scopes.bind_index(parameter.arg, var)
            else:
                function.body += self.scopes.assign(parameter.arg, var, tree)
        function.body += self.block(tree.body)
        self._type_results()

    def _type_results(self) -> None:
        tree = self.source.tree
        counts = {len(jump.values) for jump in self.returns}
        if len(counts) > 1 or (any(counts) and not _always_jumps(self.function.body)):
            where = f"{self.source.filename}:{tree.lineno}"
            raise _located(f"{where}: every path of {tree.name} must return as many values")
        divergent = any(jump.divergent_at for jump in self.returns)
        declared = annotated_kind(self.layout, self.source, tree.returns)
        for position in range(max(counts, default=0)):
            values = [jump.values[position] for jump in self.returns]
            kind = declared or common_kind(values, self.layout.real)
            for jump in self.returns:
                jump.values[position] = widen(jump.values[position], kind, self.layout.real)
            spread = ir.spread_of(*(jump.values[position] for jump in self.returns))
            self.function.results.append(ir.Expr(kind, Spread.VARYING if divergent else spread))

    def read(self, name: str) -> Any:
        return self.scopes.read(name) if name in self.scopes else self.source.lookup(name)

    def call_function(self, callee: Source, args: list[Any]) -> ir.Call:
        call = self._lower_call(callee, args, self.scopes.place.context)
        self.callees.append(call.function)
        return call

    def block(self, nodes: list[ast.stmt]) -> list[ir.Stmt]:
        lowered: list[ir.Stmt] = []
        for node in nodes:
            self.node = node
            try:
                lowered += self._statement(node)
            except KernelError as error:
                if error.located:
                    raise
                raise _located(f"{self.source.filename}:{node.lineno}: {error}") from None
            if _always_jumps(lowered):
                break
        return lowered

    def _statement(self, node: ast.stmt) -> list[ir.Stmt]:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                return []
            case ast.Expr(ast.Call() as call):
                found = self.expression(call)
                if isinstance(found, ir.CallObjective):
                    return [found]
                if isinstance(found, ir.Call):
                    return self._unpack(found)[0]
            case ast.Assign([ast.Tuple(targets)], value):
                statements, values = self._several(value)
                if len(values) != len(targets):
                    raise KernelError(f"{len(values)} values for {len(targets)} names")
                for target, part in zip(targets, values, strict=True):
                    statements += self._write(target, part)
                return statements
            case ast.Assign([target], value):
                return self._reduction(node) or self._write(target, self.value(value))
            case ast.AugAssign(target, op, value):
                return self._reduction(node) or self._write(
                    target, self.operate(op, self.value(target), self.value(value))
                )
            case ast.If(condition, yes, no):
                test = self.test(condition)
                if is_static(test):
                    return self.block(yes if test else no)
                return [ir.If(test, self._branch(test, yes), self._branch(test, no))]
            case ast.While(condition, body, []):
                test = cast(self.test(condition), "bool")
                with self.scopes.loop(ir.spread_of(test)):
                    return [ir.While(test, self.block(body))]
            case ast.For(ast.Name(name), over, body, []):
                return self._for(name, over, body)
            case ast.With([ast.withitem(ast.Call(head, []), None)], body):
                if self.value(head) is language.serial:
                    with self.scopes.threads(Context.SERIAL):
                        return [ir.Serial(self.block(body))]
            case ast.Return(value):
                return self._return(value)
            case ast.Break() | ast.Continue():
                if self.scopes.place.loop_region is NO_LOOP:
                    raise KernelError("a parallel loop cannot be left early: use `if`")
                return [self._jump(type(node).__name__.lower(), [], self.scopes.place.loop_region)]
        raise KernelError(f"`{ast.unparse(node).splitlines()[0]}` is outside the kernel subset")

    def _jump(self, keyword: str, values: list[Any], home: object) -> ir.Jump:
        where = f"{self.source.filename}:{self.node.lineno}"
        return ir.Jump(keyword, values, None if self.scopes.place.region is home else where)

    def _return(self, node: ast.expr | None) -> list[ir.Stmt]:
        if self.scopes.place.context is not self.function.context:
            raise KernelError("cannot return from inside a parallel loop or a serial block")
        statements, values = self._several(node) if node else ([], [])
        self.returns.append(self._jump("return", values, None))
        return [*statements, self.returns[-1]]

    def _several(self, node: ast.expr) -> tuple[list[ir.Stmt], list[Any]]:
        found = self.expression(node)
        if isinstance(found, ir.Call):
            return self._unpack(found)
        if not isinstance(found, tuple):
            return [], [found]
        # Copies, so that `a, b = b, a` swaps.
        values = [part if is_static(part) else self.scopes.temporary(part) for part in found]
        pairs = zip(values, found, strict=True)
        return [ir.Assign(copy, part) for copy, part in pairs if not is_static(part)], values

    def _unpack(self, call: ir.Call) -> tuple[list[ir.Stmt], list[Any]]:
        targets = [self.scopes.temporary(result) for result in call.function.results]
        return [ir.Unpack(targets, call)], targets

    def _write(self, target: ast.expr, value: Any) -> list[ir.Stmt]:
        match target:
            case ast.Name(name):
                return self.scopes.assign(name, value, self.node)
            case ast.Subscript(owner, index) if isinstance(array := self.value(owner), Field):
                return self._store(array, self.indices(array, index), value)
            case ast.Attribute() if isinstance(load := self.value(target), ir.Load):
                if load.field.place == "scalar":
                    return self._store(load.field, [], value)
        raise KernelError(f"cannot assign to {ast.unparse(target)}")

    def _store(self, array: Field, indices: list[ir.Expr], value: Any) -> list[ir.Stmt]:
        if self.scopes.place.context is Context.PARALLEL and not ir.spread_of(*indices):
            raise KernelError(f"all particles would write the same entry of {array.name}")
        return [ir.Store(array, indices, widen(value, array.kind, self.layout.real))]

    def _reduction(self, node: ast.stmt) -> list[ir.Stmt]:
        match node:
            case ast.AugAssign(ast.Name(name), ast.Add(), value):
                op = "add"
            case ast.Assign(
                [ast.Name(name)], ast.Call(ast.Name("min" | "max" as op), [ast.Name(first), value])
            ) if first == name:
                pass
            case _:
                return []
        var = self.scopes.reduce_into(name, op)
        if var is None:
            return []
        return [ir.Accumulate(var, op, widen(self.value(value), var.kind, self.layout.real))]

    def _branch(self, test: ir.Expr, body: list[ast.stmt]) -> list[ir.Stmt]:
        with self.scopes.branch(test.spread):
            return self.block(body)

    def _for(self, name: str, over: ast.expr, body: list[ast.stmt]) -> list[ir.Stmt]:
        head = self.value(over.func) if isinstance(over, ast.Call) else None
        args = [self.value(arg) for arg in over.args] if isinstance(over, ast.Call) else []
        if head is range and 1 <= len(args) <= 3:
            return [self._range(name, args, body)]
        if head in (language.particles, language.each) and len(args) == 1:
            padded = head is language.particles
            count = self._attribute(args[0], "n") if padded else args[0]
            count = widen(count, "i32", self.layout.real)
            with self.scopes.threads(Context.PARALLEL):
                index = self.scopes.index(name, "i32", Spread.LANE)
                reductions = self.scopes.place.reductions  # which the body fills in
                return [ir.Parallel(index, count, padded, self.block(body), reductions)]
        items = self.value(over)
        if not isinstance(items, tuple) or not is_static(*items):
            raise KernelError("a loop goes over range, particles, each or a constant tuple")
        unrolled: list[ir.Stmt] = []
        for item in items:
            with self.scopes.unrolled():
                self.scopes.bind(name, item)
                unrolled += self.block(body)
        return unrolled

    def _range(self, name: str, args: list[Any], body: list[ast.stmt]) -> ir.For:
        start, stop, step = (0, args[0], 1) if len(args) == 1 else (*args, 1)[:3]
        kind = common_kind([start, stop, 0], self.layout.real)
        if kind not in ("i32", "i64") or not isinstance(step, int) or step == 0:
            raise KernelError("range takes signed integers, and a constant step other than 0")
        start, stop = cast(start, kind), cast(stop, kind)
        with self.scopes.loop(ir.spread_of(start, stop)):
            index = self.scopes.index(name, kind, ir.spread_of(start))
            return ir.For(index, start, stop, step, self.block(body))


def _located(message: str) -> KernelError:
    error = KernelError(message)
    error.located = True
    return error


def _always_jumps(body: list[ir.Stmt]) -> bool:
    last = body[-1] if body else None
    if isinstance(last, ir.If):
        return _always_jumps(last.yes) and _always_jumps(last.no)
    return isinstance(last, ir.Jump)
