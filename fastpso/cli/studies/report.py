"""One HTML page of a study's tables and plots, which needs no other file and runs no script."""

import base64
import contextlib
import html
import io
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import checks, plots
from fastpso.plots.series import split_labels
from fastpso.sweeps.labels import describe
from fastpso.sweeps.statistics import describe_troubles
from fastpso.sweeps.storage.manifest import Manifest
from fastpso.sweeps.study import Study
from fastpso.sweeps.tables import to_html

_MOST_ROWS = 50
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 82em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; display: block; overflow-x: auto; font-size: 13px; }
th, td { padding: .2em .6em; border-bottom: 1px solid #ddd; text-align: left; white-space: nowrap; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.warning { background: #fff3cd; padding: .6em; }
img { width: 40em; max-width: 100%; }
"""
_TESTS = (
    "Wilcoxon's signed-rank test on runs paired by seed, with Holm's correction for all pairs, at "
    "the 5% level. The effect is the chance that a run of the setting beats a run of the best."
)


def render(study: Study, manifest: Manifest, title: str) -> str:
    checks.require("matplotlib", "plot")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            _tag("title", title),
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            _tag("h1", title),
            *_overview(study, manifest),
            *_problems(study),
            "</body>\n</html>\n",
        ]
    )


def _tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name.split()[0]}>"


def _table(table: Any) -> Iterator[str]:
    if len(table) > _MOST_ROWS:
        yield _tag("p", f"The best {_MOST_ROWS} of {len(table):,} rows.")
    yield to_html(table.head(_MOST_ROWS))


def _overview(study: Study, manifest: Manifest) -> Iterator[str]:
    outline = manifest.outline
    options = {
        key: value for key, value in outline.options.items() if key not in outline.labels.values
    }
    facts = {
        "settings": f"{outline.settings:,}",
        "runs of each": f"{outline.runs:,}",
        "goal": "maximise" if outline.maximize else "minimise",
        "seed": outline.seed,
        **{key: value for key, value in options.items() if value is not None},
        "dtype": outline.dtype,
        "engine": ", ".join(study._results.engine_names[1:]) or "none yet",
        "fastpso": manifest.versions["fastpso"],
    }
    yield _tag("p", " · ".join(f"{name}: {value}" for name, value in facts.items()))
    if counts := describe_troubles(study._troubles()):
        left_out = "They are counted in the tables, and are not in the values' statistics."
        yield _tag('p class="warning"', f"Of {outline.rows:,} runs: {counts}. {left_out}")
    if manifest.forced:
        yield _tag('p class="warning"', f"Resumed by force, although {'; '.join(manifest.forced)}.")
    with contextlib.suppress(ValueError):  # the grid does not cross problems with contenders
        ranks = study.ranks()
        yield _tag("h2", "Friedman ranks across the problems")
        yield from _table(ranks)


def _problems(study: Study) -> Iterator[str]:
    summary, problems = study.summary(), study._problems()
    tests = study.compare() if len(problems) < len(summary) else None
    for settings in problems:
        where = study._problem_of(settings[0])
        ordered = study._standing.best_first(settings)
        yield _tag("h2", describe(where) if where else study._outline.options["problem"])
        yield from _table(summary.iloc[ordered].drop(columns=list(where), errors="ignore"))
        if summary["median"].iloc[settings].notna().any():
            yield from _pictures(study, ordered, where)
        if tests is not None and len(settings) > 1:
            rows = tests[tests["setting"].isin(settings)]
            yield _tag("h3", f"Against the best: {rows['against'].iloc[0]}")
            yield _tag("p", _TESTS)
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


def _picture(name: str, plot: Callable[..., Any], *args: Any, **options: Any) -> str:
    figure = checks.require("matplotlib.figure", "plot").Figure((7, 4.4), layout="constrained")
    plot(*args, ax=figure.subplots(), **options)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="{name}" src="data:image/png;base64,{data}">'
