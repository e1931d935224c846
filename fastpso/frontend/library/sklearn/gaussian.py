"""Gaussian processes, by chapters 2 to 4 of Rasmussen and Williams (2006)."""

import math
import sys
from typing import Any

import numpy as np
import scipy.linalg

from fastpso.frontend.library.fitted import links, state
from fastpso.frontend.library.fitted.models import formula, unsupported
from fastpso.frontend.library.fitted.tables import Table
from fastpso.frontend.library.sklearn.machines import squared_distances
from fastpso.frontend.library.special import special
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import is_number
from fastpso.frontend.values.elementwise import apply

_BAND, _MOST_BANDS = 64, 4
# Relative errors: of one term, with a margin; that which the audit grants any function; and a cap.
_ROUNDING, _ALWAYS_ALLOWED, _MOST_ALLOWED = 2.0**-48, 2.0**-36, 2.0**-15


def _name(kernel: Any) -> str:
    name = type(kernel).__name__
    return name if state.library_of(type(kernel)) == "sklearn" else f"{name} of your own"


def _covariance(model: Any, kernel: Any, x: Any, centres: np.ndarray | None) -> Any:
    """Between each row and each centre, or else of each row with itself. It may be one number."""

    def of(part: Any) -> Any:
        return _covariance(model, part, x, centres)

    match _name(kernel):
        case "Sum":
            return of(kernel.k1) + of(kernel.k2)
        case "Product":
            return of(kernel.k1) * of(kernel.k2)
        case "Exponentiation":
            return of(kernel.kernel) ** kernel.exponent
        case "ConstantKernel":
            return np.float64(kernel.constant_value)
        case "WhiteKernel":
            return np.float64(kernel.noise_level if centres is None else 0)
        case "DotProduct":
            products = (x * x).sum(axis=1) if centres is None else x @ centres.T
            return products + kernel.sigma_0**2
        case "RBF" | "Matern" | "RationalQuadratic" | "ExpSineSquared":
            return np.float64(1) if centres is None else _stationary(model, kernel, x, centres)
    raise unsupported(model, f"a kernel that is a {_name(kernel)}")


def _stationary(model: Any, kernel: Any, x: Any, centres: np.ndarray) -> Any:
    scale = np.squeeze(kernel.length_scale).astype(float)[()]
    if _name(kernel) == "RationalQuadratic":
        return (1 + squared_distances(x, centres) / (2 * kernel.alpha * scale**2)) ** -kernel.alpha
    if _name(kernel) == "ExpSineSquared":
        angles = np.pi / kernel.periodicity * apply(np.sqrt, squared_distances(x, centres))
        return apply(np.exp, -2 * (apply(np.sin, angles) / scale) ** 2)
    squares, nu = squared_distances(x / scale, centres / scale), getattr(kernel, "nu", np.inf)
    if nu == np.inf:
        return apply(np.exp, -0.5 * squares)
    if nu not in (0.5, 1.5, 2.5):
        raise unsupported(model, f"a Matern kernel of nu={nu}", "Use nu=0.5, 1.5, 2.5 or inf.")
    r = apply(np.sqrt, squares) * math.sqrt(2 * nu)
    return (1 if nu == 0.5 else 1 + r if nu == 1.5 else 1 + r + r * r / 3) * apply(np.exp, -r)


def _to_training_points(model: Any, process: Any, x: Any) -> Any:
    if not hasattr(process, "X_train_"):
        raise unsupported(model, "no training data", "Fit it first.")
    centres = np.asarray(process.X_train_, float)
    found = _covariance(model, process.kernel_, x, centres)
    return as_array(np.full((len(x), len(centres)), found)) if is_number(found) else found


def _variance(model: Any, process: Any, x: Any, covariances: Any) -> Any:
    """The prior's, less what the training points explain."""
    count, explained = len(process.L_), 0.0
    inverse = scipy.linalg.solve_triangular(process.L_, np.eye(count), lower=True)
    # Bands of rows skip most of the zeros above the diagonal.
    for rows in np.array_split(np.arange(count), min(1 + count // _BAND, _MOST_BANDS)):
        stop = rows[-1] + 1
        parts = covariances[:, :stop] @ inverse[rows, :stop].T
        explained = explained + (parts * parts).sum(axis=1)
    return _covariance(model, process.kernel_, x, None) - explained


def _allow_for_cancellation(model: Any, has_std: bool) -> None:
    """With little noise the terms are far larger than their sums, in the library as here."""
    prior, size = (model.L_**2).sum(axis=1).max(), np.abs(model.y_train_).max() or 1.0
    rounding = _ROUNDING * prior
    error = rounding * np.abs(model.alpha_).sum() / size
    if has_std:
        least_variance = model.L_.diagonal().min() ** 2 / len(model.L_)
        error += 16 * rounding / math.sqrt(rounding + least_variance) / size
    if error > _ALWAYS_ALLOWED:
        flow().tolerance = max(flow().tolerance, min(float(error), _MOST_ALLOWED))


@formula("sklearn", "GaussianProcessRegressor", "predict")
def _posterior(model: Any, table: Table, return_std: bool = False, return_cov: bool = False) -> Any:
    if return_cov:
        raise unsupported(model, "`return_cov=True`", "Use `return_std=True`.")
    x = table.floats()
    covariances = _to_training_points(model, model, x)
    _allow_for_cancellation(model, return_std)
    mean = model._y_train_std * (covariances @ model.alpha_) + model._y_train_mean
    if not return_std:
        return mean
    variance = apply(np.maximum, _variance(model, model, x, covariances), 0.0)
    scales = np.broadcast_to(model._y_train_std, model.alpha_.shape[1:] or 1)
    return mean, apply(np.sqrt, variance[:, None] * scales**2)


def _processes(model: Any) -> list[Any]:
    if model.n_classes_ > 2 and model.multi_class != "one_vs_rest":
        raise unsupported(model, f"multi_class={model.multi_class!r}")
    return getattr(model.base_estimator_, "estimators_", [model.base_estimator_])


def _chance(model: Any, process: Any, x: Any) -> Any:
    """The sigmoid's mean, with the sigmoid as a sum of error functions (Williams and Barber)."""
    covariances = _to_training_points(model, process, x)
    mean = covariances @ (process.y_train_ - process.pi_)
    variance = _variance(model, process, x, covariances * process.W_sr_)
    module = sys.modules[type(process).__module__]
    rates, weights = module.LAMBDAS.ravel(), module.COEFS.ravel()
    spread = apply(np.sqrt, 1 + 2 * variance[:, None] * rates**2)
    return special("erf", mean[:, None] * rates / spread) @ (weights / 2) + weights.sum() / 2


@formula("sklearn", "GaussianProcessClassifier", "predict_proba")
def _chances(model: Any, table: Table) -> Any:
    x = table.floats()
    found = links.columns(*(_chance(model, each, x) for each in _processes(model)))
    return links.shares(found) if model.n_classes_ > 2 else links.with_complement(found)


@formula("sklearn", "GaussianProcessClassifier", "predict")
def _class(model: Any, table: Table) -> Any:
    if model.n_classes_ > 2:
        return links.best_class(model.classes_, _chances(model, table))
    (process,) = _processes(model)
    covariances = _to_training_points(model, process, table.floats())
    return links.best_class(model.classes_, covariances @ (process.y_train_ - process.pi_)[:, None])
