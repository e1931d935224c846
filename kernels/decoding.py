"""From the coordinates that a method moves to the point that the objective sees.

A permutation or an unordered choice takes a block of coordinates, its keys. The permutation lists
its items by rising key (Bean 1994). The choice takes the option with the highest key, which treats
all options alike; its number goes in the block's first place, and zeros in the rest.
"""

from fastpso.kernels.language import Grid, floor, fma
from fastpso.kernels.math import exp
from fastpso.kernels.problem import CATEGORY, CHOICE, LOG, PERMUTATION, REAL
from fastpso.kernels.random import subkey, uniform
from fastpso.kernels.swarm import Swarm

_TIE_BREAK = 1e-5


def snap(s: Swarm, d: int, x: float) -> float:
    """Decode a one-coordinate variable. A discrete range extends half a step past each end."""
    if s.has_logs and s.variable_kind[d] == LOG:
        low, high = s.choices[s.first_choice[d]], s.choices[s.first_choice[d] + 1]
        x = low if x <= s.low[d] else high if x >= s.high[d] else min(high, max(low, exp(x)))
    elif s.discrete and s.variable_kind[d] != REAL:
        x = min(floor(x + 0.5), s.high[d] - 0.5)
        if s.variable_kind[d] == CHOICE:
            x = s.choices[s.first_choice[d] + max(int(x), 0)]
    return x


def is_stepped(s: Swarm, d: int) -> bool:
    """Whether a small move of the coordinate may leave the point as it is."""
    return s.discrete and s.variable_kind[d] != REAL and s.variable_kind[d] != LOG


def is_key(s: Swarm, d: int) -> bool:
    return s.has_keys and s.variable_kind[d] >= CATEGORY


def _entry(s: Swarm, group: Grid[float] | None, d: int, i: int) -> float:
    return s.position(d, i) if group is None else group[d, i]


def rank_of_key(s: Swarm, group: Grid[float] | None, d: int, i: int) -> int:
    key, rank = _entry(s, group, d, i), 0
    for e in range(s.block_start[d], s.block_start[d] + s.block_size[d]):
        other = _entry(s, group, e, i)
        rank += int(other <= key if e < d else other < key)
    return rank


def _highest_key(s: Swarm, group: Grid[float] | None, first: int, i: int) -> int:
    chosen, highest = 0, -1.0
    for option in range(s.block_size[first]):
        # Keys clamped to a bound tie; each run breaks such ties in its own random order.
        nudge = uniform(subkey(s.key, -1), first + option)
        key = fma(_TIE_BREAK, nudge, _entry(s, group, first + option, i))
        chosen = option if key > highest else chosen
        highest = max(highest, key)
    return chosen


def decoded(s: Swarm, group: Grid[float] | None, d: int, i: int) -> tuple[int, float]:
    """Decode coordinate d of point i, as (index in the objective's point, value there).

    If `group` is None, the point is read from the method's `position`.
    """
    place, entry = d, _entry(s, group, d, i)
    if not is_key(s, d):
        entry = snap(s, d, entry)
    elif s.variable_kind[d] == PERMUTATION:
        first, last = s.block_start[d], s.block_size[d] - 1
        rank = min(max(int(entry), 0), last) if s.integer_keys else rank_of_key(s, group, d, i)
        place, entry = first + rank, float(d - first)
    else:
        entry = float(_highest_key(s, group, d, i)) if d == s.block_start[d] else 0.0
    return place, entry


def decode_candidate(s: Swarm, i: int) -> None:
    for d in range(s.dims):
        place, entry = decoded(s, s.x, d, i)
        if s.has_keys and s.variable_kind[d] == PERMUTATION:
            s.snapped[place, i] = entry
        else:
            s.snapped[d, i] = entry
