"""Functions whose source is lost, as after `exec`. Their own code runs on the interpreter's values.

The code gets stand-ins for all its globals. A branch that depends on the point is taken one way,
and the function is then run again to take it the other way.
"""

import sys
import types
from collections.abc import Sequence
from typing import Any

from fastpso.frontend.code import bytecode
from fastpso.frontend.code.bytecode import NO_SOURCE
from fastpso.frontend.code.refusal import Cause, Untraceable
from fastpso.frontend.interpreter import functions
from fastpso.frontend.interpreter.objects import MISSING
from fastpso.frontend.paths.flow import PathEnded, flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values.adoption import Refused
from fastpso.frontend.values.base import Either, spread
from fastpso.frontend.values.dicts import Dict
from fastpso.frontend.values.hooks import Binding
from fastpso.frontend.values.lists import List
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

_MARK = "__fastpso_sandbox__"
_MOST_PATHS = 32
_MUTATORS = {"append", "extend", "insert", "pop", "remove", "clear", "sort", "reverse", "update"}
_MUTATORS |= {"add", "setdefault", "popitem", "discard"}


def _usable(value: Any) -> Any:
    return Refused(value.refusal) if type(value) is Conflict else value


class Sourceless(Binding):
    is_outside = True

    def __init__(self, reader: Any, function: types.FunctionType) -> None:
        self._reader, self._original = reader, function
        self._copy: types.FunctionType | None = None

    def _copied(self) -> types.FunctionType:
        reader, original, code = self._reader, self._original, self._original.__code__
        facts = bytecode.facts(code)
        facts.check()
        if any(name.startswith("__") for name in facts.attributes):
            raise Untraceable(
                "it uses special attributes, and its source cannot be found", advice=NO_SOURCE
            )
        names: dict[str, Any] = {"__builtins__": {"__import__": self._import}, _MARK: True}
        cells = {name: types.CellType() for name in code.co_freevars}
        for name in dict.fromkeys([*(chain[0] for chain, _ in facts.references), *cells]):
            value = functions.outside_name(reader, original, name)
            if value is not MISSING and name in cells:
                cells[name].cell_contents = _usable(value)
            elif value is not MISSING:
                names[name] = _usable(value)
        copy = types.FunctionType(code, names, original.__name__, None, tuple(cells.values()))
        copy.__defaults__ = tuple(
            map(_usable, reader.read(original, getattr, "__defaults__") or ())
        )
        if (named := reader.read(original, getattr, "__kwdefaults__")) is not None:
            copy.__kwdefaults__ = {name: _usable(value) for name, value in named.read().items()}
        return copy

    def _import(self, name: str, _globals: Any, _locals: Any, wanted: Any, level: int) -> Any:
        self._reader.module("." * level + name)
        return self._reader.module(name if wanted else name.partition(".")[0])

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        self._reader.has_sourceless = True
        self._reader.check_tuple_methods()
        self._copy = self._copy or self._copied()
        return _replayed(self._copy, args, options)


def is_sandboxed(function: types.FunctionType) -> bool:
    return _MARK in function.__globals__


def call_sandboxed(function: types.FunctionType, args: Sequence[Any], options: Any) -> Any:
    """Call a function defined by code with no source. Its closure is untracked, so read-only."""
    facts = bytecode.facts(function.__code__)
    if function.__closure__ and (facts.stores or facts.attributes & _MUTATORS):
        raise Untraceable("it has a closure that writes, and no source", Cause.MISSING, NO_SOURCE)
    return _replayed(function, args, options)


def _replayed(function: types.FunctionType, args: Sequence[Any], options: dict[str, Any]) -> Any:
    current, done = flow(), object()
    outer, writes = current.decide, len(current.writes)
    code = function.__code__
    current.where = current.where or bytecode.place(code, None)
    if any(type(each) is Either for each in args):
        return spread(lambda *given: _replayed(function, given, options), *args)

    def every_path() -> Any:
        fork, tests, count = current.checkpoint(), current.tests, 0
        pending: list[list[bool]] = [[]]
        while pending:
            if (count := count + 1) > _MOST_PATHS:
                reason = f"it has over {_MOST_PATHS} paths, and its source cannot be found"
                raise Untraceable(reason, Cause.SIZE, NO_SOURCE)
            answers: list[bool] = pending.pop()
            given: list[bool] = []

            def decide(
                test: Node, answers: list[bool] = answers, given: list[bool] = given
            ) -> bool:
                if len(given) >= len(answers):
                    pending.append([*given, False])
                    if len(given) > _MOST_PATHS:
                        reason = "it loops on a value, and its source cannot be found"
                        raise Untraceable(reason, Cause.SIZE, NO_SOURCE)
                given.append(answers[len(given)] if len(given) < len(answers) else True)
                current.tests = (*current.tests, test if given[-1] else g.not_(test))
                return given[-1]

            current.switch(fork)
            current.tests, current.decide = tests, decide
            current.attempt(done, lambda: _run(function, args, options))
        if count > 1 and any(m.born <= fork.epoch for m, _, _ in current.writes[writes:]):
            raise Untraceable(
                "it writes to an array and branches, and has no source", advice=NO_SOURCE
            )
        raise PathEnded

    try:
        return current.gather(done, every_path)
    finally:
        current.decide = outer


def _run(function: types.FunctionType, args: Sequence[Any], options: dict[str, Any]) -> Any:
    try:
        return _taken_in(function(*args, **options), {})
    except PathEnded:
        raise
    except Exception as error:
        trail, own = sys.exc_info()[2], False
        while trail:
            if own := _MARK in trail.tb_frame.f_globals:
                flow().where = bytecode.place(trail.tb_frame.f_code, trail.tb_lineno)
            trail = trail.tb_next
        if type(error) is Raising:
            flow().throw(error.args[0])
        if (
            own
            and not flow().handlers
            and isinstance(error, ArithmeticError | LookupError | NameError | AssertionError)
        ):
            flow().throw(type(error), str(error))
        if own:  # the code did something to a stand-in that only the real value allows
            reason = f"without its source, reading it raised {type(error).__name__}: {error}"
            raise Untraceable(reason, advice=NO_SOURCE) from None
        raise


class Raising(Exception):  # noqa: N818
    """Stands for an exception made by a function with no source. Its argument is the class."""


def _taken_in(value: Any, made: dict[int, Any]) -> Any:
    """A return value, with its real lists and dicts converted to `List` and `Dict`."""
    if type(value) is tuple:
        return tuple(_taken_in(each, made) for each in value)
    if type(value) is list and id(value) not in made:
        made[id(value)] = List(_taken_in(each, made) for each in value)
    if type(value) is dict and id(value) not in made:
        made[id(value)] = Dict({key: _taken_in(each, made) for key, each in value.items()})
    return made.get(id(value), value)
