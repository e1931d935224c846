"""The `workers` option. Processes are spawned, as on Windows and macOS, unless a test forks."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastpso
from fastpso.common import platforms

from support.internals import sphere
from support.sweeps import BOX, run_script

SHORT = {"compile": False, "max_iter": 3, "runs": 3, "seed": 1}


@pytest.fixture(params=multiprocessing.get_all_start_methods())
def start_method(request):
    usual = multiprocessing.get_start_method()
    multiprocessing.set_start_method(request.param, force=True)
    yield
    multiprocessing.set_start_method(usual, force=True)


def test_the_suite_spawns_its_workers():
    def is_a_fork(x):
        return float("test_workers" in sys.modules)

    assert fastpso.minimize(is_a_fork, BOX, workers=2, **SHORT).fun == 0


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_lambda_gives_the_same_result_under_every_start_method(start_method):
    one, two = (fastpso.minimize(lambda x: x @ x, BOX, workers=n, **SHORT) for n in (1, 2))
    assert one.runs.x.tolist() == two.runs.x.tolist()


class ImportableError(Exception):
    pass


@pytest.mark.parametrize("importable", [True, False])
def test_an_exception_comes_through_and_leaves_no_children(importable):
    class ScriptsError(StopIteration):  # which generators and `map` would not let through
        pass

    kind = ImportableError if importable else ScriptsError

    def fragile(x):
        if x[0] > 4:
            raise kind("mine")
        return x[0]

    before = set(multiprocessing.active_children())
    with pytest.raises(kind, match="mine") as caught:
        fastpso.minimize(fragile, BOX, workers=2, **SHORT)
    assert "in fragile" in str(caught.value.__cause__)
    assert set(multiprocessing.active_children()) == before


def test_workers_may_be_an_executor():
    with ThreadPoolExecutor(2) as pool:
        spread = fastpso.minimize(sphere, BOX, workers=pool, **SHORT)
    assert spread.fun == fastpso.minimize(sphere, BOX, **SHORT).fun


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_stop_iteration_ends_the_call_with_the_best_so_far(vectorized):
    def objective(x):
        next(tickets)
        return x[..., 0]

    with ThreadPoolExecutor(1) as pool:
        for workers in (1, map, pool, lambda f, items: list(map(f, items))):
            tickets = iter(range(2 if vectorized else 150))
            with pytest.raises(StopIteration) as caught:
                fastpso.minimize(objective, BOX, workers=workers, vectorized=vectorized, **SHORT)
            assert caught.value.result.fun == caught.value.result.x[0]


def test_a_map_that_drops_items_is_named():
    with pytest.raises(ValueError, match="workers must give a result for each item"):
        fastpso.minimize(sphere, BOX, workers=lambda f, items: map(f, items[1:]), **SHORT)


def test_no_more_workers_start_than_the_system_takes(monkeypatch):
    monkeypatch.setattr(platforms, "MOST_WORKERS", 1)
    counts = set()
    fastpso.minimize(
        lambda x: x[0],
        BOX,
        workers=62,
        callback=lambda _: counts.add(len(multiprocessing.active_children())),
        **SHORT,
    )
    assert counts == {1}


def test_ctrl_c_does_not_wait_for_a_long_evaluation(tmp_path):
    def endless(x):
        os.makedirs(tmp_path / "begun", exist_ok=True)
        time.sleep(600)

    def interrupt():
        while not (tmp_path / "begun").exists():
            time.sleep(0.02)
        # A signal raised here does not wake the main thread's wait, just like Ctrl-C on Windows.
        signal.raise_signal(signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    began = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            fastpso.minimize(endless, BOX, workers=2, **SHORT)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert time.monotonic() < began + 300


UNGUARDED = """
import multiprocessing, numpy as np, fastpso
multiprocessing.set_start_method("spawn", force=True)
data = np.ones(100_000)  # more than a pipe holds
fastpso.minimize(lambda x: x[0] * data[0], [(0, 1)], workers=2, compile=False)
"""


def test_a_script_with_no_main_guard_is_told_so_whatever_the_size_of_its_data(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    assert "A script that uses workers needs" in run_script(tmp_path / "script.py").stderr
