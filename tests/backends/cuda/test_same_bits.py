"""Every method and every feature of the driver gives the CPU's bits on a GPU."""

import numpy as np
import pytest

import fastpso
from fastpso.backends.watch import Watch
from fastpso.measurements import diagnosis
from fastpso.solving.options import Execution
from fastpso.solving.solver import Solver

from support.internals import make_request, rastrigin

TRIALS = diagnosis.trials()
BOX = [(-5.12, 5.12)] * 3
BACKENDS = ("cpu", "cuda")
# On the emulator, the other methods run in float64, and on the hard problem, only when spread.
ALSO_IN_ONE_BLOCK = ("pso", "de", "lshade", "cbabc", "tribes")


def marks_of(name):
    """Mark one of a method's two builds as slow, alternating float32 and spread between methods."""
    method, _, kind = name.partition("-")
    others = [each for each in fastpso.methods.names() if each not in (*ALSO_IN_ONE_BLOCK, "auto")]
    is_left = method in others and kind == ("float32", "spread")[others.index(method) % 2]
    return pytest.mark.slow if is_left else ()


@pytest.mark.parametrize("name", [pytest.param(name, marks=marks_of(name)) for name in TRIALS])
def test_the_trials_of_the_doctor(device, name):
    method, _, kind = name.partition("-")
    is_spare = kind in ("float64", "constrained-moving") and method not in ALSO_IN_ONE_BLOCK
    if is_spare and "Emulated" in device.name:
        pytest.skip("left to a real GPU, to save a build")
    assert TRIALS[name].differences() == []


def test_a_callback_sees_the_same_and_stops_the_same(device):
    def watched(backend):
        seen = []

        def callback(result):
            seen.append((result.runs.x.tobytes(), result.nit, result.nfev))
            return result.nit == 6

        options = {"runs": 3, "seed": 1, "history": True, "callback": callback}
        result = fastpso.maximize(rastrigin, BOX, backend=backend, **options)
        return seen, result.history.tolist(), result.message

    on_cpu, on_device = map(watched, BACKENDS)
    assert on_device == on_cpu and len(on_device[0]) == 6


def test_a_history_longer_than_the_device_holds_and_than_the_first_buffer(device):
    options = {"particles": 4, "runs": 12, "seed": 1, "max_iter": 1100, "patience": 350}
    options["method"] = fastpso.methods.PSO(restart=25)
    on_cpu, on_device = (
        fastpso.minimize(rastrigin, BOX, backend=name, history="swarm", **options)
        for name in BACKENDS
    )
    assert on_device.runs.nit.min() < 1024 < on_device.runs.nit.max()
    assert on_device.history.tolist() == on_cpu.history.tolist()
    assert on_device.history.positions.tobytes() == on_cpu.history.positions.tobytes()


def test_a_sweep_whose_settings_share_a_launch(device):
    grid = {"w": [0.4, 0.7], "c1": [1.0, 2.0]}
    on_cpu, on_device = (
        fastpso.sweep(rastrigin, BOX, grid=grid, runs=3, max_iter=10, seed=1, backend=name).runs
        for name in BACKENDS
    )
    assert on_device.fun.tolist() == on_cpu.fun.tolist() and on_device.fun.nunique() == 12


def test_many_cases_with_data_and_a_constraint(device):
    times, order = np.linspace(0, 1, 7), np.array([2, 0, 1])

    def misfit(x, case):
        return np.sum((x[0] * times + x[order][0] - case) ** 2) + times[int(abs(x[1]))]

    cases = np.random.default_rng(1).normal(size=(9, 7))
    options = {"constraints": lambda x, case: x[0] - case[0], "feasible_only": True, "runs": 2}
    on_cpu, on_device = (
        fastpso.minimize_many(misfit, BOX, cases, max_iter=10, seed=1, backend=name, **options)
        for name in BACKENDS
    )
    assert on_device.engine == "cuda"
    assert (on_device.x.tobytes(), on_device.fun.tobytes()) == (
        on_cpu.x.tobytes(),
        on_cpu.fun.tobytes(),
    )


def test_the_final_population(device):
    request = make_request(rastrigin, BOX, particles=40, max_iter=5).changed(runs=3, first_run=4)
    on_cpu, on_device = (
        Solver(request, Execution(name), Watch(keep_population=True)).solve().population
        for name in BACKENDS
    )
    assert on_device.shape == (3, 40, 4) and on_device.tolist() == on_cpu.tolist()
