"""The cost over time, and animations of the swarm."""

from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.compat.pyswarms._objective import Objective
from fastpso.compat.pyswarms.utils.plotters.formatters import Animator, Designer, Mesher


def plot_cost_history(
    cost_history: Any,
    ax: Any = None,
    title: str = "Cost History",
    designer: Designer | None = None,
    **kwargs: Any,
) -> Any:
    """Returns the axes. `kwargs` go to `Axes.plot`."""
    if not np.ndim(cost_history):
        raise TypeError(f"cost_history must be a list of costs, not {checks.show(cost_history)}")
    designer = designer or Designer(label=("Iterations", "Cost"))
    if ax is None:
        ax = _figure(designer).add_subplot()
    line = ax.plot(cost_history, color="black", linewidth=2, label=designer.legend)[0]
    line.set(**kwargs)
    ax.legend(fontsize=designer.text_fontsize)
    _label(ax, title, designer, "xy")
    return ax


def plot_contour(
    pos_history: Any,
    canvas: Any = None,
    title: str = "Trajectory",
    mark: Any = None,
    designer: Designer | None = None,
    mesher: Mesher | None = None,
    animator: Animator | None = None,
    n_processes: int | None = None,
    **kwargs: Any,
) -> Any:
    """Returns the animation. `canvas` is (figure, axes), and `kwargs` go to `Axes.scatter`."""
    frames, designer = _frames(pos_history, 2), designer or Designer()
    ax = _figure(designer).add_subplot() if canvas is None else canvas[1]
    if mesher is not None:
        ax.contour(*_mesh(mesher, n_processes), levels=mesher.levels, cmap=designer.colormap)
    dots = _stage(ax, frames[0], title, designer, mark, kwargs)
    return _film(ax, dots, frames, animator)


def plot_surface(
    pos_history: Any,
    canvas: Any = None,
    title: str = "Trajectory",
    designer: Designer | None = None,
    mesher: Mesher | None = None,
    animator: Animator | None = None,
    mark: Any = None,
    n_processes: int | None = None,
    **kwargs: Any,
) -> Any:
    """As `plot_contour`, for the output of `Mesher.compute_history_3d`."""
    frames, designer = _frames(pos_history, 3), designer or Designer()
    figure, ax = (_figure(designer), None) if canvas is None else canvas
    if ax is None:
        ax = figure.add_subplot(projection="3d")
    elif ax.name != "3d":
        ax.set_axis_off()
        ax = figure.add_axes(ax.get_position(), projection="3d")
    if mesher is not None:
        ax.plot_surface(*_mesh(mesher, n_processes), cmap=designer.colormap, alpha=mesher.alpha)
    dots = _stage(ax, frames[0], title, designer, mark, kwargs)
    return _film(ax, dots, frames, animator)


def _figure(designer: Designer) -> Any:
    return checks.require("matplotlib.pyplot", "plot").figure(figsize=designer.figsize)


def _frames(pos_history: Any, dimensions: int) -> np.ndarray:
    frames = np.asarray(pos_history)
    if frames.ndim != 3 or frames.shape[2] < 2:
        raise ValueError(
            f"pos_history must have shape (iterations, particles, {dimensions}), not {frames.shape}"
        )
    # Further coordinates are not shown, and points in a plane stand at height 0.
    return np.dstack([frames, np.zeros(frames.shape[:2])])[..., :dimensions]


def _mesh(mesher: Mesher, n_processes: int | None = None) -> tuple[np.ndarray, ...]:
    x, y = np.meshgrid(*(np.arange(*ends, mesher.delta) for ends in mesher.limits[:2]))
    with Objective(mesher.func, {}).spread(n_processes) as evaluate:
        return x, y, evaluate(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)


def _label(ax: Any, title: str, designer: Designer, axes: str) -> None:
    ax.set_title(title, fontsize=designer.title_fontsize)
    ax.tick_params(labelsize=designer.text_fontsize)
    for axis, text in zip(axes, designer.label, strict=False):
        getattr(ax, f"set_{axis}label")(text, fontsize=designer.text_fontsize)


def _stage(
    ax: Any, first: np.ndarray, title: str, designer: Designer, mark: Any, style: dict[str, Any]
) -> Any:
    """Labels and scales the axes, and returns the scatter plot of the first frame."""
    axes = "xyz"[: first.shape[1]]
    _label(ax, title, designer, axes)
    ax.set(**{f"{axis}lim": ends for axis, ends in zip(axes, designer.limits, strict=False)})
    if mark is not None:
        ax.scatter(*mark[: len(axes)], color="red", marker="x")
    colour = {} if style.keys() & {"c", "color"} else {"c": "black"}
    return ax.scatter(*first.T, **{"alpha": 0.6, **colour, **style})


def _animate(i: int, data: np.ndarray, plot: Any) -> tuple[Any]:
    """Move the dots to frame i."""
    if data.shape[2] == 2:
        plot.set_offsets(data[i])
    else:
        plot._offsets3d = data[i].T
    return (plot,)


def _film(ax: Any, dots: Any, frames: np.ndarray, animator: Animator | None) -> Any:
    animator = animator or Animator()
    return checks.require("matplotlib.animation", "plot").FuncAnimation(
        ax.figure,
        _animate,
        len(frames),
        fargs=(frames, dots),
        interval=animator.interval,
        repeat=animator.repeat,
        repeat_delay=animator.repeat_delay or 0,
    )
