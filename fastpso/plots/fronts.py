"""The front of a search with several objectives."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.front import Front
from fastpso.plots.canvas import as_text, axes_or_new, pyplot

_MOST_FAINT_POINTS = 5000
_FAINT, _POOLED, _CHOSEN = "0.8", "tab:blue", "orangered"


def front(
    found: Front, labels: Sequence[str] | None = None, *, weights: Any = None, ax: Any = None
) -> Any:
    """The pooled front, with the runs' own fronts faint behind it and the compromise marked.

    Two objectives give a scatter plot, and more give parallel axes. Three give a scatter plot for
    each pair, and return the three axes, unless `ax` is a single axes.

    Args:
        labels: a name for each objective.
        weights: for the compromise, as in `Front.compromise`.
    """
    if not isinstance(found, Front):
        raise TypeError(f"front draws the result of fastpso.pareto, not {checks.show(found)}")
    count, chosen = len(found.maximize), found.compromise(weights).fun
    labels = [f"f{k}" for k in range(count)] if labels is None else labels
    if isinstance(labels, str) or len(labels) != count:
        raise ValueError(f"labels must name each of {count} objectives, not {checks.show(labels)}")
    names = [
        as_text(name) + " (maximised)" * up for name, up in zip(labels, found.maximize, strict=True)
    ]
    others = [run.fun for run in found.runs if run.success and len(found.runs) > 1]
    faint = np.vstack([np.empty((0, count)), *others])
    layers = faint[:: 1 + len(faint) // _MOST_FAINT_POINTS], found.fun, chosen
    if count == 2:
        panels = [ax := axes_or_new(ax)]
    elif count == 3 and ax is None:
        panels = ax = pyplot().subplots(1, 3, figsize=(11, 3.6), layout="constrained")[1]
    elif count == 3 and np.size(ax) == 3:
        panels = list(np.ravel(ax))
    else:
        return _parallel_axes(axes_or_new(ax), names, found.fun, chosen)
    for panel, (across, up) in zip(panels, itertools.combinations(range(count), 2), strict=True):
        _scatter(panel, *(layer[..., [across, up]] for layer in layers))
        panel.set(xlabel=names[across], ylabel=names[up])
    panels[0].legend(fontsize="small")
    return ax


def _scatter(ax: Any, faint: np.ndarray, pooled: np.ndarray, chosen: np.ndarray) -> None:
    if len(faint):
        ax.scatter(*faint.T, s=22, c=_FAINT, lw=0, label="each run")
    ax.scatter(*pooled.T, s=10, c=_POOLED, lw=0, label="front")
    ax.scatter(*chosen, s=150, c=_CHOSEN, marker="*", edgecolors="white", label="compromise")
    ax.grid(alpha=0.25)


def _parallel_axes(ax: Any, names: list[str], pooled: np.ndarray, chosen: np.ndarray) -> Any:
    low, high = pooled.min(axis=0), pooled.max(axis=0)
    ranges = np.where(high > low, high - low, 1)
    shown = pooled[:: 1 + len(pooled) // (_MOST_FAINT_POINTS // 10)]
    ax.plot(((shown - low) / ranges).T, color=_POOLED, lw=0.6, alpha=0.3)[0].set_label("front")
    ax.plot((chosen - low) / ranges, color=_CHOSEN, lw=2.5, label="compromise")
    for k in range(len(names)):
        ax.vlines(k, 0, 1, color="0.3", lw=1)
        ax.text(k, -0.02, f"{low[k]:.3g}", ha="center", va="top")
        ax.text(k, 1.02, f"{high[k]:.3g}", ha="center", va="bottom")
    ax.set(xticks=range(len(names)), xticklabels=names, yticks=[], ylim=(-0.1, 1.22))
    ax.legend(fontsize="small", loc="upper center", ncols=2, frameon=False)
    return ax
