"""Works out in advance what depends on loop counters but not on the point, such as sin(k / 24)."""

import math
from typing import Any

import numpy as np

from fastpso.graph.ops import Kind, Loop, Node, Op, graph
from fastpso.graph.schedule import postorder

_LARGEST = 2**18
_UFUNCS: dict[Op, Any] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.NEG: np.negative,
    Op.ABS: np.absolute,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.AND: np.bitwise_and,
    Op.OR: np.bitwise_or,
    Op.NOT: np.logical_not,
    Op.LT: np.less,
    Op.LE: np.less_equal,
    Op.EQ: np.equal,
    Op.NE: np.not_equal,
    Op.SELECT: np.where,
    Op.TO_FLOAT: np.float64,
    Op.ASSUME: np.int64,
    Op.FLOORDIV: np.floor_divide,
    Op.MOD: np.remainder,
}
_FUNCTIONS = frozenset(
    """
    exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh asin acos atan atan2 asinh hypot
    power cbrt fmod remainder floor_divide
    """.split()  # noqa: SIM905
)


def tabulated(name: str, args: tuple[Node, ...]) -> tuple[np.ndarray, list[Loop]] | None:
    """The function's values, with an axis for each of the loops, if they can be known."""
    if name not in _FUNCTIONS or any(each.varies for each in args):
        return None
    loops = [loop for loop in graph().loops.values() if any(loop.bit & e.free for e in args)]
    loops.sort(key=lambda loop: (not loop.sequential, loop.depth))
    shape = tuple(loop.extent for loop in loops)
    if math.prod(shape) > _LARGEST:
        return None
    counters = dict(zip(loops, np.indices(shape, sparse=True), strict=True))
    values: dict[Node, Any] = {}
    for node in postorder(args, lambda node: node.inputs):
        given = [values[each] for each in node.inputs]
        if node.value is not None:
            values[node] = np.array(node.value, float if node.kind is Kind.FLOAT else None)
        elif node.op is Op.COUNTER and node.detail[0] in counters:
            values[node] = counters[node.detail[0]]
        elif node.op is Op.DATA:
            values[node] = node.detail.values[given[0]]
        elif node.op is Op.CLAMP:
            values[node] = np.clip(given[0], node.low, node.high)
        elif node.op in _UFUNCS:
            values[node] = _UFUNCS[node.op](*given)
        else:
            return None
    return np.broadcast_to(getattr(np, name)(*(values[each] for each in args)), shape), loops
