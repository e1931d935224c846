"""The driver's part of a run's state, which methods do not see."""

import functools

from fastpso.kernels.language import (
    Grid,
    State,
    Vector,
    constant,
    grid,
    i64,
    option,
    scalar,
    shared,
    u64,
    vector,
)
from fastpso.kernels.swarm import Swarm


class Evaluation(State):
    """What the objective's kernel works with, and how the driver reads its values."""

    objective: u64 = constant(u64)  # the kernel's address
    data: Vector[float] = shared(float)  # the numbers that the user's functions read
    tables: Vector[int] = shared(int)
    cases: Vector[float] = shared(float)  # a row for each setting
    scratch: Grid[float] = grid(float, lambda launch: launch.scratch_rows)
    span: int = scalar(int)  # the kernel evaluates the active slots below this
    fault: int = scalar(int)  # 1 + a slot at which the user's function may raise, or 0

    # An objective that Numba compiled, and the buffers through which it is called.
    native: u64 = constant(u64)
    native_point: Vector[float] = vector(float, lambda launch: launch.record + 1)
    native_setting: Vector[i64] = vector(i64, lambda launch: 1)

    sign: float = constant(float)  # -1 to maximise
    signs: Vector[float] = shared(float)  # of several objectives
    feasible_only: bool = option(False)
    noisy: bool = option(False)
    noise: float = constant(float)


class Rows(State):
    """A run's place in its launch, which has one row for each run of each setting."""

    row: i64 = scalar(i64)
    setting: i64 = scalar(i64)
    seed: u64 = constant(u64)
    first_run: i64 = constant(i64)
    runs_per_setting: i64 = constant(i64)
    parameter_stride: i64 = constant(i64)
    # The rows that are in memory now. History and host buffers hold only these.
    batch_start: i64 = constant(i64)
    batch_rows: i64 = constant(i64)


class Stopping(State):
    """What ends or pauses a run, besides the limits in `Swarm`."""

    target: float = constant(float)
    pause_at: i64 = constant(i64)  # return to the host once `recorded` reaches this
    time_spent: float = constant(float)  # as a share of the time limit
    idle_iterations: int = scalar(int)  # in a row, without an evaluation

    patience: i64 = constant(i64)
    ftol: float = constant(float)
    gained_at: i64 = scalar(i64)  # the last iteration that gained more than `ftol`
    gained_value: float = scalar(float)
    gained_violation: float = scalar(float)


class Outputs(State):
    """The host's result arrays, indexed by row, and its histories, by [iteration, row]."""

    out_x: Vector[float] = shared(float)
    out_value: Vector[float] = shared(float)
    out_violation: Vector[float] = shared(float)
    out_iterations: Vector[i64] = shared(i64)
    out_evaluations: Vector[i64] = shared(i64)
    out_tracking: Vector[float] = shared(float)
    out_status: Vector[int] = shared(int)
    out_phase: Vector[int] = shared(int)
    reports_population: bool = constant(bool)
    out_population: Vector[float] = shared(float)  # [row, slot, record]

    history_level: int = constant(int)  # 1: the best so far; 2: the positions as well
    history_value: Vector[float] = shared(float)
    history_violation: Vector[float] = shared(float)
    history_evaluations: Vector[i64] = shared(i64)
    history_points: Vector[float] = shared(float)


class HostBuffers(State):
    """Where candidates go out and scores come back when Python evaluates the objective."""

    exporting: bool = constant(bool)
    host_points: Vector[float] = shared(float)
    host_scores: Vector[float] = shared(float)
    host_count: Vector[int] = shared(int)
    host_time: Vector[i64] = shared(i64)


class Doubts(State):
    """How a compiled run leaves single points to Python; see doubts.py."""

    refereed: bool = option(False)  # whether the host answers, so that the run can go on
    checks_gains: bool = constant(bool)  # whether to ask about each point that would be the best
    tie: float = constant(float)  # a violation up to this may be a rounding error
    mark_row: int = constant(int)  # the first row of `scratch` that the objective does not use
    out_doubts: Vector[float] = shared(float)
    answers: Vector[float] = shared(float)  # scores, for each row of the batch


class Run(Doubts, HostBuffers, Outputs, Stopping, Rows, Evaluation, Swarm):
    """All that the driver and the objective work with, whatever the method."""

    x0: Vector[float] = shared(float)
    x0_stride: i64 = constant(i64)  # between the settings' start points, or 0 if they share them
    pending: bool = scalar(bool)  # candidates are waiting for their scores
    has_best: bool = scalar(bool)

    # With a moving objective.
    stale: bool = scalar(bool)  # the population's values date from before the last move
    refreshing: bool = scalar(bool)  # this step evaluates the population again
    mean_best: float = scalar(float)


@functools.cache
def run_class(method: type[Swarm]) -> type[Run]:
    """The method joined to the driver's state.

    The method's fields come last, so an objective compiled against `Run` serves every method.
    """
    return type(method.__name__, (method, Run), {})
