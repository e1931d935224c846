"""Constraints and discrete variables, on every engine."""

import math
import re

import numpy as np
import pytest
from scipy import optimize, sparse, stats

import fastpso
from fastpso import Binary, Choice, Equal, Integer
from fastpso.methods import PSO

from support.internals import sphere

BOX = [(-5, 5)] * 2
MIXED = [Integer(0.4, 3.5), Choice([7000, 500, 1000]), (-5, 5)]
METHODS = [name for name in fastpso.methods.names() if name != "binary"]


def sphere_for_numba(x):
    return np.sum(x**2) if math.nextafter(x[0], 9.0) else 0.0


def test_all_engines_take_the_same_path():
    constraints = [lambda x: [0.2 - x[0], x[1] - 4], Equal(lambda x: x[0] + x[1] - 1, tol=1e-3)]
    options = {"constraints": constraints, "max_iter": 60, "seed": 1, "feasible_only": True}
    results = [
        fastpso.minimize(sphere, BOX, **options),
        fastpso.minimize(sphere_for_numba, BOX, compile=True, **options),
        fastpso.minimize(sphere, BOX, compile=False, **options),
    ]
    assert [result.engine for result in results] == ["cpu-simd", "cpu-scalar", "python"]
    assert len({result.x.tobytes() for result in results}) == 1


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: 1 - x[0] - x[1],
        [lambda x: np.array([1 - x.sum(), x[0] - 4])],
        Equal(lambda x: x[0] + x[1] - 1),
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (1,)},
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        optimize.NonlinearConstraint(np.sum, 1, 3),
        optimize.NonlinearConstraint(lambda x: [x.sum(), x[0]], [1, -np.inf], [1, 4]),
        optimize.LinearConstraint([[1, 1], [1, -1]], [1, -2], [np.inf, 2]),
        optimize.LinearConstraint(sparse.csr_array([[1.0, 1.0]]), 1, 1),
        optimize.Bounds(0.5, 3),
    ],
)
def test_every_form_of_constraint(constraints, compile):
    options = {"max_iter": 250, "particles": 20, "seed": 1, "compile": compile}
    result = fastpso.minimize(sphere, BOX, constraints=constraints, **options)
    assert result.success and result.violation == 0
    assert result.x.sum() >= 1 - 1e-4 - 1e-15
    np.testing.assert_allclose(result.x, 0.5, atol=0.03)


@pytest.mark.parametrize("rule", ["feasibility", "penalty", "stochastic"])
def test_the_returned_point_is_feasible_under_every_rule(rule):
    method = PSO(constraint_rule=rule, penalty=2)
    result = fastpso.minimize(
        sphere, BOX, constraints=lambda x: 1 - x.sum(), method=method, runs=9, seed=1
    )
    assert np.all(result.runs.x.sum(axis=1) >= 1 - 1e-15)
    assert result.fun == pytest.approx(0.5, abs=1e-2)


def test_a_weak_penalty_leads_the_swarm_outside_and_the_death_penalty_does_not():
    def last_swarm(penalty):
        method = PSO(constraint_rule="penalty", penalty=penalty, restart=None)
        options = {"method": method, "history": "swarm", "seed": 1}
        result = fastpso.minimize(sphere, BOX, constraints=lambda x: 1 - x.sum(), **options)
        return np.median(result.history.positions[0, -1], axis=0)

    np.testing.assert_allclose(last_swarm(0.4), 0.2, atol=1e-6)  # the least of x² + 0.4·(1 - Σx)
    np.testing.assert_allclose(last_swarm(np.inf), 0.5, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_guided_to_a_small_feasible_region_among_mixed_variables(method):
    def outside(x):
        return np.hypot(x[0] - 4, x[1] - 4) - 0.05

    def cost(x):
        return x[0] + x[1] + x[2] + abs(x[3] - 900) / 100

    options = {"constraints": outside, "method": method, "max_evals": 20_000, "runs": 5, "seed": 1}
    result = fastpso.minimize(cost, BOX + MIXED[:2], **options)
    assert result.success and outside(result.x) <= 1e-15
    assert result.x[2:].tolist() == [1, 1000]


def test_with_no_feasible_point_the_least_violating_one_is_returned():
    result = fastpso.minimize(sphere, BOX, constraints=lambda x: sphere(x - 4) + 2, runs=3, seed=1)
    assert not result.success and "no feasible point" in result.message
    assert result.violation == pytest.approx(2) and result.summary().infeasible == 3
    np.testing.assert_allclose(result.x, 4, atol=1e-6)


@pytest.mark.parametrize("compile", [True, False])
def test_a_constraint_that_is_nan_is_violated(compile):
    def holed(x):
        return np.where(x[0] < 1, np.nan, -1.0)

    result = fastpso.minimize(sphere, BOX, constraints=holed, max_iter=150, seed=1, compile=compile)
    assert 1 <= result.x[0] < 1.001


@pytest.mark.parametrize("compile", [True, False])
def test_feasible_only_never_calls_the_objective_outside(compile):
    def touchy(x):
        if x[0] + x[1] - 3 > 0:
            raise AssertionError
        return (x[0] - 4) ** 2 + (x[1] - 4) ** 2

    options = {"constraints": lambda x: x[0] + x[1] - 3, "max_iter": 200, "compile": compile}
    result = fastpso.minimize(touchy, BOX, feasible_only=True, seed=1, **options)
    np.testing.assert_allclose(result.x, 1.5, atol=0.03)


def test_vectorized_constraints_get_all_points_and_the_args():
    def limits(points, least):
        return np.column_stack([least - points.sum(axis=1), points[:, 0] - 4])

    options = {"constraints": limits, "args": (1,), "vectorized": True, "seed": 1, "max_iter": 300}
    for compile in (True, False):
        result = fastpso.minimize(lambda x, _: (x**2).sum(axis=1), BOX, compile=compile, **options)
        np.testing.assert_allclose(result.x, 0.5, atol=0.02)


def test_only_legal_values_are_passed_and_each_gets_a_fair_share():
    seen = []
    options = {"vectorized": True, "particles": 6000, "max_iter": 3, "seed": 1}
    result = fastpso.minimize(lambda x: seen.append(x) or x.sum(1), [*MIXED, Binary()], **options)
    for d, legal in {0: [1, 2, 3], 1: [500, 1000, 7000], 3: [0, 1]}.items():
        assert np.unique(np.concatenate(seen)[:, d]).tolist() == legal
        assert stats.chisquare(np.unique(seen[0][:, d], return_counts=True)[1]).pvalue > 1e-4
    assert result.x[[0, 1, 3]].tolist() == [1, 500, 0]


def test_a_start_point_names_a_choice_by_its_value():
    result = fastpso.minimize(sphere, MIXED, x0=[3, 7000, 0.25], max_evals=1)
    assert result.x.tolist() == [3, 7000, 0.25]


def limited(lower, upper):
    fastpso.minimize(sphere, BOX, constraints=optimize.NonlinearConstraint(np.abs, lower, upper))


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Integer(0.2, 0.8), "holds no whole number"),
        (lambda: Choice([]), "at least one value"),
        (lambda: Choice([1, np.nan]), "must be finite"),
        (lambda: Equal(sphere, tol=0), "tol must be finite and above 0"),
        (lambda: fastpso.minimize(sphere, BOX, constraints=[3]), "constraints[0] must be"),
        (lambda: fastpso.minimize(sphere, BOX, constraints=lambda x: x[0] < 3), "True or False"),
        (lambda: fastpso.minimize(sphere, BOX, constraints={"type": "le"}), "unknown type"),
        (lambda: limited([0, 0], [1, 1, 1]), "constraints[0] has 2 lower limits and 3 upper"),
        (lambda: limited(0, [1, 1, 1]), "constraints[0] returned 2 values for 3 limits"),
        (lambda: fastpso.minimize(sphere, [Integer(0, 1e8)], dtype="float32"), "counts only up to"),
    ],
)
def test_bad_constraints_and_variables(make, message):
    with pytest.raises((ValueError, TypeError), match=re.escape(message)):
        make()


@pytest.mark.parametrize(
    "limits",
    [{"ftol": 1e-8}, {"patience": 100, "max_iter": 10**6}, {"max_time": 2, "max_iter": 10**9}],
)
def test_an_equality_is_met_before_a_stall_or_the_clock_ends_the_run(limits):
    on_the_line = Equal(lambda x: x[0] + x[1] - 1)
    result = fastpso.minimize(sphere, BOX, constraints=on_the_line, runs=9, seed=1, **limits)
    assert result.summary().infeasible == 0
    assert result.summary().median == pytest.approx(0.5, abs=0.01)
