"""The box: drawing points in it, and the rules that bring a coordinate back."""

from fastpso.kernels.language import floor, fma, u64
from fastpso.kernels.random import BOUNDARY, SCATTER, stream, uniform
from fastpso.kernels.swarm import Swarm

RULES = ("clamp", "reflect", "periodic", "bounce", "random", "midpoint")


def width(s: Swarm, d: int) -> float:
    return s.high[d] - s.low[d]


def clamp(s: Swarm, d: int, x: float) -> float:
    """NaN becomes the lower bound."""
    return min(s.high[d], max(s.low[d], x))


def anywhere(s: Swarm, d: int, key: u64, draw: int) -> float:
    return clamp(s, d, fma(uniform(key, draw), width(s, d), s.low[d]))


def scatter(s: Swarm, i: int) -> None:
    """Make candidate i a uniform point."""
    key = stream(s, SCATTER, i)
    for d in range(s.dims):
        s.x[d, i] = anywhere(s, d, key, d)


def confine(s: Swarm, rule: str, d: int, i: int, old: float, new: float) -> float:
    """Where coordinate d of particle i ends, on its way from `old` (in the box) to `new`."""
    held = clamp(s, d, new)
    if rule not in ("clamp", "bounce") and held != new:
        if rule == "random":
            inside = anywhere(s, d, stream(s, BOUNDARY, i), d)
        elif rule == "midpoint":
            inside = 0.5 * old + 0.5 * held
        else:
            period = width(s, d) * (2.0 if rule == "reflect" else 1.0)
            beyond = new - s.low[d]
            wrapped = fma(-floor(beyond / period), period, beyond)
            inside = s.low[d] + (min(wrapped, period - wrapped) if rule == "reflect" else wrapped)
        held = clamp(s, d, inside)
    return held
