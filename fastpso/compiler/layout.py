"""Where each field of a state class lives.

A launch has one *job*: an array of 8-byte cells that holds the constants, the addresses of shared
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

from fastpso.kernels.language import Declaration, NumberType, PerPrecision

LANES = 8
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
_JOB_CELLS = {"constant": 1, "shared": 1, "vector": 1, "grid": 2}


@dataclass(frozen=True)
class Field:
    name: str
    place: str
    kind: str
    cell: int  # in the state for a scalar, in a row of parameters for a parameter, else in the job


@dataclass(frozen=True)
class Extent:
    offset: int
    rows: int
    slots: int


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


@functools.cache
def size_of(kind: str) -> int:
    return 4 if kind == "bool" else int(kind[1:]) // 8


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
    """The fields, the cells of a job, and the bytes of a state's scalars."""
    fields = {}
    used = {"job": 0, "scalar": 0, "parameter": 0}
    for name, declared in declarations(state_class).items():
        if declared.place != "option":
            home = "job" if declared.place in _JOB_CELLS else declared.place
            kind = kind_of(declared.number_type, real)
            if kind is None:
                raise TypeError(f"field {name} has {declared.number_type!r}, not a number type")
            fields[name] = Field(name, declared.place, kind, used[home])
            used[home] += _JOB_CELLS.get(declared.place, 1)
    return fields, used["job"], round_up(used["scalar"] * CELL, ALIGNMENT)


@functools.cache
def _placed(state_class: type, real: str, places: tuple[str, ...]) -> list[Field]:
    return [field for field in _arrange(state_class, real)[0].values() if field.place in places]


class Layout:
    """The fields of one state class, for one precision and one choice of its options."""

    def __init__(self, state_class: type, real: str, options: Mapping[str, Any]) -> None:
        self.state_class = state_class
        self.real = real
        self._declarations = declarations(state_class)
        self.options: dict[str, Any] = {
            name: options.get(name, declared.default)
            for name, declared in self._declarations.items()
            if declared.place == "option"
        }
        self.fields, self.job_cells, self.scalar_bytes = _arrange(state_class, real)
        self._key = (state_class, real, tuple(self.options.items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def resolve(self, value: Any) -> Any:
        return resolve(value, self.real)

    def kind_of(self, number_type: Any) -> str | None:
        return kind_of(number_type, self.real)

    def placed(self, *places: str) -> list[Field]:
        return list(_placed(self.state_class, self.real, places))

    def measure(self, constants: Mapping[str, Any]) -> tuple[dict[str, Extent], int]:
        """Each state array's extent for these constants, and the bytes of one run's state."""
        sizes = SimpleNamespace(**{**constants, **self.options})
        extents = {}
        end = self.scalar_bytes
        for field in self.placed("vector", "grid"):
            declared = self._declarations[field.name]
            rows = int(declared.rows(sizes)) if declared.rows else 1
            slots = round_up(int(declared.length(sizes)), LANES) if declared.length else 0
            extents[field.name] = Extent(end, rows, slots)
            end += round_up(rows * slots * size_of(field.kind), ALIGNMENT)
        # Switched-off lanes read entry 0 of an array, even of an empty last one.
        return extents, end + ALIGNMENT
