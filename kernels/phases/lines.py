"""A global search along each axis through one point, for separable functions.

A line is searched by Brent-STEP (Baudiš and Pošík 2015). To try this first is the idea of HCMA
(Loshchilov, Schoenauer and Sebag 2013).
"""

from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    grid,
    per_precision,
    scalar,
    serial,
    sqrt,
    vector,
)
from fastpso.kernels.math import INFINITY
from fastpso.kernels.phases.search import Search, ask_next_chunk, each_free, is_last_chunk, place
from fastpso.kernels.scores import value

MOST_ROUNDS = 200
_PATIENCE = 40
_ROUNDING = per_precision(1e-6, 1e-4)
_SLACK = 1e-3  # the gain worth looking for, as a share of a line's mean height
_TINY = per_precision(1e-300, 1e-30)


class Lines(Search):
    """A round adds a point to every line. Heights are values less the origin's, over `relief`."""

    places: Grid[float] = grid(float, lambda launch: MOST_ROUNDS + 2, each_free)  # sorted
    heights: Grid[float] = grid(float, lambda launch: MOST_ROUNDS + 2, each_free)
    new_place: Vector[float] = vector(float, each_free)
    new_height: Vector[float] = vector(float, each_free)
    lowest_place: Vector[float] = vector(float, each_free)
    line_points: int = scalar(int)
    most_line_points: int = scalar(int)
    last_gain: int = scalar(int)  # `line_points` when the joined point last improved
    joining: bool = scalar(bool)  # the step evaluates the point made of every line's lowest place
    #: The function is not separable, but a test of two distant variables found no interaction.
    sparse: bool = scalar(bool)
    origin_value: float = scalar(float)
    other_value: float = scalar(float)
    joined_value: float = scalar(float)
    relief: float = scalar(float)


def begin_lines(s: Lines, group: Grid[float], base: int, other: int, rounds: int) -> None:
    """Round one tests separability, by taking each coordinate in turn from point `other`."""
    for d in each(s.free_count):
        s.origin[d] = group[s.free[d], base]
        s.places[0, d] = s.origin[d]
        s.lowest_place[d] = s.origin[d]
        s.new_place[d] = group[s.free[d], other]
    with serial():
        s.origin_value, s.other_value = value(s, group, base), value(s, group, other)
        s.joined_value = s.origin_value
        s.line_points = 1
        s.most_line_points = min(rounds, MOST_ROUNDS) + 2


def ask_lines(s: Lines) -> None:
    if s.joining:
        s.count = 1
        for d in each(s.free_count):
            place(s, d, 0, s.lowest_place[d])
        return
    ask_next_chunk(s)
    for i in each(s.count):
        for d in range(s.free_count):
            place(s, d, i, s.new_place[d] if d == s.cursor + i else s.origin[d])


def tell_lines(s: Lines) -> bool:
    """Whether the search goes on."""
    if s.joining:
        found = value(s, s.x, 0)
        if s.line_points == 1:
            first, second = s.new_height[0], s.new_height[_distant(s)]
            s.sparse = _adds_up(s, found, first + second, abs(first) + abs(second))
            return False
        with serial():
            if s.joined_value - found > _ROUNDING * (s.origin_value - found):
                s.last_gain = s.line_points
            s.joined_value = found
            s.joining = False
    else:
        for i in each(s.count):
            s.new_height[s.cursor + i] = value(s, s.x, i) - s.origin_value
        if not is_last_chunk(s):
            return True
        if s.line_points == 1 and not _is_separable(s):
            return _join_two(s)
        moved = 0
        for d in each(s.free_count):
            moved += int(_add_point(s, d))
        s.line_points += 1
        s.joining = moved > 0
        if s.joining:
            return True
    if s.line_points >= s.most_line_points or s.line_points - s.last_gain > _PATIENCE + 2:
        return False
    for d in each(s.free_count):
        if s.line_points < 4:
            s.new_place[d] = s.low[s.free[d]] if s.line_points == 2 else s.high[s.free[d]]
        else:
            s.new_place[d] = _next_place(s, d)
    return True


def _is_separable(s: Lines) -> bool:
    total, relief = 0.0, 0.0
    for d in range(s.free_count):
        total += s.new_height[d]
        relief += abs(s.new_height[d])
    s.relief = relief
    return _adds_up(s, s.other_value, total, relief)


def _adds_up(s: Lines, found: float, total: float, relief: float) -> bool:
    return abs(found - s.origin_value - total) < _ROUNDING * relief


def _distant(s: Lines) -> int:
    return (s.free_count + 1) >> 1


def _join_two(s: Lines) -> bool:
    """One more point shows whether two variables interact (Omidvar et al. 2014)."""
    if s.free_count < 3:
        return False
    with serial():
        s.lowest_place[0] = s.new_place[0]
        s.lowest_place[_distant(s)] = s.new_place[_distant(s)]
        s.joining = True
    return True


def _add_point(s: Lines, d: int) -> bool:
    """Keep the line sorted, and say whether the new point is its lowest."""
    lowest, highest = 0.0, 0.0
    for k in range(s.line_points):
        lowest, highest = min(lowest, s.heights[k, d]), max(highest, s.heights[k, d])
    at, height = s.new_place[d], s.new_height[d] / s.relief
    height = height if height < INFINITY else highest + 1.0
    gains = height < lowest
    s.lowest_place[d] = at if gains else s.lowest_place[d]
    for k in range(s.line_points):
        if s.places[k, d] > at:
            s.places[k, d], at = at, s.places[k, d]
            s.heights[k, d], height = height, s.heights[k, d]
    s.places[s.line_points, d], s.heights[s.line_points, d] = at, height
    return gains


def _next_place(s: Lines, d: int) -> float:
    lowest, total = 0.0, 0.0
    for k in range(s.line_points):
        lowest = min(lowest, s.heights[k, d])
        total += s.heights[k, d]
    goal = lowest - _SLACK * max(total / float(s.line_points) - lowest, _TINY)
    halved = _halve_easiest(s, d, goal)
    return _lowest_vertex(s, d, goal, halved) if s.line_points & 1 == 0 else halved


def _halve_easiest(s: Lines, d: int, goal: float) -> float:
    """STEP: the interval in which the gentlest parabola would reach the goal."""
    easiest, middle = -1.0, s.origin[d]
    left = sqrt(s.heights[0, d] - goal)
    for k in range(1, s.line_points):
        right, gap = sqrt(s.heights[k, d] - goal), s.places[k, d] - s.places[k - 1, d]
        ease = gap / (left + right)
        middle = fma(-0.5, gap, s.places[k, d]) if ease > easiest else middle
        easiest, left = max(easiest, ease), right
    return middle


def _lowest_vertex(s: Lines, d: int, goal: float, otherwise: float) -> float:
    """Brent: of the parabolas through a dip and its neighbours, the lowest that passes the goal."""
    best, chosen = goal, otherwise
    for k in range(1, s.line_points - 1):
        fall = s.heights[k, d] - s.heights[k - 1, d]
        rise = s.heights[k + 1, d] - s.heights[k, d]
        if fall <= 0.0 and rise >= 0.0:
            before = (s.places[k, d] - s.places[k - 1, d]) / s.side[d]
            after = (s.places[k + 1, d] - s.places[k, d]) / s.side[d]
            bend = (rise / after - fall / before) / (before + after)
            slope = fma(bend, before, fall / before)
            offset = -0.5 * slope / bend
            hope = fma(0.5 * slope, offset, s.heights[k, d])
            chosen = fma(offset, s.side[d], s.places[k, d]) if hope < best else chosen
            best = min(best, hope)
    return chosen
