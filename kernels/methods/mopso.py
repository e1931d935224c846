"""SMPSO (Nebro et al. 2009), whose leaders are also bred (after Lin et al. 2015).

The members are an archive of non-dominated points. The first `bred` candidates are its children,
and the others are particles.
"""

from fastpso.kernels.boundary import clamp, width
from fastpso.kernels.fronts.breeding import Breeding, breed_orders, cross, mutate
from fastpso.kernels.fronts.survival import survive, tournament
from fastpso.kernels.language import Grid, fma, grid, parameter, particles, sqrt
from fastpso.kernels.random import CHOICE, MOVE, next_term, scaled_pair, stream, uniform
from fastpso.kernels.scores import copy_point, objective, violation
from fastpso.kernels.swarm import points
from fastpso.kernels.underflow import zero_tiny_velocities

_LEAST_PULL = 1.5
_MUTATING = 6  # one particle in this many is mutated


class MOPSO(Breeding):
    front_only = True

    bred: int = parameter(int)  # how many candidates come from crossover
    inertia: float = parameter()

    v: Grid[float] = grid(float, lambda launch: launch.dims)
    personal_best: Grid[float] = points()

    def start(s) -> None:
        for i in particles(s):
            copy_point(s, s.personal_best, i, s.x, i)
        s.size = 0
        survive(s)

    def zero_tiny_state(s) -> None:
        zero_tiny_velocities(s, s.v)

    def ask(s) -> None:
        for i in particles(s):
            if i < s.bred:
                cross(s, i)
            else:
                _fly(s, i)
            if i < s.bred or i % _MUTATING == 0:
                mutate(s, i)
            if s.has_keys:
                breed_orders(s, i)

    def tell(s) -> bool:
        for i in particles(s):
            if i >= s.bred and not _best_dominates(s, i):
                copy_point(s, s.personal_best, i, s.x, i)
        survive(s)
        return True


def _fly(s: MOPSO, i: int) -> None:
    picks, term = stream(s, CHOICE, i), stream(s, MOVE, i)
    leader = tournament(s, picks, 0)
    c1, c2 = _LEAST_PULL + uniform(picks, 4), _LEAST_PULL + uniform(picks, 5)
    phi = max(c1 + c2, 4.0)
    constriction = 2.0 / (phi - 2.0 + sqrt(phi * (phi - 4.0)))
    for d in range(s.dims):
        own_pull, social_pull = scaled_pair(term, c1, c2)
        term = next_term(term)
        x, limit = s.x[d, i], 0.5 * width(s, d)
        v = fma(own_pull, s.personal_best[d, i] - x, s.inertia * s.v[d, i])
        v = min(limit, max(-limit, constriction * fma(social_pull, s.population[d, leader] - x, v)))
        s.x[d, i] = clamp(s, d, x + v)
        s.v[d, i] = v if s.x[d, i] == x + v else -v


def _best_dominates(s: MOPSO, i: int) -> bool:
    no_worse, better = True, False
    for k in range(s.objectives):
        best, new = objective(s, s.personal_best, k, i), objective(s, s.x, k, i)
        no_worse, better = no_worse & (best <= new), better | (best < new)
    old_violation, new_violation = violation(s, s.personal_best, i), violation(s, s.x, i)
    return old_violation < new_violation or (old_violation == new_violation and no_worse & better)
