"""Cuckoo search (X.-S. Yang and Deb 2009): Lévy flights, then steps along nest differences."""

import math

from fastpso.kernels.boundary import clamp
from fastpso.kernels.language import fma, parameter, particles, scalar, u64
from fastpso.kernels.math import cos_near, exp, log
from fastpso.kernels.random import (
    CHOICE,
    MOVE,
    integer,
    next_bits,
    normal_pair,
    other_than,
    random_bits,
    scaled,
    stream,
    uniform,
)
from fastpso.kernels.scores import best_slot, keep_better
from fastpso.kernels.swarm import Swarm

_TINY = 1e-20


class Cuckoo(Swarm):
    flight_scale: float = parameter()  # the step size times Mantegna's sigma
    beta: float = parameter()
    pa: float = parameter()
    rmax: float = parameter()

    walking: bool = scalar(bool)

    def ask(s) -> None:
        if s.walking:
            _walk(s)
        else:
            _fly(s)

    def tell(s) -> bool:
        keep_better(s)
        s.walking = not s.walking
        return not s.walking


def _normal_product(key: u64, draw: int) -> float:
    """The product of a Box-Muller pair: radius² · sin · cos, an exponential times a cosine."""
    bits = random_bits(key, draw)
    return log(1.0 - scaled(bits, 1.0)) * cos_near(scaled(next_bits(bits), math.pi))


def _fly(s: Cuckoo) -> None:
    """Mantegna's Lévy step, sigma · N1 / |N2|^(1/beta), times N3 and the gap to the best nest."""
    best = best_slot(s, s.population, s.n, -1)
    power = -1.0 / s.beta
    for i in particles(s):
        key = stream(s, MOVE, i)
        for d in range(0, s.dims, 2):
            first, second = normal_pair(key, s.dims + d)
            s.x[d, i] = first
            if d + 1 < s.dims:
                s.x[d + 1, i] = second
        for d in range(s.dims):
            s.x[d, i] = log(max(abs(s.x[d, i]), _TINY))
        for d in range(s.dims):
            s.x[d, i] = exp(power * s.x[d, i])
        for d in range(s.dims):
            x = s.population[d, i]
            step = s.flight_scale * _normal_product(key, d) * s.x[d, i]
            s.x[d, i] = clamp(s, d, fma(step, x - s.population[d, best], x))


def _walk(s: Cuckoo) -> None:
    for i in particles(s):
        choices = stream(s, CHOICE, i)
        first = integer(choices, 0, s.n)
        second = other_than(choices, 1, s.n, first)
        reach = s.rmax * uniform(choices, 2)
        key = stream(s, MOVE, i)
        for d in range(s.dims):
            x = s.population[d, i]
            moved = clamp(s, d, fma(reach, s.population[d, first] - s.population[d, second], x))
            s.x[d, i] = moved if uniform(key, d) >= s.pa else x
