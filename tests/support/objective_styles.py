"""Objectives in the styles that people write, each with the engine that it should get."""

import dataclasses
import functools
import math
from collections import namedtuple
from math import cos, pi

import numba
import numpy as np
from numpy import array, sin
from scipy import optimize, special

DIMS = 10
_generator = np.random.default_rng(5)
ROTATION = np.linalg.qr(_generator.normal(size=(DIMS, DIMS)))[0]
SHIFT = _generator.uniform(-1, 1, DIMS)
TIMES = np.linspace(0, 4, 50)
MEASURED = 2 * np.exp(-0.7 * TIMES) + 0.5
WEIGHTS = [1, 2.5, 3, 4, 5, 6, 7, 8, 9, 10]
SETTINGS = {"scale": 2.0, "offset": [1.0, -1.0]}
Plant = namedtuple("Plant", "gain lag")
PLANT = Plant(2.0, 0.5)
VERBOSE = False


@dataclasses.dataclass
class Style:
    fun: object
    engine: str
    dims: int = DIMS
    args: tuple = ()


STYLES = {}


def style(engine="cpu-simd", **options):
    def register(fun, name=None):
        STYLES[name or fun.__name__] = Style(fun, engine, **options)
        return fun

    return register


for _name, _fun in {
    "rastrigin": lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10),
    "generator": lambda x: sum(xi**2 for xi in x),
    "builtin_sum": lambda x: sum(x * x),
    "math_cos": lambda x: sum(v * v - math.cos(2 * math.pi * v) for v in x),
    "imported_names": lambda x: cos(pi * x[0]) + sin(array([x[1], x[2]])).sum(),
    "enumerate": lambda x: sum((i + 1) * v**4 for i, v in enumerate(x)),
    "zip": lambda x: sum(w * (a - b) ** 2 for w, a, b in zip(WEIGHTS, x, x[1:], strict=False)),
    "differences": lambda x: np.sum((x[1:] - x[:-1]) ** 2),
    "rosenbrock": lambda x: np.sum(100.0 * (x[1:] - x[:-1] ** 2.0) ** 2.0 + (1 - x[:-1]) ** 2.0),
    "strided": lambda x: np.sum(x[::2] * x[::-1][:5]) + x[-1],
    "fancy_index": lambda x: np.sum(x[[3, 1, 4, 1, 5, 9, 2, 6]] ** 2) + x[np.arange(10) > 6].sum(),
    "norm": lambda x: np.linalg.norm(x - SHIFT),
    "norms": lambda x: np.linalg.norm(x, 1) + np.linalg.norm(x, np.inf) + np.linalg.norm(x, 3),
    "griewank": lambda x: 1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1)))),
    "cumsum": lambda x: np.sum(np.cumsum(x) ** 2),
    "rotation": lambda x: np.sum(np.sin(ROTATION @ (x - SHIFT)) ** 2),
    "dot_method": lambda x: ROTATION.T.dot(x).dot(x),
    "quadratic_form": lambda x: x @ ROTATION @ x,
    "ackley": lambda x: (
        -20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.cos(2 * pi * x).mean())
    ),
    "where": lambda x: np.where(x > 0, x**2, -x).sum(),
    "clip_and_abs": lambda x: np.abs(np.clip(x, -1, 1) - 0.3).max() + abs(x[0]),
    "count": lambda x: np.sum(x > 0.5) + ((x < 0) & (x > -1)).sum() + np.any(x > 1.5),
    "builtin_max": lambda x: max(0, x[0] - 1) ** 2 + min(x) + max(abs(v) for v in x),
    "roll_and_diff": lambda x: np.sum(x * np.roll(x, 3)) + np.sum(np.diff(x, 2) ** 2),
    "concatenate": lambda x: np.sum(np.diff(np.concatenate([[0], x, [1]])) ** 2),
    "statistics": lambda x: np.std(x) + x.var(ddof=1) + np.ptp(x),
    "outer": lambda x: np.sum((np.outer(x, x) - np.eye(10)) ** 2),
    "polynomial": lambda x: np.mean((np.polyval(x[:4], TIMES) - MEASURED) ** 2),
    "rounding": lambda x: np.sum(np.floor(x + 0.5) ** 2) + round(x[0]) + int(x[1]) + x[2] % 0.7,
    "dict_and_tuple": lambda x: SETTINGS["scale"] * (x[0] - SETTINGS["offset"][1]) ** 2 + PLANT.lag,
    "python_float": lambda x: float(np.dot(x, x)) + x.tolist()[0] + x[1].item(),
    "one_element": lambda x: np.array([np.sum(x**2)]),
    "constant": lambda x: 3,
    "fractional_power": lambda x: np.sum(np.abs(x) ** 1.5 + 2.0**x),
    "triangles": lambda x: np.tril(np.outer(x, x), -1).sum() + (np.diag(x) @ ROTATION)[2, 3],
    "median": lambda x: np.median(x) + np.median(x[:3]) + np.nansum(np.where(x > 0, x, np.nan)),
    "math_dist": lambda x: math.dist(x[:2], (1, 2)) + math.hypot(x[2], x[3]),
    "divmod": lambda x: sum(divmod(x[0], 0.4)),
    "repl_lambda": eval("lambda x: np.sum(np.tanh(x) ** 2)"),
}.items():
    style()(_fun, _name)


@style(dims=2)
def unpacking(x):
    a, b = x
    return (a**2 + b - 11) ** 2 + (a + b**2 - 7) ** 2


@style()
def index_loop(x):
    total = 0
    for i in range(len(x) - 1):
        total += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (x[i] - 1) ** 2
    return total


def _model(t, amplitude, rate, level):
    return amplitude * np.exp(-rate * t) + level


@style(dims=3, args=(TIMES, MEASURED))
def curve_fit(p, t, y):
    residuals = y - _model(t, *p)
    return np.sum(residuals**2)


@style(dims=2)
def ode_in_a_loop(p):
    state = np.array([1.0, 0.0])
    error = 0.0
    for k in range(50):
        state = state + 0.05 * np.array([state[1], -p[0] * state[0] - p[1] * state[1]])
        error += (state[0] - MEASURED[k]) ** 2
    return error


@style(dims=2)
def filled_array(p):
    y = np.zeros(len(TIMES))
    y[0] = 2.5
    for k in range(1, len(y)):
        y[k] = y[k - 1] + 0.08 * (p[0] - p[1] * y[k - 1])
    return np.mean((y - MEASURED) ** 2)


@style()
def diffusion(x):
    u = x.copy()
    for _ in range(30):
        u[1:-1] += 0.2 * (u[2:] - 2 * u[1:-1] + u[:-2])
    return np.sum((u - SHIFT) ** 2)


@style()
def views_see_writes(x):
    y = x * 2
    tail, snapshot = y[5:], y.copy()
    y[7] = 1.0
    tail *= 3
    y[y < 0] = 0.5
    return y.sum() + tail[2] * snapshot[7]


@style()
def changes_its_input(x):
    x -= 1
    return x @ x


@style(dims=12)
def pair_distances(x):
    points = x.reshape(-1, 3)
    squared = ((points[:, None, :] - points[None, :, :]) ** 2).sum(axis=-1)
    return np.sum(1 / (1 + squared[np.triu_indices(4, 1)]))


@style(dims=25)
def neural_network(w):
    hidden = np.tanh(TIMES[:, None] @ w[:8].reshape(1, 8) + w[8:16])
    return np.mean((hidden @ w[16:24] + w[24] - MEASURED) ** 2)


@style()
def defensive(x):
    import numpy

    if not isinstance(x, numpy.ndarray) or x.ndim != 1:
        raise TypeError("a vector, please")
    if VERBOSE:
        print(x)
    with np.errstate(divide="ignore"):
        return np.sum(np.asarray(x, dtype=float) ** 2)


def _shifted(x, centre, power=2):
    return np.sum((x - centre) ** power)


style()(functools.partial(_shifted, centre=SHIFT, power=4), "partial")


class Bowl:
    depth = 2.0

    def __init__(self, centre):
        self.centre = centre

    @property
    def size(self):
        return len(self.centre)

    def distance(self, x):
        return np.sum((x - self.centre) ** 2)

    def __call__(self, x):
        return self.depth * self.distance(x) / self.size

    def folded(self, x):
        return x[0] - self.centre[0] if x[0] > self.centre[0] else x[1] ** 2


style()(Bowl(SHIFT), "callable_object")
style()(Bowl(SHIFT).distance, "bound_method")
style()(Bowl(SHIFT).folded, "method_that_branches")


@style()
def branches(x):
    if x[0] > 0:
        return math.sqrt(x[0]) + math.log(x[0]) * math.log(3 + x[1], 2) + _shifted(x, SHIFT)
    return 10.0 - x[0]


@style(dims=2, args=(TIMES, 0.5))
def loops_on_a_value(p, t, level):
    height, k = 3.0 + p[0], 0
    while height > level and k < len(t) - 1:
        height *= 0.9
        k += 1
    return t[k] + p[1] ** 2


@style("cpu-scalar")
@numba.njit
def jitted(x):
    return (x**2).sum()


style()(lambda x: np.sort(x)[2] ** 2 + MEASURED[int(x[0] * 5)], "lookup")
style()(lambda x: MEASURED[np.round(9 * x).astype(int)] @ x, "vector_lookup")
style()(
    lambda x: ROTATION[int(x[0])] @ x + ROTATION[round(x[1]), 2] + x[int(4 * x[2])], "row_lookup"
)
style()(lambda x: x[x > 0].sum() + x[0], "mask")
style()(optimize.rosen, "scipy_rosenbrock")
style("python")(lambda x: optimize.rosen_der(x)[0], "scipy_function")
style()(lambda x: np.sum(special.gammaln(x**2 + 1)), "scipy_ufunc")


@style()
def catches(x):
    try:
        return math.log(x[0]) ** 2
    except ValueError:
        return 100.0
