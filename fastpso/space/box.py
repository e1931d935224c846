"""Bounds and variables: the box that the swarm moves in."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.kernels.problem import CATEGORY, CHOICE, INTEGER, LOG, PERMUTATION, REAL
from fastpso.space.points import Form, Part
from fastpso.variables import Choice, Integer, Log, Permutation

_FORMS = "a (low, high) pair, Log, Integer, Choice, Binary or Permutation"
_PLAIN = (float, int, np.float64)
_NO_ENTRY = object()


@dataclass(frozen=True, eq=False)
class Space:
    """The search coordinates; kernels/decoding.py says how they become the objective's point.

    A Choice of numbers moves as the index of its value, and a Log as its logarithm. Discrete ranges
    reach half a step past each end.
    """

    low: np.ndarray
    high: np.ndarray
    kinds: np.ndarray
    #: By coordinate: the values of a Choice of numbers, or the ends of a Log.
    choices: dict[int, np.ndarray]
    #: The keys of each Permutation and unordered Choice.
    blocks: list[slice] = field(default_factory=list)
    #: None where the functions take the decoded point as it is.
    form: Form | None = None

    @property
    def dims(self) -> int:
        return len(self.low)

    @property
    def x_size(self) -> int:
        """The length of a result's `x`, where an unordered Choice has one entry."""
        return self.dims if self.form is None or self.form.shown is None else len(self.form.shown)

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
        """Which coordinates, of any kind, can change the point."""
        return self.high - self.low > np.isin(self.kinds, (INTEGER, CHOICE))

    @property
    def bits(self) -> np.ndarray:
        """Which coordinates are 0 or 1."""
        return (self.kinds == INTEGER) & (self.low == -0.5) & (self.high == 1.5)

    @property
    def is_one_permutation(self) -> bool:
        return len(self.blocks) == 1 and bool(np.all(self.kinds == PERMUTATION))

    def linear(self) -> "Space":
        """This space with each Log as a plain range, for code that works on decoded points."""
        logs = np.flatnonzero(self.kinds == LOG).tolist()
        if not logs:
            return self
        low, high, kinds = self.low.copy(), self.high.copy(), self.kinds.copy()
        for d in logs:
            (low[d], high[d]), kinds[d] = self.choices[d], REAL
        choices = {d: values for d, values in self.choices.items() if d not in logs}
        return dataclasses.replace(self, low=low, high=high, kinds=kinds, choices=choices)

    def block_starts(self) -> np.ndarray:
        """For each coordinate, the index of its variable's first coordinate."""
        starts = np.arange(self.dims, dtype=np.int32)
        for block in self.blocks:
            starts[block] = block.start
        return starts

    def kernel_values(self) -> dict[str, Any]:
        first_choice, count = np.zeros(self.dims, np.int32), 0
        for d, values in self.choices.items():
            first_choice[d] = count
            count += len(values)
        found = {
            "dims": self.dims,
            "low": self.low,
            "high": self.high,
            "discrete": self.discrete,
            "has_logs": any(self.kinds[d] == LOG for d in self.choices),
            "has_keys": bool(self.blocks),
            "variable_kind": self.kinds,
            "first_choice": first_choice,
            "choices": np.concatenate([np.empty(0), *self.choices.values()]),
        }
        if self.blocks:
            starts = self.block_starts()
            found |= {"block_start": starts, "block_size": np.bincount(starts)[starts]}
        return found

    def sample(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """Uniform points, decoded."""
        points = generator.uniform(self.low, self.high, (count, self.dims))
        return self.decode(points.astype(self.dtype))

    def some_point(self) -> np.ndarray:
        return self.sample(1, np.random.default_rng(0))[0]

    def decode(self, coordinates: np.ndarray) -> np.ndarray:
        """Rows of search coordinates, as the objective would see them."""
        snapped = np.minimum(np.floor(coordinates + 0.5), self.high - 0.5)
        points = np.where(self.kinds == REAL, coordinates.clip(self.low, self.high), snapped)
        for d, values in self.choices.items():
            if self.kinds[d] == LOG:
                points[:, d] = np.exp(coordinates[:, d]).clip(*values)
            else:
                points[:, d] = values[points[:, d].astype(int)]
        for block in self.blocks:
            if self.kinds[block.start] == PERMUTATION:
                points[:, block] = coordinates[:, block].argsort(axis=1, kind="stable")
            else:
                points[:, block], points[:, block.start] = 0, coordinates[:, block].argmax(axis=1)
        return points

    def x_of(self, decoded: np.ndarray) -> np.ndarray:
        """Decoded points, along the last axis, as results show them."""
        return decoded if self.form is None else self.form.x_of(decoded)

    @np.errstate(over="ignore", under="ignore", invalid="ignore")
    def encode(self, x0: Any) -> np.ndarray:
        """Start points as rows of search coordinates; discrete ones go to the nearest value."""
        points = self.as_decoded(x0)
        low, high = self.low.astype(float), self.high.astype(float)
        for d, values in self.choices.items():
            low[d], high[d] = values[0], values[-1]
        if self.dtype == np.float32:
            low = np.nextafter(low.astype(self.dtype), -np.inf)
            high = np.nextafter(high.astype(self.dtype), np.inf)
        keys = [(block, self._keys(block, points[:, block])) for block in self.blocks]
        cast = points.astype(self.dtype)
        for block, each in keys:
            cast[:, block] = each
        for row, d in np.argwhere(~((cast >= low) & (cast <= high)))[:1]:
            raise ValueError(
                f"x0 must lie within the bounds, but {self._called(d)} of point {row} is "
                f"{points[row, d]:g}, outside [{low[d]:g}, {high[d]:g}]"
            )
        for d, values in self.choices.items():
            given = points[:, d, None]
            nearest = np.where(given == values, -1, np.abs(given - values)).argmin(axis=1)
            cast[:, d] = np.log(points[:, d]) if self.kinds[d] == LOG else nearest
        return cast.clip(self.low, self.high)

    def encode_for_each(self, x0: Any, cases: int) -> np.ndarray | None:
        """Start points as [case, point, coordinate], or None unless x0 has those three axes."""
        try:
            points = parse_points(x0)
        except TypeError:
            return None
        if points.ndim != 3:
            return None
        if points.shape[::2] != (cases, self.x_size) or not points.size:
            raise ValueError(
                f"x0 with start points for each case must have shape ({cases}, points, "
                f"{self.x_size}), not {points.shape}"
            )
        return self.encode(points.reshape(-1, self.x_size)).reshape(cases, -1, self.dims)

    def as_decoded(self, x0: Any) -> np.ndarray:
        if hasattr(x0, "keys") and not hasattr(x0, "shape") and not (self.form and self.form.names):
            raise TypeError(f"x0 is {checks.show(x0)}, but only a dict of bounds gives names")
        points, size = parse_points(self.form.start_points(x0) if self.form else x0), self.x_size
        if points.ndim != 2 or points.shape[1] != size:
            raise ValueError(
                f"x0 must have shape ({size},) or (points, {size}), not {np.shape(x0)}"
            )
        decoded = np.zeros((len(points), self.dims))
        decoded[:, self.x_of(np.arange(self.dims))] = points
        return decoded

    def _keys(self, block: slice, given: np.ndarray) -> np.ndarray:
        items = np.arange(given.shape[1])
        is_order = self.kinds[block.start] == PERMUTATION
        valid = (np.sort(given) == items).all(axis=1) if is_order else np.isin(given[:, 0], items)
        for row in np.flatnonzero(~valid)[:1]:
            wanted, found = (
                ("a permutation of", given[row]) if is_order else ("from", given[row, 0])
            )
            raise ValueError(
                f"in point {row} of x0, {self._called(block.start)} must be {wanted} 0 to "
                f"{items[-1]}, not {checks.show(found.tolist())}"
            )
        return given.argsort(axis=1) if is_order else np.where(items == given[:, :1], 0.9, 0.4)

    def _called(self, d: int) -> str:
        place = int(np.searchsorted(self.x_of(np.arange(self.dims)), d))
        parts = self.form.parts if self.form and self.form.names else ()
        return next((repr(p.name) for p in parts if p.start == place), f"coordinate {place}")


def start_size(x0: Any) -> int | None:
    """How many numbers a start point has, if it is all numbers."""
    try:
        return None if x0 is None else parse_points(x0).shape[-1]
    except TypeError:
        return None


def parse_points(x0: Any) -> np.ndarray:
    try:
        return np.array(x0, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise TypeError(f"x0 must be an array of numbers, not {checks.show(x0)}") from None


def parse_bounds(bounds: Any, dtype: np.dtype, dims: int | None = None) -> Space:
    """`dims`, if known, is the size to which SciPy's scalar `Bounds` stretch."""
    entries = _entries(bounds, dims)
    lows: list[float] = []
    highs: list[float] = []
    kinds: list[int] = []
    choices, blocks = {}, []
    largest = float(np.finfo(dtype).max) / 16
    last_pair = _NO_ENTRY
    for name, entry in entries.items():
        if entry is not last_pair:
            last_pair, d, size = _NO_ENTRY, len(lows), 1
            if isinstance(entry, Permutation):
                kind, size, low, high = PERMUTATION, entry.size, -0.5, entry.size - 0.5
            elif isinstance(entry, Choice) and not entry.is_ordered:
                kind, size, low, high = CATEGORY, len(entry.values), 0, 1
            elif isinstance(entry, Choice):
                kind, choices[d] = CHOICE, _choice_values(name, entry, dtype)
                low, high = -0.5, len(entry.values) - 0.5
            elif isinstance(entry, Log):
                kind, choices[d] = LOG, _log_ends(name, entry, dtype)
                low, high = map(math.log, choices[d])
            elif isinstance(entry, Integer):
                kind, (low, high) = INTEGER, _integer_range(name, entry, dtype)
            else:
                kind, last_pair, (low, high) = REAL, entry, _pair(name, entry, largest)
            blocks += [slice(d, d + size)] * (kind >= CATEGORY)
        lows += [low] * size
        highs += [high] * size
        kinds += [kind] * size
    box = _rounded_inward(np.array(lows, float), np.array(highs, float), dtype)
    space = Space(*box, np.array(kinds, np.int32), choices, blocks)
    named = isinstance(bounds, Mapping)
    return (
        dataclasses.replace(space, form=_form(space, entries, named)) if named or blocks else space
    )


def _form(space: Space, entries: dict[Any, Any], named: bool) -> Form | None:
    parts: list[Part] = []
    shown: list[int] = []
    for (name, entry), d in zip(entries.items(), np.unique(space.block_starts()), strict=True):
        parts.append(_part(name, len(shown), entry, space.choices.get(d)))
        shown += range(d, d + parts[-1].size)
    kinds = {part.kind for part in parts}
    if not named and "option" not in kinds and kinds != {"order"}:
        return None
    container = "dict" if named else "list" if "option" in kinds else "ints"
    return Form(container, tuple(parts), np.array(shown) if len(shown) < space.dims else None)


def _part(name: Any, start: int, entry: Any, numbers: np.ndarray | None) -> Part:
    if isinstance(entry, Permutation):
        return Part(name, start, "order", entry.size)
    if not isinstance(entry, Choice):
        return Part(name, start, "int" if isinstance(entry, Integer) else "float")
    options = entry.given or entry.values
    if numbers is None:
        return Part(name, start, "option", options=options)
    for kind in (int, float):
        if all(type(each) is kind for each in options) and numbers.tolist() == list(options):
            return Part(name, start, kind.__name__, options=options)
    return Part(name, start, "listed", options=options, numbers=numbers)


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


def _entries(bounds: Any, dims: int | None) -> dict[Any, Any]:
    """Each variable's bounds, keyed by name or else by index."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)
        pairs = list(zip(low.tolist(), high.tolist(), strict=True))
        bounds = pairs * dims if dims and len(pairs) == 1 else pairs
    if bounds is None:
        raise ValueError(f"bounds are missing: give {_FORMS} for each variable")
    if isinstance(bounds, np.ndarray):
        bounds = bounds.tolist()
    if isinstance(bounds, Permutation):
        bounds = [bounds]
    if isinstance(bounds, str | set) or not isinstance(bounds, Iterable):
        raise TypeError(f"bounds must list {_FORMS} for each variable, not {checks.show(bounds)}")
    entries = dict(bounds if isinstance(bounds, Mapping) else enumerate(bounds))
    if not entries:
        raise ValueError(f"bounds is empty: give {_FORMS} for each variable")
    for name in bounds if isinstance(bounds, Mapping) else ():
        if not isinstance(name, str):
            raise TypeError(f"the names in bounds must be strings, not {checks.show(name)}")
    return entries


def _log_ends(d: Any, entry: Log, dtype: np.dtype) -> np.ndarray:
    limits = np.finfo(dtype)
    if entry.low < float(limits.tiny) or entry.high > float(limits.max):
        raise ValueError(
            f"bounds[{d!r}] is {entry}, but {dtype} holds only "
            f"{limits.tiny:.3g} to {limits.max:.3g}"
        )
    low, high = np.array([[entry.low], [entry.high]], float)
    return np.concatenate(_rounded_inward(low, high, dtype))


@np.errstate(all="ignore")
def _choice_values(d: Any, entry: Choice, dtype: np.dtype) -> np.ndarray:
    values = np.array(entry.values, dtype)
    if np.any(np.isinf(values) & np.isfinite(entry.values)):
        raise ValueError(
            f"bounds[{d!r}] is a Choice from {entry.values[0]:g} to {entry.values[-1]:g}, but "
            f"{dtype} holds only ±{np.finfo(dtype).max:.3g}"
        )
    return values


def _integer_range(d: Any, entry: Integer, dtype: np.dtype) -> tuple[float, float]:
    countable = 2 ** (np.finfo(dtype).nmant - 1)
    if max(abs(entry.low), abs(entry.high)) > countable:
        raise ValueError(f"bounds[{d!r}] is {entry}; {dtype} counts only up to ±{countable:,}")
    return math.ceil(entry.low) - 0.5, math.floor(entry.high) + 0.5


def _pair(d: Any, entry: Any, largest: float) -> tuple[float, float]:
    try:
        low, high = entry
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds[{d!r}] must be {_FORMS}, not {checks.show(entry)}; for example, "
            + ("(-5, 5) or Choice([...])" if isinstance(d, str) else "[(-5, 5)] * 3")
        ) from None
    if type(low) in _PLAIN and type(high) in _PLAIN and -largest <= low <= high <= largest:
        return low, high
    name = f"bounds[{d!r}]"
    if low is None or high is None:
        raise ValueError(f"{name} is {checks.show(entry)}, but a swarm needs finite bounds")
    low = checks.real(f"the low end of {name}", low)
    high = checks.real(f"the high end of {name}", high)
    if low > high:
        raise ValueError(f"{name} is ({low:g}, {high:g}), but low must not be above high")
    if max(-low, high) > largest:
        raise ValueError(f"{name} is ({low:g}, {high:g}), but must lie within ±{largest:.3g}")
    return low, high
