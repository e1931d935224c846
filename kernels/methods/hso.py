"""Hybrid seeker optimisation (Brajević 2015, chapter 3): bees explore, then seekers take over."""

from fastpso.kernels.bees import copy_and_nudge, signed_unit
from fastpso.kernels.boundary import clamp
from fastpso.kernels.language import fma, parameter, particles, scalar
from fastpso.kernels.random import CHOICE, MOVE, integer, other_than, stream, uniform
from fastpso.kernels.schedule import progress, scheduled
from fastpso.kernels.scores import keep_better
from fastpso.kernels.seekers import (
    Seekers,
    ask_learners,
    find_guides,
    members,
    rank_groups,
    seek,
    set_out,
    tell_seekers,
)

_PEER, _BEHAVIOUR, _PHI = range(3)


class HSO(Seekers):
    bee_share: float = parameter()
    br: float = parameter()

    seeking: bool = scalar(bool)

    def position(s, d: int, i: int) -> float:
        return s.here[d, i] if s.seeking else s.population[d, i]

    def ask(s) -> None:
        if not s.seeking and s.bee_share < 1.0 and progress(s) >= s.bee_share:
            s.seeking = True
            set_out(s)
        if not s.seeking:
            for i in particles(s):
                copy_and_nudge(s, i, i, stream(s, MOVE, i))
        elif s.learning:
            ask_learners(s)
        else:
            _move(s)

    def tell(s) -> bool:
        if s.seeking:
            return tell_seekers(s)
        keep_better(s)
        return True


def _move(s: HSO) -> None:
    s.count = s.n
    rank_groups(s)
    find_guides(s)
    spent = (progress(s) - s.bee_share) / (1.0 - s.bee_share)
    w = scheduled(spent, s.w_start, s.w_end, s.w_bend)
    for i in particles(s):
        choices = stream(s, CHOICE, i)
        first, size = members(s, i)
        if uniform(choices, _BEHAVIOUR) < s.br:
            seek(s, i, first + integer(choices, _PEER, size), w)
        else:
            peer = first + other_than(choices, _PEER, size, i - first)
            _forage(s, i, peer, signed_unit(choices, _PHI))


def _forage(s: HSO, i: int, peer: int, phi: float) -> None:
    key = stream(s, MOVE, i)
    for d in range(s.dims):
        x = s.here[d, i]
        moved = clamp(s, d, fma(phi, x - s.here[d, peer], x))
        s.x[d, i] = moved if uniform(key, d) < 0.5 else x
