"""What the bee colonies share: the cycle of employed bees, onlookers and scouts."""

from fastpso.kernels.boundary import clamp
from fastpso.kernels.language import Vector, each, fma, parameter, scalar, serial, u64, vector
from fastpso.kernels.random import integer, other_than, uniform
from fastpso.kernels.scores import beats, copy_point, keep_better, score
from fastpso.kernels.swarm import Swarm

EMPLOYED, ONLOOKERS, SCOUTS = range(3)
# The draws of a bee's stream. Coordinate d takes draw FIRST_COORDINATE + d.
PARTNER, SECOND_PARTNER, PHI, COORDINATE, FIRST_COORDINATE = range(5)

_NOBODY = -1
# Keeps a sum of fitnesses finite and above zero, in either precision.
_LEAST_FITNESS, _MOST_FITNESS = 1e-30, 1e30


class Hive(Swarm):
    """The food sources are in `population`, and each phase sends out at most one bee for each."""

    limit: int = parameter(int)

    phase: int = scalar(int)
    failures: Vector[int] = vector(int)
    source: Vector[int] = vector(int)  # of each onlooker
    # Each source's onlookers, as a linked list.
    first_onlooker: Vector[int] = vector(int)
    next_onlooker: Vector[int] = vector(int)

    def scout_period(s) -> int:
        raise NotImplementedError

    def tell(s) -> bool:
        return return_to_hive(s)


def signed_unit(key: u64, draw: int) -> float:
    return fma(uniform(key, draw), 2.0, -1.0)


def nudge(s: Swarm, i: int, source: int, key: u64) -> None:
    """Move one coordinate of candidate i, a copy of `source`, by its gap to another member."""
    partner = other_than(key, PARTNER, s.size, source)
    d = integer(key, COORDINATE, s.dims)
    x = s.population[d, source]
    s.x[d, i] = clamp(s, d, fma(signed_unit(key, PHI), x - s.population[d, partner], x))


def copy_and_nudge(s: Swarm, i: int, source: int, key: u64) -> None:
    for d in range(s.dims):
        s.x[d, i] = s.population[d, source]
    nudge(s, i, source, key)


def fitness(s: Hive, i: int) -> float:
    """Karaboga's fitness, or Brajević's under constraints, which puts feasible sources first."""
    broken, value = score(s, s.population, i)
    fit = 1.0 / (1.0 + value) if value >= 0.0 else 1.0 - value
    if s.constrained:
        fit = 1.0 / (1.0 + broken) if broken > 0.0 else 1.0 + fit
    return min(max(fit, _LEAST_FITNESS), _MOST_FITNESS)


def exhausted(s: Hive, i: int) -> bool:
    return s.failures[i] >= s.limit


def return_to_hive(s: Hive) -> bool:
    """Select among this phase's candidates and start the next phase. True if the cycle ended."""
    if s.phase == EMPLOYED:
        keep_better(s)
        for i in each(s.n):
            s.failures[i] = 0 if s.improved[i] else min(s.failures[i] + 1, s.limit)
        s.phase = ONLOOKERS
    elif s.phase == ONLOOKERS:
        _queue_onlookers(s)
        _accept_onlookers(s)
        s.phase = SCOUTS if _scouts_fly(s) else EMPLOYED
    else:
        for i in each(s.n):
            if s.active[i]:
                copy_point(s, s.population, i, s.x, i)
                s.failures[i] = 0
        s.phase = EMPLOYED
    return s.phase == EMPLOYED


def _queue_onlookers(s: Hive) -> None:
    for i in each(s.n):
        s.first_onlooker[i] = _NOBODY
    with serial():
        # Onlookers that the budget cut off are the last ones, and were not evaluated.
        for bee in range(s.asked - 1, -1, -1):
            s.next_onlooker[bee] = s.first_onlooker[s.source[bee]]
            s.first_onlooker[s.source[bee]] = bee


def _accept_onlookers(s: Hive) -> None:
    """Compare each source with its onlookers' points in order, and copy only the final winner."""
    for i in each(s.n):
        winner = _NOBODY
        failures = s.failures[i]
        bee = s.first_onlooker[i]
        while bee != _NOBODY:
            if winner == _NOBODY:
                wins = beats(s, s.x, bee, s.population, i)
            else:
                wins = beats(s, s.x, bee, s.x, winner)
            winner = bee if wins else winner
            failures = 0 if wins else failures + 1
            bee = s.next_onlooker[bee]
        s.failures[i] = failures
        if winner != _NOBODY:
            copy_point(s, s.population, i, s.x, winner)


def _scouts_fly(s: Hive) -> bool:
    scouts = 0
    if (s.iteration + 1) % s.scout_period() == 0:
        for i in each(s.n):
            scouts += int(exhausted(s, i))
    return scouts > 0
