"""Random points in a ball."""

from fastpso.kernels.language import Grid, fma, sqrt, u64
from fastpso.kernels.math import exp, log
from fastpso.kernels.math.trigonometric import cos_half_turns
from fastpso.kernels.random import normal_pair, uniform
from fastpso.kernels.swarm import Swarm


def draw_in_ball(s: Swarm, direction: Grid[float], i: int, key: u64, by_volume: bool) -> float:
    """Fill column i of `direction`, and return the factor that puts it in the unit ball.

    The point is uniform in volume, or else its distance from the centre is uniform. This uses the
    draws 0 to `dims` of the key.
    """
    radius = _radius_by_volume(s, key, s.dims) if by_volume else uniform(key, s.dims)
    return radius * _draw_direction(s, direction, i, key)


def draw_sum_of_two(
    s: Swarm, direction: Grid[float], i: int, key: u64, weight: float, other_weight: float
) -> float:
    """Like `draw_in_ball`, for a weighted sum of two independent uniform points of the ball.

    The sum is isotropic, so it needs only one direction, and a length from the law of cosines.
    """
    a = weight * _radius_by_volume(s, key, s.dims)
    b = other_weight * _radius_by_volume(s, key, s.dims + 1)
    # The cosine between two random directions (Ulrich 1984).
    cosine = cos_half_turns(uniform(key, s.dims + 2), 1.0)
    if s.dims == 1:
        cosine = 1.0 if cosine > 0.0 else -1.0
    elif s.dims > 2:
        cosine *= sqrt(1.0 - exp(log(uniform(key, s.dims + 3)) * 2.0 / float(s.dims - 2)))
    length = sqrt(max(fma(a, fma(2.0 * b, cosine, a), b * b), 0.0))
    return length * _draw_direction(s, direction, i, key)


def _radius_by_volume(s: Swarm, key: u64, draw: int) -> float:
    return exp(log(uniform(key, draw)) / float(s.dims))


def _draw_direction(s: Swarm, direction: Grid[float], i: int, key: u64) -> float:
    """Fill column i with normal draws, and return the factor that gives it unit length."""
    length = 0.0
    for d in range(0, s.dims, 2):
        first, second = normal_pair(key, d)
        direction[d, i] = first
        length = fma(first, first, length)
        if d + 1 < s.dims:
            direction[d + 1, i] = second
            length = fma(second, second, length)
    return 1.0 / sqrt(length) if length > 0.0 else 0.0
