"""Sorting networks: fixed lists of pairs, of which the lesser goes to the first place."""

import functools
from typing import Any

import numpy as np

#: Says that NumPy keeps equal keys in order.
STABLE: Any = object()


@functools.lru_cache(maxsize=32)
def merge_exchange(size: int) -> np.ndarray:
    """Batcher's network, as in Knuth's algorithm 5.2.2M."""
    places, pairs = np.arange(size), [np.empty((0, 2), int)]
    top = bit = 1 << max(size - 1, 1).bit_length() - 1
    while bit and size > 1:
        half, wanted, distance = top, 0, bit
        while distance:
            lower = places[(places & bit == wanted) & (places + distance < size)]
            pairs.append(np.column_stack([lower, lower + distance]))
            half, wanted, distance = half // 2, bit, half - bit
        bit //= 2
    return np.concatenate(pairs)


def numpys_own(size: int, dtype: np.dtype) -> Any:
    return None
