"""The functions of `itertools`."""

import functools
import itertools
import operator
from typing import Any

import numpy as np

from fastpso.frontend import loops
from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.registry import handles
from fastpso.frontend.library.sequences import to_list
from fastpso.frontend.values import iteration, numbers
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import is_constant, is_number, scalar
from fastpso.frontend.values.iteration import Generator, Items, Iterator, dense_items
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

_MOST_COMBINATIONS = 100_000
handles("itertools count")(iteration.counting)


def _by_indices(function: Any, /, *sources: Any, **options: Any) -> Iterator:
    """Run `product`, `combinations` or `permutations` on indices, and look the items up."""
    counts = [operator.index(each) for each in sources if is_number(each)]
    pools = [to_list(each) for each in sources if not is_number(each)]
    choices = function(*(range(len(pool)) for pool in pools), *counts, **options)
    picks = list(itertools.islice(choices, _MOST_COMBINATIONS))
    if len(picks) == _MOST_COMBINATIONS:
        raise Untraceable(f"it loops over {_MOST_COMBINATIONS:,} combinations or more")
    table = as_array(np.array(picks, int))

    def get(index: Node) -> Any:
        row = table[scalar(index, int)]
        return tuple(pools[k % len(pools)][row[k]] for k in range(len(row)))

    alike = [iteration.items_of(pool).are_alike for pool in pools]
    return Iterator(Items(g.integer(len(picks)), get, lambda: all(test() for test in alike)))


for _function in (itertools.product, itertools.combinations, itertools.permutations):
    handles(f"itertools {_function.__name__}")(functools.partial(_by_indices, _function))


@handles("itertools pairwise")
def _pairwise(items: Any, /) -> Iterator:
    pool = to_list(items)
    return Iterator(iteration.zipped((pool, pool[1:])))


@handles("itertools.chain from_iterable")
def _flattened(sources: Any, /) -> Generator:
    def run(body: Any) -> None:
        loops.for_each(None, sources, lambda each: loops.for_each(None, each, body))

    return Generator(run)


@handles("itertools chain")
def _chain(*sources: Any) -> Generator:
    return _flattened(sources)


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

    def get(index: Node) -> Any:
        return source.get(numbers.to_index(places.get(index)))

    return Iterator(Items(places.count, get, source.are_alike))


@handles("itertools repeat")
def _repeat(item: Any, /, times: Any = None) -> Iterator:
    count = iteration.counting().remaining() if times is None else numbers.to_index(times)
    return Iterator(Items(g.maximum(count, 0), lambda _: item))
