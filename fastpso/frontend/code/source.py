"""Finds a function's syntax tree. A tree is trusted only if it compiles to the function's code."""

import __future__

import ast
import collections
import copy
import functools
import linecache
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType
from typing import Any

from fastpso.common import platforms

Definition = ast.FunctionDef | ast.Lambda
_LIBRARY = os.path.join(os.path.dirname(os.path.dirname(__file__)), "library", "")
_offered: collections.deque[str] = collections.deque(maxlen=256)


def definition(function: FunctionType) -> Definition | None:
    code = function.__code__
    for text in _texts(function):
        if (found := _definition(code, text, code.co_filename.startswith(_LIBRARY))) is not None:
            return found
    return None


def text_of(function: FunctionType) -> str:
    """The text of the file or notebook cell that defines the function, or "" if unknown."""
    return next(filter(None, _texts(function)), "")


def offer(texts: Iterable[str]) -> None:
    """Register source texts that another process sent along with its functions."""
    _offered.extend(text for text in texts if text not in _offered)


def _texts(function: FunctionType) -> Iterator[str]:
    name, names = function.__code__.co_filename, function.__globals__
    # A function that was sent to another process may have lost its file's name.
    for file in (name, names.get("__file__")):
        if isinstance(file, str):
            yield "".join(linecache.getlines(file, names))
            linecache.checkcache(file)
            yield "".join(linecache.getlines(file, names))
    if hasattr(linecache, "_getlines_from_code"):  # the prompt of Python 3.13 and later
        yield "".join(linecache._getlines_from_code(function.__code__))
    if sys.argv[:1] == ["-c"] and len(sys.orig_argv) > len(sys.argv):
        yield sys.orig_argv[-len(sys.argv)]
    yield from list(_offered)


@functools.lru_cache(maxsize=32)
def _parsed(text: str) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text)
    except (SyntaxError, ValueError, RecursionError):
        return None


def _first_line(node: Any) -> int:
    return min([node.lineno, *(each.lineno for each in getattr(node, "decorator_list", ()))])


@functools.lru_cache(maxsize=2048)
def _definition(code: CodeType, text: str, trusted: bool) -> Definition | None:
    module, line = _parsed(text) if text else None, code.co_firstlineno
    for statement in module.body if module else ():
        if module and _first_line(statement) <= line <= (statement.end_lineno or 0):
            found = _candidate(statement, code)
            if found and (trusted or _compiles_to(module, statement, code)):
                return _mangled(found, code.co_qualname)
    return None


def _candidate(statement: ast.stmt, code: CodeType) -> Definition | None:
    found = [
        node
        for node in ast.walk(statement)
        if isinstance(node, Definition)
        and _first_line(node) == code.co_firstlineno
        and getattr(node, "name", "<lambda>") == code.co_name
    ]
    if len(found) > 1:  # lambdas that share a line
        spans = [((a, c), (b, d)) for a, b, c, d in code.co_positions() if c or d]
        found = [node for node in found if spans and all(_runs(node, span) for span in spans)]
    return found[0] if len(found) == 1 else None


def _runs(node: Definition, span: Any) -> bool:
    """Whether the source span is in this lambda's body, and in no inner lambda's."""
    holders = [
        each
        for each in ast.walk(node)
        if isinstance(each, ast.Lambda)
        and (each.body.lineno, each.body.col_offset) <= span[0]
        and span[1] <= (each.body.end_lineno, each.body.end_col_offset)
    ]
    return holders == [node]


def _compiles_to(module: ast.Module, statement: ast.stmt, code: CodeType) -> bool:
    """Try with the file's imports (they affect bytecode), alone as in a notebook, then in full."""
    flags = code.co_flags & __future__.annotations.compiler_flag
    imports = [each for each in module.body if isinstance(each, ast.Import | ast.ImportFrom)]
    return any(
        code in _codes(tuple(body), flags)
        for body in ([*imports, statement], [statement], module.body)
    )


@functools.lru_cache(maxsize=64)
def _codes(body: tuple[ast.stmt, ...], flags: int) -> list[CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            codes = [compile(ast.Module(list(body), []), "", "exec", flags, dont_inherit=True)]
    except (SyntaxError, ValueError, RecursionError):
        return []
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    return codes


def _mangled(node: Definition, qualified_name: str) -> Definition:
    """Inside a class, Python reads `__name` as `_Class__name`."""
    scopes = qualified_name.split(".")
    classes = [a for a, b in zip(scopes, scopes[1:]) if "<locals>" not in (a, b)]  # noqa: B905, RUF007
    if not classes:
        return node
    node = copy.deepcopy(node) if "__" in ast.dump(node) else node
    for part in ast.walk(node):
        for field in ("attr", "id", "arg"):
            name = getattr(part, field, None)
            if name and name.startswith("__") and not name.endswith("__"):
                setattr(part, field, f"_{classes[-1].lstrip('_')}{name}")
    return node


def is_users(file: str) -> bool:
    return not (platforms.is_installed(file) or file.startswith(_LIBRARY))
