"""A swarm that anneals around its personal bests when it stalls (G. Yang et al. 2006)."""

import math

from fastpso.kernels.boundary import clamp
from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    option,
    parameter,
    particles,
    scalar,
    sqrt,
    vector,
)
from fastpso.kernels.math import INFINITY, exp, is_finite, log, log1p
from fastpso.kernels.methods.pso import Inertial, move
from fastpso.kernels.random import (
    ACCEPT,
    CHOICE,
    MOVE,
    integer,
    normal_pair,
    other_than,
    stream,
    uniform,
)
from fastpso.kernels.scores import better, copy_point, keep_better, score
from fastpso.kernels.swarm import points
from fastpso.kernels.topology import leader, reconnect
from fastpso.kernels.velocity import take_off

_LOG_100 = math.log(100)
_LOG_PUBLISHED_DECAY = math.log(0.98)


class PSOSA(Inertial):
    """A round starts at the personal best, and mutates it again and again until a try is taken."""

    as_published: bool = option(False)
    rounds: int = parameter(int)
    tries: int = parameter(int)
    cooling: float = parameter()

    annealing: bool = scalar(bool)
    annealing_gained: bool = scalar(bool)
    temperature: float = scalar(float)
    rounds_left: Vector[int] = vector(int)
    tried: Vector[int] = vector(int)
    parked: Grid[float] = points()  # the positions, while `x` holds tries
    record_holder: Grid[float] = points(lambda launch: 1)  # the swarm's best when annealing began

    def start(s) -> None:
        take_off(s)
        lowest, highest = INFINITY, -INFINITY
        for i in each(s.n):
            _, height = score(s, s.population, i)
            lowest = min(lowest, height if is_finite(height) else INFINITY)
            highest = max(highest, height if is_finite(height) else -INFINITY)
        s.temperature = max(highest - lowest, 0.0) / _LOG_100

    def ask(s) -> None:
        if s.annealing:
            _mutate(s)
        else:
            move(s)

    def tell(s) -> bool:
        keep_better(s)
        if s.annealing:
            _judge_tries(s)
        else:
            reconnect(s)
            if not (s.champion_improved or s.annealing_gained):
                _begin_annealing(s)
            s.annealing_gained = False
        return not s.annealing


def _begin_annealing(s: PSOSA) -> None:
    s.annealing = True
    for i in particles(s):
        copy_point(s, s.parked, i, s.x, i)
        s.rounds_left[i] = s.rounds
    for row in each(s.record):
        s.record_holder[row, 0] = s.population[row, s.champion]


def _mutate(s: PSOSA) -> None:
    if s.as_published:
        size = exp(float(s.iteration) * _LOG_PUBLISHED_DECAY)
    else:
        size = 1.0 / sqrt(float(s.dims))
    for i in particles(s):
        s.active[i] = s.rounds_left[i] > 0
        if s.active[i]:
            picks, key = stream(s, CHOICE, i), stream(s, MOVE, i)
            one = integer(picks, 0, s.n)
            other = other_than(picks, 1, s.n, one)
            for d in range(0, s.dims, 2):
                first, second = normal_pair(key, d)
                _nudge(s, d, i, one, other, size * first)
                if d + 1 < s.dims:
                    _nudge(s, d + 1, i, one, other, size * second)


def _nudge(s: PSOSA, d: int, i: int, one: int, other: int, amount: float) -> None:
    own_best, last_try = s.population[d, i], s.x[d, i]
    start = own_best if s.tried[i] == 0 else last_try
    scale = start if s.as_published else s.population[d, one] - s.population[d, other]
    s.x[d, i] = clamp(s, d, fma(amount, scale, start))


def _judge_tries(s: PSOSA) -> None:
    finished, busy = 0, 0
    for i in each(s.n):
        if s.active[i]:
            _, own = score(s, s.population, i)
            _, leading = score(s, s.population, leader(s, i))
            allowance = -s.temperature * log(1.0 - uniform(stream(s, ACCEPT, i), 0))
            moves = not s.improved[i] and own - leading <= allowance
            if moves:
                copy_point(s, s.parked, i, s.x, i)
            ends = s.improved[i] or moves or s.tried[i] + 1 == s.tries
            s.tried[i] = 0 if ends else s.tried[i] + 1
            s.rounds_left[i] -= int(ends)
            finished += int(ends)
        busy += int(s.rounds_left[i] > 0)
    s.temperature *= exp(float(finished) * log1p(-s.cooling))
    if busy == 0:
        s.annealing = False
        for i in particles(s):
            copy_point(s, s.x, i, s.parked, i)
        reconnect(s)
        s.annealing_gained = better(s, s.population, s.champion, s.record_holder, 0)
