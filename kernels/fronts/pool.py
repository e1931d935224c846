"""Pools the members and the candidates, and counts how many points dominate each point."""

from typing import Any

from fastpso.kernels.language import Grid, Vector, each, grid, least_lane, option, scalar, vector
from fastpso.kernels.scores import objective, violation
from fastpso.kernels.swarm import Swarm

DROPPED = 2**30  # the `beaten_by` of a point that thinning removed


def pool_size(launch: Any) -> int:
    return int(2 * launch.n)


class Pool(Swarm):
    """The pool lists the members, then the candidates."""

    integer_keys = True

    each_objective: tuple[int, ...] = option()  # a loop over a tuple is unrolled

    pooled: int = scalar(int)
    pool_values: Grid[float] = grid(float, lambda launch: launch.objectives, pool_size)
    pool_violation: Vector[float] = vector(float, pool_size)
    beaten_by: Vector[int] = vector(int, pool_size)


def fill_pool(s: Pool) -> None:
    s.pooled = s.size + s.asked
    for j in each(s.pooled):
        if j < s.size:
            _enter(s, j, s.population, j)
        else:
            _enter(s, j, s.x, j - s.size)


def _enter(s: Pool, j: int, group: Grid[float], i: int) -> None:
    s.pool_violation[j] = violation(s, group, i)
    for k in range(s.objectives):
        s.pool_values[k, j] = objective(s, group, k, i)


def _beats(s: Pool, j: int, i: int, wins_ties: bool) -> bool:
    """By violation, then by dominance (Deb et al. 2002)."""
    no_worse, better = True, wins_ties
    for k in s.each_objective:
        no_worse &= s.pool_values[k, j] <= s.pool_values[k, i]
        better |= s.pool_values[k, j] < s.pool_values[k, i]
    if not s.constrained:
        return no_worse & better
    theirs, own = s.pool_violation[j], s.pool_violation[i]
    return (theirs < own) | ((theirs == own) & no_worse & better)


def count_beaters(s: Pool) -> None:
    """Fonseca and Fleming's (1993) rank. The earlier of two equal points beats the later."""
    for i in each(s.pooled):
        first, stop = least_lane(i), 1 - least_lane(-i)
        count = 0
        # Only for j within this vector does the tie-break, j < i, differ between lanes.
        for j in range(first):
            count += int(_beats(s, j, i, True))
        for j in range(first, stop):
            count += int(_beats(s, j, i, j < i))
        for j in range(stop, s.pooled):
            count += int(_beats(s, j, i, False))
        s.beaten_by[i] = count


def count_up_to(s: Pool, beaten_by: int) -> int:
    total = 0
    for j in each(s.pooled):
        total += int(s.beaten_by[j] <= beaten_by)
    return total
