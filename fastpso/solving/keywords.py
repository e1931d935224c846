"""Which of `minimize`'s keywords each other entry point takes, and how they become `Options`.

An entry point declares `**others: Unpack[...]` with one of these classes, which editors read.
"""

import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar, get_args

import numpy as np

from fastpso.common import checks
from fastpso.methods.base import Method
from fastpso.solving.options import (
    Budget,
    Costly,
    Execution,
    Monitoring,
    Options,
    ProblemOptions,
    Search,
)

_RECORDS = (ProblemOptions, Search, Budget, Execution, Monitoring, Costly)
DEFAULTS = {field.name: field.default for kind in _RECORDS for field in dataclasses.fields(kind)}

_NO_BEST = (
    "a front has no one best value. Limit max_iter, max_evals or max_time, or stop from a callback"
)
NOT_FOR_FRONTS = {
    **dict.fromkeys(("target", "patience", "ftol"), _NO_BEST),
    "polish": "a front has no one best point. Call minimize with x0=front.compromise().x",
    "history": "a front has no one best value. A callback gets the front after each iteration",
}

EntryPoint = TypeVar("EntryPoint", bound=Callable[..., Any])


class _OneRun(TypedDict, total=False):
    x0: Any
    particles: int | None
    seed: int | np.random.Generator | None
    max_iter: int | None
    max_evals: int | None
    feasible_only: bool
    dtype: Any


class _Solving(_OneRun, total=False):
    constraints: Any
    runs: int
    backend: str
    threads: int | None
    device: int | None
    compile: bool | str
    vectorized: bool
    workers: Any
    progress: bool | None


class OptimizerKeywords(_OneRun, total=False):
    target: float | None
    patience: int | None
    ftol: float


class _OneProblem(_Solving, total=False):
    args: Any
    max_time: float | None


class ParetoKeywords(_OneProblem, total=False):
    log: str | os.PathLike[str] | None
    on_error: str
    timeout: float | None
    asynchronous: bool
    known: Any


class ManyKeywords(_Solving, OptimizerKeywords, total=False):
    method: str | Method


class SweepKeywords(ManyKeywords, _OneProblem):
    pass


class Keywords(SweepKeywords, ParetoKeywords, total=False):
    history: bool | str
    callback: Callable[[Any], Any] | None
    polish: bool


def lists_keywords(function: EntryPoint) -> EntryPoint:
    """Spell out the shared keywords in the signature that `help` and notebooks show."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    types = get_args(rest.annotation)[0].__annotations__
    shared = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=types[name])
        for name, default in DEFAULTS.items()
        if name in types
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared, rest])
    return function


def read_keywords(
    function: Callable[..., Any], keywords: Mapping[str, Any], refusals: Mapping[str, str] = {}
) -> Options:
    """`refusals` says why `function` lacks some of `minimize`'s keywords."""
    *accepted, _ = inspect.signature(function).parameters
    refuse(function.__name__, keywords, refusals)
    for name in keywords.keys() - accepted - refusals.keys():
        try:
            checks.one_of("argument", name, accepted)
        except ValueError as error:
            raise TypeError(f"{function.__name__}() got an {error}") from None
    return to_options({name: value for name, value in keywords.items() if name not in refusals})


def to_options(given: Mapping[str, Any]) -> Options:
    """Each keyword goes to the record that has a field of its name."""

    def record(kind: Any) -> Any:
        return kind(**{name: given[name] for name in given.keys() & kind.__dataclass_fields__})

    return Options(*map(record, _RECORDS))


def refuse(caller: str, keywords: Mapping[str, Any], reasons: Mapping[str, str]) -> None:
    """A keyword of `reasons` passes only while it is switched off, as it is by default."""
    for name, value in keywords.items():
        if name in reasons and value is not None and value is not False:
            if (name, value) != ("ftol", 0):
                raise TypeError(f"{caller}() takes no {name}, since {reasons[name]}")
