"""Runs a measurement in a new process, with an empty cache and a folder of its own.

Compile times are then real, and whatever a peer changes on import goes away with the process.
"""

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

from fastpso.measurements.speed.timing import Row

# Idle pool threads spin, which would add to the CPU time of a peer that uses them.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)


def environment(cache: str) -> dict[str, str]:
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return {**os.environ, "PYTHONPATH": path, "FASTPSO_CACHE_DIR": cache}


def isolated(measure: Callable[..., Iterator[Row]], *args: Any) -> Iterator[Row]:
    """The rows of `measure(*args)`, each as soon as it is ready."""
    with (
        # Windows keeps the folder of a killed process busy for a moment.
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env={**environment(folder), **_ONE_THREAD},
        ) as child,
    ):
        assert child.stdin and child.stdout
        try:
            with child.stdin:
                pickle.dump((measure, args), child.stdin)
            yield from map(json.loads, child.stdout)
            if child.wait():
                raise ChildProcessError(f"the measurement ended with status {child.returncode}")
        finally:
            child.kill()


def _serve() -> None:
    # Die at once on Ctrl-C: on Windows the parent notices it only when its read of our pipe ends.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    measure, args = pickle.load(sys.stdin.buffer)
    rows = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):
        for row in measure(*args):
            print(json.dumps(row), file=rows, flush=True)


if __name__ == "__main__":
    _serve()
