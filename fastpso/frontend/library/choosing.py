"""NumPy's functions that choose by conditions, or find where conditions hold."""

import functools
import math
import operator
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter import objects
from fastpso.frontend.library.array_functions import (
    asarray,
    in_any_layout,
    numeric,
    operand,
    ravel,
    rearranged,
)
from fastpso.frontend.library.checks import anywhere, require_wide
from fastpso.frontend.library.creation import zeros_like
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise, iteration, selections
from fastpso.frontend.values.arrays import Array, as_array, join
from fastpso.frontend.values.base import is_number, unwrap
from fastpso.frontend.values.elementwise import converted
from fastpso.frontend.values.selections import Selection
from fastpso.graph.arrays.elements import BOOL, INT64


@handles("numpy where")
def _where(condition: Any, /, *sides: Any) -> Any:
    if not sides:
        return _nonzero(condition)
    return numeric(elementwise.where(*map(operand, (condition, *sides))))


@handles("numpy flatnonzero")
def _flatnonzero(a: Any) -> Any:
    a = ravel(a)
    if type(a) is Selection:
        a = a.packed()
        a = converted(a.rows, BOOL) & a.row_mask()
    return selections.masked(as_array(np.arange(a.size)), elementwise.formula_of(a, BOOL))


@handles("numpy nonzero")
def _nonzero(a: Any) -> Any:
    a = numeric(a)
    if not a.ndim:
        raise Untraceable("it uses np.nonzero on a number")
    places = _flatnonzero(a)
    if a.ndim == 1:
        return (places,)
    return tuple(as_array(axis.ravel())[places] for axis in np.indices(a.shape))


@handles("numpy argwhere")
def _argwhere(a: Any) -> Any:
    places = _nonzero(a)
    if type(places[0]) is not Selection:
        return join(np.column_stack, places)
    return places[0].with_rows(join(np.column_stack, [each.rows for each in places]))


@handles("numpy unravel_index")
def _unravel_index(indices: Any, shape: Any) -> Any:
    require_wide("np.unravel_index", indices, kinds="i")
    indices, extents = converted(operand(indices), INT64), np.ravel(unwrap(shape)).tolist()
    flow().raise_where(anywhere((indices < 0) | (indices >= math.prod(extents))), ValueError)
    return tuple(indices // math.prod(extents[k + 1 :]) % n for k, n in enumerate(extents))


@handles("numpy select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    tests, choices = iteration.listed(condlist), iteration.listed(choicelist)
    require_wide("np.select", default, *map(operand, choices), kinds="bifc")
    found = default
    for test, choice in reversed(list(zip(tests, choices, strict=True))):
        found = _where(test, choice, found)
    return found


@handles("numpy piecewise")
def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    x, pieces = as_array(x), iteration.listed(funclist)
    table = converted(as_array(condlist), BOOL)
    if table.shape not in (x.shape, (*table.shape[:1], *x.shape)) or table.ndim == x.ndim > 1:
        raise Untraceable("it uses np.piecewise with conditions of another shape")
    tests = list(table.reshape(-1, x.size))
    if len(pieces) > len(tests):
        tests.append(~functools.reduce(operator.or_, tests))
    values = ravel(x)
    found = zeros_like(values)
    for test, piece in zip(tests, pieces, strict=True):
        found[test] = objects.call(piece, (values[test],), {}) if callable(piece) else piece
    return in_any_layout(found.reshape(x.shape))


@handles("numpy putmask")
def _putmask(a: Any, /, mask: Any, values: Any) -> None:
    if type(a) is not Array or as_array(mask).size != a.size:
        raise Untraceable("it uses np.putmask on other than an array and a mask of its size")
    if not is_number(values):
        require_wide("np.putmask", a, values, kinds="f")
        values = rearranged(np.resize, values, a.shape)
    a[...] = elementwise.where(as_array(mask).reshape(a.shape), asarray(values, a.dtype), a)
