"""What a sweep adds to a launch, and `minimize_many` to a result, gives the CPU's bits too."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import fastpso
from fastpso.sweeps import shards

from support.internals import sphere
from support.sweeps import BOX, small_sweep


def bits(arrays):
    return {name: array.tobytes() for name, array in arrays.items()}


def test_a_store_begun_on_the_cpu_is_finished_on_a_device(device, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "_MOST_BYTES", 6000)  # so that batches begin inside a setting
    options = {"grid": {"particles": [7, 40], "w": [0.4, 0.7]}, "history": True, "target": 0.05}
    on_cpu = small_sweep(backend="cpu", store=tmp_path, **options)
    for part in sorted(tmp_path.glob("part-*"))[1::2]:
        part.unlink()
    with ThreadPoolExecutor(2) as pool:
        mixed = small_sweep(backend="cuda", store=tmp_path, executor=pool, **options)
    assert set(mixed.runs.engine) == {"cpu-simd", "cuda"}
    assert mixed.runs.reached[mixed.runs.engine == "cuda"].nunique() == 2
    assert bits(mixed._results.columns) == bits(on_cpu._results.columns)


def test_many_cases_stop_each_on_their_own(device):
    cases = np.array([[1.0, 2, 3], [9, 9, 9], [np.nan, 0, 0], [0, -1, 4]])
    options = {"maximize": True, "target": -0.01, "runs": 3, "max_iter": 25, "dtype": "float32"}
    on_cpu, on_device = (
        fastpso.minimize_many(
            lambda x, centre: -sphere(x - centre), BOX, cases, seed=1, backend=name, **options
        )
        for name in ("cpu", "cuda")
    )
    assert on_device.engine == "cuda" and on_device.success.tolist() == [True, False, False, True]
    for name in ("x", "fun", "nit", "nfev", "finished"):
        np.testing.assert_array_equal(getattr(on_device, name), getattr(on_cpu, name), name)
