"""A list stored as one array for each field of its items, so its indices and length may vary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import selections, structures
from fastpso.frontend.values.arrays import Array, as_array, join, new_array
from fastpso.frontend.values.base import Scalar, is_number, scalar, truth
from fastpso.frontend.values.records import is_lasting, table_of
from fastpso.frontend.values.structures import Leaf, Pieces, Structure
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Constant, Formula
from fastpso.graph.core import Node

#: From this length on, a list of constant records is tabulated field by field.
_LONG_LIST = 100


@dataclass(frozen=True, eq=False)
class Columns:
    structure: Structure
    arrays: tuple[Array, ...]
    length: Node
    capacity: int
    #: The original items, if any part of them is mutable.
    sources: tuple[Pieces, ...] = ()

    def _leaves(self, index: Node) -> Iterator[Any]:
        for column in self.arrays:
            yield _row(column.formula(), index)

    def item(self, index: Node) -> Any:
        """A copy of an item. A write to it is refused, or makes the original unusable."""
        leaves = list(self._leaves(g.clamp(index, 0, self.capacity - 1)))
        if self.sources:
            return structures.mirrored(self.structure, leaves, self.sources)
        places: list[Place | None] = []
        value = structures.built(self.structure, iter(leaves), places)
        for place in filter(lambda each: each is not None, places):
            place.is_mirror = True  # type: ignore[union-attr]
            place.frozen = varies("it changes an item of a list that a loop has filled")  # type: ignore[union-attr]
        return value

    def reshaped(self, structure: Structure, capacity: int) -> "Columns":
        """The same items in new arrays of a wider structure, or a larger size."""
        if structure == self.structure and capacity <= self.capacity:
            return self
        snapshot = replace(self, arrays=tuple(new_array(each.formula()) for each in self.arrays))

        def column(k: int, leaf: Leaf) -> Array:
            def element(position: Any) -> Any:
                item = structures.built(self.structure, snapshot._leaves(position[0]), [])
                found = structures.taken_apart(structure, item).leaves[k] or structures.blank(leaf)
                return found if leaf.shape is None else found.at(position[1:])

            shape = (self.capacity, *(leaf.shape or ()))
            return _padded(new_array(Formula(shape, leaf.dtype, element, 1)), capacity)

        if not self.length.high:
            return tabulated([], structure, capacity)
        columns = tuple(column(k, leaf) for k, leaf in enumerate(structures.layout(structure)))
        return Columns(structure, columns, self.length, max(capacity, self.capacity))

    def written(self, owner: Place, index: Node, value: Any, capacity: int = 0) -> "Columns":
        table = self.reshaped(structures.widened(self.structure, value, is_lasting), capacity)
        pieces = structures.taken_apart(table.structure, value)
        watch(owner, [pieces])
        for column, leaf in zip(table.arrays, pieces.leaves, strict=True):
            if leaf is not None:
                item = (
                    new_array(leaf)
                    if isinstance(leaf, Formula)
                    else scalar(leaf, column.dtype.type)
                )
                column[scalar(g.clamp(index, 0, table.capacity - 1), int)] = item
        return table

    def as_array(self) -> Any:
        """An `Array`, or a `Selection` if the length varies."""
        if not self.structure:
            return as_array([])
        rows = self._stacked(self.structure, iter(self.arrays))
        return selections.first_rows(
            new_array(rows.formula(), True, rows.memory.doubtful), self.length
        )

    def _stacked(self, structure: Structure, columns: Iterator[Array]) -> Array:
        tests = [next(columns) for _ in structure] if len(structure) > 1 else []
        usable = [option for option in structure if type(option) is not structures.Same]
        if len(usable) != 1:
            raise varies("it makes an array of a list whose items are not all alike")
        (option,) = usable
        if tests:
            wanted = selections.first_rows(tests[structure.index(option)], self.length)
            flow().fault(g.not_(truth(wanted.all())))
        if type(option) is structures.Record:
            if not option.structures or option.family[0].__name__ not in ("_tuple", "_list"):
                raise varies("it makes an array of a list of objects")
            parts = [self._stacked(part, columns) for part in option.structures]
            return join(lambda each: np.stack(each, 1), parts)
        column = next(columns)
        if type(option) is structures.Grid:
            return new_array(column.formula(), True, option.doubtful)
        kinds = [np.dtype(kind).kind for kind in option.types]  # type: ignore[union-attr]
        for _ in kinds if len(kinds) > 1 else ():
            next(columns)
        return new_array(column.formula(), True, "f" in kinds and bool({"i", "b"} & {*kinds}))


def _row(column: Formula, index: Node) -> Any:
    if len(column.shape) == 1:
        return column.at((index,))
    return Formula(column.shape[1:], column.dtype, lambda at: column.at((index, *at)), 1)


def watch(owner: Place, items: Sequence[Pieces]) -> None:
    """The columns hold copies, so a later write to an item leaves the list unusable."""
    for place in {place: None for item in items for place in item.places if place is not None}:
        for each in (place, *place.may_alias):
            if each is not owner and not each.frozen:
                each.may_alias[owner] = None


def _padded(column: Array, capacity: int) -> Array:
    if capacity <= len(column):
        return column
    zeros = np.zeros((capacity - len(column), *column.shape[1:]), column.dtype)
    return join(np.concatenate, [column, zeros])


def structure_of(items: Sequence[Any], structure: Structure = ()) -> Structure:
    for item in {type(item): item for item in items}.values() if _are_numbers(items) else items:
        structure = structures.widened(structure, item, is_lasting)
    return structure


def _are_numbers(items: Sequence[Any]) -> bool:
    return all(type(item) is not Scalar and is_number(item) for item in items)


def tabulated(items: Sequence[Any], structure: Structure, capacity: int = 0) -> Columns:
    capacity, leaves = max(capacity, len(items), 1), structures.layout(structure)
    length = g.integer(len(items))
    if len(leaves) == 1 and leaves[0].shape is None and _are_numbers(items):
        column = new_array(Constant(np.array(items, leaves[0].dtype)))
        return Columns(structure, (_padded(column, capacity),), length, capacity)
    pieces = [structures.taken_apart(structure, item) for item in items]
    columns = []
    for k, leaf in enumerate(leaves):
        entries = [each.leaves[k] or structures.blank(leaf) for each in pieces]
        if not entries:
            column = new_array(Constant(np.zeros((0, *(leaf.shape or ())), leaf.dtype)))
        elif leaf.shape is None:
            column = new_array(arrays.from_cells(entries, (len(items),), leaf.dtype))
        else:
            column = join(np.stack, map(new_array, entries))
        columns.append(_padded(column, capacity))
    changeable = any(place is not None for each in pieces for place in each.places)
    return Columns(structure, tuple(columns), length, capacity, tuple(pieces) if changeable else ())


def lookup(items: Sequence[Any]) -> Columns:
    """Columns that are only read."""
    is_long = len(items) >= _LONG_LIST and not _are_numbers(items)
    if not is_long or (table := table_of(items)) is None:
        return tabulated(items, structure_of(items))
    columns = tuple(new_array(Constant(each)) for each in table.columns)
    sources = (Pieces([], table.places),)
    return Columns(table.structure, columns, g.integer(len(items)), len(items), sources)


def picked(items: Sequence[Any], index: Node) -> Any:
    """The item at an index that is within range."""
    if index.value is not None:
        return items[index.value]
    if len(items) > arrays.SMALL or _are_numbers(items):
        return lookup(items).item(index)
    value = items[-1]
    for k in range(len(items) - 1):
        value = structures.merged(g.eq(index, k), items[k], value)
    return value
