"""How the library behaves in its host process: threads, forks, signals, memory and the cache."""

import os
import shutil
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fastpso
from fastpso.backends.cpu import cache, jit, programs

from support.internals import rastrigin, sphere

BOX = [(-5, 5)] * 3
SMALL_JOB = """
import numpy as np, fastpso
fun = lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + np.exp(x) * np.arctan(x))
result = fastpso.minimize(fun, [(-5, 5)] * 9, runs=3, particles=21, max_iter=50, seed=1)
print(result.runs.x.tobytes().hex(), result.runs.fun.tobytes().hex())
"""


def start(script, folder, **environment):
    environment = {
        **os.environ,
        "PYTHONPATH": str(Path(fastpso.__file__).parents[1]),
        **environment,
    }
    command = [sys.executable, "-c", textwrap.dedent(script)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def finish(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0, output
    return output


def run(script, folder, **environment):
    return finish(start(script, folder, **environment))


def test_importing_and_running_leave_no_trace(tmp_path):
    script = """
        import logging, multiprocessing, sys, threading
        logging.basicConfig(level=logging.DEBUG)
        handlers = list(logging.root.handlers)
        import fastpso
        fastpso.minimize(lambda x: x[0] ** 2, [(-1, 1)], runs=4)
        assert not {"numba", "scipy", "pandas", "rich", "typer", "matplotlib"} & set(sys.modules)
        unused = ("jitted", "backends.cuda", "compiler.cuda", "methods.bees", "solving.polish")
        assert not {f"fastpso.{name}" for name in unused} & set(sys.modules)
        assert fastpso.methods.DE.name in fastpso.methods.names()
        # As on Windows and macOS, spawn is the default, but has not been chosen.
        multiprocessing.get_all_start_methods = lambda: ["spawn"]
        default = multiprocessing.context._default_context
        default._default_context = multiprocessing.get_context("spawn")
        fastpso.minimize(lambda x: x[0] ** 2, [(-1, 1)], compile=False, workers=2, max_iter=2)
        assert (logging.root.level, logging.root.handlers) == (logging.DEBUG, handlers)
        assert threading.active_count() == 1
        multiprocessing.set_start_method("spawn")  # raises if it has been fixed already
    """
    assert run(script, tmp_path) == ""
    assert not list(tmp_path.iterdir())


def best_of(power):
    return fastpso.minimize(lambda x: np.sum(x**power), BOX, runs=4, max_iter=30, seed=power).fun


def test_calls_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(best_of, range(2, 14)))
    assert together == list(map(best_of, range(2, 14)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows has no fork")
def test_a_forked_child_can_run_and_compile(tmp_path):
    script = """
        import os, fastpso
        options = dict(bounds=[(-1, 1)], runs=4, threads=2, seed=1)
        before = fastpso.minimize(lambda x: x[0] ** 2, **options).fun
        if os.fork() == 0:
            same = fastpso.minimize(lambda x: x[0] ** 2, **options).fun == before
            fresh = fastpso.minimize(lambda x: x[0] ** 7, **options).fun == -1
            os._exit(0 if same and fresh else 1)
        assert os.wait()[1] == 0
    """
    run(script, tmp_path)


def test_ctrl_c_ends_an_endless_compiled_job_with_the_best_so_far(tmp_path):
    script = """
        import signal, threading, time, fastpso
        options = dict(fun=lambda x: x @ x, bounds=[(-1, 1)] * 30, runs=5, threads=2)
        fastpso.minimize(**options)
        signal.signal(signal.SIGINT, signal.default_int_handler)

        def interrupt():
            began = time.process_time()
            while time.process_time() < began + 0.5:
                time.sleep(0.05)
            signal.raise_signal(signal.SIGINT)

        threading.Thread(target=interrupt).start()
        try:
            fastpso.minimize(max_iter=10**12, **options)
        except KeyboardInterrupt as interruption:
            result = interruption.result
        assert result.message == "interrupted" and result.fun < 1e-3
        assert result.summary().unfinished == 5
    """
    run(script, tmp_path)


def peak_bytes(**options):
    fastpso.minimize(rastrigin, [(-5, 5)] * 100, particles=200, max_iter=1)
    tracemalloc.start()
    try:
        fastpso.minimize(rastrigin, [(-5, 5)] * 100, particles=200, threads=1, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_grows_with_neither_the_iterations_nor_the_runs_states():
    short = peak_bytes(max_iter=100)
    assert peak_bytes(max_iter=10_000) < 1.2 * short
    assert peak_bytes(max_iter=10, runs=100) < 2 * short


def test_fresh_lambdas_and_changing_args_compile_nothing_new():
    def solve(k):
        fastpso.minimize(
            lambda x, a: sphere(x - a) + k / 101, BOX, args=(np.full(3, k / 99),), max_iter=1
        )

    solve(1)
    compilations = programs._remembered.cache_info().misses
    for k in range(2, 100):
        solve(k)
    assert programs._remembered.cache_info().misses == compilations


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """The outputs of processes that started together on a cold cache, and that cache."""
    folder = tmp_path_factory.mktemp("first")
    started = [start(SMALL_JOB, folder, FASTPSO_CACHE_DIR=str(folder / "cache")) for _ in range(3)]
    return set(map(finish, started)), folder / "cache"


@pytest.fixture
def warm(first_runs, tmp_path):
    """Gives a script's output on a copy of that cache."""
    copy = shutil.copytree(first_runs[1], tmp_path / "cache", copy_function=shutil.copy)
    return lambda script, **more: run(script, tmp_path, FASTPSO_CACHE_DIR=str(copy), **more)


def test_processes_share_a_cold_cache_and_survive_its_corruption(first_runs, warm, tmp_path):
    entries = {entry: entry.read_bytes() for entry in (tmp_path / "cache").iterdir()}
    assert len(entries) == 2
    for (entry, whole), size in zip(entries.items(), (0, 500), strict=True):
        entry.write_bytes(whole[:size])
    assert {warm(SMALL_JOB)} == first_runs[0]
    assert all(entry.read_bytes() == whole for entry, whole in entries.items())


@pytest.mark.skipif("+avx2" not in jit.processor()[1], reason="compares AVX2 with SSE2")
def test_another_vector_width_gives_the_same_bits_from_its_own_entries(first_runs, warm, tmp_path):
    assert {warm(SMALL_JOB, NUMBA_CPU_NAME="x86-64")} == first_runs[0]
    assert len(list((tmp_path / "cache").iterdir())) == 4


WITHOUT_JITLINK = """
import llvmlite.binding as llvm
from fastpso.common import platforms

def create(*, use_jit_link, create=llvm.create_lljit_compiler, **options):
    if use_jit_link:
        raise RuntimeError("JITLink is not currently available on Windows")
    return create(use_jit_link=False, **options)

llvm.create_lljit_compiler = create
platforms.HAS_JITLINK = False
"""


def test_the_linker_for_windows_gives_the_same_bits(first_runs, warm, tmp_path):
    assert {warm(WITHOUT_JITLINK + SMALL_JOB)} == first_runs[0]
    # Code for one linker must not reach the other through the cache.
    assert len(list((tmp_path / "cache").iterdir())) == (2 if os.name == "nt" else 4)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes of files")
def test_a_cache_that_others_can_write_is_never_read(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path))
    tmp_path.chmod(0o700)
    cache.write("key", b"code")
    assert cache.read("key") == b"code"
    for path in (tmp_path, tmp_path / "key.code"):
        path.chmod(0o777)
        assert cache.read("key") is None
        path.chmod(0o700)


def test_the_cache_stays_bounded_and_may_be_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "MOST_ENTRIES", 10)
    for k in range(40):
        cache.write(str(k), b"code")
    assert 5 <= len(list((tmp_path / "cache").iterdir())) <= 10

    (tmp_path / "file").touch()
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert fastpso.minimize(lambda x: x[0] ** 11 + x[1] ** 13, BOX).success
