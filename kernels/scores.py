"""How evaluated points are compared and copied.

Values are for minimising and never NaN. Comparisons follow the constraint rule of the run, with
the equalities' present slack, so nothing stored goes stale as that slack shrinks.
"""

from fastpso.kernels.language import Grid, Vector, each
from fastpso.kernels.math import INFINITY
from fastpso.kernels.problem import EXCESS, FIRST_EQUALITY, VALUE
from fastpso.kernels.random import RANKING, stream, uniform
from fastpso.kernels.swarm import Swarm

NO_SLOT = 2**31 - 1
_CHANCE_BY_VALUE = 0.45  # Runarsson and Yao 2000
_SHORT_RECORD = 6  # up to this many rows, rewriting them costs less than a mispredicted branch


def value(s: Swarm, group: Grid[float], i: int) -> float:
    return group[s.dims + VALUE, i]


def objective_row(s: Swarm, k: int) -> int:
    return s.dims + VALUE if k == 0 else s.record - s.objectives + k


def objective(s: Swarm, group: Grid[float], k: int, i: int) -> float:
    return group[objective_row(s, k), i]


def violation_within(s: Swarm, group: Grid[float], i: int, slack: Vector[float]) -> float:
    if not s.constrained:
        return 0.0
    total = group[s.dims + EXCESS, i]
    for k in range(s.equalities):
        total += max(group[s.dims + FIRST_EQUALITY + k, i] - slack[k], 0.0)
    return total


def violation(s: Swarm, group: Grid[float], i: int) -> float:
    return violation_within(s, group, i, s.slack)


def score(s: Swarm, group: Grid[float], i: int) -> tuple[float, float]:
    """A pair that orders points: the lower first entry wins, and the second breaks ties."""
    broken = violation(s, group, i)
    if s.constrained and s.constraint_rule == "penalty":
        plain = value(s, group, i)
        penalised = plain + s.penalty * broken if broken > 0.0 else plain
        return 0.0, INFINITY if penalised != penalised else penalised
    return broken, value(s, group, i)


def precedes(major: float, minor: float, other_major: float, other_minor: float) -> bool:
    return major < other_major or (major == other_major and minor < other_minor)


def better(s: Swarm, group: Grid[float], i: int, others: Grid[float], j: int) -> bool:
    """Strictly better, in an order that is consistent: use it to rank and to pick leaders."""
    major, minor = score(s, group, i)
    other_major, other_minor = score(s, others, j)
    return precedes(major, minor, other_major, other_minor)


def beats(s: Swarm, group: Grid[float], i: int, others: Grid[float], j: int) -> bool:
    """Whether one point replaces another: `better`, except under stochastic ranking."""
    if s.constrained and s.constraint_rule == "stochastic":
        measurable = max(violation(s, group, i), violation(s, others, j)) < INFINITY
        by_value = measurable and uniform(stream(s, RANKING, i), j) < _CHANCE_BY_VALUE
        lower = value(s, group, i) < value(s, others, j)
        return lower if by_value else better(s, group, i, others, j)
    return better(s, group, i, others, j)


def best_slot(s: Swarm, group: Grid[float], count: int, excluded: int) -> int:
    """The first of the best among `count` slots; `excluded` is one to pass over, or -1."""
    least_major = INFINITY if s.constrained else 0.0
    if s.constrained:
        for i in each(count):
            major, minor = score(s, group, i)
            least_major = min(least_major, major if i != excluded else INFINITY)
    least_minor = INFINITY
    for i in each(count):
        major, minor = score(s, group, i)
        least_minor = min(
            least_minor, minor if major == least_major and i != excluded else INFINITY
        )
    slot = NO_SLOT
    for i in each(count):
        major, minor = score(s, group, i)
        wins = major == least_major and minor == least_minor and i != excluded
        slot = min(slot, i if wins else NO_SLOT)
    return slot if slot < count else 0


def copy_point(s: Swarm, target: Grid[float], i: int, source: Grid[float], j: int) -> None:
    for row in range(s.record):
        target[row, i] = source[row, j]


def keep_better(s: Swarm) -> None:
    """Replace each member by the active candidate in its slot, if the candidate beats it."""
    for i in each(s.count):
        wins = s.active[i] and beats(s, s.x, i, s.population, i)
        s.improved[i] = wins
        if wins or s.record <= _SHORT_RECORD:
            for row in range(s.record):
                s.population[row, i] = s.x[row, i] if wins else s.population[row, i]
