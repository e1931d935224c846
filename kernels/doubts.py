"""Finds the candidates whose scores Python should give, and takes those scores.

A run with a referee pauses at such a candidate, writes it to `out_doubts`, and takes its scores
from `answers` when it is next advanced. A run without one ends there, with the status FAULT.
"""

from fastpso.kernels.exchange import coordinate
from fastpso.kernels.language import each, i64, particles, serial
from fastpso.kernels.math import INFINITY, sin
from fastpso.kernels.problem import VALUE
from fastpso.kernels.run import Run
from fastpso.kernels.scores import NO_SLOT, objective, precedes, value, violation_within

#: Who has scored a candidate of this step. `scratch[mark_row]` holds these.
UNSCORED, COMPILED, PYTHON = 0.0, 1.0, 2.0
#: A row of `out_doubts` is a record, then one of these, then the iteration number.
NO_DOUBT, GAVE_UP, DOUBTFUL = 0.0, 1.0, 2.0
#: A referee's rows of `scratch`: the marks, and the signatures of ties that Python refused.
SCRATCH_ROWS = 2
# A tie is worth asking about only if it is better than the best point by this share.
_LEAST_GAIN = 1e-6


def clear_marks(s: Run) -> None:
    for i in particles(s):
        s.scratch[s.mark_row, i] = UNSCORED


def hide_scored(s: Run) -> None:
    for i in each(s.span):
        s.active[i] = s.active[i] and s.scratch[s.mark_row, i] == UNSCORED


def show_scored(s: Run) -> None:
    for i in each(s.span):
        if s.active[i] and s.fault == 0:
            s.scratch[s.mark_row, i] = COMPILED
        s.active[i] = s.active[i] or s.scratch[s.mark_row, i] != UNSCORED


def find_doubt(s: Run) -> None:
    """Set `fault` to a candidate that would gain, if compiled code may be wrong about it."""
    slot = NO_SLOT
    if s.discrete and s.constrained:
        if s.tie > 0.0:
            for i in each(s.span):
                slot = min(slot, i if _is_open_tie(s, i) else NO_SLOT)
    if s.refereed:
        if s.checks_gains and slot == NO_SLOT:
            slot = _unchecked_gain(s)
    if slot != NO_SLOT:
        s.fault = slot + 1


def _is_unchecked(s: Run, i: int) -> bool:
    return s.active[i] and (s.scratch[s.mark_row, i] == COMPILED if s.refereed else True)


def _is_open_tie(s: Run, i: int) -> bool:
    """Whether rounding may keep out a better point. Discrete ones often meet a limit exactly."""
    broken = violation_within(s, s.x, i, s.tolerance)
    is_open = broken > 0.0 and broken <= s.tie and _is_unchecked(s, i)
    if is_open:
        if s.objectives > 1:
            is_open = not _is_covered(s, i, 0.0)
        else:
            best = value(s, s.best, 0)
            no_gain = s.sign * value(s, s.x, i) >= best - _LEAST_GAIN * abs(best)
            is_open = not (s.has_best and s.best_violation == 0.0 and no_gain)
        if s.refereed:
            signature = _signature(s, i)
            for k in range(s.n):
                is_open = is_open and s.scratch[s.mark_row + 1, k] != signature
    return is_open


def _signature(s: Run, i: int) -> float:
    """A number that tells points apart. It is not 0, as the entries not yet written are."""
    total = 1.0
    for d in range(s.dims):
        total = 2.0 + sin(7.0 * total + min(1e30, max(-1e30, coordinate(s, d, i))))
    return total


def _is_covered(s: Run, i: int, broken: float) -> bool:
    """Whether a member is as good as the candidate in every objective, or more feasible."""
    covered = False
    for j in range(s.size):
        other = violation_within(s, s.population, j, s.tolerance)
        as_good = other == 0.0
        for k in range(s.objectives):
            own = s.signs[k] * objective(s, s.x, k, i)
            as_good = as_good and objective(s, s.population, k, j) <= own
        covered = covered or (other <= broken if broken > 0.0 else as_good)
    return covered


def _standing(s: Run, i: int) -> tuple[float, float]:
    """The violation and the value that the driver will make of a candidate's scores."""
    signed = s.sign * s.x[s.dims + VALUE, i]
    broken = min(INFINITY, violation_within(s, s.x, i, s.tolerance))
    unusable = s.constrained and signed != signed and not (s.feasible_only and broken > 0.0)
    return INFINITY if unusable or not s.active[i] else broken, min(INFINITY, signed)


def _unchecked_gain(s: Run) -> int:
    """A candidate that would be the best, or on the front, by its compiled scores alone."""
    slot = NO_SLOT
    if s.objectives > 1:
        for i in each(s.span):
            broken, signed = _standing(s, i)
            gains = _is_unchecked(s, i) and not _is_covered(s, i, broken)
            slot = min(slot, i if gains else NO_SLOT)
    else:
        least_broken, least = INFINITY, INFINITY
        for i in each(s.span):
            broken, signed = _standing(s, i)
            least_broken = min(least_broken, broken)
        for i in each(s.span):
            broken, signed = _standing(s, i)
            least = min(least, signed if broken == least_broken else INFINITY)
        is_first = not s.has_best or (s.moving and s.refreshing)
        if is_first or precedes(least_broken, least, s.best_violation, value(s, s.best, 0)):
            for i in each(s.span):
                broken, signed = _standing(s, i)
                wins = s.active[i] and broken == least_broken and signed == least
                slot = min(slot, i if wins else NO_SLOT)
            if slot != NO_SLOT:
                slot = slot if _is_unchecked(s, slot) else NO_SLOT
    return slot


def report_doubt(s: Run) -> None:
    start = s.row * (s.record + 2)
    with serial():
        kind = NO_DOUBT
        if s.fault != 0:
            slot = s.fault - 1
            kind = DOUBTFUL if s.scratch[s.mark_row, slot] == COMPILED else GAVE_UP
            for row in range(s.record):
                entry = coordinate(s, row, slot) if row < s.dims else s.x[row, slot]
                s.out_doubts[start + row] = entry
        s.out_doubts[start + s.record] = kind
        s.out_doubts[start + s.record + 1] = float(s.recorded)


def take_answer(s: Run) -> None:
    slot, start = s.fault - 1, (s.row - s.batch_start) * (s.record - s.dims)
    with serial():
        for row in range(s.dims, s.record):
            s.x[row, slot] = s.answers[start + (row - s.dims)]
        s.scratch[s.mark_row, slot] = PYTHON
        if s.discrete and s.constrained:
            broken = violation_within(s, s.x, slot, s.tolerance)
            if broken > 0.0 and broken <= s.tie:  # the run is likely to come back to it
                place = int((s.step + i64(slot)) % i64(s.n))
                s.scratch[s.mark_row + 1, place] = _signature(s, slot)
        s.fault = 0
