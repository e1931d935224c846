"""Differential evolution that changes a few neighbouring variables at a time, in short turns.

It finds what the other phases miss where each variable interacts only with the next, as along a
path or in time, and there are many minima. Its population lasts from one turn to the next.
"""

from fastpso.kernels.boundary import scatter
from fastpso.kernels.differential import make_trial
from fastpso.kernels.language import Grid, each, fma, scalar
from fastpso.kernels.math import INFINITY
from fastpso.kernels.phases.search import Search, feasible_value
from fastpso.kernels.random import ACCEPT, stream, uniform
from fastpso.kernels.scores import better, copy_point
from fastpso.kernels.swarm import points

MEMBERS = 20
_TURN = 20  # generations
_LEAST_WEIGHT, _MOST_WEIGHT = 0.4, 0.9
_CROSSOVER_RATE = 0.6
_HOPELESS = 0.01


class Evolution(Search):
    members: Grid[float] = points(lambda launch: MEMBERS)
    age: int = scalar(int)  # in generations; at 0 the members are yet to be drawn


def ask_evolution(s: Evolution) -> None:
    s.count = MEMBERS
    s.size = MEMBERS
    weight = fma(uniform(stream(s, ACCEPT, 0), 0), _MOST_WEIGHT - _LEAST_WEIGHT, _LEAST_WEIGHT)
    for i in each(MEMBERS):
        if s.age == 0:
            scatter(s, i)
        else:
            make_trial(s, s.members, i, 0, weight, _CROSSOVER_RATE, "rand1", "exp", "midpoint")


def tell_evolution(s: Evolution) -> bool:
    """Whether the turn goes on. A converged population is drawn again in the next turn."""
    lowest, highest = INFINITY, -INFINITY
    for i in each(MEMBERS):
        if s.age == 0 or not better(s, s.members, i, s.x, i):
            copy_point(s, s.members, i, s.x, i)
        lowest = min(lowest, feasible_value(s, s.members, i))
        highest = max(highest, feasible_value(s, s.members, i))
    converged = highest - lowest <= max(0.0, _HOPELESS * (lowest - s.rival))
    s.age = 0 if converged else s.age + 1
    return s.age % _TURN != 0
