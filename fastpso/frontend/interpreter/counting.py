"""Recognises counters: integers outside the call, to which every call adds the same constant.

Nothing may read one. So once a counter is found, tracing starts again with it hidden.
"""

from collections.abc import Callable
from typing import Any

from fastpso.frontend.code.refusal import KEEP_RECORDS, effect, varies
from fastpso.frontend.interpreter import outside
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values.base import Value, is_plain
from fastpso.frontend.values.dicts import Dict
from fastpso.frontend.values.lists import List
from fastpso.objectives.counters import Counter, Home, is_count


def real_owner(value: Any, home: Home) -> Any:
    """The user's object that the value stands for, if it might hold a counter; or else None."""
    is_container = type(value) in (List, Dict)
    is_frozen = isinstance(value, Place) and value.frozen is not None
    is_outside = is_frozen or (isinstance(value, Value) and value.is_outside)
    if not is_outside or is_container != (home is Home.ITEM):
        return None
    return outside.reader().original(value)


def counted(owner: Any, home: Home, key: Any, step: Callable[[], Any], is_direct: bool) -> bool:
    """Note the step, if the place holds a counter. `is_direct` is as in `Expressions`."""
    current, reader = flow(), outside.reader()
    route = None if owner is None or reader.hidden is None else reader.route_to(owner)
    if route is None or type(key) not in (int, str):
        return False
    if not reader.fetch(owner, is_count, (home, key)):
        return False
    if type(key) is int and not isinstance(owner, dict):
        key %= len(owner)
    name = f"`{key}`" if isinstance(key, str) else f"item {key} of a {type(owner).__name__}"
    amount = step()
    if current.loop_depth:
        raise varies(f"it adds to {name} in a long loop, and that outlives the call", KEEP_RECORDS)
    if is_plain(amount) and type(amount) is not int:
        raise effect(f"it assigns to {name}, which outlives the call")
    if type(amount) is not int or current.tests:
        raise effect(f"what it adds to {name}, which outlives the call, depends on the point")
    if not is_direct:
        raise effect(f"it adds to {name} in code that is run on demand, and that outlives the call")
    if reader.hide(owner, key):
        raise effect(f"it assigns to {name}, which outlives the call")
    counts, counter = current.counts.edit(), Counter(route, home, key)
    counts[counter] = counts.get(counter, 0) + amount
    return True
