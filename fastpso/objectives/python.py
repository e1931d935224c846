"""The Python engine: the user's functions, called as they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastpso.kernels.exchange import import_scores
from fastpso.objectives import outputs
from fastpso.objectives.constraints import Constraint, add_gaps
from fastpso.objectives.functions import Evaluator, Functions

Context = tuple[int, int]  # the time and the setting


class CarriedStopError(Exception):
    """Holds a function's StopIteration, which `map` would take for the end of the points."""

    def original(self) -> BaseException:
        stop: BaseException = self.args[0]
        if self.__cause__ is not stop:  # a process pool puts the worker's traceback there
            stop.__cause__ = self.__cause__
        return stop


@contextmanager
def carrying_stop() -> Iterator[None]:
    """Wrap a StopIteration from the user's function, so that no loop takes it for its own end."""
    try:
        yield
    except StopIteration as stop:
        raise CarriedStopError(stop) from stop


def score_point(functions: Functions, x: np.ndarray, context: Context = (0, 0)) -> np.ndarray:
    """[value, inequalities' excess, each equality's error, further objectives], if present."""
    if functions.vectorized:
        return score_together(functions, x[None], context)[0]
    extras = functions.extras_for(*context)
    if not functions.constraints:
        return np.array(_values(functions, x, extras))
    scores, row = [np.nan, 0.0], 2
    for c in functions.constraints:
        values = outputs.constraint_vector(c, _call(functions, c, x, extras)).tolist()
        c.check_size(len(values))
        scores += values  # room for any equalities
        row = add_gaps(values, c.lower.tolist(), c.upper.tolist(), scores, row)
    wanted = not functions.feasible_only or scores[1] == 0
    first, *further = _values(functions, x, extras) if wanted else [np.nan] * functions.objectives
    return np.array([first, *scores[1:row], *further])


def _values(functions: Functions, x: np.ndarray, extras: tuple[Any, ...]) -> list[float]:
    output = functions.fun(functions.argument(x), *extras)
    if functions.objectives == 1:
        return [outputs.one_value(output)]
    return outputs.value_rows(output, 1, functions.objectives, False)[0].astype(float).tolist()


def score_together(functions: Functions, points: np.ndarray, context: Context) -> np.ndarray:
    """`score_point` for functions that take all points at once."""
    extras = functions.extras_for(*context)
    if not functions.constraints:
        return _value_table(functions, points, extras)
    tables = [
        outputs.constraint_table(c, _call(functions, c, points, extras), len(points))
        for c in functions.constraints
    ]
    gaps = _constraint_scores(functions, tables)
    wanted = gaps[:, 0] == 0 if functions.feasible_only else np.ones(len(points), bool)
    found = _value_table(functions, points[wanted], extras) if wanted.any() else None
    values = np.full(
        (len(points), functions.objectives if found is None else found.shape[1]), np.nan
    )
    if found is not None:
        values[wanted] = found
    return np.hstack([values[:, :1], gaps, values[:, 1:]])


def _value_table(functions: Functions, points: np.ndarray, extras: tuple[Any, ...]) -> np.ndarray:
    count = len(points)
    if count == functions.objectives > 1:  # a square output could be either way round
        return np.vstack(
            [_value_table(functions, part, extras) for part in (points[:1], points[1:])]
        )
    output = functions.fun(functions.argument(points), *extras)
    if functions.objectives == 1:
        return outputs.value_column(output, count)[:, None]
    return outputs.value_rows(output, count, functions.objectives, True)


def meets_inequalities(functions: Functions, x: np.ndarray) -> bool:
    tables = [constraint_values(functions, c, x)[None] for c in functions.constraints]
    return not tables or _constraint_scores(functions, tables)[0, 0] == 0


def constraint_values(functions: Functions, constraint: Constraint, x: np.ndarray) -> np.ndarray:
    extras = functions.extras_for(0, 0)
    if functions.vectorized:
        return outputs.constraint_table(
            constraint, _call(functions, constraint, x[None], extras), 1
        )[0]
    return outputs.constraint_vector(constraint, _call(functions, constraint, x, extras))


def equality_tolerances(functions: Functions, x: np.ndarray) -> np.ndarray:
    """Calls each constraint that has equalities once, to count them."""
    tolerances: list[float] = []
    for constraint in functions.constraints:
        if constraint.has_equalities:
            lower, upper = constraint.limits(constraint_values(functions, constraint, x).size)
            tolerances += [constraint.tolerance] * int(np.sum(lower == upper))
    return np.array(tolerances)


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


def _constraint_scores(functions: Functions, tables: list[np.ndarray]) -> np.ndarray:
    """For each point, the inequalities' total excess and each equality's absolute error."""
    excess = np.zeros(tables[0].shape[:-1])
    misses = []
    for constraint, output in zip(functions.constraints, tables, strict=True):
        excesses, miss = constraint.gaps(output)
        for amounts in excesses:
            excess = excess + np.maximum(amounts, 0).sum(axis=-1)
        misses.append(miss)
    return np.concatenate([excess[:, None], *misses], axis=-1)


class PythonScorer:
    """Scores a step's points in order. `done` counts them, so an interruption loses none."""

    def __init__(self, functions: Functions, mapper: Callable[..., Any] | None = None) -> None:
        self.functions = functions
        self.mapper = mapper
        self.done = 0
        self._known = functions.counted_at

    def fill(
        self,
        scores: np.ndarray,
        points: np.ndarray,
        contexts: list[tuple[Context, int]],
        should_stop: Callable[[], bool],
    ) -> None:
        """`contexts` pairs each context with how many of the points, in order, have it."""
        self.done = 0
        known, self._known = self._known, None
        if known and np.array_equal(known[0], points[0]) and self.functions.cases is None:
            scores[0], self.done = known[1], 1
            contexts = [(contexts[0][0], contexts[0][1] - 1), *contexts[1:]]
        try:
            for block in self._blocks(points[self.done :], contexts):
                if block.shape[1] != scores.shape[1]:
                    raise ValueError(
                        "an equality constraint changed the number of values it returns"
                    )
                scores[self.done : self.done + len(block)] = block
                self.done += len(block)
                if should_stop():
                    return
        except CarriedStopError as carrier:
            stop = carrier.original()
        else:
            if self.done < len(points):
                raise ValueError(
                    f"workers must give a result for each item, as map does, but scored "
                    f"{self.done} points of {len(points)}"
                )
            return
        raise stop

    def _blocks(self, points: np.ndarray, contexts: list[tuple[Context, int]]) -> Any:
        pieces, start = [], 0
        for context, count in contexts:
            pieces += [(points[start : start + count], context)] * (count > 0)
            start += count
        return self.mapper(pieces) if self.mapper else self._one_by_one(pieces)

    def _one_by_one(self, pieces: list[tuple[np.ndarray, Context]]) -> Iterator[np.ndarray]:
        with carrying_stop():
            for points, context in pieces:
                if self.functions.vectorized:
                    yield score_together(self.functions, points, context)
                else:
                    for x in points:
                        yield score_point(self.functions, x, context)[None]


def python_evaluator(scorer: Any, tolerances: np.ndarray) -> Evaluator:
    return Evaluator("python", import_scores, tolerances, host=scorer)
