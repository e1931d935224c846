"""Large arrays, bounds, round points and ties, where one wrong cell or ulp changes the answer."""

import dataclasses
import itertools
import math
import statistics
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.lib import NumpyVersion

import fastpso
from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import Untraceable, trace

from support import ragged_programs
from support.comparing import POINTS, assert_same, module_of, traced_launch
from support.internals import compiled_scores, make_request, rastrigin

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
RADII = np.arange(1, 61)[:, None] / 20


def test_a_year_of_hours_may_gain_an_axis():
    track = np.cumsum(np.random.default_rng(1).normal(0, 1, (8760, 2)), axis=0)
    east, north = track.T.copy()
    masts = np.array([[0.0, 0.0], [3.0, 1.0]])

    def closest(x):
        gaps = (east - x[0])[:, None] - masts[:, 0], (north - x[1])[:, None] - masts[:, 1]
        return np.min(np.hypot(*gaps))

    assert_same(closest, track[-600::20])


def test_a_network_on_a_thousand_rows_compiles():
    inputs = np.random.default_rng(1).random((1025, 8))

    def network(x):
        return np.sum((np.tanh(inputs @ x[:64].reshape(8, 8)) @ x[64:].reshape(8, 1)) ** 2)

    assert fastpso.explain(network, [(-1, 1)] * 72).engine == "cpu-simd"


@pytest.mark.parametrize("power", [3, 4, 5, 6, 7, 12, 32, -2, -3, -6])
def test_a_difference_of_equal_powers_is_zero(power):
    """x[1] holds the power as Python's `pow` gives it."""
    points = np.array([[r, r**power] for r in RADII[:, 0].tolist()])
    scores = compiled_scores(lambda x: 1 / (x[1] - x[0] ** power), points)[:, 0]
    # Libraries' `pow` is rounded correctly at all but a few arguments in a thousand.
    assert np.count_nonzero(scores != np.inf) <= 1


def test_an_exact_power_keeps_zeros_and_infinities():
    points = np.array([0.0, -0.0, np.inf, -np.inf, np.nan, 1e200, -1e200, 1e-200, -1e-200, 1e-104])
    for power in (3, 4, -2, -3):
        scores = compiled_scores(lambda x, n: 1 / (x[0] ** n - 0.0), points[:, None], args=(power,))
        np.testing.assert_allclose(scores[:, 0], 1 / (points**power - 0.0), 1e-9)


def test_a_pole_inside_a_loop_is_met():
    def strain(x):
        total, walls = 0.0, np.full(20, 0.45) * x[0]
        for k in range(100):
            total += np.tanh(1 / (0.45**4 - walls[k % 20] ** 4))
        return total

    assert_same(strain, np.array([[1.0], [0.5]]))


def test_a_secant_keeps_its_sign_at_a_right_angle():
    assert fastpso.explain(lambda x: 1 / np.cos(np.radians(x[0])), [(0, 90)]).engine == "cpu-simd"


@pytest.mark.parametrize(
    "formula", ["1 / c", "1.0 * (c > 0)", "np.sqrt(c)", "np.log(c)", "c**-3", "np.floor(c)"]
)
def test_a_cosine_keeps_its_sign_where_that_matters(formula):
    fun = module_of(f"def f(x):\n c = np.cos(np.radians(x[0]))\n return {formula}", {"np": np}).f
    assert_same(fun, np.arange(-450.0, 451, 90)[:, None])


def test_smooth_formulas_keep_the_quick_forms():
    assert "cos_half_turns" in traced_launch(rastrigin).evaluator.kernel
    assert (
        "fma" not in traced_launch(lambda x: np.sum(x**4 - 16 * x**2) / x[0] ** 3).evaluator.kernel
    )


def test_whole_distances_are_whole():
    steps = np.mgrid[1:13, 1:13, 1:13].reshape(3, -1).T * 1.0
    lengths = np.array([math.hypot(*x) for x in steps])
    whole = lengths % 1 == 0
    scores = compiled_scores(lambda x: math.dist(x, (0, 0, 0)), steps[whole])
    np.testing.assert_array_equal(scores[:, 0], lengths[whole])


SUMS = [
    *("sum(p)", "sum(x)", "sum(p, 0.3)", "sum(p, np.float64(0.3))", "sum(x, 0.3)", "sum([1, *p])"),
    *("sum([*p, x[0], *p])", "sum([*p, 1, True, *p])", "sum([*p, np.int64(1), *p])"),
    *("sum(v if v > 0.15 else 0 for v in p)", "sum(v if v > 0.15 else x[0] for v in p * 2)"),
    *("sum(p[k % 4] for k in range(200))", "sum(p[k % 4] for k in range(int(99 * p[0])))"),
    *("sum(pd.Series(x))", "sum([*p, np.ones(2)])[0]", "sum([1e17, *p, -1e17])"),
    *("sum([*p, math.inf])", "sum(complex(v, 1 - v) for v in p).imag", "sum([*p, 1j, *p]).real"),
    *("math.fsum(p)", "statistics.fmean(p)", "statistics.mean(p)", "statistics.mean(p[:1] * 3)"),
    *("statistics.pstdev(p[:1] * 3)", "statistics.variance(p[:1] * 7)"),
]
if sys.version_info >= (3, 12):
    SUMS += ["math.sumprod(p, p[::-1])", "math.sumprod(x, p)", "math.sumprod(p, [1, 2, 3, 4])"]
    SUMS += ["math.sumprod([2, *p], [3, *p])", "math.sumprod([*p, x[0], *p], [*p, 1.0, *p])"]


@pytest.mark.parametrize("formula", SUMS)
def test_sums_have_the_bits_that_this_python_gives(formula):
    names = {"np": np, "pd": pd, "math": math, "statistics": statistics}
    fun = module_of(f"def f(x):\n p = x.tolist()\n return {formula}", names).f
    shares = np.random.default_rng(0).choice([0.1, 0.2, 0.3, 0.4, 0.7], (60, 4))
    assert_same(fun, shares, tolerance=0)


@pytest.mark.skipif(sys.version_info < (3, 12), reason="`sum` compensates from Python 3.12")
def test_shares_that_python_adds_up_to_one_are_feasible():
    def distance(p):
        return abs(p["a"] - 0.2) + abs(p["b"] - 0.4) + abs(p["c"] - 0.3) + abs(p["d"] - 0.1)

    def excess(p):
        return sum(p.values()) - 1

    space = dict.fromkeys("abcd", fastpso.Choice([0.1, 0.2, 0.3, 0.4]))
    result = fastpso.minimize(distance, space, constraints=[excess], max_iter=30, seed=1)
    assert result.engine == "cpu-simd" and result.fun == 0, result.params


def with_cases(fun, cases, dtype="float64"):
    request = make_request(fun, [(-3, 3)] * 2, dtype=dtype)
    return request.changed(functions=dataclasses.replace(request.functions, cases=cases))


@pytest.mark.parametrize("dtype, tolerance", [("float64", 1e-12), ("float32", 1e-4)])
@pytest.mark.parametrize("shape", [(), (3,), (40,), (5, 9)])
def test_complex_cases_compile(shape, dtype, tolerance):
    def misfit(x, measured):
        return np.nansum(np.abs(x[0] + 1j * x[1] - measured) ** 2 + measured.imag)

    parts = np.random.default_rng(0).normal(size=(2, 3, *shape))
    cases = parts[0] + 1j * parts[1]
    cases.flat[1] = np.nan
    request, points = with_cases(misfit, cases, dtype), np.array([[0.5, -1.0], [2, 1]], dtype)
    probe = Probe(request.launch(trace(request.functions, request.space)), 2)
    for setting, case in enumerate(cases):
        expected = [misfit(x, case) for x in points]
        scores = probe.scores(points, setting=setting)[:, 0]
        np.testing.assert_allclose(scores, expected, tolerance)


def test_whole_cases_that_floats_cannot_hold_are_refused():
    request = with_cases(lambda x, stamp: x[0] + stamp % 10, np.array([2**60 + 1, 3]))
    with pytest.raises(Untraceable, match="integers that float64 cannot hold"):
        trace(request.functions, request.space)


def on_some_rows(step, shape):
    """`step` makes `v` of `some`, the rows that the point picks of `whole`. Errors give -7."""
    text = f"""
def f(x):
    whole = DATA - x[0]
    some = whole[whole.reshape(len(whole), -1)[:, 0] > x[1]]
    try:
        {step}
        return reading(v)
    except Exception:
        return -7.0
"""
    data = np.random.default_rng(0).normal(0, 2, shape)
    return module_of(ragged_programs.HEADER + text, {"DATA": data}).f


@pytest.mark.parametrize("shape", [(4, 4), (5, 3), (4, 4, 4), (4, 1, 4)])
@pytest.mark.parametrize(
    "step",
    [
        "v = some * 1.0; v[v < x[2]] = 0.5",
        "v = some * 1.0; v[v < x[2]] *= 2",
        "v = some[some > x[2]]",
        "v = whole[(some > 0) * 1, 0]",
        "v = whole[:, 0][np.where(some > x[2], 1, 9)]",
        "v = np.average(some, 1)",
    ],
)
def test_a_table_may_have_as_many_columns_as_it_can_have_rows(step, shape):
    fun = on_some_rows(step, shape)
    outcomes = assert_same(fun, may_ask_python="average" in step)
    assert any(each != -7 for each in outcomes)


@pytest.mark.parametrize(
    "step",
    [
        "v = whole * 1.0; v[(some > 0) * 2] = x[2]",
        "v = whole * 1.0; v[some > 0] = 1",
        "v = whole * 1.0; v[0, : len(some)] = some",
        "v = some[:, 0, None, [0, -1]]",
        "v = np.cumsum(some.sum(), 0) + some.sum().argmax(0)",
    ],
)
def test_what_it_cannot_do_on_some_rows_is_refused_and_not_taken_for_an_error(step):
    with pytest.raises(Untraceable) as caught:
        traced_launch(on_some_rows(step, (4, 4, 4)))
    assert "raises" not in caught.value.reason


def test_a_seed_may_come_from_a_loop():
    def fun(x):
        return sum(np.sin(x * np.random.default_rng(k).normal()).sum() for k in range(30))

    assert_same(fun, POINTS[:8])


def assigning(line):
    setup = "a = np.arange(16.0) + x[0]; m = a.reshape(4, 4); k = int(abs(x[1]))"
    text = f"def f(x):\n    {setup}\n    {line}\n    return a @ np.sqrt(np.arange(16))"
    return module_of(text, {"np": np}).f


def test_overlapping_vectors_are_refused_just_where_numpy_reads_what_it_wrote():
    views = ["a[:4]", "a[1:9:2]", "a[3:7]", "a[2::4]", "a[6:2:-1]", "a[9::-3]"]
    refused = 0
    for target, source in itertools.permutations(views, 2):
        fun, careful = (assigning(f"{target} = {source}{end}") for end in ("", ".copy()"))
        try:
            assert_same(fun, POINTS[:2])
        except Untraceable as refusal:
            assert "overlaps" in refusal.reason
            # A later NumPy may copy first, as it does for other shapes.
            assert fun(POINTS[0]) != careful(POINTS[0]) or NumpyVersion(np.__version__) >= "2.5.0"
            refused += 1
    assert 0 < refused < 10


@pytest.mark.parametrize(
    "line",
    [
        "m[:, 3] = m[k]",
        "m[k] = m[:, 1]",
        "m[::-1, k] = m[1, ::-1]",
        "a[k : k + 4] = a[:8:2]",
        "m[k:, 3] = m[1, k:]",
        "m[2, k:] = m[k:, 0]",
        "a[k : 2 * k + 3] = a[::2][: k + 3]",
        "a[::-2][k : 2 * k + 2] = a[12::-1][: k + 2]",
    ],
)
def test_overlapping_vectors_that_move_are_left_to_python_where_it_matters(line):
    assert_same(assigning(line), may_ask_python=True)


@pytest.mark.parametrize(
    "line", ["m[:, k] = m[k]", "m[:k, k] = m[k, :k]", "a[:k] = a[::2][:k]", "m[k:, k] = m[k, k:]"]
)
def test_harmless_overlaps_stay_compiled(line):
    assert_same(assigning(line))
