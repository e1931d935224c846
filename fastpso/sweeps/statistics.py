"""The summary of every setting at once, and the order of runs from best to worst."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.summary import wilson_interval
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import RunTable

# Every run of one tier is better than every run of the next.
REACHED, VALID, INFEASIBLE, NON_FINITE, UNFINISHED = range(5)


def valid_runs(results: RunTable) -> np.ndarray:
    return np.isfinite(results["fun"]) & ~(results["violation"] > 0)


def summarise_settings(results: RunTable, outline: Outline) -> dict[str, np.ndarray]:
    """Statistics of each setting, in columns named after the fields of `Summary`."""
    valid = valid_runs(results)
    count = valid.sum(axis=1)
    values = np.where(valid, results["fun"], np.nan)
    ordered = np.sort(values, axis=1)
    successes = results["reached"].sum(axis=1) if outline.has_target else count
    distinct, places = np.unique(successes, return_inverse=True)
    interval = np.array([wilson_interval(int(k), outline.runs) for k in distinct])[places]
    with np.errstate(all="ignore"):
        lowest, q1, median, q3, highest = (_quantile(ordered, count, k / 4) for k in range(5))
        mean = np.nansum(values, axis=1) / count
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
        std = np.where(count > 1, np.sqrt(squares / (count - 1)), np.nan)
    expected = {"expected_evaluations": expected_evaluations(results)}
    return {
        "runs": np.full(len(count), outline.runs),
        "best": highest if outline.maximize else lowest,
        "q1": q1,
        "median": median,
        "q3": q3,
        "worst": lowest if outline.maximize else highest,
        "mean": mean,
        "std": std,
        "success_rate": successes / outline.runs,
        "success_low": interval[:, 0],
        "success_high": interval[:, 1],
        **(expected if outline.has_target else {}),
        **count_troubles(results),
    }


def expected_evaluations(results: RunTable) -> np.ndarray:
    successes = results["reached"].sum(axis=1)
    return np.where(successes > 0, results["nfev"].sum(axis=1) / np.maximum(successes, 1), np.inf)


def count_troubles(results: RunTable) -> dict[str, np.ndarray]:
    infeasible = results["violation"] > 0
    return {
        "infeasible": infeasible.sum(axis=1),
        "non_finite": (results.finished & ~valid_runs(results) & ~infeasible).sum(axis=1),
        "unfinished": (~results.finished).sum(axis=1),
    }


def describe_troubles(counts: Mapping[str, Any]) -> str:
    """Such as "2 infeasible, 1 non-finite"; empty if all counts are zero."""
    return ", ".join(f"{n:,} {name.replace('_', '-')}" for name, n in counts.items() if n)


def _quantile(ordered: np.ndarray, count: np.ndarray, share: float) -> np.ndarray:
    """A quantile of each row's first `count` entries. `np.nanquantile` would loop in Python."""
    place = share * np.maximum(count - 1, 0)
    rows = np.arange(len(ordered))
    below, above = (ordered[rows, end(place).astype(int)] for end in (np.floor, np.ceil))
    return np.where(below == above, below, below + (above - below) * (place % 1))


class Standing:
    """Orders runs by tier, and within a tier by a measure: evaluations, value or violation.

    `place` is [setting, run], lower for better runs and equal for ties.
    """

    def __init__(self, results: RunTable, outline: Outline) -> None:
        tiers = [results["reached"], valid_runs(results), results["violation"] > 0]
        numbers = np.array([REACHED, VALID, INFEASIBLE, NON_FINITE], np.int8)
        self.tier = np.select([*tiers, results.finished], numbers, UNFINISHED)
        measures = [results["nfev"], outline.sign * results["fun"], results["violation"]]
        self.measure = np.select(tiers, measures, 0.0)
        order = np.lexsort((self.measure.ravel(), self.tier.ravel()))
        tier, measure = self.tier.ravel()[order], self.measure.ravel()[order]
        steps = (tier[1:] != tier[:-1]) | (measure[1:] != measure[:-1])
        place = np.zeros(len(order), np.int64)
        place[order[1:]] = np.cumsum(steps)
        self.place = place.reshape(self.tier.shape)
        self._expected = expected_evaluations(results)

    def _merits(self, settings: np.ndarray) -> np.ndarray:
        """A sort key for each setting: expected evaluations to the target, then the median run."""
        order = np.argsort(self.place[settings], axis=1)
        middle = settings[:, None], order[:, [order.shape[1] // 2, (order.shape[1] - 1) // 2]]
        tiers, measures = self.tier[middle], self.measure[middle]
        one_scale = tiers[:, 0] == tiers[:, 1]
        median = np.where(one_scale, (measures / 2).sum(axis=1), measures[:, 0])
        return np.column_stack([self._expected[settings], tiers, median])

    def setting_places(self, settings: np.ndarray) -> np.ndarray:
        """Lower for the better of these settings, and equal for ties."""
        return np.unique(self._merits(settings), axis=0, return_inverse=True)[1].ravel()

    def best_first(self, settings: np.ndarray) -> np.ndarray:
        """The settings from best to worst. The mean place of their runs breaks ties."""
        keys = (self.place[settings].mean(axis=1), self.setting_places(settings))
        return settings[np.lexsort(keys)]
