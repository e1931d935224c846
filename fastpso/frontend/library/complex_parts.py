"""The real and imaginary parts, angles and conjugates of numbers and arrays."""

import functools
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library.creation import zeros_like
from fastpso.frontend.library.registry import handles
from fastpso.frontend.values import elementwise
from fastpso.frontend.values.arrays import as_array, mirror
from fastpso.frontend.values.base import PYTHON_NUMBERS, Scalar, is_number, mixed
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import complex_numbers, elements
from fastpso.graph.arrays.elements import FLOAT64
from fastpso.graph.core import Node

_NAMES = ("real", "imag")


def _of_number(which: int, number: Any) -> Any:
    if type(number) is not Scalar:
        return getattr(number, _NAMES[which])
    types: dict[type, Node] = {}
    for kind, test in number.types.items():
        part = type(getattr(kind(0), _NAMES[which]))
        types[part] = g.or_(types.get(part, g.boolean(False)), test)
    if number.dtype.kind == "c":
        return mixed(number.element[which], FLOAT64, types)
    return mixed(
        elements.constant(0, number.dtype) if which else number.element, number.dtype, types
    )


def _part(which: int, value: Any) -> Any:
    """The real or the imaginary part, which for an array is a view."""
    if (found := elementwise.lifted(functools.partial(_part, which), (value,))) is not None:
        return found
    if is_number(value):
        return _of_number(which, value)
    source = as_array(value)
    if source.dtype.kind != "c":
        return zeros_like(source) if which else source
    if source.is_constant():
        values = getattr(source.real_value(), _NAMES[which])
        return mirror(arrays.Constant(values.copy()), [source])
    return mirror(arrays.combine(lambda z: z[which], [source.formula()], FLOAT64, 0), [source])


@handles("numpy real")
def real(val: Any) -> Any:
    return _part(0, val)


@handles("numpy imag")
def imag(val: Any) -> Any:
    return _part(1, val)


@handles("numpy iscomplex")
def _iscomplex(x: Any) -> Any:
    return elementwise.apply(np.not_equal, imag(x), 0)


@handles("numpy isreal")
def _isreal(x: Any) -> Any:
    return imag(x) == 0


@handles("numpy angle")
def _angle(z: Any, deg: bool = False) -> Any:
    angle = elementwise.apply(np.arctan2, imag(z), real(z))
    return angle * (180 / np.pi) if deg else angle


def conjugate(a: Any) -> Any:
    """`.conj()`, which for a real array returns the array itself and not a copy."""
    if a.dtype.kind == "b":
        raise Untraceable("it takes the conjugate of bools")
    if a.dtype.kind != "c":
        return a
    if type(a) is Scalar and any(kind in PYTHON_NUMBERS for kind in a.types):
        return Scalar(complex_numbers.conjugate(a.element), a.dtype, a.types)
    return elementwise.apply(np.conjugate, a)
