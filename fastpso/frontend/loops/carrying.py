"""Finds what a rolled (not unrolled) loop carries between passes, from what its body changes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from fastpso.frontend.code.refusal import varies
from fastpso.frontend.paths.flow import Mark, flow
from fastpso.frontend.paths.heap import Conflict, Place, shared_write
from fastpso.frontend.values import records, structures
from fastpso.frontend.values.arrays import Array, Memory, Shared, in_registers, new_array
from fastpso.frontend.values.base import UNBOUND, is_plain, scalar
from fastpso.frontend.values.columns import Columns
from fastpso.frontend.values.dicts import Dict, Namespace
from fastpso.frontend.values.iteration import Generator
from fastpso.frontend.values.iteration import Iterator as OneShot
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.structures import Structure
from fastpso.graph import primitives as g

#: A mutable object, and a key within it. An array's memory and a list's length have the key None.
Cell = tuple[Place, Any]
_LONGEST_PLAIN_LIST = 64
_LARGEST_LIST = 2**20
_OPEN_ENDED_PASSES = 4096


@dataclass(frozen=True)
class Growth:
    """How a list that is held as columns changes in one pass."""

    structure: Structure
    most: int = 0
    #: Whether it always grows by exactly `most`.
    steady: bool = True

    def capacity(self, length: int, passes: int) -> int:
        if length + self.most * passes > _LARGEST_LIST:
            return length + min(self.most * _OPEN_ENDED_PASSES, max(self.most, 2**16))
        return length + self.most * passes


def read(cell: Cell, contents: Any) -> Any:
    place, key = cell
    if type(contents) is Conflict:
        return contents
    if type(place) is Memory:
        return new_array(place.formula_of(contents))
    if type(contents) is Columns:
        return scalar(contents.length, int)
    return contents.get(key, UNBOUND) if isinstance(place, Namespace) else contents[key]


def write(cell: Cell, value: Any) -> None:
    place, key = cell
    if type(place) is Memory:
        place.replace(value.formula() if type(value) is Array else value)
    elif type(place.contents) is not Conflict:
        contents = place.duplicate()
        contents[key] = value
        place.replace(contents)


class CarryPlan:
    def __init__(self, start: Mark) -> None:
        self.start = start
        self.cells: dict[Cell, Structure] = {}
        self.buffers: dict[Memory, None] = {}
        self.lists: dict[List, Growth] = {}
        #: Objects that cannot be compiled after a pass of the body, with the refusal for using
        #: each.
        self.unusable: dict[Place, Conflict] = {}
        #: Possible aliases: a write to the first makes the second unusable. Each is a `Place`, or a
        #: (cell, index) pair for an object that the cell refers to.
        self.aliases: dict[tuple[Any, Any], None] = {}

    def state(self) -> Any:
        return [
            dict(part)
            for part in (self.cells, self.buffers, self.lists, self.unusable, self.aliases)
        ]

    def is_outer(self, place: Place) -> bool:
        return place.born <= self.start.version.epoch

    def is_stable(self, value: Any) -> bool:
        """Whether the value is the same object in every pass."""
        if type(value) is Array:
            return value.offset is None and value.view is None and self.is_outer(value.memory)
        if isinstance(value, Place):
            return self.is_outer(value)
        return value is UNBOUND or is_plain(value) or records.is_lasting(value)

    def changed_cells(self, place: Place, before: Any, after: Any) -> Iterator[Cell]:
        if isinstance(place, Namespace):
            if type(place) is Dict and list(before) != list(after):
                raise varies("it adds keys to a dict in a long loop")
            keys: Any = {**before, **after}
        else:
            keys = range(len(before))
        cells = ((place, key) for key in keys)
        return (cell for cell in cells if read(cell, before) is not read(cell, after))

    def note(self, place: Place, before: Any, after: Any, goes_on: bool) -> None:
        """Record a change made during a pass. `goes_on` is false on a path that exits the loop."""
        if place in self.unusable or before is after:
            return
        if type(after) is Conflict:
            if goes_on:
                self.unusable[place] = after
        elif type(before) is Conflict:
            self.unusable[place] = before
        elif type(place) is Memory:
            self._note_memory(place, after)
        elif type(place) is List and not _stays_short(before, after):
            self._note_list(place, before, after, goes_on)
        elif isinstance(place, Namespace | List):
            for cell in self.changed_cells(place, before, after) if goes_on else ():
                structure = self.cells.get(cell) or structures.widened((), read(cell, before))
                self.cells[cell] = structures.widened(structure, read(cell, after), self.is_stable)
        elif type(place) in (Generator, OneShot):
            self.unusable[place] = Conflict(varies("it steps through an iterator in a long loop"))
        else:
            raise varies(
                "it draws from a generator, or adds to a set, in a long loop",
                "Draw all the numbers in one call before the loop, and index them in it.",
            )

    def note_rewritten(self, place: Place) -> None:
        """The next pass writes to `place` again, so lists that hold a copy of it go stale."""
        if self.is_outer(place) and type(place.contents) is not Conflict:
            for alias in place.may_alias:
                if alias in self.lists:
                    self.unusable.setdefault(alias, shared_write())

    def _note_memory(self, memory: Memory, after: Any) -> None:
        if type(after) is Shared or memory.size > in_registers() or memory in self.buffers:
            self.cells.pop((memory, None), None)
            self.buffers[memory] = None
        elif (memory, None) not in self.cells:
            self.cells[memory, None] = structures.widened(
                (), read((memory, None), after), lambda _: False
            )

    def _note_list(self, place: List, before: Any, after: Any, goes_on: bool) -> None:
        for cell in [cell for cell in self.cells if cell[0] is place]:
            del self.cells[cell]
        old, new = (e.length if type(e) is Columns else g.integer(len(e)) for e in (before, after))
        step, known = g.sub(new, old).value, self.lists.get(place)
        most = max(new.high - old.high, known.most if known else 0, 0)
        steady = not known or known.steady
        if goes_on:
            steady = steady and step == most and place.maxlen is None
        structure = List.structure_with(
            after, List.structure_with(before, known.structure if known else ())
        )
        self.lists[place] = Growth(structure, most, steady)

    def enter(self, passes: int) -> list[Memory]:
        """Move the arrays and lists that the loop changes into buffers, and return those."""
        memories = [memory for memory in self.buffers if memory not in self.unusable]
        for place, growth in self.lists.items():
            if place not in self.unusable:
                capacity = growth.capacity(place.count_node().high, passes)
                if place.maxlen is not None:
                    capacity = min(capacity, place.maxlen + growth.most)
                table = place.tabulate(growth.structure, capacity)
                self.lists[place] = replace(growth, structure=table.structure)
                memories += [column.memory for column in table.arrays]
        memories = list(dict.fromkeys(memories))
        for memory in memories:
            memory.shared()
        return memories

    def note_aliases(self, held: dict[Any, Place]) -> None:
        """Record possible aliases. `held` maps each (cell, index) to the object it refers to."""
        for name, place in held.items():
            for other in (place, *place.may_alias):
                if self.is_outer(other):
                    self.aliases[name, other] = None
                    if other is place or place in other.may_alias:
                        self.aliases[other, name] = None
            for other_name, other in held.items():
                if other_name != name and (other is place or other in place.may_alias):
                    self.aliases[name, other_name] = None
            if place.frozen and not self.is_outer(place):
                self.aliases[name, None] = None

    def entangle(self, copies: dict[Any, Place]) -> None:
        for copy in copies.values():
            copy.is_mirror = True
        for names in self.aliases:
            first, second = (n if isinstance(n, Place) else copies.get(n) for n in names)
            if first is None:
                continue
            if names[1] is None or (second is not None and second.frozen):
                first.frozen = (
                    second.frozen if second is not None else varies("it writes to a shared array")
                )
            elif second is not None and not first.frozen:
                first.may_alias[second] = None


def _stays_short(before: Any, after: Any) -> bool:
    plain = type(before) is type(after) is list and len(before) == len(after)
    return plain and len(before) <= _LONGEST_PLAIN_LIST


def written_buffers(since: int) -> Iterator[Memory]:
    return (memory for memory, _, _ in flow().writes[since:])
