"""NumPy's functions that make, convert, rearrange and join arrays."""

import functools
import operator
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend import elementwise, iteration, numbers, selections
from fastpso.frontend.arrays import (
    DOUBTFUL_TYPE,
    MAKE_FLOATS,
    Array,
    as_array,
    join,
    mirror,
    new_array,
)
from fastpso.frontend.flow import flow
from fastpso.frontend.functions import interpreted
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.lists import List
from fastpso.frontend.refusal import Untraceable, ambiguous, varies
from fastpso.frontend.selections import Selection
from fastpso.frontend.values import is_constant, is_number, scalar, unwrap
from fastpso.graph import arrays
from fastpso.graph import rewrite as g
from fastpso.graph.elements import BOOL, FLOAT64

_REARRANGING = """
    array_split broadcast_to diagonal expand_dims flip fliplr flipud hsplit moveaxis repeat roll
    rot90 split squeeze swapaxes tile transpose vsplit delete resize
""".split()  # noqa: SIM905
_JOINING = ("concatenate", "concat", "stack", "hstack", "vstack", "dstack", "column_stack")
_LONGEST_VARYING = 2**16


def numeric(value: Any) -> Any:
    """An `Array`, or a `Selection` if its length varies."""
    if hasattr(type(value), "unlabelled"):
        value = value.unlabelled()
    if type(value) is List:
        return value.values()
    return value if type(value) is Selection else as_array(value)


def call_ufunc(
    ufunc: Any, /, *args: Any, out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    if ufunc is np.matmul:
        return frontend.library.products.matmul(*args)
    if ufunc is np.divmod:
        return args[0] // args[1], args[0] % args[1]
    if len(args) != ufunc.nin or ufunc.nout != 1 or (out is None and where is not True):
        raise Untraceable(f"it calls np.{ufunc.__name__} in a way that has no compiled form")
    if dtype is not None:
        args = tuple(elementwise.converted(each, unwrap(dtype)) for each in args)
    found = elementwise.apply(ufunc, *args)
    if out is None:
        return found
    if not np.can_cast(found.dtype, out.dtype, "same_kind"):
        flow().throw(TypeError, "cannot cast the output")
    out[...] = found if where is True else elementwise.where(where, found, out)
    return out


def _rearranging(function: Any, a: Any, /, *args: Any, **options: Any) -> Any:
    if not is_constant((args, options)):
        raise varies(f"it calls np.{function.__name__} with a size or an index that varies")
    return as_array(a).rearrange(
        lambda positions: function(positions, *unwrap(args), **unwrap(options))
    )


for _name in _REARRANGING:
    HANDLERS[f"numpy.{_name}"] = functools.partial(_rearranging, getattr(np, _name))
handles("numpy.lib.stride_tricks sliding_window_view")(
    functools.partial(_rearranging, np.lib.stride_tricks.sliding_window_view)
)
for _function in (np.fft.fftshift, np.fft.ifftshift):
    handles(f"numpy.fft {_function.__name__}", f"scipy.fft {_function.__name__}")(
        functools.partial(_rearranging, _function)
    )


def _at_least(function: Any, a: Any, /) -> Any:
    a = numeric(a)
    return a if type(a) is Selection and function is np.atleast_1d else _rearranging(function, a)


handles("numpy atleast_1d")(functools.partial(_at_least, np.atleast_1d))
handles("numpy atleast_2d")(functools.partial(_at_least, np.atleast_2d))


@handles("numpy reshape")
def reshape(a: Any, shape: Any, order: str = "C") -> Any:
    a = numeric(a)
    if type(a) is Selection and a.ndim == 1 and is_constant(shape) and unwrap(shape) in (-1, (-1,)):
        return a
    if order not in ("C", "F") or not is_constant(shape):
        raise varies("it reshapes an array to a shape or an order that is not fixed")
    return as_array(a).rearrange(lambda p: p.reshape(unwrap(shape), order=order), by_layout=True)  # type: ignore[call-overload]


@handles("numpy ravel")
def ravel(a: Any, order: str = "C") -> Any:
    a = numeric(a)
    if order not in ("C", "F") or type(a) is Selection:
        return reshape(a, -1, order)
    return a.rearrange(lambda positions: positions.ravel(order), by_layout=True)


@handles("numpy roll")
def _roll(a: Any, shift: Any, axis: Any = None) -> Any:
    a = as_array(a)
    if is_constant(shift) or a.ndim != 1:
        return _rearranging(np.roll, a, shift, axis)
    return a[(as_array(np.arange(len(a))) - shift) % len(a)]


@handles("numpy take")
def take(a: Any, indices: Any, axis: int | None = None) -> Any:
    a = ravel(a) if axis is None else as_array(a)
    indices = indices if is_number(indices) else numeric(indices)
    found = a[(*[slice(None)] * ((axis or 0) % a.ndim), indices)]
    return copy(found) if type(found) is Array else found


@handles("numpy take_along_axis")
def _take_along_axis(arr: Any, indices: Any, axis: int = -1) -> Any:
    arr = as_array(arr)
    key: list[Any] = list(np.indices(arr.shape, sparse=True))
    key[axis] = indices
    return arr[tuple(key)]


def _joining(function: Any, parts: Any, /, axis: Any = ..., *, dtype: Any = None) -> Any:
    parts = [numeric(each) for each in iteration.listed(parts)]
    options = {} if axis is ... else {"axis": axis}
    if any(type(each) is Selection for each in parts):
        if function not in (np.concatenate, np.hstack) or any(each.ndim > 1 for each in parts):
            raise varies("it joins arrays whose lengths depend on the point")
        rows = [each.rows if type(each) is Selection else ravel(each) for each in parts]
        keep = [new_array(e.keep) if type(e) is Selection else np.ones(e.size, bool) for e in parts]
        return selections.masked(join(np.concatenate, rows), join(np.concatenate, keep).formula())
    return asarray(join(lambda each: function(each, **options), parts), dtype)


for _name in _JOINING:
    HANDLERS[f"numpy.{_name}"] = functools.partial(_joining, getattr(np, _name))


@handles("numpy append")
def append(arr: Any, values: Any, axis: int | None = None) -> Any:
    parts = [ravel(arr), ravel(values)] if axis is None else [arr, values]
    return _joining(np.concatenate, parts, axis or 0)


@handles("numpy insert")
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Any:
    arr = as_array(arr)
    parts = [arr, elementwise.converted(as_array(values), arr.dtype)]
    return join(lambda each: np.insert(each[0], unwrap(obj), each[1], axis), parts)


@handles("numpy block")
def _block(rows: Any) -> Any:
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
def pad(array: Any, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    array = as_array(array)
    if mode in ("edge", "reflect", "symmetric", "wrap"):
        return _rearranging(np.pad, array, pad_width, mode)
    if mode != "constant" or not is_number(constant_values):
        raise Untraceable(f"it pads an array in the mode {mode!r}, or with several values")
    filler = elementwise.converted(constant_values, array.dtype)
    return join(lambda each: np.pad(each[1], unwrap(pad_width)), [filler, array])


@handles("numpy ix_")
def _open_mesh(*axes: Any) -> Any:
    given = [as_array(each) for each in axes]
    if any(each.dtype == BOOL or each.ndim != 1 for each in given):
        raise varies("it uses np.ix_ with masks that depend on the point")
    return tuple(
        each.reshape(-1, *[1] * (len(given) - 1 - k))[(None,) * k] for k, each in enumerate(given)
    )


@handles("numpy meshgrid")
def _meshgrid(*axes: Any, indexing: str = "xy") -> Any:
    count = range(len(axes))
    grids = (join(lambda e, k=k: np.meshgrid(*e, indexing=indexing)[k], axes) for k in count)  # type: ignore[misc, call-overload]
    return tuple(grids)


def _with_zeros(function: Any, a: Any, k: int = 0) -> Any:
    a = as_array(a)
    if function is np.diag and a.ndim == 2:
        return _rearranging(np.diagonal, a, k)
    # The zero is element 0 of the join, so the zeros that NumPy fills in pick it.
    return join(lambda parts: function(parts[1], k), [a.dtype.type(0), a])


for _function in (np.diag, np.tril, np.triu, np.diagflat):
    HANDLERS[f"numpy.{_function.__name__}"] = functools.partial(_with_zeros, _function)


@handles("numpy fill_diagonal")
def _fill_diagonal(a: Array, val: Any) -> None:
    steps = np.arange(min(a.shape))
    a[(steps,) * a.ndim] = val


@handles("numpy asarray asanyarray")
def asarray(a: Any, dtype: Any = None) -> Any:
    if is_constant(a) and type(a) is not Array and not hasattr(type(a), "unlabelled"):
        return frontend.constants.call(np.array, (a, dtype), {})
    a = numeric(a)
    if dtype is None:
        return a
    if np.dtype(unwrap(dtype)) == a.dtype and not (type(a) is Array and a.memory.doubtful):
        return a
    return elementwise.converted(a, unwrap(dtype))


@handles("numpy array copy")
def copy(a: Any, dtype: Any = None, *, ndmin: int = 0, copy: bool = True) -> Any:
    source = asarray(a, dtype)
    if type(source) is Selection:
        return source.with_rows(HANDLERS["numpy.copy"](source.rows))
    if copy:
        formula = source.formula()
        formula = arrays.settled(formula) if formula.cost else formula
        source = new_array(formula, source.in_row_order, source.memory.doubtful)
    return source[(None,) * (ndmin - source.ndim) + (...,)] if ndmin > source.ndim else source


@handles("numpy ascontiguousarray")
def _contiguous(a: Any, dtype: Any = None) -> Any:
    source = _at_least(np.atleast_1d, asarray(a, dtype))
    return mirror(source.formula(), [source])


for _kind in (np.bool_, np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32):
    HANDLERS[f"numpy.{_kind.__name__}"] = functools.partial(elementwise.converted, dtype=_kind)
for _kind in (np.float32, np.float64, np.complex128):  # type: ignore[assignment]
    HANDLERS[f"numpy.{_kind.__name__}"] = functools.partial(elementwise.converted, dtype=_kind)


def dtype_of(value: Any) -> np.dtype:
    array = numeric(value)
    if (array.rows if type(array) is Selection else array).memory.doubtful:
        raise ambiguous(f"it needs the type of {DOUBTFUL_TYPE}", MAKE_FLOATS)
    return array.dtype  # type: ignore[no-any-return]


@handles("numpy full")
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    shape = (shape,) if is_number(shape) else tuple(shape)
    if shape and not is_constant(shape[0]):
        count = numbers.to_index(shape[0])
        if count.high > _LONGEST_VARYING:
            operator.index(shape[0])
        flow().raise_where(g.lt(count, 0), ValueError)
        return selections.first_rows(_full((count.high, *shape[1:]), fill_value, dtype), count)
    shape = tuple(map(operator.index, shape))
    return copy(asarray(fill_value, dtype).rearrange(lambda p: np.broadcast_to(p, shape)))


handles("numpy zeros empty")(lambda shape, dtype=float: _full(shape, 0, dtype or float))
handles("numpy ones")(lambda shape, dtype=float: _full(shape, 1, dtype or float))


@handles("numpy full_like")
def full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    a = numeric(a)
    if type(a) is Selection:
        return a.with_rows(full_like(a.rows, fill_value, dtype))
    filled = _full(a.shape, fill_value, dtype_of(a) if dtype is None else dtype)
    filled.memory.ordered = a.in_row_order
    return filled


handles("numpy zeros_like empty_like")(lambda a, dtype=None: full_like(a, 0, dtype))
handles("numpy ones_like")(lambda a, dtype=None: full_like(a, 1, dtype))
handles("numpy shape")(lambda a: numeric(a).shape)
handles("numpy ndim")(lambda a: numeric(a).ndim)
handles("numpy size")(lambda a: functools.reduce(operator.mul, numeric(a).shape, 1))
handles("numpy isscalar")(lambda a: is_number(a) or type(a) is str)
handles("numpy iscomplexobj")(lambda a: numeric(a).dtype.kind == "c")


@handles("numpy linspace")
def linspace(
    start: Any, stop: Any, num: Any = 50, endpoint: bool = True, retstep: bool = False
) -> Any:
    start, stop = (
        each * 1.0 if is_number(each) else as_array(each) * 1.0 for each in (start, stop)
    )
    count, span = operator.index(num), elementwise.apply(np.subtract, stop, start)
    step = span / max(count - bool(endpoint), 1)
    points = (
        as_array(np.arange(float(count)).reshape(-1, *[1] * as_array(span).ndim)) * step + start
    )
    if endpoint and count > 1:
        is_last = (np.arange(count) == count - 1).reshape(-1, *[1] * (points.ndim - 1))
        points = elementwise.where(is_last, stop, points)
    return (points, step) if retstep else points


handles("numpy logspace")(
    lambda start, stop, num=50, endpoint=True, base=10.0: (
        base ** linspace(start, stop, num, endpoint)
    )
)


@handles("numpy arange")
def _arange(*ends: Any) -> Any:
    if not all(as_array(each).dtype.kind == "i" for each in ends):
        raise varies(
            "it makes an `arange` whose length depends on the point",
            "Use `np.linspace`, which has a fixed number of points.",
        )
    items = iteration.make_range(*ends).iterated()
    if items.count.high > _LONGEST_VARYING:
        raise varies("it makes an `arange` whose length has no known limit")
    start, step = (0, 1) if len(ends) == 1 else (ends[0], (*ends, 1)[2])
    return selections.first_rows(start + as_array(np.arange(items.count.high)) * step, items.count)


@handles("numpy where")
def _where(condition: Any, /, *sides: Any) -> Any:
    if not sides:
        return nonzero(condition)
    return numeric(
        elementwise.where(*(e if is_number(e) else numeric(e) for e in (condition, *sides)))
    )


@handles("numpy flatnonzero")
def _flatnonzero(a: Any) -> Any:
    a = ravel(a)
    if type(a) is Selection:
        a = a.packed()
        a = elementwise.converted(a.rows, BOOL) & a.kept()
    return selections.masked(as_array(np.arange(a.size)), elementwise.formula_of(a, BOOL))


@handles("numpy nonzero")
def nonzero(a: Any) -> Any:
    a, places = numeric(a), _flatnonzero(a)
    if a.ndim == 1:
        return (places,)
    return tuple(as_array(axis.ravel())[places] for axis in np.indices(a.shape))


@handles("numpy select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    pairs = list(zip(iteration.listed(condlist), iteration.listed(choicelist), strict=True))
    return functools.reduce(lambda rest, pair: _where(*pair, rest), pairs[::-1], default)


@handles("numpy piecewise")
def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    x, tests, pieces = as_array(x), iteration.listed(condlist), iteration.listed(funclist)
    if len(pieces) > len(tests):
        tests.append(~functools.reduce(operator.or_, tests))
    found = full_like(x, 0)
    for test, piece in zip(tests, pieces, strict=True):
        found[test] = frontend.objects.call(piece, (x[test],), {}) if callable(piece) else piece
    return found


def part_of(which: int, value: Any) -> Any:
    """The real or the imaginary part, which for an array is a view."""
    if (found := elementwise.lifted(functools.partial(part_of, which), (value,))) is not None:
        return found
    source = as_array(value)
    if source.dtype.kind != "c":
        return value * 0 if which and is_number(value) else full_like(source, 0) if which else value
    parts = arrays.combine(lambda z: z[which], [source.formula()], FLOAT64, 0)
    if source.is_constant():
        parts = arrays.Constant(
            np.array(source.real_value().imag if which else source.real_value().real)
        )
    if not is_number(value):
        return mirror(parts, [source])
    tests = frontend.values.types_of(value).items()
    own = g.any_of(test for kind, test in tests if kind.__module__ == "builtins")
    return frontend.values.mixed(parts.at(()), FLOAT64, {float: own, np.float64: g.not_(own)})


handles("numpy real")(functools.partial(part_of, 0))
handles("numpy imag")(functools.partial(part_of, 1))


@handles("numpy angle")
def _angle(z: Any, deg: bool = False) -> Any:
    angle = elementwise.apply(np.arctan2, part_of(1, z), part_of(0, z))
    return angle * (180 / np.pi) if deg else angle


@handles("numpy apply_along_axis")
def _apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **options: Any) -> Any:
    arr = as_array(arr)
    if arr.ndim != 2:
        raise Untraceable("it uses np.apply_along_axis on an array that is not a matrix")
    function = frontend.objects.Partial(_with_extras, func1d, args, frontend.dicts.Dict(options))
    found = typed_by_first(function, arr if axis % 2 else arr.T)
    return found if axis % 2 else found.T


@interpreted
def _with_extras(function: Any, args: Any, options: Any, item: Any) -> Any:
    return function(item, *args, **options)


def typed_by_first(function: Any, items: Any) -> Any:
    """NumPy gives all the results the type of the first, even if that cuts off their fractions."""
    results = frontend.library.sequences.to_list(HANDLERS["builtins.map"](function, items))
    found, first = results.values(), results[0]
    if found.dtype.kind == "f" and is_number(first):
        types = frontend.values.types_of(first).items()
        whole = g.any_of(test for kind, test in types if np.dtype(kind).kind != "f")
        if whole.value is not False:
            return elementwise.where(
                scalar(whole, bool), elementwise.apply(np.trunc, found) + 0.0, found
            )
    return found
