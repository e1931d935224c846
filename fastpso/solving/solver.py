"""Runs a request on the fastest engine that gives the user's own answers."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from fastpso.backends import cpu
from fastpso.backends.batches import check_history_fits
from fastpso.backends.launch import Launch, RawResults
from fastpso.backends.watch import Watch
from fastpso.errors import CompileError
from fastpso.frontend import ENDLESS, Cause, Untraceable, trace
from fastpso.objectives.functions import UNCOUNTED, Evaluator
from fastpso.objectives.python import (
    equality_tolerances,
    score_point,
)
from fastpso.solving import known_points, python_engine
from fastpso.solving.audit import CHAOTIC, LOST, Audit
from fastpso.solving.counting import counted
from fastpso.solving.gpu_choice import GpuChoice, each_iteration_once
from fastpso.solving.options import Execution
from fastpso.solving.request import Request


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
    #: Why the front end did not take the functions, and the audit that compiled code passed.
    refusal: Untraceable | None = field(init=False, default=None)
    audit: Audit | None = field(init=False, default=None)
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
        if self.request.functions.objectives == UNCOUNTED:
            self.request = counted(self.request, self.execution.compile is not False)
        request, execution = self.request, self.execution
        if execution.compile is False:
            self.reasons.append("compile=False")
            return self._solve_in_python()
        self.gpu.look_for_device(request)
        for launch, audit in self._audited_launches():
            self.gpu.consider(launch, self.watch)
            objection = self._run_past_faults(launch, audit)
            assert self.raw is not None
            if (objection := objection or audit.after_running(self.raw)) is None:
                self.audit = audit
                self.reasons += launch.evaluator.traits.remarks
                return self.raw
            self._pause_clock()
            self.raw = None
            self.reasons.append(f"{self.engine} was set aside: {objection}")
        if self.gpu.required or execution.compile is True:
            if self.refusal is None or self.refusal.reason != ENDLESS:
                score_point(request.functions, self.some_point())  # the user's exception says more
            demand = 'backend="cuda"' if self.gpu.required else "compile=True"
            raise CompileError(f"{demand}, but {'; '.join(self.reasons)}")
        return self._solve_in_python()

    def compiled_launch(self) -> Launch | None:
        """The launch that `solve` would try first, without running it."""
        launch, _ = next(self._audited_launches(), (None, None))
        self.reasons += launch.evaluator.traits.remarks if launch else ()
        return launch

    def _audited_launches(self) -> Iterator[tuple[Launch, Audit]]:
        for evaluator in self._compiled_evaluators():
            launch = self.request.launch(evaluator)
            audit = Audit(self.request, launch)
            if objection := audit.before_running():
                self.reasons.append(f"{evaluator.engine} was set aside: {objection}")
            else:
                yield launch, audit

    def _run_past_faults(self, launch: Launch, audit: Audit) -> str | None:
        """Run; where compiled code gives up at a point, let Python score it and run again."""
        functions, evaluator = self.request.functions, launch.evaluator
        known: list[tuple[np.ndarray, np.ndarray]] = []
        # No repeats under a callback, which would see them, or if scores depend on more than x.
        repeatable = not (
            self.watch.on_iteration or functions.moving or functions.cases is not None
        )
        rounds = known_points.MOST_ROUNDS if repeatable and evaluator.engine == "cpu-simd" else 1
        for _ in range(rounds):
            if not (faults := audit.faults(self.run(launch))):
                self.launch = self.request.launch(evaluator) if known else launch
                self.reasons += [f"Python scored {len(known)} of its points"] * bool(known)
                return None
            known += faults
            if rounds > 1:
                self._pause_clock()
                launch = self.request.launch(known_points.with_known_points(evaluator, known))
        return f"{LOST} at some points, as at x = {known[0][0]}"

    def _pause_clock(self) -> None:
        """Keep the time that is left for the next engine, whose compilation does not count."""
        if self.max_time is not None and self.watch.deadline < math.inf:
            self.max_time *= max(1 - self.watch.time_spent, 0)
            self.watch.deadline = math.inf

    def _compiled_evaluators(self) -> Iterator[Evaluator]:
        """The candidates, fastest first. A GPU can run only the front end's, "cpu-simd"."""
        functions, space, gpu = self.request.functions, self.request.space, self.gpu
        if "raise" in np.geterr().values():
            self.reasons.append("NumPy is set to raise on floating-point errors")
            return
        if self.known and (self.known.engine == "cpu-simd" or not gpu.device):
            yield self.known
        jitted = (
            all(hasattr(each, "py_func") for each in functions.callables)
            and not functions.vectorized
        )
        if jitted and not gpu.device:
            self.reasons.append("it is written for Numba")
            yield from self._numba_evaluators()
        try:
            yield (traced := trace(functions, space))
            if traced.traits.could_unroll and LOST in self.reasons[-1]:
                # Unrolled, a loop's integers are constants and may exceed 64 bits, as in Python.
                yield trace(functions, space, unroll=True)
            needs_numba = CHAOTIC in self.reasons[-1] and self.execution.compile is True
            needs_numba = needs_numba or (jitted and bool(gpu.device))
        except Untraceable as refusal:
            self.refusal = refusal
            self.reasons.append(str(refusal))
            insists = self.execution.compile is True or refusal.has_jitted
            needs_numba = insists and refusal.cause not in (Cause.EFFECT, Cause.ERROR)
            needs_numba = needs_numba and not (jitted and not gpu.device)
        if needs_numba and not gpu.required and not functions.vectorized:
            yield from self._numba_evaluators()

    def _numba_evaluators(self) -> Iterator[Evaluator]:
        from fastpso import jitted  # Numba is slow to import

        functions, space = self.request.functions, self.request.space
        try:
            tolerances = equality_tolerances(functions, self.some_point())
            # Python floats raise on division by zero and NumPy's do not; try Numba with each rule.
            for strict in (True, False):
                yield jitted.compile_functions(
                    functions, space.dims, space.dtype, tolerances, strict
                )
        except Untraceable as refusal:
            self.reasons.append(str(refusal))

    def some_point(self) -> np.ndarray:
        return self.request.space.sample(1, np.random.default_rng(0))[0]

    def _solve_in_python(self) -> RawResults:
        self.gpu.shape = None
        return python_engine.solve(self)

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
