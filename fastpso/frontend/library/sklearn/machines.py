"""Support vector machines, as LIBSVM computes them, and kernel ridge regression."""

import itertools
from typing import Any

import numpy as np

from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library.checks import finite
from fastpso.frontend.library.fitted import links
from fastpso.frontend.library.fitted.models import formula, unsupported
from fastpso.frontend.library.fitted.tables import Table, labels
from fastpso.frontend.values.arrays import as_array, join
from fastpso.frontend.values.elementwise import apply, converted, where

_CLASSIFIERS = "SVC NuSVC"
_LEAST_CHANCE = 1e-7


def squared_distances(x: Any, centres: np.ndarray) -> Any:
    gaps = x[:, None, :] - as_array(centres)
    return (gaps * gaps).sum(axis=2)


def _similarities(model: Any, x: Any, centres: Any, gamma: float) -> Any:
    if type(centres) is not np.ndarray:
        raise unsupported(model, "sparse training data", "Fit it to a dense array.")
    match model.kernel:
        case "rbf":
            return apply(np.exp, -gamma * squared_distances(x, centres))
        case "laplacian":
            return apply(np.exp, -gamma * abs(x[:, None, :] - as_array(centres)).sum(axis=2))
        case "linear":
            return x @ centres.T
        case "poly" | "polynomial":
            return (gamma * (x @ centres.T) + model.coef0) ** model.degree
        case "sigmoid":
            return apply(np.tanh, gamma * (x @ centres.T) + model.coef0)
    raise unsupported(model, f"the kernel {model.kernel!r}")


@formula("sklearn", "KernelRidge", "predict")
def _ridge(model: Any, table: Table) -> Any:
    gamma = 1 / model.X_fit_.shape[1] if model.gamma is None else model.gamma
    return _similarities(model, table.floats(), model.X_fit_, gamma) @ model.dual_coef_


def _pairs(model: Any) -> np.ndarray:
    """A row for each pair of classes, with 1 for the first and -1 for the second."""
    own = np.eye(len(model.classes_))
    return np.array([first - second for first, second in itertools.combinations(own, 2)])


@formula("sklearn", "SVR NuSVR", "predict")
@formula("sklearn", "OneClassSVM", "decision_function")
def _margins(model: Any, table: Table) -> Any:
    """For classes, a column for each pair, which is positive for the first of the two."""
    weights = model._dual_coef_
    if model._sparse:
        raise unsupported(model, "sparse training data", "Fit it to a dense array.")
    if hasattr(model, "classes_"):
        # A support vector has a weight for each class but its own.
        owners = np.repeat(np.arange(len(model.classes_)), model._n_support)
        pairs = itertools.combinations(range(len(model.classes_)), 2)
        weights = np.array(
            [weights[j - 1] * (owners == i) + weights[i] * (owners == j) for i, j in pairs]
        )
    x = table.floats()
    if not weights.size:
        return 0 * x[:, :1] + model._intercept_
    if model.kernel == "linear":
        return x @ (weights @ model.support_vectors_).T + model._intercept_
    found = _similarities(model, x, model.support_vectors_, model._gamma)
    return found @ weights.T + model._intercept_


def _votes(model: Any, first_wins: Any) -> Any:
    pairs = _pairs(model)
    return converted(first_wins, float) @ pairs + (pairs < 0).sum(axis=0)


@formula("sklearn", _CLASSIFIERS, "decision_function")
def _scores(model: Any, table: Table) -> Any:
    margins = _margins(model, table)
    if len(model.classes_) == 2:
        return -margins
    if model.decision_function_shape != "ovr":
        return margins
    leads = margins @ _pairs(model)
    return _votes(model, ~(margins < 0)) + leads / (3 * (abs(leads) + 1))


@formula("sklearn", _CLASSIFIERS, "predict")
def _class(model: Any, table: Table) -> Any:
    if model.break_ties and len(model.classes_) > 2:
        return links.best_class(model.classes_, _scores(model, table))
    return links.best_class(model.classes_, _votes(model, _margins(model, table) > 0))


@formula("sklearn", "OneClassSVM", "predict")
def _is_inside(model: Any, table: Table) -> Any:
    return labels(np.array([-1, 1]), _margins(model, table)[:, 0] > 0)


@interpreted
def _coupled(form: Any, count: int) -> Any:
    """Minimises p @ form @ p over probabilities, by Wu, Lin and Weng's (2004) second method.

    It stops as early as LIBSVM does, far from the minimum.
    """
    p = np.full(count, 1 / count)
    for _ in range(max(100, count)):
        slopes = form @ p
        if np.max(np.abs(slopes - p @ slopes)) < 0.005 / count:
            break
        for k in range(count):
            slopes = form @ p
            step = (p @ slopes - slopes[k]) / form[k, k]
            p = (p + step * (np.arange(count) == k)) / (1 + step)
    return p


@formula("sklearn", _CLASSIFIERS, "predict_proba")
def _chances(model: Any, table: Table) -> Any:
    count = len(model.classes_)
    wins = links.sigmoid(-(finite(_margins(model, table)) * model._probA + model._probB))
    wins = wins.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    first, second = np.triu_indices(count, 1)
    places = np.zeros((count, count), int)
    places[first, second] = 1 + np.arange(len(first))
    places[second, first] = places[first, second] + len(first)
    rows = []
    for row in range(len(wins)):
        beats = join(np.hstack, [0.0, wins[row], 1 - wins[row]])[places]
        form = where(np.eye(count, dtype=bool), (beats * beats).sum(axis=0), -beats * beats.T)
        rows.append(_coupled(form, count))
    return join(np.stack, rows)
