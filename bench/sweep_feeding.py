"""How many Dask workers one sweep can keep busy, simulated with workers that only sleep.

    python bench/sweep_feeding.py [--workers 500] [--seconds 60] [--store]

The caller, the scheduler and the results are real. Each worker is a thread of one worker process
that sleeps for 5 ms a run, so the network and the workers' own start are not measured.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from distributed import Client

import fastpso
from fastpso.sweeps import api
from fastpso.sweeps.collector import Collector
from fastpso.sweeps.results import Chunk
from fastpso.sweeps.runner import Delivery, Runner
from fastpso.sweeps.shards import Cost

RUN_SECONDS, DIMS, RUNS = 0.005, 10, 1000


class Sleeper(Runner):
    def __reduce__(self):
        return Sleeper, (self.design, self.execution, self.history)

    def run(self, shard):
        began = time.time()
        time.sleep(seconds := shard.rows * RUN_SECONDS)
        numbers = np.random.default_rng().random((shard.rows, DIMS))
        counts = np.ones(shard.rows, np.int64)
        columns = {"fun": numbers[:, 0].copy(), "violation": 0 * numbers[:, 0], "x": numbers}
        columns |= {"nit": counts, "nfev": counts, "reached": counts < 0}
        setting, run = np.divmod(np.arange(shard.rows), shard.runs)
        chunk = Chunk(np.array(shard.settings)[setting], shard.first_run + run, columns, "cpu-simd")
        # No sweep reads the reason of a compiled shard, so it can carry the time.
        return Delivery(shard, chunk, Cost(seconds, 8 * (DIMS + 5), 0), repr(began))


@contextlib.contextmanager
def cluster(workers, folder):
    """The scheduler has a process of its own, so that its work is counted apart."""
    file = str(Path(folder, "scheduler.json"))
    common = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["--nthreads", str(workers), "--no-nanny", "--local-directory", folder]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *line, *common], stderr=subprocess.DEVNULL)
        for line in (["scheduler", "--port", "0"], ["worker", *worker])
    ]
    try:
        with Client(scheduler_file=file) as client:
            client.wait_for_workers(1)
            yield client, psutil.Process(processes[0].pid)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def measure(workers, seconds, stored):
    settings = int(workers * seconds / RUN_SECONDS / RUNS)
    with (
        tempfile.TemporaryDirectory() as folder,
        cluster(workers, folder) as (client, scheduler),
        mock.patch.object(api, "Runner", Sleeper),
        mock.patch.object(
            Collector, "accept", autospec=True, side_effect=Collector.accept
        ) as taken,
    ):
        options = {"grid": {"w": np.linspace(0.4, 0.9, settings)}, "runs": RUNS, "progress": False}
        store = Path(folder, "store") if stored else None
        problem = fastpso.problems.get("sphere", dims=DIMS)

        def clocks():
            return np.array([time.time(), time.process_time(), sum(scheduler.cpu_times()[:2])])

        began = clocks()
        fastpso.sweep(problem, executor=client, store=store, **options)
        wall, caller, scheduling = clocks() - began
    deliveries = [each for call in taken.call_args_list for each in call.args[1:]]
    starts = np.array([float(each.engine_reason) for each in deliveries]) - began[0]
    ends = starts + [each.cost.seconds for each in deliveries]
    shards, slept = len(deliveries), settings * RUNS * RUN_SECONDS
    busy = [np.count_nonzero((starts <= t) & (t < ends)) for t in np.linspace(0, wall, 21)]
    print("Busy workers at each twentieth of the time:", *busy)
    print(
        f"{workers} workers{', with a store' * stored}: {slept / workers / wall:.0%} busy over "
        f"{wall:.0f} s, in {shards:,} shards of {slept / shards:.1f} s. CPU for a shard: "
        f"{1e3 * caller / shards:.1f} ms in the caller, {1e3 * scheduling / shards:.1f} ms in "
        f"the scheduler. The caller was {caller / wall:.0%} busy."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--workers", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=60, help="of work for each worker")
    parser.add_argument("--store", action="store_true")
    chosen = parser.parse_args()
    measure(chosen.workers, chosen.seconds, chosen.store)
