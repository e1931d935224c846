"""NVRTC takes the special functions, and they give the CPU's bits on a GPU."""

import re

import numpy as np
import pytest

from fastpso.backends import cuda
from fastpso.backends.cuda.nvrtc import build
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.compiler.cuda import Placement
from fastpso.objectives.functions import Evaluator

from support.internals import make_request, sphere
from support.kernel_runner import elementwise
from support.special_cases import ARGUMENTS, edges, samples

pytestmark = pytest.mark.parametrize("dtype", ["float64", "float32"])
SLOTS = 640
CALLS = [f"{name}({arguments})" for name, arguments in ARGUMENTS.items()]
CALLS.append("faddeeva_imag(x, y)")
# The seed chooses the function, so that one build serves for all. The value replaces the
# coordinate, since the driver would turn a score of NaN into infinity.
OBJECTIVE = (
    "def objective(s):\n"
    "    for i in each(s.span):\n"
    "        x, y, z = s.data[i], s.data[s.span + i], s.data[2 * s.span + i]\n"
) + "".join(
    f"        if s.seed == {k}:\n            s.x[0, i] = {call}\n" for k, call in enumerate(CALLS)
)


def launch_for(columns):
    request = make_request(sphere, [(0, 1)], particles=SLOTS, max_iter=0, dtype=columns.dtype)
    return request.launch(Evaluator("cpu-simd", OBJECTIVE, np.empty(0), {"data": columns.ravel()}))


def test_nvrtc_compiles_them(nvrtc, dtype):
    launch = launch_for(np.zeros((3, SLOTS), dtype))
    # For a GPU newer than itself NVRTC stops at PTX, which saves most of the time.
    built = build(nvrtc, kernel_text(launch, Placement.GLOBAL), 9990)
    assert set(re.findall(r"\.f(32|64)\b", built.code.decode())) == {dtype[-2:]}
    assert "warning" not in built.log


def test_a_device_gives_the_bits_of_the_cpu(device, dtype):
    for k, name in enumerate(ARGUMENTS):
        given = np.hstack([edges(name, dtype), samples(name, dtype, 16)])
        columns = np.array([np.resize(given[row % len(given)], SLOTS) for row in range(3)])
        launch = launch_for(columns)
        launch.values.update(reports_population=True, seed=k)
        raw = RawResults.blank(launch)
        cuda.run(device, launch, raw, Watch(keep_population=True))
        on_device, on_cpu = raw.population[0, :, 0], elementwise(CALLS[k], dtype)(*columns)
        np.testing.assert_array_equal(on_device, on_cpu, name)
        assert not np.any((np.signbit(on_device) != np.signbit(on_cpu)) & ~np.isnan(on_cpu)), name
