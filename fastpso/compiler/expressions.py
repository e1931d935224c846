"""Lowers expressions. Each gives a typed tree, or a Python object if known at compile time."""

import ast
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from fastpso.compiler import ir, typing_rules
from fastpso.compiler.ir import KernelError, Spread
from fastpso.compiler.layout import Field, Layout
from fastpso.compiler.source import Source, from_function
from fastpso.compiler.typing_rules import cast
from fastpso.kernels.language import Intrinsic

_OPERATORS: dict[type, tuple[str, Callable[..., Any]]] = {
    ast.Add: ("add", operator.add),
    ast.Sub: ("sub", operator.sub),
    ast.Mult: ("mul", operator.mul),
    ast.Div: ("div", operator.truediv),
    ast.FloorDiv: ("floordiv", operator.floordiv),
    ast.Mod: ("mod", operator.mod),
    ast.BitAnd: ("and", operator.and_),
    ast.BitOr: ("or", operator.or_),
    ast.BitXor: ("xor", operator.xor),
    ast.LShift: ("shl", operator.lshift),
    ast.RShift: ("shr", operator.rshift),
    ast.USub: ("neg", operator.neg),
    ast.Invert: ("invert", operator.invert),
    ast.Not: ("not", operator.not_),
    ast.Lt: ("lt", operator.lt),
    ast.LtE: ("le", operator.le),
    ast.Gt: ("gt", operator.gt),
    ast.GtE: ("ge", operator.ge),
    ast.Eq: ("eq", operator.eq),
    ast.NotEq: ("ne", operator.ne),
    # These have no run-time form.
    ast.Pow: ("", operator.pow),
    ast.Is: ("", operator.is_),
    ast.IsNot: ("", operator.is_not),
    ast.In: ("", lambda item, items: item in items),
    ast.NotIn: ("", lambda item, items: item not in items),
}
_ARITY = {"fma": 3, "sqrt": 1, "floor": 1, "rint": 1, "as_word": 1, "as_float": 1}
_INDEX_COUNT = {"shared": 1, "vector": 1, "grid": 2}

#: Stands for the state object, of which a program has exactly one.
STATE = object()


@dataclass(frozen=True)
class BoundMethod:
    function: FunctionType


def is_static(*values: Any) -> bool:
    return not any(isinstance(value, ir.Expr) for value in values)


class ExpressionLowering(ABC):
    layout: Layout
    source: Source

    @abstractmethod
    def read(self, name: str) -> Any: ...

    @abstractmethod
    def call_function(self, callee: Source, args: list[Any]) -> ir.Call: ...

    def expression(self, node: ast.expr) -> Any:
        return self.layout.resolve(self._expression(node))

    def value(self, node: ast.expr) -> Any:
        found = self.expression(node)
        if isinstance(found, ir.Call) and len(found.function.results) != 1:
            count = len(found.function.results)
            raise KernelError(f"{ast.unparse(node)} gives {count} values where one is needed")
        return found

    def test(self, node: ast.expr) -> Any:
        found = self.value(node)
        return bool(found) if is_static(found) else cast(found, "bool")

    def operate(self, op: ast.AST, *values: Any) -> Any:
        if type(op) not in _OPERATORS:
            raise KernelError(f"the operator {type(op).__name__} is outside the kernel subset")
        name, python = _OPERATORS[type(op)]
        if is_static(*values):
            return python(*values)
        if not name:
            raise KernelError(f"{type(op).__name__} needs values known at compile time")
        if name == "not":
            values = (cast(values[0], "bool"),)
        return typing_rules.operate(name, list(values), self.layout.real)

    def indices(self, field: Field, node: ast.expr) -> list[ir.Expr]:
        parts = node.elts if isinstance(node, ast.Tuple) else [node]
        if len(parts) != _INDEX_COUNT[field.place]:
            raise KernelError(f"{field.name} takes {_INDEX_COUNT[field.place]} indices")
        kind = "i64" if field.place == "shared" else "i32"
        return [typing_rules.widen(self.value(part), kind, self.layout.real) for part in parts]

    def _expression(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self.read(name)
            case ast.Tuple(items):
                return tuple(self.value(item) for item in items)
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(owner, index):
                return self._subscript(self.value(owner), index)
            case ast.Slice(lower, upper, step):
                return slice(*(part and self.value(part) for part in (lower, upper, step)))
            case ast.UnaryOp(op, operand):
                return self.operate(op, self.value(operand))
            case ast.BinOp(left, op, right):
                return self.operate(op, self.value(left), self.value(right))
            case ast.Compare(left, [op], [right]):
                return self.operate(op, self.value(left), self.value(right))
            case ast.Compare(left, ops, rights):
                links = zip([left, *rights], ops, rights, strict=False)
                return self._logical(True, [ast.Compare(a, [op], [b]) for a, op, b in links])
            case ast.BoolOp(op, operands):
                return self._logical(isinstance(op, ast.And), operands)
            case ast.IfExp(condition, yes, no):
                test = self.test(condition)
                if is_static(test):
                    return self.value(yes if test else no)
                return typing_rules.select(test, self.value(yes), self.value(no), self.layout.real)
            case ast.Call(head, args, []):
                return self._call(self.value(head), [self.value(arg) for arg in args])
        raise KernelError(f"`{ast.unparse(node)}` is outside the kernel subset")

    def _logical(self, is_and: bool, operands: list[Any]) -> Any:
        first = self.value(operands[0])
        if not is_static(first) and first.kind != "bool":
            raise KernelError("`and` and `or` take bools")
        if len(operands) == 1 or (is_static(first) and bool(first) != is_and):
            return first
        rest = self._logical(is_and, operands[1:])
        if is_static(first):
            return rest
        yes, no = (rest, False) if is_and else (True, rest)
        return typing_rules.select(first, yes, no, self.layout.real)

    def _attribute(self, owner: Any, name: str) -> Any:
        if owner is not STATE:
            if not is_static(owner) or not hasattr(owner, name):
                raise KernelError(f"there is no attribute {name!r} here")
            return getattr(owner, name)
        if name in self.layout.options:
            return self.layout.options[name]
        field = self.layout.fields.get(name)
        if field is None:
            member = self._attribute(self.layout.state_class, name)
            return BoundMethod(member) if isinstance(member, FunctionType) else member
        if field.place == "parameter":
            first = self._attribute(STATE, "first_parameter")
            index = self.operate(ast.Add(), first, field.cell)
            table = self.layout.fields["parameters"]
            return cast(ir.Load(table.kind, Spread.UNIFORM, table, [index]), field.kind)
        if field.place in _INDEX_COUNT:
            return field
        return ir.Load(field.kind, Spread.UNIFORM, field, [])

    def _subscript(self, owner: Any, node: ast.expr) -> Any:
        if isinstance(owner, Field):
            indices = self.indices(owner, node)
            return ir.Load(owner.kind, ir.spread_of(*indices), owner, indices)
        if not isinstance(owner, tuple):
            raise KernelError("only state arrays and constant tuples can be indexed")
        index = self.value(node)
        if is_static(index):
            return owner[index]
        kind = typing_rules.common_kind(list(owner), self.layout.real)
        if kind == "i32" and max(owner) >= 2**31:
            kind = "u32" if max(owner) < 2**32 else "u64"
        if kind == "f32":
            owner = tuple(map(typing_rules.rounded_to_single, owner))
        index = typing_rules.widen(index, "i32", self.layout.real)
        return ir.Lookup(kind, ir.spread_of(index), owner, index)

    def _call(self, head: Any, args: list[Any]) -> Any:
        if (kind := self.layout.kind_of(head)) and len(args) == 1:
            return cast(args[0], kind)
        if isinstance(head, BoundMethod):
            head, args = head.function, [STATE, *args]
        if isinstance(head, FunctionType):
            head = from_function(head)
        if isinstance(head, Source):
            return self.call_function(head, args)
        if isinstance(head, Intrinsic):
            return self._intrinsic(head.name, args)
        if head in (abs, min, max, len) and is_static(*args):
            return head(*args)
        if head is abs and len(args) == 1:
            return typing_rules.operate("abs", args, self.layout.real)
        if head in (min, max) and len(args) >= 2:
            result = args[0]
            for arg in args[1:]:
                result = typing_rules.operate(head.__name__, [result, arg], self.layout.real)
            return result
        raise KernelError(f"a kernel cannot call {getattr(head, '__name__', head)} like this")

    def _intrinsic(self, name: str, args: list[Any]) -> Any:
        real = self.layout.real
        if name == "call_objective":
            return ir.CallObjective(args[0])
        if name == "call_native":
            return ir.CallNative("i32", Spread.UNIFORM, args[0], args[1:])
        if name == "compare_and_swap" and len(args) == 4:
            numbers = [typing_rules.widen(arg, "i32", real) for arg in args[1:]]
            return ir.CompareAndSwap("i32", Spread.VARYING, args[0], numbers)
        if name == "any_lane" and len(args) == 1:
            return ir.Operation("bool", Spread.UNIFORM, name, [cast(args[0], "bool")])
        if name == "least_lane" and len(args) == 1:
            return ir.Operation(
                "i32", Spread.UNIFORM, name, [typing_rules.widen(args[0], "i32", real)]
            )
        if _ARITY.get(name) != len(args):
            raise KernelError(f"{name} cannot be used like this")
        if name in ("as_word", "as_float"):
            word = "u" + real[1:]
            given, wanted = (real, word) if name == "as_word" else (word, real)
            operand = typing_rules.widen(args[0], given, real)
            return ir.Operation(wanted, ir.spread_of(operand), "bitcast", [operand])
        return typing_rules.operate(name, args, real)
