"""`asynchronous=True` with the kernel methods."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest

import fastpso

BOX = [(-4, 5)] * 3


def bowl(x):
    return float(np.sum((x - 1) ** 2))


@pytest.mark.parametrize("method", ["pso", "de", "auto"])
def test_the_search_goes_on_while_one_evaluation_hangs(method):
    calls, release = itertools.count(), threading.Event()

    def uneven(x):
        number = next(calls)
        if number == 0:
            assert release.wait(60)
        elif number == 1500:
            release.set()
        return bowl(x)

    with ThreadPoolExecutor(4) as pool:
        options = {"method": method, "max_evals": 6000, "workers": pool, "seed": 1}
        result = fastpso.minimize(uneven, BOX, asynchronous=True, **options)
    assert result.nfev == next(calls) == 6000 and result.fun == bowl(result.x) < 1e-3


@pytest.mark.parametrize("method", ["pso", "de"])
def test_one_worker_gives_the_runs_that_steps_give(method):
    options = {"method": method, "max_evals": 400, "runs": 3, "seed": 1, "x0": [0, 0, 0]}
    options |= {"constraints": lambda x: x[0] - 0.5, "compile": False}
    free, steps = (fastpso.minimize(bowl, BOX, asynchronous=k, **options) for k in (True, False))
    assert free.runs.x.tolist() == steps.runs.x.tolist()


@pytest.mark.parametrize("first", [10, 45, 700])
@pytest.mark.parametrize("method", ["pso", "de"])
def test_a_log_is_gone_on_from_and_nothing_is_paid_twice(method, first, tmp_path):
    options = {"method": method, "asynchronous": True, "log": tmp_path / "log", "seed": 1}
    with ThreadPoolExecutor(4) as pool:
        before = fastpso.minimize(bowl, BOX, max_evals=first, workers=pool, **options)
        after = fastpso.minimize(bowl, BOX, max_evals=first + 400, workers=pool, **options)
    table = fastpso.load_log(options["log"])
    assert after.nfev == len(table) == first + 400 and after.fun == table.fun.min() <= before.fun
    assert not table.duplicated(["x0", "x1", "x2"]).any()
    if first == 700:
        assert table.fun[700:740].median() < table.fun[:40].median() / 4


def test_autos_portfolios_go_on_from_a_log_where_they_were(tmp_path):
    def valley(x):
        if next(calls) == crash_at:
            raise ZeroDivisionError
        return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))

    options = {"method": "auto", "max_evals": 2000, "asynchronous": True, "seed": 1}
    options |= {"x0": [0, 0, 0], "history": True}
    calls, crash_at = itertools.count(), -1
    whole = fastpso.minimize(valley, BOX, **options)
    calls, crash_at = itertools.count(), 700
    with pytest.raises(ZeroDivisionError):
        fastpso.minimize(valley, BOX, log=tmp_path / "log", **options)
    resumed = fastpso.minimize(valley, BOX, log=tmp_path / "log", **options)
    assert resumed.method == "auto" and next(calls) == 2001
    assert resumed.history.fun[:, :25].tolist() == whole.history.fun[:, :25].tolist()
    assert resumed.fun < 1e-12


def test_known_points_join_the_population():
    import pandas as pd

    known = pd.DataFrame(1 + np.random.default_rng(0).normal(0, 0.01, (200, 3))).add_prefix("x")
    known["fun"] = [bowl(x) for x in known.to_numpy()]
    options = {"method": "de", "max_evals": 600, "asynchronous": True, "seed": 1}
    result = fastpso.minimize(bowl, BOX, known=known, **options)
    assert result.nfev == 600 and result.fun < known.fun.min()


@pytest.mark.parametrize(
    "bounds, budget, chosen",
    [
        (BOX, {"max_evals": 20}, "surrogate"),
        (BOX, {"max_iter": 2}, "auto"),
        (BOX, {"max_evals": 10**5, "target": 1}, "auto"),
        (BOX, {"max_iter": 2, "constraints": lambda x: x[0]}, "de"),
        ([fastpso.Permutation(5)], {"max_evals": 20}, "de"),
    ],
)
def test_auto_chooses_among_the_methods_that_can(bounds, budget, chosen):
    result = fastpso.minimize(bowl, bounds, method="auto", asynchronous=True, seed=1, **budget)
    assert result.method == chosen and "asynchronous" in result.method_reason and result.success


@pytest.mark.parametrize("method", ["lshade", "cmaes", "constriction"])
def test_other_methods_refuse_before_any_work(method, tmp_path):
    with pytest.raises(ValueError, match=f'"pso", "de", "surrogate" or "auto", not {method!r}'):
        fastpso.minimize(bowl, BOX, method=method, asynchronous=True, log=tmp_path / "log")
    assert not list(tmp_path.iterdir())


def two_goals(x):
    """ZDT1, whose whole front has a hypervolume of 2/3 up to (1, 1)."""
    g = 1 + 9 * np.mean(x[1:])
    return x[0], g * (1 - np.sqrt(x[0] / g))


@pytest.mark.parametrize("method", fastpso.methods.names(pareto=True))
def test_a_front_is_of_all_evaluations_and_goes_on_from_its_log(method, tmp_path):
    def fun(x):
        if x[1] > 0.9:
            raise ArithmeticError
        first, second = two_goals(x)
        return fastpso.Outcome([first, -second], 0.1 - x[0])

    options = {"method": method, "particles": 20, "asynchronous": True, "on_error": "skip"}
    options |= {"log": tmp_path / "log", "maximize": (False, True), "seed": 1}
    with ThreadPoolExecutor(8) as pool:
        for budget in (13, 500, 2000):
            front = fastpso.pareto(fun, [(0, 1)] * 4, max_evals=budget, workers=pool, **options)
    table = fastpso.load_log(options["log"])
    values = table.query("violation == 0 and status == 'ok'")[["fun0", "fun1"]].to_numpy()
    best = values[moocore.is_nondominated(values, maximise=[False, True])]
    assert front.nfev == len(table) == 2000 and front.fun.tolist() == sorted(best.tolist())
    assert front.hypervolume([1, -1]) > 0.62


def test_known_points_join_each_run_of_a_front():
    import pandas as pd

    known = pd.DataFrame({"x0": np.linspace(0, 1, 150), "x1": 0.0})
    known[["fun0", "fun1"]] = [two_goals(x) for x in known.to_numpy()]
    options = {"max_evals": 30, "asynchronous": True, "runs": 2, "seed": 1}
    front = fastpso.pareto(two_goals, [(0, 1)] * 2, known=known, **options)
    assert front.nfev == 60 and min(map(len, front.runs)) >= 150


def test_a_moving_objective_refuses():
    with pytest.raises(ValueError, match="moves"):
        fastpso.minimize(fastpso.Problem(lambda x, t: t, BOX, moving=True), asynchronous=True)
