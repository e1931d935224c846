"""A swarm whose every move is followed by a genetic step (B. Yang et al. 2007)."""

from fastpso.kernels.boundary import clamp, width
from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    grid,
    option,
    parameter,
    particles,
    scalar,
    sqrt,
    u64,
    vector,
)
from fastpso.kernels.methods.pso import Inertial, move
from fastpso.kernels.random import CHOICE, MOVE, integer, normal, stream, uniform
from fastpso.kernels.ranking import rank_among
from fastpso.kernels.scores import copy_point, keep_better
from fastpso.kernels.swarm import points
from fastpso.kernels.topology import reconnect


class HEA(Inertial):
    as_published: bool = option(False)
    crossover_chance: float = parameter()
    mutation_chance: float = parameter()
    mutation_size: float = parameter()  # as a share of the box's width

    breeding: bool = scalar(bool)
    rank: Vector[int] = vector(int)
    by_rank: Vector[int] = vector(int)
    old_x: Grid[float] = points()
    old_population: Grid[float] = points()
    old_v: Grid[float] = grid(float, lambda launch: launch.dims)

    def ask(s) -> None:
        if s.breeding:
            _breed(s)
        else:
            move(s)

    def tell(s) -> bool:
        keep_better(s)
        if s.breeding:
            reconnect(s)
        s.breeding = not s.breeding
        return not s.breeding


def _spin(s: HEA, key: u64, turn: int) -> int:
    """Draw a slot with weights n, n - 1, ..., 1 by rank, by folding an n by n + 1 grid in two."""
    row, column = integer(key, 2 * turn, s.n), integer(key, 2 * turn + 1, s.n + 1)
    return s.by_rank[row if column > row else s.n - 1 - row]


def _breed(s: HEA) -> None:
    for i in each(s.n):
        s.rank[i] = rank_among(s, s.x, i, 0, s.n)
        s.by_rank[s.rank[i]] = i
    for i in particles(s):
        copy_point(s, s.old_x, i, s.x, i)
        copy_point(s, s.old_population, i, s.population, i)
        for d in range(s.dims):
            s.old_v[d, i] = s.v[d, i]
    for i in particles(s):
        # Slots 2k and 2k + 1 are a pair, and make the same draws.
        key = stream(s, CHOICE, i >> 1)
        first = _spin(s, key, 1)
        second = first
        turn = 2
        while second == first:
            second = _spin(s, key, turn)
            turn += 1
        parent, mate = first if i & 1 == 0 else second, second if i & 1 == 0 else first
        copy_point(s, s.x, i, s.old_x, parent)
        copy_point(s, s.population, i, s.old_population, parent)
        for d in range(s.dims):
            s.v[d, i] = s.old_v[d, parent]

        fate = uniform(key, 0)
        s.active[i] = fate < s.crossover_chance + s.mutation_chance
        if fate < s.crossover_chance:
            share = uniform(key, 1)
            for d in range(s.dims):
                s.x[d, i] = clamp(s, d, fma(share, s.old_x[d, mate] - s.x[d, i], s.x[d, i]))
        elif s.active[i]:
            _mutate(s, i)


def _mutate(s: HEA, i: int) -> None:
    key = stream(s, MOVE, i)
    jump = normal(key, 0)
    if s.as_published:
        for d in range(s.dims):
            factor = fma(sqrt(s.mutation_size * width(s, d)), jump, 1.0)
            s.x[d, i] = clamp(s, d, factor * s.x[d, i])
    else:
        d = integer(key, 1, s.dims)
        s.x[d, i] = clamp(s, d, fma(s.mutation_size * width(s, d), jump, s.x[d, i]))
