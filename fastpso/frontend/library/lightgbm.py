"""LightGBM's boosters and their scikit-learn classes, read from the text that they save."""

from typing import Any

import numpy as np

from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.fitted import links, state
from fastpso.frontend.library.fitted.forests import Forest, Tree
from fastpso.frontend.library.fitted.models import adapted, formula, summary, unsupported
from fastpso.frontend.library.fitted.tables import Table
from fastpso.frontend.values.elementwise import apply, converted, where

__all__ = ["adapted", "summary"]

#: LightGBM takes a feature of at most this magnitude for zero.
_ZERO = float(np.float32(1e-35))
# The fields of a split's `decision_type`, and the values of its last two bits.
_CATEGORICAL, _DEFAULT_LEFT = 1, 2
_NONE_MISSING, _ZERO_MISSING = 0, 1
_UNLINKED = "regression regression_l1 huber fair quantile mape lambdarank rank_xendcg custom"
_LARGEST_EXACT_SINGLE = 2**24


def _contents(booster: Any) -> list[Any]:
    """Without the data sets, which it keeps only to train on."""
    text = booster.model_to_string(num_iteration=-1)
    return [text, booster.best_iteration, booster.pandas_categorical]


state.CONTENTS["lightgbm", "Booster"] = _contents


def _fields(block: str) -> dict[str, str]:
    return dict(line.partition("=")[::2] for line in block.splitlines())


def _tree(model: Any, saved: dict[str, str], features: int) -> Tree:
    """A split that takes zero for missing tests a second copy of its feature."""

    def numbers(name: str, kind: type = int) -> np.ndarray:
        return np.array(saved[name].split(), kind)

    kinds, values = numbers("decision_type"), numbers("leaf_value", float)
    if (kinds & _CATEGORICAL).any():
        raise unsupported(model, "categorical features")
    if saved.get("is_linear", "0") != "0":
        raise unsupported(model, "linear trees")
    limits, missing = numbers("threshold", float), kinds >> 2
    nan_goes_left = np.where(missing == _NONE_MISSING, limits >= 0, (kinds & _DEFAULT_LEFT) != 0)
    around_zero = np.where(limits < 0, np.nextafter(-_ZERO, -1), _ZERO)
    # Leaves follow the splits. In the text, a child that is leaf k is ~k.
    left, right = (
        np.where(child < 0, len(kinds) + ~child, child)
        for child in map(numbers, ("left_child", "right_child"))
    )
    splits = (
        left,
        right,
        numbers("split_feature") + features * (missing == _ZERO_MISSING),
        np.where(abs(limits) <= _ZERO, around_zero, limits),
        nan_goes_left,
    )
    filled = (np.concatenate([each, np.full(len(values), -1, each.dtype)]) for each in splits)
    return Tree._make([*filled, np.concatenate([np.zeros(len(kinds)), values])[:, None]])


@state.once_in_a_trace
def _read(booster: Any, first: int, count: int) -> tuple[dict[str, str], Forest]:
    text = booster.model_to_string(num_iteration=count, start_iteration=first)
    head, *saved = map(_fields, text.partition("end of trees")[0].split("\nTree="))
    if not saved:
        raise unsupported(booster, "no trees")
    return head, Forest([_tree(booster, each, int(head["max_feature_idx"]) + 1) for each in saved])


def _predicted(booster: Any, table: Table, first: int, count: Any, raw: bool) -> Any:
    if state.library_of(type(booster)) != "lightgbm":
        raise unsupported(booster, "a class of your own")
    if count is None:
        count = booster.best_iteration if first <= 0 else -1
    head, forest = _read(booster, first, count)
    features, groups = int(head["max_feature_idx"]) + 1, int(head["num_tree_per_iteration"])
    if table.values.shape[1] != features:
        raise unsupported(booster, "other features than it was fitted to", "Give it just those.")
    x = converted(table.values, float)
    if table.values.dtype.kind in "iu":  # which LightGBM may round to float32
        leave_to_python(abs(x) > _LARGEST_EXACT_SINGLE)
    if forest.features > features:
        x = links.columns(x, where(abs(x) <= _ZERO, np.nan, x))
    scores = forest.totals(x, groups)
    if raw:
        return scores
    scores = scores / (forest.count // groups) if "average_output" in head else scores
    return _linked(booster, head.get("objective", "regression"), scores)


def _linked(model: Any, objective: str, scores: Any) -> Any:
    name, *words = objective.split()
    options = dict(word.partition(":")[::2] for word in words)
    if name in _UNLINKED.split():
        return scores * abs(scores) if "sqrt" in options else scores
    if name in ("poisson", "gamma", "tweedie"):
        return apply(np.exp, scores)
    if name in ("binary", "multiclassova", "cross_entropy"):
        return links.sigmoid(float(options.get("sigmoid", 1)) * scores)
    if name == "multiclass":
        return links.softmax(scores)
    raise unsupported(model, f"the objective {name!r}")


@formula("lightgbm", "Booster", "predict")
def _of_booster(
    booster: Any,
    table: Table,
    start_iteration: int = 0,
    num_iteration: int | None = None,
    raw_score: bool = False,
    *,
    validate_features: bool = False,
    num_threads: int = 0,
) -> Any:
    return _predicted(booster, table, start_iteration, num_iteration, raw_score)


@formula("lightgbm", "LGBMRegressor LGBMRanker", "predict")
def _values(
    model: Any,
    table: Table,
    raw_score: bool = False,
    start_iteration: int = 0,
    num_iteration: int | None = None,
    *,
    validate_features: bool = False,
    num_threads: int = 0,
) -> Any:
    if model.get_params().get("pred_early_stop"):
        raise unsupported(model, "`pred_early_stop`")
    return _predicted(model.booster_, table, start_iteration, num_iteration, raw_score)


@formula("lightgbm", "LGBMClassifier", "predict_proba")
def _chances(
    model: Any, table: Table, raw_score: bool = False, *, num_iteration: int | None = None
) -> Any:
    if callable(model._objective) and not raw_score:
        raise unsupported(model, "an objective of your own", "Pass `raw_score=True`.")
    found = _values(model, table, raw_score, 0, num_iteration)
    return found if raw_score else links.with_complement(found)


@formula("lightgbm", "LGBMClassifier", "predict")
def _class(
    model: Any, table: Table, raw_score: bool = False, *, num_iteration: int | None = None
) -> Any:
    found = _chances(model, table, raw_score, num_iteration=num_iteration)
    return found if raw_score else links.best_class(model._le.classes_, found)
