"""The distribution of run lengths over many problems and targets (Hansen and others' COCO)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.plots.canvas import add_legend, as_text, axes_or_new
from fastpso.plots.series import contender_labels, picked
from fastpso.sweeps.opponents import crossed
from fastpso.sweeps.statistics import valid_runs
from fastpso.sweeps.study import Study

_ERRORS = 10.0 ** (np.arange(10, -41, -1) / 5)


def ecdf(
    study: Study,
    where: Mapping[str, Any] | None = None,
    *,
    targets: Iterable[float] | None = None,
    top: int = 8,
    ax: Any = None,
) -> Any:
    """For each setting, the share of all problems, targets and runs solved, against evaluations.

    Args:
        study: made with `history=True`. Without, the plot has only the runs' own target.
        where: picks problems and settings, as in `{"dims": 10}`.
        targets: distances from each problem's optimum; by default 51 from 100 down to 1e-8, but
            none past the target at which the runs stopped. Where no optimum is known, they count
            from the best value in the study.
        top: of more settings than this, only those that solve most are shown.
        ax: the axes to draw on; a new figure by default.
    """
    settings = picked(study, where, "ecdf")
    outline, top = study._outline, checks.integer("top", top, 1)
    layout = crossed(outline, settings, "ecdf", least=1)
    if not outline.history_points and (targets is not None or not outline.has_target):
        needs = "history=True" + ", a target or a target_error" * (targets is None)
        raise ValueError(f"ecdf needs a sweep that was made with {needs}")
    goals, about = _goals(study, layout, targets)
    times = [_times(study, column, goals) for column in layout.T]
    total = outline.runs * sum(map(len, goals))
    end = max(1, study._results["nfev"][layout].max())
    title = f"{len(layout):,} problem{'s' * (len(layout) > 1)}, {about}"
    shown = list(range(len(times)))
    if len(times) > top:
        shown = sorted(shown, key=lambda k: (-len(times[k]), times[k].sum()))[:top]
        title += f"\nthe best {top} of {len(times):,} settings"

    ax = axes_or_new(ax)
    start = min((each.min() for each in times if len(each)), default=1)
    lines = []
    for k in shown:
        steps, counts = np.unique(times[k], return_counts=True)
        shares = np.append(0, np.cumsum(counts)) / total
        lines += ax.step([start, *steps, end], [*shares, shares[-1]], where="post")
    add_legend(ax, lines, contender_labels(study, layout, shown))
    ax.set(xscale="log", xlabel="evaluations", ylim=(-0.02, 1.02), title=as_text(title))
    ax.set_ylabel("share of problems and targets solved")
    ax.grid(alpha=0.25)
    return ax


def _goals(study: Study, layout: np.ndarray, targets: Any) -> tuple[list[np.ndarray], str]:
    """The values to reach on each problem, negated for a maximum; and a text for the title."""
    outline = study._outline
    if not outline.history_points:
        error = outline.target_error
        about = f"target {outline.target:g}" if error is None else f"target error {error:g}"
        return [np.zeros(1)] * len(layout), about
    errors = _ERRORS if targets is None else _checked(targets)
    values = np.where(valid_runs(study._results), outline.sign * study._results["fun"], np.inf)
    goals, estimated = [], False
    for problem in outline.problem_numbers[layout[:, 0]]:
        optimum, stop = outline.facts_of(problem).get("optimum"), outline.target_of(problem)
        estimated |= optimum is None
        base = (
            values[outline.problems[problem]].min() if optimum is None else outline.sign * optimum
        )
        own = (base if np.isfinite(base) else 0.0) + errors
        if targets is None and stop is not None and own.min() < (last := outline.sign * stop):
            own = np.append(own[(own > last) & ~np.isclose(own - base, last - base, atol=0)], last)
        goals.append(own)
    fewest, most = min(map(len, goals)), max(map(len, goals))
    about = f"{'up to ' * (fewest < most)}{most} target{'s' * (most > 1)}"
    if estimated:
        about += "\nfrom the best value found, where no optimum is known"
    return goals, about


def _checked(targets: Any) -> np.ndarray:
    if isinstance(targets, str) or not isinstance(targets, Iterable):
        raise TypeError(f"targets must be a list of errors, not {checks.show(targets)}")
    errors = np.array([checks.real("each of targets", target, 0) for target in targets])
    if not len(errors):
        raise ValueError("targets is empty: it needs at least one error, such as 1e-8")
    return errors


def _times(study: Study, settings: np.ndarray, goals: list[np.ndarray]) -> np.ndarray:
    """The evaluations after which a run reached a goal, for all runs and goals where it did."""
    times = []
    for setting, own in zip(settings, goals, strict=True):
        nfev, reached = (study._results[name][setting] for name in ("nfev", "reached"))
        if not study._outline.history_points:
            times.append(nfev[reached])
            continue
        values = study._outline.sign * study._results["history_fun"][setting]
        solved = len(own) - np.searchsorted(np.sort(own), values)  # NaN sorts last, and solves none
        newly = np.diff(np.maximum.accumulate(solved, axis=1), prepend=0)
        times.append(np.repeat(study._results["history_nfev"][setting], newly.ravel()))
    return np.concatenate(times)
