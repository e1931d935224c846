"""Linear models, and the networks that are layers of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.fitted import links, state
from fastpso.frontend.library.fitted.models import formula, unsupported
from fastpso.frontend.library.fitted.tables import Table
from fastpso.frontend.values.elementwise import apply

_REGRESSORS = """
    LinearRegression Ridge RidgeCV Lasso LassoCV ElasticNet ElasticNetCV Lars LarsCV LassoLars
    LassoLarsCV LassoLarsIC MultiTaskLasso MultiTaskLassoCV MultiTaskElasticNet
    MultiTaskElasticNetCV OrthogonalMatchingPursuit OrthogonalMatchingPursuitCV HuberRegressor
    QuantileRegressor TheilSenRegressor SGDRegressor PassiveAggressiveRegressor LinearSVR
"""
_LOGISTIC = "LogisticRegression LogisticRegressionCV"
_CLASSIFIERS = f"""
    {_LOGISTIC} RidgeClassifier RidgeClassifierCV SGDClassifier Perceptron LinearSVC
    PassiveAggressiveClassifier LinearDiscriminantAnalysis
"""
_ACTIVATIONS: dict[str, Callable[[Any], Any]] = {
    "identity": lambda z: z,
    "relu": lambda z: apply(np.maximum, z, 0.0),
    "tanh": lambda z: apply(np.tanh, z),
    "exp": lambda z: apply(np.exp, z),
    "logistic": links.sigmoid,
    "softmax": links.softmax,
}


def _affine(model: Any, x: Any) -> Any:
    if type(model.coef_) is not np.ndarray:
        raise unsupported(model, "sparse coefficients", "Call `model.densify()` first.")
    return x @ np.atleast_2d(model.coef_).T + model.intercept_


@formula("sklearn", _REGRESSORS, "predict")
@formula("sklearn", _CLASSIFIERS, "decision_function")
def _scores(model: Any, table: Table) -> Any:
    return _affine(model, table.floats())


@formula("sklearn", "PLSRegression", "predict")
def _partial_least_squares(model: Any, table: Table) -> Any:
    x = table.floats() - model._x_mean
    return _affine(model, x / model._x_std if state.version_of("sklearn") < (1, 5) else x)


@formula("sklearn", "BayesianRidge ARDRegression", "predict")
def _bayesian(model: Any, table: Table, return_std: bool = False) -> Any:
    x = table.floats()
    mean = _affine(model, x)
    if not return_std:
        return mean
    if state.version_of("sklearn") >= (1, 9):
        x = x - model.X_offset_
    if type(model).__name__ == "ARDRegression":
        x = x[:, np.flatnonzero(model.lambda_ < model.threshold_lambda)]
    return mean, apply(np.sqrt, (x @ model.sigma_ * x).sum(axis=1) + 1 / model.alpha_)


def inverse_link(model: Any, loss: Any, scores: Any) -> Any:
    link = type(loss.link).__name__
    if link not in ("IdentityLink", "LogLink") or state.library_of(type(loss.link)) != "sklearn":
        raise unsupported(model, f"the link {link}")
    return apply(np.exp, scores) if link == "LogLink" else scores


@formula("sklearn", "PoissonRegressor GammaRegressor TweedieRegressor", "predict")
def _generalised(model: Any, table: Table) -> Any:
    return inverse_link(model, model._base_loss, _scores(model, table))


def _require_one_label(model: Any) -> None:
    binarizer = getattr(model, "_label_binarizer", None)
    if binarizer is not None and binarizer.y_type_ not in ("binary", "multiclass"):
        raise unsupported(model, "several labels for each row")


@formula("sklearn", _CLASSIFIERS, "predict")
def _class(model: Any, table: Table) -> Any:
    _require_one_label(model)
    return links.best_class(model.classes_, _scores(model, table))


def _one_against_the_rest(chances: Any) -> Any:
    if chances.shape[1] == 1:
        return links.with_complement(chances)
    leave_to_python(chances.sum(axis=1) == 0)
    return links.shares(chances)


@formula("sklearn", f"{_LOGISTIC} LinearDiscriminantAnalysis", "predict_proba")
def _logistic(model: Any, table: Table) -> Any:
    scores, version = _scores(model, table), state.version_of("sklearn")
    scheme = getattr(model, "multi_class", "auto") if version < (1, 8) else "auto"
    if scheme == "multinomial" and scores.shape[1] == 1:
        return links.probabilities(2 * scores)
    binary_solvers = ["liblinear"] * (version < (1, 8)) + ["newton-cholesky"] * (version < (1, 6))
    if scheme in ("ovr", "warn") or (scheme != "multinomial" and model.solver in binary_solvers):
        return _one_against_the_rest(links.sigmoid(scores))
    return links.probabilities(scores)


@formula("sklearn", "SGDClassifier", "predict_proba")
def _stochastic(model: Any, table: Table) -> Any:
    scores = _scores(model, table)
    if model.loss == "log_loss":
        return _one_against_the_rest(links.sigmoid(scores))
    return _one_against_the_rest((scores.clip(-1, 1) + 1) / 2)


@formula("sklearn", "MLPRegressor", "predict")
def _forward(model: Any, table: Table) -> Any:
    x, count = table.floats(), model.n_layers_ - 1
    for k in range(count):
        name = model.out_activation_ if k == count - 1 else model.activation
        if name not in _ACTIVATIONS:
            raise unsupported(model, f"the activation {name!r}")
        x = _ACTIVATIONS[name](x @ model.coefs_[k] + model.intercepts_[k])
    return x


@formula("sklearn", "MLPClassifier", "predict_proba")
def _network_chances(model: Any, table: Table) -> Any:
    return links.with_complement(_forward(model, table))


@formula("sklearn", "MLPClassifier", "predict")
def _network_class(model: Any, table: Table) -> Any:
    _require_one_label(model)
    return links.best_class(model._label_binarizer.classes_, _forward(model, table), 0.5)
