"""A delivery round: the order of the stops, the vehicle and its speed, chosen together."""

import matplotlib.pyplot as plt
import numpy as np

import fastpso
from fastpso import Choice, Log, Permutation

STOPS = 20 * np.random.default_rng(1).random((30, 2))  # in km
DISTANCES = np.linalg.norm(STOPS[:, None] - STOPS, axis=2)
#: The cost of a day, and that of a km at 50 km/h, which grows with the square of the speed.
VEHICLES = {"bike": (5, 3.0), "van": (40, 0.25), "lorry": (90, 0.6)}
WAGE = 18


def cost(p):
    (day, running), speed = VEHICLES[p["vehicle"]], p["speed"]
    length = np.sum(DISTANCES[p["order"], np.roll(p["order"], -1)])
    return day + length * (running * (speed / 50) ** 2 + WAGE / speed)


space = {"order": Permutation(30), "vehicle": Choice(VEHICLES), "speed": Log(5, 100)}
result = fastpso.minimize(cost, space, method="auto", runs=4, polish=True, seed=1)
best = result.params
print(f"{result.fun:.2f} on {result.engine}, by {result.method}:", best)

_, ax = plt.subplots(figsize=(4.4, 4.4), layout="constrained")
ax.plot(*STOPS[[*best["order"], best["order"][0]]].T, "o-")
ax.set(title=f"by {best['vehicle']} at {best['speed']:.0f} km/h", xlabel="km", aspect="equal")
plt.savefig("delivery_route.png")
