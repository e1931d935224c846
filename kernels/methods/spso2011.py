"""Clerc's Standard PSO 2011, whose move does not depend on the orientation of the axes."""

from fastpso.kernels.ball import draw_in_ball
from fastpso.kernels.language import Grid, fma, grid, option, parameter, particles, sqrt
from fastpso.kernels.random import MOVE, stream
from fastpso.kernels.topology import leader
from fastpso.kernels.velocity import Flying, fly


class SPSO2011(Flying):
    as_published: bool = option(False)
    w: float = parameter()
    c: float = parameter()

    to_centre: Grid[float] = grid(float, lambda launch: launch.dims)
    direction: Grid[float] = grid(float, lambda launch: launch.dims)

    def ask(s) -> None:
        third = s.c / 3.0
        for i in particles(s):
            guide = leader(s, i)
            squared_radius = 0.0
            for d in range(s.dims):
                x = s.x[d, i]
                gap = third * ((s.population[d, i] - x) + (s.population[d, guide] - x))
                s.to_centre[d, i] = gap
                squared_radius = fma(gap, gap, squared_radius)
            key = stream(s, MOVE, i)
            reach = sqrt(squared_radius) * draw_in_ball(s, s.direction, i, key, s.as_published)
            for d in range(s.dims):
                jump = fma(reach, s.direction[d, i], s.to_centre[d, i])
                fly(s, d, i, fma(s.w, s.v[d, i], jump))
