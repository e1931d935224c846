"""Box plots of the runs' final values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.plots.canvas import axes_or_new, scale_axis, value_name
from fastpso.plots.series import select
from fastpso.sweeps.study import Study


def box(
    data: Any,
    where: Mapping[str, Any] | None = None,
    *,
    optimum: float | None = None,
    top: int = 12,
    ax: Any = None,
) -> Any:
    """A box for each setting, with whiskers to its best and worst run.

    Runs without a finite, feasible value are counted in the labels. The arguments are those of
    `convergence`, but no history is needed.
    """
    selection = select(data, where, top)
    values = [selection.shown(series.fun[series.valid], optimum) for series in selection.series]
    ax = axes_or_new(ax)
    version = checks.require("matplotlib", "plot").__version_info__
    ax.boxplot(
        values,
        tick_labels=[series.label for series in selection.series],
        whis=(0, 100),
        patch_artist=True,
        boxprops={"facecolor": "#c6dbef"},
        medianprops={"color": "#08306b", "linewidth": 2},
        **({"orientation": "horizontal"} if version >= (3, 10) else {"vert": False}),
    )
    ax.invert_yaxis()
    scale_axis(ax, "x", np.concatenate(values))
    is_volume = isinstance(data, Study) and data._outline.value_name == "hypervolume"
    ax.set(xlabel="hypervolume" if is_volume else value_name(optimum), title=selection.title)
    return ax
