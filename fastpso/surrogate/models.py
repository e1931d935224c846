"""Models of the objective, the constraints and the failures near the trust region's centre.

Each takes points `z` with the centre at the origin, nearest first.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fastpso.surrogate.rbf import Basis, Quadratic

# The weights to try for the quadratic beside the cubic kernel.
_QUADRATICS = (3.0, 100.0, 1e5)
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
    #: The change of the metric under which the values would be likelier, for `stretching`.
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


class _Fits:
    """Each column of `values`, fitted with each weight of the quadratic.

    The points vary in `dims` directions, and the plane uses up one more than that of them.
    """

    def __init__(self, z: np.ndarray, values: np.ndarray, dims: int) -> None:
        n, self._scale = len(z), _scale(z)
        self.spare = max(n - dims - 1, 1)
        # With few points, the likelihood cannot tell a quadratic from anything else.
        self.bases = [
            Basis(z * self._scale, q) for q in _QUADRATICS[: None if self.spare > dims else 1]
        ]
        #: These are indexed by basis, and last by column.
        self.weights = np.array([basis.fit(values) for basis in self.bases])
        self.variances = np.maximum((self.weights[:, :n] * values).sum(1) / self.spare, 1e-300)
        volumes = np.array([[basis.log_determinant() / self.spare] for basis in self.bases])
        self.likelihoods = -(np.log(self.variances) + volumes) / 2

    def expansion(self, basis: int, columns: np.ndarray) -> Quadratic:
        value, slope, hessian = self.bases[basis].expansion(self.weights[basis][:, columns])
        return Quadratic(value, slope * self._scale, hessian * self._scale**2)


def _scale(z: np.ndarray) -> float:
    return 1 / max(float(np.linalg.norm(z[len(z) // 2])), 1e-9)


def fit_objective(z: np.ndarray, values: np.ndarray, dims: int, may_warp: bool) -> Objective:
    """Takes the likeliest warp (Box and Cox 1964)."""
    n, size = z.shape
    if n < 2:
        return Objective(Quadratic(np.zeros(()), np.zeros(size), np.zeros((size, size))))
    above = values - values.min()
    unit = max(np.sort(above)[n // 2] or above.max() or 1.0, above.max() / _LARGEST_RATIO)
    powers, shifts = np.array(_WARPS[: None if may_warp and n > dims + 3 else 1], float).T
    shifted = above[:, None] / unit + shifts
    fits = _Fits(z, (shifted**powers - shifted[0] ** powers) / powers, dims)
    log_slopes = (powers - 1) * np.log(shifted[above > 0]).sum(axis=0) / max(np.sum(above > 0), 1)
    b, k = divmod(int(np.argmax(fits.likelihoods + log_slopes)), len(powers))
    stretch = None
    if fits.spare > dims and fits.variances[b, k] > 1e-200:
        slope = fits.bases[b].metric_slope(fits.weights[b, :, k], fits.variances[b, k])
        stretch = slope * (_METRIC_RATE / n)
    model = fits.expansion(b, np.array([k])).picked(0)._replace(value=np.zeros(()))
    return Objective(model, stretch, unit, powers[k], shifted[0, k])


def stretching(slope: np.ndarray) -> np.ndarray:
    """A short step along a symmetric `slope`, as a matrix that keeps volumes."""
    rates, axes = np.linalg.eigh(slope)
    rates = (rates - rates.mean()).clip(-_LARGEST_STRETCH, _LARGEST_STRETCH)
    return (axes * np.exp(rates - rates.mean())) @ axes.T


def fit_constraints(z: np.ndarray, values: np.ndarray, dims: int) -> Quadratic:
    fits = _Fits(z, values - values[0], dims)
    chosen = fits.likelihoods.argmax(axis=0)
    parts = [fits.expansion(b, chosen == b) for b in np.unique(chosen)]
    places = np.argsort(np.argsort(chosen, kind="stable"))
    model = functools.reduce(Quadratic.joined, parts).picked(places)
    # If the centre is among the points, its own values are exact.
    return model._replace(value=values[0] + model.value * z[0].any())


def fit_border(z: np.ndarray, failed: np.ndarray) -> Quadratic | None:
    """The plane that best parts the failed points from the rest, positive on their side.

    None if there is no such plane, as when failures come at random. The widest margin is found as
    a least-distance problem (Lawson and Hanson 1974, chapter 23).
    """
    if failed.sum() < 2 or failed.all():
        return None
    scale = _scale(z)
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
