"""The types of operations. Python numbers are untyped until they meet a typed operand."""

from typing import Any

import numpy as np

from fastpso.compiler import ir
from fastpso.compiler.ir import KernelError, Spread

COMPARISONS = {"lt", "le", "gt", "ge", "eq", "ne"}
_INTEGER_ONLY = {"floordiv", "mod", "and", "or", "xor", "shl", "shr", "invert"}
_FLOAT_ONLY = {"div", "fma", "sqrt", "floor", "rint"}
_RANK = ["bool", "i32", "u32", "i64", "u64", "f32", "f64"]


def is_number(value: Any) -> bool:
    return isinstance(value, ir.Expr | int | float)


def common_kind(values: list[Any], real: str) -> str:
    kinds = []
    for value in values:
        if not is_number(value):
            raise KernelError(f"expected a number, not {value!r}")
        if isinstance(value, ir.Expr):
            kinds.append(value.kind)
        else:
            kinds.append({bool: "bool", int: "i32"}.get(type(value), real))
    return max(kinds, key=_RANK.index)


@np.errstate(over="ignore")
def rounded_to_single(number: float) -> float:
    return float(np.float32(number))


def cast(value: Any, kind: str) -> ir.Expr:
    if isinstance(value, ir.Expr):
        if value.kind == kind:
            return value
        if kind == "bool":
            return ir.Operation(kind, ir.spread_of(value), "ne", [value, cast(0, value.kind)])
        return ir.Operation(kind, ir.spread_of(value), "cast", [value])
    if not is_number(value):
        raise KernelError(f"expected a number, not {value!r}")
    if kind == "f32":
        return ir.Const(kind, Spread.UNIFORM, rounded_to_single(value))
    if kind == "f64":
        return ir.Const(kind, Spread.UNIFORM, float(value))
    if kind == "bool":
        return ir.Const(kind, Spread.UNIFORM, bool(value))
    lowest = -(2 ** (ir.width(kind) - 1)) if kind[0] == "i" else 0
    if not lowest <= value < lowest + 2 ** ir.width(kind):
        raise KernelError(f"{value} does not fit in {kind}")
    return ir.Const(kind, Spread.UNIFORM, int(value))


def widen(value: Any, kind: str, real: str) -> ir.Expr:
    """Convert where nothing is lost; anything else needs a conversion in the source."""
    given = common_kind([value], real)
    if _RANK.index(given) > _RANK.index(kind):
        raise KernelError(f"{given} does not fit where {kind} is expected: convert it")
    return cast(value, kind)


def operate(op: str, values: list[Any], real: str) -> ir.Expr:
    kind = common_kind(values[:1] if op in ("shl", "shr") else values, real)
    if op in _FLOAT_ONLY:
        kind = real
    elif kind == "bool" and op not in ("and", "or", "xor", "not", "eq", "ne"):
        kind = "i32"
    if op in _INTEGER_ONLY and ir.is_float(kind):
        raise KernelError(f"{op} takes integers")
    args = [cast(value, kind) for value in values]
    return ir.Operation("bool" if op in COMPARISONS else kind, ir.spread_of(*args), op, args)


def select(test: ir.Expr, yes: Any, no: Any, real: str) -> ir.Expr:
    kind = common_kind([yes, no], real)
    yes, no = cast(yes, kind), cast(no, kind)
    return ir.Select(kind, ir.spread_of(test, yes, no), test, yes, no)
