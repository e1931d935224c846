"""Differential evolution with SciPy's two ways of updating and its test of convergence."""

from fastpso.kernels.boundary import clamp
from fastpso.kernels.differential import make_trial
from fastpso.kernels.language import (
    Vector,
    each,
    fma,
    i64,
    option,
    parameter,
    scalar,
    serial,
    shared,
    sqrt,
)
from fastpso.kernels.methods.de import DE, breed, select
from fastpso.kernels.problem import EXCESS
from fastpso.kernels.random import ACCEPT, stream, uniform
from fastpso.kernels.scores import (
    beats,
    best_slot,
    better,
    copy_point,
    value,
    violation_within,
)
from fastpso.kernels.swarm import CONVERGED

# The entries of `calls`: the feasible points so far, and the steps that had any.
POINTS, STEPS = range(2)


class SciPyDE(DE):
    #: Each trial replaces its member before the next is made, so a step has one candidate.
    immediate: bool = option(False)
    relative_spread: float = parameter()
    absolute_spread: float = parameter()
    grid_offset: Vector[float] = shared(float)  # see `_round_to_grid`
    calls: Vector[i64] = shared(i64)

    member: int = scalar(int)
    leader: int = scalar(int)
    weight: float = scalar(float)

    def start(s) -> None:
        with serial():
            s.calls[POINTS] = 0
            s.calls[STEPS] = 0
        _count_calls(s)

    def ask(s) -> None:
        if s.immediate:
            _breed_one(s)
        else:
            breed(s)
            for i in each(s.size):
                _round_to_grid(s, i, i)

    def tell(s) -> bool:
        _count_calls(s)
        if s.immediate:
            _select_one(s)
        else:
            select(s)
        ended = not s.immediate or s.member == 0
        if ended:
            _test_convergence(s)
        return ended


def _round_to_grid(s: SciPyDE, i: int, slot: int) -> None:
    """Round coordinates near 0 as coarsely as SciPy does, so that members can become equal."""
    for d in range(s.dims):
        x, offset = s.x[d, i], s.grid_offset[d]
        offset = offset if abs(x) < offset else 0.0
        s.x[d, slot] = clamp(s, d, (x + offset) - offset)


def _count_calls(s: SciPyDE) -> None:
    feasible = 0 if s.constrained else s.count
    if s.constrained:
        for i in each(s.count):
            feasible += int(s.x[s.dims + EXCESS, i] == 0.0)
    with serial():
        s.calls[POINTS] += i64(feasible)
        s.calls[STEPS] += i64(int(feasible > 0))


def _breed_one(s: SciPyDE) -> None:
    if s.member == 0:
        share = uniform(stream(s, ACCEPT, 0), 0)
        s.weight = fma(share, s.weight_high - s.weight_low, s.weight_low)
        s.leader = best_slot(s, s.population, s.size, -1)
    with serial():
        i = s.member
        make_trial(
            s,
            s.population,
            i,
            s.leader,
            s.weight,
            s.crossover_rate,
            s.mutation,
            s.crossover,
            s.boundary,
        )
        # The trial goes in slot 0, so that the driver scans only one slot.
        _round_to_grid(s, i, 0)
        s.count = 1


def _select_one(s: SciPyDE) -> None:
    with serial():
        if not beats(s, s.population, s.member, s.x, 0):
            copy_point(s, s.population, s.member, s.x, 0)
            if better(s, s.population, s.member, s.population, s.leader):
                s.leader = s.member
        s.member = (s.member + 1) % s.size


def _test_convergence(s: SciPyDE) -> None:
    """An infinite value makes the deviation NaN, which fails the test."""
    with serial():
        total = 0.0
        broken = 0.0
        for i in range(s.size):
            total += value(s, s.population, i) - value(s, s.population, 0)
            broken += violation_within(s, s.population, i, s.tolerance)
        mean = value(s, s.population, 0) + total / float(s.size)
        squares = 0.0
        for i in range(s.size):
            gap = value(s, s.population, i) - mean
            squares = fma(gap, gap, squares)
        allowed = fma(s.relative_spread, abs(mean), s.absolute_spread)
        if broken == 0.0 and sqrt(squares / float(s.size)) <= allowed:
            s.status = CONVERGED
