"""Sorting, quantiles and searching."""

import functools
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library import networks
from fastpso.frontend.library.array_functions import copy, in_any_layout, numeric, operand, ravel
from fastpso.frontend.library.checks import anywhere, leave_to_python
from fastpso.frontend.library.networks import Ties
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise, numbers, selections
from fastpso.frontend.values.arrays import Array, as_array, result
from fastpso.frontend.values.base import is_constant, is_number, scalar, truth, unwrap
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.frontend.values.selections import Selection
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Formula
from fastpso.graph.arrays.elements import FLOAT64, INT64
from fastpso.graph.core import Kind, Node

_LONGEST_SORT = 2**14
#: Up to this many entries, comparing with each is quicker than a search.
SHORT_SEARCH = 8


def _along(function: Any, a: Any, axis: int | None) -> Any:
    """Call `function(rows, count)` to sort a copy along its first axis.

    If the length varies, the rows after the first `count` hold a value that sorts last.
    """
    a, count = ravel(a) if axis is None else numeric(a), None
    if a.dtype.kind not in "iuf" or not 0 < a.ndim <= 2:
        raise Untraceable("it sorts something other than a vector or matrix of real numbers")
    if type(a) is Selection:
        if a.ndim > 1:
            raise varies("it sorts a table whose length depends on the point")
        a, last = a.packed(), np.nan if a.dtype.kind == "f" else np.iinfo(a.dtype).max
        a, count = where(a.row_mask(), a.rows, last), a.count
    moved = range(a.ndim)[axis or 0] == 1
    rows = a.T if moved else a
    if len(rows) > _LONGEST_SORT:
        raise Untraceable(f"it sorts over {_LONGEST_SORT:,} numbers")
    found = function(copy(rows), count)
    found = in_any_layout(found.T if moved else found)
    return found if count is None else selections.first_rows(found, count)


@interpreted
def _exchange_values(rows: Any, pairs: Any) -> None:
    for i, j in pairs:
        rows[i], rows[j] = np.fmin(rows[i], rows[j]), np.maximum(rows[i], rows[j])


def _sorted_rows(rows: Array, _: Node | None) -> Array:
    _exchange_values(rows, as_array(networks.merge_exchange(len(rows))))
    return rows


@handles("numpy sort")
def sort(a: Any, axis: int | None = -1, kind: Any = None) -> Any:
    return _along(_sorted_rows, a, axis)


def _swapped(swap: Any, a: Any, b: Any) -> tuple[Any, Any]:
    return where(swap, b, a), where(swap, a, b)


@interpreted
def _exchange_keys(keys: Any, order: Any, pairs: Any, stable: bool) -> None:
    for i, j in pairs:
        a, b, first, second = keys[i], keys[j], order[i], order[j]
        swap = b < a
        if stable:
            a_last, b_last = (a != a) & (b == b), (a == a) & (b != b)
            swap = swap | a_last | ((second < first) & ~((a < b) | b_last))
        keys[i], keys[j] = _swapped(swap, a, b)
        order[i], order[j] = _swapped(swap, first, second)


def _sorting_order(kind: str | None, keys: Array, count: Node | None) -> Any:
    size, is_stable = len(keys), kind in ("stable", "mergesort")
    places = np.indices(keys.shape)[0]
    present: Any = True if count is None else as_array(places) < scalar(count, int)
    ties = Ties.STABLE if is_stable else Ties.UNKNOWN
    if not is_stable:
        leave_to_python((keys != keys) & present)  # NumPy then takes another algorithm
        if count is None and kind in (None, "quicksort"):
            ties = networks.default_ties(size, keys.dtype)
    network = networks.bitonic if ties is Ties.BITONIC else networks.merge_exchange
    order = as_array(places)
    _exchange_keys(keys, order, as_array(network(size)), ties is not Ties.BITONIC)
    if ties is Ties.UNKNOWN:
        leave_to_python((keys[1:] == keys[:-1]) & (present if count is None else present[1:]))
    return order.clip(0, size - 1)


@handles("numpy argsort")
def argsort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: bool = False) -> Any:
    return _along(functools.partial(_sorting_order, "stable" if stable else kind), a, axis)


def _ranked(a: Any, axis: int | None) -> Any:
    """`a` sorted along the axis, which is moved first. An empty array is left to Python."""
    a = numeric(a)
    if a.dtype.kind == "c" or a.dtype == np.float32:
        raise Untraceable(f"it takes a quantile of {a.dtype} values")
    rows = sort(converted(a, FLOAT64), axis)
    rows = rows.T if rows.ndim == 2 and (axis or 0) % 2 else rows
    leave_to_python(rows.length() == 0)
    return rows


def _quantile_of(rows: Any, q: Any) -> Any:
    flow().raise_where(truth((q < 0) | (q > 1) | (q != q)), ValueError)
    last = rows.length() - 1
    place = q * last
    below = int(place) if is_constant(place) else numbers.to_int(place)
    low, high = rows[below], rows[apply(np.minimum, below + 1, last)]
    share, gap = place - below, high - low
    found = where(share >= 0.5, high - gap * (1 - share), low + gap * share)
    return where(rows[last] != rows[last], np.nan, found)


@handles("numpy quantile")
def quantile(a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Any:
    if method != "linear":
        raise Untraceable(f"it takes a quantile by the method {method!r}")
    if numeric(a).dtype.kind != "f" and as_array(q).dtype.kind != "f":
        raise Untraceable("it takes a quantile of integers at an integer", advice="Write `1.0`.")
    rows = _ranked(a, axis)
    if is_number(q):
        return _quantile_of(rows, q)
    return in_any_layout(as_array([_quantile_of(rows, each) for each in as_array(q)]))


@handles("numpy percentile")
def _percentile(a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Any:
    return quantile(a, operand(q) / 100, axis, method=method)


@handles("numpy median")
def median(a: Any, axis: int | None = None) -> Any:
    rows = _ranked(a, axis)
    size = rows.length()
    middle = (rows[(size - 1) // 2] + rows[size // 2]) / 2
    return where(rows[size - 1] != rows[size - 1], np.nan, middle)


def _numbers_of(a: Any) -> Any:
    a = ravel(a)
    return a[a == a]


@handles("numpy nanmedian")
def _nanmedian(a: Any) -> Any:
    return median(_numbers_of(a))


@handles("numpy nanquantile")
def _nanquantile(a: Any, q: Any) -> Any:
    return quantile(_numbers_of(a), q)


@handles("numpy nanpercentile")
def _nanpercentile(a: Any, q: Any) -> Any:
    return _percentile(_numbers_of(a), q)


def count_below(grid: Formula, x: Node, or_equal: bool) -> Node:
    """How many entries of a sorted vector are below x, without branches. NaN sorts last."""

    def is_below(index: Node) -> Node:
        entry = grid.gather(index)
        if x.kind is not Kind.FLOAT:
            return g.le(entry, x) if or_equal else g.lt(entry, x)
        return g.not_(g.lt(x, entry) if or_equal else g.le(x, entry))

    if grid.size <= SHORT_SEARCH:
        steps = (g.to_int(is_below(g.integer(k))) for k in range(grid.size))
        return functools.reduce(g.add, steps, g.integer(0))
    start, size = g.integer(0), grid.size
    while size > 1:
        half = size // 2
        start = g.add(start, g.select(is_below(g.add(start, half)), g.integer(half), 0))
        size -= half
    return g.add(start, g.to_int(is_below(start)))


def require_sorted(grid: Array) -> None:
    """Leave an unsorted grid to Python: the answer would depend on the order of the search."""
    unsorted = anywhere(~(grid[:-1] <= grid[1:]) if len(grid) > 1 else grid != grid)
    if unsorted.value:
        raise Untraceable("it searches or interpolates in points that do not increase")
    flow().fault(unsorted)


@handles("numpy searchsorted")
def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    grid, v = as_array(a), numeric(v)
    if type(v) is Selection:
        return v.with_rows(searchsorted(grid, v.rows, side))
    dtype = np.result_type(grid.dtype, v.dtype, INT64)
    if grid.ndim != 1 or dtype.kind not in "if":
        raise Untraceable("it searches something other than a vector of real numbers")
    require_sorted(grid)
    entries, values = elementwise.formula_of(grid, dtype), elementwise.formula_of(v, dtype)
    or_equal = {"left": False, "right": True}[side]
    return result(arrays.combine(lambda x: count_below(entries, x, or_equal), [values], INT64, 20))


@handles("numpy digitize")
def _digitize(x: Any, bins: Any, right: bool = False) -> Any:
    return searchsorted(bins, x, "left" if right else "right")


def interval_of(grid: Array, x: Any) -> Any:
    """For each x, the k with grid[k] <= x < grid[k + 1], or else the first or last interval."""
    last = len(grid) - 2
    if is_constant((grid, x)):
        return as_array(np.clip(np.searchsorted(unwrap(grid), unwrap(x), "right") - 1, 0, last))
    entries = elementwise.formula_of(grid, FLOAT64)
    places = arrays.combine(
        lambda each: g.clamp(g.sub(count_below(entries, each, True), 1), 0, last),
        [elementwise.formula_of(x, FLOAT64)],
        INT64,
        20,
    )
    return result(places)
