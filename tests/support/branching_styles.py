"""Functions that branch or loop on values, of a point with four coordinates in [-2, 2]."""

import functools
import math
from collections import namedtuple

import numba
import numpy as np

TIMES = np.linspace(0, 2, 9)
MATRIX = np.random.default_rng(1).normal(size=(4, 4))
ORDER = np.array([2, 0, 3, 1])
PRICES = [1, 2.5, 4]
SETTINGS = {"limit": 1.5}
PLANT = namedtuple("Plant", "gain lag")(2.0, 0.5)


def piecewise(x):
    """With a docstring."""
    a, b, c, d = x
    if a < -1 or not -1 < b <= SETTINGS["limit"]:
        return 100
    elif c > 0 and d > 0:
        return math.sqrt(c * d) + math.log(c)
    a, b = b, a
    return (a - PLANT.gain) ** 2 + abs(b) ** 1.5 + np.sum(x[1:] ** 2)


def escape_time(x):
    real, imaginary, count = 0, 0, 0
    while True:
        real, imaginary = real**2 - imaginary**2 + x[0] / 2, 2 * real * imaginary + x[1] / 2
        count += 1
        if count % 3 == 1:
            continue
        if real * real + imaginary * imaginary > 4 or count >= 20:
            break
    return count // 2 + count / 8


def nested_loops(x):
    n = len(x)
    total = 0
    for i in range(n - 1, -1, -1):
        for j in range(i):
            if x[j] > 1.5:
                break
            if x[j] * x[i] < -3:
                return -1.0
            total += MATRIX[i, j] * x[ORDER[j]] * x[-i]
        total *= 0.5
    return total


def _hinge(value, knee=0.0, *, slope=1):
    if value <= knee:
        return 0, value
    return slope * (value - knee), knee


def helpers(x):
    total = 0.0
    for k, (value, price) in enumerate(zip(x, PRICES, strict=False), 1):
        above, below = _hinge(value, k / 4, slope=price)
        total += above - below
    return total + max(_hinge(v)[0] for v in x) + min(x[0], 1, x[1])


def filled_array(x):
    y = np.zeros(len(TIMES))
    tail = y[3:]
    for k in range(1, len(y)):
        y[k] = y[k - 1] + (x[0] if y[k - 1] < x[1] else -TIMES[k])
    doubled = 2 * y
    y[-1] += 1
    return np.mean((doubled - TIMES) ** 2) + tail.max() + np.linalg.norm(MATRIX @ x - x @ MATRIX)


def reductions(x):
    if np.any(x > 1.8) or all(v < 0 for v in x):
        return sum(x > 0) + np.prod(x)
    clipped = np.where(x > 0, np.clip(x, 0.5, 1), -x)
    return math.prod([math.cos(v) for v in reversed(clipped)]) + x.dot(np.array([1.0, 2, 3, x[0]]))


def integers(x):
    k = round(3 * x[0])
    if k == math.floor(x[1]):
        return PRICES[int(abs(x[2]))]
    return (-1) ** k * (k // 4 + k % -3 + (k & 5) + math.ceil(x[3]) ** 3) + (x[0], 7, x[1])[k % 3]


def divides_a_numpy_zero(x):
    total = 0.0
    for value in x:
        total += value - value
    return 1 / total if x[0] > 0 else x[1] // 0.3


def special_values(x):
    root = np.sqrt(x[0])
    if math.isnan(root) or not np.isfinite(np.log(np.floor(x[0]))):
        return math.hypot(x[1], x[2]) + math.degrees(math.atan2(x[1], x[3]))
    return math.fmod(x[1], 0.3) + math.pow(root, x[2]) + math.isinf(root)


def optional_weights(x, weights=None):
    if weights is None:
        return x[0] if x[0] > x[1] else x[1]
    return x @ weights if x[0] > 0 else 0.0


@numba.njit
def jitted(x):
    return (x**2).sum()


class Folded:
    scale = 3

    def __init__(self, centre):
        self._centre = centre

    def gap(self, x):
        return x[0] - self._centre[0]

    def __call__(self, x):
        return self.scale * self.gap(x) if self.gap(x) > 0 else x[1] ** 2


def _closure(level):
    return lambda x: level if x[0] > level else x[1], lambda x: -level if x[0] > level else x[2]


STYLES = {
    **{f.__name__: f for f in (piecewise, escape_time, nested_loops, helpers, filled_array)},
    **{f.__name__: f for f in (reductions, integers, divides_a_numpy_zero, optional_weights)},
    "special_values": special_values,
    "jitted": jitted,
    "partial": functools.partial(optional_weights, weights=MATRIX[0]),
    "callable_object": Folded(MATRIX[1]),
    "first_lambda_of_a_line": _closure(0.5)[0],
    "second_lambda_of_a_line": _closure(0.5)[1],
}


def several_styles(x):
    return helpers(x) + filled_array(x) + integers(x) + nested_loops(x)


def reads_past_the_end(x):
    return TIMES[int(5 * x[0] ** 2)] if x[0] > 0 else x[-5 if x[1] > 1 else -4]


def leaves_the_domain(x):
    return math.sqrt(x[0]) if x[1] > 0 else math.acos(x[2])


def divides_a_python_zero(x):
    count = 0
    for value in x:
        if value > 0:
            count += 1
    return 1.0 / count + 7 % (count - 4)


def forgets_a_case(x):
    if x[0] > 0:
        value = x[1]
    return value


def raises(x):
    if x[0] > 1:
        raise RuntimeError("too far")
    return x[0]


def returns_none(x):
    if x[0] > 0:
        return x[1]


FAULTY = [
    *(reads_past_the_end, leaves_the_domain, divides_a_python_zero),
    *(forgets_a_case, raises, returns_none),
]
