"""Sees to it that no worker, and no program that one started, outlives its use or this process."""

import contextlib
import subprocess
import sys
from pathlib import Path
from typing import Any

from fastpso.common import platforms, reaper


def leave_the_parent() -> None:
    """Called in a new worker, so that its programs can be told from all others."""
    if not platforms.HAS_JOBS:
        reaper.lead_a_session()


class Custody:
    def __init__(self) -> None:
        self._jobs: dict[int, platforms.Job] = {}
        self._reaper: Any = None
        self._noted: list[Any] = []

    def take(self, process: Any) -> None:
        if platforms.HAS_JOBS:
            self._jobs[process.pid] = platforms.Job(process.sentinel)
            return
        # In a frozen or embedded Python, `sys.executable` is the application.
        if self._reaper is None and Path(sys.executable or "").name.lower().startswith("py"):
            self._reaper = subprocess.Popen(
                [sys.executable, "-P", reaper.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
            platforms.NOT_FOR_FORKS.add(self._reaper.stdin.fileno())
        self._tell(process.pid)

    def note_children(self, processes: list[Any]) -> None:
        """Before workers end by themselves, after which their children could not be traced."""
        if processes and not platforms.HAS_JOBS:
            self._noted = reaper.descendants([process.pid for process in processes])

    def end(self, processes: list[Any]) -> None:
        if platforms.HAS_JOBS:
            for job in filter(None, (self._jobs.pop(each.pid, None) for each in processes)):
                job.close()
        elif processes:
            reaper.end_sessions([process.pid for process in processes], self._noted)
            self._noted = []
        for process in processes:
            process.kill()
            process.join()
            self._tell(-process.pid)

    def close(self) -> None:
        if self._reaper:
            platforms.NOT_FOR_FORKS.discard(self._reaper.stdin.fileno())
            self._reaper.stdin.close()
            self._reaper.kill()
            self._reaper.wait()
            self._reaper = None

    def _tell(self, number: int) -> None:
        if self._reaper:
            with contextlib.suppress(OSError):
                self._reaper.stdin.write(b"%d\n" % number)
