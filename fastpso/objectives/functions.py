"""What is to be evaluated, and what an engine makes of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.objectives.constraints import Constraint
from fastpso.space.points import Form

#: In place of the number of objectives, where there are several and nothing has counted them.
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
    #: What x is, if not an array of floats.
    form: Form | None = None
    objectives: int = 1
    #: A point at which Python has counted the objectives, and its scores, to be used again.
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
    """What reading the functions showed about them."""

    #: Roughly the operations of one evaluation, and its calls of libraries on constants.
    work: int = 0
    library_calls: int = 0
    #: A relative error that is more than rounding and still allowed, and what to tell the user.
    tolerance: float = 0.0
    remarks: tuple[str, ...] = ()
    #: If `data[arms_switch]` is not 0, this many scratch rows say which branches a point took.
    arms: int = 0
    arms_switch: int | None = None
    #: Whether a loop was rolled that is short enough to be unrolled.
    could_unroll: bool = False


@dataclass(frozen=True, eq=False)
class Evaluator:
    """A model, ready to be called from the driver's loop."""

    engine: str
    #: A kernel function, or the text of one, that scores the active candidates.
    kernel: Callable[..., None] | str
    #: The tolerance of each equality.
    tolerances: np.ndarray
    #: The constants and shared arrays that the kernel reads.
    values: dict[str, Any] = field(default_factory=dict)
    #: On the Python engine, fills in the scores of exported points; see `PythonScorer`.
    host: Any = None
    #: Whatever must outlive the native code's address in `values`.
    owner: Any = None
    traits: Traits = Traits()
    #: As many as the front end saw the function return.
    objectives: int = 1
