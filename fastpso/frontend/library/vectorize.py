"""NumPy's functions that call the user's function for each element or row."""

from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter import objects
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.array_functions import broadcast, dtype_of, in_any_layout
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import Value, is_number, scalar, types_of, unwrap
from fastpso.frontend.values.dicts import Dict
from fastpso.frontend.values.elementwise import apply, converted, where
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import FLOAT64, INT64

_LARGEST_EXACT = 2.0**53


def _typed_by(first: Any, results: Array) -> Any:
    """NumPy gives all the results the type of the first, even if that cuts off their fractions."""
    if not is_number(first):
        return converted(results, dtype_of(first))
    types = types_of(first)
    dtypes = set(map(np.dtype, types))
    if results.dtype.kind == "c" and dtypes != {results.dtype}:
        raise varies("it maps a function whose results are complex at only some elements")
    if len(dtypes) == 1:
        return converted(results, *dtypes)
    if dtypes != {INT64, FLOAT64}:
        raise varies("it maps a function whose type of result differs between points")
    cuts = scalar(g.any_of(test for kind, test in types.items() if np.dtype(kind) == INT64), bool)
    leave_to_python(cuts & ~(abs(results) < _LARGEST_EXACT))
    found = where(cuts, apply(np.trunc, results) + 0.0, results)
    found.memory.doubtful = True
    return found


@interpreted
def _on_rows(function: Any, rows: Any, args: Any, options: Any) -> Any:
    return [function(row, *args, **options) for row in rows]


@handles("numpy apply_along_axis")
def _apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **options: Any) -> Any:
    arr = as_array(arr)
    if arr.ndim != 2:
        raise Untraceable("it uses np.apply_along_axis on an array that is not a matrix")
    results = _on_rows(func1d, arr if axis % 2 else arr.T, args, Dict(options))
    found = _typed_by(results[0], results.values())
    return found if axis % 2 else found.rearrange(lambda p: np.moveaxis(p, 0, -1))


@interpreted
def _on_elements(function: Any, columns: Any) -> Any:
    return [function(*items) for items in zip(*columns, strict=True)]


@handles("numpy vectorize")
class Vectorized(Value):
    def __init__(self, pyfunc: Any, otypes: Any = None) -> None:
        self._function, self._types = pyfunc, unwrap(otypes)

    def __call__(self, *args: Any) -> Any:
        given = [as_array(each) for each in args]
        shape = flow().on_constants(np.broadcast_shapes, *(each.shape for each in given))
        if self._types is None:
            # NumPy finds the result type by an extra call on the first elements, as NumPy scalars.
            first = objects.call(self._function, [each.first() for each in given], {})
        else:
            (kind,) = self._types
            first = np.dtype(kind).type(0)
        columns = tuple(broadcast(each, shape).ravel().tolist() for each in given)
        results = _on_elements(self._function, columns).values()
        if results.ndim != 1:
            raise Untraceable("it vectorizes a function that has several results")
        return in_any_layout(_typed_by(first, results).reshape(shape))
