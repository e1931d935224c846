"""The same safety from the command line, in the drop-ins and on a Dask cluster."""

import os
import sys

import numpy as np
import pytest
import scipy.optimize

import fastpso
from fastpso.compat.pyswarm import pso
from fastpso.compat.scipy import differential_evolution, method

from support.command_line import fails, run_json
from support.costly import BOX, CrashError, Meter, bumpy, notes
from support.sweeps import run_script

DROP_INS = {
    "pyswarm": lambda f, **more: pso(f, bounds=BOX, swarmsize=20, maxiter=9, minfunc=0, **more),
    "evolution": lambda f, **more: differential_evolution(f, BOX, maxiter=2, **more),
    "constrained": lambda f, **more: differential_evolution(
        f, BOX, maxiter=6, constraints=scipy.optimize.LinearConstraint([1, 1, 0], -9, 1), **more
    ),
    "method": lambda f, **more: scipy.optimize.minimize(
        f, [0, 0, 0], method=method, bounds=BOX, options={"maxfev": 200, **more}
    ),
}


@pytest.mark.parametrize("name", DROP_INS)
@pytest.mark.parametrize("seed", [{}, {"seed": 3}])
def test_a_drop_in_goes_on_from_its_log(name, seed, tmp_path):
    solve, usual = DROP_INS[name], np.random.get_state()
    np.random.seed(1)
    whole = solve(meter := Meter(), log=tmp_path / "whole", **seed)
    assert fastpso.load_log(tmp_path / "whole").fun.count() == len(meter.paid) == whole.nfev
    lines = (tmp_path / "whole").read_text().splitlines(keepends=True)
    (tmp_path / "log").write_text("".join(lines[:52]))
    with pytest.raises(CrashError):
        solve(Meter(most=whole.nfev - 55), log=tmp_path / "log", **seed)
    resumed = solve(rest := Meter(), log=tmp_path / "log", **seed)
    np.random.set_state(usual)
    assert (resumed.x.tolist(), resumed.nfev) == (whole.x.tolist(), whole.nfev)
    assert len(rest.paid) == 55 - fastpso.load_log(tmp_path / "log").fun[:50].count()


def test_a_drop_in_logs_what_its_workers_evaluate(tmp_path):
    options = {"updating": "deferred", "rng": 1, "maxiter": 2, "polish": False}
    spread = differential_evolution(bumpy, BOX, workers=2, log=tmp_path / "log", **options)
    assert spread.fun == differential_evolution(Meter(), BOX, **options).fun
    assert len(fastpso.load_log(tmp_path / "log")) == spread.nfev
    with pytest.raises(ValueError, match="log cannot go with a function"):
        differential_evolution(bumpy, BOX, polish=scipy.optimize.minimize, log=tmp_path / "log")


MODEL = """
def cost(x):
    if x[0] > 0.8:
        raise ArithmeticError("diverged")
    return x @ x

def both(x):
    return cost(x), x[1]
"""


def test_the_command_line_takes_the_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    line = "run model.py:cost -b 0:1 -d 2 --on-error skip --log run.jsonl"
    first = run_json(f"{line} --max-evals 60 --timeout 100")
    second = run_json(f"{line} --max-evals 90")
    table = fastpso.load_log("run.jsonl")
    assert (second["nfev"], second["seed"], len(table)) == (90, first["seed"], 90)
    assert second["failures"] == sum(table.x0 > 0.8)
    assert "other variables" in fails(line.replace("-d 2", "-d 3"))
    assert "unknown on_error 'skp'" in fails(line.replace("skip", "skp"))

    line = "run model.py:both -b 0:1 -d 2 --on-error skip --log front.jsonl --max-evals 150"
    assert run_json(line) == run_json(line)
    assert len(fastpso.load_log("front.jsonl")) == 1 + 150  # the call that showed two objectives


CLUSTER = """
import os, subprocess, sys
from distributed import Client, LocalCluster
import fastpso
from support.costly import BOX, bumpy, note

def simulate(x, folder):
    number = note(folder)
    if number == 10:
        os._exit(9)
    if x[0] > 4:
        raise ArithmeticError("diverged")
    return fastpso.Outcome(bumpy(x), 1 - x[1], worker=os.getpid())

def hang(x):
    if x[0] == 1:
        subprocess.run([sys.executable, "-c", "import time; time.sleep(600)"])
    return x[0]

if __name__ == "__main__":
    os.chdir(folder := sys.argv[1])
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, local_directory=folder,
        host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        options = dict(max_evals=60, seed=1, on_error="skip")
        fastpso.minimize(simulate, BOX, args=folder, workers=client, log="dask", **options)
        os.mkdir("free")
        options |= dict(method="de", asynchronous=True, args=os.path.join(folder, "free"))
        fastpso.minimize(simulate, BOX, workers=client, log="unordered", **options)
        timed = dict(x0=[1], max_evals=2, timeout=2, workers=client.get_executor())
        print(fastpso.minimize(hang, [(0, 1)], **timed).message)
"""


def test_a_dask_cluster_loses_a_worker_and_no_evaluation(tmp_path):
    def local(x):
        if x[0] > 4:
            raise ArithmeticError
        return fastpso.Outcome(bumpy(x), 1 - x[1])

    (tmp_path / "script.py").write_text(CLUSTER)
    done = run_script(tmp_path / "script.py", tmp_path, PYTHONPATH=os.pathsep.join(sys.path))
    assert "1 evaluation failed, with TimeoutError" in done.stdout, done.stderr
    fastpso.minimize(local, BOX, max_evals=60, seed=1, on_error="skip", log=tmp_path / "local")
    spread, alone = (fastpso.load_log(tmp_path / name) for name in ("dask", "local"))
    columns = ["x0", "x1", "x2", "fun", "violation", "status"]
    assert sorted(map(str, spread[columns].values)) == sorted(map(str, alone[columns].values))
    # Dask repeats the evaluation that died, and any whose result the worker still held.
    assert 61 <= len(notes(tmp_path)) <= 62 and spread.worker.nunique() >= 2
    unordered = fastpso.load_log(tmp_path / "unordered")
    assert len(unordered) == 60 < len(notes(tmp_path / "free")) <= 62
    assert (unordered.status == "error").equals(unordered.x0 > 4)
