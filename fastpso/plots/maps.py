"""A statistic over two keys of the grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.plots.canvas import as_text, axes_or_new, fitting_scale
from fastpso.plots.series import one_problem, split_labels
from fastpso.sweeps.study import Study

_MOST_TICKS = 10
_MARKED = "x: has failed or unfinished runs"


def heatmap(
    study: Study,
    x: str,
    y: str,
    where: Mapping[str, Any] | None = None,
    *,
    statistic: str = "median",
    ax: Any = None,
) -> Any:
    """A column of `study.summary()` as colour. A sample that fills no grid is drawn as dots.

    `where` must fix the keys other than `x` and `y`.
    """
    if not isinstance(study, Study):
        raise TypeError(f"heatmap needs a Study, not {checks.show(study)}")
    keys = study._outline.labels.values
    if checks.one_of("key for x", x, keys) == checks.one_of("key for y", y, keys):
        raise ValueError(f"x and y must be different keys, but both are {x!r}")
    settings = one_problem(study, where)
    title, varying = split_labels(study, settings)
    table = study.summary().iloc[settings]
    checks.one_of("statistic", statistic, [name for name in table.columns if name not in keys])
    if table.duplicated([x, y]).any():
        others = [key for key in varying if key not in (x, y)]
        advice = f"fix {', '.join(others)} with where=" if others else "the grid repeats a setting"
        raise ValueError(f"several settings have the same {x} and {y}: {advice}")
    values = table[statistic].to_numpy(float)
    ax = axes_or_new(ax)
    sparse = table[x].nunique() * table[y].nunique() > 4 * len(table)
    draw = _dots if sparse and all(table[k].dtype.kind in "if" for k in (x, y)) else _cells
    colours, across, up = draw(ax, table[x], table[y], values)
    if statistic.startswith("success"):
        colours.set_clim(0, 1)
    troubled = table[list(study._troubles())].any(axis=1).to_numpy()
    if troubled.any():
        ax.plot(across[troubled], up[troubled], "x", color="crimson", markersize=5)
        title += "\n" * bool(title) + _MARKED
    ax.figure.colorbar(colours, ax=ax, label=statistic.replace("_", " "))
    ax.set(xlabel=as_text(x), ylabel=as_text(y), title=title)
    return ax


def _colour_scale(values: np.ndarray) -> Any:
    colors = checks.require("matplotlib.colors", "plot")
    name, options = fitting_scale(values)
    kinds = {"linear": colors.Normalize, "log": colors.LogNorm, "symlog": colors.SymLogNorm}
    return kinds[name](**options)


def _dots(ax: Any, x: Any, y: Any, values: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    return ax.scatter(x, y, c=values, norm=_colour_scale(values)), x.to_numpy(), y.to_numpy()


def _cells(ax: Any, x: Any, y: Any, values: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    across, up = _place_levels(ax.xaxis, x), _place_levels(ax.yaxis, y)
    image = np.full((up.max() + 1, across.max() + 1), np.nan)
    image[up, across] = values
    options = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    return ax.imshow(image, norm=_colour_scale(values), **options), across, up


def _place_levels(axis: Any, column: Any) -> np.ndarray:
    numeric = column.dtype.kind in "if"
    places, levels = column.factorize(sort=numeric, use_na_sentinel=False)
    ticks = range(0, len(levels), -(-len(levels) // _MOST_TICKS) if numeric else 1)
    names = [levels[k] for k in ticks]
    if numeric:
        names = ["none" if np.isnan(level) else f"{level:.4g}" for level in names]
    axis.set_ticks(ticks, list(map(as_text, names)))
    return places
