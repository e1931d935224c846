"""One HTML page of a study's tables and plots, which needs no other file and runs no script."""

import base64
import contextlib
import io
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import plots
from fastpso.common import checks
from fastpso.plots.series import split_labels
from fastpso.space.points import shown_params
from fastpso.sweeps.opponents import lay_out
from fastpso.sweeps.overview import conditions, problems_solved
from fastpso.sweeps.statistics import describe_troubles
from fastpso.sweeps.storage.manifest import Manifest
from fastpso.sweeps.study import Study
from fastpso.sweeps.tables import html_tag, to_html

_MOST_ROWS = 50
_MOST_COLUMNS = 8
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 82em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; display: block; overflow-x: auto; font-size: 13px; }
th, td { padding: .2em .6em; border-bottom: 1px solid #ddd; text-align: left; white-space: nowrap; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.warning { background: #fff3cd; padding: .6em; }
img { margin-top: 1em; max-width: 100%; }
"""
_TESTS = (
    "Wilcoxon's signed-rank test on runs paired by seed, with Holm's correction for all pairs, at "
    "the 5% level. The effect is the chance that a run of the setting beats a run of the best."
)
_CAPTIONS = {
    "mean": "Mean {} ± standard deviation",
    "median": "Median {} [quartiles]",
    "success": "Runs that reached the target [expected evaluations]",
}
_MARKS = (
    "The best of each row is bold. Against the baseline a setting is better (+), undecided (=) or "
    "worse (-), by Wilcoxon's signed-rank test with Holm's correction, at the 5% level."
)
_BY_EVALUATIONS = " Runs that reached the target are compared by their evaluations."


def render(study: Study, manifest: Manifest, title: str) -> str:
    checks.require("matplotlib", "plot")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            html_tag("title", title),
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            html_tag("h1", title),
            *_overview(study, manifest),
            *_paper_tables(study),
            *_across_problems(study),
            *_problems(study),
            "</body>\n</html>\n",
        ]
    )


def _table(table: Any) -> Iterator[str]:
    if len(table) > _MOST_ROWS:
        yield html_tag("p", f"The best {_MOST_ROWS} of {len(table):,} rows.")
    yield to_html(table.head(_MOST_ROWS))


def _overview(study: Study, manifest: Manifest) -> Iterator[str]:
    yield html_tag("p", f"{conditions(study)} · fastpso: {manifest.versions['fastpso']}")
    if counts := describe_troubles(study._troubles()):
        left_out = "They are counted in the tables, and are not in the values' statistics."
        yield html_tag(
            'p class="warning"', f"Of {study._outline.rows:,} runs: {counts}. {left_out}"
        )
    if manifest.forced:
        yield html_tag(
            'p class="warning"',
            f"Resumed or merged by force, although {'; '.join(manifest.forced)}.",
        )
    yield html_tag("h2", "What was solved")
    yield to_html(solved := problems_solved(study))
    if "bounds" not in solved:
        yield html_tag("p", "This store's format has no record of bounds, shifts or optima.")


def _paper_tables(study: Study) -> Iterator[str]:
    outline = study._outline
    try:
        layout = lay_out(outline, np.arange(outline.settings), "the table")
    except ValueError:  # the grid repeats a setting
        return
    yield html_tag("h2", "Problems by settings")
    columns = np.arange(layout.shape[1])
    if len(columns) > _MOST_COLUMNS:
        yield html_tag(
            "p", f"The baseline, and the best {_MOST_COLUMNS - 1} of the other settings."
        )
        columns = np.append(0, 1 + _best_columns(study, layout[:, 1:])[: _MOST_COLUMNS - 1])
    optima = outline.optima
    # Show errors, since three digits of a value such as -6961.8 would hide all differences.
    errors = None not in optima and any(optima)
    for statistic, caption in _CAPTIONS.items():
        if statistic != "success" or outline.has_target:
            yield html_tag("h3", caption.format("error" if errors else outline.value_name))
            table = study.table(statistic, errors=errors).iloc[:, columns]
            yield to_html(table)
    if len(columns) > 1:
        yield html_tag("p", _MARKS + _BY_EVALUATIONS * outline.has_target)


def _best_columns(study: Study, layout: np.ndarray) -> np.ndarray:
    """Columns by their summed rank over the problems. A missing setting ranks last."""
    places = np.full(layout.shape, layout.shape[1])
    for row, settings in zip(places, layout, strict=True):
        if (present := settings >= 0).any():
            row[present] = study._standing.setting_places(settings[present])
    return np.argsort(places.sum(axis=0), kind="stable")


def _across_problems(study: Study) -> Iterator[str]:
    with contextlib.suppress(ValueError):  # not every setting was run on every problem
        ranks = study.ranks()
        yield html_tag("h2", "Friedman ranks across the problems")
        yield from _table(ranks)
        size = (9, 2.2 + 0.22 * min(len(ranks), 20))
        yield _picture("critical difference", plots.critical_difference, study, size=size)
        yield html_tag("p", "A bar joins settings that Nemenyi's test cannot tell apart.")
    yield html_tag("h2", "Problems and targets solved")
    try:
        yield _picture("problems and targets solved", plots.ecdf, study)
    except ValueError as error:
        yield html_tag("p", f"There is no plot: {error}.")


def _problems(study: Study) -> Iterator[str]:
    summary, problems = study.summary(), study._outline.problems
    tests = study.compare() if len(problems) < len(summary) else None
    best = study.best
    for number, settings in enumerate(problems):
        where = study._outline.problem_of(settings[0])
        ordered = study._standing.best_first(settings)
        yield html_tag("h2", study._problem_name(settings[0]))
        yield from _table(summary.iloc[ordered].drop(columns=list(where), errors="ignore"))
        if "params" in best and isinstance(params := best["params"].iloc[number], dict):
            yield html_tag("p", f"The best setting's best point: {shown_params(params)}")
        if summary["median"].iloc[settings].notna().any():
            yield from _pictures(study, ordered, where)
        if tests is not None and len(settings) > 1:
            rows = tests[tests["setting"].isin(settings)]
            yield html_tag("h3", f"Against the best: {rows['against'].iloc[0]}")
            yield html_tag("p", _TESTS)
            yield from _table(rows.drop(columns=[*where, "against", "against_setting"]))


def _pictures(study: Study, ordered: np.ndarray, where: dict[str, Any]) -> Iterator[str]:
    outline = study._outline
    yield _picture("final values", plots.box, study, where)
    if outline.history_points:
        yield _picture("convergence", plots.convergence, study, where)
    reached = study._results["reached"][ordered].any()
    if reached:
        yield _picture("runs that reach the target", plots.success, study, where)
    table = study.settings.iloc[ordered]
    keys = sorted(split_labels(study, ordered)[1], key=lambda key: -table[key].nunique())
    if len(keys) >= 2:
        if table.duplicated(keys[:2]).any():
            best = outline.labels[ordered[0]]
            where = {**where, **{key: best[key] for key in keys[2:]}}
        statistic = "expected_evaluations" if reached else "median"
        with contextlib.suppress(ValueError):  # the grid repeats a setting
            yield _picture("heat map", plots.heatmap, study, *keys[:2], where, statistic=statistic)


def _picture(
    name: str, plot: Callable[..., Any], *args: Any, size: Any = (7, 4.4), **options: Any
) -> str:
    figure = checks.require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    plot(*args, ax=figure.subplots(), **options)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="{name}" width="{86 * size[0]}" src="data:image/png;base64,{data}">'
