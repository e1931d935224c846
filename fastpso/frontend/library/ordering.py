"""Sorting, quantiles and searching."""

import functools
import math
from typing import Any

import numpy as np

from fastpso.frontend import elementwise, numbers, selections
from fastpso.frontend.arrays import Array, as_array, join, result
from fastpso.frontend.elementwise import apply, converted, where
from fastpso.frontend.flow import flow
from fastpso.frontend.functions import interpreted
from fastpso.frontend.library import networks
from fastpso.frontend.library.array_functions import copy, numeric, ravel
from fastpso.frontend.library.registry import handles
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.selections import Selection
from fastpso.frontend.values import is_constant, is_number, truth, unwrap
from fastpso.graph import arrays
from fastpso.graph import rewrite as g
from fastpso.graph.arrays import Formula
from fastpso.graph.elements import FLOAT64, INT64
from fastpso.graph.ops import Node

_LONGEST_SORT = 2**14
_SHORT_SEARCH = 8


def _sortable(a: Any) -> tuple[Any, Node | None]:
    """The array, with the greatest of values in place of any that are missing; and their count."""
    if a.dtype.kind not in "iuf" or not 0 < a.ndim <= 2:
        raise Untraceable("it sorts something other than a vector or matrix of real numbers")
    if type(a) is not Selection:
        return a, None
    if a.ndim > 1:
        raise varies("it sorts a table whose length depends on the point")
    a = a.packed()
    return where(
        a.kept(), a.rows, np.nan if a.dtype.kind == "f" else np.iinfo(a.dtype).max
    ), a.count


def _along(function: Any, a: Any, axis: int | None) -> Any:
    a, count = _sortable(ravel(a) if axis is None else numeric(a))
    moved = a.ndim == 2 and (axis or 0) % 2 == 1
    rows = a.T if moved else a
    if len(rows) > _LONGEST_SORT:
        raise Untraceable(f"it sorts over {_LONGEST_SORT:,} numbers")
    found = function(copy(rows))
    found = copy(found.T if moved else found)
    found.memory.ordered = found.ndim < 2
    return found if count is None else selections.first_rows(found, count)


@interpreted
def _sorted_rows(rows: Any, pairs: Any) -> Any:
    for i, j in pairs:
        rows[i], rows[j] = np.fmin(rows[i], rows[j]), np.maximum(rows[i], rows[j])
    return rows


@handles("numpy sort")
def sort(a: Any, axis: int | None = -1, kind: Any = None) -> Any:
    return _along(
        lambda rows: _sorted_rows(rows, as_array(networks.merge_exchange(len(rows)))), a, axis
    )


@interpreted
def _sorting_order(keys: Any, order: Any, pairs: Any, stable: bool) -> Any:
    for i, j in pairs:
        a, b, first, second = keys[i], keys[j], order[i], order[j]
        swap = (b < a) | ((a != a) & (b == b))
        if stable:
            swap = swap | ((second < first) & ~((a < b) | ((a == a) & (b != b))))
        keys[i], keys[j] = chosen(swap, b, a), chosen(swap, a, b)
        order[i], order[j] = chosen(swap, second, first), chosen(swap, first, second)
    return order


def chosen(test: Any, yes: Any, no: Any) -> Any:
    return where(test, yes, no)


@handles("numpy argsort")
def argsort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: bool = False) -> Any:
    """Unless it is asked to be stable, NumPy's order of equal keys depends on the processor."""
    ragged = type(numeric(a)) is Selection

    def ordered(rows: Array) -> Any:
        size, pairs = len(rows), None
        if not stable and kind not in ("stable", "mergesort"):
            pairs = networks.STABLE if ragged else networks.numpys_own(size, rows.dtype)
        if pairs is not None and pairs is not networks.STABLE:
            flow().fault(truth((rows != rows).any()))
            room = int(pairs.max()) + 1 - size
            filler = np.inf if rows.dtype.kind == "f" else np.iinfo(rows.dtype).max
            rows = join(
                np.concatenate, [rows, np.full((room, *rows.shape[1:]), filler, rows.dtype)]
            )
        places = np.arange(len(rows)).reshape(-1, *[1] * (rows.ndim - 1))
        order = as_array(np.broadcast_to(places, rows.shape).copy())
        if pairs is not None and pairs is not networks.STABLE:
            return _sorting_order(rows, order, as_array(pairs), False)[:size].clip(0, size - 1)
        order = _sorting_order(rows, order, as_array(networks.merge_exchange(size)), True)
        if not stable and kind not in ("stable", "mergesort") and (pairs is None or ragged):
            flow().fault(truth((rows[1:] == rows[:-1]).any()))
        return order.clip(0, size - 1)

    return _along(ordered, a, axis)


@handles("numpy quantile")
def quantile(a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Any:
    a = numeric(a)
    if method != "linear":
        raise Untraceable(f"it takes a quantile by the method {method!r}")
    if not is_number(q):
        return as_array([quantile(a, each, axis) for each in q])
    flow().raise_where(truth((q < 0) | (q > 1) | (q != q)), ValueError)
    rows = _sorted_first(converted(a, FLOAT64), axis)
    last = rows.length() - 1
    flow().fault(truth(last < 0))
    place = q * last
    below = numbers.to_int(place) if not is_constant(place) else int(place)
    low, high = rows[below], rows[apply(np.minimum, below + 1, last)]
    share, gap = place - below, high - low
    found = where(share >= 0.5, high - gap * (1 - share), low + gap * share)
    return where(rows[last] != rows[last], np.nan, found)


def _sorted_first(a: Any, axis: int | None) -> Any:
    ordered = sort(a, axis)
    return ordered.T if ordered.ndim == 2 and (axis or 0) % 2 else ordered


@handles("numpy percentile")
def _percentile(a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Any:
    return quantile(a, (q if is_number(q) else as_array(q)) / 100, axis, method=method)


@handles("numpy median")
def median(a: Any, axis: int | None = None) -> Any:
    rows = _sorted_first(converted(numeric(a), FLOAT64), axis)
    size = rows.length()
    flow().fault(truth(size == 0))
    middle = (rows[(size - 1) // 2] + rows[size // 2]) / 2
    return where(rows[size - 1] != rows[size - 1], np.nan, middle)


def count_below(grid: Formula, x: Node, or_equal: bool) -> Node:
    """In a sorted vector, without branches. NaN comes last."""

    def is_below(index: Node) -> Node:
        entry = grid.gather(index)
        if x.kind is not g.FLOAT:
            return g.le(entry, x) if or_equal else g.lt(entry, x)
        return g.not_(g.lt(x, entry) if or_equal else g.le(x, entry))

    if grid.size <= _SHORT_SEARCH:
        steps = (g.to_int(is_below(g.integer(k))) for k in range(grid.size))
        return functools.reduce(g.add, steps, g.integer(0))
    start, size = g.integer(0), grid.size
    while size > 1:
        half = size // 2
        start, size = (
            g.add(start, g.select(is_below(g.add(start, half)), g.integer(half), 0)),
            size - half,
        )
    return g.add(start, g.to_int(is_below(start)))


def require_sorted(grid: Array) -> None:
    """On a vector that is not sorted, the answer would depend on the order of the search."""
    flow().fault(truth((~(grid[:-1] <= grid[1:])).any()))


@handles("numpy searchsorted")
def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    grid = as_array(a)
    if (
        found := elementwise.lifted(lambda plain: searchsorted(grid, plain, side), (numeric(v),))
    ) is not None:
        return found
    require_sorted(grid)
    dtype = np.result_type(grid.dtype, as_array(v).dtype, INT64)
    entries, values = elementwise.formula_of(grid, dtype), elementwise.formula_of(v, dtype)
    return result(
        arrays.combine(lambda x: count_below(entries, x, side == "right"), [values], INT64, 20)
    )


handles("numpy digitize")(
    lambda x, bins, right=False: searchsorted(bins, x, "left" if right else "right")
)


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


def _even_step(grid: Array) -> float | None:
    if not grid.is_constant():
        return None
    values = grid.real_value()
    step = (values[-1] - values[0]) / (len(values) - 1)
    gaps = np.abs(values - values[0] - step * np.arange(len(values)))
    return float(step) if step > 0 and gaps.max() <= 1e-12 * step * math.sqrt(len(values)) else None


@handles("numpy interp")
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x = x if is_number(x) else numeric(x)
    if type(x) is Selection:
        return x.with_rows(interp(x.rows, xp, fp, left, right))
    grid, heights = converted(as_array(xp), FLOAT64), as_array(fp)
    if grid.shape != heights.shape or grid.ndim != 1 or len(grid) < 2 or heights.dtype.kind == "c":
        raise Untraceable("it uses np.interp on fewer than two points, or on complex ones")
    require_sorted(grid)
    heights = converted(heights, FLOAT64)
    slopes = (heights[1:] - heights[:-1]) / (grid[1:] - grid[:-1])
    flow().fault(truth((~apply(np.isfinite, heights)).any()))
    tables = [each.formula() for each in (grid, heights, slopes)]
    step, last = None if is_constant(x) else _even_step(grid), len(grid) - 2
    ends = [as_array(e if e is not None else heights[k]) for e, k in ((left, 0), (right, -1))]

    def element(at: Node, below: Node, above: Node, *given: Node) -> Node:
        start, end = tables[0].cell(0), tables[0].cell(last + 1)
        if given:
            k = given[0]
        elif step:  # an x within rounding of a point may take either side: the line is continuous
            k = g.clamp(
                g.make(g.Op.TO_INT, g.INT, (g.mul(g.sub(at, start), g.number(1 / step)),), 2**30),
                0,
                last,
            )
        else:
            k = g.clamp(g.sub(count_below(tables[0], at, True), 1), 0, last)
        point, height, slope = (_looked_up(table, k) for table in tables)
        inside = g.select(
            g.eq(at, end), tables[1].cell(last + 1), g.add(g.mul(slope, g.sub(at, point)), height)
        )
        return g.select(g.lt(at, start), below, g.select(g.lt(end, at), above, inside))

    operands = [elementwise.formula_of(each, FLOAT64) for each in (x, *ends)]
    if is_constant((grid, x)):
        operands.append(as_array(interval_of(grid, x)).formula())
    return result(arrays.combine(element, operands, FLOAT64, 20))


def _looked_up(table: Formula, index: Node) -> Node:
    """A few selects are quicker than a load for each lane."""
    if table.size > _SHORT_SEARCH or not index.varies:
        return table.gather(index)  # type: ignore[no-any-return]
    found = table.cell(0)
    for k in range(1, min(table.size, index.high + 1)):
        found = g.select(g.le(k, index), table.cell(k), found)
    return found  # type: ignore[no-any-return]
