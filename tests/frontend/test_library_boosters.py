"""XGBoost's and LightGBM's models give the libraries' own values."""

import json

import numpy as np
import pandas as pd
import pytest

import fastpso
from fastpso.fingerprint.parts import Fingerprint

from support.comparing import assert_same
from support.fitted import BOX, POINTS, TARGETS, WITH_GAPS, X, Y, around, assert_agrees, fitted

xgb = pytest.importorskip("xgboost")
try:
    lgb = pytest.importorskip("lightgbm")
except OSError as error:  # its wheel needs the system's OpenMP
    pytest.skip(str(error), allow_module_level=True)
pytestmark = pytest.mark.filterwarnings("ignore")

WITH_ZEROS = np.where(abs(X) < 0.5, 0, WITH_GAPS)
ODD_POINTS = np.concatenate([WITH_ZEROS, np.where(WITH_ZEROS == 0, X * 4e-35, X)])


def xgboost(kind="XGBRegressor", **options):
    return getattr(xgb, kind)(**{"n_estimators": 12, "n_jobs": 1, **options})


def lightgbm(kind="LGBMRegressor", **options):
    usual = {"n_estimators": 12, "n_jobs": 1, "verbose": -1, "min_child_samples": 3}
    return getattr(lgb, kind)(**usual | options)


def thresholds_of(model):
    if hasattr(model, "booster_"):
        return model.booster_.trees_to_dataframe()["threshold"].dropna().to_numpy(float)
    learner = json.loads(model.get_booster().save_raw("json"))["learner"]
    trees = learner["gradient_booster"]["model"]["trees"]
    return np.concatenate([tree["split_conditions"] for tree in trees], dtype=np.float32)


@pytest.mark.parametrize("features", [X, WITH_ZEROS], ids=["plain", "with gaps"])
@pytest.mark.parametrize(
    "make, options",
    [
        (xgboost, {}),
        (xgboost, {"missing": 0.0}),
        (xgboost, {"tree_method": "exact", "gamma": 1.0}),  # which leaves pruned nodes behind
        (lightgbm, {}),
        (lightgbm, {"zero_as_missing": True}),
        (lightgbm, {"use_missing": False}),
    ],
)
def test_the_same_bits_at_thresholds_zeros_and_missing_values(make, options, features):
    features = np.nan_to_num(features) if "missing" in options else features
    model = fitted(make(**options), features=features)
    points = np.concatenate([around(thresholds_of(model).astype(float)), ODD_POINTS])
    assert_agrees(model.predict, points, tolerance=0)


@pytest.mark.parametrize("make", [xgboost, lightgbm])
def test_float32_points_reach_the_same_leaves(make):
    model = fitted(make(), features=WITH_ZEROS)
    assert_agrees(model.predict, around(thresholds_of(model).astype(float), np.float32), 1e-6)


def test_lightgbm_takes_infinities():
    assert_agrees(
        fitted(lightgbm(), features=WITH_GAPS).predict, np.where(X > 1, X * np.inf, -X), 0
    )


def predictions(models):
    calls = [model.predict for model in models]
    calls += [model.predict_proba for model in models if hasattr(model, "predict_proba")]
    return lambda x: [call(x) for call in calls]


def test_xgboosts_objectives():
    names = "count:poisson reg:gamma reg:tweedie reg:absoluteerror survival:cox"
    models = [fitted(xgboost(objective=name)) for name in names.split()]
    models.append(fitted(xgboost(objective="reg:quantileerror", quantile_alpha=[0.1, 0.9])))
    models += [fitted(xgboost(), "values"), fitted(xgboost("XGBRFRegressor"))]
    models.append(fitted(xgboost(objective="reg:logistic"), "two"))
    models.append(xgboost("XGBRanker").fit(X, TARGETS["three"], qid=np.arange(len(X)) // 20))
    assert_agrees(predictions(models), tolerance=3e-7)


@pytest.mark.parametrize("target", ["two", "three", "labels"])
def test_xgboosts_classifiers(target):
    other = {"two": "binary:logitraw", "three": "multi:softmax", "labels": "binary:logistic"}
    models = [xgboost("XGBClassifier"), xgboost("XGBRFClassifier")]
    models.append(xgboost("XGBClassifier", objective=other[target], base_score=0.3))
    assert_agrees(predictions([fitted(each, target) for each in models]), POINTS, 3e-7)


def test_lightgbms_objectives():
    names = ["poisson", "gamma", "tweedie", "quantile", "huber", "fair", "mape", "regression_l1"]
    models = [fitted(lightgbm(objective=name)) for name in names]
    models += [fitted(lightgbm(reg_sqrt=True)), fitted(lightgbm(boosting_type="dart"))]
    models.append(fitted(lightgbm(boosting_type="rf", subsample=0.7, subsample_freq=1)))
    models.append(fitted(lightgbm(objective=lambda y, p: (p - y, np.ones(len(y))))))
    models.append(fitted(lightgbm(min_child_samples=99)))  # one leaf
    models.append(fitted(lightgbm(objective="cross_entropy"), "two"))
    models.append(lightgbm("LGBMRanker").fit(X, TARGETS["three"], group=[40, 40]))
    assert_agrees(predictions(models))


def test_lightgbms_classifiers():
    models = [fitted(lightgbm("LGBMClassifier", sigmoid=0.7), "two")]
    models += [fitted(lightgbm("LGBMClassifier", objective=e), "spaced") for e in (None, "ova")]
    assert_agrees(predictions(models))


def test_early_stopping_and_ranges_of_trees():
    noise = [(X[::-1], Y)]
    first = xgboost(early_stopping_rounds=3).fit(X, Y, eval_set=noise, verbose=False)
    second = lightgbm().fit(X, Y, eval_set=noise, callbacks=[lgb.early_stopping(3, verbose=False)])
    whole = fitted(lightgbm(boosting_type="rf", subsample=0.7, subsample_freq=1)).booster_
    assert first.best_iteration < 9 and second.best_iteration_ < 9

    def methods(x):
        return [
            first.predict(x),
            first.predict(x, iteration_range=(1, 3), output_margin=True),
            first.get_booster().inplace_predict(x),
            second.predict(x),
            whole.predict(x, 2, 5),
            whole.predict(x, num_iteration=3, raw_score=True),
            whole.predict(data=x, start_iteration=4),
        ]

    assert_agrees(methods)


def test_boosters_take_arrays_frames_and_matrices():
    names = ["a", "b", "c"]
    frame, options = pd.DataFrame(X, columns=names), {"nthread": 1, "objective": "binary:logistic"}
    first = xgb.train(options, xgb.DMatrix(frame, TARGETS["two"]), 5)
    second = lgb.train({"verbose": -1, "num_threads": 1}, lgb.Dataset(frame, Y), 5)

    def methods(x):
        given = pd.DataFrame(x, columns=names)
        return [
            first.predict(xgb.DMatrix(given)),
            first.predict(xgb.DMatrix(x, missing=0, feature_names=names), output_margin=True),
            first.inplace_predict(x, predict_type="margin"),
            second.predict(given),
            second.predict(x.astype(np.float32)),
        ]

    assert_agrees(methods, tolerance=3e-7)
    assert_same(lambda x: second.predict([[int(x[0]), int(x[1]), 1]])[0], POINTS)


@pytest.mark.parametrize("make", [xgboost, lightgbm])
def test_a_refit_and_further_training_are_noticed(make):
    model = fitted(make())
    digest = Fingerprint().digest(model)
    assert_agrees(model.predict)
    assert Fingerprint().digest(model) == digest
    assert_agrees(model.fit(X, -Y).predict)
    assert Fingerprint().digest(model) != digest
    if make is xgboost:
        booster = model.get_booster()
        booster.update(xgb.DMatrix(X, Y), 12)
        assert_agrees(model.predict)
        booster.best_iteration = 2
    else:
        model.booster_.set_leaf_output(0, 0, 50.0)
        assert_agrees(model.predict)
        model.booster_.best_iteration = 2
    assert_agrees(model.predict)


CODES = np.column_stack([TARGETS["three"], X[:, 1:]])
REFUSED = {
    "linear booster": lambda: fitted(xgboost(booster="gblinear")),
    "dropped trees": lambda: fitted(xgboost(booster="dart", rate_drop=0.5)),
    "vectors in its leaves": lambda: fitted(xgboost(multi_strategy="multi_output_tree"), "values"),
    "binary:hinge": lambda: fitted(xgboost(objective="binary:hinge"), "two"),
    "categorical features": lambda: lightgbm(min_data_per_group=3, cat_smooth=0).fit(
        CODES, Y, categorical_feature=[0]
    ),
    "linear trees": lambda: fitted(lightgbm(linear_tree=True)),
    "subclass of XGBoost's XGBRegressor": lambda: fitted(type("Mine", (xgb.XGBRegressor,), {})()),
    "subclass of LightGBM's": lambda: fitted(type("Mine", (lgb.LGBMRegressor,), {})(n_jobs=1)),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_other_models_stay_in_python(reason):
    model = REFUSED[reason]()
    found = fastpso.explain(lambda x: model.predict(x[None]).sum(), BOX)
    assert found.engine == "python" and reason in found.reason and "vectorized=True" in found.advice
