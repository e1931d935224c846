"""Whether a measured figure and a published one differ by more than chance would make them."""

import functools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

#: The significance level of each test.
LEVEL = 0.01
#: A value this near the optimum has solved the problem; the digits beyond say little.
SOLVED = 1e-8
_RESAMPLES = 2000
_EXACT_BELOW = 10_000

#: How each statistic sums up its runs. Mean iterations are those of the successful runs, and mean
#: cycles those of all.
STATISTICS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "best": np.min,
    "single_run": np.median,
    "mean_iterations": np.mean,
    "mean_cycles": np.mean,
    "median_iterations": np.median,
    "success": np.mean,
    "feasible": np.mean,
    "wins": np.mean,
}
PERCENTAGES = ("success", "feasible", "wins")


@dataclass(frozen=True)
class Figure:
    """A published number, which stands for anything from `low` to `high`."""

    value: float
    low: float
    high: float
    deviation: float | None

    @classmethod
    def parse(cls, text: str) -> "Figure":
        found = re.fullmatch(r"([<>]?)(\S+)(?: \((\S+)\))?", text)
        if not found:
            raise ValueError(f'a figure must read like "1.5", "1.5 (0.2)" or ">95", not {text!r}')
        bound, value = found[1], float(found[2])
        exact = math.isinf(value) or (found[2].lstrip("-").isdigit() and abs(value) < _EXACT_BELOW)
        rounding = 0.0 if exact else 0.5 * 10.0 ** int(Decimal(found[2]).as_tuple().exponent)
        low = -math.inf if bound == "<" else value - rounding
        high = math.inf if bound == ">" else value + rounding
        return cls(value, low, high, float(found[3]) if found[3] else None)

    def negated(self) -> "Figure":
        return Figure(-self.value, -self.high, -self.low, self.deviation)


def judge_rate(hits: int, runs: int, figure: Figure, published_runs: int) -> str:
    """Fisher's exact test, against the published percentage that is nearest to ours."""
    from scipy.stats import fisher_exact

    rate = 100 * hits / runs
    nearest = min(max(rate, figure.low), figure.high)
    theirs = round(nearest / 100 * published_runs)
    if fisher_exact([[hits, runs - hits], [theirs, published_runs - theirs]]).pvalue >= LEVEL:
        return "agrees"
    return "better" if rate > nearest else "worse"


def judge_values(
    values: np.ndarray, statistic: str, figure: Figure, published_runs: int, optimum: float | None
) -> str:
    """`values` is [pooled problem, run], and the lower the better."""
    measured = float(STATISTICS[statistic](values))
    if figure.low <= measured <= figure.high:
        return "agrees"
    if optimum is not None and max(measured, figure.value) <= optimum + SOLVED:
        return "both solve"
    if statistic == "best":
        # If k runs all beat the other side's best, the chance is about 2**-k.
        low, high = measured, np.sort(values, None)[: math.ceil(-math.log2(LEVEL))][-1]
    else:
        count = 1 if statistic == "single_run" else published_runs
        low, high = _plausible(values, STATISTICS[statistic], count, optimum or 0.0)
    if figure.deviation is not None and values.size > 1:
        variance = values.var(ddof=1) / values.size + figure.deviation**2 / published_runs
        reach = _student(min(values.size, published_runs)) * math.sqrt(variance)
        low, high = min(low, measured - reach), max(high, measured + reach)
    return "worse" if figure.high < low else "better" if figure.low > high else "agrees"


def _student(runs: float) -> float:
    from scipy.stats import t

    return float(t.ppf(1 - LEVEL / 2, runs - 1))


@functools.lru_cache(maxsize=1)
def _resamples(runs: int, count: int) -> np.ndarray:
    generator = np.random.default_rng(0)
    ours = generator.integers(runs, size=(_RESAMPLES, runs))
    return np.take_along_axis(ours, generator.integers(runs, size=(_RESAMPLES, count)), 1)


def _plausible(
    values: np.ndarray, reduce: Callable[..., Any], count: int, floor: float
) -> tuple[float, float]:
    """Where the statistic of `count` new runs would fall, if they came from the same method.

    A double bootstrap covers the sampling error of both studies, and assumes no shape: final values
    often span many powers of ten. It cannot foresee a run worse than all of ours, so a published
    mean that one bad run has raised may be called beaten.
    """
    runs = values.shape[1]
    if runs < 2:
        return -math.inf, math.inf
    samples = reduce(values[:, _resamples(runs, count)], axis=(0, 2))
    ends = np.quantile(samples, [LEVEL / 2, 1 - LEVEL / 2], method="nearest")
    centre = reduce(values)
    if not np.isfinite([*ends, centre]).all():
        return ends[0], ends[1]
    # Small samples understate the spread, by about the ratio of Student's quantile to the normal.
    stretch = _student(runs) / _student(math.inf) * math.sqrt(runs / (runs - 1))
    wide = centre + stretch * (ends - centre)
    if ends[0] > floor:
        in_powers = floor + (centre - floor) * ((ends - floor) / (centre - floor)) ** stretch
        return in_powers[0], max(wide[1], in_powers[1])
    return min(ends[0], max(wide[0], floor)), wide[1]
