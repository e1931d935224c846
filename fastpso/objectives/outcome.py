"""`Outcome`."""

from typing import Any


class Outcome:
    """What `fun` may return in place of a number, so that one simulation gives everything.

    Args:
        value: the objective, or for `pareto` the objectives.
        inequalities: numbers that must be at most 0.
        equalities: numbers that must be within 1e-4 of 0.
        extras: anything else that is worth keeping; each becomes a column of the log.

    Every call must give as many constraints, unless its value is NaN or infinite.

    >>> Outcome(2.5, inequalities=[-0.1], mass=12.0)
    Outcome(2.5, inequalities=[-0.1], equalities=(), mass=12.0)
    """

    def __init__(
        self, value: Any, inequalities: Any = (), equalities: Any = (), **extras: Any
    ) -> None:
        self.value = value
        self.inequalities = inequalities
        self.equalities = equalities
        self.extras = extras

    def __repr__(self) -> str:
        named = {"inequalities": self.inequalities, "equalities": self.equalities, **self.extras}
        return f"Outcome({self.value!r}, {', '.join(f'{k}={v!r}' for k, v in named.items())})"
