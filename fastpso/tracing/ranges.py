"""Upper limits on the size of each node, given the box. They let sin, cos and exp skip checks."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastpso.tracing.graph import Node

_RULES: dict[str, Callable[..., float]] = {
    "{0} + {1}": lambda a, b: a + b,
    "{0} - {1}": lambda a, b: a + b,
    "{0} * {1}": lambda a, b: a * b,
    "{0} * {0}": lambda a: a * a,
    "-{0}": float,
    "abs({0})": float,
    "sqrt({0})": math.sqrt,
    "sin({0})": lambda _: 1.0,
    "cos({0})": lambda _: 1.0,
    "tanh({0})": lambda _: 1.0,
    "{1} if {0} else {2}": lambda _, a, b: max(a, b),
}


def size_limits(ordered: Iterable[Node], largest_input: float) -> dict[Node, float]:
    """For each node, a number that its absolute value does not pass, give or take rounding."""
    limits: dict[Node, float] = {}
    for node in ordered:
        limit = _limit(node, [limits[each] for each in node.inputs], largest_input)
        limits[node] = math.inf if math.isnan(limit) else limit
    return limits


def _limit(node: Node, inputs: list[float], largest_input: float) -> float:
    first: Any = node.args[0] if node.args else None
    match node.op:
        case "input":
            return largest_input
        case "number":
            return abs(float.fromhex(first))
        case "data":
            return float(node.args[2])
        case "formula" if first == "{0} / {1}":
            smallest = _smallest(node.inputs[1])
            return inputs[0] / smallest if smallest > 0 else math.inf
        case "formula" if first in _RULES:
            return _RULES[first](*inputs)
        case "reduce" | "scan" if node.args[1] is np.add:
            return float(inputs[0] * first.extent)
        case "put" | "each" | "filled" | "scratch":
            return max(inputs)
    return math.inf


def _smallest(node: Node) -> float:
    if node.op == "number":
        return abs(float.fromhex(node.args[0]))
    return float(node.args[1]) if node.op == "data" else 0.0
