import itertools
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fastpso
from fastpso import methods, problems
from fastpso.methods.base import as_method
from fastpso.sweeps import collector, shards
from fastpso.sweeps.design import Design
from fastpso.sweeps.shards import Cost, Shards

from support.internals import sphere
from support.sweeps import BOX, GRID, SMALL, assert_same, small_sweep


def assert_replays(study, setting, result):
    rows = study.runs[study.runs.setting == setting]
    for name in ("fun", "violation", "nit", "nfev", "reached", "finished"):
        np.testing.assert_array_equal(rows[name], getattr(result.runs, name), name)
    np.testing.assert_array_equal(study.x[rows.index, : len(result.x)], result.runs.x)


def test_every_row_replays_with_minimize():
    grid = {"w": [0.5, (0.9, 0.4)], "topology": ["adaptive_random", "ring"], "particles": [7, 12]}
    study = small_sweep(grid=grid, threads=2)
    for setting, (w, topology, particles) in enumerate(itertools.product(*grid.values())):
        method = methods.PSO(w=w, topology=topology)
        result = fastpso.minimize(sphere, BOX, method=method, particles=particles, **SMALL)
        assert_replays(study, setting, result)
        assert study.settings.loc[setting].tolist() == [str(w), topology, particles]


def test_the_options_of_minimize_reach_the_runs():
    options = {
        "args": (0.5,),
        "x0": [1, 1, 1],
        "constraints": lambda x, a: a - x[0],
        "target": -0.4,
        "patience": 4,
        "max_evals": 333,
        "dtype": "float32",
    }

    def hill(x, a):
        return -np.sum(x**2)

    study = small_sweep(hill, grid={"w": [0.3]}, maximize=True, **options)
    result = fastpso.maximize(hill, BOX, method=methods.PSO(w=0.3), **SMALL, **options)
    assert_replays(study, 0, result)
    assert study.summary().best[0] == result.runs.fun.max()
    np.testing.assert_array_equal(study.best.x[0], result.x)


def test_problems_and_methods_by_name_or_as_objects():
    own = fastpso.Problem(lambda x, t: np.sum((x - t / 10) ** 2), [(-2, 2)] * 2, moving=True)
    grid = {"problem": ["sphere", own], "method": ["pso", methods.PSO(w=0.3)]}
    study = fastpso.sweep(grid=grid, **SMALL)
    assert study.settings.method.tolist() == ["pso", "pso(w=0.3)"] * 2
    assert_replays(study, 0, fastpso.minimize(problems.get("sphere"), **SMALL))
    moving = fastpso.minimize(own, method=methods.PSO(w=0.3), **SMALL)
    assert_replays(study, 3, moving)
    np.testing.assert_array_equal(study.runs.tracking[15:], moving.runs.tracking)
    assert [len(x) for x in study.best.x] == [30, 2]


def test_different_problems_never_share_a_label():
    same_name = [problems.get("sphere", dims, shift) for dims, shift in ((2, 1), (2, 2), (3, 1))]
    study = fastpso.sweep(grid={"problem": same_name}, compile=False, max_iter=0)
    assert study.best.problem.tolist() == ["sphere 2-D #1", "sphere 2-D #2", "sphere 3-D"]


def test_dims_sizes_named_problems():
    study = fastpso.sweep(grid={"problem": ["sphere"], "dims": [2, 4]}, **SMALL)
    assert_replays(study, 1, fastpso.minimize(problems.get("sphere", dims=4), **SMALL))
    assert len(study.best) == 2


def test_a_list_and_a_frame_give_what_the_product_gives():
    listed = [dict(zip(GRID, row, strict=True)) for row in itertools.product(*GRID.values())]
    assert_same(small_sweep(grid=listed), small_sweep())
    assert_same(small_sweep(grid=pd.DataFrame(listed)), small_sweep())


def test_a_key_left_out_keeps_its_default():
    listed = [{"w": 0.5}, {"particles": 9}]
    for grid in (listed, pd.DataFrame(listed)):
        study = small_sweep(grid=grid, method=methods.PSO(w=0.2))
        replay = fastpso.minimize(sphere, BOX, method=methods.PSO(w=0.2), particles=9, **SMALL)
        assert_replays(study, 1, replay)


@pytest.mark.parametrize("name", methods.names())
def test_every_parameter_of_every_method_is_a_key(name, tmp_path, monkeypatch):
    monkeypatch.setattr("fastpso.sweeps.api.run_here", lambda *_: None)
    defaults = vars(as_method(name))
    grid = {"method": [name, name], **{key: [value] for key, value in defaults.items()}}
    bounds = [fastpso.Binary()] * 3 if name == "binary" else BOX
    study = small_sweep(bounds=bounds, grid=grid, store=tmp_path)
    settings = study.settings
    for table in (study.runs[::5], study.summary(), study.compare()):
        assert table[list(grid)].iloc[0].equals(settings.iloc[0]), "a column has a key's name"


def test_settings_that_differ_in_numbers_share_launches(monkeypatch):
    launches, request = [], Design.request
    monkeypatch.setattr(Design, "request", lambda *args: launches.append(args) or request(*args))
    monkeypatch.setattr(shards, "_SECONDS", 1e6)
    small_sweep(grid={"w": np.linspace(0, 1, 20), "c1": np.linspace(0, 2, 20)}, max_iter=1)
    assert len(launches) <= 4


def test_auto_weighs_a_gpu_once_and_for_all_runs_that_share_launches(monkeypatch):
    asked = []
    monkeypatch.setattr("fastpso.solving.gpu_choice.is_large", lambda *args: asked.append(args[2]))
    small_sweep(grid={**GRID, "particles": [5, 6]})
    assert asked == [30, 30]


def test_where_batches_are_cut_changes_nothing(monkeypatch):
    whole = small_sweep(history=True, target=0.5)
    monkeypatch.setattr(shards, "_MOST_BYTES", 1)
    cut = small_sweep(history=True, target=0.5)
    assert_same(cut, whole)
    for name in ("history_fun", "history_nfev"):
        np.testing.assert_array_equal(cut._results[name], whole._results[name])


@given(
    arrays(bool, st.tuples(st.integers(1, 9), st.integers(1, 9))),
    st.lists(st.floats(1e-4, 10), min_size=1),
    st.integers(1, 3),
)
def test_batches_cover_each_missing_run_once(done, seconds, threads):
    settings = np.arange(len(done))
    cutter = Shards([settings[::2], settings[1::2]], done.shape[1], done, threads)
    covered = done.astype(int)
    for shard, spent in zip(cutter, itertools.cycle(seconds)):
        covered[shard.settings, shard.first_run : shard.first_run + shard.runs] += 1
        assert {setting % 2 for setting in shard.settings} == {shard.group}
        cutter.learn(shard, Cost(spent, 100, 0))
    assert (covered == 1).all()


@pytest.mark.parametrize("max_iter", [12, 400])
def test_history_is_a_sample_of_the_history_of_minimize(max_iter):
    study = small_sweep(grid={}, history=True, max_iter=max_iter)
    full = fastpso.minimize(sphere, BOX, history=True, **{**SMALL, "max_iter": max_iter}).history
    iterations = study._results["history_nfev"][0] // full.nfev[0, 0] - 1
    assert len(set(iterations[0])) == min(100, max_iter + 1)
    assert (iterations[:, 0] == 0).all() and (iterations[:, -1] == max_iter).all()
    expected = np.take_along_axis(full.fun, iterations, axis=1)
    np.testing.assert_array_equal(study._results["history_fun"][0], expected)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_carries_the_finished_runs(kind):
    calls = itertools.count()

    def failing(x):
        if next(calls) == 400:
            raise kind
        return sphere(x)

    options = {"grid": {"particles": [2, 3, 4]}, "compile": False}
    with pytest.raises(kind) as caught:
        small_sweep(failing, **options)
    partial, whole = caught.value.result, small_sweep(**options)
    done = partial.runs.finished
    assert done[:10].all() and not done[11:].any()
    pd.testing.assert_frame_equal(partial.runs[done], whole.runs[done], check_exact=True)
    assert partial.summary().unfinished.sum() == (~done).sum()
    assert partial.runs.fun[~done].isna().all()


def test_max_time_leaves_the_rest_unfinished():
    study = small_sweep(max_iter=10**9, max_time=0.05)
    assert study.summary().unfinished.sum() == 30


def test_a_long_sweep_in_python_warns_once(monkeypatch):
    monkeypatch.setattr(collector, "_LONG_SWEEP_SECONDS", 1.0)
    monkeypatch.setattr("fastpso.sweeps.runner.Cost", lambda *_: Cost(0.6, 100, 0))

    def clocked(x):
        return sphere(x) + 0 * time.time()

    with pytest.warns(fastpso.SlowEngineWarning, match="clock") as caught:
        small_sweep(clocked, max_iter=1)
    assert [warning.filename.endswith("sweeps.py") for warning in caught] == [True]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"grid": {"topolgy": ["ring"]}}, ValueError, "Did you mean 'topology'"),
        ({"grid": {"method": ["pso", "fips"], "w": [1]}}, ValueError, "'fips'.*list of settings"),
        ({"grid": {"c1": [1, -1]}}, ValueError, r"(?s)c1 must be.*setting 1 of the grid: c1=-1"),
        ({"grid": {"w": 0.5}}, TypeError, "must be a list of values, not 0.5"),
        ({"grid": {"topology": "ring"}}, TypeError, "in brackets"),
        ({"grid": {"w": []}}, ValueError, "is empty"),
        ({"grid": []}, ValueError, "is empty"),
        ({"grid": np.ones((3, 2))}, TypeError, r"grid\[0\] is"),
        ({"grid": pd.DataFrame([[1, 2]])}, TypeError, "keys must be names"),
        ({"grid": {"problem": ["sphere"]}}, ValueError, "leave it out"),
        ({"grid": {"dims": [2]}}, ValueError, "given by name"),
        ({"grid": {"particles": [9, 1]}, "x0": np.zeros((2, 3))}, ValueError, "x0 has 2 points"),
        ({"grid": {"w": range(10**6), "c1": range(10**6)}}, MemoryError, "1,000,000,000,000 set"),
        ({"runs": 10**12}, MemoryError, "6,000,000,000,000 runs"),
        ({"polish": True}, TypeError, "takes no polish"),
        ({"callback": print}, TypeError, "takes no callback"),
        ({"maxiter": 5}, TypeError, "Did you mean 'max_iter'"),
        ({"history": "swarm"}, ValueError, "replay the run"),
        ({"executor": 4}, TypeError, "executor must be"),
        ({"store": 4}, TypeError, "store must be"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, error, message):
    calls = []
    with pytest.raises(error, match=message):
        small_sweep(lambda x: calls.append(x) or 0.0, **options)
    assert not calls
