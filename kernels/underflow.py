"""Keeps a converged swarm clear of subnormal numbers, on which Intel processors are very slow.

Decaying values are zeroed while still far above the subnormal range, so a pass every few steps is
enough. The processor's flush-to-zero mode would also change the user's function.
"""

from fastpso.kernels.boundary import width
from fastpso.kernels.language import Grid, fma, particles, per_precision
from fastpso.kernels.swarm import Swarm

#: A power of two. In this many steps, an inertia of 0.3 shrinks a velocity by 28 bits.
SWEEP_STEPS = 16
# In float64, the square of any larger number is normal. float32 lacks the range for that margin.
_TINY = per_precision(2.0**-480, 2.0**-96)
# A velocity under this share of its coordinate is about 1/1000 of an ulp, and moves nothing.
_UNFELT = per_precision(2.0**-63, 2.0**-34)


def _tiny(s: Swarm, d: int) -> float:
    """The threshold for zeroing, which is lower in a box narrower than 1."""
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
