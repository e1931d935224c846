"""Reads and writes of an array at indices, slices and masks that may depend on the point."""

from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, effect, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise, numbers, overlap, selections
from fastpso.frontend.values.arrays import Array, as_array, new_array, result
from fastpso.frontend.values.base import (
    Numeric,
    Scalar,
    is_constant,
    is_number,
    scalar,
    spread,
    types_of,
    unwrap,
)
from fastpso.frontend.values.hooks import ArrayWrapper
from fastpso.frontend.values.selections import Selection
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Constant, Formula
from fastpso.graph.arrays.elements import BOOL, INT64
from fastpso.graph.core import Node

_ALL = slice(None)


class _Located(NamedTuple):
    """Flat positions: the constants `fixed`, plus a common `offset`, plus `each` per element."""

    fixed: Any
    offset: Node | None = None
    each: Formula | None = None


def _parts(key: Any) -> list[Any]:
    def plain(part: Any) -> Any:
        if is_constant(part):
            return unwrap(part)
        if isinstance(part, ArrayWrapper):
            return part.unlabelled()
        if type(part) in (Scalar, Selection, slice):
            return part
        array = as_array(part)
        return array if array.shape else array.first()

    return [plain(part) for part in (key if type(key) is tuple else (key,))]


def _axes(array: Array, parts: list[Any]) -> list[int]:
    """The axis at which each part of an index tuple starts."""

    def used(part: Any) -> int:
        if part is None or part is ...:
            return 0
        kind = getattr(part, "dtype", None)
        return part.ndim if kind == BOOL and type(part) is not Selection else 1

    counts = [used(part) for part in parts]
    if sum(counts) > array.ndim:
        flow().throw(IndexError, "too many indices for array")
    counts = [array.ndim - sum(counts) if p is ... else n for p, n in zip(parts, counts)]  # noqa: B905
    return [sum(counts[:k]) for k in range(len(parts))]


def _window(part: slice, extent: int) -> tuple[Node, int] | None:
    """The start and length of a slice such as `k : k + 3`, if it lies within the axis."""
    if part.start is None or part.stop is None or part.step is not None:
        return None
    start, stop = (_plain_integer(numbers.to_index(end)) for end in (part.start, part.stop))
    length = g.sub(stop, start).value
    if length is None or not 0 < length <= extent:
        return None
    outside = g.or_(g.lt(start, 0), g.lt(extent - length, start))
    if outside.value is not False and not start.varies:
        return None
    flow().fault(outside)
    return g.clamp(start, 0, extent - length), length


def _plain_integer(node: Node) -> Node:
    return node.inputs[0] if node.op is g.ASSUME else node


def _locate(array: Array, parts: list[Any], keep: Formula | None = None) -> _Located:
    """The positions picked by an index that has no mask and no slice of varying length."""
    positions, axes = array.positions, _axes(array, parts)
    stand_ins, offset, traced = list(parts), None, []
    for k, (part, axis) in enumerate(zip(parts, axes, strict=True)):
        if not isinstance(part, Numeric) and (type(part) is not slice or is_constant(part)):
            continue
        if type(part) is not slice and (
            part.dtype.kind == "b" or (part.ndim and part.dtype.kind not in "iu")
        ):
            raise varies("it indexes with a mask beside other arrays, or with floats")
        extent, stride = array.shape[axis], positions.strides[axis] // positions.itemsize
        if type(part) is slice:
            index, length = _window(part, extent)  # type: ignore[misc]
            stand_ins[k] = slice(length)
        elif type(part) is Scalar:
            index, stand_ins[k] = numbers.checked_index(numbers.to_index(part), extent), 0
        else:
            stand_ins[k] = np.zeros(part.shape, int)
            traced.append((k, _checked(part.formula(), extent, keep), stride))
            continue
        offset = g.add(offset or 0, g.mul(index, stride))
    fixed, each = flow().on_constants(positions.__getitem__, tuple(stand_ins)), None
    for k, indices, stride in traced:
        spread_out = _spread_out(indices, array.shape, axes[k], stand_ins, k)
        steps = arrays.combine(lambda i, stride=stride: g.mul(i, stride), [spread_out], INT64)
        each = steps if each is None else arrays.combine(g.add, [each, steps], INT64)
    return _Located(fixed, offset, each)


def _checked(indices: Formula, extent: int, keep: Formula | None) -> Formula:
    def is_outside(index: Node, wanted: Node) -> Node:
        return g.and_(wanted, g.or_(g.lt(index, -extent), g.le(extent, index)))

    def from_start(index: Node) -> Node:
        return g.clamp(g.select(g.lt(index, 0), g.add(index, extent), index), 0, max(extent - 1, 0))

    outside = elementwise.anywhere(is_outside, indices, keep or Constant(np.array(True)))
    flow().raise_where(outside, IndexError)
    return arrays.combine(from_start, [indices], INT64)


def _spread_out(indices: Formula, shape: Any, axis: int, key: list[Any], place: int) -> Formula:
    """For each element of the result, the entry of `indices` that picks it."""
    numbered = np.arange(indices.size)
    along = numbered.reshape([-1 if k == axis else 1 for k in range(len(shape))])
    probe = np.broadcast_to(along, (*shape[:axis], indices.size, *shape[axis + 1 :]))
    picks = probe[(*key[:place], numbered.reshape(indices.shape), *key[place + 1 :])]
    return indices if picks.shape == indices.shape else arrays.rearranged(indices, picks)


def _places(array: Array, located: _Located) -> Formula:
    offset = g.add(array.offset or g.integer(0), located.offset or 0)
    terms = [arrays.indices(np.asarray(located.fixed)), *([located.each] if located.each else [])]
    return arrays.combine(
        lambda *t: g.add(g.add(t[0], t[-1]) if t[1:] else t[0], offset), terms, INT64
    )


def _gathered(array: Array, located: _Located) -> Any:
    if located.each is None:
        return array.selected(located.fixed, located.offset)
    formula = arrays.combine(
        array.memory.formula().gather, [_places(array, located)], array.dtype, 3
    )
    picked = result(formula, [array])
    picked.memory.ordered = picked.ndim < 2
    return picked


def taken(array: Array, indices: Formula) -> Any:
    """The rows at these indices, which are clamped and not checked."""
    last = len(array) - 1
    return array[new_array(arrays.combine(lambda i: g.clamp(i, 0, last), [indices], INT64))]


def _ragged(array: Array, parts: list[Any]) -> int | None:
    """Which part, if any, picks a number of items that depends on the point."""
    for k, (part, axis) in enumerate(zip(parts, _axes(array, parts), strict=True)):
        if type(part) is Selection or (type(part) is Array and part.dtype == BOOL):
            return k
        if type(part) is slice and not is_constant(part) and not _window(part, array.shape[axis]):
            return k
    return None


def _around(array: Array, parts: list[Any], k: int) -> tuple[Array, Any]:
    """Apply all parts of the index but part k, and move its axis first. Also return part k."""
    part, others = parts[k], parts[:k] + parts[k + 1 :]
    if not all(is_number(p) or p is ... or (type(p) is slice and is_constant(p)) for p in others):
        raise varies("it indexes with a mask or a slice beside other indices that vary")
    axis = _axes(array, parts)[k]
    if type(part) is Selection and part.dtype == BOOL and part.ndim > 1:
        raise varies("it indexes with a mask of several axes whose length depends on the point")
    if type(part) is Array:
        if array.shape[axis : axis + part.ndim] != part.shape:
            flow().throw(IndexError, "boolean index did not match indexed array")
        if part.ndim > 1 and others:
            raise varies("it indexes with a mask of several axes beside other indices")
        if part.ndim > 1:
            return array, part
    view = read(array, (*parts[:k], _ALL, *parts[k + 1 :]))
    axis -= sum(map(is_number, parts[:k]))
    return view.rearrange(lambda positions: np.moveaxis(positions, axis, 0)), (part, axis)


def read(array: Array, key: Any) -> Any:
    if type(key) is int or is_constant(key):
        return array.selected(flow().on_constants(array.positions.__getitem__, unwrap(key)))
    if type(key) is Scalar and array.ndim == 1 and key.dtype != BOOL:
        index = numbers.checked_index(numbers.to_index(key), len(array))
        return scalar(array.formula().reused_at((index,)), array.dtype.type)
    return spread(
        lambda *parts: _read(array, _parts(parts)), *(key if type(key) is tuple else (key,))
    )


def _with_axis_for_bool(array: Array, parts: list[Any]) -> tuple[Array, list[Any]]:
    """NumPy takes a lone bool as a mask on a new axis of length one."""
    if len(parts) == 1 and type(parts[0]) is Scalar and parts[0].dtype == BOOL:
        return array[None], [as_array(parts[0])[None]]
    return array, parts


def _read(array: Array, parts: list[Any]) -> Any:
    array, parts = _with_axis_for_bool(array, parts)
    k = _ragged(array, parts)
    if k is None:
        return _gathered(array, _locate(array, parts))
    rows, part = _around(array, parts, k)
    if type(part) is Array:
        flat = rows.rearrange(lambda positions: positions.reshape(-1, *rows.shape[part.ndim :]))
        return selections.masked(flat, part.rearrange(np.ravel).formula())
    part, axis = part
    if axis:
        raise varies(
            "it picks a number of columns that depends on the point",
            "Transpose the array, so that the mask or slice picks rows.",
        )
    if type(part) is slice:
        return selections.sliced(rows, part, g.integer(len(rows)))
    if type(part) is Array:
        return selections.masked(rows, part.formula())
    if part.dtype == BOOL:
        return selections.masked(rows, part.fixed(len(rows)).formula())
    return part.with_rows(_gathered(rows, _locate(rows, [part.rows], part.row_mask().formula())))


def _storable(array: Array, value: Any, shape: tuple[int, ...]) -> Formula:
    """The value in the array's type, with this shape or none."""
    dtype = array.dtype
    if isinstance(value, ArrayWrapper):
        value = value.unlabelled()
    if type(value) is Selection and shape:
        value = value.fixed(shape[-value.ndim])
    if is_constant(value):
        values = np.empty(shape if np.ndim(unwrap(value)) else (), dtype)
        flow().on_constants(values.__setitem__, ... if shape else (), unwrap(value))
        return Constant(values)
    value = value if is_number(value) else as_array(value)
    if value.dtype.kind == "c" and dtype.kind != "c":
        raise Untraceable("it writes complex numbers to a real array")
    if is_number(value) and dtype.kind in "iu":
        integral = numbers.to_int(value)
        if len(types_of(value)) > 1 or int not in types_of(value):
            node, limits = numbers.to_index(integral), np.iinfo(dtype)
            flow().fault(g.or_(g.lt(node, int(limits.min)), g.lt(int(limits.max), node)))
        return elementwise.formula_of(integral, dtype)
    if value.shape and not shape:
        raise Untraceable("it writes an array where one number goes")
    source = as_array(value if value.dtype == dtype else elementwise.converted(value, dtype))
    if source.shape in (shape, ()):
        return source.formula()

    def broadcast(positions: np.ndarray) -> np.ndarray:
        target = np.empty(shape, int)
        target[...] = positions
        return target

    return source.rearrange(broadcast).formula()


def write(array: Array, key: Any, value: Any) -> None:
    if array.view is not None and not array.view.flags.writeable:
        raise effect("it writes to a read-only view", "Write to a `.copy()` of it.")
    parts = key if type(key) is tuple else (key,)
    spread(lambda value, *parts: _write(array, _parts(parts), value), value, *parts)


def _write(array: Array, parts: list[Any], value: Any) -> None:
    array, parts = _with_axis_for_bool(array, parts)
    if (k := _ragged(array, parts)) is not None:
        _write_ragged(*_around(array, parts, k), value)
        return
    located = _locate(array, parts)
    is_view = not any(isinstance(part, Array | np.ndarray | list | tuple) for part in parts)
    if is_view and np.ndim(located.fixed) == 1:
        overlap.check_assignment(array.selected(located.fixed, located.offset), value)
    new = _storable(array, value, np.shape(located.fixed))
    if array.offset is located.offset is located.each is None:
        array.memory.store(np.asarray(located.fixed), new)
    elif np.size(located.fixed):
        array.memory.scatter(_places(array, located), new, distinct=is_view)


def _write_ragged(rows: Array, part: Any, value: Any) -> None:
    if type(part) is Array:
        if type(value) is Selection:
            value = _in_place_of(read(rows, part), value).rearrange(lambda p: p.reshape(rows.shape))
        elif not is_number(value):
            raise varies("it writes an array through a mask of several axes")
        _write_where(rows, part[(..., *[None] * (rows.ndim - part.ndim))], value)
        return
    part, axis = part
    if not is_number(value):
        value = value if type(value) is Selection else as_array(value)
        if axis:
            raise varies("it writes an array to a number of columns that depends on the point")
        if value.ndim > rows.ndim:
            raise varies("it writes an array with spare axes to rows that depend on the point")
    if type(part) is Selection and part.dtype != BOOL:
        if part.ndim > 1:
            raise varies("it writes at a table of indices whose length depends on the point")
        target = part.with_rows(part.rows)
        located = _locate(rows, [part.rows], part.keep)
        new = _storable(rows, _in_place_of(target, value, rows.ndim), located.fixed.shape)
        keep = as_array(target.row_mask()).rearrange(
            lambda p: p.reshape(-1, *[1] * (rows.ndim - 1))
        )
        wanted = keep.rearrange(lambda p: np.broadcast_to(p, located.fixed.shape))
        rows.memory.scatter(_places(rows, located), new, wanted.formula())
        return
    if type(part) is slice:
        start, count = selections.slice_limits(part, g.integer(len(rows)))
        source, its_start = value, g.integer(0)
        if type(value) is Selection:
            source, its_start = value.cut_from or (value.rows, its_start)
        overlap.check_assignment(rows, source, (start, its_start), count)
        steps = as_array(np.arange(len(rows))) - scalar(start, int)
        keep = (steps >= 0) & (steps < scalar(count, int))
        if getattr(value, "ndim", 0) == rows.ndim:
            value = taken(_front(value, count), steps.formula())
    else:
        keep = part.fixed(len(rows)) if type(part) is Selection else part
        value = _in_place_of(Selection(rows, keep.formula()), value)
    _write_where(rows, keep[(..., *[None] * (rows.ndim - 1))], value)


def _front(value: Any, count: Node) -> Array:
    """The value's rows. Unless it has `count` rows or broadcasts, Python scores the point."""
    if type(value) is Selection:
        value = value.packed()
        flow().fault(g.ne(value.count, count))
        return value.rows
    flow().fault(g.ne(count, len(value)) if len(value) != 1 else g.boolean(False))
    return value


def _in_place_of(target: Selection, value: Any, ndim: int | None = None) -> Any:
    """The value's rows, each moved to the row of the target that it goes to."""
    if getattr(value, "ndim", 0) < (ndim or target.ndim):
        if type(value) is Selection:
            raise varies("it broadcasts an array whose length depends on the point")
        return value
    if type(value) is Selection and target.is_like(value):
        return value.rows
    ranks = new_array(arrays.accumulated(g.ADD, arrays.converted(target.keep, INT64), 0)) - 1
    return taken(_front(value, numbers.to_index(target.length())), ranks.formula())


def _write_where(array: Array, mask: Array, value: Any) -> None:
    new = new_array(_storable(array, value, array.shape))
    write(array, ..., elementwise.where(mask, new, array))
