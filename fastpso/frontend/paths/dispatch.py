"""The few calls that go from an earlier room to a later one. The tracer fills them in."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fastpso.graph.core import Node


class Dispatch(NamedTuple):
    #: One value that is the first where a test holds, and the second elsewhere.
    merged: Callable[[Node, Any, Any], Any]
    #: Given a loop's syntax node or None, runs a body on each item of a value.
    for_each: Callable[[Any, Any, Callable[[Any], None]], None]
    call: Callable[[Any, Sequence[Any], dict[str, Any]], Any]
    attribute: Callable[[Any, str], Any]

    # What the libraries do for the methods and operators of arrays and lists.
    array_attribute: Callable[[Any, str], Any]
    matmul: Callable[[Any, Any], Any]
    is_among: Callable[[Any, Any], Any]
    index_of: Callable[[Any, Any], Any]
    count_of: Callable[[Any, Any], Any]
    sorted_list: Callable[..., Any]
    #: The value that stands for a library's object which a pure function returned, or None.
    adapted: Callable[[Any], Any]
