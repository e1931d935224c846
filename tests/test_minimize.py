"""`minimize` and `maximize` as a user meets them."""

import copy
import pickle
import re
import sys

import numpy as np
import pytest
from scipy import optimize, stats

import fastpso
from fastpso.kernels.boundary import RULES
from fastpso.methods import PSO, Constriction

from support.internals import rastrigin, sphere

BOX = [(-5, 5)] * 2
ENGINES = pytest.mark.parametrize("compile", ["auto", False])


def test_the_main_job():
    result = fastpso.minimize(rastrigin, [(-5.12, 5.12)] * 30, runs=50, seed=1)
    assert (result.engine, result.nit, result.nfev) == ("cpu-simd", 1000, 50 * 32 * 1001)
    assert result.fun == rastrigin(result.x) == pytest.approx(result.runs.fun.min(), rel=1e-13)
    assert len(np.unique(result.runs.x, axis=0)) == 50
    assert result.summary().median < 60


def test_summary_agrees_with_numpy_and_scipy():
    result = fastpso.minimize(rastrigin, [(-5, 5)] * 4, runs=40, max_iter=150, target=1e-3, seed=1)
    summary, values, hits = result.summary(), result.runs.fun, int(result.runs.reached.sum())
    assert 0 < hits < 40 and hits == np.sum(values <= 1e-3)
    assert (summary.best, summary.worst, summary.mean) == (min(values), max(values), values.mean())
    assert (summary.q1, summary.median, summary.q3) == tuple(np.percentile(values, [25, 50, 75]))
    assert summary.std == values.std(ddof=1)
    interval = stats.binomtest(hits, 40).proportion_ci(method="wilson")
    assert summary.success_interval == pytest.approx(tuple(interval))
    assert summary.expected_evaluations == result.nfev / hits
    assert f"{hits / 40:.1%} found the target" in str(summary)


@ENGINES
def test_maximize_keeps_the_users_sign(compile):
    options = {"runs": 3, "seed": 1, "history": True, "compile": compile, "max_iter": 200}
    high = fastpso.maximize(lambda x: 7 - sphere(x), BOX, target=6.999, **options)
    assert high.success and 6.999 <= high.fun <= 7
    assert high.summary().best == high.runs.fun.max() == high.history.max()
    assert np.all(np.diff(high.history) >= 0)


def test_any_call_can_be_repeated_from_its_seed():
    state = np.random.get_state()[1].copy()
    for seed in (None, np.random.default_rng(1), 2**100):
        first = fastpso.minimize(rastrigin, BOX, max_iter=5, seed=seed)
        assert fastpso.minimize(rastrigin, BOX, max_iter=5, seed=first.seed).fun == first.fun
    assert np.array_equal(np.random.get_state()[1], state)


@ENGINES
@pytest.mark.parametrize("budget", [1, 31, 32, 33, 1001])
def test_max_evals_is_spent_exactly(budget, compile):
    result = fastpso.minimize(sphere, BOX, runs=3, max_evals=budget, compile=compile)
    assert result.runs.nfev.tolist() == [budget] * 3
    assert result.success and result.message == "reached max_evals"


def test_an_unreached_target_is_no_success():
    result = fastpso.minimize(sphere, BOX, target=-1, max_iter=5)
    assert not result.success and "target was not reached" in result.message


def test_a_stall_needs_a_window_of_iterations():
    result = fastpso.minimize(sphere, BOX, ftol=1e-10, history=True, seed=1)
    assert "stalled" in result.message and result.fun < 1e-9
    assert result.history[0, -51] - result.history[0, -1] <= 1e-10
    assert fastpso.minimize(lambda x: 1.0, BOX, patience=7).nit == 7


@ENGINES
def test_a_time_limit_is_shared_by_all_runs(compile):
    result = fastpso.minimize(rastrigin, BOX, runs=4, max_time=0.5, compile=compile)
    assert result.message == "reached max_time" and result.summary().unfinished == 4
    assert result.runs.nit.min() > 0


def test_history_grows_past_its_first_buffer_and_survives_copying():
    result = fastpso.minimize(
        rastrigin, BOX, particles=3, max_iter=2500, runs=2, history="swarm", seed=1
    )
    history = copy.deepcopy(pickle.loads(pickle.dumps(result))).history.copy()
    assert history.shape == (2, 2501) and history.positions.shape == (2, 2501, 3, 2)
    seen = np.apply_along_axis(rastrigin, -1, history.positions).min(axis=-1)
    np.testing.assert_allclose(np.minimum.accumulate(seen, axis=1), history, atol=1e-12)
    assert history.nfev[1].tolist() == list(range(3, 7504, 3))


def test_infinite_values_in_the_first_generation_do_no_harm():
    calls = []

    def late(x):
        calls.append(1)
        return np.inf if len(calls) <= 32 else sphere(x)

    assert fastpso.minimize(late, BOX, max_iter=100, seed=1).fun < 1e-6


@pytest.mark.parametrize("rule", RULES)
def test_a_wild_swarm_stays_in_the_box_and_a_fixed_variable_stays_fixed(rule):
    def guarded(points):
        assert np.all((points >= [0.001, 5, 2]) & (points <= [0.5, 30, 2]))
        return (points**2).sum(axis=1)

    bounds = [(0.001, 0.5), (5, 30), (2, 2)]
    options = {"vectorized": True, "compile": False, "seed": 1, "polish": True}
    wild = PSO(w=1.2, boundary=rule, topology="star")
    assert fastpso.minimize(guarded, bounds, method=wild, max_iter=5000, **options).success
    calm = fastpso.minimize(
        sphere, [(-5, 5), (2, 2)], method=PSO(boundary=rule, topology="star"), seed=1
    )
    assert calm.fun == pytest.approx(4)


def test_float32_stays_inside_a_box_that_it_cannot_represent():
    result = fastpso.minimize(lambda x: x[0] - x[1], [(0.7, 1), (0, 0.1)], dtype="float32", seed=1)
    assert result.x.dtype == np.float32
    assert 0.7 <= float(result.x[0]) < 0.700001 and 0.099999 < float(result.x[1]) <= 0.1


@pytest.mark.parametrize("shape", [(2,), (3, 2), (32, 2)])
def test_start_points(shape):
    x0 = np.random.default_rng(0).integers(-4, 4, shape)
    before = x0.copy()
    result = fastpso.minimize(sphere, BOX, x0=x0, runs=2, max_iter=0, history="swarm")
    first, given = result.history.positions[:, 0], np.atleast_2d(x0)
    assert np.all(first[:, : len(given)] == given) and np.array_equal(x0, before)
    assert np.all(first[0, len(given) :] != first[1, len(given) :])


def test_scipy_bounds():
    assert fastpso.minimize(sphere, optimize.Bounds([1, -3], [2, -2]), seed=1).x.tolist() == [1, -2]
    stretched = fastpso.minimize(sphere, optimize.Bounds(1, 2), x0=[2, 2, 2], seed=1)
    assert stretched.x.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "fun, options",
    [
        (lambda x: np.ma.sqrt(x[:1]).sum() + 1, {}),
        (lambda x: np.ma.sqrt(x[:, 0]) + 1, {"vectorized": True}),
        (lambda x: x[0] + 1, {"constraints": lambda x: np.ma.sqrt(x[:1]) - 9}),
    ],
)
def test_a_masked_value_counts_as_nan(fun, options):
    result = fastpso.minimize(fun, BOX, max_iter=30, seed=1, compile=False, **options)
    assert 0 <= result.x[0] < 0.01 and result.fun >= 1


@pytest.mark.parametrize("bounds", [[(0, 1)] * 2, [(100, 101)] * 2, [(-500, 500)] * 2])
def test_the_speed_limit_is_symmetric_and_scales_with_the_box(bounds):
    result = fastpso.minimize(
        lambda x: sphere(x - np.mean(bounds)), bounds, method="pso1995", history="swarm", seed=1
    )
    steps = np.diff(result.history.positions, axis=1) / np.ptp(bounds[0])
    assert (steps.min(), steps.max()) == pytest.approx((-0.5, 0.5))


@ENGINES
@pytest.mark.parametrize("how", ["return", "raise"])
def test_a_callback_sees_each_iteration_and_can_stop(how, compile):
    seen = []

    def callback(result):
        seen.append((result.nit, result.nfev, result.fun))
        if result.nit == 3 and how == "raise":
            raise StopIteration
        return result.nit == 3

    options = {"runs": 2, "seed": 1, "compile": compile, "history": True}
    result = fastpso.minimize(sphere, BOX, callback=callback, **options)
    assert seen == [(k, 64 * (k + 1), result.history[:, k].min()) for k in (1, 2, 3)]
    assert result.message == "stopped by the callback"


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
@pytest.mark.parametrize("calls", [5, 130])
def test_an_exception_carries_all_that_was_computed(error, calls):
    values = []

    def fragile(x):
        if len(values) == calls:
            raise error
        values.append(sphere(x))
        return values[-1]

    with pytest.raises(error) as caught:
        fastpso.minimize(fragile, BOX, runs=2)
    result = caught.value.result
    assert (result.fun, result.nfev, result.message) == (min(values), calls, "interrupted")


def test_a_moving_optimum_is_followed():
    problem = fastpso.Problem(lambda x, t: sphere(x - np.sin(t / 100)), BOX, moving=True)
    result = fastpso.minimize(problem, max_iter=150, seed=1, history=True)
    np.testing.assert_allclose(result.x, np.sin(1.5), atol=0.05)
    assert result.fun == problem(result.x, 150) and result.nfev == 32 + 150 * 64
    assert result.runs.tracking[0] == pytest.approx(result.history.mean())
    python = fastpso.minimize(problem, max_iter=20, seed=1, history=True, compile=False)
    np.testing.assert_allclose(python.history[0], result.history[0, :21], rtol=1e-9)


def test_noise_comes_from_the_runs_own_stream():
    problem = fastpso.Problem(lambda x: 0 * x[0], BOX, noise=2.0)
    draws = fastpso.minimize(problem, runs=2000, max_evals=1, seed=1).runs.fun
    assert stats.kstest(draws / 2, "uniform").pvalue > 1e-4
    again = fastpso.minimize(problem, runs=9, max_evals=1, seed=1, compile=False).runs.fun
    assert again.tolist() == draws[:9].tolist()


def test_the_progress_bar_shows_only_when_wanted(capsys, monkeypatch):
    fastpso.minimize(sphere, BOX)
    assert capsys.readouterr() == ("", "")
    fastpso.minimize(sphere, BOX, progress=True)
    assert "100%" in capsys.readouterr().err
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", object())  # like a writer that feeds a log: no `isatty`
        assert fastpso.minimize(sphere, BOX).success


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"bounds": None}, ValueError, "bounds are missing"),
        ({"bounds": []}, ValueError, "bounds is empty"),
        ({"bounds": (-5, 5)}, ValueError, "bounds[0] must be a (low, high) pair"),
        ({"bounds": [(0, 1), (5, -5)]}, ValueError, "bounds[1] is (5, -5)"),
        ({"bounds": [(0, np.nan)]}, ValueError, "bounds[0] must be finite, not nan"),
        ({"bounds": [(0, np.inf)]}, ValueError, "bounds[0] must be finite, not inf"),
        ({"bounds": [(None, 1)]}, ValueError, "needs finite bounds"),
        ({"bounds": [(0, 1e300)], "dtype": "float32"}, ValueError, "must lie within"),
        ({"bounds": [(False, 1)]}, TypeError, "bounds[0] must be a number, not False"),
        ({"bounds": [fastpso.Choice([1e300])], "dtype": "float32"}, ValueError, "holds only"),
        ({"bounds": optimize.Bounds([0, 0], 1), "x0": [0] * 3}, ValueError, "x0 must have shape"),
        ({"bounds": optimize.Bounds(0, 1), "x0": [[0], []]}, TypeError, "x0 must be an array"),
        ({"target": 10**400}, ValueError, "target must be finite"),
        ({"constraints": lambda x: [x[0], x]}, ValueError, "constraints[0] must return"),
        ({"method": "pos"}, ValueError, "unknown method 'pos'. Did you mean 'pso'?"),
        ({"dtype": "float16"}, ValueError, "unknown dtype 'float16'"),
        ({"backend": "gpu"}, ValueError, "unknown backend 'gpu'"),
        ({"runs": 0}, ValueError, "runs must be a whole number of at least 1, not 0"),
        ({"max_iter": 1.5}, ValueError, "max_iter must be a whole number"),
        ({"seed": -1}, ValueError, "seed must be a whole number of at least 0, not -1"),
        ({"seed": "1"}, TypeError, "seed must be"),
        ({"x0": [0, 9]}, ValueError, "coordinate 1 of point 0 is 9"),
        ({"x0": [0, 0, 0]}, ValueError, "x0 must have shape (2,) or (points, 2), not (3,)"),
        ({"x0": np.zeros((41, 2))}, ValueError, "x0 has 41 points"),
        ({"history": "all"}, ValueError, "history must be"),
        ({"compile": "yes"}, ValueError, "compile must be"),
        ({"workers": 0}, ValueError, "workers"),
        ({"fun": 3}, TypeError, "fun must be callable"),
        ({"fun": lambda x: x}, ValueError, "shape (), but returned shape (2,)"),
        ({"fun": lambda x: None}, TypeError, "must return real numbers, but returned None"),
        ({"fun": lambda x: 1j * x[0]}, TypeError, "must return real numbers"),
        ({"vectorized": True}, ValueError, "shape (32,), but returned shape ()"),
        ({"vectorized": True, "fun": lambda x: x.sum(0)}, ValueError, "returned shape (2,)"),
        ({"vectorized": True, "fun": lambda x: x, "particles": 2}, ValueError, "shape (2, 2)"),
        ({"runs": 10**12}, MemoryError, "the results of 1,000,000,000,000 runs"),
        ({"particles": 10**7, "bounds": BOX * 500}, MemoryError, "use fewer particles"),
        ({"runs": 10**5, "max_iter": 10**6, "history": True}, MemoryError, "the history"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=re.escape(message)):
        fastpso.minimize(**{"fun": sphere, "bounds": BOX, **options})


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: PSO(topology="rnig"), "Did you mean 'ring'?"),
        (lambda: PSO(topology=np.ones((2, 3))), "square"),
        (lambda: PSO(topology=[[1], [0, 1]]), "square"),
        (lambda: PSO(boundary="wrap"), "unknown boundary 'wrap'"),
        (lambda: PSO(vmax=(0, 1)), "for both signs"),
        (lambda: PSO(c1=-1), "c1 must be finite and at least 0, not -1"),
        (lambda: PSO(topology="star", neighbours=2), "applies only to"),
        (lambda: Constriction(c1=1), "c1 + c2 must be finite and above 4"),
        (lambda: fastpso.maximize(sphere, BOX, maxiter=3), "Did you mean 'max_iter'?"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises((ValueError, TypeError), match=re.escape(message)):
        make()


def test_an_unbounded_objective_says_so():
    result = fastpso.minimize(lambda x: np.log(x[0]), [(0, 1)], seed=1)
    assert not result.success and "unbounded" in result.message


@pytest.mark.parametrize("stop", [{"ftol": 1e-12}, {"patience": 100}])
def test_patience_lets_the_default_method_reach_the_end_of_a_curved_valley(stop):
    problem = fastpso.problems.get("rosenbrock", dims=2)
    runs = fastpso.minimize(problem, [(-5, 5)] * 2, runs=100, seed=1, **stop).runs
    assert np.count_nonzero(runs.fun < 1e-6) >= 95 and np.median(runs.nit) < 1000


def test_the_message_says_that_other_runs_were_cut_short():
    def stop_after_the_first(result):
        return result.runs.finished.any()

    options = {"runs": 20, "target": 1e-6, "callback": stop_after_the_first, "seed": 1}
    result = fastpso.minimize(sphere, [(-5, 5)] * 3, **options)
    assert result.message == "reached the target; other runs: stopped by the callback"


def test_runs_make_a_data_frame_and_a_result_shows_in_a_notebook():
    import pandas as pd

    result = fastpso.minimize(lambda p: p["a<b"], {"a<b": (1, 2)}, runs=3, max_iter=20, seed=1)
    table = pd.DataFrame(result.runs)
    assert table["fun"].tolist() == table["a<b"].tolist() == result.runs.fun.tolist()
    assert table["nfev"].sum() == result.nfev
    page = result._repr_html_()
    assert "a&lt;b" in page and "median" in page and "a<b" not in page
