"""Writes a graph as the text of an objective kernel.

Each node goes in the outermost loop that it can, and independent loops of one extent are fused.
"""

import itertools
import math
from typing import Any

import numpy as np

from fastpso.kernels.math.exponential import EXP_NEAR_LIMITS
from fastpso.kernels.math.trigonometric import NEAR_LIMITS
from fastpso.tracing import operations
from fastpso.tracing.graph import LOOPS, MOST_FUSED, Graph, Loop, Node, in_order, walk
from fastpso.tracing.ranges import size_limits

_MODERATE_ANGLE = 4096.0
# Quicker forms, with the sizes of argument that they take in float64 and in float32.
_NEAR = {
    "sin({0})": ("sin_near({0})", NEAR_LIMITS),
    "cos({0})": ("cos_near({0})", NEAR_LIMITS),
    "exp({0})": ("exp_near({0})", EXP_NEAR_LIMITS),
}
_ROOM_FOR_ROUNDING = 0.9
_HEAD = ["def objective(s: Run) -> None:", "    fault = 0", "    for i in each(s.span):"]


class KernelWriter:
    def __init__(self, graph: Graph, largest_input: float, single: bool) -> None:
        self._largest_input, self._single = largest_input, single
        self._lines: list[str] = []
        self._numbers: dict[str, int] = {}
        self._serials = itertools.count()
        self._arrays = graph.pool("data")

    def write(self, outputs: list[Node], fault: Node | None) -> tuple[str, np.ndarray]:
        """The text, and the data that it reads. Output k goes to row k after the coordinates."""
        names: dict[Any, str] = {}
        roots = [*outputs, *([fault] if fault else [])]
        self._places = in_order(roots)
        self._limits = size_limits(self._places, self._largest_input)
        self._fill(roots, None, names, 3)
        for row, node in enumerate(outputs):
            self._say(3, f"s.x[s.dims + {row}, i] = {names[node]}")
        if fault:
            self._say(3, f"fault = max(fault, i + 1 if {names[fault]} else 0)")
        ending = ["    s.fault = fault"] if fault else []
        text = "\n".join([*_HEAD, "        if s.active[i]:", *self._lines, *ending, ""])
        return text, np.concatenate([self._arrays, [float.fromhex(x) for x in self._numbers]])

    def _say(self, depth: int, line: str) -> None:
        self._lines.append("    " * depth + line)

    def _fresh(self, prefix: str) -> str:
        return f"{prefix}{next(self._serials)}"

    def _fill(
        self, roots: list[Node], loop: Loop | None, names: dict[Any, str], depth: int
    ) -> None:
        """Write what the roots need at this level. `names` has the open loops and known nodes."""
        here = [node for node in walk(roots, loop) if all(free in names for free in node.free)]
        here.sort(key=lambda node: (node.height, node.op not in LOOPS, self._places[node]))
        for (_, are_loops), group in itertools.groupby(here, lambda n: (n.height, n.op in LOOPS)):
            if not are_loops:
                for node in group:
                    self._plain(node, names, depth)
                continue
            by_loop: dict[Loop, list[Node]] = {}
            for node in group:
                by_loop.setdefault(node.args[0], []).append(node)
            for inner, nodes in by_loop.items():
                for start in range(0, len(nodes), MOST_FUSED):
                    self._loop(inner, nodes[start : start + MOST_FUSED], names, depth)

    def _loop(self, loop: Loop, nodes: list[Node], names: dict[Any, str], depth: int) -> None:
        folds = [node for node in nodes if node.op != "each"]
        for node in folds:
            names[node] = self._fresh("total")
            self._say(depth, f"{names[node]} = {_literal(operations.IDENTITIES[node.args[1]])}")
        inside = {**names, loop: self._fresh("k")}
        self._say(depth, f"for {inside[loop]} in range({loop.extent}):")
        self._fill([body for node in nodes for body in node.inputs], loop, inside, depth + 1)
        for node in folds:
            ufunc, term = node.args[1:3]
            step = operations.text_of(ufunc).format(names[node], inside[term])
            if node.free and ufunc is np.add and term.args[:1] == ("{0} * {1}",):
                # An entry of a matrix product, which BLAS fuses too.
                step = f"fma({inside[term.args[1]]}, {inside[term.args[2]]}, {names[node]})"
            self._say(depth + 1, f"{names[node]} = {step}")
            if node.op == "scan":
                self._say(
                    depth + 1, f"s.scratch[{_index(node.args[3], inside)}, i] = {names[node]}"
                )

    def _number(self, value: str) -> str:
        place = self._numbers.setdefault(value, len(self._arrays) + len(self._numbers))
        return f"s.data[{place}]"

    def _near_form(self, node: Node, names: dict[Any, str]) -> str:
        """The quickest form of a function that the size of its argument allows."""
        general, argument = node.args
        near, limits = _NEAR[general]
        size = self._limits[argument]
        if general == "cos({0})" and argument.op != "input" and size <= _MODERATE_ANGLE:
            return self._quick_cosine(argument, names)
        fits = size < _ROOM_FOR_ROUNDING * limits[self._single]
        return str(near if fits else general).format(names[argument])

    def _quick_cosine(self, angle: Node, names: dict[Any, str]) -> str:
        """A computed angle carries a rounding error, so its cosine may make one of that size."""
        factor = 1.0
        if angle.op == "formula" and angle.args[0] == "{0} * {1}":
            one, other = sorted(angle.inputs, key=lambda each: each.op != "number")
            if one.op == "number":
                angle, factor = other, float.fromhex(one.args[0])
        return f"cos_half_turns({names[angle]}, {self._number((factor / math.pi).hex())})"

    def _plain(self, node: Node, names: dict[Any, str], depth: int) -> None:
        first: Any = node.args[0] if node.args else None
        match node.op:
            case "filled":
                return
            case "put":
                self._say(depth, f"s.scratch[{_index(first, names)}, i] = {names[node.args[1]]}")
                return
            case "formula" if first in _NEAR:
                text = self._near_form(node, names)
            case "formula":
                text = first.format(*(names[each] for each in node.inputs))
            case "literal":
                text = _literal(first if node.is_bool else float.fromhex(first))
            case "number":
                text = self._number(first)
            case "input":
                text = f"coordinate(s, {_index(first, names)}, i)"
            case "data":
                text = f"s.data[{_index(first, names)}]"
            case "scratch":
                text = f"s.scratch[{_index(first, names)}, i]"
            case "gather_data":
                text = f"s.data[{_index(first, names)} + int({names[node.args[1]]})]"
            case "gather_scratch":
                text = f"s.scratch[{_index(first, names)} + int({names[node.args[1]]}), i]"
            case "case":
                text = f"s.cases[s.setting * {node.args[1]} + {_index(first, names)}]"
            case "time":
                text = "float(s.recorded)"
            case _:
                raise AssertionError(node.op)
        names[node] = self._fresh("v")
        self._say(depth, f"{names[node]} = {text}")


def _literal(value: float) -> str:
    return repr(value) if math.isfinite(value) else repr(value).upper().replace("INF", "INFINITY")


def _index(index: Any, names: dict[Any, str]) -> str:
    parts = [str(index.offset)] if index.offset or not index.terms else []
    for term, stride in index.terms:
        name = names[term] if isinstance(term, Loop) else f"s.tables[{_index(term.index, names)}]"
        parts.append(name if stride == 1 else f"{stride} * {name}")
    return " + ".join(parts)
