"""CMA-ES against plain NumPy and against pycma."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fastpso
from fastpso.methods import CMAES

from oracles import naive_cma
from support.internals import rastrigin, sphere


def tilted(x):
    return np.sum(np.cumsum(x - 1) ** 2)


@settings(max_examples=20)
@given(
    dims=st.integers(2, 12),
    pairs=st.integers(2, 10),
    diagonal=st.booleans(),
    sigma=st.sampled_from([0.01, 0.2, 0.4]),
    seed=st.integers(0, 1000),
)
@example(dims=40, pairs=5, diagonal=False, sigma=0.2, seed=1)  # which keeps an older factor
def test_each_generation_is_that_of_plain_numpy(dims, pairs, diagonal, sigma, seed):
    low, high = -np.arange(1.0, dims + 1), np.full(dims, 2.0)
    start = low + 0.9 * (high - low)
    method, size = CMAES(sigma=sigma, diagonal=diagonal), 2 * pairs
    ours = fastpso.Optimizer(np.c_[low, high], method, particles=size, x0=start, seed=seed)
    plain = naive_cma.generations(tilted, low, high, start, sigma, size, diagonal, seed)
    points = ours.ask()
    for _ in range(15):
        ours.tell([tilted(x) for x in points])
        points = ours.ask()
        np.testing.assert_allclose(points, next(plain), atol=1e-8)


def test_it_needs_no_more_evaluations_than_pycma_on_a_rotated_ellipsoid():
    with warnings.catch_warnings(action="ignore"):
        cma = pytest.importorskip("cma")
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]
    scales, start = 1e6 ** np.linspace(0, 1, 6), np.full(6, 3.0)

    def ellipsoid(x):
        return np.sum(scales * (rotation @ (x - 1)) ** 2)

    ours = fastpso.minimize(
        ellipsoid, [(-5, 5)] * 6, method="cmaes", x0=start, target=1e-8, runs=25, seed=1
    )
    options = {"ftarget": 1e-8, "verbose": -9}
    theirs = [
        cma.CMAEvolutionStrategy(start, 2, {**options, "seed": seed}).optimize(ellipsoid).countevals
        for seed in (1, 2, 3)
    ]
    assert ours.runs.reached.all()
    assert np.median(ours.runs.nfev) < 1.15 * np.median(theirs)


@pytest.mark.parametrize("growth, sizes", [(2, [6, 12, 24, 48, 96, 192]), (1, [6])])
def test_restarts_grow_the_population_up_to_32_times(growth, sizes):
    optimizer, seen = fastpso.Optimizer([(0, 1)] * 2, CMAES(growth=growth), seed=1), []
    for _ in range(100):
        seen.append(len(optimizer.ask()))
        optimizer.tell(np.zeros(seen[-1]))
    assert list(dict.fromkeys(seen)) == sizes


def test_restarts_solve_rastrigin():
    options = {"method": "cmaes", "max_evals": 100_000, "target": 1e-8, "runs": 20, "seed": 1}
    assert fastpso.minimize(rastrigin, [(-4, 6)] * 5, **options).runs.reached.mean() >= 0.9


def test_it_finds_an_optimum_on_the_walls():
    options = {"method": "cmaes", "max_evals": 5000, "runs": 10, "seed": 1}
    result = fastpso.minimize(sphere, [(1, 5), (-5, 5), (-5, -2)] * 2, **options)
    np.testing.assert_allclose(result.runs.x, [[1, 0, -2] * 2] * 10, atol=1e-5)


@pytest.mark.parametrize("wrong", [{"sigma": 0}, {"sigma": 2}, {"growth": 0.5}, {"diagonal": "no"}])
def test_wrong_parameters_are_named(wrong):
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        CMAES(**wrong)
