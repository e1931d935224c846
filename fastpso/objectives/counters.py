"""Integers in which the user's functions count their calls, and which compiled code does not see.

The host adds to them for the evaluations that were made, and undoes what its own checks add.
"""

import contextlib
import inspect
import threading
import types
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

#: The steps from the functions to an object, each a getter and its key.
Route = tuple[tuple[Callable[[Any, Any], Any], Any], ...]
_lock = threading.RLock()


class Home(Enum):
    """Where an owner keeps a counter. That of a global or enclosed variable is a function."""

    GLOBAL = auto()
    ENCLOSED = auto()
    ATTRIBUTE = auto()
    ITEM = auto()


class Counter(NamedTuple):
    """It names no object, so it holds for any functions that give the same trace."""

    route: Route
    home: Home
    key: Any


class _Cell:
    def __init__(self, owner: Any, home: Home, key: Any) -> None:
        if home is Home.GLOBAL:
            owner = owner.__globals__
        elif home is Home.ENCLOSED:
            owner, key = owner.__closure__[owner.__code__.co_freevars.index(key)], "cell_contents"
        self.owner, self.key, self.is_item = owner, key, home in (Home.GLOBAL, Home.ITEM)

    def read(self) -> Any:
        return self.owner[self.key] if self.is_item else getattr(self.owner, self.key)

    def write(self, value: int) -> None:
        if self.is_item:
            self.owner[self.key] = value
        else:
            setattr(self.owner, self.key, value)

    def is_own(self) -> bool:
        """False for an attribute that the owner still takes from its class."""
        return self.is_item or self.key in getattr(self.owner, "__dict__", [self.key])

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[None]:
        value, was_own = self.read(), self.is_own()
        try:
            yield
        finally:
            self.write(value)
            if self.is_own() and not was_own:
                delattr(self.owner, self.key)


def is_count(owner: Any, where: tuple[Home, Any]) -> bool:
    """Whether an integer is there, which is read and written without any code of the user's."""
    home, key = where
    if home is Home.ITEM and isinstance(owner, dict) and key not in owner:
        return False
    if home is Home.ATTRIBUTE:
        hooks = (type(owner).__setattr__, getattr(type(owner), "__getattr__", None))
        found = [inspect.getattr_static(each, key, 0) for each in (owner, type(owner))]
        if types.FunctionType in map(type, hooks) or any(
            type(each) not in (int, types.MemberDescriptorType) for each in found
        ):
            return False
    try:
        return type(_Cell(owner, home, key).read()) is int
    except (LookupError, AttributeError, TypeError, ValueError):
        return False


class Counts:
    """The counters of some functions, whose `roots` are given, and what an evaluation adds."""

    def __init__(self, steps: Sequence[tuple[Counter, int]] = (), roots: Any = None) -> None:
        self._steps, self._counted = [], 0
        for (route, home, key), step in steps:
            owner = roots
            for getter, name in route:
                owner = getter(owner, name)
            self._steps.append((_Cell(owner, home, key), step))

    def __bool__(self) -> bool:
        return bool(self._steps)

    def bring_to(self, evaluations: int) -> None:
        """It adds the difference, since a callback or another thread may also change a counter."""
        more, self._counted = evaluations - self._counted, evaluations
        for cell, step in self._steps if more else ():
            with _lock:
                cell.write(cell.read() + step * more)

    def unchanged(self) -> contextlib.AbstractContextManager[Any]:
        """For calls of the functions that are no evaluations."""
        if not self._steps:
            return contextlib.nullcontext()
        with contextlib.ExitStack() as stack:
            stack.enter_context(_lock)
            for cell, _ in self._steps:
                stack.enter_context(cell.unchanged())
            return stack.pop_all()
