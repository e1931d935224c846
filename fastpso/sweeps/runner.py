"""Computes shards of a sweep, in the caller's process or on a worker."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.kernels.swarm import FAULT
from fastpso.objectives.functions import Evaluator
from fastpso.result import History, collect_history, collect_runs
from fastpso.solving.options import Execution
from fastpso.solving.solver import Solver
from fastpso.sweeps.design import Design
from fastpso.sweeps.fronts import front_columns
from fastpso.sweeps.results import Chunk
from fastpso.sweeps.shards import Cost, Shard

HISTORY_POINTS = 100
_BYTES_PER_ITERATION = 24


@dataclass(frozen=True, eq=False)
class Delivery:
    shard: Shard
    chunk: Chunk
    cost: Cost
    engine_reason: str
    #: How a GPU went wrong, if the CPU had to take its place.
    gpu_failure: str = ""


class Runner:
    """Remembers what earlier shards found out: the compiled objectives, and which engine runs."""

    def __init__(self, design: Design, execution: Execution, history: bool) -> None:
        self.design, self.execution, self.history = design, execution, history
        self._evaluators: dict[int, Evaluator] = {}
        self._python_reasons: dict[int, str] = {}
        self._groups_on_cpu: set[int] = set()

    def __reduce__(self) -> Any:
        return Runner, (self.design, self.execution, self.history)

    def run(
        self,
        shard: Shard,
        on_tick: Callable[[RawResults], None] | None = None,
        rescue: Callable[[Chunk], None] | None = None,
    ) -> Delivery:
        """If an exception ends the shard, `rescue` gets the runs that had finished."""
        began = time.perf_counter()
        problem = self.design.subject_of(shard.settings[0])
        subject, reference = problem.number, problem.reference
        execution = self.execution
        if subject in self._python_reasons:
            execution = dataclasses.replace(execution, compile=False)
        if shard.group in self._groups_on_cpu:  # looking for a GPU again would cost time
            execution = dataclasses.replace(execution, backend="cpu")
        request = self.design.request(shard.settings, shard.first_run, shard.runs)
        watch = Watch(int(self.history), on_tick=on_tick, keep_population=reference is not None)
        known = self._evaluators.get(subject)
        solver = Solver(
            request, execution, watch, known=known, total_rows=shard.group_rows, settles=False
        )
        try:
            raw = solver.solve()
        except BaseException:
            if rescue and solver.raw is not None:
                rescue(_finished_runs(shard, solver, solver.raw, reference))
            raise
        if solver.engine != "cuda":
            self._groups_on_cpu.add(shard.group)
        if solver.engine == "python":
            self._python_reasons.setdefault(subject, solver.engine_reason)
        else:
            self._evaluators[subject] = solver.launch.evaluator
        size = RawResults.bytes_per_row(request.space.dims, request.space.dtype)
        size += raw.population[:1].nbytes
        if self.history:
            size += _BYTES_PER_ITERATION * max(HISTORY_POINTS, int(raw.iterations.max()))
        chunk = _finished_runs(shard, solver, raw, reference)
        cost = Cost(time.perf_counter() - began, size, solver.gpu.runs_at_once(solver.launch))
        failure = solver.gpu.why_not if solver.gpu.failed else ""
        return Delivery(shard, chunk, cost, self._python_reasons.get(subject, ""), failure)


def _finished_runs(
    shard: Shard, solver: Solver, raw: RawResults, reference: np.ndarray | None
) -> Chunk:
    runs = collect_runs(solver.request, raw)
    rows = np.flatnonzero(runs.finished & (raw.status != FAULT))
    names = ("fun", "violation", "nit", "nfev", "reached", "x", "tracking")
    columns = {name: getattr(runs, name)[rows] for name in names if getattr(runs, name) is not None}
    if reference is not None:
        tolerances = solver.launch.evaluator.tolerances
        columns.update(front_columns(solver.request, raw, rows, tolerances, reference))
    if len(rows) and (history := collect_history(solver.request, raw)) is not None:
        columns.update(_thinned(history, rows, runs.nit[rows]))
    setting, run = np.divmod(rows, shard.runs)
    return Chunk(np.array(shard.settings)[setting], shard.first_run + run, columns, solver.engine)


def _thinned(history: History, rows: np.ndarray, nit: np.ndarray) -> dict[str, np.ndarray]:
    """Every iteration of a short run; of a long one, more from the start, where more happens."""
    steps = np.arange(HISTORY_POINTS)
    spare = np.maximum(nit[:, None] - steps[-1], 0)
    picked = rows[:, None], np.minimum(steps + spare * steps**2 // steps[-1] ** 2, nit[:, None])
    return {
        "history_fun": np.where(history.violation[picked] > 0, np.nan, history[picked]),
        "history_nfev": history.nfev[picked],
    }
