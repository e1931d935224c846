"""The best step on quadratic models, inside an ellipsoid and a box."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from fastpso.surrogate.models import nonnegative_fit
from fastpso.surrogate.rbf import Quadratic

# These are shares of a constraint's variation within the region.
_ACTIVE, _MARGIN = 1e-4, 1e-6
# Coming nearer to the constraints may take this share of the radius.
_RESTORING_SHARE = 0.8


class Region(NamedTuple):
    """The steps with |step @ metric| <= 1 and low <= step <= high, equal to `fixed` where held."""

    metric: np.ndarray
    low: np.ndarray
    high: np.ndarray
    held: np.ndarray
    fixed: np.ndarray

    def as_ball(self) -> tuple[np.ndarray, np.ndarray]:
        """An origin and axes, such that the steps are origin + w @ axes with |w| <= 1."""
        metric, held = self.metric, self.held
        if not held.any():
            return np.zeros(len(held)), np.linalg.inv(metric)
        origin, axes = np.where(held, self.fixed, 0.0), np.zeros((np.sum(~held), len(held)))
        q, r = np.linalg.qr(metric[~held].T)
        axes[:, ~held] = np.linalg.inv(r).T
        origin -= (origin @ metric @ q) @ axes
        return origin, axes * np.sqrt(max(1 - np.sum((origin @ metric) ** 2), 0.05))


def ball_step(model: Quadratic) -> np.ndarray:
    """The lowest point in the unit ball, by Newton's method (Moré and Sorensen 1983)."""
    curvatures, axes = np.linalg.eigh(model.hessian)
    along = axes.T @ model.slope
    scale = np.abs(curvatures).max() + np.abs(along).max()
    if not scale > 0:
        return np.zeros_like(along)
    curvatures, along = curvatures / scale, along / scale
    shift = max(0, -curvatures[0]) + 1e-12
    for _ in range(20):
        step = along / (curvatures + shift)
        length = np.sqrt(step @ step)
        if length <= 1.01:
            break
        shift += (length - 1) * length**2 / (step @ (step / (curvatures + shift)))
    return -axes @ step


def free_step(model: Quadratic, region: Region) -> np.ndarray:
    """Coordinates that pass a wall are held there, and the others are solved for again."""
    while not region.held.all():
        origin, axes = region.as_ball()
        wanted = origin + ball_step(model.around(origin).along(axes)) @ axes
        step = wanted.clip(region.low, region.high)
        beyond = np.where(region.held, 0, np.abs(wanted - step))
        if not beyond.max() > 0:
            return step
        region = region._replace(held=region.held | (beyond > 0.3 * beyond.max()), fixed=step)
    return region.fixed


def constrained_step(
    model: Quadratic, limits: Quadratic, equal: np.ndarray, region: Region
) -> tuple[np.ndarray, np.ndarray]:
    """A step with limits <= 0, or = 0 where `equal`, and the size of each limit's multiplier.

    It comes as near to the limits as it can, and then lowers the model without giving that up
    (Byrd and Omojokun's composite step).
    """
    multipliers = np.zeros(len(equal))
    if region.held.all():
        return region.fixed, multipliers
    origin, axes = region.as_ball()
    f, g = model.around(origin).along(axes), limits.around(origin).along(axes)
    unit = f.variation() + 1e-150
    units = g.variation() + 1e-6 * np.abs(g.value) + 1e-150
    f, g = f._replace(value=np.zeros(())).times(1 / unit), g.times(1 / units)
    g = g._replace(value=g.value + _MARGIN * ~equal)
    # Each equality is two inequalities. Those that cannot bind within the ball are left out.
    sources = np.append(np.arange(len(equal)), np.flatnonzero(equal))
    g = g.joined(g.picked(equal).times(-np.ones(equal.sum())))
    sources, g = sources[g.value > -1], g.picked(g.value > -1)
    walls = _walls(region, origin, axes)

    w = _restored(g, walls)
    g = g._replace(value=g.value - np.maximum(g.at(w), 0) - 1e-9)
    every = g.joined(walls).joined(_sphere(len(w), 1.0))
    lower = _slsqp(lambda w: (f.at(w), f.slope_at(w)), w, every)
    w = lower if every.at(lower).max() < _ACTIVE else w

    active = every.at(w) > -_ACTIVE
    if active[: len(sources)].any():
        # The ridge keeps the multipliers small where the limits' normals are dependent.
        normals = np.vstack([every.slope_at(w)[active].T, 1e-3 * np.eye(active.sum())])
        found = np.zeros(len(active))
        found[active] = nonnegative_fit(normals, np.append(-f.slope_at(w), np.zeros(active.sum())))
        np.add.at(multipliers, sources, found[: len(sources)])
    return (origin + w @ axes).clip(region.low, region.high), multipliers * unit / units


def _walls(region: Region, origin: np.ndarray, axes: np.ndarray) -> Quadratic:
    """The sides of the box that cut the ball."""
    free = np.tile(~region.held, 2)
    normals = np.vstack([axes.T, -axes.T])
    reach = np.linalg.norm(normals, axis=1)
    values = np.append(origin - region.high, region.low - origin)
    cuts = free & (values > -reach)
    flat = np.zeros((cuts.sum(), len(axes), len(axes)))
    return Quadratic(values[cuts], normals[cuts], flat).times(1 / reach[cuts])


def _sphere(dims: int, radius: float) -> Quadratic:
    return Quadratic(np.array([-(radius**2)]), np.zeros((1, dims)), 2 * np.eye(dims)[None])


def _restored(g: Quadratic, walls: Quadratic) -> np.ndarray:
    """The point with the least sum of squared violations."""
    start = np.zeros(g.slope.shape[1])
    first = float(np.linalg.norm(np.maximum(g.value, 0)))
    if first < 1e-9:
        return start
    scale = 1 / first / min(first, 1)

    def misfit(w: np.ndarray) -> tuple[float, np.ndarray]:
        misses = np.maximum(g.at(w), 0)
        return scale * misses @ misses / 2, scale * misses @ g.slope_at(w)

    return _slsqp(misfit, start, walls.joined(_sphere(len(start), _RESTORING_SHARE)))


def _slsqp(fun: Callable[[np.ndarray], Any], start: np.ndarray, limits: Quadratic) -> np.ndarray:
    kept = {"type": "ineq", "fun": lambda w: -limits.at(w), "jac": lambda w: -limits.slope_at(w)}
    options = {"maxiter": 30, "ftol": 1e-10}
    found = optimize.minimize(
        fun, start, jac=True, method="SLSQP", constraints=kept, options=options
    )
    length = np.linalg.norm(found.x)
    return found.x / max(1, length) if np.isfinite(length) else start
