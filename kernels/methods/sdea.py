"""A swarm that now and then spends an iteration on differential evolution (Hendtlass 2001)."""

from fastpso.kernels.differential import make_trial
from fastpso.kernels.language import Grid, parameter, particles
from fastpso.kernels.methods.pso import Inertial, move
from fastpso.kernels.random import ACCEPT, stream, uniform
from fastpso.kernels.scores import beats, copy_point, keep_better
from fastpso.kernels.swarm import points
from fastpso.kernels.topology import reconnect


class SDEA(Inertial):
    de_chance: float = parameter()
    weight: float = parameter()
    crossover_rate: float = parameter()

    parked: Grid[float] = points()  # the positions, while `x` holds trials

    def evolving(s) -> bool:
        return uniform(stream(s, ACCEPT, 0), 0) < s.de_chance

    def ask(s) -> None:
        if s.evolving():
            for i in particles(s):
                copy_point(s, s.parked, i, s.x, i)
            for i in particles(s):
                make_trial(
                    s, s.parked, i, 0, s.weight, s.crossover_rate, "rand1", "bin", s.boundary
                )
        else:
            move(s)

    def tell(s) -> bool:
        keep_better(s)
        if s.evolving():
            for i in particles(s):
                if not (s.active[i] and beats(s, s.x, i, s.parked, i)):
                    copy_point(s, s.x, i, s.parked, i)
        reconnect(s)
        return True
