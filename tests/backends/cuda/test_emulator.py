"""The checks can fail: the emulator notices spoiled kernels and misused calls."""

import dataclasses
import itertools
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from fastpso.backends import cuda
from fastpso.backends.cuda.programs import kernel_text
from fastpso.compiler.cuda import ENTRY
from fastpso.frontend import trace
from fastpso.measurements import diagnosis

from support.emulator.process import DeviceError
from support.emulator.stand_in import CUDADriverError, CuPy
from support.internals import make_request

TRIALS = diagnosis.trials()
BARRIER = re.compile(r"team\.(block_)?barrier\(\);")
SMALL_KERNEL = f"""
extern unsigned long long shared_memory[];
extern "C" __global__ void __launch_bounds__(256) {ENTRY}(int* out, int place, int cell) {{
    out[place] = shared_memory[cell];
    if (place == 1 && threadIdx.x > 0) __syncthreads();
}}
"""


def notices(trial):
    try:
        return bool(trial.differences())
    except DeviceError:
        return True


@pytest.mark.parametrize("name, share", [("pso-float64", 1 / 2), ("pso-huge", 1 / 3)])
def test_removing_a_barrier_changes_the_result(device_program, monkeypatch, name, share):
    trial = dataclasses.replace(TRIALS[name], calls=({"particles": 45, "runs": 1, "max_iter": 15},))

    def optional_barriers(text):
        numbers = itertools.count()
        skip = 'if (atoi(getenv("SKIPPED_BARRIER")) != {}) {}'
        text = BARRIER.sub(lambda found: skip.format(next(numbers), found[0]), text)
        return 'extern "C" { char* getenv(const char*); int atoi(const char*); }\n' + text

    def noticed_without(barrier):
        monkeypatch.setenv("SKIPPED_BARRIER", str(barrier))
        cupy = CuPy(device_program)
        cupy.cuda.nvrtc.edit = optional_barriers
        monkeypatch.setitem(sys.modules, "cupy", cupy)
        try:
            return notices(trial)
        finally:
            cupy.process.close()

    request = make_request(trial.problem, None)
    launch = request.launch(trace(request.functions, request.space))
    count = len(BARRIER.findall(kernel_text(launch, trial.placement)))
    assert not noticed_without(-1)
    # Some barriers guard paths that this trial does not take, or accesses to different rows.
    assert sum(map(noticed_without, range(count))) >= count * share


@pytest.fixture
def small_kernel(stand_in):
    return cuda.open_device().load(SMALL_KERNEL, False)


@pytest.mark.parametrize(
    "place, cell, message",
    [(4, 0, "heap-buffer-overflow"), (0, 2, "use-after-poison"), (1, 0, "others missed")],
)
def test_stray_accesses_and_missed_barriers_are_caught(
    stand_in, small_kernel, place, cell, message
):
    out = stand_in.zeros((4,), np.int32)
    small_kernel((1,), (64, 1), (out, np.int32(3), np.int32(1)), shared_mem=16)
    with pytest.raises(DeviceError, match=message):
        small_kernel((1,), (64, 1), (out, np.int32(place), np.int32(cell)), shared_mem=16)


def test_argument_types_and_limits_are_enforced(stand_in, small_kernel):
    out, zero = stand_in.zeros((4,), np.int32), np.int32(0)
    for args in [(out, 0, zero), (out, np.int64(0), zero), (np.zeros(4, np.int32), zero, zero)]:
        with pytest.raises(TypeError):
            small_kernel((1,), (32, 1), args, shared_mem=8)
    for block, shared_bytes in [((288, 1), 8), ((32, 1), 65544)]:
        with pytest.raises(CUDADriverError):
            small_kernel((1,), block, (out, zero, zero), shared_mem=shared_bytes)


def test_an_address_must_lie_in_a_live_allocation_of_the_device(stand_in, small_kernel):
    def write_at(address):
        small_kernel((1,), (32, 1), (np.uint64(address), np.int32(0), np.int32(0)), shared_mem=8)

    with stand_in.cuda.Device(1):
        elsewhere = stand_in.zeros((4,), np.int32)
    out = stand_in.zeros((4,), np.int32)
    freed = stand_in.zeros((4,), np.int32).data.ptr
    write_at(out.data.ptr + 12)
    for address in (out.data.ptr - 4, out.data.ptr + 16, freed, elsewhere.data.ptr):
        with pytest.raises(CUDADriverError, match="ILLEGAL_ADDRESS"):
            write_at(address)


def test_blocks_that_wait_for_each_other_need_a_cooperative_launch(stand_in, monkeypatch):
    load = stand_in.RawModule
    monkeypatch.setattr(
        stand_in, "RawModule", lambda path, **_: load(path=path, enable_cooperative_groups=False)
    )
    with pytest.raises(DeviceError, match="others that never come"):
        TRIALS["pso-huge"].differences()


def keywords_of(function):
    """Cython's functions give their signatures in their docstrings."""
    if hasattr(function, "__code__") and function.__code__.co_filename.endswith(".py"):
        return function.__code__.co_varnames
    return re.findall(r"(\w+)(?=[,=)])", " ".join(re.findall(r"\(.*\)", function.__doc__)[:2]))


def test_the_installed_cupy_has_what_the_stand_in_has(device_program):
    real = pytest.importorskip("cupy")
    fake = CuPy(device_program)
    array = fake.zeros((1,), float)
    fake.process.close()
    calls = [
        (fake.zeros, real.zeros),
        (fake.cuda.using_allocator.__wrapped__, real.cuda.using_allocator.__wrapped__),
        (fake.RawModule, real.RawModule),
        (array.get, real.ndarray.get),
        (array.set, real.ndarray.set),
        (fake.cuda.Device, real.cuda.Device),
        (
            fake.RawModule(path="", enable_cooperative_groups=True).get_function,
            real.RawModule.get_function,
        ),
        (fake.cuda.runtime.getDeviceProperties, real.cuda.runtime.getDeviceProperties),
    ]
    for ours, theirs in calls:
        code = ours.__code__
        names = set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]) - {"self"}
        assert names <= set(keywords_of(theirs)), theirs
    assert "shared_mem" in keywords_of(real.RawKernel.__call__)

    members = [
        (real.cuda.runtime, vars(fake.cuda.runtime)),
        (real.cuda.nvrtc, [name for name in vars(type(fake.cuda.nvrtc)) if name[0] != "_"]),
        (real.cuda.Device, ["compute_capability", "attributes", "mem_info", "__enter__"]),
        (real.cuda, vars(fake.cuda)),
        (real.cuda.driver, vars(fake.cuda.driver)),
        (real.cuda.memory, vars(fake.cuda.memory)),
        (real.cuda.MemoryPool, ["malloc", "free_all_blocks"]),
        (real.RawKernel, ["max_dynamic_shared_size_bytes", "num_regs", "kernel"]),
        (real.cuda.Function, ["ptr"]),
        (real.cuda.MemoryPointer, ["ptr"]),
    ]
    assert [name for owner, names in members for name in names if not hasattr(owner, name)] == []
    assert all(hasattr(real.cuda.runtime, f"cudaDevAttr{name}") for name in fake.attributes)
    # The reason for calling NVRTC directly.
    assert "-ftz=true" in Path(real.cuda.compiler.__file__).read_text("utf-8")
