"""Python's sums that keep their rounding errors: `sum` from 3.12, `math.fsum` and `math.sumprod`.

Shares such as 0.2 + 0.4 + 0.3 + 0.1 add up to exactly 1 only so.
"""

import operator
import sys
from typing import Any

from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.registry import handles
from fastpso.frontend.library.sequences import folded
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants, iteration, numbers, operators, structures
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import (
    dtype_of,
    element_of,
    is_constant,
    is_number,
    scalar,
    spread,
    types_of,
)
from fastpso.frontend.values.hooks import ArrayWrapper
from fastpso.frontend.values.lists import List
from fastpso.graph import primitives as g
from fastpso.graph.arrays import elements
from fastpso.graph.core import Node

_INTEGERS = (int, bool)
#: For each type of total for which `sum` keeps the error, the types of item for which it does.
_COMPENSATED: dict[type, tuple[type, ...]] = {}
if sys.version_info >= (3, 14):
    _COMPENSATED = {float: (float, *_INTEGERS), complex: (complex, float, *_INTEGERS)}
elif sys.version_info >= (3, 12):
    _COMPENSATED = {float: (float,)}


def _add(a: Any, b: Any) -> Any:
    return operators.operate(operator.add, a, b)


def _has_type(value: Any, *kinds: type) -> Node:
    """Exactly, so that a NumPy float is not a float."""
    types = types_of(value) if is_number(value) else {}
    return g.any_of(test for kind, test in types.items() if kind in kinds)


def _chosen(test: Node, yes: Any, no: Any) -> Any:
    return structures.merged(test, yes, no) if test.value is None else yes if test.value else no


def _error_of_sum(a: Node, b: Node) -> Node:
    """Knuth's two-sum."""
    total = g.add(a, b)
    from_b = g.sub(total, a)
    return g.add(g.sub(a, g.sub(total, from_b)), g.sub(b, from_b))


def _parts(kind: type, *given: Any) -> Any:
    """The real parts of these numbers, and if `kind` is complex, then their imaginary parts."""
    return zip(*(elements.parts(element_of(each, dtype_of(kind))) for each in given), strict=True)


def _with_error(total: Any, lost: Any) -> Any:
    """The total, corrected where it has a finite error that is not zero."""
    for kind in _COMPENSATED:
        test = _has_type(total, kind)
        if test.value is not False and not (is_constant(lost) and lost == 0):
            parts = [
                g.select(g.and_(g.ne(error, 0), g.is_finite(error)), g.add(part, error), part)
                for part, error in _parts(kind, total, lost)
            ]
            total = _chosen(test, scalar(elements.joined(parts), kind), total)
    return total


def _step(state: tuple[Any, Any], item: Any) -> tuple[Any, Any]:
    """One item more, as in CPython, which settles the error at the first item of another type."""
    total, lost = state
    goes_on, errors = g.and_(_has_type(total, float), _has_type(item, *_INTEGERS)), lost
    for kind, joining in _COMPENSATED.items():
        test = g.and_(_has_type(total, kind), _has_type(item, *joining))
        if test.value is not False:
            columns = _parts(kind, lost, total, item)
            parts = [g.add(old, _error_of_sum(a, b)) for old, a, b in columns]
            errors = _chosen(test, scalar(elements.joined(parts), kind), errors)
            goes_on = g.or_(goes_on, test)
    kept = g.or_(goes_on, _has_type(total, *_INTEGERS))  # an integer has lost nothing yet
    if not kept.value and _may_settle(total, item):
        total, errors = _chosen(kept, (total, errors), (_with_error(total, lost), 0.0))
    return _add(total, item), errors


def _may_settle(total: Any, item: Any) -> bool:
    joining = (float, *_INTEGERS)
    return not is_number(item) or any(kind not in joining for kind in types_of(item))


@handles("builtins sum")
def summed(items: Any, /, start: Any = 0) -> Any:
    compensates = bool(_COMPENSATED) and not flow().in_numba
    if isinstance(items, ArrayWrapper) and items.is_series:  # whose items are Python's numbers
        if not (compensates and items.unlabelled().dtype.kind == "f"):
            items = items.unlabelled()
    if type(items) is Array and items.ndim and len(items) and items.dtype.itemsize >= 8:
        if type(start) is int and start == 0:
            return items.sum(0)
        if items.ndim > 1:
            return start + items.sum(0)
    if type(items) in (List, tuple) and is_constant((items, start)):
        return constants.call(sum, (items, start), {})
    if not compensates:
        return folded(_add, items, start)
    state = folded(lambda state, item: spread(_step, state, item), items, (start, 0.0))
    return spread(lambda state: spread(_with_error, *state), state)


def _rounding_error(a: Any, b: Any) -> Any:
    return scalar(_error_of_sum(*map(numbers.to_float, (a, b))), float)


def _product_error(a: Any, b: Any) -> Any:
    a, b = map(numbers.to_float, (a, b))
    return scalar(g.call("fma", a, b, g.neg(g.mul(a, b))), float)


@interpreted
def _sum_and_error(items: Any) -> Any:
    total = lost = 0.0
    for item in items:
        term = float(item)
        lost += _rounding_error(total, term)
        total += term
    leave_to_python(total - total != 0)
    return total, lost


@handles("math fsum")
def exact_sum(items: Any, /) -> Any:
    return _add(*_sum_and_error(items))


def exact_mean(values: Any) -> Any:
    """Rounded once, as `statistics.mean` is, which computes in fractions."""
    (total, lost), count = _sum_and_error(values), values.length()
    rough = total / count
    return rough + ((total - rough * count) - _product_error(rough, count) + lost) / count


def _is_float_product(a: Any, b: Any) -> Any:
    both = g.and_(*(_has_type(each, float, *_INTEGERS) for each in (a, b)))
    return scalar(g.and_(both, g.or_(_has_type(a, float), _has_type(b, float))), bool)


@handles("math sumprod")
def _sumprod(p: Any, q: Any, /) -> Any:
    return _sum_of_products(iteration.Iterator(iteration.zipped((p, q), strict=True)))


@interpreted
def _sum_of_products(pairs: Any) -> Any:
    """CPython adds any leading integers, then a run of its own floats exactly, then the rest."""
    total, floats, lost, in_run, past_run = 0, 0.0, 0.0, False, False
    for a, b in pairs:
        product = a * b
        if not past_run and _is_float_product(a, b):
            lost += _product_error(a, b) + _rounding_error(floats, product)
            floats, in_run = floats + product, True
            leave_to_python(lost - lost != 0)
        else:
            past_run = past_run or in_run or not isinstance(product, int)
            total, in_run = (total + (floats + lost) if in_run else total) + product, False
    return total + (floats + lost) if in_run else total
