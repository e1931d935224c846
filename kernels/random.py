"""Counter-based random numbers: a function of (seed, run, step, purpose, particle, draw).

SplitMix64 (Steele, Lea and Flood 2014) gives each particle a 64-bit key at each step. A draw then
hashes its number with that key in 32-bit arithmetic, which AVX2 and GPUs multiply in one
instruction. A uniform has 32 random bits in float64 and 24 in float32.

The hottest loops take their draws in order, from a *series*: a multiply-with-carry generator
(Marsaglia 1994) that starts from the same key, and costs half as much for a draw.
"""

import math

from fastpso.kernels.language import SINGLE, as_float, fma, i64, sqrt, u32, u64
from fastpso.kernels.math import cos_near, sin_near
from fastpso.kernels.math.exponential import log_of_chance
from fastpso.kernels.math.trigonometric import circle_point
from fastpso.kernels.swarm import Swarm

# Purposes: streams that never overlap, so each part of a step numbers its draws from 0.
MOVE, SCATTER, BOUNDARY, TOPOLOGY, RANKING, NOISE, CHOICE, ACCEPT = range(8)

_GOLDEN = 0x9E3779B97F4A7C15
_GOLDEN_32 = 0x9E3779B9
_HALF_STEP = 2.0**-33
# _MULTIPLIER * 2**32 - 1 is a safe prime, so the period is about 2**63. Of 150 such multipliers,
# this did best in the spectral test.
_MULTIPLIER = 0xFE81DEA0
_BITS_OF_2_TO_52 = 0x4330000000000000


def _mix(z: u64) -> u64:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def subkey(key: u64, number: i64) -> u64:
    return _mix(key + u64(number + 1) * _GOLDEN)


def stream(s: Swarm, purpose: int, particle: int) -> u64:
    """The key of one particle's draws for one purpose in this step."""
    return subkey(subkey(s.key, s.step * 8 + purpose), particle)


def random_bits(key: u64, draw: int) -> u32:
    """The high bits are the best. The multipliers are from Wellons's hash prospector."""
    bits = u32(key) + u32(draw) * _GOLDEN_32
    bits = (bits ^ (bits >> 16)) * 0x21F0AAAD
    return ((bits ^ (bits >> 15)) + u32(key >> 32)) * 0x735A2D97


def next_bits(bits: u32) -> u32:
    """A second number from the same draw: the pairs fill the square as a Fibonacci lattice."""
    return bits * _GOLDEN_32


def scaled(bits: u32, limit: float) -> float:
    """Uniform from 0 up to `limit`."""
    if SINGLE:
        return fma(float(int(bits) >> 8), limit * 2.0**-24, limit * 0.5)
    return _scaled_draw(bits, limit)


def _scaled_draw(bits: u32, limit: float) -> float:
    """From all 32 bits, so in float32 the result may round up to `limit`."""
    return fma(float(int(bits)), limit * 2.0**-32, limit * 0.5)


def uniform(key: u64, draw: int) -> float:
    """Uniform on [0, 1)."""
    return scaled(random_bits(key, draw), 1.0)


def below(bits: u32, count: int) -> int:
    """Uniform on 0 to count - 1."""
    return int((u64(bits) * u64(u32(count))) >> 32)


def below_except(bits: u32, count: int, excluded: int) -> int:
    chosen = below(bits, count - 1)
    return chosen + int(chosen >= excluded)


def integer(key: u64, draw: int, count: int) -> int:
    return below(random_bits(key, draw), count)


def other_than(key: u64, draw: int, count: int, excluded: int) -> int:
    return below_except(random_bits(key, draw), count, excluded)


def next_term(term: u64) -> u64:
    """Advance the multiply-with-carry state, whose low 32 bits are the draw."""
    return (term & 0xFFFFFFFF) * _MULTIPLIER + (term >> 32)


def _scaled_term(term: u64, limit: float) -> float:
    # The bits go straight into a float64, since vectors of integers are slow to convert.
    return fma(as_float(term & 0xFFFFFFFF | _BITS_OF_2_TO_52), limit * 2.0**-32, limit * -(2.0**20))


def scaled_pair(term: u64, limit: float, other_limit: float) -> tuple[float, float]:
    """Two uniforms from one term, related as by `next_bits`."""
    if SINGLE:
        return _scaled_draw(u32(term), limit), _scaled_draw(next_bits(u32(term)), other_limit)
    return _scaled_term(term, limit), _scaled_term((term & 0xFFFFFFFF) * _GOLDEN_32, other_limit)


def _open_unit(bits: u32) -> float:
    """Uniform on (0, 1), symmetric about a half."""
    return scaled(bits & 0xFFFFFE00, 1.0) + 2.0**-24 if SINGLE else scaled(bits, 1.0) + _HALF_STEP


def normal_pair(key: u64, draw: int) -> tuple[float, float]:
    """Two independent standard normals (Box and Muller)."""
    bits = random_bits(key, draw)
    radius = sqrt(-2.0 * log_of_chance(_open_unit(bits)))
    cosine, sine = circle_point(scaled(next_bits(bits), 2.0))
    return radius * cosine, radius * sine


def normal(key: u64, draw: int) -> float:
    first, _ = normal_pair(key, draw)
    return first


def cauchy(key: u64, draw: int) -> float:
    angle = math.pi * (_open_unit(random_bits(key, draw)) - 0.5)
    return sin_near(angle) / cos_near(angle)
