"""The state that the driver shares with every method and objective."""

from typing import Any

from fastpso.kernels.language import (
    Grid,
    Size,
    State,
    Vector,
    all_slots,
    constant,
    grid,
    i64,
    option,
    parameter,
    scalar,
    shared,
    u64,
    vector,
)

# A run's status. Only a method sets CONVERGED, by a test of its own.
FRESH, RUNNING, MAX_ITER, MAX_EVALS, TARGET, STALLED, IDLE, CONVERGED, FAULT = range(9)
# The rows of a grid of points that follow the coordinates. Any further objectives come last.
VALUE, EXCESS, FIRST_EQUALITY = range(3)
# The kinds of variable.
REAL, INTEGER, CHOICE, LOG, CATEGORY, PERMUTATION = range(6)


def points(slots: Size = all_slots) -> Any:
    """A grid of evaluated points: `dims` coordinates, the value, then what constraints gave."""
    return grid(float, lambda job: job.record, slots)


class Run(State):
    """A method is a subclass that adds fields and defines `ask` and `tell`.

    The driver evaluates a first, uniform population, copies it to `kept` and calls `start`. From
    then on it alternates `ask`, an evaluation and `tell`.
    """

    constrained: bool = option(False)
    constraint_rule: str = option("feasibility")
    discrete: bool = option(False)  # some variable is not plainly real, so points are decoded
    has_logs: bool = option(False)
    has_keys: bool = option(False)
    objectives: int = option(1)
    feasible_only: bool = option(False)
    moving: bool = option(False)
    noisy: bool = option(False)
    on_gpu: bool = option(False)  # may choose how a result is reached, never the result
    penalty: float = parameter()
    #: Whether the method keeps a permutation's keys at the whole numbers from 0, each once.
    whole_keys = False

    # The problem.
    dims: int = constant(int)
    equalities: int = constant(int)
    record: int = constant(int)  # the rows of a grid of points
    sign: float = constant(float)
    signs: Vector[float] = shared(float)  # of several objectives
    noise: float = constant(float)
    low: Vector[float] = shared(float)
    high: Vector[float] = shared(float)
    tolerance: Vector[float] = shared(float)
    variable_kind: Vector[int] = shared(int)
    first_choice: Vector[int] = shared(int)
    choices: Vector[float] = shared(float)  # or the ends of a logarithmic variable
    block_start: Vector[int] = shared(int)  # for each key, those of its variable
    block_size: Vector[int] = shared(int)
    x0: Vector[float] = shared(float)
    x0_count: int = constant(int)

    # The objective: its kernel, its numbers, and for each setting a row of `cases`.
    objective: u64 = constant(u64)
    native: u64 = constant(u64)
    data: Vector[float] = shared(float)
    tables: Vector[int] = shared(int)
    cases: Vector[float] = shared(float)
    scratch: Grid[float] = grid(float, lambda job: job.scratch_rows)
    native_point: Vector[float] = vector(float, lambda job: job.record + 1)
    native_setting: Vector[i64] = vector(i64, lambda job: 1)

    # When to stop. Schedules end after `horizon` iterations or `max_evals` evaluations.
    max_iter: i64 = constant(i64)
    max_evals: i64 = constant(i64)
    horizon: i64 = constant(i64)
    target: float = constant(float)
    patience: i64 = constant(i64)
    ftol: float = constant(float)
    pause_at: i64 = constant(i64)
    time_spent: float = constant(float)  # the share of a time limit

    # A launch has one row for each run of each setting.
    seed: u64 = constant(u64)
    first_run: i64 = constant(i64)
    runs_per_setting: i64 = constant(i64)
    parameter_stride: i64 = constant(i64)
    starting_size: int = constant(int)

    # Results, by row.
    out_x: Vector[float] = shared(float)
    out_value: Vector[float] = shared(float)
    out_violation: Vector[float] = shared(float)
    out_iterations: Vector[i64] = shared(i64)
    out_evaluations: Vector[i64] = shared(i64)
    out_tracking: Vector[float] = shared(float)
    reports_population: bool = constant(bool)
    out_population: Vector[float] = shared(float)  # [row, slot, record]
    out_status: Vector[int] = shared(int)

    # Buffers that hold only the rows from `first_resident` on. Histories are [iteration, row].
    first_resident: i64 = constant(i64)
    residents: i64 = constant(i64)
    history_level: int = constant(int)  # 1: the best so far; 2: the candidates as well
    history_value: Vector[float] = shared(float)
    history_violation: Vector[float] = shared(float)
    history_evaluations: Vector[i64] = shared(i64)
    history_points: Vector[float] = shared(float)
    exporting: bool = constant(bool)  # the host evaluates, through the buffers below
    host_points: Vector[float] = shared(float)
    host_scores: Vector[float] = shared(float)
    host_count: Vector[int] = shared(int)
    host_time: Vector[i64] = shared(i64)

    # What a method works with.
    x: Grid[float] = points()  # the candidates
    count: int = scalar(int)  # candidates use the slots below this; it stays as `ask` last set it
    active: Vector[bool] = vector(bool)  # all true before `ask`, which may switch some off
    kept: Grid[float] = points()  # the population, or the personal bests
    size: int = scalar(int)  # the members of `kept`
    improved: Vector[bool] = vector(bool)  # set by `keep_better`
    best: Grid[float] = points(lambda job: 1)  # the best point so far, in slot 0
    step: i64 = scalar(i64)
    iteration: i64 = scalar(i64)  # those completed since the first population
    evaluations: i64 = scalar(i64)

    # The driver's own.
    row: i64 = scalar(i64)
    setting: i64 = scalar(i64)
    key: u64 = scalar(u64)
    status: int = scalar(int)
    pending: bool = scalar(bool)
    refreshing: bool = scalar(bool)
    stale: bool = scalar(bool)
    asked: int = scalar(int)
    span: int = scalar(int)  # the objective evaluates the active slots below this
    fault: int = scalar(int)  # 1 + a slot at which the user's function may raise, or 0
    has_best: bool = scalar(bool)
    best_violation: float = scalar(float)
    recorded: i64 = scalar(i64)  # also the time of a moving objective
    mean_best: float = scalar(float)
    idle_iterations: int = scalar(int)
    gained_at: i64 = scalar(i64)
    gained_value: float = scalar(float)
    gained_violation: float = scalar(float)
    slack: Vector[float] = vector(float, lambda job: job.equalities)
    snapped: Grid[float] = grid(float, lambda job: job.dims if job.discrete else 0)

    def populate(s) -> None:
        """Change the first candidates, if uniform ones will not do. `x0` is placed afterwards."""

    def position(s, d: int, i: int) -> float:
        """Where the swarm's history shows member i."""
        return s.kept[d, i]

    def start(s) -> None:
        """Set up, once the first population is in `x` and `kept` with its values."""

    def zero_tiny_state(s) -> None:
        """Called every few steps, for whatever the method lets decay: see underflow.py."""

    def report(s) -> None:
        """Write the results that only this method has."""

    def ask(s) -> None:
        """Write candidates to `x`, inside the box."""
        raise NotImplementedError

    def tell(s) -> bool:
        """Take the active candidates' values, and say whether that ends an iteration."""
        raise NotImplementedError
