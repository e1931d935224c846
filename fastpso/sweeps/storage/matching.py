"""Finds the problems and settings of one grid in another, whatever their order and keys."""

import itertools
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from fastpso.sweeps.labels import describe
from fastpso.sweeps.outline import PROBLEM_KEYS, Outline
from fastpso.sweeps.storage.manifest import Manifest

#: What a call may give as an argument, as a key of the grid, or as both.
_ARGUMENTS = ("problem", "method", "particles")


def arguments_in_grids(*outlines: Outline) -> list[str]:
    """Those of `_ARGUMENTS` that any of the grids varies. The others must agree in all outlines."""
    return [key for key in _ARGUMENTS if any(key in each.labels.values for each in outlines)]


def problem_keys(outline: Outline, arguments: list[str]) -> list[Hashable]:
    unnamed = outline.options["problem"] if "problem" in arguments else None
    labels = (outline.problem_of(settings[0]) for settings in outline.problems)
    return [(each.get("problem", unnamed), each.get("dims") or None) for each in labels]


def setting_keys(
    outline: Outline, problems: Sequence[Hashable], arguments: list[str]
) -> list[Hashable]:
    """A key for each setting that is equal across grids. `problems` has each problem's key."""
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


def find_in(grown: Manifest, earlier: Manifest) -> tuple[list[int], np.ndarray]:
    """The number in `grown` of each problem and of each setting of `earlier`, or -1.

    Problems match by digest first, since "sphere" becomes "sphere 2-D #2" when others join it.
    """
    new, old = grown.outline, earlier.outline
    arguments = arguments_in_grids(new, old)
    by_label = places_in(problem_keys(new, arguments), problem_keys(old, arguments)).tolist()
    alike = [
        (one.problems[0], other.problems[0])
        for one, other in itertools.product(earlier.digests, grown.digests)
        if (one.search, one.fingerprint) == (other.search, other.fingerprint)
    ]
    both_ways = [pair for pair in alike if by_label[pair[0]] == pair[1]]
    numbers = [-1] * len(by_label)
    for problem, number in (*both_ways, *alike, *enumerate(by_label)):
        if numbers[problem] < 0 and number not in numbers:
            numbers[problem] = number
    keys = setting_keys(new, range(len(new.problems)), arguments)
    return numbers, places_in(keys, setting_keys(old, numbers, arguments))


def in_full(outline: Outline, setting: int) -> str:
    """Describes a setting with every digit, since 0.3 and 0.30000000000000004 differ."""
    return describe({key: str(value) for key, value in outline.labels[setting].items()})
