"""A converged swarm holds no subnormal numbers, which are slow on Intel processors."""

import numpy as np
import pytest

import fastpso
from fastpso.backends.cpu.batches import CpuBatch
from fastpso.backends.launch import RawResults
from fastpso.frontend import trace
from fastpso.methods import PSO

from support.internals import make_request

STAR = PSO(topology="star")


def shifted(x):
    return np.sum((x - 1.2345) ** 2)


def subnormals(fun, method, dtype, steps, low=-100):
    """Count the state's subnormals at 400 points in a run. Values may be subnormal briefly."""
    request = make_request(fun, [(low, 100)] * 4, method, max_iter=steps, dtype=dtype)
    launch = request.launch(trace(request.functions, request.space))
    run, count = CpuBatch(launch, RawResults.blank(launch), range(1)), 0
    for _ in range(400):
        run.dispatch(run.rows, steps // 400 + 1)
        arrays = (run.states.read(name) for name in ("x", "population", "v"))
        count += sum(np.count_nonzero(a[abs(a) < np.finfo(dtype).tiny]) for a in arrays)
    return count


@pytest.mark.parametrize("method", ["constriction", "spso2006", "spso2011", "fips", "clpso", "hea"])
def test_velocities_do_not_decay_into_subnormals(method):
    assert subnormals(shifted, method, "float32", 4000) == 0


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_nor_do_they_under_the_star_or_at_a_wall(dtype):
    assert subnormals(shifted, STAR, dtype, 10_000) == 0
    assert subnormals(lambda x: np.sum(x) + 1, STAR, dtype, 10_000, low=0) == 0


def test_in_float64_neither_do_the_squares_of_coordinates_near_zero():
    assert subnormals(lambda x: np.sum(x**2), STAR, "float64", 20_000) == 0


@pytest.mark.parametrize("dtype, scale", [("float64", 1e-200), ("float32", 1e-30)])
def test_a_tiny_box_keeps_its_precision(dtype, scale):
    def fun(x):
        return np.sum((x / scale - 0.3) ** 2)

    result = fastpso.minimize(fun, [(-scale, scale)] * 3, method=STAR, dtype=dtype, seed=1)
    np.testing.assert_allclose(result.x / scale, 0.3, rtol=10 * np.finfo(dtype).eps)


def test_a_box_that_leaves_out_zero_is_never_left():
    result = fastpso.minimize(lambda x: x[0], [(1e-300, 1)], method=STAR, seed=1, history="swarm")
    assert result.history.positions.min() == 1e-300
