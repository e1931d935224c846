"""Demšar's (2006) diagram of mean ranks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.plots.canvas import pyplot
from fastpso.plots.series import contender_labels, picked
from fastpso.sweeps.opponents import crossed
from fastpso.sweeps.study import Study

# Heights are in lines of text.
_BAR_SPACING = 0.45
_INCHES_A_LINE = 0.26


def critical_difference(
    study: Study,
    where: Mapping[str, Any] | None = None,
    *,
    alpha: float = 0.05,
    top: int = 20,
    ax: Any = None,
) -> Any:
    """The settings' mean ranks across the problems. A bar joins those that cannot be told apart.

    That is by Nemenyi's test: their ranks lie closer than the critical difference, CD.

    Args:
        where: picks problems and settings, as in `{"dims": 10}`.
        alpha: the accepted chance of any false difference.
        top: of more settings than this, all are ranked and only the best are shown.
        ax: the axes to draw on; a new figure by default.
    """
    from fastpso.sweeps import comparison  # SciPy is slow to import

    settings = picked(study, where, "critical_difference")
    layout = crossed(study._outline, settings, "critical_difference")
    alpha = checks.real("alpha", alpha, 0, 1, above=True)
    problems, contenders = layout.shape
    test = comparison.friedman(study._standing, layout)
    shown = np.argsort(test["mean_rank"], kind="stable")[: checks.integer("top", top, 1)]
    ranks, p = test["mean_rank"][shown], test["friedman_p"][0]
    gap = comparison.critical_difference(problems, contenders, alpha)
    bars = _groups(ranks, gap)
    first_name = 1 + _BAR_SPACING * len(bars)
    left = (len(shown) + 1) // 2
    depth = first_name + left
    if ax is None:
        size = (8, 1.3 + _INCHES_A_LINE * depth)
        ax = pyplot().subplots(figsize=size, layout="constrained")[1]

    last = contenders if len(shown) == contenders else max(2, np.ceil(ranks[-1]))
    labels = contender_labels(study, layout, shown)
    for k, (rank, label) in enumerate(zip(ranks, labels, strict=True)):
        edge, side, line = (1, "right", k) if k < left else (last, "left", len(shown) - 1 - k)
        y = first_name + line
        ax.plot([rank, rank, edge], [0, y, y], color="0.35", lw=0.9, clip_on=False)
        place = {"xytext": (-5 if k < left else 5, 0), "textcoords": "offset points"}
        ax.annotate(f"{label} ({rank:.2f})", (edge, y), ha=side, va="center", **place)
    for k, (low, high) in enumerate(bars):
        y = 0.55 + _BAR_SPACING * k
        ax.plot([low, high], [y, y], "s-", color="crimson", lw=3.5, ms=2.5, clip_on=False)
    ax.plot([1, min(1 + gap, last)], [depth, depth], "|-", color="black", clip_on=False)
    place = {"xytext": (0, -5), "textcoords": "offset points"}
    text = f"CD = {gap:.2f} at the {100 * alpha:g}% level"
    ax.annotate(
        text + ", longer than this axis" * bool(1 + gap > last), (1, depth), va="top", **place
    )

    title = f"mean rank on {problems:,} problems; Friedman's p = {p:.2g}"
    title += " (not significant)" * bool(p >= alpha)
    if len(shown) < contenders:
        title += f"\nthe best {len(shown)} of {contenders:,} settings"
    ax.set(xlim=(1, last), ylim=(depth + 0.5, 0), yticks=[])
    ax.set_title(title, fontsize="medium")
    ax.xaxis.tick_top()
    ax.locator_params(axis="x", integer=True)
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    return ax


def _groups(ranks: np.ndarray, gap: float) -> list[tuple[float, float]]:
    """The ends of each maximal group of sorted ranks that spans less than `gap`."""
    lasts = np.searchsorted(ranks, ranks + gap) - 1
    return [
        (ranks[first], ranks[last])
        for first, last in enumerate(lasts)
        if last > first and (first == 0 or last > lasts[first - 1])
    ]
