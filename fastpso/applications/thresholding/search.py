"""`threshold`: a swarm's search, beside the exact answer."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

import fastpso
from fastpso.applications.thresholding import histograms, images
from fastpso.applications.thresholding.criteria import CRITERIA, Criterion
from fastpso.applications.thresholding.exact import best_cuts
from fastpso.common import checks

_DEFAULT_RUNS = 10


@dataclass(frozen=True, eq=False)
class Thresholding:
    """A threshold is the first grey level of the upper class.

    thresholds, value: what the method found, and the criterion there.
    exact_thresholds, exact_value: the optimum, from dynamic programming.
    labels: each pixel's class, from 0 to k, or -1 if it did not count. None for a histogram.
    image: each pixel as the mean grey of its class. None for a histogram.
    result: the swarm's `Result`. None for method="exact".
    """

    thresholds: tuple[float, ...]
    value: float
    exact_thresholds: tuple[float, ...]
    exact_value: float
    labels: np.ndarray | None = field(repr=False)
    image: np.ndarray | None = field(repr=False)
    result: fastpso.Result | None = field(repr=False)

    @property
    def gap(self) -> float:
        """How far `value` falls short of the optimum."""
        return max(self.exact_value - self.value, 0.0)


def threshold(
    image: Any = None,
    k: int = 1,
    *,
    histogram: Any = None,
    criterion: str = "otsu",
    method: Any = "cuckoo",
    bins: int | None = None,
    **options: Any,
) -> Thresholding:
    """Split the grey levels of an image into k + 1 classes, none of them empty.

    Args:
        image: a path, a Pillow image, or an array: grey, or with up to 4 channels last.
        k: the number of thresholds.
        histogram: in place of an image, the count or share of pixels at each level from 0 up.
        criterion: "otsu" for the variance between classes, "kapur" for the sum of their entropies.
        method: any of `maximize`, or "exact" for dynamic programming alone.
        bins: merge an image's levels into this many of equal width, if it has more. The default
            is 256 for floats and 65,536 for integers.
        options: go to `maximize`; `runs` is 10 by default.

    >>> threshold(histogram=[5, 9, 0, 1, 7, 8], method="exact").thresholds
    (3,)
    """
    if (image is None) == (histogram is None):
        raise TypeError("give either image or histogram, and not both")
    k = checks.integer("k", k, 1)
    checks.one_of("criterion", criterion, CRITERIA)
    if isinstance(method, str):
        checks.one_of("method", method, ["exact", *fastpso.methods.names()])
    if method == "exact" and options:
        raise TypeError(f'method="exact" runs no swarm, so it takes no {", ".join(options)}')
    if image is None:
        if bins is not None:
            raise TypeError(f"bins must be None with a histogram, not {checks.show(bins)}")
        counted = histograms.from_counts(histogram)
    else:
        bins = None if bins is None else checks.integer("bins", bins, k + 1)
        grey, visible = images.grey_levels(image)
        counted = histograms.from_pixels(grey[visible], bins)
    if len(counted.levels) <= k:
        raise ValueError(
            f"k={k} needs at least {k + 1} different grey levels, and the "
            f"{'histogram' if image is None else 'image'} has {len(counted.levels)}"
        )

    measure = CRITERIA[criterion](counted.levels, counted.counts)
    result = None
    if method != "exact":
        bounds = [fastpso.Integer(1, measure.levels - k)] * k
        options = {"runs": _DEFAULT_RUNS, **options}
        result = fastpso.maximize(_objective, bounds, args=(measure,), method=method, **options)
    exact = best_cuts(measure, k)
    cuts = exact if result is None else _cuts(result.x)
    labels, painted = (None, None) if image is None else _paint(grey, visible, counted, cuts)
    return Thresholding(
        tuple(counted.floors[cuts].tolist()),
        float(measure.total(cuts)),
        tuple(counted.floors[exact].tolist()),
        float(measure.total(exact)),
        labels,
        painted,
        result,
    )


def _cuts(x: np.ndarray) -> np.ndarray:
    """Sorts the cuts and adds each cut's rank, so that no two are equal and no class is empty."""
    return np.sort(x).astype(int) + np.arange(len(x))


def _objective(x: np.ndarray, criterion: Criterion) -> float:
    return criterion.total(_cuts(x))


def _paint(
    grey: np.ndarray, visible: np.ndarray, counted: histograms.Histogram, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    labels = np.where(visible, np.searchsorted(counted.floors[cuts], grey, side="right"), -1)
    starts = np.append(0, cuts)
    sums = np.add.reduceat(counted.levels * counted.counts, starts)
    means = images.in_type_of(grey, sums / np.add.reduceat(counted.counts, starts))
    return labels, np.where(visible, means[labels], grey)
