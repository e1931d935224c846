"""The user's functions, and the `Evaluator` that an engine makes of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.objectives.constraints import Constraint
from fastpso.space.points import Form

#: The value of `objectives` when there are several, and their number is not yet known.
UNCOUNTED = 0


@dataclass(frozen=True, eq=False)
class Functions:
    """Functions are called as fun(x, [time], [case], *args)."""

    fun: Callable[..., Any]
    args: tuple[Any, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    feasible_only: bool = False
    vectorized: bool = False
    moving: bool = False
    noise: float = 0.0
    #: One entry along the first axis for each setting of the launch.
    cases: np.ndarray | None = None
    #: The container in which the functions take x, or None for an array of floats.
    form: Form | None = None
    objectives: int = 1
    #: The point that was evaluated to count the objectives, and its scores, kept to save a call.
    counted_at: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def callables(self) -> list[Callable[..., Any]]:
        return [self.fun, *(constraint.fun for constraint in self.constraints)]

    def argument(self, decoded: np.ndarray) -> Any:
        """The x of a call, which the function may change: one point, or rows if vectorized."""
        if self.form is None:
            return decoded.copy()
        return (self.form.columns if self.vectorized else self.form.argument)(decoded)

    def extras(self, time: Any, case: Any) -> tuple[Any, ...]:
        timed = (time,) if self.moving else ()
        return (*timed, *(() if self.cases is None else (case,)), *self.args)

    def extras_for(self, time: int, setting: int) -> tuple[Any, ...]:
        return self.extras(float(time), None if self.cases is None else self.cases[setting])


@dataclass(frozen=True)
class Traits:
    """What the front end found out about the user's functions."""

    #: Roughly the operations of one evaluation, and its calls of libraries on constants.
    work: int = 0
    library_calls: int = 0
    #: The relative error allowed beyond rounding, as for a replaced ODE solver, and the reasons.
    tolerance: float = 0.0
    remarks: tuple[str, ...] = ()
    #: If `data[arms_switch]` is not 0, this many scratch rows say which branches a point took.
    arms: int = 0
    arms_switch: int | None = None
    #: Whether a loop that was compiled as a loop is short enough to unroll instead.
    could_unroll: bool = False


@dataclass(frozen=True, eq=False)
class Evaluator:
    """The user's functions, ready to be called from the driver's loop."""

    engine: str
    #: A kernel function, or the text of one, that scores the active candidates.
    kernel: Callable[..., None] | str
    #: The tolerance of each equality.
    tolerances: np.ndarray
    #: The constants and shared arrays that the kernel reads.
    values: dict[str, Any] = field(default_factory=dict)
    #: On the Python engine, fills in the scores of exported points; see `PythonScorer`.
    host: Any = None
    #: Keeps alive the native code whose address is in `values`.
    owner: Any = None
    traits: Traits = Traits()
    #: The number of objectives that the front end found.
    objectives: int = 1
