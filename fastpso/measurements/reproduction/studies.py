"""Reads a study's file into cells: one published figure each, and the runs that measure it."""

import dataclasses
import json
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from typing import Any

from fastpso.common import checks
from fastpso.measurements.reproduction.verdicts import STATISTICS

_FOLDER = resources.files("fastpso.measurements.reproduction.published")
QUICK_RUNS = 5


@dataclass(frozen=True)
class ProblemSpec:
    """A built-in problem, or with `criterion` and `dims` the thresholds of an image."""

    name: str
    dims: int | None = None
    box: tuple[float, float] | None = None
    equality_tolerance: float | None = None
    criterion: str | None = None
    maximize: bool = False
    shifted: bool = False


@dataclass(frozen=True)
class RunSpec:
    """How many runs, and their limits. If `accuracy` is set, a run ends that close to `goal`."""

    runs: int
    max_iter: int | None = None
    max_evals: int | None = None
    patience: int | None = None
    goal: float = 0.0
    accuracy: float | None = None


@dataclass(frozen=True)
class Cell:
    """One published figure. `pooled` lists the problems whose runs count together."""

    label: str
    method: str
    statistic: str
    published: str
    published_runs: int
    pooled: tuple[tuple[ProblemSpec, RunSpec], ...]
    versus: str | None = None
    #: This cell on shifted problems, for a method that may be biased toward the origin.
    shifted: "Cell | None" = None


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    notes: str
    methods: dict[str, dict[str, Any]]
    tables: dict[str, list[Cell]]


def names() -> list[str]:
    files = (entry.name for entry in _FOLDER.iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def histogram(image: str) -> list[int]:
    return json.loads((_FOLDER / "histograms.json").read_text("utf-8"))["images"][image]["counts"]


def load(name: str, quick: bool = False) -> Study:
    file = _FOLDER / f"{checks.one_of('study', name, names())}.toml"
    return parse(name, file.read_text("utf-8"), quick)


def parse(name: str, text: str, quick: bool = False) -> Study:
    data = tomllib.loads(text)
    tables = {
        table["title"]: [cell for row in table["rows"] for cell in _cells(data, table, row, quick)]
        for table in data["tables"]
    }
    filled = {title: cells for title, cells in tables.items() if cells}
    return Study(name, data["title"], data["notes"].strip(), data["methods"], filled)


def _picked(kind: Any, settings: dict[str, Any]) -> Any:
    values = {f.name: settings[f.name] for f in dataclasses.fields(kind) if f.name in settings}
    return kind(**{key: tuple(v) if isinstance(v, list) else v for key, v in values.items()})


_KEYS = {
    *(field.name for kind in (ProblemSpec, RunSpec) for field in dataclasses.fields(kind)),
    *STATISTICS,
    *("title", "columns", "rows", "problem", "label", "shift", "slow", "versus"),
}


def _cells(
    data: dict[str, Any], table: dict[str, Any], row: dict[str, Any], quick: bool
) -> Iterator[Cell]:
    problems = [row["problem"]] if isinstance(row["problem"], str) else row["problem"]
    described = data.get("problems", {})
    each = [
        {"name": problem, **data["defaults"], **described.get(problem, {}), **table, **row}
        for problem in problems
    ]
    for key in (key for settings in each for key in settings):
        checks.one_of("setting", key, _KEYS)
    if quick and any(settings.get("slow") for settings in each):
        return
    first = each[0]
    fewer = {"runs": min(first["runs"], QUICK_RUNS)} if quick else {}
    pooled = tuple((_picked(ProblemSpec, s), _picked(RunSpec, {**s, **fewer})) for s in each)
    moved = tuple((dataclasses.replace(spec, shifted=True), b) for spec, b in pooled)
    can_shift = all(settings.get("shift", True) for settings in each)
    label = row.get("label", problems[0])
    for statistic in (key for key in row if key in STATISTICS):
        for method, figure in zip(first["columns"], row[statistic], strict=True):
            cell = Cell(
                label, method, statistic, figure, first["runs"], pooled, first.get("versus")
            )
            if can_shift and data["methods"][method].get("origin_bias"):
                cell = dataclasses.replace(cell, shifted=dataclasses.replace(cell, pooled=moved))
            if figure:
                yield cell
