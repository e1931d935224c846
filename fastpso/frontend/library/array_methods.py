"""The attributes and methods of arrays and numbers."""

import functools
import math
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, effect, varies
from fastpso.frontend.library import complex_parts
from fastpso.frontend.library.array_functions import asarray, copy, dtype_of, ravel, reshape
from fastpso.frontend.library.registry import LibraryFunction, called
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, elementwise, lists
from fastpso.frontend.values.arrays import Array, as_array, mirror
from fastpso.frontend.values.base import (
    element_of,
    is_constant,
    is_number,
    scalar,
    truth,
    types_of,
    unwrap,
)
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import FLOAT64

LIKE_FUNCTIONS = (
    *("all", "any", "argmax", "argmin", "argsort", "clip", "cumprod", "cumsum", "diagonal", "dot"),
    *("max", "mean", "min", "nonzero", "prod", "ravel", "repeat", "round", "searchsorted"),
    *("squeeze", "std", "sum", "swapaxes", "take", "trace", "var"),
)
# A handler that asks the wrong kind of value for one of these must not pass for the user's error.
_OWN_NAMES = {*dir(Array), *dir(Selection), "memory", "rows", "keep", "element", "types"}
_OWN_NAMES -= set(dir(np.ndarray))
_PYTHON_TYPES = {"b": bool, "i": int, "u": int, "f": float, "c": complex}


def attribute(owner: Any, name: str) -> Any:
    types = types_of(owner) if is_number(owner) else {np.ndarray: g.boolean(True)}
    lacks = g.any_of(test for kind, test in types.items() if not hasattr(kind, name))
    if lacks.value and name in _OWN_NAMES:
        raise varies("it has an array of a kind that a function's compiled form does not take")
    if lacks.value:
        flow().throw(AttributeError, name)
    flow().raise_where(lacks, AttributeError)
    if name in LIKE_FUNCTIONS:
        return functools.partial(_function(name), owner)
    if name in METHODS:
        return lambda *args, **options: called(f".{name}", METHODS[name], (owner, *args), options)
    match name:
        case "shape" | "ndim":
            return getattr(owner, name)
        case "size":
            return math.prod(owner.shape)
        case "dtype":
            return dtype_of(owner)
        case "T":
            return owner if owner.ndim < 2 else as_array(owner).rearrange(np.transpose)
        case "real":
            return complex_parts.real(owner)
        case "imag":
            return complex_parts.imag(owner)
        case "flat":
            return mirror(ravel(owner).formula(), [as_array(owner)])
        case "tofile" | "dump":
            raise effect("it writes a file")
    raise Untraceable(f"it uses `.{name}` of an array")


def _function(name: str) -> LibraryFunction:
    return LibraryFunction(getattr(np, name), f"numpy.{name}")


def _to_python(value: Any) -> Any:
    if is_constant(value):
        return constants.wrap(unwrap(value).tolist())
    kind = _PYTHON_TYPES[dtype_of(value).kind]
    if value.ndim > 1:
        return List(map(_to_python, value))
    if value.ndim:
        return lists.from_array(value, kind)
    return scalar(element_of(as_array(value).first(), np.dtype(kind)), kind)


def _item(a: Any, *index: Any) -> Any:
    dtype_of(a)  # refuses an array whose dtype differs between points
    if len(index) > 1:
        return _to_python(a[index])
    if index:
        return _to_python(a[index[0]] if type(index[0]) is tuple else ravel(a)[index[0]])
    flow().raise_where(truth(math.prod(a.shape) != 1), ValueError)
    return _to_python(ravel(a)[0])


def _copy(a: Any, order: str = "C") -> Any:
    return a if is_number(a) else copy(a, order)


def _astype(a: Any, dtype: Any, *, copy: bool = True) -> Any:
    if not copy and not is_number(a):
        return asarray(a, dtype)
    if is_constant(a):
        return constants.call(lambda plain: plain.astype(unwrap(dtype)), (a,), {})
    return elementwise.converted(a, unwrap(dtype))


def _fill(a: Any, value: Any) -> None:
    a[...] = value


def _flatten(a: Any, order: str = "C") -> Any:
    return copy(ravel(copy(a, "C"), order))


def _is_integer(a: Any) -> Any:
    fraction = g.call("fmod", element_of(a, FLOAT64), g.literal(1))
    return scalar(g.eq(fraction, 0), bool)


def _reshape(a: Any, *shape: Any, order: str = "C") -> Any:
    return reshape(a, shape[0] if len(shape) == 1 else shape, order)


def _sort(a: Array, axis: int = -1, kind: Any = None) -> None:
    a[...] = _function("sort")(a, axis, kind)


def _transpose(a: Any, *axes: Any) -> Any:
    return _function("transpose")(a, axes[0] if len(axes) == 1 else axes or None)


METHODS: dict[str, Any] = {
    "astype": _astype,
    "conj": complex_parts.conjugate,
    "conjugate": complex_parts.conjugate,
    "copy": _copy,
    "fill": _fill,
    "flatten": _flatten,
    "is_integer": _is_integer,
    "item": _item,
    "reshape": _reshape,
    "sort": _sort,
    "tolist": _to_python,
    "transpose": _transpose,
}
