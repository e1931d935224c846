"""The generations of `differential_evolution`: running them, showing them, and their result."""

import contextlib
import dataclasses
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fastpso.backends.job import Outcome
from fastpso.backends.watch import Watch
from fastpso.compat.scipy.conventions import largest, notify, violations, wants_result
from fastpso.errors import CompileError
from fastpso.kernels.compat.scipy import POINTS, STEPS
from fastpso.kernels.run import CONVERGED, EXCESS, RUNNING
from fastpso.objectives.python import score_point
from fastpso.solving.audit import must_not_change
from fastpso.solving.engines import Execution, Solver
from fastpso.solving.task import Budget, Task

_EPSILON = float(np.finfo(float).eps)


class _ObjectiveChangedError(Exception):
    pass


class Search:
    """Serves `disp` and `callback` after each generation, and counts as SciPy does."""

    def __init__(
        self, task: Task, execution: Execution, callback: Any, disp: bool, tol: float
    ) -> None:
        self._callback, self._disp, self._tol = callback, disp, tol
        self._wants_result = callback is not None and wants_result(callback)
        self.stopped = False
        self._earlier_generations = self._earlier_calls = 0
        #: The outcome's evaluations when the generations ended. The rest are those of polishing.
        self._searched: int | None = None
        self._prepare(task, execution)

    def _prepare(self, task: Task, execution: Execution) -> None:
        self.solver = Solver(task, execution, Watch(keep_population=True))
        if self._callback is not None or self._disp:
            self.solver.watch.on_iteration = self._report

    def run(self) -> Outcome:
        try:
            outcome = self.solver.solve()
        except _ObjectiveChangedError:
            outcome = self._go_on_in_python()
        if self.solver.engine != "python" and np.isfinite(outcome.value[0]):
            # Compiled code rounds differently, and `func(result.x) == result.fun` should hold.
            own = score_point(self.solver.task.model, outcome.x[0])[0]
            outcome.value[0] = own if np.isfinite(own) else outcome.value[0]
        self._searched = int(outcome.evaluations[0])
        return outcome

    def _go_on_in_python(self) -> Outcome:
        task, execution, outcome = self.solver.task, self.solver.execution, self.solver.outcome
        assert outcome is not None and task.budget.max_iter is not None
        if self.stopped or outcome.status[0] != RUNNING:
            return outcome
        self._earlier_generations = done = int(outcome.iterations[0])
        self._earlier_calls = self._calls(outcome)
        rest = task.changed(
            x0=outcome.population[0, :, : task.space.dims].copy(),
            budget=Budget(task.budget.max_iter - done),
            first_run=1,
        )
        self._prepare(rest, dataclasses.replace(execution, compile=False))
        return self.solver.solve()

    def converged(self, outcome: Outcome) -> bool:
        return bool(outcome.status[0] == CONVERGED) and not self.stopped

    def _calls(self, outcome: Outcome) -> int:
        """None for an infeasible point, and one for a whole vectorized generation."""
        task, total = self.solver.task, int(outcome.evaluations[0])
        searched = total if self._searched is None else self._searched
        calls = searched
        if task.model.vectorized or task.model.constraints:
            calls = task.plans[0].values["calls"][STEPS if task.model.vectorized else POINTS]
        return self._earlier_calls + int(calls) + total - searched

    def describe(self, outcome: Outcome, success: bool, message: str) -> OptimizeResult:
        """As in SciPy, member 0 is the best, and an infeasible member's energy is infinite."""
        task = self.solver.task
        dims, table = task.space.dims, outcome.population[0]
        members, energies = table[:, :dims].copy(), table[:, dims].copy()
        excess = table[:, dims + EXCESS] if task.model.constraints else np.zeros(len(table))
        same = np.flatnonzero((members == outcome.x[0]).all(axis=1))
        best = same[0] if len(same) else np.lexsort((energies, excess))[0]
        members[best], energies[best] = members[0], energies[0]
        members[0], energies[0] = outcome.x[0], outcome.value[0]
        result = OptimizeResult(
            x=members[0].copy(),
            fun=energies[0],
            nfev=self._calls(outcome),
            nit=self._earlier_generations + int(outcome.iterations[0]),
            message=message,
            success=success and not outcome.violation[0] > 0,
            population=members,
            population_energies=energies,
            engine=self.solver.engine,
        )
        if task.model.constraints:
            result.constr = violations(task.model, result.x)
            result.constr_violation = result.maxcv = largest(result.constr)
        return result

    def _report(self, outcome: Outcome) -> bool:
        if self._disp:
            step = self._earlier_generations + outcome.iterations[0]
            print(f"differential_evolution step {step}: f(x)= {outcome.value[0]}")
        if self._callback is None:
            return False
        result = self.describe(outcome, True, "in progress")
        energies, spread = result.population_energies, np.inf
        if np.isfinite(energies).all():
            spread = energies.std() / (abs(energies.mean()) + _EPSILON)
        result.convergence = self._tol / (spread + _EPSILON)
        solver = self.solver
        with contextlib.ExitStack() as guard:
            if solver.engine != "python":
                guard.enter_context(must_not_change(solver.task, outcome))
            self.stopped = notify(self._callback, self._wants_result, result)
            try:
                guard.close()
            except CompileError:
                if solver.execution.compile is True:
                    raise
                raise _ObjectiveChangedError from None
        return self.stopped
