"""Extending and merging stores, against the one big sweep that they must equal."""

import contextlib
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastpso
from fastpso.fingerprint import software
from fastpso.sweeps import merge
from fastpso.sweeps.storage import parts, store

from support.command_line import fails, run, run_json
from support.internals import rastrigin, sphere
from support.sweeps import BOX, assert_same, count_launches, small_sweep

DATA = Path(__file__).parents[1] / "data"
RAISED_SPHERE = fastpso.Problem(lambda x: sphere(x) + 1, BOX, name="sphere")
SAMPLE_PROBLEMS = [("sphere", 3), ("g06", 2), ("f6_bubbles_dyn", 2)]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # no power cut here, and it is slow


@pytest.fixture
def launches(monkeypatch):
    return count_launches(monkeypatch)


def contents(*folders):
    return {path: path.read_bytes() for folder in folders for path in Path(folder).iterdir()}


def assert_stored(folder, expected):
    """Checks the store's runs as read by fastpso and by a plain Parquet reader."""
    assert_same(fastpso.load_study(folder), expected)
    runs = expected.runs[expected.runs.finished].drop(columns="finished").reset_index(drop=True)
    table = pd.read_parquet(folder).sort_values(["setting", "run"], ignore_index=True)
    pd.testing.assert_frame_equal(table[runs.columns], runs, check_exact=True)


@pytest.mark.parametrize(
    ("before", "after", "runs"),
    [
        ({"w": [0.4, 0.6]}, {"w": [0.4, 0.6]}, 8),
        ({"w": [0.4, 0.6]}, {"w": [0.4, 0.6, 0.8]}, 5),
        ({"w": [0.4, 0.6], "c1": [1, 2]}, {"c1": [2, 1.5, 1], "w": [0.6, 0.5, 0.4]}, 7),
        ({"w": [0.4], "c1": [1, 2]}, {"w": [0.4], "c1": [1, 2, 2.5]}, 5),
        ({"w": [0.4, 0.4]}, [{"w": 0.4}, {"c1": 1.0}, {"w": 0.4}, {"w": 0.4}], 5),
        ({"w": [0.4]}, {"particles": [8, None], "method": ["pso"], "w": [0.4]}, 5),
        ({"w": [0.4, 0.6]}, {"w": [0.6, 0.4]}, 5),
    ],
    ids=["runs", "appended", "shuffled", "retyped", "repeats", "new keys", "reordered"],
)
def test_extend_makes_only_what_is_missing(before, after, runs, launches):
    held = len(small_sweep(grid=before, store="s", history=True).runs)
    complete = small_sweep(grid=after, runs=runs, history=True)
    with pytest.raises(ValueError, match="or pass extend=True"):
        small_sweep(grid=after, runs=runs, history=True, store="s")
    launches.clear()
    grown = small_sweep(grid=after, runs=runs, history=True, store="s", seed=None, extend=True)
    assert_same(grown, complete)
    assert_same(small_sweep(grid=after, runs=runs, history=True, store="s"), complete)
    assert sum(launches) == len(complete.runs) - held
    assert_stored("s", complete)
    np.testing.assert_array_equal(grown._results["history_fun"], complete._results["history_fun"])


def test_more_runs_of_many_settings_share_launches(launches):
    grid = {"w": np.linspace(0, 1, 60)}
    small_sweep(grid=grid, runs=1, store="s")
    launches.clear()
    small_sweep(grid=grid, runs=2, store="s", extend=True)
    assert sum(launches) == 60 and len(launches) < 30


def test_extend_adds_problems_whatever_they_are_then_called():
    one, two, three = (fastpso.problems.get("sphere", 2, shift) for shift in (1, 2, 3))
    options = {"bounds": None, "compile": False, "max_iter": 2, "particles": 5, "runs": 2}
    small_sweep(one, grid={"w": [0.4]}, store="s", **options)
    for problems in ([two, one], [three, fastpso.problems.get("f6_linear_dyn"), one, two]):
        grid = {"problem": problems, "w": [0.4]}
        small_sweep(None, grid=grid, store="s", extend=True, **options)
    assert_stored("s", small_sweep(None, grid=grid, **options))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runs": 4}, "runs is 5 in the store and only 4 here"),
        ({"grid": {"w": [0.1 + 0.2, 0.6]}}, r"lacks 1 of the store's settings, such as \(w=0.3\)"),
        ({"seed": 4}, "seed is 3 in the store and 4 here"),
        ({"particles": 9}, "particles is None in the store and 9 here"),
        ({"bounds": [(-5, 6)] * 3}, "bounds has changed"),
        ({"fun": rastrigin}, "another objective"),
        ({"store": None}, "extend=True adds to a store"),
    ],
)
def test_extend_refuses_what_is_no_extension(change, message):
    small_sweep(grid={"w": [0.3]}, store="s")
    before = contents("s")
    with pytest.raises(ValueError, match=message):
        small_sweep(**{"grid": {"w": [0.3, 0.6]}, "store": "s", "extend": True, **change})
    assert contents("s") == before


def test_a_study_that_is_read_late_outlives_an_extension(monkeypatch):
    monkeypatch.setattr(store, "_READ_AT_ONCE_BYTES", 0)
    unread = small_sweep(grid={"w": [0.6]}, store="s")
    small_sweep(grid={"w": [0.4, 0.6]}, runs=7, store="s", extend=True)
    assert_same(unread, small_sweep(grid={"w": [0.6]}))


def test_a_reader_outlives_an_extension_under_its_hands(monkeypatch):
    small_sweep(grid={"w": [0.6]}, store="s")
    read_part = parts.read_part

    def overtaken(*arguments):
        monkeypatch.setattr(parts, "read_part", read_part)
        small_sweep(grid={"w": [0.4, 0.6]}, store="s", extend=True)
        return read_part(*arguments)

    monkeypatch.setattr(parts, "read_part", overtaken)
    assert_same(fastpso.load_study("s"), small_sweep(grid={"w": [0.4, 0.6]}))


@contextlib.contextmanager
def copies_at_each_step(folder, monkeypatch):
    """What a kill would leave: the folder as it is before each renaming or removal of a file."""
    copies = []

    def copying(action):
        def step(*arguments, **options):
            if Path(arguments[0]).exists():
                copy = f"killed-{len(copies)}"
                copies.append(shutil.copytree(folder, copy, ignore=shutil.ignore_patterns(".lock")))
            return action(*arguments, **options)

        return step

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        yield copies
    assert len(copies) >= 8


def finished_runs(study):
    return set(study.runs[study.runs.finished][["w", "run", "fun"]].itertuples(index=False))


def test_an_extension_that_is_killed_at_any_step_loses_nothing(monkeypatch):
    first = finished_runs(small_sweep(grid={"w": [0.6]}, runs=2, store="s"))
    larger = {"grid": {"w": [0.4, 0.6]}, "runs": 2}
    with copies_at_each_step("s", monkeypatch) as copies:
        small_sweep(**larger, store="s", extend=True)
    complete = small_sweep(**larger)
    for copy in copies:
        assert first <= finished_runs(fastpso.load_study(copy)) <= finished_runs(complete)
        small_sweep(**larger, store=copy, extend=True)
        assert_stored(copy, complete)


@pytest.mark.parametrize("exists", [False, True])
def test_a_merge_that_is_killed_at_any_step_can_be_repeated(monkeypatch, exists):
    for name, w in (("a", 0.4), ("b", 0.6)):
        small_sweep(grid={"w": [w]}, runs=2, store=name)
    before, complete = contents("a", "b"), small_sweep(grid={"w": [0.4, 0.6]}, runs=2)
    held = finished_runs(merge(["a"], "all")) if exists else None
    with copies_at_each_step("all", monkeypatch) as copies:
        merge(["a", "b"], "all")
    for copy in copies:
        with contextlib.nullcontext() if exists else contextlib.suppress(FileNotFoundError):
            assert finished_runs(fastpso.load_study(copy)) in (held, finished_runs(complete))
        merge(["a", "b"], copy)
        assert_stored(copy, complete)
    assert contents("a", "b") == before


def test_an_old_manifest_over_newer_parts_removes_nothing():
    small_sweep(grid={"w": [0.6]}, store="s")
    old = {path: data for path, data in contents("s").items() if "manifest" in path.name}
    small_sweep(grid={"w": [0.4, 0.6]}, store="s", extend=True)
    for path, data in old.items():
        path.write_bytes(data)
    before = contents("s")
    for use in (lambda: small_sweep(grid={"w": [0.6]}, store="s"), lambda: fastpso.load_study("s")):
        with pytest.raises(ValueError, match="older than its results"):
            use()
    assert contents("s") == before


def test_merge_counts_a_shared_run_once_and_a_sweep_fills_the_gaps(launches):
    small_sweep(grid={"c1": [1.0, 2.0], "w": [0.4, 0.6]}, runs=3, store="laptop")
    small_sweep(grid={"w": [0.6, 0.8], "c1": [1.0, 2.0]}, runs=5, store="cluster")
    grid = {"c1": [1.0, 2.0], "w": [0.4, 0.6, 0.8]}
    complete, joined = small_sweep(grid=grid), merge(["laptop", "cluster"], store="all")
    assert joined.summary().unfinished.tolist() == [2, 0, 0] * 2
    assert_stored("all", joined)
    done = joined.runs.finished
    pd.testing.assert_frame_equal(joined.runs[done], complete.runs[done], check_exact=True)
    launches.clear()
    assert_same(small_sweep(grid=grid, store="all"), complete)
    assert sum(launches) == 4


def test_merge_joins_different_problems():
    options = {"compile": False, "max_iter": 2, "particles": 5, "runs": 2}
    a, b, c = ({"problem": name, "dims": dims} for name, dims in SAMPLE_PROBLEMS)
    for name, grid in (("one", [a, b]), ("two", [c, b]), ("complete", [a, b, c])):
        complete = small_sweep(None, None, grid=grid, store=name, **options)
    assert merge(["one", "two"], "all")._outline.facts == complete._outline.facts
    assert_same(small_sweep(None, None, grid=grid, store="all", **options), complete)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "seed is 3 in 'a' and 4 in 'b'"),
        ({"max_iter": 13}, "max_iter is 12 in 'a' and 13 in 'b'"),
        ({"history": True}, "history is False in 'a' and True in 'b'"),
        ({"bounds": [(-5, 6)] * 3}, "bounds has changed"),
        ({"fun": rastrigin}, "the problem is sphere in 'a' and rastrigin in 'b'"),
        ({"fun": RAISED_SPHERE}, "fun has changed.*force=True"),
    ],
)
def test_merge_refuses_stores_that_disagree(change, message):
    small_sweep(grid={"w": [0.4]}, store="a")
    small_sweep(grid={"w": [0.6]}, store="b", **change)
    with pytest.raises(ValueError, match=f"the stores 'a' and 'b' disagree: .*{message}"):
        merge(["a", "b"], "all")
    assert not Path("all").exists()


def test_force_passes_other_versions_but_never_other_results(monkeypatch):
    small_sweep(store="a")
    small_sweep(RAISED_SPHERE, store="b")
    with pytest.raises(ValueError, match=r"disagree on run 0 of \(w=0.4, c1=1.0\): fun is"):
        merge(["a", "b"], "all", force=True)
    newer = {**software.own_versions(), "numpy": "99"}
    monkeypatch.setattr(software, "own_versions", lambda: newer)
    complete = small_sweep(store="c")
    with pytest.raises(ValueError, match=r"numpy is .* in 'a' and 99 in 'c'"):
        merge(["a", "c"], "all")
    assert_same(merge(["a", "c"], "all", force=True), complete)
    assert "99 in 'c'" in store.load_store("all")[1].forced[0]


def test_bad_arguments_of_merge():
    small_sweep(store="a")
    for stores, into, message in [
        ("a", "all", "must be a list of folders"),
        ([], "all", "stores is empty"),
        (["a", "absent"], "all", "no study in"),
        (["a"], "a", "must lie outside"),
        (["a"], "a/all", "must lie outside"),
        (["a"], ".", "holds other files"),
    ]:
        with pytest.raises((TypeError, ValueError, OSError), match=message):
            merge(stores, into)


@pytest.mark.filterwarnings("ignore:target=1e-09 is one value")
def test_format_1_is_extended_and_merged(launches):
    old = fastpso.load_study(shutil.copytree(DATA / "study_v1", "s"))
    assert_same(merge(["s", DATA / "study_v1"], "all"), old)
    ways = [{"method": "pso", "w": 0.7}, {"method": "pso", "w": 0.5}, {"method": "de"}]
    grid = [
        {"problem": name, "dims": dims, **way} for name, dims in SAMPLE_PROBLEMS for way in ways
    ]
    options = {"particles": 6, "max_iter": 4, "target": 1e-9, "history": True, "extend": True}
    with pytest.raises(ValueError, match="by software whose results may differ"):
        fastpso.sweep(grid=grid, runs=2, store="s", **options)
    options.update(force_resume=True, compile=False)
    grown = fastpso.sweep(grid=grid, runs=2, store="s", **options)
    assert sum(launches) == 6 and grown.runs.finished.all()
    earlier = grown.runs.w != 0.7
    assert grown.runs.fun[earlier].tolist() == old.runs.fun.tolist()
    np.testing.assert_array_equal(grown.x[earlier], old.x)
    assert_stored("s", grown)


def test_format_2_opens_with_all_its_runs():
    """The sample was killed while it was extended, so it has parts of two generations."""
    study, expected = (
        fastpso.load_study(DATA / "study_v2"),
        pd.read_csv(DATA / "study_v2/_runs.csv"),
    )
    pd.testing.assert_frame_equal(study.runs[expected.columns], expected, rtol=1e-14, atol=0)
    assert study._outline.target_of(1) == fastpso.problems.get("g06").optimum + 0.5
    assert study._outline.facts_of(0)["shift"] == 1


def test_the_commands():
    head = (
        f'problem = "sphere"\nbounds = {list(map(list, BOX))}\nruns = 2\nseed = 3\nmax_iter = 5\n'
    )
    for name, values in (("a", [0.4]), ("b", [0.6]), ("both", [0.4, 0.6])):
        Path(f"{name}.toml").write_text(f"{head}[grid]\nw = {values}", "utf-8")
        run(f"sweep {name}.toml")
    complete = fastpso.load_study("both.study")
    assert len(run_json("merge a.study b.study --store all")["summary"]) == 2
    assert "--extend" in fails("sweep both.toml --store b.study")
    assert "4 runs of 2 settings" in run("sweep both.toml --store b.study --extend")
    for folder in ("all", "b.study"):
        assert_stored(folder, complete)
