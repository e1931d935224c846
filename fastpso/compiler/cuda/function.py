"""Prints one function. Every name ends in a suffix, so none is a word that C++ reserves."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from fastpso.compiler import ir
from fastpso.compiler.cuda.accesses import Accesses
from fastpso.compiler.cuda.barriers import Barriers
from fastpso.compiler.cuda.unrolling import unroll_count
from fastpso.compiler.ir import KernelError
from fastpso.compiler.layout import DTYPES, Field, stored_kind

_INFIX = {
    **{"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"},
    **{"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="},
}
_PREFIX = {"neg": "-", "invert": "~", "not": "!"}
_SUFFIXES = {"i32": "", "u32": "u", "i64": "ll", "u64": "ull", "f32": "f", "f64": ""}


def literal(value: float, kind: str) -> str:
    if kind == "bool":
        return "true" if value else "false"
    if ir.is_float(kind) and not math.isfinite(value):
        return f"op::bitcast({word_literal(value, kind)})"
    if kind[0] == "i" and value == -(2 ** (ir.width(kind) - 1)):
        return f"({literal(value + 1, kind)} - 1)"
    text = repr(float(value) if ir.is_float(kind) else int(value)) + _SUFFIXES[kind]
    return f"({text})" if text[0] == "-" else text


def word_literal(value: float, kind: str) -> str:
    word = "u" + kind[1:]
    return hex(np.array(value, DTYPES[kind]).view(DTYPES[word])) + _SUFFIXES[word]


@dataclass
class Globals:
    """What the functions of a module share."""

    accesses: Accesses
    namespaces: dict[ir.Function, str]
    barriers: Barriers
    written: set[Field]
    tables: dict[tuple[str, tuple[float, ...]], str] = field(default_factory=dict)

    def takes_state(self, function: ir.Function) -> bool:
        accesses = self.accesses
        return bool(accesses.of_function(function)) or accesses.function_has_effects(function)


class FunctionPrinter:
    def __init__(self, function: ir.Function, shared: Globals) -> None:
        self.function, self.shared = function, shared
        self._lines: list[str] = []
        self._depth = 0

    def print(self) -> str:
        function = self.function
        parameters = [f"{var.kind} {var.name}" for var in function.parameters]
        # A real call would spill `team` to local memory, so only pure functions stay out of line.
        inlining = "static __device__ " + ("__noinline__" if function.cold else "inline")
        if self.shared.takes_state(function):
            inlining, parameters = "INLINE", ["const Launch& launch", "Team& team", *parameters]
        kinds = [result.kind for result in function.results]
        result = kinds[0] if kinds else "void"
        if len(kinds) > 1:
            result = f"{function.name}_results"
            members = " ".join(f"{kind} r{k};" for k, kind in enumerate(kinds))
            self._say(f"struct {result} {{ {members} }};")
        with self._braces(f"{inlining} {result} {function.name}({', '.join(parameters)})"):
            for kind in sorted({var.kind for var in function.variables}):
                names = [f"{var.name} = 0" for var in function.variables if var.kind == kind]
                self._say(f"{kind} {', '.join(names)};")
            self._block(function.body)
        return "\n".join(self._lines)

    def _say(self, line: str) -> None:
        self._lines.append("    " * self._depth + line)

    @contextmanager
    def _braces(self, head: str) -> Iterator[None]:
        self._say(head + " {")
        self._depth += 1
        yield
        self._depth -= 1
        self._say("}")

    def _nested(self, head: str, body: list[ir.Stmt]) -> None:
        with self._braces(head):
            self._block(body)

    def _block(self, statements: list[ir.Stmt]) -> None:
        for statement in statements:
            if id(statement) in self.shared.barriers.team:
                self._say("team.barrier();")
            elif id(statement) in self.shared.barriers.block:
                self._say("team.block_barrier();")
            self._statement(statement)

    def _statement(self, node: ir.Stmt) -> None:
        text = self._expression
        match node:
            case ir.Assign(target, value) | ir.Unpack([target], value):
                self._say(f"{target.name} = {text(value)};")
            case ir.Unpack([], call):
                self._say(f"{text(call)};")
            case ir.Unpack(targets, call):
                copies = " ".join(f"{var.name} = all.r{k};" for k, var in enumerate(targets))
                self._say(f"{{ auto all = {text(call)}; {copies} }}")
            case ir.Accumulate(target, op, value):
                self._say(f"{target.name} = op::{op}({target.name}, {text(value)});")
            case ir.Store(array, indices, value):
                self._say(f"{self._place(array, indices)} = {text(value)};")
            case ir.If(test, yes, no):
                self._nested(f"if ({text(test)})", yes)
                if no:
                    self._nested("else", no)
            case ir.While(test, body):
                self._nested(f"while ({text(test)})", body)
            case ir.For(ir.Var(name=k), start, stop, step, body):
                going = f"{k} {'<' if step > 0 else '>'} {text(stop)}"
                self._say(f"#pragma unroll {unroll_count(node)}")
                self._nested(f"for ({k} = {text(start)}; {going}; {k} += {step})", body)
            case ir.Parallel():
                self._parallel(node)
            case ir.Serial():
                self._serial(node)
            case ir.Jump(keyword, values):
                listed = ", ".join(map(text, values))
                listed = f"{{{listed}}}" if len(values) > 1 else listed
                self._say(f"{keyword} {listed}".rstrip() + ";")
            case _:
                raise AssertionError(node)

    def _serial(self, node: ir.Serial) -> None:
        places = self.shared.accesses.places_written(node)
        if places == {"scalar"}:
            self._nested("if (threadIdx.x == 0)", node.body)  # in each block, on its own copy
            return
        self._nested("if (team.rank() == 0)", node.body)
        if "scalar" in places:
            self._say("team.share_scalars();")

    def _parallel(self, node: ir.Parallel) -> None:
        for var, op in node.reductions.items():
            if op == "add":
                self._say(f"if (team.rank() != 0) {var.name} = 0;")
        i, count = node.index.name, self._expression(node.count)
        self._say("#pragma unroll 1")
        self._nested(f"for ({i} = team.rank(); {i} < {count}; {i} += team.size())", node.body)
        for var, op in node.reductions.items():
            how = f"{var.kind}, op::{op}<{var.kind}>, {literal(op == 'add', 'bool')}"
            self._say(f"{var.name} = team.reduce<{how}>({var.name});")

    def _place(self, array: Field, indices: list[ir.Expr]) -> str:
        name, at = f"{array.name}_", list(map(self._expression, indices))
        if array.place == "constant":
            return f"launch.{name}"
        if array.place == "scalar":
            return f"((Scalars*)team.scalars)->{name}"
        if array.place == "shared":
            return f"launch.{name}[{at[0]}]"
        index = f"{at[0]} * launch.{name}.slots + {at[1]}" if array.place == "grid" else at[0]
        return f"(({stored_kind(array.kind)}*)(team.state + launch.{name}.offset))[{index}]"

    def _expression(self, node: ir.Expr) -> str:
        text = self._expression
        match node:
            case ir.Const():
                return literal(node.value, node.kind)
            case ir.Var():
                return node.name
            case ir.Operation():
                return _operation(node, list(map(text, node.args)))
            case ir.Select():
                return f"({text(node.test)} ? {text(node.yes)} : {text(node.no)})"
            case ir.Load():
                entry = self._place(node.field, node.indices)
                if node.field.place == "shared" and node.field not in self.shared.written:
                    entry = f"__ldg(&{entry})"
                return f"({entry} != 0)" if node.kind == "bool" else entry
            case ir.CompareAndSwap():
                entry = self._place(node.field, node.args[:1])
                return f"atomicCAS(&{entry}, {', '.join(map(text, node.args[1:]))})"
            case ir.Lookup():
                tables = self.shared.tables
                name = tables.setdefault((node.kind, node.table), f"table{len(tables)}")
                entry = f"{name}[{text(node.index)}]"
                return f"op::bitcast({entry})" if ir.is_float(node.kind) else entry
            case ir.Call():
                callee = node.function
                args = ["launch", "team"] * self.shared.takes_state(callee) + [
                    *map(text, node.args)
                ]
                return f"{self.shared.namespaces[callee]}::{callee.name}({', '.join(args)})"
        raise KernelError("a CUDA kernel cannot call a function of the host")


def _operation(node: ir.Operation, args: list[str]) -> str:
    if node.op == "cast":
        return f"(({node.kind}){args[0]})"
    if node.op in _PREFIX:
        return f"({_PREFIX[node.op]}{args[0]})"
    if node.op not in _INFIX:
        return f"op::{node.op}({', '.join(args)})"
    text = f"({args[0]} {_INFIX[node.op]} {args[1]})"
    return f"({text} != 0)" if node.kind == "bool" and node.op in ("and", "or", "xor") else text
