"""Walks decision trees that are stored in `s.tables`.

A node is four entries: its threshold as a key of 64 bits, the row of the key that it tests, and the
place of its left child, which the right one follows. A leaf is its own left child. It tests row 0,
against a threshold that no key exceeds and whose low half is the leaf's number.
"""

from fastpso.kernels.integers import load_integer, wide_entry
from fastpso.kernels.language import SINGLE, any_lane, as_word, i64, least_lane
from fastpso.kernels.run import Run

NODE = 4
_ROW, _LEFT = 2, 3
MOST_KEYS = 2**16 - 1
#: The key of NaN, which is just above that of infinity.
NAN_KEY = (0x7FF << 52) + 1
_ROWS_PER_KEY_IN_SINGLE = 2
#: The steps between two tests of whether all particles have reached leaves.
_STRIDE = 2


def order_key(x: float) -> i64:
    """An integer that is ordered as x is: the bits of its magnitude as a float64, with its sign."""
    size = abs(x)
    if SINGLE:
        tiny = size < 2.0**-126
        bits = i64(as_word(size * 2.0**64 if tiny else size)) << 29
        bits += i64(1023 - 127 - 64 if tiny else 1023 - 127) << 52
        bits = i64(0) if size == 0 else bits if size < 2 * size else i64(NAN_KEY - 1)
    else:
        bits = i64(as_word(size))
    return i64(NAN_KEY) if x != x else -bits if x < 0 else bits


def _goes_right(s: Run, place: i64, keys: int, slot: int) -> bool:
    row = s.tables[place + _ROW] & MOST_KEYS  # so that LLVM can fold `keys` into the address
    key = load_integer(s, keys + (_ROWS_PER_KEY_IN_SINGLE * row if SINGLE else row), slot)
    return key > wide_entry(s, place)


def _child(s: Run, start: int, keys: int, node: i64, slot: int) -> i64:
    goes_right = _goes_right(s, start + node, keys, slot)
    return i64(s.tables[start + node + _LEFT]) + NODE * i64(goes_right)


def _from_slot(s: Run, leaf: int, slot: int, own: i64, following: i64, i: int) -> int:
    """`leaf`, with the numbers at these two places for this slot and the next."""
    first, second = s.tables[own], s.tables[following]
    return first if i == slot else second if i == slot + 1 else leaf


def find_leaf(s: Run, start: int, keys: int, tree: int, depth: int, i: int) -> int:
    """The number of the leaf that particle i reaches. Its keys begin at row `keys` of the scratch.

    The tree's root is node `tree`, and few of its leaves are above `depth`.
    """
    # The lanes walk as one while they agree, as those of a swarm that has gathered mostly do. On a
    # GPU there is one lane.
    node = i64(NODE * tree)
    while s.tables[start + node + _ROW] != 0:
        goes_right = _goes_right(s, start + node, keys, i)
        if not any_lane(goes_right):
            node = i64(s.tables[start + node + _LEFT])
        elif s.on_gpu or not any_lane(not goes_right):
            node = i64(s.tables[start + node + _LEFT]) + NODE
        else:
            return _walk_apart(s, start, keys, node, max(depth, _STRIDE), i)
        depth -= 1
    return s.tables[start + node]


def _walk_apart(s: Run, start: int, keys: int, root: i64, depth: int, i: int) -> int:
    """Eight particles walk side by side in scalar registers, which hides the loads' latency.

    A step is all loads from scattered places, which vector instructions do more slowly.
    """
    leaf, rows = 0, start + _ROW
    for group in range(least_lane(i) >> 3, (-least_lane(-i) >> 3) + 1):
        first, steps = group << 3, depth
        a, b, c, d, e, f, g, h = root, root, root, root, root, root, root, root
        while steps > 0:
            for _ in range(steps):
                a, b = _child(s, start, keys, a, first), _child(s, start, keys, b, first | 1)
                c, d = _child(s, start, keys, c, first | 2), _child(s, start, keys, d, first | 3)
                e, f = _child(s, start, keys, e, first | 4), _child(s, start, keys, f, first | 5)
                g, h = _child(s, start, keys, g, first | 6), _child(s, start, keys, h, first | 7)
            tested = s.tables[rows + a] | s.tables[rows + b] | s.tables[rows + c]
            tested |= s.tables[rows + d] | s.tables[rows + e] | s.tables[rows + f]
            tested |= s.tables[rows + g] | s.tables[rows + h]
            steps = _STRIDE if tested != 0 else 0
        leaf = _from_slot(s, leaf, first, start + a, start + b, i)
        leaf = _from_slot(s, leaf, first + 2, start + c, start + d, i)
        leaf = _from_slot(s, leaf, first + 4, start + e, start + f, i)
        leaf = _from_slot(s, leaf, first + 6, start + g, start + h, i)
    return leaf
