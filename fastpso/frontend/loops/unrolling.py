"""Runs loops. A short loop is unrolled; a long loop is rolled into one graph node if possible."""

from collections.abc import Callable
from typing import Any

from fastpso.frontend.code.refusal import Cause, Untraceable
from fastpso.frontend.loops.rolling import roll
from fastpso.frontend.paths.flow import Mark, flow
from fastpso.frontend.values.base import spread
from fastpso.frontend.values.iteration import Generator, Items, items_of
from fastpso.graph import primitives as g
from fastpso.graph.core import Node, graph

#: A loop of more passes is rolled unless it computes only constants.
LONG = 16
# Limits for unrolling: on `Graph.effort` for long and for short loops, and on interpreter steps.
_SMALL_EFFORT, _MOST_EFFORT, _MOST_STEPS = 100, 240, 6000
_HOPELESS_EFFORT = 80_000
#: Only these causes may go away if a loop is unrolled.
CURED_BY_UNROLLING = (Cause.VARIES, Cause.AMBIGUOUS, Cause.MISSING, Cause.INTERNAL)


class _Unrolling:
    """Measures the passes made so far, and tries to replace them by a rolled loop."""

    def __init__(self, site: Any, count: int | None) -> None:
        self._flow, self._key, self._count = flow(), (site, count), count
        self._mark: Mark = self._flow.mark()
        self._effort, self._steps = graph().effort, self._flow.steps
        self.failure: Untraceable | None = None
        self.choice = self._flow.policy.rolls.get(self._key) if site is not None else None
        if count is not None and (
            count < self._flow.policy.shortest_rolled or count == graph().apart
        ):
            self.choice = False

    def is_too_costly(self, done: int) -> bool:
        """Whether to roll, judging by `done` passes. Raises if neither way can work."""
        total = self._count or done + 1
        effort = (graph().effort - self._effort) * total / done
        steps = (self._flow.steps - self._steps) * total / done
        if self.choice is False:
            if effort > _HOPELESS_EFFORT:
                raise self.refuse()
            return False
        if self._count is None and done <= graph().apart:  # perhaps a loop over a swarm's rows
            return False
        jumps = self._count is None and len(self._flow.waiting) > self._mark.waiting
        limit = _SMALL_EFFORT if total > LONG else _MOST_EFFORT
        return jumps or effort > limit or steps > _MOST_STEPS

    def rolled(self, action: Callable[[], None]) -> bool:
        """Start again with the loop rolled. If that fails, the state is that before the loop."""
        current, policy = self._flow, self._flow.policy
        current.rewind(self._mark)
        graph().effort = self._effort
        try:
            policy.rolls[self._key] = True
            policy.shortest_chosen = min(policy.shortest_chosen, self._count or LONG + 1)
            action()
        except Untraceable as refusal:
            if refusal.cause not in CURED_BY_UNROLLING:
                raise
            refusal.where = refusal.where or current.where
            self.failure, self.choice, policy.rolls[self._key] = refusal, False, False
            current.rewind(self._mark)
            graph().effort = self._effort
            return False
        return True

    def refuse(self) -> Untraceable:
        return self.failure or Untraceable("it has a loop too long to unroll", Cause.SIZE)


def for_each(site: Any, iterable: Any, body: Callable[[Any], None]) -> None:
    """`site` is the loop's syntax node, under which the choice to roll or unroll is cached."""

    def run(source: Any) -> None:
        if type(source) is Generator:
            source.each(body)
        else:
            _over(site, items_of(source), body)

    spread(run, iterable)


def _over(site: Any, items: Items, body: Callable[[Any], None]) -> None:
    current, count = flow(), items.count

    def one_pass(index: Node) -> None:
        current.step()
        items.check()
        if items.keep is None:
            body(items.get(index))
        else:
            current.branch(items.keep(index), lambda: body(items.get(index)), lambda: None)
        items.check()

    if count.high <= 0:
        return
    unrolling = _Unrolling(site, count.value)

    def rolls() -> bool:
        if count.value is not None and count.value <= 4 * LONG and not items.are_alike():
            unrolling.choice = False
            return False
        return unrolling.rolled(lambda: roll(count, None, one_pass))

    if (unrolling.choice or (count.value is None and unrolling.choice is None)) and rolls():
        return
    if count.value is None:
        if count.high > 4 * LONG:
            raise unrolling.refuse()
        for k in range(count.high):
            current.branch(g.lt(k, count), lambda k=k: one_pass(g.integer(k)), lambda: None)  # type: ignore[misc]
        return
    done = 0
    while done < count.value:
        one_pass(g.integer(done))
        done += 1
        if done < count.value and unrolling.is_too_costly(done):
            if rolls():
                return
            done = 0 if unrolling.failure else done


def while_(site: Any, test: Callable[[], Node], body: Callable[[], None]) -> None:
    current, target = flow(), object()
    unrolling = _Unrolling(site, None)

    def rolls() -> bool:
        return unrolling.rolled(lambda: roll(None, test, lambda _: body()))

    def run() -> None:
        done = 0
        if unrolling.choice and rolls():
            return
        while (truth := current.known(going := test())) is not False:
            if unrolling.choice is None and (
                truth is None or (done and unrolling.is_too_costly(done))
            ):
                if rolls():
                    return
                done = 0
                continue
            if done > 8 * LONG and (truth is None or unrolling.failure):
                raise unrolling.refuse()
            current.step()
            current.branch(going, body, lambda: current.jump(target))
            done += 1

    current.gather(target, run)
