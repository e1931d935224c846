"""Keeps BLAS to one thread while the surrogate works.

Its matrices are small and the workers have the cores, so more threads only wait for one another.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController

# The limit is the process's, so the first thread to come sets it and the last to go lifts it.
_lock, _limit = threading.Lock(), contextlib.ExitStack()
_users = 0


@functools.cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
