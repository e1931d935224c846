"""Test functions of any number of variables. docs/problems.md gives the sources."""

import numpy as np

from fastpso.problems.recipe import scalable

_SCHWEFEL_BEST_X = 420.96874635998205
# Below -525.1 and above 666.3, the function has values lower than its optimum in the box.
_SCHWEFEL_OPTIMAL_WITHIN = (-525.0, 666.0)


def _ranks(n: int) -> np.ndarray:
    return np.arange(1.0, n + 1)


@scalable((-100, 100))
def sphere(x: np.ndarray) -> float:
    return np.sum(x**2)


@scalable((-10, 10))
def schwefel_2_22(x: np.ndarray) -> float:
    return np.sum(np.abs(x)) + np.prod(np.abs(x))


@scalable((-100, 100))
def schwefel_1_2(x: np.ndarray) -> float:
    return np.sum(np.cumsum(x) ** 2)


@scalable((-100, 100))
def schwefel_2_21(x: np.ndarray) -> float:
    return np.max(np.abs(x))


@scalable((-30, 30), best_x=1.0, least_dims=2)
def rosenbrock(x: np.ndarray) -> float:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


@scalable((-100, 100))
def step(x: np.ndarray) -> float:
    return np.sum(np.floor(x + 0.5) ** 2)


@scalable((-1.28, 1.28))
def de_jong_f4(x: np.ndarray) -> float:
    return np.sum(_ranks(len(x)) * x**4)


@scalable((-1.28, 1.28), noise=1.0)
def quartic_noise(x: np.ndarray) -> float:
    return de_jong_f4(x)


@scalable(
    (-500, 500),
    _SCHWEFEL_BEST_X,
    lambda n: -418.9828872724337 * n,
    optimal_within=_SCHWEFEL_OPTIMAL_WITHIN,
)
def schwefel_2_26(x: np.ndarray) -> float:
    return -np.sum(x * np.sin(np.sqrt(np.abs(x))))


@scalable(
    (-500, 500),
    _SCHWEFEL_BEST_X,
    lambda n: 1.2727566293725214e-05 * n,  # not 0, since the customary constant is rounded
    optimal_within=_SCHWEFEL_OPTIMAL_WITHIN,
)
def schwefel(x: np.ndarray) -> float:
    return 418.9829 * len(x) + schwefel_2_26(x)


@scalable((-5.12, 5.12))
def rastrigin(x: np.ndarray) -> float:
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10)


@scalable((-32.768, 32.768))
def ackley(x: np.ndarray) -> float:
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2)))
    return funnel + (np.e - np.exp(np.mean(np.cos(2 * np.pi * x))))


@scalable((-600, 600))
def griewank(x: np.ndarray) -> float:
    return np.sum(x**2) / 4000 - np.prod(np.cos(x * _ranks(len(x)) ** -0.5)) + 1


@scalable((-600, 600), best_x=100.0)
def griewank_shifted(x: np.ndarray) -> float:
    return griewank(x - 100)


def _penalty_beyond(x: np.ndarray, limit: float) -> float:
    return 100 * np.sum(np.maximum(np.abs(x) - limit, 0) ** 4)


@scalable((-50, 50), best_x=-1.0)
def penalized_1(x: np.ndarray) -> float:
    y = 1 + (x + 1) / 4
    waves = 10 * np.sin(np.pi * y) ** 2
    chain = np.sum((y[:-1] - 1) ** 2 * (1 + waves[1:]))
    return np.pi / len(x) * (waves[0] + chain + (y[-1] - 1) ** 2) + _penalty_beyond(x, 10)


@scalable((-50, 50), best_x=1.0)
def penalized_2(x: np.ndarray) -> float:
    waves = np.sin(3 * np.pi * x) ** 2
    chain = np.sum((x[:-1] - 1) ** 2 * (1 + waves[1:]))
    last = (x[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * x[-1]) ** 2)
    return 0.1 * (waves[0] + chain + last) + _penalty_beyond(x, 5)


def _michalewicz_terms(x: np.ndarray) -> np.ndarray:
    squared = np.sin(_ranks(x.shape[-1]) / np.pi * x**2) ** 2
    return np.sin(x) * (squared**2 * squared**2 * squared) ** 2


def _michalewicz_best_x(n: int) -> np.ndarray:
    """The function is separable, and each term peaks on one of the two ridges beside pi/2."""
    ranks = _ranks(n)
    ridges = np.maximum(np.floor(ranks / 4 - 0.5) + np.array([[0], [1]]), 0)
    x = np.pi * np.sqrt((ridges + 0.5) / ranks)
    for _ in range(8):  # Newton's method on the logarithm of the term
        angle, rate = ranks * x**2 / np.pi, 2 * ranks * x / np.pi
        slope = 1 / np.tan(x) + 20 * rate / np.tan(angle)
        bend = 20 * rate / (x * np.tan(angle)) - np.sin(x) ** -2 - 20 * (rate / np.sin(angle)) ** 2
        x = x - slope / bend
    terms = np.where(x < np.pi, _michalewicz_terms(x), 0)
    return np.where(terms[0] >= terms[1], x[0], x[1])


@scalable(
    (0, np.pi),
    _michalewicz_best_x,
    lambda n: michalewicz(_michalewicz_best_x(n)),
    optimal_within=(-np.pi, 2 * np.pi),
)
def michalewicz(x: np.ndarray) -> float:
    return -np.sum(_michalewicz_terms(x))


@scalable((-5, 10))
def zakharov(x: np.ndarray) -> float:
    weighted = np.sum(0.5 * _ranks(len(x)) * x)
    return np.sum(x**2) + weighted**2 + weighted**4


@scalable((-10, 10), best_x=lambda n: 2 ** (2 ** (1 - _ranks(n)) - 1))
def dixon_price(x: np.ndarray) -> float:
    return (x[0] - 1) ** 2 + np.sum(_ranks(len(x))[1:] * (2 * x[1:] ** 2 - x[:-1]) ** 2)


# With more variables, most of the box overflows float64.
@scalable(lambda n: (-n, n), best_x=lambda n: 1 / _ranks(n), most_dims=80)
def perm(x: np.ndarray) -> float:
    ranks = _ranks(len(x))
    powers = ranks[:, None]
    return np.sum(np.sum((ranks + 10) * (x**powers - (1 / ranks) ** powers), axis=1) ** 2)


@scalable((-5, 5), -2.903534027771177, lambda n: -39.16616570377141 * n)
def styblinski_tang(x: np.ndarray) -> float:
    return 0.5 * np.sum(x**4 - 16 * x**2 + 5 * x)


@scalable((-10, 10))
def alpine(x: np.ndarray) -> float:
    return np.sum(np.abs(x * np.sin(x) + 0.1 * x))


@scalable((-30, 30), -30.0, lambda n: -30.0 * n, optimal_within=None)
def de_jong_f3(x: np.ndarray) -> float:
    return np.sum(np.floor(x))
