"""NSGA-II's breeding (Deb et al. 2002), with some children made by differential evolution instead.

Those follow variables that must change together (Iorio and Li 2004).
"""

from fastpso.kernels.boundary import clamp
from fastpso.kernels.differential import past
from fastpso.kernels.fronts.breeding import Breeding, breed, breed_orders
from fastpso.kernels.fronts.survival import survive
from fastpso.kernels.language import fma, parameter, particles
from fastpso.kernels.random import MOVE, integer, stream


class NSGA2(Breeding):
    bred: int = parameter(int)  # the slots below this
    weight: float = parameter()

    def ask(s) -> None:
        for i in particles(s):
            if i < s.bred:
                breed(s, i)
            else:
                _add_difference(s, i)
            if s.has_keys:
                breed_orders(s, i)

    def tell(s) -> bool:
        survive(s)
        return True


def _add_difference(s: NSGA2, i: int) -> None:
    key = stream(s, MOVE, i)
    base, plus = integer(key, 0, s.size), integer(key, 1, s.size - 1)
    minus = past(past(integer(key, 2, s.size - 2), plus), base)
    plus = past(plus, base)
    for d in range(s.dims):
        s.x[d, i] = clamp(s, d, fma(s.weight, s.kept[d, plus] - s.kept[d, minus], s.kept[d, base]))
