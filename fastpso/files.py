"""Writes a file whole or not at all."""

import contextlib
import os
from pathlib import Path
from typing import Any

#: How the name of a file begins while it is written. Parquet readers pass over such names.
UNFINISHED = ".unfinished"


def write_whole(path: Path, data: Any, *, private: bool = False, durable: bool = True) -> None:
    """A crash or a full disk leaves the earlier file as it was; of two writers the later wins.

    Only its owner can open a `private` file. A `durable` one is on the disk when this returns.
    """
    path = Path(os.path.realpath(path))  # a link stays a link
    unfinished = path.with_name(f"{UNFINISHED}-{os.urandom(8).hex()}")
    mode = 0o600 if private else 0o666
    try:
        with open(unfinished, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()
    if durable:
        _sync_folder(path.parent)


def leftovers(folder: Path) -> list[Path]:
    """The files of writers that were killed, or are still at work."""
    return list(folder.glob(f"{UNFINISHED}*"))


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
