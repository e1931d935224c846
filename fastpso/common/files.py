"""Writes files atomically, and waits for a file that another program is using."""

import contextlib
import errno
import os
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from fastpso.common import platforms

#: The prefix of a file's name while it is being written. Parquet readers ignore such names.
UNFINISHED = ".unfinished"
PATIENCE_SECONDS = 5.0
_RETRY_SECONDS = 0.01

T = TypeVar("T")


def check_name(argument: str, path: str | os.PathLike[str]) -> None:
    """Refuses a path to be created if this system does not allow one of its names."""
    target = Path(path)
    for name in target.parts[bool(target.anchor) :]:
        if fault := platforms.name_fault(name):
            raise ValueError(f"{argument} cannot be {str(path)!r}: {fault}")


def _when_free(path: Path, action: Callable[[], T]) -> T:
    """Retries `action` while the file is busy: on Windows, even a reader or scanner locks it."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return action()
        except PermissionError as error:
            if not platforms.OPEN_FILES_ARE_BUSY or os.path.isdir(path):
                raise
            if time.monotonic() > deadline:
                reason = f"{error.strerror}; it may be open in another program"
                raise PermissionError(error.errno, reason, str(path)) from None
        time.sleep(_RETRY_SECONDS)


def read_shared(path: Path) -> bytes:
    """Safe while another process replaces the file."""
    return _when_free(path, path.read_bytes)


def move(source: Path, target: Path) -> None:
    _when_free(target, lambda: os.replace(source, target))


def remove(path: Path) -> None:
    _when_free(path, lambda: path.unlink(missing_ok=True))


def discard(path: Path) -> None:
    """Deletes the file if possible, and ignores a failure."""
    with contextlib.suppress(OSError):
        path.unlink()


def write_atomically(path: Path, data: Any, *, private: bool = False, durable: bool = True) -> None:
    """A crash or a full disk leaves the earlier file as it was; of two writers the later wins.

    A `private` file is readable only by its owner; otherwise the earlier file's mode is preserved.
    A `durable` file is synced to disk before this returns.
    """
    path = Path(os.path.realpath(path))  # replace a symlink's target, not the link
    unfinished = path.with_name(f"{UNFINISHED}-{os.urandom(8).hex()}")
    mode = 0o600 if private else 0o666
    try:
        with open(unfinished, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if not private:
                with contextlib.suppress(OSError):  # no earlier file, or a disk without modes
                    os.chmod(unfinished, stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)
            file.write(data)
            if durable:
                file.flush()
                platforms.sync_file(file.fileno())
        move(unfinished, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        discard(unfinished)
    if durable:
        platforms.sync_folder(path.parent)


def write_output(path: Path, data: bytes) -> None:
    """`write_atomically` for a path from the user, which may be write-protected or a device."""
    if path.exists() and not path.is_file():
        path.write_bytes(data)  # such as /dev/stdout, which must not be replaced
    elif path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    else:
        write_atomically(path, data)


def leftovers(folder: Path) -> list[Path]:
    """The temporary files of `write_atomically` calls that were killed or are still running."""
    return list(folder.glob(f"{UNFINISHED}*"))
