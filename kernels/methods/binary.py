"""The binary swarm (Kennedy and Eberhart 1997): a velocity is the log-odds that a bit is 1."""

from fastpso.kernels.language import fma, particles
from fastpso.kernels.math import exp
from fastpso.kernels.methods.pso import Inertial, coefficients
from fastpso.kernels.random import MOVE, next_bits, random_bits, scaled, stream, uniform
from fastpso.kernels.topology import connect, leader


class BinaryPSO(Inertial):
    """Here `vmax` limits the log-odds themselves."""

    def start(s) -> None:
        for i in particles(s):
            for d in range(s.dims):
                bit = float(s.x[d, i] + 0.5 >= 1.0)  # rounded as the objective saw it
                s.x[d, i] = bit
                s.population[d, i] = bit
        connect(s)

    def ask(s) -> None:
        w, c1, c2 = coefficients(s)
        for i in particles(s):
            key = stream(s, MOVE, i)
            guide = leader(s, i)
            for d in range(s.dims):
                bits = random_bits(key, d)
                x = s.x[d, i]
                v = fma(scaled(bits, c1), s.population[d, i] - x, w * s.v[d, i])
                v = fma(scaled(next_bits(bits), c2), s.population[d, guide] - x, v)
                v = min(s.vmax, max(-s.vmax, v))
                s.v[d, i] = v
                s.x[d, i] = float(uniform(key, s.dims + d) * (1.0 + exp(-v)) < 1.0)
