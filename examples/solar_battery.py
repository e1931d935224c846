"""Size solar panels and a battery, by simulating each hour of a year."""

import numpy as np

import fastpso

hours = np.arange(24 * 365)
sun = np.maximum(0, np.sin(hours * np.pi / 12)) * (0.6 - 0.3 * np.cos(hours * np.pi / 4380))


def yearly_cost(x):
    panels, battery = x  # in kW and kWh
    cost, charge = 90 * panels + 40 * battery, 0.0
    for light in sun:
        charge = min(charge + panels * light - 2.0, battery)  # the load is 2 kW
        if charge < 0:  # buy what is missing
            cost, charge = cost - 0.3 * charge, 0.0
    return cost


bounds = [(0, 50), (0, 100)]
result = fastpso.minimize(yearly_cost, bounds, method="auto", max_evals=2000, seed=1)
print(f"{result.x.round(1)} costs {result.fun:.0f}, on {result.engine}")
