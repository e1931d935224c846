"""When `backend="auto"` takes the GPU, which shape it gets, and how the CPU takes over."""

import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastpso
from fastpso.backends import cuda
from fastpso.backends.cuda import batches, tuning
from fastpso.backends.cuda import device as devices
from fastpso.solving import gpu_choice
from fastpso.solving.options import Execution
from fastpso.solving.solver import Solver

from support.cuda_calls import BOX, same_runs, solve, unfused
from support.emulator.stand_in import CUDADriverError, CUDARuntimeError, OutOfMemoryError
from support.internals import make_request, rastrigin


class Clock:
    """A clock that advances by simulated GPU and CPU speeds. The launches still happen."""

    def __init__(self, stand_in):
        self._stand_in, self.now = stand_in, 0.0
        self.step_on_device = lambda launch: 0.02
        self.cpu_speed = 1.0  # evaluations a second
        self.cpu_timings = 0

    def after_launch(self):
        launch = self._stand_in.launches[-1]
        self.now += launch.args[-1] * self.step_on_device(launch)

    def run_on_cpu(self, launch, raw, watch, threads):
        self.cpu_timings += 1
        while not watch.should_stop(raw):
            raw.evaluations[0] += 1000
            self.now += 1000 / self.cpu_speed


@pytest.fixture(autouse=True)
def clock(stand_in, monkeypatch, tmp_path):
    clock = Clock(stand_in)
    stand_in.after_launch = clock.after_launch
    for module in (batches, tuning):
        monkeypatch.setattr(module, "time", types.SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(tuning, "cpu", types.SimpleNamespace(run=clock.run_on_cpu))
    # The choices get a disk cache of their own, and machine code stays in the common one.
    stored = {}
    cache = types.SimpleNamespace(read=stored.get, write=stored.__setitem__)
    monkeypatch.setattr(tuning, "cache", cache)
    return clock


def as_a_new_process(stand_in):
    devices._devices.clear()
    stand_in.launches.clear()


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


def test_auto_tries_the_device_once_in_a_process(stand_in, clock):
    # Large by its budget, though the target ends each run at once.
    options = {"backend": "auto", "threads": 1, "runs": 150, "max_iter": 10**6, "target": 1e9}

    def rows_launched():
        stand_in.launches.clear()
        result = solve(**options)
        assert (result.engine, result.engine_reason) == ("cuda", "")
        return sum(launch.args[2] for launch in stand_in.launches)

    assert rows_launched() > rows_launched() == 150 and clock.cpu_timings == 1
    assert solve(**{**options, "threads": 256}).engine == "cpu-simd"


@pytest.mark.parametrize("total_rows, engine", [(None, "cpu-simd"), (10**9, "cuda")])
def test_auto_judges_a_part_of_a_sweep_by_the_whole_job(stand_in, total_rows, engine):
    solver = Solver(
        make_request(rastrigin, BOX, max_iter=5), Execution(threads=1), total_rows=total_rows
    )
    solver.solve()
    assert solver.engine == engine


def test_auto_takes_the_device_for_a_function_that_branches(stand_in, every_job_is_large):
    assert solve(lambda x: x[0] if x[1] > 0 else x[2], backend="auto").engine == "cuda"


def test_auto_distrusts_a_device_that_rounds_differently(stand_in, every_job_is_large):
    stand_in.cuda.nvrtc.edit = unfused
    result = solve(backend="auto")
    assert result.engine == "cpu-simd" and "disagreed" in result.engine_reason
    assert same_runs(result)


# Long by its budget, though the target ends each run at once.
LONG = {"particles": 40, "runs": 4, "max_iter": 10**8, "target": 1e9}


def kind_of(launch):
    return launch.block[0], "shared" if launch.shared_bytes > 1000 else "global"


@pytest.mark.parametrize("fastest", [(8, "global"), (64, "global"), (8, "shared"), (64, "shared")])
def test_a_long_job_gets_the_fastest_shape_which_is_then_remembered(stand_in, clock, fastest):
    clock.step_on_device = lambda launch: 0.02 if kind_of(launch) == fastest else 0.024
    assert same_runs(solve(**LONG), **LONG)
    assert len({kind_of(launch) for launch in stand_in.launches}) == 4
    assert kind_of(stand_in.launches[-1]) == fastest and clock.now < 1.5
    as_a_new_process(stand_in)
    solve(**LONG)
    assert {kind_of(launch) for launch in stand_in.launches} == {fastest}


def test_another_device_or_kernel_is_timed_anew(stand_in):
    solve(**LONG)
    for change in ({"device": 1}, {"dtype": "float32"}):
        as_a_new_process(stand_in)
        solve(**LONG, **change)
        assert len({kind_of(launch) for launch in stand_in.launches}) == 4


def test_a_short_job_is_not_timed(stand_in, clock, monkeypatch):
    solve(**{**LONG, "max_iter": 1000})
    assert sum(launch.args[2] for launch in stand_in.launches) == LONG["runs"]
    monkeypatch.setattr(tuning, "LEAST_COORDINATES", 0)
    solve(**{**LONG, "max_iter": 100})  # two seconds, as timing the usual shape shows
    assert len(stand_in.launches) > 4 and len(set(map(kind_of, stand_in.launches))) == 1


def test_a_shape_that_cannot_be_launched_is_passed_over(stand_in, clock):
    def refuse_packed_teams(launch):
        if launch.block[0] == 8:
            raise CUDADriverError("CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES")
        return 0.02

    clock.step_on_device = refuse_packed_teams
    assert same_runs(solve(**LONG), **LONG) and stand_in.launches[-1].block[0] == 64


@pytest.mark.parametrize("cpu_speed, engine", [(7000, "cuda"), (10_000, "cpu-simd")])
def test_auto_takes_the_device_only_if_it_beats_the_cpu(
    clock, every_job_is_large, cpu_speed, engine
):
    clock.step_on_device = lambda launch: 0.02 * launch.args[2] / 4  # 8,000 evaluations a second
    clock.cpu_speed = cpu_speed
    result = solve(backend="auto", **LONG)
    assert result.engine == engine and same_runs(result, **LONG)
    reason = "no GPU: Emulated device 0 had 80% of the CPU's speed"
    assert result.engine_reason == ("" if engine == "cuda" else reason)


def test_auto_takes_the_device_for_one_huge_swarm(stand_in, clock):
    clock.step_on_device = lambda launch: 0.1 if launch.grid == (8, 1) else 0.2
    result = solve(backend="auto", threads=1, particles=4096, max_iter=10**6, target=1e9)
    assert result.engine == "cuda" and stand_in.launches[-1].grid == (8, 1)


def fail_when(stand_in, condition, error):
    before = stand_in.after_launch

    def after_launch():
        before()
        if condition():
            raise error

    stand_in.after_launch = after_launch


@pytest.mark.parametrize("kind", [CUDADriverError, CUDARuntimeError, OutOfMemoryError])
@pytest.mark.parametrize("iterations_done", [0, 4])
def test_the_cpu_takes_over_from_a_device_that_fails(
    stand_in, every_job_is_large, kind, iterations_done
):
    seen = []
    fail_when(stand_in, lambda: len(seen) >= iterations_done, kind("it fell off the bus"))
    options = {"runs": 3, "history": True}
    result = solve(backend="auto", callback=lambda so_far: seen.append(so_far.nit), **options)
    assert result.engine == "cpu-simd"
    assert result.engine_reason == "no GPU: Emulated device 0 failed: it fell off the bus"
    assert result.history.tolist() == solve(backend="cpu", **options).history.tolist()
    assert seen == list(range(1, 11)) and stand_in.used_bytes == 0
    with pytest.raises(kind, match="fell off"):
        solve()


def test_the_cpu_takes_over_if_the_driver_fails_as_the_device_is_opened(
    stand_in, every_job_is_large
):
    stand_in.cuda.runtime.getDevice = failing("CUDA_ERROR_UNKNOWN", CUDADriverError)
    assert solve(backend="auto").engine_reason == "no GPU: CUDA_ERROR_UNKNOWN"


def test_an_error_in_a_callback_is_not_taken_for_the_devices(every_job_is_large):
    calls = []

    def callback(result):
        calls.append(result.engine)
        raise RuntimeError("mine")

    with pytest.raises(RuntimeError, match="mine"):
        solve(backend="auto", callback=callback)
    assert calls == ["cuda"]


def sweep(**options):
    grid = {"w": [0.4, 0.5, 0.6], "particles": [8, 12]}
    return fastpso.sweep(rastrigin, BOX, grid=grid, runs=3, max_iter=5, seed=1, **options).runs


def test_a_sweep_says_that_the_device_failed_and_loses_no_run(stand_in, every_job_is_large):
    fail_when(stand_in, lambda: len(stand_in.launches) > 20, CUDADriverError("ECC error"))
    with pytest.warns(RuntimeWarning, match="goes on with the CPU.* failed: ECC error") as caught:
        runs = sweep()
    assert len(caught) == 1 and runs.fun.tolist() == sweep(backend="cpu").fun.tolist()


def test_threads_take_turns_on_the_device_under_auto(stand_in, every_job_is_large):
    def try_from_another_thread():
        lock = cuda.open_device()._lock
        other = threading.Thread(target=lambda: lock.acquire(False) and free.append(lock.release()))
        other.start()
        other.join()

    free = []
    fail_when(stand_in, try_from_another_thread, None)
    with ThreadPoolExecutor(4) as pool:
        runs = sweep(executor=pool)
    assert set(runs.engine) == {"cuda"} and not free and stand_in.used_bytes == 0
    assert runs.fun.tolist() == sweep(backend="cpu").fun.tolist()
