"""Computes batches, in the caller's process or on a worker."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.backends.job import Outcome
from fastpso.backends.watch import Watch
from fastpso.kernels.run import FAULT
from fastpso.objectives.model import Evaluator
from fastpso.result import History, collect_history, collect_runs
from fastpso.solving.engines import Execution, Solver
from fastpso.sweeps.batches import Batch, Cost
from fastpso.sweeps.design import Design
from fastpso.sweeps.fronts import front_columns
from fastpso.sweeps.results import Chunk

HISTORY_POINTS = 100
_BYTES_PER_ITERATION = 24


@dataclass(frozen=True, eq=False)
class Delivery:
    batch: Batch
    chunk: Chunk
    cost: Cost
    engine_reason: str
    #: How a GPU went wrong, if the CPU had to take its place.
    gpu_failure: str = ""


class Runner:
    """`execution` has the keywords of `Execution.checked`, which each process reads for itself."""

    def __init__(self, design: Design, execution: dict[str, Any], history: bool) -> None:
        self.design, self.execution, self.history = design, execution, history
        self._evaluators: dict[int, Evaluator] = {}
        self._python_reasons: dict[int, str] = {}
        self._groups_on_cpu: set[int] = set()

    def __reduce__(self) -> Any:
        return Runner, (self.design, self.execution, self.history)

    def run(
        self,
        batch: Batch,
        on_tick: Callable[[Outcome], None] | None = None,
        rescue: Callable[[Chunk], None] | None = None,
    ) -> Delivery:
        """If an exception ends the batch, `rescue` gets the runs that had finished."""
        began = time.perf_counter()
        problem = self.design.subject_of(batch.settings[0])
        subject, reference = problem.number, problem.reference
        execution = Execution.checked(**self.execution)
        if subject in self._python_reasons:
            execution = dataclasses.replace(execution, compile=False)
        if batch.group in self._groups_on_cpu:  # looking for a card again would cost time
            execution = dataclasses.replace(execution, backend="cpu")
        task = self.design.task(batch.settings, batch.first_run, batch.runs)
        watch = Watch(int(self.history), on_tick=on_tick, keep_population=reference is not None)
        known = self._evaluators.get(subject)
        solver = Solver(task, execution, watch, known=known, total_rows=batch.group_rows)
        try:
            outcome = solver.solve()
        except BaseException:
            if rescue and solver.outcome is not None:
                rescue(_finished_runs(batch, solver, solver.outcome, reference))
            raise
        if solver.engine != "cuda":
            self._groups_on_cpu.add(batch.group)
        if solver.engine == "python":
            self._python_reasons.setdefault(subject, solver.engine_reason)
        else:
            self._evaluators[subject] = solver.job.evaluator
        size = Outcome.bytes_per_row(task.space.dims, task.space.dtype)
        size += outcome.population[:1].nbytes
        if self.history:
            size += _BYTES_PER_ITERATION * max(HISTORY_POINTS, int(outcome.iterations.max()))
        chunk = _finished_runs(batch, solver, outcome, reference)
        cost = Cost(time.perf_counter() - began, size, solver.gpu.runs_at_once(solver.job))
        failure = solver.gpu.why_not if solver.gpu.failed else ""
        return Delivery(batch, chunk, cost, self._python_reasons.get(subject, ""), failure)


def _finished_runs(
    batch: Batch, solver: Solver, outcome: Outcome, reference: np.ndarray | None
) -> Chunk:
    runs = collect_runs(solver.task, outcome)
    rows = np.flatnonzero(runs.finished & (outcome.status != FAULT))
    names = ("fun", "violation", "nit", "nfev", "reached", "x", "tracking")
    columns = {name: getattr(runs, name)[rows] for name in names if getattr(runs, name) is not None}
    if reference is not None:
        tolerances = solver.job.evaluator.tolerances
        columns.update(front_columns(solver.task, outcome, rows, tolerances, reference))
    if len(rows) and (history := collect_history(solver.task, outcome)) is not None:
        columns.update(_thinned(history, rows, runs.nit[rows]))
    setting, run = np.divmod(rows, batch.runs)
    return Chunk(np.array(batch.settings)[setting], batch.first_run + run, columns, solver.engine)


def _thinned(history: History, rows: np.ndarray, nit: np.ndarray) -> dict[str, np.ndarray]:
    """Every iteration of a short run; of a long one, more from the start, where more happens."""
    steps = np.arange(HISTORY_POINTS)
    spare = np.maximum(nit[:, None] - steps[-1], 0)
    picked = rows[:, None], np.minimum(steps + spare * steps**2 // steps[-1] ** 2, nit[:, None])
    return {
        "history_fun": np.where(history.violation[picked] > 0, np.nan, history[picked]),
        "history_nfev": history.nfev[picked],
    }
