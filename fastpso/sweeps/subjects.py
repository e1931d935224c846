"""One problem of a sweep: what is known of its optimum, and how a report describes it."""

import functools
import itertools
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.kernels.problem import CATEGORY, CHOICE, INTEGER, LOG, PERMUTATION
from fastpso.objectives.functions import Functions
from fastpso.problems import Problem
from fastpso.problems.recipe import EVERYWHERE, RECIPES, Recipe
from fastpso.space.box import Space, parse_bounds
from fastpso.sweeps.grid import plain
from fastpso.sweeps.labels import describe_form, label, problem_name

_MOST_RANGES = 12


@dataclass(frozen=True, eq=False)
class Subject:
    number: int
    #: A `Problem` or a function.
    problem: Any
    space: Space
    functions: Functions
    x0: np.ndarray | None
    #: One for each objective, or one for all.
    signs: tuple[float, ...]
    #: With several objectives, the point up to which a run's hypervolume is measured.
    reference: np.ndarray | None = None

    @functools.cached_property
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
        if recipe and self.signs[0] < 0:
            return "has a known minimum, and this sweep maximises"
        space, own = self.space.linear(), parse_bounds(problem.bounds, self.space.dtype).linear()
        low, high = space.low, space.high
        if own.dims != space.dims:
            return "has other variables than these bounds"
        if (low > own.low).any() or (high < own.high).any():
            best = problem.best_x
            if np.shape(best) == low.shape and not ((low <= best) & (best <= high)).all():
                return "has its best point outside these bounds"
        wider = (low < own.low).any() or (high > own.high).any()
        if wider and recipe and recipe.optimal_within != EVERYWHERE:
            return "may have better values outside its own bounds"
        return ""

    def facts(self) -> dict[str, Any]:
        extras: dict[str, Any] = {}
        if self.reference is not None:
            extras["reference point"] = self.reference.tolist()
        if self.space.form:
            extras["form"] = describe_form(self.space.form)
        return {
            "problem": problem_name(self.problem),
            "variables": self.space.x_size,
            "bounds": _describe_bounds(self.space),
            "constraint functions": len(self.functions.constraints),
            "shift": label(plain(self.problem.shift))
            if isinstance(self.problem, Problem)
            else None,
            "optimum": self.optimum,
            **extras,
        }


def _recipe_of(problem: Problem) -> Recipe | None:
    """None for the user's own problem, even under a built-in one's name."""
    fun = getattr(problem.fun, "func", problem.fun)  # a shifted one is a partial
    built_in = str(getattr(fun, "__module__", "")).startswith("fastpso.problems.")
    return RECIPES.get(problem.name) if built_in else None


def _describe_bounds(space: Space) -> str:
    """Such as "[-5, 5] x 29; whole numbers 1 to 9"."""

    def variable(d: int) -> str:
        low, high, kind = space.low[d], space.high[d], space.kinds[d]
        if kind == PERMUTATION:
            return f"a permutation of {sizes[d]:,}"
        if kind in (CHOICE, CATEGORY):
            return f"one of {len(space.choices[d]) if kind == CHOICE else sizes[d]:,} values"
        if kind == INTEGER:
            return f"whole numbers {low + 0.5:.0f} to {high - 0.5:.0f}"
        numbers = space.choices[d] if kind == LOG else (low, high)
        ends = (str(space.dtype.type(end)).removesuffix(".0") for end in numbers)
        return f"[{', '.join(ends)}]" + " in the logarithm" * int(kind == LOG)

    sizes = np.bincount(space.block_starts())
    starts = np.flatnonzero(sizes)
    names = space.form and space.form.names
    table = np.column_stack(
        [space.low[starts], space.high[starts], space.kinds[starts], sizes[starts]]
    )
    changes = np.flatnonzero((table[1:] != table[:-1]).any(axis=1) | bool(names)) + 1
    edges = [0, *changes[:_MOST_RANGES].tolist(), len(starts)][: _MOST_RANGES + 1]
    ranges = [
        (f"{names[first]}: " if names else "")
        + variable(starts[first])
        + (f" x {stop - first:,}" if stop - first > 1 else "")
        for first, stop in itertools.pairwise(edges)
    ]
    if edges[-1] < len(starts):
        ranges.append(f"and {len(starts) - edges[-1]:,} more")
    return "; ".join(ranges)
