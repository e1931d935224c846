"""Finds a CUDA device, and loads kernels on it."""

import contextlib
import functools
import os
import tempfile
import threading
from collections.abc import Hashable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from fastpso.backends.cuda import nvrtc
from fastpso.backends.cuda.shapes import Limits
from fastpso.common import checks
from fastpso.compiler.cuda import ENTRY
from fastpso.errors import CompileError

# From Volta on, the teams that share a warp can wait at different barriers.
_OLDEST_ARCHITECTURE = 70
_POLL_SECONDS = 0.1
# Keyed by CuPy module, device index and process id, since loaded kernels do not survive a fork.
_devices: dict[Hashable, "Device"] = {}


class NoRoomError(MemoryError):
    """A launch does not fit in the device's free memory."""


class Device:
    def __init__(self, cupy: ModuleType, index: int) -> None:
        self.cupy, self.index = cupy, index
        cuda = cupy.cuda
        handle = cuda.Device(index)
        has = handle.attributes
        self.name: str = cuda.runtime.getDeviceProperties(index)["name"].decode()
        self.architecture = int(handle.compute_capability)
        self._shared_bytes_of_a_block: int = has["MaxSharedMemoryPerBlockOptin"]
        reserved = has.get("ReservedSharedMemoryPerBlock", 0)
        self.limits = Limits(
            has["MultiProcessorCount"],
            has["MaxThreadsPerMultiProcessor"],
            has["MaxBlocksPerMultiprocessor"],
            self._shared_bytes_of_a_block + reserved,
            reserved,
            bool(has["CooperativeLaunch"]),
        )
        #: The exceptions that mean the device failed, as opposed to a user's callback.
        self.errors: tuple[type[Exception], ...] = (
            *(cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.nvrtc.NVRTCError),
            *(cuda.memory.OutOfMemoryError, NoRoomError, CompileError),
        )
        #: What trials in this process found: whether a kernel agreed with the CPU, and how fast.
        self.agreements: dict[Hashable, bool] = {}
        self.speeds: dict[Hashable, float] = {}
        self.load = functools.lru_cache(maxsize=256)(self._load)
        self._lock = threading.RLock()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Lock the device for this thread, make it current, and free its memory afterwards.

        The lock is needed because a launch sizes its batches by the memory free at its start.
        """
        cuda = self.cupy.cuda
        while not self._lock.acquire(timeout=_POLL_SECONDS):  # Windows cannot interrupt a wait
            pass
        try:
            pool = cuda.MemoryPool()  # not CuPy's default one, which the user's own arrays share
            with cuda.Device(self.index), cuda.using_allocator(pool.malloc):
                try:
                    yield
                finally:
                    pool.free_all_blocks()
        finally:
            self._lock.release()

    def free_bytes(self) -> int:
        return int(self.cupy.cuda.Device(self.index).mem_info[0])

    def most_blocks_at_once(self, kernel: Any, threads: int, shared_bytes: int) -> int:
        """The driver's limit on a cooperative launch."""
        count = self.cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
        return int(count(kernel.kernel.ptr, threads, shared_bytes) * self.limits.multiprocessors)

    def _load(self, text: str, cooperative: bool) -> Any:
        code = nvrtc.cached_code(self.cupy.cuda.nvrtc, text, self.architecture)
        with tempfile.TemporaryDirectory(prefix="fastpso-") as folder, self.in_use():
            path = Path(folder, "kernel.bin")
            path.write_bytes(code)
            module = self.cupy.RawModule(path=str(path), enable_cooperative_groups=cooperative)
            kernel = module.get_function(ENTRY)
            kernel.max_dynamic_shared_size_bytes = self._shared_bytes_of_a_block
        return kernel


def open_device(index: int | None = None) -> Device:
    """By default CuPy's current device. Raises ImportError or OSError if none can be used."""
    try:
        cupy = checks.require("cupy", "cuda13")
    except ImportError as error:
        raise ImportError(f'{error} (or ".[cuda12]", for a CUDA 12 driver)') from error.__cause__
    runtime = cupy.cuda.runtime
    try:
        count = runtime.getDeviceCount()
        if count == 0:
            raise OSError("no CUDA device was found")
        if index is not None and index >= count:
            raise ValueError(f"device must be from 0 to {count - 1} on this machine, not {index}")
        index = runtime.getDevice() if index is None else index
        key = cupy, index, os.getpid()
        # Threads that race here must get the same `Device`, and so the same lock.
        return _devices.get(key) or _devices.setdefault(key, _usable_device(cupy, index))
    except runtime.CUDARuntimeError as error:
        raise OSError(f"{_diagnosis(str(error))} ({error})") from None


def _diagnosis(message: str) -> str:
    if "InsufficientDriver" in message:
        return "the NVIDIA driver is missing, or older than this CuPy needs"
    if "NoDevice" in message:
        return "no CUDA device was found"
    return "CUDA cannot start; after a fork it never can, so start workers by spawning"


def _usable_device(cupy: ModuleType, index: int) -> Device:
    device = Device(cupy, index)
    try:
        oldest = max(_OLDEST_ARCHITECTURE, min(cupy.cuda.nvrtc.getSupportedArchs()))
    except (RuntimeError, OSError) as error:
        raise ImportError(
            f"CuPy cannot load NVRTC, which comes with fastpso's cuda12 and cuda13 extras: {error}"
        ) from None
    if device.architecture < oldest:
        raise OSError(
            f"{device.name} has compute capability {device.architecture / 10}, and this "
            f"installation needs at least {oldest / 10}"
        )
    return device
