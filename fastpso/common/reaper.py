"""Ends workers and all that they started, on POSIX systems, where each leads its own session.

Run as a script, it reads the workers' ids (negative for one that is gone), and ends those that are
left when its input closes. So they end even if their parent was killed, or they hold the GIL.
"""

import contextlib
import os
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any

# How long a worker's programs have to tidy up after SIGTERM.
_GRACE_SECONDS = 0.5


def lead_a_session() -> None:
    os.setsid()


def descendants(pids: Collection[int]) -> list[Any]:
    import psutil

    by_parent = defaultdict(list)
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            by_parent[process.ppid()].append(process)
    found = [child for pid in pids for child in by_parent.pop(pid, ())]
    for process in found:  # which grows
        found += by_parent.pop(process.pid, ())
    return found


def end_sessions(leaders: Collection[int], noted: Collection[Any] = ()) -> None:
    """`noted` has descendants that were found earlier, whose parents may be gone by now."""
    children = list(noted)
    try:
        _signal_groups(leaders, signal.SIGSTOP)  # so that they start no more
        children += descendants(leaders)
        for pid in leaders:
            with contextlib.suppress(OSError):
                if os.getpgid(pid) == pid:
                    os.kill(pid, signal.SIGKILL)
        _signal_each([c for c in children if _group_of(c.pid) not in leaders], signal.SIGTERM)
        _signal_groups(leaders, signal.SIGTERM)
        _signal_groups(leaders, signal.SIGCONT)
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(map(_is_alive, children)) and time.monotonic() < deadline:
            time.sleep(0.01)
    finally:
        _signal_groups(leaders, signal.SIGKILL)  # also reaches the children of a dead worker
        _signal_each(children, signal.SIGKILL)


def _signal_groups(leaders: Collection[int], number: int) -> None:
    for pid in leaders:
        with contextlib.suppress(OSError):
            os.killpg(pid, number)


def _signal_each(processes: list[Any], number: int) -> None:
    for process in processes:
        with contextlib.suppress(Exception):  # it has ended, or belongs to another user
            process.send_signal(number)


def _group_of(pid: int) -> int | None:
    with contextlib.suppress(OSError):
        return os.getpgid(pid)
    return None


def _is_alive(process: Any) -> bool:
    with contextlib.suppress(Exception):
        return bool(process.status() != "zombie")
    return False


if __name__ == "__main__":
    living: set[int] = set()
    for number in map(int, sys.stdin):
        (living.add if number > 0 else living.discard)(abs(number))
    if living:
        end_sessions(living)
