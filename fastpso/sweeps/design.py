"""The checked arguments of a sweep, and the requests that its settings make."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso import problems
from fastpso.common import checks
from fastpso.methods.base import REGISTRY, Method, Plan, as_method
from fastpso.problems import Problem
from fastpso.solving.keywords import NOT_FOR_FRONTS, refuse
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import (
    Request,
    launch_key,
    parse_problem,
    plan_for,
    with_signs,
)
from fastpso.sweeps.fronts import reference_point
from fastpso.sweeps.grid import Grid, members
from fastpso.sweeps.labels import identity, label, problem_name
from fastpso.sweeps.subjects import Subject

_OWN_KEYS = ("problem", "dims", "method", "particles")


@dataclass(eq=False)
class Design:
    grid: Grid
    fun: Any
    bounds: Any
    problem_options: ProblemOptions
    search: Search
    budget: Budget
    maximize: Any
    target_error: float | None = None
    reference: Any = None
    #: Filled in by `check`.
    method: Method = field(init=False)
    finds_fronts: bool = False
    subjects: list[Subject] = field(default_factory=list)
    subject_numbers: np.ndarray = field(init=False)

    def check(self) -> list[np.ndarray]:
        """Try every setting, and return those that can share a launch, group by group."""
        if self.fun is not None and self.grid.product and "problem" in self.grid.values:
            raise ValueError("fun is not used when the grid has the key 'problem': leave it out")
        self._settle_method()
        known: dict[Any, Subject] = {}
        groups: dict[Any, int] = {}
        group_numbers = np.empty(len(self.grid), np.int32)
        self.subject_numbers = np.empty(len(self.grid), np.int32)
        for index in range(len(self.grid)):
            setting = self.grid[index]
            try:
                subject = self._subject(setting, known)
                plan = self._plan(setting, subject)
                key = (subject.number, launch_key(plan))
                if key not in groups:
                    groups[key] = len(groups)
                    self._request(subject, [plan], 0, 1)
            except (TypeError, ValueError) as error:
                error.add_note(f"This is setting {index} of the grid: {_shown(setting)}")
                raise
            group_numbers[index], self.subject_numbers[index] = groups[key], subject.number
        return members(group_numbers)

    def _settle_method(self) -> None:
        """Decide from the first setting whether the sweep finds fronts, and its default method."""
        setting = self.grid[0]
        try:
            problem = self._problem(setting.get("problem", self.fun), setting.get("dims"))
            space, functions = parse_problem(problem, self.bounds, self.problem_options)
            named = as_method(setting.get("method", self.search.method), finds_front=None)
        except (TypeError, ValueError) as error:
            error.add_note(f"This is setting 0 of the grid: {_shown(setting)}")
            raise
        several = (
            functions.objectives > 1 or np.ndim(self.maximize) > 0 or self.reference is not None
        )
        self.finds_fronts = several or named.finds_front
        self.method = as_method(self.search.method, space, self.finds_fronts)
        if self.finds_fronts:
            limits = {"target": self.budget.target, "patience": self.budget.patience}
            refuse("pareto", limits, NOT_FOR_FRONTS)

    def subject_of(self, setting: int) -> Subject:
        return self.subjects[self.subject_numbers[setting]]

    def budget_of(self, subject: Subject) -> Budget:
        if self.target_error is None:
            return self.budget
        if (optimum := subject.optimum) is None:
            raise ValueError(
                f"target_error={self.target_error:g} counts from a known optimum, but "
                f"{problem_name(subject.problem)} {subject.why_no_optimum()}; or use target"
            )
        return dataclasses.replace(
            self.budget, target=optimum + subject.signs[0] * self.target_error
        )

    def request(self, settings: Sequence[int], first_run: int, runs: int) -> Request:
        subject = self.subject_of(settings[0])
        plans = [self._plan(self.grid[index], subject) for index in settings]
        return self._request(subject, plans, first_run, runs)

    def _request(self, subject: Subject, plans: list[Plan], first_run: int, runs: int) -> Request:
        return Request(
            subject.space,
            subject.functions,
            plans,
            self.budget_of(subject),
            self.search.seed,
            runs=runs,
            first_run=first_run,
            x0=subject.x0,
            sign=subject.signs[0],
            further_signs=subject.signs[1:],
        )

    def _subject(self, setting: dict[str, Any], known: dict[Any, Subject]) -> Subject:
        problem, dims = setting.get("problem", self.fun), setting.get("dims")
        key = (identity(problem), None if dims is None else checks.integer("dims", dims, 1))
        if key not in known:
            problem = self._problem(problem, key[1])
            space, functions = parse_problem(problem, self.bounds, self.problem_options)
            x0 = None if self.search.x0 is None else space.encode(self.search.x0)
            functions, signs = with_signs(functions, self.maximize, self.finds_fronts)
            reference = None
            if self.finds_fronts:
                own = (
                    problem.reference
                    if isinstance(problem, Problem) and max(signs) == min(signs) > 0
                    else None
                )
                given = own if self.reference is None else self.reference
                reference = reference_point(given, space, functions, signs)
                functions = dataclasses.replace(functions, objectives=len(reference))
            known[key] = Subject(
                len(self.subjects), problem, space, functions, x0, signs, reference
            )
            self.subjects.append(known[key])
        return known[key]

    def _problem(self, problem: Any, dims: int | None) -> Any:
        if problem is None:
            raise TypeError("fun is missing: give a function, or the key 'problem' in the grid")
        if isinstance(problem, str):
            if dims is None and hasattr(self.bounds, "__len__"):
                dims = len(self.bounds)
            return problems.get(problem) if dims is None else problems.get(problem, dims=dims)
        if dims is not None:
            raise ValueError(
                f"the key 'dims' is for problems given by name, not for {checks.show(problem)}"
            )
        return problem

    def _plan(self, setting: dict[str, Any], subject: Subject) -> Plan:
        method = as_method(setting.get("method", self.method), finds_front=self.finds_fronts)
        changes = {key: value for key, value in setting.items() if key not in _OWN_KEYS}
        for key in changes.keys() - _parameters(method):
            _refuse_key(key, method)
        if changes:
            method = dataclasses.replace(method, **changes)
        particles = setting.get("particles", self.search.particles)
        return plan_for(
            method, particles, subject.space, subject.functions, self.budget, subject.x0
        )


def grid_keys() -> list[str]:
    """All that a grid may have, under one method or another."""
    parameters = (name for kind in REGISTRY.values() for name in _parameters(kind))
    return list(dict.fromkeys([*_OWN_KEYS, *parameters]))


def _parameters(method: Method | type[Method]) -> list[str]:
    return [field.name for field in dataclasses.fields(method)]


def _refuse_key(key: str, method: Method) -> None:
    try:
        checks.one_of("grid key", key, (*_OWN_KEYS, *_parameters(method)))
    except ValueError as error:
        raise ValueError(
            f"{error}. Those are the keys for the method {method.name!r}; to vary different "
            "parameters for different methods, give the grid as a list of settings"
        ) from None


def _shown(setting: dict[str, Any]) -> str:
    def show(key: str, value: Any) -> str:
        if key == "problem":
            return problem_name(value)
        return str(label(value)) if isinstance(value, Method) else checks.show(value)

    return ", ".join(f"{key}={show(key, value)}" for key, value in setting.items()) or "defaults"
