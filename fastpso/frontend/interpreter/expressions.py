"""Evaluates expressions: one method for each kind."""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any

from fastpso.frontend import loops
from fastpso.frontend.code import source
from fastpso.frontend.code.refusal import Line, Untraceable, varies
from fastpso.frontend.interpreter import objects
from fastpso.frontend.interpreter.functions import Function, default_names
from fastpso.frontend.interpreter.scopes import Scope
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import operators
from fastpso.frontend.values.base import is_constant, scalar, spread, truth, unwrap
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.iteration import Generator, listed
from fastpso.frontend.values.lists import List
from fastpso.graph import primitives as g
from fastpso.graph.core import Node
from fastpso.objectives.outcome import Outcome

OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_CONVERSIONS: dict[int, Any] = {-1: lambda value: value, 114: repr, 115: str, 97: ascii}


def _negated(value: Any) -> Any:
    return scalar(g.not_(truth(value)), bool)


class Expressions:
    """With `is_direct`, Python runs this code as often as the trace does.

    That is not known of what a library calls, a cache remembers or a generator puts off.
    """

    def __init__(self, function: Function, scope: Scope, consumer: Any, is_direct: bool) -> None:
        self.function, self.scope, self.consumer = function, scope, consumer
        self.is_direct = is_direct
        self.flow = flow()
        self._is_users = source.is_users(function.file)
        self._handlers = list(self.flow.handlers)

    def at(self, node: Any) -> None:
        """Record the line for refusal messages, preferring the user's code to a library's."""
        where = self.flow.where
        if self._is_users or where is None or not source.is_users(where.file):
            self.flow.where = Line(self.function.file, node.lineno, self.function.name)

    def value(self, node: Any) -> Any:
        method = getattr(self, "eval_" + type(node).__name__, None)
        if method is None:
            raise Untraceable(f"it uses `{ast.unparse(node)}`, which cannot be compiled")
        return method(node)

    def test(self, node: Any) -> Node:
        """The expression's truth value alone, which saves merging the operands of `and`/`or`."""
        if isinstance(node, ast.BoolOp):
            return truth(self._short_circuit(node, lambda part: scalar(self.test(part), bool)))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return g.not_(self.test(node.operand))
        return truth(self.value(node))

    def assign(self, target: Any, value: Any) -> None:
        match target:
            case ast.Name(name):
                self.scope.set(name, value)
            case ast.Subscript(owner, key):
                operators.set_item(self.value(owner), self.value(key), value)
            case ast.Attribute(owner, name):
                spread(lambda o: objects.set_attribute(o, name, value), self.value(owner))
            case _:
                spread(lambda items: self._unpack(target.elts, items), value)

    def _unpack(self, targets: list[Any], value: Any) -> None:
        starred = next((k for k, t in enumerate(targets) if isinstance(t, ast.Starred)), None)
        items = listed(value)
        extra = len(items) - len(targets)
        if extra < -1 or (starred is None and extra):
            self.flow.throw(
                ValueError, f"cannot unpack {len(items)} values to {len(targets)} names"
            )
        if starred is not None:
            items[starred : starred + extra + 1] = [List(items[starred : starred + extra + 1])]
        for target, item in zip(targets, items, strict=True):
            self.assign(target.value if isinstance(target, ast.Starred) else target, item)

    def _several(self, nodes: list[Any]) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                items += spread(lambda each: tuple(listed(each)), self.value(node.value))
            else:
                items.append(self.value(node))
        return items

    def eval_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def eval_Name(self, node: ast.Name) -> Any:
        return self.scope.get(node.id)

    def eval_NamedExpr(self, node: ast.NamedExpr) -> Any:
        self.assign(node.target, value := self.value(node.value))
        return value

    def eval_Attribute(self, node: ast.Attribute) -> Any:
        return objects.attribute(self.value(node.value), node.attr)

    def eval_Subscript(self, node: ast.Subscript) -> Any:
        return operators.item(self.value(node.value), self.value(node.slice))

    def eval_Slice(self, node: ast.Slice) -> Any:
        return slice(*(part and self.value(part) for part in (node.lower, node.upper, node.step)))

    def eval_Tuple(self, node: ast.Tuple) -> Any:
        return tuple(self._several(node.elts))

    def eval_List(self, node: ast.List) -> Any:
        return List(self._several(node.elts))

    def eval_Set(self, node: ast.Set) -> Any:
        return Set(self._several(node.elts))

    def eval_Dict(self, node: ast.Dict) -> Any:
        made = Dict()
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                made.update(self.value(value))
            else:
                made.__setitem__(self.value(key), self.value(value))
        return made

    def eval_BinOp(self, node: ast.BinOp) -> Any:
        return operators.operate(
            OPERATORS[type(node.op)], self.value(node.left), self.value(node.right)
        )

    def eval_UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return scalar(self.test(node), bool)
        return operators.operate(OPERATORS[type(node.op)], self.value(node.operand))

    def eval_BoolOp(self, node: ast.BoolOp) -> Any:
        return self._short_circuit(node, self.value)

    def _short_circuit(
        self, node: ast.BoolOp, evaluate: Callable[[Any], Any], start: int = 0
    ) -> Any:
        first = evaluate(node.values[start])
        if start + 1 == len(node.values):
            return first
        arms = [lambda: self._short_circuit(node, evaluate, start + 1), lambda: first]
        return self.flow.branch(
            truth(first), *(arms if isinstance(node.op, ast.And) else arms[::-1])
        )

    def eval_Compare(self, node: ast.Compare, left: Any = None, link: int = 0) -> Any:
        left, right = (
            self.value(node.left) if not link else left,
            self.value(node.comparators[link]),
        )
        op = type(node.ops[link])
        if op in (ast.Is, ast.IsNot):
            found = spread(operators.is_same, left, right)
        elif op in (ast.In, ast.NotIn):
            found = spread(operators.contains, right, left)
        else:
            found = operators.operate(OPERATORS[op], left, right)
        found = _negated(found) if op in (ast.IsNot, ast.NotIn) else found
        if link + 1 == len(node.ops):
            return found
        return self.flow.branch(
            truth(found), lambda: self.eval_Compare(node, right, link + 1), lambda: found
        )

    def eval_IfExp(self, node: ast.IfExp) -> Any:
        test = self.test(node.test)
        return self.flow.branch(
            test, lambda: self.value(node.body), lambda: self.value(node.orelse)
        )

    def eval_Call(self, node: ast.Call) -> Any:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            first = self.scope.get(self.function.definition.args.args[0].arg)
            return objects.Super(self.scope.get("__class__"), first)
        function, args = self.value(node.func), self._several(node.args)
        options: dict[str, Any] = {}
        for keyword in node.keywords:
            value = self._keyword(function, keyword)
            named = (
                {keyword.arg: value} if keyword.arg else {key: value[key] for key in listed(value)}
            )
            if named.keys() & options.keys():
                self.flow.throw(TypeError, "an argument is given twice")
            options.update(named)
        self.at(node)
        return (objects.call_directly if self.is_direct else objects.call)(function, args, options)

    def _keyword(self, function: Any, keyword: ast.keyword) -> Any:
        try:
            return self.value(keyword.value)
        except Untraceable as refusal:
            # An Outcome only keeps its arguments, and looking up a name has no effects.
            is_kept = type(function) is objects.Class and function.real is Outcome
            if is_kept and keyword.arg and isinstance(keyword.value, ast.Name):
                return Conflict(refusal)
            raise

    def eval_Lambda(self, node: Any) -> Any:
        given = node.args
        named = [(a.arg, d) for a, d in zip(given.kwonlyargs, given.kw_defaults, strict=True) if d]
        pairs = [
            *zip(default_names(given, len(given.defaults)), given.defaults, strict=True),
            *named,
        ]
        defaults = {name: self.value(default) for name, default in pairs}
        return Function(node, self.function.file, self.scope, self.scope.outside, defaults)

    def eval_JoinedStr(self, node: ast.JoinedStr) -> Any:
        parts = [self.value(part) for part in node.values]
        return (
            "".join(parts) if is_constant(parts) else Conflict(varies("it turns a value into text"))
        )

    def eval_FormattedValue(self, node: ast.FormattedValue) -> Any:
        value, spec = self.value(node.value), self.value(node.format_spec or ast.Constant(""))
        if not is_constant((value, spec)):
            return Conflict(varies("it turns a value into text"))
        return self.flow.on_constants(format, _CONVERSIONS[node.conversion](unwrap(value)), spec)

    def _yield(self, value: Any) -> None:
        if self.flow.handlers != self._handlers:
            raise Untraceable("it yields inside a `try`")
        self.consumer(value)

    def eval_Yield(self, node: ast.Yield) -> None:
        self._yield(node.value and self.value(node.value))

    def eval_YieldFrom(self, node: ast.YieldFrom) -> None:
        loops.for_each(node, self.value(node.value), self._yield)

    def _comprehend(self, node: Any, first: Any, consumer: Callable[[Any], None]) -> None:
        scope, is_eager = Scope(node, self.scope, self.scope.outside), type(node) is ast.ListComp
        inner = Expressions(self.function, scope, None, self.is_direct and is_eager)

        def level(depth: int, conditions: list[Any]) -> None:
            if conditions:
                test = inner.test(conditions[0])
                self.flow.branch(test, lambda: level(depth, conditions[1:]), lambda: None)
            elif depth < len(node.generators):
                clause = node.generators[depth]

                def body(item: Any) -> None:
                    inner.assign(clause.target, item)
                    level(depth + 1, clause.ifs)

                loops.for_each(clause, inner.value(clause.iter) if depth else first, body)
            elif isinstance(node, ast.DictComp):
                consumer((inner.value(node.key), inner.value(node.value)))
            else:
                consumer(inner.value(node.elt))

        level(0, [])

    def eval_GeneratorExp(self, node: Any) -> Any:
        return Generator(
            functools.partial(self._comprehend, node, self.value(node.generators[0].iter))
        )

    def eval_ListComp(self, node: Any) -> Any:
        generator, made = self.eval_GeneratorExp(node), List()
        generator.each(made.append)
        return made

    def eval_SetComp(self, node: ast.SetComp) -> Any:
        return Set(self.eval_ListComp(node))

    def eval_DictComp(self, node: ast.DictComp) -> Any:
        made = Dict()
        made.update(self.eval_GeneratorExp(node))
        return made
