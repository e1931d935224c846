"""Sweeps with several objectives, in which the value of a run is its hypervolume."""

from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.front import beyond_the_worst, compromise_row, hypervolume, parse_vector, run_front
from fastpso.objectives.functions import Functions
from fastpso.objectives.python import meets_inequalities, objective_values
from fastpso.solving.request import Request
from fastpso.space.box import Space

_SAMPLE = 64


def reference_point(
    given: Any, space: Space, functions: Functions, signs: tuple[float, ...]
) -> np.ndarray:
    """One reference point for all runs: by default, beyond the worst values of a sample."""
    if given is not None:
        count = functions.objectives or max(2, np.size(given))
        return parse_vector("reference", given, count)
    points = space.sample(_SAMPLE, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        allowed = (
            x for x in points if not functions.feasible_only or meets_inequalities(functions, x)
        )
        values = [objective_values(functions, x) for x in allowed]
    if not (usable := [each for each in values if np.isfinite(each).all()]):
        raise ValueError(
            f"none of {_SAMPLE} uniform points has finite values to take a reference point from: "
            "give reference, with the worst value of interest for each objective"
        )
    return np.multiply(signs, beyond_the_worst(np.multiply(signs, usable)))


def front_columns(
    request: Request,
    raw: RawResults,
    rows: np.ndarray,
    tolerances: np.ndarray,
    reference: np.ndarray,
) -> dict[str, np.ndarray]:
    """Each run's hypervolume, and its front's compromise point with equal weights."""
    fronts = [run_front(request, raw, row, tolerances) for row in rows]
    signs, even = request.signs, np.ones(request.functions.objectives)
    picks = [compromise_row(signs * f.fun, even) if f.success else 0 for f in fronts]
    return {
        "fun": np.array([hypervolume(front, signs, signs * reference) for front in fronts]),
        "violation": np.array([front.violation[0] for front in fronts]),
        "x": np.reshape(
            [f.x[k] for f, k in zip(fronts, picks, strict=True)], (-1, request.space.x_size)
        ),
    }
