"""A dozen objectives as people write them, on seeded synthetic data.

Where it is easy, each has a second version, rewritten by hand as plain loops for Numba.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

_draws = np.random.default_rng(12)
TIMES = np.linspace(0, 6, 300)
RINGING = 2 * np.exp(-0.4 * TIMES) * np.cos(5 * TIMES) + _draws.normal(0, 0.05, 300)
HOURLY_LOAD = 40 + 25 * np.sin(np.arange(168) * np.pi / 12) + _draws.normal(0, 4, 168)
OUTDOORS = 5 + 6 * np.sin(np.arange(2000) * np.pi / 72) + _draws.normal(0, 0.5, 2000)
ANOMALIES = np.sort(_draws.uniform(0, 2 * np.pi, 40))
RADII = 1.5 * (1 - 0.4 * np.cos(ANOMALIES))
OMEGAS = np.geomspace(0.05, 20, 80)
WIND = 8 * _draws.weibull(2, 400)
HARES = 10 + 4 * np.sin(np.linspace(0, 12, 25))
SALES = {"price": _draws.uniform(4, 12, 250), "adverts": _draws.uniform(0, 30, 250)}
SALES["units"] = 900 * SALES["price"] ** -1.3 + 12 * np.sqrt(SALES["adverts"])
CAPITAL = _draws.normal(0.0004, 0.01, (500, 6))


@dataclass(frozen=True)
class Sample:
    kind: str
    fun: Callable[..., Any]
    bounds: list[tuple[float, float]]
    for_numba: Callable[..., Any] | None = None
    make_args: Callable[[], tuple[Any, ...]] = tuple


def damped_fit(p: Any) -> Any:
    return np.sum((p[0] * np.exp(-p[1] * TIMES) * np.cos(p[2] * TIMES) - RINGING) ** 2)


def _damped_fit_by_loop(p: Any) -> Any:
    total = 0.0
    for k in range(len(TIMES)):
        total += (p[0] * math.exp(-p[1] * TIMES[k]) * math.cos(p[2] * TIMES[k]) - RINGING[k]) ** 2
    return total


def tiered_tariff(x: Any) -> Any:
    contracted, generator = x
    if generator > contracted:
        return 1e9
    cost = 14 * contracted + 22 * generator
    for load in HOURLY_LOAD:
        if load <= contracted:
            cost += 0.11 * load
        elif load <= contracted + generator:
            cost += 0.11 * contracted + 0.26 * (load - contracted)
        else:
            cost += 0.11 * contracted + 0.26 * generator + 1.9 * (load - contracted - generator)
    return cost


def thermostat(x: Any) -> Any:
    room, heating, cost = 18.0, False, 0.0
    for outdoors in OUTDOORS:
        if room < x[0] - x[1]:
            cost += 0.0 if heating else 0.5
            heating = True
        elif room > x[0] + x[1]:
            heating = False
        room += 0.02 * (outdoors - room) + (x[2] if heating else 0.0)
        cost += 0.05 * (room - 21) ** 2 + (0.1 * x[2] if heating else 0.0)
    return cost


def orbit_fit(p: Any) -> Any:
    total = 0.0
    for k in range(len(ANOMALIES)):
        angle, step = ANOMALIES[k], 1.0
        while abs(step) > 1e-12:
            step = (angle - p[1] * math.sin(angle) - ANOMALIES[k]) / (1 - p[1] * math.cos(angle))
            angle -= step
        total += (p[0] * (1 - p[1] * math.cos(angle)) - RADII[k]) ** 2
    return total


def circle_packing(x: Any) -> Any:
    closest = math.inf
    for i in range(10):
        for j in range(i):
            closest = min(closest, math.hypot(x[2 * i] - x[2 * j], x[2 * i + 1] - x[2 * j + 1]))
    return -closest


def peak_sensitivity(gains: Any) -> Any:
    s = 1j * OMEGAS
    loop = (gains[0] + gains[1] / s + gains[2] * s) * np.exp(-0.3 * s) / (s + 1) ** 3
    return np.max(np.abs(1 / (1 + loop))) + 1 / gains[1]


def spring_chain(k: Any) -> Any:
    stiffness = np.zeros((6, 6))
    for i in range(6):
        stiffness[i, i] += k[i]
        if i:
            stiffness[i - 1, i - 1] += k[i]
            stiffness[i - 1, i] -= k[i]
            stiffness[i, i - 1] -= k[i]
    return np.linalg.solve(stiffness, np.ones(6))[-1] + 0.1 * np.sum(k)


def value_at_risk(weights: Any) -> Any:
    gains = CAPITAL @ (weights / weights.sum())
    return -np.percentile(gains, 5) - gains[gains < 0].mean()


def wind_likelihood(p: Any) -> Any:
    return -stats.weibull_min.logpdf(WIND, p[0], scale=p[1]).sum()


def _wind_likelihood_by_loop(p: Any) -> Any:
    total = 0.0
    for speed in WIND:
        logarithm = math.log(speed / p[1])
        total -= math.log(p[0] / p[1]) + (p[0] - 1) * logarithm - math.exp(p[0] * logarithm)
    return total


def demand_model(p: Any, sales: Any) -> Any:
    predicted = p[0] * sales["price"] ** -p[1] + p[2] * np.sqrt(sales["adverts"])
    return (predicted - sales["units"]).abs().mean()


def _sales_frame() -> tuple[Any, ...]:
    import pandas as pd

    return (pd.DataFrame(SALES),)


def predators(p: Any) -> Any:
    def rates(_: float, y: Any) -> Any:
        return [p[0] * y[0] - p[1] * y[0] * y[1], p[2] * y[0] * y[1] - p[3] * y[1]]

    solution = solve_ivp(rates, (0, 12), [10, 5], t_eval=np.linspace(0, 12, 25), rtol=1e-6)
    return np.mean((solution.y[0] - HARES) ** 2)


@dataclass
class _Tube:
    radius: float
    wall: float

    @property
    def area(self) -> float:
        return 2 * math.pi * self.radius * self.wall

    def buckling_load(self, length: float) -> float:
        return math.pi**2 * 2e11 * self.area * self.radius**2 / 2 / length**2


def column(x: Any) -> Any:
    tubes = [_Tube(x[0], x[1]), _Tube(x[2], x[3])]
    shortfall = sum(max(0, 1 - tube.buckling_load(3.0) / 2e5) for tube in tubes)
    return 7850 * 3.0 * sum(tube.area for tube in tubes) + 1e3 * shortfall


SAMPLES = (
    Sample("arrays", damped_fit, [(0, 5), (0, 2), (0, 10)], _damped_fit_by_loop),
    Sample("branches", tiered_tariff, [(40, 90), (0, 45)], tiered_tariff),
    Sample("time steps", thermostat, [(17, 24), (0.1, 2), (0.2, 1)], thermostat),
    Sample("while", orbit_fit, [(0.5, 3), (0, 0.8)], orbit_fit),
    Sample("nested loops", circle_packing, [(0, 1)] * 20, circle_packing),
    Sample("complex", peak_sensitivity, [(0, 5), (0.05, 3), (0, 3)], peak_sensitivity),
    Sample("linalg", spring_chain, [(0.5, 20)] * 6, spring_chain),
    Sample("percentile", value_at_risk, [(0.01, 1)] * 6, value_at_risk),
    Sample("scipy.stats", wind_likelihood, [(0.5, 5), (2, 15)], _wind_likelihood_by_loop),
    Sample("pandas", demand_model, [(100, 2000), (0.5, 3), (0, 30)], make_args=_sales_frame),
    Sample("solve_ivp", predators, [(0.5, 1.5), (0.1, 0.3), (0.05, 0.15), (0.5, 1.5)]),
    Sample("objects", column, [(0.02, 0.2), (0.001, 0.01)] * 2),
)
