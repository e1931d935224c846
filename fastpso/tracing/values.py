"""The stand-ins for numbers and arrays that a traced function computes with.

Every array in the sandbox is an `Array`, constant ones too. NumPy itself does whatever involves
only constants, and all indexing, which it does on an array of positions.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fastpso.tracing import formulas, operations
from fastpso.tracing.formulas import Assembled, Constant, Formula
from fastpso.tracing.graph import Node, graph
from fastpso.tracing.refusal import Untraceable, impure

_LARGEST_EXACT_INDEX = 2**24  # traced integers are held as floats


def _refusing(reason: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise Untraceable(reason)

    return refuse


class Traced:
    """Its operators and methods are added by `operators`."""

    shape: tuple[int, ...]
    __hash__ = _refusing("it uses a traced value as a key")
    __array__ = _refusing("it hands a traced value to code that cannot be traced")
    __str__ = __repr__ = __format__ = _refusing("it turns a traced value into text")

    def formula(self) -> Formula:
        raise NotImplementedError

    def concrete(self, use: str) -> Any:
        formula = self.formula()
        if not isinstance(formula, Constant):
            raise Untraceable(f"it {use}")
        return formula.values

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __bool__(self) -> bool:
        return bool(self.concrete("branches on a value"))

    def __index__(self) -> int:
        return operator.index(self.concrete("uses a value as an index or a count"))

    def __float__(self) -> float:
        return float(self.concrete("hands a traced value to code that cannot be traced"))


class Scalar(Traced):
    """`python` marks a Python number, as `math` gives: it raises where NumPy's gives inf or NaN."""

    shape = ()

    def __init__(self, node: Node, python: bool = False, whole: bool = False) -> None:
        self.node, self.python, self.whole = node, python, whole

    def formula(self) -> Formula:
        return formulas.single(self.node)

    def __round__(self, digits: int | None = None) -> "Scalar":
        if digits is not None:
            raise Untraceable("it rounds to decimal places with `round`: use np.round")
        return to_whole(np.rint, self)


class _Memory:
    """What an array and its views share."""

    def __init__(self, formula: Formula, writable: bool, whole: bool) -> None:
        self.formula, self.writable, self.whole = formula, writable, whole

    @cached_property
    def positions(self) -> np.ndarray:
        return np.arange(self.formula.size).reshape(self.formula.shape)


class Array(Traced):
    """`whole` marks a traced array that NumPy would hold as integers."""

    def __init__(self, formula: Formula, *, writable: bool = True, whole: bool = False) -> None:
        self._memory = _Memory(formula, writable, whole)
        self._view: np.ndarray | None = None
        self._seen: tuple[Formula, Formula] = (formula, formula)
        self.shape = formula.shape

    @property
    def whole(self) -> bool:
        return self._memory.whole

    @property
    def _positions(self) -> np.ndarray:
        return self._memory.positions if self._view is None else self._view

    def formula(self) -> Formula:
        """The array as it is now; later writes do not change the formula."""
        now = self._memory.formula
        if self._view is None:
            return now
        if self._seen[0] is not now:
            self._seen = (now, formulas.rearranged(now, self._view))
        return self._seen[1]

    def rearrange(self, action: Callable[[np.ndarray], Any]) -> Any:
        """Do what `action` does to a NumPy array, if that only moves elements about."""
        return self._selected(action(self._positions))

    def _selected(self, picked: Any) -> Any:
        memory = self._memory
        if isinstance(picked, list | tuple):
            return type(picked)(self._selected(part) for part in picked)
        if not isinstance(picked, np.ndarray):
            if isinstance(memory.formula, Constant):
                return memory.formula.values.flat[picked]
            return Scalar(memory.formula.cell(picked), whole=memory.whole)
        selection = Array(formulas.rearranged(memory.formula, picked), whole=memory.whole)
        if np.may_share_memory(picked, memory.positions):
            selection._seen = (memory.formula, selection.formula())
            selection._memory, selection._view = memory, picked
        return selection

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if not is_constant(parts) and all(map(_is_integer, parts)) and len(parts) <= self.ndim:
            return _gathered(self, parts)
        return self._selected(self._positions[_index(key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        memory = self._memory
        if not memory.writable:
            raise impure("it changes an array that belongs to its caller")
        if isinstance(key, Array) and key.shape == self.shape and not is_constant(key):
            if not key.formula().is_bool or as_formula(value).shape:
                raise Untraceable("it uses traced values as indices")
            key, value = ..., select(key, value, self)
        places = np.asarray(self._positions[_index(key)])
        old, new = memory.formula, as_formula(value)
        if isinstance(old, Constant) and isinstance(new, Constant):
            values = old.values.copy()
            values.reshape(-1)[places] = new.values
            memory.formula = Constant(values)
            return
        if memory.whole or (isinstance(old, Constant) and old.values.dtype != np.float64):
            raise Untraceable("it writes traced values into an array that is not of float64")
        if new.shape == old.shape and new.is_bool == old.is_bool and not isinstance(new, Constant):
            if np.array_equal(places, memory.positions):
                memory.formula = new
                return
        if not isinstance(old, Assembled):
            old = Assembled([old], memory.positions, old.is_bool)
        picks = old.picks.copy()
        incoming = np.empty(places.shape, np.int64)
        incoming[...] = old.starts[-1] + np.arange(new.size).reshape(new.shape)
        picks.reshape(-1)[places] = incoming
        memory.formula = Assembled([*old.sources, new], picks, old.is_bool)


def _is_integer(part: Any) -> bool:
    return (
        isinstance(part, Traced | int | np.integer)
        and is_whole(part)
        and not as_formula(part).is_bool
    )


def _gathered(array: Array, parts: tuple[Any, ...]) -> Any:
    """Index the leading axes by integers, of which some are traced."""
    if not 0 < array.size <= _LARGEST_EXACT_INDEX:
        raise Untraceable(f"it uses traced indices into an array of {array.size:,} numbers")
    flat: Any = 0
    for part, extent in zip(parts, array.shape, strict=False):
        part = elementwise(np.add, part, 0)
        inside = np.logical_and(part >= -extent, part < extent)
        _fault_anywhere("not {0}", inside)
        flat = flat * extent + select(inside, select(part < 0, part + extent, part), 0)
    rest = array.shape[len(parts) :]
    if rest:
        within = np.arange(math.prod(rest)).reshape(rest)
        flat = Array(as_formula(flat))[(..., *[None] * len(rest))] * within.size + within
    source = array.formula()
    return result(
        formulas.combine(source.gather, [as_formula(flat)], source.is_bool), is_whole(array)
    )


def _index(key: Any) -> Any:
    if isinstance(key, Traced):
        return key.concrete("picks array elements by a traced value; np.where may do instead")
    return tuple(map(_index, key)) if isinstance(key, tuple) else key


def is_constant(value: Any) -> bool:
    if isinstance(value, Traced):
        return isinstance(value, Array) and isinstance(value._memory.formula, Constant)
    return not isinstance(value, list | tuple) or all(map(is_constant, value))


def is_whole(value: Any) -> bool:
    """Whether NumPy would hold the value as integers or bools."""
    if isinstance(value, list | tuple):
        return all(map(is_whole, value))
    if isinstance(value, int | float):
        return isinstance(value, int)
    formula = as_formula(value)
    if isinstance(formula, Constant):
        return formula.values.dtype.kind in "biu"
    return formula.is_bool or value.whole


def unwrap(value: Any) -> Any:
    """The real thing, for a constant."""
    if isinstance(value, Array):
        values = value.concrete("needs a constant here").view()
        values.flags.writeable = False
        return values
    if isinstance(value, list | tuple):
        return (tuple if isinstance(value, tuple) else list)(map(unwrap, value))
    return getattr(value, "stands_for", value)


def wrap(value: Any) -> Any:
    """The stand-in for what NumPy returned. It may be a view of a constant, so then it is fixed."""
    if type(value) is np.ndarray:
        return Array(Constant(value), writable=value.flags.writeable)
    if type(value) in (list, tuple):
        return type(value)(map(wrap, value))
    if isinstance(value, tuple):
        return type(value)(*map(wrap, value))
    if value is None or isinstance(value, int | float | complex | str | np.generic | np.dtype):
        return value
    if isinstance(value, np.finfo | np.iinfo):
        return value
    raise Untraceable(f"it gets a {type(value).__name__} from NumPy")


def as_formula(value: Any) -> Formula:
    if isinstance(value, Traced):
        return value.formula()
    if not is_constant(value):
        return join(np.stack, value).formula()
    return Constant(np.array(unwrap(value)))


def result(formula: Formula, whole: bool = False) -> Any:
    if formula.shape:
        return Array(formulas.settled(formula), whole=whole and not formula.is_bool)
    return Scalar(formula.at(()), whole=whole and not formula.is_bool)


def join(action: Callable[[list[np.ndarray]], np.ndarray], items: Any) -> Array:
    """Do what `action` does to a list of NumPy arrays, if that only moves elements about."""
    items = list(items)
    sources = [as_formula(item) for item in items]
    starts = np.cumsum([0, *(source.size for source in sources)])
    numbered = [
        k + np.arange(f.size).reshape(f.shape) for k, f in zip(starts, sources, strict=False)
    ]
    is_bool = all(source.is_bool for source in sources)
    assembled = Assembled(sources, np.asarray(action(numbered)), is_bool)
    return Array(assembled, whole=not is_bool and is_whole(items))


_KEEP_WHOLE = (
    *(np.add, np.subtract, np.multiply, np.negative, np.positive, np.absolute, np.square, np.sign),
    *(np.maximum, np.minimum, np.power, np.floor_divide, np.remainder, np.floor, np.ceil),
)


def elementwise(ufunc: Any, *inputs: Any) -> Any:
    if is_constant(inputs):
        return wrap(ufunc(*unwrap(inputs)))
    operands = [as_formula(value) for value in inputs]
    function, is_bool = operations.resolve(ufunc, all(operand.is_bool for operand in operands))
    whole = not is_bool and is_whole(inputs)
    if whole and ufunc in (np.floor_divide, np.remainder, np.power, np.reciprocal, np.fmod):
        # On integers these differ from floats only for a divisor or exponent of 0 or less.
        if ufunc is np.reciprocal or not is_constant(inputs[1]) or np.min(unwrap(inputs[1])) <= 0:
            raise Untraceable(f"it applies np.{ufunc.__name__} to traced integers")
    value = result(formulas.combine(function, operands, is_bool), whole and ufunc in _KEEP_WHOLE)
    grows = ufunc in (np.multiply, np.power, np.square) and not any(o.is_bool for o in operands)
    return kept_exact(value) if grows else value


def kept_exact(value: Any) -> Any:
    """Traced integers are held as floats, so the compiled code must stop where they would round."""
    if value.whole:
        _fault_anywhere("abs({0}) >= LARGEST_EXACT_INTEGER", value)
    return value


def _fault_anywhere(text: str, value: Any) -> None:
    test = functools.partial(operations.formula, text, is_bool=True)
    failing = formulas.combine(test, [as_formula(value)], True)
    while failing.shape:
        failing = formulas.reduced(np.logical_or, failing, 0)
    graph().faults.append(failing.at(()))


def select(test: Any, yes: Any, no: Any) -> Any:
    operands = [as_formula(value) for value in (test, yes, no)]
    is_bool = operands[1].is_bool and operands[2].is_bool
    return result(formulas.combine(operations.where, operands, is_bool), is_whole([yes, no]))


def raise_where(text: str, *values: Any) -> None:
    """Note a condition under which Python would raise."""
    nodes = [operations.as_float(as_formula(value).at(())) for value in values]
    graph().faults.append(operations.formula(text, *nodes, is_bool=True))


def raise_where_undefined(value: Scalar, *inputs: Any) -> None:
    """The rule of `math`: a NaN from numbers, or an infinity from finite ones, is an error."""
    slots = [f"{{{k + 1}}}" for k in range(len(inputs))]
    numbers = " & ".join(f"({slot} == {slot})" for slot in slots)
    finite = " & ".join(f"(abs({slot}) < INFINITY)" for slot in slots)
    raise_where(
        f"(({{0}} != {{0}}) & {numbers}) | ((abs({{0}}) == INFINITY) & {finite})", value, *inputs
    )


def to_whole(rounding: Any, value: Scalar) -> Scalar:
    raise_where("not abs({0}) < INFINITY", value)
    return Scalar(operations.apply(rounding, operations.as_float(value.node)), True, True)
