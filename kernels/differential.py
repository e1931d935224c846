"""The mutation, crossover and selection of differential evolution (Storn and Price 1997)."""

from fastpso.kernels.boundary import confine
from fastpso.kernels.language import Grid, fma, u64
from fastpso.kernels.random import CHOICE, MOVE, integer, stream, uniform
from fastpso.kernels.scores import beats
from fastpso.kernels.swarm import Swarm

#: How many distinct other members each mutation takes.
DONORS = {"rand1": 3, "best1": 2, "rand2": 5, "best2": 4, "currenttobest1": 2, "randtobest1": 3}
CROSSOVERS = ("bin", "exp")


def past(place: int, taken: int) -> int:
    """Map an index in a list without entry `taken` to the index in the full list."""
    return place + int(place >= taken)


def distinct_others(key: u64, count: int, i: int) -> tuple[int, int, int, int, int]:
    """Five distinct indices other than i, from draws 0 to 4. Only the first count - 1 are valid."""
    a = integer(key, 0, count - 1)
    b = integer(key, 1, count - 2)
    c = integer(key, 2, count - 3)
    d = integer(key, 3, count - 4)
    e = past(integer(key, 4, count - 5), d)
    d, e = past(d, c), past(e, c)
    c, d, e = past(c, b), past(d, b), past(e, b)
    b, c, d, e = past(b, a), past(c, a), past(d, a), past(e, a)
    return past(a, i), past(b, i), past(c, i), past(d, i), past(e, i)


def make_trial(
    s: Swarm,
    group: Grid[float],
    i: int,
    best: int,
    weight: float,
    rate: float,
    mutation: str,
    crossover: str,
    boundary: str,
) -> None:
    """Make candidate i from the `s.size` members of `group`, with F = weight and CR = rate."""
    picks = stream(s, CHOICE, i)
    r0, r1, r2, r3, r4 = distinct_others(picks, s.size, i)
    forced = integer(picks, 5, s.dims)
    key = stream(s, MOVE, i)
    length = 1
    if crossover == "exp":
        while length < s.dims and uniform(key, length) < rate:
            length += 1

    for d in range(s.dims):
        own, a, b = group[d, i], group[d, r0], group[d, r1]
        if mutation == "rand1":
            base, step = a, b - group[d, r2]
        elif mutation == "best1":
            base, step = group[d, best], a - b
        elif mutation == "rand2":
            base, step = a, (b - group[d, r3]) + (group[d, r2] - group[d, r4])
        elif mutation == "best2":
            base, step = group[d, best], (a - group[d, r2]) + (b - group[d, r3])
        elif mutation == "currenttobest1":
            base, step = own, (group[d, best] - own) + (a - b)
        else:
            base, step = a, (group[d, best] - a) + (b - group[d, r2])
        if crossover == "exp":
            crossed = (d - forced if d >= forced else d - forced + s.dims) < length
        else:
            crossed = d == forced or uniform(key, d) < rate
        mutant = fma(weight, step, base)
        s.x[d, i] = confine(s, boundary, d, i, own, mutant if crossed else own)


def survives(s: Swarm, i: int) -> bool:
    """A tie goes to the trial, so that a population can cross a plateau."""
    return s.active[i] and not beats(s, s.population, i, s.x, i)
