"""`polish=True`, on problems whose optimum is known in closed form or published."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastpso
from fastpso import Choice, Equal, Integer
from fastpso.solving.polish import Polisher
from fastpso.solving.request import parse_problem

BOX = [(-2, 2)] * 2
BRIEF = {"seed": 1, "max_iter": 3, "compile": False}


class Watched:
    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.fun(x)


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def slope(x):
    return x[..., 0] + x[..., 1]


def disc(x):
    return x[..., 0] ** 2 + x[..., 1] ** 2 - 1


@pytest.mark.parametrize(("dtype", "near"), [("float64", 1e-4), ("float32", 1e-2)])
def test_it_reaches_the_bottom_of_a_valley_and_counts_every_call(dtype, near):
    fun = Watched(rosenbrock)
    result = fastpso.minimize(fun, BOX, polish=True, dtype=dtype, **BRIEF)
    assert result.x == pytest.approx([1, 1], abs=near)
    assert result.nfev == len(fun.points) > 128
    assert {x.dtype for x in [*fun.points, result.x]} == {np.dtype(dtype)}
    assert result.fun == rosenbrock(result.x) == result.runs.fun[0]


@pytest.mark.parametrize("feasible_only", [False, True])
@pytest.mark.parametrize(("dtype", "near"), [("float64", 1e-9), ("float32", 1e-5)])
@pytest.mark.parametrize(("solve", "sign"), [(fastpso.minimize, -1), (fastpso.maximize, 1)])
def test_it_ends_on_a_constraint_from_inside(solve, sign, dtype, near, feasible_only):
    fun = Watched(slope)
    options = {"constraints": disc, "dtype": dtype, "feasible_only": feasible_only, **BRIEF}
    result = solve(fun, BOX, polish=True, **options)
    assert result.fun == pytest.approx(sign * np.sqrt(2), abs=near)
    assert disc(result.x) <= 0 and result.violation == 0
    assert (disc(np.array(fun.points)).max() <= 0) == feasible_only
    assert len(fun.points) <= result.nfev


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["g04", "g06", "g10", "welded_beam"])
def test_feasible_only_reaches_published_optima_at_corners(name, seed):
    problem = fastpso.problems.get(name)
    result = fastpso.minimize(problem, polish=True, feasible_only=True, **{**BRIEF, "seed": seed})
    assert result.violation == 0
    assert result.fun == pytest.approx(problem.optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_feasible_only_follows_a_curved_edge_in_few_evaluations(seed):
    options = {"constraints": disc, "feasible_only": True, **BRIEF, "seed": seed}
    result = fastpso.minimize(lambda x: np.sum((x - 1) ** 2), BOX, polish=True, **options)
    assert result.fun == pytest.approx((np.sqrt(2) - 1) ** 2, abs=1e-9)
    assert result.nfev < 128 + 300


def test_it_can_find_a_feasible_point_that_the_swarm_missed():
    options = {"constraints": lambda x: disc(x) + 0.9999, "feasible_only": True, **BRIEF}
    assert not fastpso.minimize(slope, BOX, **options).success
    result = fastpso.minimize(slope, BOX, polish=True, **options)
    assert result.success and result.fun == pytest.approx(-0.01 * np.sqrt(2), rel=1e-5)


def test_equalities_hold_to_their_tolerance():
    result = fastpso.minimize(slope, BOX, constraints=Equal(disc, 1e-6), polish=True, **BRIEF)
    assert abs(disc(result.x)) <= 1e-6
    assert result.fun == pytest.approx(-np.sqrt(2), abs=2e-6)


def test_discrete_and_fixed_variables_are_held():
    bounds = [Integer(-5, 5), (-3, 3), Choice([0.5, 2]), (1, 1)]
    fun = Watched(lambda x: np.sum((x - 0.3) ** 2))
    # The second constraint holds with nothing to spare, and no real variable moves it.
    options = {"constraints": [lambda x: 0.4 - x[1], lambda x: x[3] - 1], **BRIEF}
    rough = fastpso.minimize(fun.fun, bounds, **options)
    result = fastpso.minimize(fun, bounds, polish=True, **options)
    assert np.all(np.array(fun.points[rough.nfev :])[:, [0, 2, 3]] == rough.x[[0, 2, 3]])
    assert result.x[1] == pytest.approx(0.4, abs=1e-9)
    whole = fastpso.minimize(slope, [Integer(0, 9)] * 2, polish=True, **BRIEF)
    assert whole.nfev == 128


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_size_of_the_box_does_not_matter(scale):
    bounds = [(0.5 * scale, 2 * scale)] * 2
    result = fastpso.minimize(lambda x: rosenbrock(x / scale), bounds, polish=True, **BRIEF)
    assert result.x / scale == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize(("factor", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e6), (1e-9, -1e-3)])
def test_the_unit_and_the_zero_of_the_objective_do_not_matter(factor, offset):
    result = fastpso.minimize(lambda x: factor * rosenbrock(x) + offset, BOX, polish=True, **BRIEF)
    assert result.x == pytest.approx([1, 1], abs=1e-4)


def test_a_signal_of_nanovolts_is_fitted_exactly():
    t = np.linspace(0, 4, 30)

    def misfit(p):
        return np.sum((p[0] * np.exp(-p[1] * t) - 1e-9 * np.exp(-0.7 * t)) ** 2)

    result = fastpso.minimize(misfit, [(0, 1e-8), (0, 5)], polish=True, **BRIEF)
    assert result.x / [1e-9, 0.7] == pytest.approx([1, 1], rel=1e-7)


def test_a_variable_may_be_far_smaller_than_its_range():
    def fun(x):
        return np.log(x[0] / 1e-8 + 1e-9) ** 2 + (x[1] - 0.3) ** 2

    result = fastpso.minimize(fun, [(0, 1)] * 2, x0=[3e-8, 0.5], polish=True, **BRIEF)
    assert result.x / [1e-8, 0.3] == pytest.approx([1, 1], rel=1e-6)


@pytest.mark.parametrize("feasible_only", [False, True])
@pytest.mark.parametrize(
    ("factor", "weight", "units", "centre"),
    [(1e-15, 1e15, [1, 1], 0), (1e15, 1e-15, [1e-9, 1e9], 0), (1, 1, [1, 1], 1e8)],
)
def test_units_do_not_matter_under_constraints(factor, weight, units, centre, feasible_only):
    result = fastpso.minimize(
        lambda x: factor * slope((x - centre) / units),
        centre + np.outer(units, [-2, 2]),
        constraints=lambda x: weight * disc((x - centre) / units),
        feasible_only=feasible_only,
        polish=True,
        **BRIEF,
    )
    assert result.violation == 0 and result.fun / factor == pytest.approx(-np.sqrt(2), abs=1e-6)


def test_feasible_only_follows_equalities_given_as_bands():
    """CEC 2006's g05, whose optimum of 5126.498 falls a little when the equalities are bands."""

    def balance(x):
        a, b = x[2:]
        waves = np.sin(np.array([[-a, -b], [a, a - b], [b, b - a]]) - 0.25).sum(axis=1)
        return 1000 * waves + [894.8 - x[0], 894.8 - x[1], 1294.8]

    fun = Watched(lambda x: 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3)
    options = {"constraints": NonlinearConstraint(balance, -1e-3, 1e-3), "feasible_only": True}
    bounds = [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2
    result = fastpso.minimize(fun, bounds, polish=True, **options, **BRIEF)
    assert result.fun == pytest.approx(5126.484, abs=0.002)
    assert np.abs([balance(x) for x in fun.points]).max() <= 1e-3


@settings(max_examples=25)
@given(
    st.sampled_from(
        [
            rosenbrock,
            lambda x: np.floor(5 * x).sum(),
            lambda x: np.abs(x - 0.3).max(),
            lambda x: slope(x) if x[0] > 0 else np.nan,
            lambda x: slope(x) if x[1] > 0 else np.inf,
        ]
    ),
    st.sampled_from([(), disc, lambda x: disc(x) if x[0] > 0 else np.nan, lambda x: 1.0]),
    st.booleans(),
    st.integers(1, 400),
    st.integers(1, 2),
)
def test_it_is_never_worse_and_keeps_to_the_box_and_budget(plain, limit, only, max_evals, runs):
    fun, bounds = Watched(plain), [(-0.7, 0.9), (-0.001, 30)]
    options = {"constraints": limit, "feasible_only": only, "runs": runs, **BRIEF}
    result = fastpso.minimize(fun, bounds, max_evals=max_evals, polish=True, **options)
    rough = fastpso.minimize(plain, bounds, max_evals=max_evals - max_evals // 10, **options)
    assert (result.violation, result.fun) <= (rough.violation, rough.fun)
    assert len(fun.points) <= result.nfev == result.runs.nfev.sum()
    assert result.runs.nfev.max() <= max_evals
    assert only or len(fun.points) == result.nfev
    points, (low, high) = np.reshape(fun.points, (-1, 2)), np.transpose(bounds)
    assert np.all((low <= points) & (points <= high))


def test_compiled_and_vectorized_functions_are_polished_and_reach_a_target():
    options = {"constraints": disc, "seed": 1, "max_iter": 3, "target": -1.414213, "threads": 1}
    assert not fastpso.minimize(slope, BOX, **options).success
    for more in ({"compile": True}, {"compile": False, "vectorized": True}):
        result = fastpso.minimize(slope, BOX, polish=True, **options, **more)
        assert result.success and result.runs.reached[0]


@pytest.mark.parametrize("kind", [KeyboardInterrupt, StopIteration])
def test_an_interruption_keeps_what_polishing_gained(kind):
    def interrupted(x):
        if len(fun.points) > 200:
            raise kind
        return rosenbrock(x)

    fun = Watched(interrupted)
    with pytest.raises(kind) as caught:
        fastpso.minimize(fun, BOX, polish=True, **BRIEF)
    values = [rosenbrock(x) for x in fun.points[:-1]]
    assert caught.value.result.fun == min(values) < min(values[:128])
    assert caught.value.result.nfev == len(fun.points)


def test_nothing_is_evaluated_after_the_deadline():
    space, functions = parse_problem(rosenbrock, BOX)
    polisher = Polisher(space, functions, np.empty(0), np.zeros(2), 1, 0, deadline=time.monotonic())
    polisher.run()
    assert polisher.evaluations == 0


def test_time_is_kept_for_polishing():
    crawling = fastpso.methods.PSO(w=0, c1=0, c2=0)
    options = {"method": crawling, "max_time": 3, "polish": True, "seed": 1}
    result = fastpso.minimize(lambda x: np.sum((x - 1) ** 2), [(-5, 5)] * 2, **options)
    assert result.fun < 1e-8


def test_a_linear_constraint_on_named_variables():
    at_least_one = LinearConstraint([[1, 1]], 1, np.inf)
    bounds = {"a": (-2, 2), "b": (-2, 2)}
    result = fastpso.minimize(
        lambda p: p["a"] ** 2 + p["b"] ** 2, bounds, constraints=at_least_one, polish=True, **BRIEF
    )
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-6)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_an_interruption_of_polishing_is_called_one(error):
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) == 35:
            raise error
        return float(np.sum((x - 0.3) ** 2))

    with pytest.raises(error) as caught:
        fastpso.minimize(fun, [(-1, 1)] * 3, particles=10, max_iter=2, polish=True, seed=1)
    result = caught.value.result
    assert result.message == "interrupted" and result.fun == min(map(fun, calls[:34]))
