"""The Python engine: the user's functions, called as they are."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.kernels.exchange import import_scores
from fastpso.objectives.constraints import Constraint, add_gaps
from fastpso.objectives.model import Evaluator, Model

Context = tuple[int, int]  # the time and the setting


class ShapeError(ValueError):
    """The objective returned more or fewer values than it was given points."""


class CarriedStopError(Exception):
    """Holds a function's StopIteration, which `map` would take for the end of the points."""

    def original(self) -> BaseException:
        stop: BaseException = self.args[0]
        if self.__cause__ is not stop:  # a process pool puts the worker's traceback there
            stop.__cause__ = self.__cause__
        return stop


def score_point(model: Model, x: np.ndarray, context: Context = (0, 0)) -> np.ndarray:
    """The value, then if there are constraints the inequalities' excess and each |h|."""
    if model.vectorized:
        return score_together(model, x[None], context)[0]
    extras = model.extras_for(*context)
    if not model.constraints:
        return np.array([_number(model.fun(x.copy(), *extras))])
    scores, row = [np.nan, 0.0], 2
    for c in model.constraints:
        values = _vector(c, _call(c, x, extras)).tolist()
        c.check_size(len(values))
        scores += values  # room for any equalities
        row = add_gaps(values, c.lower.tolist(), c.upper.tolist(), scores, row)
    if not model.feasible_only or scores[1] == 0:
        scores[0] = _number(model.fun(x.copy(), *extras))
    return np.array(scores[:row])


def score_together(model: Model, points: np.ndarray, context: Context) -> np.ndarray:
    """`score_point` for functions that take all points at once."""
    extras = model.extras_for(*context)
    if not model.constraints:
        return _column(model.fun(points.copy(), *extras), len(points))[:, None]
    outputs = [_table(c, _call(c, points, extras), len(points)) for c in model.constraints]
    scores = _constraint_scores(model, outputs)
    wanted = scores[:, 1] == 0 if model.feasible_only else np.ones(len(points), bool)
    if wanted.any():
        scores[wanted, 0] = _column(model.fun(points[wanted], *extras), wanted.sum())
    return scores


def constraint_values(model: Model, constraint: Constraint, x: np.ndarray) -> np.ndarray:
    extras = model.extras_for(0, 0)
    if model.vectorized:
        return _table(constraint, _call(constraint, x[None], extras), 1)[0]
    return _vector(constraint, _call(constraint, x, extras))


def equality_tolerances(model: Model, x: np.ndarray) -> np.ndarray:
    """Calls each constraint that has equalities once, to count them."""
    tolerances: list[float] = []
    for constraint in model.constraints:
        if constraint.has_equalities:
            lower, upper = constraint.limits(constraint_values(model, constraint, x).size)
            tolerances += [constraint.tolerance] * int(np.sum(lower == upper))
    return np.array(tolerances)


def violation_of(scores: np.ndarray, tolerances: np.ndarray) -> float:
    if len(scores) == 1:
        return 0.0
    total = scores[1] + np.maximum(scores[2:] - tolerances, 0).sum()
    return float(np.inf if np.isnan(total) else total)


def _call(constraint: Constraint, x: np.ndarray, extras: tuple[Any, ...]) -> Any:
    return constraint.fun(x.copy(), *(extras if constraint.args is None else constraint.args))


def _constraint_scores(model: Model, outputs: list[np.ndarray]) -> np.ndarray:
    """The value is left at NaN, which marks a point that `feasible_only` passed over."""
    excess = np.zeros(outputs[0].shape[:-1])
    misses = []
    for constraint, output in zip(model.constraints, outputs, strict=True):
        excesses, miss = constraint.gaps(output)
        for amounts in excesses:
            excess = excess + np.maximum(amounts, 0).sum(axis=-1)
        misses.append(miss)
    excess = excess[:, None]
    return np.concatenate([np.full_like(excess, np.nan), excess, *misses], axis=-1)


def _numbers(name: str, output: Any) -> np.ndarray:
    try:
        array = np.asanyarray(output)
    except ValueError:
        raise ValueError(
            f"{name} must return a number or one array of them, but returned "
            f"{checks.show(output)}; join arrays with np.hstack"
        ) from None
    if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, but returned {checks.show(output)}")
    return checks.unmasked(array)


def _number(output: Any) -> float:
    if isinstance(output, float):
        return output
    array = _numbers("fun", output)
    if array.size != 1:
        raise ShapeError(
            f"fun must return one number, shape (), but returned shape {array.shape}; "
            "if it takes many points at once, pass vectorized=True"
        )
    return float(array.item())


def _column(output: Any, count: int) -> np.ndarray:
    array = _numbers("fun", output)
    if array.shape not in ((count,), (count, 1)):
        raise ShapeError(
            f"with vectorized=True, fun must return one value for each row, shape ({count},), "
            f"but returned shape {array.shape}"
        )
    return array.reshape(count)


def _refuse_bools(constraint: Constraint, array: np.ndarray) -> np.ndarray:
    if array.dtype == bool and not constraint.takes_bools:
        raise TypeError(
            f"{constraint.name} returned True or False, but must return a number that measures "
            "it: for x[0] <= 3, return x[0] - 3"
        )
    return array


def _vector(constraint: Constraint, output: Any) -> np.ndarray:
    return _refuse_bools(constraint, _numbers(constraint.name, output)).ravel()


def _table(constraint: Constraint, output: Any, count: int) -> np.ndarray:
    array = _refuse_bools(constraint, _numbers(constraint.name, output))
    if array.shape[:1] != (count,):
        raise ValueError(
            f"with vectorized=True, {constraint.name} must return shape ({count},) or "
            f"({count}, constraints), but returned shape {array.shape}"
        )
    return array.reshape(count, -1)


class PythonScorer:
    """Scores a step's points in order. `done` counts them, so an interruption loses none."""

    def __init__(self, model: Model, mapper: Callable[..., Any] | None = None) -> None:
        self.model = model
        self.mapper = mapper
        self.done = 0

    def fill(
        self,
        scores: np.ndarray,
        points: np.ndarray,
        contexts: list[tuple[Context, int]],
        should_stop: Callable[[], bool],
    ) -> None:
        """`contexts` pairs each context with how many of the points, in order, have it."""
        self.done = 0
        try:
            for block in self._blocks(points, contexts):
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
            pieces.append((points[start : start + count], context))
            start += count
        return self.mapper(pieces) if self.mapper else self._one_by_one(pieces)

    def _one_by_one(self, pieces: list[tuple[np.ndarray, Context]]) -> Iterator[np.ndarray]:
        try:
            for points, context in pieces:
                if self.model.vectorized:
                    yield score_together(self.model, points, context)
                else:
                    for x in points:
                        yield score_point(self.model, x, context)[None]
        except StopIteration as stop:
            raise CarriedStopError(stop) from stop


def python_evaluator(scorer: Any, tolerances: np.ndarray) -> Evaluator:
    return Evaluator("python", import_scores, tolerances, host=scorer)
