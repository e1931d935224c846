"""The attributes and methods of arrays and numbers."""

import functools
import math
import operator
from typing import Any

import numpy as np

from fastpso.frontend import constants, elementwise, lists
from fastpso.frontend.arrays import Array, as_array
from fastpso.frontend.flow import flow
from fastpso.frontend.library import array_functions, products, registry  # noqa: F401
from fastpso.frontend.library.array_functions import copy, ravel, reshape
from fastpso.frontend.lists import List
from fastpso.frontend.refusal import Untraceable, effect
from fastpso.frontend.values import (
    PYTHON_NUMBERS,
    Scalar,
    element_of,
    is_constant,
    is_number,
    scalar,
    types_of,
    unwrap,
)
from fastpso.graph import rewrite as g

_LIKE_FUNCTIONS = """
    all any argmax argmin argsort clip cumprod cumsum diagonal dot max mean min nonzero prod ravel
    repeat round searchsorted squeeze std sum swapaxes take trace var
""".split()  # noqa: SIM905
_OF_PYTHON_NUMBERS = ("real", "imag", "conjugate", "is_integer")
_PYTHON_TYPES = {"b": bool, "i": int, "u": int, "f": float, "c": complex}


def attribute(owner: Any, name: str) -> Any:
    if is_number(owner) and name not in _OF_PYTHON_NUMBERS:
        own = g.any_of(test for kind, test in types_of(owner).items() if kind in PYTHON_NUMBERS)
        flow().raise_where(own, AttributeError)
    if name in _LIKE_FUNCTIONS:
        return functools.partial(
            registry.LibraryFunction(getattr(np, name), f"numpy.{name}"), owner
        )
    if name in _METHODS:
        return functools.partial(_METHODS[name], owner)
    match name:
        case "shape" | "ndim":
            return getattr(owner, name)
        case "size":
            return math.prod(owner.shape)
        case "dtype":
            return array_functions.dtype_of(owner)
        case "T":
            return owner if owner.ndim < 2 else as_array(owner).rearrange(np.transpose)
        case "real" | "imag":
            return array_functions.part_of(name == "imag", owner)
        case "flat":
            return array_functions.mirror(ravel(owner).formula(), [owner])
    if name in ("tofile", "dump"):
        raise effect("it writes a file")
    if not hasattr(np.ndarray, name) and not hasattr(np.float64, name):
        flow().throw(AttributeError, name)
    raise Untraceable(f"it uses `.{name}` of an array")


def _to_python(value: Any) -> Any:
    if is_constant(value):
        return constants.wrap(unwrap(value).tolist())
    kind = _PYTHON_TYPES[value.dtype.kind]
    if type(value) is Array and value.memory.doubtful:
        array_functions.dtype_of(value)
    if value.ndim > 1:
        return List(map(_to_python, value))
    if value.ndim:
        return lists.from_array(value, kind)
    number = value if type(value) is Scalar else value.first()
    return scalar(element_of(number, np.dtype(kind)), kind)


def _item(a: Any, *index: Any) -> Any:
    if not index and as_array(a).size != 1:
        flow().throw(ValueError, "can only convert an array of size 1 to a Python scalar")
    return _to_python(a[index] if len(index) > 1 else ravel(a)[index[0] if index else 0])


def _conjugate(a: Any) -> Any:
    if type(a) is Scalar and a.dtype.kind == "c":
        return Scalar(type(a.element)(a.element.real, g.neg(a.element.imag)), a.dtype, a.types)
    return elementwise.apply(np.conjugate, a) if a.dtype.kind == "c" else a


def _copy(a: Any) -> Any:
    made = a if is_number(a) else copy(a)
    if type(made) is Array:
        made.memory.ordered = True
    return made


def _astype(a: Any, dtype: Any, copy: bool = True) -> Any:
    if is_constant(a) and copy:
        return constants.call(lambda plain: plain.astype(unwrap(dtype)), (a,), {})
    return elementwise.converted(a, unwrap(dtype)) if copy else array_functions.asarray(a, dtype)


def _sort(a: Array, axis: int = -1) -> None:
    a[...] = registry.LibraryFunction(np.sort, "numpy.sort")(a, axis)


_METHODS: dict[str, Any] = {
    "astype": _astype,
    "conj": _conjugate,
    "conjugate": _conjugate,
    "copy": _copy,
    "fill": lambda a, value: operator.setitem(a, ..., value),
    "flatten": lambda a, order="C": copy(ravel(copy(a), order)),
    "is_integer": lambda a: scalar(
        g.eq(g.call("fmod", g.to_float(a.element), g.literal(1)), 0), bool
    ),
    "item": _item,
    "reshape": lambda a, *shape, order="C": reshape(
        a, shape[0] if len(shape) == 1 else shape, order
    ),
    "sort": _sort,
    "tolist": _to_python,
    "transpose": lambda a, *axes: as_array(a).rearrange(lambda p: p.transpose(*unwrap(axes))),
}
