"""Sorting networks: fixed lists of index pairs (i, j), each ordered so that a[i] <= a[j]."""

import functools
from enum import Enum, auto

import numpy as np

_SAMPLES = 400
# NumPy's sorts for x86 split a longer vector at a pivot, which no network can follow.
_LONGEST_CHECKED = 256


class Ties(Enum):
    """How a sort orders equal keys."""

    STABLE = auto()
    BITONIC = auto()
    UNKNOWN = auto()


def _pairs(stages: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty((0, 2), int), *stages])


@functools.lru_cache(maxsize=32)
def merge_exchange(size: int) -> np.ndarray:
    """Batcher's network, as in Knuth's algorithm 5.2.2M."""
    places, stages = np.arange(size), []
    top = bit = 1 << max(size - 1, 1).bit_length() - 1
    while bit and size > 1:
        half, wanted, distance = top, 0, bit
        while distance:
            lower = places[(places & bit == wanted) & (places + distance < size)]
            stages.append(np.column_stack([lower, lower + distance]))
            half, wanted, distance = half // 2, bit, half - bit
        bit //= 2
    return _pairs(stages)


def _bitonic_stages(size: int) -> list[np.ndarray]:
    """Each merge pairs a block's places from the ends inwards, then at halving distances.

    Pairs that reach past `size` are left out: padding with the greatest key would never move.
    """
    places, stages = np.arange(size), []
    for level in range((size - 1).bit_length()):
        for flipped in ((2 << level) - 1, *(1 << k for k in reversed(range(level)))):
            partners = places ^ flipped
            used = (places < partners) & (partners < size)
            stages.append(np.column_stack([places[used], partners[used]]))
    return stages


def bitonic(size: int) -> np.ndarray:
    """Batcher's bitonic network, in the form that Intel's x86-simd-sort gives NumPy."""
    return _pairs(_bitonic_stages(size))


def _bitonic_order(samples: np.ndarray) -> np.ndarray:
    keys = samples.T.copy()
    order = np.indices(keys.shape)[0]
    for stage in _bitonic_stages(len(keys)):
        i, j = stage.T
        swap = keys[j] < keys[i]
        for rows in (keys, order):
            rows[i], rows[j] = np.where(swap, rows[j], rows[i]), np.where(swap, rows[i], rows[j])
    return order.T


@functools.cache
def default_ties(size: int, dtype: np.dtype) -> Ties:
    """Probe how `np.argsort` orders ties, which depends on NumPy's version and the processor."""
    if size > _LONGEST_CHECKED:
        return Ties.UNKNOWN
    generator = np.random.default_rng(0)
    levels = generator.integers(1, size + 2, (_SAMPLES, 1))
    samples = generator.integers(0, levels, (_SAMPLES, size)).astype(dtype)
    # A sort may have a short cut for keys that are already in order, or in reverse.
    samples = np.concatenate([samples, np.sort(samples[:20]), np.sort(samples[:20])[:, ::-1]])
    found = np.argsort(samples)
    if np.array_equal(found, _bitonic_order(samples)):
        return Ties.BITONIC
    is_stable = np.array_equal(found, np.argsort(samples, kind="stable"))
    return Ties.STABLE if is_stable else Ties.UNKNOWN
