"""Selects the next members from the pool, and parents from the members."""

from fastpso.kernels.fronts.pool import count_beaters, count_up_to, fill_pool, pool_size
from fastpso.kernels.fronts.thinning import Thinning, thin
from fastpso.kernels.language import Vector, each, serial, u64, vector
from fastpso.kernels.orders import make_keys_integers
from fastpso.kernels.random import integer
from fastpso.kernels.scores import copy_point, precedes


class Survival(Thinning):
    #: Keep only the points that no other beats, however few.
    front_only = False

    pool_room: Vector[float] = vector(float, pool_size)
    source: Vector[int] = vector(int)  # each member's place in the last pool

    def populate(s) -> None:
        if s.has_keys:
            make_keys_integers(s)

    def start(s) -> None:
        s.size = 0
        survive(s)


def survive(s: Survival) -> None:
    """Admit groups of equal `beaten_by`, lowest first, and thin the group that does not fit."""
    fill_pool(s)
    count_beaters(s)
    last = 0 if s.front_only else _last_group(s)
    admitted = count_up_to(s, last)
    thin(s, last, admitted - s.n)
    for j in each(s.pooled):
        s.pool_room[j] = 0.0
    for g in each(s.group_size):
        s.pool_room[s.group[g]] = s.room[g]
    size = min(admitted, s.n)
    _assign_slots(s, last, size)
    for i in each(size):
        source = s.source[i]
        if source >= s.size:
            copy_point(s, s.population, i, s.x, source - s.size)
        elif s.front_only and source != i:
            copy_point(s, s.population, i, s.population, source)
    s.size = size


def _last_group(s: Survival) -> int:
    wanted = min(s.n, s.pooled)
    if count_up_to(s, 0) >= wanted:
        return 0
    short, enough = 0, wanted - 1
    while enough - short > 1:
        middle = (short + enough) >> 1
        if count_up_to(s, middle) >= wanted:
            enough = middle
        else:
            short = middle
    return enough


def _assign_slots(s: Survival, last: int, size: int) -> None:
    """A surviving member stays in its slot, if that is still in use. The others fill the gaps."""
    with serial():
        mover = min(size, s.size)
        for i in range(size):
            s.source[i] = i
            if i >= s.size or s.beaten_by[i] > last:
                while s.beaten_by[mover] > last:
                    mover += 1
                s.source[i] = mover
                mover += 1


def tournament(s: Survival, key: u64, draw: int) -> int:
    """Of two random members, the one dominated by fewer points, or else the less crowded."""
    one, other = integer(key, draw, s.size), integer(key, draw + 1, s.size)
    a, b = s.source[one], s.source[other]
    wins = precedes(s.beaten_by[b], s.pool_room[a], s.beaten_by[a], s.pool_room[b])
    return other if wins else one
