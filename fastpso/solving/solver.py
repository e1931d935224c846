"""Runs a request on the fastest engine that gives the user's own answers."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.backends import cpu
from fastpso.backends.batches import check_history_fits
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.errors import CompileError
from fastpso.frontend import Cause, Untraceable
from fastpso.objectives.counters import Counts
from fastpso.objectives.functions import UNCOUNTED, Evaluator
from fastpso.objectives.outputs import OutcomeSizeError
from fastpso.objectives.python import raised_by_functions, score_point
from fastpso.solving.answers import Answers
from fastpso.solving.audit import Audit
from fastpso.solving.counting import counted
from fastpso.solving.engines import Engines
from fastpso.solving.gpu_choice import GpuChoice, each_iteration_once
from fastpso.solving.objections import Doubt, Objection
from fastpso.solving.options import Costly, Execution
from fastpso.solving.python_engine import PythonEngine
from fastpso.solving.referee import OverworkedError, Referee
from fastpso.solving.request import Request
from fastpso.solving.settling import Settler

# Runs that start again get at least this share of a time limit, or they would find nothing.
_LEAST_TIME_LEFT = 0.25


@dataclass(eq=False)
class Solver:
    """After `solve`, or after an exception out of it, `raw` has all that was computed."""

    request: Request
    execution: Execution
    watch: Watch = field(default_factory=Watch)
    engine: str = field(init=False, default="")
    launch: Launch = field(init=False)
    raw: RawResults | None = field(init=False, default=None)
    reasons: list[str] = field(init=False, default_factory=list)
    #: The seconds allowed, counted from the end of compilation.
    max_time: float | None = None
    #: A compiled evaluator of the same functions and space, to try before making another.
    known: Evaluator | None = None
    #: If the request is one shard of a sweep, the rows of all shards like it.
    total_rows: int | None = None
    #: Whether the user's functions score the points to be returned. A sweep returns none.
    settles: bool = True
    costly: Costly = field(default_factory=Costly)
    python: PythonEngine = field(default_factory=PythonEngine)
    #: Why the front end did not take the functions.
    refusal: Untraceable | None = field(init=False, default=None)
    #: The counters of the functions, which are kept for them while they run compiled.
    counts: Counts = field(init=False, default_factory=Counts)
    _settler: Settler | None = field(init=False, default=None)
    _answers: Answers | None = field(init=False, default=None)
    gpu: GpuChoice = field(init=False)

    def __post_init__(self) -> None:
        how, rows = self.execution, self.total_rows or self.request.rows
        self.gpu = GpuChoice(how.backend, how.device, how.thread_count, rows)

    @property
    def engine_reason(self) -> str:
        why_not_gpu = self.gpu.why_not if self.engine.startswith("cpu") else ""
        reasons = [*dict.fromkeys(self.reasons), why_not_gpu and f"no GPU: {why_not_gpu}"]
        return "; ".join(filter(None, reasons))

    def solve(self) -> RawResults:
        execution, option = self.execution, self.costly.needs_python
        if (plan := self.request.plans[0]).on_host:
            option = f"method {plan.name!r}"
            execution.refuse_compiling(option)
        if execution.compile is False or option:
            self.reasons.append(f"{option} was asked for" if option else "compile=False")
            return self._solve_in_python()
        try:
            if (raw := self._solve_compiled()) is not None:
                return raw
        except OutcomeSizeError as error:  # a mistake only if Python meets both sizes
            self._start_over()
            self.reasons.append(str(error))
        except Exception as error:
            # Only Python can tell how far the counters had come when the error was raised.
            recounts = self.counts and not self.gpu.required and execution.compile is not True
            if not ((self.costly.on_error == "skip" or recounts) and raised_by_functions(error)):
                raise
            self._start_over()
            needed = "skip" if self.costly.on_error == "skip" else "count the calls up to"
            self.reasons.append(f"only Python can {needed} an error such as its {error!r}")
        if self.gpu.required or execution.compile is True:
            if self.refusal is None or self.refusal.cause is not Cause.ENDLESS:
                score_point(self.request.functions, self.some_point())  # its exception says more
            demand = 'backend="cuda"' if self.gpu.required else "compile=True"
            raise CompileError(f"{demand}, but {'; '.join(self.reasons)}")
        return self._solve_in_python()

    def _solve_compiled(self) -> RawResults | None:
        if self.request.functions.objectives == UNCOUNTED:
            self.request = counted(self.request, self.execution.compile is True)
        self.gpu.look_for_device(self.request)
        engines = self._engines()
        for launch, audit in self._audited_launches(engines):
            self.gpu.consider(launch, self.watch)
            with self._counting(launch.evaluator):
                objection = self._run_until_trusted(launch, audit)
            if objection is None:
                assert self.raw is not None
                self.reasons += launch.evaluator.traits.remarks
                return self.raw
            self._start_over()
            engines.reject(self.engine, objection)
        return None

    @contextlib.contextmanager
    def _counting(self, evaluator: Evaluator) -> Iterator[None]:
        """Keeps the counters at the number of evaluations, for each callback and at the end."""
        counts = self.counts = self.request.functions.counts(evaluator)
        callback = self.watch.on_iteration

        def report(raw: RawResults) -> Any:
            counts.bring_to(int(raw.evaluations.sum()))
            return callback and callback(raw)

        self.watch.on_iteration = report if counts and callback else callback
        try:
            yield
        finally:
            self.watch.on_iteration = callback
            if counts and self.raw is not None:
                counts.bring_to(int(self.raw.evaluations.sum()))

    def _start_over(self) -> None:
        self._pause_clock()
        self.counts.bring_to(0)
        self.raw = self._settler = self._answers = None

    def answers(self) -> Answers:
        """The best point of each setting, also after an exception out of `solve`."""
        assert self.raw is not None
        if self._answers is not None:
            return self._answers
        if self._settler is not None:
            return self._settler.score_only(self.raw)
        return Answers.of(self.raw, self.request.runs, checked=self.engine == "python")

    @property
    def front_members(self) -> np.ndarray | None:
        """Like `raw.population`, with the functions' own scores, if compiled code made it."""
        return self._settler.population if self._settler else None

    def compiled_launch(self) -> Launch | None:
        """The launch that `solve` would try first, without running it."""
        launch, _ = next(self._audited_launches(self._engines()), (None, None))
        self.reasons += launch.evaluator.traits.remarks if launch else ()
        return launch

    def _engines(self) -> Engines:
        return Engines(
            self.request,
            insists=self.execution.compile is True,
            allows_numba=not self.gpu.required,
            has_gpu=bool(self.gpu.device),
            counts=True,
            known=self.known,
            reasons=self.reasons,
        )

    def _audited_launches(self, engines: Engines) -> Iterator[tuple[Launch, Audit]]:
        for evaluator in engines:
            self.request = engines.request.fitted_to(evaluator)
            launch = self.request.launch(evaluator)
            audit = Audit(self.request, launch)
            if objection := audit.before_running():
                engines.reject(evaluator.engine, objection)
            else:
                yield launch, audit
        self.refusal = engines.refusal

    def _run_until_trusted(self, launch: Launch, audit: Audit) -> Objection | None:
        """Run, and repeat from the same seeds with more of Python's help while that is a cure."""
        request, evaluator, callback = self.request, launch.evaluator, self.watch.on_iteration
        referee, earlier, is_aiming = None, None, True
        try:
            # A repeat after a fault takes the same steps, which the callback should not see twice.
            self.watch.on_iteration = callback and each_iteration_once(callback)
            while True:
                settler = self._settler = Settler(request, launch, audit)
                if len((raw := self.run(launch)).faults()):
                    audit.own_scores(raw, int(raw.faults()[0]))  # the function may raise there
                    referee = Referee(request, audit, checks_gains=False)
                else:
                    objection = audit.after_running(raw)
                    if objection is None and self.settles:
                        objection = settler.settle(raw, self.max_time)
                    kind = objection and objection.kind
                    if kind is Doubt.FLATTERS and not (referee and referee.checks_gains):
                        referee, earlier = Referee(request, audit, True), settler.answers
                    elif kind is Doubt.ENDED_EARLY and is_aiming:
                        is_aiming = False
                    else:
                        break
                    self.watch.on_iteration = callback and each_iteration_once(callback)
                self._pause_clock()
                audit.forget()
                launch = request.launch(evaluator, referee)
                launch.values.update({} if is_aiming else {"target": math.nan})
        except OverworkedError as error:
            return error.args[0]
        finally:
            self.watch.on_iteration = callback
        if objection and not settler.is_done:
            return objection
        if (answers := settler.answers) and earlier:
            answers.take(earlier, earlier.feasible & ~answers.feasible)
        self._answers = answers
        if referee:
            self.reasons.append(f"Python scored {referee.calls:,} of its points")
        return None

    def _pause_clock(self) -> None:
        """Keep the time that is left for the next start, whose compilation does not count."""
        if self.max_time is not None and self.watch.deadline < math.inf:
            self.max_time *= max(1 - self.watch.time_spent, _LEAST_TIME_LEFT)
            self.watch.deadline = math.inf

    def some_point(self) -> np.ndarray:
        return self.request.space.some_point()

    def _solve_in_python(self) -> RawResults:
        self.gpu.shape = None
        raw = self.python.solve(self)
        self._answers = self.answers() if self.settles else None
        return raw

    def run(self, launch: Launch) -> RawResults:
        watch, threads = self.watch, self.execution.thread_count
        self.launch = launch
        launch.values["reports_population"] = watch.keep_population
        check_history_fits(launch, watch.history_level)
        callback = watch.on_iteration
        try:
            if self.gpu.shape:
                self.engine = "cuda"
                watch.on_iteration = callback and each_iteration_once(callback)
                with self.gpu.running(launch, watch) as run:
                    return self._start(run)
                # The GPU failed. The CPU starts again, and arrives at the same bits.
                self._pause_clock()
                self.raw = None
            self.engine = launch.evaluator.engine
            cpu.prepare(launch, threads)
            return self._start(functools.partial(cpu.run, launch, watch=watch, threads=threads))
        finally:
            watch.on_iteration = callback

    def _start(self, run: Callable[[RawResults], None]) -> RawResults:
        if self.max_time is not None:
            self.watch.start_clock(self.max_time)
        self.raw = RawResults.blank(self.launch)
        run(self.raw)
        return self.raw
