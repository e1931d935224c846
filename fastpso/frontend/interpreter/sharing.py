"""Remembers calls, so that a simulation which the objective and a constraint both run is run once.

Equal nodes are merged anyway. This file covers a call made under a branch, whose nodes differ.
"""

from collections.abc import Callable
from typing import Any

from fastpso.frontend.interpreter.scopes import Scope
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import structures
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import Value, is_plain
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Formula, buffers


def _is_fixed(value: Any) -> bool:
    place = value.memory if type(value) is Array and value.view is None else value
    if isinstance(place, Place):
        return place.frozen is not None and not place.is_mirror
    return is_plain(value) or (isinstance(value, Value) and value.is_outside)


def _named(leaf: Any) -> Any:
    """A cache key for a leaf. A formula's key is its element at a symbolic position."""
    if not isinstance(leaf, Formula) or not leaf.size:
        return leaf
    position: buffers.Position = ()
    for extent in leaf.shape:
        position += (g.counter(buffers.inner_loop(extent, position)),)
    return leaf.at(position)


def remembered(function: Any, scope: Scope, run: Callable[[], Any]) -> Any:
    arguments = scope.contents
    current, given = flow(), tuple(arguments.values())
    if current.calls is None or current.loop_depth or len(current.running) != 1:
        return run()
    structure = structures.widened((), given, _is_fixed)
    pieces = structures.taken_apart(structure, given)
    key = function, tuple(arguments), structure, tuple(map(_named, pieces.leaves))
    if key in current.calls:
        return structures.built(current.calls[key][0], iter(current.calls[key][1]), [])
    if not structures.is_complete(structure):
        return run()
    everywhere, start = not current.tests and not current.handlers, current.mark()
    value = run()
    changed = [place for place in current.older_changes(start) if place is not scope]
    if everywhere and not changed:
        _keep(current.calls, key, value, start.version.epoch)
    return value


def _keep(calls: dict[Any, Any], key: Any, value: Any, epoch: int) -> None:
    """Cache a result, if a copy can replace it: every part is new and has no alias."""
    structure = structures.widened((), value, _is_fixed)
    pieces = structures.taken_apart(structure, value)
    places = [place for place in pieces.places if place is not None]
    is_new = all(place.born > epoch and not place.is_mirror for place in places)
    if is_new and len(set(map(id, places))) == len(places) and structures.is_complete(structure):
        calls[key] = structure, pieces.leaves
