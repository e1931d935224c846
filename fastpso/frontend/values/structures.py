"""Takes values apart into nodes and formulas, and puts them together again.

A structure is the type of a set of values, and its leaves are the numbers and arrays in them.
Structures serve to merge two branches' values, to carry variables through a loop, and to index a
list by a number that depends on the point.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.paths.heap import Conflict, Place, entangle, heap
from fastpso.frontend.values.arrays import Array, new_array
from fastpso.frontend.values.base import (
    INTEGER_LIMIT,
    Either,
    Scalar,
    Value,
    dtype_of,
    element_of,
    is_number,
    is_plain,
    mixed,
    one_of,
    types_of,
)
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Formula, elements
from fastpso.graph.arrays.elements import BOOL, FLOAT64, INT64
from fastpso.graph.core import Node

_BLENDED = (bool, np.bool_, int, np.int64, float, np.float64, complex, np.complex128)


class Leaf(NamedTuple):
    """An element if `shape` is None, and otherwise a formula."""

    dtype: np.dtype
    shape: tuple[int, ...] | None = None
    is_python_integer: bool = False


@dataclass(frozen=True)
class Same:
    family: Any
    identity: Any
    value: Any = field(compare=False)


@dataclass(frozen=True)
class Number:
    family: Any
    types: tuple[type, ...]

    @property
    def dtype(self) -> np.dtype:
        return dtype_of(self.types[-1])


@dataclass(frozen=True)
class Grid:
    family: Any
    dtype: np.dtype
    doubtful: bool
    ordered: bool


@dataclass(frozen=True)
class Record:
    #: The function that rebuilds the record from its parts, and its leading arguments.
    family: Any
    structures: tuple["Structure", ...]


#: Alternatives too different to merge with a select. Exactly one applies at each point.
Structure = tuple[Same | Number | Grid | Record, ...]
Stable = Callable[[Any], bool]


def parts_of(value: Any) -> tuple[tuple[Any, ...], Sequence[Any]] | None:
    if isinstance(value, tuple):
        return (_tuple, type(value), len(value)), value
    if isinstance(value, Place):
        heap().settle(value)
    return value.parts() if isinstance(value, Value) else None


def _tuple(kind: type, _: int, parts: Sequence[Any]) -> Any:
    return tuple.__new__(kind, parts)


def _identity(value: Any) -> Any:
    if type(value) is Conflict:
        return Conflict
    if type(value) is Scalar:
        return value.element, tuple(value.types.items())
    return (type(value), repr(value)) if is_plain(value) else id(value)


def _options(value: Any) -> Iterator[tuple[Node, Any, Any]]:
    """Each alternative's condition, value and family. A select can merge values of a family."""
    for test, each in value.options if type(value) is Either else [(g.boolean(True), value)]:
        try:
            yield test, each, family_of(each)
        except Untraceable as refusal:
            yield test, Conflict(refusal), Conflict


def family_of(value: Any) -> Any:
    if is_number(value) and not (type(value) is int and abs(value) >= INTEGER_LIMIT):
        kind = next(iter(types_of(value)))
        return "number" if kind in _BLENDED else kind
    if type(value) is Array:
        value.memory.formula()
        return value.shape, (FLOAT64 if value.dtype == INT64 else value.dtype).str
    found = parts_of(value)
    return _identity(value) if found is None else found[0]


def _always(_: Any) -> bool:
    return True


def widened(structure: Structure, value: Any, stable: Stable = _always) -> Structure:
    """The structure, widened to cover `value`. Only `stable` values are kept by identity."""
    options = {option.family: option for option in structure}
    for _, each, family in _options(value):
        old = options.get(family)
        if type(old) is Same and old.identity == _identity(each):
            continue
        if old is None and (type(each) is Conflict or stable(each)):
            options[family] = Same(family, _identity(each), each)
            continue
        if type(old) is Same:
            old = _opened(None, old.value, family, _always)
        if (new := _opened(old, each, family, stable)) is None:
            lost = Conflict(varies("it keeps a function or an iterator from one pass of a loop"))
            new = Same(Conflict, Conflict, lost)
        options[new.family] = new
    return tuple(options.values())


def _opened(old: Any, value: Any, family: Any, stable: Stable) -> Any:
    if family == "number" or isinstance(family, type):
        types = {*types_of(value), *(old.types if old else ())}
        return Number(family, tuple(sorted(types, key=lambda t: (*_BLENDED, t).index(t))))
    if type(value) is Array:
        new = Grid(family, value.dtype, value.memory.doubtful, value.in_row_order)
        old = old or new
        doubtful = old.doubtful or new.doubtful or old.dtype != new.dtype
        return Grid(
            family, np.result_type(old.dtype, new.dtype), doubtful, old.ordered & new.ordered
        )
    if (found := parts_of(value)) is None:
        return None
    earlier = old.structures if old else [()] * len(found[1])
    return Record(family, tuple(widened(f, p, stable) for f, p in zip(earlier, found[1])))  # noqa: B905


def layout(structure: Structure) -> list[Leaf]:
    leaves = [Leaf(BOOL)] * len(structure) if len(structure) > 1 else []
    for option in structure:
        if type(option) is Number:
            leaves.append(Leaf(option.dtype, None, option.types[-1] is int))
            leaves += [Leaf(BOOL)] * len(option.types) if len(option.types) > 1 else []
        elif type(option) is Grid:
            leaves.append(Leaf(option.dtype, option.family[0]))
        elif type(option) is Record:
            leaves += [leaf for each in option.structures for leaf in layout(each)]
    return leaves


class Pieces(NamedTuple):
    """A value's leaves and mutable objects in its structure's order; None for absent ones."""

    leaves: list[Any]
    places: list[Place | None]


_ABSENT = object()


def taken_apart(structure: Structure, value: Any, into: Pieces | None = None) -> Pieces:
    pieces = into or Pieces([], [])
    held: dict[Any, Any] = {}
    if value is not _ABSENT:
        families = {option.family for option in structure}
        for test, each, family in _options(value):
            family = family if family in families else Conflict
            if family not in families:
                raise varies("it changes the structure of a value that a loop carries")
            held[family] = g.or_(test, held[family][0]) if family in held else test, each
    if len(structure) > 1:
        lacking = (None if value is _ABSENT else g.boolean(False), None)
        pieces.leaves.extend(held.get(option.family, lacking)[0] for option in structure)
    for option in structure:
        _take_option(option, held[option.family][1] if option.family in held else _ABSENT, pieces)
    return pieces


def _take_option(option: Any, value: Any, pieces: Pieces) -> None:
    absent = value is _ABSENT
    if type(option) is Number:
        pieces.leaves.append(None if absent else element_of(value, option.dtype))
        if len(option.types) > 1:
            types = {} if absent else types_of(value)
            lacking = None if absent else g.boolean(False)
            pieces.leaves.extend(types.get(kind, lacking) for kind in option.types)
    elif type(option) is Grid:
        pieces.leaves.append(None if absent else arrays.converted(value.formula(), option.dtype))
        pieces.places.append(None if absent else value.memory)
    elif type(option) is Record:
        parts = [_ABSENT] * len(option.structures) if absent else parts_of(value)[1]  # type: ignore[index]
        for structure, part in zip(option.structures, parts, strict=True):
            taken_apart(structure, part, pieces)
        pieces.places.append(value if isinstance(value, Place) else None)


def built(structure: Structure, leaves: Iterator[Any], places: list[Place | None]) -> Any:
    """Rebuild a value from its leaves. Its new mutable objects are appended to `places`."""
    tests = [next(leaves) for _ in structure] if len(structure) > 1 else [g.boolean(True)]
    values = [_build_option(option, leaves, places) for option in structure]
    return one_of(list(zip(tests, values, strict=True)))


def _build_option(option: Any, leaves: Iterator[Any], places: list[Place | None]) -> Any:
    if type(option) is Same:
        return option.value
    if type(option) is Number:
        element, several = next(leaves), len(option.types) > 1
        types = {kind: next(leaves) if several else g.boolean(True) for kind in option.types}
        return mixed(element, option.dtype, types)
    if type(option) is Grid:
        array = new_array(next(leaves), option.ordered, option.doubtful)
        places.append(array.memory)
        return array
    make, *leading = option.family
    value = make(*leading, [built(structure, leaves, places) for structure in option.structures])
    places.append(value if isinstance(value, Place) else None)
    return value


def mirrored(structure: Structure, leaves: Sequence[Any], sources: Sequence[Pieces]) -> Any:
    """Rebuild a value from its leaves, and mark it as a possible alias of each source."""
    places: list[Place | None] = []
    value = built(structure, iter(leaves), places)
    for k, place in enumerate(places):
        if place is not None:
            entangle(place, [p for source in sources if (p := source.places[k]) is not None])
    return value


def merged(test: Node, yes: Any, no: Any) -> Any:
    if yes is no:
        return yes
    structure = widened(widened((), yes), no)
    sides = taken_apart(structure, yes), taken_apart(structure, no)
    pairs = zip(sides[0].leaves, sides[1].leaves, strict=True)
    return mirrored(structure, [_blended(test, *pair) for pair in pairs], sides)


def _blended(test: Node, yes: Any, no: Any) -> Any:
    if yes is None or no is None:
        return no if yes is None else yes
    select = arrays.selected if isinstance(yes, Formula) else elements.select
    return select(test, yes, no)


def blank(leaf: Leaf) -> Any:
    if leaf.shape is None:
        return elements.constant(0, leaf.dtype)
    return arrays.Constant(np.zeros(leaf.shape, leaf.dtype))


def has_options(structure: Structure) -> bool:
    records = (option for option in structure if type(option) is Record)
    return len(structure) > 1 or any(
        has_options(part) for each in records for part in each.structures
    )


def is_complete(structure: Structure) -> bool:
    """Whether no part was lost as a `Conflict`."""
    parts = (part for option in structure if type(option) is Record for part in option.structures)
    return all(option.family is not Conflict for option in structure) and all(
        map(is_complete, parts)
    )
