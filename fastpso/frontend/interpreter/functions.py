"""The user's functions, and calls of them."""

import ast
import builtins
import functools
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from fastpso import frontend
from fastpso.frontend.code import source
from fastpso.frontend.code.refusal import Cause, Untraceable, effect
from fastpso.frontend.interpreter import sharing
from fastpso.frontend.interpreter.objects import MISSING, imported
from fastpso.frontend.interpreter.scopes import Scope
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.base import narrowed
from fastpso.frontend.values.dicts import Dict, Namespace
from fastpso.frontend.values.hooks import Assignable, Binding
from fastpso.frontend.values.iteration import Generator

_DEEPEST, _MOST_RECURSIVE_CALLS = 32, 1000


class Function(Binding, Assignable):
    """A function whose source is known. `defaults` maps parameters to their default values."""

    def __init__(
        self,
        definition: source.Definition,
        file: str,
        parent: Scope | None,
        outside: "Outer",
        defaults: dict[str, Any],
    ) -> None:
        self.definition, self.file, self.parent = definition, file, parent
        self.outside, self.defaults = outside, defaults
        self.name: str = getattr(definition, "name", "<lambda>")
        self.is_outside = parent is None
        self._tags = None if self.is_outside else Namespace({})

    def python_type(self) -> type:
        return FunctionType

    def tag(self, name: str, default: Any) -> Any:
        """An attribute that the user gave the function, such as an event's `terminal`."""
        if self._tags is not None:
            if "wraps" in self._tags.read():
                raise Untraceable("it reads an attribute that `functools.wraps` may have copied")
            return self._tags.read().get(name, default)
        outer: Any = self.outside
        found = outer.reader.read(outer.function, _tag, name)
        return default if found is MISSING else found

    def set(self, name: str, value: Any) -> None:
        if self._tags is None:
            raise effect(f"it assigns to `{name}`, which outlives the call")
        if name.startswith("__"):
            raise Untraceable(f"it assigns to `.{name}` of a function")
        self._tags.edit()[name] = value

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        current = flow()
        is_direct, current.direct_callee = current.direct_callee is self, None
        current.recursive_calls += self.definition in current.running
        if len(current.running) >= _DEEPEST or current.recursive_calls > _MOST_RECURSIVE_CALLS:
            raise Untraceable("it recurses too far", Cause.SIZE, "Write the recursion as a loop.")
        scope = Scope(self.definition, self.parent, self.outside)
        scope.contents = self._bound(args, options)
        if scope.facts.is_generator:
            return Generator(functools.partial(self._run, scope))
        if not self.is_outside:
            return self._run(scope, None, is_direct)
        return sharing.remembered(self, scope, lambda: self._run(scope, None, is_direct))

    def _run(
        self, scope: Scope, consumer: Callable[[Any], None] | None, is_direct: bool = False
    ) -> Any:
        current = flow()
        saved = current.where, current.decide
        current.decide = None
        current.running.append(self.definition)
        try:
            value = frontend.interpreter.statements.Interpreter(
                self, scope, consumer, is_direct
            ).run()
        except Untraceable as refusal:
            refusal.package = self._package() if refusal.package is None else refusal.package
            raise
        finally:
            current.running.pop()
            current.decide = saved[1]
        current.where = saved[0] or current.where
        return value

    def _package(self) -> str | None:
        """None for a handler of ours, whose caller is meant."""
        name = str(self.outside.function.__globals__.get("__name__")).partition(".")[0]
        return None if name == "fastpso" else "" if source.is_users(self.file) else name

    def _bound(self, args: tuple[Any, ...], options: dict[str, Any]) -> dict[str, Any]:
        parameters = self.definition.args
        names = [each.arg for each in (*parameters.posonlyargs, *parameters.args)]
        values = dict(zip(names, args, strict=False))
        if len(args) == len(names) and not (options or parameters.kwonlyargs):
            if not (parameters.vararg or parameters.kwarg):
                return values
        keywords = [each.arg for each in (*parameters.args, *parameters.kwonlyargs)]
        extra = {name: value for name, value in options.items() if name not in keywords}
        twice = any(name in values for name in options if name in keywords)
        values = {**self.defaults, **values, **{n: v for n, v in options.items() if n not in extra}}
        missing = any(name not in values for name in (*names, *keywords))
        too_many = (len(args) > len(names) and not parameters.vararg) or (
            extra and not parameters.kwarg
        )
        if twice or missing or too_many:
            flow().throw(TypeError, f"{self.name}() does not take these arguments")
        if parameters.vararg:
            values[parameters.vararg.arg] = args[len(names) :]
        if parameters.kwarg:
            values[parameters.kwarg.arg] = Dict(extra)
        return values


def default_names(parameters: ast.arguments, count: int) -> list[str]:
    positional = [each.arg for each in (*parameters.posonlyargs, *parameters.args)]
    return positional[len(positional) - count :]


def _global(function: FunctionType, name: str) -> Any:
    names = function.__globals__
    if name in names:
        return imported(names[name])
    return vars(builtins).get(name, MISSING)


def _tag(function: FunctionType, name: str) -> Any:
    return vars(function).get(name, MISSING)


def _enclosed(function: Any, name: str) -> Any:
    try:
        return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents
    except ValueError:
        return MISSING


def outside_name(reader: Any, function: FunctionType, name: str, is_global: bool = False) -> Any:
    enclosed = name in function.__code__.co_freevars and not is_global
    return reader.read(function, _enclosed if enclosed else _global, name)


@dataclass(frozen=True, eq=False)
class Outer:
    """Finds the global and enclosed names of a real function."""

    reader: Any
    function: FunctionType

    def __call__(self, name: str, is_global: bool) -> Any:
        value = outside_name(self.reader, self.function, name, is_global)
        if value is MISSING:
            flow().throw(NameError, f"name {name!r} is not defined")
        return narrowed(value)


def from_outside(reader: Any, function: FunctionType) -> Any:
    definition = source.definition(function)
    if definition is None:
        return frontend.interpreter.replay.Sourceless(reader, function)

    made = Function(definition, function.__code__.co_filename, None, Outer(reader, function), {})
    reader.remember(function, made)
    given = reader.read(function, getattr, "__defaults__") or ()
    made.defaults.update(zip(default_names(definition.args, len(given)), given, strict=True))
    if (named := reader.read(function, getattr, "__kwdefaults__")) is not None:
        made.defaults.update(named.read())
    return made


def interpreted(function: Any) -> Any:
    """Decorate a library handler to be interpreted, so it may branch and loop on the point."""

    @functools.wraps(function)
    def run(*args: Any, **options: Any) -> Any:
        return frontend.interpreter.outside.reader().admit_own(function)(*args, **options)

    return run
