"""The kinds of variable that `bounds` may hold beside a (low, high) pair."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.common import checks

_MOST_ITEMS = 2**20


@dataclass(frozen=True)
class Integer:
    """A variable that takes the whole numbers from `low` to `high`, both included."""

    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = checks.real("Integer's low", self.low), checks.real("Integer's high", self.high)
        if math.ceil(low) > math.floor(high):
            raise ValueError(f"Integer({self.low}, {self.high}) holds no whole number")


@dataclass(frozen=True)
class Binary(Integer):
    """A variable that is 0 or 1."""

    def __init__(self) -> None:
        super().__init__(0, 1)


@dataclass(frozen=True)
class Log:
    """A positive variable that is searched in its logarithm: each decade gets the same share."""

    low: float
    high: float

    def __post_init__(self) -> None:
        low = checks.real("Log's low", self.low, 0, above=True)
        if checks.real("Log's high", self.high, 0, above=True) < low:
            raise ValueError(f"in Log({self.low}, {self.high}), low must not be above high")


@dataclass(frozen=True)
class Permutation:
    """An order of the whole numbers from 0 to `size` - 1."""

    size: int

    def __post_init__(self) -> None:
        size = checks.integer("Permutation's size", self.size, 1, _MOST_ITEMS)
        object.__setattr__(self, "size", size)


@dataclass(frozen=True)
class Choice:
    """A variable that takes one of some values. Each gets an equal share of the search.

    Numbers are searched in their order. Any other values, such as strings or None, have none.
    """

    values: tuple[Any, ...]
    #: The same, but where `values` has floats, these are the numbers as they were given.
    given: tuple[Any, ...] = field(default=(), repr=False, compare=False)

    def __init__(self, values: Iterable[Any]) -> None:
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise TypeError(f"Choice takes a list of values, not {checks.show(values)}")
        # A set's order differs between processes, and so would the results of a seed.
        listed = sorted(values, key=repr) if isinstance(values, set | frozenset) else values
        given = [each.item() if isinstance(each, np.generic) else each for each in listed]
        if not given:
            raise ValueError("Choice needs at least one value, and got none")
        if all(map(_is_number, given)):
            by_size = {_size(each): each for each in given}
            values, given = sorted(by_size), [by_size[number] for number in sorted(by_size)]
        else:
            values = given = [each for k, each in enumerate(given) if position(given, each) == k]
        object.__setattr__(self, "values", tuple(values))
        object.__setattr__(self, "given", tuple(given))

    @property
    def is_ordered(self) -> bool:
        return all(map(_is_number, self.values))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _size(value: Any) -> float:
    if value != value:
        raise ValueError("each number of a Choice must be finite or ±inf, not nan")
    is_infinite = value in (math.inf, -math.inf)
    return float(value) if is_infinite else checks.real("each value of a Choice", value)


def position(options: Iterable[Any], value: Any) -> int | None:
    """The index of the first equal option. True differs from 1; arrays match by identity."""
    value = value.item() if isinstance(value, np.generic) else value
    for k, option in enumerate(options):
        comparable = type(option) is type(value) or (_is_number(option) and _is_number(value))
        try:
            if option is value or (comparable and (option == value) is True):
                return k
        except ValueError:  # comparing containers of arrays raises
            continue
    return None
