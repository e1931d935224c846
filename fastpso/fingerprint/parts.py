"""Digests of all that an objective can reach: its code, helpers, globals, closure and data.

They are equal for the same script in another process or folder. Each part has a name, so that a
refusal can say what changed.
"""

import contextlib
import copyreg
import enum
import functools
import importlib
import os
import random
import re
import sys
import types
from typing import Any

import numpy as np

from fastpso.common.imports import resolved
from fastpso.fingerprint import software
from fastpso.fingerprint.code_digest import (
    assigned_names,
    code_digest,
    imports,
    keywords,
    short_hash,
)
from fastpso.frontend.code.bytecode import facts
from fastpso.problems import Problem

#: The prefix of the parts that record keyword names, which a store of format 1 may lack.
KEYWORD_PART = "a keyword in "
_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_LONGEST_SHOWN = 40
# The contents of these types differ between two starts of one script, so they are ignored.
_VOLATILE = (np.random.Generator, np.random.RandomState, random.Random, type(os.environ))
ADDRESS = re.compile(r"0x[0-9a-fA-F]+")
_MISSING = object()
# Fields of a Problem to ignore: no function value depends on them, and format 1 stores lack them.
_PROBLEM_LABELS = ("shift", "objectives", "reference")


class Fingerprint:
    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        #: The versions of the libraries that were met.
        self.libraries: dict[str, str] = {}
        # Holding each object keeps its id from being reused.
        self._seen: dict[int, tuple[Any, str]] = {}

    def add(self, name: str, value: Any) -> None:
        name = self._reserve(name)
        self.parts[name] = self.digest(value)

    def _reserve(self, name: str) -> str:
        free, number = name, 1
        while free in self.parts:
            number += 1
            free = f"{name} #{number}"
        self.parts[free] = ""
        return free

    def digest(self, value: Any) -> str:
        """A short number or text as its repr, and anything else as "#" and a hash."""
        if type(value) in _PLAIN or isinstance(value, np.number | np.bool_):
            text = repr(value)
            return text if len(text) <= _LONGEST_SHOWN else f"#{short_hash(text)}"
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "#itself"
            self._seen[id(value)] = value, f"#{short_hash(*self._pieces(value))}"
        return self._seen[id(value)][1]

    def _pieces(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self.digest, value)]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *(self.digest(part) for item in value.items() for part in item)]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if kind in (np.ndarray, np.memmap):
            return self._array(value)
        if kind is types.FunctionType:
            return self._function(value)
        if kind is types.MethodType:
            return [self.digest(value.__func__), self.digest(value.__self__)]
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        return [self.digest(kind), *map(self.digest, _contents(value))]

    def _array(self, array: np.ndarray) -> list[Any]:
        if array.dtype.hasobject or array.dtype.names or array.dtype.kind == "T":
            return [str(array.shape), self.digest(array.tolist())]
        return [str(array.shape), array.dtype.str, np.ascontiguousarray(array).ravel().view("u1")]

    def _library(self, module: str, name: str) -> str:
        self.libraries.update(software.library_versions(module))
        return f"{module}.{name}"

    def _function(self, function: types.FunctionType) -> list[str]:
        code, name = function.__code__, function.__code__.co_qualname
        closure = {}
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # a variable that is not yet assigned
                closure[variable] = cell.cell_contents
        defaults = (function.__defaults__, function.__kwdefaults__)
        if software.is_library_file(code.co_filename):
            known = self._library(str(function.__globals__.get("__name__")), name)
            if "<" not in name:
                return [known]
            return [known, code_digest(code), self.digest(closure), self.digest(defaults)]
        part = self._reserve(f"the code of {name}")
        self.parts[part] = f"#{code_digest(code)}"
        if names := keywords(code):
            self.add(KEYWORD_PART + name, names)
        if any(defaults):
            self.add(f"the defaults of {name}", defaults)
        if vars(function):
            self.add(f"the attributes of {name}", vars(function))
        skipped = assigned_names(code) | {"__file__", "__name__"}
        for chain in dict.fromkeys(chain for chain, _ in facts(code).references):
            value = closure.get(chain[0], function.__globals__.get(chain[0], _MISSING))
            if value is not _MISSING and chain[0] not in skipped:
                self._add_reference(chain, resolved(value), name)
        for module, wanted in imports(code):
            self._add_import(module, wanted, function)
        return [part]

    def _add_reference(self, chain: tuple[str, ...], value: Any, user: str) -> None:
        """Adds a variable that `user` reads. For a module, only the attribute read is added."""
        used = 1
        while isinstance(value, types.ModuleType) and used < len(chain):
            if software.is_library_module(value.__name__):
                value = self._library(value.__name__, ".".join(chain[used:]))
            else:
                value = getattr(value, chain[used], None)
            used += 1
        self.add(f"{'.'.join(chain[:used])} in {user}", value)

    def _add_import(self, name: str, wanted: tuple[str, ...], user: types.FunctionType) -> None:
        with contextlib.suppress(ImportError):
            module = importlib.import_module(name, user.__globals__.get("__package__"))
            for attribute in wanted:
                if not hasattr(module, attribute):
                    importlib.import_module(f"{module.__name__}.{attribute}")
                self._add_reference((name, attribute), module, user.__qualname__)
            if not wanted:
                self._add_reference((name,), module, user.__qualname__)

    def _module(self, module: types.ModuleType) -> list[str]:
        if software.is_library_module(module.__name__):
            return [self._library(module.__name__, "")]
        names = dict(vars(module))
        return [self.digest({k: resolved(v) for k, v in names.items() if not k.startswith("__")})]

    def _class(self, kind: type) -> list[str]:
        if software.is_library_module(str(kind.__module__)):
            return [self._library(kind.__module__, kind.__qualname__)]
        members = {
            name: member
            for name, member in vars(kind).items()
            if not name.startswith("__") or isinstance(member, types.FunctionType)
            if not name.startswith("__annotate")  # from Python 3.14; it holds the class's line
        }
        return [kind.__qualname__, self.digest(members), self.digest(kind.__bases__)]


def _contents(value: Any) -> list[Any]:
    """What an object holds, beside its class."""
    library = str(type(value).__module__).partition(".")[0]
    if isinstance(value, _VOLATILE) or library in ("logging", "threading", "multiprocessing"):
        return []
    if isinstance(value, enum.Enum):
        return [value.name, value.value]
    if isinstance(value, memoryview):
        return [np.asarray(value)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, np.vectorize):
        return [value.pyfunc]
    if isinstance(value, staticmethod | classmethod | functools._lru_cache_wrapper):
        return [value.__wrapped__]
    if library == "numba" and (function := _numba_function(value)):
        return [function]
    if library == "pandas" and isinstance(value, _pandas_types()):
        return [getattr(value, "axes", None), value.to_numpy()]
    return _pickled_state(value)


def _pandas_types() -> Any:
    pandas = sys.modules["pandas"]
    return pandas.DataFrame, pandas.Series, pandas.Index


def _numba_function(value: Any) -> Any:
    holder = getattr(value, "_dispatcher", None) or getattr(value, "gufunc_builder", value)
    return getattr(holder, "py_func", None) or getattr(holder, "_pyfunc", None)


def _pickled_state(value: Any) -> list[Any]:
    """What pickle would save, but not as its bytes, which differ between processes."""
    try:
        registered = copyreg.dispatch_table.get(type(value))
        reduced = registered(value) if registered else value.__reduce_ex__(4)
    except Exception:
        return [getattr(value, "__dict__", None), ADDRESS.sub("", repr(value))]
    if isinstance(reduced, str):
        return [reduced]
    maker, arguments, state, items, pairs = [*reduced, None, None, None][:5]
    if type(state) is dict:
        cached = functools.cached_property
        state = {
            name: held
            for name, held in state.items()
            if not isinstance(getattr(type(value), str(name), None), cached)
            if not (isinstance(value, Problem) and name in _PROBLEM_LABELS)
        } or None
    return [maker, arguments, state, list(items or ()), list(pairs or ())]
