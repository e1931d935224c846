"""The generations of `differential_evolution`: running them, showing them, and their result."""

import contextlib
import dataclasses
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fastpso.backends.launch import RawResults
from fastpso.backends.watch import Watch
from fastpso.compat.scipy.conventions import largest, notify, violations, wants_result
from fastpso.errors import CompileError
from fastpso.kernels.compat.scipy import POINTS, STEPS
from fastpso.kernels.problem import EXCESS
from fastpso.kernels.swarm import CONVERGED, RUNNING
from fastpso.solving.audit import must_not_change
from fastpso.solving.options import Budget, Costly, Execution
from fastpso.solving.request import Request
from fastpso.solving.solver import Solver

_EPSILON = float(np.finfo(float).eps)


class _ObjectiveChangedError(Exception):
    pass


class Generations:
    """Serves `disp` and `callback` after each generation, and counts as SciPy does."""

    def __init__(
        self,
        request: Request,
        execution: Execution,
        costly: Costly,
        callback: Any,
        disp: bool,
        tol: float,
    ) -> None:
        self._callback, self._disp, self._tol = callback, disp, tol
        self._wants_result = callback is not None and wants_result(callback)
        self._costly = costly
        self.stopped = False
        self._earlier_generations = self._earlier_calls = 0
        #: The evaluations made when the generations ended. Any later ones are polishing's.
        self._searched: int | None = None
        self._prepare(request, execution)

    def _prepare(self, request: Request, execution: Execution) -> None:
        self.solver = Solver(request, execution, Watch(keep_population=True), costly=self._costly)
        if self._callback is not None or self._disp:
            self.solver.watch.on_iteration = self._report

    def run(self) -> RawResults:
        try:
            raw = self.solver.solve()
        except _ObjectiveChangedError:
            raw = self._go_on_in_python()
        self.solver.answers().write_to(raw)
        self._searched = int(raw.evaluations[0])
        return raw

    def _go_on_in_python(self) -> RawResults:
        request, execution, raw = self.solver.request, self.solver.execution, self.solver.raw
        assert raw is not None and request.budget.max_iter is not None
        if self.stopped or raw.status[0] != RUNNING:
            return raw
        self._earlier_generations = done = int(raw.iterations[0])
        self._earlier_calls = self._calls(raw)
        rest = request.changed(
            x0=raw.population[0, :, : request.space.dims].copy(),
            budget=Budget(request.budget.max_iter - done),
            first_run=1,
        )
        self._prepare(rest, dataclasses.replace(execution, compile=False))
        return self.solver.solve()

    def converged(self, raw: RawResults) -> bool:
        return bool(raw.status[0] == CONVERGED) and not self.stopped

    def _calls(self, raw: RawResults) -> int:
        """SciPy's nfev: nothing for an infeasible point, and 1 for a vectorized generation."""
        request, total = self.solver.request, int(raw.evaluations[0])
        searched = total if self._searched is None else self._searched
        calls = searched
        if request.functions.vectorized or request.functions.constraints:
            calls = request.plans[0].values["calls"][
                STEPS if request.functions.vectorized else POINTS
            ]
        return self._earlier_calls + int(calls) + total - searched

    def describe(self, raw: RawResults, success: bool, message: str) -> OptimizeResult:
        """As in SciPy, member 0 is the best, and an infeasible member's energy is infinite."""
        request = self.solver.request
        dims, table = request.space.dims, raw.population[0]
        members, energies = table[:, :dims].copy(), table[:, dims].copy()
        excess = table[:, dims + EXCESS] if request.functions.constraints else np.zeros(len(table))
        same = np.flatnonzero((members == raw.x[0]).all(axis=1))
        best = same[0] if len(same) else np.lexsort((energies, excess))[0]
        members[best], energies[best] = members[0], energies[0]
        members[0], energies[0] = raw.x[0], raw.value[0]
        result = OptimizeResult(
            x=members[0].copy(),
            fun=energies[0],
            nfev=self._calls(raw),
            nit=self._earlier_generations + int(raw.iterations[0]),
            message=message,
            success=success and not raw.violation[0] > 0,
            population=members,
            population_energies=energies,
            engine=self.solver.engine,
        )
        if request.functions.constraints:
            result.constr = violations(request.functions, result.x)
            result.constr_violation = result.maxcv = largest(result.constr)
        return result

    def _report(self, raw: RawResults) -> bool:
        if self._disp:
            step = self._earlier_generations + raw.iterations[0]
            print(f"differential_evolution step {step}: f(x)= {raw.value[0]}")
        if self._callback is None:
            return False
        result = self.describe(raw, True, "in progress")
        energies, spread = result.population_energies, np.inf
        if np.isfinite(energies).all():
            spread = energies.std() / (abs(energies.mean()) + _EPSILON)
        result.convergence = self._tol / (spread + _EPSILON)
        solver = self.solver
        with contextlib.ExitStack() as guard:
            if solver.engine != "python":
                guard.enter_context(must_not_change(solver.request, raw, solver.counts))
            self.stopped = notify(self._callback, self._wants_result, result)
            try:
                guard.close()
            except CompileError:
                if solver.execution.compile is True:
                    raise
                raise _ObjectiveChangedError from None
        return self.stopped
