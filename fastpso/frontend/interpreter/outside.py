"""Gives read-only stand-ins for what lies outside the call, and keeps a log of what was read.

Only objects known to have no effects get a stand-in. Any other becomes a `Conflict`, which refuses
the function only if it is used. A trace is reused if replaying its log reads equal values.
"""

import collections
import enum
import functools
import marshal
import operator
import sys
import types
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Protocol

import numpy as np

from fastpso.frontend.code.bytecode import NO_SOURCE
from fastpso.frontend.code.refusal import Cause, Untraceable, describe, effect
from fastpso.frontend.interpreter import functions, objects
from fastpso.frontend.interpreter.objects import (
    MISSING,
    SLOT,
    Class,
    Descriptor,
    Instance,
    Module,
    Partial,
)
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import structures
from fastpso.frontend.values.arrays import Array, new_array
from fastpso.frontend.values.base import PLAIN, narrowed
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.hooks import Binding
from fastpso.frontend.values.lists import List
from fastpso.graph.arrays import Constant
from fastpso.objectives.counters import Route

_LARGEST_CONTAINER = 10**6
_SIMPLE = PLAIN - {range, frozenset}
_DICTS = (dict, collections.OrderedDict, collections.defaultdict, collections.Counter)
_CACHED = type(functools.cache(len))
Reading = Callable[[Any, Any], Any]


class Library(Protocol):
    """What knows the libraries' functions and objects. Each method gives None for other things."""

    def key_of(self, value: Any) -> str | None: ...
    def summary(self, value: Any) -> Any: ...
    def stand_in(self, reader: "Reader", value: Any) -> Any: ...


def _entries(container: Any, _: None) -> tuple[Any, ...]:
    if isinstance(container, dict):
        return (*container.keys(), *container.values())
    return tuple(container)


def _loaded_module(_: Any, name: str) -> Any:
    return sys.modules.get(name, MISSING)


def own_methods(kind: type) -> list[str]:
    """The names of the methods that the user added to a named tuple or an enum."""
    found = []
    for base in (each for each in kind.__mro__ if each.__module__ != "enum"):
        for name, member in vars(base).items():
            code = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if isinstance(code, types.FunctionType) and not name.startswith("__annotate"):
                home = str(code.__globals__.get("__name__"))
                if home not in ("collections", "enum") and not home.startswith("namedtuple_"):
                    found.append(name)
    return found


def summary(value: Any, library: Library) -> Any:
    """A fingerprint of the value itself. Attributes read from it are logged separately."""
    kind = type(value)
    if kind in _SIMPLE:
        return marshal.dumps(value, 2)
    if kind is np.ndarray and value.dtype.kind != "O":
        return value.dtype, value.shape, value.strides, value.tobytes()
    if isinstance(value, np.generic):
        return kind, value.tobytes()
    if kind is types.FunctionType:
        # Refusals quote the name and the file, which equal code objects need not share.
        code = value.__code__
        return code, code.co_filename, value.__module__, value.__qualname__, library.key_of(value)
    if isinstance(value, tuple | list | dict | set | frozenset | collections.deque):
        items = _entries(value, None)
        simple = all(type(item) in _SIMPLE for item in items)
        return kind, marshal.dumps(items, 2) if simple else len(items)
    if kind in (range, slice) or isinstance(value, np.dtype):
        return kind, repr(value)
    if (found := library.summary(value)) is not None:
        return kind, found
    by_parts = (types.MethodType, functools.partial, _CACHED, property, staticmethod, classmethod)
    if kind in by_parts or (
        not isinstance(value, type | enum.Enum) and objects.is_python_class(kind)
    ):
        return kind
    return _Identity(value)


class _Identity:
    def __init__(self, value: Any) -> None:
        self._value = value

    def __eq__(self, other: object) -> bool:
        return type(other) is _Identity and other._value is self._value


class Log:
    """The reads of a trace. A step is (owner's index, getter, key, summary or index of result)."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.steps: list[tuple[int, Reading, Any, Any]] = []
        self.bytes = 0

    def holds_for(self, root: Any) -> bool:
        things, numbers = [root], {id(root): 0}
        for owner, reading, key, expected in self.steps:
            value = reading(things[owner], key)
            if self.described(value, numbers, things) != expected:
                return False
        return True

    def described(self, value: Any, numbers: dict[int, int], things: list[Any]) -> Any:
        """The value's index among the `things` if it was met before, or else its summary."""
        if type(value) not in _SIMPLE and not isinstance(value, np.generic):
            if id(value) in numbers:
                return numbers[id(value)]
            numbers[id(value)] = len(things)
            things.append(value)
        return summary(value, self.library)


class Reader:
    """`hidden` has the counters found so far, or is None if a counter is refused as an effect."""

    def __init__(self, root: Any, library: Library, hidden: set[Any] | None = None) -> None:
        self.log, self.hidden = Log(library), hidden
        #: For each thing, the step of the log that first came upon it.
        self._origins = [-1]
        self._things, self._numbers = [root], {id(root): 0}
        # Holding each original keeps its id from being reused.
        self._admitted: dict[int, tuple[Any, Any]] = {}
        self._read: dict[tuple[int, Reading, Any], Any] = {}
        #: Whether any function that was read is decorated for Numba.
        self.has_jitted = False
        self.has_tuple_methods = self.has_sourceless = False

    def fetch(self, owner: Any, reading: Reading, key: Any) -> Any:
        """Read the real value. The read is logged if the owner came from the user's functions."""
        value = reading(owner, key)
        if id(owner) in self._numbers:
            found = self.log.described(value, self._numbers, self._things)
            self.log.steps.append((self._numbers[id(owner)], reading, key, found))
            self._origins += [len(self.log.steps) - 1] * (len(self._things) - len(self._origins))
            parts = found if type(found) is tuple else ()
            self.log.bytes += sum(len(part) for part in parts if type(part) is bytes)
        return value

    def read(self, owner: Any, reading: Reading, key: Any) -> Any:
        if self.hidden and (name := key[0] if type(key) is tuple else key) in self.hidden:
            return _hidden(name)
        question = id(owner), reading, key
        if question not in self._read:
            self._read[question] = self.admit(self.fetch(owner, reading, key))
        return self._read[question]

    def original(self, stand_in: Any) -> Any:
        return next((real for real, own in self._admitted.values() if own is stand_in), None)

    def route_to(self, thing: Any) -> Route | None:
        """None if it did not come from the user's functions."""
        if (number := self._numbers.get(id(thing))) is None:
            return None
        route: Route = ()
        while number:
            number, reading, key, _ = self.log.steps[self._origins[number]]
            route = ((reading, key), *route)
        return route

    def hide(self, owner: Any, key: Any) -> bool:
        """Whether that is new. A name is hidden in all owners, since two may share a namespace."""
        assert self.hidden is not None
        count = len(self.hidden)
        self.hidden.add(_place(owner, key))
        return len(self.hidden) > count

    def module(self, name: str) -> Module:
        found = self.read(self._things[0], _loaded_module, name)
        if found is MISSING:
            raise effect(f"it imports {name}", "Import it at the top of the file.")
        return narrowed(found)

    def takes_named_tuple(self, kind: type) -> bool:
        if not issubclass(kind, tuple) or not hasattr(kind, "_fields"):
            return False
        methods = own_methods(kind)
        self.has_tuple_methods |= bool(methods)
        self.check_tuple_methods()
        return not any(name.startswith("__") for name in methods)

    def check_tuple_methods(self) -> None:
        """Refuse a named tuple's methods if code with no source might run them untraced."""
        if self.has_tuple_methods and self.has_sourceless:
            reason = "it uses a named tuple that has methods, and its source cannot be found"
            raise Untraceable(reason, Cause.AMBIGUOUS, NO_SOURCE)

    def remember(self, value: Any, stand_in: Any) -> None:
        self._admitted[id(value)] = value, stand_in

    def admit_own(self, function: types.FunctionType) -> Any:
        if id(function) not in self._admitted:
            self.remember(function, functions.from_outside(self, function))
        return self._admitted[id(function)][1]

    def admit(self, value: Any) -> Any:
        if type(value) in _SIMPLE or value is MISSING or value is NotImplemented:
            return value
        if isinstance(value, np.number | np.bool_ | np.str_ | np.dtype | range):
            return value
        if id(value) not in self._admitted:
            self.remember(value, Conflict(Untraceable("it uses data that contains itself")))
            try:
                self.remember(value, self._stand_in(value))
            except Untraceable as refusal:
                self.remember(value, Conflict(refusal))
            except RecursionError:
                self.remember(
                    value, Conflict(Untraceable("it uses data that is nested too deeply"))
                )
        return self._admitted[id(value)][1]

    def _stand_in(self, value: Any) -> Any:
        kind = type(value)
        if kind is np.ndarray and value.dtype.kind in "biufcUM":
            return frozen(
                new_array(
                    Constant(value.astype(value.dtype.newbyteorder("="), copy=False)),
                    value.flags.c_contiguous,
                )
            )
        if isinstance(value, tuple | list | dict | set | frozenset | collections.deque):
            return self._container(value)
        if kind is slice and all(type(e) in _SIMPLE for e in (value.start, value.stop, value.step)):
            return value
        if isinstance(value, enum.Enum) and type(value.value) in PLAIN and not own_methods(kind):
            return value
        if (known := self.log.library.stand_in(self, value)) is not None:
            return known
        if kind is types.ModuleType:
            return Module(self, value)
        if kind is types.FunctionType:
            return functions.from_outside(self, value)
        if isinstance(value, type):
            return Class(self, value)
        return self._wrapper(value)

    def _wrapper(self, value: Any) -> Any:
        kind = type(value)

        def part(name: str) -> Any:
            return self.read(value, getattr, name)

        if kind is types.MethodType:
            return Partial(part("__func__"), part("__self__"))
        if kind is functools.partial:
            return Partial(part("func"), *part("args"), **part("keywords").read())
        if kind is _CACHED:
            return Cached(part("__wrapped__"))
        if kind is property:
            return Descriptor(kind, part("fget"), part("fset"))
        if kind in (staticmethod, classmethod, functools.cached_property):
            return Descriptor(
                kind, part("func" if kind is functools.cached_property else "__func__")
            )
        if kind is types.MemberDescriptorType:
            return SLOT
        if objects.is_python_class(kind) and not hasattr(kind, "__get__"):
            return Instance(self.read(value, _type, None), value)
        raise Untraceable(f"it uses {describe(value)}, which cannot be compiled")

    def _container(self, value: Any) -> Any:
        kind: Any = type(value)
        if len(value) > _LARGEST_CONTAINER:
            reason = f"it uses a {kind.__name__} of {len(value):,} items"
            raise Untraceable(reason, Cause.SIZE, "Make it a NumPy array.")
        if kind not in (tuple, list, set, frozenset, collections.deque, *_DICTS):
            if not self.takes_named_tuple(kind):
                raise Untraceable(f"it uses a {kind.__name__}, which cannot be compiled")
        items: Any = _entries(value, None)
        if not all(type(item) in _SIMPLE for item in items):
            entries = self.fetch(value, _entries, None)
            items = [
                self.admit(self.fetch(entries, operator.getitem, k)) for k in range(len(entries))
            ]
        if self.hidden:
            keys = list(value) if isinstance(value, dict) else range(len(value))
            items = list(items)
            for k, key in enumerate(keys, len(items) - len(value)):
                items[k] = _hidden(key) if _place(value, key) in self.hidden else items[k]
        if isinstance(value, tuple):
            return tuple.__new__(kind, items)
        if isinstance(value, dict):
            default = self.read(value, getattr, "default_factory") if kind is _DICTS[2] else None
            return frozen(
                Dict(zip(items[: len(value)], items[len(value) :], strict=True), kind, default)
            )
        if kind is collections.deque:
            return frozen(List(items, kind, self.read(value, getattr, "maxlen")))
        return frozen(List(items) if kind is list else Set(items, kind))


def _place(owner: Any, key: Any) -> Any:
    return key if type(key) is str else (id(owner), key)


def _hidden(key: Any) -> Conflict:
    name = f"`{key}`" if type(key) is str else f"item {key}"
    return Conflict(effect(f"it counts its calls in {name}, and also reads {name}"))


def _type(value: Any, _: None) -> type:
    return type(value)


def frozen(value: Any) -> Any:
    place = value.memory if type(value) is Array else value
    place.born = 0
    place.freeze()
    return value


class Cached(Binding):
    """A function under `lru_cache`. What it returns is shared between calls."""

    is_outside = True

    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        value = objects.call(self._function, args, options)
        structure = structures.widened((), value, lambda _: False)
        for place in structures.taken_apart(structure, value).places:
            if place is not None:
                place.freeze("a cached result")
        return value


active: ContextVar[Reader] = ContextVar("reader")
reader = active.get
