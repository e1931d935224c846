"""Interpolation by cubic radial basis functions, a quadratic of least curvature and a plane.

This is also a Gaussian process, whose likelihood says how well a metric suits the values.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

_TAIL_RIDGE = 1e-10


def distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    squares = a @ (-2 * b.T)
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


class Quadratic(NamedTuple):
    """One function of a step, or several along a first axis."""

    value: np.ndarray
    slope: np.ndarray
    hessian: np.ndarray

    def at(self, step: np.ndarray) -> np.ndarray:
        return self.value + (self.slope + self.hessian @ step / 2) @ step

    def slope_at(self, step: np.ndarray) -> np.ndarray:
        return self.slope + self.hessian @ step

    def along(self, axes: np.ndarray) -> "Quadratic":
        """The same as a function of w, where the step is w @ axes."""
        return Quadratic(self.value, self.slope @ axes.T, axes @ self.hessian @ axes.T)

    def around(self, step: np.ndarray) -> "Quadratic":
        return Quadratic(self.at(step), self.slope_at(step), self.hessian)

    def picked(self, which: np.ndarray | int) -> "Quadratic":
        return Quadratic(self.value[which], self.slope[which], self.hessian[which])

    def times(self, factors: np.ndarray) -> "Quadratic":
        column = factors[..., None]
        return Quadratic(
            self.value * factors, self.slope * column, self.hessian * column[..., None]
        )

    def joined(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(*map(np.concatenate, zip(self, other, strict=True)))

    def variation(self) -> np.ndarray:
        """A bound on the change within the unit ball."""
        return np.linalg.norm(self.slope, axis=-1) + np.linalg.norm(self.hessian, axis=(-2, -1))


class Basis:
    """The kernel |a - b|³ + quadratic · (a·b)² on the points `z`, factored once for many fits.

    A small `ridge` keeps the system regular where points repeat, and a large one smooths. The
    plane has a ridge too, for points that are collinear or fewer than the dimensions.
    """

    def __init__(self, z: np.ndarray, quadratic: float = 0.0, ridge: float = 1e-11) -> None:
        self._z, self._quadratic = z, quadratic
        n, d = z.shape
        self._apart = distances(z, z)
        np.fill_diagonal(self._apart, 0)
        system = np.zeros((n + d + 1, n + d + 1))
        system[:n, :n] = self._kernel(z, self._apart)
        system[:n, n], system[:n, n + 1 :] = 1, z
        system[n:, :n] = system[:n, n:].T
        ridges = np.full(n + d + 1, -_TAIL_RIDGE)
        ridges[:n] = ridge + 1e-11 * system.diagonal()[:n]
        system.flat[:: n + d + 2] += ridges
        self._factors, self._pivots, _ = lapack.dgetrf(system)

    def _kernel(self, z: np.ndarray, apart: np.ndarray) -> np.ndarray:
        kernel = apart * apart
        kernel *= apart
        if self._quadratic:
            kernel += self._quadratic * (z @ self._z.T) ** 2
        return kernel

    def fit(self, values: np.ndarray) -> np.ndarray:
        """For each column of `values`, the weights of the points and then of the plane."""
        padded = np.zeros((len(self._factors), values.shape[1]))
        padded[: len(values)] = values
        weights = lapack.dgetrs(self._factors, self._pivots, padded)[0]
        return weights if np.isfinite(weights).all() else np.zeros_like(weights)

    def predict(self, weights: np.ndarray, z: np.ndarray) -> np.ndarray:
        n = len(self._z)
        kernel = self._kernel(z, distances(z, self._z))
        return kernel @ weights[:n] + weights[n] + z @ weights[n + 1 :]

    def log_determinant(self) -> float:
        """Of the kernel, on the values that no plane explains; but for a constant."""
        return float(np.log(np.abs(self._factors.diagonal()) + 1e-300).sum())

    def expansion(self, weights: np.ndarray) -> Quadratic:
        """Each fit's Taylor expansion at the origin."""
        z, (n, d) = self._z, self._z.shape
        own, far = weights[:n].T, np.sqrt((z * z).sum(axis=1))
        bending = own * (2 * self._quadratic + 3 / (far + 1e-12))
        hessian = (bending[:, None] * z.T) @ z + 3 * (own @ far)[:, None, None] * np.eye(d)
        slope = weights[n + 1 :].T - 3 * (own * far) @ z
        return Quadratic(weights[n] + own @ far**3, slope, hessian)

    def metric_slope(self, weights: np.ndarray, variance: float) -> np.ndarray:
        """The gradient of one fit's log-likelihood by S at 0, if `z` were to become z @ exp(S).

        Rasmussen and Williams (2006), equation 5.9.
        """
        z, n = self._z, len(self._z)
        surprise = np.outer(weights[:n], weights[:n] / variance) - self.fit(np.eye(n))[:n]
        cubic = 3 * surprise * self._apart
        mixing = 2 * self._quadratic * surprise * (z @ z.T) - cubic
        return (z.T * cubic.sum(axis=1)) @ z + z.T @ mixing @ z
