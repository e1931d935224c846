"""The counter-based generator: its distributions, and the independence of its streams."""

import itertools

import numpy as np
import pytest
from scipy import stats

from oracles import naive_random
from support.kernel_runner import compile_kernel, elementwise

COUNT = 200_000
LEVEL = 1e-4
# The key of (run x, step y, particle z), as the driver makes it.
KEY = "subkey(subkey(subkey(u64(12345), int(x)), int(y) * 8), int(z))"
FIRST_KEY = naive_random.subkey(naive_random.subkey(naive_random.subkey(12345, 0), 0), 0)
AXES = ["run", "step", "particle", "draw"]


def along(axis, expression, dtype="float64"):
    """Draws in which only one part of the counter changes."""
    columns = [np.arange(COUNT) * (name == axis) for name in AXES[:3]]
    draw = "i" if axis == "draw" else "0"
    return elementwise(expression.format(key=KEY, draw=draw), dtype)(*columns).astype(float)


def evenness(*coordinates, bins):
    counts = np.histogramdd(coordinates, bins, [(0, 1)] * len(coordinates))[0]
    return stats.chisquare(counts.ravel()).pvalue


def test_matches_plain_python():
    for name in ("uniform", "normal", "cauchy"):
        expected = [getattr(naive_random, name)(FIRST_KEY, draw) for draw in range(100)]
        np.testing.assert_allclose(along("draw", name + "({key}, {draw})")[:100], expected, 1e-11)


def test_keys_are_splitmix64():
    # The first outputs of the reference implementation for the seed 1234567.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [naive_random.subkey(1234567, k) for k in range(3)] == published


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("name", ["uniform", "normal", "cauchy"])
def test_distributions(name, dtype):
    draws = along("draw", name + "({key}, {draw})", dtype)
    assert np.isfinite(draws).all()
    assert stats.kstest(draws, name.replace("normal", "norm")).pvalue > LEVEL


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_uniforms_include_zero_but_not_one(dtype):
    ends = elementwise("scaled(u32(0x7FFFFFFF) + u32(i), 1.0)", dtype)([0, 0])
    assert ends[1] == 0 and 1 - 1e-7 < ends[0] < 1


def test_integers_are_even_and_skip_the_excluded():
    draws = along("draw", "other_than({key}, {draw}, 8, 3)").astype(int)
    counts = np.bincount(draws)
    assert len(counts) == 8 and counts[3] == 0
    assert stats.chisquare(np.delete(counts, 3)).pvalue > LEVEL


@pytest.mark.parametrize("axis", AXES)
def test_neighbouring_streams_are_independent(axis):
    u = along(axis, "uniform({key}, {draw})")
    assert evenness(u[::3][:-1], u[1::3][:-1], u[2::3], bins=12) > LEVEL
    for lag in (1, 2, 8, 30, 40, 1024):
        blocks = u[: len(u) // (2 * lag) * 2 * lag].reshape(-1, 2, lag)
        assert evenness(blocks[:, 0].ravel(), blocks[:, 1].ravel(), bins=50) > LEVEL


def test_the_two_numbers_of_one_draw_are_independent():
    first = along("draw", "uniform({key}, {draw})")
    second = along("draw", "scaled(next_bits(random_bits({key}, {draw})), 1.0)")
    assert evenness(first, second, bins=100) > LEVEL
    assert evenness(second[::2], second[1::2], bins=70) > LEVEL


SERIES = """
def kernel(s):
    for i in particles(s):
        x, y, z = s.given[0, i], s.given[1, i], s.given[2, i]
        term = {key}
        for _ in range({skipped}):
            term = next_term(term)
        s.out[0, i], s.out[1, i] = scaled_pair(term, 1.0, 3.0)
"""


def pairs_of_terms(columns, skipped, dtype="float64"):
    state = compile_kernel(SERIES.format(key=KEY, skipped=skipped), dtype)(*columns)
    return state.read("out")[:, : len(columns[0])] / [[1.0], [3.0]]


@pytest.mark.parametrize(("dtype", "error"), [("float64", 2e-16), ("float32", 2e-7)])
def test_a_series_matches_its_congruential_form(dtype, error):
    bits = np.array(naive_random.series(FIRST_KEY, 100), np.uint64)
    expected = np.array([bits, naive_random.next_bits(bits)]) / 2**32
    if dtype == "float32":  # which reads the bits as a signed number
        expected = (expected + 0.5) % 1
    np.testing.assert_allclose(pairs_of_terms(np.zeros((3, 100)), "i", dtype), expected, 0, error)


@pytest.mark.parametrize("axis", AXES[:3])
def test_series_are_independent_of_their_neighbours_and_their_past(axis):
    columns = [np.arange(COUNT) * (name == axis) for name in AXES[:3]]
    draws = np.concatenate([pairs_of_terms(columns, skipped) for skipped in range(3)])
    for triple in itertools.combinations(draws, 3):
        assert evenness(*triple, bins=12) > LEVEL / 20
    for one, other in itertools.product(draws, draws):
        assert evenness(one[::2], other[1::2], bins=50) > LEVEL / 36
