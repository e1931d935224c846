"""`solve_ivp` and `odeint`, by explicit Runge-Kutta pairs with a step size for each particle.

RK45 and RK23 have SciPy's tableaus, first step and step control (Hairer, Nørsett and Wanner 1993,
II.4), and so its values. Any other solver is replaced by RK45 at a much tighter tolerance.
"""

import sys
import types
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend import objects, outside, selections
from fastpso.frontend.arrays import as_array
from fastpso.frontend.elementwise import converted
from fastpso.frontend.flow import flow
from fastpso.frontend.functions import interpreted
from fastpso.frontend.heap import Conflict
from fastpso.frontend.library.array_functions import copy, ravel
from fastpso.frontend.library.registry import handles
from fastpso.frontend.library.sequences import leave_to_python
from fastpso.frontend.numbers import to_index
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.values import is_constant, unwrap

_FOLLOWED, _REPLACED = ("RK45", "RK23"), ("DOP853", "Radau", "BDF", "LSODA")
_ODEINT_TOLERANCE = 1.49012e-8
_TIGHTER, _TIGHTEST = 0.02, 1e-13
# A solver's error over a whole interval is many times what it allows in a step.
_ERROR_GROWTH, _LEAST_ERROR = 30, 3e-5
# A replaced solver that needs more steps has met a stiff problem.
_MOST_STEPS = 50_000
_MOST_RECORDED = 4096


@interpreted
def _size(v: Any) -> Any:
    return np.sqrt(np.sum(v * v)) / len(v) ** 0.5


@interpreted
def _first_step(
    slope: Any, t: Any, y: Any, f: Any, span: Any, order: int, rtol: Any, atol: Any
) -> Any:
    scale = atol + np.abs(y) * rtol
    height, speed = _size(y / scale), _size(f / scale)
    trial = min(1e-6 if height < 1e-5 or speed < 1e-5 else 0.01 * height / speed, abs(span))
    ahead = trial * np.sign(span)
    bend = _size((slope(t + ahead, y + ahead * f) - f) / scale) / trial
    if speed <= 1e-15 and bend <= 1e-15:
        return min(100 * trial, max(1e-6, trial * 1e-3), abs(span))
    return min(100 * trial, (0.01 / max(speed, bend)) ** (1 / (order + 1)), abs(span))


@interpreted
def _integrated(slope: Any, pair: Any, t: Any, end: Any, y: Any, times: Any, limits: Any) -> Any:
    """The times and states that were recorded, their count, the last state, and whether it is the end.

    Without `times`, each step is recorded.
    """
    nodes, stages, errors, dense, order = pair
    rtol, atol, step, longest, most_steps = limits
    direction, f = np.sign(end - t), slope(t, y)
    if step is None:
        step = _first_step(slope, t, y, f, end - t, order, rtol, atol)
    recorded = np.zeros(_MOST_RECORDED) if times is None else times
    states, slopes = np.zeros((len(recorded), len(y))), np.zeros((len(nodes), len(y)))
    count, steps, rejected, ended = 0, 0, False, False
    if times is None:
        recorded[0], states[0], count = t, y, 1
    step = np.float64(step)
    while not ended:
        shortest = 10 * spacing(t)
        if not rejected:
            step = longest if step > longest else max(step, shortest)
        if step < shortest:
            break
        steps += 1
        if steps > most_steps or step != step:
            leave_to_python(True)
            break
        later = end if direction * (t + step * direction - end) > 0 else t + step * direction
        h, slopes[0], new = later - t, f, y
        for k in range(1, len(nodes)):
            new = y + (stages[k] * (np.arange(len(nodes)) < k)) @ slopes * h
            slopes[k] = slope(t + nodes[k] * h, new)
        error = _size(errors @ slopes * h / (atol + np.maximum(np.abs(y), np.abs(new)) * rtol))
        factor = 0.9 * error ** (-1 / (order + 1))
        if error < 1:
            step, ended = abs(h) * min(1.0 if rejected else 10.0, factor), later == end
            if times is None:
                leave_to_python(count == _MOST_RECORDED)
                recorded[count % _MOST_RECORDED], states[count % _MOST_RECORDED] = later, new
                count += 1
            while (
                times is not None and count < len(times) and direction * (times[count] - later) <= 0
            ):
                powers = np.cumprod(np.full(dense.shape[1], (times[count] - t) / h))
                states[count] = h * (dense @ powers @ slopes) + y
                count += 1
            t, y, f, rejected = later, new, slopes[-1].copy(), False
        else:
            step, rejected = abs(h) * max(0.2, factor), True
            slopes[:] = 0.0
    return recorded, states, count, ended


def spacing(t: Any) -> Any:
    """Within a factor of two."""
    return abs(t) * (1.5 * 2.0**-53) + 5e-324


def _pair(name: str) -> Any:
    """With the step's result as one more stage, since its slope is the next step's first."""
    solver = getattr(sys.modules["scipy.integrate"], name)
    stages = np.zeros((solver.n_stages + 1,) * 2)
    stages[:-1, : solver.A.shape[1]], stages[-1, :-1] = solver.A, solver.B
    tables = (np.append(solver.C, 1.0), stages, solver.E, solver.P)
    return (*map(as_array, tables), solver.error_estimator_order)


def _state(y0: Any) -> Any:
    y = as_array(y0)
    if y.dtype.kind == "c" or y.ndim > 1:
        raise Untraceable("it integrates a complex state, or one of several axes")
    return converted(ravel(y), float)


def _slope(function: Any, args: Any, time_first: bool, size: int) -> Any:
    def slope(t: Any, y: Any) -> Any:
        given = (t, copy(y)) if time_first else (copy(y), t)
        found = frontend.values.spread(_state, objects.call(function, (*given, *args), {}))
        if len(found) != size:
            raise Untraceable("its right side gives more or fewer values than the state has")
        return found

    return slope


def _tightened(name: str, rtol: Any, atol: Any) -> tuple[Any, Any]:
    if not is_constant((rtol, atol)):
        raise varies(f"it gives {name} tolerances that depend on the point")
    current, asked = flow(), float(np.max(unwrap(rtol)))
    current.tolerance = max(current.tolerance, _ERROR_GROWTH * asked, _LEAST_ERROR)
    current.remarks[f"{name} is replaced by RK45, which agrees with it only to its tolerance"] = (
        None
    )
    return max(_TIGHTER * asked, _TIGHTEST), _TIGHTER * as_array(atol)


def _time(value: Any) -> Any:
    return converted(as_array(value), float).first()


@handles("scipy.integrate odeint")
def _odeint(
    func: Any,
    y0: Any,
    t: Any,
    args: Any = (),
    Dfun: Any = None,
    *,  # noqa: N803
    rtol: Any = None,
    atol: Any = None,
    hmax: float = 0.0,
    mxstep: int = 0,
    tfirst: bool = False,
) -> Any:
    y, times = _state(y0), converted(as_array(t), float)
    if type(args) is not tuple:
        raise Untraceable("it gives odeint `args` that are not a tuple")
    steps = times[1:] - times[:-1]
    leave_to_python(~((steps >= 0).all() | (steps <= 0).all()) | (times[0] == times[-1]))
    tolerances = (_ODEINT_TOLERANCE if each is None else each for each in (rtol, atol))
    limits = (*_tightened("odeint", *tolerances), None, np.float64(hmax or np.inf), _MOST_STEPS)
    slope = _slope(func, args, tfirst, len(y))
    _, states, _, ended = _integrated(slope, _pair("RK45"), times[0], times[-1], y, times, limits)
    leave_to_python(ended == 0)
    return states


@handles("scipy.integrate solve_ivp")
def _solve_ivp(
    fun: Any,
    t_span: Any,
    y0: Any,
    method: str = "RK45",
    t_eval: Any = None,
    *,
    args: Any = None,
    rtol: Any = 1e-3,
    atol: Any = 1e-6,
    first_step: Any = None,
    max_step: Any = np.inf,
    jac: Any = None,
    dense_output: bool = False,
    events: Any = None,
) -> Any:
    if events is not None:
        raise Untraceable(
            "it integrates with events",
            advice="Integrate to the end, and look for the event in the states at `t_eval`.",
        )
    if method not in _FOLLOWED + _REPLACED:
        raise Untraceable("it integrates by a method of its own")
    y, (start, end) = _state(y0), map(_time, t_span)
    leave_to_python((start == end) | ~(abs(y) < np.inf).all() | (max_step <= 0))
    times = None if t_eval is None else converted(as_array(t_eval), float)
    if times is not None:
        inside = (times >= min_of(start, end)) & (times <= -min_of(-start, -end))
        leave_to_python(~inside.all() | ((times[1:] - times[:-1]) * (end - start) <= 0).any())
    atol, most_steps = as_array(atol), 2**30
    if method in _REPLACED:
        (rtol, atol), most_steps = _tightened(f"{method}", rtol, atol), _MOST_STEPS
    leave_to_python(as_array(rtol < 100 * np.finfo(float).eps).any() | (atol < 0).any())
    limits = rtol, atol, first_step, _time(max_step), most_steps
    slope = _slope(fun, () if args is None else tuple(args), True, len(y))
    pair = _pair(method if method in _FOLLOWED else "RK45")
    recorded, states, count, ended = _integrated(slope, pair, start, end, y, times, limits)
    # A failure leaves fewer columns, and is rare enough to be left to SciPy.
    leave_to_python(ended == 0)
    fields = {"t": recorded, "y": states.T, "success": True, "status": 0, "t_events": None}
    if times is None:
        rows = selections.first_rows(states, to_index(count))
        steps = selections.first_rows(recorded, to_index(count))
        fields.update(t=steps, y=_Steps(rows, method in _FOLLOWED))
        if method in _REPLACED:
            fields["t"] = _Steps(steps, False)
    for name in ("sol", "message", "nfev"):
        fields[name] = Conflict(
            Untraceable(f"it uses `.{name}` of a solution", advice="Pass the times as `t_eval`.")
        )
    return outside.reader().admit(types.SimpleNamespace)(**fields)


def min_of(a: Any, b: Any) -> Any:
    return frontend.elementwise.apply(np.minimum, a, b)


class _Steps(objects.Value):
    """The states at the solver's own steps, with the steps along the last axis.

    Those of a replaced solver are not the user's, so only the first and the last may be read.
    """

    def __init__(self, rows: Any, exact: bool) -> None:
        self._rows, self._exact = rows, exact

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if type(key) is tuple else (key,)
        if self._rows.ndim == 1 and not rest and type(first) is int and first in (0, -1):
            return self._rows[first]
        if self._rows.ndim == 2 and len(rest) == 1:
            if self._exact or (type(rest[0]) is int and rest[0] in (0, -1)):
                found = self._rows[:, first][rest[0]]
                if type(rest[0]) is not slice or found.ndim == 1:
                    return found
        elif self._rows.ndim == 2 and type(first) is int:
            return self._rows[:, first] if self._exact else _Steps(self._rows[:, first], False)
        raise varies("it uses the steps that the solver chose", "Pass the times as `t_eval`.")

    def iterated(self) -> Any:
        return frontend.iteration.of_sequence([self[k] for k in range(self._rows.rows.shape[1])])
