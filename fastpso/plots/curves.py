"""Plots against the number of evaluations, which is fair between methods and swarm sizes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.plots.canvas import add_legend, axes_or_new, scale_axis, value_name
from fastpso.plots.series import Series, select

_POINTS = 300


def convergence(
    data: Any,
    where: Mapping[str, Any] | None = None,
    *,
    optimum: float | None = None,
    top: int = 8,
    ax: Any = None,
) -> Any:
    """The median of the best value so far, in a band from the first to the third quartile.

    A run without a finite, feasible point counts as the worst, so a line starts once half of the
    runs have one.

    Args:
        data: a `Study` or a `Result`, made with `history=True`.
        where: picks settings, as in `{"problem": "sphere", "w": [0.5, 0.7]}`.
        optimum: show the distance from this value.
        top: of more settings than this, only the best are shown.
        ax: the axes to draw on; a new figure by default.
    """
    selection = select(data, where, top)
    curves = [_quartiles(series, selection.sign) for series in selection.series]
    ax = axes_or_new(ax)
    lines, shown = [], []
    for evaluations, quartiles in curves:
        low, median, high = selection.shown(quartiles, optimum)
        lines += ax.plot(evaluations, median)
        ax.fill_between(evaluations, low, high, color=lines[-1].get_color(), alpha=0.18, lw=0)
        shown += [low, median, high]
    scale_axis(ax, "y", np.concatenate(shown))
    ax.set(xlabel="evaluations", ylabel=f"{value_name(optimum)}: median and quartiles")
    return _finish(ax, lines, selection.series, selection.title)


def _quartiles(series: Series, sign: float) -> tuple[np.ndarray, np.ndarray]:
    values, counts = (table[series.nfev > 0] for table in series.history("convergence"))
    if not len(values):
        return np.empty(0), np.empty((3, 0))
    # Sample at the longest run's recorded evaluations; a finer grid would draw stair steps.
    evaluations = np.unique(counts[np.argmax(counts[:, -1])])
    if len(evaluations) > _POINTS:
        evaluations = evaluations[np.linspace(0, len(evaluations) - 1, _POINTS).astype(int)]
    known = np.column_stack([np.full(len(values), np.nan), sign * values])
    so_far = [
        row[np.searchsorted(n, evaluations, "right")] for row, n in zip(known, counts, strict=True)
    ]
    ordered = np.sort(so_far, axis=0)  # NaN goes last, as the worst
    place = np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1)
    below, above = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore"):
        return evaluations, sign * (below + (above - below) * (place % 1)[:, None])


def success(
    data: Any,
    where: Mapping[str, Any] | None = None,
    *,
    target: float | None = None,
    top: int = 8,
    ax: Any = None,
) -> Any:
    """The share of all runs that have reached a target, against evaluations.

    `target` is by default the one that the runs were given; another needs `history=True`. The
    other arguments are those of `convergence`.
    """
    selection = select(data, where, top)
    goal = selection.target if target is None else checks.real("target", target)
    if goal is None:
        raise ValueError("the runs had no target, so the plot needs one: pass target=")
    own = goal == selection.target
    arrivals = [
        series.nfev[series.reached] if own else _arrivals(series, goal, selection.sign)
        for series in selection.series
    ]
    end = max(series.nfev.max() for series in selection.series)
    ax = axes_or_new(ax)
    lines = []
    for series, times in zip(selection.series, arrivals, strict=True):
        shares = np.arange(len(times) + 1) / len(series.fun)
        lines += ax.step([0, *np.sort(times), end], [*shares, shares[-1]], where="post")
    ax.set(xlabel="evaluations", ylabel=f"share of runs that reach {goal:g}", ylim=(-0.02, 1.02))
    ax.grid(alpha=0.25)
    return _finish(ax, lines, selection.series, selection.title)


def _arrivals(series: Series, target: float, sign: float) -> np.ndarray:
    values, counts = series.history("a target other than the runs' own")
    there = sign * values <= sign * target
    return counts[np.arange(len(counts)), there.argmax(axis=1)][there.any(axis=1)]


def _finish(ax: Any, lines: list[Any], shown: list[Series], title: str) -> Any:
    add_legend(ax, lines, [series.label for series in shown])
    ax.set_title(title)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.locator_params(axis="x", nbins=6)
    return ax
