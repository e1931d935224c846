"""The one walk by which a pass makes a new program of an old one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from fastpso.graph.core.making import make
from fastpso.graph.core.nodes import Node, postorder
from fastpso.graph.core.program import Program

#: Takes an old node, its new inputs, and the old nodes of the user's loops around it, from the
#: outermost to the innermost that it depends on. Gives the new node, or None to keep the operation.
Rule = Callable[[Node, tuple[Node, ...], tuple[Node, ...]], Node | None]


class _Scope(NamedTuple):
    """The nodes made for the body of the last of the loops `around`, whose bit is `bit`."""

    around: tuple[Node, ...]
    bit: int
    made: dict[Node, Node]


def rebuild(program: Program, rule: Rule) -> Program:
    """Two loops may share carried values and even bodies, so the rule sees those once for each."""
    with program.reopened() as graph:
        made: dict[Node, Node] = {}
        _rebuild(program.roots, rule, [_Scope((), 0, made)])
    arms = tuple(made.get(arm, arm) for arm in program.arms)
    outputs = program.outputs.mapped(made.__getitem__)
    return Program(outputs, made[program.fault], arms, tuple(graph.loops.values()))


def _rebuild(roots: Iterable[Node], rule: Rule, scopes: list[_Scope]) -> tuple[Node, ...]:
    def depth(node: Node) -> int:
        found = len(scopes) - 1
        while found and not scopes[found].bit & node.free:
            found -= 1
        return found

    def needed_first(node: Node) -> Iterable[Node]:
        bit = _own_bit(node)
        return [e for e in node.inputs if not e.free & bit and e not in scopes[depth(e)].made]

    for node in postorder(roots, needed_first):
        scope = scopes[own := depth(node)]
        if node in scope.made:
            continue
        if bit := _own_bit(node):
            body = _Scope((*scope.around, node), bit, {})
            inputs = _rebuild(node.inputs, rule, [*scopes[: own + 1], body])
        else:
            inputs = tuple(scopes[depth(each)].made[each] for each in node.inputs)
        scope.made[node] = rule(node, inputs, scope.around) or _with_inputs(node, inputs)
    return tuple(scopes[depth(root)].made[root] for root in roots)


def _own_bit(node: Node) -> int:
    return node.detail.loop.bit if node.op.binds_loop and node.detail.loop.sequential else 0


def _with_inputs(node: Node, inputs: tuple[Node, ...]) -> Node:
    if inputs == node.inputs:
        return node
    if node.op.build is None:
        return make(node.op, node.kind, inputs, node.detail)
    return node.op.build(*inputs) if node.detail is None else node.op.build(node.detail, *inputs)
