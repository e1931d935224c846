"""The best thresholds, by dynamic programming.

`best[c, end]` is the highest score of the levels before `end` with c cuts, and
`starts[c, end]` is where the last class then starts.
"""

import numpy as np

from fastpso.applications.thresholding.criteria import Criterion
from fastpso.common import checks


def best_cuts(criterion: Criterion, k: int) -> np.ndarray:
    """The first level of each class but the lowest. No class is empty."""
    levels = criterion.levels
    checks.fits_in_memory(f"{k:,} thresholds", 16 * k * levels, "use a smaller k, or bins")
    best = np.full((k, levels), -np.inf)
    starts = np.zeros((k, levels), int)
    best[0, 1:] = criterion.of_class(0, slice(1, levels))
    if k > 1:
        (_fill_by_halving if criterion.monotone else _fill_by_scanning)(criterion, best, starts)
    cuts = [np.argmax(best[-1] + criterion.of_class(slice(levels), levels))]
    for row in starts[:0:-1]:
        cuts.append(row[cuts[-1]])
    return np.array(cuts[::-1])


def _fill_by_scanning(criterion: Criterion, best: np.ndarray, starts: np.ndarray) -> None:
    rows = np.arange(len(best) - 1)
    for end in range(2, criterion.levels):
        totals = best[:-1, :end] + criterion.of_class(slice(end), end)
        starts[1:, end] = totals.argmax(axis=1)
        best[1:, end] = totals[rows, starts[1:, end]]


def _fill_by_halving(criterion: Criterion, best: np.ndarray, starts: np.ndarray) -> None:
    """Divide and conquer, O(k·L·log L): the starts of two solved ends bound those between."""
    levels = criterion.levels
    for row in range(1, len(best)):
        for power in reversed(range(levels.bit_length())):
            stride = 2**power
            ends = np.arange(row + stride, levels, 2 * stride)
            if not len(ends):
                continue
            low = np.maximum(starts[row, ends - stride], row)
            above = np.append(starts[row], levels)[np.minimum(ends + stride, levels)]
            sizes = np.minimum(above, ends - 1) - low + 1
            firsts = np.cumsum(sizes) - sizes
            tried = np.arange(sizes.sum()) + np.repeat(low - firsts, sizes)
            totals = best[row - 1, tried] + criterion.of_class(tried, np.repeat(ends, sizes))
            best[row, ends] = np.maximum.reduceat(totals, firsts)
            winners = np.flatnonzero(totals == np.repeat(best[row, ends], sizes))
            starts[row, ends] = tried[winners[np.searchsorted(winners, firsts)]]
