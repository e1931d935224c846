"""The table of problems by settings that papers print."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpso.common import checks
from fastpso.sweeps.cells import Cell
from fastpso.sweeps.comparison import judge_pairs
from fastpso.sweeps.opponents import lay_out, matching
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.statistics import count_troubles, describe_troubles, summarise_settings

if TYPE_CHECKING:
    from pandas import DataFrame

    from fastpso.sweeps.study import Study

_SIGNS = {"better": "+", "undecided": "=", "worse": "-"}
_COUNTS = "wins/ties/losses"
Columns = dict[str, np.ndarray]


def paper_table(
    study: "Study", statistic: Any, against: Any, alpha: Any, errors: Any, digits: Any
) -> "DataFrame":
    outline = study._outline
    checks.one_of("statistic", statistic, ("mean", "median", "success"))
    alpha = checks.real("alpha", alpha, 0, 1, above=True)
    digits = checks.integer("digits", digits, 1, 17)
    if statistic == "success" and not outline.has_target:
        raise ValueError('statistic="success" needs a sweep with a target or a target_error')
    layout = lay_out(outline, np.arange(outline.settings), "table")
    baseline = _baseline(outline, against)
    summary = summarise_settings(study._results, outline)
    troubles = count_troubles(study._results)
    merits = _merits(summary, troubles, statistic, outline)
    if checks.flag("errors", errors):
        summary = _as_errors(summary, outline)
    if (baseline, alpha) not in study._verdicts:
        study._verdicts[baseline, alpha] = _verdicts(study, layout, baseline, alpha)
    verdicts = study._verdicts[baseline, alpha]

    def cell(setting: int, best: bool) -> Cell:
        value, spread = _texts({k: v[setting] for k, v in summary.items()}, statistic, digits)
        note = describe_troubles({name: counts[setting] for name, counts in troubles.items()})
        return Cell(value, spread, best, verdicts.get(setting, ""), note)

    rows = []
    for settings in layout:
        present = settings[settings >= 0]
        first = merits[present[np.lexsort(merits[present].T[::-1])[0]]]
        marking = len(present) > 1 and np.isfinite(first).all()
        rows.append(
            [cell(k, marking and (merits[k] == first).all()) if k >= 0 else "" for k in settings]
        )
    index = [study._problem_name(settings.max()) for settings in layout]
    if layout.shape[1] > 1:
        tallies = (Counter(map(verdicts.get, settings)) for settings in layout.T)
        counts = ["/".join(str(tally[sign]) for sign in _SIGNS.values()) for tally in tallies]
        counts[baseline] = "baseline"
        rows.append([Cell(text, total=True) for text in counts])
        index.append(_COUNTS)
    pandas = checks.require("pandas", "sweep")
    columns = _distinct_names(study, layout.max(axis=0))
    return pandas.DataFrame(rows, pandas.Index(index, name="problem"), columns, dtype=object)


def _baseline(outline: Outline, against: Any) -> int:
    """The column of the baseline that `against` names; by default the first."""
    if against is None:
        return 0
    if not isinstance(against, Mapping):
        raise TypeError(
            f'against must be a baseline such as {{"method": "pso"}}, not {checks.show(against)}'
        )
    settings = matching("against", against, np.arange(outline.settings), outline.labels)
    columns = np.unique(outline.contender_numbers[settings])
    if len(columns) != 1:
        raise ValueError(
            f"against={dict(against)} must match one column of the table, but matches "
            f"{len(columns)}; the grid's keys are {', '.join(outline.labels.values)}"
        )
    return int(columns[0])


def _as_errors(summary: Columns, outline: Outline) -> Columns:
    optima = outline.optima
    if None in optima:
        where = outline.problem_of(outline.problems[optima.index(None)][0])
        name = where.get("problem", outline.options["problem"])
        raise ValueError(f"errors=True needs known optima, and the study has none for {name}")
    optimum = np.array(optima)[outline.problem_numbers]
    moved = {k: outline.sign * (summary[k] - optimum) + 0.0 for k in ("mean", "q1", "median", "q3")}
    if outline.maximize:
        moved["q1"], moved["q3"] = moved["q3"], moved["q1"]
    return summary | moved


def _merits(summary: Columns, troubles: Columns, statistic: str, outline: Outline) -> np.ndarray:
    """A sort key for each setting: failed runs first, so that a few lucky runs cannot win."""
    if statistic == "success":
        return summary["expected_evaluations"][:, None]
    failed = np.where(np.isnan(summary[statistic]), np.inf, 0)
    failed += troubles["infeasible"] + troubles["non_finite"]
    values = outline.sign * summary[statistic]
    if outline.has_target:  # runs stop at the target, so values beyond it count as ties
        targets = np.array([outline.target_of(k) for k in range(len(outline.problems))])
        values = np.maximum(values, outline.sign * targets[outline.problem_numbers])
    return np.column_stack([failed, values])


def _verdicts(study: "Study", layout: np.ndarray, baseline: int, alpha: float) -> dict[int, str]:
    ones = np.delete(layout, baseline, axis=1)
    others = np.broadcast_to(layout[:, [baseline]], ones.shape)
    paired = (ones >= 0) & (others >= 0)
    if not paired.any():
        return {}
    tests = judge_pairs(study._standing, ones[paired], others[paired], int(paired.sum()), alpha)
    tested = tests["unfinished"] < study._outline.runs  # without a finished pair, no verdict
    signs = (_SIGNS[verdict] for verdict in tests["verdict"][tested])
    return dict(zip(ones[paired][tested].tolist(), signs, strict=True))


def _texts(row: dict[str, Any], statistic: str, digits: int) -> tuple[str, str]:
    """A cell's value and its spread."""

    def number(name: str) -> str:
        return f"{row[name]:.{digits - 1}e}"

    if statistic == "success":
        reached = round(row["success_rate"] * row["runs"])
        cost = f"[{row['expected_evaluations']:,.0f}]" if reached else ""
        return f"{reached} of {row['runs']}", cost
    if np.isnan(row[statistic]):
        return "no value", ""
    if statistic == "median":
        return number("median"), f"[{number('q1')}, {number('q3')}]"
    return number("mean"), "" if np.isnan(row["std"]) else f"± {number('std')}"


def _distinct_names(study: "Study", settings: np.ndarray) -> list[str]:
    """Column names. Names that rounding has made equal get the setting's number too."""
    names = [study._name(setting) for setting in settings]
    if names == ["defaults"]:
        return [study._outline.options.get("method", "defaults")]
    counts = Counter(names)
    numbered = zip(names, settings, strict=True)
    return [name if counts[name] == 1 else f"{name} #{setting}" for name, setting in numbered]
