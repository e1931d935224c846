"""PySwarms' test functions. Each takes (particles, dimensions), and most have a domain."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.compat.pyswarms._objective import UNWRAPPERS
from fastpso.space.box import Space

_Function = Callable[[np.ndarray], np.ndarray]


def _within(low: Any, high: Any, planar: bool = True) -> Callable[[_Function], _Function]:
    """Adds checks of shape and domain. They cannot compile, so are skipped if the box is valid."""

    def decorate(formula: _Function) -> _Function:
        @functools.wraps(formula)
        def checked(x: np.ndarray) -> np.ndarray:
            if planar and x.shape[1] != 2:
                raise IndexError(f"{formula.__name__} takes 2 dimensions, not {x.shape[1]}")
            if not ((x >= low) & (x <= high)).all():
                raise ValueError(
                    f"{formula.__name__} is defined from {low} to {high}, and got a point outside: "
                    "give the optimiser those bounds"
                )
            return formula(x)

        def unwrap(space: Space) -> tuple[_Function, bool]:
            fits = space.dims == 2 or not planar
            safe = fits and ((space.low >= low) & (space.high <= high)).all()
            return formula if safe else checked, True

        UNWRAPPERS[checked] = unwrap
        return checked

    return decorate


@_within(-32, 32, planar=False)
def ackley(x: np.ndarray) -> np.ndarray:
    radius = np.sqrt(np.mean(x**2, axis=1))
    ripple = np.mean(np.cos(2 * np.pi * x), axis=1)
    return 20 * (1 - np.exp(-0.2 * radius)) + (np.e - np.exp(ripple))


@_within(-4.5, 4.5)
def beale(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return (1.5 + a * (b - 1)) ** 2 + (2.25 + a * (b**2 - 1)) ** 2 + (2.625 + a * (b**3 - 1)) ** 2


@_within(-10, 10)
def booth(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return (a + 2 * b - 7) ** 2 + (2 * a + b - 5) ** 2


@_within((-15, -3), (-5, 3))
def bukin6(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return 100 * np.sqrt(abs(b - 0.01 * a**2)) + 0.01 * abs(a + 10)


@_within(-10, 10)
def crossintray(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    peaks = np.sin(a) * np.sin(b) * np.exp(abs(100 - np.hypot(a, b) / np.pi))
    return -1e-4 * (abs(peaks) + 1) ** 0.1


@_within(-100, 100)
def easom(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return -np.cos(a) * np.cos(b) * np.exp(-((a - np.pi) ** 2) - (b - np.pi) ** 2)


@_within(-512, 512)
def eggholder(x: np.ndarray) -> np.ndarray:
    a, b = x[:, 0], x[:, 1] + 47
    return -b * np.sin(np.sqrt(abs(a / 2 + b))) - a * np.sin(np.sqrt(abs(a - b)))


@_within(-2, 2)
def goldstein(x: np.ndarray) -> np.ndarray:
    u, v = x[:, 0] + x[:, 1], 2 * x[:, 0] - 3 * x[:, 1]
    return (1 + (u + 1) ** 2 * (19 - 14 * u + 3 * u**2)) * (30 + v**2 * (18 - 16 * v + 3 * v**2))


@_within(-5, 5)
def himmelblau(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return (a**2 + b - 11) ** 2 + (a + b**2 - 7) ** 2


@_within(-10, 10)
def holdertable(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return -abs(np.sin(a) * np.cos(b) * np.exp(abs(1 - np.hypot(a, b) / np.pi)))


@_within(-10, 10)
def levi(x: np.ndarray) -> np.ndarray:
    """PySwarms' variant of Levy's function, whose middle term is 16 times the usual one."""
    u, v = ((x + 3) / 4).T
    middle = 16 * (u - 1) ** 2 * (1 + 10 * np.sin(np.pi * u + 1) ** 2)
    return np.sin(np.pi * u) ** 2 + middle + (v - 1) ** 2 * (1 + np.sin(2 * np.pi * v) ** 2)


@_within(-10, 10)
def matyas(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return 0.26 * (a**2 + b**2) - 0.48 * a * b


@_within(-5.12, 5.12, planar=False)
def rastrigin(x: np.ndarray) -> np.ndarray:
    return 10 * x.shape[1] + np.sum(x**2 - 10 * np.cos(2 * np.pi * x), axis=1)


def rosenbrock(x: np.ndarray) -> np.ndarray:
    head, tail = x[..., :-1], x[..., 1:]
    return np.sum(100 * (tail - head**2) ** 2 + (1 - head) ** 2, axis=-1)


@_within(-100, 100)
def schaffer2(x: np.ndarray) -> np.ndarray:
    a, b = (x**2).T
    return 0.5 + (np.sin(a - b) ** 2 - 0.5) / (1 + 0.001 * (a + b)) ** 2


def sphere(x: np.ndarray) -> np.ndarray:
    return np.sum(x**2.0, axis=1)


@_within(-5, 5)
def threehump(x: np.ndarray) -> np.ndarray:
    a, b = x.T
    return 2 * a**2 - 1.05 * a**4 + a**6 / 6 + a * b + b**2
