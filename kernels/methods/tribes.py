"""Clerc's TRIBES, after Pánek (2018): a swarm that sets its own size, and has no velocity.

The `size` members fill the first slots, tribe after tribe. New ones are evaluated in a step of
their own, in the slots that follow.
"""

import math

from fastpso.kernels.ball import draw_in_ball, draw_sum_of_two
from fastpso.kernels.boundary import clamp, confine, scatter
from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    grid,
    i64,
    option,
    scalar,
    serial,
    sqrt,
    vector,
)
from fastpso.kernels.math import is_finite
from fastpso.kernels.random import CHOICE, MOVE, integer, normal, normal_pair, stream, subkey
from fastpso.kernels.scores import better, copy_point, keep_better, precedes, score, value
from fastpso.kernels.swarm import Swarm

# How a move compared with the personal best before it.
WORSE, SAME, BETTER = range(3)
_NOISE = 1 / math.sqrt(3)


class TRIBES(Swarm):
    as_published: bool = option(False)
    boundary: str = option("periodic")

    tribe: Vector[int] = vector(int)  # a label that grows with each new tribe
    linked: Grid[bool] = grid(bool, lambda launch: launch.n)  # symmetric
    last: Vector[int] = vector(int)
    before_last: Vector[int] = vector(int)
    wait: i64 = scalar(i64)  # iterations until the next adaptation
    founders: int = scalar(int)  # how many bad tribes have offspring waiting to be evaluated
    founder: Vector[int] = vector(int)  # the best member of each of those tribes
    direction: Grid[float] = grid(float, lambda launch: launch.dims)

    def position(s, d: int, i: int) -> float:
        return s.x[d, i]

    def populate(s) -> None:
        s.count = max(s.x0_count, 1)

    def start(s) -> None:
        for i in each(s.size):
            s.last[i] = BETTER
            s.before_last[i] = BETTER

    def ask(s) -> None:
        s.count = min(s.size + 2 * s.founders, s.n)
        if s.founders > 0:
            _give_birth(s)
        else:
            for i in each(s.size):
                _move(s, i)

    def tell(s) -> bool:
        if s.founders > 0:
            _found_tribe(s)
        else:
            for i in each(s.size):
                s.before_last[i] = s.last[i]
                s.last[i] = WORSE if better(s, s.population, i, s.x, i) else SAME
            keep_better(s)
            for i in each(s.size):
                s.last[i] = BETTER if s.improved[i] else s.last[i]
            s.wait -= 1
            if s.wait > 0:
                return True
            _adapt(s)
        if s.founders == 0:
            _set_wait(s)
        return s.founders == 0


def _guide(s: TRIBES, i: int) -> int:
    """The best particle in i's tribe or linked to i. A tie with i goes to i."""
    guide = i
    major, minor = score(s, s.population, i)
    for j in range(s.size):
        other_major, other_minor = score(s, s.population, j)
        informs = s.linked[j, i] | (s.tribe[j] == s.tribe[i])
        takes = informs & precedes(other_major, other_minor, major, minor)
        guide = j if takes else guide
        major, minor = other_major if takes else major, other_minor if takes else minor
    return guide


def _distance(s: TRIBES, i: int, j: int) -> float:
    total = 0.0
    for d in range(s.dims):
        gap = s.population[d, i] - s.population[d, j]
        total = fma(gap, gap, total)
    return sqrt(total)


def _move(s: TRIBES, i: int) -> None:
    guide, key = _guide(s, i), stream(s, MOVE, i)
    last, before = s.last[i], s.before_last[i]
    local = last == BETTER and before != WORSE
    noisy = (last == SAME and before == BETTER) or (last == BETTER and before == WORSE)

    own_share, stretch = 1.0 / 3.0, 1.0
    if s.as_published:
        own, leading = value(s, s.population, i), value(s, s.population, guide)
        own_share = _finite_or(own / (own + leading), 0.5)
        spread = _finite_or(sqrt(abs((own - leading) / (own + leading))), 0.0)
        stretch = fma(spread, normal(key, s.dims), 1.0) if noisy else 1.0
    # The pivot is a weighted mean of random points in balls around the two bests.
    factor = draw_sum_of_two(s, s.direction, i, subkey(key, 0), own_share, 1.0 - own_share)
    reach = _distance(s, i, guide) * factor

    jump, next_jump = 0.0, 0.0
    for d in range(s.dims):
        jump = next_jump
        if d & 1 == 0 and (local or noisy):
            jump, next_jump = normal_pair(key, d)
        p, g, x = s.population[d, i], s.population[d, guide], s.x[d, i]
        pivot = fma(reach, s.direction[d, i], fma(own_share, p - g, g))
        if s.as_published:
            new = fma(sqrt(abs(g - x)), jump, g) if local else stretch * pivot
        else:
            shaken = fma(_NOISE * abs(p - g), jump, pivot) if noisy else pivot
            new = fma(abs(g - x), jump, g) if local else shaken
        s.x[d, i] = confine(s, s.boundary, d, i, x, new)


def _finite_or(number: float, otherwise: float) -> float:
    return number if is_finite(number) else otherwise


def _adapt(s: TRIBES) -> None:
    """A good tribe loses a member, and a bad one is marked to breed. Rare, so it may be serial."""
    with serial():
        first = 0
        while first < s.size:
            best, worst, end, successes = first, first, first, 0
            while end < s.size and s.tribe[end] == s.tribe[first]:
                best = end if better(s, s.population, end, s.population, best) else best
                worst = worst if better(s, s.population, end, s.population, worst) else end
                successes += int(s.last[end] == BETTER)
                end += 1
            if successes <= integer(stream(s, CHOICE, s.tribe[first]), 0, end - first + 1):
                s.founder[s.founders] = best
                s.founders += 1
            else:
                heir = best if end - first > 1 else _guide(s, best)
                if heir != worst:
                    _remove(s, worst, heir)
                    end -= 1
            first = end
        s.founders = min(s.founders, (s.n - s.size + 1) // 2)


def _remove(s: TRIBES, gone: int, heir: int) -> None:
    for j in range(s.size):
        if s.linked[gone, j]:
            _link(s, heir, j)
    s.size -= 1
    for i in range(s.size):
        source = i + int(i >= gone)
        for j in range(s.size):
            s.linked[j, i] = s.linked[j + int(j >= gone), source]
        copy_point(s, s.x, i, s.x, source)
        copy_point(s, s.population, i, s.population, source)
        s.tribe[i] = s.tribe[source]
        s.last[i] = s.last[source]
        s.before_last[i] = s.before_last[source]


def _link(s: TRIBES, i: int, j: int) -> None:
    s.linked[i, j] = True
    s.linked[j, i] = True


def _give_birth(s: TRIBES) -> None:
    """For each founder, one particle anywhere and one near the founder's guide."""
    for i in each(s.count):
        s.active[i] = i >= s.size
        if i >= s.size:
            if (i - s.size) & 1 == 0:
                scatter(s, i)
            else:
                founder = s.founder[(i - s.size) >> 1]
                guide = _guide(s, founder)
                factor = draw_in_ball(s, s.direction, i, stream(s, MOVE, i), True)
                reach = _distance(s, founder, guide) * factor
                for d in range(s.dims):
                    s.x[d, i] = clamp(s, d, fma(reach, s.direction[d, i], s.population[d, guide]))


def _found_tribe(s: TRIBES) -> None:
    with serial():
        label = s.tribe[s.size - 1] + 1
        best = s.size
        while s.size < s.count and s.active[s.size]:
            i = s.size
            s.size += 1
            copy_point(s, s.population, i, s.x, i)
            s.tribe[i] = label
            s.last[i] = BETTER
            s.before_last[i] = BETTER
            for j in range(s.size):
                s.linked[i, j] = False
                s.linked[j, i] = False
            best = i if better(s, s.population, i, s.population, best) else best
        for k in range(s.founders):
            _link(s, best, s.founder[k])
        s.founders = 0


def _set_wait(s: TRIBES) -> None:
    """The next adaptation comes after as many iterations as there could be links."""
    tribes = 0
    for i in each(s.size):
        tribes += int(i == 0 or s.tribe[i] != s.tribe[max(i - 1, 0)])
    s.wait = s.size * (s.size - 1) // 2 + tribes * (tribes - 1)
