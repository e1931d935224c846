"""The launch code and the choice of backend, against the stand-in for CuPy."""

import json
import math
import sys
import types

import numpy as np
import pytest
from emulator.stand_in import CUDARuntimeError
from hypothesis import given
from hypothesis import strategies as st
from support import make_task, rastrigin

import fastpso
from fastpso import cli
from fastpso.backends import watch
from fastpso.backends.cuda import residents
from fastpso.backends.cuda.programs import BlockShape
from fastpso.solving import gpu_choice
from fastpso.solving.engines import Execution, Solver

BOX = [(-5.12, 5.12)] * 3


def solve(fun=rastrigin, **options):
    return fastpso.minimize(fun, BOX, **{"backend": "cuda", "seed": 1, "max_iter": 10, **options})


def same_runs(result, **options):
    return result.runs.x.tobytes() == solve(backend="cpu", **options).runs.x.tobytes()


@given(st.integers(1, 3000), st.integers(1, 4000), st.sampled_from([48 * 1024, 227 * 1024]))
def test_a_block_keeps_the_rules_that_the_prelude_relies_on(slots, lines, limit):
    shape = BlockShape.fitting(slots, 64 * lines, limit)
    assert shape.team * shape.runs in range(32, 257, 32) and shape.shared_bytes <= limit
    assert shape.runs == 1 if shape.team > 32 else shape.team in (1, 2, 4, 8, 16, 32)
    assert shape.team < 2 * slots
    assert shape.state_is_shared == (64 * lines * max(1, 32 // shape.team) + 128 <= limit)


def test_small_swarms_share_a_block(stand_in):
    solve(particles=7, runs=16)
    assert {(launch.blocks, launch.block) for launch in stand_in.launches} == {(2, (8, 8))}


def test_state_never_crosses_the_bus(stand_in):
    solve(particles=200, runs=2)
    assert stand_in.bytes_moved < 2000 < stand_in.launches[0].shared_bytes / 10


def test_runs_are_cut_into_waves_that_fit(stand_in):
    stand_in.total_bytes = 60_000
    result = solve(runs=23, history=True)
    assert max(rows for _, _, rows, _ in (launch.args for launch in stand_in.launches)) < 10
    assert same_runs(result, runs=23)
    assert result.history.tolist() == solve(backend="cpu", runs=23, history=True).history.tolist()
    assert stand_in.used_bytes == 0


def test_a_job_that_cannot_fit_is_refused_before_any_launch(stand_in):
    stand_in.total_bytes = 60_000
    with pytest.raises(MemoryError, match=r"one run would take .* Emulated card 0 has"):
        solve(particles=2000)
    with pytest.raises(MemoryError, match="23 runs, which a callback"):
        solve(runs=23, callback=print)
    assert not stand_in.launches


@pytest.mark.parametrize("step_seconds, most_launches", [(1e-4, 8), (0.02, 400)])
def test_launches_stay_short_and_few(stand_in, monkeypatch, step_seconds, most_launches):
    """By a clock that runs only as a card of two multiprocessors would work."""

    def costs():
        return [-(-each.blocks // 2) * each.args[-1] * step_seconds for each in stand_in.launches]

    monkeypatch.setattr(residents, "time", types.SimpleNamespace(perf_counter=lambda: sum(costs())))
    options = {"particles": 33, "runs": 20, "max_iter": 50}
    assert same_runs(solve(**options), **options)
    assert max(costs()) <= 0.0501 and len(costs()) <= most_launches


def test_ctrl_c_keeps_the_best_so_far(stand_in):
    def interrupt():
        if len(stand_in.launches) == 2:
            raise KeyboardInterrupt

    stand_in.after_launch = interrupt
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(max_iter=10**6, history=True)
    result = caught.value.result
    assert result.nit > 0 and same_runs(result, max_iter=result.nit)
    assert result.history[0, -1] == result.runs.fun[0]


def test_a_time_limit_ends_the_call(stand_in, monkeypatch):
    clock = types.SimpleNamespace(monotonic=lambda: np.inf if len(stand_in.launches) > 2 else 0)
    monkeypatch.setattr(watch, "time", clock)
    result = solve(max_iter=None, max_time=5, runs=2)
    assert result.message == "reached max_time" and len(stand_in.launches) == 3
    assert result.runs.nfev.min() > 0


def test_device_picks_the_card_and_leaves_the_current_one(stand_in):
    solve(device=1)
    assert {launch.card for launch in stand_in.launches} == {1} and stand_in.current == 0
    with pytest.raises(ValueError, match="device must be from 0 to 1 on this machine, not 2"):
        solve(device=2)


def test_an_objective_error_comes_through_as_itself(card):
    with pytest.raises(ValueError, match=r"math domain error|expected a"):
        solve(lambda x: math.log(x[0] + 5), max_iter=50)


@pytest.mark.parametrize(
    "fun, options, error, message",
    [
        (
            lambda x: x[0] + np.random.rand(),
            {},
            fastpso.CompileError,
            '"cuda", but it draws random',
        ),
        (lambda x: np.roots(x)[0].real, {}, fastpso.CompileError, "`numpy.roots`.*line"),
        (rastrigin, {"compile": False}, ValueError, "needs compile to be"),
    ],
)
def test_what_cannot_run_on_a_card_is_an_error(stand_in, fun, options, error, message):
    with pytest.raises(error, match=message):
        solve(fun, **options)
    assert not stand_in.launches


def failing(message, kind=CUDARuntimeError):
    def fail():
        raise kind(message)

    return fail


@pytest.fixture
def every_job_is_large(monkeypatch):
    monkeypatch.setattr(gpu_choice, "is_large", lambda *_: True)


@pytest.mark.parametrize(
    "lack, error, message",
    [
        ("cupy", ImportError, r"needs cupy.*\[cuda13\].*\[cuda12\]"),
        ("driver", OSError, "driver is missing"),
        ("device", OSError, "no CUDA device"),
        ("nvrtc", ImportError, "cannot load NVRTC"),
        ("youth", OSError, "compute capability 6.1, .* at least 7.5"),
    ],
)
def test_what_is_missing_is_named(stand_in, monkeypatch, every_job_is_large, lack, error, message):
    runtime = stand_in.cuda.runtime
    if lack == "cupy":
        monkeypatch.setitem(sys.modules, "cupy", None)
    elif lack == "nvrtc":
        stand_in.cuda.nvrtc.getSupportedArchs = failing("libnvrtc.so.13", RuntimeError)
    elif lack == "youth":
        stand_in.compute_capability = "61"
    else:
        names = {"driver": "cudaErrorInsufficientDriver", "device": "cudaErrorNoDevice"}
        runtime.getDeviceCount = failing(names[lack])
    with pytest.raises(error, match=message) as caught:
        solve()
    result = solve(backend="auto")
    assert (result.engine, result.engine_reason) == ("cpu-simd", f"no GPU: {caught.value}")


def test_auto_leaves_a_small_job_to_the_cpu(stand_in):
    result = solve(backend="auto", runs=50)
    assert result.engine == "cpu-simd" and "too small" in result.engine_reason
    assert not stand_in.launches


def test_auto_takes_the_card_for_a_large_job_after_one_trial(stand_in):
    # Large by its budget, though the target ends each run at once.
    options = {"backend": "auto", "threads": 1, "runs": 150, "max_iter": 10**6, "target": 1e9}

    def rows_launched():
        stand_in.launches.clear()
        result = solve(**options)
        assert (result.engine, result.engine_reason) == ("cuda", "")
        return sum(launch.args[2] for launch in stand_in.launches)

    assert rows_launched() > rows_launched() == 150
    assert solve(**{**options, "threads": 256}).engine == "cpu-simd"


@pytest.mark.parametrize("total_rows, engine", [(None, "cpu-simd"), (10**9, "cuda")])
def test_auto_judges_a_batch_by_the_whole_job(stand_in, total_rows, engine):
    solver = Solver(make_task(rastrigin, BOX, max_iter=5), Execution(), total_rows=total_rows)
    solver.solve()
    assert solver.engine == engine


def test_auto_takes_the_card_for_a_function_that_branches(stand_in, every_job_is_large):
    assert solve(lambda x: x[0] if x[1] > 0 else x[2], backend="auto").engine == "cuda"


def unfused(text):
    return text.replace("return ::fma(a, b, c);", "return a * b + c;")


def test_auto_distrusts_a_card_that_rounds_differently(stand_in, every_job_is_large):
    stand_in.cuda.nvrtc.edit = unfused
    result = solve(backend="auto")
    assert result.engine == "cpu-simd" and "disagreed" in result.engine_reason
    assert same_runs(result)


def doctor(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        cli.main(["doctor", *arguments])
    return ended.value.code, capsys.readouterr().out


def test_the_doctor_reports_a_machine_without_a_card(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    code, out = doctor(capsys, "--json")
    report = json.loads(out)
    assert (code, report["gpu"], report["comparisons"]) == (0, None, {})
    assert report["numpy"] == np.__version__ and report["threads"] >= 1
    assert "needs cupy" in report["why_no_gpu"]


def test_the_doctor_passes_a_sound_card(card, capsys):
    code, out = doctor(capsys, "--only", "pso-float")
    assert code == 0 and card.name in out and "2 of 2 comparisons" in out


def test_the_doctor_fails_a_card_that_rounds_differently(stand_in, capsys):
    stand_in.cuda.nvrtc.edit = unfused
    code, out = doctor(capsys, "--only", "pso-float64")
    assert code == 1 and "DIFFERS in fun, history" in out
