"""Otsu's and Kapur's criteria. Each is a sum over classes, and prefix sums make a class O(1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


def _variance(weight: Any, moment: Any) -> Any:
    return moment**2 / weight


def _entropy(weight: Any, moment: Any) -> Any:
    return np.log(weight) - moment / weight


@dataclass(frozen=True, eq=False)
class Criterion:
    """A criterion over the non-empty grey levels. `weights` and `moments` are prefix sums."""

    formula: Callable[[Any, Any], Any]
    weights: np.ndarray
    moments: np.ndarray
    #: Whether the optimal start of a class never falls as its end rises, allowing a faster search.
    monotone: bool

    @property
    def levels(self) -> int:
        return len(self.weights) - 1

    def of_class(self, start: Any, end: Any) -> Any:
        """The score of the class of levels from `start` up to but not including `end`."""
        weight = self.weights[end] - self.weights[start]
        return self.formula(weight, self.moments[end] - self.moments[start])

    def total(self, cuts: np.ndarray) -> Any:
        first, last = self.of_class(0, cuts[0]), self.of_class(cuts[-1], self.levels)
        return first + np.sum(self.of_class(cuts[:-1], cuts[1:])) + last


def _prefix_sums(values: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(values)])


def otsu(levels: np.ndarray, counts: np.ndarray) -> Criterion:
    """The variance between the classes (Otsu 1979)."""
    moments = counts * (levels - np.average(levels, weights=counts)) / np.sqrt(counts.sum())
    return Criterion(_variance, _prefix_sums(counts), _prefix_sums(moments), monotone=True)


def kapur(levels: np.ndarray, counts: np.ndarray) -> Criterion:
    """The sum of the classes' entropies (Kapur, Sahoo and Wong 1985)."""
    moments = counts * np.log(counts)
    return Criterion(_entropy, _prefix_sums(counts), _prefix_sums(moments), monotone=False)


CRITERIA = {"otsu": otsu, "kapur": kapur}
