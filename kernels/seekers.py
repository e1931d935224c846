"""What the seeker methods share (Brajević 2015, section 1.5.5 and chapter 3).

An iteration has two steps: all seekers move, and then the worst of each subpopulation learn from
the best of the following ones.
"""

from fastpso.kernels.boundary import clamp
from fastpso.kernels.language import (
    Grid,
    Vector,
    each,
    fma,
    i64,
    parameter,
    particles,
    scalar,
    sqrt,
    vector,
)
from fastpso.kernels.math.exponential import log_of_chance
from fastpso.kernels.random import MOVE, next_bits, random_bits, scaled, stream, uniform
from fastpso.kernels.ranking import rank_among
from fastpso.kernels.scores import beats, better, copy_point, keep_better
from fastpso.kernels.swarm import Swarm, points

# The membership degrees of a subpopulation's best and worst: the lower, the longer the step.
_BEST_MU, _WORST_MU = 0.95, 0.0111


class Seekers(Swarm):
    """Seekers at `here`, with personal bests in `population`. A subpopulation is a slot range."""

    groups: int = parameter(int)
    learners: int = parameter(int)  # in each group
    w_start: float = parameter()
    w_end: float = parameter()
    w_bend: float = parameter()

    learning: bool = scalar(bool)
    # The last three positions.
    here: Grid[float] = points()
    before: Grid[float] = points()
    earlier: Grid[float] = points()

    # By seeker.
    group: Vector[int] = vector(int)
    rank: Vector[int] = vector(int)
    # By group.
    first: Vector[int] = vector(int, lambda launch: launch.n + 1)
    guide: Vector[int] = vector(int)  # the slot of the best personal best
    # Within each group's range of slots, its members from the best to the worst.
    by_rank: Vector[int] = vector(int)

    def position(s, d: int, i: int) -> float:
        return s.here[d, i]

    def reference(s, d: int, i: int, peer: int) -> float:
        """The step's length is in proportion to the gap from this point to the group's best."""
        return s.here[d, peer]


def set_out(s: Seekers) -> None:
    for group in each(s.groups + 1):
        s.first[group] = int(i64(group) * s.n // s.groups)
    for i in particles(s):
        s.group[i] = int((i64(i + 1) * s.groups - 1) // s.n)
        copy_point(s, s.here, i, s.population, i)
        copy_point(s, s.before, i, s.population, i)
        copy_point(s, s.earlier, i, s.population, i)


def members(s: Seekers, i: int) -> tuple[int, int]:
    """The first slot of i's group, and its size."""
    first = s.first[s.group[i]]
    return first, s.first[s.group[i] + 1] - first


def rank_groups(s: Seekers) -> None:
    """Rank each group's members by their present scores, and ties by slot."""
    for i in particles(s):
        first, size = members(s, i)
        rank = rank_among(s, s.here, i, first, first + size)
        s.rank[i] = rank
        s.by_rank[first + rank] = i


def find_guides(s: Seekers) -> None:
    for group in each(s.groups):
        guide = s.first[group]
        for j in range(guide + 1, s.first[group + 1]):
            guide = j if better(s, s.population, j, s.population, guide) else guide
        s.guide[group] = guide


def _trend(s: Seekers, i: int) -> tuple[float, float, float]:
    """Weights for the last three positions: +1 for the best, -1 for the worst; newer wins ties."""
    before_leads = better(s, s.before, i, s.here, i)
    earlier_leads_here = better(s, s.earlier, i, s.here, i)
    earlier_leads_before = better(s, s.earlier, i, s.before, i)
    # One less the number of positions that are better: 1, 0 and -1 in some order.
    here = 1 - int(before_leads) - int(earlier_leads_here)
    before = int(before_leads) - int(earlier_leads_before)
    return float(here), float(before), float(-here - before)


def seek(s: Seekers, i: int, peer: int, w: float) -> None:
    """The direction comes from the two bests and the recent trend, and the length from the rank."""
    first, size = members(s, i)
    leader = s.by_rank[first]
    guide = s.guide[s.group[i]]
    spread = fma(float(s.rank[i]) / float(size - 1), _BEST_MU - _WORST_MU, 1.0 - _BEST_MU)
    of_here, of_before, of_earlier = _trend(s, i)
    key = stream(s, MOVE, i)
    for d in range(s.dims):
        s.x[d, i] = log_of_chance(1.0 - scaled(random_bits(key, s.dims + d), spread))
    for d in range(s.dims):
        x = s.here[d, i]
        bits = random_bits(key, d)
        trend = fma(of_here, x, fma(of_before, s.before[d, i], of_earlier * s.earlier[d, i]))
        pull = fma(scaled(bits, 1.0), s.population[d, guide] - x, w * (s.population[d, i] - x))
        pull = fma(scaled(next_bits(bits), 1.0), trend, pull)
        length = w * abs(s.here[d, leader] - s.reference(d, i, peer)) * sqrt(-s.x[d, i])
        s.x[d, i] = clamp(s, d, x + length if pull > 0.0 else x - length if pull < 0.0 else x)


def settle(s: Seekers) -> None:
    """Every move is accepted."""
    for i in particles(s):
        if s.active[i]:
            for row in range(s.record):
                s.earlier[row, i] = s.before[row, i]
                s.before[row, i] = s.here[row, i]
                s.here[row, i] = s.x[row, i]
    keep_better(s)


def pairing(s: Seekers, lesson: int) -> tuple[int, int]:
    """(learner, teacher): a group's q-th worst member, and the best of the q-th next group."""
    group = lesson // s.learners
    q = 1 + lesson - group * s.learners
    other = group + q if group + q < s.groups else group + q - s.groups
    return s.by_rank[s.first[group + 1] - q], s.by_rank[s.first[other]]


def ask_learners(s: Seekers) -> None:
    """The candidates fill the first slots, so that no lane evaluates for nothing."""
    rank_groups(s)
    s.count = s.groups * s.learners
    for lesson in each(s.count):
        learner, teacher = pairing(s, lesson)
        key = stream(s, MOVE, lesson)
        for d in range(s.dims):
            s.x[d, lesson] = s.here[d, teacher if uniform(key, d) < 0.5 else learner]


def tell_seekers(s: Seekers) -> bool:
    if s.learning:
        for lesson in each(s.asked):
            learner, _ = pairing(s, lesson)
            copy_point(s, s.here, learner, s.x, lesson)
            if beats(s, s.x, lesson, s.population, learner):
                copy_point(s, s.population, learner, s.x, lesson)
    else:
        settle(s)
    s.learning = not s.learning and s.learners > 0
    return not s.learning
