"""XGBoost's boosters and their scikit-learn classes, read from the JSON that they save."""

import json
import math
import sys
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library.fitted import links, models, state
from fastpso.frontend.library.fitted.forests import SINGLE_OVERFLOW, Forest, Tree, constant_tree
from fastpso.frontend.library.fitted.models import formula, summary, unsupported
from fastpso.frontend.library.fitted.tables import Table
from fastpso.frontend.values.base import Value, is_constant, unwrap
from fastpso.frontend.values.elementwise import apply, converted, where

__all__ = ["adapted", "summary"]

_REGRESSORS = "XGBRegressor XGBRFRegressor XGBRanker"
_CLASSIFIERS = "XGBClassifier XGBRFClassifier"
_LINKS = {
    "identity": """
        reg:squarederror reg:squaredlogerror reg:pseudohubererror reg:absoluteerror
        reg:quantileerror rank:pairwise rank:ndcg rank:map binary:logitraw
    """,
    "logit": "reg:logistic binary:logistic",
    "log": "count:poisson reg:gamma reg:tweedie survival:cox survival:aft",
    "softmax": "multi:softprob",
    "argmax": "multi:softmax",
}
_LARGEST_EXPONENT = 88.7

state.CONTENTS["xgboost", "Booster"] = lambda booster: _saved(booster, "ubj")


def _saved(booster: Any, form: str) -> bytes:
    try:
        return bytes(booster.save_raw(form))
    except ValueError:  # it has not been trained
        return b""


class Matrix(Table, Value):
    """A `DMatrix`."""

    def __init__(self, data: Any, *, missing: Any = None, feature_names: Any = None) -> None:
        super().__init__(data)
        self.values = self.values.copy()
        self.missing, self._names = np.nan if missing is None else missing, unwrap(feature_names)

    def python_type(self) -> type:
        kind: type = sys.modules["xgboost"].DMatrix
        return kind

    def sample(self, row: Any = 1) -> Any:
        return self.python_type()(super().sample(row), feature_names=self._names)


class MatrixClass(Value):
    is_outside = True

    def __call__(self, data: Any, *args: Any, **options: Any) -> Matrix:
        if args or not options.keys() <= {"missing", "feature_names"} or not is_constant(options):
            raise Untraceable(
                "it makes a `DMatrix` of more than data, `missing` and `feature_names`",
                advice="To predict, pass only those.",
            )
        return Matrix(data, **options)


def adapted(reader: Any, value: Any) -> Any:
    if value is sys.modules["xgboost"].DMatrix:
        return MatrixClass()
    return models.adapted(reader, value)


def _tree(model: Any, saved: dict[str, Any]) -> Tree:
    if any(saved["split_type"]):
        raise unsupported(model, "categorical features")
    if int(saved["tree_param"]["size_leaf_vector"]) > 1:
        raise unsupported(model, "vectors in its leaves")
    numbers = np.array(saved["split_conditions"], np.float32)  # at a leaf, its value
    return Tree(
        np.array(saved["left_children"]),
        np.array(saved["right_children"]),
        np.array(saved["split_indices"]),
        np.nextafter(numbers, np.float32(-np.inf)),  # a tie goes right
        np.array(saved["default_left"], bool),
        numbers[:, None],
    )


def _start(link: str, score: np.float32) -> np.float32:
    if link == "logit":
        return np.float32(-math.log(np.float32(1) / score - np.float32(1)))
    return np.float32(math.log(score)) if link == "log" else score


@state.once_in_a_trace
def _read(booster: Any, first: int, stop: int) -> tuple[Forest, int, int, str]:
    """The trees of these rounds, the numbers of features and of outputs, and the link."""
    learner = json.loads(_saved(booster, "json"))["learner"]
    objective, sizes = learner["objective"]["name"], learner["learner_model_param"]
    link = next((name for name, known in _LINKS.items() if objective in known.split()), None)
    if link is None:
        raise unsupported(booster, f"the objective {objective!r}")
    saved = learner["gradient_booster"].get("model", {})
    if learner["gradient_booster"]["name"] != "gbtree" or saved.get("weight_drop"):
        raise unsupported(booster, "a linear booster or dropped trees")
    if "c" in learner["feature_types"]:
        raise unsupported(booster, "categorical features")

    groups = max(int(sizes["num_class"]), int(sizes["num_target"]), 1)
    scores = np.broadcast_to(np.array(json.loads(sizes["base_score"]), np.float32), groups)
    members = [[constant_tree(np.array(_start(link, score)))] for score in scores]
    ends = saved["iteration_indptr"]
    for k in range(ends[first], ends[stop or -1]):
        members[saved["tree_info"][k]].append(_tree(booster, saved["trees"][k]))
    trees = [tree for turn in zip(*members, strict=True) for tree in turn]
    return Forest(trees, rounds=True), int(sizes["num_feature"]), groups, link


def _predicted(booster: Any, table: Table, missing: Any, rounds: Any, margin: bool) -> Any:
    if state.library_of(type(booster)) != "xgboost":
        raise unsupported(booster, "a class of your own")
    forest, features, groups, link = _read(booster, *map(int, rounds))
    if table.values.shape[1] < features:
        raise unsupported(booster, "fewer features than it was fitted to", "Give it them all.")
    x = table.floats(allows_nan=True, limit=SINGLE_OVERFLOW)
    if missing == missing:
        x = where(converted(x, np.float32) == np.float32(missing), np.nan, x)
    found = forest.totals(x, groups, single=True)
    return found if margin else _linked(link, found)


def _linked(link: str, margins: Any) -> Any:
    if link == "logit":
        return links.sigmoid(apply(np.maximum, margins, -_LARGEST_EXPONENT))
    if link == "softmax":
        weights = apply(np.exp, margins - margins.max(axis=1, keepdims=True))
        totals = converted(weights, float).sum(axis=1, keepdims=True)
        return weights / converted(totals, np.float32)
    if link == "argmax":
        return margins.argmax(axis=1)
    return apply(np.exp, margins) if link == "log" else margins


@models.wrapper("xgboost", f"{_REGRESSORS} {_CLASSIFIERS}", "get_booster")
def _booster(_: str, model: models.Model) -> Any:
    return model.attribute("_Booster")


@formula("xgboost", "Booster", "predict")
def _of_matrix(
    booster: Any,
    table: Matrix,
    *,
    output_margin: bool = False,
    validate_features: bool = True,
    iteration_range: Any = (0, 0),
) -> Any:
    return _predicted(booster, table, table.missing, iteration_range, output_margin)


@formula("xgboost", "Booster", "inplace_predict")
def _in_place(
    booster: Any,
    table: Table,
    *,
    iteration_range: Any = (0, 0),
    predict_type: str = "value",
    missing: float = np.nan,
    validate_features: bool = True,
) -> Any:
    return _predicted(booster, table, missing, iteration_range, predict_type == "margin")


@formula("xgboost", _REGRESSORS, "predict")
def _values(
    model: Any,
    table: Table,
    *,
    output_margin: bool = False,
    validate_features: bool = True,
    iteration_range: Any = None,
) -> Any:
    rounds = model._get_iteration_range(iteration_range)
    missing = np.nan if model.missing is None else model.missing
    return _predicted(model.get_booster(), table, missing, rounds, output_margin)


@formula("xgboost", _CLASSIFIERS, "predict_proba")
def _chances(
    model: Any, table: Table, *, validate_features: bool = True, iteration_range: Any = None
) -> Any:
    is_raw = model.objective == "multi:softmax"
    found = _values(model, table, output_margin=is_raw, iteration_range=iteration_range)
    return links.softmax(found) if is_raw else links.with_complement(found)


@formula("xgboost", _CLASSIFIERS, "predict")
def _class(
    model: Any,
    table: Table,
    *,
    output_margin: bool = False,
    validate_features: bool = True,
    iteration_range: Any = None,
) -> Any:
    found = _values(model, table, output_margin=output_margin, iteration_range=iteration_range)
    if output_margin or found.ndim == 1:
        return found
    return found.argmax(axis=1) if found.shape[1] > 1 and model.n_classes_ != 2 else found > 0.5
