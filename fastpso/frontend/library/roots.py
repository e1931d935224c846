"""`scipy.optimize.brentq`: Brent's method (1973, chapter 4), with SciPy's choice of steps."""

from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter import objects
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.base import is_number, spread, truth
from fastpso.frontend.values.elementwise import converted

_LEAST_RTOL = 4 * np.finfo(float).eps


def number(value: Any) -> Any:
    if not is_number(value):
        raise Untraceable(
            "it seeks a root with an array for a number", advice="Take `.item()` of it."
        )
    return converted(value, float)


def _python_float(value: Any) -> Any:
    return objects.attribute(value, "item")()


@handles("scipy.optimize brentq")
def brentq(
    f: Any,
    a: Any,
    b: Any,
    args: Any = (),
    xtol: Any = 2e-12,
    rtol: Any = _LEAST_RTOL,
    maxiter: int = 100,
) -> Any:
    extra = args if isinstance(args, tuple) else (args,)

    def height(x: Any) -> Any:
        found = spread(number, objects.call(f, (_python_float(x), *extra), {}))
        flow().raise_where(truth(found != found), ValueError)
        return found

    flow().raise_where(truth((xtol <= 0) | (rtol < _LEAST_RTOL) | (maxiter < 0)), ValueError)
    return _python_float(_root(height, number(a), number(b), xtol, rtol, maxiter))


@interpreted
def _root(height: Any, last: Any, best: Any, xtol: Any, rtol: Any, maxiter: int) -> Any:
    """`best` and `far` bracket the root, and `last` is the point before `best`."""
    at_last, at_best = height(last), height(best)
    if at_last == 0:
        return last
    if at_best != 0 and (at_last < 0) == (at_best < 0):
        raise ValueError
    far, at_far, count = last, at_last, 0
    step = earlier = best - last
    while count < maxiter:
        if at_best != 0 and (at_last < 0) != (at_best < 0):
            far, at_far = last, at_last
            step = earlier = best - last
        if abs(at_far) < abs(at_best):
            last, best, far = best, far, best
            at_last, at_best, at_far = at_best, at_far, at_best
        least, half = (xtol + rtol * abs(best)) / 2, (far - best) / 2
        if at_best == 0 or abs(half) < least:
            return best
        to_last, to_far = (at_last - at_best) / (last - best), (at_far - at_best) / (far - best)
        secant = -at_best * (best - last) / (at_best - at_last)
        quadratic = -at_best * (at_far * to_far - at_last * to_last)
        guess = secant if last == far else quadratic / (to_far * to_last * (at_far - at_last))
        is_closing = abs(earlier) > least and abs(at_best) < abs(at_last)
        if is_closing and 2 * abs(guess) < min(abs(earlier), 3 * abs(half) - least):
            earlier, step = step, guess
        else:
            earlier = step = half
        last, at_last = best, at_best
        best = best + (step if abs(step) > least else np.copysign(least, half))
        at_best, count = height(best), count + 1
    raise RuntimeError
