"""What the driver makes of a point's scores, for points that the host scores itself."""

import math

import numpy as np

from fastpso.solving.request import Request


def standing(request: Request, scores: np.ndarray, tolerances: np.ndarray) -> tuple[float, float]:
    """The first objective's value, to be minimised, and the violation. Neither is NaN."""
    value, violation = request.sign * float(scores[0]), 0.0
    if request.functions.constraints:
        excess, *misses = scores[1 : 2 + len(tolerances)].tolist()
        violation = excess
        for miss, tolerance in zip(misses, tolerances.tolist(), strict=True):
            violation += max(miss - tolerance, 0.0)
        passed_over = request.functions.feasible_only and excess > 0
        if math.isnan(violation) or (math.isnan(value) and not passed_over):
            violation = math.inf
    return math.inf if math.isnan(value) else value, violation


def with_signs(request: Request, scores: np.ndarray) -> np.ndarray:
    """Scores along the last axis, with the signs of the objectives to be maximised turned."""
    signs = np.ones(scores.shape[-1], scores.dtype)
    signs[[0, *range(1 - request.functions.objectives, 0)]] = request.signs
    return scores * signs


def minimised(request: Request, scores: np.ndarray) -> np.ndarray:
    """As a population holds them: lower is better in every entry, and NaN is infinite."""
    return np.fmin(with_signs(request, scores), np.inf)
