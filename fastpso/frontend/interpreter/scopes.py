"""The variables of a running function, and where its other names are found."""

import ast
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from fastpso.frontend.code.refusal import effect
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values.base import UNBOUND, Either
from fastpso.frontend.values.dicts import Variables, bound

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class Facts(NamedTuple):
    own: frozenset[str]
    declared_global: frozenset[str]
    is_generator: bool
    #: Whether a function or generator made inside may read the variables after the return.
    is_captured: bool


def _own_nodes(nodes: list[Any]) -> Iterator[Any]:
    """The nodes of this scope, without nested functions' bodies or comprehensions' targets."""
    pending = list(nodes)
    while pending:
        yield (node := pending.pop())
        if isinstance(node, ast.comprehension):
            pending += [node.iter, *node.ifs]
        elif not isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef):
            pending += ast.iter_child_nodes(node)


@functools.lru_cache(maxsize=4096)
def facts(definition: Any) -> Facts:
    if isinstance(definition, _COMPREHENSIONS):
        targets = [node for each in definition.generators for node in ast.walk(each.target)]
        names = {n.id for n in targets if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        return Facts(frozenset(names), frozenset(), False, True)
    body = definition.body if isinstance(definition.body, list) else [definition.body]
    nodes = list(_own_nodes(body))
    own = {node.arg for node in ast.walk(definition.args) if isinstance(node, ast.arg)}
    outer: dict[type, set[str]] = {ast.Global: set(), ast.Nonlocal: set()}
    for node in nodes:
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            own.add(node.id)
        elif isinstance(node, ast.alias):
            own.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.Global | ast.Nonlocal):
            outer[type(node)].update(node.names)
        elif isinstance(getattr(node, "name", None), str):
            own.add(node.name)
    return Facts(
        frozenset(own - outer[ast.Global] - outer[ast.Nonlocal]),
        frozenset(outer[ast.Global]),
        any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes),
        any(isinstance(node, ast.FunctionDef | ast.Lambda | ast.GeneratorExp) for node in nodes),
    )


class Scope(Variables):
    """`outside(name, is_global)` finds a name that no running function has."""

    def __init__(self, definition: Any, parent: "Scope | None", outside: Any) -> None:
        super().__init__({})
        self.facts, self.parent, self.outside = facts(definition), parent, outside
        self.of_generator = self.facts.is_generator

    def _owner(self, name: str) -> "Scope | None":
        scope: Scope | None = self
        while scope is not None and name not in scope.facts.own:
            scope = None if name in scope.facts.declared_global else scope.parent
        return scope

    def has(self, name: str) -> bool:
        """Whether the name is a variable of a running function."""
        return self._owner(name) is not None

    def get(self, name: str) -> Any:
        owner = self._owner(name)
        if owner is None:
            return self.outside(name, name in self.facts.declared_global)
        if self._heap.reads is not None:
            self._heap.reads[owner, name] = None
        value = owner.read().get(name, UNBOUND)
        if value is UNBOUND or type(value) is Either or type(value) is Conflict:
            return bound(value, UnboundLocalError if owner is self else NameError)
        return value

    def state(self, key: Any) -> Any:
        return self.contents.get(key) if type(self.contents) is dict else self.contents

    def set(self, name: str, value: Any) -> None:
        owner = self._owner(name)
        if owner is None:
            raise effect(f"it assigns to `{name}`, which outlives the call")
        owner.edit()[name] = value
