"""The swarm with an inertia weight (Shi and Eberhart 1998).

The 1995 swarm, the constricted swarm and SPSO 2006 are this kernel with other parameters.
"""

from fastpso.kernels.boundary import scatter
from fastpso.kernels.language import fma, i64, option, parameter, particles, scalar
from fastpso.kernels.random import MOVE, next_term, scaled_pair, stream
from fastpso.kernels.schedule import progress, scheduled
from fastpso.kernels.scores import copy_point, keep_better
from fastpso.kernels.topology import leader, reconnect
from fastpso.kernels.velocity import Flying, fly, take_off


class Inertial(Flying):
    """A swarm that can make the inertia-weight move; hybrids build on it."""

    own_best_twice: bool = option(True)
    w_start: float = parameter()
    w_end: float = parameter()
    w_bend: float = parameter()
    c1_start: float = parameter()
    c1_end: float = parameter()
    c1_bend: float = parameter()
    c2_start: float = parameter()
    c2_end: float = parameter()
    c2_bend: float = parameter()


def coefficients(s: Inertial) -> tuple[float, float, float]:
    spent = progress(s)
    w = scheduled(spent, s.w_start, s.w_end, s.w_bend)
    c1 = scheduled(spent, s.c1_start, s.c1_end, s.c1_bend)
    c2 = scheduled(spent, s.c2_start, s.c2_end, s.c2_bend)
    return w, c1, c2


def move(s: Inertial) -> None:
    w, c1, c2 = coefficients(s)
    for i in particles(s):
        term = stream(s, MOVE, i)
        guide = leader(s, i)
        # With c1 = 0 a leader keeps the social term, its only pull toward its own best.
        social = c2 if s.own_best_twice or guide != i or c1 == 0.0 else 0.0
        for d in range(s.dims):
            own_pull, social_pull = scaled_pair(term, c1, social)
            term = next_term(term)
            x = s.x[d, i]
            v = fma(own_pull, s.population[d, i] - x, w * s.v[d, i])
            fly(s, d, i, fma(social_pull, s.population[d, guide] - x, v))


class PSO(Inertial):
    restart_after: i64 = parameter(i64)  # 0 for never
    stalled_for: i64 = scalar(i64)

    def restarting(s) -> bool:
        return 0 < s.restart_after <= s.stalled_for

    def ask(s) -> None:
        if s.restarting():
            for i in particles(s):
                scatter(s, i)
        else:
            move(s)

    def tell(s) -> bool:
        if s.restarting():
            for i in particles(s):
                copy_point(s, s.population, i, s.x, i)
            take_off(s)
            s.stalled_for = 0
        else:
            keep_better(s)
            reconnect(s)
            s.stalled_for = 0 if s.champion_improved else s.stalled_for + 1
        return True
