"""A point in the form that the user's functions take, where that is not an array of floats.

The front end compiles these conversions together with the user's functions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.variables import position


@dataclass(frozen=True, eq=False)
class Part:
    """One variable, from x[start] on."""

    name: Any
    start: int
    #: "float", "int", "order", "option" (x has its number) or "listed" (x has one of `numbers`).
    kind: str
    size: int = 1
    options: tuple[Any, ...] = ()
    numbers: np.ndarray | None = None

    def value(self, x: np.ndarray) -> Any:
        if self.kind == "order":
            return x[self.start : self.start + self.size].astype(np.int64)
        if self.kind == "float":
            return float(x[self.start])
        if self.kind == "int":
            return int(x[self.start])
        if self.kind == "listed":
            return self.options[int(np.sum(self.numbers < x[self.start]))]
        return self.options[int(x[self.start])]

    def column(self, points: np.ndarray) -> np.ndarray:
        if self.kind == "order":
            return points[:, self.start : self.start + self.size].astype(np.int64)
        if self.kind == "option":
            return self._table()[points[:, self.start].astype(np.int64)]
        return points[:, self.start].astype(np.int64 if self.kind == "int" else points.dtype)

    def _table(self) -> np.ndarray:
        if all(type(option) is bool for option in self.options):
            return np.array(self.options)
        return np.fromiter(self.options, object, len(self.options))

    def coordinates(self, value: Any) -> list[float]:
        """The inverse of `value`: a start point's entries of x for this variable."""
        name = f"x0[{self.name!r}]"
        if self.kind == "option":
            if (found := position(self.options, value)) is None:
                allowed = checks.show(list(self.options))
                raise ValueError(f"{name} must be one of {allowed}, not {checks.show(value)}")
            return [found]
        if self.kind != "order":
            is_option = position(self.options, value) is not None  # which may be infinite
            return [float(value) if is_option else checks.real(name, value)]
        if np.shape(value) != (self.size,):
            raise ValueError(
                f"{name} must be a permutation of 0 to {self.size - 1}, not {checks.show(value)}"
            )
        return [checks.real(f"each item of {name}", item) for item in value]


@dataclass(frozen=True, eq=False)
class Form:
    """Converts `x`, a result's numeric point, where an unordered Choice is its option's index."""

    #: "dict" for named variables, "list" if any is not a number, "ints" for permutations alone.
    container: str
    parts: tuple[Part, ...]
    #: The indices of x's entries in a decoded point, or None if the two are the same.
    shown: np.ndarray | None = None

    @property
    def names(self) -> list[str] | None:
        return [part.name for part in self.parts] if self.container == "dict" else None

    def x_of(self, decoded: np.ndarray) -> np.ndarray:
        return decoded if self.shown is None else decoded[..., self.shown]

    def params(self, x: np.ndarray) -> Any:
        if self.container == "ints":
            return x.astype(np.int64)
        if self.container == "dict":
            return {part.name: part.value(x) for part in self.parts}
        values: list[Any] = []
        for part in self.parts:
            values.extend(part.value(x) if part.kind == "order" else [part.value(x)])
        return values

    def argument(self, decoded: np.ndarray) -> Any:
        return self.params(self.x_of(decoded))

    def columns(self, decoded: np.ndarray) -> Any:
        """The argument of a vectorized function."""
        points = self.x_of(decoded)
        if self.container == "ints":
            return points.astype(np.int64)
        if self.container == "dict":
            return {part.name: part.column(points) for part in self.parts}
        return np.array([self.params(x) for x in points], object)

    def start_points(self, x0: Any) -> Any:
        """Convert dicts or lists of values to rows of x. Numeric arrays pass through."""
        if self.container == "ints" or (isinstance(x0, np.ndarray) and x0.dtype.kind in "iuf"):
            return x0
        if self.container == "list":
            return list(map(self._from_list, x0 if self._is_several_lists(x0) else [x0]))
        given = [x0] if _is_record(x0) else x0
        if isinstance(given, Sequence) and given and all(map(_is_record, given)):
            return list(map(self._from_dict, given))
        return x0

    def _from_dict(self, point: Mapping[str, Any]) -> list[float]:
        names = self.names or []
        for name in point.keys():  # noqa: SIM118  (a pandas Series iterates over its values)
            checks.one_of("name in x0", name, names)
        if missing := [name for name in names if name not in point]:
            raise ValueError(f"x0 lacks {', '.join(map(repr, missing))}: give every variable")
        return [number for part in self.parts for number in part.coordinates(point[part.name])]

    def _is_several_lists(self, x0: Any) -> bool:
        first = x0[0] if isinstance(x0, Sequence | np.ndarray) and len(x0) else None
        return isinstance(first, list | tuple) and position(self.parts[0].options, first) is None

    def _from_list(self, point: Any) -> list[float]:
        length = self.parts[-1].start + self.parts[-1].size
        if not isinstance(point, Sequence | np.ndarray) or len(point) != length:
            raise ValueError(f"x0 must list {length} values, not {checks.show(point)}")
        return [
            number
            for part in self.parts
            for stretch in [point[part.start : part.start + part.size]]
            for number in part.coordinates(stretch if part.kind == "order" else stretch[0])
        ]


def params_of(form: Form | None, x: np.ndarray) -> Any:
    """None for a plain array, and for the NaN of a run that never started."""
    return None if form is None or np.isnan(x).any() else form.params(x)


def variable_columns(form: Form | None, points: np.ndarray) -> dict[str, Any]:
    """A column for each variable, from rows of x. Those without names are x0, x1 and so on."""
    if form is None or form.container == "ints":
        return {f"x{d}": column for d, column in enumerate(points.T)}
    found = [None if np.isnan(x).any() else x for x in points]
    return {
        part.name if form.names else f"x{part.start}": [
            None if x is None else part.value(x) for x in found
        ]
        for part in form.parts
    }


def shown_params(params: dict[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, np.ndarray):
            return str(value.tolist())
        return (
            f"{value:.8g}" if isinstance(value, float) else getattr(value, "__name__", str(value))
        )

    return ", ".join(f"{name}={shown(value)}" for name, value in params.items())


def _is_record(value: Any) -> bool:
    return hasattr(value, "keys")
