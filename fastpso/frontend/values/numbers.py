"""Arithmetic on single numbers, by Python's rules or by NumPy's."""

import itertools
import operator
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import ufuncs
from fastpso.frontend.values.base import (
    INTEGER_LIMIT,
    PYTHON_NUMBERS,
    Scalar,
    dtype_of,
    element_of,
    mixed,
    scalar,
    types_of,
)
from fastpso.graph import primitives as g
from fastpso.graph.arrays import complex_numbers, elements
from fastpso.graph.arrays.elements import FLOAT64, INT64, Element
from fastpso.graph.core import Kind, Node
from fastpso.graph.core.nodes import fits, size_of

_DIVISIONS = (np.divide, np.floor_divide, np.remainder)
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
# These give the same values on integers held as floats as on integers.
_EXACT_ON_FLOATS = (
    *(np.add, np.subtract, np.multiply, np.negative, np.positive, np.absolute),
    *(np.maximum, np.minimum, np.square, *_COMPARISONS),
)
_GROWING = {np.add: g.ADD, np.subtract: g.SUB, np.multiply: g.MUL}
_LARGEST_EXACT = 2.0**53


def weak_type(kind: type) -> Any:
    """The type as NumPy promotes it: Python's int, float and complex stay weak (NEP 50)."""
    return kind if kind in (int, float, complex) else np.dtype(kind)


def _by_python(function: Any, kinds: tuple[type, ...]) -> tuple[tuple[np.dtype, ...], type]:
    result = type(flow().on_constants(function, *(kind(1) for kind in kinds)))
    widest = max((*kinds, result), key=PYTHON_NUMBERS.index)
    if widest is bool and function not in (operator.and_, operator.or_, operator.xor):
        widest = int
    return (dtype_of(widest),) * len(kinds), result


def _by_numpy(ufunc: np.ufunc, kinds: tuple[type, ...]) -> tuple[tuple[np.dtype, ...], type]:
    *given, result = flow().on_constants(ufuncs.signature, ufunc, tuple(map(weak_type, kinds)))
    if ufunc in _COMPARISONS and given[0].kind in "iu":
        given = [INT64, INT64]
    return tuple(given), result.type


def apply(ufunc: Any, operands: tuple[Any, ...], python: Any = None) -> Any:
    """Apply a ufunc, or the operator `python` by Python's rules if no operand is NumPy's."""
    cases: dict[Any, dict[tuple[type, bool], Node]] = {}
    for choice in itertools.product(*(types_of(each).items() for each in operands)):
        kinds = tuple(kind for kind, _ in choice)
        where = choice[0][1] if len(choice) == 1 else g.and_(choice[0][1], choice[1][1])
        if where.value is False:
            continue
        own = python is not None and all(kind in PYTHON_NUMBERS for kind in kinds)
        given, result = _by_python(python, kinds) if own else _by_numpy(ufunc, kinds)
        types = cases.setdefault(given, {})
        types[result, own] = g.or_(types.get((result, own), g.boolean(False)), where)
    if len(cases) > 1 and all(given[0] in (INT64, FLOAT64) for given in cases):
        small_power = ufunc is np.power and type(operands[1]) is int and 0 < operands[1] <= 4
        if ufunc in _EXACT_ON_FLOATS or small_power:
            return _as_floats(ufunc, operands, cases)
    found = [_one_case(ufunc, operands, given, types) for given, types in cases.items()]
    value = found[-1]
    for other, types in zip(found[:-1], cases.values(), strict=False):
        value = frontend.values.structures.merged(g.any_of(types.values()), other, value)
    return value


def _as_floats(ufunc: Any, operands: tuple[Any, ...], cases: dict[Any, Any]) -> Any:
    """Compute in float64 where an operand is int at only some points, as a sum from 0 is."""
    args = [element_of(each, FLOAT64) for each in operands]
    node = ufuncs.rule(ufunc.__name__, FLOAT64, FLOAT64)(*args)
    if ufunc in (np.multiply, np.negative):  # an integer has no negative zero
        integral = g.any_of(
            t for given in cases if given[0] == INT64 for t in cases[given].values()
        )
        node = g.select(integral, g.add(node, 0.0), node)
    types = _result_types([item for each in cases.values() for item in each.items()])
    return mixed(node, elements.BOOL if node.kind is Kind.BOOL else FLOAT64, types)


def _result_types(items: Any) -> dict[type, Node]:
    types: dict[type, Node] = {}
    for (kind, _), where in items:
        types[kind] = g.or_(types.get(kind, g.boolean(False)), where)
    return types


def _one_case(ufunc: Any, operands: Any, given: tuple[np.dtype, ...], types: Any) -> Any:
    """Compute in the dtypes `given`. `types` maps (result type, by Python?) to its condition."""
    python = g.any_of(where for (_, own), where in types.items() if own)
    numpy = g.any_of(where for (_, own), where in types.items() if not own)
    args = [operand(each, dtype, g.or_(python, numpy)) for each, dtype in zip(operands, given)]  # noqa: B905
    if flow().in_numba:
        _check_for_numba(ufunc, given[0], args)
    results = _result_types(types.items())
    dtype = dtype_of(next(iter(results)))
    element = ufuncs.rule(ufunc.__name__, given[0], dtype)(*args)
    if ufunc is np.power and given[0].kind in "iu" and numpy.value is not False:
        flow().raise_where(g.and_(numpy, g.lt(args[1], 0)), ValueError)
    if python.value is False:
        return mixed(element, dtype, results)
    if ufunc in _DIVISIONS:
        zero = g.not_(elements.converted(args[1], given[1], elements.BOOL))
        flow().raise_where(g.and_(python, zero), ZeroDivisionError)
    if given[0] == INT64 and dtype == INT64:
        element = _unwrapped(ufunc, args, element, python, numpy.value is False)
        if ufunc is np.power and args[1].low < 0:
            return _power_of_integers(args, mixed(element, dtype, results), python)
    elif ufunc is np.power:
        _check_power(args, element, python)
    return mixed(element, dtype, results)


def _check_for_numba(ufunc: Any, dtype: np.dtype, args: list[Any]) -> None:
    """Leave to Numba where it differs: narrow types, division by 0, negative integer powers."""
    if dtype.itemsize < 8 and not ufunc.__name__.startswith(("logical", "bitwise")):
        raise Untraceable(f"it computes with {dtype} numbers in a function for Numba")
    if ufunc in _DIVISIONS:
        flow().fault(g.not_(elements.converted(args[1], dtype, elements.BOOL)))
    if ufunc is np.power and dtype == INT64:
        flow().fault(g.lt(args[1], 0))


def operand(number: Any, dtype: np.dtype, where: Node) -> Element:
    """Convert a number to the dtype that an operation computes in."""
    types = types_of(number)
    if dtype.kind in "iu" and type(number) is Scalar and number.dtype.kind == "f":
        flow().fault(g.and_(where, g.le(_LARGEST_EXACT, g.absolute(number.element))))
    if dtype.kind in "iu" and dtype.itemsize < 8 and int in types:
        wide, limits = element_of(number, INT64), np.iinfo(dtype)
        outside = g.or_(g.lt(wide, int(limits.min)), g.lt(int(limits.max), wide))
        flow().raise_where(g.all_of((where, types[int], outside)), OverflowError)
    return element_of(number, dtype)


def _unwrapped(ufunc: Any, args: list[Node], node: Node, python: Node, only: bool) -> Node:
    """Leave the point to Python where one of its unbounded integers would overflow here."""
    limit = INTEGER_LIMIT - 1
    if ufunc in (np.left_shift, np.right_shift):
        flow().raise_where(g.and_(python, g.lt(args[1], 0)), ValueError)
    if ufunc in _GROWING:
        if max(map(abs, _GROWING[ufunc].range(*args))) <= limit:
            return node
    elif ufunc in (np.power, np.left_shift):
        base, count = size_of(args[0]), min(max(args[1].high, 0), 64)
        if (base**count if ufunc is np.power else base << count) <= limit:
            return node
    elif fits(node, -limit, limit):
        return node
    if ufunc in (np.multiply, np.power, np.left_shift) or max(map(size_of, args)) > limit:
        a, b = g.to_float(args[0]), g.to_float(args[-1])
        rough = {np.power: g.power, np.left_shift: lambda a, b: g.mul(a, g.call("exp2", b))}
        rule = rough.get(ufunc) or (g.mul if ufunc is np.multiply else None)
        size = rule(a, b) if rule else g.add(g.absolute(a), g.absolute(b))
        large = g.le(float(limit), g.absolute(size))
        large = g.and_(g.le(0, args[1]), large) if ufunc is np.power else large
    else:
        large = g.lt(limit, g.absolute(node))
    flow().fault(g.and_(python, large))
    return g.assume(node, -limit, limit) if only else node


def _power_of_integers(args: list[Node], integral: Any, python: Node) -> Any:
    """With a negative exponent, Python gives a float."""
    negative = g.and_(python, g.lt(args[1], 0))
    flow().raise_where(g.and_(negative, g.eq(args[0], 0)), ZeroDivisionError)
    return frontend.values.structures.merged(
        negative, scalar(g.power(*map(g.to_float, args)), float), integral
    )


def _check_power(args: list[Any], result: Any, python: Node) -> None:
    current, (base, exponent) = flow(), args
    if type(base) is not Node:
        current.fault(g.and_(python, g.not_(complex_numbers.is_finite(result))))
        return
    finite = g.and_(g.is_finite(base), g.is_finite(exponent))
    if exponent.value is None or exponent.value < 0:
        zero = g.all_of((python, g.eq(base, 0), g.lt(exponent, 0), finite))
        current.raise_where(zero, ZeroDivisionError)
    if exponent.value is None or not exponent.value.is_integer():
        broken = g.boolean(True) if exponent.value else g.ne(g.call("floor", exponent), exponent)
        current.fault(g.all_of((python, g.lt(base, 0), broken, finite)))  # a complex result
    if not result.high < 1e300:
        current.raise_where(g.all_of((python, g.is_infinite(result), finite)), OverflowError)


def to_float(number: Any) -> Node:
    """As `float` does, and the functions of `math`."""
    if any(dtype_of(kind).kind == "c" for kind in types_of(number)):
        raise Untraceable("it takes a complex number for a real one")
    found: Node = element_of(number, FLOAT64)
    return found


def to_int(number: Any, rounding: str = "trunc") -> Any:
    """As `int`, `round` and `math.floor` do."""
    if number.dtype.kind in "biu":
        return scalar(element_of(number, INT64), int)
    node, current = to_float(number), flow()
    if current.handlers:
        current.raise_where(g.is_nan(node), ValueError)
        current.raise_where(g.is_infinite(node), OverflowError)
    node = node if rounding == "trunc" else g.call(rounding, node)
    current.fault(g.not_(g.lt(g.absolute(node), float(g.integer_limit(node)))))
    return scalar(g.to_int(node), int)


def to_index(number: Any) -> Node:
    """As `operator.index` does."""
    for kind, where in types_of(number).items():
        if dtype_of(kind).kind not in "iu" and kind is not bool:
            flow().fault(where)
            if where.value:
                raise Untraceable(f"it uses a {kind.__name__} as an index or a count")
    found: Node = operand(number, INT64, g.boolean(True))
    return found


def checked_index(index: Node, length: Any) -> Node:
    """The index made non-negative, with an IndexError where it is out of range."""
    length = length if type(length) is Node else g.integer(length)
    index = g.select(g.lt(index, 0), g.add(index, length), index)
    outside = g.or_(g.lt(index, 0), g.le(length, index))
    flow().raise_where(outside, IndexError)
    return g.clamp(index, 0, max(length.high - 1, 0))
