"""Finds the statements that need a barrier before them.

Two accesses to a field clash if one is a write and different threads may make them. A walk along
every path of the team's code carries the accesses since the last barrier, as a set of bits, and
adds a barrier at each clash. Then each barrier that the others make needless is dropped.

A run that is spread over several blocks has a copy of its scalars in each. A clash over a scalar
then needs only the block's own barrier, which is far cheaper than one for the whole team.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fastpso.compiler import ir
from fastpso.compiler.cuda.accesses import Accesses

# Which thread makes an access. Each field has a read bit and a write bit for each case.
_ANYONE, _FIRST_THREAD, _SLOT_OWNER = _MAKERS = range(3)
_SCALARS, _ARRAYS = {"scalar"}, {"shared", "vector", "grid"}


@dataclass
class _Exits:
    """The accesses that are pending at the jumps out of one loop or function."""

    returned: int = 0
    broken: int = 0
    continued: int = 0


class Barriers(NamedTuple):
    """The ids of statements, in functions that `Sequencer` has rewritten."""

    team: set[int]
    block: set[int]


def place_barriers(entry: ir.Function, accesses: Accesses, spread: bool) -> Barriers:
    if not spread:
        return Barriers(_Walk(accesses, _ARRAYS | _SCALARS).needed(entry, set()), set())
    team = _Walk(accesses, _ARRAYS).needed(entry, set())
    return Barriers(team, _Walk(accesses, _SCALARS).needed(entry, team))


class _ClashError(Exception):
    pass


class _Walk:
    """Looks only at the fields that live in `places`."""

    def __init__(self, accesses: Accesses, places: set[str]) -> None:
        self._barriers: dict[int, None] = {}
        self._may_add = True
        self._accesses, self._places = accesses, places
        self._fields: dict[str, int] = {}
        self._bits_by_statement: dict[int, tuple[int, int]] = {}

    def needed(self, entry: ir.Function, given: set[int]) -> set[int]:
        """The barriers to add to those that are given."""
        self._barriers = dict.fromkeys(given)
        self._function(entry, 0)
        self._may_add = False
        for barrier in [each for each in self._barriers if each not in given]:
            del self._barriers[barrier]
            try:
                self._function(entry, 0)
            except _ClashError:
                self._barriers[barrier] = None
        return set(self._barriers) - given

    def _function(self, function: ir.Function, pending: int) -> int:
        exits = _Exits()
        return self._block(function.body, pending, exits) | exits.returned

    def _block(self, statements: list[ir.Stmt], pending: int, exits: _Exits) -> int:
        for node in statements:
            made, clashing = self._bits(node)
            if pending & clashing and id(node) not in self._barriers:
                if not self._may_add:
                    raise _ClashError
                self._barriers[id(node)] = None
            pending = made if id(node) in self._barriers else pending | made
            pending = self._after(node, pending, exits)
        return pending

    def _after(self, node: ir.Stmt, pending: int, exits: _Exits) -> int:
        match node:
            case ir.Unpack() if self._accesses.function_has_effects(node.call.function):
                return self._function(node.call.function, pending)
            case ir.If():
                return self._block(node.yes, pending, exits) | self._block(node.no, pending, exits)
            case ir.While() | ir.For():
                inner, entering = _Exits(), -1
                while entering != pending:
                    entering = pending
                    pending |= self._block(node.body, pending, inner) | inner.continued
                exits.returned |= inner.returned
                return inner.broken | (pending if isinstance(node, ir.For) else 0)
            case ir.Parallel() if node.reductions:
                return 0
            case ir.Jump():
                exits.returned |= pending if node.keyword == "return" else 0
                exits.broken |= pending if node.keyword == "break" else 0
                exits.continued |= pending if node.keyword == "continue" else 0
                return 0
        return pending

    def _bits(self, node: ir.Stmt) -> tuple[int, int]:
        """The accesses that a statement starts with, and all those that clash with them."""
        if id(node) not in self._bits_by_statement:
            made = clashing = 0
            for field, writes, own_slot in self._accesses.of(self._head(node)):
                if field.place not in self._places:
                    continue
                first = 2 * len(_MAKERS) * self._fields.setdefault(field.name, len(self._fields))
                maker = _SLOT_OWNER if own_slot else _ANYONE
                if isinstance(node, ir.Serial):
                    # If it writes only scalars, the first thread of every block runs the statement.
                    repeated = not self._accesses.places_written(node) & self._places
                    maker = _ANYONE if repeated and self._places == _ARRAYS else _FIRST_THREAD
                made |= 1 << (first + 2 * maker + writes)
                for other in _MAKERS:
                    if other != maker or maker == _ANYONE:
                        clashing |= (0b11 if writes else 0b10) << (first + 2 * other)
            self._bits_by_statement[id(node)] = made, clashing
        return self._bits_by_statement[id(node)]

    def _head(self, node: ir.Stmt) -> Any:
        """The part of a statement that runs before any barrier can be placed inside it."""
        match node:
            case ir.Unpack() if self._accesses.function_has_effects(node.call.function):
                return node.call.args
            case ir.If():
                return node.test
            case ir.While() | ir.For():
                return []
        return node
