"""The launch code, against the stand-in for CuPy."""

import math
import types

import numpy as np
import pytest

import fastpso
from fastpso.backends import watch
from fastpso.backends.cuda import batches

from support.cuda_calls import same_runs, solve
from support.internals import rastrigin


def test_small_swarms_share_a_block(stand_in):
    solve(particles=7, runs=16)
    assert {(launch.grid, launch.block) for launch in stand_in.launches} == {((2, 1), (8, 8))}


def test_many_runs_of_40_particles_leave_no_thread_idle(stand_in):
    options = {"particles": 40, "runs": 40, "max_iter": 3}
    assert same_runs(solve(**options), **options)
    assert {launch.block for launch in stand_in.launches} == {(8, 8)}


@pytest.mark.parametrize("registers, blocks", [(64, 8), (128, 4)])
def test_one_huge_swarm_takes_all_the_blocks_that_the_device_can_hold(stand_in, registers, blocks):
    stand_in.registers = registers
    options = {"particles": 4000, "max_iter": 2}
    assert same_runs(solve(**options), **options)
    assert {(each.grid, each.block) for each in stand_in.launches} == {((blocks, 1), (256, 1))}


def test_a_driver_with_no_cooperative_launch_gives_a_huge_swarm_one_block(stand_in):
    stand_in.attributes["CooperativeLaunch"] = 0
    options = {"particles": 4000, "max_iter": 1}
    assert same_runs(solve(**options), **options)
    assert {each.grid for each in stand_in.launches} == {(1, 1)}


def test_state_never_crosses_the_bus(stand_in):
    solve(particles=200, runs=2)
    assert stand_in.bytes_moved < 2000 < stand_in.launches[0].shared_bytes / 10


def test_runs_are_cut_into_batches_that_fit(stand_in):
    stand_in.total_bytes = 60_000
    result = solve(runs=23, history=True)
    assert max(rows for _, _, rows, _ in (launch.args for launch in stand_in.launches)) < 10
    assert same_runs(result, runs=23)
    assert result.history.tolist() == solve(backend="cpu", runs=23, history=True).history.tolist()
    assert stand_in.used_bytes == 0


def test_a_job_that_cannot_fit_is_refused_before_any_launch(stand_in):
    stand_in.total_bytes = 60_000
    with pytest.raises(MemoryError, match=r"one run would take .* Emulated device 0 has"):
        solve(particles=2000)
    with pytest.raises(MemoryError, match="23 runs, which a callback"):
        solve(runs=23, callback=print)
    assert not stand_in.launches


@pytest.mark.parametrize("step_seconds, most_launches", [(1e-4, 8), (0.02, 400)])
def test_launches_stay_short_and_few(stand_in, monkeypatch, step_seconds, most_launches):
    """Timed by a fake clock that simulates a device with two multiprocessors."""

    def costs():
        return [-(-each.grid[0] // 2) * each.args[-1] * step_seconds for each in stand_in.launches]

    monkeypatch.setattr(batches, "time", types.SimpleNamespace(perf_counter=lambda: sum(costs())))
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
    assert stand_in.used_bytes == 0  # though the traceback still has its frames


def test_a_time_limit_ends_the_call(stand_in, monkeypatch):
    clock = types.SimpleNamespace(monotonic=lambda: np.inf if len(stand_in.launches) > 2 else 0)
    monkeypatch.setattr(watch, "time", clock)
    result = solve(max_iter=None, max_time=5, runs=2)
    assert result.message == "reached max_time" and len(stand_in.launches) == 3
    assert result.runs.nfev.min() > 0


def test_device_picks_the_device_and_leaves_the_current_one(stand_in):
    solve(device=1)
    assert {launch.device for launch in stand_in.launches} == {1} and stand_in.current == 0
    with pytest.raises(ValueError, match="device must be from 0 to 1 on this machine, not 2"):
        solve(device=2)


def test_an_objective_error_comes_through_as_itself(device):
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
def test_what_cannot_run_on_a_device_is_an_error(stand_in, fun, options, error, message):
    with pytest.raises(error, match=message):
        solve(fun, **options)
    assert not stand_in.launches
