"""The grey levels that have pixels, and how many each has."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks

_FLOAT_BINS = 256
_MOST_LEVELS = 2**16
# A level with a smaller share of the pixels would be lost in the rounding of prefix sums.
_LEAST_SHARE = 1e-12


@dataclass(frozen=True, eq=False)
class Histogram:
    #: The lowest pixel value in each level, which is reported as the threshold at that level.
    floors: np.ndarray
    levels: np.ndarray
    counts: np.ndarray


def from_counts(histogram: Any) -> Histogram:
    try:
        counts: np.ndarray = np.ma.array(histogram, dtype=float).filled(0)
    except (TypeError, ValueError):
        raise TypeError(
            f"histogram must list a count for each grey level, not {checks.show(histogram)}"
        ) from None
    if counts.ndim != 1:
        raise ValueError(f"histogram must have one dimension, not the shape {counts.shape}")
    for level in np.flatnonzero(~(np.isfinite(counts) & (counts >= 0)))[:1]:
        checks.real(f"histogram[{level}]", counts[level], 0)
    levels = np.flatnonzero(counts > _LEAST_SHARE * counts.sum())
    return Histogram(levels, levels.astype(float), counts[levels])


def from_pixels(pixels: np.ndarray, bins: int | None) -> Histogram:
    if pixels.dtype.kind == "u" and pixels.itemsize <= 2:
        counts = np.bincount(pixels)
        values, counts = np.flatnonzero(counts), counts[counts > 0]
    else:
        values, counts = np.unique(pixels, return_counts=True)
    levels, counts = values.astype(float), counts.astype(float)
    if bins is None:
        bins = _FLOAT_BINS if pixels.dtype.kind == "f" else _MOST_LEVELS
    if len(values) <= bins:
        return Histogram(values, levels, counts)
    edges = np.linspace(levels[0], levels[-1], bins, endpoint=False)
    firsts = np.unique(np.searchsorted(levels, edges))
    merged = np.add.reduceat(counts, firsts)
    return Histogram(values[firsts], np.add.reduceat(counts * levels, firsts) / merged, merged)
