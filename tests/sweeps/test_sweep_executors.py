import json
import multiprocessing
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import fastpso
from fastpso.solving.solver import Solver

from support.internals import sphere
from support.sweeps import assert_same, run_script, small_sweep


def test_threads_give_the_local_bits_with_one_thread_for_each_shard(monkeypatch):
    expected, threads, solve = small_sweep(), set(), Solver.solve
    monkeypatch.setattr(
        Solver, "solve", lambda solver: threads.add(solver.execution.thread_count) or solve(solver)
    )
    with ThreadPoolExecutor(3) as pool:
        assert_same(small_sweep(executor=pool, threads=None), expected)
    assert threads == {1}


def test_processes_take_a_closure_and_see_its_new_data(tmp_path):
    centre = np.ones(3)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for number in (1, 2):
            centre[:] = number
            options = {"fun": lambda x: np.sum((x - centre) ** 2), "history": True}
            study = small_sweep(executor=pool, store=tmp_path / str(number), **options)
            assert_same(study, small_sweep(**options))


def test_an_exception_of_the_users_own_class_comes_back_from_a_spawned_process():
    class SimulatorError(Exception):
        pass

    def fails(x):
        raise SimulatorError("it broke")

    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(SimulatorError, match="it broke"),
    ):
        small_sweep(executor=pool, fun=fails, compile=False)


def test_what_cannot_be_copied_is_refused_but_threads_take_it():
    options = {"fun": lambda x, lock: sphere(x), "args": threading.Lock(), "compile": False}
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match="must copy fun and args"):
        small_sweep(executor=pool, **options)
    with ThreadPoolExecutor(1) as pool:
        assert small_sweep(executor=pool, max_iter=0, **options).runs.finished.all()
        with pytest.raises(ValueError, match="one of workers and executor"):
            small_sweep(executor=pool, workers=2)


class FailsOnce(Executor):
    """Works as it is handed a batch, and loses the third."""

    def __init__(self):
        self.shards = []

    def submit(self, function, parcel, shard):
        self.shards.append(shard)
        future = Future()
        if len(self.shards) == 3:
            future.set_exception(ConnectionError("lost"))
        else:
            future.set_result(function(parcel, shard))
        return future


def test_a_failed_batch_costs_only_its_own_runs(tmp_path):
    executor = FailsOnce()
    with pytest.raises(ConnectionError):
        small_sweep(executor=executor, store=tmp_path)
    delivered = sum(shard.rows for shard in executor.shards) - executor.shards[2].rows
    assert fastpso.load_study(tmp_path).runs.finished.sum() == delivered
    assert_same(small_sweep(executor=executor, store=tmp_path), small_sweep())


class Immediate(Executor):
    """Has many workers, and finishes every batch as it is handed over."""

    _max_workers = 500

    def __init__(self):
        self.rows = []

    def submit(self, function, parcel, shard):
        self.rows.append(shard.rows)
        (future := Future()).set_result(function(parcel, shard))
        return future


def test_a_large_cluster_gets_few_probing_batches_and_its_results_share_files(tmp_path):
    executor, options = Immediate(), {"grid": {"w": [0.5, 0.7]}, "runs": 20_000, "max_iter": 0}
    study = small_sweep(executor=executor, store=tmp_path, **options)
    assert executor.rows.count(1) <= 20 and len(executor.rows) < 1000
    assert len(list(tmp_path.glob("part-*"))) < len(executor.rows) / 10
    assert_same(study, small_sweep(**options))


CLUSTER = """
import json, os, sys
import numpy as np
from distributed import Client, LocalCluster, WorkerPlugin
import fastpso
from fastpso.cli import main

CENTRE = np.array([1.0, 2.0, 3.0])

def objective(x):
    return np.sum((x - CENTRE) ** 2)

class DieOnce(WorkerPlugin):
    def setup(self, worker):
        self.shards = 0
    def transition(self, key, start, finish, **details):
        self.shards += finish == "executing" and "run_shard" in str(key)
        if self.shards == 3:
            try:
                os.mkdir(MARK)
            except FileExistsError:
                return
            os._exit(9)

if __name__ == "__main__":
    os.chdir(sys.argv[1])
    MARK = os.path.abspath("killed")
    options = dict(grid={"particles": range(5, 11), "w": [0.5, 0.7]}, runs=6, max_iter=30, seed=1)
    fastpso.sweep(objective, [(-5, 5)] * 3, store="local", **options)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, local_directory=sys.argv[1],
        host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # or its health page takes port 8787
    )
    with cluster, Client(cluster) as client:
        client.register_plugin(DieOnce())
        fastpso.sweep(objective, [(-5, 5)] * 3, executor=client, store="dask", **options)
        main(["sweep", "cli.toml", "--scheduler", cluster.scheduler_address, "--json"])
"""


def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path):
    (tmp_path / "script.py").write_text(CLUSTER)
    (tmp_path / "cli.toml").write_text('problem = "sphere"\nmax_iter = 3\n[grid]\nw = [0.5, 0.6]')
    done = run_script(tmp_path / "script.py", tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "killed").exists()
    assert_same(fastpso.load_study(tmp_path / "dask"), fastpso.load_study(tmp_path / "local"))
    assert [row["unfinished"] for row in json.loads(done.stdout)["summary"]] == [0, 0]
