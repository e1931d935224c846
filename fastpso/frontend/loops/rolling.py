"""Turns a loop into one node, by running its body on placeholders for what it changes.

The body is rerun until the set of changed variables and their types reach a fixed point. A path
that exits the loop (by `break`, `return` or an exception) saves its state in extra loop variables,
and is resumed after the loop.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from fastpso.frontend.code.refusal import endless, varies
from fastpso.frontend.loops import carrying
from fastpso.frontend.loops.carries import Carries, trip_count
from fastpso.frontend.loops.carrying import CarryPlan, Cell
from fastpso.frontend.paths.flow import PathEnded, flow
from fastpso.frontend.paths.heap import Conflict, Place, Version
from fastpso.frontend.values import structures
from fastpso.frontend.values.arrays import Memory
from fastpso.frontend.values.dicts import Namespace
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.structures import Leaf, Pieces, Structure
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import BOOL, INT64
from fastpso.graph.core import Node, graph
from fastpso.graph.core.making import work_of_pass
from fastpso.graph.core.nodes import MOST_PASSES

_MOST_ATTEMPTS = 12
_LONGEST_COUNTED = 2**24
# An open-ended loop stops, and Python takes the point, after this many operations (about 0.1 s).
_MOST_OPERATIONS = 2**27
_RESULT: Any = (None, "the value that a path takes along")


@dataclass
class _Exit:
    target: object
    taken: Any
    cells: dict[Any, tuple[Structure, list[Any]]] = field(default_factory=dict)
    lengths: dict[List, tuple[Any, int]] = field(default_factory=dict)
    unusable: dict[Place, Conflict] = field(default_factory=dict)
    aliases: Any = None


def roll(count: Node | None, test: Callable[[], Node] | None, body: Callable[[Node], None]) -> None:
    """Make `count` passes, or go on while `test` holds."""
    current = flow()
    first = test() if test else g.lt(0, count)
    if current.known(first) is False:
        return
    first = g.boolean(True) if current.known(first) else first
    plan, effort = CarryPlan(current.mark()), graph().effort
    for _ in range(_MOST_ATTEMPTS):
        graph().effort = effort
        attempt = _Attempt(plan, count, first)
        if attempt.run(test, body):
            if count is None and (exact := attempt.steady_count()) is not None:
                count = g.integer(exact)
            else:
                attempt.finish()
                return
        current.rewind(plan.start)
    raise varies("it has a loop whose variables keep changing their shapes or types")


def _named(cell: Any, places: list[Place | None]) -> dict[Any, Place]:
    if type(cell[0]) is Memory:
        return {}
    return {(cell, k): place for k, place in enumerate(places) if place is not None}


class _Attempt:
    def __init__(self, plan: CarryPlan, count: Node | None, first: Node) -> None:
        self.plan, self.count, self.first, self.flow = plan, count, first, flow()
        counted = count is not None and count.high <= _LONGEST_COUNTED
        self.passes: int = count.high if count is not None and counted else MOST_PASSES
        self.loop = graph().loop(True, self.flow.loop_depth + 1, self.passes)
        self.carries = Carries(self.loop, bool(first.value))
        self.index = g.counter(self.loop)
        self.again = g.boolean(False)
        self.cells: dict[Cell, tuple[Structure, list[Any]]] = {}
        self.lengths: dict[List, Any] = {}
        self.exits: list[_Exit] = []
        self.faults: list[Node] = []
        self.goes_on = self.has_new_columns = False
        self.columns: dict[List, Any] = {}

    def run(self, test: Callable[[], Node] | None, body: Callable[[Node], None]) -> bool:
        """Whether the plan covered all that the body does."""
        current, plan = self.flow, self.plan
        memories = plan.enter(self.passes)
        self.entered = current.mark()
        self.buffers = {m: self.carries.carry_buffer(m.contents.node) for m in memories}
        self.shared = {memory: memory.contents for memory in memories}
        saved = current.tests, current.outer_tests, current.faults
        self.open_ended = current.open_ended_loops
        current.outer_tests += current.tests
        current.tests, current.faults = (), self.faults
        current.loop_depth += 1
        try:
            self._start_pass()
            planned, head = plan.state(), current.checkpoint()
            self._pass(test, body, head)
        finally:
            current.tests, current.outer_tests, current.faults = saved
            current.loop_depth -= 1
        settled = bool(plan.state() == planned)
        if settled and self.has_new_columns:
            raise varies("it rebuilds a list in a long loop")
        return settled

    def _start_pass(self) -> None:
        plan, held, copies = self.plan, {}, {}
        live = {
            cell: structure
            for cell, structure in plan.cells.items()
            if cell[0] not in plan.unusable
        }
        pieces = {
            c: structures.taken_apart(f, carrying.read(c, c[0].contents)) for c, f in live.items()
        }
        for cell, structure in live.items():
            held.update(_named(cell, pieces[cell].places))
            pairs = zip(structures.layout(structure), pieces[cell].leaves, strict=True)
            leaves = [self.carries.carry(leaf, start) for leaf, start in pairs]
            self.cells[cell] = structure, leaves
            places: list[Place | None] = []
            carrying.write(
                cell, structures.built(structure, (each.inside for each in leaves), places)
            )
            copies.update(_named(cell, places))
        plan.note_aliases(held)
        plan.entangle(copies)
        for memory, carried in self.buffers.items():
            memory.set_buffer(carried.inside)
        for place, growth in plan.lists.items():
            if place not in plan.unusable:
                place.replace(replace(place.contents, length=self._length_inside(place, growth)))
        for lost, conflict in plan.unusable.items():
            lost.replace(conflict)

    def _length_inside(self, place: List, growth: carrying.Growth) -> Node:
        table = place.contents
        self.columns[place] = table.arrays
        carried = self.carries.carry(Leaf(INT64), table.length)
        self.lengths[place] = carried, table.length
        length = (
            g.add(table.length, g.mul(self.index, growth.most)) if growth.steady else carried.inside
        )
        room = table.capacity - growth.most
        if place.maxlen is None and table.length.high + growth.most * self.passes > table.capacity:
            self.flow.fault(g.lt(room, length))
        elif place.maxlen is None:
            room = min(room, table.length.high + growth.most * (self.passes - 1))
        return g.clamp(length, 0, room)

    def _pass(self, test: Any, body: Callable[[Node], None], head: Version) -> None:
        current, start = self.flow, len(self.flow.waiting)
        writes = len(current.writes)
        try:
            body(self.index)
            self.test = test() if test else g.boolean(True)
            more = self.test if self.count is None else g.lt(g.add(self.index, 1), self.count)
            if self.count is not None and self.count.value == self.passes:
                more = g.boolean(True)
            self.again = g.and_(current.mask(), more)
            self.goes_on = True
            self._note_changes(head, True)
            self._hand_on()
        except PathEnded:
            if self.goes_on:
                raise
        for target in dict.fromkeys(path.target for path in current.waiting[start:]):
            value = current.resume(target, start)
            self.exits.append(self._exit(target, value, self._note_changes(head, False)))
        for memory in carrying.written_buffers(writes):
            if self.plan.is_outer(memory) and memory not in self.buffers:
                self.plan.cells.pop((memory, None), None)
                self.plan.buffers[memory] = None

    def _note_changes(self, head: Version, goes_on: bool) -> dict[Place, Any]:
        found = self.flow.changed_since(head)
        changes = {place: old for place, old in found.items() if self.plan.is_outer(place)}
        for place, old in changes.items():
            self.plan.note(place, old, place.contents, goes_on)
        written = carrying.written_buffers(self.entered.writes + len(self.buffers))
        for place in (*changes, *written) if goes_on else ():
            self.plan.note_rewritten(place)
        for place, arrays in self.columns.items():
            now = getattr(place.contents, "arrays", None)
            kept = now is not None and list(map(id, now)) == list(map(id, arrays))
            self.has_new_columns |= not kept and type(place.contents) is not Conflict
        for cell, structure in self.plan.cells.items() if goes_on else ():
            if cell[0] not in self.plan.unusable and type(cell[0]) is not Memory:
                value = carrying.read(cell, cell[0].contents)
                self.plan.cells[cell] = structures.widened(structure, value, self.plan.is_stable)
        return changes

    def _hand_on(self) -> None:
        plan, held = self.plan, {}
        for cell, structure in plan.cells.items():
            if cell[0] in plan.unusable:
                continue
            pieces = structures.taken_apart(structure, carrying.read(cell, cell[0].contents))
            held.update(_named(cell, pieces.places))
            if cell in self.cells and self.cells[cell][0] == structure:
                for carried, leaf in zip(self.cells[cell][1], pieces.leaves, strict=True):
                    carried.follow(leaf)
        plan.note_aliases(held)
        for place, (carried, _) in self.lengths.items():
            if place not in plan.unusable:
                carried.follow(place.count_node())

    def _exit(self, target: object, value: Any, changes: dict[Place, Any]) -> _Exit:
        """Save the state of the paths that exit to `target` as outputs of the loop."""
        plan, carries = self.plan, self.carries
        leaving = _Exit(
            target, carries.carry(Leaf(BOOL), g.boolean(False)), aliases=CarryPlan(plan.start)
        )
        leaving.taken.follow(self.flow.mask())
        cells = dict.fromkeys(self.cells)
        for place, old in changes.items():
            if type(place.contents) is Conflict:
                leaving.unusable[place] = place.contents
            elif isinstance(place, Namespace | List) and place not in plan.lists:
                if type(old) is not Conflict:
                    cells.update(dict.fromkeys(plan.changed_cells(place, old, place.contents)))
        values = {
            cell: carrying.read(cell, cell[0].contents)
            for cell in cells
            if cell[0] not in plan.lists
        }
        held: dict[Any, Place] = {}
        for cell, found in {**values, _RESULT: value}.items():
            structure = structures.widened((), found, plan.is_stable)
            pieces: Pieces = structures.taken_apart(structure, found)
            held.update(_named(cell, pieces.places))
            pairs = zip(structures.layout(structure), pieces.leaves, strict=True)
            leaving.cells[cell] = (
                structure,
                [carries.output(leaf, last) for leaf, last in pairs],
            )
        leaving.aliases.note_aliases(held)
        for place in self.lengths:
            if type(place.contents) is not Conflict:
                length = place.count_node()
                leaving.lengths[place] = carries.output(Leaf(INT64), length), length.high
        return leaving

    def steady_count(self) -> int | None:
        """The trip count of a `while` that fills a list, if it does not depend on the point."""
        if not self.goes_on or not any(growth.most for growth in self.plan.lists.values()):
            return None
        return trip_count(self.carries, self.test) if self.first.value else None

    def _limited(self, fault: Node) -> tuple[Node, Node]:
        """The masks of lanes that repeat and that go to Python, with endless loops cut off."""
        again = self.again
        if self.passes == MOST_PASSES:
            if again.value and not self.exits and fault.value is False:
                raise endless()
            work = work_of_pass([again, *self.carries.next], self.loop)
            stuck = g.and_(again, g.le(max(_MOST_OPERATIONS // (work + 8), 64), self.index))
            fault = g.or_(fault, stuck)
            self.flow.open_ended_loops += 1
        if self.flow.open_ended_loops > self.open_ended and not graph().apart:
            again = g.and_(again, g.not_(fault))
        return again, fault

    def finish(self) -> None:
        current, carries = self.flow, self.carries
        for memory, carried in self.buffers.items():
            carried.follow(self.shared[memory].node)
        again, fault = self._limited(g.any_of(dict.fromkeys(self.faults)))
        faulted = carries.carry(Leaf(BOOL), g.boolean(False))
        faulted.follow(g.or_(faulted.inside, fault) if fault.value is not False else fault)
        current.rewind(self.entered)
        full = self.count.value if self.count is not None else None
        carries.close(g.and_(current.mask(), self.first), again)
        current.fault(faulted.after())
        for memory, carried in self.buffers.items():
            memory.set_buffer(carried.after())
        fork = current.checkpoint()
        for leaving in self.exits:
            tests, taken = current.tests, leaving.taken.after()
            if current.known(taken) is not False:
                current.tests = tests if taken.value else (*tests, taken)
                self._take_up(leaving)
                if taken.value:
                    raise PathEnded
                current.switch(fork)
                current.tests = (*tests, g.not_(taken))
        ends_by_itself = self.goes_on and not (self.count is None and self.test.value)
        if not ends_by_itself and self.first.value:
            raise PathEnded
        self._restore(self.cells, self.plan, full)
        for place, (carried, start) in self.lengths.items():
            growth = self.plan.lists[place]
            length = carried.after()
            if growth.steady and self.count is not None:
                length = g.add(start, g.mul(self.count, growth.most))
            self._set_length(place, length, start.high + growth.most * self.passes)
        for lost, conflict in self.plan.unusable.items():
            lost.replace(conflict)

    def _set_length(self, place: List, length: Node, most: int) -> None:
        table = place.contents
        place.replace(replace(table, length=g.clamp(length, 0, min(table.capacity, most))))

    def _restore(self, cells: dict[Any, Any], aliases: CarryPlan, passes: int | None = None) -> Any:
        copies, result = {}, None
        for cell, (structure, carried) in cells.items():
            places: list[Place | None] = []
            value = structures.built(structure, (each.after(passes) for each in carried), places)
            copies.update(_named(cell, places))
            if cell is _RESULT:
                result = value
            else:
                carrying.write(cell, value)
        aliases.entangle(copies)
        return result

    def _take_up(self, leaving: _Exit) -> None:
        value = self._restore(leaving.cells, leaving.aliases)
        for place, (carried, most) in leaving.lengths.items():
            self._set_length(place, carried.after(), most)
        for lost, conflict in {**self.plan.unusable, **leaving.unusable}.items():
            lost.replace(conflict)
        self.flow.suspend(leaving.target, value)
