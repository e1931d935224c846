"""What a sweep costs beside `minimize`, with a store, at a million runs, and on two Dask workers.

    python bench/sweep_cost.py [grid | million | dask] [--rounds 5]

Times are medians of rounds taken in turn, after one that compiles, on one thread for each worker.
"""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import fastpso
from fastpso.common import platforms

PROBLEM = fastpso.problems.get("rastrigin", dims=10)
COMMON = {"seed": 1, "threads": 1, "backend": "cpu", "progress": False}
USUAL = {"max_iter": 100, "particles": 40, **COMMON}
SHORT = {"max_iter": 10, "particles": 16, **COMMON}


def grid_of(across, down):
    return {"w": np.linspace(0.4, 0.9, across), "c1": np.linspace(0.5, 2.5, down)}


def in_turn(calls, rounds):
    """The median wall-clock and CPU seconds of each call."""
    times = {name: [] for name in calls}
    for _ in range(rounds + 1):
        for name, call in calls.items():
            began = time.perf_counter(), time.process_time()
            call()
            times[name].append(np.subtract((time.perf_counter(), time.process_time()), began))
    return {name: np.median(spent[1:], axis=0) for name, spent in times.items()}


def report(what, ratios, goal):
    print(f"{what}: {ratios[0]:.3f}x by the clock, {ratios[1]:.3f}x in CPU time (goal: {goal})")


def grid(rounds):
    def swept(store=None):
        return fastpso.sweep(PROBLEM, grid=grid_of(20, 20), runs=50, store=store, **USUAL).runs

    def stored():
        with tempfile.TemporaryDirectory() as folder:
            swept(folder)

    calls = {"minimize": lambda: fastpso.minimize(PROBLEM, runs=20_000, **USUAL)}
    times = in_turn({**calls, "sweep": swept, "stored": stored}, rounds)
    print(f"20,000 runs of 40 particles x 100 iterations in 10-D: {times['minimize'][1]:.2f} CPU s")
    report("20 x 20 grid over minimize", times["sweep"] / times["minimize"], "at most 1.15")
    report("with a store over without", times["stored"] / times["sweep"], "at most 1.10")


def measure_alone(settings, stored):
    """In a process of its own: CPU seconds, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        fastpso.sweep(PROBLEM, grid={}, **SHORT).summary()
        began = time.process_time()
        options = {"runs": 50, "store": folder if stored else None, **SHORT}
        study = fastpso.sweep(PROBLEM, grid=grid_of(settings // 100, 100), **options)
        if not stored:
            study.runs, study.summary(), study.best
        return time.process_time() - began, platforms.peak_memory() / 1e6


def million(rounds):
    def alone(*arguments):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(measure_alone, *arguments).result()

    pairs = [(alone(2_000, False), alone(20_000, False)) for _ in range(rounds)]
    tenth, whole = np.median(pairs, axis=0)
    print(f"a million short runs and their tables: {whole[0]:.1f} CPU s")
    print(f"  {whole[1]:.0f} MB at the peak (goal: under 1,000)")
    print(f"  {whole[0] / tenth[0]:.1f}x the CPU time of a tenth of them (goal: 10)")
    for settings in (5_000, 20_000, 80_000):
        print(
            f"with a store, {50 * settings:,} runs: {alone(settings, True)[1]:.0f} MB at the peak"
        )


def dask(rounds):
    from distributed import Client, LocalCluster

    def swept(client):
        options = {**USUAL, "max_iter": 300, "executor": client}
        return lambda: fastpso.sweep(PROBLEM, grid=grid_of(20, 20), runs=50, **options)

    def cluster(workers):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )

    with cluster(1) as small, cluster(2) as large, Client(small) as one, Client(large) as two:
        times = in_turn({"one": swept(one), "two": swept(two)}, rounds)
    speedup = times["one"][0] / times["two"][0]
    print(f"two Dask workers: {speedup:.2f}x one, which takes {times['one'][0]:.1f} s (goal: 1.7)")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (grid, million, dask)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--rounds", type=int, default=5)
    chosen = parser.parse_args()
    for name in [chosen.part] if chosen.part else parts:
        parts[name](chosen.rounds)
