"""The audit catches wrong code wherever it can, and Python scores what compiled code cannot."""

import collections
import math

import numpy as np
import pytest

import fastpso
from fastpso.frontend import tracer
from fastpso.frontend.values import ufuncs
from fastpso.graph import primitives as g

SQUARE = [(0, 1)] * 2
SMALL = {"max_iter": 40, "seed": 1}


@pytest.fixture
def mistranslate(monkeypatch):
    """Gives np.fabs another meaning in compiled code."""
    monkeypatch.setattr(tracer, "_recent", collections.deque())
    return lambda rule: monkeypatch.setitem(ufuncs._FLOATS, "fabs", rule)


def assert_set_aside(result):
    assert result.engine == "python" and "set aside" in result.engine_reason


def slightly_large(a):
    return g.mul(a, 1.001)


def behind_a_penalty(limit):
    def fun(x):
        if x[0] + x[1] > limit:
            return 1e20
        return np.fabs(x[0] + 0.5) + x[1]

    return fun


@pytest.mark.parametrize("limit", [3, 0.6, 0.01])
def test_a_penalty_hides_no_error(mistranslate, limit):
    mistranslate(slightly_large)
    result = fastpso.minimize(behind_a_penalty(limit), SQUARE, x0=[0.001, 0.001], **SMALL)
    assert_set_aside(result)
    assert result.fun == result.runs.fun[0]


def test_an_error_is_found_in_a_branch_that_few_points_take(mistranslate):
    mistranslate(slightly_large)
    fun = lambda x: np.fabs(x[1]) + 5 if x[0] > 0.99 and x[1] < 0.9 else x[0]  # noqa: E731
    assert_set_aside(fastpso.minimize(fun, SQUARE, **SMALL))


@pytest.mark.parametrize("point, bounds", [(0.0, (-1.3, 2.4)), (2.4, (-1.3, 2.4)), (1, (0.3, 1.4))])
def test_an_error_is_found_at_zeros_corners_and_integers(mistranslate, point, bounds):
    mistranslate(lambda a: g.select(g.eq(a, float(point)), 9.0, g.absolute(a)))
    assert_set_aside(fastpso.minimize(lambda x: np.fabs(x[0]) + x[0], [bounds], max_iter=0, seed=1))


def test_an_error_is_found_at_the_returned_point(mistranslate):
    mistranslate(lambda a: g.select(g.lt(g.absolute(a), 1e-5), -1.0, g.absolute(a)))
    result = fastpso.minimize(lambda x: np.fabs(x[0] - 0.37), SQUARE, max_iter=80, seed=1)
    assert_set_aside(result)
    assert 0 <= result.fun < 1e-3


def test_an_error_is_found_beside_the_returned_point(mistranslate):
    mistranslate(lambda a: g.select(g.lt(g.absolute(a), 1e-4), 1.0, g.absolute(a)))
    assert_set_aside(fastpso.minimize(lambda x: np.fabs(x[0] - 0.37), [(0, 1)], seed=1))


def test_a_probe_that_faults_does_not_excuse_the_others(mistranslate):
    mistranslate(slightly_large)
    fun = lambda x: np.fabs(x[1] + 1) * (x[0] > 0.5) - math.sqrt(0.98 - x[0])  # noqa: E731
    assert "the compiled form gives" in fastpso.explain(fun, SQUARE).reason


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "fun",
    [
        lambda x: 1e4 * len(x) - np.sum(1e4 * np.cos(x - 0.3)),
        lambda x: np.sum(np.exp(x - 0.3) - 1 - (x - 0.3)),
    ],
)
def test_terms_that_cancel_are_no_error(fun, dtype):
    assert fastpso.minimize(fun, [(-1, 1)] * 12, dtype=dtype, seed=1).engine == "cpu-simd"


@pytest.mark.parametrize("seed", range(6))
def test_a_best_point_on_a_cliffs_edge_is_on_the_right_side(seed):
    weights = np.linspace(0.7, 1.9, 12)

    def fun(x):
        return 1e20 if np.sum(np.exp(x * weights)) > 20 else -np.sum(x)

    result = fastpso.minimize(fun, [(0, 1)] * 12, method="de", max_iter=4000, seed=seed)
    assert result.engine == "cpu-simd"
    assert result.fun == fun(result.x) == pytest.approx(result.runs.fun[0])


def test_chaos_is_named():
    def fun(x):
        y = 0.3 + x[0] / 3
        for _ in range(200):
            y = 0.999 * math.sin(math.pi * y)
        return y

    assert "magnifies rounding errors" in fastpso.explain(fun, SQUARE).reason


def grows_past_64_bits(limit):
    return lambda x: (3 ** int(5 + 55 * (x[0] > limit))) % 1000 / 1000 + x[1] - x[0]


def test_python_scores_a_few_points_that_compiled_code_cannot():
    options = {"runs": 40, "max_iter": 0, "seed": 1}
    ours = fastpso.minimize(grows_past_64_bits(0.995), SQUARE, **options)
    python = fastpso.minimize(grows_past_64_bits(0.995), SQUARE, compile=False, **options)
    assert ours.engine == "cpu-simd" and "Python scored" in ours.engine_reason
    assert ours.runs.x.tolist() == python.runs.x.tolist() and ours.nfev == python.nfev
    np.testing.assert_allclose(ours.runs.fun, python.runs.fun)


@pytest.mark.parametrize("limit", [0.5, 0.99])
def test_where_such_points_are_common_the_call_moves_to_python(limit):
    fun = grows_past_64_bits(limit)
    result = fastpso.minimize(lambda x: fun(x) + abs(x[0] - 0.995), SQUARE, **SMALL)
    assert result.engine == "python" and "only Python can handle" in result.engine_reason
