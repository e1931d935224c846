"""Seeker optimisation (Dai et al.), by default with the repairs that Brajević's hybrid suggests."""

from fastpso.kernels.language import Grid, each, grid, option, particles
from fastpso.kernels.random import CHOICE, integer, stream
from fastpso.kernels.schedule import progress, scheduled
from fastpso.kernels.scores import better, copy_point
from fastpso.kernels.seekers import (
    Seekers,
    ask_learners,
    find_guides,
    members,
    pairing,
    rank_groups,
    seek,
    set_out,
    settle,
    tell_seekers,
)


class SOA(Seekers):
    as_published: bool = option(False)

    centre: Grid[float] = grid(float, lambda launch: launch.dims * launch.as_published)  # by group

    def reference(s, d: int, i: int, peer: int) -> float:
        return s.centre[d, s.group[i]] if s.as_published else s.here[d, peer]

    def start(s) -> None:
        set_out(s)

    def ask(s) -> None:
        if s.learning:
            ask_learners(s)
        else:
            _move(s)

    def tell(s) -> bool:
        if s.as_published:
            settle(s)
            _overwrite_learners(s)
            return True
        return tell_seekers(s)


def _move(s: SOA) -> None:
    s.count = s.n
    rank_groups(s)
    find_guides(s)
    if s.as_published:
        _find_centres(s)
    w = scheduled(progress(s), s.w_start, s.w_end, s.w_bend)
    for i in particles(s):
        first, size = members(s, i)
        seek(s, i, first + integer(stream(s, CHOICE, i), 0, size), w)


def _find_centres(s: SOA) -> None:
    for group in range(s.groups):
        first, end = s.first[group], s.first[group + 1]
        for d in each(s.dims):
            total = 0.0
            for j in range(first, end):
                total += s.here[d, j]
            s.centre[d, group] = total / float(end - first)


def _overwrite_learners(s: SOA) -> None:
    """No teacher is also a learner, since a group has more members than learners."""
    rank_groups(s)
    for lesson in each(s.groups * s.learners):
        learner, teacher = pairing(s, lesson)
        copy_point(s, s.here, learner, s.here, teacher)
        if better(s, s.here, learner, s.population, learner):
            copy_point(s, s.population, learner, s.here, learner)
