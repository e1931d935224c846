"""Makes Numba raise where its 64-bit integers would overflow, since Python's do not."""

import operator
from typing import Any

import numba
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import overload

_LIMIT = 2.0**62


def _guard(fits: Any) -> Any:
    """A function that compiles to a check for two integers, and to nothing for anything else."""

    def guard(a: Any, b: Any) -> None: ...

    fits = numba.njit(fits, error_model="numpy")

    def check(a: Any, b: Any) -> None:
        if not fits(float(a), float(b)):
            raise OverflowError

    @overload(guard, strict=False)
    def _(a: Any, b: Any) -> Any:
        integral = isinstance(a, numba.types.Integer) and isinstance(b, numba.types.Integer)
        return check if integral else lambda a, b: None

    return guard


_GUARDS = {
    operator.mul: _guard(lambda a, b: abs(a * b) < _LIMIT),
    operator.pow: _guard(lambda a, b: b >= 0 and abs(a) ** b < _LIMIT),
    operator.lshift: _guard(lambda a, b: b >= 0 and abs(a) * 2.0**b < _LIMIT),
}


@register_pass(mutates_CFG=False, analysis_only=False)
class _InsertGuards(FunctionPass):
    _name = "fastpso_integer_guards"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            block.body = [new for old in block.body for new in (*_check_for(old, block.scope), old)]
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


def _check_for(statement: Any, scope: Any) -> list[Any]:
    value: Any = getattr(statement, "value", None)
    if not isinstance(value, ir.Expr) or value.op not in ("binop", "inplace_binop"):
        return []
    guard = _GUARDS.get(value.fn if value.op == "binop" else value.immutable_fn)
    if guard is None:
        return []
    place = statement.loc
    function = scope.redefine("$guard", place)
    call = ir.Expr.call(function, (value.lhs, value.rhs), (), place)
    return [
        ir.Assign(ir.Global("guard", guard, place), function, place),
        ir.Assign(call, scope.redefine("$guarded", place), place),
    ]


class CheckedIntegers(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_InsertGuards, InlineClosureLikes)
        pipeline.finalize()
        return [pipeline]
