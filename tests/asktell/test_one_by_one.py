"""`ask(count=)` and `tell(points=)`: points go out and come back one by one."""

import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpso
from fastpso import Choice, Integer, Log, Optimizer, Permutation

from support.asktell_cases import assert_same_result, bumpy, drive, drive_one_by_one

BOX = [(-4, 5)] * 3
METHODS = ["pso", "de", "surrogate", "auto"]


@pytest.mark.parametrize("method", ["pso", "de"])
def test_points_that_all_come_back_in_time_give_the_steps_of_minimize(method):
    optimizer = Optimizer(BOX, method, particles=10, seed=1, max_evals=400)
    while not optimizer.done:
        x = np.vstack([optimizer.ask(count=3), optimizer.ask(count=7)])
        for point in x[::-1]:
            optimizer.tell(bumpy(point), points=point)
    options = {"method": method, "particles": 10, "seed": 1, "max_evals": 400, "compile": False}
    assert_same_result(optimizer.result, fastpso.minimize(bumpy, BOX, **options))


@pytest.mark.parametrize("workers", [4, 50])
@pytest.mark.parametrize("method", ["pso", "de"])
def test_late_values_count(method, workers):
    """With 50 out at once, nearly every value comes after its step has ended."""
    optimizer = Optimizer(BOX, method, particles=12, seed=1, max_evals=5000, maximize=True)
    drive_one_by_one(optimizer, lambda x: -np.sum((x - 1) ** 2), workers)
    assert optimizer.result.fun > -1e-3 and optimizer.result.nfev == 5000


@pytest.mark.parametrize("rule", ["feasibility", "penalty", "stochastic"])
def test_late_values_are_ranked_with_their_constraints(rule):
    method = fastpso.methods.DE(constraint_rule=rule, penalty=100)
    options = {"inequalities": 1, "equalities": 1, "equality_tol": 1e-2, "particles": 30}
    optimizer = Optimizer(BOX, method, seed=1, max_evals=6000, **options)
    drive_one_by_one(optimizer, lambda x: x @ x, 45, limits=lambda x: (1 - x[0], x[1] - 2))
    assert optimizer.result.success and optimizer.result.fun == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("method", fastpso.methods.names(pareto=True))
def test_late_values_count_towards_a_front_and_survive_saving(method):
    def goals(x):
        return np.stack([np.sum(x**2, axis=-1), np.sum((x - 1) ** 2, axis=-1)], axis=-1)

    optimizer = drive(Optimizer(BOX, method, particles=10, seed=1, max_evals=1500), goals, steps=2)
    drive_one_by_one(optimizer, goals, 40, steps=100)
    loaded = pickle.loads(pickle.dumps(optimizer))
    one, other = (drive_one_by_one(each, goals, 40).result for each in (loaded, optimizer))
    assert one.x.tolist() == other.x.tolist() and one.fun.tolist() == goals(one.x).tolist()
    assert one.nfev == 1500 and one.hypervolume([3, 3]) > 7.2  # of 7.5


def test_a_swarm_that_restarts_is_not_drawn_back_by_late_points():
    optimizer = Optimizer(BOX, fastpso.methods.PSO(restart=3), particles=8, seed=1, max_evals=4000)
    seen = []
    drive_one_by_one(optimizer, lambda x: seen.append(x) or max(np.abs(x - 1).max(), 0.5), 6)
    assert np.mean(np.abs(np.array(seen[2000:]) - 1).max(axis=1) > 2) > 0.1


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from(METHODS), st.integers(1, 20), st.integers(0, 30), st.booleans())
def test_a_checkpoint_keeps_the_points_that_are_out(method, workers, told, starts_in_steps):
    optimizer = Optimizer(BOX, method, seed=told, max_evals=70, x0=[1, 2, 3])
    drive(optimizer, steps=int(starts_in_steps))
    drive_one_by_one(optimizer, bumpy, workers, steps=told)
    loaded = pickle.loads(pickle.dumps(optimizer))
    assert loaded.pending.tolist() == optimizer.pending.tolist()
    for each in (loaded, optimizer):
        drive_one_by_one(each, bumpy, workers)
    assert_same_result(loaded.result, optimizer.result)
    assert loaded.result.nfev == 70 and not len(loaded.pending)
    assert loaded.result.method_reason == optimizer.result.method_reason


@pytest.mark.parametrize("steps", [0, 3])
def test_autos_portfolios_take_over_from_steps_and_survive_saving(steps):
    optimizer = drive(Optimizer(BOX, "auto", seed=1, max_iter=20), steps=steps)
    optimizer.ask()
    drive_one_by_one(optimizer, bumpy, 60, steps=150)
    loaded = pickle.loads(pickle.dumps(optimizer))
    assert_same_result(*(drive_one_by_one(each, bumpy, 8).result for each in (loaded, optimizer)))
    assert loaded.result.nit == 20 and "portfolios" in loaded.result.method_reason


@pytest.mark.parametrize("method", METHODS)
def test_a_start_point_survives_saving(method):
    optimizer = copy.deepcopy(Optimizer(BOX, method, seed=1, x0=[1, 2, 3]))
    assert optimizer.ask(count=1).tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("method", METHODS)
def test_ask_and_tell_keep_their_meaning_among_single_points(method):
    optimizer = Optimizer(BOX, method, seed=1, max_evals=300)
    first, one = optimizer.ask(), optimizer.ask(count=1)
    optimizer.tell(bumpy(one))
    step = optimizer.ask()
    assert step.tolist() == optimizer.ask().tolist()
    optimizer.tell(bumpy(first[::-1]), points=first[::-1])
    optimizer.tell(bumpy(step))
    everything = np.vstack([first, one, step])
    assert not len(optimizer.pending) and optimizer.result.nfev == len(everything)
    assert optimizer.result.fun == bumpy(everything).min()
    assert drive(optimizer).result.nfev == 300


def test_the_budget_counts_the_points_that_are_out():
    optimizer = Optimizer(BOX, "de", seed=1, max_evals=50)
    assert not len(optimizer.ask(count=0)) and not optimizer.done
    x = optimizer.ask(count=80)
    assert len(x) == 50 and optimizer.ask(count=1).shape == (0, 3) and not optimizer.done
    with pytest.raises(RuntimeError, match="50 pending"):
        optimizer.ask()
    optimizer.tell(bumpy(x), points=x)
    assert optimizer.done and optimizer.result.message == "reached max_evals"


def test_a_value_that_comes_after_the_target_is_kept():
    optimizer = Optimizer(BOX, seed=1, target=1)
    x = optimizer.ask(count=2)
    optimizer.tell(0.5, points=x[0])
    assert optimizer.done
    optimizer.tell(0.1, points=x[1])
    assert (optimizer.result.fun, optimizer.result.nfev) == (0.1, 2)


@pytest.mark.parametrize("method", ["pso", "auto"])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_named_points_come_back_through_text(method, dtype):
    space = {
        "rate": Log(1e-4, 1),
        "layers": Integer(1, 5),
        "unit": Choice(["tanh", None]),
        "order": Permutation(3),
    }
    optimizer = Optimizer(space, method, seed=1, dtype=dtype)
    asked = optimizer.ask(count=5)
    sent = json.loads(json.dumps(asked, default=np.ndarray.tolist))
    sent[3]["rate"] = float(f"{sent[3]['rate']:.8g}")
    optimizer.tell([2.0, 1.0], points=[sent[4], sent[3]])
    optimizer.tell(3.0, points=sent[0])
    assert repr(optimizer.result.params) == repr(asked[3])
    assert repr(optimizer.pending) == repr(asked[1:3])


def test_any_method_takes_a_whole_step_in_another_order():
    shuffled, plain = (Optimizer(BOX, "cmaes", seed=1, max_iter=10) for _ in range(2))
    while not shuffled.done:
        x = np.random.default_rng(0).permutation(shuffled.ask())
        shuffled.tell(bumpy(x), points=x)
    assert_same_result(shuffled.result, drive(plain).result)


@pytest.mark.parametrize("method", ["cmaes", "lshade", "spso2006"])
def test_other_methods_refuse_and_name_those_that_can(method):
    optimizer = Optimizer(BOX, method, seed=1)
    with pytest.raises(ValueError, match=f'"pso", "de", "surrogate" or "auto", not {method!r}'):
        optimizer.ask(count=1)
    x = optimizer.ask()
    with pytest.raises(ValueError, match="only some"):
        optimizer.tell([0.0], points=x[:1])
    assert optimizer.pending.tolist() == x.tolist()


def test_a_mistake_changes_nothing():
    optimizer = Optimizer(BOX, seed=1)
    x = optimizer.ask(count=3)
    for points, message in [(x + 1, "no value yet"), (x[[0, 1, 1]], "point 2"), (x[:2], "shape")]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell(bumpy(x), points=points)
    with pytest.raises(ValueError, match=r"points must have shape \(3,\)"):
        optimizer.tell(1.0, points=[1, 2])
    with pytest.raises(ValueError, match="count must be"):
        optimizer.ask(count=-1)
    assert optimizer.pending.tolist() == x.tolist() and optimizer.result.nfev == 0
