"""What a loop can go over: a count, and a way to get the item at any index."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fastpso.frontend.code.refusal import Cause, Untraceable, varies
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.paths.heap import Place
from fastpso.frontend.values import columns, numbers, structures
from fastpso.frontend.values.arrays import Array
from fastpso.frontend.values.base import (
    Either,
    Scalar,
    Value,
    is_constant,
    is_number,
    is_plain,
    scalar,
    truth,
    unwrap,
)
from fastpso.frontend.values.dicts import Dict, Set, Variables
from fastpso.frontend.values.hooks import Iterated
from fastpso.frontend.values.lists import List
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g
from fastpso.graph.core import Node
from fastpso.graph.core.nodes import MOST_PASSES

_LONGEST_LISTED = 200_000


@dataclass
class Items:
    count: Node
    get: Callable[[Node], Any]
    #: Whether the items have one structure, so that the loop need not be unrolled.
    are_alike: Callable[[], bool] = lambda: True
    #: If given, says whether there is an item at an index.
    keep: Callable[[Node], Node] | None = None
    #: Refuses the function if what is being iterated over has changed its length.
    check: Callable[[], None] = lambda: None


def of_sequence(items: Sequence[Any]) -> Items:
    return items_of(List(items))


def _of_list(items: List) -> Items:
    count = items.count_node()

    def check() -> None:
        if items.count_node() is not count:
            raise Untraceable("it changes the length of a list while looping over it")

    def are_alike() -> bool:
        contents = items.read()
        return type(contents) is not list or not structures.has_options(
            columns.structure_of(contents)
        )

    return Items(count, items.at, are_alike, check=check)


def items_of(value: Any) -> Items:
    kind = type(value)
    if kind is range:
        return Range(value.start, value.stop, value.step).iterated()
    if kind is List:
        return _of_list(value)
    if kind is Array:
        return Items(g.integer(value.length()), lambda index: value[scalar(index, int)])
    if kind is Selection:
        rows, keep = value.rows, value.keep
        present = None if value.count else lambda index: keep.at((index,))
        count = value.count or g.integer(len(rows))
        return Items(count, lambda index: rows[scalar(index, int)], keep=present)
    if kind is Dict:
        return value.keys().iterated()
    if kind is Set:
        return of_sequence(list(value.read()))
    if isinstance(value, tuple | list | dict | str | frozenset):
        return of_sequence(list(value))
    if isinstance(value, Iterated):
        return value.iterated()
    if kind is Scalar or is_plain(value):
        flow().throw(TypeError, "a number or None is not iterable")
    if kind is Either:
        raise varies("it loops over something whose kind or length differs between points")
    if not isinstance(value, Value) and hasattr(kind, "__next__"):
        return of_sequence(list(value))  # made by a function that runs without its source
    raise Untraceable("it loops over something that cannot be compiled")


def dense_items(value: Any) -> Items:
    """Like `items_of`, with skipped items removed, so that indices are consecutive."""
    items = items_of(value.packed() if type(value) is Selection else value)
    if items.keep is None:
        return items
    collected = List()
    flow().dispatch.for_each(None, value, collected.append)
    return items_of(collected)


def listed(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return list(value)
    if type(value) is List:
        return list(value.items())
    items = dense_items(value)
    if items.count.value is None:
        raise varies("it needs all the items of something whose length depends on the point")
    if items.count.value > _LONGEST_LISTED:
        raise Untraceable(f"it lists over {_LONGEST_LISTED:,} items", Cause.SIZE)
    return [items.get(g.integer(k)) for k in range(items.count.value)]


def length(value: Any) -> Any:
    return value.length() if isinstance(value, Value) else flow().on_constants(len, value)


class Range(Iterated):
    def __init__(self, start: Any, stop: Any, step: Any) -> None:
        self._ends = start, stop, step
        self._start, self._stop, self._step = map(numbers.to_index, self._ends)
        flow().raise_where(g.eq(self._step, 0), ValueError)

    def python_type(self) -> type:
        return range

    def parts(self) -> Any:
        return (_range,), self._ends

    def length(self) -> Any:
        return scalar(self.iterated().count, int)

    def truth(self) -> Node:
        return g.lt(0, self.iterated().count)

    def iterated(self) -> Items:
        start, stop, step = self._start, self._stop, self._step
        span = g.select(g.lt(step, 0), g.sub(start, stop), g.sub(stop, start))
        size = g.maximum(g.absolute(step), 1)
        if size.value != 1:
            span = g.on_integers(g.FLOORDIV, g.add(span, g.sub(size, 1)), size)
        low = start.low if step.low > 0 else min(start.low, stop.low + 1)
        high = start.high if step.high < 0 else stop.high - 1
        high = high if step.low > 0 or step.high < 0 else max(high, start.high)
        low = stop.low + 1 if step.high < 0 else low

        def get(index: Node) -> Any:
            return scalar(g.clamp(g.add(start, g.mul(index, step)), low, max(high, low)), int)

        return Items(g.maximum(span, 0), get)


def _range(ends: Sequence[Any]) -> Any:
    return range(*ends) if is_constant(ends) else Range(*ends)


def make_range(*args: Any) -> Any:
    if is_constant(args):
        return flow().on_constants(range, *unwrap(args))
    ends = [each if is_number(each) else operator.index(each) for each in args]
    return Range(*((0, *ends, 1) if len(ends) == 1 else (*ends, 1)[:3]))


class DictView(Iterated):
    def __init__(self, owner: Dict, entry: Callable[[Any], Any]) -> None:
        self._owner, self._entry = owner, entry

    def length(self) -> Any:
        return self._owner.length()

    def truth(self) -> Node:
        return self._owner.truth()

    def iterated(self) -> Items:
        keys = self._owner.ordered_keys()
        present = list(map(self._owner.has_key, keys))

        def entries() -> list[Any]:
            return [self._entry(key) for key in keys]

        def get(index: Node) -> Any:
            if index.value is not None:
                return self._entry(keys[index.value])
            return columns.picked(entries(), index)

        def check() -> None:
            if len(self._owner.read()) != len(keys):
                raise Untraceable("it changes the size of a dict while looping over it")

        def keep(index: Node) -> Node:
            return truth(columns.picked([scalar(each, bool) for each in present], index))

        gaps = None if all(each.value for each in present) else keep
        return Items(
            g.integer(len(keys)), get, lambda: of_sequence(entries()).are_alike(), gaps, check
        )


class Iterator(Place, Iterated):
    """An iterator, as from `zip`. Its contents are the items taken, or None once it is used up."""

    def __init__(self, items: Items) -> None:
        super().__init__(0)
        self._items = items

    def _taken(self) -> int:
        if self.read() is None:
            raise Untraceable("it uses an iterator twice", advice="Make a `list` of it first.")
        return int(self.contents)

    def iterated(self) -> Items:
        items, taken = self._items, self._taken()
        self.replace(None)
        if not taken:
            return items
        count = g.maximum(g.sub(items.count, taken), 0)
        return Items(count, lambda index: items.get(g.add(index, taken)), items.are_alike)

    def remaining(self) -> Node:
        return g.maximum(g.sub(self._items.count, self._taken()), 0)

    def advance(self, *default: Any) -> Any:
        index = g.integer(self._taken())
        self.replace(index.value + 1)

        def ended() -> Any:
            return default[0] if default else flow().throw(StopIteration)

        return flow().branch(g.lt(index, self._items.count), lambda: self._items.get(index), ended)

    def __next__(self) -> Any:
        raise Untraceable("it steps through an iterator in a way that cannot be compiled")


class Generator(Place, Iterated):
    """Inlines the consuming loop's body at each `yield`. Its contents are True until it is used."""

    def __init__(self, run: Callable[[Callable[[Any], None]], None]) -> None:
        super().__init__(True)
        self._run = run

    def each(self, body: Callable[[Any], None]) -> None:
        if not self.read():
            raise Untraceable("it uses a generator twice", advice="Make a `list` of it first.")
        self.replace(False)
        self._run(body)

    def iterated(self) -> Items:
        """Run the generator eagerly. `check` refuses if lazy evaluation could differ."""
        current, collected = flow(), List()
        outer, current.reads, start = current.reads, (reads := {}), current.mark()  # type: ignore[var-annotated]
        try:
            self.each(collected.append)
        finally:
            current.reads = None if outer is None else {**outer, **reads}
        older = [place for place in current.older_changes(start) if place is not collected]
        has_effects = len(current.waiting) > start.waiting or not all(
            map(_is_generators_own, older)
        )
        seen = [(p, key, p.state(key)) for p, key in reads if p.born <= start.version.epoch]
        seen = [
            entry
            for entry in seen
            if entry[0] is not collected and not _is_generators_own(entry[0])
        ]

        def check() -> None:
            if has_effects or any(place.state(key) is not state for place, key, state in seen):
                raise Untraceable(
                    "it hands `zip` or `enumerate` a generator that depends on when it runs",
                    Cause.AMBIGUOUS,
                    "Loop over the generator itself, with a counter of your own.",
                )

        return replace(items_of(collected), check=check)


def _is_generators_own(place: Place) -> bool:
    is_frame = isinstance(place, Variables) and place.of_generator
    return is_frame or type(place) in (Generator, Iterator)


def zipped(sources: Sequence[Any], strict: bool = False) -> Items:
    if len(sources) > 1 and type(sources[0]) is Iterator and all(e is sources[0] for e in sources):
        return _in_groups(sources[0].iterated(), len(sources), strict)
    parts = [dense_items(each) for each in sources]
    count = parts[0].count if parts else g.integer(0)
    for part in parts:
        if strict:  # Python raises only once the shortest has ended
            flow().fault(g.ne(part.count, count))
        count = g.minimum(count, part.count)

    def check() -> None:
        for part in parts:
            part.check()

    return Items(
        count,
        lambda index: tuple(part.get(index) for part in parts),
        lambda: all(part.are_alike() for part in parts),
        check=check,
    )


def _in_groups(items: Items, size: int, strict: bool) -> Items:
    """Consecutive tuples of `size` items, as from `zip(*[iter(items)] * size)`."""
    if strict:
        flow().fault(g.ne(g.on_integers(g.MOD, items.count, size), 0))

    def get(index: Node) -> Any:
        return tuple(items.get(g.add(g.mul(index, size), k)) for k in range(size))

    count = g.on_integers(g.FLOORDIV, items.count, size)
    return Items(count, get, items.are_alike, check=items.check)


def counting(start: Any = 0, step: Any = 1) -> Iterator:
    return Iterator(
        Items(g.integer(2 * MOST_PASSES), lambda index: start + step * scalar(index, int))
    )


def backwards(source: Any) -> Items:
    items = dense_items(source)
    last = g.sub(items.count, 1)

    def get(index: Node) -> Any:
        return items.get(g.clamp(g.sub(last, index), 0, max(last.high, 0)))

    return Items(items.count, get, items.are_alike, check=items.check)
