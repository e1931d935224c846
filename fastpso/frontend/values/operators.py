"""Python's operators, for every kind of value."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Cause, Untraceable, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict, Place
from fastpso.frontend.values import columns, constants, elementwise, iteration, numbers
from fastpso.frontend.values.adoption import adopted
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import (
    Either,
    Numeric,
    Operand,
    Scalar,
    Value,
    is_constant,
    is_number,
    is_plain,
    narrowed,
    scalar,
    spread,
    truth,
    unwrap,
)
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.hooks import ArrayWrapper, Searched
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g

UFUNCS: dict[Any, Any] = {
    operator.add: np.add,
    operator.sub: np.subtract,
    operator.mul: np.multiply,
    operator.truediv: np.divide,
    operator.floordiv: np.floor_divide,
    operator.mod: np.remainder,
    operator.pow: np.power,
    operator.matmul: np.matmul,
    operator.and_: np.bitwise_and,
    operator.or_: np.bitwise_or,
    operator.xor: np.bitwise_xor,
    operator.lshift: np.left_shift,
    operator.rshift: np.right_shift,
    operator.lt: np.less,
    operator.le: np.less_equal,
    operator.gt: np.greater,
    operator.ge: np.greater_equal,
    operator.eq: np.equal,
    operator.ne: np.not_equal,
    operator.neg: np.negative,
    operator.pos: np.positive,
    operator.abs: np.absolute,
    operator.invert: np.invert,
}
_EQUALITIES = (operator.eq, operator.ne)
_ORDERINGS = (operator.lt, operator.le, operator.gt, operator.ge)
_MOST_BITS = 2**20


def operate(function: Any, *operands: Any) -> Any:
    first, last = operands[0], operands[-1]
    if is_plain(first) and is_plain(last):
        if function is operator.pow and type(first) is type(last) is int:
            if first.bit_length() * last > _MOST_BITS and abs(first) > 1:
                raise Untraceable("it computes a huge integer", Cause.SIZE)
        return flow().on_constants(function, *operands)
    if is_number(first) and is_number(last):
        return numbers.apply(UFUNCS[function], operands, function)
    if any(type(each) in (Either, Conflict) for each in operands):
        return spread(functools.partial(operate, function), *operands)
    operands = tuple(map(adopted, operands))
    for each in operands:
        if isinstance(each, Operand):
            if (found := each.operated(function, operands)) is not NotImplemented:
                return found
    if any(each is None or isinstance(each, str) for each in operands):
        return _beside_text(function, operands)
    if not any(isinstance(each, np.ndarray | np.generic) or _is_numpy(each) for each in operands):
        return _on_tuples(function, operands)
    if function is operator.matmul:
        return flow().dispatch.matmul(*operands)
    if is_constant(operands):
        return constants.call(function, operands, {})
    return elementwise.apply(UFUNCS[function], *operands)


def _is_numpy(value: Any) -> bool:
    if type(value) is Scalar:
        return any(kind.__module__ == "numpy" for kind in value.types)
    return isinstance(value, Numeric | ArrayWrapper)


def _beside_text(function: Any, operands: tuple[Any, ...]) -> Any:
    """Apply an operator of which one operand is None or a string."""
    if is_constant(operands):
        return constants.call(function, operands, {})
    if function is operator.mod:
        return Conflict(varies("it turns a value into text"))
    if not any(type(each) in (Array, Selection) for each in operands) and function in _EQUALITIES:
        return function is operator.ne
    if any(each is None for each in operands) and function not in _EQUALITIES:
        flow().throw(TypeError, "None is not a number")
    raise Untraceable("it combines numbers with None or with text")


def _on_tuples(function: Any, operands: tuple[Any, ...]) -> Any:
    first, last = operands[0], operands[-1]
    if isinstance(first, tuple) and isinstance(last, tuple) and len(operands) == 2:
        return (
            first + last if function is operator.add else compare_sequences(function, first, last)
        )
    if function is operator.mul and {isinstance(first, tuple), is_constant(first)} != {False}:
        items, count = operands if isinstance(first, tuple) else operands[::-1]
        return items * flow().on_constants(operator.index, count)
    if is_constant(operands):
        return constants.call(function, operands, {})
    if function in _EQUALITIES and not any(isinstance(each, tuple) for each in operands):
        return is_same(first, last) == (function is operator.eq)
    if function in _EQUALITIES and any(map(is_number, operands)):  # a tuple and a Python number
        return function is operator.ne
    raise Untraceable(f"it applies `{function.__name__}` to things that are not numbers")


def compare_sequences(function: Any, first: Sequence[Any], last: Sequence[Any]) -> Any:
    if function not in (*_EQUALITIES, *_ORDERINGS):
        flow().throw(TypeError, "unsupported operand types")
    if not first or not last or (function in _EQUALITIES and len(first) != len(last)):
        return function(len(first), len(last))
    return flow().branch(
        equals(first[0], last[0]),
        lambda: compare_sequences(function, first[1:], last[1:]),
        lambda: (
            function is operator.ne
            if function in _EQUALITIES
            else operate(function, first[0], last[0])
        ),
    )


def equals(a: Any, b: Any) -> Any:
    """Equality as containers test it: identity first, then `==`."""
    return g.boolean(True) if a is b else truth(operate(operator.eq, a, b))


def is_same(a: Any, b: Any) -> Any:
    for one, other in ((a, b), (b, a)):
        if type(one) is Scalar and type(other) is bool:
            is_bool = one.types.get(bool, g.boolean(False))
            return scalar(g.and_(is_bool, g.eq(truth(one), other)), bool)
    if a is None or b is None or (is_plain(a) and is_plain(b)):
        return a is b
    if isinstance(a, Value) and isinstance(b, Value) and a.is_outside and b.is_outside:
        return a is b or (a.is_constant() and b.is_constant() and unwrap(a) is unwrap(b))
    places = [each.memory if type(each) is Array else each for each in (a, b)]
    if all(isinstance(place, Place) for place in places):
        if a is b or not any(place.is_mirror for place in places):
            return a is b
    elif is_constant((a, b)) and any(isinstance(e, Value) and e.is_outside for e in (a, b)):
        return unwrap(a) is unwrap(b)
    elif any(type(each) is bool for each in (a, b)):
        return False
    raise varies("it asks whether two things are the same object")


def contains(container: Any, item: Any) -> Any:
    kind = type(container)
    if kind is Dict:
        return scalar(g.any_of(test for test, _ in container.matches(item)), bool)
    if is_constant((container, item)):
        return flow().on_constants(operator.contains, unwrap(container), unwrap(item))
    if kind in (Array, Selection):
        return scalar(truth((container == item).any()), bool)
    if isinstance(container, Searched):
        return container.has(item)
    items = container.read() if kind is Set else container
    return flow().dispatch.is_among(item, tuple(items) if kind is Set else items)


def update(function: Any, target: Any, other: Any) -> Any:
    """An augmented assignment such as `+=`, in place if the target allows it."""
    if type(target) is Array:
        return spread(lambda each: _update_array(function, target, each), other)
    if type(target) in (Either, Conflict):
        return spread(lambda each: update(function, each, other), target)
    if isinstance(target, Operand):
        if (found := target.updated(function, other)) is not NotImplemented:
            return found
    return operate(function, target, other)


def _update_array(function: Any, array: Array, other: Any) -> Array:
    other = other.unlabelled() if isinstance(other, ArrayWrapper) else other
    array[...] = _cast_back(operate(function, array, other), array)
    return array


def _cast_back(new: Any, like: Any) -> Any:
    if not np.can_cast(new.dtype, like.dtype, "same_kind"):
        if any(type(e) is Array and e.memory.doubtful for e in (new, like)):
            raise varies("it updates an array of integers with numbers that may be floats")
        flow().throw(TypeError, f"cannot cast {new.dtype} to {like.dtype}")
    if type(like) is Array and type(new) is not Selection and new.shape != like.shape:
        flow().throw(ValueError, "non-broadcastable output operand")
    return new


def update_item(function: Any, owner: Any, key: Any, other: Callable[[], Any]) -> None:
    old = item(owner, key)
    if type(old) is Selection or isinstance(old, ArrayWrapper):
        # Masked and pandas items are copies, so only the assignment changes the owner.
        new = operate(function, old, other())
        set_item(owner, key, _cast_back(new, old) if type(old) is Selection else new)
        return
    new = update(function, old, other())
    is_view = type(owner) is type(old) is Array and old.memory is owner.memory
    if not is_view:
        set_item(owner, key, new)


def item(owner: Any, key: Any) -> Any:
    if type(owner) is not Array and (type(owner) in (Either, Conflict) or type(key) is Either):
        return spread(item, owner, key)
    owner = adopted(owner)
    if isinstance(owner, Value):
        if not hasattr(type(owner), "__getitem__"):
            raise Untraceable("it indexes something that cannot be compiled")
        return narrowed(owner[key])  # type: ignore[index]
    if is_constant(key) or is_number(owner) or owner is None:
        key = unwrap(key) if is_constant(key) else 0
        return narrowed(flow().on_constants(operator.getitem, owner, key))
    if type(key) is Scalar:
        index = numbers.checked_index(numbers.to_index(key), len(owner))
        if type(owner) is range:
            return iteration.items_of(owner).get(index)
        return narrowed(columns.picked(owner, index))
    raise varies("it slices a tuple at a place that depends on the point", "Make it a list.")


def set_item(owner: Any, key: Any, value: Any) -> None:
    if type(owner) in (Either, Conflict) or type(key) is Either:
        spread(lambda each, at: set_item(each, at, value), owner, key)
    elif not isinstance(owner := adopted(owner), Value):
        flow().throw(TypeError, "it does not support item assignment")
    elif hasattr(type(owner), "__setitem__"):
        owner[key] = value  # type: ignore[index]
    else:
        raise Untraceable("it assigns to an item of something that cannot be compiled")
