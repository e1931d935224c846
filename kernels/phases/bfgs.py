"""One run of BFGS with forward differences, in the unit cube.

The inverse Hessian is kept as J·Jᵀ, and differences are taken along J's columns, where they stay
accurate however ill-conditioned the function is (Powell 1987). Gradients and steps are in that
basis. Values are divided by `unit`, so that their squares neither overflow nor vanish.
"""

from typing import Any

from fastpso.kernels.dense import dot, row_product, set_identity
from fastpso.kernels.language import (
    Grid,
    Vector,
    as_float,
    as_word,
    constant,
    each,
    floor,
    fma,
    grid,
    option,
    per_precision,
    scalar,
    serial,
    sqrt,
    vector,
)
from fastpso.kernels.math import INFINITY
from fastpso.kernels.phases.search import Search, ask_next_chunk, each_free, is_last_chunk, place
from fastpso.kernels.scores import best_slot, value

_START, _DIFFERENCES, _LINE_SEARCH = range(3)
_EPSILON = per_precision(2.2e-16, 1.2e-7)
_FIRST_DIFFERENCE = per_precision(1e-7, 3e-4)
_SHORTEST_DIFFERENCE = per_precision(1e-12, 2e-6)
_LONGEST_DIFFERENCE = per_precision(1e-4, 1e-2)
_FLAT = per_precision(1e-13, 2e-7)
_FIRST_MOVE = 0.1
_MOST_TRIES = 10
_RIM = 0.025


def _basis_rows(launch: Any) -> int:
    return each_free(launch) if launch.has_bfgs else 0


class BFGS(Search):
    has_bfgs: bool = option(True)
    step_lengths: int = constant(int)  # how many the line search tries at once

    basis: Grid[float] = grid(float, _basis_rows, each_free)  # J, as [variable, column]
    point: Vector[float] = vector(float, each_free)
    gradient: Vector[float] = vector(float, each_free)
    old_gradient: Vector[float] = vector(float, each_free)
    change: Vector[float] = vector(float, each_free)
    direction: Vector[float] = vector(float, each_free)
    difference: Vector[float] = vector(float, each_free)  # the step along each column
    stage: int = scalar(int)
    descents: int = scalar(int)
    unit: float = scalar(float)
    level: float = scalar(float)  # the value at the point
    resolution: float = scalar(float)  # of the values near it
    levels: Vector[float] = vector(float, lambda launch: 3)  # the last three levels

    tries: int = scalar(int)
    length: float = scalar(float)
    longest: float = scalar(float)
    taken: float = scalar(float)  # the best length so far, or 0
    taken_level: float = scalar(float)
    slope: float = scalar(float)


def _fold(u: float) -> float:
    """Any number into [0, 1]: mirrored, and bent smoothly near the walls (Hansen's map)."""
    period = 2.0 + 4.0 * _RIM
    wrapped = fma(-floor((u + _RIM) * (1.0 / period)), period, u + _RIM)
    rise = min(wrapped, period - wrapped)
    fall = 1.0 + 2.0 * _RIM - rise
    near_low, near_high = rise * rise * (0.25 / _RIM), 1.0 - fall * fall * (0.25 / _RIM)
    return near_low if rise < 2.0 * _RIM else near_high if fall < 2.0 * _RIM else rise - _RIM


def _unfold(share: float) -> float:
    near_low, near_high = sqrt(4.0 * _RIM * share), sqrt(4.0 * _RIM * (1.0 - share))
    return (
        near_low - _RIM if share < _RIM else 1.0 + _RIM - near_high if share > 1.0 - _RIM else share
    )


def _place_folded(s: BFGS, d: int, i: int, u: float) -> None:
    place(s, d, i, fma(_fold(u), s.side[d], s.low[s.free[d]]))


def begin_bfgs(s: BFGS) -> None:
    for d in each(s.free_count):
        s.point[d] = _unfold(min(1.0, (s.origin[d] - s.low[s.free[d]]) / s.side[d]))
    set_identity(s, s.basis, s.free_count)
    with serial():
        s.stage = _START
        s.descents = 0


def _trial_length(s: BFGS, i: int) -> float:
    """Candidate i's step length: `length` times 1, 1/2, 2, 1/4, 4 and so on."""
    factor = float(1 << ((i + 1) >> 1))
    return min(s.longest, s.length / factor if i & 1 == 1 else s.length * factor)


def ask_bfgs(s: BFGS) -> None:
    if s.stage == _DIFFERENCES:
        ask_next_chunk(s)
        for i in each(s.count):
            step = s.difference[s.cursor + i]
            for d in range(s.free_count):
                column = s.basis[d, i] if s.cursor == 0 else s.basis[d, s.cursor + i]
                _place_folded(s, d, i, fma(step, column, s.point[d]))
        return
    s.count = 1 if s.stage == _START else s.step_lengths
    for d in each(s.free_count):
        for i in range(s.count):
            moved = fma(_trial_length(s, i), s.direction[d], s.point[d])
            _place_folded(s, d, i, s.point[d] if s.stage == _START else moved)


def tell_bfgs(s: BFGS) -> bool:
    """Whether the run goes on."""
    if s.stage == _LINE_SEARCH:
        return _try_another_length(s) or _descend(s)
    if s.stage == _START:
        s.level = value(s, s.x, 0)
        s.stage = _DIFFERENCES
        step = max(_FIRST_DIFFERENCE, sqrt(_last_bit(s.level) / abs(s.level)))
        for j in each(s.free_count):
            s.difference[j] = min(_LONGEST_DIFFERENCE, step)
        return s.level < INFINITY
    resolution = _last_bit(s.level)
    for i in each(s.count):
        resolution = min(resolution, _last_bit(value(s, s.x, i)))
        rise = value(s, s.x, i) - s.level
        s.gradient[s.cursor + i] = rise if rise < INFINITY else 0.0
    s.resolution = resolution
    return not is_last_chunk(s) or _aim(s)


def _last_bit(number: float) -> float:
    """The value of the number's lowest set bit, as an estimate of its rounding error.

    This detects values that were computed in single precision, or by subtracting a large constant.
    """
    size = abs(number)
    return size - as_float(as_word(size) & (as_word(size) - 1)) if size > 0.0 else INFINITY


def _aim(s: BFGS) -> bool:
    """Turn the differences into a direction. False if the function is flat here."""
    largest = 0.0
    for j in each(s.free_count):
        largest = max(largest, abs(s.gradient[j]))
    if largest == 0.0:
        return False
    if s.descents == 0:
        s.unit = largest / s.difference[0]
    for j in each(s.free_count):
        s.gradient[j] = s.gradient[j] / s.unit / s.difference[j]
    if s.descents == 0:
        scale = sqrt(_FIRST_MOVE / sqrt(dot(s.gradient, s.gradient, s.free_count)))
        for j in each(s.free_count):
            s.basis[j, j] = scale
            s.gradient[j] *= scale
    else:
        _learn_curvature(s)
    for d in each(s.free_count):
        s.direction[d] = -row_product(s.basis, d, s.gradient, s.free_count)
    reach = dot(s.direction, s.direction, s.free_count)
    with serial():
        s.slope = dot(s.gradient, s.gradient, s.free_count)
        s.longest = 0.5 * sqrt(float(s.free_count) / reach)
        s.length = min(1.0, s.longest)
        s.tries, s.taken, s.taken_level = 0, 0.0, s.level
        s.stage = _LINE_SEARCH
    return 0.0 < reach < INFINITY


def _learn_curvature(s: BFGS) -> None:
    """The update of J for the step -taken · old_gradient, and of the gradient to the new J."""
    for j in each(s.free_count):
        s.change[j] = s.gradient[j] - s.old_gradient[j]
    step_step = s.taken * s.taken * s.slope
    step_change = -s.taken * dot(s.old_gradient, s.change, s.free_count)
    change_change = dot(s.change, s.change, s.free_count)
    if not step_change > 1e-10 * sqrt(step_step) * sqrt(change_change):
        return
    # Scale all of J up too, since BFGS alone is slow to lengthen steps that began too short.
    growth = sqrt(min(100.0, max(1.0, sqrt(step_step / change_change))))
    step_gradient = -s.taken * dot(s.old_gradient, s.gradient, s.free_count)
    along_step = -s.taken / (sqrt(step_change) * sqrt(step_step))
    for j in each(s.free_count):
        w = fma(along_step, s.old_gradient[j], -growth / step_change * s.change[j])
        s.gradient[j] = fma(step_gradient, w, growth * s.gradient[j])
        for d in range(s.free_count):
            s.basis[d, j] = fma(s.taken * s.direction[d], w, growth * s.basis[d, j])


def _try_another_length(s: BFGS) -> bool:
    """Choose the next length by quadratic interpolation. False if the line search is over."""
    slot = best_slot(s, s.x, s.count, -1) if s.count > 1 else 0
    found, length = value(s, s.x, slot), _trial_length(s, slot)
    gained = found < s.taken_level
    if not gained and s.taken > 0.0:
        return False
    bend = fma(s.slope, length, (found - s.level) / s.unit)
    ratio = min(4.0, max(0.1, 0.5 * s.slope * length / bend)) if bend > 0.0 else 4.0
    ratio = min(ratio, s.longest / length)
    with serial():
        if gained:
            s.taken, s.taken_level = length, found
        s.length = length * ratio
        s.tries += 1
    near_enough = abs(ratio - 1.0) < 0.3 or slot < s.count - 2
    return s.tries < _MOST_TRIES and not (gained and near_enough)


def _descend(s: BFGS) -> bool:
    """Move to the best try. False if the last three moves gained too little."""
    if s.taken == 0.0:
        return False
    with serial():
        s.levels[s.descents % 3] = s.level
        s.level = s.taken_level
        s.descents += 1
        s.stage = _DIFFERENCES
    noise = sqrt(max(_EPSILON * abs(s.level), s.resolution) / s.unit)
    for j in each(s.free_count):
        s.point[j] = fma(s.taken, s.direction[j], s.point[j])
        s.old_gradient[j] = s.gradient[j]
        squares = 0.0
        for d in range(s.free_count):
            squares = fma(s.basis[d, j], s.basis[d, j], squares)
        norm = sqrt(squares)
        s.difference[j] = min(_LONGEST_DIFFERENCE / norm, max(_SHORTEST_DIFFERENCE / norm, noise))
    worth = max(_FLAT * abs(s.level), 0.01 * (s.level - s.rival))
    slow = s.descents > 2 and s.levels[s.descents % 3] - s.level <= worth
    return not slow and s.descents < 100 + 10 * s.free_count
