"""Explicit Runge-Kutta pairs, with a step size for each particle.

The tableaus, the first step and the step control are SciPy's (Hairer, Nørsett and Wanner 1993,
II.4), so the values are too.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.values.arrays import as_array

# A float plus this share of its size rounds to its neighbour (Rump et al. 2009, "Computing
# predecessor and successor in rounding to nearest"). In float32 it rounds to the float itself.
_TO_NEIGHBOUR = 2.0**-53 + 2.0**-105


class Pair(NamedTuple):
    """A Butcher tableau. The result counts as a last stage, whose slope starts the next step."""

    nodes: Any
    stages: Any
    errors: Any
    #: For dense output: the slopes' weights for each power of the fraction of the step.
    interpolant: Any
    order: int


class Control(NamedTuple):
    rtol: Any
    atol: Any
    first: Any
    longest: Any
    most_steps: int
    #: Whether the steps must be SciPy's. If not, a cheaper rule chooses them.
    is_exact: bool
    #: Times that no step may cross, in rising order and ending with infinity.
    stops: Any = None
    #: Is shown each step, and gives the time within it at which to end, or NaN.
    watch: Any = None


class Trajectory(NamedTuple):
    """The result of `integrate`. Fields that the user's function never reads are not computed."""

    last: Any
    at_times: Any
    #: The number of steps, the times and states that bound them, and each step's interpolant.
    count: Any
    times: Any
    states: Any
    polynomials: Any
    #: Whether SciPy gives up, as the step has become too short.
    failed: Any
    #: Whether `watch` ended it, the time of `last`, and how many of the times wanted it reached.
    stopped: Any
    end: Any
    reached: Any
    #: The most steps between two of the times wanted.
    busiest: Any


def pair_of(method: str) -> Pair:
    solver = getattr(sys.modules["scipy.integrate"], method)
    stages = np.zeros((solver.n_stages + 1,) * 2)
    stages[:-1, : solver.A.shape[1]], stages[-1, :-1] = solver.A, solver.B
    nodes, errors = as_array(np.append(solver.C, 1.0)), as_array(solver.E)
    return Pair(nodes, as_array(stages), errors, as_array(solver.P.T), solver.error_estimator_order)


@interpreted
def _size(v: Any) -> Any:
    return np.sqrt(np.sum(v * v)) / len(v) ** 0.5


@interpreted
def _first_step(slope: Any, t: Any, y: Any, f: Any, span: Any, order: int, control: Any) -> Any:
    scale = control.atol + np.abs(y) * control.rtol
    height, speed = _size(y / scale), _size(f / scale)
    trial = min(1e-6 if height < 1e-5 or speed < 1e-5 else 0.01 * height / speed, abs(span))
    ahead = trial * np.sign(span)
    bend = _size((slope(t + ahead, y + ahead * f) - f) / scale) / trial
    if speed <= 1e-15 and bend <= 1e-15:
        return min(100 * trial, max(1e-6, trial * 1e-3), abs(span))
    return min(100 * trial, (0.01 / max(speed, bend)) ** (1 / (order + 1)), abs(span))


@interpreted
def interpolated(polynomial: Any, share: Any) -> Any:
    """The change of the state over the fraction `share` of a step."""
    change = polynomial[-1] * share
    for k in range(len(polynomial) - 2, -1, -1):
        change = (change + polynomial[k]) * share
    return change


@interpreted
def _attempt(slope: Any, pair: Any, control: Any, t: Any, h: Any, y: Any, f: Any) -> Any:
    """Try a step: the new state, the stages' slopes, and the error over the tolerance."""
    nodes, stages, errors, _, _ = pair
    slopes, new = np.zeros((len(nodes), len(y))), y
    slopes[0] = f
    for k in range(1, len(nodes)):
        new = y + stages[k] @ slopes * h
        slopes[k] = slope(t + nodes[k] * h, new)
    scale = control.atol + np.maximum(np.abs(y), np.abs(new)) * control.rtol
    return new, slopes, _size(errors @ slopes * h / scale)


@interpreted
def _growth(error: Any, order: int, is_exact: bool) -> Any:
    """The step-size factor. The power -1/4 is cheaper than RK45's -1/5, and about as good."""
    return 0.9 * (error ** (-1 / (order + 1)) if is_exact else 1 / np.sqrt(np.sqrt(error)))


@interpreted
def integrate(
    slope: Any, pair: Any, control: Any, t: Any, end: Any, y: Any, wanted: Any, room: int
) -> Any:
    """Solve at the times `wanted`, if any, and record `room` steps."""
    direction, f, step = np.sign(end - t), slope(t.item(), y), control.first
    if step is None:
        step = _first_step(slope, t, y, f, end - t, pair.order, control)
    at_times = np.zeros((0 if wanted is None else len(wanted), len(y)))
    times, states = np.zeros(room + 1), np.zeros((room + 1, len(y)))
    polynomials = np.zeros((room, len(pair.interpolant), len(y)))
    times[0], states[0] = t, y
    step, most_growth, count, tries, done = np.float64(step), np.float64(10), 0, 0, 0
    failed, stopped, since, busiest = False, False, 0, 0
    passed = 0 if control.stops is None else int(np.sum(control.stops <= t))
    while t != end:
        least = 10 * abs(t + direction * (abs(t) * _TO_NEIGHBOUR) - t)
        step, limit = min(step, control.longest), end
        if control.is_exact and step < least:
            # SciPy lengthens the step, but not after a rejection or beyond `max_step`.
            if most_growth == 1 or step == control.longest:
                failed = True
                break
            step = least
        if control.stops is not None:
            limit = min(end, control.stops[passed])
        later = t + step * direction
        later = limit if direction * (later - limit) > 0 else later
        is_lost = not step >= max(least, 1e-300) or later == t or tries == control.most_steps
        leave_to_python(is_lost)
        h, tries = later - t, tries + 1
        new, slopes, error = _attempt(slope, pair, control, t, h, y, f)
        growth = np.fmax(_growth(error, pair.order, control.is_exact), 0.2)
        step = abs(h) * np.fmin(growth, most_growth)
        most_growth = np.float64(10 if error < 1 else 1)
        if error < 1:
            polynomial = pair.interpolant @ slopes * h
            if control.watch is not None:
                stop = control.watch(t, later, y, new, polynomial)
                if not np.isnan(stop):
                    leave_to_python(stop == t)
                    share = (stop - t) / h
                    new = y + interpolated(polynomial, share)
                    polynomial = polynomial * share ** np.arange(1, len(polynomial) + 1)[:, None]
                    stopped, later, end, h = True, stop, stop, stop - t
            since += 1
            busiest = max(busiest, since)
            while wanted is not None and done < len(wanted):
                if direction * (wanted[done] - later) > 0:
                    break
                at_times[done] = y + interpolated(polynomial, (wanted[done] - t) / h)
                done, since = done + 1, 0
            if room:
                place = min(count, room - 1)
                times[place + 1], states[place + 1], polynomials[place] = later, new, polynomial
            if control.stops is not None and later == control.stops[passed]:
                passed += 1
            t, y, f, count = later, new, slopes[-1].copy(), count + 1
        t = end if is_lost else t
    return Trajectory(
        y, at_times, count, times, states, polynomials, failed, stopped, end, done, busiest
    )
