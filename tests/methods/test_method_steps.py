"""The evolutionary and hybrid methods against plain NumPy, with the same random numbers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpso
from fastpso.methods import CLPSO, DE, HEA, LSHADE, PSOSA, SDEA, TRIBES, BinaryPSO

from oracles import naive_evolution, naive_variants
from oracles.naive_evolution import follow
from oracles.naive_tribes import tribes
from support.internals import rastrigin, sphere

BOUNDS = [(-5, 5), (0.2, 3), (-40, 1), (-2, 2), (-1, 6)]


def terraces(x):
    """Full of ties."""
    return np.floor(np.log1p(sphere(x)))


@pytest.mark.parametrize(
    "method, smallest",
    [
        (DE(), 4),
        (DE(strategy="best1exp", F=0.7, CR=0.6), 3),
        (DE(strategy="rand2exp", boundary="clamp"), 6),
        (DE(strategy="best2bin", CR=0), 5),
        (DE(strategy="currenttobest1bin", boundary="periodic"), 3),
        (DE(strategy="randtobest1bin", CR=1), 4),
    ],
    ids=lambda value: getattr(value, "strategy", value),
)
def test_de(method, smallest):
    follow(naive_evolution.de, rastrigin, BOUNDS, method, 13, 15)
    follow(naive_evolution.de, terraces, BOUNDS, method, smallest, 15)
    with pytest.raises(ValueError, match=f"particles.*at least {smallest}, not {smallest - 1}"):
        fastpso.minimize(sphere, BOUNDS, method=method, particles=smallest - 1)


def test_lshade():
    sizes = follow(naive_evolution.lshade, rastrigin, BOUNDS, LSHADE(), 30, 150)
    assert (sizes[0], sizes[75], sizes[-1]) == (30, 17, 4)


@settings(max_examples=25)
@given(
    fun=st.sampled_from([rastrigin, terraces]),
    dims=st.integers(1, 5),
    size=st.integers(6, 40),
    iterations=st.integers(2, 15),
    method=st.builds(
        LSHADE,
        final_particles=st.integers(4, 6),
        elite=st.floats(0, 1),
        archive=st.floats(0, 3),
        memory=st.integers(1, 9),
    ),
)
def test_lshade_with_any_settings(fun, dims, size, iterations, method):
    follow(naive_evolution.lshade, fun, BOUNDS[:dims], method, size, iterations)


def test_binary():
    weights = np.random.default_rng(0).normal(size=20)
    follow(naive_variants.binary, weights.dot, [fastpso.Binary()] * 20, BinaryPSO(), 13, 25)


@pytest.mark.parametrize("size", [3, 13])
def test_clpso(size):
    follow(naive_variants.clpso, rastrigin, BOUNDS, CLPSO(), size, 60)


def test_sdea():
    follow(naive_variants.sdea, rastrigin, BOUNDS, SDEA(), 13, 30)


@pytest.mark.parametrize("method", [HEA(), HEA(as_published=True, mutation=0.3)])
def test_hea(method):
    sizes = follow(naive_variants.hea, rastrigin, BOUNDS, method, 13, 30)
    assert len(sizes) > 50


@pytest.mark.parametrize("method", [PSOSA(cooling=0.05), PSOSA(as_published=True, rounds=2)])
def test_psosa(method):
    sizes = follow(naive_variants.psosa, rastrigin, BOUNDS, method, 13, 12)
    assert len(sizes) > 15


@pytest.mark.parametrize(
    "fun, as_published, cap",
    [(rastrigin, False, 200), (rastrigin, True, 200), (sphere, False, 200), (terraces, False, 8)],
)
def test_tribes(fun, as_published, cap):
    sizes = follow(tribes, fun, BOUNDS, TRIBES(as_published=as_published), cap, 150)
    assert sizes[0] == 1 and 8 <= max(sizes) <= cap
