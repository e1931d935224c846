"""Turns a long list of constant records, such as the rows of a file, into NumPy columns.

It works field by field. Going item by item would make a graph node for every number.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import varies
from fastpso.frontend.paths.heap import Conflict, Place
from fastpso.frontend.values import structures
from fastpso.frontend.values.base import Value, is_number, is_plain
from fastpso.frontend.values.structures import Record, Same, Structure

#: Each distinct text in a field takes a column of bools, and a branch where the field is used.
_MOST_OPTIONS = 512


class Table(NamedTuple):
    structure: Structure
    #: One for each leaf of the structure.
    columns: list[np.ndarray]
    #: A sample of each mutable object, in the order of `Pieces.places`.
    places: list[Place | None]


def is_lasting(value: Any) -> bool:
    """Whether the value is immutable and not a number, so that it needs no column."""
    if is_plain(value):
        return not is_number(value)
    return isinstance(value, Value) and value.is_outside


def _is_fixed(value: Any) -> bool:
    if isinstance(value, Place):
        return value.frozen is not None and not value.is_mirror
    return is_plain(value) or isinstance(value, tuple | Conflict) or is_lasting(value)


def table_of(values: Sequence[Any]) -> Table | None:
    """None if any value holds an array, depends on the point or can be changed."""
    groups: dict[Any, list[int]] = {}
    for k, value in enumerate(values):
        if not _is_fixed(value):
            return None
        groups.setdefault(structures.family_of(value), []).append(k)
    if len(groups) > _MOST_OPTIONS:
        reason = f"it uses a field that has over {_MOST_OPTIONS} different texts or objects"
        lost = Conflict(varies(reason, "Replace them by numbers before the call."))
        return Table((Same(Conflict, Conflict, lost),), [], [])
    structure: Structure = ()
    tests, columns, places = [], [], []
    for family, rows in groups.items():
        if (part := _of_family(family, [values[k] for k in rows])) is None:
            return None
        structure += part.structure
        places += part.places
        tests.append(_spread(np.ones(len(rows), bool), rows, len(values)))
        columns += [_spread(each, rows, len(values)) for each in part.columns]
    return Table(structure, [*tests, *columns] if len(groups) > 1 else columns, places)


def _spread(column: np.ndarray, rows: list[int], count: int) -> np.ndarray:
    full = np.zeros(count, column.dtype)
    full[rows] = column
    return full


def _of_family(family: Any, values: list[Any]) -> Table | None:
    first = values[0]
    if family == "number" or (isinstance(family, type) and is_number(first)):
        structure: Any = ()
        for sample in {type(each): each for each in values}.values():
            structure = structures.widened(structure, sample, is_lasting)
        (number,) = structure
        kinds = number.types if len(number.types) > 1 else ()
        tests = [np.array([type(each) is kind for each in values]) for kind in kinds]
        return Table(structure, [np.array(values, number.dtype), *tests], [])
    if structures.parts_of(first) is None:
        return Table(structures.widened((), first), [], [])
    rows = [structures.parts_of(each)[1] for each in values]  # type: ignore[index]
    fields = []
    for field in zip(*rows, strict=True):
        if (table := table_of(field)) is None:
            return None
        fields.append(table)
    return Table(
        (Record(family, tuple(each.structure for each in fields)),),
        [column for each in fields for column in each.columns],
        [*(p for each in fields for p in each.places), first if isinstance(first, Place) else None],
    )
