"""Keeps a converged swarm clear of subnormal numbers, on which Intel processors are very slow.

What decays toward zero is set to zero while it is still far above them, so a sweep every few steps
is enough. The processor's own flush mode is no use: it would change the user's function too.
"""

from fastpso.kernels.boundary import width
from fastpso.kernels.language import Grid, fma, particles, per_precision
from fastpso.kernels.swarm import Swarm

#: A power of two. In this many steps, an inertia of 0.3 shrinks a velocity by 28 bits.
SWEEP_STEPS = 16
# In float64 even the squares of larger numbers are normal. In float32 that would cost real range.
_TINY = per_precision(2.0**-480, 2.0**-96)
# A velocity under this share of its coordinate is a thousandth of the least step that can move it.
_UNFELT = per_precision(2.0**-63, 2.0**-34)


def _tiny(s: Swarm, d: int) -> float:
    """Less in a narrow box, whose own scale may be tiny."""
    return _TINY * min(1.0, width(s, d))


def zero_tiny_coordinates(s: Swarm) -> None:
    for i in particles(s):
        for d in range(s.dims):
            limit = _tiny(s, d) if s.low[d] <= 0.0 <= s.high[d] else 0.0
            s.x[d, i] = 0.0 if s.active[i] & (abs(s.x[d, i]) < limit) else s.x[d, i]


def zero_tiny_velocities(s: Swarm, v: Grid[float]) -> None:
    for i in particles(s):
        for d in range(s.dims):
            limit = fma(_UNFELT, abs(s.x[d, i]), _tiny(s, d))
            v[d, i] = 0.0 if abs(v[d, i]) < limit else v[d, i]
