"""Decides from its recent values whether an evolution strategy has stalled."""

from typing import Any

from fastpso.kernels.language import Grid, grid, per_precision, scalar, serial
from fastpso.kernels.math import INFINITY
from fastpso.kernels.phases.search import Search, feasible_value
from fastpso.kernels.scores import precedes, score

_LOWEST, _MEDIAN_VIOLATION, _MEDIAN = range(3)
_FLAT = per_precision(1e-12, 5e-7)
# A run ends when its values' spread is under this share of its gap to the best earlier value.
_HOPELESS = 0.2


def _remembered(launch: Any) -> int:
    return int(2 * (20 + 30 * launch.free_count // launch.starting_size))


class Stalling(Search):
    """`recent` is sized for the first population, since no generation is smaller."""

    generation: int = scalar(int)
    run_best: float = scalar(float)
    recent: Grid[float] = grid(float, lambda launch: 3, _remembered)  # a ring of generations


def _window(s: Stalling, size: int) -> int:
    return 20 + 30 * s.free_count // size


def is_blind(s: Stalling, group: Grid[float], i: int) -> bool:
    """Whether a point's score is infinite, and so cannot guide the search."""
    major, minor = score(s, group, i)
    return major == INFINITY or (major == 0.0 and minor == INFINITY)


def note_generation(s: Stalling, first: int, middle: int) -> None:
    """Record the scores of the best candidate, in slot `first`, and the median, in `middle`."""
    with serial():
        now = s.generation % (2 * _window(s, s.count))
        lowest = feasible_value(s, s.x, first)
        s.recent[_LOWEST, now] = lowest
        s.recent[_MEDIAN_VIOLATION, now], s.recent[_MEDIAN, now] = score(s, s.x, middle)
        s.run_best = min(s.run_best, lowest) if s.generation > 0 else lowest
        s.generation += 1


def has_stalled(s: Stalling, size: int) -> bool:
    window, short = _window(s, size), 3 + 10 * s.free_count // size
    if s.generation < short:
        return False
    highest, lowest = -INFINITY, INFINITY
    slot = s.generation % (2 * window)
    for _ in range(short):
        slot = slot - 1 if slot > 0 else 2 * window - 1
        feasible = s.recent[_MEDIAN_VIOLATION, slot] == 0.0
        highest = max(highest, s.recent[_MEDIAN, slot] if feasible else INFINITY)
        lowest = min(lowest, s.recent[_LOWEST, slot])
    tolerance = max(_FLAT * abs(s.run_best), _HOPELESS * (s.run_best - s.rival))
    if highest - lowest <= tolerance:
        return True
    if s.generation < 2 * window or s.generation % 5 != 0:
        return False
    return 2 * _gains(s, window) <= window


def _gains(s: Stalling, window: int) -> int:
    """How many of the last `window` medians are better than the one a window earlier."""
    gains = 0
    old = s.generation % (2 * window)
    for _ in range(window):
        new = old + window if old < window else old - window
        violation = s.recent[_MEDIAN_VIOLATION, new]
        old_violation = s.recent[_MEDIAN_VIOLATION, old]
        gains += int(
            precedes(violation, s.recent[_MEDIAN, new], old_violation, s.recent[_MEDIAN, old])
        )
        old = old + 1 if old + 1 < 2 * window else 0
    return gains
