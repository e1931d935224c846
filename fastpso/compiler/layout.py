"""Where each field of a state class lives.

A launch's *arguments* are an array of 8-byte cells with the constants, the addresses of shared
arrays, and the offset and row count of each state array. Each run has one *state*: its scalars in
8-byte cells, then its arrays. Base classes come first in both, so an objective compiled against
the driver's class runs on the state of any method.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from fastpso.kernels.language import Declaration, NumberType, PerPrecision, all_slots

#: The default particles per SIMD vector. Results do not depend on the count.
LANES = 8
MOST_LANES = 16
ALIGNMENT = 64
CELL = 8
# In memory a bool takes 32 bits, which keeps its vectors as wide as those of an int.
DTYPES = {
    "bool": np.int32,
    "i32": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "f32": np.float32,
    "f64": np.float64,
}
_INTEGER = {int, bool, np.int32, np.int64}
_LAUNCH_CELLS = {"constant": 1, "shared": 1, "vector": 1, "grid": 2}


@dataclass(frozen=True)
class Field:
    name: str
    place: str
    kind: str
    cell: int  # an index into the state (scalars), a row of parameters, or else the arguments
    #: See `language.window`.
    is_window: bool = False
    has_all_slots: bool = False


@dataclass(frozen=True)
class Extent:
    offset: int
    rows: int
    length: int
    slots: int  # the length, padded to whole vectors


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def stored_kind(kind: str) -> str:
    return "i32" if kind == "bool" else kind


@functools.cache
def size_of(kind: str) -> int:
    return int(stored_kind(kind)[1:]) // 8


@functools.cache
def declarations(state_class: type) -> dict[str, Declaration]:
    found: dict[str, Declaration] = {}
    for owner in reversed(state_class.__mro__):
        for name, value in vars(owner).items():
            if isinstance(value, Declaration):
                if name in found:
                    raise TypeError(f"{owner.__name__}.{name} is already a field of a base class")
                found[name] = value
    return found


def resolve(value: Any, real: str) -> Any:
    if isinstance(value, PerPrecision):
        return value.single if real == "f32" else value.double
    return value


def kind_of(number_type: Any, real: str) -> str | None:
    number_type = resolve(number_type, real)
    if isinstance(number_type, NumberType):
        return number_type.kind
    builtin = ((float, real), (int, "i32"), (bool, "bool"))
    return next((kind for python, kind in builtin if number_type is python), None)


@functools.cache
def _arrange(state_class: type, real: str) -> tuple[dict[str, Field], int, int]:
    """The fields, the number of argument cells, and the bytes of a state's scalars."""
    fields = {}
    used = {"launch": 0, "scalar": 0, "parameter": 0}
    for name, declared in declarations(state_class).items():
        if declared.place != "option":
            home = "launch" if declared.place in _LAUNCH_CELLS else declared.place
            kind = kind_of(declared.number_type, real)
            if kind is None:
                raise TypeError(f"field {name} has {declared.number_type!r}, not a number type")
            marks = declared.is_window, declared.length is all_slots
            fields[name] = Field(name, declared.place, kind, used[home], *marks)
            used[home] += _LAUNCH_CELLS.get(declared.place, 1)
    return fields, used["launch"], round_up(used["scalar"] * CELL, ALIGNMENT)


@functools.cache
def _placed(state_class: type, real: str, places: tuple[str, ...]) -> list[Field]:
    return [field for field in _arrange(state_class, real)[0].values() if field.place in places]


@functools.cache
def _option_defaults(state_class: type) -> list[tuple[str, Any]]:
    found = declarations(state_class).items()
    return [(name, declared.default) for name, declared in found if declared.place == "option"]


@dataclass(frozen=True, eq=False)
class Measures:
    """The array extents and state size that follow from a launch's constants."""

    extents: dict[str, Extent]
    state_bytes: int
    #: The argument cells, with only the offsets and row counts filled in.
    cells: np.ndarray


class Layout:
    """The fields of one state class, for one precision, vector width and choice of options."""

    def __init__(self, state_class: type, real: str, options: Mapping[str, Any]) -> None:
        self.state_class: Any = state_class
        self.real = real
        self.lanes: int = options.get("lanes", LANES)
        self.options: dict[str, Any] = {
            name: options.get(name, default) for name, default in _option_defaults(state_class)
        }
        self.fields, self.launch_cells, self.scalar_bytes = _arrange(state_class, real)
        self._key = (state_class, real, self.lanes, *self.options.values())
        self._hash = hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def resolve(self, value: Any) -> Any:
        return resolve(value, self.real)

    def kind_of(self, number_type: Any) -> str | None:
        return kind_of(number_type, self.real)

    def placed(self, *places: str) -> list[Field]:
        return list(_placed(self.state_class, self.real, places))

    def measure(self, constants: Mapping[str, Any]) -> Measures:
        """Array sizes may depend on the options and on the integers among `constants`."""
        return _measure(
            self, tuple(item for item in constants.items() if type(item[1]) in _INTEGER)
        )


@functools.lru_cache(maxsize=64)
def _measure(layout: Layout, constants: tuple[tuple[str, int], ...]) -> Measures:
    sizes = SimpleNamespace(**{**dict(constants), **layout.options})
    extents, cells = {}, np.zeros(layout.launch_cells, np.uint64)
    end = layout.scalar_bytes
    for field in layout.placed("vector", "grid"):
        declared = declarations(layout.state_class)[field.name]
        rows = int(declared.rows(sizes)) if declared.rows else 1
        length = int(declared.length(sizes)) if declared.length else 0
        slots = round_up(length, layout.lanes) + layout.lanes * field.is_window
        if rows * slots >= 2**31:
            raise OverflowError(f"{field.name} would have {rows * slots:,} entries")
        extents[field.name] = Extent(end, rows, length, slots)
        cells[field.cell] = end
        if field.place == "grid":
            cells[field.cell + 1] = rows
        end += round_up(rows * slots * size_of(field.kind), ALIGNMENT)
    # Pad the end, since masked-off lanes read entry 0 even of an empty last array.
    return Measures(extents, end + MOST_LANES * CELL, cells)
