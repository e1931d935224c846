"""Scores settings: in one sweep where the objective compiles, and otherwise one by one."""

import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import fastpso
from fastpso.common import checks
from fastpso.compat._inputs import global_seed
from fastpso.compat.pyswarms import _arguments
from fastpso.compat.pyswarms._objective import CostAudit, Objective
from fastpso.compat.pyswarms._rules import box, check_settings
from fastpso.compat.pyswarms.discrete import BinaryPSO
from fastpso.compat.pyswarms.single import GlobalBestPSO, LocalBestPSO
from fastpso.methods.base import make_plan
from fastpso.solving.options import Budget
from fastpso.solving.request import Request


class SearchBase(ABC):
    """After `search`, `study` is the `fastpso.Study` of the settings, if they ran as a sweep."""

    def __init__(
        self,
        optimizer: Any,
        n_particles: int,
        dimensions: int,
        options: Mapping[str, Any],
        objective_func: Callable[..., Any],
        iters: int,
        bounds: Any = None,
        velocity_clamp: Any = None,
    ) -> None:
        if not hasattr(optimizer, "optimize") or not callable(optimizer):
            raise TypeError(
                f"optimizer must be a class such as GlobalBestPSO, not {checks.show(optimizer)}"
            )
        _arguments.check_options(options, ())
        checks.function("objective_func", objective_func)
        self.optimizer, self.options, self.objective_func = optimizer, options, objective_func
        self.n_particles, self.dims = n_particles, dimensions
        self.iters = checks.integer("iters", iters, 1)
        self.bounds, self.vclamp = bounds, velocity_clamp
        self.study: Any = None

    @abstractmethod
    def generate_grid(self) -> list[dict[str, Any]]:
        """The settings to try."""

    def generate_score(self, options: dict[str, Any]) -> float:
        return self._build(options).optimize(self.objective_func, self.iters)[0]

    def search(self, maximum: bool = False) -> tuple[float, dict[str, Any]]:
        """The lowest final cost of any setting, or with `maximum` the highest, and that setting."""
        grid = self.generate_grid()
        self.study = self._sweep(grid)
        if self.study is None:
            scores = np.array([self.generate_score(options) for options in grid])
        else:
            scores = self.study.runs["fun"].to_numpy()
        best = np.argmax(scores) if maximum else np.argmin(scores)
        self.best_score, self.best_options = scores[best], grid[best]
        return self.best_score, self.best_options

    def _build(self, options: dict[str, Any]) -> Any:
        if self.bounds is not None and self.optimizer is BinaryPSO:
            raise ValueError(f"bounds={checks.show(self.bounds)} is not supported for BinaryPSO")
        sizes = (self.n_particles, self.dims)
        return self.optimizer(*sizes, options, self.bounds, velocity_clamp=self.vclamp)

    def _sweep(self, grid: list[dict[str, Any]]) -> Any:
        if self.optimizer not in (GlobalBestPSO, LocalBestPSO, BinaryPSO):
            return None
        sample = self._build(grid[0])
        keys = (*_arguments.COEFFICIENTS, *sample.top._needs)
        for options in grid:
            _arguments.check_options(options, keys, sample.swarm_size)
            sample.top._check(options, sample.n_particles)
        own_score = type(self).generate_score is not SearchBase.generate_score
        if own_score or self.optimizer is BinaryPSO or not importlib.util.find_spec("pandas"):
            return None

        bounds, rules = check_settings(sample)
        arrays = any(np.ndim(options[key]) for options in grid for key in keys)
        if arrays or (rules.clamp is not None and rules.clamp[0].ndim > 1):
            return None
        space, objective = box(bounds, sample.dimensions), Objective(self.objective_func, {})
        functions = objective.functions(space)
        request = Request(
            space, functions, [make_plan(rules, sample.n_particles, space)], Budget(), 0
        )
        if isinstance(CostAudit(objective).approved_launch(request, sample._swarm.position), str):
            return None
        return fastpso.sweep(
            functions.fun,
            np.column_stack([space.low, space.high]),
            grid=[{key: options[key] for key in keys} for options in grid],
            method=rules,
            particles=sample.n_particles,
            max_iter=self.iters - 1,
            seed=global_seed(),
            vectorized=functions.vectorized,
            backend="cpu",
        )
