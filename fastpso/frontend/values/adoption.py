"""The real objects that a function with no source hands to the interpreter's operations."""

import types
from typing import Any

from fastpso.frontend.code.bytecode import NO_SOURCE
from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.lists import List


class Refused:
    """A global that cannot be compiled."""

    def __init__(self, refusal: Untraceable) -> None:
        self._refusal = refusal

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise self._refusal.again()

    __getattr__ = __call__ = __bool__ = __getitem__ = __setitem__ = __iter__ = __len__ = _refuse
    __eq__ = __ne__ = __contains__ = __float__ = __index__ = __array__ = __format__ = _refuse
    __hash__ = object.__hash__


def adopted(value: Any) -> Any:
    """Wrap a real list, dict or set from code with no source as a read-only copy."""
    kind = type(value)
    if kind is Refused:
        value()
    if kind is types.GeneratorType:  # run it now, while its branches can be decided
        return List(value)
    if kind not in (list, dict, set):
        return value
    copy = {list: List, dict: Dict, set: Set}[kind](value)
    copy.frozen = Untraceable(
        "it changes a list or dict of a function with no source", advice=NO_SOURCE
    )
    return copy
