"""Trees, forests and boosting."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastpso.frontend.library.checks import leave_to_python
from fastpso.frontend.library.fitted import links, state
from fastpso.frontend.library.fitted.forests import SINGLE_OVERFLOW, Forest, Tree, constant_tree
from fastpso.frontend.library.fitted.models import formula, unsupported
from fastpso.frontend.library.fitted.tables import Table, labels
from fastpso.frontend.library.sklearn.linear import inverse_link
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.elementwise import apply, converted, where

_REGRESSORS = "DecisionTreeRegressor ExtraTreeRegressor"
_CLASSIFIERS = "DecisionTreeClassifier ExtraTreeClassifier"
_AVERAGED_CLASSIFIERS = f"{_CLASSIFIERS} RandomForestClassifier ExtraTreesClassifier"
_BOOSTED = "GradientBoostingClassifier HistGradientBoostingClassifier"
# Sums of weights that are this close, relatively, may compare either way in another order.
_TIED = 1e-12


state.CONTENTS["sklearn", "Tree"] = lambda tree: tree.__getstate__()


def _require_numbers(*models: Any) -> None:
    if any(getattr(each, "is_categorical_", None) is not None for each in models):
        raise unsupported(models[0], "categorical features")


def _members(model: Any) -> list[Any]:
    members = getattr(model, "estimators_", [model])
    members = list(members.ravel() if isinstance(members, np.ndarray) else members)
    trees = f"{_REGRESSORS} {_CLASSIFIERS}".split()
    for kind in set(map(type, members)):
        if state.library_of(kind) != "sklearn" or kind.__name__ not in trees:
            raise unsupported(model, f"a {kind.__name__} in place of a tree")
    _require_numbers(model, *members)
    return members


def _tree(member: Any, values: Any = None, features: Any = None) -> Tree:
    tree = member.tree_
    return Tree(
        tree.children_left,
        tree.children_right,
        tree.feature if features is None else features[tree.feature.clip(0)],
        tree.threshold,
        tree.missing_go_to_left != 0,
        tree.value.reshape(tree.node_count, -1) if values is None else values,
    )


@state.once_in_a_trace
def _forest(model: Any, read: Callable[[Any], Iterable[Tree]], rounds: bool = True) -> Forest:
    return Forest(list(read(model)), rounds)


def _features(table: Table, allows_nan: bool = False) -> Any:
    return table.floats(allows_nan, SINGLE_OVERFLOW)


def _plain_trees(model: Any) -> Iterable[Tree]:
    return map(_tree, _members(model))


def _mean(model: Any, read: Callable[[Any], Iterable[Tree]], table: Table) -> Any:
    forest = _forest(model, read)
    allows_nan = _members(model)[0]._support_missing_values(np.ones((1, 1)))
    return forest.totals(_features(table, allows_nan)) / forest.count


@formula("sklearn", f"{_REGRESSORS} RandomForestRegressor ExtraTreesRegressor", "predict")
def _averaged(model: Any, table: Table) -> Any:
    return _mean(model, _plain_trees, table)


@formula("sklearn", _AVERAGED_CLASSIFIERS, "predict_proba")
def _chances(model: Any, table: Table) -> Any:
    found = _averaged(model, table)
    if model.n_outputs_ == 1:
        return found
    found = found.reshape(len(found), model.n_outputs_, -1)
    return [found[:, k, :count] for k, count in enumerate(model.n_classes_)]


@formula("sklearn", _AVERAGED_CLASSIFIERS, "predict")
def _most_likely(model: Any, table: Table) -> Any:
    found = _chances(model, table)
    if model.n_outputs_ == 1:
        return links.best_class(model.classes_, found)
    return links.columns(*map(links.best_class, model.classes_, found))


def _bagged_trees(model: Any) -> Iterable[Tree]:
    for member, features in zip(_members(model), model.estimators_features_, strict=True):
        values = None
        if hasattr(model, "classes_"):  # a tree's sample may lack a class
            values = np.zeros((member.tree_.node_count, model.n_classes_))
            values[:, member.classes_] = member.tree_.value[:, 0]
        yield _tree(member, values, features)


@formula("sklearn", "BaggingRegressor", "predict")
@formula("sklearn", "BaggingClassifier", "predict_proba")
def _bagged(model: Any, table: Table) -> Any:
    return _mean(model, _bagged_trees, table)


@formula("sklearn", "BaggingClassifier", "predict")
def _bagged_class(model: Any, table: Table) -> Any:
    if model.n_jobs not in (None, 1):  # the jobs' sums round otherwise, which decides ties
        raise unsupported(model, "several jobs", "Call `model.set_params(n_jobs=1)` first.")
    return links.best_class(model.classes_, _bagged(model, table))


def _classic_trees(model: Any) -> Iterable[Tree]:
    start, members = model.init_, _members(model)
    is_dummy = state.library_of(type(start)) == "sklearn" and "Dummy" in type(start).__name__
    if not (start == "zero" or (is_dummy and start.strategy not in ("stratified", "uniform"))):
        raise unsupported(model, f"a {type(start).__name__} as `init`")
    first = model._raw_predict_init(np.zeros((1, model.n_features_in_), np.float32))[0]
    yield from map(constant_tree, first)
    yield from (_tree(each, model.learning_rate * each.tree_.value[:, 0]) for each in members)


def _histogram_trees(model: Any) -> Iterable[Tree]:
    _require_numbers(model)
    yield from map(constant_tree, model._baseline_prediction.ravel())
    for nodes in (each.nodes for iteration in model._predictors for each in iteration):
        yield Tree(
            np.where(nodes["is_leaf"], -1, nodes["left"].astype(int)),
            nodes["right"].astype(int),
            nodes["feature_idx"],
            nodes["num_threshold"],
            nodes["missing_go_to_left"] != 0,
            nodes["value"][:, None],
        )


@formula("sklearn", _BOOSTED, "decision_function")
@formula("sklearn", "GradientBoostingRegressor", "predict")
def _boosted_scores(model: Any, table: Table) -> Any:
    groups = model.n_trees_per_iteration_
    if type(model).__name__.startswith("Hist"):
        return _forest(model, _histogram_trees, False).totals(
            converted(table.values, float), groups
        )
    return _forest(model, _classic_trees).totals(_features(table), groups)


@formula("sklearn", "HistGradientBoostingRegressor", "predict")
def _boosted_values(model: Any, table: Table) -> Any:
    return inverse_link(model, model._loss, _boosted_scores(model, table))


@formula("sklearn", _BOOSTED, "predict_proba")
def _boosted_chances(model: Any, table: Table) -> Any:
    scale = {"HalfBinomialLoss": 1, "HalfMultinomialLoss": 1, "ExponentialLoss": 2}
    if (loss := type(model._loss).__name__) not in scale:
        raise unsupported(model, f"the loss {loss}")
    return links.probabilities(scale[loss] * _boosted_scores(model, table))


@formula("sklearn", _BOOSTED, "predict")
def _boosted_class(model: Any, table: Table) -> Any:
    scores = _boosted_scores(model, table)
    if scores.shape[1] == 1 and type(model).__name__ == "GradientBoostingClassifier":
        return labels(model.classes_, scores[:, 0] >= 0)
    if state.version_of("sklearn") < (1, 5):  # which compared probabilities
        scores = links.probabilities(scores)
    return links.best_class(model.classes_, scores)


@formula("sklearn", "AdaBoostRegressor", "predict")
def _weighted_median(model: Any, table: Table) -> Any:
    """The least prediction that, with those below it, has half of the weight."""
    found = _forest(model, _plain_trees).each(_features(table))
    weights = model.estimator_weights_[: found.shape[1]]
    below = where(found[:, None, :] <= found[:, :, None], as_array(weights), 0.0).sum(axis=2)
    excess = below - weights.sum() / 2
    leave_to_python(apply(np.absolute, excess) <= _TIED * weights.sum())
    return where(excess >= 0, found, np.inf).min(axis=1)


def _votes(model: Any, member: Any, weight: float) -> np.ndarray:
    """What each node adds to each class's score, by Zhu, Zou, Rosset and Hastie's SAMME (2009)."""
    chances, others = member.tree_.value[:, 0], model.n_classes_ - 1
    if getattr(model, "algorithm", "") == "SAMME.R":
        logs = np.log(chances.clip(np.finfo(float).eps))
        return others * (logs - (1 / model.n_classes_) * logs.sum(axis=1, keepdims=True))
    chosen = member.classes_[chances.argmax(axis=1)]
    return np.where(chosen[:, None] == model.classes_, weight, -1 / others * weight)


def _voting_trees(model: Any) -> Iterable[Tree]:
    for member, weight in zip(_members(model), model.estimator_weights_, strict=False):
        yield _tree(member, _votes(model, member, weight))


@formula("sklearn", "AdaBoostClassifier", "decision_function")
def _voted_scores(model: Any, table: Table) -> Any:
    if model.n_classes_ < 2:
        raise unsupported(model, "one class")
    scores = _forest(model, _voting_trees).totals(_features(table)) / model.estimator_weights_.sum()
    return scores[:, 1:] - scores[:, :1] if model.n_classes_ == 2 else scores


@formula("sklearn", "AdaBoostClassifier", "predict_proba")
def _voted_chances(model: Any, table: Table) -> Any:
    return links.probabilities(_voted_scores(model, table) / (model.n_classes_ - 1))


@formula("sklearn", "AdaBoostClassifier", "predict")
def _voted_class(model: Any, table: Table) -> Any:
    return links.best_class(model.classes_, _voted_scores(model, table))
