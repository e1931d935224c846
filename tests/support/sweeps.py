"""What the tests of sweeps share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fastpso
from fastpso.sweeps import Study
from fastpso.sweeps.design import Design
from fastpso.sweeps.grid import Grid
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import Chunk, Results

from support.internals import sphere

BOX = [(-5, 5)] * 3
SMALL = {"runs": 5, "seed": 3, "max_iter": 12, "threads": 1}
GRID = {"w": [0.4, 0.6, 0.8], "c1": [1.0, 2.0]}


def small_sweep(fun=sphere, bounds=BOX, **options):
    return fastpso.sweep(fun, bounds, **{"grid": GRID, **SMALL, **options})


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.runs, other.runs, check_exact=True)
    np.testing.assert_array_equal(one.x, other.x)


def count_launches(monkeypatch):
    """A list that gains the number of runs in each launch."""
    rows, request = [], Design.request

    def counted(design, settings, first_run, runs):
        rows.append(len(settings) * runs)
        return request(design, settings, first_run, runs)

    monkeypatch.setattr(Design, "request", counted)
    return rows


def study_of(fun, grid=None, *, maximize=False, target=None, finished=True, **columns):
    """A study with chosen results. `fun` is [setting, run], and so are the other columns."""
    fun = np.array(fun, float)
    labels = Grid(grid or {"w": list(range(len(fun)))}, product=True)
    options = {"problem": "f", "target": target}
    outline = Outline(labels, fun.shape[1], 1, 1, "float64", maximize, False, 0, options)
    columns = {"fun": fun, "violation": 0.0, "nfev": 100, "reached": False, **columns}
    setting, run = np.nonzero(np.broadcast_to(finished, fun.shape))
    rows = {name: np.broadcast_to(each, fun.shape)[setting, run] for name, each in columns.items()}
    results = Results(outline)
    results.add(Chunk(setting, run, rows, "python"))
    return Study(outline, results)


def run_script(path, *arguments, **environment):
    root = str(Path(fastpso.__file__).parents[1])
    return subprocess.run(
        [sys.executable, str(path), *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": root, **environment},
        capture_output=True,
        text=True,
        timeout=600,
    )
