"""What the methods with a velocity share."""

from fastpso.kernels.boundary import anywhere, confine, width
from fastpso.kernels.language import Grid, grid, option, parameter, particles
from fastpso.kernels.random import SCATTER, stream
from fastpso.kernels.scores import keep_better
from fastpso.kernels.topology import Informed, connect, reconnect
from fastpso.kernels.underflow import zero_tiny_velocities


class Flying(Informed):
    """Particles at `x`, with velocities `v` and personal bests `population`."""

    boundary: str = option("clamp")
    limited: bool = option(False)
    vmax: float = parameter()  # as a share of the box's width
    start_speed: float = parameter()  # as a share of the way to a random point

    v: Grid[float] = grid(float, lambda launch: launch.dims)

    def position(s, d: int, i: int) -> float:
        return s.x[d, i]

    def start(s) -> None:
        take_off(s)

    def zero_tiny_state(s) -> None:
        zero_tiny_velocities(s, s.v)

    def tell(s) -> bool:
        keep_better(s)
        reconnect(s)
        return True


def take_off(s: Flying) -> None:
    for i in particles(s):
        key = stream(s, SCATTER, i)
        for d in range(s.dims):
            s.v[d, i] = s.start_speed * (anywhere(s, d, key, s.dims + d) - s.x[d, i])
    connect(s)


def fly(s: Flying, d: int, i: int, v: float) -> None:
    """Move one coordinate by the velocity v, within the speed limit and the box."""
    if s.limited:
        limit = s.vmax * width(s, d)
        v = min(limit, max(-limit, v))
    old = s.x[d, i]
    free = old + v
    held = confine(s, s.boundary, d, i, old, free)
    if s.boundary == "bounce":
        stopped = -0.5 * v
    elif s.boundary in ("random", "midpoint"):
        stopped = held - old
    else:
        stopped = 0.0
    s.x[d, i] = held
    s.v[d, i] = v if held == free else stopped
