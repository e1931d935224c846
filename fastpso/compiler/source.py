"""Finds the syntax tree of a kernel function."""

import ast
import builtins
import functools
import linecache
from collections.abc import Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from fastpso.common.imports import resolved
from fastpso.compiler.ir import KernelError


@dataclass(frozen=True, eq=False)
class Source:
    tree: ast.FunctionDef
    names: Mapping[str, Any]
    filename: str
    cold: bool = False
    scales: bool = False

    def lookup(self, name: str) -> Any:
        if name in self.names:
            return resolved(self.names[name])
        if hasattr(builtins, name):
            return getattr(builtins, name)
        raise KernelError(f"{name!r} is not defined here (a loop's variables end with the loop)")


def from_text(text: str, names: Mapping[str, Any], filename: str) -> Source:
    """The last function that `text` defines; it may call those before it."""
    scope = dict(names)
    trees = [node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)]
    scope.update({tree.name: Source(tree, scope, filename) for tree in trees})
    source: Source = scope[trees[-1].name]
    return source


@functools.cache
def from_function(function: FunctionType) -> Source:
    code = function.__code__
    tree = _definitions(code.co_filename).get(code.co_firstlineno)
    if tree is None or tree.name != code.co_name:
        raise KernelError(f"the source of {function.__qualname__} cannot be found")
    marks = hasattr(function, "is_cold"), hasattr(function, "is_scaling")
    return Source(tree, function.__globals__, code.co_filename, *marks)


@functools.cache
def _definitions(filename: str) -> dict[int, ast.FunctionDef]:
    found = {}
    pending = list(ast.parse("".join(linecache.getlines(filename))).body)
    for node in pending:
        if isinstance(node, ast.FunctionDef):
            found[(node.decorator_list[0] if node.decorator_list else node).lineno] = node
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            pending.extend(node.body)
    return found
