"""The table of everyday calls, each against the plainest call that does the same work."""

import contextlib
import dataclasses
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastpso.backends.cpu import default_threads
from fastpso.measurements.speed.functions import COSTLY_FIT_POINTS, FIT_POINTS
from fastpso.measurements.speed.ours import STAR, ours
from fastpso.measurements.speed.timing import Contender, Done, Row, in_turn
from fastpso.measurements.speed.work import Settings, Work

_PARTICLES = 32
_SHORT, _LONG = 200, 10_000


def cases(settings: Settings) -> Iterator[Row]:
    """Everyday calls

    Time for an evaluation, as a multiple of the yardstick's. 32 particles, on a shifted sphere
    unless a fit is named; one thread unless more are named.
    """
    for dims in settings.dims or (2, 5, 10):
        work = _work(settings, "shifted_sphere", dims, _SHORT, 1000)
        methods: dict[str, Any] = {"default": "pso"}
        methods |= {
            name: dataclasses.replace(STAR, topology=name) for name in ("ring", "von_neumann")
        }
        others = [ours(work, f"{name}, {dims}-D", method=each) for name, each in methods.items()]
        yield from _rows(ours(work, "the star"), others, settings)
    for dtype in settings.dtypes or ("float64", "float32"):
        short, long = (
            ours(_work(settings, "shifted_sphere", 10, steps, runs), name, dtype=dtype)
            for name, steps, runs in (
                (f"{_SHORT} iterations", _SHORT, 1000),
                (f"{_LONG:,} iterations, {dtype}", _LONG, 1000 * _SHORT // _LONG),
            )
        )
        yield from _rows(short, [long], settings)
    fit = _work(settings, "curve_fit", 30, _SHORT, 50)
    yield from _rows(_numpys_exp(fit), [ours(fit, "30-D curve fit")], settings)
    yield from _one_costly_run(settings, "")
    with _busy_process():
        yield from _one_costly_run(settings, ", beside a busy process")


def _work(settings: Settings, function: str, dims: int, iterations: int, runs: int) -> Work:
    return Work(function, dims, _PARTICLES, iterations, max(1, int(settings.effort * runs)))


def _rows(yardstick: Contender, others: list[Contender], settings: Settings) -> Iterator[Row]:
    in_turn([yardstick, *others], settings.rounds)
    for each in others:
        yield {
            "case": each.name,
            "yardstick": yardstick.name,
            "ns_per_evaluation": 1e9 * each.seconds_per_evaluation(),
            "time_ratio": each.times_slower_than(yardstick),
        }


def _numpys_exp(fit: Work) -> Contender:
    arguments = np.linspace(-4, 0, fit.dims // 2 * FIT_POINTS * fit.particles)
    out = np.empty_like(arguments)

    def solve(turn: int) -> Done:
        for _ in range(fit.runs * fit.iterations):
            np.exp(arguments, out)
        return [0.0], fit.runs * fit.iterations * fit.particles

    return Contender("NumPy's exp alone, as many", solve)


def _one_costly_run(settings: Settings, condition: str) -> Iterator[Row]:
    work = Work("costly_fit", 4, _PARTICLES, max(2, int(300 * settings.effort)), runs=1)
    counts = [count for count in settings.threads or sorted({2, default_threads()}) if count > 1]
    name = f"one run of a fit to {COSTLY_FIT_POINTS:,} points, {{}} threads{condition}"
    alone = dataclasses.replace(ours(work, "one thread", method="pso"), clock="wall")
    shared = [ours(work, name.format(count), method="pso", threads=count) for count in counts]
    yield from _rows(alone, shared, settings)


@contextlib.contextmanager
def _busy_process() -> Iterator[None]:
    """A process that keeps one core busy. It ends when its stdin closes, so is never orphaned."""
    script = (
        "import sys, threading\n"
        "(reader := threading.Thread(target=sys.stdin.read)).start()\n"
        "while reader.is_alive(): sum(range(100_000))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE):
        yield
