"""Searches over fitted models: compiled, beside the same search calling the library's `predict`.

    python bench/fitted_models.py [--rounds 3] [--only forest]

Each figure is a ratio of median CPU times for an evaluation, on one thread, in whole calls of
`minimize` with 40 particles and 100 iterations. The library gets one point at a time, one swarm at
a time, or the swarms of 250 runs at once. Compiling is timed apart, with an empty cache.
"""

import argparse
import os
import tempfile
import time
import warnings

import lightgbm
import numpy as np
import xgboost
from sklearn import ensemble, gaussian_process, neural_network, svm
from sklearn.datasets import load_diabetes, make_friedman1
from threadpoolctl import threadpool_limits

import fastpso
from fastpso.measurements.speed.timing import Contender, in_turn

PARTICLES, ITERATIONS, RUNS = 40, 100, 250
DIABETES = load_diabetes(return_X_y=True)


def friedman(rows):
    return make_friedman1(rows, noise=1, random_state=0)


def forest():
    return ensemble.RandomForestRegressor(100, random_state=0)


MODELS = {
    "forest, 442 rows": (forest(), DIABETES),
    "forest, 2,000 rows": (forest(), friedman(2000)),
    "forest, 20,000 rows": (forest(), friedman(20_000)),
    "histogram boosting": (ensemble.HistGradientBoostingRegressor(), friedman(2000)),
    "XGBoost": (xgboost.XGBRegressor(n_jobs=1), friedman(2000)),
    "LightGBM": (lightgbm.LGBMRegressor(n_jobs=1, verbose=-1), friedman(2000)),
    "MLP": (neural_network.MLPRegressor(hidden_layer_sizes=(64, 64), random_state=0), DIABETES),
    "SVR": (svm.SVR(), DIABETES),
    "Gaussian process": (gaussian_process.GaussianProcessRegressor(alpha=0.1), DIABETES),
}


def compare(model, features, rounds):
    bounds = list(zip(features.min(axis=0), features.max(axis=0), strict=True))

    def of_point(x):
        return model.predict(x.reshape(1, -1))[0]

    def contender(fun, max_iter=ITERATIONS, **options):
        options |= {"particles": PARTICLES, "max_iter": max_iter, "threads": 1, "backend": "cpu"}

        def solve(seed):
            result = fastpso.minimize(fun, bounds, seed=seed, progress=False, **options)
            return [result.fun], np.sum(result.runs.nfev)

        return Contender("", solve)

    one, many = contender(of_point, compile=True), contender(of_point, compile=True, runs=RUNS)
    began = time.process_time()
    one.solve(0)
    first_call = time.process_time() - began
    by_point = contender(of_point, max_iter=4, compile=False)
    by_swarm = contender(model.predict, compile=False, vectorized=True)
    by_batch = contender(model.predict, compile=False, vectorized=True, runs=RUNS)
    in_turn([one, many, by_point, by_swarm, by_batch], rounds)
    pairs = (by_point, one), (by_swarm, one), (by_batch, many)
    gains = " | ".join(f"{slow.times_slower_than(fast):,.1f}x" for slow, fast in pairs)
    return f"{gains} | {1e6 * many.seconds_per_evaluation():.2f} | {first_call:.2f}"


def main(rounds, only):
    print("| model | a point | a swarm | 250 swarms | µs, compiled | first call, s |")
    print("|---|--:|--:|--:|--:|--:|")
    fastpso.minimize(lambda x: x @ x, [(0, 1)], backend="cpu")  # compiles the method
    for name, (model, (features, targets)) in MODELS.items():
        if only in name:
            row = compare(model.fit(features, targets), features, rounds)
            print(f"| {name} | {row} |", flush=True)
    print("The goals for a forest: 300x against a point at a time, and 5x against batches.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="", help="a part of the models' names")
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as cache, threadpool_limits(1):
        os.environ["FASTPSO_CACHE_DIR"] = cache
        main(**vars(parser.parse_args()))
