"""A function together with its bounds, constraints and known optimum."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.objectives.constraints import parse_constraints
from fastpso.space import parse_bounds


@dataclass(frozen=True, eq=False)
class Problem:
    """What `minimize` takes in place of `fun` and `bounds`. Calling it evaluates the function.

    optimum, best_x: the best known value and a point that has it, if known.
    moving: the functions take the iteration number too, as fun(x, t, *args).
    noise: each evaluation gains a uniform draw from [0, noise), from the run's own stream.
    shift: the seed with which `get` moved a built-in problem, for reports.
    """

    fun: Callable[..., Any]
    bounds: Sequence[Any]
    _: KW_ONLY
    constraints: Any = ()
    optimum: float | None = None
    best_x: Any = None
    name: str = ""
    moving: bool = False
    noise: float = 0.0
    shift: int | None = None

    def __post_init__(self) -> None:
        checks.function("fun", self.fun)
        for name in ("bounds", "constraints"):
            object.__setattr__(self, name, checks.listed(getattr(self, name)))
        parse_constraints(self.constraints, self.dims)
        checks.flag("moving", self.moving)
        checks.real("noise", self.noise, 0)

    @property
    def dims(self) -> int:
        return parse_bounds(self.bounds, np.dtype(float)).dims

    def __call__(self, x: Any, *args: Any) -> Any:
        value = self.fun(np.asarray(x, dtype=float), *args)
        return value + self.noise * np.random.default_rng().random() if self.noise else value
