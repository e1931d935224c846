"""Drops the most crowded points of a non-dominated group, one at a time.

With two objectives, a point's room is the area that it alone dominates (Beume et al. 2007). With
more, it is the least squared distance to another point, counting only the objectives in which the
other is worse (Li, Yang and Liu 2014). The best point in each objective is dropped last.
"""

from fastpso.kernels.fronts.pool import DROPPED, Pool, pool_size
from fastpso.kernels.language import Grid, Vector, each, fma, grid, scalar, serial, vector
from fastpso.kernels.math import INFINITY
from fastpso.kernels.scores import NO_SLOT

_AMPLE = 1e30  # more room than any scaled point has; a dropped point's room is infinite
_NONE = -1


class Thinning(Pool):
    """Arrays are indexed by place in the group, which for two objectives is sorted by the first."""

    group_size: int = scalar(int)
    group: Vector[int] = vector(int, pool_size)  # indices into the pool
    scaled: Grid[float] = grid(float, lambda launch: launch.objectives, pool_size)  # to [0, 1]
    room: Vector[float] = vector(float, pool_size)
    left: Vector[int] = vector(int, pool_size)  # over 2 objectives: the nearest point
    right: Vector[int] = vector(int, pool_size)


def thin(s: Thinning, beaten_by: int, excess: int) -> None:
    """Measure the room of the points with this `beaten_by`, and drop the `excess` most crowded."""
    _list_group(s, beaten_by)
    if s.objectives == 2:
        _sort_group(s)
    for k in range(s.objectives):
        _scale(s, k)
    for g in each(s.group_size):
        if s.objectives == 2:
            s.left[g] = g - 1
            s.right[g] = g + 1 if g + 1 < s.group_size else _NONE
            _measure_area(s, g)
        else:
            _measure_distance(s, g)
    if s.objectives > 2:
        for k in range(s.objectives):
            _protect_best(s, k)
    for _ in range(excess):
        _drop(s, _least(s, s.room))


def _list_group(s: Thinning, beaten_by: int) -> None:
    with serial():
        size = 0
        for j in range(s.pooled):
            s.group[size] = j
            size += int(s.beaten_by[j] == beaten_by)
        s.group_size = size


def _sort_group(s: Thinning) -> None:
    """Sort by the first objective. There are no ties, since one of a tied pair would dominate."""
    for g in each(s.group_size):
        s.room[g] = s.pool_values[0, s.group[g]]
        s.left[g] = s.group[g]
    for g in each(s.group_size):
        place = 0
        for other in range(s.group_size):
            place += int(s.room[other] < s.room[g])
        s.group[place] = s.left[g]


def _scale(s: Thinning, k: int) -> None:
    low, high = INFINITY, -INFINITY
    for g in each(s.group_size):
        half = 0.5 * s.pool_values[k, s.group[g]]  # so that the range cannot overflow
        s.scaled[k, g] = half
        low = min(low, half)
        high = max(high, half)
    for g in each(s.group_size):
        s.scaled[k, g] = (s.scaled[k, g] - low) / (high - low) if high > low else 0.0


def _least(s: Thinning, numbers: Vector[float]) -> int:
    least, place = INFINITY, NO_SLOT
    for g in each(s.group_size):
        least = min(least, numbers[g])
    for g in each(s.group_size):
        place = min(place, g if numbers[g] == least else NO_SLOT)
    return place


def _measure_area(s: Thinning, g: int) -> None:
    left, right = s.left[g], s.right[g]
    across = s.scaled[0, max(right, 0)] - s.scaled[0, g]
    up = s.scaled[1, max(left, 0)] - s.scaled[1, g]
    s.room[g] = _AMPLE if min(left, right) == _NONE else across * up


def _measure_distance(s: Thinning, g: int) -> None:
    room, nearest = _AMPLE, _NONE
    for other in range(s.group_size):
        distance = 0.0
        for k in s.each_objective:
            gap = max(0.0, s.scaled[k, other] - s.scaled[k, g])
            distance = fma(gap, gap, distance)
        nearer = (distance < room) & (other != g)
        room, nearest = distance if nearer else room, other if nearer else nearest
    s.room[g], s.left[g] = room, nearest


def _protect_best(s: Thinning, k: int) -> None:
    best = NO_SLOT
    for g in each(s.group_size):
        best = min(best, g if s.scaled[k, g] == 0.0 else NO_SLOT)
    with serial():
        s.room[best], s.left[best] = _AMPLE, _NONE


def _drop(s: Thinning, g: int) -> None:
    with serial():
        s.beaten_by[s.group[g]] = DROPPED
        s.room[g] = INFINITY
        if s.objectives == 2:
            left, right = s.left[g], s.right[g]
            if left != _NONE:
                s.right[left] = right
                _measure_area(s, left)
            if right != _NONE:
                s.left[right] = left
                _measure_area(s, right)
        else:
            s.scaled[0, g], s.left[g] = INFINITY, _NONE  # so it is no point's nearest
    if s.objectives > 2:
        for other in each(s.group_size):
            if s.left[other] == g:
                _measure_distance(s, other)
