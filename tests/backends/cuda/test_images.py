"""Compiled images reach the driver complete, and a missing register report is an error."""

import hashlib
import importlib.metadata
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from fastpso.backends.cpu import cache
from fastpso.backends.cuda.nvrtc import OPTIONS, build, cached_code
from fastpso.compiler.cuda import ENTRY
from fastpso.errors import CompileError

REPORT = Path(__file__).parents[3] / "bench" / "cuda_report.py"
TEXT = 'extern "C" __global__ void store(float* out) { *out = 1; }'


@pytest.fixture(scope="module")
def disassemble():
    try:
        files = importlib.metadata.files("nvidia-cuda-nvdisasm")
    except importlib.metadata.PackageNotFoundError:
        pytest.skip("needs nvidia-cuda-nvdisasm")
    program = next(file.locate() for file in files if file.stem == "nvdisasm")
    return lambda path: subprocess.run([program, path], capture_output=True, text=True)


def changed(nvrtc, **functions):
    return SimpleNamespace(**{**vars(nvrtc), **functions})


@pytest.mark.slow
def test_nvdisasm_reads_the_cubins_that_the_report_keeps(nvrtc, disassemble, tmp_path):
    arguments = ["--keep", tmp_path / "kept", "--architecture", "90", "--dtype", "float64", "pso"]
    report = subprocess.run(
        [sys.executable, REPORT, *arguments], check=True, capture_output=True, text=True
    )
    paths = list((tmp_path / "kept").glob("*.cubin"))
    assert len(paths) == 3
    counts = re.findall(r"\| (\d+) \| (\d+) \|$", report.stdout, re.MULTILINE)
    assert len(counts) == 3 and all(10 < int(cosine) < int(move) < 60 for move, cosine in counts)
    for path in paths:
        listing = disassemble(path)
        assert listing.returncode == 0 and f".text.{ENTRY}" in listing.stdout, listing.stderr
    paths[0].write_bytes(paths[0].read_bytes()[:-1])
    assert disassemble(paths[0]).returncode != 0


def test_a_short_cubin_in_the_disk_cache_is_not_used(nvrtc, monkeypatch, tmp_path):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path / "cache"))
    whole = build(nvrtc, TEXT, 80).code
    old_inputs = repr((nvrtc.getVersion(), OPTIONS, (4, 2, 1), 80, TEXT))
    cache.write(hashlib.sha256(old_inputs.encode()).hexdigest(), whole[:-1])
    assert cached_code(nvrtc, TEXT, 80) == whole
    assert cached_code(changed(nvrtc, compileProgram=None), TEXT, 80) == whole


def test_ptx_is_a_whole_text_file(nvrtc):
    ptx = build(nvrtc, TEXT, 9990).code
    assert ptx.rstrip().endswith(b"}") and b"\0" not in ptx


def test_a_log_with_no_register_count_is_an_error(nvrtc):
    with pytest.raises(CompileError, match="no register count"):
        build(changed(nvrtc, getProgramLog=lambda program: ""), TEXT, 80)


@pytest.mark.parametrize("version, has_cache", [((12, 8), False), ((12, 9), True), ((13, 0), True)])
def test_nvrtcs_own_cache_is_turned_off_where_it_has_one(nvrtc, version, has_cache):
    given = []

    def compile_program(program, options):
        given.extend(options)
        # The installed NVRTC gets the options that suit its own version.
        own = ["--no-cache"] * (nvrtc.getVersion() >= (12, 9))
        nvrtc.compileProgram(program, [each for each in options if each != "--no-cache"] + own)

    build(changed(nvrtc, getVersion=lambda: version, compileProgram=compile_program), TEXT, 80)
    assert ("--no-cache" in given) == has_cache
