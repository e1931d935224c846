"""The artificial bee colony (Karaboga 2005), and its form for constraints."""

from fastpso.kernels.bees import (
    EMPLOYED,
    FIRST_COORDINATE,
    ONLOOKERS,
    PARTNER,
    Hive,
    copy_and_nudge,
    exhausted,
    fitness,
    nudge,
)
from fastpso.kernels.boundary import clamp, scatter
from fastpso.kernels.language import Vector, fma, parameter, particles, serial, vector
from fastpso.kernels.random import (
    CHOICE,
    MOVE,
    next_bits,
    other_than,
    random_bits,
    scaled,
    stream,
    uniform,
)


class ABC(Hive):
    # The defaults depend on whether there are constraints, which only the kernel knows.
    free_mr: float = parameter()
    constrained_mr: float = parameter()
    free_period: int = parameter(int)
    constrained_period: int = parameter(int)

    wheel: Vector[float] = vector(float)  # the running sum of the fitnesses

    def scout_period(s) -> int:
        return s.constrained_period if s.constrained else s.free_period

    def ask(s) -> None:
        if s.phase == EMPLOYED:
            for i in particles(s):
                _forage(s, i, i)
        elif s.phase == ONLOOKERS:
            _build_wheel(s)
            for i in particles(s):
                source = _spin_wheel(s, i)
                s.source[i] = source
                _forage(s, i, source)
        else:
            for i in particles(s):
                s.active[i] = exhausted(s, i)
                if s.active[i]:
                    scatter(s, i)


def _forage(s: ABC, i: int, source: int) -> None:
    key = stream(s, MOVE, i)
    mr = s.constrained_mr if s.constrained else s.free_mr
    if mr == 0.0:
        copy_and_nudge(s, i, source, key)
    else:
        partner = other_than(key, PARTNER, s.size, source)
        unchanged = True
        for d in range(s.dims):
            bits = random_bits(key, FIRST_COORDINATE + d)
            changes = scaled(bits, 1.0) < mr
            x = s.population[d, source]
            moved = clamp(
                s, d, fma(scaled(next_bits(bits), 2.0) - 1.0, x - s.population[d, partner], x)
            )
            s.x[d, i] = moved if changes else x
            unchanged = unchanged and not changes
        if unchanged:
            nudge(s, i, source, key)


def _build_wheel(s: ABC) -> None:
    for i in particles(s):
        s.wheel[i] = fitness(s, i)
    with serial():
        total = 0.0
        for i in range(s.n):
            total += s.wheel[i]
            s.wheel[i] = total


def _spin_wheel(s: ABC, i: int) -> int:
    """Roulette-wheel selection, by a bisection that takes as many steps in every lane."""
    mark = uniform(stream(s, CHOICE, i), 0) * s.wheel[s.n - 1]
    first = 0
    left = s.n
    while left > 1:
        half = left >> 1
        first = first + half if s.wheel[first + half - 1] <= mark else first
        left -= half
    return first
