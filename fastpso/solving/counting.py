"""Finds how many objectives a function has, without spending an evaluation on it."""

import contextlib
import dataclasses

import numpy as np

from fastpso.backends.cpu.batches import Exchange
from fastpso.backends.launch import RawResults
from fastpso.frontend import Untraceable, trace
from fastpso.objectives.python import (
    equality_tolerances,
    meets_inequalities,
    python_evaluator,
    score_point,
)
from fastpso.solving.request import Request

_TRIES_FOR_A_FEASIBLE_POINT = 1000


def counted(request: Request, may_read: bool) -> Request:
    """Count by tracing the function, or else by scoring the first candidate early."""
    functions = request.functions
    if may_read:
        with contextlib.suppress(Untraceable):
            if (count := trace(functions, request.space).objectives) > 1:
                return _with(request, objectives=count)
    x = _feasible_point(request) if functions.feasible_only else _first_candidate(request)
    if x is None:
        return _with(request, objectives=2)  # if there prove to be more, the error says what to do
    scores = score_point(functions, x)
    count = len(scores) - (
        1 + len(equality_tolerances(functions, x)) if functions.constraints else 0
    )
    return _with(request, objectives=count, counted_at=(x, scores))


def _with(request: Request, **changes: object) -> Request:
    return request.changed(functions=dataclasses.replace(request.functions, **changes))  # type: ignore[arg-type]


def _first_candidate(request: Request) -> np.ndarray:
    """The first candidate does not depend on the objectives or the constraints."""
    plain = _with(request, objectives=2, constraints=(), cases=None).changed(
        runs=1, plans=request.plans[:1]
    )
    launch = plain.launch(python_evaluator(None, np.empty(0)))
    run = Exchange(launch, RawResults.blank(launch), range(1))
    run.propose()
    return run.points[0, 0].copy()


def _feasible_point(request: Request) -> np.ndarray | None:
    points = request.space.sample(_TRIES_FOR_A_FEASIBLE_POINT, np.random.default_rng(0))
    tried = (_first_candidate(request), *points)
    return next((x for x in tried if meets_inequalities(request.functions, x)), None)
