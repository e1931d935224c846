"""Works out in advance what depends on loop counters but not on the point, such as sin(k / 24)."""

import math

import numpy as np

from fastpso.graph.core.evaluation import Evaluation
from fastpso.graph.core.making import FLOAT, graph, integer, make, number
from fastpso.graph.core.nodes import Node
from fastpso.graph.core.primitive import Primitive
from fastpso.graph.primitives.arithmetic import add, mul
from fastpso.graph.primitives.loops import counter
from fastpso.graph.primitives.sources import DATA

_LARGEST = 2**18


def tabulated(function: Primitive, args: tuple[Node, ...]) -> Node | None:
    """The function's value as a constant, or as an entry of a table, if it can be known."""
    if function.compute is None or any(each.varies for each in args):
        return None
    loops = [loop for loop in graph().loops.values() if any(loop.bit & e.free for e in args)]
    loops.sort(key=lambda loop: (not loop.sequential, loop.depth))
    shape = tuple(loop.extent for loop in loops)
    if math.prod(shape) > _LARGEST or not (evaluation := Evaluation(args)).is_possible:
        return None
    counters = dict(zip(loops, np.indices(shape, sparse=True), strict=True))
    known = evaluation.run({node: counters[node.detail.loop] for node in evaluation.unknowns})
    values = np.broadcast_to(function.compute(*(known[each] for each in args)), shape)
    if not loops:
        return number(values)
    index = integer(0)
    for loop in loops:
        index = add(mul(index, loop.extent), counter(loop))
    return make(DATA, FLOAT, (index,), graph().table(values))
