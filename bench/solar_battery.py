"""Times the README's example: compiled, with compile=False, and in SciPy's DE.

    python bench/solar_battery.py

Times are medians of whole calls by the wall clock. The first call, which compiles, is timed apart:
set FASTPSO_CACHE_DIR to an empty folder to see it with a cold cache.
"""

import functools
import runpy
import statistics
import time
from pathlib import Path

from scipy.optimize import differential_evolution

import fastpso

began = time.perf_counter()
example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "solar_battery.py"))
cost, bounds = example["yearly_cost"], example["bounds"]
print(f"the first call: {time.perf_counter() - began:.2f} s")

auto = functools.partial(fastpso.minimize, cost, bounds, method="auto", max_evals=2000)
CALLS = {
    "fastpso": auto,
    "compile=False": functools.partial(auto, compile=False),
    "SciPy's DE": functools.partial(differential_evolution, cost, bounds),
}
for name, call in CALLS.items():
    rounds = []
    for seed in range(1, 6):
        began = time.perf_counter()
        result = call(seed=seed)
        rounds.append((time.perf_counter() - began, result.nfev, result.fun))
    seconds, nfev, value = map(statistics.median, zip(*rounds, strict=True))
    print(f"{name}: {seconds:.3g} s for {nfev:,} evaluations, cost {value:.3f}")
