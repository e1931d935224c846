"""Finds how many objectives a function has, before it is compiled."""

import dataclasses

import numpy as np

from fastpso.frontend import Untraceable, trace
from fastpso.objectives.counters import Counts
from fastpso.objectives.python import meets_inequalities, objective_values
from fastpso.solving.request import Request

_TRIES_FOR_A_FEASIBLE_POINT = 1000


def counted(request: Request, insists: bool) -> Request:
    """Count by tracing, or for Numba by a call. The Python engine counts as it goes."""
    functions, count, counts = request.functions, 1, Counts()
    try:
        traced = trace(functions, request.space, counts=True)
        count, counts = traced.objectives, functions.counts(traced)
    except Untraceable as refusal:
        if not (insists or refusal.has_jitted or hasattr(functions.fun, "py_func")):
            return request
    if count == 1:
        points = request.space.sample(_TRIES_FOR_A_FEASIBLE_POINT, np.random.default_rng(0))
        allowed = (
            x for x in points if not functions.feasible_only or meets_inequalities(functions, x)
        )
        with counts.unchanged():
            x = next(allowed, None)
            # If there prove to be more than two, the error says what to do.
            count = 2 if x is None else len(objective_values(functions, x))
    return request.changed(functions=dataclasses.replace(functions, objectives=count))
