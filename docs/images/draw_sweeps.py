"""Draws the pictures of docs/sweeps.md: python docs/images/draw_sweeps.py"""

from pathlib import Path

import matplotlib
import numpy as np

matplotlib.use("Agg")
import matplotlib.pyplot as plt

import fastpso
from fastpso import plots

HERE = Path(__file__).parent
ACKLEY = fastpso.problems.get("ackley", dims=10, shift=1)


def draw_heatmap():
    grid = {"w": np.linspace(0, 0.95, 20), "c1": np.linspace(0, 3.8, 20)}
    study = fastpso.sweep(ACKLEY, grid=grid, runs=50, max_iter=200, seed=1)
    _, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    plots.heatmap(study, "w", "c1", ax=ax).set_title(
        "Ackley in 10-D: 400 settings, 50 runs of each"
    )
    plt.savefig(HERE / "heatmap.png", dpi=110)


def draw_methods():
    grid = {"method": ["pso", "spso2011", "fips", "de", "abc"]}
    study = fastpso.sweep(ACKLEY, grid=grid, runs=50, max_evals=20_000, seed=1, history=True)
    _, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    plots.convergence(study, ax=axes[0])
    plots.box(study, ax=axes[1])
    plots.success(study, target=1e-4, ax=axes[2])
    plt.savefig(HERE / "methods.png", dpi=100)


def draw_across_problems():
    names = "sphere ackley rastrigin rosenbrock griewank styblinski_tang zakharov alpine "
    names += "dixon_price schwefel_1_2"
    grid = {
        "problem": [fastpso.problems.get(name, dims=10, shift=1) for name in names.split()],
        "method": ["pso", "spso2011", "fips", "de", "abc"],
    }
    options = {"runs": 20, "max_evals": 20_000, "target_error": 1e-8, "history": True}
    study = fastpso.sweep(grid=grid, seed=1, **options)
    _, axes = plt.subplots(1, 2, figsize=(13, 3.8), layout="constrained")
    plots.ecdf(study, ax=axes[0])
    plots.critical_difference(study, ax=axes[1])
    plt.savefig(HERE / "across_problems.png", dpi=100)


def draw_swarm():
    problem = fastpso.problems.get("rastrigin", dims=2, shift=1)
    result = fastpso.minimize(problem, particles=25, max_iter=60, seed=1, history="swarm")
    with plt.rc_context({"savefig.dpi": 70}):
        plots.swarm(result, problem, resolution=200, path=HERE / "swarm.gif")


if __name__ == "__main__":
    draw_heatmap()
    draw_methods()
    draw_across_problems()
    draw_swarm()
