"""Finds the rows that a key picks. pandas itself does so for a constant key."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library.array_functions import numeric
from fastpso.frontend.library.checks import anywhere
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.frontend.values import columns, constants
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import is_constant, is_number, scalar, unwrap
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

#: The accessor that plain brackets stand for.
BRACKETS = "[]"
_MOST_ALTERNATIVES = 64


@dataclass(frozen=True, eq=False)
class Varying:
    """An index that depends on the point. If a mask made it, `source` is the unmasked index."""

    source: pd.Index | None = None


def is_known(index: Any) -> bool:
    return type(index) is not Varying


def known(index: Any) -> pd.Index:
    if not is_known(index):
        raise varies("it needs labels that depend on the point")
    return index


def masked(index: Any) -> Varying:
    return Varying(index if is_known(index) else index.source)


def numbered(index: pd.Index) -> pd.Series:
    return pd.Series(np.arange(len(index)), index)


def positions(index: Any, key: Any, accessor: str, writing: bool = False) -> tuple[Any, Any]:
    """An index into the values, and the labels that it picks (None for a single row)."""
    if is_constant(key) and is_known(index):
        return _looked_up(index, unwrap(key), accessor, writing)
    by_position = accessor in ("iloc", "iat")
    if type(key) is slice:
        if by_position or (accessor == BRACKETS and known(index).dtype.kind != "f"):
            return key, Varying()
        raise varies("it slices by labels that depend on the point")
    kind = as_array(key).dtype.kind if is_number(key) else numeric(key).dtype.kind
    if kind == "b" and not is_number(key) and numeric(key).ndim == 1:
        return numeric(key), masked(index)
    if kind not in "iu" or type(key) is tuple:
        raise varies("it picks rows by a key that is neither integers nor a mask")
    places = key if is_number(key) else numeric(key)
    if not by_position:
        places = _places_of(known(index), places, writing)
    return places, None if is_number(key) else Varying()


def _looked_up(index: pd.Index, key: Any, accessor: str, writing: bool) -> tuple[Any, Any]:
    def look_up() -> Any:
        rows = numbered(index)
        try:
            return (rows if accessor == BRACKETS else getattr(rows, accessor))[key]
        except KeyError:
            if writing:
                advice = "Make all the rows first, and then fill them."
                raise Untraceable("it adds a row to pandas data", advice=advice) from None
            raise

    found = flow().on_constants(look_up)
    return (found.to_numpy(), found.index) if isinstance(found, pd.Series) else (int(found), None)


def _first_if_consecutive(index: pd.Index) -> int | None:
    if index.dtype.kind != "i" or not len(index):
        return None
    return int(index[0]) if index.equals(pd.RangeIndex(index[0], index[0] + len(index))) else None


def _places_of(index: pd.Index, key: Any, writing: bool) -> Any:
    if (first := _first_if_consecutive(index)) is not None:
        places = key - first
        missing = anywhere((places < 0) | (places >= len(index)))
    elif is_number(key) and index.dtype.kind == "i" and index.is_unique:
        matches = as_array(index.to_numpy()) == key
        places, missing = matches.argmax(), g.not_(anywhere(matches))
    else:
        raise varies("it looks up a label that depends on the point", "Use `.iloc` and positions.")
    if writing:  # pandas adds a row
        flow().fault(missing)
    else:
        flow().raise_where(missing, KeyError)
    return places


def item_at(items: pd.Index | pd.Series, place: Node) -> Any:
    """The item at an in-range position of constant labels, text or dates."""
    if place.value is not None:
        return constants.wrap(next(iter(items.take([place.value]))))
    if isinstance(items, pd.Index) and (first := _first_if_consecutive(items)) is not None:
        return scalar(g.add(place, first), int)
    if isinstance(items.dtype, np.dtype) and items.dtype.kind in "if":
        return columns.picked(items.tolist(), place)
    codes, distinct = items.factorize(use_na_sentinel=False)
    if len(distinct) > _MOST_ALTERNATIVES:
        return Conflict(varies("it picks one of many labels, texts or dates by a value"))
    options = [constants.wrap(each) for each in distinct]
    return columns.picked([options[code] for code in codes], place)
