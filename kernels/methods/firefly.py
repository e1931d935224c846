"""The firefly algorithm (X.-S. Yang 2008).

An iteration has a step for each firefly, in which all dimmer fireflies move toward it.
"""

from fastpso.kernels.boundary import clamp, width
from fastpso.kernels.language import Vector, each, fma, option, parameter, scalar, vector
from fastpso.kernels.math import exp
from fastpso.kernels.random import MOVE, stream, uniform
from fastpso.kernels.schedule import progress
from fastpso.kernels.scores import beats, copy_point
from fastpso.kernels.swarm import Swarm


class Firefly(Swarm):
    distance: str = option("normalised")  # or raw
    cooling: str = option("steady")  # or accelerating
    alpha: float = parameter()
    beta0: float = parameter()
    gamma: float = parameter()
    log_theta: float = parameter()

    beacon: int = scalar(int)  # the firefly that attracts in this step
    moves: int = scalar(int)  # in this iteration
    cooled: float = scalar(float)  # the power of theta in the present alpha
    per_unit: Vector[float] = vector(float, lambda launch: launch.dims)

    def start(s) -> None:
        for d in each(s.dims):
            scale = 1.0 / width(s, d) if width(s, d) > 0.0 else 0.0
            s.per_unit[d] = scale if s.distance == "normalised" else 1.0

    def accept(s) -> None:
        for i in each(s.n):
            if s.active[i]:
                copy_point(s, s.population, i, s.x, i)

    def ask(s) -> None:
        _choose_movers(s)
        cooled = progress(s) if s.cooling == "steady" else s.cooled
        alpha = s.alpha * exp(cooled * s.log_theta)
        for i in each(s.n):
            if s.active[i]:
                _approach(s, i, alpha)

    def tell(s) -> bool:
        s.accept()
        s.beacon = s.beacon + 1 if s.beacon + 1 < s.n else 0
        if s.beacon == 0:
            s.moves = 0
            s.cooled += progress(s)
        return s.beacon == 0


def _choose_movers(s: Firefly) -> None:
    moves = s.moves
    for i in each(s.n):
        s.active[i] = beats(s, s.population, s.beacon, s.population, i)
        moves += int(s.active[i])
    s.moves = moves
    # Equally bright fireflies, as on a plateau, would otherwise never move again.
    if moves == 0 and s.beacon == s.n - 1:
        for i in each(s.n):
            s.active[i] = i != s.beacon


def _approach(s: Firefly, i: int, alpha: float) -> None:
    beacon = s.beacon
    squared_distance = 0.0
    for d in range(s.dims):
        gap = (s.population[d, beacon] - s.population[d, i]) * s.per_unit[d]
        squared_distance = fma(gap, gap, squared_distance)
    beta = s.beta0 * exp(-s.gamma * squared_distance)
    key = stream(s, MOVE, i)
    for d in range(s.dims):
        x = s.population[d, i]
        attracted = fma(beta, s.population[d, beacon] - x, x)
        s.x[d, i] = clamp(s, d, fma(alpha * width(s, d), uniform(key, d) - 0.5, attracted))
