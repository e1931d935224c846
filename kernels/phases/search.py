"""What the phases share: the variables that can move, a start point, and a value to beat."""

from typing import Any

from fastpso.kernels.boundary import anywhere, clamp, width
from fastpso.kernels.language import Grid, Vector, constant, each, scalar, shared, vector
from fastpso.kernels.math import INFINITY
from fastpso.kernels.random import CHOICE, stream
from fastpso.kernels.scores import best_slot, copy_point, score
from fastpso.kernels.swarm import Swarm


def each_free(launch: Any) -> int:
    return int(launch.free_count)


class Search(Swarm):
    """Phases number the free variables from 0. Fixed ones stay in `x` as they were first drawn."""

    free_count: int = constant(int)
    free: Vector[int] = shared(int)  # indices among all the variables

    side: Vector[float] = vector(float, each_free)  # of the box
    origin: Vector[float] = vector(float, each_free)  # where a phase starts
    rival: float = scalar(float)  # the best value when the phase started
    cursor: int = scalar(int)  # the next variable, in a pass that evaluates one point for each


def begin_search(s: Search) -> None:
    """Start from the best point of x0, or else of the first population."""
    for d in each(s.free_count):
        side = width(s, s.free[d])
        s.side[d] = side if side > 0.0 else 1.0
    start_at(s, s.x, best_slot(s, s.x, s.x0_count if s.x0_count > 0 else s.count, -1))
    s.rival = INFINITY


def start_at(s: Search, group: Grid[float], slot: int) -> None:
    for d in each(s.free_count):
        s.origin[d] = group[s.free[d], slot]


def start_anywhere(s: Search) -> None:
    key = stream(s, CHOICE, 0)
    for d in each(s.free_count):
        s.origin[d] = anywhere(s, s.free[d], key, d)


def place(s: Search, d: int, i: int, coordinate: float) -> float:
    """Set free variable d of candidate i, and return where in the box it ends."""
    held = clamp(s, s.free[d], coordinate)
    s.x[s.free[d], i] = held
    return held


def ask_next_chunk(s: Search) -> None:
    """Set `count` for a pass of one point per variable, which may need more than one step."""
    s.count = min(s.n, s.free_count - s.cursor)


def is_last_chunk(s: Search) -> bool:
    done = s.cursor + s.count
    s.cursor = done if done < s.free_count else 0
    return done == s.free_count


def feasible_value(s: Search, group: Grid[float], i: int) -> float:
    major, minor = score(s, group, i)
    return minor if major == 0.0 else INFINITY


def keep_candidates(s: Search) -> None:
    """The phases have no members, so histories and adapters are shown the last candidates."""
    for i in each(s.asked):
        copy_point(s, s.population, i, s.x, i)
    s.size = s.asked
