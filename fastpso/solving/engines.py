"""Runs a task on the fastest engine that gives the user's own answers."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.backends import cpu, cuda
from fastpso.backends.job import Job, Outcome
from fastpso.backends.watch import Watch
from fastpso.backends.waves import check_history_fits
from fastpso.errors import CompileError, SlowEngineWarning
from fastpso.objectives.model import Evaluator
from fastpso.objectives.python import (
    PythonScorer,
    equality_tolerances,
    python_evaluator,
    score_point,
)
from fastpso.solving import gpu_choice
from fastpso.solving.audit import Audit
from fastpso.solving.task import Task
from fastpso.tracing import Untraceable, trace

_LONG_JOB_SECONDS = 5.0
# Above this time for each evaluation, the function is the cost, and compiling would gain little.
_CHEAP_EVALUATION_SECONDS = 1e-3


@dataclass(frozen=True)
class Execution:
    """How to run, as opposed to what: none of this changes an answer beyond rounding."""

    backend: str = "auto"
    threads: int = 1
    compile: Any = "auto"
    workers: Any = 1
    device: int | None = None

    @classmethod
    def checked(
        cls,
        backend: Any = "auto",
        threads: Any = None,
        compile: Any = "auto",
        workers: Any = None,
        device: Any = None,
    ) -> "Execution":
        if isinstance(compile, bool | np.bool_):
            compile = bool(compile)
        elif not isinstance(compile, str) or compile != "auto":
            raise ValueError(f'compile must be "auto", True or False, not {checks.show(compile)}')
        if not callable(workers) and not hasattr(workers, "map"):
            workers = 1 if workers is None else cpu.default_threads() if workers == -1 else workers
            workers = checks.whole("workers (or -1 for all cores)", workers, 1, 4096)
        if checks.one_of("backend", backend, ("auto", "cpu", "cuda")) == "cuda" and not compile:
            raise ValueError('backend="cuda" needs compile to be "auto" or True, not False')
        return cls(
            backend,
            cpu.default_threads() if threads is None else checks.whole("threads", threads, 1, 4096),
            compile,
            workers,
            None if device is None else checks.whole("device", device),
        )


@dataclass(eq=False)
class Solver:
    """After `solve`, or after an exception out of it, `outcome` has all that was computed."""

    task: Task
    execution: Execution
    watch: Watch = field(default_factory=Watch)
    engine: str = field(init=False, default="")
    job: Job = field(init=False)
    outcome: Outcome | None = field(init=False, default=None)
    reasons: list[str] = field(init=False, default_factory=list)
    #: The seconds allowed from when the code is ready.
    max_time: float | None = None
    #: A compiled evaluator of the same model and space, to try before making another.
    known: Evaluator | None = None
    #: If the task is one batch of a larger job, the rows of that job.
    total_rows: int | None = None
    _why_not_gpu: str = field(init=False, default="")

    @property
    def engine_reason(self) -> str:
        compiled = self.engine.startswith("cpu") and self._why_not_gpu
        return "; ".join(
            [*dict.fromkeys(self.reasons), *([f"no GPU: {self._why_not_gpu}"] if compiled else [])]
        )

    def solve(self) -> Outcome:
        if self.execution.compile is False:
            self.reasons.append("compile=False")
            return self._solve_in_python()
        insists = self.execution.backend == "cuda"
        for job, card in self._compiled_jobs(self._card()):
            audit = Audit(self.task, job)
            objection = audit.before_running()
            if objection is None:
                outcome = self._run(job, card)
                objection = audit.after_running(outcome)
                if objection is None:
                    return outcome
            self.outcome = None
            self.reasons.append(
                f"{'cuda' if card else job.evaluator.engine} was set aside: {objection}"
            )
        if insists or self.execution.compile is True:
            score_point(self.task.model, self._some_point())  # its own exception says more
            demand = 'backend="cuda"' if insists else "compile=True"
            raise CompileError(f"{demand}, but {'; '.join(self.reasons)}")
        return self._solve_in_python()

    def _card(self) -> cuda.Card | None:
        execution = self.execution
        if execution.backend != "auto":
            return cuda.open_card(execution.device) if execution.backend == "cuda" else None
        # The size comes first, since even looking for a card takes a second.
        if not gpu_choice.is_large(self.task, execution.threads, self.total_rows or self.task.rows):
            self._why_not_gpu = "the job is too small to gain from one"
            return None
        try:
            return cuda.open_card(execution.device)
        except (ImportError, OSError) as error:
            self._why_not_gpu = str(error)
            return None

    def _placed(self, evaluator: Evaluator, card: cuda.Card | None) -> tuple[Job, cuda.Card | None]:
        job = self.task.job(evaluator)
        if card and self.execution.backend == "auto":
            if objection := gpu_choice.objection(card, job, self.watch):
                self._why_not_gpu = objection
                return job, None
        return job, card

    def _compiled_jobs(self, card: cuda.Card | None) -> Iterator[tuple[Job, cuda.Card | None]]:
        """From the fastest down, each with the card that is to run it, if any."""
        model, space = self.task.model, self.task.space
        if "raise" in np.geterr().values():
            self.reasons.append("NumPy is set to raise on floating-point errors")
            return
        if self.known and self.known.engine == "cpu-simd":
            yield self._placed(self.known, card)
        elif self.known and card is None:
            yield self.task.job(self.known), None
        try:
            yield self._placed(trace(model, space), card)
            return
        except Untraceable as refusal:
            self.reasons.append(str(refusal))
            if not refusal.may_compile or model.vectorized:
                return
        if card:
            from fastpso.branching.rewriting import rewrite  # only a card needs it

            try:
                yield self._placed(rewrite(model, space.dims), card)
            except Untraceable as refusal:
                self._why_not_gpu = str(refusal)
        if self.execution.backend == "cuda":
            self.reasons += filter(None, [self._why_not_gpu])
        else:
            yield from ((self.task.job(evaluator), None) for evaluator in self._numba_evaluators())

    def _numba_evaluators(self) -> Iterator[Evaluator]:
        from fastpso.branching import scalar  # Numba is slow to import

        model, space = self.task.model, self.task.space
        try:
            tolerances = equality_tolerances(model, self._some_point())
            # Python floats raise on division by zero and NumPy's do not; Numba has one rule.
            for strict in (True, False):
                yield scalar.compile_model(model, space.dims, space.dtype, tolerances, strict)
        except Untraceable as refusal:
            self.reasons.append(str(refusal))

    def _some_point(self) -> np.ndarray:
        return self.task.space.sample(1, np.random.default_rng(0))[0]

    def _solve_in_python(self) -> Outcome:
        from fastpso.objectives.workers import spread

        model = self.task.model
        tolerances = equality_tolerances(model, self._some_point())
        asked_for = self.execution.compile is False or self.execution.workers != 1
        ticker = self.watch.on_tick
        if not asked_for and not model.vectorized:
            self.watch.on_tick = _SlowJobAlarm("; ".join(self.reasons), ticker)
        try:
            with spread(model, self.execution.workers) as mapper:
                evaluator = python_evaluator(PythonScorer(model, mapper), tolerances)
                return self._run(self.task.job(evaluator))
        finally:
            self.watch.on_tick = ticker

    def _run(self, job: Job, card: cuda.Card | None = None) -> Outcome:
        self.job, self.engine = job, "cuda" if card else job.evaluator.engine
        job.values["reports_population"] = self.watch.keep_population
        check_history_fits(job, self.watch.history_level)
        if card:
            cuda.prepare(card, job, self.watch)
        else:
            cpu.prepare(job, self.execution.threads)
        if self.max_time is not None:
            self.watch.start_clock(self.max_time)
        self.outcome = Outcome.blank(job)
        if card:
            cuda.run(card, job, self.outcome, self.watch)
        else:
            cpu.run(job, self.outcome, self.watch, self.execution.threads)
        return self.outcome


class _SlowJobAlarm:
    def __init__(self, reason: str, ticker: Any) -> None:
        self._reason, self._ticker = reason, ticker
        self._began = time.monotonic()
        self._sounded = False

    def __call__(self, outcome: Outcome) -> None:
        seconds = time.monotonic() - self._began
        if not self._sounded and seconds > _LONG_JOB_SECONDS:
            self._sounded = True
            cheap = seconds < _CHEAP_EVALUATION_SECONDS * outcome.evaluations.sum()
            advice = "Change that for a much faster run" if cheap else "Try workers=-1"
            message = (
                f"The objective runs as Python, because {self._reason}. {advice}, or pass "
                "compile=False to accept it."
            )
            warnings.warn(message, SlowEngineWarning, stacklevel=2)
        if self._ticker:
            self._ticker(outcome)
