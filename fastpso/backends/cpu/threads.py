"""Runs the same work on several threads, including the calling thread."""

import threading
from collections.abc import Callable, Iterator

from fastpso.common import platforms

_POLL_SECONDS = 0.02


def default_threads() -> int:
    return platforms.usable_cores()


def share(
    work: Callable[[], Iterator[None]], threads: int, should_stop: Callable[[], bool]
) -> None:
    """Each thread drains its own `work()`, which yields wherever it may be stopped.

    No thread outlives the call, so a fork or an exception leaves none behind.
    """
    if threads == 1:
        any(should_stop() for _ in work())
        return
    stop = threading.Event()
    errors: list[BaseException] = []

    def help_out() -> None:
        try:
            for _ in work():
                if stop.is_set():
                    return
        except BaseException as error:
            errors.append(error)
            stop.set()

    helpers: list[threading.Thread] = []
    try:
        for _ in range(threads - 1):
            helper = threading.Thread(target=help_out, name="fastpso", daemon=True)
            helper.start()
            helpers.append(helper)
        for _ in work():
            if stop.is_set() or should_stop():
                break
        else:
            for helper in helpers:
                while helper.is_alive() and not should_stop():
                    helper.join(_POLL_SECONDS)
    finally:
        stop.set()
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
