"""The surrogate's models and steps, against SciPy and against differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, linalg, optimize

from fastpso.surrogate import models, steps
from fastpso.surrogate.rbf import Basis, Quadratic, distances

seeded = settings(max_examples=25, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)


def sample(seed, count=20, dims=3):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(count, dims))
    z[0] = 0
    z = z[np.argsort(np.linalg.norm(z, axis=1))]
    return z, np.sin(z @ rng.normal(size=(dims, 2)))


def random_quadratic(rng, dims, *count):
    half = rng.normal(size=(*count, dims, dims))
    return Quadratic(np.zeros(count), rng.normal(size=(*count, dims)), half + half.swapaxes(-1, -2))


def box_region(dims, reach=9.0):
    ends = np.full(dims, reach)
    return steps.Region(np.eye(dims), -ends, ends, np.zeros(dims, bool), np.zeros(dims))


@pytest.mark.parametrize("ridge", [1e-11, 0.3])
def test_the_cubic_basis_is_scipys(ridge):
    (z, values), (elsewhere, _) = sample(1), sample(2)
    basis = Basis(z, ridge=ridge)
    theirs = interpolate.RBFInterpolator(z, values, kernel="cubic", smoothing=ridge)
    ours = basis.predict(basis.fit(values), elsewhere)
    np.testing.assert_allclose(ours, theirs(elsewhere), atol=1e-7)


def test_the_expansion_matches_differences():
    z, values = sample(3)
    basis, h = Basis(z, quadratic=5), 1e-5
    weights = basis.fit(values)
    expansion = basis.expansion(weights)
    for way in np.random.default_rng(0).normal(size=(5, 3)):
        back, here, on = basis.predict(weights, h * np.outer([-1, 0, 1], way))
        np.testing.assert_allclose(expansion.value, here, atol=1e-9)
        np.testing.assert_allclose(expansion.slope @ way, (on - back) / (2 * h), atol=1e-6)
        bend = (on - 2 * here + back) / h**2
        np.testing.assert_allclose(expansion.hessian @ way @ way, bend, atol=0.01)


def test_the_metrics_slope_is_that_of_the_likelihood():
    z, values = sample(4)
    contrasts = linalg.null_space(np.column_stack([np.ones(len(z)), z]).T)
    y, variance = contrasts.T @ values[:, 0], 0.7

    def likelihood(w):
        kernel = contrasts.T @ (distances(w, w) ** 3 + 5 * (w @ w.T) ** 2) @ contrasts
        return -(y @ np.linalg.solve(kernel, y) / variance + np.linalg.slogdet(kernel)[1]) / 2

    basis, way = Basis(z, quadratic=5), random_quadratic(np.random.default_rng(0), 3).hessian
    slope = basis.metric_slope(basis.fit(values)[:, 0], variance)
    on, back = (likelihood(z @ linalg.expm(h * way)) for h in (1e-6, -1e-6))
    assert np.sum(slope * way) == pytest.approx((on - back) / 2e-6, rel=1e-4)


@pytest.mark.parametrize(("exponent", "power"), [(0.5, 2), (1, 1), (2, 0.5)])
def test_the_warp_turns_a_cone_or_a_quartic_back_into_a_bowl(exponent, power):
    z, _ = sample(5, count=40)
    values = np.sum((z - 0.01) ** 2 * [1, 3, 9], axis=1) ** exponent
    assert models.fit_objective(z, values, 3, may_warp=True).power == power


@seeded
@given(seeds)
def test_no_point_of_the_ball_is_much_lower_than_its_step(seed):
    rng = np.random.default_rng(seed)
    model, others = random_quadratic(rng, 3), rng.normal(size=(500, 3))
    others *= rng.random((500, 1)) ** 0.1 / np.linalg.norm(others, axis=1, keepdims=True)
    step = steps.ball_step(model)
    assert np.linalg.norm(step) <= 1.011
    assert model.at(step) <= min(map(model.at, others))


@seeded
@given(seeds)
def test_a_step_stays_in_the_box_and_keeps_what_is_held(seed):
    rng = np.random.default_rng(seed)
    held, metric = np.array([True, False, False, False]), np.eye(4) + 0.3 * rng.normal(size=(4, 4))
    region = steps.Region(metric, -rng.random(4), rng.random(4), held, np.zeros(4))
    model, limits = random_quadratic(rng, 4), random_quadratic(rng, 4, 2)
    constrained, _ = steps.constrained_step(model, limits, np.array([False, True]), region)
    for step in (steps.free_step(model, region), constrained):
        assert step[0] == 0 and np.all((region.low <= step) & (step <= region.high))


@seeded
@given(seeds)
def test_linear_limits_give_the_step_and_multipliers_of_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    cost, normals, values = rng.normal(size=3), rng.normal(size=(3, 3)), [-0.05, -0.1, 0.01]
    model = Quadratic(np.zeros(()), cost, np.zeros((3, 3)))
    limits = Quadratic(np.array(values), normals, np.zeros((3, 3, 3)))
    equal = np.array([False, False, True])
    step, multipliers = steps.constrained_step(model, limits, equal, box_region(3, 0.3))
    theirs = optimize.linprog(cost, normals[:2], [0.05, 0.1], normals[2:], [-0.01], (-0.3, 0.3))
    np.testing.assert_allclose(step, theirs.x, atol=1e-3)
    expected = np.abs([*theirs.ineqlin.marginals, *theirs.eqlin.marginals])
    np.testing.assert_allclose(multipliers, expected, rtol=0.02, atol=1e-3)


def test_the_border_parts_failures_from_the_rest_unless_they_are_scattered():
    z, _ = sample(6, count=60)
    failed = z @ [1, 2, 0] > 0.5
    border = models.fit_border(z, failed)
    assert [border.at(point)[0] > 0 for point in z] == failed.tolist()
    assert models.fit_border(z, np.arange(60) % 4 == 1) is None
