"""All that differs between Linux, macOS and Windows. No other module asks which one it is on."""

import contextlib
import ctypes
import functools
import math
import os
import re
import site
import stat
import sys
import sysconfig
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_WINDOWS = sys.platform == "win32"

#: llvmlite refuses to use LLVM's JITLink linker on Windows.
HAS_JITLINK = not _WINDOWS
#: The C function by which a waiting thread gives up its core.
YIELD_FUNCTION = "SwitchToThread" if _WINDOWS else "sched_yield"
#: Windows cannot wait for many more processes at once.
MOST_WORKERS = 61 if _WINDOWS else sys.maxsize
#: Whether a process and all that it starts can be held in a `Job`. Elsewhere there are sessions.
HAS_JOBS = _WINDOWS
#: Whether a file that any program has open can be neither replaced, renamed nor deleted.
OPEN_FILES_ARE_BUSY = _WINDOWS
#: Whether file names may not contain some characters, or be device names such as NUL.
RESTRICTS_NAMES = _WINDOWS
#: The resolution of `time.process_time`, in seconds.
CPU_CLOCK_TICK = 1 / 64 if _WINDOWS else 1e-6

_THIS_PROCESS = ctypes.c_void_p(-1)  # Windows' pseudo-handle for the current process
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *", re.IGNORECASE)


def _kernel32(function: str, *args: Any) -> int:
    answer = 0
    if sys.platform == "win32":
        # The shared `ctypes.windll` may carry another library's argument types.
        if not (answer := ctypes.WinDLL("kernel32", use_last_error=True)[function](*args)):
            raise ctypes.WinError(ctypes.get_last_error())
    return answer


def _linux_field(file: str, name: str) -> str | None:
    with contextlib.suppress(OSError):
        found = re.search(rf"^{name}\s*:\s*(.*)", Path(file).read_text("latin-1"), re.MULTILINE)
        return found[1] if found else None
    return None


def total_memory() -> float:
    """In bytes, within the limit of a container. Infinite if the system does not tell."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total
        _kernel32("GlobalMemoryStatusEx", status)
        return float(status[1])
    else:
        limit = math.inf
        with contextlib.suppress(OSError, ValueError):
            limit = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
            limit = min(limit, float(Path("/sys/fs/cgroup/memory.max").read_text("ascii")))
        return limit


def peak_memory() -> int:
    """The most bytes that this process has held in RAM."""
    if sys.platform == "win32":
        counters = (ctypes.c_uint64 * 9)(72)  # PROCESS_MEMORY_COUNTERS: its size, then the peak
        _kernel32("K32GetProcessMemoryInfo", _THIS_PROCESS, counters, ctypes.sizeof(counters))
        return int(counters[1])
    else:
        import resource

        # On Linux, getrusage would count the peak of the process that started this one.
        if kilobytes := _linux_field("/proc/self/status", "VmHWM"):
            return 1024 * int(kilobytes.split()[0])
        unit = 1 if sys.platform == "darwin" else 1024
        return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _windows_cores() -> tuple[int, int]:
    """The process's and the system's affinity masks, within one processor group of up to 64."""
    allowed, present = ctypes.c_size_t(), ctypes.c_size_t()
    _kernel32("GetProcessAffinityMask", _THIS_PROCESS, ctypes.byref(allowed), ctypes.byref(present))
    return allowed.value, present.value


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    if sys.platform == "win32":
        allowed, present = _windows_cores()
        if allowed != present:
            return allowed.bit_count()
    return os.cpu_count() or 1


def keep_to_one_core() -> None:
    """Pins this process to one core, so that libraries start one thread. No effect on macOS."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    elif sys.platform == "win32" and (allowed := _windows_cores()[0]):
        last = ctypes.c_size_t(1 << (allowed.bit_length() - 1))
        _kernel32("SetProcessAffinityMask", _THIS_PROCESS, last)


def processor_name() -> str:
    import platform
    import subprocess

    name = None
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "win32":
            import winreg

            first = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, first) as key:
                name = winreg.QueryValueEx(key, "ProcessorNameString")[0]
        elif sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            name = subprocess.check_output(command, encoding="utf-8")
        else:
            name = _linux_field("/proc/cpuinfo", "model name")
    return (name or "").strip() or platform.machine()


def describe() -> dict[str, str]:
    import platform

    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "python": platform.python_version()}


def hold_across_forks(lock: threading.RLock) -> None:
    """Takes the lock during each fork, so that no child inherits half-updated state."""
    if sys.platform != "win32":
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )


#: Descriptors that a forked child must not keep open, since others wait for them to close.
NOT_FOR_FORKS: set[int] = set()


def _drop_in_fork() -> None:
    while NOT_FOR_FORKS:  # replaced, not closed, so that the child does not reuse the numbers
        with open(os.devnull, "wb") as nothing:
            os.dup2(nothing.fileno(), NOT_FOR_FORKS.pop(), inheritable=False)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_drop_in_fork)


class Job:
    """On Windows, ends a process and all that it starts: on `close`, or when this process dies."""

    def __init__(self, process_handle: int) -> None:
        self._handle = ctypes.c_void_p(_kernel32("CreateJobObjectW", None, None))
        limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, which is class 9
        limits[4] = 0x2000  # JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        _kernel32("SetInformationJobObject", self._handle, 9, limits, ctypes.sizeof(limits))
        with contextlib.suppress(OSError):  # the process has already ended
            _kernel32("AssignProcessToJobObject", self._handle, ctypes.c_void_p(process_handle))

    def close(self) -> None:
        _kernel32("CloseHandle", self._handle)


def flush_c_streams() -> None:
    ctypes.CDLL("ucrtbase" if _WINDOWS else None).fflush(None)


def cache_home() -> Path:
    """Where this user's programs keep their caches."""
    if chosen := os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def is_private(status: os.stat_result) -> bool:
    """Whether only this user can write the file. Always true on Windows, which has no mode bits."""
    if sys.platform == "win32":
        return True
    else:
        return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def name_fault(name: str) -> str | None:
    """Why the file name is not allowed, or None. On Windows a colon would name a hidden stream."""
    if RESTRICTS_NAMES and re.search(r'[<>:"|?*\x00-\x1f]', name):
        return 'Windows allows none of < > : " | ? * in a name, nor a control character'
    if RESTRICTS_NAMES and _DEVICE.fullmatch(stem := name.partition(".")[0]):
        return f"Windows keeps the name {stem} for a device"
    return None


def sync_file(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):  # not all file systems support F_FULLFSYNC
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def locked(descriptor: int, readable: bool = False) -> Iterator[None]:
    """Raises OSError with EACCES or EAGAIN if another process holds the file's lock.

    A `readable` file stays open to all readers, and this process may read it without losing the
    lock. Its lock also keeps out other threads.
    """
    if sys.platform == "win32":
        import msvcrt

        def set_lock(mode: int) -> None:
            # Nobody can read a locked byte, so lock one far beyond the end.
            os.lseek(descriptor, 2**40 * readable, os.SEEK_SET)
            msvcrt.locking(descriptor, mode, 1)
            os.lseek(descriptor, 0, os.SEEK_SET)

        set_lock(msvcrt.LK_NBLCK)
        try:
            yield
        finally:  # closing the file also unlocks it, but only after a delay
            with contextlib.suppress(OSError):
                set_lock(msvcrt.LK_UNLCK)
    else:
        import fcntl

        (fcntl.flock if readable else fcntl.lockf)(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def _comparable(path: str | Path) -> str:
    return os.path.normcase(os.path.realpath(path))


@functools.cache
def is_inside(file: str, folder: str | Path) -> bool:
    """Whether the file is under the folder, with symlinks resolved and case normalised."""
    return _comparable(file).startswith(os.path.join(_comparable(folder), ""))


@functools.cache
def is_installed(file: str) -> bool:
    """Whether the file is part of Python or of an installed package."""
    if file.startswith("<"):  # a pseudo-file such as <stdin>, not a relative path
        return file.startswith("<frozen")
    if file.endswith(".pyd") and is_inside(file, sys.base_exec_prefix):
        return True  # on Windows, Python's compiled modules lie outside its library
    # On Windows `getsitepackages` includes the environment's root, where users may have scripts.
    roots = {sys.prefix, sys.exec_prefix, sys.base_prefix, sys.base_exec_prefix}
    packages = [folder for folder in site.getsitepackages() if folder not in roots]
    # In an embedded Python the standard library is a zip file, which `re.__file__` reveals.
    standard = [sysconfig.get_path("stdlib"), os.path.dirname(os.path.dirname(re.__file__))]
    folders = [*standard, *packages, site.getusersitepackages()]
    return any(is_inside(file, folder) for folder in folders if folder)
