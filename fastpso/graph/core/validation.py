"""Checks that a program is well formed. The tests do so after tracing and after each pass."""

from fastpso.graph.core.making import key_of
from fastpso.graph.core.nodes import Kind, Node
from fastpso.graph.core.primitive import Signature
from fastpso.graph.core.program import Program


def validate(program: Program) -> None:
    """Raises ValueError, which names the node at fault."""
    for node in program.nodes:
        _check_node(node, program)
    if len(set(map(key_of, program.nodes))) != len(program.nodes):
        raise ValueError("it has equal nodes that are not one object")
    expected = [(node, Kind.FLOAT) for node in program.outputs.rows]
    for node, kind in [*expected, *((mask, Kind.BOOL) for mask in (program.fault, *program.arms))]:
        if node.kind is not kind:
            raise ValueError(f"the output {node} is not a {kind.name.lower()}")
        if node.free:
            raise ValueError(f"the output {node} depends on a loop that is still open")


def _check_node(node: Node, program: Program) -> None:
    op = node.op
    if not any(_has(node, signature) for signature in op.signatures):
        raise ValueError(f"{node} cannot take {list(node.inputs)}")
    if not issubclass(type(node.detail), op.detail):
        raise ValueError(f"the detail of {node} is not a {op.detail.__name__}")
    if (op.binds_loop or op.reads_loop) and node.detail.loop not in program.loops:
        raise ValueError(f"{node} has a loop of another graph")
    if op.check:
        op.check(node)


def _has(node: Node, signature: Signature) -> bool:
    kinds, count = tuple(each.kind for each in node.inputs), len(signature.inputs)
    leading = node.kind is signature.result and kinds[:count] == signature.inputs
    return leading and all(kind in signature.more for kind in kinds[count:])
