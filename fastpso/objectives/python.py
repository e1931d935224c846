"""Calls the user's functions as they are."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from fastpso.kernels.exchange import import_scores
from fastpso.objectives import outputs
from fastpso.objectives.constraints import Constraint
from fastpso.objectives.functions import NO_LIMITS, UNCOUNTED, Evaluator, Functions, Shape
from fastpso.objectives.outcome import Outcome
from fastpso.objectives.readings import Reading, Readings

Context = tuple[int, int]  # the time and the setting
_ONE_VALUE = Shape(1, (), NO_LIMITS)


class CarriedStopError(Exception):
    """Holds a function's StopIteration, which a loop would take for its own end."""

    def original(self) -> BaseException:
        stop: BaseException = self.args[0]
        return stop


@contextmanager
def carrying_stop() -> Iterator[None]:
    try:
        yield
    except StopIteration as stop:
        raise CarriedStopError(stop) from stop


def raised_by_functions(error: BaseException) -> bool:
    """Whether the exception came out of an evaluation, and not, say, out of a callback."""
    return any(frame.f_globals is globals() for frame, _ in traceback.walk_tb(error.__traceback__))


def score_point(functions: Functions, x: np.ndarray, context: Context = (0, 0)) -> np.ndarray:
    """[value, inequalities' excess, each equality's error, further objectives], if present."""
    if functions.vectorized:
        return score_together(functions, x[None], context)[0]
    return np.array(_scores(functions, read_point(functions, x, functions.extras_for(*context))))


def score_together(functions: Functions, points: np.ndarray, context: Context) -> np.ndarray:
    """`score_point` for functions that take all points at once."""
    return _scores(functions, read_together(functions, points, functions.extras_for(*context)))


def _scores(functions: Functions, reading: Reading | Readings) -> Any:
    found = reading.shape
    if functions.outcome not in (NO_LIMITS, found.outcome) and reading.shows_outcome:
        raise outputs.OutcomeSizeError(found._replace(outcome=functions.outcome).difference(found))
    return reading.scores(functions)


def read_point(functions: Functions, x: np.ndarray, extras: tuple[Any, ...]) -> Reading:
    """Calls each function once."""
    below: list[float] = []
    equal: list[float] = []
    counts = []
    for c in functions.separate_constraints:
        values = outputs.constraint_vector(c, _call(functions, c, x, extras)).tolist()
        counts.append(c.add_signed(values, below, equal))
    if functions.feasible_only and (excess := _excess(below)) != 0:
        return Reading((), Shape(0, tuple(counts), NO_LIMITS), excess, below, equal)
    output = functions.fun(functions.argument(x), *extras)
    if isinstance(output, float) and not counts and functions.objectives == 1:
        return Reading((output,), _ONE_VALUE)
    limits, kept = NO_LIMITS, {}
    if isinstance(output, Outcome):
        own_below, own_equal = outputs.outcome_vectors(output)
        below += own_below
        equal += own_equal
        output, limits, kept = output.value, (len(own_below), len(own_equal)), output.extras
    if functions.objectives == 1:
        values = [outputs.one_value(output)]
    else:
        values = (
            outputs.value_rows(output, 1, functions.objectives, False)[0].astype(float).tolist()
        )
    shape = Shape(len(values), tuple(counts), limits)
    return Reading(values, shape, _excess(below), below, equal, kept)


def _excess(inequalities: list[float]) -> float:
    """Not by `sum`, whose rounding depends on the version of Python."""
    total = 0.0
    for gap in inequalities:
        if not gap <= 0:
            total += gap
    return total


def read_together(functions: Functions, points: np.ndarray, extras: tuple[Any, ...]) -> Readings:
    """`read_point` for functions that take all points at once."""
    count = len(points)
    if not functions.separate_constraints:
        return _read_fun(functions, points, extras, functions.objectives)
    excess, below, equal = np.zeros(count), [], []
    for c in functions.separate_constraints:
        table = outputs.constraint_table(c, _call(functions, c, points, extras), count)
        gaps, misses = c.signed_gaps(table)
        for amounts in gaps:
            excess = excess + np.maximum(amounts, 0).sum(axis=-1)
        below += gaps
        equal.append(misses)
    counts = tuple(table.shape[1] for table in equal)
    wanted = np.flatnonzero(excess == 0) if functions.feasible_only else np.arange(count)
    if not len(wanted):
        return Readings(np.empty((count, 0)), Shape(0, counts, NO_LIMITS), excess, below, equal)
    own = _read_fun(functions, points[wanted], extras, functions.objectives)

    def in_place(table: np.ndarray, blank: float) -> np.ndarray:
        whole = np.full((count, *table.shape[1:]), blank)
        whole[wanted] = table
        return whole

    return Readings(
        in_place(own.values, np.nan),
        Shape(own.shape.objectives, counts, own.shape.outcome),
        excess if own.excess is None else excess + in_place(own.excess, 0.0),
        below + [in_place(table, 0.0) for table in own.inequalities],
        equal + [in_place(table, 0.0) for table in own.equalities],
        {int(wanted[k]): kept for k, kept in own.extras.items()},
    )


def _read_fun(
    functions: Functions, points: np.ndarray, extras: tuple[Any, ...], objectives: int
) -> Readings:
    count = len(points)
    if count > 1 and objectives in (count, UNCOUNTED):  # a square output could be either way round
        first = _read_fun(functions, points[:1], extras, objectives)
        return _stacked(first, _read_fun(functions, points[1:], extras, first.shape.objectives))
    output = functions.fun(functions.argument(points), *extras)
    outcome = output if isinstance(output, Outcome) else None
    output = outcome.value if outcome else output
    if objectives == 1:
        values, shape = outputs.value_column(output, count)[:, None], _ONE_VALUE
    else:
        values = outputs.value_rows(output, count, objectives, True)
        shape = Shape(values.shape[1], (), NO_LIMITS)
    if outcome is None:
        return Readings(values, shape)
    below, equal = outputs.outcome_tables(outcome, count)
    kept = outputs.outcome_extras(outcome, count)
    if not below.size and not equal.size:
        return Readings(values, shape, extras=kept)
    shape = shape._replace(outcome=(below.shape[1], equal.shape[1]))
    return Readings(values, shape, np.maximum(below, 0).sum(axis=1), [below], [equal], kept)


def _stacked(first: Readings, rest: Readings) -> Readings:
    if first.shape != rest.shape:
        raise outputs.ShapeError(first.shape.difference(rest.shape))
    excess = None
    if first.excess is not None and rest.excess is not None:
        excess = np.concatenate([first.excess, rest.excess])
    return Readings(
        np.vstack([first.values, rest.values]),
        first.shape,
        excess,
        list(map(np.vstack, zip(first.inequalities, rest.inequalities, strict=True))),
        list(map(np.vstack, zip(first.equalities, rest.equalities, strict=True))),
        {**first.extras, **{k + len(first.values): kept for k, kept in rest.extras.items()}},
    )


def _read_alone(functions: Functions, x: np.ndarray) -> Reading:
    """Calls only the objective."""
    alone, extras = replace(functions, constraints=()), functions.extras_for(0, 0)
    if functions.vectorized:
        return read_together(alone, x[None], extras).split()[0]
    return read_point(alone, x, extras)


def objective_values(functions: Functions, x: np.ndarray) -> np.ndarray:
    return np.array(_read_alone(functions, x).values)


def meets_inequalities(functions: Functions, x: np.ndarray) -> bool:
    below: list[float] = []
    for c in functions.separate_constraints:
        c.add_signed(constraint_values(functions, c, x).tolist(), below, [])
    return _excess(below) == 0


def constraint_values(functions: Functions, constraint: Constraint, x: np.ndarray) -> np.ndarray:
    extras = functions.extras_for(0, 0)
    if constraint.part:
        size = constraint.lower.size
        if functions.feasible_only and not meets_inequalities(functions, x):
            return np.zeros(size)  # the objective may not be called, and its own count as met
        reading = _read_alone(functions, x)
        given = getattr(reading, constraint.part) if reading.shape.outcome != NO_LIMITS else None
        return np.full(size, np.nan) if given is None else np.array(given[-size:])
    if functions.vectorized:
        return outputs.constraint_table(
            constraint, _call(functions, constraint, x[None], extras), 1
        )[0]
    return outputs.constraint_vector(constraint, _call(functions, constraint, x, extras))


def equality_tolerances(functions: Functions, x: np.ndarray) -> np.ndarray:
    """Calls each constraint that has equalities once, to count them."""
    counts = [
        c.has_equalities and c.add_signed(constraint_values(functions, c, x).tolist(), [], [])
        for c in functions.separate_constraints
    ]
    return functions.tolerances(counts)


def violation_of(scores: np.ndarray, tolerances: np.ndarray) -> float:
    if len(scores) == 1:
        return 0.0
    total = scores[1] + np.maximum(scores[2:] - tolerances, 0).sum()
    return float(np.inf if np.isnan(total) else total)


def _call(
    functions: Functions, constraint: Constraint, x: np.ndarray, extras: tuple[Any, ...]
) -> Any:
    point = (
        functions.form.x_of(x) if functions.form and constraint.is_linear else functions.argument(x)
    )
    return constraint.fun(point, *(extras if constraint.args is None else constraint.args))


def python_evaluator(host: Any, tolerances: np.ndarray, head_start: Any = None) -> Evaluator:
    return Evaluator("python", import_scores, tolerances, host=host, head_start=head_start)
