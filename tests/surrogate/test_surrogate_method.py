"""`surrogate` through the public entry points, and the loop that drives it."""

import concurrent.futures
import threading
import time

import numpy as np
import pytest

import fastpso
from fastpso import Choice, Equal, Integer, Log, Outcome, methods

BOX = [(-5, 5)] * 3


class Recorder:
    """A bowl that keeps its points, which also keeps it from being compiled."""

    def __init__(self, fails_at=None):
        self.points, self.fails_at = [], fails_at

    def __call__(self, x):
        if len(self.points) == self.fails_at:
            raise KeyboardInterrupt
        self.points.append(x.tolist())
        return bowl(x)


def bowl(x):
    return np.sum((np.asarray(x) - 1) ** 2 * [1, 10, 100]) + np.sin(x[0]) ** 2


def solved(fun=bowl, bounds=BOX, **options):
    return fastpso.minimize(fun, bounds, **{"method": "surrogate", "seed": 1} | options)


def test_every_call_is_counted_and_the_best_is_returned():
    result = solved(fun := Recorder(), max_evals=60, runs=2)
    assert (result.engine, result.method) == ("python", "surrogate")
    assert result.runs.nfev.tolist() == [60, 60] and len(fun.points) == 120
    assert result.fun == min(map(bowl, fun.points)) == bowl(result.x)
    assert result.fun == pytest.approx(fastpso.minimize(bowl, BOX, seed=1).fun, abs=1e-5)
    assert result.message == "reached max_evals"


def test_a_run_is_the_same_whatever_the_runs_and_maximize_mirrors_it():
    one, three = solved(max_evals=25), solved(max_evals=25, runs=3)
    assert one.x.tolist() == three.runs.x[0].tolist() != three.runs.x[1].tolist()
    highest = fastpso.maximize(lambda x: -bowl(x), BOX, method="surrogate", max_evals=25, seed=1)
    assert (highest.fun, highest.x.tolist()) == (-one.fun, one.x.tolist())


def test_start_points_come_first():
    solved(fun := Recorder(), x0=(starts := [[4, 4, 4], [-5, 0, 5], [0, 1, 2]]), max_evals=10)
    assert fun.points[:3] == starts


@pytest.mark.parametrize(
    ("options", "ending"),
    [
        ({"max_iter": 7, "particles": 3}, "reached max_iter"),
        ({"target": 1.0}, "reached the target"),
        ({"patience": 5, "ftol": 1e9}, "stalled"),
        ({"callback": lambda so_far: so_far.nit == 12}, "stopped by the callback"),
    ],
)
def test_each_way_to_stop_and_the_history(options, ending):
    result = solved(fun := Recorder(), history="swarm", **options)
    values, size = list(map(bowl, fun.points)), options.get("particles", 1)
    first_hit = np.argmax(np.array(values) <= 1) + 1
    expected = {"max_iter": 24, "target": first_hit, "patience": 6, "callback": 13}
    assert result.message.startswith(ending)
    assert result.nfev == len(values) == expected[next(iter(options))]
    assert result.history[0].tolist() == np.minimum.accumulate(values)[size - 1 :: size].tolist()
    assert result.history.nfev[0].tolist() == list(range(size, len(values) + 1, size))
    assert result.history.positions.reshape(-1, 3).tolist() == fun.points


def test_the_callback_sees_each_iteration_of_all_runs():
    seen = []
    solved(max_evals=9, runs=2, callback=lambda so_far: seen.append(so_far.runs.nfev.tolist()))
    assert seen == [[k, k] for k in range(1, 10)]


def test_max_time_ends_it_and_a_finished_space_does_too():
    assert solved(max_time=0.2).message == "reached max_time"
    result = solved(lambda x: x.sum(), [Integer(1, 3)] * 2, max_evals=50)
    assert (result.nfev, result.fun) == (9, 2) and "no more points" in result.message


def test_every_kind_of_variable():
    def cost(p):
        best = {"a": 0.3, "b": 0.0, "c": 0.6}[p["kind"]]
        sizes = (
            (np.log10(p["rate"]) + 3) ** 2 + (p["depth"] - 11) ** 2 / 20 + abs(p["width"] - 64) / 99
        )
        return best + sizes + (p["share"] - 0.4) ** 2

    bounds = {"rate": Log(1e-6, 1), "depth": Integer(1, 30), "width": Choice([16, 32, 64, 256])}
    bounds |= {"kind": Choice(["a", "b", "c"]), "share": (0, 1)}
    result = solved(cost, bounds, max_evals=90, runs=3, dtype="float32")
    assert result.summary().median < 1e-3 and result.params["kind"] == "b"


@pytest.mark.parametrize("name", ["g06", "g11", "welded_beam"])
def test_it_reaches_published_constrained_optima(name):
    problem = fastpso.problems.get(name)
    target = problem.optimum + 1e-3 * abs(problem.optimum)
    result = solved(problem, None, max_evals=120, runs=3, target=target)
    assert result.runs.reached.sum() >= 2


@pytest.mark.parametrize("way", ["functions", "outcome", "feasible_only"])
def test_constraints_in_each_form(way):
    def inside(x):
        return x @ x - 1

    def fun(x):
        assert way != "feasible_only" or inside(x) <= 0
        return Outcome(x.sum(), [inside(x)], [x[0] - 2 * x[1]]) if way == "outcome" else x.sum()

    limits = () if way == "outcome" else [inside, Equal(lambda x: x[0] - 2 * x[1])]
    result = solved(fun, constraints=limits, feasible_only=way == "feasible_only", max_evals=120)
    assert result.success and result.fun == pytest.approx(-np.sqrt(2.8), abs=5e-3)


def test_failures_are_survived():
    def fragile(x):
        if x[1] > 1.5 or int(x[0] * 1e6) % 10 == 0:
            raise RuntimeError("no mesh")
        return bowl(x)

    result = solved(fragile, on_error="skip", max_evals=100, runs=3)
    assert result.summary().median < 0.6
    assert not solved(lambda x: np.nan, max_evals=15).success


def test_batches_do_not_depend_on_the_order_of_arrival():
    def slow(x):
        time.sleep(0.002 * (x[0] % 1))
        return bowl(x)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        shared = solved(slow, max_evals=30, workers=pool)
    assert shared.x.tolist() == solved(max_evals=30, particles=4).x.tolist()


def test_asynchronous_workers_go_on_while_one_evaluation_hangs():
    calls, release = [], threading.Event()

    def uneven(x):
        calls.append(x)
        if x is calls[0]:
            assert release.wait(60), "the others waited for this evaluation"
        elif len(calls) == 60:
            release.set()
        return bowl(x)

    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        result = solved(uneven, max_evals=60, runs=1, workers=pool, asynchronous=True)
    assert result.nfev == len(calls) == 60 and result.fun == min(map(bowl, calls)) < 0.6


@pytest.mark.parametrize("options", [{}, {"particles": 4, "runs": 2}])
@pytest.mark.filterwarnings("ignore:Since the log")
def test_an_interrupted_run_goes_on_from_its_log_as_if_it_had_not_been(options, tmp_path):
    options = {"max_evals": 30, **options}
    whole, parts = Recorder(), Recorder(fails_at=18)
    expected = solved(whole, history=True, **options)
    with pytest.raises(KeyboardInterrupt) as stop:
        solved(parts, log=tmp_path / "log", **options)
    assert stop.value.result.nfev == 18
    assert stop.value.result.fun == min(map(bowl, parts.points))
    parts.fails_at = None
    result = solved(parts, log=tmp_path / "log", history=True, **options)
    assert sorted(parts.points) == sorted(whole.points)
    assert result.history.tolist() == expected.history.tolist()


@pytest.mark.parametrize("before", [{"method": "de"}, {"particles": 3}, {"asynchronous": True}])
def test_it_goes_on_from_any_log_without_paying_again(before, tmp_path):
    fun = Recorder()
    solved(fun, max_evals=25, log=tmp_path / "log", **before)
    result = solved(fun, max_evals=70, log=tmp_path / "log")
    assert result.nfev == len(fun.points) == len(np.unique(fun.points, axis=0)) == 70
    assert result.fun == min(map(bowl, fun.points)) < 0.6
    assert solved(fun, max_evals=50, log=tmp_path / "log").fun == result.fun
    assert len(fun.points) == 70


def test_auto_goes_on_from_its_log_when_the_budget_outgrows_the_surrogate(tmp_path):
    fun, options = Recorder(), {"method": "auto", "log": tmp_path / "log"}
    first, second = solved(fun, max_evals=40, **options), solved(fun, max_evals=400, **options)
    assert (first.method, second.method) == ("surrogate", "auto")
    assert second.nfev == len(fun.points) == 400 and second.fun == min(map(bowl, fun.points))


def test_polishing_sweeps_and_many_cases_take_it():
    result = solved(fun := Recorder(), max_evals=40, polish=True)
    assert 36 < result.nfev == len(fun.points) <= 40
    grid = {"method": ["surrogate"], "step": [0.05, 0.2]}
    study = fastpso.sweep(bowl, BOX, grid=grid, runs=2, max_evals=15, seed=1, history=True)
    short = solved(method=methods.Surrogate(step=0.05), runs=2, max_evals=15)
    assert study.runs["fun"].tolist() == [*short.runs.fun, *solved(runs=2, max_evals=15).runs.fun]
    options = {"method": "surrogate", "max_evals": 15, "seed": 1}
    fits = fastpso.minimize_many(lambda x, c: (x[0] - c) ** 2, [(-5, 5)], [1.0, -3.0], **options)
    np.testing.assert_allclose(fits.x, [[1], [-3]], atol=1e-3)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"bounds": [fastpso.Permutation(4), (0, 1)]}, "Permutation"),
        ({"compile": True}, "compile=True"),
        ({"backend": "cuda"}, "cuda"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_call(options, said):
    with pytest.raises(ValueError, match=said):
        solved(Recorder(fails_at=0), **options)


def test_it_is_listed_only_on_request_and_its_parameters_are_checked():
    assert set(methods.names(costly=True)) - set(methods.names()) == {"surrogate"}
    with pytest.raises(ValueError, match="one objective"):
        fastpso.pareto(lambda x: x[:2], BOX, method="surrogate")
    for wrong in ({"step": 0}, {"constraint_rule": "penalty"}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            methods.Surrogate(**wrong)


@pytest.mark.parametrize(
    ("dims", "options", "chosen"),
    [
        (2, {"max_evals": 300}, "surrogate"),
        (2, {"max_evals": 301}, "auto"),
        (7, {"max_evals": 700, "constraints": lambda x: x[0]}, "surrogate"),
        (20, {"max_evals": 1001}, "auto"),
        (51, {"max_evals": 300}, "auto"),
        (2, {"max_iter": 3}, "auto"),
        (2, {"max_evals": 99, "compile": "auto"}, "auto"),
        (2, {"max_evals": 99, "particles": 8}, "auto"),
        (2, {"max_evals": 99, "vectorized": True}, "auto"),
        (2, {"max_evals": 99, "method": methods.Auto(step_lengths=4)}, "auto"),
    ],
)
def test_auto_chooses_it_for_python_on_a_small_budget(dims, options, chosen):
    options = {"method": "auto", "compile": False, "target": 1e9} | options
    assert solved(lambda x: np.sum(x * x, axis=-1), [(-5, 5)] * dims, **options).method == chosen


def test_under_auto_max_iter_keeps_its_meaning():
    result = solved(Recorder(), method="auto", max_evals=200, max_iter=2, history=True)
    assert result.method == "surrogate" and "Python" in result.method_reason
    assert result.history.nfev.tolist() == [[7, 39, 71]]
