"""The base class of every method."""

from typing import Any

from fastpso.kernels.language import (
    Grid,
    Size,
    Vector,
    all_slots,
    constant,
    grid,
    i64,
    option,
    scalar,
    u64,
    vector,
)
from fastpso.kernels.problem import ProblemData

# A run's status. Only a method sets CONVERGED, by a test of its own.
FRESH, RUNNING, MAX_ITER, MAX_EVALS, TARGET, STALLED, IDLE, CONVERGED, FAULT = range(9)


def points(slots: Size = all_slots) -> Any:
    """A grid of evaluated points: `dims` coordinates, the value, then what constraints gave."""
    return grid(float, lambda launch: launch.record, slots)


class Swarm(ProblemData):
    """A method is a subclass that adds fields and defines `ask` and `tell`.

    The driver evaluates a first, uniform set of candidates, copies it to `population` and calls
    `start`. From then on it alternates `ask`, an evaluation and `tell`.
    """

    #: Whether the method keeps a permutation's keys at the integers from 0, each once.
    integer_keys = False
    #: Whether the method defines `phase_of_best`.
    has_phases = False
    on_gpu: bool = option(False)  # may select a faster algorithm, but must not change results

    # The method writes these.
    x: Grid[float] = points()  # the candidates
    count: int = scalar(int)  # candidates use the slots below this; it stays as `ask` last set it
    active: Vector[bool] = vector(bool)  # all true before `ask`, which may switch some off
    population: Grid[float] = points()  # the members; in PSO, the personal bests
    size: int = scalar(int)  # the number of members
    improved: Vector[bool] = vector(bool)  # set by `keep_better`
    status: int = scalar(int)

    # The driver keeps these up to date.
    best: Grid[float] = points(lambda launch: 1)  # the best point so far, in slot 0
    best_violation: float = scalar(float)
    step: i64 = scalar(i64)  # rounds of evaluation; an iteration has one or more
    iteration: i64 = scalar(i64)  # those completed since the first population
    recorded: i64 = scalar(i64)  # `iteration` + 1 once started; a moving objective's time
    evaluations: i64 = scalar(i64)
    asked: int = scalar(int)  # the candidates of this step that the budget had room for
    key: u64 = scalar(u64)  # the root of the run's random streams
    slack: Vector[float] = vector(float, lambda launch: launch.equalities)  # shrinks to `tolerance`
    # The candidates as the objective sees them, if some variable needs decoding.
    snapped: Grid[float] = grid(float, lambda launch: launch.dims if launch.discrete else 0)

    # What a method can plan by. Schedules end after `horizon` iterations or `max_evals`.
    starting_size: int = constant(int)
    x0_count: int = constant(int)  # the user's start points, which take the first slots
    max_iter: i64 = constant(i64)
    max_evals: i64 = constant(i64)
    horizon: i64 = constant(i64)

    def populate(s) -> None:
        """Change the first candidates, if uniform ones will not do. `x0` is placed afterwards."""

    def start(s) -> None:
        """Set up, once the first population is in `x` and `population` with its values."""

    def ask(s) -> None:
        """Write candidates to `x`, inside the box."""
        raise NotImplementedError

    def tell(s) -> bool:
        """Take the active candidates' values, and say whether that ends an iteration."""
        raise NotImplementedError

    def position(s, d: int, i: int) -> float:
        """Where `history="swarm"` shows member i."""
        return s.population[d, i]

    def zero_tiny_state(s) -> None:
        """Zero values that decay toward subnormal numbers. Called every few steps."""

    def phase_of_best(s) -> int:
        """In a method of several searches, the one that found the best point."""
        raise NotImplementedError
