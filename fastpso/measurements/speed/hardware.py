"""The machine and the versions that a measurement belongs to."""

import importlib.metadata
from typing import Any

from fastpso.backends.cpu import default_threads, jit
from fastpso.common import platforms
from fastpso.version import __version__


def _device_name() -> str:
    import cupy

    return str(cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode())


def describe(with_device: bool) -> dict[str, Any]:
    target, _ = jit.processor()
    widest = (name for name in ("avx512f", "avx2", "neon") if name in jit.features())
    return {
        "processor": platforms.processor_name(),
        "compiled_for": f"{target} ({next(widest, 'default features')})",
        "cores": default_threads(),
        **({"gpu": _device_name()} if with_device else {}),
        **platforms.describe(),
        "fastpso": __version__,
        **{name: importlib.metadata.version(name) for name in ("numpy", "llvmlite")},
    }
