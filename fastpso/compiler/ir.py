"""The typed tree that the front end builds and both printers read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Any

from fastpso.compiler.layout import Field, Layout


class KernelError(Exception):
    """Source that lies outside the kernel subset."""

    located = False


class Spread(IntEnum):
    """How a value differs between the particles of a parallel loop."""

    UNIFORM = 0
    LANE = 1  # the loop's own index, so memory indexed by it is contiguous
    VARYING = 2


class Context(Enum):
    """Who runs a statement: all the run's threads alike, one thread, or each on its own slots."""

    TEAM = "team"
    SERIAL = "serial"
    PARALLEL = "parallel"


@dataclass(eq=False)
class Expr:
    kind: str  # bool, i32, u32, i64, u64, f32 or f64
    spread: Spread


@dataclass(eq=False)
class Const(Expr):
    value: float


@dataclass(eq=False)
class Var(Expr):
    name: str  # unique in its function


@dataclass(eq=False)
class Operation(Expr):
    """An operation with Python's meaning. Operands share one kind; shift counts wrap."""

    op: str
    args: list[Expr]


@dataclass(eq=False)
class Select(Expr):
    test: Expr
    yes: Expr
    no: Expr


@dataclass(eq=False)
class Load(Expr):
    field: Field
    indices: list[Expr]


@dataclass(eq=False)
class Lookup(Expr):
    table: tuple[float, ...]
    index: Expr


@dataclass(eq=False)
class Call(Expr):
    """Has the type of the function's first result; `Unpack` takes several."""

    function: Function
    args: list[Expr]


@dataclass(eq=False)
class CallNative(Expr):
    address: Expr
    vectors: list[Field]


@dataclass(eq=False)
class CompareAndSwap(Expr):
    field: Field
    args: list[Expr]  # the index, the expected value and the new one


class Stmt:
    pass


@dataclass
class Assign(Stmt):
    target: Var
    value: Expr
    masked: bool = False  # masked-off lanes must keep their value


@dataclass
class Unpack(Stmt):
    targets: list[Var]
    call: Call


@dataclass
class Accumulate(Stmt):
    """Fold a particle's value into a variable from outside the parallel loop."""

    target: Var
    op: str  # add (integers only), min or max: the order of folding cannot matter
    value: Expr


@dataclass
class Store(Stmt):
    field: Field
    indices: list[Expr]
    value: Expr


@dataclass
class If(Stmt):
    test: Expr
    yes: list[Stmt]
    no: list[Stmt]


@dataclass
class While(Stmt):
    test: Expr
    body: list[Stmt]


@dataclass
class For(Stmt):
    index: Var
    start: Expr
    stop: Expr
    step: int
    body: list[Stmt]


@dataclass
class Parallel(Stmt):
    index: Var
    count: Expr
    padded: bool  # slots past the count are padding, and may be overwritten
    body: list[Stmt]
    reductions: dict[Var, str]


@dataclass
class Serial(Stmt):
    body: list[Stmt]


@dataclass
class Jump(Stmt):
    keyword: str  # return, break or continue
    values: list[Expr]
    divergent_at: str | None  # file and line, if only some particles take it


@dataclass
class CallObjective(Stmt):
    address: Expr


@dataclass(eq=False)
class Function:
    name: str
    context: Context
    cold: bool
    scales: bool  # see `language.scales`
    parameters: list[Var] = field(default_factory=list)
    variables: list[Var] = field(default_factory=list)
    results: list[Expr] = field(default_factory=list)  # only their types count
    body: list[Stmt] = field(default_factory=list)


@dataclass
class Module:
    layout: Layout
    functions: list[Function]  # callees first
    entry: Function


def is_float(kind: str) -> bool:
    return kind[0] == "f"


def width(kind: str) -> int:
    return 1 if kind == "bool" else int(kind[1:])


def spread_of(*operands: Expr) -> Spread:
    return Spread.VARYING if any(operand.spread for operand in operands) else Spread.UNIFORM


def descendants(node: Any) -> Iterator[Any]:
    """The statements and expressions in a node or a list of them, without entering callees."""
    pending = [node]
    while pending:
        node = pending.pop()
        if isinstance(node, list):
            pending += node
        elif isinstance(node, Expr | Stmt):
            yield node
            pending += vars(node).values()
