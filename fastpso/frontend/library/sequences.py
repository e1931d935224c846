"""Python's functions of sequences: the built-in ones, and those of `collections` and `bisect`."""

import collections
import functools
import operator
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library import ordering
from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import elementwise, iteration, lists, numbers, operators, structures
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import is_constant, is_number, scalar, spread, truth, unwrap
from fastpso.frontend.values.dicts import Dict, Set
from fastpso.frontend.values.hooks import ArrayWrapper
from fastpso.frontend.values.iteration import Generator, Items, Iterator, dense_items, listed
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g

_FEW = 8
_NO_DEFAULT = object()
handles("builtins range", "numba prange")(iteration.make_range)


@handles("builtins reversed")
def _reversed(items: Any, /) -> Iterator:
    return Iterator(iteration.backwards(items))


@handles("builtins tuple")
def _tuple(items: Any = (), /) -> tuple[Any, ...]:
    return tuple(listed(items))


@handles("builtins set")
def _set(items: Any = (), /) -> Set:
    return Set(listed(items))


@handles("collections deque")
def _deque(iterable: Any = (), maxlen: Any = None) -> List:
    return lists.deque(iterable, maxlen)


@handles("builtins list")
def to_list(items: Any = (), /) -> List:
    if type(items) in (Array, Selection) and items.ndim:
        return lists.from_array(items)
    if type(items) is List:
        return List(items.copy().read())
    made = List()
    made.extend(items)
    return made


def _dict(kind: type, default: Any = None, entries: Any = (), /, **named: Any) -> Dict:
    made = Dict((), kind, default)
    made.update(entries, **named)
    return made


handles("builtins dict")(functools.partial(_dict, dict, None))
handles("collections OrderedDict")(functools.partial(_dict, collections.OrderedDict, None))
handles("collections defaultdict")(functools.partial(_dict, collections.defaultdict))


@handles("builtins.dict fromkeys")
def _fromkeys(keys: Any, value: Any = None, /) -> Dict:
    return _dict(dict, None, [(key, value) for key in listed(keys)])


@handles("builtins zip")
def _zip(*sources: Any, strict: bool = False) -> Any:
    return Iterator(iteration.zipped(sources, strict))


@handles("builtins enumerate")
def _enumerate(iterable: Any, start: Any = 0) -> Any:
    items, first = dense_items(iterable), scalar(numbers.to_index(start), int)

    def get(index: Any) -> Any:
        return first + scalar(index, int), items.get(index)

    return Iterator(Items(items.count, get, items.are_alike, check=items.check))


@handles("builtins iter")
def _iter(items: Any, /) -> Any:
    return items if type(items) in (Iterator, Generator) else Iterator(dense_items(items))


@handles("builtins next")
def _next(items: Any, /, *default: Any) -> Any:
    if type(items) is Iterator:
        return items.advance(*default)
    if type(items) is not Generator:
        raise Untraceable("it steps through an iterator that cannot be compiled")
    return _first(items, default)


@interpreted
def _first(items: Any, default: Any) -> Any:
    for item in items:
        return item
    if not default:
        raise StopIteration
    return default[0]


@handles("builtins map")
def _map(function: Any, *sources: Any) -> Any:
    if len(sources) == 1:
        return _mapped(function, sources[0], False)
    return _mapped(function, _zip(*sources), True)


@handles("itertools starmap")
def _starmap(function: Any, items: Any, /) -> Any:
    return _mapped(function, items, True)


@interpreted
def _mapped(function: Any, items: Any, starred: bool) -> Any:
    return (function(*item) if starred else function(item) for item in items)


@handles("builtins filter")
@interpreted
def _filter(function: Any, items: Any, /) -> Any:
    return (item for item in items if (item if function is None else function(item)))


@handles("builtins any")
@interpreted
def _any(items: Any, /) -> Any:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@handles("builtins all")
@interpreted
def _all(items: Any, /) -> Any:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


@interpreted
def folded(function: Any, items: Any, total: Any) -> Any:
    for item in items:
        total = function(total, item)
    return total


def _operator(function: Any) -> Any:
    return functools.partial(operators.operate, function)


@handles("math prod")
def _prod(items: Any, /, *, start: Any = 1) -> Any:
    return folded(_operator(operator.mul), items, start)


@handles("functools reduce")
def _reduce(function: Any, items: Any, *initial: Any) -> Any:
    if initial:
        return folded(function, items, *initial)
    rest = Iterator(dense_items(items))
    flow().raise_where(g.eq(rest.remaining(), 0), TypeError)
    return folded(function, rest, rest.advance())


def _extreme(beats: Any, /, *args: Any, key: Any = None, default: Any = _NO_DEFAULT) -> Any:
    """Python's `min` or `max`: the first of equal items wins, as does a leading NaN."""
    items: Any = args[0] if len(args) == 1 else args
    items = items.unlabelled() if isinstance(items, ArrayWrapper) and items.is_series else items
    if key is None and type(items) is Array and items.ndim == 1 and len(items) > _FEW:
        return _extreme_of_vector(beats is operator.gt, items)
    is_short = type(items) is tuple and 0 < len(items) <= _FEW
    if key is None and is_short and all(map(is_number, items)):
        best = items[0]
        for item in items[1:]:
            best = _chosen(operators.operate(beats, item, best), item, best)
        return best
    rest = Iterator(dense_items(items))

    def empty() -> Any:
        if default is _NO_DEFAULT:
            flow().throw(ValueError, "the sequence is empty")
        return default

    def best_of() -> Any:
        return _best(_operator(beats), rest.advance(None), rest, key)

    return flow().branch(g.lt(0, rest.remaining()), best_of, empty)


def _extreme_of_vector(greatest: bool, items: Array) -> Any:
    if items.dtype.kind != "f":
        return items.max() if greatest else items.min()
    rest = elementwise.where(items != items, -np.inf if greatest else np.inf, items)
    first = items[0]
    return elementwise.where(first != first, first, rest.max() if greatest else rest.min())


def _chosen(test: Any, yes: Any, no: Any) -> Any:
    node = truth(test)
    if node.value is None:
        return structures.merged(node, yes, no)
    return yes if node.value else no


@interpreted
def _best(beats: Any, best: Any, rest: Any, key: Any) -> Any:
    top = best if key is None else key(best)
    for item in rest:
        score = item if key is None else key(item)
        if beats(score, top):
            best, top = item, score
    return best


handles("builtins min")(functools.partial(_extreme, operator.lt))
handles("builtins max")(functools.partial(_extreme, operator.gt))


@handles("builtins sorted")
def sorted_list(iterable: Any, /, *, key: Any = None, reverse: bool = False) -> List:
    items = to_list(iterable)
    keys = items if key is None else to_list(_mapped(key, items, False))
    if items.count_node().value is not None and is_constant(keys):
        order = sorted(range(len(keys)), key=unwrap(keys).__getitem__, reverse=bool(reverse))
        return List(items[k] for k in order)
    if items.count_node().value is not None and len(items) <= _FEW:
        return _exchanged(list(zip(keys, items, strict=True)), bool(reverse))
    values = keys.values()
    if values.ndim != 1 or values.dtype.kind not in "if":
        raise Untraceable("it sorts many things by keys that are not numbers")
    leave_to_python(values != values)
    if reverse:  # `~` reverses the order of integers, and cannot overflow
        values = -values if values.dtype.kind == "f" else ~values
    order = ordering.argsort(values, kind="stable")
    return to_list(_mapped(items.__getitem__, order, False))


def _leave_at_nan(key: Any) -> None:
    """Where a NaN ends up depends on the order of the comparisons."""
    if isinstance(key, tuple | List):
        for part in key:
            _leave_at_nan(part)
    elif is_number(key):
        leave_to_python(key != key)


def _exchanged(pairs: list[Any], reverse: bool) -> List:
    """Odd-even transposition sort, which is stable because it swaps only neighbours."""
    for key, _ in pairs:
        _leave_at_nan(key)
    for sweep in range(len(pairs)):
        for k in range(sweep % 2, len(pairs) - 1, 2):
            one, other = pairs[k : k + 2]
            keys = (one[0], other[0]) if reverse else (other[0], one[0])
            swap = operators.operate(operator.lt, *keys)
            pairs[k : k + 2] = _chosen(swap, other, one), _chosen(swap, one, other)
    return List(item for _, item in pairs)


def _equals(a: Any, b: Any) -> Any:
    return spread(lambda a, b: scalar(operators.equals(a, b), bool), a, b)


@interpreted
def is_among(item: Any, items: Any) -> Any:
    return any(_equals(each, item) for each in items)


@interpreted
def count_of(items: Any, item: Any) -> Any:
    return sum(_equals(each, item) for each in items)


@interpreted
def index_of(items: Any, item: Any) -> Any:
    for place, each in enumerate(items):
        if _equals(each, item):
            return place
    raise ValueError


def _bisect(side: str, a: Any, x: Any) -> Any:
    leave_to_python(x != x)
    return ordering.searchsorted(as_array(a), x, side).item()


handles("bisect bisect_left")(functools.partial(_bisect, "left"))
handles("bisect bisect_right")(functools.partial(_bisect, "right"))
