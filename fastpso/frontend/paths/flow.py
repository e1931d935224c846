"""Paths through a function. A path is a version of the heap, and a mask of the particles on it.

A branch splits the present path. A path that jumps waits, and is merged with the others at its
target. A fault is a condition under which compiled code stops and Python evaluates the point.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

from fastpso.frontend.code.refusal import Cause, Line, Untraceable
from fastpso.frontend.paths.dispatch import Dispatch
from fastpso.frontend.paths.heap import Heap, Place, Version, active
from fastpso.graph import primitives as g
from fastpso.graph.core import Node

_MOST_STEPS = 25_000


class PathEnded(Exception):  # noqa: N818
    """The present path has no particles left: all have jumped, returned or raised."""


class Path(NamedTuple):
    target: object
    version: Version
    #: The conditions that hold on the path. Inside a rolled loop, only those of the present pass.
    tests: tuple[Node, ...]
    value: Any


class Mark(NamedTuple):
    version: Version
    tests: tuple[Node, ...]
    waiting: int
    faults: int
    writes: int


@dataclass
class LoopPolicy:
    #: Loops of fewer passes are unrolled whatever they cost.
    shortest_rolled: float
    #: Whether to roll (not unroll) a loop, by its syntax node and number of passes.
    rolls: dict[Any, bool] = field(default_factory=dict)
    #: The length of the shortest loop rolled so far, which shows if a higher limit would matter.
    shortest_chosen: float = float("inf")


class Flow(Heap):
    def __init__(self, policy: LoopPolicy, dispatch: Dispatch) -> None:
        super().__init__()
        self.policy, self.dispatch = policy, dispatch
        self.tests: tuple[Node, ...] = ()
        self.outer_tests: tuple[Node, ...] = ()
        self.waiting: list[Path] = []
        #: For each enclosing `except`, from the outermost: its exception classes and jump target.
        self.handlers: list[tuple[Any, object]] = []
        #: The conditions under which compiled code stops and Python evaluates the point.
        self.faults: list[Node] = []
        #: The masks of the branches outside rolled loops.
        self.arms: dict[Node, None] = {}
        #: An undo log of writes to buffers: the `Memory`, its `Shared` buffer, and the old node.
        self.writes: list[tuple[Any, Any, Node]] = []
        #: Cached results of calls, shared by the objective and constraints. None without
        #: constraints.
        self.calls: dict[Any, Any] | None = None
        self.loop_depth = 0
        self.open_ended_loops = 0
        #: The definitions of the running functions, and how many calls were recursive.
        self.running: list[Any] = []
        self.recursive_calls = 0
        #: Whether the running function is decorated for Numba, whose rules for numbers differ.
        self.in_numba = False
        self.steps = 0
        #: Calls of library functions on constants, which Python repeats at each evaluation.
        self.library_calls = 0
        self.where: Line | None = None
        #: What has been added to each of the user's counters.
        self.counts = Place({}, self)
        #: The function that is about to be called, if Python makes that call exactly as often.
        self.direct_callee: Any = None
        self.last_error = ""
        #: Picks the outcome of each branch while a function with no source runs (`replay.py`).
        self.decide: Callable[[Node], bool] | None = None
        #: The relative error allowed beyond rounding, and the reasons to give the user.
        self.tolerance = 0.0
        self.remarks: dict[str, None] = {}

    def step(self) -> None:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise Untraceable(f"reading it takes over {_MOST_STEPS:,} steps", Cause.SIZE)

    def mask(self) -> Node:
        return g.all_of(self.tests)

    def known(self, test: Node) -> bool | None:
        """The test's value, if it is the same all along this path."""
        if test.value is not None:
            return bool(test.value)
        for held in (*self.tests, *self.outer_tests):
            if held is test or g.are_opposite(held, test):
                return held is test
        return None

    def mark(self) -> Mark:
        counts = len(self.waiting), len(self.faults), len(self.writes)
        return Mark(self.checkpoint(), self.tests, *counts)

    def rewind(self, mark: Mark) -> None:
        self.switch(mark.version)
        self.tests = mark.tests
        del self.waiting[mark.waiting :], self.faults[mark.faults :]
        while len(self.writes) > mark.writes:
            _, shared, old = self.writes.pop()
            shared.node = old

    def older_changes(self, start: Mark) -> list[Place]:
        """The objects that existed at `start` and have been written to since."""
        written = (memory for memory, _, _ in self.writes[start.writes :])
        changed = (*self.changed_since(start.version), *written)
        return [place for place in changed if place.born <= start.version.epoch]

    def suspend(self, target: object, value: Any = None) -> None:
        self.waiting.append(Path(target, self.checkpoint(), self.tests, value))

    def jump(self, target: object, value: Any = None) -> NoReturn:
        self.suspend(target, value)
        raise PathEnded

    def attempt(self, target: object, action: Callable[[], Any]) -> None:
        """Run the action. If it does not jump or raise, its path then waits at the target."""
        try:
            value = action()
        except PathEnded:
            return
        self.suspend(target, value)

    def gather(self, target: object, action: Callable[[], Any]) -> Any:
        """Run the action, then merge the paths that finish it or jump to the target."""
        tests, start = self.tests, len(self.waiting)
        try:
            value = action()
        except PathEnded:
            pass
        else:
            if len(self.waiting) == start:
                self.tests = tests
                return value
            self.suspend(target, value)
        value = self.resume(target, start)
        if len(self.waiting) == start:
            self.tests = tests  # any particles that did not arrive have faulted
        return value

    def resume(self, target: object, start: int) -> Any:
        """Merge the paths from `start` on that wait for the target, and give their value."""
        paths = [path for path in self.waiting[start:] if path.target is target]
        self.waiting[start:] = [path for path in self.waiting[start:] if path.target is not target]
        if not paths:
            raise PathEnded
        _, version, tests, value = paths.pop()
        self.switch(version)
        for other in reversed(paths):
            test, tests = _joined(other.tests, tests)
            self.merge(test, other.version, self.checkpoint())
            value = self.dispatch.merged(test, other.value, value)
        self.tests = tests
        return value

    def branch(self, test: Node, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        if (truth := self.known(test)) is not None:
            return yes() if truth else no()
        target = object()

        def both() -> Any:
            fork, tests = self.checkpoint(), self.tests
            self.tests = (*tests, test)
            if not self.loop_depth:
                self.arms[self.mask()] = None
            self.attempt(target, yes)
            self.switch(fork)
            self.tests = (*tests, g.not_(test))
            return no()

        return self.gather(target, both)

    def fault(self, test: Node) -> None:
        """Leave the point to Python wherever the test holds on this path."""
        if self.known(test) is not False:
            self.faults.append(g.and_(self.mask(), test))

    def handler(self, error: type[BaseException]) -> object | None:
        return next((to for kinds, to in reversed(self.handlers) if issubclass(error, kinds)), None)

    @contextlib.contextmanager
    def unhandled(self) -> Iterator[None]:
        """Ignore the enclosing `except` clauses, so that any exception becomes a fault."""
        outer, self.handlers = self.handlers, []
        try:
            yield
        finally:
            self.handlers = outer

    def raise_where(self, test: Node, error: type[BaseException]) -> None:
        truth = self.known(test)
        if truth:
            self.throw(error)
        if truth is not None:
            return
        if (target := self.handler(error)) is None:
            self.fault(test)
            return
        tests = self.tests
        self.tests = (*tests, test)
        self.suspend(target)
        self.tests = (*tests, g.not_(test))

    def throw(self, error: type[BaseException], message: str = "") -> NoReturn:
        if (target := self.handler(error)) is not None:
            self.jump(target)
        self.last_error = f"{error.__name__}: {message}" if message else error.__name__
        self.faults.append(self.mask())
        raise PathEnded

    def on_constants(self, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        """Call a pure function now. If it raises, the user's function raises at this line."""
        try:
            return function(*args, **options)
        except (MemoryError, RecursionError, Untraceable, PathEnded):
            raise
        except Exception as error:
            if "read-only" in str(error):
                raise Untraceable("it has a library function write to an array") from None
            self.throw(type(error), str(error))


def _joined(one: tuple[Node, ...], other: tuple[Node, ...]) -> tuple[Node, tuple[Node, ...]]:
    """A test that is true on the first path and false on the second, and their union's tests."""
    shared = 0
    while shared < min(len(one), len(other)) and one[shared] is other[shared]:
        shared += 1
    ours, theirs = g.all_of(one[shared:]), g.all_of(other[shared:])
    parted = shared < min(len(one), len(other)) and g.are_opposite(one[shared], other[shared])
    test = one[shared] if parted else ours if one[shared:] else g.not_(theirs)
    either = g.or_(ours, theirs)
    return test, one[:shared] if either.value else (*one[:shared], either)


def flow() -> Flow:
    found: Flow = active.get()
    return found
