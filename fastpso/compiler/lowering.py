"""Lowers kernel functions to the typed tree, once for each combination of argument types."""

import ast
from typing import Any

from fastpso.compiler import ir
from fastpso.compiler.expressions import STATE, is_static
from fastpso.compiler.ir import Context, KernelError, Spread
from fastpso.compiler.layout import Layout
from fastpso.compiler.source import Source, from_function
from fastpso.compiler.statements import FunctionLowering, annotated_kind
from fastpso.compiler.typing_rules import widen


def lower(entry: Any, layout: Layout) -> ir.Module:
    """Lower `entry`, a function or a `Source` that takes the state and then annotated numbers."""
    source = entry if isinstance(entry, Source) else from_function(entry)
    program = _Instances(layout)
    numbers = [0] * (len(source.tree.args.args) - 1)
    function = program.call(source, [STATE, *numbers], Context.TEAM).function
    return ir.Module(layout, _reachable(function, program.callees, {}), function)


def _reachable(
    function: ir.Function, callees: dict[ir.Function, list[ir.Function]], found: dict[Any, None]
) -> list[ir.Function]:
    for callee in callees[function]:
        if callee not in found:
            _reachable(callee, callees, found)
    found[function] = None
    return list(found)


class _Instances:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.callees: dict[ir.Function, list[ir.Function]] = {}
        self._functions: dict[Any, ir.Function] = {}

    def call(self, source: Source, args: list[Any], context: Context) -> ir.Call:
        names = source.tree.args.args
        if len(args) != len(names):
            raise KernelError(f"{source.tree.name} takes {len(names)} arguments, not {len(args)}")
        args = [self._convert(source, name, arg) for name, arg in zip(names, args, strict=True)]
        types = tuple(arg if is_static(arg) else (arg.kind, arg.spread) for arg in args)
        function = self._functions.get((source, types, context))
        if function is None:
            name = f"{source.tree.name}_{len(self._functions)}"
            function = ir.Function(name, context, source.cold, source.scales)
            self._functions[source, types, context] = function
            lowering = FunctionLowering(self.layout, source, function, self.call)
            self.callees[function] = lowering.lower(args)
        elif function not in self.callees:
            raise KernelError(f"{source.tree.name} is recursive")
        first = function.results[0] if function.results else ir.Expr("bool", Spread.UNIFORM)
        return ir.Call(first.kind, first.spread, function, [a for a in args if not is_static(a)])

    def _convert(self, source: Source, parameter: ast.arg, arg: Any) -> Any:
        kind = annotated_kind(self.layout, source, parameter.annotation)
        return widen(arg, kind, self.layout.real) if kind else arg
