"""The swarm of pyswarm: a wall leaves the velocity as it is, and a small gain ends a run."""

from fastpso.kernels.boundary import clamp, width
from fastpso.kernels.decoding import snap
from fastpso.kernels.language import (
    Grid,
    Vector,
    constant,
    fma,
    grid,
    parameter,
    particles,
    serial,
    shared,
    sqrt,
)
from fastpso.kernels.random import MOVE, SCATTER, next_term, scaled_pair, stream, uniform
from fastpso.kernels.scores import better, copy_point, keep_better, value, violation
from fastpso.kernels.swarm import CONVERGED, Swarm, points
from fastpso.kernels.underflow import zero_tiny_velocities

SMALL_GAIN, SMALL_STEP = 1, 2


class Pyswarm(Swarm):
    omega: float = parameter()
    phip: float = parameter()
    phig: float = parameter()
    minstep: float = constant(float)
    minfunc: float = constant(float)
    verdict: Vector[int] = shared(int)  # which test ended the run

    v: Grid[float] = grid(float, lambda launch: launch.dims)
    former: Grid[float] = points(lambda launch: 1)  # the best point before this step

    def start(s) -> None:
        for i in particles(s):
            key = stream(s, SCATTER, i)
            for d in range(s.dims):
                s.v[d, i] = fma(uniform(key, s.dims + d), 2.0, -1.0) * width(s, d)

    def ask(s) -> None:
        with serial():
            copy_point(s, s.former, 0, s.best, 0)
        for i in particles(s):
            term = stream(s, MOVE, i)
            for d in range(s.dims):
                own_pull, social_pull = scaled_pair(term, s.phip, s.phig)
                term = next_term(term)
                x = s.x[d, i]
                own = own_pull * (s.population[d, i] - x)
                social = social_pull * (s.best[d, 0] - x)
                s.v[d, i] = fma(s.omega, s.v[d, i], own + social)
                s.x[d, i] = clamp(s, d, x + s.v[d, i])

    def zero_tiny_state(s) -> None:
        zero_tiny_velocities(s, s.v)

    def tell(s) -> bool:
        keep_better(s)
        if violation(s, s.former, 0) == 0.0 and better(s, s.best, 0, s.former, 0):
            small_gain = value(s, s.former, 0) - value(s, s.best, 0) <= s.minfunc
            if small_gain or _step(s) <= s.minstep:
                s.verdict[0] = SMALL_GAIN if small_gain else SMALL_STEP
                s.status = CONVERGED
        return True


def _step(s: Pyswarm) -> float:
    total = 0.0
    for d in range(s.dims):
        gap = snap(s, d, s.best[d, 0]) - snap(s, d, s.former[d, 0])
        total = fma(gap, gap, total)
    return sqrt(total)
