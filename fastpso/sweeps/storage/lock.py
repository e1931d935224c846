"""The lock that keeps a second writer out of a store."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

from fastpso.common import platforms

LOCK_NAME = ".lock"
# The locks held in this process. A POSIX file lock excludes only other processes, not threads.
_held: dict[tuple[int, Path], object] = {}


@contextlib.contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    busy = BlockingIOError(
        f"another sweep is writing to the store {str(folder)!r}: wait for it to end, or read what "
        "it has so far with load_study"
    )
    key, claim = (os.getpid(), folder.resolve()), object()
    if _held.setdefault(key, claim) is not claim:
        raise busy
    try:
        with (folder / LOCK_NAME).open("ab") as file, contextlib.ExitStack() as stack:
            try:
                stack.enter_context(platforms.locked(file.fileno()))
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise busy from None
                raise
            yield
    finally:
        del _held[key]
