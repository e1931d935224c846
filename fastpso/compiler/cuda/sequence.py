"""Rewrites a function so that a barrier can stand wherever one may be needed.

Afterwards a call with effects is a statement of its own, which also fixes the order of evaluation
that C++ leaves open. No loop's head reads memory, and the team's stores are in serial blocks.
"""

from dataclasses import replace

from fastpso.compiler import ir
from fastpso.compiler.cuda.accesses import Accesses
from fastpso.compiler.ir import Context, Spread

_TRUE = ir.Const("bool", Spread.UNIFORM, True)


class Sequencer:
    def __init__(self, function: ir.Function, objective: ir.Function, accesses: Accesses) -> None:
        self._function, self._objective = function, objective
        self._has_effects = accesses.has_effects

    def rewrite(self) -> None:
        function = self._function
        function.body = self._block(function.body, function.context is Context.TEAM)

    def _block(self, statements: list[ir.Stmt], by_team: bool) -> list[ir.Stmt]:
        out: list[ir.Stmt] = []
        for statement in statements:
            out.append(self._statement(statement, by_team, out))
        return out

    def _statement(self, node: ir.Stmt, by_team: bool, out: list[ir.Stmt]) -> ir.Stmt:
        """The new statement. What must come before it goes to `out`."""
        match node:
            case ir.Assign() | ir.Accumulate():
                return replace(node, value=self._plain(node.value, out))
            case ir.Unpack(targets, call):
                return ir.Unpack(targets, replace(call, args=self._in_order(call.args, out)))
            case ir.Jump():
                return replace(node, values=self._in_order(node.values, out))
            case ir.Store(field, indices, value):
                value, *indices = self._in_order([value, *indices], out)
                store = ir.Store(field, indices, value)
                return ir.Serial([store]) if by_team else store
            case ir.If(test, yes, no):
                test = self._plain(test, out)
                yes, no = self._block(yes, by_team), self._block(no, by_team)
                if by_team and all(isinstance(part, ir.Serial) for part in yes + no):
                    # Only the thread that stores needs to know which way the branch goes.
                    return ir.Serial([ir.If(test, _unwrapped(yes), _unwrapped(no))])
                return ir.If(test, yes, no)
            case ir.While(test, body):
                failed = ir.Operation("bool", test.spread, "not", [test])
                leave = ir.If(failed, [ir.Jump("break", [], None)], [])
                return ir.While(_TRUE, self._block([leave, *body], by_team))
            case ir.For():
                start, stop = (self._held(end, out) for end in (node.start, node.stop))
                return replace(node, start=start, stop=stop, body=self._block(node.body, by_team))
            case ir.Parallel():
                count = self._held(node.count, out)
                return replace(node, count=count, body=self._block(node.body, False))
            case ir.Serial(body):
                return ir.Serial(self._block(body, False))
            case ir.CallObjective():
                return ir.Unpack([], ir.Call("bool", Spread.UNIFORM, self._objective, []))
        raise AssertionError(node)

    def _temporary(self, like: ir.Expr) -> ir.Var:
        variables = self._function.variables
        variables.append(ir.Var(like.kind, ir.spread_of(like), f"t_{len(variables)}"))
        return variables[-1]

    def _held(self, node: ir.Expr, out: list[ir.Stmt]) -> ir.Expr:
        """Copy a value to a temporary, so that later statements cannot change it."""
        if isinstance(node, ir.Const) or node.spread is Spread.LANE:
            return node
        copy = self._temporary(node)
        out.append(ir.Assign(copy, self._plain(node, out)))
        return copy

    def _in_order(self, nodes: list[ir.Expr], out: list[ir.Stmt]) -> list[ir.Expr]:
        return [self._held(node, out) for node in nodes] if self._has_effects(nodes) else nodes

    def _plain(self, node: ir.Expr, out: list[ir.Stmt]) -> ir.Expr:
        """Move the expression's side effects to `out`, and return the pure remainder."""
        if not self._has_effects(node):
            return node
        match node:
            case ir.Operation():
                return replace(node, args=self._in_order(node.args, out))
            case ir.Load():
                return replace(node, indices=self._in_order(node.indices, out))
            case ir.Lookup():
                return replace(node, index=self._plain(node.index, out))
            case ir.Call():
                result = self._temporary(node)
                out.append(ir.Unpack([result], replace(node, args=self._in_order(node.args, out))))
                return result
            case ir.CompareAndSwap():
                result = self._temporary(node)
                out.append(ir.Assign(result, replace(node, args=self._in_order(node.args, out))))
                return result
            case ir.Select():
                result = self._temporary(node)
                choice = ir.If(
                    node.test, [ir.Assign(result, node.yes)], [ir.Assign(result, node.no)]
                )
                out += self._block([choice], False)
                return result
        raise AssertionError(node)


def _unwrapped(blocks: list[ir.Stmt]) -> list[ir.Stmt]:
    return [part for block in blocks if isinstance(block, ir.Serial) for part in block.body]
