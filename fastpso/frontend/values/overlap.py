"""The one case in which NumPy's assignment reads cells that it has just written.

It copies an overlapping source first, except between vectors whose strides have the same sign, as
in `a[::2] = a[:4]`. Compiled code always reads first, so it leaves such points to Python.
"""

from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import scalar, truth
from fastpso.graph import primitives as g
from fastpso.graph.core import Node


def check_assignment(
    target: Array, source: Any, starts: tuple[Node, Node] | None = None, length: Node | None = None
) -> None:
    """Both are views. With `starts`, so many items are meant from those places in them."""
    if type(source) is not Array or source.memory is not target.memory or target.ndim != 1:
        return
    count = min(target.size, source.size)
    if count < 2 or source.shape[-1] != source.size:
        return
    written, read = target.positions[:count], source.positions.ravel()[:count]
    step, own_step = int(read[1] - read[0]), int(written[1] - written[0])
    if step == own_step or step * own_step <= 0:
        return
    shift = g.sub(target.offset or g.integer(0), source.offset or 0)
    if starts:
        shift = g.add(shift, g.sub(g.mul(starts[0], own_step), g.mul(starts[1], step)))
    gaps = as_array(written - read[0]) + scalar(shift, int)
    read_at, written_at = gaps // step, as_array(np.arange(count))
    end = count if length is None else scalar(length, int)
    clashes = (gaps % step == 0) & (read_at >= 0) & (read_at < end) & (written_at < end)
    clashes = clashes & (read_at != written_at)
    if target.memory.ordered:  # it goes from the highest address if the target's lowest is higher
        lead = gaps[0] + (end - 1) * (own_step - step) * (step < 0)
        clashes = clashes & ((read_at < written_at) == ((lead > 0) == (step > 0)))
    if (test := truth(clashes.any())).value:
        raise Untraceable(
            "it assigns one part of an array to another that overlaps it with a different stride",
            advice="Assign a `.copy()`: NumPy reads cells there that it has already overwritten.",
        )
    flow().fault(test)
