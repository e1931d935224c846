"""Runs pure library functions on constants, and wraps their results for the interpreter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, describe, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict, entangle
from fastpso.frontend.values.arrays import Array, new_array
from fastpso.frontend.values.base import Value, is_constant, is_plain, unwrap
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.hooks import Holder
from fastpso.frontend.values.iteration import Generator
from fastpso.frontend.values.lists import List
from fastpso.graph.arrays import Constant


def call(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    has_output = any(options.get(name) is not None for name in ("out", "output"))
    if has_output or any(options[k] for k in options if k.startswith(("inplace", "overwrite"))):
        raise Untraceable("it has a library function write to an array")
    current = flow()
    current.library_calls += 1
    found = current.on_constants(function, *unwrap(tuple(args)), **unwrap(options))
    return wrap(found, [array for each in (*args, *options.values()) for array in _arrays(each)])


def _arrays(value: Any) -> Sequence[Array]:
    """The value if it is an array, or the arrays inside it, such as a frame's columns."""
    if isinstance(value, Holder):
        return value.held()
    return [value] if type(value) is Array else []


def _link_views(made: Any, given: Sequence[Array]) -> Any:
    for array in _arrays(made):
        values = array.real_value()
        shared = [each for each in given if np.may_share_memory(values, each.real_value())]
        if shared:
            entangle(array.memory, (each.memory for each in shared))
    return made


def call_with_text(method: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    """Call a method of a string or a Python number. Its arguments must be constants."""
    args = [List(each) if type(each) is Generator else each for each in args]
    if not is_constant((args, options)):
        return Conflict(varies("it turns a value into text"))
    return call(method, args, options)


def wrap(value: Any, given: Sequence[Array] = ()) -> Any:
    """A library's result as an interpreter value. It may be a view of the `given` arrays."""
    kind = type(value)
    if is_plain(value) or kind is slice or isinstance(value, Value):
        return value
    if kind is np.ndarray and value.dtype.kind in "biufcUM":
        ordered = value.flags.c_contiguous and all(each.in_row_order for each in given)
        return _link_views(new_array(Constant(value), ordered), given)
    if kind is list or (
        kind is np.ndarray and value.ndim == 1 and all(type(e) is str for e in value)
    ):
        return (
            List(wrap(each, given) for each in value) if kind is list else wrap(value.astype(str))
        )
    if isinstance(value, tuple):
        return tuple.__new__(kind, [wrap(each, given) for each in value])
    if kind is dict:
        return Dict({key: wrap(each, given) for key, each in value.items()})
    if kind is set:
        return Set(value)
    if (known := flow().dispatch.adapted(value)) is not None:
        return _link_views(known, given)
    raise Untraceable(f"it gets {describe(value)} from a library")
