"""Faddeeva's function w, and the Voigt profile: a normal density convolved with a Cauchy one."""

import math

from fastpso.kernels.language import floor, fma, per_precision
from fastpso.kernels.math.basic import INFINITY, hypot
from fastpso.kernels.math.exponential import exp, exp_near
from fastpso.kernels.math.trigonometric import cos_near, sin_near


def _nodes(step: float, count: int) -> tuple[tuple[float, float], ...]:
    return tuple((k * step, math.exp(-((k * step) ** 2))) for k in range(1, count + 1))


# The trapezoidal rule's error is about exp(-(pi / step)**2).
_STEP = per_precision(0.5, 0.75)
_NODES = per_precision(_nodes(0.5, 13), _nodes(0.75, 6))
# Beyond this value of u**2 + v**2, the normal part is lost in rounding.
_CAUCHY_FROM = per_precision(1e17, 1e8)


def _faddeeva(u: float, v: float) -> tuple[float, float]:
    """The parts of w(u + iv), by the trapezoidal rule with Matta and Reichel's term for a pole.

    The nodes are shifted so that u lies midway between two, which keeps them from the pole.
    """
    gap = (floor(u * (1 / _STEP)) + 0.5) * _STEP
    shift = u - gap
    ratio = exp_near(2.0 * _STEP * shift)
    inverse = 1.0 / ratio
    total, left, right = 1.0 / fma(gap, gap, v * v), 1.0, 1.0
    moment = gap * total
    for node in _NODES:
        left *= ratio
        right *= inverse
        to_left = fma(gap + node[0], gap + node[0], v * v)
        to_right = fma(gap - node[0], gap - node[0], v * v)
        total = fma(node[1], fma(left, to_right, right * to_left) / (to_left * to_right), total)
        arms = fma(left * (gap + node[0]), to_right, right * (gap - node[0]) * to_left)
        moment = fma(node[1], arms / (to_left * to_right), moment)
    weight = exp_near(-shift * shift)
    real, imag = (_STEP / math.pi) * v * total * weight, (_STEP / math.pi) * moment * weight
    if v < math.pi / _STEP:
        size, damping = exp(fma(-u, u, v * v)), 1.0 + exp((math.tau / _STEP) * v)
        real += 2.0 * (size * cos_near(2.0 * u * v)) / damping
        imag -= 2.0 * (size * sin_near(2.0 * u * v)) / damping
    return real, imag


def faddeeva_imag(u: float, v: float) -> float:
    """The imaginary part of w(u + iv), for finite u and v >= 0. Its error is relative to |w|."""
    _, value = _faddeeva(abs(u), v)
    if u * u + v * v > _CAUCHY_FROM:
        distance = hypot(u, v)
        value = abs(u) / distance * math.pi**-0.5 / distance
    return 0.0 if u == 0.0 else -value if u < 0.0 else value


def voigt_profile(x: float, sigma: float, gamma: float) -> float:
    """`sigma` is the normal part's standard deviation, and `gamma` the Cauchy part's half width."""
    u, v = abs(x) / sigma * 0.5**0.5, gamma / sigma * 0.5**0.5
    real, _ = _faddeeva(u, v)
    value = real * math.tau**-0.5 / sigma
    if sigma == 0.0 or u * u + v * v > _CAUCHY_FROM:
        distance = hypot(x, gamma)
        value = INFINITY if distance == 0.0 else gamma / distance / math.pi / distance
        value = 0.0 if gamma == INFINITY and sigma > 0.0 else value
    return value
