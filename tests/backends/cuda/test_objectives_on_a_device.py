"""All that the front end takes runs on a GPU, with the CPU's bits."""

import numpy as np
import pytest

import fastpso
from fastpso.backends import cpu, cuda
from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch

from support.branching_styles import reads_past_the_end, several_styles
from support.comparing import traced_launch
from support.fitted import WITH_GAPS, fitted
from support.idioms import corners, first_corpus, simulations

BOX = [(-2, 2)] * 4


def hinged(x, level):
    return max(x[0], level) if x[1] > 0 else level * x[2]


def in_its_box(case):
    low, high = np.transpose(case.bounds)
    return lambda x: case.fun(low + (high - low) * (np.resize(x, len(low)) + 2) / 4, *case.args)


def total_of(*functions):
    return lambda x: sum([function(x) for function in functions])


CORPUS = {case.name: in_its_box(case) for case in first_corpus.CASES}
GROUPS = {
    "branches": several_styles,
    "lists and integers": total_of(
        *(simulations.case_cond_append, simulations.case_lcg, simulations.case_try_loop),
        *(simulations.case_heat, simulations.case_tour, corners.case_f32),
    ),
    "libraries": total_of(
        *map(CORPUS.get, ("truss_weight", "impedance_fit", "pumping_test", "depot_rows"))
    ),
    "solvers": total_of(*map(CORPUS.get, ("fermenter_ivp", "diode_newton"))),
}


@pytest.mark.parametrize(
    "group, dtype", [*((name, "float64") for name in GROUPS), ("lists and integers", "float32")]
)
def test_a_device_gives_the_bits_that_the_cpu_gives(device, group, dtype):
    launch = traced_launch(GROUPS[group], BOX, dtype=dtype)
    on_cpu, on_device = RawResults.blank(launch), RawResults.blank(launch)
    cpu.run(launch, on_cpu, Watch(), threads=1)
    cuda.run(device, launch, on_device, Watch())
    assert on_device.iterations.tolist() == [5]
    assert (on_device.x.tobytes(), on_device.value) == (on_cpu.x.tobytes(), on_cpu.value)


def test_minimize_takes_the_path_that_python_takes(device):
    options = {"args": (0.3,), "runs": 2, "max_iter": 10, "seed": 1}
    result = fastpso.minimize(hinged, BOX, backend="cuda", **options)
    assert result.engine == "cuda"
    expected = fastpso.minimize(hinged, BOX, compile=False, **options)
    assert result.runs.x.tobytes() == expected.runs.x.tobytes()


def test_an_index_out_of_range_on_a_device_raises_as_itself(device):
    with pytest.raises(IndexError, match="out of bounds"):
        fastpso.minimize(reads_past_the_end, BOX, backend="cuda", seed=1)


def test_python_scores_the_points_that_a_device_cannot(device):
    fun = lambda x: 3 ** int(5 + 55 * (x[0] > 1.98)) % 1000 / 1000 + x[1] - x[0]  # noqa: E731
    options = {"runs": 12, "max_iter": 0, "seed": 1}
    on_cpu, on_device = (fastpso.minimize(fun, BOX, backend=b, **options) for b in ("cpu", "cuda"))
    assert on_device.engine == "cuda" and "Python scored" in on_device.engine_reason
    assert on_device.runs.fun.tolist() == on_cpu.runs.fun.tolist()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_device_walks_trees_as_the_cpu_does(device, dtype):
    ensemble = pytest.importorskip("sklearn.ensemble")
    forest = fitted(ensemble.RandomForestRegressor(9, random_state=0), "values")
    boosted = fitted(ensemble.HistGradientBoostingRegressor(max_iter=9), features=WITH_GAPS)

    def fun(x):
        return forest.predict([x]).sum() + boosted.predict([np.log(x + 1)])[0]

    options = {"runs": 2, "max_iter": 5, "seed": 1, "dtype": dtype}
    on_cpu, on_device = (
        fastpso.minimize(fun, BOX[:3], backend=b, **options) for b in ("cpu", "cuda")
    )
    assert on_device.engine == "cuda"
    assert on_device.runs.x.tobytes() == on_cpu.runs.x.tobytes()
