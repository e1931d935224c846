"""The local search: a trust region on models of the points nearest its centre."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastpso.surrogate import models, steps
from fastpso.surrogate.archive import Archive
from fastpso.surrogate.cube import Cube
from fastpso.surrogate.rbf import Quadratic, distances

# Radii are in box widths.
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 0.2, 0.5, 1e-9
_MOST_ELONGATION = 1e4
_MOST_POINTS = 150
# A step is fair, or good, if it brings this share of the predicted gain.
_FAIR, _GOOD = 0.1, 0.7
# In radii: how far a step must be from the evaluated points, and from those that are out.
_APART, _APART_FROM_OUT = 0.002, 0.25
# Below this spread of the near points in some direction, a poor step is blamed on the model.
_LEAST_SPREAD = 0.05
# The region has converged when the nearest values differ by this share of the first points'
# spread; or it is given up, when they differ by this share of their gap to the best.
_CONVERGED, _HOPELESS = 1e-9, 0.3
# The next region starts this far from the earlier ones, as a share of the box's diagonal.
_RESTART_DISTANCE, _RESTART_RADIUS = 0.15, 0.04
_MOST_SPENT = 200
_STEPS_BETWEEN_REPAIRS = 3
# The share of the radius that is kept after a poor step, a failed one, and at least a fair one.
_AFTER_POOR, _AFTER_FAILED, _AFTER_FAIR = 0.6, 0.8, 0.7


class Forecast(NamedTuple):
    """What a model step is judged by when its value arrives. Other points have NaN."""

    #: The merits below which the step is fair and good.
    fair: float = np.nan
    good: float = np.nan
    #: The step's length and the region's radius, in box widths.
    length: float = np.nan
    radius: float = np.nan
    spread: float = np.nan


class _Models(NamedTuple):
    """As functions of a step in the ordered coordinates."""

    objective: models.Objective
    f: Quadratic
    g: Quadratic | None
    border: Quadratic | None


@dataclass(eq=False)
class TrustRegion:
    """It moves the ordered variables, and an integer only while the region spans half a step.

    With constraints, points are compared by their merit: the value plus weighted violations.
    """

    cube: Cube
    archive: Archive
    #: A row of the archive, or -1 before the first.
    centre: int = -1
    radius: float = _FIRST_RADIUS
    #: The region is |step @ shape| <= radius. The shape keeps volumes.
    shape: np.ndarray = field(init=False)
    penalties: np.ndarray = field(init=False)
    #: The centres at which earlier regions ended.
    spent: np.ndarray = field(init=False)
    wants_spread: bool = False
    steps_since_repair: int = 0

    def __post_init__(self) -> None:
        self._ordered = ~self.cube.unordered
        self.shape, self.penalties = np.eye(self._ordered.sum()), np.zeros(0)
        self.spent = np.empty((0, self.cube.dims))

    def propose(
        self, out: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Forecast] | None:
        """None if no variable can move. `out` has the points that are still being evaluated."""
        if self.centre < 0 or not self.shape.size:
            return None
        region = self._region(self.radius)
        if region.held.all():
            self._restart()
            return None
        z, z_out = self._placed(self.archive.u), self._placed(out)
        order = np.argsort((z * z).sum(axis=1), kind="stable")
        dims = int(np.sum(~region.held))
        count = min((dims + 1) * (dims + 2) // 2 + dims, max(_MOST_POINTS, 2 * dims + 2))
        spread, emptiest = self._spread(np.vstack([z[order[:count]], z_out]), region, rng)
        if np.sum(~self.archive.failed) <= dims + 1:
            return self._inside(0.7 * emptiest), Forecast()
        fitted = self._fit(z, order, count, dims, region.metric)
        found = None
        if self.wants_spread:
            self.wants_spread, emptiest = False, 0.7 * emptiest
        elif (found := self._model_step(fitted, z, z_out, spread)) is None:
            is_waiting = bool(np.any(np.linalg.norm(z_out, axis=1) < 1.1))
            self.radius *= 1 if is_waiting else 0.5
            emptiest *= 0.5 if is_waiting else 0.35
        found = found or (
            self._inside(emptiest * -np.copysign(1, fitted.f.slope @ emptiest)),
            Forecast(),
        )
        if (slope := fitted.objective.stretch) is not None:
            shape = self.shape @ models.stretching(slope[: len(self.shape), : len(self.shape)])
            self.shape = shape if np.linalg.cond(shape) < _MOST_ELONGATION else self.shape
        return found

    def learn(self, row: int, forecast: Forecast) -> None:
        """Takes in a point that this search proposed."""
        merit, before = self._merits([row, self.centre])
        # A step of an earlier region, or one that arrives late, says little about the present one.
        if 0.3 < forecast.radius / self.radius < 3:
            if merit < forecast.good:
                self.radius = min(
                    max(2 * forecast.length, _AFTER_FAIR * self.radius), _LARGEST_RADIUS
                )
            elif merit < forecast.fair:
                self.radius = max(forecast.length, _AFTER_FAIR * self.radius)
            elif self.archive.refused()[row]:
                self.radius = min(self.radius, _AFTER_FAILED * forecast.radius)
            else:
                self.wants_spread = forecast.spread < _LEAST_SPREAD
                self.radius = min(
                    self.radius, (0.9 if self.wants_spread else _AFTER_POOR) * forecast.radius
                )
        if merit < before and np.linalg.norm(self._placed(self.archive.u[[row]])) < 10:
            self.centre = row
        if self._is_finished():
            self._restart()

    def move_to(self, row: int) -> None:
        """Goes to a new best point that came from elsewhere."""
        if self.centre >= 0 and row != self.centre:
            offset = (self.archive.u[row] - self.archive.u[self.centre])[self._ordered]
            moved = float(np.linalg.norm(offset @ self.shape))
            self.radius = max(self.radius, min(0.5 * moved, _FIRST_RADIUS))
        self.centre = row

    def fit_radius(self) -> None:
        """Shrinks to the spacing of the points around the centre, which an earlier search left."""
        far = np.sort(np.linalg.norm(self.archive.u - self.archive.u[self.centre], axis=1))
        if len(far) > 2 * self.cube.dims:
            self.radius = min(self.radius, max(far[2 * self.cube.dims], 1e-6))

    def _region(self, radius: float) -> steps.Region:
        at = self.archive.u[self.centre, self._ordered]
        held = self.cube.stepped[self._ordered]
        if held.any():
            reach = radius * np.linalg.norm(np.linalg.inv(self.shape), axis=0)
            held = held & (reach * self.cube.levels[self._ordered] < 0.5)
        return steps.Region(self.shape / radius, -at, 1 - at, held, np.zeros(len(at)))

    def _placed(self, u: np.ndarray) -> np.ndarray:
        """Features in which the region is the unit ball."""
        z = self.cube.features(u) - self.cube.features(self.archive.u[[self.centre]])
        z[:, : len(self.shape)] = z[:, : len(self.shape)] @ self.shape
        return z / self.radius

    def _point(self, step: np.ndarray) -> np.ndarray:
        u = self.archive.u[self.centre].copy()
        u[self._ordered] += step
        return self.cube.snap(u)

    def _inside(self, step: np.ndarray) -> np.ndarray:
        """The point of `step`, or of its opposite if a wall takes much of it."""
        kept = np.linalg.norm(self._point(step) - self.archive.u[self.centre])
        return self._point(step if kept > 0.7 * np.linalg.norm(step) else -step)

    def _spread(
        self, z: np.ndarray, region: steps.Region, rng: np.random.Generator
    ) -> tuple[float, np.ndarray]:
        """How well the near points span their thinnest direction, and a step along it."""
        _, axes = region.as_ball()
        far = np.maximum(np.linalg.norm(z, axis=1), 1)
        weights = np.minimum(1, (2.5 / far) ** 2) / far
        near = z[:, : len(self.shape)] @ (axes @ region.metric).T * weights[:, None]
        spreads, directions = np.linalg.eigh(near.T @ near)
        direction = directions[:, 0] + 0.04 * rng.normal(size=len(axes)) / np.sqrt(len(axes))
        return spreads[0], direction @ axes

    def _fit(
        self, z: np.ndarray, order: np.ndarray, count: int, dims: int, metric: np.ndarray
    ) -> _Models:
        archive = self.archive
        axes = np.zeros((len(metric), z.shape[1]))
        axes[:, : len(metric)] = metric
        known = np.isfinite(archive.constraints).all(axis=1) & bool(archive.constraints.size)
        refused = archive.refused()
        rows = order[(np.isfinite(archive.values) & ~refused)[order]][:count]
        objective = models.fit_objective(z[rows], archive.values[rows], dims, not known.any())
        g = None
        if len(rows := order[known[order]][:count]):
            g = models.fit_constraints(z[rows], archive.constraints[rows], dims).along(axes)
        rows = order[: 2 * count]
        border = models.fit_border(z[rows], refused[rows])
        return _Models(objective, objective.model.along(axes), g, border and border.along(axes))

    def _model_step(
        self, fitted: _Models, z: np.ndarray, z_out: np.ndarray, spread: float
    ) -> tuple[np.ndarray, Forecast] | None:
        """None if the models point at what has been tried already."""
        if (repair := self._repair(fitted)) is not None:
            return repair, Forecast()
        for share in (1, 2, 0.5) if len(z_out) else (1,):
            radius = min(share * self.radius, _LARGEST_RADIUS)
            step, multipliers = self._solve(fitted, self._region(radius))
            u = self._point(step)
            here = self._placed(u[None])
            if distances(here, z).min() < _APART:
                break
            if distances(here, z_out).min(initial=1) >= _APART_FROM_OUT:
                fair, good = self._expected_merits(fitted, step, multipliers)
                length = float(np.linalg.norm(step @ self.shape))
                return u, Forecast(fair, good, length, radius, spread)
        return None

    def _solve(self, fitted: _Models, region: steps.Region) -> tuple[np.ndarray, np.ndarray]:
        """Integers are rounded, and the other variables then solved for again."""
        _, f, g, border = fitted
        limits = g.joined(border) if g and border else g or border
        equal = np.zeros(len(limits.value) if limits else 0, bool)
        equal[: len(g.value) if g else 0] = self.archive.is_equality if g else ()
        stepped = self.cube.stepped[self._ordered]
        while True:
            if limits:
                step, multipliers = steps.constrained_step(f, limits, equal, region)
            else:
                step, multipliers = steps.free_step(f, region), np.zeros(0)
            if region.held[stepped].all():
                return step, multipliers[: len(g.value) if g else 0]
            rounded = (self._point(step) - self.archive.u[self.centre])[self._ordered]
            region = region._replace(held=stepped, fixed=rounded)

    def _repair(self, fitted: _Models) -> np.ndarray | None:
        """Now and then, the nearest feasible point, since only such a one can be the result."""
        self.steps_since_repair += 1
        g, archive = fitted.g, self.archive
        if not g or self.steps_since_repair < _STEPS_BETWEEN_REPAIRS:
            return None
        region = self._region(self.radius)
        slopes = np.linalg.norm(g.slope @ np.linalg.inv(region.metric).T, axis=1) + 1e-150
        away = float(np.max(archive.excess(g.value) / slopes))
        if not 0 < away < 0.2:
            return None
        self.steps_since_repair = 0
        region = self._region(5 * away * self.radius)
        nearness = Quadratic(np.zeros(()), region.fixed, region.metric @ region.metric.T)
        inward = g._replace(value=g.value + 0.2 * away * slopes * ~archive.is_equality)
        return self._point(self._solve(fitted._replace(f=nearness, g=inward), region)[0])

    def _expected_merits(
        self, fitted: _Models, step: np.ndarray, multipliers: np.ndarray
    ) -> np.ndarray:
        """Also raises the penalties until the step is one that lowers the merit."""
        shares, (objective, f, g, _) = np.array([_FAIR, _GOOD]), fitted
        if not g:
            return self._merits([self.centre]) + objective.change(shares * min(f.at(step), 0))
        rise = float(objective.change(f.at(step))) * np.isfinite(self.archive.values[self.centre])
        relief = self.archive.excess(g.value) - self.archive.excess(g.at(step))
        wanted = 2 * objective.unit * multipliers
        before = self.penalties if self.penalties.size else wanted
        self.penalties = np.maximum(wanted, (before + wanted) / 2)  # Powell (1978)
        _, axes = self._region(self.radius)._replace(held=np.zeros(len(step), bool)).as_ball()
        weights = (relief > 0) / (g.along(axes).variation() + 1e-150)
        if weights @ relief > 1e-9:
            lacking = max(2 * rise - self.penalties @ relief, 0) / (weights @ relief)
            self.penalties += weights * max(lacking, 1e-3 * objective.unit)
        return self._merits([self.centre]) + shares * min(rise - self.penalties @ relief, 0)

    def _merits(self, rows: list[int]) -> np.ndarray:
        """Under `feasible_only`, an infeasible centre has no value, and violations alone count."""
        archive = self.archive
        values, violations = archive.values[rows], archive.violations[rows]
        if np.isnan(archive.values[self.centre]):
            values = np.zeros(len(rows))
        extra = np.full(len(rows), np.nan)
        if self.penalties.size:
            extra = archive.excess(archive.constraints[rows]) @ self.penalties
        merits = values + np.where(violations > 0, extra, 0)
        return np.where(np.isnan(merits) | archive.failed[rows], np.inf, merits)

    def _is_finished(self) -> bool:
        archive, count = self.archive, 2 * self.cube.dims + 1
        if self.radius < _LEAST_RADIUS:
            return True
        usable = np.flatnonzero(np.isfinite(archive.values))
        if len(usable) < count or archive.violations[self.centre] > 0:
            return False
        offsets = archive.u[usable] - archive.u[self.centre]
        around = archive.values[usable[np.argsort((offsets * offsets).sum(axis=1))[:count]]]
        best = archive.values[archive.best()]
        first_spread = abs(np.sort(archive.values[usable[:count]])[count // 2] - best)
        gap = archive.values[self.centre] - best
        return bool(np.ptp(around) <= _CONVERGED * first_spread + _HOPELESS * gap)

    def _restart(self) -> None:
        """Goes to the best point that is far from where the earlier regions ended."""
        archive, features = self.archive, self.cube.features
        self.spent = np.vstack([self.spent, archive.u[self.centre]])[-_MOST_SPENT:]
        rows = archive.ranked()[: np.sum(~archive.failed)]
        room = distances(features(archive.u[rows]), features(self.spent)).min(axis=1)
        enough = min(_RESTART_DISTANCE * np.sqrt(self.cube.dims), 0.9 * room.max())
        self.centre, self.radius = int(rows[np.argmax(room >= enough)]), _RESTART_RADIUS
        self.shape, self.penalties = np.eye(len(self.shape)), np.zeros(0)
        self.wants_spread = False
