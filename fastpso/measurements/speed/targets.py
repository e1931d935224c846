"""Problems with a value to reach. Each function takes one point, or a row for each of many."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_GAP = 1e-6


@dataclass(frozen=True)
class Target:
    name: str
    fun: Callable[[np.ndarray], Any]
    bounds: list[tuple[float, float]]
    value: float


def _shifted(name: str, fun: Callable[[np.ndarray], Any], dims: int, reach: float) -> Target:
    centre = np.random.default_rng(0).uniform(-0.6 * reach, 0.6 * reach, dims)
    return Target(f"{name}, {dims}-D", lambda x: fun(x - centre), [(-reach, reach)] * dims, _GAP)


def _ackley(z: np.ndarray) -> Any:
    spread, ripple = np.mean(z**2, axis=-1), np.mean(np.cos(2 * np.pi * z), axis=-1)
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(spread)) - np.exp(ripple)


def _rosenbrock(z: np.ndarray) -> Any:
    """With its least value at 0, not at 1."""
    a, b = z[..., :-1] + 1, z[..., 1:] + 1
    return np.sum(100 * (b - a**2) ** 2 + (a - 1) ** 2, axis=-1)


def _rastrigin(z: np.ndarray) -> Any:
    return np.sum(z**2 - 10 * np.cos(2 * np.pi * z) + 10, axis=-1)


def _ringdown() -> Target:
    """A damped oscillation on an offset, fitted to 200 noisy readings."""
    from scipy.optimize import least_squares

    t, truth = np.linspace(0, 10, 200), np.array([2.0, 0.3, 4.1, 0.7, 0.5])

    def curve(x: np.ndarray) -> Any:
        size, decay, frequency, phase, offset = (x[..., k, None] for k in range(5))
        return size * np.exp(-decay * t) * np.cos(frequency * t + phase) + offset

    y = curve(truth) + np.random.default_rng(0).normal(0, 0.05, len(t))
    least = 2 * least_squares(lambda x: curve(x) - y, truth, xtol=1e-14, ftol=1e-14).cost
    bounds = [(0.0, 5.0), (0.0, 2.0), (0.0, 10.0), (-np.pi, np.pi), (-2.0, 2.0)]
    return Target(
        "damped fit, 5-D", lambda x: np.sum((curve(x) - y) ** 2, axis=-1), bounds, least + _GAP
    )


def _epidemic() -> Target:
    """The four rates and shares of an SEIR model, from 60 days of its own case counts."""

    def cases(x: np.ndarray) -> list[Any]:
        contact, onset, recovery, exposed = (x[..., k] for k in range(4))
        susceptible, infectious, counts = 1 - exposed, 0 * exposed, []
        for _ in range(60):
            infected, ill = contact * susceptible * infectious, onset * exposed
            susceptible, exposed = susceptible - infected, exposed + infected - ill
            infectious = infectious + ill - recovery * infectious
            counts.append(100 * infectious)
        return counts

    seen = [float(count) for count in cases(np.array([0.55, 0.25, 0.14, 0.004]))]

    def misfit(x: np.ndarray) -> Any:
        return sum((count - wanted) ** 2 for count, wanted in zip(cases(x), seen, strict=True))

    return Target("SEIR model, 4-D", misfit, [(0.0, 1.0)] * 3 + [(0.0, 0.05)], _GAP)


def _cluster() -> Target:
    """Five atoms under the Lennard-Jones potential, whose least energy is -9.103852."""
    one, other = np.triu_indices(5, 1)

    def energy(x: np.ndarray) -> Any:
        squares = sum((x[..., 3 * one + k] - x[..., 3 * other + k]) ** 2 for k in range(3))
        attraction = 1 / (squares + 1e-12) ** 3
        return np.sum(4 * attraction * (attraction - 1), axis=-1)

    return Target("five atoms, 15-D", energy, [(-1.0, 2.0)] * 15, -9.1038)


def targets() -> list[Target]:
    return [
        _shifted("Ackley", _ackley, 30, 32.0),
        _shifted("Rosenbrock", _rosenbrock, 10, 5.0),
        _shifted("Rastrigin", _rastrigin, 10, 5.12),
        _ringdown(),
        _epidemic(),
        _cluster(),
    ]
