"""Calls of NumPy's ufuncs, and of their methods."""

import functools
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library import products, reductions
from fastpso.frontend.library.array_functions import broadcast, copy, numeric, ravel
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, elementwise
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import is_constant, unwrap
from fastpso.frontend.values.elementwise import apply
from fastpso.graph.arrays.elements import BOOL


def call_ufunc(
    ufunc: Any, /, *args: Any, out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    if len(args) == ufunc.nin + 1 and out is None:
        args, out = args[:-1], args[-1]
    is_plain = out is None and where is True
    if len(args) != ufunc.nin or not (is_plain or (type(out) is Array and ufunc.nout == 1)):
        raise Untraceable(f"it calls np.{ufunc.__name__} in a way that has no compiled form")
    if dtype is not None:
        args = tuple(_cast(each, np.dtype(unwrap(dtype))) for each in args)
    if ufunc is np.divmod:
        return apply(np.floor_divide, *args), apply(np.remainder, *args)
    if ufunc is np.modf:
        return _modf(*args)
    found = products.matmul(*args) if ufunc is np.matmul else apply(ufunc, *args)
    if out is None:
        return found
    if not np.can_cast(found.dtype, out.dtype, "same_kind"):
        flow().throw(TypeError, "cannot cast the output")
    out[...] = found if where is True else elementwise.where(where, found, out)
    return out


def _modf(x: Any) -> tuple[Any, Any]:
    x = apply(np.copysign, x, x)  # as the type of float that NumPy chooses
    whole = apply(np.trunc, x)
    return apply(np.copysign, elementwise.where(x == whole, 0.0, x - whole), x), whole


def _cast(value: Any, dtype: np.dtype) -> Any:
    if not np.can_cast(numeric(value).dtype, dtype, "same_kind"):
        raise Untraceable(f"it gives a ufunc the dtype {dtype}, which its operands do not fit")
    return elementwise.converted(value, dtype)


def ufunc_reduce(ufunc: Any, array: Any, axis: Any = 0) -> Any:
    if is_constant(array):
        return constants.call(ufunc.reduce, (array, axis), {})
    if ufunc not in reductions.FOLDS and axis == 0 and len(as_array(array)) > 1:
        return functools.reduce(functools.partial(apply, ufunc), as_array(array))
    return reductions.reduce(ufunc, array, axis)


def ufunc_accumulate(ufunc: Any, array: Any, axis: int = 0) -> Any:
    if is_constant(array):
        return constants.call(ufunc.accumulate, (array, axis), {})
    return reductions.accumulate(ufunc, array, axis)


def ufunc_outer(ufunc: Any, a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    return apply(ufunc, a[(..., *[None] * b.ndim)], b)


def ufunc_at(ufunc: Any, a: Any, indices: Any, b: Any) -> None:
    keys = [as_array(each) for each in (indices if type(indices) is tuple else (indices,))]
    shape = keys[0].shape
    if len(keys) != a.ndim or any(each.dtype == BOOL or each.shape != shape for each in keys):
        raise Untraceable(f"it uses np.{ufunc.__name__}.at with slices or masks")
    # The operands may be views of `a`, and NumPy reads them before it writes.
    *places, terms = (ravel(copy(each, "C")) for each in (*keys, broadcast(b, shape)))
    _at(functools.partial(apply, ufunc), a, tuple(places), terms)


@interpreted
def _at(function: Any, a: Any, keys: Any, terms: Any) -> None:
    for k in range(len(terms)):
        place = tuple([key[k] for key in keys])
        a[place] = function(a[place], terms[k])
