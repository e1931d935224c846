"""Changes to permutations, for methods whose keys are integers: each item's position."""

from fastpso.kernels.decoding import rank_of_key
from fastpso.kernels.language import Grid, each, u64
from fastpso.kernels.problem import PERMUTATION
from fastpso.kernels.random import integer, other_than, uniform
from fastpso.kernels.swarm import Swarm

_REVERSALS, _INSERTIONS = 0.5, 0.3  # the other moves are swaps


def is_ordered(s: Swarm, d: int) -> bool:
    return s.has_keys and s.variable_kind[d] == PERMUTATION


def make_keys_integers(s: Swarm) -> None:
    """Replace the first candidates' keys by their ranks, using `population` as scratch space."""
    for i in each(s.count):
        for d in range(s.dims):
            s.population[d, i] = float(rank_of_key(s, s.x, d, i)) if is_ordered(s, d) else s.x[d, i]
        for d in range(s.dims):
            s.x[d, i] = s.population[d, i]


def _two_positions(key: u64, size: int) -> tuple[float, float]:
    one = integer(key, 0, size)
    return float(one), float(other_than(key, 1, size, one) if size > 1 else one)


def move_items(s: Swarm, group: Grid[float], j: int, first: int, i: int, key: u64) -> None:
    """Give candidate i the order of point j with a stretch reversed, an item moved or two swapped.

    Each is a map `scale * position + shift` of the stretch, apart from its ends.
    """
    start, end = _two_positions(key, s.block_size[first])
    low, high, kind = min(start, end), max(start, end), uniform(key, 2)
    reverses, swaps = kind < _REVERSALS, kind >= _REVERSALS + _INSERTIONS
    scale = -1.0 if reverses else 1.0
    shift = low + high if reverses else 0.0 if swaps else -1.0 if start < end else 1.0
    for d in range(first, first + s.block_size[first]):
        old = group[d, j]
        new = scale * old + shift if (low <= old) & (old <= high) else old
        s.x[d, i] = end if old == start else start if swaps & (old == end) else new


def cross_orders(s: Swarm, one: int, other: int, first: int, i: int, key: u64) -> None:
    """Order crossover (Davis 1985): keep a stretch of `one`, and order the rest as in `other`.

    `snapped` is unused until decoding, so it serves as scratch space.
    """
    size = s.block_size[first]
    start, end = _two_positions(key, size)
    low, high = min(start, end), max(start, end)
    for d in range(first, first + size):
        s.x[d, i] = s.population[d, one]
        stays = (low <= s.x[d, i]) & (s.x[d, i] <= high)
        s.snapped[d, i] = float(size) if stays else s.population[d, other]
    for d in range(first, first + size):
        earlier = 0.0
        for e in range(first, first + size):
            earlier += 1.0 if s.snapped[e, i] < s.snapped[d, i] else 0.0
        moved = earlier if earlier < low else earlier + (high - low + 1.0)
        s.x[d, i] = s.x[d, i] if s.snapped[d, i] == float(size) else moved
