"""NumPy's functions that convert, rearrange and join arrays."""

import functools
import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from fastpso.frontend.code.refusal import Untraceable, ambiguous, varies
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, elementwise, iteration, numbers, selections
from fastpso.frontend.values.arrays import (
    DOUBTFUL_TYPE,
    MAKE_FLOATS,
    Array,
    as_array,
    join,
    mirror,
    new_array,
)
from fastpso.frontend.values.base import is_constant, is_number, scalar, types_of, unwrap
from fastpso.frontend.values.hooks import ArrayWrapper
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.selections import Selection
from fastpso.graph import arrays
from fastpso.graph.arrays.elements import BOOL, INT64

_REARRANGING = (
    *(np.array_split, np.split, np.hsplit, np.vsplit, np.flip, np.fliplr, np.flipud, np.rot90),
    *(np.atleast_2d, np.broadcast_to, np.expand_dims, np.squeeze, np.repeat, np.resize, np.tile),
    *(np.diagonal, np.moveaxis, np.swapaxes, np.transpose),
)
_JOINING = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
_NUMBER_TYPES = (
    *(np.bool_, np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32),
    *(np.float32, np.float64, np.complex128),
)


def numeric(value: Any) -> Any:
    """An `Array`, or a `Selection` if its length varies."""
    if isinstance(value, ArrayWrapper):
        value = value.unlabelled()
    if type(value) is List:
        return value.values()
    return value if type(value) is Selection else as_array(value)


def operand(value: Any) -> Any:
    """As `numeric`, but a number is not made an array, so Python's numbers stay weakly typed."""
    return value if is_number(value) else numeric(value)


def dtype_of(value: Any) -> np.dtype:
    array = numeric(value)
    rows: Array = array.rows if type(array) is Selection else array
    if rows.memory.doubtful:
        raise ambiguous(f"it needs the type of {DOUBTFUL_TYPE}", MAKE_FLOATS)
    return rows.dtype


@handles("numpy asarray asanyarray")
def asarray(a: Any, dtype: Any = None) -> Any:
    if is_constant(a) and type(a) is not Array and not isinstance(a, ArrayWrapper):
        return constants.call(np.array, (a, dtype), {})
    array = numeric(a)
    if dtype is None:
        return array
    dtype = np.dtype(unwrap(dtype))
    if dtype == array.dtype and not (type(array) is Array and array.memory.doubtful):
        return array
    is_pythons = int in types_of(a) if is_number(a) else isinstance(a, tuple | List)
    if is_pythons and dtype.kind in "iu" and dtype.itemsize < 8:
        # NumPy's integers wrap, but a Python int that does not fit is an error.
        leave_to_python((array < np.iinfo(dtype).min) | (array > np.iinfo(dtype).max))
    return elementwise.converted(array, dtype)


@handles("numpy copy")
def copy(a: Any, order: str = "K") -> Any:
    source = asarray(a)
    if type(source) is Selection:
        return source.with_rows(copy(source.rows, order))
    formula = source.formula()
    ordered = order == "C" or (order == "K" and source.in_row_order)
    formula = arrays.settled(formula) if formula.cost else formula
    return new_array(formula, ordered, source.memory.doubtful)


def in_any_layout(value: Any) -> Any:
    """A copy marked as of unknown memory order, since the real function may give C or F."""
    return copy(value, "A") if type(value) is Array else value


def array_of(a: Any, dtype: Any = None, order: str = "K") -> Any:
    return copy(asarray(a, dtype), order)


@handles("numpy array")
def _array(
    object: Any, dtype: Any = None, *, copy: Any = True, order: str = "K", ndmin: int = 0
) -> Any:
    made = array_of(object, dtype, order) if copy else asarray(object, dtype)
    if not copy and (order != "K" or (copy is False and made is not object)):
        raise Untraceable("it asks np.array not to copy where it may have to")
    return made[(None,) * (ndmin - made.ndim) + (...,)] if ndmin > made.ndim else made


@handles("numpy ascontiguousarray")
def _contiguous(a: Any, dtype: Any = None) -> Any:
    source = as_array(_at_least_1d(asarray(a, dtype)))
    if not source.memory.ordered:
        return mirror(source.formula(), [source])
    return source if source.positions.flags.c_contiguous else copy(source, "C")


def _number_type(kind: type, value: Any, /) -> Any:
    array = asarray(value, kind)
    return array if array.ndim else array.first()


for _kind in _NUMBER_TYPES:
    handles(f"numpy {_kind.__name__}")(functools.partial(_number_type, _kind))


@handles("numpy shape")
def _shape(a: Any) -> Any:
    return numeric(a).shape


@handles("numpy ndim")
def _ndim(a: Any) -> Any:
    return numeric(a).ndim


@handles("numpy size")
def _size(a: Any, axis: Any = None) -> Any:
    array = numeric(a)
    if axis is None:
        return math.prod(array.shape)
    axes = flow().on_constants(normalize_axis_tuple, unwrap(axis), array.ndim)
    return math.prod(array.shape[k] for k in axes)


@handles("numpy isscalar")
def _isscalar(element: Any) -> bool:
    return is_number(element) or np.isscalar(element)


@handles("numpy iscomplexobj")
def _iscomplexobj(x: Any) -> bool:
    if is_number(x) and len({np.dtype(kind).kind == "c" for kind in types_of(x)}) > 1:
        raise varies("it asks for the type of a number, which differs between points")
    return bool(numeric(x).dtype.kind == "c")


@handles("numpy isrealobj")
def _isrealobj(x: Any) -> bool:
    return not _iscomplexobj(x)


def rearranged(function: Any, a: Any, /, *args: Any, **options: Any) -> Any:
    """Call a NumPy function that only moves the elements of its first argument about."""
    if not is_constant((args, options)):
        raise varies(f"it calls np.{function.__name__} with a size or an index that varies")

    def moved(positions: Any) -> Any:
        return function(positions, *unwrap(args), **unwrap(options))

    found = as_array(a).rearrange(moved)
    if type(found) is list:
        return List(found)
    if is_number(a) and type(found) is Array and not found.ndim:
        # On a NumPy scalar, some of these functions return a scalar and not a 0-d array.
        if any(np.isscalar(moved(kind(0))) for kind in types_of(a)):
            return found.first()
    return found


for _move in _REARRANGING:
    handles(f"numpy {_move.__name__}")(functools.partial(rearranged, _move))
handles("numpy.lib.stride_tricks sliding_window_view")(
    functools.partial(rearranged, np.lib.stride_tricks.sliding_window_view)
)


def broadcast(a: Any, shape: Any) -> Any:
    return rearranged(np.broadcast_to, as_array(a), shape)


@handles("numpy broadcast_arrays")
def _broadcast_arrays(*args: Any) -> Any:
    given = [as_array(each) for each in args]
    shape = flow().on_constants(np.broadcast_shapes, *(each.shape for each in given))
    return tuple(each if each.shape == shape else broadcast(each, shape) for each in given)


@handles("numpy atleast_1d")
def _at_least_1d(a: Any, /) -> Any:
    a = numeric(a)
    return a if a.ndim else a[None]


@handles("numpy reshape")
def reshape(a: Any, shape: Any, order: Any = "C") -> Any:
    if is_number(a):
        return rearranged(np.reshape, a, shape)
    a = numeric(a)
    if order not in ("C", "F") or not is_constant(shape):
        raise varies("it reshapes an array to a shape or an order that is not fixed")
    shape = unwrap(shape)
    if type(a) is Selection and a.ndim == 1 and shape in (-1, (-1,)):
        return a
    return as_array(a).rearrange(lambda p: p.reshape(shape, order=order), by_layout=True)


@handles("numpy ravel")
def ravel(a: Any, order: str = "C") -> Any:
    a = numeric(a)
    if order not in ("C", "F") or type(a) is Selection:
        return reshape(a, -1, order)
    return a.rearrange(lambda positions: positions.ravel(order), by_layout=True)


@handles("numpy roll")
def _roll(a: Any, shift: Any, axis: Any = None) -> Any:
    a = as_array(a)
    if is_constant(shift) or not is_number(shift) or a.ndim != 1:
        return rearranged(np.roll, a, shift, axis)
    return a[(as_array(np.arange(len(a))) - shift) % len(a)]


@handles("numpy delete")
def _delete(arr: Any, obj: Any, axis: int | None = None) -> Any:
    if is_constant(obj) or not is_number(obj) or obj.dtype == BOOL:
        return rearranged(np.delete, arr, obj, axis)
    arr = ravel(arr) if axis is None else as_array(arr)
    size = arr.shape[axis or 0]
    gone = scalar(numbers.checked_index(numbers.to_index(obj), size), int)
    places = as_array(np.arange(size - 1))
    return in_any_layout(take(arr, places + (places >= gone), axis))


@handles("numpy take")
def take(a: Any, indices: Any, axis: int | None = None) -> Any:
    a = ravel(a) if axis is None else as_array(a)
    indices = operand(indices)
    if numeric(indices).dtype == BOOL:  # `take` reads bools as 0 and 1, and not as a mask
        indices = elementwise.converted(indices, INT64)
    found = a[(*[slice(None)] * range(a.ndim)[axis or 0], indices)]
    return copy(found, "C") if type(found) is Array else found


@handles("numpy take_along_axis")
def _take_along_axis(arr: Any, indices: Any, axis: int = -1) -> Any:
    arr = as_array(arr)
    key: list[Any] = list(np.indices(arr.shape, sparse=True))
    key[axis] = indices
    return arr[tuple(key)]


def _joined(function: Any, parts: Any, /, axis: Any = ..., *, dtype: Any = None) -> Any:
    parts = [numeric(each) for each in iteration.listed(parts)]
    if dtype is not None:
        parts = [asarray(each, dtype) for each in parts]
    if all(type(each) is Array for each in parts):
        return join(function if axis is ... else functools.partial(function, axis=axis), parts)
    if function not in (np.concatenate, np.hstack) or any(each.ndim > 1 for each in parts):
        raise varies("it joins arrays whose lengths depend on the point")
    rows = [each.rows if type(each) is Selection else ravel(each) for each in parts]
    keep = [
        each.row_mask() if type(each) is Selection else np.ones(each.size, bool) for each in parts
    ]
    return selections.masked(join(np.concatenate, rows), join(np.concatenate, keep).formula())


for _join in _JOINING:
    handles(f"numpy {_join.__name__}")(functools.partial(_joined, _join))


def concatenate(parts: Any, axis: int = 0) -> Any:
    return _joined(np.concatenate, parts, axis)


@handles("numpy append")
def _append(arr: Any, values: Any, axis: int | None = None) -> Any:
    return concatenate([ravel(arr), ravel(values)] if axis is None else [arr, values], axis or 0)


@handles("numpy insert")
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Any:
    places, parts = unwrap(obj), [arr, asarray(values, dtype_of(arr))]
    return join(lambda each: np.insert(each[0], places, each[1], axis), parts)


@handles("numpy block")
def _block(rows: Any, /) -> Any:
    parts: list[Any] = []

    def numbered(item: Any) -> Any:
        if type(item) in (List, list):
            return [numbered(each) for each in item]
        parts.append(item)
        return len(parts) - 1

    def filled(item: Any, given: Any) -> Any:
        return [filled(each, given) for each in item] if type(item) is list else given[item]

    plan = numbered(rows)
    return join(lambda given: np.block(filled(plan, given)), parts)


@handles("numpy pad")
def pad(array: Any, pad_width: Any, mode: str = "constant", *, constant_values: Any = 0) -> Any:
    array = as_array(array)
    if mode in ("edge", "reflect", "symmetric", "wrap"):
        return rearranged(np.pad, array, pad_width, mode)
    if mode != "constant" or not is_number(constant_values):
        raise Untraceable(f"it pads an array in the mode {mode!r}, or with several values")
    widths, filler = unwrap(pad_width), asarray(constant_values, dtype_of(array))
    # `join` pads an array of indices, with zeros, and index 0 is the filler.
    return join(lambda each: np.pad(each[1], widths), [filler, array])
