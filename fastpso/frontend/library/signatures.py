"""Fits the arguments of a call to a handler, which lacks some names and options of the original."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from fastpso.frontend.values.base import is_plain

Arguments = tuple[tuple[Any, ...], dict[str, Any]]


@functools.lru_cache(maxsize=1024)
def _takes(function: Callable[..., Any], count: int, names: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function).bind(*range(count), **dict.fromkeys(names))
    except (TypeError, ValueError):  # a native function may have no signature
        return False
    return True


def _is_default(value: Any, default: Any) -> bool:
    return is_plain(value) and type(value) is type(default) and value == default


def fitted(
    original: Any, handler: Any, args: tuple[Any, ...], options: dict[str, Any]
) -> Arguments:
    """The same call: required arguments by position, others by name, and defaults left out."""
    form = len(args), tuple(options)
    if (args and _takes(handler, *form)) or not _takes(original, *form):
        return args, options
    signature = inspect.signature(original)
    if any(each.kind is each.VAR_POSITIONAL for each in signature.parameters.values()):
        return args, options
    required, named = [], {}
    for name, value in signature.bind(*args, **options).arguments.items():
        each = signature.parameters[name]
        is_required = each.default is each.empty and each.kind is not each.KEYWORD_ONLY
        if each.kind is each.VAR_KEYWORD:
            named.update(value)
        elif is_required or each.kind is each.POSITIONAL_ONLY:
            required.append(value)
        elif not _is_default(value, each.default):
            named[name] = value
    return tuple(required), named
