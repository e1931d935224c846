"""What a model's predictions depend on: its data, its class's code and its library's version."""

import functools
import hashlib
import marshal
import os
import re
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fastpso.frontend.values.base import PLAIN
from fastpso.graph.core import Graph, graph


class Library(NamedTuple):
    title: str
    #: The first and the last minor version whose models' layout is known.
    oldest: tuple[int, int]
    newest: tuple[int, int]


LIBRARIES = {
    "sklearn": Library("scikit-learn", (1, 4), (1, 10)),
    "xgboost": Library("XGBoost", (2, 1), (3, 4)),
    "lightgbm": Library("LightGBM", (4, 0), (4, 7)),
}
_MARSHALLED = PLAIN - {range, frozenset}
_IMMUTABLE_TYPE = 1 << 8
#: What the libraries' native objects hold, by the library and the class.
CONTENTS: dict[tuple[str, str], Callable[[Any], Any]] = {}
_remembered: WeakKeyDictionary[Graph, dict[Any, Any]] = WeakKeyDictionary()


def library_of(thing: Any) -> str:
    return str(getattr(thing, "__module__", "")).partition(".")[0]


def version_of(library: str) -> tuple[int, ...]:
    """The major and the minor number."""
    return tuple(map(int, re.findall(r"\d+", sys.modules[library].__version__)[:2]))


def _is_from_a_library(member: Any) -> bool:
    member = getattr(member, "__func__", member)
    if not isinstance(member, types.FunctionType):
        return library_of(type(member)) in LIBRARIES
    # `functools.wraps` copies a function's module, but not its file.
    modules = filter(None, map(sys.modules.get, LIBRARIES))
    folders = tuple(os.path.dirname(str(each.__file__)) + os.sep for each in modules)
    return member.__code__.co_filename.startswith(folders)


def _may_predict(name: str) -> bool:
    words = "predict|decision|transform|forward|validate|kernel|diag|inverse|__call__"
    return "fit" not in name and re.search(words, name) is not None


def replaced_in_class(kind: type) -> list[str]:
    """The methods that take part in predicting, and that other code has patched."""
    return [
        name
        for base in kind.__mro__
        if not base.__flags__ & _IMMUTABLE_TYPE
        for name, member in vars(base).items()
        if callable(member) and _may_predict(name) and not _is_from_a_library(member)
    ]


def replaced_in_instance(model: Any) -> list[str]:
    fields = getattr(model, "__dict__", {})
    return [name for name in fields if callable(fields[name]) and hasattr(type(model), name)]


def _parts(value: Any) -> Any:
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, np.ndarray):
        return value.ravel().tolist() if value.dtype.hasobject else ()
    library = library_of(type(value))
    if read := CONTENTS.get((library, type(value).__name__)):
        return [read(value)]
    return [vars(value)] if library in LIBRARIES and hasattr(value, "__dict__") else ()


def reachable(model: Any) -> Iterator[Any]:
    """The model and all that it holds. Other libraries' objects are not looked into."""
    # Holding each object keeps its id from being reused.
    pending, seen = [model], {}
    while pending:
        yield (value := pending.pop())
        if type(value) not in _MARSHALLED and id(value) not in seen:
            seen[id(value)] = value
            pending += _parts(value)


def users_code(model: Any) -> str:
    """A description of a function, kernel or model inside it that is not the library's, if any."""
    for value in reachable(model):
        is_code = callable(value) or hasattr(value, "predict")
        if is_code and not isinstance(value, type) and not _is_from_a_library(value):
            return f"a {type(value).__name__} of your own"
    return ""


def once_in_a_trace(function: Callable[..., Any]) -> Callable[..., Any]:
    """Remember what a function of a model gives, since a loop may call one model many times."""

    @functools.wraps(function)
    def remembered(model: Any, *more: Any) -> Any:
        known, key = _remembered.setdefault(graph(), {}), (function, id(model), *more)
        if key not in known:
            known[key] = model, function(model, *more)
        return known[key][1]

    return remembered


def examined(model: Any, _: None) -> tuple[bytes, str]:
    """A digest of all that the model holds, and the first method in it that has been replaced."""
    digest, plain, replaced = hashlib.sha256(), [], []
    kinds: dict[type, None] = {}
    for value in reachable(model):
        kind = type(value)
        if kind in _MARSHALLED:
            plain.append(value)
        elif isinstance(value, np.ndarray | np.generic):
            plain.append((value.dtype.str, value.shape))
            if not value.dtype.hasobject:
                digest.update(np.ascontiguousarray(value).ravel().view(np.uint8).data)
        elif isinstance(value, dict | list | tuple):
            plain.append(len(value))
        else:
            plain.append(id(kind))
            if library_of(kind) in LIBRARIES:
                kinds[kind] = None
                replaced += [f"{kind.__name__}.{name}" for name in replaced_in_instance(value)]
    digest.update(marshal.dumps(plain, 2))
    replaced += [f"{kind.__name__}.{name}" for kind in kinds for name in replaced_in_class(kind)]
    return digest.digest(), next(iter(replaced), "")
