"""The start-up time and peak memory of a new process."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from fastpso.measurements.speed.isolation import environment
from fastpso.measurements.speed.timing import Row
from fastpso.measurements.speed.work import Settings

_OPENING = """
import sys, time
import numpy as np
import fastpso

def rastrigin(x):
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10)

def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)
"""
_TWO_SMALL_JOBS = """
for fun in (rastrigin, rosenbrock):
    fastpso.minimize(fun, [(-5, 5)] * 10, max_iter=100, seed=1, backend=sys.argv[1])
    print(time.time())
"""
_MANY_RUNS = """
for runs in (1, int(sys.argv[2])):
    fastpso.minimize(rastrigin, [(-5, 5)] * 2, runs=runs, max_iter=10, seed=1, backend=sys.argv[1])
    print(fastpso.common.platforms.peak_memory())
"""


def _numbers_from(script: str, cache: str, *arguments: str) -> list[float]:
    command = [sys.executable, "-c", _OPENING + script, *arguments]
    return [*map(float, subprocess.check_output(command, env=environment(cache)).split())]


def _cold_then_warm(backend: str) -> dict[str, float]:
    seconds = {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        for state in ("cold", "warm"):
            began = time.time()
            first, second = _numbers_from(_TWO_SMALL_JOBS, cache, backend)
            seconds[f"new process to first result, {state} cache"] = first - began
            seconds.setdefault("a second, new objective", second - first)
    return seconds


def startup(settings: Settings) -> Iterator[Row]:
    """Start-up and memory

    Wall time for 100 iterations in 10-D; a process's peak memory with 2-D runs of 10 iterations.
    """
    runs = max(2, round(1_000_000 * settings.effort))
    for backend in settings.backends:
        rounds = [_cold_then_warm(backend) for _ in range(settings.rounds)]
        for measure in rounds[0]:
            seconds = statistics.median(each[measure] for each in rounds)
            yield {"measure": measure, "backend": backend, "seconds": seconds}
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            peaks = _numbers_from(_MANY_RUNS, cache, backend, str(runs))
        for label, peak in zip(("one run", f"{runs:,} runs"), peaks, strict=True):
            yield {"measure": f"peak memory, {label}", "backend": backend, "megabytes": peak / 1e6}
