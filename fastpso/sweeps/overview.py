"""A study at a glance, for notebooks, the command line and the report."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastpso.common import checks
from fastpso.sweeps.statistics import describe_troubles
from fastpso.sweeps.tables import html_tag, to_html

if TYPE_CHECKING:
    from pandas import DataFrame

    from fastpso.sweeps.study import Study

_MOST_ROWS = 20
_DETAILS = ("runs", "q1", "q3", "mean", "std", "success_low", "success_high")


def leaders(study: "Study", top: int = 5) -> "DataFrame":
    """The main columns of the summary, for the best settings on each problem."""
    shown = [study._standing.best_first(settings)[:top] for settings in study._outline.problems]
    absent = [name for name, count in study._troubles().items() if not count]
    return study.summary().iloc[np.concatenate(shown)].drop(columns=[*_DETAILS, *absent])


def conditions(study: "Study") -> str:
    """What all the runs have in common, in one line."""
    outline = study._outline
    facts = {
        "settings": f"{outline.settings:,}",
        "runs of each": f"{outline.runs:,}",
        "goal": f"{'maximise' if outline.maximize else 'minimise'} the {outline.value_name}",
        "seed": outline.seed,
        **{
            key: value for key, value in outline.options.items() if key not in outline.labels.values
        },
        "dtype": outline.dtype,
        "engine": ", ".join(study._results.engine_names[1:]) or "none yet",
    }
    return " · ".join(f"{name}: {value}" for name, value in facts.items() if value is not None)


def problems_solved(study: "Study") -> "DataFrame":
    """A row of text for each problem, without the columns that are empty for all."""
    outline, rows = study._outline, []
    for number, settings in enumerate(outline.problems):
        row: dict[str, Any] = {"problem": "", "variables": None, **outline.facts_of(number)}
        row.pop("form", None)
        row["problem"] = study._problem_name(settings[0])
        if row["variables"] is None:  # points are padded with NaN
            points = study._results["x"][settings]
            row["variables"] = int((~np.isnan(points)).any(axis=(0, 1)).sum()) or None
        row["constraint functions"] = row.get("constraint functions") or None
        row["target"] = outline.target_of(number)
        rows.append({name: _text(value) for name, value in row.items()})
    table = checks.require("pandas", "sweep").DataFrame(rows).fillna("")
    return table.loc[:, (table != "").any()]


def _text(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def notebook_display(study: "Study") -> str:
    outline = study._outline
    top = max(1, min(10, _MOST_ROWS // len(outline.problems)))
    table = leaders(study, top).head(_MOST_ROWS)
    shown = f"{len(table):,} of {outline.settings:,}; summary() has all"
    lines = [
        html_tag("b", f"Study of {', '.join(outline.labels.values) or 'one setting'}"),
        html_tag("p", conditions(study)),
    ]
    if troubles := describe_troubles(study._troubles()):
        lines.append(html_tag("p", f"Of {outline.rows:,} runs: {troubles}."))
    lines += [html_tag("p", f"The best settings first ({shown}):"), to_html(table)]
    return "\n".join(["<div>", *lines, "</div>"])
