"""The loop around every method: budgets, discrete variables, NaN, the best so far and stopping."""

from fastpso.kernels.boundary import scatter
from fastpso.kernels.decoding import decode_candidate, decoded
from fastpso.kernels.doubts import (
    clear_marks,
    find_doubt,
    hide_scored,
    report_doubt,
    show_scored,
    take_answer,
)
from fastpso.kernels.exchange import export_candidates, write_point
from fastpso.kernels.language import call_objective, each, i64, particles, serial
from fastpso.kernels.math import INFINITY, NAN, exp, log
from fastpso.kernels.problem import EXCESS, VALUE
from fastpso.kernels.random import NOISE, stream, subkey, uniform
from fastpso.kernels.run import Run
from fastpso.kernels.schedule import progress
from fastpso.kernels.scores import (
    NO_SLOT,
    copy_point,
    objective_row,
    precedes,
    value,
    violation_within,
)
from fastpso.kernels.swarm import FAULT, FRESH, IDLE, MAX_EVALS, MAX_ITER, RUNNING, STALLED, TARGET
from fastpso.kernels.underflow import SWEEP_STEPS, zero_tiny_coordinates

_IDLE_LIMIT = 1000
# The share of the budget over which the slack allowed in equality constraints shrinks from 1 to
# their tolerance (Brajević 2015).
_TIGHTENING = 0.75
_PATIENT_HORIZON = 1000.0
# Pauses make the host overrate how many steps fit in its time, so a run that may pause takes few.
_MOST_REFEREED_STEPS = 8


def advance(s: Run, row: i64, steps: int) -> int:
    """Take up to `steps` steps, leave the next candidates ready, and return the steps taken."""
    if s.status == FRESH:
        _begin(s, row)
    if s.refereed:
        steps = min(steps, _MOST_REFEREED_STEPS)
        if s.fault != 0:
            take_answer(s)
    taken = 0
    while s.status == RUNNING:
        if not s.pending:
            _propose(s)
        if s.recorded >= s.pause_at or (taken >= steps and s.asked > 0):
            break
        if s.asked > 0:
            _evaluate(s)
            taken += 1
        if s.refereed and s.fault != 0:
            break
        _absorb(s)
    _report(s)
    return taken


def _evaluate(s: Run) -> None:
    if s.refereed:
        hide_scored(s)
    call_objective(s.objective)
    if s.refereed:
        show_scored(s)
    if s.refereed or (s.discrete and s.constrained):
        if s.fault == 0:
            find_doubt(s)


def _begin(s: Run, row: i64) -> None:
    s.row = row
    s.setting = row // s.runs_per_setting
    s.first_parameter = s.setting * s.parameter_stride
    s.key = subkey(s.seed, s.first_run + row % s.runs_per_setting)
    s.status = RUNNING
    s.count = s.starting_size
    s.gained_value = INFINITY
    s.gained_violation = INFINITY
    if s.constrained:
        _tighten(s)


def _tightness(s: Run) -> float:
    """How far the equalities' slack has shrunk: 0 at the start, and 1 or more at the tolerance.

    A run that `patience` or a time limit may end early must get there sooner, so those count too.
    """
    spent = max(progress(s), float(s.iteration) / _PATIENT_HORIZON if s.patience > 0 else 0.0)
    # Time counts only after a quarter of the limit, so a generous limit leaves results unchanged.
    return max(spent / _TIGHTENING, 2.0 * s.time_spent - 0.5)


def _tighten(s: Run) -> None:
    share = _tightness(s)
    for k in each(s.equalities):
        final = s.tolerance[k]
        s.slack[k] = final if share >= 1.0 else max(final, exp(share * log(final)))


def _propose(s: Run) -> None:
    for i in particles(s):
        s.active[i] = True
    if s.refereed:
        clear_marks(s)
    s.refreshing = s.moving and s.stale
    if s.step == 0:
        _populate(s)
    elif s.moving and s.refreshing:
        _swap_with_population(s)
    else:
        s.ask()
        if s.step & (SWEEP_STEPS - 1) == 0:
            zero_tiny_coordinates(s)
            s.zero_tiny_state()
    s.span = s.size if s.moving and s.refreshing else s.count
    _fit_budget(s)
    if s.discrete:
        for i in each(s.span):
            decode_candidate(s, i)
    s.pending = True


def _populate(s: Run) -> None:
    for i in particles(s):
        scatter(s, i)
    s.populate()
    for i in each(s.x0_count):
        for d in range(s.dims):
            s.x[d, i] = s.x0[s.setting * s.x0_stride + i64(i) * s.dims + d]


def _swap_with_population(s: Run) -> None:
    """Swap members and candidates, so that a moving objective evaluates the members again."""
    for i in each(s.size):
        for row in range(s.record):
            s.x[row, i], s.population[row, i] = s.population[row, i], s.x[row, i]


def _fit_budget(s: Run) -> None:
    asked = 0
    for i in each(s.span):
        asked += int(s.active[i])
    s.asked = asked
    if asked > s.max_evals - s.evaluations:
        s.asked = int(s.max_evals - s.evaluations)
        # Find the slot where the budget ends by bisection, which needs no serial loop.
        within, beyond = 0, s.span
        while beyond - within > 1:
            middle = (within + beyond) >> 1
            needed = 0
            for i in each(middle):
                needed += int(s.active[i])
            if needed <= s.asked:
                within = middle
            else:
                beyond = middle
        for i in each(s.span):
            s.active[i] = s.active[i] and i < within


def _absorb(s: Run) -> None:
    if s.fault != 0:
        s.status = FAULT
        return
    s.evaluations += s.asked
    s.pending = False
    if s.moving and s.refreshing:
        s.has_best = False
    if s.asked > 0:
        s.idle_iterations = 0
        _update_best(s, _clean_scores(s))

    ended = True
    if s.step == 0:
        s.size = s.count
        for i in particles(s):
            copy_point(s, s.population, i, s.x, i)
        s.start()
    elif s.moving and s.refreshing:
        _swap_with_population(s)
        s.stale = False
        ended = False
    else:
        ended = s.tell()

    reached = s.best_violation == 0.0 and value(s, s.best, 0) <= s.target
    if reached or s.evaluations >= s.max_evals:
        s.status = TARGET if reached else MAX_EVALS
    if ended or s.status != RUNNING:
        _end_iteration(s)
    s.step += 1


def _clean_scores(s: Run) -> float:
    """Apply noise and sign, score NaN and inactive slots as infinite, and return the minimum."""
    least = INFINITY
    for i in each(s.span):
        measured = s.x[s.dims + VALUE, i]
        noisy = measured + s.noise * uniform(stream(s, NOISE, i), 0) if s.noisy else measured
        signed = s.sign * noisy
        if s.objectives > 1:
            signed = _clean_objectives(s, i, signed)
        cleaned = min(INFINITY, signed) if s.active[i] else INFINITY
        least = min(least, cleaned)
        due = s.active[i] or s.step == 0
        s.x[s.dims + VALUE, i] = cleaned if due else measured
        if s.constrained and due:
            # Under `feasible_only` an infeasible point has no value, but its violation counts.
            passed_over = s.feasible_only and s.x[s.dims + EXCESS, i] > 0.0
            usable = s.active[i] and (signed == signed or passed_over)
            for row in range(s.dims + EXCESS, s.record + 1 - s.objectives):
                s.x[row, i] = min(INFINITY, s.x[row, i]) if usable else INFINITY
    return least


def _clean_objectives(s: Run, i: int, first: float) -> float:
    """Apply the other objectives' signs. Returns `first`, or NaN if any objective is not finite."""
    finite = abs(first) < INFINITY
    for k in range(1, s.objectives):
        finite &= abs(s.x[objective_row(s, k), i]) < INFINITY
    for k in range(1, s.objectives):
        row = objective_row(s, k)
        s.x[row, i] = s.signs[k] * s.x[row, i] if finite else INFINITY
    return first if finite else NAN


def _update_best(s: Run, least_of_all: float) -> None:
    """Update `best` by Deb's feasibility rules at the final tolerance, whatever the run's rule."""
    least_violation = INFINITY if s.constrained else 0.0
    least = INFINITY if s.constrained else least_of_all
    if s.constrained:
        for i in each(s.span):
            broken = violation_within(s, s.x, i, s.tolerance)
            least_violation = min(least_violation, broken if s.active[i] else INFINITY)
        for i in each(s.span):
            eligible = s.active[i] and violation_within(s, s.x, i, s.tolerance) == least_violation
            least = min(least, value(s, s.x, i) if eligible else INFINITY)
    if s.has_best and not precedes(least_violation, least, s.best_violation, value(s, s.best, 0)):
        return
    slot = NO_SLOT
    for i in each(s.span):
        eligible = s.active[i] and violation_within(s, s.x, i, s.tolerance) == least_violation
        slot = min(slot, i if eligible and value(s, s.x, i) == least else NO_SLOT)
    if s.on_gpu:
        for row in each(s.record):
            s.best[row, 0] = s.x[row, slot]
    else:
        with serial():
            copy_point(s, s.best, 0, s.x, slot)
    with serial():
        s.best_violation = least_violation
        s.has_best = True


def _end_iteration(s: Run) -> None:
    s.iteration = s.recorded
    if s.history_level > 0:
        _record(s)
    s.recorded += 1
    s.idle_iterations += 1
    if s.moving:
        s.stale = True
        s.mean_best += (value(s, s.best, 0) - s.mean_best) / float(s.recorded)
    if s.constrained and s.equalities > 0:
        _tighten(s)
    if s.patience > 0:
        _note_gain(s)
    if s.status == RUNNING:
        if s.patience > 0 and s.iteration - s.gained_at >= s.patience:
            s.status = STALLED
        elif s.iteration >= s.max_iter:
            s.status = MAX_ITER
        elif s.idle_iterations > _IDLE_LIMIT:
            s.status = IDLE


def _note_gain(s: Run) -> None:
    now = value(s, s.best, 0)
    loose = s.constrained and s.equalities > 0 and _tightness(s) < 1.0
    if loose or s.best_violation < s.gained_violation or now < s.gained_value - s.ftol:
        s.gained_at = s.iteration
        s.gained_value = now
        s.gained_violation = s.best_violation


def _record(s: Run) -> None:
    place = s.recorded * s.batch_rows + (s.row - s.batch_start)
    with serial():
        s.history_value[place] = value(s, s.best, 0)
        s.history_violation[place] = s.best_violation
        s.history_evaluations[place] = s.evaluations
    if s.history_level > 1:
        for i in each(s.n):
            start = (place * s.n + i) * s.dims
            for d in range(s.dims):
                at, shown = decoded(s, None, d, i)
                s.history_points[start + (at if i < s.size else d)] = shown if i < s.size else NAN


def _report(s: Run) -> None:
    if s.status == FAULT:
        write_point(s, s.x, s.fault - 1)
    elif s.has_best:
        write_point(s, s.best, 0)
    if s.reports_population:
        for i in each(s.n):
            start, is_member = (s.row * s.n + i) * s.record, i < s.size
            for d in range(s.dims):
                at, entry = decoded(s, s.population, d, i)
                s.out_population[start + (at if is_member else d)] = entry if is_member else NAN
            for row in range(s.dims, s.record):
                s.out_population[start + row] = s.population[row, i] if is_member else NAN
    if s.refereed:
        report_doubt(s)
    waiting = s.status == RUNNING and s.recorded < s.pause_at
    if s.exporting and waiting:
        export_candidates(s)
    with serial():
        if s.exporting:
            s.host_count[s.row - s.batch_start] = s.asked if waiting else 0
            s.host_time[s.row - s.batch_start] = s.recorded
        if s.moving:
            s.out_tracking[s.row] = s.mean_best
        if s.has_phases:
            s.out_phase[s.row] = s.phase_of_best()
        if s.has_best:
            s.out_value[s.row] = value(s, s.best, 0)
            s.out_violation[s.row] = s.best_violation
        s.out_iterations[s.row] = s.iteration
        s.out_evaluations[s.row] = s.evaluations
        s.out_status[s.row] = s.status
