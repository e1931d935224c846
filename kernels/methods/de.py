"""Differential evolution (Storn and Price 1997)."""

from fastpso.kernels.differential import make_trial, survives
from fastpso.kernels.language import each, fma, option, parameter
from fastpso.kernels.random import ACCEPT, stream, uniform
from fastpso.kernels.scores import best_slot, copy_point
from fastpso.kernels.swarm import Swarm


class DE(Swarm):
    mutation: str = option("rand1")
    crossover: str = option("bin")
    boundary: str = option("midpoint")
    weight_low: float = parameter()  # F is drawn between these once for each generation
    weight_high: float = parameter()
    crossover_rate: float = parameter()

    def ask(s) -> None:
        breed(s)

    def tell(s) -> bool:
        select(s)
        return True


def breed(s: DE) -> None:
    weight = fma(uniform(stream(s, ACCEPT, 0), 0), s.weight_high - s.weight_low, s.weight_low)
    best = 0 if s.mutation in ("rand1", "rand2") else best_slot(s, s.population, s.size, -1)
    for i in each(s.size):
        make_trial(
            s, s.population, i, best, weight, s.crossover_rate, s.mutation, s.crossover, s.boundary
        )


def select(s: DE) -> None:
    for i in each(s.size):
        if survives(s, i):
            copy_point(s, s.population, i, s.x, i)
