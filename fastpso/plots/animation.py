"""A swarm in two dimensions, moving over its landscape."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import checks, files
from fastpso.kernels.problem import CATEGORY, LOG, PERMUTATION
from fastpso.objectives.functions import Functions
from fastpso.objectives.python import equality_tolerances, score_point, violation_of
from fastpso.plots.canvas import as_text, pyplot, scale_axis, value_name
from fastpso.problems import Problem
from fastpso.result import Result
from fastpso.solving.options import ProblemOptions
from fastpso.solving.request import parse_problem
from fastpso.space.box import Space

_MOST_FRAMES = 120
_FRAMES_A_SECOND = 10
_SHADES = 14


def swarm(
    result: Result,
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    args: Any = (),
    constraints: Any = (),
    vectorized: bool = False,
    run: int = 0,
    optimum: float | None = None,
    resolution: int = 100,
    path: str | os.PathLike[str] | None = None,
) -> tuple[Any, Any]:
    """Animate one run of a result that was made with `history="swarm"`.

    Returns the axes of the landscape and of the error curve. Their figure's `animation` is
    Matplotlib's, with `save` and `to_jshtml`.

    Args:
        fun, bounds, args, constraints, vectorized: as given to `minimize`.
        optimum: what the error is measured from; a `Problem` knows its own.
        resolution: the landscape takes the square of this many calls of `fun`.
        path: a file to write, such as "swarm.gif".
    """
    history = result.history if isinstance(result, Result) else None
    if history is None or history.positions is None:
        raise ValueError('swarm needs the result of minimize(..., history="swarm")')
    space, functions = parse_problem(
        fun, bounds, ProblemOptions(args, constraints, vectorized=vectorized)
    )
    if (dims := {space.x_size, history.positions.shape[-1]}) != {2}:
        raise ValueError(f"swarm draws problems of 2 variables, not of {max(dims - {2})}")
    if PERMUTATION in space.kinds:
        raise ValueError("swarm cannot draw a Permutation, which has no landscape")
    run = checks.integer("run", run, 0, len(history) - 1)
    resolution = checks.integer("resolution", resolution, 2, 4096)
    if path is not None:
        files.check_name("path", path)
        if not Path(path).parent.is_dir():
            raise FileNotFoundError(f"path must be in a folder that exists, not {str(path)!r}")
    if optimum is None and isinstance(fun, Problem) and not result.maximize:
        optimum = fun.optimum
    length = int(result.runs.nit[run]) + 1
    positions = history.positions[run]
    curve = np.where(history.violation[run] > 0, np.nan, history[run])[:length]
    curve = curve if optimum is None else np.abs(curve - checks.real("optimum", optimum))

    figure, (land, errors) = pyplot().subplots(1, 2, figsize=(9, 4), layout="constrained")
    shading = _draw_landscape(land, space, functions, resolution, 0)
    dots = land.scatter(*positions[0].T, s=22, c="orangered", edgecolors="white", lw=0.6, zorder=3)
    errors.plot(curve, color="0.85")
    (so_far,) = errors.plot([], color="orangered", marker="o", markevery=[-1])
    scale_axis(errors, "y", curve)
    errors.set(xlabel="iteration", ylabel=value_name(optimum))

    def show(iteration: int) -> None:
        nonlocal shading
        if functions.moving:
            shading.remove()
            shading = _draw_landscape(land, space, functions, resolution, iteration)
        dots.set_offsets(positions[iteration])
        so_far.set_data(np.arange(iteration + 1), curve[: iteration + 1])
        land.set_title(f"iteration {iteration}")

    show(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the axes would shift from frame to frame
    frames = np.unique(np.linspace(0, length - 1, _MOST_FRAMES).round().astype(int))
    animation = checks.require("matplotlib.animation", "plot")
    figure.animation = animation.FuncAnimation(
        figure, show, frames, interval=1000 / _FRAMES_A_SECOND
    )
    if path is not None:
        _save(figure.animation, Path(path))
    return land, errors


def _save(animation: Any, path: Path) -> None:
    """Matplotlib's writers want a file's name, and would leave half a file if they failed."""
    with tempfile.TemporaryDirectory(prefix="fastpso-") as folder:
        draft = Path(folder, path.name)
        animation.save(draft, writer="pillow" if path.suffix.lower() == ".gif" else None)
        files.write_output(path, draft.read_bytes())


def _draw_landscape(ax: Any, space: Space, functions: Functions, resolution: int, time: int) -> Any:
    """Shades are by rank, which shows the shape at any scale; infeasible ground stays white."""
    places = space.x_of(np.arange(space.dims))
    across, up = (_axis_points(space, d, resolution) for d in places)
    points = np.zeros((len(up) * len(across), space.dims))
    points[:, places] = [(x, y) for y in up for x in across]
    # An equality holds only on a line, so it would blank everything.
    tolerances = np.full_like(equality_tolerances(functions, points[0]), np.inf)
    with np.errstate(all="ignore"):
        scores = [score_point(functions, x, (time, 0)) for x in points]
        values = np.array([s[0] if violation_of(s, tolerances) == 0 else np.nan for s in scores])
    known = np.isfinite(values)
    ranks = np.searchsorted(np.sort(values[known]), values) / max(1, known.sum())
    heights = np.where(known, ranks, np.nan).reshape(len(up), len(across))
    for k, (axis, d) in enumerate(zip("xy", places, strict=True)):
        part = space.form and space.form.parts[k]
        name = part.name if part and space.form and space.form.names else f"x[{k}]"
        ax.set(
            **{
                f"{axis}label": as_text(name),
                f"{axis}scale": "log" if space.kinds[d] == LOG else "linear",
            }
        )
        if part and part.kind == "option":
            getattr(ax, f"set_{axis}ticks")(
                range(len(part.options)), list(map(as_text, part.options))
            )
    return ax.contourf(across, up, heights, np.linspace(0, 1, _SHADES + 1), cmap="viridis")


def _axis_points(space: Space, d: int, resolution: int) -> np.ndarray:
    if space.kinds[d] == LOG:
        points = np.geomspace(space.choices[d][0], space.choices[d][1], resolution)
    elif space.kinds[d] == CATEGORY:
        points = np.arange(np.count_nonzero(space.block_starts() == d))
    elif d in space.choices:
        points = space.choices[d]
    elif space.kinds[d]:
        points = np.unique(np.linspace(space.low[d] + 0.5, space.high[d] - 0.5, resolution).round())
    else:
        points = np.linspace(space.low[d], space.high[d], resolution)
    return np.resize(points, max(2, len(points)))
