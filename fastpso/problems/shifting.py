"""Shifts a function within its box, to expose methods that are biased toward the origin."""

import dataclasses
import functools
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.problems.problem import Problem
from fastpso.problems.recipe import Function, Interval

_SHARE_OF_HALF_WIDTH = 0.4


def generator(seed: Any) -> np.random.Generator:
    return np.random.default_rng(checks.integer("shift (a seed)", seed, 0, 2**128))


def shifted_with_its_box(problem: Problem, seed: Any) -> Problem:
    """Shifts the bounds and constraints too, for a problem whose front lies partly on a bound."""
    box = np.array(problem.bounds, float)
    offset = np.ptp(box, axis=1) * generator(seed).uniform(-1, 1, len(box))
    return dataclasses.replace(
        problem,
        fun=functools.partial(_at_offset, problem.fun, offset),
        bounds=list(map(tuple, (box + offset[:, None]).tolist())),
        constraints=tuple(functools.partial(_at_offset, g, offset) for g in problem.constraints),
        shift=seed,
    )


def shifted(problem: Problem, seed: Any, optimal_within: Interval | None) -> Problem:
    draws = generator(seed).uniform(-1, 1, problem.dims)
    if problem.moving:
        raise ValueError(f"shift must be None for {problem.name}, which moves, not {seed}")
    if optimal_within is None:
        raise ValueError(
            f"shift must be None for {problem.name}, not {seed}: its optimum holds only in its own "
            "box, and a shift would bring in values from outside"
        )
    low, high = np.array(problem.bounds, float).T
    offset = _SHARE_OF_HALF_WIDTH * ((high - low) / 2) * draws
    # The best point must stay in the box, and no better one may enter it.
    least = np.maximum(low - problem.best_x, high - optimal_within[1])
    most = np.minimum(high - problem.best_x, low - optimal_within[0])
    shrunk = np.abs(draws) * np.where(draws < 0, least, most)
    offset = np.where((least <= offset) & (offset <= most), offset, shrunk)
    return dataclasses.replace(
        problem,
        fun=functools.partial(_at_offset, problem.fun, offset),
        best_x=problem.best_x + offset,
        shift=seed,
    )


def _at_offset(fun: Function, offset: np.ndarray, x: np.ndarray) -> Any:
    return fun(x - offset)
