"""Bounds and variables: the box that the swarm moves in."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.kernels.run import CHOICE, INTEGER, REAL

_FORMS = "a (low, high) pair, Integer, Choice or Binary"
_PLAIN = (float, int, np.float64)
_NO_ENTRY = object()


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
class Choice:
    """A variable that takes one of some numbers. Each gets an equal share of the search."""

    values: tuple[float, ...]

    def __init__(self, values: Iterable[float]) -> None:
        if not isinstance(values, Iterable):
            raise TypeError(f"Choice takes a list of numbers, not {checks.show(values)}")
        numbers = sorted({checks.real("each value of a Choice", value) for value in values})
        if not numbers:
            raise ValueError("Choice needs at least one value, and got none")
        object.__setattr__(self, "values", tuple(numbers))


@dataclass(frozen=True, eq=False)
class Space:
    """A Choice moves as the index of its value; discrete ranges reach half a step past each end."""

    low: np.ndarray
    high: np.ndarray
    kinds: np.ndarray
    choices: dict[int, np.ndarray]

    @property
    def dims(self) -> int:
        return len(self.low)

    @property
    def dtype(self) -> np.dtype:
        return self.low.dtype

    @property
    def discrete(self) -> bool:
        return bool(self.kinds.any())

    @property
    def free(self) -> np.ndarray:
        """Which variables are real and have room to move."""
        return (self.kinds == REAL) & (self.low < self.high)

    @property
    def movable(self) -> np.ndarray:
        """Which variables, of any kind, have more than one value."""
        return self.high - self.low > (self.kinds != REAL)

    def kernel_values(self) -> dict[str, Any]:
        first_choice, count = np.zeros(self.dims, np.int32), 0
        for d, values in self.choices.items():
            first_choice[d] = count
            count += len(values)
        return {
            "dims": self.dims,
            "low": self.low,
            "high": self.high,
            "discrete": self.discrete,
            "variable_kind": self.kinds,
            "first_choice": first_choice,
            "choices": np.concatenate([np.empty(0), *self.choices.values()]),
        }

    def sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """Uniform points, as the objective would see them."""
        points = generator.uniform(self.low, self.high, (count, self.dims))
        return self.decode(points.astype(self.dtype))

    def decode(self, points: np.ndarray) -> np.ndarray:
        """Rows of search coordinates, as the objective would see them."""
        snapped = np.minimum(np.floor(points + 0.5), self.high - 0.5)
        points = np.where(self.kinds == REAL, points.clip(self.low, self.high), snapped)
        for d, values in self.choices.items():
            points[:, d] = values[points[:, d].astype(int)]
        return points

    @np.errstate(over="ignore", under="ignore")
    def encode(self, x0: Any) -> np.ndarray:
        """Start points as rows of search coordinates; discrete ones go to the nearest value."""
        points = parse_points(x0)
        if points.ndim != 2 or points.shape[1] != self.dims:
            raise ValueError(
                f"x0 must have shape ({self.dims},) or (points, {self.dims}), not {np.shape(x0)}"
            )
        low, high = self.low.astype(float), self.high.astype(float)
        if self.dtype == np.float32:
            low, high = np.nextafter(self.low, -np.inf), np.nextafter(self.high, np.inf)
        for d, values in self.choices.items():
            low[d], high[d] = values[0], values[-1]
        cast = points.astype(self.dtype)
        for row, d in np.argwhere(~((cast >= low) & (cast <= high)))[:1]:
            raise ValueError(
                f"x0 must lie within the bounds, but coordinate {d} of point {row} is "
                f"{points[row, d]:g}, outside [{low[d]:g}, {high[d]:g}]"
            )
        for d, values in self.choices.items():
            cast[:, d] = np.abs(points[:, d, None] - values).argmin(axis=1)
        return cast.clip(self.low, self.high)


def parse_points(x0: Any) -> np.ndarray:
    try:
        return np.array(x0, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise TypeError(f"x0 must be an array of numbers, not {checks.show(x0)}") from None


def parse_bounds(bounds: Any, dtype: np.dtype, dims: int | None = None) -> Space:
    """`dims`, if known, is the size to which SciPy's scalar `Bounds` stretch."""
    entries = _entries(bounds, dims)
    lows, highs = [], []
    kinds = np.full(len(entries), REAL, np.int32)
    choices = {}
    largest = float(np.finfo(dtype).max) / 16
    last_pair = _NO_ENTRY
    for d, entry in enumerate(entries):
        if entry is not last_pair:
            last_pair = _NO_ENTRY
            if isinstance(entry, Choice):
                kinds[d], choices[d] = CHOICE, _choice_values(d, entry, dtype)
                low, high = -0.5, len(entry.values) - 0.5
            elif isinstance(entry, Integer):
                kinds[d], (low, high) = INTEGER, _integer_range(d, entry, dtype)
            else:
                last_pair, (low, high) = entry, _pair(d, entry, largest)
        lows.append(low)
        highs.append(high)
    return Space(
        *_rounded_inward(np.array(lows, float), np.array(highs, float), dtype), kinds, choices
    )


def _rounded_inward(
    low: np.ndarray, high: np.ndarray, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """Rounding to float32 must not widen the box, unless no float32 lies inside it."""
    if dtype == low.dtype:
        return low, high
    with np.errstate(under="ignore"):
        near_low, near_high = low.astype(dtype), high.astype(dtype)
        inner_low = np.where(near_low < low, np.nextafter(near_low, np.inf), near_low)
        inner_high = np.where(near_high > high, np.nextafter(near_high, -np.inf), near_high)
    roomy = inner_low <= inner_high
    return np.where(roomy, inner_low, near_low), np.where(roomy, inner_high, near_low)


def _entries(bounds: Any, dims: int | None) -> list[Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)
        pairs = list(zip(low.tolist(), high.tolist(), strict=True))
        bounds = pairs * dims if dims and len(pairs) == 1 else pairs
    if bounds is None:
        raise ValueError(f"bounds are missing: give {_FORMS} for each variable")
    if isinstance(bounds, np.ndarray):
        bounds = bounds.tolist()
    if isinstance(bounds, str | dict | set) or not isinstance(bounds, Iterable):
        raise TypeError(f"bounds must list {_FORMS} for each variable, not {checks.show(bounds)}")
    entries = list(bounds)
    if not entries:
        raise ValueError(f"bounds is empty: give {_FORMS} for each variable")
    return entries


@np.errstate(all="ignore")
def _choice_values(d: int, entry: Choice, dtype: np.dtype) -> np.ndarray:
    values = np.array(entry.values, dtype)
    if not np.isfinite(values).all():
        raise ValueError(
            f"bounds[{d}] is a Choice from {entry.values[0]:g} to {entry.values[-1]:g}, but "
            f"{dtype} holds only ±{np.finfo(dtype).max:.3g}"
        )
    return values


def _integer_range(d: int, entry: Integer, dtype: np.dtype) -> tuple[float, float]:
    countable = 2 ** (np.finfo(dtype).nmant - 1)
    if max(abs(entry.low), abs(entry.high)) > countable:
        raise ValueError(f"bounds[{d}] is {entry}; {dtype} counts only up to ±{countable:,}")
    return math.ceil(entry.low) - 0.5, math.floor(entry.high) + 0.5


def _pair(d: int, entry: Any, largest: float) -> tuple[float, float]:
    try:
        low, high = entry
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds[{d}] must be {_FORMS}, not {checks.show(entry)}; for example, [(-5, 5)] * 3"
        ) from None
    if type(low) in _PLAIN and type(high) in _PLAIN and -largest <= low <= high <= largest:
        return low, high
    name = f"bounds[{d}]"
    if low is None or high is None:
        raise ValueError(f"{name} is {checks.show(entry)}, but a swarm needs finite bounds")
    low = checks.real(f"the low end of {name}", low)
    high = checks.real(f"the high end of {name}", high)
    if low > high:
        raise ValueError(f"{name} is ({low:g}, {high:g}), but low must not be above high")
    if max(-low, high) > largest:
        raise ValueError(f"{name} is ({low:g}, {high:g}), but must lie within ±{largest:.3g}")
    return low, high
