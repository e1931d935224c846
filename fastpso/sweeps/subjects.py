"""One problem of a sweep: what is known of its optimum, and how a report describes it."""

import itertools
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from fastpso import checks
from fastpso.objectives.model import Model
from fastpso.problems import Problem
from fastpso.problems.recipe import EVERYWHERE, RECIPES, Recipe
from fastpso.space import Space, parse_bounds
from fastpso.sweeps.grid import plain
from fastpso.sweeps.labels import label, problem_name

_MOST_RANGES = 12


@dataclass(frozen=True, eq=False)
class Subject:
    number: int
    #: A `Problem` or a function.
    problem: Any
    space: Space
    model: Model
    x0: np.ndarray | None
    maximize: bool

    @property
    def optimum(self) -> float | None:
        return None if self.why_no_optimum() else float(self.problem.optimum)

    def why_no_optimum(self) -> str:
        """Empty if the problem's optimum is known, and holds for this search."""
        problem = self.problem
        if not isinstance(problem, Problem) or problem.optimum is None:
            return "has none: give it as fastpso.Problem(fun, bounds, optimum=...)"
        if not isinstance(optimum := plain(problem.optimum), Real) or not math.isfinite(optimum):
            return f"has {checks.show(optimum)} for it"
        recipe = _recipe_of(problem)
        if recipe and self.maximize:
            return "has a known minimum, and this sweep maximises"
        low, high = self.space.low, self.space.high
        own = parse_bounds(problem.bounds, self.space.dtype)
        if (low > own.low).any() or (high < own.high).any():
            best = problem.best_x
            if np.shape(best) == low.shape and not ((low <= best) & (best <= high)).all():
                return "has its best point outside these bounds"
        wider = (low < own.low).any() or (high > own.high).any()
        if wider and recipe and recipe.optimal_within != EVERYWHERE:
            return "may have better values outside its own bounds"
        return ""

    def facts(self) -> dict[str, Any]:
        return {
            "problem": problem_name(self.problem),
            "variables": self.space.dims,
            "bounds": _describe_bounds(self.space),
            "constraint functions": len(self.model.constraints),
            "shift": label(plain(self.problem.shift))
            if isinstance(self.problem, Problem)
            else None,
            "optimum": self.optimum,
        }


def _recipe_of(problem: Problem) -> Recipe | None:
    """None for the user's own problem, even under a built-in one's name."""
    fun = getattr(problem.fun, "func", problem.fun)  # a shifted one is a partial
    built_in = str(getattr(fun, "__module__", "")).startswith("fastpso.problems.")
    return RECIPES.get(problem.name) if built_in else None


def _describe_bounds(space: Space) -> str:
    """Such as "[-5, 5] x 29; whole numbers 1 to 9"."""

    def variable(d: int) -> str:
        low, high = space.low[d], space.high[d]
        if d in space.choices:
            return f"one of {len(space.choices[d]):,} values"
        if space.kinds[d]:
            return f"whole numbers {low + 0.5:.0f} to {high - 0.5:.0f}"
        ends = (str(space.dtype.type(end)).removesuffix(".0") for end in (low, high))
        return f"[{', '.join(ends)}]"

    table = np.column_stack([space.low, space.high, space.kinds])
    changes = np.flatnonzero((table[1:] != table[:-1]).any(axis=1)) + 1
    edges = [0, *changes[:_MOST_RANGES].tolist(), space.dims][: _MOST_RANGES + 1]
    ranges = [
        variable(first) + (f" x {stop - first:,}" if stop - first > 1 else "")
        for first, stop in itertools.pairwise(edges)
    ]
    if edges[-1] < space.dims:
        ranges.append(f"and {space.dims - edges[-1]:,} more")
    return "; ".join(ranges)
