"""How functions are read: sharing, remembering, lost sources, limits and threads."""

import ast
import concurrent.futures
import dataclasses
import functools
import math
import multiprocessing
import subprocess
import sys
import threading
import types

import numba
import numpy as np
import pandas as pd
import pytest

import fastpso
from fastpso.frontend import Untraceable, tracer
from fastpso.frontend.code.source import definition

from support.comparing import BOX, assert_same, module_of, traced_launch


def kernel(fun, **problem):
    return traced_launch(fun, **problem).evaluator.kernel


def simulate(x, steps=500):
    levels = np.zeros(steps)
    for k in range(1, steps):
        levels[k] = 0.9 * levels[k - 1] + (math.tanh(x[0]) if levels[k - 1] < x[1] else 0.0)
    return levels


@functools.lru_cache(maxsize=4)
def cached_simulation(a, b):
    return simulate((a, b))


@pytest.mark.parametrize(
    "fun, constraint",
    [
        (lambda x: simulate(x).sum(), lambda x: simulate(x).max() - 2),
        (lambda x: 1e9 if x[2] > 0 else simulate(x).sum(), lambda x: simulate(x).max() - 2),
        (lambda x: simulate(2 * x)[-1], lambda x: simulate(2 * x)[:5] - 1),
        (lambda x: cached_simulation(*x[:2]).sum(), lambda x: cached_simulation(*x[:2])[9]),
    ],
)
def test_a_simulation_that_the_constraint_shares_runs_once(fun, constraint):
    assert kernel(fun, constraints=constraint).count("range(499)") == 1
    result = fastpso.minimize(fun, BOX, constraints=constraint, max_iter=5, seed=1)
    assert result.engine == "cpu-simd" and result.runs.fun[0] == pytest.approx(fun(result.x))


def test_a_shared_result_is_each_callers_own():
    def halves(x):
        levels = simulate(x)
        levels /= 2
        return levels.max() - 9

    result = fastpso.minimize(lambda x: simulate(x).sum(), BOX, constraints=halves, max_iter=2)
    assert result.engine == "cpu-simd"


def test_the_kernel_does_not_grow_with_the_steps():
    sizes = {
        kernel(lambda x, n: simulate(x, n).sum(), args=(n,)).count("\n") for n in (500, 50_000)
    }
    assert len(sizes) == 1


@dataclasses.dataclass
class Fit:
    data: object
    scale: float = 1.0

    def __call__(self, x):
        return self.scale * np.sum((self.data - x[0]) ** 2)


@pytest.mark.parametrize("make", [np.array, list, pd.Series])
def test_a_trace_is_remembered_until_something_that_it_read_changes(make, monkeypatch):
    fit = Fit(make(np.linspace(0, 1, 100_000 if make is np.array else 9)))
    first = traced_launch(fit).evaluator
    assert traced_launch(dataclasses.replace(fit)).evaluator is first
    fit.data[3] = 7.0
    assert_same(fit)
    fit.scale = 2.0
    assert_same(fit)
    monkeypatch.setattr(Fit, "__call__", lambda self, x: x[1])
    assert_same(fit)


def test_reading_calls_nothing_of_the_users():
    log = []

    class Loud:
        def __getattr__(self, name):
            log.append(name)
            return 1.0

        def __repr__(self):
            log.append("repr")
            return ""

        @property
        def level(self):
            log.append("level")
            return 1.0

    loud = Loud()
    for fun in (lambda x: x[0] * loud.level, lambda x: x[0] * loud.other, lambda x: len(f"{loud}")):
        assert fastpso.explain(fun, BOX).engine == "python"
    assert log == []


def test_other_threads_see_numpy_math_and_pandas_unchanged():
    owners = (np, np.linalg, math, pd, pd.Series, pd.DataFrame)
    before, changes, done = [dict(vars(owner)) for owner in owners], [], threading.Event()
    column = pd.Series(np.arange(9.0))

    def watch():
        while not done.is_set():
            for owner, names in zip(owners, before, strict=True):
                changes.extend(n for n, value in names.items() if vars(owner)[n] is not value)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with concurrent.futures.ThreadPoolExecutor(3) as pool:
            funs = [
                lambda x, k=k: (column * math.exp(x[0])).std() + simulate(x)[k] for k in range(6)
            ]
            list(pool.map(assert_same, funs))
    finally:
        done.set()
        watcher.join()
    assert changes == []


def without_source(text):
    names = {"np": np, "math": math, "simulate": simulate, "table": np.arange(20.0), "log": []}
    exec(text, names)
    return names["f"]


@pytest.mark.parametrize(
    "text",
    [
        "f = lambda x: sum(v if v > 0 else -2 * v for v in x)",
        "f = lambda x: math.log(x[0]) if x[1] > 0 and x[2] > 0 else simulate(x).sum()",
        "f = lambda x: sorted(x, key=lambda v: -v)[0] + table[int(9 * x[0])]",
        "def f(x):\n    if x[0] > 2:\n        raise ValueError('far')\n    return [x[1], 2][x[2] > 0 and 1 or 0]",  # noqa: E501
        "def f(x):\n    a = np.zeros(20)\n    a[int(x[0])] += 1\n    a[3] += 2 if x[1] > 0 else 0\n    return a @ table",  # noqa: E501
    ],
)
def test_a_function_with_no_source_is_replayed_for_each_path(text):
    assert_same(without_source(text))


@pytest.mark.parametrize(
    "text, reason",
    [
        ("def f(x):\n    while x[0] > 1e-3:\n        x = x / 2\n    return x[1]", "source"),
        ("f = lambda x: log.append(1) or x[0] if x[0] > 2.9 else x[1]", "outlives"),
        ("f = lambda x: print(1) if x[0] > 2.9 else x[1]", "prints"),
    ],
)
def test_a_function_with_no_source_is_refused_if_it_loops_or_has_effects(text, reason):
    fun = without_source(text)
    with pytest.raises(Untraceable, match=reason):
        traced_launch(fun)
    assert fun.__globals__["log"] == []


LOOPING = (
    "def f(x):\n    v = 1 + x[0] ** 2\n    while v > 1.1:\n        v = v ** 0.5\n    return v\n"
)


def test_compile_true_hands_numba_what_is_only_missing():
    result = fastpso.minimize(without_source(LOOPING), BOX, compile=True, max_iter=2, seed=1)
    assert result.engine == "cpu-scalar"


def test_a_command_given_to_python_has_a_source():
    code = f"import fastpso\n{LOOPING}print(fastpso.explain(f, [(0, 1)]).engine)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "cpu-simd"


def test_a_cells_function_keeps_its_source_in_another_process():
    fun = types.FunctionType(module_of(LOOPING).f.__code__, {"__name__": "__main__"})
    spawning = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(1, spawning) as pool:
        study = fastpso.sweep(fun, BOX, grid={"w": [0.5]}, runs=2, max_iter=2, executor=pool)
    assert set(study.runs.engine) == {"cpu-simd"}


def test_a_file_that_was_edited_after_the_import_is_not_trusted(tmp_path):
    text, path = "def f(x):\n    return x[0] + 1 if x[1] > 0 else 0\n", tmp_path / "edited.py"
    path.write_text(text.replace("+", "-"))
    names = {}
    exec(compile(text, str(path), "exec"), names)
    assert_same(names["f"])


@numba.njit
def widened_by_numba(pixel):
    return pixel + pixel


def test_a_jitted_helper_keeps_numbas_meaning():
    pixels = np.array([3, 250, 7, 9], np.uint8)
    fun = lambda x: x[1] - widened_by_numba(pixels[int(x[0])])  # noqa: E731
    assert fastpso.minimize(fun, BOX, max_iter=20, seed=1).runs.fun[0] == -503


ENDLESS_FOR_SOME = """
import signal, threading
import fastpso

def f(x):
    while x[0] > 0.5:
        x[1] += 1
    return x[1]

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(3, signal.raise_signal, [signal.SIGINT]).start()
try:
    fastpso.minimize(f, [(0, 1)] * 2, seed=1)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_ends_a_loop_that_never_ends():
    command = [sys.executable, "-c", ENDLESS_FOR_SOME]
    assert subprocess.check_output(command, text=True, timeout=120) == "interrupted\n"


def test_an_endless_loop_is_refused_without_being_called():
    def fun(x):
        while True:
            x = x + 1

    with pytest.raises(fastpso.CompileError, match="never ends"):
        fastpso.minimize(fun, BOX, compile=True)


def test_the_memory_of_traces_is_bounded():
    for k in range(tracer._MOST_REMEMBERED + 5):
        traced_launch(lambda x, k=k: x[0] + k)
    assert len(tracer._recent) <= tracer._MOST_REMEMBERED


def test_lambdas_that_share_a_line_are_told_apart():
    plain, choice, outer = lambda x: x[0], lambda x: 1 if x[0] else 2, lambda a: lambda x: a + x[1]
    found = [ast.unparse(definition(each).body) for each in (plain, choice, outer, outer(1))]
    assert found == ["x[0]", "1 if x[0] else 2", "lambda x: a + x[1]", "a + x[1]"]


def test_a_remembered_refusal_names_this_function():
    """Two functions behind one decorator share a code object."""
    metrics = pytest.importorskip("sklearn.metrics")
    labels = np.arange(12) % 3

    def score(x, metric):
        return metric(labels, (labels * x[0]).astype(int))

    for metric in (metrics.adjusted_rand_score, metrics.v_measure_score):
        assert metric.__name__ in fastpso.explain(score, [(0, 1)], args=(metric,)).reason


def test_a_remembered_refusal_names_this_file():
    """Code objects from two files are equal if their text is."""
    for _ in range(2):
        fun = module_of("def f(x):\n    print(x)\n    return x[0]").f
        assert fastpso.explain(fun, [(0, 1)]).file == fun.__code__.co_filename
