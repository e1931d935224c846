"""Dicts and sets, whose keys are constants, and the variables of a function."""

import collections
import functools
import operator
from collections.abc import Sequence
from typing import Any

from fastpso import frontend
from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import structures
from fastpso.frontend.values.base import (
    UNBOUND,
    Either,
    Operand,
    Scalar,
    is_constant,
    is_plain,
    narrowed,
    one_of,
    scalar,
    spread,
    unwrap,
)
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

_DICT_METHODS = frozenset("get keys values items copy update pop setdefault clear".split())  # noqa: SIM905
_MOST_KEYS_SEARCHED = 256


class Namespace(Place):
    """Values by name. A name is `UNBOUND` on the branches that did not assign it."""

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        pairs = {key: (yes.get(key, UNBOUND), no.get(key, UNBOUND)) for key in {**yes, **no}}
        return {key: structures.merged(test, *pair) for key, pair in pairs.items()}


class Variables(Namespace):
    """Those of a running function."""

    of_generator: bool


def bound(value: Any, error: type[Exception]) -> Any:
    """The value, raising `error` at the points where it is unbound."""
    if value is UNBOUND:
        flow().throw(error)
    value = narrowed(value)
    if type(value) is Either:
        missing = g.any_of(test for test, option in value.options if option is UNBOUND)
        flow().raise_where(missing, error)
        return narrowed(one_of([each for each in value.options if each[1] is not UNBOUND]))
    return bound(value, error) if value is UNBOUND else value


def _is_key(key: Any) -> bool:
    if isinstance(key, tuple):
        return all(map(_is_key, key))
    return is_plain(key) or isinstance(key, type)


class Dict(Namespace, Operand):
    def __init__(self, entries: Any = (), kind: type = dict, default: Any = None) -> None:
        super().__init__(dict(entries))
        self.kind, self.default = kind, default
        self._unordered = False

    def python_type(self) -> type:
        return self.kind

    def is_constant(self) -> bool:
        return is_constant(self.read())

    def real_value(self) -> Any:
        return unwrap(self.read())

    def parts(self) -> Any:
        return (_dict, self.kind, self.default, tuple(self.ordered_keys())), list(
            self.read().values()
        )

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        entries = super().merged(test, yes, no)
        self._unordered |= [key for key in entries if key in no] != list(no)
        return entries

    def has_key(self, key: Any) -> Node:
        value = self.read().get(key, UNBOUND)
        options = value.options if type(value) is Either else [(g.boolean(True), value)]
        return g.not_(g.any_of(test for test, option in options if option is UNBOUND))

    def ordered_keys(self) -> list[Any]:
        if self._unordered:
            raise varies("it loops over a dict whose order differs between points")
        return list(self.read())

    def length(self) -> Any:
        return scalar(
            functools.reduce(g.add, map(g.to_int, map(self.has_key, self.read())), g.integer(0)),
            int,
        )

    def truth(self) -> Node:
        return g.any_of(map(self.has_key, self.read()))

    def matches(self, key: Any) -> list[tuple[Node, Any]]:
        """The dict's keys that `key` may equal, each with the condition that it does."""
        if _is_key(key):
            tests = [(self.has_key(key), key)]
        elif type(key) not in (Scalar, tuple) or len(self.read()) > _MOST_KEYS_SEARCHED:
            raise varies("it uses an object, or a value, as the key of a dict")
        else:
            equals = frontend.values.operators.equals
            tests = [(g.and_(self.has_key(each), equals(key, each)), each) for each in self.read()]
        return [(test, each) for test, each in tests if test.value is not False]

    def entry(self, key: Any) -> Any:
        """The key's value, at the points where the dict has that key."""
        value = self.read()[key]
        if type(value) is Either:
            return one_of([option for option in value.options if option[1] is not UNBOUND])
        return value

    def _found(self, key: Any, otherwise: Any) -> Any:
        matches = self.matches(key)
        if not matches:
            return otherwise()
        value = self.entry(matches[-1][1])
        for test, each in matches[:-1]:
            value = structures.merged(test, self.entry(each), value)
        return flow().branch(g.any_of(test for test, _ in matches), lambda: value, otherwise)

    def _missing(self, key: Any) -> Any:
        if self.kind is collections.Counter:
            return 0
        if self.default is None:
            flow().throw(KeyError, repr(key) if _is_key(key) else "")
        value = self[key] = flow().dispatch.call(self.default, (), {})
        return value

    def __getitem__(self, key: Any) -> Any:
        return spread(lambda key: self._found(key, lambda: self._missing(key)), key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if type(key) is Either:
            spread(lambda key: self.__setitem__(key, value), key)
        elif _is_key(key):
            if key in self.read() and not flow().known(self.has_key(key)):
                self._unordered |= key != next(reversed(self.read()))
            self.edit()[key] = value
        else:
            matches, entries = self.matches(key), self.edit()
            if not matches:
                raise varies("it adds a key that depends on the point to a dict")
            flow().fault(g.not_(g.any_of(test for test, _ in matches)))
            entries.update({k: structures.merged(test, value, entries[k]) for test, k in matches})

    def __delitem__(self, key: Any) -> None:
        self._refuse_counter("deletes from")
        self.pop(key)

    def _refuse_counter(self, action: str) -> None:
        if self.kind is collections.Counter:
            raise Untraceable(f"it {action} a Counter")

    def attribute(self, name: str) -> Any:
        return getattr(self, name) if name in _DICT_METHODS else super().attribute(name)

    def get(self, key: Any, default: Any = None) -> Any:
        return spread(lambda key: self._found(key, lambda: default), key)

    def keys(self) -> Any:
        return frontend.values.iteration.DictView(self, lambda key: key)

    def values(self) -> Any:
        return frontend.values.iteration.DictView(self, self.entry)

    def items(self) -> Any:
        return frontend.values.iteration.DictView(self, lambda key: (key, self.entry(key)))

    def copy(self) -> "Dict":
        made = Dict(self.read(), self.kind, self.default)
        made._unordered = self._unordered
        return made

    def update(self, other: Any = (), /, **named: Any) -> None:
        self._refuse_counter("updates")
        pairs = other.items() if type(other) in (Dict, dict) else other
        flow().dispatch.for_each(None, list(pairs) if type(other) is dict else pairs, self._add)
        for pair in named.items():
            self._add(pair)

    def _add(self, pair: Any) -> None:
        key, value = pair
        self[key] = value

    def pop(self, key: Any, *default: Any) -> Any:
        if not _is_key(key):
            raise varies("it removes a key that depends on the point from a dict")
        value = self._found(key, lambda: default[0] if default else flow().throw(KeyError))
        self.edit().pop(key, None)
        return value

    def setdefault(self, key: Any, default: Any = None) -> Any:
        if not _is_key(key):
            raise varies("it adds a key that depends on the point to a dict")
        self._found(key, lambda: self.__setitem__(key, default))
        return self[key]

    def clear(self) -> None:
        self.edit().clear()

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        # Subclasses of dict have rules of their own for `|` and `==`.
        kinds = [each.kind if type(each) is Dict else None for each in operands]
        if function is operator.or_ and kinds[0] and kinds[-1] in (dict, kinds[0]):
            return operands[0].copy().updated(function, operands[1])
        is_special = kinds[0] is kinds[-1] and kinds[0] in (
            collections.Counter,
            collections.OrderedDict,
        )
        if function in (operator.eq, operator.ne) and is_constant(operands) and not is_special:
            return function(*unwrap(operands))
        raise Untraceable("it applies an operator to a dict")

    def updated(self, function: Any, other: Any) -> Any:
        if function is not operator.or_:
            return NotImplemented
        self.update(other)
        return self


def _dict(kind: type, default: Any, keys: tuple[Any, ...], values: Sequence[Any]) -> Dict:
    return Dict(zip(keys, values, strict=True), kind, default)


class Set(Place, Operand):
    """A set, whose members must be constants."""

    def __init__(self, items: Any = (), kind: type = set) -> None:
        super().__init__(set(map(self._checked, items)))
        self.kind = kind

    @staticmethod
    def _checked(item: Any) -> Any:
        if not _is_key(item):
            raise varies("it puts a value that depends on the point in a set")
        return item

    def python_type(self) -> type:
        return self.kind

    def is_constant(self) -> bool:
        return True

    def real_value(self) -> Any:
        return self.read() if self.kind is set else frozenset(self.read())

    def length(self) -> int:
        return len(self.read())

    def truth(self) -> Node:
        return g.boolean(self.read())

    def merged(self, test: Node, yes: Any, no: Any) -> Any:
        raise varies("it uses a set whose members differ between points")

    def attribute(self, name: str) -> Any:
        if name in ("add", "discard", "remove") and self.kind is set:
            return lambda item: flow().on_constants(getattr(self.edit(), name), self._checked(item))
        if name in ("union", "intersection", "difference", "copy"):
            return lambda *others: Set(
                getattr(self.read(), name)(*(Set(o).read() for o in others)), self.kind
            )
        return super().attribute(name)

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        found = flow().on_constants(function, *unwrap(operands))
        return Set(found, type(found)) if isinstance(found, set | frozenset) else found

    def updated(self, function: Any, other: Any) -> Any:
        if self.kind is frozenset:
            return NotImplemented
        changed = self.operated(function, (self, other))
        self.before_writing()
        self.replace(changed.read())
        return self
