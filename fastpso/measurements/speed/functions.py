"""The objectives, each as a user writes it for one point, and as the peers want it for a swarm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

GRID = ("sphere", "rosenbrock", "ackley", "griewank", "rotated_rastrigin", "curve_fit")
FIT_POINTS, COSTLY_FIT_POINTS = 20, 20_000


@dataclass(frozen=True)
class Function:
    """`batch(x, xp)` scores rows with NumPy or JAX. Bounds are pygmo's, since those are fixed."""

    point: Callable[[Any], Any]
    batch: Callable[[Any, Any], Any]
    low: float
    high: float
    #: The approximate AVX-512 operations for each coordinate, without loads and stores.
    operations: float
    #: Roughly the time for a coordinate against Rastrigin's. It only sizes the work.
    cost: float = 1.0


def _sphere(dims: int) -> Function:
    return Function(lambda x: np.sum(x**2), lambda x, xp: xp.sum(x**2, axis=1), -100, 100, 2)


def _shifted_sphere(dims: int) -> Function:
    centre, plain = np.random.default_rng(0).uniform(-60, 60, dims), _sphere(dims)
    return Function(
        lambda x: plain.point(x - centre), lambda x, xp: plain.batch(x - centre, xp), -100, 100, 3
    )


def _rastrigin(dims: int) -> Function:
    return Function(
        lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10),
        lambda x, xp: xp.sum(x**2 - 10 * xp.cos(2 * np.pi * x) + 10, axis=1),
        -5.12,
        5.12,
        20,
    )


def _rosenbrock(dims: int) -> Function:
    return Function(
        lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2),
        lambda x, xp: xp.sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2, axis=1),
        -5,
        10,
        8,
    )


def _ackley(dims: int) -> Function:
    def score(x: Any, xp: Any, axis: int | None = 1) -> Any:
        spread, ripple = xp.mean(x**2, axis=axis), xp.mean(xp.cos(2 * np.pi * x), axis=axis)
        return 20 + np.e - 20 * xp.exp(-0.2 * xp.sqrt(spread)) - xp.exp(ripple)

    return Function(lambda x: score(x, np, None), score, -15, 30, 18)


def _griewank(dims: int) -> Function:
    roots = np.sqrt(np.arange(1, dims + 1))
    return Function(
        lambda x: np.sum(x**2) / 4000 - np.prod(np.cos(x / roots)) + 1,
        lambda x, xp: xp.sum(x**2, axis=1) / 4000 - xp.prod(xp.cos(x / roots), axis=1) + 1,
        -600,
        600,
        19,
    )


def _rotated_rastrigin(dims: int) -> Function:
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(dims, dims))).Q
    point, batch = _rastrigin(dims).point, _rastrigin(dims).batch
    return Function(
        lambda x: point(rotation @ x),
        lambda x, xp: batch(x @ rotation.T, xp),
        -5.12,
        5.12,
        20 + dims,
        cost=1 + dims / 100,
    )


def _curve_fit(dims: int, points: int = FIT_POINTS) -> Function:
    """Least squares for a sum of decays, with dims / 2 amplitudes and as many rates."""
    terms, t = dims // 2, np.linspace(0, 2, points)
    amplitudes, rates = np.random.default_rng(0).uniform(0, 2, (2, terms))
    y = amplitudes @ np.exp(-np.outer(rates, t))

    def point(x: Any) -> Any:
        return np.sum((x[:terms] @ np.exp(-np.outer(x[dims - terms :], t)) - y) ** 2)

    def batch(x: Any, xp: Any) -> Any:
        curves = xp.einsum("pk,pkt->pt", x[:, :terms], xp.exp(-x[:, dims - terms :, None] * t))
        return xp.sum((curves - y) ** 2, axis=1)

    return Function(point, batch, 0, 2, 15 * points / 2, cost=points / 4)


def _costly_fit(dims: int) -> Function:
    return _curve_fit(dims, COSTLY_FIT_POINTS)


FUNCTIONS: dict[str, Callable[[int], Function]] = {
    make.__name__.lstrip("_"): make
    for make in (
        _rastrigin,
        _sphere,
        _shifted_sphere,
        _rosenbrock,
        _ackley,
        _griewank,
        _rotated_rastrigin,
        _curve_fit,
        _costly_fit,
    )
}
