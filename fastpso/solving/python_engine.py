"""Runs a request whose functions are called as Python."""

import time
import warnings
from typing import Any, Protocol

import numpy as np

from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.errors import SlowEngineWarning
from fastpso.objectives.python import PythonScorer, equality_tolerances, python_evaluator
from fastpso.objectives.workers import spread
from fastpso.solving.options import Execution
from fastpso.solving.request import Request

_LONG_JOB_SECONDS = 5.0
# Above this time for each evaluation, the function is the cost, and compiling would gain little.
_CHEAP_EVALUATION_SECONDS = 1e-3


class Job(Protocol):
    """The part of a `Solver` that this engine uses."""

    request: Request
    execution: Execution
    watch: Watch
    reasons: list[str]

    def some_point(self) -> np.ndarray: ...

    def run(self, launch: Launch) -> RawResults: ...


def solve(job: Job) -> RawResults:
    functions, execution, watch = job.request.functions, job.execution, job.watch
    tolerances = equality_tolerances(functions, job.some_point())
    asked_for = execution.compile is False or execution.workers != 1
    ticker = watch.on_tick
    if not asked_for and not functions.vectorized:
        watch.on_tick = _SlowJobAlarm("; ".join(job.reasons), ticker)
    try:
        with spread(functions, execution.workers) as mapper:
            evaluator = python_evaluator(PythonScorer(functions, mapper), tolerances)
            return job.run(job.request.launch(evaluator))
    finally:
        watch.on_tick = ticker


class _SlowJobAlarm:
    def __init__(self, reason: str, ticker: Any) -> None:
        self._reason, self._ticker = reason, ticker
        self._began: float | None = None  # at the first tick, since compiling comes before it
        self._sounded = False

    def __call__(self, raw: RawResults) -> None:
        self._began = self._began or time.monotonic()
        seconds = time.monotonic() - self._began
        if not self._sounded and seconds > _LONG_JOB_SECONDS:
            self._sounded = True
            cheap = seconds < _CHEAP_EVALUATION_SECONDS * raw.evaluations.sum()
            advice = "Change that for a much faster run" if cheap else "Try workers=-1"
            message = (
                f"The objective runs as Python, because {self._reason}. {advice}, or pass "
                "compile=False to accept it."
            )
            warnings.warn(message, SlowEngineWarning, stacklevel=2)
        if self._ticker:
            self._ticker(raw)
