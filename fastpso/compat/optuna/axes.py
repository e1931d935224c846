"""Each of Optuna's distributions as one coordinate of the box."""

import math
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, IntDistribution

from fastpso.variables import Choice, Integer

# Past this many steps a coordinate is left continuous, and only its value is rounded.
_MOST_STEPS = 2**50


class Axis:
    """A category or a stepped number moves as its index, and a log scale as its logarithm."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = given = distribution
        self._categorical = isinstance(given, CategoricalDistribution)
        self._integer = isinstance(given, IntDistribution)
        self._steps: int | None = None
        if self._categorical:
            self._steps = len(given.choices) - 1
        elif given.step is not None and not given.log:
            self._steps = round((given.high - given.low) / given.step)

        if self._steps is not None:
            self._ends = (-0.5, self._steps + 0.5)
        elif given.log:
            half = 0.5 * self._integer
            self._ends = (math.log(given.low - half), math.log(given.high + half))
        else:
            self._ends = (given.low, given.high)

    @property
    def bounds(self) -> Any:
        countable = self._steps is not None and self._steps < _MOST_STEPS
        return Integer(0, self._steps or 0) if countable else self._ends

    @property
    def modelled_bounds(self) -> Any:
        """For a model, which must not take the order of the categories to mean anything."""
        if self._categorical:
            return Choice(map(str, range(len(self._distribution.choices))))
        return self.bounds

    def value(self, coordinate: float) -> Any:
        given = self._distribution
        if self._steps is not None:
            index = min(max(round(coordinate), 0), self._steps)
            if self._categorical:
                return given.choices[index]
            number = given.low + index * given.step
        else:
            number = math.exp(coordinate) if given.log else coordinate
        number = min(max(number, given.low), given.high)
        return round(number) if self._integer else float(number)

    def coordinate(self, value: Any) -> float:
        """An enqueued value may lie outside the range, and then counts as at its nearer end."""
        given = self._distribution
        if self._categorical:
            return float(given.to_internal_repr(value))
        number = min(max(value, given.low), given.high)
        if self._steps is not None:
            return float((number - given.low) / given.step)
        return math.log(number) if given.log else float(number)

    def draw(self, generator: np.random.Generator) -> Any:
        return self.value(generator.uniform(*self._ends))
