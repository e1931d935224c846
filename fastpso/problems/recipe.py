"""How a built-in problem is declared: a decorator that records it and leaves the function as is."""

import functools
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.objectives.constraints import Equal
from fastpso.problems.problem import Problem

Function = Callable[..., Any]
Interval = tuple[float, float]

DEFAULT_DIMS = 30
EVERYWHERE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Recipe:
    #: Makes the problem from the `dims` that the user gave.
    build: Callable[[Any], Problem]
    #: The range of each coordinate in which no point beats the optimum; None if that is the box.
    optimal_within: Interval | None


RECIPES: dict[str, Recipe] = {}


def scalable(
    box: Interval | Callable[[int], Interval],
    best_x: float | Callable[[int], np.ndarray] = 0.0,
    optimum: float | Callable[[int], float] = 0.0,
    *,
    least_dims: int = 1,
    most_dims: int = 10**7,
    optimal_within: Interval | None = EVERYWHERE,
    noise: float = 0.0,
) -> Callable[[Function], Function]:
    """A function of any dimension. `box`, `best_x` and `optimum` may be functions of `dims`."""

    def record(fun: Function) -> Function:
        name = fun.__name__

        def build(dims: Any) -> Problem:
            dims = DEFAULT_DIMS if dims is None else dims
            n = checks.integer(f"dims of {name}", dims, least_dims, most_dims)
            interval, point, value = (v(n) if callable(v) else v for v in (box, best_x, optimum))
            return Problem(
                fun,
                [interval] * n,
                optimum=np.float64(value).item(),  # type: ignore[arg-type]
                best_x=np.full(n, point, float),
                name=name,
                noise=noise,
            )

        RECIPES[name] = Recipe(build, optimal_within)
        return fun

    return record


def check_size(name: str, dims: Any, size: int) -> None:
    if dims is not None and checks.integer("dims", dims, 1) != size:
        raise ValueError(
            f"dims must be {size} or None for {name}, whose size is fixed, not {checks.show(dims)}"
        )


def fixed(
    bounds: Sequence[Any],
    best_x: Sequence[float] | None,
    optimum: float | None,
    *,
    optimal_within: Interval | None = EVERYWHERE,
    **options: Any,
) -> Callable[[Function], Function]:
    """A function of `len(bounds)` variables. `options` go to `Problem`."""

    def record(fun: Function) -> Function:
        name = fun.__name__

        def build(dims: Any) -> Problem:
            check_size(name, dims, len(bounds))
            return Problem(
                fun,
                list(bounds),
                optimum=None if optimum is None else float(optimum),
                best_x=None if best_x is None else np.array(best_x, float),
                name=name,
                **options,
            )

        RECIPES[name] = Recipe(build, optimal_within)
        return fun

    return record


def constrained(
    bounds: Sequence[Any], g: Function | None = None, h: Function | None = None
) -> Callable[[Function], Function]:
    """A problem with g(x) <= 0 and h(x) = 0. Its best known point is in best_known.json."""
    constraints = tuple(filter(None, (g, h and Equal(h))))

    def record(fun: Function) -> Function:
        best = _best_known().get(fun.__name__, {})
        point, value = best.get("x"), best.get("optimum")
        return fixed(bounds, point, value, optimal_within=None, constraints=constraints)(fun)

    return record


@functools.cache
def _best_known() -> dict[str, Any]:
    return json.loads((resources.files("fastpso.problems") / "best_known.json").read_text("utf-8"))
