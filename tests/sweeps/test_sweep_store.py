import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastpso
from fastpso.common import files
from fastpso.fingerprint import software
from fastpso.sweeps import shards
from fastpso.sweeps.storage import lock, store

from support.internals import rastrigin, sphere
from support.sweeps import assert_same, count_launches, run_script, small_sweep

SAMPLE = Path(__file__).parents[1] / "data" / "study_v1"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "_MOST_BYTES", 300)  # several parts, even for a small sweep
    return tmp_path / "store"


@pytest.fixture
def computed(monkeypatch):
    return count_launches(monkeypatch)


def parts_of(folder):
    return sorted(folder.glob("part-*"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_store_holds_what_memory_does_and_pandas_reads_it(folder):
    options = {"grid": {"w": [0.5, (0.9, 0.4)], "vmax": [None, 0.5]}, "history": True}
    expected = small_sweep(**options)
    assert_same(small_sweep(store=folder, **options), expected)
    assert_same(fastpso.load_study(str(folder)), expected)
    table = pd.read_parquet(folder).sort_values(["setting", "run"], ignore_index=True)
    runs = expected.runs.drop(columns="finished")
    pd.testing.assert_frame_equal(table[runs.columns], runs, check_exact=True)
    np.testing.assert_array_equal(np.stack(table.x), expected.x)
    history = expected._results["history_fun"].reshape(len(table), -1)
    np.testing.assert_array_equal(np.stack(table.history_fun), history)


def test_the_same_call_does_only_what_is_missing(folder, computed):
    complete = small_sweep(store=folder, seed=None)
    lost = parts_of(folder)[1::3]
    missing = sum(len(pd.read_parquet(path)) for path in lost)
    for path in lost:
        path.unlink()
    assert fastpso.load_study(folder).summary().unfinished.sum() == missing
    for expected in (missing, 0):
        computed.clear()
        assert_same(small_sweep(store=folder, seed=None, threads=2, progress=True), complete)
        assert sum(computed) == expected


def test_a_large_study_is_read_only_when_used(folder, monkeypatch):
    monkeypatch.setattr(store, "_READ_AT_ONCE_BYTES", 0)
    study = small_sweep(store=folder)
    assert callable(study._source)
    saved = pickle.dumps(study)
    shutil.rmtree(folder)
    assert_same(pickle.loads(saved), small_sweep())


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-20],
        lambda data: b"",
        lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:],
    ],
    ids=["torn", "empty", "one bit"],
)
def test_a_damaged_part_costs_only_its_own_runs(folder, computed, damage):
    complete = small_sweep(store=folder)
    victim = parts_of(folder)[2]
    rows = len(pd.read_parquet(victim))
    victim.write_bytes(damage(victim.read_bytes()))
    (folder / files.UNFINISHED).write_bytes(b"PAR1 cut short")
    with pytest.warns(UserWarning, match=f"{victim.name} is damaged"):
        assert fastpso.load_study(folder).summary().unfinished.sum() == rows
    computed.clear()
    with pytest.warns(UserWarning, match="made again") as caught:
        assert_same(small_sweep(store=folder), complete)
    assert caught[0].filename.endswith("sweeps.py")
    assert sum(computed) == rows
    assert len(pd.read_parquet(folder)) == 30
    assert not (folder / files.UNFINISHED).exists()


def test_a_torn_manifest_has_a_copy(folder):
    complete = small_sweep(store=folder)
    (folder / "_manifest.json").write_text('{"format": 1, "out')
    assert_same(fastpso.load_study(folder), complete)
    assert_same(small_sweep(store=folder), complete)
    assert json.loads((folder / "_manifest.json").read_text())["format"] == 2
    for path in folder.glob("_manifest*"):
        path.unlink()
    with pytest.raises(ValueError, match=r"damaged or lost.*read_parquet"):
        small_sweep(store=folder)


def test_a_full_disk_loses_nothing(folder, monkeypatch, computed):
    sync = os.fsync

    def fill_up(descriptor):
        if len(parts_of(folder)) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="goes on from") as caught:
        patch.setattr(os, "fsync", fill_up)
        small_sweep(store=folder)
    assert caught.value.result.runs.finished.sum() == sum(computed)
    assert len(pd.read_parquet(folder)) == sum(computed[:3])
    assert_same(small_sweep(store=folder), small_sweep())


SCRIPT = """
import os, sys
import numpy as np
import fastpso

WEIGHTS = np.arange(1.0, 4.0)
NAMES = {"a", "b", "c", "d"}
calls = 0

class Model:
    def __init__(self):
        self.offset = 0.5
    def cost(self, x):
        return float(WEIGHTS @ (x - self.offset) ** 2) + len(NAMES) + ("q" in {"r", "s", "t"})

MODEL = Model()

def objective(x):
    global calls
    calls += 1
    if str(calls) == os.environ.get("DIE_AT"):
        os._exit(9)  # like a kill, this runs no clean-up
    return MODEL.cost(x)

fastpso.sweep(objective, [(-5, 5)] * 3, grid={"particles": [4, 5, 6]}, runs=4, max_iter=9, seed=3,
              compile=False, store=sys.argv[1])
print(calls)
"""


def test_a_killed_script_resumes_after_it_has_moved(tmp_path):
    first, moved = tmp_path / "first.py", tmp_path / "elsewhere" / "renamed.py"
    first.write_text(SCRIPT)
    killed = run_script(first, tmp_path / "store", DIE_AT="370", PYTHONHASHSEED="1")
    assert killed.returncode == 9, killed.stderr
    assert fastpso.load_study(tmp_path / "store").summary().unfinished.tolist() == [0, 0, 4]
    moved.parent.mkdir()
    moved.write_text(SCRIPT.replace("    global calls", '    """Note."""\n\n    global calls'))
    resumed = run_script(moved, shutil.move(tmp_path / "store", moved.parent), PYTHONHASHSEED="2")
    assert resumed.stdout.strip() == str(4 * 6 * 10), resumed.stderr
    unbroken = small_sweep(
        lambda x: float(np.arange(1.0, 4.0) @ (x - 0.5) ** 2) + 4,
        grid={"particles": [4, 5, 6]},
        runs=4,
        max_iter=9,
        compile=False,
    )
    assert_same(fastpso.load_study(moved.parent / "store"), unbroken)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_iter": 13}, "max_iter is 12 in the store and 13 here"),
        ({"target": 0.1}, "target is None in the store and 0.1 here"),
        ({"runs": 6}, "runs is 5 in the store and 6 here"),
        ({"seed": 4}, "seed is 3"),
        ({"history": True}, "history is False"),
        ({"maximize": True}, "maximize is False"),
        ({"dtype": "float32"}, "dtype is 'float64'"),
        ({"method": fastpso.methods.PSO(c2=1.5)}, r"'pso\(c2=1.5\)' here"),
        ({"bounds": [(-5, 6)] * 3}, "bounds has changed"),
        ({"x0": [0, 0, 0]}, "x0 has changed"),
        ({"grid": {"w": [0.4, 0.6, 0.9], "c1": [1.0, 2.0]}}, r"setting 4 .*w=0.8.*w=0.9"),
        ({"grid": {"c1": [1.0, 2.0], "w": [0.4, 0.6, 0.8]}}, "setting 1 of the grid"),
        ({"grid": {"w": [0.4]}}, r"\['w', 'c1'\] in the store"),
    ],
)
def test_another_sweep_is_refused_even_by_force(folder, change, message):
    small_sweep(store=folder)
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        small_sweep(store=folder, force_resume=True, **change)
    assert contents(folder) == before


def test_other_code_or_data_is_refused(folder):
    def weighted(x, weights):
        return sphere(x * weights)

    small_sweep(weighted, args=np.ones(3), store=folder)
    for change, message in [
        ({"args": np.array([1, 1, 1.5])}, r"args\[0\] has changed"),
        ({"fun": lambda x, weights: rastrigin(x)}, "fun has changed"),
        ({"constraints": lambda x, weights: x[0]}, "constraints has changed"),
        ({"compile": False}, "compile is 'auto'"),
    ]:
        with pytest.raises(ValueError, match=f"another objective or data: .*{message}"):
            small_sweep(**{"fun": weighted, "args": np.ones(3), **change}, store=folder)


def test_another_keyword_is_refused_and_a_store_without_keywords_resumes(folder, monkeypatch):
    def from_above(x):
        return sphere(x.clip(min=1))

    def from_below(x):
        return sphere(x.clip(max=1))

    from_below.__code__ = from_below.__code__.replace(co_qualname=from_above.__qualname__)
    small_sweep(from_above, store=folder / "with", compile=False)
    with pytest.raises(ValueError, match="from_above has changed"):
        small_sweep(from_below, store=folder / "with", compile=False)
    with monkeypatch.context() as patch:
        patch.setattr("fastpso.fingerprint.parts.keywords", lambda code: [])
        complete = small_sweep(from_above, store=folder / "without", compile=False)
    assert_same(small_sweep(from_above, store=folder / "without", compile=False), complete)


def test_another_version_adds_runs_only_by_force(folder, monkeypatch):
    complete = small_sweep(store=folder)
    newer = {**software.own_versions(), "fastpso": "99.0"}
    monkeypatch.setattr(software, "own_versions", lambda: newer)
    assert_same(small_sweep(store=folder), complete)
    parts_of(folder)[0].unlink()
    with pytest.raises(ValueError, match=r"may differ: fastpso is .* and 99\.0 here"):
        small_sweep(store=folder)
    assert_same(small_sweep(store=folder, force_resume=True), complete)
    assert "99.0" in json.loads((folder / "_manifest.json").read_text())["forced"][0]


def test_a_sweep_that_failed_at_once_does_not_block_its_repair(folder):
    with pytest.raises(IndexError):
        small_sweep(lambda x: x[3], store=folder, compile=False)
    assert small_sweep(store=folder).runs.finished.all()


HOLDER = """
import pathlib, sys
from fastpso.sweeps.storage import lock
with lock.sole_writer(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def test_a_second_writer_is_refused_until_the_first_dies(folder):
    small_sweep(store=folder)
    with lock.sole_writer(folder), pytest.raises(BlockingIOError, match="another sweep"):
        small_sweep(store=folder / ".." / folder.name)
    command = [sys.executable, "-c", HOLDER, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(BlockingIOError, match="another sweep"):
            small_sweep(store=folder)
        assert fastpso.load_study(folder).runs.finished.all()
        holder.kill()
    assert small_sweep(store=folder).runs.finished.all()


def test_paths_that_are_no_store(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(FileExistsError, match=r"thesis\.tex"):
        small_sweep(store=tmp_path)
    with pytest.raises(NotADirectoryError, match="is a file"):
        small_sweep(store=tmp_path / "thesis.tex")
    with pytest.raises(FileNotFoundError, match="no study"):
        fastpso.load_study(tmp_path / "nowhere")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_folder_that_only_looks_empty_becomes_a_store(tmp_path):
    for name in ("desktop.ini", "Thumbs.db", ".DS_Store"):
        (tmp_path / name).write_bytes(b"settings")
    assert_same(small_sweep(store=tmp_path), fastpso.load_study(tmp_path))


def test_a_newer_format_is_named(tmp_path):
    (tmp_path / "_manifest.json").write_text('{"format": 99}')
    with pytest.raises(ValueError, match=r"has format 99.*upgrade"):
        fastpso.load_study(tmp_path)


def test_format_1_opens_with_all_its_runs():
    study = fastpso.load_study(SAMPLE)
    expected = pd.read_csv(SAMPLE / "_runs.csv")
    pd.testing.assert_frame_equal(study.runs[expected.columns], expected, rtol=1e-14, atol=0)
    assert study.seed == 7
    plain = study.runs.problem == "sphere"
    np.testing.assert_allclose(np.nansum(study.x[plain] ** 2, axis=1), study.runs.fun[plain])
    last = study._results["history_fun"][..., -1].ravel()
    np.testing.assert_array_equal(last[plain], study.runs.fun[plain])
    assert len(study.best) == len(study.compare()) == 3
