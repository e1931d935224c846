"""Linear interpolation, as `np.interp` does it."""

import math
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library.array_functions import operand
from fastpso.frontend.library.checks import finite
from fastpso.frontend.library.ordering import SHORT_SEARCH, count_below, interval_of, require_sorted
from fastpso.frontend.library.registry import handles
from fastpso.frontend.values import elementwise
from fastpso.frontend.values.arrays import Array, as_array, result
from fastpso.frontend.values.base import is_constant
from fastpso.frontend.values.elementwise import converted
from fastpso.frontend.values.selections import Selection
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Formula
from fastpso.graph.arrays.elements import FLOAT64, Element
from fastpso.graph.core import Node


def _even_step(grid: Array) -> float | None:
    if not grid.is_constant():
        return None
    values = grid.real_value()
    step = (values[-1] - values[0]) / (len(values) - 1)
    gaps = np.abs(values - values[0] - step * np.arange(len(values)))
    return float(step) if step > 0 and gaps.max() <= 1e-12 * step * math.sqrt(len(values)) else None


def _looked_up(table: Formula, index: Node) -> Element:
    """`table[index]`. For a short table, a few selects are quicker than a gather."""
    if table.size > SHORT_SEARCH or not index.varies:
        return table.gather(index)
    found = table.cell(0)
    for k in range(1, min(table.size, index.high + 1)):
        found = g.select(g.le(k, index), table.cell(k), found)
    return found


@handles("numpy interp")
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x = operand(x)
    if type(x) is Selection:
        return x.with_rows(interp(x.rows, xp, fp, left, right))
    grid, heights = converted(as_array(xp), FLOAT64), as_array(fp)
    if grid.shape != heights.shape or grid.ndim != 1 or len(grid) < 2 or heights.dtype.kind == "c":
        raise Untraceable("it uses np.interp on fewer than two points, or on complex ones")
    require_sorted(grid)
    finite(grid[:: len(grid) - 1])
    heights = finite(converted(heights, FLOAT64))
    slopes = (heights[1:] - heights[:-1]) / (grid[1:] - grid[:-1])
    points, values, gradients = (each.formula() for each in (grid, heights, slopes))
    step, last = _even_step(grid), len(grid) - 1

    def interval(at: Node) -> Node:
        if step is None:
            return g.clamp(g.sub(count_below(points, at, True), 1), 0, last - 1)
        # Rounding may pick the next interval at a grid point, which is harmless by continuity.
        steps = g.mul(g.sub(at, points.cell(0)), g.number(1 / step))
        return g.clamp(g.to_int(steps, 2**30), 0, last - 1)

    def element(at: Node, below: Node, above: Node, known: Node | None = None) -> Node:
        k = interval(at) if known is None else known
        point, height, slope = (_looked_up(table, k) for table in (points, values, gradients))
        found = g.add(g.mul(slope, g.sub(at, point)), height)
        found = g.select(g.eq(at, points.cell(last)), values.cell(last), found)
        found = g.select(g.lt(points.cell(last), at), above, found)
        return g.select(g.lt(at, points.cell(0)), below, found)

    ends = heights[0] if left is None else left, heights[-1] if right is None else right
    operands = [elementwise.formula_of(each, FLOAT64) for each in (x, *ends)]
    if is_constant((grid, x)):
        operands.append(as_array(interval_of(grid, x)).formula())
    return result(arrays.combine(element, operands, FLOAT64, 20))
