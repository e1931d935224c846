"""The crossover-based bee colony for constrained problems (Brajević 2015, chapter 2)."""

from fastpso.kernels.bees import (
    EMPLOYED,
    FIRST_COORDINATE,
    ONLOOKERS,
    PARTNER,
    PHI,
    SECOND_PARTNER,
    Hive,
    exhausted,
    fitness,
    return_to_hive,
    signed_unit,
)
from fastpso.kernels.boundary import clamp
from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    parameter,
    particles,
    scalar,
    serial,
    vector,
)
from fastpso.kernels.random import CHOICE, MOVE, other_than, stream, uniform
from fastpso.kernels.schedule import progress
from fastpso.kernels.scores import best_slot, better
from fastpso.kernels.swarm import points

_LEAST_CHANCE = 0.1


class CBABC(Hive):
    mr_start: float = parameter()
    mr_end: float = parameter()
    ramp: float = parameter()
    period: int = parameter(int)

    # The best source so far. Unlike the driver's best, it is judged with the present slack.
    elite: Grid[float] = points(lambda launch: 1)
    fit: Vector[float] = vector(float)
    visited: Vector[bool] = vector(bool)
    placed: int = scalar(int)

    def scout_period(s) -> int:
        return s.period

    def start(s) -> None:
        _note_elite(s, True)

    def ask(s) -> None:
        if s.phase == EMPLOYED:
            _send_employed(s)
        elif s.phase == ONLOOKERS:
            _place_onlookers(s)
            _send_onlookers(s)
        else:
            _send_scouts(s)

    def tell(s) -> bool:
        ended = return_to_hive(s)
        if ended:
            # Under a moving objective, the value of an earlier elite is stale.
            _note_elite(s, s.moving)
        return ended


def _note_elite(s: CBABC, always: bool) -> None:
    slot = best_slot(s, s.population, s.n, -1)
    if always or better(s, s.population, slot, s.elite, 0):
        for row in each(s.record):
            s.elite[row, 0] = s.population[row, slot]


def _mirror(s: CBABC, d: int, x: float) -> float:
    """No step is longer than the box is wide, so one reflection is enough."""
    wall = clamp(s, d, x)
    return clamp(s, d, wall + (wall - x))


def _send_employed(s: CBABC) -> None:
    mr = fma(min(progress(s) / s.ramp, 1.0), s.mr_end - s.mr_start, s.mr_start)
    for i in particles(s):
        key = stream(s, MOVE, i)
        partner = other_than(key, PARTNER, s.n, i)
        # One phi for all coordinates lets a bee follow a constraint that is not along an axis.
        phi = signed_unit(key, PHI)
        for d in range(s.dims):
            x = s.population[d, i]
            moved = _mirror(s, d, fma(phi, x - s.population[d, partner], x))
            s.x[d, i] = moved if uniform(key, FIRST_COORDINATE + d) < mr else x


def _place_onlookers(s: CBABC) -> None:
    """Cycle through the sources, placing an onlooker at each with a chance set by its fitness."""
    fittest = 0.0
    for i in each(s.n):
        s.fit[i] = fitness(s, i)
        fittest = max(fittest, s.fit[i])
    s.placed = 0
    lap = 0
    while s.placed < s.n:
        for i in particles(s):
            chance = fma(s.fit[i] / fittest, 1.0 - _LEAST_CHANCE, _LEAST_CHANCE)
            s.visited[i] = uniform(stream(s, CHOICE, i), lap) < chance
        with serial():
            placed = s.placed
            for i in range(s.n):
                if placed < s.n:
                    s.source[placed] = i
                    placed += int(s.visited[i])
            s.placed = placed
        lap += 1


def _send_onlookers(s: CBABC) -> None:
    for i in particles(s):
        key = stream(s, MOVE, i)
        source = s.source[i]
        first = other_than(key, PARTNER, s.n, source)
        second = other_than(key, SECOND_PARTNER, s.n - 1, min(source, first))
        second += int(second >= max(source, first))
        phi = signed_unit(key, PHI)
        for d in range(s.dims):
            gap = s.population[d, second] - s.population[d, first]
            s.x[d, i] = _mirror(s, d, fma(phi, gap, s.population[d, source]))


def _send_scouts(s: CBABC) -> None:
    for i in particles(s):
        s.active[i] = exhausted(s, i)
        key = stream(s, MOVE, i)
        for d in range(s.dims):
            crosses = uniform(key, FIRST_COORDINATE + d) < 0.5
            s.x[d, i] = s.elite[d, 0] if crosses else s.population[d, i]
