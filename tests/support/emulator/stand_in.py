"""The CuPy calls that the backend makes, enforcing the rules of CuPy and of a GPU.

test_emulator.py checks their signatures against the installed CuPy.
"""

import contextlib
import hashlib
import math
import re
import struct
import tempfile
import threading
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from support.emulator.process import HERE, DeviceProcess, build_kernel

_DEFAULT_SHARED_BYTES = 48 * 1024
_PARAMETER_BYTES = 4096


class CUDARuntimeError(RuntimeError):
    pass


class CUDADriverError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


class Nvrtc:
    """Its "cubin" is a shared library. `edit` lets a test spoil the text."""

    class NVRTCError(RuntimeError):
        pass

    def __init__(self):
        self.edit = None

    def getVersion(self):  # noqa: N802
        # The version is part of the cache's key, and these builds depend on more than the text.
        parts = [(HERE / name).read_bytes() for name in ("shim.h", "process.py")]
        digest = hashlib.sha256(b"".join(parts) + getattr(self.edit, "__name__", "").encode())
        return 0, int(digest.hexdigest(), 16)

    def getSupportedArchs(self):  # noqa: N802
        return (75, 80)

    def createProgram(self, src, name, headers, include_names):  # noqa: N802
        return SimpleNamespace(text=self.edit(src) if self.edit else src)

    def compileProgram(self, prog, options):  # noqa: N802
        name = re.search(r"__global__ void __launch_bounds__\(.*?\) (\w+)", prog.text)[1]
        with tempfile.TemporaryDirectory() as folder:
            prog.code, prog.log = build_kernel(prog.text, name, folder)
        if prog.code is None:
            raise self.NVRTCError("NVRTC_ERROR_COMPILATION")

    def getCUBIN(self, prog):  # noqa: N802
        return prog.code[:-1]  # as CuPy does

    def getProgramLog(self, prog):  # noqa: N802
        # g++ has no report on registers, and a log without one is refused.
        return prog.log + "ptxas info    : Used 1 registers\n" * bool(prog.code)

    def destroyProgram(self, prog):  # noqa: N802
        vars(prog).clear()


class MemoryPool:
    """Like CuPy's pool, this holds freed memory until `free_all_blocks` or a shortage."""

    def __init__(self, cupy):
        self._cupy, self.spare_bytes = cupy, 0

    def malloc(self, size):
        cupy = self._cupy
        if size > cupy.free_bytes():
            self.free_all_blocks()
        if size > cupy.free_bytes():
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        return _Allocation(cupy, self, size)

    def free_all_blocks(self):
        self._cupy.used_bytes -= self.spare_bytes
        self.spare_bytes = 0


class _Allocation:
    def __init__(self, cupy, pool, size):
        while cupy.released:
            cupy.process.free(cupy.released.pop())
        self.cupy, self.device, self.pool, self.size = cupy, cupy.current, pool, size
        self.address = cupy.process.allocate_zeros(size)
        cupy.used_bytes += size
        cupy.allocations[self.address] = self.device, size

    def __del__(self):
        # Freed later, since the collector may call this in the middle of a request.
        if hasattr(self, "address"):
            self.pool.spare_bytes += self.size
            del self.cupy.allocations[self.address]
            self.cupy.released.append(self.address)


class Array:
    def __init__(self, memory, shape, dtype, offset=0):
        self.memory, self.shape, self.dtype = memory, shape, np.dtype(dtype)
        self.data = SimpleNamespace(ptr=memory.address + offset)

    def __getitem__(self, rows):
        start, stop, step = rows.indices(self.shape[0])
        assert step == 1 and start == (rows.start or 0) and rows.stop in (None, stop)
        offset = self.data.ptr - self.memory.address
        offset += start * math.prod(self.shape[1:]) * self.dtype.itemsize
        return Array(self.memory, (stop - start, *self.shape[1:]), self.dtype, offset)

    def _check(self, host):
        if not isinstance(host, np.ndarray) or host.dtype != self.dtype:
            raise TypeError(f"{self.dtype} array cannot be exchanged with {host!r}")
        if host.shape != self.shape or not host.flags.c_contiguous:
            raise ValueError(f"Shape mismatch: {self.shape} and {host.shape}")
        self.memory.cupy.bytes_moved += host.nbytes

    def set(self, arr):
        self._check(arr)
        self.memory.cupy.process.write(self.data.ptr, arr.tobytes())

    def get(self, *, out):
        self._check(out)
        data = self.memory.cupy.process.read(self.data.ptr, out.nbytes)
        out[...] = np.frombuffer(data, self.dtype).reshape(self.shape)


class Device:
    def __init__(self, cupy, index):
        self._cupy, self._index = cupy, index
        self.compute_capability = cupy.compute_capability
        self.attributes = cupy.attributes

    @property
    def mem_info(self):
        return self._cupy.free_bytes(), self._cupy.total_bytes

    def __enter__(self):
        self._outer, self._cupy.current = self._cupy.current, self._index
        return self

    def __exit__(self, *_):
        self._cupy.current = self._outer


@dataclass
class Launch:
    device: int
    grid: tuple
    block: tuple
    shared_bytes: int
    args: tuple


class Kernel:
    def __init__(self, cupy, path, name, cooperative):
        self._cupy, self._device, self._cooperative = cupy, cupy.current, cooperative
        self.kernel, self.num_regs = SimpleNamespace(ptr=id(self)), cupy.registers
        self._handle, self._parameters = cupy.process.load(path, name)
        self._shared_limit = _DEFAULT_SHARED_BYTES
        assert sum(size for _, size in self._parameters) <= _PARAMETER_BYTES

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._shared_limit

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        if size > self._cupy.attributes["MaxSharedMemoryPerBlockOptin"]:
            raise CUDADriverError("CUDA_ERROR_INVALID_VALUE: too much shared memory")
        self._shared_limit = size

    def __call__(self, grid, block, args, *, shared_mem=0):
        cupy = self._cupy
        if not all(type(each) is tuple for each in (grid, block, args)):
            raise TypeError("grid, block and args must be tuples")
        grid = (*grid, 1)[:2]
        blocks, threads = math.prod(grid), math.prod(block)
        # 256 is the kernel's launch bound.
        if not (0 < blocks < 2**31 and grid[1] < 2**16 and 0 < threads <= 256):
            raise CUDADriverError(f"CUDA_ERROR_INVALID_VALUE: a grid {grid} of blocks {block}")
        if shared_mem > self._shared_limit:
            raise CUDADriverError(f"CUDA_ERROR_INVALID_VALUE: {shared_mem} bytes of shared memory")
        at_once = (
            cupy.resident_blocks(0, threads, shared_mem) * cupy.attributes["MultiProcessorCount"]
        )
        if self._cooperative and (blocks > at_once or not cupy.attributes["CooperativeLaunch"]):
            raise CUDADriverError(f"CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE: {grid}")
        if cupy.current != self._device:
            raise CUDADriverError("CUDA_ERROR_INVALID_HANDLE: the kernel is on another device")
        packed = [self._pack(*pair) for pair in zip(args, self._parameters, strict=True)]
        numbers = tuple(arg for arg in args if isinstance(arg, np.signedinteger))
        cupy.launches.append(Launch(self._device, grid, block, shared_mem, numbers))
        cupy.process.launch(self._handle, self._cooperative, grid, block, shared_mem, packed)
        cupy.after_launch()

    def _check_address(self, address):
        """The sanitizer misses freed memory, which is released late, and other devices' memory."""
        if not any(
            device == self._device and start <= address < start + size
            for start, (device, size) in self._cupy.allocations.copy().items()
        ):
            raise CUDADriverError(f"CUDA_ERROR_ILLEGAL_ADDRESS: {address:#x} is in no allocation")

    def _pack(self, arg, parameter):
        """CuPy passes the bytes whatever the kernel expects, so a mismatch would be silent."""
        if isinstance(arg, Array) and arg.memory.device == self._device:
            given, data = ("P", 8), struct.pack("Q", arg.data.ptr)
        elif isinstance(arg, np.uint64):
            self._check_address(int(arg))
            given, data = ("P", 8), arg.tobytes()
        elif isinstance(arg, np.generic | np.ndarray) and arg.size == 1:
            given, data = (arg.dtype.kind, arg.itemsize), arg.tobytes()
        else:
            raise TypeError(f"{arg!r} cannot be an argument of this kernel")
        if given != parameter:
            raise TypeError(f"an argument is {given}, where the kernel takes {parameter}")
        return data


class CuPy:
    """Replaces CuPy in `sys.modules`. It emulates two small devices, and records their use."""

    __version__ = "stand-in"

    def __init__(self, program):
        self.process = DeviceProcess(program)
        self.device_count = 2
        self.compute_capability = "75"
        self.attributes = {
            "MultiProcessorCount": 2,
            "MaxThreadsPerMultiProcessor": 1024,
            "MaxBlocksPerMultiprocessor": 16,
            "MaxSharedMemoryPerBlockOptin": 64 * 1024,
            "ReservedSharedMemoryPerBlock": 0,
            "CooperativeLaunch": 1,
        }
        self.registers = 64  # of each thread
        self._default_pool, self._thread = MemoryPool(self), threading.local()
        self.total_bytes = 2**30
        self.current = self.used_bytes = self.bytes_moved = 0
        self.released, self.launches = [], []
        self.allocations = {}  # the device and size of each live allocation, by address
        self.after_launch = lambda: None
        runtime = SimpleNamespace(
            CUDARuntimeError=CUDARuntimeError,
            getDeviceCount=lambda: self.device_count,
            driverGetVersion=lambda: 13000,
            getDevice=lambda: self.current,
            getDeviceProperties=lambda device: {"name": f"Emulated device {device}".encode()},
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            driver=SimpleNamespace(
                CUDADriverError=CUDADriverError,
                occupancyMaxActiveBlocksPerMultiprocessor=self.resident_blocks,
            ),
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
            nvrtc=Nvrtc(),
            Device=lambda device: Device(self, device),
            MemoryPool=lambda: MemoryPool(self),
            using_allocator=self._using_allocator,
        )

    def resident_blocks(self, function, threads, shared_bytes):
        return min(
            self.attributes["MaxBlocksPerMultiprocessor"],
            min(self.attributes["MaxThreadsPerMultiProcessor"], 2**16 // self.registers) // threads,
            self.attributes["MaxSharedMemoryPerBlockOptin"] // max(shared_bytes, 1),
        )

    def _allocator(self):
        return getattr(self._thread, "allocator", self._default_pool.malloc)

    @contextlib.contextmanager
    def _using_allocator(self, allocator):
        outer, self._thread.allocator = self._allocator(), allocator
        try:
            yield
        finally:
            self._thread.allocator = outer

    def free_bytes(self):
        return self.total_bytes - self.used_bytes

    def zeros(self, shape, dtype):
        return Array(self._allocator()(math.prod(shape) * np.dtype(dtype).itemsize), shape, dtype)

    def RawModule(self, *, path, enable_cooperative_groups):  # noqa: N802
        if type(path) is not str:
            raise TypeError("Argument 'path' has incorrect type")
        cooperative = enable_cooperative_groups
        return SimpleNamespace(get_function=lambda name: Kernel(self, path, name, cooperative))
