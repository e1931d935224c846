"""Builds the problems that the studies name."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from fastpso import Equal, Integer, Problem, problems
from fastpso.applications.thresholding.criteria import CRITERIA
from fastpso.measurements.reproduction.studies import ProblemSpec, histogram
from fastpso.problems.recipe import RECIPES
from fastpso.problems.shifting import shifted

SHIFT_SEED = 12345


def build(spec: ProblemSpec) -> Problem:
    if spec.criterion:
        return _thresholds(spec.name, spec.criterion, spec.dims or 1)
    problem = problems.get(spec.name, spec.dims)
    if spec.box:
        problem = dataclasses.replace(problem, bounds=[spec.box] * problem.dims)
    if tolerance := spec.equality_tolerance:
        loosened = [
            Equal(c.fun, tolerance) if isinstance(c, Equal) else c for c in problem.constraints
        ]
        problem = dataclasses.replace(problem, constraints=loosened)
    if spec.shifted:
        problem = shifted(problem, SHIFT_SEED, RECIPES[spec.name].optimal_within)
    return problem


def _thresholds(image: str, criterion: str, count: int) -> Problem:
    """Brajević's encoding: any grey level for each threshold, and an empty class adds nothing."""
    pixels = np.array(histogram(image), float)
    levels = np.flatnonzero(pixels)
    measure = CRITERIA[criterion](levels, pixels[levels])
    levels_below = np.searchsorted(levels, np.arange(len(pixels)))

    def score(x: np.ndarray) -> Any:
        edges = [0, *levels_below[np.sort(x).astype(int)], len(levels)]
        with np.errstate(all="ignore"):
            classes = itertools.pairwise(edges)
            return sum(
                np.where(end > start, measure.of_class(start, end), 0) for start, end in classes
            )

    return Problem(score, [Integer(0, len(pixels) - 1)] * count, name=image)
