"""One number of a NumPy type, as a node or a pair of them."""

from typing import Any

import numpy as np

from fastpso.graph import primitives as g
from fastpso.graph.arrays import complex_numbers as c
from fastpso.graph.arrays.complex_numbers import Complex
from fastpso.graph.core import Kind, Node

#: A `Node`, or a `Complex`.
Element = Any
FLOAT64, INT64, BOOL, COMPLEX128 = map(np.dtype, (float, np.int64, bool, complex))
_KINDS = {"b": Kind.BOOL, "i": Kind.INT, "u": Kind.INT, "f": Kind.FLOAT, "c": Kind.FLOAT}
_SUPPORTED = frozenset(map(np.dtype, "? i1 i2 i4 i8 u1 u2 u4 f4 f8 c16".split()))  # noqa: SIM905


class UnsupportedTypeError(Exception):
    pass


def kind_of(dtype: np.dtype) -> Kind:
    if dtype not in _SUPPORTED:
        raise UnsupportedTypeError(f"it computes with {dtype} data")
    return _KINDS[dtype.kind]


def parts(element: Element) -> tuple[Node, ...]:
    return element if type(element) is Complex else (element,)


def joined(nodes: Any) -> Element:
    return Complex(*nodes) if len(nodes) == 2 else nodes[0]


def width(dtype: np.dtype) -> int:
    return 2 if dtype.kind == "c" else 1


def constant(value: Any, dtype: np.dtype) -> Element:
    if dtype.kind == "c":
        return Complex(g.number(value.real), g.number(value.imag))
    return g.constant(kind_of(dtype), np.float32(value) if dtype.char == "f" else value)


def fitted(element: Element, dtype: np.dtype) -> Element:
    """Wrap an integer or round a float to `dtype`, since nodes compute in 64 bits."""
    if dtype.itemsize >= 8 or dtype.kind == "b":
        return element
    if dtype.kind != "f":
        return g.wrap(element, int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))
    return g.to_single(element)


def converted(element: Element, source: np.dtype, target: np.dtype) -> Element:
    if source == target:
        return element
    if source.kind == "c":
        if target.kind == "b":
            return g.not_(c.is_zero(element))
        element = element.real
    node = g.to_kind(element, kind_of(target))
    return Complex(node, g.literal(0)) if target.kind == "c" else fitted(node, target)


def select(test: Node, yes: Element, no: Element) -> Element:
    return c.select(test, yes, no) if type(yes) is Complex else g.select(test, yes, no)
