"""Machine code on disk, named by a hash of all that went into it.

An entry is the SHA-256 of its code, then the code. Any trouble with the cache only costs a
compilation.
"""

import contextlib
import hashlib
import os
from pathlib import Path

from fastpso.common import files, platforms

MOST_ENTRIES = 600
_DIGEST_BYTES = 32


def directory() -> Path | None:
    """The cache's folder, or None if there is none that only this user can write."""
    try:
        if chosen := os.environ.get("FASTPSO_CACHE_DIR"):
            folder = Path(chosen)
        else:
            folder = platforms.cache_home() / "fastpso"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder if platforms.is_private(folder.stat()) else None
    except (OSError, RuntimeError):
        return None


def read(key: str) -> bytes | None:
    folder = directory()
    if folder is None:
        return None
    path = folder / f"{key}.code"
    try:
        with path.open("rb") as file:
            if not platforms.is_private(os.fstat(file.fileno())):
                return None
            digest, code = file.read(_DIGEST_BYTES), file.read()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return code if digest == _digest(key, code) else None


def write(key: str, code: bytes) -> None:
    folder = directory()
    if folder is None:
        return
    with contextlib.suppress(OSError):
        entry = _digest(key, code) + code  # no fsync: the digest detects a partial write
        files.write_atomically(folder / f"{key}.code", entry, private=True, durable=False)
        entries = [*folder.glob("*.code"), *files.leftovers(folder)]
        if len(entries) > MOST_ENTRIES:
            for old in sorted(entries, key=os.path.getmtime)[: len(entries) - MOST_ENTRIES // 2]:
                files.discard(old)


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()
