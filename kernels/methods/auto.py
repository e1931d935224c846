"""Line searches, then BFGS, then four searches ("arms") that share the rest of the budget."""

from fastpso.kernels.language import (
    Vector,
    constant,
    each,
    i64,
    per_precision,
    scalar,
    serial,
    sqrt,
    vector,
)
from fastpso.kernels.math import INFINITY, exp
from fastpso.kernels.phases.bfgs import BFGS, ask_bfgs, begin_bfgs, tell_bfgs
from fastpso.kernels.phases.cma import CMA, ask_cma, begin_cma, tell_cma
from fastpso.kernels.phases.evolution import Evolution, ask_evolution, tell_evolution
from fastpso.kernels.phases.lines import Lines, ask_lines, begin_lines, tell_lines
from fastpso.kernels.phases.search import (
    begin_search,
    feasible_value,
    keep_candidates,
    place,
    start_anywhere,
    start_at,
)
from fastpso.kernels.random import CHOICE, stream, uniform
from fastpso.kernels.scores import best_slot, precedes, value

PHASES = ("BFGS", "wide CMA-ES", "narrow CMA-ES", "DE", "line search", "first population")
_BFGS, _WIDE, _NARROW, _DE, _LINES, _FIRST = range(len(PHASES))
_ARMS = 4  # the first entries of PHASES
_SHARES = (0.2, 1.0, 0.5, 0.1)
_SPARSE_SHARE = 2.0  # for DE, if distant variables do not interact
_BONUS = (8.0, 2.0, 2.0, 4.0)  # multiplies the share of the arm that last lowered the best value
_LEAST_FOR_DE = 1000.0  # evaluations for each variable
_WIDE_SIGMA = 0.15
_LEAST_ROUNDS = 8.0
_ROUNDING = per_precision(1e-10, 1e-5)
_LN_10 = 2.302585092994046
_UNKNOWN = 1e17  # this many evaluations left means that there is no limit


class Auto(Lines, BFGS, CMA, Evolution):
    has_phases = True

    iteration_size: int = constant(int)  # an iteration ends after at least so many evaluations

    phase: int = scalar(int)
    phase_start: i64 = scalar(i64)  # in evaluations, like `iteration_start`
    iteration_start: i64 = scalar(i64)
    spent: Vector[i64] = vector(i64, lambda launch: _ARMS)
    sharing: bool = scalar(bool)  # whether the arms have begun
    leader: int = scalar(int)
    wide_size: int = scalar(int)
    repeatable: bool = scalar(bool)  # false if a point gave two values
    best_phase: int = scalar(int)
    credited_violation: float = scalar(float)
    credited_value: float = scalar(float)

    def start(s) -> None:
        begin_search(s)
        s.phase = _FIRST
        s.credited_violation = INFINITY
        s.best_phase = _FIRST
        s.iteration_start = s.evaluations
        _credit(s)

    def ask(s) -> None:
        if s.phase == _FIRST:  # the best point again, to see whether the function is noisy
            s.count = 1
            for d in each(s.free_count):
                place(s, d, 0, s.best[s.free[d], 0])
        elif s.phase == _LINES:
            ask_lines(s)
        elif s.has_bfgs and s.phase == _BFGS:
            ask_bfgs(s)
        elif s.phase == _DE:
            ask_evolution(s)
        else:
            ask_cma(s)

    def tell(s) -> bool:
        going = True
        if s.phase == _FIRST:
            change = abs(value(s, s.x, 0) - s.credited_value)
            s.repeatable = not change > _ROUNDING * abs(s.credited_value)
            going = False
        elif s.asked < s.count:
            pass  # the budget has ended
        elif s.phase == _LINES:
            going = tell_lines(s)
        elif s.has_bfgs and s.phase == _BFGS:
            going = tell_bfgs(s)
        elif s.phase == _DE:
            going = tell_evolution(s)
        else:
            going = tell_cma(s)
        _credit(s)
        if not going:
            _next_phase(s)
        if s.evaluations - s.iteration_start < s.iteration_size:
            return False
        s.iteration_start = s.evaluations
        keep_candidates(s)
        return True

    def phase_of_best(s) -> int:
        return s.best_phase


def _credit(s: Auto) -> None:
    found = value(s, s.best, 0)
    if precedes(s.best_violation, found, s.credited_violation, s.credited_value):
        with serial():
            s.credited_violation, s.credited_value = s.best_violation, found
            s.best_phase = s.phase


def _evaluations_left(s: Auto) -> float:
    by_iterations = float(s.max_iter - s.iteration) * float(s.iteration_size)
    return min(float(s.max_evals - s.evaluations), by_iterations)


def _is_smooth(s: Auto) -> bool:
    """Whether differences of values can be trusted."""
    return not s.constrained and s.repeatable


def _next_phase(s: Auto) -> None:
    rounds = 0.7 * _evaluations_left(s) / float(s.free_count)
    if s.phase == _FIRST and _is_smooth(s) and rounds >= _LEAST_ROUNDS:
        base = best_slot(s, s.population, s.x0_count if s.x0_count > 0 else s.size, -1)
        begin_lines(
            s, s.population, base, best_slot(s, s.population, s.size, base), int(min(rounds, 1e6))
        )
        s.phase = _LINES
        return
    arm = _BFGS
    if s.phase >= _LINES and s.has_bfgs and _is_smooth(s):
        if s.x0_count == 0 or s.line_points > 1:
            start_at(s, s.best, 0)
    else:
        arm = _choose_arm(s)
        if (arm == _WIDE and s.wide_size == 0) or (arm == _BFGS and s.best_phase == _DE):
            start_at(s, s.best, 0)
        else:
            start_anywhere(s)
    s.phase, s.phase_start = arm, s.evaluations
    if s.has_bfgs and arm == _BFGS:
        begin_bfgs(s)
    elif arm != _DE:
        sigma, size = _size_arm(s, arm)
        begin_cma(s, sigma, size)


def _choose_arm(s: Auto) -> int:
    """Charge the last phase's evaluations to its arm, and pick the arm furthest below its share."""
    best = feasible_value(s, s.best, 0)
    with serial():
        if s.sharing:
            s.spent[s.phase] += s.evaluations - s.phase_start
            s.leader = s.phase if s.rival - best > 1e-9 * abs(best) else s.leader
        s.sharing = True
        s.rival = best
    chosen, least = _WIDE, INFINITY
    ample = float(s.evaluations) + _evaluations_left(s) >= _LEAST_FOR_DE * float(s.free_count)
    for arm in range(_BFGS if s.has_bfgs and _is_smooth(s) else _WIDE, _ARMS if ample else _DE):
        share = _SPARSE_SHARE if arm == _DE and s.sparse else _SHARES[arm]
        due = float(s.spent[arm]) / (share * (_BONUS[arm] if arm == s.leader else 1.0))
        chosen = arm if due < least else chosen
        least = min(least, due)
    return chosen


def _size_arm(s: Auto, arm: int) -> tuple[float, int]:
    """The first step size and the population, which is small enough to converge in time."""
    left, usual = _evaluations_left(s), float(s.starting_size)
    room = min(float(s.n), left / (40.0 * sqrt(float(s.free_count))))
    if arm == _NARROW:
        sigma = exp(_LN_10 * (uniform(stream(s, CHOICE, 1), 0) - 3.0))
        return sigma, int(max(usual, min(3.0 * usual, 0.5 * room)))
    first = s.starting_size * (8 if left < _UNKNOWN else 2)
    s.wide_size = min(s.n, 2 * s.wide_size if s.wide_size > 0 else first)
    return _WIDE_SIGMA, int(max(usual, min(float(s.wide_size), room)))
