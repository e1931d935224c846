"""What the primitives' kernel texts have in common: constants, and the width of integers."""

from dataclasses import dataclass
from typing import Any

from fastpso.graph.core.nodes import Kind, Node, is_narrow
from fastpso.graph.core.primitive import Page


def spelled(value: Any) -> str:
    if isinstance(value, float):
        return f"float({repr(value).replace('inf', 'INFINITY').replace('nan', 'NAN')})"
    if isinstance(value, int) and abs(value) >= 2**31:
        return f"i64({value})"
    return repr(value)


def typed(node: Node, text: str) -> str:
    """Cast `text` to the node's integer width: 32 bits if its limits allow, else 64."""
    if node.kind is not Kind.INT:
        return text
    return f"int({text})" if is_narrow(node) else f"i64({text})"


def placeholder(node: Node) -> str:
    """A value within the node's limits, for lanes that do not compute it."""
    if node.kind is Kind.INT:
        return typed(node, spelled(min(max(0, node.low), node.high)))
    return spelled(0.0) if node.kind is Kind.FLOAT else "bool(0)"


@dataclass(frozen=True)
class ByWidth:
    """The text of an operation that integers have too, with any other forms that they need.

    Those of 64 bits often do: signed overflow is undefined in C++, and the least over -1 traps.
    """

    plain: str
    integers: str = ""
    wide: str = ""
    always_wide: bool = False

    def __call__(self, node: Node, texts: list[str], _: Page) -> str:
        if node.inputs[-1].kind is not Kind.INT:
            return self.plain.format(*texts)
        form = self.integers or self.plain
        integers = [each for each in (node, *node.inputs) if each.kind is Kind.INT]
        if all(map(is_narrow, integers)) and not self.always_wide:
            return form.format(*texts)
        pairs = zip(node.inputs, texts, strict=True)
        widened = [f"i64({text})" if each.kind is Kind.INT else text for each, text in pairs]
        return typed(node, (self.wide or form).format(*widened))
