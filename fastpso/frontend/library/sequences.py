"""Python's functions of sequences: the built-in ones, and those of `itertools` and the like."""

import collections
import functools
import itertools
import operator
from typing import Any

import numpy as np

from fastpso import frontend
from fastpso.frontend import elementwise, forms, iteration, lists, loops, objects, operators
from fastpso.frontend.arrays import Array, as_array
from fastpso.frontend.dicts import Dict, Set
from fastpso.frontend.flow import flow
from fastpso.frontend.functions import interpreted
from fastpso.frontend.iteration import Generator, Items, Iterator, dense_items, listed
from fastpso.frontend.library.registry import HANDLERS, handles
from fastpso.frontend.lists import List
from fastpso.frontend.refusal import Untraceable, varies
from fastpso.frontend.selections import Selection
from fastpso.frontend.values import is_constant, is_number, scalar, spread, truth, unwrap
from fastpso.graph import rewrite as g

_FEW = 8
_NO_DEFAULT = object()
handles("builtins range", "numba prange")(iteration.make_range)
handles("builtins reversed")(lambda items, /: Iterator(iteration.backwards(items)))
handles("builtins tuple")(lambda items=(), /: tuple(listed(items)))
handles("builtins set")(lambda items=(), /: Set(listed(items)))
handles("itertools count")(iteration.counting)
handles("collections deque")(lambda iterable=(), maxlen=None: lists.deque(iterable, maxlen))


@handles("builtins list")
def to_list(items: Any = (), /) -> List:
    if type(items) in (Array, Selection) and items.ndim:
        return lists.from_array(items)
    if type(items) is List:
        return List(items.copy().read())
    made = List()
    made.extend(items)
    return made


def _dict(kind: type, default: Any, entries: Any = (), /, **named: Any) -> Dict:
    made = Dict((), kind, default)
    made.update(entries, **named)
    return made


handles("builtins dict")(functools.partial(_dict, dict, None))
handles("collections OrderedDict")(functools.partial(_dict, collections.OrderedDict, None))
handles("collections defaultdict")(functools.partial(_dict, collections.defaultdict))
HANDLERS["builtins.dict.fromkeys"] = lambda keys, value=None, /: _dict(
    dict, None, [(k, value) for k in listed(keys)]
)


@handles("builtins zip")
def _zip(*sources: Any, strict: bool = False) -> Any:
    return Iterator(iteration.zipped(sources, strict))


@handles("builtins enumerate")
def _enumerate(iterable: Any, start: Any = 0) -> Any:
    items = dense_items(iterable)

    def get(index: Any) -> Any:
        return start + scalar(index, int), items.get(index)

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
    return (
        _mapped(function, sources[0], False)
        if len(sources) == 1
        else _mapped(function, _zip(*sources), True)
    )


handles("itertools starmap")(lambda function, items, /: _mapped(function, items, True))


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
def _folded(function: Any, items: Any, total: Any) -> Any:
    for item in items:
        total = function(total, item)
    return total


def _operator(function: Any) -> Any:
    return functools.partial(operators.operate, function)


@handles("builtins sum")
def _sum(items: Any, /, start: Any = 0) -> Any:
    items = items.unlabelled() if hasattr(type(items), "is_series") else items
    if type(items) is Array and items.ndim and len(items) and items.dtype.itemsize >= 8:
        total = objects.attribute(items, "sum")(0)
        return total if type(start) is int and start == 0 else start + total
    if type(items) in (List, tuple) and is_constant((items, start)):
        return frontend.constants.call(sum, (items, start), {})
    return _folded(_operator(operator.add), items, start)


handles("math prod")(lambda items, /, *, start=1: _folded(_operator(operator.mul), items, start))


@handles("math fsum")
def _fsum(items: Any, /) -> Any:
    return _compensated_sum(items)


@interpreted
def _compensated_sum(items: Any) -> Any:
    total = lost = 0.0
    for item in items:
        term = float(item)
        new = total + term
        lost += (total - (new - (new - total))) + (term - (new - total))
        total = new
    leave_to_python(total - total != 0)
    return total + lost


def leave_to_python(test: Any) -> None:
    flow().fault(truth(test))


@handles("functools reduce")
def _reduce(function: Any, items: Any, *initial: Any) -> Any:
    if initial:
        return _folded(function, items, *initial)
    rest = Iterator(dense_items(items))
    flow().raise_where(g.eq(rest.remaining(), 0), TypeError)
    return _folded(function, rest, rest.advance())


def _extreme(beats: Any, /, *args: Any, key: Any = None, default: Any = _NO_DEFAULT) -> Any:
    """The first of equal items stays, and so does a NaN that comes first."""
    items = args[0] if len(args) == 1 else args
    items = items.unlabelled() if hasattr(type(items), "is_series") else items
    if key is None and type(items) is Array and items.ndim == 1 and len(items) > _FEW:
        if items.dtype.kind != "f":
            return objects.attribute(items, "max" if beats is operator.gt else "min")()
        worst, first = -np.inf if beats is operator.gt else np.inf, items[0]
        rest = elementwise.where(items != items, worst, items)
        return elementwise.where(first != first, first, rest.max() if worst < 0 else rest.min())
    if (
        key is None
        and type(items) is tuple
        and 0 < len(items) <= _FEW
        and all(map(is_number, items))
    ):
        best = items[0]
        for item in items[1:]:
            best = _chosen(operators.operate(beats, item, best), item, best)
        return best
    rest = Iterator(dense_items(items))

    def empty() -> Any:
        return (
            flow().throw(ValueError, "the sequence is empty") if default is _NO_DEFAULT else default
        )

    def best_of() -> Any:
        return _best(_operator(beats), rest.advance(None), rest, key)

    return flow().branch(g.lt(0, rest.remaining()), best_of, empty)


def _chosen(test: Any, yes: Any, no: Any) -> Any:
    node = truth(test)
    return forms.merged(node, yes, no) if node.value is None else yes if node.value else no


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
    leave_to_python((values != values).any())
    frontend.library.registry.load("numpy")
    order = frontend.library.ordering.argsort(-values if reverse else values, kind="stable")
    return to_list(_mapped(items.__getitem__, order, False))


def _exchanged(pairs: list[Any], reverse: bool) -> List:
    """Swapping only neighbours keeps equal keys in order."""
    for key, _ in pairs:
        for part in key if isinstance(key, tuple) else (key,):
            if is_number(part):
                leave_to_python(part != part)
    for sweep in range(len(pairs)):
        for k in range(sweep % 2, len(pairs) - 1, 2):
            one, other = pairs[k : k + 2]
            swap = operators.operate(
                operator.lt, *((one[0], other[0]) if reverse else (other[0], one[0]))
            )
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


@handles("bisect bisect bisect_right")
def _bisect_right(items: Any, x: Any) -> Any:
    return _bisect(items, x, "right")


handles("bisect bisect_left")(lambda items, x: _bisect(items, x, "left"))


def _bisect(items: Any, x: Any, side: str) -> Any:
    frontend.library.registry.load("numpy")
    leave_to_python(x != x)
    return HANDLERS["builtins.int"](
        frontend.library.ordering.searchsorted(as_array(items), x, side)
    )


def _by_indices(function: Any, /, *sources: Any, **options: Any) -> Any:
    """For those of `itertools` that only pick items."""
    counts = [each for each in sources if type(each) is int]
    pools = [to_list(each) for each in sources if type(each) is not int]
    picks = list(
        itertools.islice(function(*(range(len(p)) for p in pools), *counts, **options), 10**5)
    )
    if len(picks) == 10**5:
        raise Untraceable("it loops over 100,000 combinations or more")
    table = as_array(np.array(picks, int).reshape(len(picks), -1))

    def get(index: Any) -> Any:
        row = table[scalar(index, int)]
        return tuple(pools[k % len(pools)][row[k]] for k in range(len(row)))

    alike = [iteration.items_of(pool).are_alike for pool in pools]
    return Iterator(Items(g.integer(len(picks)), get, lambda: all(test() for test in alike)))


for _function in (itertools.product, itertools.combinations, itertools.permutations):
    HANDLERS[f"itertools.{_function.__name__}"] = functools.partial(_by_indices, _function)


@handles("itertools pairwise")
def _pairwise(items: Any, /) -> Any:
    pool = to_list(items)
    return _zip(pool, pool[1:])


@handles("itertools.chain from_iterable")
def _flattened(sources: Any, /) -> Any:
    return Generator(
        lambda body: loops.for_each(None, sources, lambda each: loops.for_each(None, each, body))
    )


handles("itertools chain")(lambda *sources: _flattened(sources))


@handles("itertools accumulate")
@interpreted
def _accumulate(iterable: Any, func: Any = None, *, initial: Any = None) -> Any:
    rest = iter(list(iterable))
    total = next(rest, None) if initial is None else initial
    if total is not None:
        yield total
        for item in rest:
            total = total + item if func is None else func(total, item)
            yield total


@handles("itertools islice")
def _islice(items: Any, /, *limits: Any) -> Any:
    source = dense_items(items)
    if source.count.value is None or not is_constant(limits):
        raise varies("it takes an `islice` whose length depends on the point")
    places = iteration.items_of(range(source.count.value)[slice(*limits)])
    return Iterator(
        Items(
            places.count,
            lambda k: source.get(frontend.numbers.to_index(places.get(k))),
            source.are_alike,
        )
    )


@handles("itertools repeat")
def _repeat(item: Any, times: Any = None) -> Any:
    count = iteration.counting().remaining() if times is None else frontend.numbers.to_index(times)
    return Iterator(Items(g.maximum(count, 0), lambda _: item))
