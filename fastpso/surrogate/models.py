"""Models of the objective, the constraints and the failures near the trust region's centre.

Each takes points `z` with the centre at the origin, nearest first.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fastpso.surrogate.rbf import Basis, Quadratic

_QUADRATIC = 5.0
# A value t above the least, in units of the median's, may be modelled as (t + shift)^power. Squares
# make a bowl of a cone, and roots tame walls that are steeper than a bowl's.
_WARPS = ((1, 1), (2, 0.01), (2, 0.3), (0.5, 0.01), (0.5, 0.3), (0.1, 0.1), (0.1, 1))
_LARGEST_RATIO = 1e30
_METRIC_RATE = 1.0
_LARGEST_STRETCH = 0.2


@dataclass(frozen=True)
class Objective:
    """`model` is of the warped values, and is 0 at the centre."""

    model: Quadratic
    #: A factor for the metric, under which the values would be likelier; or None.
    stretch: np.ndarray | None = None
    unit: float = 1.0
    power: float = 1.0
    #: The centre's shifted value, before the power is taken.
    level: float = 1.0

    def change(self, modelled: np.ndarray) -> np.ndarray:
        """A change of the model as one of the objective."""
        if self.power == 1:
            return modelled * self.unit
        warped = np.maximum(self.level**self.power + self.power * modelled, 0)
        return (warped ** (1 / self.power) - self.level) * self.unit


def _basis(z: np.ndarray) -> tuple[Basis, float]:
    scale = 1 / max(float(np.linalg.norm(z[len(z) // 2])), 1e-9)
    return Basis(z * scale, _QUADRATIC), scale


def _expanded(basis: Basis, weights: np.ndarray, scale: float) -> Quadratic:
    value, slope, hessian = basis.expansion(weights)
    return Quadratic(value, slope * scale, hessian * scale**2)


def fit_objective(z: np.ndarray, values: np.ndarray, dims: int, may_warp: bool) -> Objective:
    """The points vary in `dims` directions. The likeliest warp is taken (Box and Cox 1964)."""
    n, size = z.shape
    if n < 2:
        return Objective(Quadratic(np.zeros(()), np.zeros(size), np.zeros((size, size))))
    above, spare = values - values.min(), max(n - dims - 1, 1)
    unit = max(np.sort(above)[n // 2] or above.max() or 1.0, above.max() / _LARGEST_RATIO)
    powers, shifts = np.array(_WARPS[: None if may_warp and spare > 2 else 1], float).T
    shifted = above[:, None] / unit + shifts
    warped = (shifted**powers - shifted[0] ** powers) / powers
    basis, scale = _basis(z)
    weights = basis.fit(warped)
    variances = np.maximum((weights[:n] * warped).sum(axis=0) / spare, 1e-300)
    log_slopes = (powers - 1) * np.log(shifted[above > 0]).sum(axis=0) / max(np.sum(above > 0), 1)
    k = int(np.argmax(log_slopes - np.log(variances) / 2))
    stretch = None
    if spare > dims and variances[k] > 1e-200:
        stretch = basis.metric_slope(weights[:, k], variances[k]) * (_METRIC_RATE / n)
    model = _expanded(basis, weights[:, [k]], scale).picked(0)._replace(value=np.zeros(()))
    return Objective(model, stretch, unit, powers[k], shifted[0, k])


def stretching(slope: np.ndarray) -> np.ndarray:
    """A short step along a symmetric `slope`, as a matrix that keeps volumes."""
    rates, axes = np.linalg.eigh(slope)
    rates = (rates - rates.mean()).clip(-_LARGEST_STRETCH, _LARGEST_STRETCH)
    return (axes * np.exp(rates - rates.mean())) @ axes.T


def fit_constraints(z: np.ndarray, values: np.ndarray) -> Quadratic:
    basis, scale = _basis(z)
    model = _expanded(basis, basis.fit(values - values[0]), scale)
    return model._replace(value=values[0] + model.value * z[0].any())


def fit_border(z: np.ndarray, failed: np.ndarray) -> Quadratic | None:
    """The plane that best parts the failed points from the rest, positive on their side.

    None if there is no such plane, as when failures come at random. The widest margin is found as
    a least-distance problem (Lawson and Hanson 1974, chapter 23).
    """
    if failed.sum() < 2 or failed.all():
        return None
    scale = 1 / max(float(np.linalg.norm(z[len(z) // 2])), 1e-9)
    sides = np.where(failed, 1.0, -1.0)[:, None] * np.column_stack([z * scale, np.ones(len(z))])
    matrix = np.vstack([sides.T, np.ones(len(z))])
    wanted = np.eye(len(matrix))[-1]
    rest = matrix @ nonnegative_fit(matrix, wanted) - wanted
    if rest[-1] > -1e-8:
        return None
    plane = -rest[:-1] / rest[-1]
    return Quadratic(plane[-1:], scale * plane[None, :-1], np.zeros((1, z.shape[1], z.shape[1])))


def nonnegative_fit(matrix: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    try:
        return optimize.nnls(matrix, wanted, maxiter=30 * matrix.shape[1])[0]
    except (RuntimeError, ValueError):  # it refuses NaN, and can cycle on degenerate columns
        return np.zeros(matrix.shape[1])
