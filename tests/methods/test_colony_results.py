"""Short forms of the published tables that the scripts in bench/ run in full."""

import json
from pathlib import Path

import numpy as np
import pytest

import fastpso
from fastpso.applications import threshold
from fastpso.methods import CBABC, SOA, Cuckoo, Firefly


def gaps(problem, method, runs, **options):
    """How far each run ends above the best known value; infinite if it is not feasible."""
    problem = fastpso.problems.get(problem) if isinstance(problem, str) else problem
    found = fastpso.minimize(problem, method=method, runs=runs, seed=1, threads=1, **options).runs
    return np.where(found.violation == 0, found.fun - problem.optimum, np.inf)


@pytest.mark.parametrize(
    ("name", "cycles"),
    {"g01": 1500, "g03": 1000, "g05": 1500, "g06": 500, "g07": 1500, "g10": 1500}.items(),
)
def test_cbabc_finds_the_best_known_value_at_the_published_budget(name, cycles):
    assert np.sum(gaps(name, "cbabc", 10, max_evals=90 * cycles) < 1e-4) >= 9


def test_cbabc_needs_its_scouts_on_g13():
    def hits(method):
        return np.sum(gaps("g13", method, 20, max_evals=198_000) < 1e-4)

    assert hits("cbabc") >= 14
    assert hits(CBABC(scout_period=10**6)) <= 7


def test_cbabc_on_designs_at_15000_evaluations():
    options = {"particles": 30, "max_evals": 15_000}
    assert np.all(gaps("welded_beam", "cbabc", 30, **options) < 1e-6)
    vessel = gaps("pressure_vessel", "cbabc", 60, **options)
    assert vessel.min() < 1e-6
    assert vessel.mean() < 2 * (6126.62 - 6059.714335)


def test_constrained_abc_nears_its_published_mean_on_g07():
    assert np.mean(gaps("g07", "abc", 5, particles=80, max_evals=240_000)) < 2 * (24.473 - 24.306)


@pytest.mark.parametrize(
    ("name", "cycles", "runs"),
    [("welded_beam", 200, 30), ("helical_spring", 350, 60), ("stepped_cantilever", 2000, 15)],
)
def test_efa_finds_the_optimum_in_most_runs(name, cycles, runs):
    gap = 1e-7 * fastpso.problems.get(name).optimum
    assert np.mean(gaps(name, "efa", runs, max_iter=cycles) < gap) >= 0.8


@pytest.mark.parametrize(
    ("method", "name", "cycles", "limit"),
    [
        ("hso", "sphere", 1500, 1e-20),
        ("hso", "ackley", 1500, 1e-10),
        ("hso", "griewank", 2000, 1e-15),
        ("hso", "rastrigin", 5000, 1e-13),
        ("soa", "sphere", 1500, 1e-25),
        ("soa", "ackley", 1500, 1e-13),
        ("abc", "rastrigin", 5000, 1e-13),
    ],
)
def test_shifted_functions_in_30_dimensions(method, name, cycles, limit):
    problem = fastpso.problems.get(name, 30, shift=1)
    assert np.median(gaps(problem, method, 3, particles=100, max_iter=cycles)) < limit


def test_soa_as_published_stalls():
    problem = fastpso.problems.get("ackley", 30, shift=1)
    assert 4 < np.median(gaps(problem, SOA(as_published=True), 5, max_iter=1500)) < 15


@pytest.mark.parametrize(
    ("method", "published_cycles"),
    [
        (Cuckoo(step=0.01, pa=0.9, rmax=2), 579),
        (Firefly(theta=1e-4 / 0.9, cooling="accelerating"), 38.8),
    ],
    ids=["cuckoo", "firefly"],
)
def test_four_exact_thresholds_in_about_the_published_cycles(method, published_cycles):
    data = json.loads((Path(__file__).parents[1] / "data" / "histograms.json").read_text("utf-8"))
    image = data["images"]["Living room"]
    exact = next(case["exact_value"] for case in image["otsu"] if case["k"] == 4)
    options = {"particles": 40, "max_iter": 2000, "runs": 20, "seed": 1, "target": exact - 1e-9}
    runs = threshold(histogram=image["histogram"], k=4, method=method, **options).result.runs
    assert runs.reached.sum() >= 19
    assert np.median(runs.nit) < 1.2 * published_cycles


def test_fireflies_still_attract_in_100_dimensions():
    problem = fastpso.problems.get("sphere", 100, shift=1)
    assert np.all(gaps(problem, "firefly", 2, max_evals=100_000) < 1e-4)
