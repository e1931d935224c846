"""Makes a study's runs through `sweep`, and sets each measured figure beside the published one."""

import collections
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

import fastpso
from fastpso.measurements.reproduction import building
from fastpso.measurements.reproduction.studies import Cell, ProblemSpec, RunSpec, Study
from fastpso.measurements.reproduction.verdicts import (
    PERCENTAGES,
    STATISTICS,
    Figure,
    judge_rate,
    judge_values,
)
from fastpso.methods.base import REGISTRY

_OF_THE_FUNCTION = ("mean", "median", "best", "single_run")

Specs = tuple[ProblemSpec, RunSpec]


class Experiment:
    """One sweep serves all methods and statistics of a problem. `options` go to `sweep`."""

    def __init__(self, study: Study, seed: int, **options: Any) -> None:
        self._study, self._seed, self._options = study, seed, options
        self._frames: dict[Specs, Any] = {}
        self._methods: dict[Specs, dict[str, None]] = collections.defaultdict(dict)
        for cells in study.tables.values():
            for cell in filter(None, [*cells, *(cell.shifted for cell in cells)]):
                for specs in cell.pooled:
                    needed = self._parts(cell.method) + self._parts(cell.versus)
                    self._methods[specs].update(dict.fromkeys(needed))

    def rows(self, table: str) -> Iterator[dict[str, Any]]:
        for cell in self._study.tables[table]:
            values = self._values(cell)
            yield {
                "problem": cell.label,
                "method": cell.method,
                "statistic": cell.statistic,
                "runs": values.size,
                "published": None if cell.published == "?" else cell.published,
                "measured": _summed_up(cell, values),
                "verdict": None if cell.published == "?" else _verdict(cell, values),
                "shifted": cell.shifted and _summed_up(cell, self._values(cell.shifted)),
            }

    def _values(self, cell: Cell) -> np.ndarray:
        """The values behind the statistic, as [problem, run], negated for a maximised function."""
        values = np.array([self._per_run(cell, specs) for specs in cell.pooled], float)
        counted = ~np.isnan(values)
        return values if counted.all() else values[counted][None]

    def _per_run(self, cell: Cell, specs: Specs) -> Any:
        """NaN marks a run that the statistic leaves out."""
        runs, scores = self._runs(specs, cell.method), self._scores(specs, cell.method)
        match cell.statistic:
            case "success":
                return 100 * runs.reached
            case "feasible":
                return 100 * (runs.violation == 0)
            case "mean_iterations":
                return np.where(runs.reached, runs.nit, np.nan)
            case "mean_cycles":
                return runs.nit
            case "median_iterations":
                return np.where(runs.reached, runs.nit, np.inf)
            case "wins":
                assert cell.versus
                others = np.roll(self._scores(specs, cell.versus), 1)
                return np.where(scores == others, np.nan, 100 * (scores < others))
        return scores

    def _scores(self, specs: Specs, method: str) -> np.ndarray:
        # Run k has the same start in every setting, so offset the runs to combine independent ones.
        each = [self._runs(specs, part) for part in self._parts(method)]
        scores = [runs.get("tracking", runs.fun).where(runs.violation == 0) for runs in each]
        return np.min([np.roll(_sign(specs[0]) * part, k) for k, part in enumerate(scores)], axis=0)

    def _parts(self, method: str | None) -> list[str]:
        return self._study.methods[method].get("best_of", [method]) if method else []

    def _runs(self, specs: Specs, method: str) -> Any:
        if specs not in self._frames:
            self._frames[specs] = self._sweep(*specs)
        return self._frames[specs][self._frames[specs].label == method]

    def _sweep(self, spec: ProblemSpec, limits: RunSpec) -> Any:
        problem = building.build(spec)
        labels = list(self._methods[spec, limits])
        margin = None if limits.accuracy is None else _sign(spec) * limits.accuracy
        runs = fastpso.sweep(
            problem,
            grid=[setting_of(self._study.methods[label], problem) for label in labels],
            runs=limits.runs,
            # Pooled problems must not share their random numbers.
            seed=self._seed << 32 | zlib.crc32(f"{spec.name} {spec.dims}".encode()),
            maximize=spec.maximize,
            max_iter=limits.max_iter,
            max_evals=limits.max_evals,
            patience=limits.patience,
            target=None if margin is None else limits.goal + margin,
            **self._options,
        ).runs
        return runs.assign(label=[labels[setting] for setting in runs.setting])


def setting_of(described: dict[str, Any], problem: fastpso.Problem) -> dict[str, Any]:
    """The setting of a sweep for a method as a study's file gives it."""
    parameters = {key: value for key, value in described.items() if key != "origin_bias"}
    kind, size = REGISTRY[parameters.pop("name")], parameters.pop("particles", None)
    if limit := parameters.pop("speed_limit", None):
        first = problem.bounds[0]
        low, high = (first.low, first.high) if isinstance(first, fastpso.Integer) else first
        parameters["vmax"] = limit / (high - low)
    return {"method": kind(**parameters), "particles": size}


def _sign(spec: ProblemSpec) -> int:
    return -1 if spec.maximize else 1


def _summed_up(cell: Cell, values: np.ndarray) -> float:
    sign = _sign(cell.pooled[0][0]) if cell.statistic in _OF_THE_FUNCTION else 1
    return sign * float(STATISTICS[cell.statistic](values)) + 0.0 if values.size else math.nan


def _verdict(cell: Cell, values: np.ndarray) -> str:
    figure, spec = Figure.parse(cell.published), cell.pooled[0][0]
    if not values.size:
        return "worse"
    if cell.statistic in PERCENTAGES:
        published_runs = cell.published_runs * len(cell.pooled)
        return judge_rate(int(np.count_nonzero(values)), values.size, figure, published_runs)
    optimum = None
    if cell.statistic in _OF_THE_FUNCTION and spec.maximize:
        figure = figure.negated()
    elif cell.statistic in _OF_THE_FUNCTION and len(cell.pooled) == 1:
        optimum = building.build(spec).optimum
    return judge_values(values, cell.statistic, figure, cell.published_runs, optimum)
