"""Finds how many objectives a function has, without spending an evaluation on it."""

import contextlib
import dataclasses

import numpy as np

from fastpso.backends.cpu.residents import Exchange
from fastpso.backends.job import Outcome
from fastpso.frontend import Untraceable, trace
from fastpso.objectives.python import (
    equality_tolerances,
    meets_inequalities,
    python_evaluator,
    score_point,
)
from fastpso.solving.task import Task

_TRIES_FOR_A_FEASIBLE_POINT = 1000


def counted(task: Task, may_read: bool) -> Task:
    """By reading the function, or else by scoring the first candidate ahead of its turn."""
    model = task.model
    if may_read:
        with contextlib.suppress(Untraceable):
            if (count := trace(model, task.space).objectives) > 1:
                return _with(task, objectives=count)
    x = _feasible_point(task) if model.feasible_only else _first_candidate(task)
    if x is None:
        return _with(task, objectives=2)  # if there prove to be more, the error says what to do
    scores = score_point(model, x)
    count = len(scores) - (1 + len(equality_tolerances(model, x)) if model.constraints else 0)
    return _with(task, objectives=count, counted_at=(x, scores))


def _with(task: Task, **changes: object) -> Task:
    return task.changed(model=dataclasses.replace(task.model, **changes))  # type: ignore[arg-type]


def _first_candidate(task: Task) -> np.ndarray:
    """It is the same whatever the objectives and constraints are."""
    plain = _with(task, objectives=2, constraints=(), cases=None).changed(
        runs=1, plans=task.plans[:1]
    )
    job = plain.job(python_evaluator(None, np.empty(0)))
    run = Exchange(job, Outcome.blank(job), range(1))
    run.propose()
    return run.points[0, 0].copy()


def _feasible_point(task: Task) -> np.ndarray | None:
    points = task.space.sample(_TRIES_FOR_A_FEASIBLE_POINT, np.random.default_rng(0))
    tried = (_first_candidate(task), *points)
    return next((x for x in tried if meets_inequalities(task.model, x)), None)
