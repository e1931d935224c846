"""A function together with its bounds, constraints and known optimum."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastpso.common import checks
from fastpso.objectives.constraints import parse_constraints
from fastpso.space.box import parse_bounds
from fastpso.space.points import Form


@dataclass(frozen=True, eq=False)
class Problem:
    """What `minimize` takes in place of `fun` and `bounds`. Calling it evaluates the function.

    optimum, best_x: the best known value and a point that has it, if known.
    moving: the functions take the iteration number too, as fun(x, t, *args).
    noise: each evaluation gains a uniform draw from [0, noise), from the run's own stream.
    objectives, reference: for `pareto`, how many values `fun` gives, and the point up to which
        sweeps measure the hypervolume.
    shift: the seed with which `get` moved a built-in problem, for reports.
    """

    fun: Callable[..., Any]
    bounds: Any
    _: KW_ONLY
    constraints: Any = ()
    optimum: float | None = None
    best_x: Any = None
    name: str = ""
    moving: bool = False
    noise: float = 0.0
    shift: int | None = None
    objectives: int = 1
    reference: Any = None
    _form: ClassVar[Form | None] = None  # an instance has its own, if x is not an array of floats

    def __post_init__(self) -> None:
        checks.function("fun", self.fun)
        for name in ("bounds", "constraints"):
            object.__setattr__(self, name, checks.listed(getattr(self, name)))
        space = parse_bounds(self.bounds, np.dtype(float))
        if space.form is not None:
            object.__setattr__(self, "_form", space.form)
        parse_constraints(self.constraints, space.x_size)
        checks.flag("moving", self.moving)
        checks.real("noise", self.noise, 0)
        checks.integer("objectives", self.objectives, 1)

    @property
    def dims(self) -> int:
        return parse_bounds(self.bounds, np.dtype(float)).x_size

    def __call__(self, x: Any, *args: Any) -> Any:
        if self._form is None:
            x = np.asarray(x, dtype=float)
        elif isinstance(x, np.ndarray) or self._form.container == "ints":
            x = self._form.params(np.asarray(x))
        value = self.fun(x, *args)
        return value + self.noise * np.random.default_rng().random() if self.noise else value
