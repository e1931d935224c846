"""Rank tests between settings.

Run k of every setting draws from the same random stream, so runs are compared in pairs.
"""

import numpy as np
from scipy import stats

from fastpso.sweeps.grid import members
from fastpso.sweeps.statistics import UNFINISHED, Standing

_PAIRS_AT_ONCE = 2**20
_MOST_FOR_EXACT_TEST = 50


def holm(p: np.ndarray, family: int) -> np.ndarray:
    """Holm's correction, in a family of tests of which those not in `p` count as p = 1."""
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * (family - np.arange(len(p))))
    return np.minimum(adjusted, 1.0)


def judge_pairs(
    standing: Standing, ones: np.ndarray, others: np.ndarray, family: int, alpha: float
) -> dict[str, np.ndarray]:
    """The columns of `Study.compare`, corrected for a family of this many tests."""
    tests = _compare_pairs(standing, ones, others)
    adjusted = holm(tests["p"], family)
    direction = np.where(tests.pop("ahead"), "better", "worse")
    verdict = np.where(adjusted < alpha, direction, "undecided")
    return {**tests, "p_adjusted": adjusted, "verdict": verdict}


def _compare_pairs(
    standing: Standing, ones: np.ndarray, others: np.ndarray
) -> dict[str, np.ndarray]:
    """Each setting of `ones` against the setting in the same place of `others`."""
    step = max(1, _PAIRS_AT_ONCE // len(standing.place[0]))
    blocks = [
        _compare_block(standing, ones[k : k + step], others[k : k + step])
        for k in range(0, len(ones), step)
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _compare_block(
    standing: Standing, ones: np.ndarray, others: np.ndarray
) -> dict[str, np.ndarray]:
    def both(table: np.ndarray) -> np.ndarray:
        return np.hstack([table[ones], table[others]])

    tiers = both(standing.tier)
    paired = np.maximum(*np.hsplit(tiers, 2)) < UNFINISHED
    counted, pairs = np.tile(paired, 2), paired.sum(axis=1)
    ranks = stats.rankdata(np.where(counted, both(standing.place), np.inf), axis=1)
    # Values, violations and evaluation counts are not comparable, so mixed tiers use ranks.
    one_scale = tiers.max(1, where=counted, initial=0) == tiers.min(
        1, where=counted, initial=UNFINISHED
    )
    measures = np.where(one_scale[:, None], both(standing.measure), ranks)
    with np.errstate(all="ignore"):
        gaps = np.where(paired, np.nan_to_num(np.subtract(*np.hsplit(measures, 2))), 0.0)
        beaten = (np.hsplit(ranks, 2)[1] * paired).sum(axis=1) - pairs * (pairs + 1) / 2
        effect = beaten / pairs**2
    return {
        "wins": (gaps < 0).sum(axis=1),
        "ties": (paired & (gaps == 0)).sum(axis=1),
        "losses": (gaps > 0).sum(axis=1),
        "unfinished": (~paired).sum(axis=1),
        "effect": effect,
        "ahead": (np.sign(gaps) * _ranks_without_zeros(gaps)).sum(axis=1) < 0,
        "p": _signed_rank_test(gaps),
    }


def _ranks_without_zeros(gaps: np.ndarray) -> np.ndarray:
    return stats.rankdata(np.abs(gaps), axis=1) - (gaps == 0).sum(axis=1, keepdims=True)


def _signed_rank_test(gaps: np.ndarray) -> np.ndarray:
    """The p-value of Wilcoxon's signed-rank test for each row, with zero differences dropped."""
    by_size = np.take_along_axis(gaps, np.argsort(-np.abs(gaps), axis=1), axis=1)
    counts = (gaps != 0).sum(axis=1)
    p = np.ones(len(gaps))
    for count in np.unique(counts[counts > 0]):
        unequal = by_size[counts == count, :count]
        if count <= _MOST_FOR_EXACT_TEST:
            p[counts == count] = _exact_test(unequal)
        else:
            test = stats.wilcoxon(unequal, correction=True, method="approx", axis=1)
            p[counts == count] = test.pvalue
    return p


def _exact_test(gaps: np.ndarray) -> np.ndarray:
    """The permutation test over all 2**n signs, ties included. Each row is in order of size.

    Counting the ways to reach each sum of ranks gives the p of `scipy.stats.permutation_test` in
    n**3 steps instead of 2**n.
    """
    # Ranks are doubled to be integers, since ties give half ranks.
    ranks = (2 * stats.rankdata(np.abs(gaps), axis=1)).astype(int)
    lesser = np.minimum((ranks * (gaps > 0)).sum(axis=1), (ranks * (gaps < 0)).sum(axis=1))
    patterns, numbers = np.unique(ranks, axis=0, return_inverse=True)
    p = np.empty(len(gaps))
    for pattern, rows in zip(patterns, members(numbers.ravel()), strict=True):
        ways = np.zeros(pattern.sum() + 1, np.int64)
        ways[0] = 1
        for rank in pattern:
            ways[rank:] = ways[rank:] + ways[:-rank]
        p[rows] = 2 * np.cumsum(ways)[lesser[rows]] / 2 ** len(pattern)
    return np.minimum(p, 1.0)


def critical_difference(problems: int, contenders: int, alpha: float) -> float:
    """The least gap between two mean ranks that Nemenyi's test finds (Demšar, 2006)."""
    q = stats.studentized_range.ppf(1 - alpha, contenders, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(contenders * (contenders + 1) / (6 * problems)))


def friedman(standing: Standing, settings: np.ndarray) -> dict[str, np.ndarray]:
    """Friedman's test and mean ranks. `settings` is [problem, contender]."""
    problems, contenders = settings.shape
    ranks = np.array([stats.rankdata(standing.setting_places(row)) for row in settings])
    mean = ranks.mean(axis=0)
    if (ranks == ranks[:, :1]).all():
        overall = 1.0
    elif contenders == 2:  # Friedman's test is then the sign test
        wins, losses = (int((ranks[:, 0] == rank).sum()) for rank in (1, 2))
        overall = stats.binomtest(wins, wins + losses).pvalue
    else:
        overall = stats.friedmanchisquare(*ranks.T).pvalue
    rest = np.arange(contenders) != mean.argmin()
    z = (mean[rest] - mean.min()) / np.sqrt(contenders * (contenders + 1) / (6 * problems))
    adjusted = np.full(contenders, np.nan)
    family = contenders * (contenders - 1) // 2
    adjusted[rest] = overall if contenders == 2 else holm(2 * stats.norm.sf(z), family)
    return {
        "mean_rank": mean,
        "firsts": (ranks == ranks.min(axis=1, keepdims=True)).sum(axis=0),
        "p_adjusted": adjusted,
        "friedman_p": np.full(contenders, overall),
    }
