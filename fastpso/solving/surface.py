"""The objective around one point, as polishing sees it: its values, their size and their slope."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from fastpso.objectives.constraints import Constraint
from fastpso.objectives.functions import Functions
from fastpso.solving.patch import Patch
from fastpso.space.box import Space

Function = Callable[[np.ndarray], Any]
# The function's variation is measured over this share of each variable's scale.
_PROBE = 0.1
# Above this relative noise, use central differences: one-sided ones would miss a narrow valley.
_ROUGH = 1e-12
_NEWTON_STEPS = 12
# The steps of differences shrink by these factors until they fit between the inequalities.
_SHRINKAGES = (1, 1e-2, 1e-4)


class Surface:
    """The objective in the coordinates u of `patch`, extrapolated where it may not be called.

    `scales` has a typical distance for each free variable. `evaluate` takes the user's point, and
    `check_budget` may raise to end a search that calls only the constraints.
    """

    def __init__(
        self,
        space: Space,
        functions: Functions,
        centre: np.ndarray,
        scales: np.ndarray,
        evaluate: Function,
        check_budget: Callable[[], None],
    ) -> None:
        self.patch = patch = Patch(space, functions, centre)
        self.lengths = scales / patch.unit
        self.variation = 1.0
        self._evaluate, self._check_budget = evaluate, check_budget
        self._rounding = float(np.finfo(centre.dtype).eps)
        # A variable far from 0 has few digits left for a step.
        self._grain = self._rounding * np.maximum(np.abs(centre[patch.free]) / scales, 1)
        self._steps = self.lengths * np.sqrt(np.minimum(self._grain, 1e-2))
        self._central = False
        self._slope = patch.zero

        self._walls = None
        if functions.feasible_only and functions.constraints:
            inequalities = tuple(map(_without_equalities, functions.constraints))
            self._walls = Patch(space, replace(functions, constraints=inequalities), centre)
        start = self._nearest_allowed(patch.zero)
        self.start = patch.interior() if start is None else start
        self.first: float = evaluate(patch.point(self.start))
        self._last = (self.start, self.first)

    def measure(self, central: bool) -> None:
        """Find how much the function varies over one scale, and the steps that rounding allows."""
        if self._walls is not None:
            self.gradient(self.start)  # `_value` extrapolates with it at infeasible probes
        most = 0.0
        for step in np.diag(_PROBE * self.lengths):
            ends = ((self.start + side * step).clip(*self.patch.bounds.T) for side in (1, -1))
            changes = [abs(self._value(end) - self.first) for end in ends]
            # Take the smaller of the two changes, since the larger may be a penalty.
            most = max(most, min((each for each in changes if 0 < each < math.inf), default=0.0))
        self._last = (self.start, self.first)
        self.variation = most / _PROBE or abs(self.first) or 1.0
        noise = min(self._rounding * max(abs(self.first) / self.variation, 1), 1e-2)
        self._central = central or noise > _ROUGH
        share = noise ** (0.4 if self._central else 0.5)
        self._steps = np.maximum(self._steps, share * self.lengths)

    def value(self, u: np.ndarray) -> float:
        """Always finite, since SciPy's line search gives up at an infinite value."""
        found = self._value(u)
        return found if math.isfinite(found) else self.first + self.variation

    def gradient(self, u: np.ndarray) -> np.ndarray:
        """The gradient at the nearest point from which the difference steps stay feasible."""
        for shrinkage in _SHRINKAGES:
            steps = shrinkage * self._steps
            if (point := self._with_room(u, steps)) is not None:
                self._slope = self._differences(self.value, point, steps, self._central)
                break
        return self._slope

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """The derivatives of `patch.slack`, with a row for each limit."""
        return self._differences(self.patch.slack, u, self._steps, self._central).T

    def _differences(
        self, fun: Function, u: np.ndarray, steps: np.ndarray, central: bool
    ) -> np.ndarray:
        """The derivatives of `fun`, with a row for each coordinate. No step leaves the box."""
        limits = self.patch.bounds.T
        u = u.clip(*limits)
        ahead, behind = ((u + side * steps).clip(*limits) for side in (1, -1))
        here = functools.cache(lambda: fun(u))
        if not central:
            forward = ahead - u >= 0.5 * (u - behind)
            ahead, behind = np.where(forward, ahead, u), np.where(forward, u, behind)
            here()  # first, while `_value` still remembers this point

        def at(k: int, coordinate: float) -> Any:
            moved = u.copy()
            moved[k] = coordinate
            return here() if coordinate == u[k] else fun(moved)

        ends = enumerate(zip(ahead, behind, strict=True))
        return np.array([(at(k, a) - at(k, b)) / (a - b or 1.0) for k, (a, b) in ends])

    def _value(self, u: np.ndarray) -> float:
        """SLSQP tries infeasible points, so extrapolate from the nearest feasible one."""
        if not np.array_equal(u, self._last[0]):
            found = math.inf
            if (edge := self._nearest_allowed(u)) is not None:
                found = self._evaluate(self.patch.point(edge)) + float(self._slope @ (u - edge))
            self._last = (u, found)
        return self._last[1]

    def _nearest_allowed(self, u: np.ndarray) -> np.ndarray | None:
        return self._with_room(u, self._grain * self.lengths, touching=True)

    def _with_room(
        self, u: np.ndarray, steps: np.ndarray, touching: bool = False
    ) -> np.ndarray | None:
        """The nearest point from which such steps break no inequality, by Newton's method.

        With `touching`, the first allowed point on the way there will do.
        """
        if (walls := self._walls) is None:
            return u
        axes, (low, high) = np.eye(len(u)), walls.bounds.T
        for _ in range(_NEWTON_STEPS):
            self._check_budget()
            allowed = walls.inequalities_hold(u)
            if allowed and touching:
                return u
            slopes = self._differences(walls.slack, u, self._steps, central=False).T
            room = np.abs(slopes * steps).max(axis=1, initial=0)
            lack = 2 * room - walls.slack(u)
            if allowed and np.all(lack <= 0.5 * room):
                return u
            rows = np.vstack([slopes, axes, -axes]) * self.lengths
            move = _shortest_move(rows, np.concatenate([lack, low - u, u - high]))
            if move is None:
                break
            u = (u + move * self.lengths).clip(low, high)
        return None


def _without_equalities(constraint: Constraint) -> Constraint:
    equal = constraint.lower == constraint.upper
    lower = np.where(equal, -np.inf, constraint.lower)
    upper = np.where(equal, np.inf, constraint.upper)
    return replace(constraint, lower=lower, upper=upper)


def _shortest_move(rows: np.ndarray, least: np.ndarray) -> np.ndarray | None:
    """The shortest z with rows @ z >= least, if any (Lawson and Hanson's least distance)."""
    sizes = np.linalg.norm(rows, axis=1)
    movable = (sizes > 0) & (sizes < np.inf)
    rows, least = rows[movable] / sizes[movable, None], least[movable] / sizes[movable]
    if not 0 < (reach := least.max()) < np.inf:
        return None
    system = np.vstack([rows.T, np.maximum(least / reach, -1e6)])
    goal = np.eye(len(system))[-1]
    try:
        miss = system @ optimize.nnls(system, goal)[0] - goal
    except RuntimeError:  # it ran out of iterations
        return None
    return -reach * miss[:-1] / miss[-1] if miss[-1] < -1e-13 else None
