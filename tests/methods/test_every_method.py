"""What must hold for each registered method."""

import numpy as np
import pytest
from scipy import stats

import fastpso
from fastpso.backends.cpu import jit, scheduler, team

from support.internals import sphere

pytestmark = pytest.mark.parametrize("method", fastpso.methods.names())


def box(method, dims=4):
    return [fastpso.Binary()] * (5 * dims) if method == "binary" else [(-5, 5)] * dims


def bowl(x):
    """Made of operations that round alike on every engine."""
    return (x[0] - 1) * (x[0] - 1) + (x[1] + 2) * (x[1] + 2) + x[2] * x[2] + abs(x[3] - 0.5)


def test_a_run_has_the_same_bits_whatever_the_runs_threads_and_scheduling(method):
    def runs(count, **options):
        return fastpso.minimize(
            bowl, box(method), method=method, runs=count, max_iter=30, seed=7, **options
        ).runs

    many = runs(9, threads=2)
    for few in (runs(3, threads=1), runs(3, history=True), runs(3, callback=lambda _: None)):
        assert few.x.tobytes() == many.x[:3].tobytes()
        assert few.nfev.tolist() == many.nfev[:3].tolist()
    assert method == "binary" or len(set(many.fun)) > 1


def test_the_python_engine_takes_the_same_path_and_every_call_is_counted(method):
    seen = []

    def logged(x):
        seen.append(x)
        return bowl(x)

    options = {"method": method, "runs": 2, "max_evals": 1234, "seed": 3}
    python = fastpso.minimize(logged, box(method), **options)
    compiled = fastpso.minimize(bowl, box(method), **options)

    assert (python.engine, compiled.engine) == ("python", "cpu-simd")
    assert python.runs.x.tobytes() == compiled.runs.x.tobytes()
    assert len(seen) == python.nfev == compiled.nfev <= 2 * 1234
    assert python.fun == min(map(bowl, seen))


def test_no_point_leaves_the_box(method):
    bounds = (
        box(method) if method == "binary" else [(0.001, 0.5), (5, 30), (2, 2), (-1e6, -999_999)]
    )
    low, high = (0, 1) if method == "binary" else np.transpose(bounds)

    def guarded(points):
        assert np.all((low <= points) & (points <= high))
        return -points.sum(axis=1)

    options = {"vectorized": True, "compile": False, "max_evals": 4000, "runs": 3, "seed": 1}
    assert fastpso.minimize(guarded, bounds, method=method, **options).success


def test_history_never_rises_and_ends_at_the_result(method):
    result = fastpso.minimize(
        bowl, box(method), method=method, runs=3, max_iter=40, history=True, seed=1
    )
    assert np.all(np.diff(result.history) <= 0)
    assert result.history[:, -1].tolist() == result.runs.fun.tolist()
    assert result.history.nfev[:, -1].tolist() == result.runs.nfev.tolist()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_beats_random_search(method, dtype):
    bounds, budget = box(method, dims=6), {"runs": 11, "max_evals": 20_000, "seed": 1}
    result = fastpso.minimize(sphere, bounds, method=method, dtype=dtype, **budget)
    # The best of 20,000 uniform points has a median near 3.5 in either box.
    assert result.runs.x.dtype == dtype
    assert result.summary().median < 1.5


def test_nan_ranks_last(method):
    def holed(x):
        return np.where(x[0] < 0.5, np.nan, np.sum((x - 1) ** 2))

    result = fastpso.minimize(holed, box(method, 2), method=method, runs=5, max_evals=8000, seed=1)
    assert np.all(result.runs.x[:, 0] >= 0.5)
    np.testing.assert_allclose(result.x, 1, atol=0.1)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_function_with_no_finite_value_fails_with_a_reason(method, value):
    result = fastpso.minimize(lambda x: x[0] * 0 + value, box(method), method=method, max_iter=20)
    assert not result.success
    assert "finite" in result.message


def test_moving_the_problem_and_its_box_changes_nothing(method):
    if method == "binary":
        pytest.skip("bits have no origin")

    def finals(offset):
        def moved(x):
            return np.sum((x - offset) ** 2 - 10 * np.cos(2 * np.pi * (x - offset)) + 10)

        bounds = [(offset - 5.12, offset + 5.12)] * 10
        # Different seeds, so that the samples are independent, as the rank test assumes.
        options = {"method": method, "runs": 40, "max_evals": 4000, "seed": int(offset)}
        return fastpso.minimize(moved, bounds, **options).runs.fun

    assert stats.mannwhitneyu(finals(0.0), finals(300.0)).pvalue > 1e-4


def test_neither_the_vector_width_nor_threads_that_share_a_run_change_the_bits(method, monkeypatch):
    """One test for both, since each variant of a method takes a second or two to compile."""
    teams = []
    monkeypatch.setattr(scheduler, "team_size", lambda _, size: teams.append(size) or size)
    monkeypatch.setattr(team, "LEAST_STEP_COORDINATES", 0)
    monkeypatch.setattr(team, "LEAST_JOB_COORDINATES", 0)

    def found(lanes, threads, particles):
        monkeypatch.setattr(jit, "lane_count", lambda _: lanes)
        options = {"particles": particles, "max_iter": 20, "seed": 1, "history": "swarm"}
        options |= {"method": method, "dtype": "float32", "threads": threads}
        result = fastpso.minimize(bowl, box(method), **options)
        return result.history.positions.tobytes(), result.history.tobytes()

    # On AVX-512, these sizes take each way of fetching another particle's coordinate.
    for particles in (12, 33, 70, 101):
        assert found(8, 3, particles) == found(16, 1, particles)
    assert set(teams) == {1, 3}
