"""The surroundings of one point, in the form that SciPy's local methods work best with."""

import numpy as np

from fastpso.objectives.functions import Functions
from fastpso.objectives.python import constraint_values
from fastpso.space.box import Space

# SLSQP may end a rounding error outside a constraint, so each is tightened by this much.
_MARGINS = {4: 2e-7, 8: 1e-11}
_INTERIOR_REACH = 0.05
_WIDENINGS = (1, 8, 64)
_NEWTON_STEPS = 10


class Patch:
    """Coordinates u for the free real variables: 0 at `centre`, in units that suit each one.

    Constraints are scaled to a slope of about 1, so that one margin fits them all.
    """

    def __init__(
        self, space: Space, functions: Functions, centre: np.ndarray, least_step: float = 0.0
    ) -> None:
        self._functions, self._centre = functions, centre
        self.free = space.free
        self._low, self._high, self._origin = (
            array[self.free].astype(float) for array in (space.low, space.high, centre)
        )
        self.unit = np.minimum(self._high - self._low, np.maximum(np.abs(self._origin), 1))
        self.bounds = (np.array([self._low, self._high]) - self._origin).T / self.unit[:, None]
        self.zero = np.zeros(len(self.unit))
        #: The step of finite differences.
        self.step = max(float(np.finfo(space.dtype).eps) ** 0.5, least_step)
        self._margin = _MARGINS[space.dtype.itemsize]
        if functions.constraints:
            room, banded = self._room(self.zero)
            self._jacobian = self._measure_jacobian(room)
            with np.errstate(invalid="ignore", over="ignore"):
                slopes = np.linalg.norm(self._jacobian, axis=1)
            self._slopes = np.where(np.isfinite(slopes) & (slopes > 0), slopes, np.inf)
            self._walls = ~banded & (self._slopes < np.inf)

    def point(self, u: np.ndarray) -> np.ndarray:
        x = self._centre.copy()
        x[self.free] = (self._origin + self.unit * np.nan_to_num(u)).clip(self._low, self._high)
        return x

    def _room(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each limit is from being broken, and whether it is a side of an equality."""
        x, rooms, banded = self.point(u), [], []
        for constraint in self._functions.constraints:
            values = constraint_values(self._functions, constraint, x)
            lower, upper = constraint.limits(len(values))
            equal = lower == upper
            for limit, side in ((lower, -1), (upper, 1)):
                finite = np.isfinite(limit)
                rooms.append(
                    side * (limit[finite] - values[finite]) + constraint.tolerance * equal[finite]
                )
                banded.append(equal[finite])
        return np.concatenate(rooms), np.concatenate(banded)

    def _measure_jacobian(self, here: np.ndarray) -> np.ndarray:
        steps = np.where(self.bounds[:, 1] > self.step, self.step, -self.step)
        with np.errstate(invalid="ignore", over="ignore"):
            changes = [self._room(u)[0] - here for u in np.diag(steps)]
            return np.reshape(changes, (len(steps), len(here))).T / steps

    def nearest_feasible(self) -> np.ndarray | None:
        """For a centre just outside the constraints, a point just inside, by Newton's method."""
        movable = self._slopes < np.inf
        normals = self._jacobian[movable] / self._slopes[movable, None]
        u, margin = self.zero, float(np.finfo(self._centre.dtype).eps)
        for _ in range(_NEWTON_STEPS):
            room, _ = self._room(u)
            if np.all(room >= 0):
                return self.point(u)
            depths = room[movable] / self._slopes[movable]
            if not np.all(room[~movable] >= 0) or np.isnan(depths).any():
                return None
            margin = max(4 * margin, -1e-3 * depths.min())
            u = u + _shortest_step(normals, margin - depths, *(self.bounds - u[:, None]).T)
        return None

    def slack(self, u: np.ndarray) -> np.ndarray:
        """Positive where the constraints hold with a margin."""
        # A constraint that no free variable affects gets no margin, since it may hold exactly.
        movable = self._slopes < np.inf
        scaled = self._room(u)[0] / np.where(movable, self._slopes, 1) - self._margin * movable
        return np.nan_to_num(scaled, nan=-1.0, posinf=1.0, neginf=-1.0)

    def inequalities_hold(self, u: np.ndarray) -> bool:
        room, banded = self._room(u)
        return bool(np.all(room[~banded] >= 0))

    def _depth(self, u: np.ndarray) -> float:
        return float(self.slack(u)[self._walls].min(initial=np.inf))

    def interior(self) -> np.ndarray:
        """A point nearby that is as far inside the inequalities as can be found."""
        if not self._walls.any():
            return self.zero
        reach = _INTERIOR_REACH + 4 * max(-self._depth(self.zero), 0)
        # Near the tip of a thin feasible wedge, the nearest interior point may be far away.
        for widening in _WIDENINGS:
            found = self._deepest(reach * widening)
            if self.inequalities_hold(found):
                return found
            if self.inequalities_hold(self.zero):
                break
        return self.zero

    def _deepest(self, reach: float) -> np.ndarray:
        from scipy import optimize  # slow to import, and `nearest_feasible` needs none of it

        found = optimize.minimize(
            lambda z: -z[-1],
            np.append(self.zero, self._depth(self.zero)),
            method="SLSQP",
            bounds=[*self.bounds.clip(-reach, reach), (None, reach)],
            constraints={"type": "ineq", "fun": lambda z: self.slack(z[:-1])[self._walls] - z[-1]},
            options={"eps": self.step, "ftol": 1e-9},
        )
        return np.asarray(found.x[:-1])


def _shortest_step(
    normals: np.ndarray, needed: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """A short step with `normals @ step >= needed`. A limit, once met, stays binding."""
    step, binding, held = np.zeros(len(low)), needed > 0, np.zeros(len(low), bool)
    while binding.any() and not held.all():
        wanted = needed[binding] - normals[binding][:, held] @ step[held]
        step[~held] = np.linalg.lstsq(normals[binding][:, ~held], wanted)[0]
        outside, step = (step < low) | (step > high), step.clip(low, high)
        broken = ~binding & (normals @ step < needed)
        if not outside.any() and not broken.any():
            break
        held, binding = held | outside, binding | broken
    return step
