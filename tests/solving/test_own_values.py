"""What a call returns is what the user's own functions give there, and is the right answer."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.integrate import odeint, solve_ivp

import fastpso

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

RADII = np.linspace(0.05, 2, 14).tolist()
#: Each rises with its argument, and compiled code does not round it as NumPy does.
CURVES = {
    "power": lambda r: r**4,
    "root": lambda r: r**2.5,
    "exp": lambda r: np.exp(r),
    "sinh": lambda r: np.sinh(r),
}


def shaft(curve, outer):
    """The best bore leaves a twentieth of the section. A second variable keeps the pole a face."""
    section = curve(outer) - curve(0.0)

    def mass(x):
        return outer**2 - x[0] ** 2 + (x[1] - 0.3) ** 2

    def stress(x):
        return section / (curve(outer) - curve(x[0])) - 20

    bore = optimize.brentq(lambda r: stress([r]), 0, outer * (1 - 1e-9))
    return mass, stress, bore


@pytest.mark.parametrize("curve", CURVES)
def test_a_pole_on_a_bound_is_not_feasible(curve):
    for outer in RADII:
        mass, stress, bore = shaft(CURVES[curve], outer)
        box = [(0, outer), (0, 1)]
        result = fastpso.minimize(mass, box, constraints=stress, runs=3, seed=1, max_iter=300)
        assert result.engine == "cpu-simd" and result.success
        assert result.fun == mass(result.x) and stress(result.x) <= 0 == result.violation
        np.testing.assert_allclose(result.runs.x, [[bore, 0.3]] * 3, rtol=1e-2)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("curve", CURVES)
def test_a_pole_on_a_bound_is_not_the_optimum(curve, sign):
    solve, curve = fastpso.minimize if sign > 0 else fastpso.maximize, CURVES[curve]
    for outer in RADII:

        def cost(x, outer=outer):
            wall = (curve(outer) - curve(x[0])) / curve(outer)
            return sign * (1 - x[0] / outer + 1e-3 / wall + x[1] ** 2)

        result = solve(cost, [(0, outer), (-1, 1)], seed=1, max_iter=150)
        least = optimize.minimize_scalar(lambda r: sign * cost([r, 0]), bounds=(0, outer)).fun
        assert result.engine == "cpu-simd" and result.fun == cost(result.x)
        assert sign * result.fun == pytest.approx(least, rel=1e-4)


def test_a_pole_leaves_time_for_the_second_search():
    for outer in RADII[:6]:
        mass, stress, bore = shaft(CURVES["exp"], outer)
        box = [(0, outer), (0, 1)]
        result = fastpso.minimize(mass, box, constraints=stress, seed=1, max_time=0.1)
        assert result.success and result.x[0] <= bore * (1 + 1e-9)


def test_a_front_has_no_point_on_a_pole():
    for outer in RADII[:8]:
        _, stress, bore = shaft(CURVES["exp"], outer)

        def goals(x):
            return x[1] - x[0], (1 - x[1]) ** 2

        box = [(0, outer), (0, 1)]
        front = fastpso.pareto(goals, box, constraints=stress, particles=20, max_iter=80, seed=1)
        assert front.engine == "cpu-simd" and front.success and len(front) > 10
        assert front.fun.tolist() == [list(goals(x)) for x in front.x]
        assert max(map(stress, front.x)) <= 0
        assert np.median(front.x[:, 0]) == pytest.approx(bore, rel=0.02)


@pytest.mark.parametrize("count", [14, 600])
def test_no_case_ends_on_a_pole(count):
    def mass(x, outer):
        return -x[0]

    def stress(x, outer):
        return (np.exp(outer) - 1) / (np.exp(outer) - np.exp(x[0] * outer / 2) ** 2) - 20

    radii = np.linspace(0.5, 2, count)
    fits = fastpso.minimize_many(mass, [(0, 1)], radii, constraints=stress, max_iter=40, seed=1)
    assert fits.engine == "cpu-simd" and fits.success.all() and fits.checked.all()
    assert max(stress(*pair) for pair in zip(fits.x, radii, strict=True)) <= 0


# A constraint that is active at the optimum.


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["float64", "float32"]))
def test_active_constraints_truly_hold(seed, dtype):
    generator = np.random.default_rng(seed)
    rates, gains = generator.uniform(0.1, 1, (9, 9)) + 4 * np.eye(9), np.ones(9)
    limits = rates @ generator.uniform(0.3, 0.7, 9)

    def loss(x):
        return -gains @ x

    def use(x):
        return np.exp(rates @ x) - np.exp(limits)

    best = np.linalg.solve(rates, limits)
    starts = best * (1 - np.finfo(dtype).eps * generator.uniform(0, 2, (20, 9)))
    options = {"constraints": use, "x0": starts, "max_iter": 10, "dtype": dtype, "seed": seed}
    result = fastpso.minimize(loss, [(0, 1)] * 9, **options)
    assert result.engine == "cpu-simd" and result.success and result.violation == 0
    assert use(result.x).max() <= 0 and result.fun == loss(result.x)
    np.testing.assert_allclose(result.x, best, rtol=1e-4)


def test_the_runs_do_not_depend_on_which_is_returned():
    problem = fastpso.problems.get("g06")
    few, many = (fastpso.minimize(problem, method="de", runs=k, seed=1) for k in (1, 12))
    assert few.runs.x[0].tolist() == many.runs.x[0].tolist()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("dial", [[], [(0, 1)]])
def test_a_knapsack_that_is_exactly_full_is_judged_as_python_judges_it(seed, dial):
    """NumPy adds in pairs, so the sum of tenths may round to the other side of the limit."""
    generator = np.random.default_rng(seed)
    weights, room = generator.integers(1, 10, 10) / 10, 2.3
    worth = weights + generator.uniform(0, 0.02, 10)

    def loss(x):
        return -np.sum(worth * x[:10]) + np.sum(x[10:] ** 2)

    def excess(x):
        return np.sum(weights * x[:10]) - room

    packings = np.array(list(itertools.product([0.0, 1.0], repeat=10)))
    best = min(loss(x) for x in packings if excess(x) <= 0)
    starts = np.pad(packings, [(0, 0), (0, len(dial))])
    options = {"x0": starts, "particles": len(starts), "max_iter": 3, "seed": 1}
    result = fastpso.minimize(loss, [fastpso.Binary()] * 10 + dial, constraints=excess, **options)
    assert result.engine == "cpu-simd" and result.success
    assert excess(result.x) <= 0 and result.fun == best


def test_success_stays_where_only_rounding_keeps_every_point_out():
    def excess(x):
        return np.sum(x) - limit

    rows = np.random.default_rng(0).random((100, 16))
    shares = next(row for row in rows if np.sum(row) > np.cumsum(row)[-1])
    limit = np.cumsum(shares)[-1]
    box = [fastpso.Choice([share, 2.0]) for share in shares]
    result = fastpso.minimize(lambda x: -x[0], box, constraints=excess, x0=shares, max_iter=5)
    assert result.success and "rounding" in result.message
    assert 0 < result.violation == excess(result.x) < 1e-14


def test_a_target_counts_as_met_only_if_the_function_meets_it():
    def fun(x):
        return np.sum(np.exp(x))

    for x0 in np.random.default_rng(0).random((40, 16)):
        for target in (fun(x0), math.nextafter(fun(x0), 0)):
            box = [(each, each) for each in x0]
            result = fastpso.minimize(fun, box, target=target, max_iter=2, seed=1)
            assert result.fun == fun(x0)
            assert result.success == (fun(x0) <= target) == ("reached the" in result.message)


# A solver that RK45 stands in for.

TIMES = np.linspace(0, 10, 21)
BOX = [(0.1, 2), (1, 10)]


def decay(p, method="BDF"):
    return solve_ivp(lambda t, y: -p[0] * y, (0, 10), [p[1]], t_eval=TIMES, method=method).y[0]


def misfit(p, rate=0.7):
    return np.sum((decay(p) - 5 * np.exp(-rate * TIMES)) ** 2)


def test_a_target_that_the_users_solver_misses_is_not_reached():
    result = fastpso.minimize(misfit, BOX, method="auto", target=1e-9, max_evals=300, seed=1)
    assert result.engine == "cpu-simd" and result.fun == misfit(result.x) > 1e-9
    assert not result.success and "not reached" in result.message
    assert not result.runs.reached.any() and result.runs.fun[0] == result.fun
    own_best = optimize.minimize(misfit, [0.7, 5], method="Nelder-Mead", options={"fatol": 1e-9})
    assert result.fun <= 1.1 * own_best.fun < 0.8 * misfit([0.7, 5])


@pytest.mark.parametrize("method", ["BDF", "LSODA", "Radau"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_constraint_holds_under_the_users_solver(method, side):
    def excess(p):
        return side * (decay([p[0], 5.0], method)[4] - 1)

    options = {"constraints": excess, "runs": 2, "max_iter": 60, "seed": 1}
    result = fastpso.minimize(lambda p: side * p[0], BOX[:1], **options)
    assert result.engine == "cpu-simd" and result.success and result.violation == 0
    assert max(map(excess, [result.x, *result.runs.x])) <= 0
    assert result.x[0] == pytest.approx(optimize.brentq(lambda r: excess([r]), 0.1, 2), rel=1e-6)


@pytest.mark.parametrize("method", ["BDF", "LSODA", "Radau"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_penalty_under_the_users_solver_is_avoided(method, side):
    def excess(rate):
        return side * (decay([rate, 5.0], method)[4] - 1)

    def cost(p):
        return 1e9 if excess(p[0]) > 0 else side * p[0] + (p[1] - 3) ** 2

    result = fastpso.minimize(cost, BOX, max_iter=200, seed=1)
    assert result.engine == "cpu-simd" and result.fun == cost(result.x)
    assert result.fun == pytest.approx(side * optimize.brentq(excess, 0.1, 2), rel=5e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_a_choice_that_only_the_replacement_allows_is_passed_over(side):
    limit = (decay([0.8, 5.0])[4] + 5 * math.exp(-1.6)) / 2

    def excess(p):
        return side * (decay([p[0], 5.0])[4] - limit)

    rates = [0.6, 0.7, 0.8, 0.9, 1.0]
    options = {"constraints": excess, "max_iter": 10, "seed": 1}
    result = fastpso.minimize(lambda p: side * p[0], [fastpso.Choice(rates)], **options)
    assert result.engine == "cpu-simd" and result.success
    assert result.fun == min(side * rate for rate in rates if excess([rate]) <= 0)


def test_each_case_has_the_value_of_the_users_solver():
    rates = np.array([0.4, 0.7])
    fits = fastpso.minimize_many(misfit, BOX, rates, target=1e-9, max_iter=80, seed=1)
    assert fits.engine == "cpu-simd" and fits.checked.all() and not fits.success.any()
    assert fits.fun.tolist() == [misfit(*pair) for pair in zip(fits.x, rates, strict=True)]


def test_a_front_has_the_values_of_the_users_solver():
    def left(p):
        return odeint(lambda y, t: -p[0] * y, [p[1]], [0, 2], rtol=1e-4)[-1, 0]

    def goals(p):
        return p[0] + left(p), -p[1]

    options = {"particles": 16, "max_iter": 150, "seed": 1}
    front = fastpso.pareto(goals, BOX, constraints=lambda p: left(p) - 0.2, **options)
    assert front.engine == "cpu-simd" and front.success and len(front) > 8
    assert front.fun.tolist() == [list(goals(x)) for x in front.x]
    assert max(map(left, front.x)) <= 0.2


def test_an_interrupted_call_has_the_functions_own_value():
    def interrupt(result):
        if result.nit == 40:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        fastpso.minimize(misfit, BOX, callback=interrupt, seed=1)
    result = caught.value.result
    assert result.engine == "cpu-simd" and result.fun == misfit(result.x)
