"""That `fastpso bench` measures the same work on every side. No time is ever asserted."""

import importlib.util
import json
import logging
import math
import runpy
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import fastpso
from fastpso.measurements.speed import (
    cases,
    comparisons,
    engine,
    objectives,
    peers,
    samples,
    solution,
    specialists,
    timing,
)
from fastpso.measurements.speed.functions import FUNCTIONS
from fastpso.measurements.speed.samples import SAMPLES
from fastpso.measurements.speed.targets import targets
from fastpso.measurements.speed.work import Settings, Work

from support.command_line import fails, run, run_json

needs_pygmo = pytest.mark.skipif(not importlib.util.find_spec("pygmo"), reason="needs pygmo")
TINY = Settings(dims=[2], particles=[12], iterations=20, runs=2, rounds=2, threads=[1])


@pytest.fixture
def only_pygmo(monkeypatch):
    monkeypatch.setattr(peers, "installed", lambda: {"pygmo": ""})
    monkeypatch.setattr(comparisons, "keep_to_one_core", lambda: None)


@needs_pygmo
@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("dims", [2, 7])
def test_all_sides_get_the_same_function(name, dims):
    import pygmo

    function = FUNCTIONS[name](dims)
    points = np.random.default_rng(0).uniform(function.low, function.high, (5, dims))
    values = [function.point(x) for x in points]
    assert function.batch(points, np) == pytest.approx(values)
    if hasattr(pygmo, name):
        native = pygmo.problem(getattr(pygmo, name)(dims))
        assert [native.fitness(x)[0] for x in points] == pytest.approx(values)
        assert np.array_equal(np.transpose(native.get_bounds()), Work(name, dims).bounds)


def test_the_default_job_is_the_headline():
    assert Settings().jobs() == [Work("rastrigin", 30, 40, iterations=1000, runs=50)]


def test_contenders_alternate_and_a_short_turn_is_scaled(monkeypatch):
    now, order = [0.0], []
    monkeypatch.setattr(timing.time, "process_time", lambda: now[0])

    def contender(name, seconds_per_run):
        def one_run(seed):
            order.append((name, seed))
            now[0] += seconds_per_run
            return 0.0, 100

        return timing.Contender(name, timing.run_by_run(one_run, runs=2, seconds=5))

    fast, slow = contender("fast", 1), contender("slow", 6)
    timing.in_turn([fast, slow], 2)
    assert order == [("fast", 0), ("fast", 1), ("slow", 0), ("fast", 2), ("fast", 3), ("slow", 2)]
    assert slow.times_slower_than(fast) == pytest.approx(6)
    assert slow.quality()["runs_timed"] == 2


def test_a_turn_within_one_tick_of_the_cpu_clock_has_a_speed(monkeypatch):
    monkeypatch.setattr(timing.time, "process_time", lambda: 0.0)
    quick = timing.Contender("quick", lambda turn: ([0.0], 100))
    quick.take_turn()
    assert 0 < quick.speed(2)["evaluations_per_second"] < math.inf


def test_every_peer_solves_the_job_and_leaves_no_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handlers = logging.root.handlers.copy()
    report = run_json("bench --peers --quick --function sphere --dims 2 --max-iter 200 --runs 3")
    assert [row["library"] for row in report["peers"]] == ["fastpso", *peers.installed()]
    assert all(row["median_value"] < 1e-9 for row in report["peers"])
    assert report["hardware"]["cores"] >= 1
    assert (list(tmp_path.iterdir()), logging.root.handlers) == ([], handlers)

    Path("report.json").write_text(json.dumps(report))
    monkeypatch.setattr(sys, "argv", ["chart", "report.json", "-o", "chart.png"])
    runpy.run_path(str(Path(__file__).parents[2] / "bench/chart.py"), run_name="__main__")
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")


@needs_pygmo
@pytest.mark.parametrize("function", ["rastrigin", "curve_fit"])
def test_pygmo_is_counted_as_we_are(function):
    work = Work(function, 4, 12, iterations=7, runs=2)
    assert peers.PEERS["pygmo"](work, math.inf).solve(0)[1] == 2 * work.evaluations_per_run


@needs_pygmo
def test_every_function_of_the_grid_takes_the_fast_path(only_pygmo):
    rows = list(comparisons.grid(TINY))
    assert len({(row["function"], row["topology"]) for row in rows}) == 12
    for row in rows:
        assert row["speedup"] == pytest.approx(row["peer_ns"] / row["ns_per_coordinate"])
        assert row["goal_applies"] == (row["speedup"] / row["share_of_peak"] >= 8)


@needs_pygmo
def test_methods_stand_beside_pso_and_their_counterparts(only_pygmo):
    settings = Settings(dims=[2], runs=2, iterations=50, rounds=1, methods=["de", "lshade", "abc"])
    pso, *others = comparisons.methods(settings)
    assert (pso["times_pso"], pso["speedup_over_pygmo"], len(others)) == (1, None, 3)
    assert all(row["pygmo_value"] < 2 for row in others)


def test_scaling_changes_one_thing_at_a_time():
    rows = {row["change"]: row for row in engine.scaling(TINY)}
    for size in ("runs", "particles", "dims", "iterations"):
        assert rows[f"10x {size}"][size] == 10 * rows["base"][size]
    assert (rows["base"]["speedup"], rows["2 threads"]["clock"]) == (1, "wall")


def test_the_tables_as_text():
    text = run("bench --sizes --startup --quick --dims 2 --particles 12 --dtype float64")
    for words in ("processor", "ns per coordinate", "warm cache", "peak memory, 20,000 runs"):
        assert words in text


@pytest.mark.parametrize("line", ["--dims 0", "--backend tpu", "--rounds 0", "--method psso"])
def test_mistakes_name_the_option(line):
    assert line.split()[0] in fails(f"bench {line}")


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.fun.__name__)
def test_each_ordinary_objective_compiles_and_its_rewritten_form_is_the_same(sample):
    args = sample.make_args()
    assert fastpso.explain(sample.fun, sample.bounds, args).engine == "cpu-simd"
    x = np.mean(sample.bounds, axis=1) * np.linspace(0.95, 1.05, len(sample.bounds))
    assert (sample.for_numba or sample.fun)(x, *args) == pytest.approx(sample.fun(x, *args))


def test_the_table_of_ordinary_objectives(monkeypatch):
    monkeypatch.setattr(samples, "SAMPLES", SAMPLES[1:2])
    (row,) = objectives.objectives(Settings(rounds=1, effort=0.02))
    assert row["engine"] == "cpu-simd" and min(row["vs_python"], row["vs_njit"]) > 0
    found = objectives._evolution(SAMPLES[1], (), row["de_evaluations"] // 32, 0)
    assert found[1] == row["de_evaluations"]


def test_each_everyday_call_has_its_yardstick():
    settings = Settings(dims=[2], dtypes=["float64"], threads=[2], rounds=1, effort=0.001)
    yardsticks = [row["yardstick"] for row in cases.cases(settings)]
    assert yardsticks[:4] == ["the star"] * 3 + ["200 iterations"]
    assert yardsticks[5:] == ["one thread"] * 2


@pytest.mark.parametrize("target", targets(), ids=lambda target: target.name)
def test_a_target_is_the_same_for_one_point_and_many_and_is_within_reach(target):
    points = np.random.default_rng(0).uniform(*np.transpose(target.bounds), (7, len(target.bounds)))
    assert target.fun(points) == pytest.approx([target.fun(x) for x in points])
    budget = solution.EVALUATIONS_PER_VARIABLE * len(target.bounds)
    options = {"method": "lshade", "max_evals": budget, "runs": 6, "seed": 1}
    result = fastpso.minimize(target.fun, target.bounds, **options)
    assert result.engine == "cpu-simd" and target.value - 1e-4 < result.fun < target.value


def test_time_to_solution_is_that_of_the_slowest_of_nine_runs_in_ten(monkeypatch):
    def one_run(name, target, budget, seed):
        fails = seed in {"fastpso": [10], "scipy": [], "cma": [2, 4]}[name]
        referee = types.SimpleNamespace(reached=not fails, evaluations=100 * seed)
        return seed * (1 if name == "fastpso" else 3), referee

    monkeypatch.setattr(solution, "_run", one_run)
    rows = solution._rows(targets()[0], ["fastpso", "scipy", "cma"], 1000, runs=10)
    assert [(row["reached"], row["seconds"], row["times_slower"]) for row in rows] == [
        ("9 of 10", 9, 1),
        ("10 of 10", 27, 3),
        ("2 of 4", None, None),
    ]


@pytest.mark.slow
def test_every_library_runs_until_the_referee_stops_it():
    rows = run_json("bench --solve --quick --runs 1")["solution"]
    assert {row["library"] for row in rows} >= {"fastpso", "scipy"}
    assert len({row["problem"] for row in rows}) == 6


@pytest.mark.parametrize("table, ours", [("pareto", 3), ("cmaes", 3), ("permutations", 1)])
def test_the_tables_against_specialists(table, ours, monkeypatch):
    monkeypatch.setattr(specialists, "keep_to_one_core", lambda: None)
    rows = list(getattr(specialists, table)(Settings(rounds=1, effort=0.01)))
    assert len(rows) >= ours and rows[0]["times_slower"] == 1
    assert all(row["seconds"] > 0 and np.isfinite(row["mean_value"]) for row in rows)
