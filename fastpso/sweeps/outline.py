"""A study's description as plain data: enough to read its results without the user's code."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.space.points import Form
from fastpso.sweeps.grid import Grid, members
from fastpso.sweeps.labels import Label, rebuild_form, typed_column

#: The grid's keys that define the problem. All other keys configure the method.
PROBLEM_KEYS = ("problem", "dims")


@dataclass(frozen=True, eq=False)
class Outline:
    labels: Grid
    runs: int
    seed: int
    #: The most variables of any problem.
    dims: int
    dtype: str
    maximize: bool
    moving: bool
    #: How many points of each run's history are kept.
    history_points: int
    #: The budget, and the method and problem of settings that name none.
    options: dict[str, Any]
    #: Each problem's name, bounds, optimum and so on (`Subject.facts`). Format 1 stores lack them.
    facts: list[dict[str, Any]] | None = None

    @property
    def settings(self) -> int:
        return len(self.labels)

    @property
    def rows(self) -> int:
        return self.settings * self.runs

    @property
    def target(self) -> float | None:
        return self.options["target"]

    @property
    def target_error(self) -> float | None:
        return self.options.get("target_error")

    @property
    def has_target(self) -> bool:
        return self.target is not None or self.target_error is not None

    def facts_of(self, problem: int) -> dict[str, Any]:
        return self.facts[problem] if self.facts else {}

    @property
    def optima(self) -> list[float | None]:
        return [self.facts_of(problem).get("optimum") for problem in range(len(self.problems))]

    def form_of(self, problem: int) -> Form | None:
        described = self.facts_of(problem).get("form")
        return rebuild_form(described) if described else None

    @property
    def value_name(self) -> str:
        return "hypervolume" if "reference point" in self.facts_of(0) else "value"

    def target_of(self, problem: int) -> float | None:
        if self.target_error is None:
            return self.target
        return self.facts_of(problem)["optimum"] + self.sign * self.target_error

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @functools.cached_property
    def _typed(self) -> dict[str, np.ndarray]:
        return {key: typed_column(labels) for key, labels in self.labels.values.items()}

    def key_columns(self, settings: np.ndarray) -> dict[str, np.ndarray]:
        return {key: typed[self.labels.places(key, settings)] for key, typed in self._typed.items()}

    @property
    def contender_keys(self) -> list[str]:
        return [key for key in self.labels.values if key not in PROBLEM_KEYS]

    @functools.cached_property
    def problem_numbers(self) -> np.ndarray:
        """The problem of each setting. Problems are numbered in the order of the grid."""
        return self._numbered([key for key in self.labels.values if key in PROBLEM_KEYS])

    @functools.cached_property
    def contender_numbers(self) -> np.ndarray:
        """The contender of each setting. A contender is a setting without its problem keys."""
        return self._numbered(self.contender_keys)

    @functools.cached_property
    def problems(self) -> list[np.ndarray]:
        """The settings of each problem."""
        return members(self.problem_numbers)

    def problem_of(self, setting: int) -> dict[str, Label]:
        return {key: value for key, value in self.labels[setting].items() if key in PROBLEM_KEYS}

    def _numbered(self, keys: list[str]) -> np.ndarray:
        numbers = np.zeros(self.settings, np.int64)
        factorize = checks.require("pandas", "sweep").factorize
        for key in keys:
            # Use raw labels: in the typed column, an omitted key looks the same as None.
            column = self.labels.values[key]
            column = [each or None for each in column] if key == "dims" else column
            levels: dict[Label, int] = {}
            level = np.array([levels.setdefault(each, len(levels)) for each in column])
            places = self.labels.places(key, np.arange(self.settings))
            numbers = factorize(numbers * len(levels) + level[places])[0]
        return numbers
