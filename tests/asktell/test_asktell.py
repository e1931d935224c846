"""`Optimizer` against `minimize`, and what it does with bad input."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import fastpso
from fastpso import Choice, Equal, Integer, Optimizer

from support.asktell_cases import assert_same_result, drive, optimizer_for, solved_by_minimize

BOX = [(-5, 5)] * 3
MIXED = [(-5, 5), Integer(-3, 3), Choice([0.1, 0.5, 2.0])]


def bowl(x):
    return np.sum((x - 1) ** 2, axis=-1)


def limits(x):
    return np.stack([x[..., 0] - 0.5 - 0.1 * k for k in range(11)], axis=-1)


def balance(x):
    return x[..., 0] + x[..., 2] - 0.75


@pytest.mark.parametrize("method", fastpso.methods.names())
def test_every_method_equals_minimize(method):
    assert_same_result(drive(optimizer_for(method)).result, solved_by_minimize(method))


@pytest.mark.parametrize(
    "options",
    [
        {"max_evals": 333, "particles": 7},
        {"max_iter": 0},
        {"max_iter": 500, "target": 1e-3},
        {"max_iter": 500, "patience": 3, "ftol": 0.1},
        {"max_iter": 20, "x0": [[1, 1, 1.5], [0, 0, 0]]},
        {"max_iter": 20, "method": fastpso.methods.PSO(w=(0.9, 0.4))},
        {"max_iter": 20, "dtype": "float32"},
    ],
)
def test_options_mean_what_they_do_in_minimize(options):
    expected = fastpso.minimize(bowl, BOX, seed=3, compile=False, **options)
    assert_same_result(drive(Optimizer(BOX, seed=3, **options), bowl).result, expected)


def test_maximize_keeps_the_sign():
    options = {"seed": 3, "max_iter": 200, "target": 70}
    expected = fastpso.maximize(bowl, BOX, compile=False, **options)
    result = drive(Optimizer(BOX, maximize=True, **options), bowl).result
    assert_same_result(result, expected)
    assert result.fun >= 70


@pytest.mark.parametrize("feasible_only", [False, True])
def test_constraints_and_discrete_variables_equal_minimize(feasible_only):
    options = {"seed": 3, "max_iter": 60, "feasible_only": feasible_only}
    constraints = [limits, Equal(balance, 0.01)]
    expected = fastpso.minimize(bowl, MIXED, constraints=constraints, compile=False, **options)
    optimizer = Optimizer(MIXED, inequalities=11, equalities=1, equality_tol=0.01, **options)
    while not optimizer.done:
        x = optimizer.ask()
        assert set(x[:, 1]) <= set(range(-3, 4)) and set(x[:, 2]) <= {0.1, 0.5, 2.0}
        optimizer.tell(bowl(x), limits(x), balance(x))
    assert_same_result(optimizer.result, expected)
    assert expected.success


def test_without_a_budget_it_follows_minimize_and_goes_on():
    method = fastpso.methods.PSO(w=(0.9, 0.4))
    optimizer = drive(Optimizer(BOX, method, seed=1, particles=4), bowl, steps=1001)
    expected = fastpso.minimize(bowl, BOX, method=method, seed=1, particles=4, compile=False)
    assert np.array_equal(optimizer.result.x, expected.x)
    assert drive(optimizer, bowl, steps=5).result.nit == 1005
    assert not optimizer.done


def test_asking_again_gives_the_same_points_in_a_new_array():
    optimizer = Optimizer(Bounds(-1, 1), x0=[0, 0.5], seed=1)
    first = optimizer.ask()
    kept = first.copy()
    first[:] = 99
    assert np.array_equal(optimizer.ask(), kept)
    assert kept.shape == (32, 2) and kept[0].tolist() == [0, 0.5]


def test_a_masked_value_is_a_failure():
    optimizer = Optimizer(BOX, particles=3, seed=1)
    x = optimizer.ask()
    optimizer.tell(np.ma.masked_less([2, -999, 1], 0))
    assert optimizer.result.fun == 1 and np.array_equal(optimizer.result.x, x[2])


def test_result_before_any_value_and_after_only_failures():
    optimizer = Optimizer(BOX, seed=1)
    assert optimizer.result.nfev == 0 and not optimizer.result.success
    optimizer.tell(np.full(len(optimizer.ask()), np.nan))
    assert optimizer.result.nfev == 32 and not optimizer.result.success
    assert drive(optimizer, bowl, steps=100).result.fun < 1e-3
    assert "nfev=3232" in repr(optimizer)


@pytest.mark.parametrize(
    ("told", "error", "message"),
    [
        ((np.zeros(4),), ValueError, r"values must have shape \(5,\).*not \(4,\)"),
        ((np.zeros((5, 2)),), ValueError, r"not \(5, 2\)"),
        ((1.0,), ValueError, r"not \(\)"),
        (([1, 2, None, 4, 5],), TypeError, "NaN for a failure"),
        ((list("abcde"),), TypeError, "real numbers"),
        ((np.ones(5, complex),), TypeError, "real numbers"),
        (([1, [2, 3], 3, 4, 5],), TypeError, "real numbers"),
        ((np.zeros(5), np.zeros(5)), ValueError, "made with inequalities=0"),
    ],
)
def test_a_refused_tell_changes_nothing(told, error, message):
    optimizer, twin = (Optimizer(BOX, particles=5, seed=1, max_iter=9) for _ in range(2))
    x = optimizer.ask()
    with pytest.raises(error, match=message):
        optimizer.tell(*told)
    optimizer.tell(bowl(x)[:, None].tolist())
    assert_same_result(drive(optimizer, bowl).result, drive(twin, bowl).result)


def test_calls_out_of_order_are_refused_and_change_nothing():
    optimizer, twin = (Optimizer(BOX, particles=5, seed=1, max_iter=9) for _ in range(2))
    for _ in range(2):
        with pytest.raises(RuntimeError, match=r"call ask\(\) before each tell"):
            optimizer.tell(np.zeros(5))
        optimizer.tell(bowl(optimizer.ask()))
    assert_same_result(drive(optimizer, bowl).result, drive(twin, bowl).result)
    with pytest.raises(RuntimeError, match="reached max_iter"):
        optimizer.ask()


def test_constraint_values_are_checked():
    optimizer = Optimizer(MIXED, particles=5, inequalities=2, seed=1)
    values = bowl(optimizer.ask())
    with pytest.raises(ValueError, match=r"inequalities=2, but tell\(\) got no inequalities"):
        optimizer.tell(values)
    with pytest.raises(ValueError, match=r"inequalities must have shape \(5, 2\).*not \(2, 5\)"):
        optimizer.tell(values, np.zeros((2, 5)))
    with pytest.raises(TypeError, match="not True or False"):
        optimizer.tell(values, np.ones((5, 2), bool))
    optimizer.tell(values, [[np.nan, -1]] * 4 + [[2, 1]])
    assert optimizer.result.violation == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "psoo"}, "unknown method 'psoo'"),
        ({"particles": 0}, "particles"),
        ({"max_evals": 0}, "max_evals"),
        ({"inequalities": [bowl]}, "inequalities must be a whole number"),
        ({"equalities": 2, "equality_tol": [0.1]}, "equality_tol has 1 entries"),
        ({"equalities": 1, "equality_tol": 0}, "equality_tol must be finite and above 0"),
        ({"maximize": "yes"}, "maximize"),
        ({"x0": [9, 0, 0]}, "x0 must lie within"),
        ({"method": type("Mine", (fastpso.methods.PSO,), {})()}, "not a Mine"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Optimizer(BOX, **options)
