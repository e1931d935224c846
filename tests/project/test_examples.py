"""Each script in examples/ runs, and finds what it sets out to."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, request):
    """The variables of the script that the test is named after."""
    monkeypatch.chdir(tmp_path)
    name = request.node.name.removeprefix("test_")
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_every_script_has_a_test():
    assert {f"test_{script.stem}" for script in EXAMPLES.glob("*.py")} <= globals().keys()


def test_rastrigin(example):
    assert len(example["result"].runs) == 50
    assert example["result"].fun < 100  # a random point averages 555


def test_solar_battery(example):
    """The same design as a linear program, in panels, battery, each hour's charge and purchase."""
    sun = example["sun"][:, None]
    hours, one = len(sun), sparse.eye_array(len(sun))
    carried = one - sparse.eye_array(hours, k=-1)
    limits = sparse.block_array(
        [[-sun, None, carried, -one], [None, -np.ones_like(sun), one, None]]
    )
    costs = np.concatenate([[90, 40], np.zeros(hours), np.full(hours, 0.3)])
    exact = linprog(costs, limits, np.repeat([-2.0, 0.0], hours))
    assert example["result"].fun == pytest.approx(exact.fun, rel=1e-6)


def test_xor_network(example):
    result = example["result"]
    assert example["outputs"](result.x).round().tolist() == [0, 1, 1, 0]
    assert result.runs.reached.mean() > 0.7
    assert result.engine != "python"


def test_pid_tuning(example):
    result = example["result"]
    response = example["step_response"](result.x)
    assert response.max() <= 1.02 + 1e-9
    assert response[-1] == pytest.approx(1, abs=1e-3)
    assert result.fun < example["time_weighted_error"](example["by_rule"])
    assert result.engine != "python"


def test_feature_selection(example):
    accuracy, chosen = example["unseen_accuracy"], example["chosen"]
    assert len(chosen) <= 8
    assert accuracy(chosen) > accuracy(range(16))


def test_pressure_vessel(example):
    result = example["result"]
    assert result.success
    assert result.x[:2].tolist() == [0.8125, 0.4375]
    assert result.fun == pytest.approx(6059.714335, abs=1e-3)


def test_moving_optimum(example):
    assert example["lags"]["default"] < 0.5 < example["lags"]["low inertia"]


def test_stability_map(example):
    steps, margin = example["last_steps"], example["limit"] - example["pulls"][:, None]
    assert np.median(steps[margin > 0.5]) < 1e-2 * np.median(steps[margin < -0.5])
    assert Path("stability_map.png").read_bytes().startswith(b"\x89PNG")


def test_beam_front(example):
    front = example["front"]
    assert front.success and front.engine == "cpu-simd"
    assert [front.params[k]["material"] for k in (0, -1)] == ["aluminium", "steel"]
    assert front.params[-1] == {"material": "steel", "width": 0.12, "height": 0.2, "wall": 0.008}


def test_delivery_route(example):
    result, best = example["result"], example["best"]
    assert (result.engine, result.method, best["vehicle"]) == ("cpu-simd", "anneal", "van")
    assert best["speed"] == pytest.approx((18 * 50**2 / (2 * 0.25)) ** (1 / 3), rel=0.01)
    assert result.fun < 0.6 * example["cost"](best | {"order": np.arange(30)})


def test_external_simulator(example):
    """Against a fine grid of the simulator's own formula, at the least thickness."""
    solve = runpy.run_path(example["PROGRAM"][1])["solve"]
    grid = [solve(fins, 0.5, height) for fins in range(4, 31) for height in np.arange(10, 60, 0.05)]
    lightest = min(each["mass"] for each in grid if each["temperature"] <= 55)
    result = example["result"]
    assert result.success and solve(**result.params)["temperature"] <= 55
    assert lightest - 0.1 < result.fun < 1.15 * lightest


def test_tune_classifier(example):
    assert len(example["trials"]) == 40 and example["result"].fun == example["trials"].fun.max()
    assert example["unseen"] > 0.96
