"""Compiles CUDA text with NVRTC, which needs neither a driver nor a GPU.

`cupy.RawModule(code=...)` is not used for this, since it always adds `-ftz=true`: that flushes
float32 subnormals to zero, and the bits would differ from the CPU's.
"""

import hashlib
import re
from dataclasses import dataclass
from types import ModuleType

from fastpso.backends.cpu import cache
from fastpso.errors import CompileError

OPTIONS = (
    "--std=c++17",
    "--fmad=false",
    "--ftz=false",
    "--prec-div=true",
    "--prec-sqrt=true",
    "--ptxas-options=--verbose",
    "--diag-suppress=111,177,550",  # unreachable statements and unused variables
)
# Minimum resident blocks for `__launch_bounds__`: these allow 64, 80, 128 or 255 registers.
_LEAST_BLOCKS = (4, 3, 2, 1)
# From this version NVRTC caches builds, and a cached build's log has no register report.
_CACHING_VERSION = (12, 9)
# Part of the disk cache's key. Entries without it hold cubins that lack their last byte.
_IMAGE_FORMAT = 2


@dataclass(frozen=True)
class Build:
    #: Machine code, or PTX for the driver to compile if the device is newer than NVRTC.
    code: bytes
    #: The compiler's report on registers and spills.
    log: str

    @property
    def registers(self) -> int:
        return max(map(int, re.findall(r"(\d+) registers", self.log)), default=0)

    @property
    def spilled_bytes(self) -> int:
        return sum(map(int, re.findall(r"(\d+) bytes spill stores", self.log)))


def build(nvrtc: ModuleType, text: str, architecture: int, line_info: bool = False) -> Build:
    """Compile with the tightest register limit that causes no spills, or else the loosest."""
    for least_blocks in _LEAST_BLOCKS:
        more = [f"--define-macro=LEAST_BLOCKS={least_blocks}"] + [
            "--generate-line-info"
        ] * line_info
        built = _compile(nvrtc, text, architecture, more)
        if not built.spilled_bytes:
            break
    return built


def _compile(nvrtc: ModuleType, text: str, architecture: int, more: list[str]) -> Build:
    known = max(each for each in nvrtc.getSupportedArchs() if each <= architecture)
    target = f"sm_{known}" if known == architecture else f"compute_{known}"
    options = [*OPTIONS, *more, f"--gpu-architecture={target}"]
    if nvrtc.getVersion() >= _CACHING_VERSION:
        options.append("--no-cache")
    program = nvrtc.createProgram(text, "fastpso.cu", (), ())
    try:
        nvrtc.compileProgram(program, options)
        # CuPy drops the last byte of either output as a string terminator. That is right for PTX,
        # but in a cubin the zero ends an ELF header table, so it is put back.
        code = nvrtc.getCUBIN(program) + b"\0" if known == architecture else nvrtc.getPTX(program)
        built = Build(code, nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError as error:
        log = nvrtc.getProgramLog(program)
        raise CompileError(f"NVRTC could not compile the kernel: {error}\n{log}") from None
    finally:
        nvrtc.destroyProgram(program)
    if known == architecture and not built.registers:
        raise CompileError(
            f"NVRTC's log has no register count, so spills cannot be checked:\n{built.log}"
        )
    return built


def cached_code(nvrtc: ModuleType, text: str, architecture: int) -> bytes:
    inputs = repr((_IMAGE_FORMAT, nvrtc.getVersion(), OPTIONS, _LEAST_BLOCKS, architecture, text))
    key = hashlib.sha256(inputs.encode()).hexdigest()
    code = cache.read(key)
    if code is None:
        code = build(nvrtc, text, architecture).code
        cache.write(key, code)
    return code
