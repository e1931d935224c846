"""What the user's functions gave at a point, and the row of scores that methods get from it.

A row is [value, inequalities' excess, each equality's error, further objectives], if present.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastpso.objectives.functions import NO_LIMITS, Functions, Shape


class Reading(NamedTuple):
    """Constraints are signed: those of `constraints=` come first, then the Outcome's."""

    #: Empty if `feasible_only` kept `fun` from being called.
    values: Sequence[float]
    shape: Shape
    excess: float = 0.0
    inequalities: Sequence[float] = ()
    equalities: Sequence[float] = ()
    extras: Mapping[str, Any] = {}

    @property
    def shows_outcome(self) -> bool:
        """Whether it tells how many constraints `fun` gives. A bare NaN or infinity does not."""
        is_finite = bool(self.values) and all(map(math.isfinite, self.values))
        return is_finite or self.shape.outcome != NO_LIMITS

    def scores(self, functions: Functions) -> Sequence[float]:
        values, has_limits = self.values, self.shape.outcome != NO_LIMITS
        if not functions.constraints and not has_limits:
            return values
        excess, misses = self.excess, list(map(abs, self.equalities))
        if not values:
            values = [math.nan] * max(functions.objectives, 1)
            misses += [0.0] * functions.outcome[1]
        elif functions.outcome != NO_LIMITS and not has_limits:
            excess = math.nan
            misses += [math.nan] * functions.outcome[1]
        return [values[0], excess, *misses, *values[1:]]

    def split(self) -> list["Reading"]:
        return [self]


class Readings(NamedTuple):
    """The same for one call of vectorized functions, with a row for each point."""

    values: np.ndarray
    shape: Shape
    excess: np.ndarray | None = None
    inequalities: Sequence[np.ndarray] = ()
    equalities: Sequence[np.ndarray] = ()
    #: By row, for those that have any.
    extras: Mapping[int, Mapping[str, Any]] = {}

    @property
    def shows_outcome(self) -> bool:
        return self.shape.outcome != NO_LIMITS or bool(np.isfinite(self.values).any())

    def scores(self, functions: Functions) -> np.ndarray:
        values = self.values
        if not functions.constraints and self.excess is None:
            return values
        excess = np.zeros(len(values)) if self.excess is None else self.excess
        misses = [abs(table) for table in self.equalities]
        if not self.shape.objectives:
            values = np.full((len(values), max(functions.objectives, 1)), np.nan)
            misses.append(np.zeros((len(values), functions.outcome[1])))
        elif self.shape.outcome == NO_LIMITS != functions.outcome:
            excess = excess + np.nan
            misses.append(np.full((len(values), functions.outcome[1]), np.nan))
        return np.hstack([values[:, :1], excess[:, None], *misses, values[:, 1:]])

    def split(self) -> list[Reading]:
        count = len(self.values)
        excesses = [0.0] * count if self.excess is None else self.excess.tolist()
        inequalities, equalities = (
            np.hstack([np.empty((count, 0)), *tables]).tolist()
            for tables in (self.inequalities, self.equalities)
        )
        rows = zip(
            self.values.astype(float).tolist(), excesses, inequalities, equalities, strict=True
        )
        return [
            Reading(values, self.shape, excess, below, equal, self.extras.get(k, {}))
            for k, (values, excess, below, equal) in enumerate(rows)
        ]
