"""`solve_ivp` and `odeint`. RK45 and RK23 take SciPy's steps, and RK45 replaces other solvers."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter import objects
from fastpso.frontend.library import ordering
from fastpso.frontend.library.array_functions import concatenate, copy, ravel
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.events import Event, Occurrences, event_of, watch
from fastpso.frontend.library.registry import handles
from fastpso.frontend.library.roots import number
from fastpso.frontend.library.runge_kutta import (
    Control,
    Trajectory,
    integrate,
    interpolated,
    pair_of,
)
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import iteration, selections
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import Operand, Value, is_constant, spread, unwrap
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.frontend.values.hooks import ArrayWrapper, Iterated
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.numbers import to_index

_FOLLOWED, _REPLACED = ("RK45", "RK23"), ("DOP853", "Radau", "BDF", "LSODA")
_ODEINT_TOLERANCE = 1.49012e-8
_LEAST_RTOL = 100 * np.finfo(float).eps
# A replaced solver's tolerances are tightened towards odeint's default, by up to this factor.
_MOST_TIGHTENING = 0.02
# The error allowed for a replaced solver: this multiple of `rtol`, since the steps' errors add up,
# and at least this much.
_ERROR_GROWTH, _LEAST_ERROR = 30, 3e-5
# Fractions of the interval. Without a limit, a state at rest would step over a short pulse.
_FIRST_STEP, _LONGEST_STEP = 1e-4, 1 / 32
# If RK45 needs more steps in another solver's place, the problem is stiff and is left to SciPy.
_MOST_STEPS = 50_000
# LSODA's default `mxstep`, and how many steps it is allowed for each of RK45's.
_MXSTEP, _LSODA_STEPS = 500, 5
_RECORDED_STEPS, _INTERPOLATED_STEPS = 4096, 1024
_USE_T_EVAL = "Pass the times as `t_eval`, and read `sol.y`."


def _state(values: Any) -> Array:
    y = as_array(values)
    if y.dtype.kind == "c" or y.ndim > 1:
        raise Untraceable(
            "it integrates a complex state, or one of several axes",
            advice="Make the state, and what the right side gives, a flat vector of real numbers.",
        )
    return converted(ravel(y), float)


def _time(value: Any) -> Any:
    return converted(as_array(value), float).first()


def _guarded(function: Any, what: str, form: Callable[[Any], Any], is_exact: bool) -> Any:
    """Wrap what the solver calls. Writes are refused: their effect depends on SciPy's internals."""

    def guarded(t: Any, y: Array) -> Any:
        current, state = flow(), copy(y)
        state.memory.frozen = Untraceable(
            f"its {what} writes to the state", advice="Begin it with `y = y.copy()`."
        )
        start = current.mark()
        # RK45 tries other points than the solver it replaces, so leave exceptions to Python.
        with contextlib.nullcontext() if is_exact else current.unhandled():
            found = spread(form, function(t, state))
        if current.older_changes(start):
            raise Untraceable(
                f"its {what} changes something outside itself",
                advice="Make its arrays inside it, and work out any records from the solution.",
            )
        return found

    return guarded


def _slope(function: Callable[[Any, Any], Any], size: int, is_exact: bool) -> Any:
    def form(values: Any) -> Array:
        if len(found := _state(values)) != size:
            raise Untraceable("its right side gives more or fewer values than the state has")
        return found

    return _guarded(function, "right side", form, is_exact)


def _event(function: Any, extra: tuple[Any, ...], start: Any, y0: Any) -> Event:
    def guarded(call: Callable[[Any, Any], Any]) -> Any:
        return _guarded(call, "event", number, False)

    # The first call gets `y0` as the user gave it, which may be a list.
    first = guarded(lambda t, _: objects.call(function, (t.item(), y0, *extra), {}))
    height = guarded(lambda t, y: objects.call(function, (t, y, *extra), {}))
    return event_of(function, height, first(start, _state(y0)), len(y0))


def _replacing(name: str, rtol: Any, atol: Any, span: Any, longest: Any) -> Control:
    if not is_constant(rtol):
        raise varies(f"it gives {name} an `rtol` that depends on the point")
    current, asked = flow(), max(float(np.max(unwrap(rtol))), _LEAST_RTOL)
    current.tolerance = max(current.tolerance, _ERROR_GROWTH * asked, _LEAST_ERROR)
    remark = f"{name} is replaced by RK45, which agrees with it only to its tolerance"
    current.remarks[remark] = None
    factor = min(max(_ODEINT_TOLERANCE / asked, _MOST_TIGHTENING), 1.0)
    longest = apply(np.minimum, longest, _LONGEST_STEP * abs(span))
    first = _FIRST_STEP * abs(span)
    return Control(factor * asked, factor * as_array(atol), first, longest, _MOST_STEPS, False)


@handles("scipy.integrate odeint")
def _odeint(
    func: Any,
    y0: Any,
    t: Any,
    args: Any = (),
    Dfun: Any = None,  # noqa: N803
    col_deriv: Any = 0,
    full_output: Any = 0,
    *,
    rtol: Any = None,
    atol: Any = None,
    tcrit: Any = None,
    h0: Any = 0.0,
    hmax: float = 0.0,
    mxstep: int = 0,
    tfirst: bool = False,
) -> Any:
    def right_side(t: Any, y: Any) -> Any:
        t = objects.attribute(_time(t), "item")()  # LSODA passes a Python float
        return objects.call(func, (t, y, *args) if tfirst else (y, t, *args), {})

    if not isinstance(args, tuple):
        raise Untraceable("it gives odeint `args` that are not a tuple")
    y, times = _state(y0), _state(t)
    gaps, span = times[1:] - times[:-1], times[-1] - times[0]
    leave_to_python(~(gaps * span >= 0).all() | (span == 0) | (hmax < 0) | (h0 * span < 0))
    rtol, atol = (_ODEINT_TOLERANCE if each is None else each for each in (rtol, atol))
    control = _replacing("odeint", rtol, atol, span, where(hmax == 0, np.inf, hmax))
    first = where(h0 == 0, control.first, apply(np.minimum, abs(h0), control.first))
    control = control._replace(first=first, stops=None if tcrit is None else _stops(tcrit, times))
    slope = _slope(right_side, len(y), False)
    found = integrate(slope, pair_of("RK45"), control, times[0], times[-1], y, times, 0)
    if not full_output:
        return found.at_times
    return found.at_times, _Report(found.busiest * _LSODA_STEPS > (mxstep or _MXSTEP))


def _stops(tcrit: Any, times: Array) -> Any:
    """SciPy moves on by at most one critical time for each output, and fails if that is too few."""
    stops = concatenate([_state(tcrit), [np.inf]])
    behind = concatenate([[0], ordering.searchsorted(stops, times[1:])])
    leave_to_python(~(stops[1:] > stops[:-1]).all() | (times[-1] < times[0]))
    leave_to_python(behind[1:] - behind[:-1] > 1)
    return stops


class _Report(Value):
    """What `full_output=True` adds. All but the message describes the steps of LSODA."""

    def __init__(self, may_give_up: Any) -> None:
        self._may_give_up = may_give_up

    def python_type(self) -> type:
        return dict

    def parts(self) -> Any:
        return (_report,), (self._may_give_up,)

    def __getitem__(self, key: Any) -> str:
        if key != "message":
            advice = "Compare its `'message'` with `'Integration successful.'`."
            raise Untraceable(f"it uses {key!r} of the report of odeint", advice=advice)
        leave_to_python(self._may_give_up)
        return "Integration successful."


def _report(parts: Sequence[Any]) -> _Report:
    return _Report(*parts)


@handles("scipy.integrate solve_ivp")
def _solve_ivp(
    fun: Any,
    t_span: Any,
    y0: Any,
    method: str = "RK45",
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    *,
    args: Any = None,
    rtol: Any = 1e-3,
    atol: Any = 1e-6,
    first_step: Any = None,
    max_step: Any = np.inf,
    jac: Any = None,
) -> Any:
    if type(method) is not str or method not in _FOLLOWED + _REPLACED:
        raise Untraceable("it integrates by a class", advice='Name the method, as in "RK45".')
    if as_array(y0).ndim != 1:
        flow().throw(ValueError, "`y0` must be 1-dimensional")
    y, (start, end) = _state(y0), map(_time, t_span)
    times = None if t_eval is None else _state(t_eval)
    control = Control(_state(rtol), _state(atol), first_step, _time(max_step), 2**30, True)
    _check(start, end, y, times, control)
    if method in _REPLACED:
        control = _replacing(method, rtol, atol, end - start, control.longest)
    extra = () if args is None else tuple(args)
    slope = _slope(lambda t, y: objects.call(fun, (t, y, *extra), {}), len(y), control.is_exact)
    watched = None
    if events is not None:
        given = iteration.listed(events) if isinstance(events, tuple | List) else [events]
        watched = tuple(_event(each, extra, start, y0) for each in given)
        control = control._replace(watch=functools.partial(watch, watched))
    room = _INTERPOLATED_STEPS if dense_output else _RECORDED_STEPS if times is None else 0
    pair = pair_of(method if control.is_exact else "RK45")
    trajectory = integrate(slope, pair, control, start, end, y, times, room)

    fields: dict[str, Any] = {
        name: None if watched is None else Occurrences(watched, name == "y_events")
        for name in ("t_events", "y_events")
    }
    fields["sol"] = _Interpolant(trajectory, apply(np.sign, end - start)) if dense_output else None
    status, is_lost = trajectory.stopped - trajectory.failed, trajectory.failed
    if times is None:
        steps = trajectory.count, control.is_exact
        fields["t"] = _Steps(trajectory.times, (start, trajectory.end), *steps)
        fields["y"] = _Steps(trajectory.states, (y, trajectory.last), *steps)
    elif is_constant(trajectory.stopped) or not len(times):
        fields.update(t=times, y=trajectory.at_times.T)
    else:
        last = apply(np.maximum, trajectory.reached - 1, 0)
        for name, rows in (("t", times), ("y", trajectory.at_times)):
            fields[name] = _Samples(rows, (rows[0], rows[last]), last, True)
        is_lost = is_lost | (trajectory.reached == 0)  # SciPy then gives empty lists
    return _Solution(tuple(fields), (status, is_lost, *fields.values()))


class _Solution(Value):
    """What `solve_ivp` gives. Python scores a point at which a failed one's values are read."""

    def __init__(self, names: tuple[str, ...], parts: Sequence[Any]) -> None:
        self._status, self._is_lost, *values = parts
        self._fields = dict(zip(names, values, strict=True))

    def parts(self) -> Any:
        values = self._status, self._is_lost, *self._fields.values()
        return (_Solution, tuple(self._fields)), values

    def attribute(self, name: str) -> Any:
        if name in ("success", "status"):
            return self._status >= 0 if name == "success" else self._status
        if name not in self._fields:
            raise Untraceable(f"it uses `.{name}` of a solution")
        leave_to_python(self._is_lost)
        return self._fields[name]

    __getitem__ = attribute


def _check(start: Any, end: Any, y: Array, times: Any, control: Control) -> None:
    """Leave to Python the arguments that SciPy rejects, corrects or takes no step for."""
    leave_to_python((start == end) | ~(abs(y) < np.inf).all() | (control.longest <= 0))
    leave_to_python((control.rtol < _LEAST_RTOL).any() | (control.atol < 0).any())
    if control.first is not None:
        leave_to_python((control.first <= 0) | (control.first > abs(end - start)))
    if times is not None:
        direction = apply(np.sign, end - start)
        is_inside = ((times - start) * direction >= 0) & ((end - times) * direction >= 0)
        leave_to_python(~is_inside.all() | ((times[1:] - times[:-1]) * direction <= 0).any())


class _Steps(Operand, ArrayWrapper, Iterated):
    """The times or the states at the solver's own steps, which run along the last axis.

    The first and last are always available. If RK45 replaces the solver, no others are.
    """

    precedence = 2

    def __init__(self, rows: Array, ends: tuple[Any, Any], count: Any, is_exact: bool) -> None:
        self._rows, self._ends, self._count, self._is_exact = rows, ends, count, is_exact

    def python_type(self) -> type:
        return np.ndarray

    def recorded(self) -> Any:
        """The recorded values, with the steps along the first axis."""
        if not self._is_exact:
            raise Untraceable(
                "it uses the steps of a solver that RK45 replaces", advice=_USE_T_EVAL
            )
        leave_to_python(self._count >= len(self._rows))
        return selections.first_rows(self._rows, to_index(self._count + 1))

    def __getitem__(self, key: Any) -> Any:
        *which, steps = key if type(key) is tuple else (key,)
        if self._rows.ndim == 2 and not which:
            which, steps = [steps], slice(None)
        if type(steps) is int and steps in (0, -1):
            return self._ends[steps][tuple(which)] if which else self._ends[steps]
        found = self._part(*which) if which else self
        if found._rows.ndim > 1 and type(steps) is slice:
            return found.as_array()[:, steps]
        if type(steps) is slice and steps == slice(None):
            return found
        return found.recorded()[steps]

    def _part(self, which: Any) -> "_Steps":
        ends = self._ends[0][which], self._ends[1][which]
        return type(self)(self._rows[:, which], ends, self._count, self._is_exact)

    def unlabelled(self) -> Any:
        """The values as an array for NumPy's functions."""
        return self.as_array() if self._rows.ndim > 1 else self.recorded()

    def as_array(self) -> Array:
        raise Untraceable("it needs a fixed number of the solver's own steps", advice=_USE_T_EVAL)

    def lift(self, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
        return function(*(e.unlabelled() if isinstance(e, _Steps) else e for e in operands))

    def length(self) -> Any:
        return self._rows.shape[1] if self._rows.ndim > 1 else self.recorded().length()

    def attribute(self, name: str) -> Any:
        if name == "shape":
            return *self._rows.shape[1:], self.recorded().length()
        return self.recorded() if name == "T" else self.unlabelled().attribute(name)

    def iterated(self) -> Any:
        if self._rows.ndim == 1:
            return iteration.items_of(self.recorded())
        return iteration.of_sequence([self[k] for k in range(self.length())])


class _Samples(_Steps):
    """The times or the states at `t_eval`, which a terminal event may cut short."""

    def as_array(self) -> Array:
        leave_to_python(self._count + 1 != len(self._rows))
        return self._rows.T


class _Interpolant(Value):
    """What `dense_output=True` gives."""

    def __init__(self, trajectory: Trajectory, direction: Any) -> None:
        self._trajectory, self._direction = trajectory, direction

    def __call__(self, t: Any) -> Any:
        _, _, count, times, states, polynomials, *_ = self._trajectory
        wanted, room = _state(t), len(polynomials)
        ends = where(np.arange(room + 1) <= count, times * self._direction, np.inf)
        # Extrapolation depends on the length of the last step, so it is left to Python.
        ahead, last = wanted * self._direction, ends[apply(np.minimum, count, room)]
        leave_to_python((count > room) | ~((ahead >= ends[0]) & (ahead <= last)).all())
        step = (ordering.searchsorted(ends, ahead) - 1).clip(0, room - 1)
        share = (wanted - times[step]) / (times[step + 1] - times[step])
        found = states[step].T + interpolated(polynomials[step].transpose(1, 2, 0), share)
        return found if as_array(t).ndim else found[:, 0]
