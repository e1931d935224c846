"""The shapes keep the rules that the kernels rely on, and waste few threads."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastpso.backends.cuda.shapes import Limits, Shape, candidates
from fastpso.compiler.cuda import Placement

A100 = Limits(108, 2048, 32, 164 * 1024, 1024)
DEVICES = st.sampled_from([A100, Limits(2, 1024, 16, 64 * 1024, 0)])
SLOTS = st.integers(1, 300) | st.integers(1, 2**24)
CALCULATOR = """
#include <cuda_occupancy.h>
#include <stdio.h>
int main() {
    cudaOccDeviceProp a100;
    a100.computeMajor = 8, a100.computeMinor = 0, a100.warpSize = 32, a100.numSms = 108;
    a100.maxThreadsPerBlock = 1024, a100.maxThreadsPerMultiprocessor = 2048;
    a100.regsPerBlock = a100.regsPerMultiprocessor = 65536;
    a100.sharedMemPerBlock = 48 * 1024, a100.sharedMemPerMultiprocessor = 164 * 1024;
    a100.sharedMemPerBlockOptin = 163 * 1024, a100.reservedSharedMemPerBlock = 1024;
    cudaOccFuncAttributes kernel;
    kernel.maxThreadsPerBlock = 256, kernel.shmemLimitConfig = FUNC_SHMEM_LIMIT_OPTIN;
    kernel.maxDynamicSharedSizeBytes = 163 * 1024;
    cudaOccDeviceState state;
    cudaOccResult result;
    for (int threads, bytes; scanf("%d %d %d", &threads, &kernel.numRegs, &bytes) == 3;) {
        cudaOccMaxActiveBlocksPerMultiprocessor(&result, &a100, &kernel, &state, threads, bytes);
        printf("%d ", result.activeBlocksPerMultiprocessor);
    }
}
"""


def launch_of(slots, state_bytes):
    layout = SimpleNamespace(scalar_bytes=256)
    return SimpleNamespace(values={"n": slots}, state_bytes=state_bytes, layout=layout)


@given(SLOTS, st.integers(1, 4000), st.integers(1, 10**6), DEVICES)
def test_every_candidate_can_be_launched(slots, lines, rows, limits):
    launch = launch_of(slots, 64 * lines)
    for shape in candidates(launch, rows, limits):
        assert shape.threads * shape.runs in range(32, 257, 32)
        assert shape.runs == 1 if shape.threads > 32 else shape.threads in (1, 2, 4, 8, 16, 32)
        assert shape.shared_bytes(launch) + limits.reserved_bytes <= limits.shared_bytes
        assert (shape.blocks > 1) == (shape.placement is Placement.SPREAD)
        assert limits.resident_runs(shape, launch) >= 1
        assert (shape.blocks - 1) * shape.threads < slots


@given(SLOTS, DEVICES)
def test_few_threads_idle_once_the_runs_fill_the_device(slots, limits):
    usual = candidates(launch_of(slots, 1000 * slots), 10**6, limits)[0]
    turns = -(-slots // usual.threads)
    assert 1 - slots / (turns * usual.threads) <= 0.15 + 1e-12


@given(st.integers(20_000, 2**24))
def test_one_huge_swarm_uses_nearly_every_multiprocessor(slots):
    usual = candidates(launch_of(slots, 1000 * slots), 1, A100)[0]
    assert usual.blocks >= 0.85 * A100.multiprocessors and usual.idle_share(slots) < 0.15


def test_occupancy_is_that_of_nvidias_calculator(tmp_path):
    headers = Path(os.environ.get("CUDA_HOME", "/usr/local/cuda"), "include")
    if not (headers / "cuda_occupancy.h").exists():
        pytest.skip("needs the CUDA toolkit's headers")
    program = tmp_path / "calculator"
    command = ["g++", "-I", headers, "-xc++", "-", "-o", program]
    subprocess.run(command, input=CALCULATOR.encode(), check=True)
    cases = [
        (Shape(Placement.SHARED, threads), launch_of(threads, state_bytes), registers)
        for threads in range(32, 257, 32)
        for state_bytes in (64, 4032, 20_032, 82_816, 166_784)
        for registers in (24, 50, 64, 72, 80, 98, 255)
    ]
    lines = [
        f"{shape.threads} {regs} {shape.shared_bytes(launch)}" for shape, launch, regs in cases
    ]
    theirs = subprocess.run([program], input="\n".join(lines).encode(), capture_output=True)
    assert [A100.resident_blocks(*case) for case in cases] == [*map(int, theirs.stdout.split())]
