"""NSGA-II's breeding (Deb et al. 2002), with some children made by differential evolution instead.

DE's children do better where variables must change together (Iorio and Li 2004).
"""

from fastpso.kernels.boundary import clamp
from fastpso.kernels.differential import past
from fastpso.kernels.fronts.breeding import Breeding, breed_orders, cross, mutate
from fastpso.kernels.fronts.survival import survive, tournament
from fastpso.kernels.language import fma, parameter, particles
from fastpso.kernels.random import MOVE, integer, stream, uniform


class NSGA2(Breeding):
    bred: int = parameter(int)  # how many candidates come from crossover
    weight: float = parameter()
    crossover_rate: float = parameter()

    def ask(s) -> None:
        for i in particles(s):
            mutates = True
            if i < s.bred:
                cross(s, i)
            else:
                mutates = _add_difference(s, i)
            if mutates:
                mutate(s, i)
            if s.has_keys:
                breed_orders(s, i)

    def tell(s) -> bool:
        survive(s)
        return True


def _add_difference(s: NSGA2, i: int) -> bool:
    """Make child i by DE. True if it was also crossed with a parent."""
    key = stream(s, MOVE, i)
    base, plus = integer(key, 0, s.size), integer(key, 1, s.size - 1)
    minus = past(past(integer(key, 2, s.size - 2), plus), base)
    plus = past(plus, base)
    # Half of these children mix the DE mutant's coordinates with a parent's.
    crosses = uniform(key, 3) < 0.5
    parent, forced = tournament(s, key, 4), integer(key, 6, s.dims)
    for d in range(s.dims):
        moved = fma(s.weight, s.population[d, plus] - s.population[d, minus], s.population[d, base])
        inherited = crosses & (d != forced) & (uniform(key, 7 + d) >= s.crossover_rate)
        s.x[d, i] = clamp(s, d, s.population[d, parent] if inherited else moved)
    return crosses
