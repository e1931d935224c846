"""The events of `solve_ivp`: found as SciPy finds them, by a change of sign over a step."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter import objects
from fastpso.frontend.interpreter.functions import Function, interpreted
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.registry import HANDLERS
from fastpso.frontend.library.roots import brentq
from fastpso.frontend.library.runge_kutta import interpolated
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import iteration, selections
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import is_number, is_plain, truth
from fastpso.frontend.values.hooks import Iterated
from fastpso.frontend.values.numbers import to_index

_MOST_RECORDED = 64
_TOLERANCE = 4 * np.finfo(float).eps


class Event(NamedTuple):
    height: Callable[[Any, Any], Any]
    direction: Any
    #: The integration ends when it has occurred this many times.
    limit: float
    #: Arrays of one element: its height after the last step, and how often it has occurred.
    last: Any
    occurred: Any
    times: Any
    states: Any


def _setting(function: Any, name: str) -> Any:
    if type(function) is Function:
        found = function.tag(name, 0)
    elif type(function) is objects.Instance:
        found = HANDLERS["builtins.getattr"](function, name, 0)
    else:
        advice = "Define it with `def`, in a file."
        raise Untraceable("it gives solve_ivp an event that is not a plain function", advice=advice)
    if not is_plain(found) or not (is_number(found) or (found is None and name == "terminal")):
        raise Untraceable(f"it gives an event a `{name}` that is not a fixed number")
    return found


def event_of(function: Any, height: Callable[[Any, Any], Any], first: Any, size: int) -> Event:
    """`height` calls the user's `function`, and `first` is its value at the start."""
    terminal = _setting(function, "terminal")
    if terminal and not (terminal > 0 and terminal % 1 == 0):
        flow().throw(ValueError, "`terminal` must be a bool or a positive integer")
    limit = int(terminal) if terminal else math.inf
    room = int(min(limit, _MOST_RECORDED))
    arrays = [first], np.zeros(1, int), np.zeros(room), np.zeros((room, size))
    return Event(height, _setting(function, "direction"), limit, *map(as_array, arrays))


@interpreted
def _crossing(event: Any, t: Any, later: Any, new: Any, state_at: Any) -> Any:
    """When the event occurs in this step, or NaN."""
    before, now = event.last[0], event.height(later, new)
    event.last[0] = now
    rises, falls = before <= 0 <= now, before >= 0 >= now
    if (rises and event.direction >= 0) or (falls and event.direction <= 0):
        return np.float64(_root(lambda at: event.height(at, state_at(at)), t, later))
    return np.float64(np.nan)


def _root(height: Any, start: Any, end: Any) -> Any:
    with flow().unhandled():
        return brentq(height, start, end, xtol=_TOLERANCE, rtol=_TOLERANCE)


@interpreted
def watch(events: Any, t: Any, later: Any, y: Any, new: Any, polynomial: Any) -> Any:
    """Record the events of a step. Gives the time of the first that is terminal, or NaN."""

    def state_at(time: Any) -> Any:
        return y + interpolated(polynomial, (time - t) / (later - t))

    way, stop, decisive = np.sign(later - t), np.float64(np.nan), len(events)
    roots = [_crossing(event, t, later, new, state_at) for event in events]
    for k, event in enumerate(events):
        is_due = event.occurred[0] + 1 >= event.limit and not np.isnan(roots[k])
        if is_due and not way * roots[k] >= way * stop:
            stop, decisive = roots[k], k
    for k, event in enumerate(events):
        is_late = way * roots[k] > way * stop or (roots[k] == stop and k > decisive)
        if not (is_late or np.isnan(roots[k])):
            place = min(event.occurred[0], len(event.times) - 1)
            event.times[place], event.states[place] = roots[k], state_at(roots[k])
            event.occurred[0] += 1
    return stop


class Occurrences(Iterated):
    """`t_events` or `y_events`: a list with an array for each event."""

    def __init__(self, events: Sequence[Event], of_states: bool) -> None:
        self._rows = [each.states if of_states else each.times for each in events]
        self._counts = [each.occurred[0] for each in events]

    def python_type(self) -> type:
        return list

    def length(self) -> int:
        return len(self._rows)

    def truth(self) -> Any:
        return truth(bool(self._rows))

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not int:
            raise Untraceable("it picks among a solution's events by other than a fixed number")
        rows, count = (
            flow().on_constants(each.__getitem__, key) for each in (self._rows, self._counts)
        )
        # With no occurrence, SciPy's array of states has one axis and not two.
        leave_to_python((count > len(rows)) | ((count == 0) & (rows.ndim > 1)))
        return selections.first_rows(rows, to_index(count))

    def iterated(self) -> Any:
        return iteration.of_sequence([self[k] for k in range(len(self._rows))])
