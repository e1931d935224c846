"""Exceptions, dead workers and hangs: what they cost, and what is kept."""

import math
import multiprocessing.pool
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest

import fastpso
from fastpso.backends.watch import Watch

from support.costly import BOX, Meter, bits, bumpy, note, notes, wait_until

SHORT = {"max_evals": 80, "seed": 1}


def fragile(x):
    if x[0] > 3:
        raise ArithmeticError("diverged")
    return bumpy(x)


def with_nan(x):
    return math.nan if x[0] > 3 else bumpy(x)


@pytest.fixture(params=["none", "processes", "threads", "executor", "pool", "map"])
def workers(request):
    pools = {
        "threads": ThreadPoolExecutor,
        "executor": ProcessPoolExecutor,
        "pool": multiprocessing.pool.ThreadPool,
    }
    if request.param in pools:
        with pools[request.param](2) as pool:
            yield pool
    else:
        yield {"none": None, "processes": 2, "map": map}[request.param]


def test_a_skipped_failure_ranks_as_nan_does_and_is_counted(workers, tmp_path):
    plain = fastpso.minimize(meter := Meter(with_nan), BOX, **SHORT)
    options = {"on_error": "skip", "log": tmp_path / "log", **SHORT}
    result = fastpso.minimize(fragile, BOX, workers=workers, **options)
    failed = sum(x[0] > 3 for x in meter.paid)
    assert bits(result) == bits(plain) and result.failures == failed > 0
    assert (
        f"{failed} evaluations failed, the first with ArithmeticError: diverged" in result.message
    )
    table = fastpso.load_log(tmp_path / "log")
    assert (table.status == "error").equals(table.x0 > 3)
    assert fastpso.minimize(fragile, BOX, **options).failures == failed
    assert len(fastpso.load_log(tmp_path / "log")) == 80


def test_an_error_keeps_what_had_finished_and_is_tried_again(workers, tmp_path):
    def fun(x):
        if note(tmp_path) == 30:
            raise ArithmeticError("no licence")
        return bumpy(x)

    with pytest.raises(ArithmeticError, match="no licence") as caught:
        fastpso.minimize(fun, BOX, workers=workers, log=tmp_path / "log", **SHORT)
    table, so_far = fastpso.load_log(tmp_path / "log"), caught.value.result
    assert so_far.nfev == sum(table.status == "ok") >= 29 and so_far.fun == table.fun.min()
    resumed = fastpso.minimize(fun, BOX, log=tmp_path / "log", **SHORT)
    assert bits(resumed) == bits(fastpso.minimize(Meter(), BOX, **SHORT))
    assert resumed.failures == 0 and len(fastpso.load_log(tmp_path / "log")) == 81


@pytest.mark.parametrize("workers", [1, 2])
def test_without_a_log_an_error_keeps_its_steps_evaluations_too(workers, tmp_path):
    def fun(x):
        if note(tmp_path, bumpy(x)) >= 31:
            time.sleep(0.5)  # for the other worker's report
            raise ArithmeticError
        return bumpy(x)

    with pytest.raises(ArithmeticError) as caught:
        fastpso.minimize(fun, BOX, workers=workers, **SHORT)
    assert caught.value.result.nfev == 31 and len(notes(tmp_path)) <= 31 + workers
    assert repr(caught.value.result.fun) in notes(tmp_path)


def test_twenty_failures_in_a_row_at_the_start_show_the_first_and_are_not_held_against_the_points(
    tmp_path,
):
    def broken(x):
        raise KeyError(len(meter.paid))

    options = {"on_error": "skip", "log": tmp_path / "log", **SHORT}
    with pytest.raises(KeyError, match="first 20 evaluations all failed") as caught:
        fastpso.minimize(meter := Meter(broken), BOX, **options)
    assert caught.value.args == (1,) and len(meter.paid) == 20
    assert caught.traceback[-1].name == "broken"
    mended = fastpso.minimize(Meter(), BOX, **options)
    assert bits(mended) == bits(fastpso.minimize(Meter(), BOX, **SHORT)) and not mended.failures


def test_quick_failures_do_not_outvote_a_slow_success(tmp_path):
    def fun(x):
        if note(tmp_path):
            raise ArithmeticError
        wait_until(lambda: len(notes(tmp_path)) > 20)
        time.sleep(0.2)
        return 1.0

    with ThreadPoolExecutor(2) as pool:
        result = fastpso.minimize(fun, BOX, workers=pool, on_error="skip", **SHORT)
    assert (result.fun, result.failures) == (1, 79)


def test_a_dead_worker_and_a_hang_cost_one_evaluation_each(tmp_path):
    def fun(x):
        number = note(tmp_path)
        if number == 3:
            os._exit(7)
        time.sleep(600 * (number == 9))
        return bumpy(x)

    options = {"workers": 2, "timeout": 3, "on_error": "skip", "log": tmp_path / "log"}
    result = fastpso.minimize(fun, BOX, **options, **SHORT)
    assert (result.nfev, result.failures, len(notes(tmp_path))) == (80, 2, 80)
    failed = fastpso.load_log(tmp_path / "log").query("status != 'ok'").set_index("status")
    assert "died with exit code 7" in failed.error["error"]
    assert "timeout=3 s" in failed.error["timeout"] and failed.seconds["timeout"] >= 3


@pytest.mark.parametrize("threads", [False, True])
def test_a_timeout_needs_neither_workers_nor_skip(threads, tmp_path):
    def fun(x):
        time.sleep(600 * (note(tmp_path) == 0))
        return x[0]

    with ThreadPoolExecutor(2) as pool:
        result = fastpso.minimize(fun, BOX, timeout=2, max_evals=2, workers=pool if threads else 1)
    assert (result.nfev, result.failures, result.success) == (2, 1, True)


def test_a_dead_worker_ends_the_call_by_default():
    with pytest.raises(BrokenProcessPool, match="died with exit code 3"):
        fastpso.minimize(lambda x: os._exit(3), BOX, workers=2)


def test_a_broken_executor_is_not_skipped():
    with ProcessPoolExecutor(1) as pool, pytest.raises(BrokenProcessPool) as caught:
        fastpso.minimize(lambda x: os._exit(3), BOX, workers=pool, on_error="skip")
    assert caught.value.result.failures == 0


def test_an_exception_that_cannot_be_unpickled_still_tells_its_reason():
    class OddError(Exception):
        def __init__(self, code, text):
            super().__init__(f"{code}: {text}")

    def fun(x):
        raise OddError(5, "mesh")

    with pytest.raises(Exception, match="OddError: 5: mesh"):
        fastpso.minimize(fun, BOX, workers=2)


def test_max_time_keeps_what_finished_out_of_order_and_does_not_wait(tmp_path, monkeypatch):
    def fun(x):
        time.sleep(600 * (note(tmp_path, bumpy(x)) not in (1, 2, 3)))
        return bumpy(x)

    def time_is_up_once_both_hang(watch, raw):
        watch.deadline = 0 if len(notes(tmp_path)) == 5 else watch.deadline
        return should_stop(watch, raw)

    should_stop = Watch.should_stop
    monkeypatch.setattr(Watch, "should_stop", time_is_up_once_both_hang)
    result = fastpso.minimize(fun, BOX, workers=2, max_time=500)
    assert result.nfev == 3 and len(notes(tmp_path)) == 5 and "max_time" in result.message
    assert result.fun == min(float((tmp_path / f"{k}.note").read_text()) for k in (1, 2, 3))


def test_skip_keeps_compiled_code_until_a_point_fails():
    assert fastpso.minimize(bumpy, BOX, on_error="skip", **SHORT).engine == "cpu-simd"

    def root(x):
        return math.sqrt(3 - x[0]) + x @ x

    result = fastpso.minimize(root, BOX, on_error="skip", **SHORT)
    plain = fastpso.minimize(root, BOX, on_error="skip", compile=False, **SHORT)
    assert bits(result) == bits(plain) and result.failures == plain.failures > 0
    with pytest.raises(ZeroDivisionError):
        fastpso.minimize(bumpy, BOX, on_error="skip", callback=lambda _: 1 / 0)


def test_a_front_and_polishing_skip_failures_too():
    front = fastpso.pareto(lambda x: (fragile(x), x[1], x[2]), BOX, on_error="skip", **SHORT)
    assert front.failures > 0 and np.all(front.x[:, 0] <= 3) and front.fun.shape[1] == 3

    def cliff(x):
        return fragile(x) * 0 - x[0]

    result = fastpso.minimize(cliff, BOX, on_error="skip", polish=True, max_evals=2000, seed=1)
    assert result.fun == pytest.approx(-3, abs=1e-2) and result.failures
