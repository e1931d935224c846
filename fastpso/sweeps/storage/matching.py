"""Finds the problems and settings of one grid in another, whatever their order and keys."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from fastpso.sweeps.labels import describe
from fastpso.sweeps.outline import PROBLEM_KEYS, Outline

#: What a call may give as an argument, as a key of the grid, or as both.
_ARGUMENTS = ("problem", "method", "particles")


def arguments_in_grids(*outlines: Outline) -> list[str]:
    """These tell settings apart. The other arguments must be the same for all the outlines."""
    return [key for key in _ARGUMENTS if any(key in each.labels.values for each in outlines)]


def problem_keys(outline: Outline, arguments: list[str]) -> list[Hashable]:
    unnamed = outline.options["problem"] if "problem" in arguments else None
    labels = (outline.problem_of(settings[0]) for settings in outline.problems)
    return [(each.get("problem", unnamed), each.get("dims") or None) for each in labels]


def setting_keys(
    outline: Outline, problems: Sequence[Hashable], arguments: list[str]
) -> list[Hashable]:
    """Equal for the same setting in two grids. `problems` identifies each of the problems."""
    defaults = {key: outline.options[key] for key in arguments if key not in PROBLEM_KEYS}
    repeats: Counter[Hashable] = Counter()
    keys: list[Hashable] = []
    for index, problem in enumerate(outline.problem_numbers.tolist()):
        labels = outline.labels[index].items()
        own = {key: value for key, value in labels if key not in PROBLEM_KEYS and value != ""}
        key = (problems[problem], frozenset((defaults | own).items()))
        repeats[key] += 1
        keys.append((key, repeats[key]))
    return keys


def places_in(keys: list[Hashable], wanted: list[Hashable]) -> np.ndarray:
    """Where each of `wanted` stands in `keys`, or -1."""
    places = {key: place for place, key in enumerate(keys)}
    return np.array([places.get(key, -1) for key in wanted])


def places_by_label(outline: Outline, other: Outline) -> np.ndarray:
    """Where each setting of `other` stands in `outline`, or -1."""
    arguments = arguments_in_grids(outline, other)
    own, others = (
        setting_keys(each, problem_keys(each, arguments), arguments) for each in (outline, other)
    )
    return places_in(own, others)


def in_full(outline: Outline, setting: int) -> str:
    """With every digit, since 0.3 and 0.30000000000000004 are different settings."""
    return describe({key: str(value) for key, value in outline.labels[setting].items()})
