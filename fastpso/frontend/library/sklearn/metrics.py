"""The common functions of `sklearn.metrics`. The library checks each call, on sample values."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import ordering
from fastpso.frontend.library.checks import finite, leave_to_python
from fastpso.frontend.library.fitted.models import CALL_COST, require_known_version
from fastpso.frontend.library.registry import handles
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import Array, as_array
from fastpso.frontend.values.base import is_constant, is_number, unwrap
from fastpso.frontend.values.elementwise import apply, converted, where

_MEAN = "uniform_average"
_PREDICTIONS = ("y_pred", "y_proba", "y_prob", "y_score")


def _numbers(name: str, given: Any) -> Array:
    values = as_array(given)
    if values.dtype.kind not in "biuf" or not 0 < values.ndim <= 2:
        raise Untraceable(f"it gives `{name}` something other than a vector or table of numbers")
    return values


def _metric(name: str, sample: Callable[[Array, Array], Any]) -> Callable[[Any], Any]:
    """Register a function of two arrays and constant options.

    `sample` takes an array that depends on the point and the other, and gives valid values for it.
    """

    def register(function: Any) -> Any:
        def handler(*args: Any, **options: Any) -> Any:
            require_known_version("sklearn")
            keywords = [key for key in ("y_true", *_PREDICTIONS) if key in options]
            given = [_numbers(name, each) for each in (*args, *map(options.pop, keywords))]
            if len(given) != 2 or not is_constant(options):
                raise Untraceable(f"it calls `{name}` with options that depend on the point")
            options = unwrap(options)
            if unknown := options.keys() - inspect.signature(function).parameters.keys():
                raise Untraceable(f"it calls `{name}` with `{min(unknown)}`, which is not compiled")
            examples = [
                unwrap(own) if is_constant(own) else np.asarray(sample(own, other), own.dtype)
                for own, other in (given, given[::-1])
            ]
            named = dict(zip(keywords, examples[len(args) :], strict=True))
            real, current = getattr(sys.modules["sklearn.metrics"], name), flow()
            current.library_calls += CALL_COST
            with current.unhandled():
                like = current.on_constants(real, *examples[: len(args)], **named, **options)
            found = function(*map(finite, given), **options)
            if np.ndim(like):
                return converted(found, like.dtype)
            found = found if is_number(found) else found.first()
            return converted(found, float).item() if type(like) is float else found

        handles(f"sklearn.metrics {name}")(handler)
        return function

    return register


def _halves(own: Array, _: Array) -> np.ndarray:
    """As probabilities, each row adds up to 1."""
    return np.full(own.shape, 1 / max(own.shape[-1] if own.ndim > 1 else 2, 2))


def _labels(own: Array, other: Array) -> np.ndarray:
    return np.resize(unwrap(other), own.shape) if is_constant(other) else np.ones(own.shape)


def _table(values: Any) -> Any:
    return converted(values, float).reshape(len(values), -1)


def _mean(terms: Any, weights: Any, normalize: bool = True) -> Any:
    """Over the first axis."""
    if weights is None:
        return terms.sum(axis=0) / (len(terms) if normalize else 1)
    weights = np.asarray(weights, float).ravel()
    return as_array(weights) @ converted(terms, float) / (weights.sum() if normalize else 1)


def _over_outputs(values: Any, multioutput: Any) -> Any:
    if not isinstance(multioutput, str):
        return _mean(values, multioutput)
    if multioutput not in ("raw_values", _MEAN):
        raise Untraceable(f"it uses a metric with multioutput={multioutput!r}")
    return values if multioutput == "raw_values" else _mean(values, None)


def _log_gaps(true: Any, predicted: Any) -> Any:
    leave_to_python((true < 0) | (predicted < 0))  # where versions differ
    return (apply(np.log1p, true) - apply(np.log1p, predicted)) ** 2


def _mean_error(name: str, terms: Callable[[Any, Any], Any]) -> None:
    @_metric(name, _halves)
    def error(
        true: Any, predicted: Any, sample_weight: Any = None, multioutput: Any = _MEAN
    ) -> Any:
        means = _mean(terms(_table(true), _table(predicted)), sample_weight)
        return _over_outputs(apply(np.sqrt, means) if "root" in name else means, multioutput)


for _name in ("mean_squared", "root_mean_squared"):
    _mean_error(f"{_name}_error", lambda true, predicted: (true - predicted) ** 2)
    _mean_error(f"{_name}_log_error", _log_gaps)
_mean_error("mean_absolute_error", lambda true, predicted: abs(true - predicted))
_mean_error(
    "mean_absolute_percentage_error",
    lambda true, predicted: abs(true - predicted) / apply(np.maximum, abs(true), 2.0**-52),
)


@_metric("mean_pinball_loss", _halves)
def _pinball(
    true: Any,
    predicted: Any,
    sample_weight: Any = None,
    alpha: float = 0.5,
    multioutput: Any = _MEAN,
) -> Any:
    gaps = _table(true) - _table(predicted)
    losses = where(gaps >= 0, alpha, alpha - 1) * gaps
    return _over_outputs(_mean(losses, sample_weight), multioutput)


@_metric("median_absolute_error", _halves)
def _median(true: Any, predicted: Any, multioutput: Any = _MEAN) -> Any:
    return _over_outputs(ordering.median(abs(_table(true) - _table(predicted)), 0), multioutput)


@_metric("max_error", _halves)
def _largest(true: Any, predicted: Any) -> Any:
    return abs(converted(true, float).ravel() - predicted.ravel()).max()


def _explained(
    centred: bool, true: Any, predicted: Any, sample_weight: Any = None, multioutput: Any = _MEAN
) -> Any:
    def variance(values: Any, centred: bool) -> Any:
        gaps = values - _mean(values, sample_weight) if centred else values
        return _mean(gaps**2, sample_weight)

    true = _table(true)
    whole, left = variance(true, True), variance(true - _table(predicted), centred)
    # If the true values are all equal, the rounding of their mean decides.
    leave_to_python(whole <= 2.0**-80 * _mean(true**2, None))
    weighs = isinstance(multioutput, str) and multioutput == "variance_weighted"
    return 1 - left.sum() / whole.sum() if weighs else _over_outputs(1 - left / whole, multioutput)


_metric("r2_score", _halves)(functools.partial(_explained, False))
_metric("explained_variance_score", _halves)(functools.partial(_explained, True))


def _vector(values: Any) -> Any:
    """Labels. The library refuses those that are not whole numbers."""
    if values.size != len(values):
        raise Untraceable("it scores several labels for each row")
    if values.dtype.kind == "f":
        leave_to_python((values != apply(np.floor, values)) | (abs(values) > 2**31))
    return values.ravel()


def _known(true: Any) -> np.ndarray:
    if not is_constant(true):
        raise Untraceable(
            "it uses a metric whose true labels depend on the point",
            advice="The true labels are its first argument, and the predictions its second.",
        )
    found: np.ndarray = unwrap(_vector(true))
    return found


@_metric("accuracy_score", _labels)
def _accuracy(true: Any, predicted: Any, normalize: bool = True, sample_weight: Any = None) -> Any:
    return _mean(_vector(true) == _vector(predicted), sample_weight, normalize)


@_metric("zero_one_loss", _labels)
def _mistakes(true: Any, predicted: Any, normalize: bool = True, sample_weight: Any = None) -> Any:
    return _mean(_vector(true) != _vector(predicted), sample_weight, normalize)


def _counts(true: Any, predicted: Any, weights: Any, classes: Any = None) -> tuple[Any, Any, Any]:
    """For each class, the weight of its rows that are right, predicted and true."""
    true, predicted = _known(true), _vector(predicted)
    present = np.unique(true)
    leave_to_python(~(predicted[:, None] == present).any(axis=1))  # one more class
    classes = present if classes is None else np.array(classes)
    is_true, is_predicted = as_array(true[:, None] == classes), predicted[:, None] == classes
    right, chosen, actual = (
        _mean(each, weights, normalize=False)
        for each in (is_true & is_predicted, is_predicted, is_true)
    )
    return right, chosen, actual


@_metric("balanced_accuracy_score", _labels)
def _balanced(true: Any, predicted: Any, sample_weight: Any = None) -> Any:
    right, _, actual = _counts(true, predicted, sample_weight)
    return finite(_mean(right / actual, None))


@_metric("matthews_corrcoef", _labels)
def _correlation(true: Any, predicted: Any) -> Any:
    right, chosen, actual = _counts(true, predicted, None)
    rows = len(true)
    spread = (rows**2 - chosen @ chosen) * (rows**2 - actual @ actual)
    return where(spread == 0, 0.0, (right.sum() * rows - chosen @ actual) / apply(np.sqrt, spread))


@_metric("fbeta_score", _labels)
def _f_score(
    true: Any,
    predicted: Any,
    beta: float,
    pos_label: Any = 1,
    average: str | None = "binary",
    sample_weight: Any = None,
    zero_division: Any = "warn",
) -> Any:
    if zero_division != zero_division:
        raise Untraceable("it uses a metric with zero_division=nan", advice="Pass 0 or 1.")
    right, chosen, actual = _counts(
        true, predicted, sample_weight, [pos_label] if average == "binary" else None
    )
    weights = unwrap(actual) if average == "weighted" else None
    if average == "micro":
        right, chosen, actual = (each.sum(keepdims=True) for each in (right, chosen, actual))
    if beta == np.inf:
        above, below = right, actual
    else:
        above, below = (1 + beta**2) * right, beta**2 * actual + chosen
    scores = where(below == 0, 0.0 if zero_division == "warn" else zero_division, above / below)
    return scores if average is None else finite(_mean(scores, weights))


for _name, _beta in {"precision": 0.0, "f1": 1.0, "recall": np.inf}.items():
    _metric(f"{_name}_score", _labels)(functools.partial(_f_score, beta=_beta))


def _chances(values: Any) -> Any:
    leave_to_python((values < 0) | (values > 1))
    return values.reshape(len(values), -1)


@_metric("log_loss", _halves)
def _log_loss(
    true: Any, chances: Any, normalize: bool = True, sample_weight: Any = None, labels: Any = None
) -> Any:
    true = _known(true)
    places = np.searchsorted(np.unique(true if labels is None else labels), true)
    chances = _chances(chances if chances.dtype.kind == "f" else converted(chances, float))
    least = float(np.finfo(chances.dtype).eps)
    if chances.shape[1] == 1:
        own = where(places == 1, chances[:, 0], 1 - chances[:, 0])
    else:
        # The library warns of such rows, or scales them.
        leave_to_python(abs(chances.sum(axis=1) - 1) > 16 * least)
        own = chances[np.arange(len(true)), places]
    losses = -apply(np.log, own.clip(least, 1 - least))
    return _mean(converted(losses, float), sample_weight, normalize)


@_metric("brier_score_loss", _halves)
def _brier(true: Any, chances: Any, sample_weight: Any = None) -> Any:
    true = _known(true)
    if chances.size != len(true) or not {*true.tolist()} <= {-1, 0, 1} or len({*true, 1}) > 2:
        raise Untraceable("it calls `brier_score_loss` for classes other than 0 and 1")
    return _mean((converted(_chances(chances)[:, 0], float) - (true == 1)) ** 2, sample_weight)


@_metric("roc_auc_score", _halves)
def _area(true: Any, scores: Any) -> Any:
    """The share of pairs of a positive and a negative that are in order, with ties as halves."""
    true = _known(true)
    if len(np.unique(true)) != 2:
        raise Untraceable("it calls `roc_auc_score` for other than two classes")
    scores = converted(scores, float).ravel()
    negatives, positives = (scores[np.flatnonzero(true == each)] for each in np.unique(true))
    if len(positives) < len(negatives):  # sort the fewer
        negatives, positives = -positives, -negatives
    negatives = ordering.sort(negatives)
    below, up_to = (ordering.searchsorted(negatives, positives, e) for e in ("left", "right"))
    return (below + up_to).sum() / (2 * len(negatives) * len(positives))
