"""The last step of `differential_evolution`: fastpso's polish, or a function of the user's."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from fastpso.backends.launch import RawResults
from fastpso.common import checks
from fastpso.kernels.problem import REAL
from fastpso.objectives.python import score_point, violation_of
from fastpso.solving.polish import polish as polish_best
from fastpso.solving.request import Request
from fastpso.solving.solver import Solver


def finish(
    polish: Any, solver: Solver, raw: RawResults, constraints: Any, disp: bool
) -> dict[str, Any]:
    """Improve `raw` in place. If that gains anything, the result also gets a `jac`."""
    request, tolerances = solver.request, solver.launch.evaluator.tolerances
    if not polish or not (request.space.kinds == REAL).any():
        return {}
    before = (raw.violation[0], raw.value[0])
    if raw.violation[0] > 0:
        message = "no point satisfies the constraints, so polishing starts from the nearest one"
        warnings.warn(f"differential_evolution: {message}", UserWarning, stacklevel=3)
    if callable(polish):
        jac = _polish_with(polish, request, raw, tolerances, constraints)
    else:
        if disp:
            name = "SLSQP" if request.functions.constraints else "L-BFGS-B"
            print(f"Polishing solution with {name!r}")
        service = solver.python.service if solver.costly.log else None
        jac = polish_best(request, raw, tolerances, None, service=service).slope
        # SciPy counts no point at which only the constraints were called.
        made = service.ledger.history if service else ()
        raw.evaluations -= sum(each.polishing and not each.has_value for each in made)
    return {"jac": jac} if (raw.violation[0], raw.value[0]) < before else {}


def _polish_with(
    polisher: Callable[..., Any],
    request: Request,
    raw: RawResults,
    tolerances: Any,
    constraints: Any,
) -> Any:
    space, functions, start = request.space, request.functions, raw.x[0].copy()
    low, high = (np.where(space.kinds == REAL, side, start) for side in (space.low, space.high))

    def fun(x: np.ndarray, *args: Any) -> Any:
        """SciPy leaves it to the polisher to pass `args`; here it may also leave them out."""
        raw.evaluations += 1
        plain = dataclasses.replace(functions, constraints=(), args=args or functions.args)
        if functions.vectorized and np.ndim(x) == 2:
            return plain.fun(np.transpose(x), *plain.args)
        return float(score_point(plain, np.asarray(x, float))[0])

    found = polisher(fun, start, bounds=Bounds(low, high), constraints=constraints)
    if not isinstance(found, OptimizeResult):
        raise ValueError(
            "The result from a user defined polishing function must be an OptimizeResult, "
            f"not {checks.show(found)}"
        )
    if found.success and np.all((low <= found.x) & (found.x <= high)):
        blank = dataclasses.replace(functions, fun=lambda x, *_: np.zeros(x.shape[:-1]))
        violation = violation_of(score_point(blank, np.asarray(found.x, float)), tolerances)
        value = np.asarray(found.fun).item()
        if (violation, value) < (raw.violation[0], raw.value[0]):
            raw.x[0], raw.value[0], raw.violation[0] = found.x, value, violation
    return found.get("jac")
