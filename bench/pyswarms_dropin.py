"""One script through PySwarms or pyswarm, and through the drop-in: speed, and the final values.

    python bench/pyswarms_dropin.py [--seeds 50]

30-D Rastrigin, 40 particles, 1,000 iterations, with no early stop. The two take turns, and the
times are medians of CPU time for the whole script, after one call that compiles.
"""

import argparse
import contextlib
import functools
import importlib
import tempfile
import time

import numpy as np
from scipy.stats import mannwhitneyu

DIMENSIONS, PARTICLES, ITERATIONS = 30, 40, 1000
BOUNDS = (np.full(DIMENSIONS, -5.12), np.full(DIMENSIONS, 5.12))
OPTIONS = {
    "tutorial": {"c1": 0.5, "c2": 0.3, "w": 0.9},
    "constricted": {"c1": 1.49618, "c2": 1.49618, "w": 0.7298},
}
calls = 0


def rastrigin(x):
    return 10 * x.shape[-1] + (x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


def counted_rastrigin(x):
    """It counts its calls, so it has to run as Python."""
    global calls
    calls += 1
    return rastrigin(x)


def pyswarms_script(objective, options, engine, package, seed):
    np.random.seed(seed)
    optimizer = package.single.GlobalBestPSO(PARTICLES, DIMENSIONS, options, bounds=BOUNDS)
    cost, _ = optimizer.optimize(objective, ITERATIONS, verbose=False)
    assert getattr(optimizer, "engine", engine) == engine, optimizer.engine_reason
    return cost


def pyswarm_script(package, seed):
    given = OPTIONS["constricted"]
    pulls = {"omega": given["w"], "phip": given["c1"], "phig": given["c2"]}
    limits = {"swarmsize": PARTICLES, "maxiter": ITERATIONS, "minstep": -1, "minfunc": -1}
    return package.pso(rastrigin, *BOUNDS, seed=seed, **pulls, **limits).fun


def compare(peer, label, script, seeds, target=None):
    def timed(package, seed):
        began = time.process_time()
        cost = script(package, seed)
        return time.process_time() - began, cost

    packages = [importlib.import_module(name) for name in (peer, f"fastpso.compat.{peer}")]
    runs = [[timed(package, seed) for package in packages] for seed in (0, *range(seeds))]
    seconds, costs = np.transpose(runs[1:])
    theirs, ours = np.median(seconds, axis=1)
    worse = mannwhitneyu(costs[1], costs[0], alternative="greater").pvalue
    print(
        f"{peer:9}{label:22}{theirs * 1e3:7.1f} ms against {ours * 1e3:5.1f} ms: "
        f"{theirs / ours:5.1f}x{f' (target {target}x)' if target else ''}; median cost "
        f"{np.median(costs[0]):.1f} against {np.median(costs[1]):.1f}, "
        f"rank test for worse: p = {worse:.2f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = parser.parse_args().seeds
    cases = ((rastrigin, "cpu-simd", 15), (counted_rastrigin, "python", 2.5))
    # PySwarms writes report.log into the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, options in OPTIONS.items():
            for objective, engine, target in cases:
                script = functools.partial(pyswarms_script, objective, options, engine)
                compare("pyswarms", f"{name}, {engine}", script, seeds, target)
    compare("pyswarm", "constricted", pyswarm_script, seeds)


if __name__ == "__main__":
    main()
