"""The runs that a plot shows, from a study or from one result."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.plots.canvas import as_text
from fastpso.result import Result
from fastpso.sweeps.grid import members
from fastpso.sweeps.labels import describe
from fastpso.sweeps.opponents import matching
from fastpso.sweeps.statistics import count_troubles, describe_troubles
from fastpso.sweeps.study import Study


@dataclass(frozen=True, eq=False)
class Series:
    """One setting's runs. Histories are [run, point], with NaN while a run is infeasible."""

    name: str
    fun: np.ndarray
    violation: np.ndarray
    nfev: np.ndarray
    reached: np.ndarray
    finished: np.ndarray
    history_fun: np.ndarray | None
    history_nfev: np.ndarray | None

    @property
    def valid(self) -> np.ndarray:
        return np.isfinite(self.fun) & ~(self.violation > 0)

    @property
    def label(self) -> str:
        """The name, with counts of any infeasible, non-finite or unfinished runs."""
        infeasible = self.violation > 0
        troubles = {
            "infeasible": infeasible.sum(),
            "non_finite": (~self.valid & ~infeasible & (self.nfev > 0)).sum(),
            "unfinished": (~self.finished).sum(),
        }
        notes = describe_troubles(troubles)
        return as_text(self.name + (f" ({notes})" if notes else ""))

    def history(self, purpose: str) -> tuple[np.ndarray, np.ndarray]:
        if self.history_fun is None or self.history_nfev is None:
            raise ValueError(f"{purpose} needs runs that were made with history=True")
        return self.history_fun, self.history_nfev


@dataclass(frozen=True, eq=False)
class Selection:
    series: list[Series]
    title: str
    sign: float
    target: float | None

    def shown(self, values: np.ndarray, optimum: float | None) -> np.ndarray:
        return values if optimum is None else self.sign * (values - checks.real("optimum", optimum))


def select(data: Any, where: Mapping[str, Any] | None, top: int) -> Selection:
    if isinstance(data, Result):
        if where:
            warnings.warn(f"where={where} is ignored: a Result has no settings", stacklevel=3)
        return _of_result(data)
    if not isinstance(data, Study):
        raise TypeError(f"a Study or a Result is needed for a plot, not {checks.show(data)}")
    settings = one_problem(data, where)
    title, names = split_labels(data, settings)
    if len(settings) > (top := checks.integer("top", top, 1)):
        title += f"{': ' * bool(title)}the best {top} of {len(settings):,} settings"
        settings = data._standing.best_first(settings)[:top]
    series = [_of_setting(data, setting, names) for setting in settings]
    target = data._outline.target_of(data._outline.problem_numbers[settings[0]])
    return Selection(series, title, data._outline.sign, target)


def _of_setting(study: Study, setting: int, keys: list[str]) -> Series:
    rows = {name: values[setting] for name, values in study._results.columns.items()}
    return Series(
        describe({k: v for k, v in study._outline.labels[setting].items() if k in keys}),
        rows["fun"],
        rows["violation"],
        rows["nfev"],
        rows["reached"],
        study._results.finished[setting],
        rows.get("history_fun"),
        rows.get("history_nfev"),
    )


def _of_result(result: Result) -> Selection:
    runs, history = result.runs, result.history
    series = Series(
        f"{len(runs):,} run{'s' * (len(runs) > 1)}",
        runs.fun,
        runs.violation,
        runs.nfev,
        runs.reached,
        runs.finished,
        None if history is None else np.where(history.violation > 0, np.nan, history.fun),
        None if history is None else history.nfev,
    )
    return Selection([series], "", -1.0 if result.maximize else 1.0, result.target)


def picked(study: Any, where: Mapping[str, Any] | None, purpose: str) -> np.ndarray:
    """The settings that `where` picks."""
    if not isinstance(study, Study):
        raise TypeError(f"{purpose} needs a Study, not {checks.show(study)}")
    if not isinstance(where, Mapping | None):
        raise TypeError(f"where must be a dict of the grid's keys, not {checks.show(where)}")
    outline = study._outline
    settings = matching("where", where or {}, np.arange(outline.settings), outline.labels)
    if not len(settings):
        raise ValueError(f"where={where} matches no setting of the study")
    return settings


def one_problem(study: Study, where: Mapping[str, Any] | None) -> np.ndarray:
    """The settings that `where` picks, which must not mix problems."""
    settings = picked(study, where, "a plot")
    groups = members(study._outline.problem_numbers[settings])
    groups = [settings[group] for group in groups if len(group)]
    if len(groups) > 1:
        example = study._outline.problem_of(groups[0][0])
        raise ValueError(f"a plot shows one of {len(groups)} problems: pass, say, where={example}")
    return groups[0]


def split_labels(study: Study, settings: np.ndarray) -> tuple[str, list[str]]:
    """A title of what the settings have in common, and the keys in which they differ."""
    labels = study._outline.labels
    varying = [
        key
        for key, column in labels.values.items()
        if len({column[place] for place in np.unique(labels.places(key, settings))}) > 1
    ]
    common = {key: value for key, value in labels[settings[0]].items() if key not in varying}
    if problem := study._outline.options["problem"]:
        common = {"problem": problem, **common}
    return as_text(describe(common)) if common else "", varying


def contender_labels(study: Study, layout: np.ndarray, columns: Iterable[int]) -> list[str]:
    """For columns of `layout`, [problem, contender]: names, with counts of any failed runs."""
    troubles, labels = count_troubles(study._results), []
    for settings in (layout[:, column] for column in columns):
        notes = describe_troubles({name: each[settings].sum() for name, each in troubles.items()})
        labels.append(as_text(study._name(settings[0]) + (f" ({notes})" if notes else "")))
    return labels
