"""The fully informed swarm (Mendes, Kennedy and Neves 2003)."""

from fastpso.kernels.language import Grid, Vector, fma, grid, option, parameter, particles, vector
from fastpso.kernels.random import MOVE, stream, subkey, uniform
from fastpso.kernels.scores import better, value
from fastpso.kernels.topology import degree, neighbour
from fastpso.kernels.velocity import Flying, fly

_LEAST_VALUE = 1e-30


class FIPS(Flying):
    weights: str = option("equal")  # equal, rank or inverse_value
    chi: float = parameter()
    phi: float = parameter()

    weight: Vector[float] = vector(float)
    # Sums over the neighbours of U * a * (p - x), and if there are weights, of U * a and of U.
    pull: Grid[float] = grid(float, lambda launch: launch.dims)
    weighted_draws: Grid[float] = grid(
        float, lambda launch: launch.dims * (launch.weights != "equal")
    )
    draws: Grid[float] = grid(float, lambda launch: launch.dims * (launch.weights != "equal"))

    def ask(s) -> None:
        if s.weights != "equal":
            _weigh(s)
        for i in particles(s):
            _sum_over_neighbours(s, i)
            share = s.phi / float(max(degree(s, i), 1))
            for d in range(s.dims):
                pull = s.pull[d, i]
                if s.weights != "equal":
                    total = s.weighted_draws[d, i]
                    pull = s.draws[d, i] * (pull / total) if total > 0.0 else 0.0
                fly(s, d, i, s.chi * fma(share, pull, s.v[d, i]))


def _weigh(s: FIPS) -> None:
    for i in particles(s):
        if s.weights == "rank":
            rank = 1
            for j in range(s.n):
                rank += int(better(s, s.population, j, s.population, i))
            s.weight[i] = 1.0 / float(rank)
        else:
            s.weight[i] = 1.0 / max(value(s, s.population, i), _LEAST_VALUE)


def _sum_over_neighbours(s: FIPS, i: int) -> None:
    for d in range(s.dims):
        s.pull[d, i] = 0.0
        if s.weights != "equal":
            s.weighted_draws[d, i] = 0.0
            s.draws[d, i] = 0.0
    own_key = stream(s, MOVE, i)
    for k in range(degree(s, i)):
        j = neighbour(s, i, k)
        key = subkey(own_key, j)
        for d in range(s.dims):
            draw = uniform(key, d)
            if s.weights != "equal":
                s.draws[d, i] += draw
                draw *= s.weight[j]
                s.weighted_draws[d, i] += draw
            s.pull[d, i] = fma(draw, s.population[d, j] - s.x[d, i], s.pull[d, i])
