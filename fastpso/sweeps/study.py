"""What a sweep returns."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastpso.common import checks
from fastpso.space.points import params_of, variable_columns
from fastpso.sweeps.labels import describe
from fastpso.sweeps.opponents import choose_pairs, crossed
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import RunTable
from fastpso.sweeps.statistics import Standing, count_troubles, summarise_settings

if TYPE_CHECKING:
    from pandas import DataFrame


class Study:
    """The runs of a sweep. Tables are pandas frames, in the order of the grid."""

    def __init__(self, outline: Outline, results: RunTable | Callable[[], RunTable]) -> None:
        self._outline = outline
        self._source = results

    def __repr__(self) -> str:
        outline = self._outline
        keys = ", ".join(outline.labels.values) or "nothing"
        return f"<Study of {keys}: {outline.settings:,} settings x {outline.runs:,} runs>"

    def _repr_html_(self) -> str:
        from fastpso.sweeps.overview import notebook_display

        return notebook_display(self)

    def __reduce__(self) -> Any:
        return Study, (self._outline, self._results)  # with its runs, even if not yet read

    @property
    def _results(self) -> RunTable:
        if not isinstance(self._source, RunTable):
            self._source = self._source()
        return self._source

    @functools.cached_property
    def _standing(self) -> Standing:
        return Standing(self._results, self._outline)

    @functools.cached_property
    def _verdicts(self) -> dict[tuple[int, float], dict[int, str]]:
        """Test results by baseline and alpha, which the tables of all statistics share."""
        return {}

    @property
    def seed(self) -> int:
        return self._outline.seed

    @property
    def settings(self) -> "DataFrame":
        """The grid, with a row for each setting. Its index is the `setting` of other tables."""
        return _frame(self._outline.key_columns(np.arange(self._outline.settings)), self._index())

    @functools.cached_property
    def runs(self) -> "DataFrame":
        """A row for each run, finished or not."""
        outline, results = self._outline, self._results
        setting, run = np.divmod(np.arange(outline.rows), outline.runs)
        numbers = {name: a.flatten() for name, a in results.columns.items() if a.ndim == 2}
        return _frame(
            {
                **outline.key_columns(setting),
                "setting": setting,
                "run": run,
                **numbers,
                "finished": results.finished.ravel(),
                "engine": np.array(results.engine_names, object)[results.engines.ravel()],
            }
        )

    @property
    def x(self) -> np.ndarray:
        """The best point of each row of `runs`, padded with NaN if problems differ in size."""
        return self._results["x"].reshape(self._outline.rows, -1)

    @property
    def params(self) -> "DataFrame":
        """The same points with a column for each variable, under its name if it has one."""
        outline, pandas = self._outline, checks.require("pandas", "sweep")
        tables = []
        for problem, settings in enumerate(outline.problems):
            rows = (settings[:, None] * outline.runs + np.arange(outline.runs)).ravel()
            size = outline.facts_of(problem).get("variables", outline.dims)
            tables.append(
                _frame(variable_columns(outline.form_of(problem), self.x[rows, :size]), rows)
            )
        return pandas.concat(tables).sort_index()

    def summary(self) -> "DataFrame":
        """A row for each setting. The values' statistics cover its finite, feasible runs."""
        keys = self._outline.key_columns(np.arange(self._outline.settings))
        return _frame({**keys, **summarise_settings(self._results, self._outline)}, self._index())

    @property
    def best(self) -> "DataFrame":
        """For each problem, the best setting's summary, with the `x` and `params` of its best run.

        The best setting has the fewest expected evaluations to the target, or else the best median.
        """
        winners = [self._standing.best_first(settings)[0] for settings in self._outline.problems]
        table = self.summary().iloc[winners].copy()
        table["x"] = [self._best_point(setting) for setting in winners]
        forms = [self._outline.form_of(problem) for problem in range(len(winners))]
        if any(forms):
            points = zip(forms, table["x"], strict=True)
            table["params"] = [params_of(form, x) if len(x) else None for form, x in points]
        return table

    def compare(
        self, against: str | Mapping[str, Any] = "best", alpha: float = 0.05
    ) -> "DataFrame":
        """Wilcoxon's signed-rank test between settings on the same problem, corrected by Holm.

        Args:
            against: "best", for each setting against the best on its problem; "all", for every
                pair; or the keys of a baseline, such as `{"method": "pso"}`.
            alpha: the accepted chance of any false `verdict` in the whole table.
        """
        from fastpso.sweeps.comparison import judge_pairs  # SciPy is slow to import

        alpha = checks.real("alpha", alpha, 0, 1, above=True)
        labels = self._outline.labels
        ones, others, family = choose_pairs(against, self._outline.problems, labels, self._standing)
        names = {other: self._name(other) for other in set(others.tolist())}
        return _frame(
            {
                **self._outline.key_columns(ones),
                "setting": ones,
                "against": [names[other] for other in others.tolist()],
                "against_setting": others,
                **judge_pairs(self._standing, ones, others, family, alpha),
            }
        )

    def ranks(self) -> "DataFrame":
        """Friedman's mean ranks across the problems, best first."""
        from fastpso.sweeps.comparison import friedman

        keys = self._outline.contender_keys
        settings = crossed(self._outline, np.arange(self._outline.settings), "ranks")
        columns = self._outline.key_columns(settings[0])
        troubles = count_troubles(self._results)
        table = _frame(
            {
                **{key: columns[key] for key in keys},
                **friedman(self._standing, settings),
                **{name: counts[settings].sum(axis=0) for name, counts in troubles.items()},
            }
        )
        return table.sort_values("mean_rank", kind="stable", ignore_index=True)

    def table(
        self,
        statistic: str = "mean",
        against: Mapping[str, Any] | None = None,
        alpha: float = 0.05,
        *,
        errors: bool = False,
        digits: int = 3,
    ) -> "DataFrame":
        """Problems by settings, as papers print it. The cells are text.

        `*` marks the best of a row. `(+)`, `(=)` and `(-)` are the verdicts of `compare` against
        the baseline: better, undecided and worse. The last row counts them.

        Args:
            statistic: "mean", with the standard deviation; "median", with the quartiles; or
                "success", the share of runs that reached the target, with the expected evaluations.
            against: the keys of the baseline, such as `{"method": "pso"}`; by default the first.
            alpha: the accepted chance of any false verdict in the whole table.
            errors: show each value's distance from its problem's known optimum.
            digits: the significant digits of each number.
        """
        from fastpso.sweeps.paper import paper_table

        return paper_table(self, statistic, against, alpha, errors, digits)

    def _troubles(self) -> dict[str, int]:
        return {name: int(each.sum()) for name, each in count_troubles(self._results).items()}

    def _name(self, setting: int) -> str:
        labels = self._outline.labels[setting]
        return describe({key: labels[key] for key in self._outline.contender_keys})

    def _problem_name(self, setting: int) -> str:
        unnamed = {"problem": self._outline.options["problem"]}
        return describe(unnamed | self._outline.problem_of(setting))

    def _best_point(self, setting: int) -> np.ndarray:
        results = self._results
        order = np.lexsort(
            (self._outline.sign * results["fun"][setting], results["violation"][setting])
        )
        x = results["x"][setting, order[0]]
        return x[~np.isnan(x)]

    def _index(self) -> Any:
        return checks.require("pandas", "sweep").RangeIndex(self._outline.settings, name="setting")


def _frame(columns: dict[str, Any], index: Any = None) -> "DataFrame":
    return checks.require("pandas", "sweep").DataFrame(columns, index, copy=False)
