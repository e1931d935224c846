"""What all plots share: axes, scales and text."""

from typing import Any

import numpy as np

from fastpso.common import checks

_RATIO_FOR_LOG = 100
# One run that hits 1e-300 must not squeeze all others into a corner.
_MOST_DECADES = 40


def pyplot() -> Any:
    return checks.require("matplotlib.pyplot", "plot")


def axes_or_new(ax: Any) -> Any:
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def as_text(label: Any) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return str(label).replace("$", r"\$")


def fitting_scale(values: np.ndarray) -> tuple[str, dict[str, float]]:
    """The name and options of a scale: logarithmic for values of one sign that span decades."""
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if not len(positive) or positive.max() / _RATIO_FOR_LOG < positive.min():
        return "linear", {}
    if values.min() < -positive.min():
        return "linear", {}
    if len(positive) == len(values):
        return "log", {}
    floor = max(positive.min(), positive.max() * 10.0**-_MOST_DECADES)
    decades = np.log10(positive.max() / floor)
    return "symlog", {"linthresh": 10 ** np.floor(np.log10(floor)), "linscale": 1 + decades / 10}


def scale_axis(ax: Any, axis: str, values: np.ndarray) -> None:
    name, options = fitting_scale(values)
    getattr(ax, f"set_{axis}scale")(name, **options)
    if name == "symlog":
        getattr(ax, f"set_{axis}lim")(
            -options["linthresh"] / 2, 2 * values[np.isfinite(values)].max()
        )
        getattr(ax, f"{axis}axis").get_major_locator().set_params(numticks=7)
    ax.grid(alpha=0.25)


def value_name(optimum: float | None) -> str:
    return "best value" if optimum is None else "error of the best value"


def add_legend(ax: Any, lines: list[Any], labels: list[str]) -> None:
    """Adds a legend for `lines`, and for anything already labelled on the axes."""
    earlier = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
    for line, label in zip(lines, labels, strict=True):
        line.set_label(label)
    labels = [line.get_label() for line in (*earlier, *lines)]
    # Matplotlib leaves out a label that begins with an underscore, so prefix a space.
    ax.legend(
        [*earlier, *lines], [f" {t}" if t[:1] == "_" else t for t in labels], fontsize="small"
    )
