"""Models that are made of other models, which may be of any library or the user's own."""

import sys
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.interpreter import objects
from fastpso.frontend.interpreter.objects import MISSING
from fastpso.frontend.library.fitted import links
from fastpso.frontend.library.fitted.models import IN_BATCHES, Model, wrapper
from fastpso.frontend.library.fitted.tables import Sparse, Table, is_frame
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import iteration
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import Value, narrowed, unwrap
from fastpso.frontend.values.lists import List

_PREDICTING = "predict predict_proba decision_function"
_SEARCHES = "GridSearchCV RandomizedSearchCV HalvingGridSearchCV HalvingRandomSearchCV"


def _call(model: Any, method: str, x: Any, **options: Any) -> Any:
    return objects.call(objects.attribute(model, method), (x,), options)


def _items(model: Model, name: str) -> list[Any]:
    return [narrowed(each) for each in iteration.listed(model.attribute(name))]


def _refusal(model: Model, what: str, advice: str = IN_BATCHES) -> Untraceable:
    name = model.python_type().__name__
    return Untraceable(f"it uses a {name} with {what}, which is not compiled", advice=advice)


def _part(pipeline: Any, key: Any) -> Any:
    try:
        return pipeline[slice(*key) if type(key) is tuple else key]
    except (LookupError, TypeError, ValueError):
        return MISSING


class Pipeline(Model):
    def __getitem__(self, key: Any) -> Any:
        key = unwrap(key)
        found = self.read(_part, (key.start, key.stop, key.step) if type(key) is slice else key)
        if found is MISSING:
            raise Untraceable(f"it uses the step {key!r}, which its Pipeline lacks")
        return narrowed(found)

    def attribute(self, name: str) -> Any:
        return NamedSteps(self) if name == "named_steps" else super().attribute(name)


class NamedSteps(Value):
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline

    def attribute(self, name: str) -> Any:
        if type(name) is not str or hasattr(dict, name):
            raise Untraceable(f"it uses {name!r} of a Pipeline's `named_steps`")
        return self._pipeline[name]

    __getitem__ = attribute


@wrapper("sklearn", "Pipeline", f"{_PREDICTING} transform inverse_transform")
def _piped(method: str, model: Model, X: Any, **options: Any) -> Any:  # noqa: N803
    routes = sys.modules["sklearn"].get_config()["enable_metadata_routing"]
    if options and (routes or method.endswith("transform")):
        raise _refusal(model, "options that are routed to its steps")
    steps = [narrowed(step[1]) for step in _items(model, "steps")]
    steps = [step for step in steps if isinstance(step, Value)]  # the others pass x through
    x = X
    if method == "inverse_transform":
        for step in reversed(steps):
            x = _call(step, method, x)
        return x
    for step in steps[:-1]:
        x = _call(step, "transform", x)
    return _call(steps[-1], method, x, **options) if steps else x


@wrapper("sklearn", _SEARCHES, f"{_PREDICTING} transform inverse_transform")
def _best(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    return _call(model.attribute("best_estimator_"), method, X)


@wrapper("sklearn", "RANSACRegressor", "predict")
def _of_inliers(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    _require_fitted_columns(model, X)
    return _call(model.attribute("estimator_"), method, Table(X).values)


def _each(model: Model, method: str, x: Any) -> list[Any]:
    return [_call(each, method, x) for each in _items(model, "estimators_")]


@wrapper("sklearn", "MultiOutputRegressor MultiOutputClassifier", "predict predict_proba")
def _by_output(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    found = _each(model, method, X)
    return as_array(found).T if method == "predict" else List(found)


@wrapper("sklearn", "VotingRegressor", "predict")
@wrapper("sklearn", "VotingClassifier", "predict_proba")
def _averaged(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    found = _each(model, method, X)
    weights = unwrap(model.attribute("_weights_not_none"))
    weights = np.ones(len(found), bool) if weights is None else np.array(weights)
    terms = [each * weight for each, weight in zip(found, weights, strict=True)]
    return sum(terms[1:], terms[0]) / (weights.sum() if weights.dtype != bool else len(found))


@wrapper("sklearn", "StackingRegressor", "predict")
def _stacked(method: str, model: Model, X: Any, **options: Any) -> Any:  # noqa: N803
    found = _each(model, method, X) + ([Table(X).values] if model.attribute("passthrough") else [])
    return _call(model.attribute("final_estimator_"), method, links.columns(*found), **options)


@wrapper("sklearn", "TransformedTargetRegressor", "predict")
def _untransformed(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    found = as_array(_call(model.attribute("regressor_"), method, X))
    found = found.reshape(-1, 1) if found.ndim == 1 else found
    found = as_array(_call(model.attribute("transformer_"), "inverse_transform", found))
    return (
        found[:, 0] if model.attribute("_training_dim") == 1 and found.shape[1:] == (1,) else found
    )


def _output_of(model: Any, _: None) -> str:
    own = getattr(model, "_sklearn_output_config", {})
    return str(own.get("transform", sys.modules["sklearn"].get_config()["transform_output"]))


def _names_of(model: Any, _: None) -> tuple[str, ...] | None:
    return tuple(model.feature_names_in_) if hasattr(model, "feature_names_in_") else None


def _require_arrays(model: Model) -> None:
    if (output := model.read(_output_of)) != "default":
        advice = 'Call `model.set_output(transform="default")` before fitting.'
        raise _refusal(model, f"{output} output", advice)


def _require_fitted_columns(model: Model, x: Any) -> None:
    """Other columns make the library raise."""
    names, shape = model.read(_names_of), x.shape if is_frame(x) else as_array(x).shape
    if names and is_frame(x) and tuple(x.names()) != names:
        raise _refusal(model, "columns other than those that it was fitted to, in their order")
    if len(shape) != 2 or shape[1] != model.attribute("n_features_in_"):
        with flow().unhandled():
            flow().throw(ValueError, f"a model was not fitted to a table of shape {shape}")


@wrapper("sklearn", "FunctionTransformer", "transform inverse_transform")
def _by_function(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    is_forward, x = method == "transform", X
    if is_forward:
        _require_arrays(model)
    if model.attribute("validate"):
        if is_forward:
            _require_fitted_columns(model, x)
        table = Table(x)
        table.floats()
        x = table.values
        if x.ndim != 2:
            raise _refusal(model, f"an array of shape {x.shape}")
    function = model.attribute("func" if is_forward else "inverse_func")
    options = model.attribute("kw_args" if is_forward else "inv_kw_args")
    if function is None:
        return x
    found = objects.call(function, (x,), {} if options is None else dict(options.read()))
    if is_forward and is_frame(found) and model.attribute("feature_names_out") is not None:
        raise _refusal(model, "`feature_names_out` and a function that returns a frame")
    return found


def _selections(model: Any, _: None) -> tuple[Any, ...]:
    """For each transformer: itself, its columns' places, and whether it needs them by name."""
    return tuple(
        (part, tuple(map(int, model._transformer_to_input_indices[name])), np.isscalar(columns))
        for name, part, columns in getattr(model, "transformers_", ())
    )


@wrapper("sklearn", "ColumnTransformer", "transform")
def _by_columns(method: str, model: Model, X: Any) -> Any:  # noqa: N803
    _require_arrays(model)
    if model.attribute("sparse_output_"):
        raise _refusal(model, "sparse output", "Fit it with `sparse_threshold=0`.")
    if model.attribute("transformer_weights") is not None:
        raise _refusal(model, "`transformer_weights`")
    names, parts = model.read(_names_of), []
    if names and not is_frame(X):
        raise _refusal(model, "an array, though it was fitted to a frame", "Give it a frame.")
    if not names:
        _require_fitted_columns(model, X)
    for part, places, is_scalar in model.read(_selections):
        if is_scalar:
            raise _refusal(model, "a column that is not in a list")
        if not places or (type(part) is str and part == "drop"):
            continue
        if is_frame(X):
            x = X.with_columns([(names or X.names())[k] for k in places])
        else:
            x = as_array(X)[:, np.array(places)]
        found = x if type(part) is str else _call(narrowed(part), method, x)
        parts.append(found.dense if type(found) is Sparse else Table(found).values)
    return links.columns(*parts)
