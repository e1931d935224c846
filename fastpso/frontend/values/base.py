"""The interpreter's symbolic values. Plain constants and tuples stand for themselves.

Symbolic values overload Python's operators, so that library handlers, and functions with no source,
can run on them directly.
"""

import enum
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from fastpso import frontend
from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Conflict
from fastpso.graph import primitives as g
from fastpso.graph.arrays import elements
from fastpso.graph.arrays.elements import Element
from fastpso.graph.core import Node

PYTHON_NUMBERS = (bool, int, float, complex)
NUMBERS = (*PYTHON_NUMBERS, np.number, np.bool_)
PLAIN = frozenset({*PYTHON_NUMBERS, type(None), str, bytes, type(...), range, frozenset})
#: Python's integers have no limit. From this size on, compiled code leaves the point to Python.
INTEGER_LIMIT = 2**62
#: What a variable holds before its first assignment.
UNBOUND = object()
_MOST_IN_A_CHAIN = 16


class Value:
    __array_ufunc__ = None  # makes NumPy's operators defer to this class
    __hash__ = object.__hash__
    #: Whether it is a function, class or module that existed before the traced call.
    is_outside = False

    def python_type(self) -> type:
        raise Untraceable("it asks for the type of a function or an iterator")

    def is_constant(self) -> bool:
        return False

    def real_value(self) -> Any:
        """The ordinary Python object, if this value is a constant."""
        raise varies("it needs a constant here")

    def parts(self) -> tuple[tuple[Any, ...], Sequence[Any]] | None:
        """For a container: ((constructor, *leading arguments), parts), enough to rebuild it."""
        return None

    def attribute(self, name: str) -> Any:
        raise Untraceable(f"it uses `.{name}` of a {self.python_type().__name__}")

    def truth(self) -> Node:
        return g.boolean(True)

    def length(self) -> Any:
        flow().throw(TypeError, f"a {self.python_type().__name__} has no len()")

    if not TYPE_CHECKING:  # which would then let any misspelling pass

        def __getattr__(self, name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            found = self.attribute(name)
            return narrowed(found) if type(found) is Conflict else found

    def __bool__(self) -> bool:
        test, current = self.truth(), flow()
        if (known := current.known(test)) is not None:
            return known
        if current.decide is None:
            raise varies("it hands a value to code that needs to know it")
        return current.decide(test)

    def __len__(self) -> int:
        return operator.index(self.length())

    def __iter__(self) -> Iterator[Any]:
        return iter(frontend.values.iteration.listed(self))

    def __contains__(self, item: Any) -> bool:
        return bool(frontend.values.operators.contains(self, item))

    def __format__(self, _: str = "") -> NoReturn:
        raise varies("it turns a value into text")

    __str__ = __format__

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise varies("it hands a value to code that cannot be compiled")


def _forward(function: Any) -> Callable[..., Any]:
    return lambda *operands: frontend.values.operators.operate(function, *operands)


def _reflected(function: Any) -> Callable[..., Any]:
    return lambda a, b: frontend.values.operators.operate(function, b, a)


def _in_place(function: Any) -> Callable[..., Any]:
    return lambda a, b: frontend.values.operators.update(function, a, b)


def _all_three(function: Any) -> tuple[Callable[..., Any], ...]:
    return _forward(function), _reflected(function), _in_place(function)


class Operand(Value):
    """A value whose operators `operators.operate` works out."""

    __add__, __radd__, __iadd__ = _all_three(operator.add)
    __sub__, __rsub__, __isub__ = _all_three(operator.sub)
    __mul__, __rmul__, __imul__ = _all_three(operator.mul)
    __truediv__, __rtruediv__, __itruediv__ = _all_three(operator.truediv)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _all_three(operator.floordiv)
    __mod__, __rmod__, __imod__ = _all_three(operator.mod)
    __pow__, __rpow__, __ipow__ = _all_three(operator.pow)
    __matmul__, __rmatmul__, __imatmul__ = _all_three(operator.matmul)
    __and__, __rand__, __iand__ = _all_three(operator.and_)
    __or__, __ror__, __ior__ = _all_three(operator.or_)
    __xor__, __rxor__, __ixor__ = _all_three(operator.xor)
    __lshift__, __rlshift__, __ilshift__ = _all_three(operator.lshift)
    __rshift__, __rrshift__, __irshift__ = _all_three(operator.rshift)
    __lt__, __le__, __gt__ = map(_forward, (operator.lt, operator.le, operator.gt))
    __ge__, __eq__, __ne__ = map(_forward, (operator.ge, operator.eq, operator.ne))
    __neg__, __pos__ = map(_forward, (operator.neg, operator.pos))
    __abs__, __invert__ = map(_forward, (operator.abs, operator.invert))
    __hash__ = object.__hash__

    def operated(self, function: Any, operands: tuple[Any, ...]) -> Any:
        """The result of an operator, or NotImplemented for the rules of numbers and arrays."""
        return NotImplemented

    def updated(self, function: Any, other: Any) -> Any:
        """The result of an in-place operator such as `+=`, or NotImplemented."""
        return NotImplemented


class Numeric(Operand):
    shape: tuple[Any, ...]
    dtype: np.dtype

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """One of NumPy's methods."""

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def attribute(self, name: str) -> Any:
        return flow().dispatch.array_attribute(self, name)

    def __hash__(self) -> int:
        raise varies("it uses a value as the key of a dict or set")

    def __index__(self) -> int:
        if not self.is_constant():
            raise varies(
                "it uses a value as a size or a count",
                "Make the array of the largest size that can occur, and use a slice of it.",
            )
        return operator.index(self.real_value())


class Scalar(Numeric):
    """A number that depends on the point. `types` maps each possible type to its condition."""

    shape = ()

    def __init__(self, element: Element, dtype: np.dtype, types: dict[type, Node]) -> None:
        self.element, self.dtype, self.types = element, dtype, types

    def python_type(self) -> type:
        if len(self.types) > 1:
            raise varies("it asks for the type of a number, which differs between points")
        return next(iter(self.types))

    def truth(self) -> Node:
        found: Node = elements.converted(self.element, self.dtype, elements.BOOL)
        return found

    def __getitem__(self, key: Any) -> Any:
        if any(kind in PYTHON_NUMBERS for kind in self.types):
            raise Untraceable("it indexes a number")
        return frontend.values.arrays.as_array(self)[key]


def dtype_of(kind: type) -> np.dtype:
    return elements.INT64 if kind is int else np.dtype(kind)


def scalar(element: Element, kind: type) -> Any:
    """A `Scalar`, or the number itself if it is known."""
    values = [part.value for part in elements.parts(element)]
    if None in values:
        return Scalar(element, dtype_of(kind), {kind: g.boolean(True)})
    return kind(complex(*values) if len(values) == 2 else values[0])


def mixed(element: Element, dtype: np.dtype, types: dict[type, Node]) -> Any:
    """A number stored as `dtype`, whose type in Python may differ between points."""
    types = {kind: test for kind, test in types.items() if test.value is not False} or types
    if len(types) > 1:
        return Scalar(element, dtype, types)
    (kind,) = types
    return scalar(elements.converted(element, dtype, dtype_of(kind)), kind)


def types_of(number: Any) -> dict[type, Node]:
    return number.types if type(number) is Scalar else {type(number): g.boolean(True)}


def element_of(number: Any, dtype: np.dtype) -> Element:
    if type(number) is Scalar:
        return elements.converted(number.element, number.dtype, dtype)
    if dtype.kind in "iu" and type(number) is int and not -(2**63) <= number < 2**63:
        raise Untraceable("it computes with an integer of over 64 bits")
    if type(number) is int and dtype.kind != "b" and abs(number) > sys.float_info.max:
        raise Untraceable("it computes with an integer that is too large for a float")
    return elements.constant(number, dtype)


def is_number(value: Any) -> bool:
    return type(value) is Scalar or (isinstance(value, NUMBERS) and is_plain(value))


def is_plain(value: Any) -> bool:
    """Whether the value is an immutable constant, which needs no wrapper."""
    return type(value) in PLAIN or isinstance(value, np.generic | np.dtype | enum.Enum)


def is_constant(value: Any) -> bool:
    if isinstance(value, Value):
        return value.is_constant()
    if isinstance(value, tuple | list):
        return all(map(is_constant, value))
    if type(value) is slice:
        return is_constant((value.start, value.stop, value.step))
    if type(value) is dict:
        return all(map(is_constant, value.values()))
    return is_plain(value) or isinstance(value, np.ndarray | type)


def unwrap(value: Any) -> Any:
    """The ordinary Python object for a constant value."""
    if isinstance(value, Value):
        return value.real_value()
    if type(value) in (tuple, list):
        return type(value)(map(unwrap, value))
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(unwrap, value))
    if type(value) is slice:
        return slice(*unwrap((value.start, value.stop, value.step)))
    if type(value) is dict:
        return {key: unwrap(item) for key, item in value.items()}
    return value


class Either(Operand):
    """Alternatives too different to merge with a select, each with the condition for it."""

    def __init__(self, options: Sequence[tuple[Node, Any]]) -> None:
        self.options = options

    def truth(self) -> Node:
        return truth(spread(lambda value: scalar(truth(value), bool), self))

    def attribute(self, name: str) -> Any:
        return spread(lambda value: flow().dispatch.attribute(value, name), self)

    def length(self) -> Any:
        return spread(frontend.values.iteration.length, self)

    def __call__(self, *args: Any, **options: Any) -> Any:
        return spread(lambda function: flow().dispatch.call(function, args, options), self)

    def __getitem__(self, key: Any) -> Any:
        return frontend.values.operators.item(self, key)


def one_of(options: Sequence[tuple[Node, Any]]) -> Any:
    possible = [option for option in options if option[0].value is not False] or options[-1:]
    certain = [value for test, value in possible if test.value or len(possible) == 1]
    return certain[0] if certain else Either(possible)


def narrowed(value: Any) -> Any:
    """The value without the alternatives that the present branch rules out."""
    if type(value) is Either:
        known = flow().known
        truths = [(known(test), test, option) for test, option in value.options]
        value = one_of([(t if k is None else g.boolean(k), option) for k, t, option in truths])
    if type(value) is Conflict:
        raise value.refusal.again()
    return value


def spread(function: Callable[..., Any], *args: Any) -> Any:
    """Call the function once for each option of any `Either` among the arguments."""
    kinds = list(map(type, args))
    if Either not in kinds and Conflict not in kinds:
        return function(*args)
    place = next(k for k, kind in enumerate(kinds) if kind in (Either, Conflict))

    def given(value: Any) -> Any:
        return spread(function, *args[:place], value, *args[place + 1 :])

    if type(arg := narrowed(args[place])) is not Either:
        return given(arg)
    # Halving keeps the branches shallow when there are hundreds of options.
    cut = 1 if len(arg.options) <= _MOST_IN_A_CHAIN else len(arg.options) // 2
    some, rest = arg.options[:cut], arg.options[cut:]
    test = g.any_of(test for test, _ in some)
    return flow().branch(test, lambda: given(one_of(some)), lambda: given(one_of(rest)))


def truth(value: Any) -> Node:
    if type(value) is Conflict:
        raise value.refusal.again()
    return value.truth() if isinstance(value, Value) else g.boolean(value)
