"""Functions applied element by element, to numbers, arrays and what wraps arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import numbers, ufuncs
from fastpso.frontend.values.arrays import Array, as_array, new_array, result
from fastpso.frontend.values.base import (
    Scalar,
    element_of,
    is_constant,
    is_number,
    scalar,
    spread,
    types_of,
)
from fastpso.frontend.values.hooks import Lifting
from fastpso.graph import arrays
from fastpso.graph import primitives as g
from fastpso.graph.arrays import Constant, Formula, elements
from fastpso.graph.arrays.elements import BOOL, FLOAT64, INT64
from fastpso.graph.core import Node


def lifted(function: Callable[..., Any], operands: Sequence[Any]) -> Any:
    """Delegate to an operand that wraps an array, such as a Series. None if there is none."""
    wrappers = [each for each in operands if isinstance(each, Lifting)]
    if not wrappers:
        return None
    return max(wrappers, key=lambda each: each.precedence).lift(function, operands)


def apply(ufunc: Any, *operands: Any) -> Any:
    if all(map(is_number, operands)):
        if not any(type(each) is Scalar for each in operands):
            return flow().on_constants(ufunc, *operands)
        return numbers.apply(ufunc, operands)
    if is_constant(operands):
        return frontend.values.constants.call(ufunc, operands, {})
    return spread(lambda *given: _on_arrays(ufunc, given), *operands)


def _on_arrays(ufunc: Any, operands: tuple[Any, ...]) -> Any:
    if (found := lifted(lambda *plain: apply(ufunc, *plain), operands)) is not None:
        return found
    if all(map(is_number, operands)):
        return apply(ufunc, *operands)
    operands = tuple(each if is_number(each) else as_array(each) for each in operands)
    *given, dtype = _resolved(lambda types: ufuncs.signature(ufunc, types), operands)
    if given[0].kind in "iu" and dtype == BOOL:
        given = [INT64] * len(given)
    formulas = [formula_of(each, kind) for each, kind in zip(operands, given, strict=True)]
    rule = ufuncs.rule(ufunc.__name__, given[0], dtype)
    if ufunc is np.power and dtype.kind in "iu":
        flow().raise_where(anywhere(lambda exponent: g.lt(exponent, 0), formulas[1]), ValueError)
    if ufunc is np.power and dtype.kind == "f" and is_number(operands[1]):
        if not formulas[1].shape and formulas[1].at(()).value == 0.5:  # NumPy uses sqrt
            return _on_arrays(np.sqrt, (converted(operands[0], dtype),))
    # If even integer operands give floats, the result is a float at every point.
    always_float = dtype.kind == "f" and ufuncs.signature(ufunc, (INT64,) * ufunc.nin)[-1] == dtype
    sources = (*operands, 0.5) if always_float else operands
    return result(combined(rule, formulas, dtype), sources)


def _resolved(rule: Callable[[Any], Any], operands: Sequence[Any]) -> Any:
    """Apply a type-promotion rule to operands whose types may differ between points."""
    choices = [
        sorted(map(numbers.weak_type, types_of(each)), key=lambda kind: np.dtype(kind).itemsize)
        if is_number(each)
        else [each.dtype]
        for each in operands
    ]
    if all(len(each) == 1 for each in choices):
        return flow().on_constants(rule, tuple(each[0] for each in choices))
    widest = tuple(e.dtype if len(c) > 1 else c[0] for e, c in zip(operands, choices, strict=True))
    if any(isinstance(kind, np.dtype) and kind.itemsize < 8 and kind != BOOL for kind in widest):
        raise varies("it combines a narrow type with a number whose type differs between points")
    return flow().on_constants(rule, widest)


def combined(rule: Callable[..., Any], formulas: Sequence[Formula], dtype: np.dtype) -> Formula:
    shapes = {each.shape for each in formulas if each.shape}
    if len(shapes) > 1:
        flow().on_constants(np.broadcast_shapes, *shapes)
    return arrays.combine(rule, formulas, dtype, 4 if dtype.kind == "c" else 1)


def formula_of(value: Any, dtype: np.dtype) -> Formula:
    if is_number(value):
        return arrays.single(numbers.operand(value, dtype, g.boolean(True)), dtype)
    return arrays.converted(as_array(value).formula(), dtype)


def anywhere(test: Callable[..., Node], *formulas: Formula) -> Node:
    """Whether the test holds for any element."""
    tests = arrays.combine(test, formulas, BOOL)
    found: Node = arrays.folded(g.OR, tests) if tests.size else g.boolean(False)
    return found


def on_floats(rule: Callable[..., Node], *operands: Any) -> Any:
    """Apply a rule from floats to a float64, element by element."""
    if (found := lifted(lambda *plain: on_floats(rule, *plain), operands)) is not None:
        return found
    operands = tuple(each if is_number(each) else as_array(each) for each in operands)
    if any(np.dtype(getattr(each, "dtype", type(each))).char in "fFD" for each in operands):
        raise Untraceable("it applies a special function to complex or float32 values")
    formulas = [formula_of(each, FLOAT64) for each in operands]
    return result(arrays.combine(rule, formulas, FLOAT64, 10), (*operands, 0.5))


def _promoted(types: tuple[Any, ...]) -> np.dtype:
    return np.result_type(*(each if isinstance(each, np.dtype) else each(0) for each in types))


def where(test: Any, yes: Any, no: Any) -> Any:
    """As `np.where`, but with a number where that gives an array of no axes."""
    if (found := lifted(where, (test, yes, no))) is not None:
        return found
    sides = [each if is_number(each) else as_array(each) for each in (yes, no)]
    dtype = _resolved(_promoted, sides)
    formulas = [
        arrays.single(element_of(each, dtype), dtype)
        if is_number(each)
        else formula_of(each, dtype)
        for each in sides
    ]
    chosen = result(combined(elements.select, [formula_of(test, BOOL), *formulas], dtype), sides)
    if type(test) is Array and type(chosen) is Array:
        chosen.memory.ordered &= test.in_row_order
    return chosen


def converted(value: Any, dtype: Any) -> Any:
    """As `astype`."""
    dtype = np.dtype(dtype)
    if (found := lifted(lambda plain: converted(plain, dtype), (value,))) is not None:
        return found
    source = as_array(value)
    formula = source.formula()
    if dtype.kind in "iu" and formula.dtype.kind == "f" and not isinstance(formula, Constant):
        # Leave out-of-range floats to Python: their conversion differs between processors.
        low, high = max(np.iinfo(dtype).min, -(2**62)) - 1.0, min(np.iinfo(dtype).max, 2**62) + 1.0
        flow().fault(anywhere(lambda a: g.not_(g.and_(g.lt(low, a), g.lt(a, high))), formula))
    formula = arrays.converted(formula, dtype)
    if is_number(value):
        return scalar(formula.at(()), dtype.type)
    return new_array(formula, source.in_row_order)
