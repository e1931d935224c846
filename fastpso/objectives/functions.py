"""The user's functions, and the `Evaluator` that an engine makes of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastpso.graph.core import Program
from fastpso.objectives.constraints import DEFAULT_TOLERANCE, Constraint, outcome_constraints
from fastpso.objectives.counters import Counter, Counts
from fastpso.space.points import Form

#: The value of `objectives` when there are several, and their number is not yet known.
UNCOUNTED = 0
NO_LIMITS = (0, 0)


class Shape(NamedTuple):
    """How many numbers the functions give, which only a call can tell."""

    objectives: int
    #: The number of equalities in each of `constraints=`.
    equalities: tuple[int, ...]
    #: The numbers of inequalities and of equalities in the objective's `Outcome`.
    outcome: tuple[int, int]

    def difference(self, later: "Shape") -> str:
        if len(later.equalities) != len(self.equalities):
            return f"there were {len(self.equalities)} constraints, and are {len(later.equalities)}"
        if later.equalities != self.equalities:
            return "an equality constraint changed the number of values it returns"
        if later.objectives != self.objectives:
            return (
                f"fun returned {later.objectives} values where {self.objectives} objectives were "
                "expected: it must always give as many"
            )
        return (
            "fun returned {} inequalities and {} equalities, after an earlier {} and {}: it must "
            "always give as many, unless its value is NaN or infinite"
        ).format(*later.outcome, *self.outcome)


class Reshaped(Exception):  # noqa: N818  (it is no error)
    """The functions give other numbers of values than was planned for; `functions` says which."""

    def __init__(self, functions: "Functions") -> None:
        self.functions = functions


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

    @cached_property
    def separate_constraints(self) -> tuple[Constraint, ...]:
        """Those that are not part of the objective's `Outcome`."""
        return tuple(each for each in self.constraints if not each.part)

    @cached_property
    def outcome(self) -> tuple[int, int]:
        """How many inequalities and equalities `fun` is known to return in an `Outcome`."""
        sizes = {each.part: each.lower.size for each in self.constraints}
        return sizes.get("inequalities", 0), sizes.get("equalities", 0)

    def with_outcome(self, inequalities: int, equalities: int) -> "Functions":
        own = outcome_constraints(self.fun, inequalities, equalities)
        return replace(self, constraints=self.separate_constraints + own)

    def tolerances(self, equalities: Sequence[int]) -> np.ndarray:
        """One for each equality, given how many each separate constraint has."""
        each = [*(c.tolerance for c in self.separate_constraints), DEFAULT_TOLERANCE]
        return np.repeat(each, [*equalities, self.outcome[1]])

    @property
    def callables(self) -> list[Callable[..., Any]]:
        return [self.fun, *(constraint.fun for constraint in self.constraints)]

    @property
    def roots(self) -> tuple[Any, ...]:
        """The objects from which all that the functions read can be reached."""
        return self.fun, self.args, self.form, *((c.fun, c.args) for c in self.separate_constraints)

    def counts(self, evaluator: "Evaluator") -> Counts:
        counters = evaluator.traits.counters
        return Counts(counters, counters and self.roots)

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
    #: Where the functions count their calls, and what an evaluation adds there.
    counters: tuple[tuple[Counter, int], ...] = ()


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
    #: On the Python engine, fills in the scores of exported points; see `HostBatch`.
    host: Any = None
    #: On the Python engine, gives a run's `HeadStart` for a first population of some size, or None.
    head_start: Callable[[int, int], Any] | None = None
    #: Keeps alive the native code whose address is in `values`.
    owner: Any = None
    traits: Traits = Traits()
    #: The number of objectives that the front end found.
    objectives: int = 1
    #: The numbers of inequalities and of equalities that it found in the objective's `Outcome`.
    outcome: tuple[int, int] = NO_LIMITS
    #: What the kernel was written from, if the front end made it.
    program: Program | None = None
