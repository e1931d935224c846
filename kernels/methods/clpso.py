"""The comprehensive learning swarm (Liang, Qin, Suganthan and Baskar 2006)."""

import math

from fastpso.kernels.differential import past
from fastpso.kernels.language import Grid, Vector, fma, grid, parameter, particles, vector
from fastpso.kernels.math import expm1
from fastpso.kernels.random import CHOICE, MOVE, integer, random_bits, scaled, stream, uniform
from fastpso.kernels.schedule import progress, scheduled
from fastpso.kernels.scores import better, keep_better
from fastpso.kernels.velocity import Flying, fly

_LEAST_CHANCE = 0.05
_CHANCE_SCALE = 0.45 / math.expm1(10)


class CLPSO(Flying):
    w_start: float = parameter()
    w_end: float = parameter()
    w_bend: float = parameter()
    c: float = parameter()
    refresh_gap: int = parameter(int)

    # The particle whose personal best each coordinate follows.
    exemplar: Grid[int] = grid(int, lambda launch: launch.dims)
    tries_left: Vector[int] = vector(int)

    def ask(s) -> None:
        w = scheduled(progress(s), s.w_start, s.w_end, s.w_bend)
        for i in particles(s):
            if s.tries_left[i] == 0:
                _choose_exemplars(s, i)
                s.tries_left[i] = s.refresh_gap
            key = stream(s, MOVE, i)
            for d in range(s.dims):
                gap = s.population[d, s.exemplar[d, i]] - s.x[d, i]
                fly(s, d, i, fma(scaled(random_bits(key, d), s.c), gap, w * s.v[d, i]))

    def tell(s) -> bool:
        keep_better(s)
        for i in particles(s):
            s.tries_left[i] = s.refresh_gap if s.improved[i] else s.tries_left[i] - 1
        return True


def _choose_exemplars(s: CLPSO, i: int) -> None:
    key = stream(s, CHOICE, i)
    chance = fma(_CHANCE_SCALE, expm1(10.0 * float(i) / float(s.n - 1)), _LEAST_CHANCE)
    learns = False
    for d in range(s.dims):
        learns = learns or uniform(key, d) < chance
    forced = -1 if learns else integer(key, 3 * s.dims, s.dims)
    for d in range(s.dims):
        chosen = i
        if d == forced or uniform(key, d) < chance:
            first = integer(key, s.dims + d, s.n - 1)
            one = past(first, i)
            other = past(past(integer(key, 2 * s.dims + d, s.n - 2), first), i)
            chosen = other if better(s, s.population, other, s.population, one) else one
        s.exemplar[d, i] = chosen
