"""Mutable objects, with a version of their contents for each path through the branches."""

import copy
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from fastpso.frontend.code.refusal import KEEP_RECORDS, Untraceable, ambiguous, effect
from fastpso.graph.core import Node

_UNSHARE = "Give the name a copy: `.copy()` of the array or list that is assigned or appended."


@dataclass(frozen=True)
class Conflict:
    """Stands for a value that cannot be compiled. Only using it refuses the function."""

    refusal: Untraceable = field(compare=False)


def shared_write() -> Conflict:
    reason = "it writes to an array or object that another name holds at only some points"
    return Conflict(ambiguous(reason, _UNSHARE))


class Place:
    """A mutable object: an array's memory, a list, a dict or a function's variables."""

    #: If set, the object is read-only, and a write raises this refusal.
    frozen: Untraceable | None = None
    #: Whether this is a copy where Python would have an alias of another object.
    is_mirror = False

    def __init__(self, contents: Any, home: "Heap | None" = None) -> None:
        self.contents = contents
        self._heap = home or heap()
        self.born = self._copied = self._heap.epoch
        #: Possible aliases of this object. A write here makes them unusable, since they go stale.
        self.may_alias: dict[Place, None] = {}

    def read(self) -> Any:
        if type(self.contents) is Conflict:
            raise self.contents.refusal.again()
        if self._heap.reads is not None:
            self._heap.reads[self, None] = None
        return self.contents

    def replace(self, contents: Any) -> None:
        """Set the contents without counting as a write: no check, and aliases stay usable."""
        current = self._heap
        if self.born != current.epoch:
            current.dirty.setdefault(self, self.contents)
        self.contents, self._copied = contents, -1

    def before_writing(self) -> None:
        for place in (self, *self.may_alias):
            if place.frozen:
                raise place.frozen.again()
        for alias in self.may_alias:
            if type(alias.contents) is not Conflict:
                alias.replace(shared_write())

    def edit(self) -> Any:
        """The contents, to be changed in place."""
        self.before_writing()
        if self._copied != self._heap.epoch:
            self.replace(self.duplicate())
            self._copied = self._heap.epoch
        return self.read()

    def state(self, key: Any) -> Any:
        """A token whose identity changes whenever the object, or its entry `key`, changes."""
        return self.contents

    def duplicate(self) -> Any:
        return copy.copy(self.read())

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        """The contents where two paths meet."""
        return Conflict(ambiguous("it uses an iterator or generator that only some points advance"))

    def freeze(self, what: str = "an array, list or object") -> None:
        advice = (
            f"If it is work space, make it inside the function. If it is a record: {KEEP_RECORDS}"
        )
        self.frozen = effect(f"it changes {what} that outlives the call", advice)


def entangle(mirror: Place, originals: Iterable[Place]) -> None:
    """Mark `mirror` as a copy that in Python would be an alias of one of the originals."""
    mirror.is_mirror = True
    for original in originals:
        for place in (original, *original.may_alias):
            if place.frozen:
                mirror.frozen = place.frozen
            elif place is not mirror:
                mirror.may_alias[place] = None
                if place is original or original in place.may_alias:
                    place.may_alias[mirror] = None


@dataclass(eq=False)
class Version:
    parent: Any
    depth: int
    epoch: int
    #: For each place, its contents before and after.
    changes: dict[Place, tuple[Any, Any]]


class Heap:
    def __init__(self) -> None:
        self.epoch = 1
        self.head = Version(None, 0, 0, {})
        #: The earlier contents of what has changed since `head`.
        self.dirty: dict[Place, Any] = {}
        #: If not None, collects each (place, key) that is read.
        self.reads: dict[tuple[Place, Any], None] | None = None
        self._unmerged: dict[Place, tuple[Node, Any, Any]] = {}

    def checkpoint(self) -> Version:
        changes = {place: (old, place.contents) for place, old in self.dirty.items()}
        self.head = Version(self.head, self.head.depth + 1, self.epoch, changes)
        self.dirty = {}
        self.epoch += 1
        return self.head

    def switch(self, version: Version) -> None:
        undone, done, _ = _routes(self.checkpoint(), version)
        for step in undone:
            for place, (old, _) in step.changes.items():
                place.contents = old
        for step in reversed(done):
            for place, (_, new) in step.changes.items():
                place.contents = new
        self.head = version

    def changed_since(self, ancestor: Version) -> dict[Place, Any]:
        """Each place that has changed since `ancestor`, with its contents at that version."""
        found: dict[Place, Any] = {}
        for step in reversed(_routes(self.checkpoint(), ancestor)[0]):
            for place, (old, _) in step.changes.items():
                found.setdefault(place, old)
        return found

    def merge(self, test: Node, yes: Version, no: Version) -> None:
        """Go to a state that is `yes` where the test holds, and `no` elsewhere."""
        *routes, base = _routes(yes, no)
        ours, theirs = map(_latest, routes)
        self.switch(base)
        for place in {**ours, **theirs}:
            one, other = ours.get(place, place.contents), theirs.get(place, place.contents)
            if place.born > base.epoch:  # created on one branch, so there is nothing to merge
                own = [side[place] for side in (ours, theirs) if place in side]
                place.replace(min(own, key=lambda contents: type(contents) is Conflict))
            elif one is other or Conflict in (type(one), type(other)):
                place.replace(one if type(one) is Conflict else other)
            else:
                self._unmerged[place] = test, one, other
        while self._unmerged:
            self.settle(next(iter(self._unmerged)))

    def settle(self, place: Place) -> None:
        """Merge this place now if it is pending: it must precede any container that holds it."""
        if place in self._unmerged:
            try:
                contents = place.merged(*self._unmerged.pop(place))
            except Untraceable as refusal:
                contents = Conflict(refusal)
            place.replace(contents)


def _routes(one: Version, other: Version) -> tuple[list[Version], list[Version], Version]:
    """The versions from each argument up to their common ancestor, and that ancestor."""
    first, second = [], []
    while one is not other:
        if one.depth >= other.depth:
            first.append(one)
            one = one.parent
        else:
            second.append(other)
            other = other.parent
    return first, second, one


def _latest(route: list[Version]) -> dict[Place, Any]:
    return {place: new for step in reversed(route) for place, (_, new) in step.changes.items()}


active: ContextVar[Any] = ContextVar("heap")


def heap() -> Heap:
    found: Heap = active.get()
    return found
