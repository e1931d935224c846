"""Times the README's example: compiled, with compile=False, and in SciPy's DE.

    python bench/solar_battery.py

Times are medians of whole calls by the wall clock. The first call, which compiles, is timed apart:
set FASTPSO_CACHE_DIR to an empty folder to see it with a cold cache.
"""

import runpy
import statistics
import time
from pathlib import Path

from scipy.optimize import differential_evolution

import fastpso

BOUNDS = [(0, 50), (0, 100)]

began = time.perf_counter()
cost = runpy.run_path(str(Path(__file__).parents[1] / "examples/solar_battery.py"))["yearly_cost"]
print(f"the first call: {time.perf_counter() - began:.2f} s")

CALLS = {
    "fastpso": lambda seed: fastpso.minimize(cost, BOUNDS, method="auto", seed=seed),
    "compile=False": lambda seed: fastpso.minimize(
        cost, BOUNDS, method="auto", seed=seed, compile=False
    ),
    "SciPy's DE": lambda seed: differential_evolution(cost, BOUNDS, seed=seed),
}
for name, call in CALLS.items():
    rounds = []
    for seed in range(1, 4):
        began = time.perf_counter()
        result = call(seed)
        rounds.append((time.perf_counter() - began, result.nfev, result.fun))
    seconds, nfev, value = map(statistics.median, zip(*rounds, strict=True))
    print(f"{name}: {seconds:.3g} s for {nfev:,} evaluations, cost {value:.3f}")
