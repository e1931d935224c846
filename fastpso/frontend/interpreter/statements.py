"""Runs a function's statements: one method for each kind."""

import ast
import contextlib
from collections.abc import Callable
from typing import Any

from fastpso.frontend import loops
from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter import counting, objects, outside
from fastpso.frontend.interpreter.expressions import OPERATORS, Expressions
from fastpso.frontend.interpreter.functions import Function
from fastpso.frontend.interpreter.scopes import Scope
from fastpso.frontend.paths.flow import PathEnded
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import operators
from fastpso.frontend.values.base import UNBOUND, spread
from fastpso.graph import primitives as g
from fastpso.objectives.counters import Home


def _is_same_place(target: ast.expr, read: ast.expr) -> bool:
    """For a name, and for a name's attribute or constant item."""
    match target, read:
        case ast.Name(one), ast.Name(other):
            return one == other
        case ast.Attribute(ast.Name(a), one), ast.Attribute(ast.Name(b), other):
            return (a, one) == (b, other)
        case ast.Subscript(ast.Name(a), ast.Constant(j)), ast.Subscript(
            ast.Name(b), ast.Constant(k)
        ):
            return (a, j) == (b, k)
    return False


class Interpreter(Expressions):
    def __init__(self, function: Function, scope: Scope, consumer: Any, is_direct: bool) -> None:
        super().__init__(function, scope, consumer, is_direct)
        self._returned = object()
        #: For each open loop, the targets of `break` and `continue`.
        self._loops: list[tuple[object, object]] = []
        self._finally_blocks = 0

    def run(self) -> Any:
        body = self.function.definition.body
        if not isinstance(body, list):
            self.at(body)
            return self.value(body)
        return self.flow.gather(self._returned, lambda: self.block(body))

    def block(self, statements: list[Any]) -> None:
        for node in statements:
            self.flow.step()
            self.at(node)
            method = getattr(self, "run_" + type(node).__name__, None)
            if method is None:
                raise Untraceable(
                    f"it uses `{ast.unparse(node).split()[0]}`, which cannot be compiled"
                )
            method(node)

    def run_Pass(self, node: ast.stmt) -> None:
        pass

    run_Global = run_Nonlocal = run_Pass

    def run_Expr(self, node: ast.Expr) -> None:
        self.value(node.value)

    def run_Assign(self, node: ast.Assign) -> None:
        match node:
            case ast.Assign([target], ast.BinOp(left, op, right)) if _is_same_place(target, left):
                if self._counts(target, op, right, *self._place_of(target)):
                    return
        value = self.value(node.value)
        for target in node.targets:
            self.assign(target, value)

    def run_AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self.assign(node.target, self.value(node.value))

    def run_AugAssign(self, node: ast.AugAssign) -> None:
        function, target = OPERATORS[type(node.op)], node.target

        def updated(old: Any) -> Any:
            return operators.update(function, old, self.value(node.value))

        owner, key = self._place_of(target)
        if self._counts(target, node.op, node.value, owner, key):
            return
        if isinstance(target, ast.Name):
            self.scope.set(key, updated(self.scope.get(key)))
        elif isinstance(target, ast.Attribute):
            new = updated(objects.attribute(owner, key))
            spread(lambda each: objects.set_attribute(each, key, new), owner)
        else:
            operators.update_item(function, owner, key, lambda: self.value(node.value))

    def _place_of(self, target: Any) -> tuple[Any, Any]:
        if isinstance(target, ast.Name):
            return None, target.id
        owner = self.value(target.value)
        return owner, target.attr if isinstance(target, ast.Attribute) else self.value(target.slice)

    def _counts(self, target: Any, op: ast.operator, step: ast.expr, owner: Any, key: Any) -> bool:
        """Whether the statement steps a counter, which is then noted."""
        if type(op) not in (ast.Add, ast.Sub):
            return False
        if not isinstance(target, ast.Name):
            home = Home.ATTRIBUTE if isinstance(target, ast.Attribute) else Home.ITEM
            real = counting.real_owner(owner, home)
        elif self.scope.has(key):
            return False
        else:
            real = self.scope.outside.function
            home = Home.GLOBAL if key in self.scope.facts.declared_global else Home.ENCLOSED

        def amount() -> Any:
            found = self.value(step)
            return -found if type(op) is ast.Sub and type(found) is int else found

        return counting.counted(real, home, key, amount, self.is_direct)

    def run_Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Name):
                self.scope.get(target.id)
                self.scope.set(target.id, UNBOUND)
            elif isinstance(target, ast.Subscript):
                del self.value(target.value)[self.value(target.slice)]
            else:
                raise Untraceable("it deletes an attribute")

    def run_FunctionDef(self, node: ast.FunctionDef) -> None:
        decorators = [self.value(each) for each in node.decorator_list]
        function = self.eval_Lambda(node)
        for decorator in reversed(decorators):
            function = objects.call(decorator, [function], {})
        self.scope.set(node.name, function)

    def run_Import(self, node: ast.Import) -> None:
        for alias in node.names:
            module, top = outside.reader().module(alias.name), alias.name.partition(".")[0]
            self.scope.set(
                alias.asname or top, module if alias.asname else outside.reader().module(top)
            )

    def run_ImportFrom(self, node: ast.ImportFrom) -> None:
        module = outside.reader().module("." * node.level + (node.module or ""))
        for alias in node.names:
            self.scope.set(alias.asname or alias.name, module.read(alias.name))

    def run_Return(self, node: ast.Return) -> None:
        value = node.value and self.value(node.value)
        if not self.scope.facts.is_captured and not self._finally_blocks:
            self.scope.replace({})  # drop the dead variables, to save merging them
        self.flow.jump(self._returned, value)

    def run_If(self, node: ast.If) -> None:
        test = self.test(node.test)
        self.flow.branch(test, lambda: self.block(node.body), lambda: self.block(node.orelse))

    def run_Match(self, node: ast.Match) -> None:
        subject = self.value(node.subject)

        def case(k: int) -> None:
            if k < len(node.cases):
                each = node.cases[k]
                test = self._matches(each.pattern, subject)
                if each.guard:
                    raise Untraceable("it uses a `case` with a guard")
                self.flow.branch(test, lambda: self.block(each.body), lambda: case(k + 1))

        case(0)

    def _matches(self, pattern: ast.pattern, subject: Any) -> Any:
        match pattern:
            case ast.MatchAs(None, None):
                return g.boolean(True)
            case ast.MatchOr(patterns):
                return g.any_of(self._matches(each, subject) for each in patterns)
            case ast.MatchSingleton(constant):
                return operators.truth(spread(operators.is_same, subject, constant))
            case ast.MatchValue(value):
                return operators.truth(
                    operators.operate(OPERATORS[ast.Eq], subject, self.value(value))
                )
        raise Untraceable(f"it matches the pattern `{ast.unparse(pattern)}`")

    def run_Break(self, node: ast.Break) -> None:
        self.flow.jump(self._loops[-1][0])

    def run_Continue(self, node: ast.Continue) -> None:
        self.flow.jump(self._loops[-1][1])

    def _loop(
        self, node: ast.For | ast.While, repeat: Callable[[Callable[[], None]], None]
    ) -> None:
        broken, outer = object(), self._loops

        def body() -> None:
            continued, now = object(), self._loops
            self._loops = [*outer, (broken, continued)]
            try:
                self.flow.gather(continued, lambda: self.block(node.body))
            finally:
                self._loops = now
            self.at(node)

        def with_else() -> None:
            repeat(body)
            self.block(node.orelse)

        self.flow.gather(broken, with_else)

    def run_For(self, node: ast.For) -> None:
        def repeat(body: Callable[[], None]) -> None:
            def one_pass(item: Any) -> None:
                self.assign(node.target, item)
                body()

            loops.for_each(node, self.value(node.iter), one_pass)

        self._loop(node, repeat)

    def run_While(self, node: ast.While) -> None:
        self._loop(node, lambda body: loops.while_(node, lambda: self.test(node.test), body))

    def run_With(self, node: ast.With) -> None:
        for item in node.items:
            if not isinstance(self.value(item.context_expr), contextlib.nullcontext):
                raise Untraceable(f"it uses `with {ast.unparse(item.context_expr)}`")
            if item.optional_vars:
                self.assign(item.optional_vars, None)
        self.block(node.body)

    def run_Assert(self, node: ast.Assert) -> None:
        if __debug__:
            self.flow.raise_where(g.not_(self.test(node.test)), AssertionError)

    def run_Raise(self, node: ast.Raise) -> None:
        if not self.flow.handlers:  # Python will rerun this point, and raise the real error
            self.flow.throw(Exception, f"`{ast.unparse(node)}`")
        if node.exc is None:
            raise Untraceable("it raises an exception again, inside another `try`")
        if isinstance(node.exc, ast.Call):
            self._several([*node.exc.args, *(keyword.value for keyword in node.exc.keywords)])
        (kind,) = objects.error_classes(self.value(getattr(node.exc, "func", node.exc)))
        self.flow.throw(kind)

    def run_Try(self, node: ast.Try) -> None:
        if not node.finalbody:
            self._try(node)
            return
        current, done, start = self.flow, object(), len(self.flow.waiting)

        def both() -> None:
            self._finally_blocks += 1
            try:
                current.attempt(done, lambda: self._try(node))
            finally:
                self._finally_blocks -= 1
            paths, current.waiting[start:] = current.waiting[start:], []
            for path in paths:
                current.switch(path.version)
                current.tests = path.tests
                with contextlib.suppress(PathEnded):
                    self.block(node.finalbody)
                    current.suspend(path.target, path.value)
            raise PathEnded

        current.gather(done, both)

    def _try(self, node: ast.Try) -> None:
        current, done, start = self.flow, object(), len(self.flow.waiting)
        handlers = [
            (objects.error_classes(self.value(each.type)) if each.type else BaseException, object())
            for each in node.handlers
        ]

        def attempt() -> None:
            outer = current.handlers
            current.handlers = [*outer, *reversed(handlers)]
            try:
                self.block(node.body)
            finally:
                current.handlers = outer
            self.block(node.orelse)

        def handle(clause: ast.ExceptHandler, target: object) -> None:
            current.resume(target, start)
            if clause.name:
                self.scope.set(
                    clause.name, Conflict(Untraceable("it reads an exception it caught"))
                )
            self.block(clause.body)
            if clause.name:
                self.scope.set(clause.name, UNBOUND)

        def everything() -> None:
            current.attempt(done, attempt)
            for clause, (_, target) in zip(node.handlers, handlers, strict=True):
                current.attempt(done, lambda c=clause, t=target: handle(c, t))  # type: ignore[misc]
            raise PathEnded

        current.gather(done, everything)
