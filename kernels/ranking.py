"""The order of a population, found by counting in parallel."""

from fastpso.kernels.language import Grid, each, least_lane
from fastpso.kernels.scores import NO_SLOT, precedes, score
from fastpso.kernels.swarm import Swarm


def rank_among(s: Swarm, group: Grid[float], i: int, first: int, stop: int) -> int:
    """The rank of slot i among `first` to `stop` - 1, from 0. Ties go to the lower slot."""
    major, minor = score(s, group, i)
    ahead = 0
    # All the lanes of a vector walk the same slots, so that each score is one load and no gather.
    for j in range(least_lane(first), -least_lane(-stop)):
        other_major, other_minor = score(s, group, j)
        tied = (other_major == major) & (other_minor == minor)
        leads = precedes(other_major, other_minor, major, minor) | (tied & (j < i))
        ahead += int(leads & (first <= j) & (j < stop))
    return ahead


def slot_of_rank(s: Swarm, group: Grid[float], count: int, rank: int) -> int:
    """The first slot whose score equals that of the point of this rank.

    This is Hoare's quickselect without the moves: the points still in question are those between
    the scores of two slots, and each pass finds the next pivot for either outcome.
    """
    pivot, lower, upper, found = 0, -1, -1, -1
    while found < 0:
        pivot_major, pivot_minor = score(s, group, pivot)
        lower_major, lower_minor = score(s, group, max(lower, 0))
        upper_major, upper_minor = score(s, group, max(upper, 0))
        ahead, behind, next_ahead, next_behind = 0, 0, NO_SLOT, NO_SLOT
        for i in each(count):
            major, minor = score(s, group, i)
            is_ahead = precedes(major, minor, pivot_major, pivot_minor)
            is_behind = precedes(pivot_major, pivot_minor, major, minor)
            past_lower = lower < 0 or precedes(lower_major, lower_minor, major, minor)
            before_upper = upper < 0 or precedes(major, minor, upper_major, upper_minor)
            ahead += int(is_ahead)
            behind += int(is_behind)
            next_ahead = min(next_ahead, i if is_ahead and past_lower else NO_SLOT)
            next_behind = min(next_behind, i if is_behind and before_upper else NO_SLOT)
        if rank < ahead:
            upper, pivot = pivot, next_ahead
        elif rank >= count - behind:
            lower, pivot = pivot, next_behind
        else:
            found = pivot
    return found
