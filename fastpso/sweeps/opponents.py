"""Chooses the settings that `compare`, `ranks` and `table` test against each other."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.sweeps.grid import Grid, plain
from fastpso.sweeps.labels import Label, describe, label, problem_name
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.statistics import Standing

_MOST_PAIRS = 10**6


def choose_pairs(
    against: Any, problems: list[np.ndarray], labels: Grid, standing: Standing
) -> tuple[np.ndarray, np.ndarray, int]:
    """The settings, their opponents, and the number of tests to correct for."""
    every_pair = sum(math.comb(len(settings), 2) for settings in problems)
    if not every_pair:
        raise ValueError("compare needs two settings or more on one problem, and the grid has one")
    if not isinstance(against, Mapping) and not (
        isinstance(against, str) and against in ("best", "all")
    ):
        raise ValueError(
            'against must be "best", "all" or a baseline such as {"method": "pso"}, not '
            f"{checks.show(against)}"
        )
    if against == "all" and every_pair > _MOST_PAIRS:
        raise ValueError(
            f'against="all" would make {every_pair:,} tests, and {_MOST_PAIRS:,} are allowed: '
            'use "best" or a baseline'
        )
    pairs = []
    for settings in problems:
        if against == "all":
            pairs.append(settings[np.array(np.triu_indices(len(settings), 1))])
            continue
        ordered = standing.best_first(settings)
        opponent = ordered[0] if against == "best" else _baseline(against, settings, labels)
        rest = ordered[ordered != opponent]
        pairs.append(np.array([rest, np.full(len(rest), opponent)]))
    ones, others = np.hstack(pairs)
    # The best was chosen from the data, so correct for all pairs, not only those tested.
    return ones, others, len(ones) if isinstance(against, Mapping) else every_pair


def matching(
    name: str, wanted: Mapping[str, Any], settings: np.ndarray, labels: Grid
) -> np.ndarray:
    """Those of `settings` that have, for each key, the value or one of a list of values."""
    for key, value in wanted.items():
        column = labels.values[checks.one_of(f"key of {name}", key, labels.values)]
        allowed = [_label(each) for each in (value if isinstance(value, list) else [value])]
        places = labels.places(key, settings).tolist()
        settings = settings[np.array([_among(column[place], allowed) for place in places], bool)]
    return settings


def _label(value: Any) -> Label:
    return problem_name(value) if callable(value) else label(plain(value))


def _among(found: Label, allowed: list[Label]) -> bool:
    """Floats match within rounding, so that 0.7 finds the 0.7000000000000001 of a `linspace`."""
    if isinstance(found, float):
        numbers = (each for each in allowed if isinstance(each, int | float))
        return any(math.isclose(found, each, rel_tol=1e-12) for each in numbers)
    return found in allowed


def _baseline(wanted: Any, settings: np.ndarray, labels: Grid) -> int:
    settings = matching("against", wanted, settings, labels)
    if len(settings) != 1:
        raise ValueError(
            f"against={dict(wanted)} must match one setting on each problem, but matches "
            f"{len(settings)}; the grid's keys are {', '.join(labels.values)}"
        )
    return int(settings[0])


def lay_out(outline: Outline, settings: np.ndarray, purpose: str) -> np.ndarray:
    """The setting of each [problem, contender] that these settings cover, or -1 for a gap."""
    rows, columns = (
        np.unique(numbers[settings], return_inverse=True)[1]
        for numbers in (outline.problem_numbers, outline.contender_numbers)
    )
    shape = (rows.max() + 1, columns.max() + 1)
    checks.fits_in_memory(f"a table of {shape} settings", 8 * math.prod(shape), "use summary")
    table = np.full(shape, -1)
    table[rows, columns] = settings
    for repeated in np.setdiff1d(settings, table)[:1]:
        raise ValueError(
            f"{purpose} needs each setting once, and the grid repeats "
            f"({describe(outline.labels[repeated])})"
        )
    return table


def crossed(outline: Outline, settings: np.ndarray, purpose: str, least: int = 2) -> np.ndarray:
    """As `lay_out`, with no gap, and at least `least` problems and contenders."""
    table = lay_out(outline, settings, purpose)
    problems, contenders = table.shape
    if min(table.shape) < least:
        raise ValueError(
            f"{purpose} needs at least two problems and two ways to solve them, and the grid has "
            f"{problems} and {contenders}; for one problem, use compare"
        )
    if (table < 0).any():
        raise ValueError(
            f"{purpose} needs each of the {contenders} ways to solve them once on each of the "
            f"{problems} problems, and the grid's {len(settings)} settings are not that"
        )
    return table
