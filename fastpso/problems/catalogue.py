"""The built-in problems, by name."""

import dataclasses
import functools
import importlib

from fastpso.common import checks
from fastpso.problems import fronts
from fastpso.problems.problem import Problem
from fastpso.problems.recipe import RECIPES, Recipe, check_size
from fastpso.problems.shifting import generator, shifted, shifted_with_its_box

_FAMILIES = (
    "any_dimension",
    "fixed_dimension",
    "moving",
    "cec2006_first_half",
    "cec2006_second_half",
    "engineering",
)


@functools.cache
def _recipes() -> dict[str, Recipe]:
    for family in _FAMILIES:
        importlib.import_module(f"fastpso.problems.{family}")
    return dict(sorted(RECIPES.items()))


def names(pareto: bool = False) -> list[str]:
    """What `get` accepts, in alphabetical order: with one objective, or else with several."""
    return sorted([*fronts.FAMILIES, *fronts.CONSTRAINED]) if pareto else list(_recipes())


def get(
    name: str, dims: int | None = None, shift: int | None = None, objectives: int | None = None
) -> Problem:
    """A built-in problem, with its bounds, constraints and best known point.

    Args:
        name: one of `names()` or `names(pareto=True)`.
        dims: the number of variables, 30 by default, for a function that takes any number.
        shift: a seed. The function becomes `f(x - offset)` in the same box, with a random offset
            of up to a fifth of the box's width. `best_x` moves with it and `optimum` stays true.
            With several objectives the front stays the same, and the points on it move.
        objectives: for DTLZ, 3 by default.

    >>> problem = get("rastrigin", dims=5, shift=1)
    >>> float(problem(problem.best_x))
    0.0
    """
    if checks.one_of("problem", name, [*_recipes(), *names(pareto=True)]) in fronts.FAMILIES:
        shares = None if shift is None else functools.partial(generator(shift).uniform, 0.2, 0.8)
        return dataclasses.replace(
            fronts.scalable_problem(name, dims, objectives, shares), shift=shift
        )
    if name in fronts.CONSTRAINED:
        fun, limits, box, reference = fronts.CONSTRAINED[name]
        problem = Problem(
            fun, box, constraints=(limits,), name=name, objectives=2, reference=reference
        )
        check_size(name, dims, len(box))
        problem = problem if shift is None else shifted_with_its_box(problem, shift)
    else:
        problem = _recipes()[name].build(dims)
        problem = (
            problem if shift is None else shifted(problem, shift, _recipes()[name].optimal_within)
        )
    if objectives not in (None, problem.objectives):
        raise ValueError(
            f"objectives must be {problem.objectives} or None for {name}, "
            f"not {checks.show(objectives)}"
        )
    return problem
