"""Decision trees of any library, packed into one table, so that they are data and not code."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastpso.frontend.values.arrays import Array, result
from fastpso.graph import primitives as g
from fastpso.graph.arrays import LOOP_COST, Constant, Formula, buffers
from fastpso.graph.arrays.buffers import Position
from fastpso.graph.arrays.elements import FLOAT64, INT64
from fastpso.graph.core import Kind, Node, TooLargeError, graph
from fastpso.kernels.trees import MOST_KEYS, NAN_KEY, NODE

#: From this magnitude on, a float64 is rounded to an infinite float32.
SINGLE_OVERFLOW = 2.0**128 - 2.0**103
_MOST_NODES = 2**24


class Tree(NamedTuple):
    """Arrays with an entry for each node, the root first. `left` is negative at a leaf."""

    left: np.ndarray
    right: np.ndarray
    feature: np.ndarray
    #: A point goes left if its feature, as a float64, is at most this.
    threshold: np.ndarray
    nan_goes_left: np.ndarray
    #: A row for each node, of which only the leaves' are read.
    values: np.ndarray


def constant_tree(values: np.ndarray) -> Tree:
    """A lone leaf. As the first tree, it makes a sum start where the library's does."""
    none = np.array([-1])
    return Tree(none, none, none, np.zeros(1), np.ones(1, bool), np.reshape(values, (1, -1)))


def before_rounding(threshold: np.ndarray) -> np.ndarray:
    """The greatest float64 that is at most the threshold once it has been rounded to float32."""
    below = threshold.astype(np.float32)
    below = np.where(below > threshold, np.nextafter(below, np.float32(-np.inf)), below)
    ends = np.array([below, np.nextafter(below, np.float32(np.inf))], float)
    middle = ends.clip(-(2.0**128), 2.0**128).sum(axis=0) / 2
    middle = np.where(middle.astype(np.float32) == below, middle, np.nextafter(middle, -np.inf))
    return np.where(threshold == np.inf, np.inf, middle)


class Forest:
    """With `rounds`, a feature is rounded to float32 before it is compared."""

    def __init__(self, trees: Sequence[Tree], rounds: bool = False) -> None:
        sizes = [len(tree.left) for tree in trees]
        if sum(sizes) > _MOST_NODES:
            raise TooLargeError(f"its trees have over {_MOST_NODES:,} nodes")
        joined = Tree(*map(np.concatenate, zip(*trees, strict=True)))
        roots = np.cumsum([0, *sizes[:-1]])
        splits, leaves = np.flatnonzero(joined.left >= 0), np.flatnonzero(joined.left < 0)
        # The roots come first, then each split's two children. A node that pruning has cut off
        # gets the spare place at the end.
        spare = len(trees) + 2 * len(splits)
        lefts, places = np.arange(len(trees), spare, 2), np.full(sum(sizes), spare)
        own_root = np.repeat(roots, sizes)[splits]
        places[roots] = np.arange(len(trees))
        places[joined.left[splits] + own_root] = lefts
        places[joined.right[splits] + own_root] = lefts + 1

        limits = joined.threshold[splits].astype(float)
        limits = before_rounding(limits) if rounds else limits
        keys = np.abs(limits).view(np.int64) * np.where(limits < 0, -1, 1)
        rows = 2 + 2 * joined.feature[splits].astype(int) - joined.nan_goes_left[splits]
        #: How many features a table must have.
        self.features = int(rows.max(initial=0) + 1) // 2
        if 2 * self.features > MOST_KEYS:
            raise TooLargeError(f"its trees have over {MOST_KEYS // 2:,} features")
        nodes = np.zeros((spare + 1, NODE), np.int32)
        nodes[places[splits]] = np.array([keys, keys >> 32, rows, NODE * lefts]).T
        ends = np.broadcast_arrays(np.arange(len(leaves)), 2**31 - 1, 0, NODE * places[leaves])
        nodes[places[leaves]] = np.array(ends).T

        self.count, self._table = len(trees), graph().table(nodes)
        self._values = Constant(joined.values[leaves].astype(float))
        self._depth = max(math.ceil(math.log2(len(leaves) / len(trees))), 1)

    def _leaf(self, x: Formula, row: Node, tree: Node) -> Node:
        if x.shape[1] < self.features:
            raise ValueError("a tree tests a feature that the table lacks")

        def put(position: Position) -> list[Node]:
            """Each feature has two keys: NaN is the least in one, and the greatest in the other."""
            value, place = x.at(position), g.mul(position[1], 2)
            key = g.make(g.ORDER_KEY, Kind.INT, (value,))
            low = g.select(g.ne(value, value), -NAN_KEY, key)
            return [*buffers.put(g.add(place, 1), low), *buffers.put(g.add(place, 2), key)]

        keys = buffers.filled(buffers.loop_over(x.shape, put, (row,)), 2 * x.shape[1] + 1, INT64)
        leaf = g.make(g.LEAF, Kind.INT, (keys, tree, g.integer(self._depth)), self._table)
        return g.assume(leaf, 0, self._values.shape[0] - 1)

    def each(self, table: Array) -> Array:
        """For each row of the table, the first value of each tree's leaf."""
        x = table.formula()

        def element(position: Position) -> Node:
            return self._values.at((self._leaf(x, *position), g.integer(0)))

        return result(Formula((len(table), self.count), FLOAT64, element, LOOP_COST))

    def totals(self, table: Array, groups: int = 1, single: bool = False) -> Array:
        """For each row, the sums of the leaves' values, added from the first tree to the last.

        With `groups`, the trees take turns to add to that many sums. With `single`, the sums are
        kept in float32.
        """
        x, width = table.formula(), self._values.shape[1]

        def stored_leaves(row: Node) -> Node:
            def put(position: Position) -> list[Node]:
                return buffers.put(position[1], self._leaf(x, *position))

            writes = buffers.loop_over((len(table), self.count), put, (row,))
            return buffers.filled(writes, self.count, INT64)

        def element(position: Position) -> Node:
            row, column = position
            loop = buffers.inner_loop(self.count // groups, position)
            turn = g.counter(loop)
            if width > 1:  # all columns share one walk
                term = self._values.at((buffers.read(stored_leaves(row), turn, INT64), column))
            else:
                leaf = self._leaf(x, row, g.add(g.mul(turn, groups), column))
                term = self._values.at((leaf, g.integer(0)))
            fold = g.Fold(loop, g.ADD_SINGLE if single else g.ADD)
            total = g.make(g.REDUCE, Kind.FLOAT, (term,), fold)
            return g.to_single(total) if single else total

        dtype = np.dtype(np.float32) if single else FLOAT64
        return result(Formula((len(table), groups * width), dtype, element, LOOP_COST))
