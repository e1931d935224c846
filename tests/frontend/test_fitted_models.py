"""How models are called, what is noticed about them, and what stays in Python."""

import functools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fastpso
from fastpso.fingerprint.parts import Fingerprint
from fastpso.frontend import Untraceable

from support.comparing import assert_same
from support.fitted import BOX, POINTS, TARGETS, X, Y, assert_agrees, compiled, fitted, weighed

sklearn = pytest.importorskip("sklearn")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

from sklearn import compose, ensemble, gaussian_process, linear_model, preprocessing  # noqa: E402
from sklearn.neighbors import KNeighborsRegressor  # noqa: E402
from sklearn.pipeline import make_pipeline  # noqa: E402
from sklearn.svm import SVR  # noqa: E402

NAMES = ["a", "b", "c"]
FRAME = pd.DataFrame(X, columns=NAMES)
FEW = POINTS[-12:]


def forest(**options):
    return ensemble.RandomForestRegressor(5, random_state=0, **options)


FOREST, NAMED = fitted(forest()), fitted(forest(), features=FRAME)
PIPE = fitted(make_pipeline(preprocessing.StandardScaler(), linear_model.Ridge()))
TEXT = ensemble.RandomForestClassifier(5).fit(X, np.array(["low", "mid", "high"])[TARGETS["three"]])
PREDICT = FOREST.predict


def design_in_a_loop(x):
    state = x.copy()
    for _ in range(40):
        state[0] = FOREST.predict([state])[0] / 3 - 2
        state = np.roll(state, 1)
    return state.sum()


def rows_with_fixed_features(x):
    rows = X.copy()
    rows[:, 1] = x[0]
    return NAMED.predict(rows) @ Y + FOREST.predict(X[:2])[1]


CALLS = [
    lambda x: FOREST.predict([x])[0] + FOREST.predict([[x[2], 1, round(x[0])]]).item(),
    lambda x: PREDICT(x[None, :]) - FOREST.predict(X=np.atleast_2d(x).astype(np.float32)),
    lambda x: FOREST.predict([x, -x, x / 2]) @ [1, 2, 3] + FOREST.predict((x.tolist(),))[0],
    lambda x: NAMED.predict(pd.DataFrame([x], columns=NAMES))[0],
    lambda x: NAMED.predict(pd.DataFrame([x], columns=NAMED.feature_names_in_))[0],
    lambda x: NAMED.predict(pd.DataFrame([{"a": x[0], "b": int(x[1]), "c": x[2] > 0}]))[0],
    lambda x: NAMED.predict(FRAME.assign(b=x[0])).mean(),
    lambda x: np.std([tree.predict([x])[0] for tree in FOREST.estimators_]),
    lambda x: PIPE[-1].predict(PIPE[:-1].transform([x]))[0] + PIPE.named_steps["ridge"].coef_ @ x,
    lambda x: {"low": 1, "mid": x[0], "high": 5}[TEXT.predict([x])[0]],
    lambda x: (TEXT.predict([x, -x]) == "mid").sum() + (TEXT.predict([x])[0] != "low"),
    lambda x: TEXT.predict_proba([x])[0, list(TEXT.classes_).index("mid")],
    lambda x: (FOREST if x[0] > 0 else PIPE).predict([x])[0] + len(FOREST),
    lambda x: x[0] + hasattr(PIPE, "predict_proba") + getattr(FOREST, "n_features_in_", 0),
    design_in_a_loop,
    rows_with_fixed_features,
]


@pytest.mark.parametrize("fun", CALLS, ids=range(len(CALLS)))
def test_the_ways_to_call_a_model(fun):
    assert not any(isinstance(each, Exception) for each in assert_same(fun, FEW))


def test_columns_of_text_and_categories_in_a_frame():
    frame = FRAME.assign(a=TARGETS["three"], metal=np.where(X[:, 2] > 0, "iron", "tin"))
    columns = compose.make_column_transformer(
        (preprocessing.OneHotEncoder(), ["metal"]),
        (preprocessing.OneHotEncoder(drop="first"), ["a"]),
        (preprocessing.StandardScaler().set_output(transform="pandas"), ["c", "b"]),
    )
    model = fitted(make_pipeline(columns, SVR()), features=frame)

    def fun(x):
        row = {"b": [x[1]], "a": [int(abs(x[0]) * 1.5)], "c": [x[2]], "metal": ["tin"]}
        return model.predict(pd.DataFrame(row))[0]

    assert {type(each) for each in assert_same(fun, FEW)} == {float, ValueError}


def test_pandas_output_keeps_its_names():
    scaler = preprocessing.MinMaxScaler().set_output(transform="pandas")
    model = fitted(make_pipeline(scaler, forest()), features=FRAME)

    def fun(x):
        row = pd.DataFrame([x], columns=NAMES, index=[7])
        return model.predict(row)[0] + scaler.transform(row).loc[7, "b"]

    assert not any(isinstance(each, Exception) for each in assert_same(fun, FEW))


@pytest.mark.parametrize(
    "model, target",
    [
        (forest(), "values"),
        (ensemble.AdaBoostRegressor(n_estimators=9, random_state=0), "value"),
        (ensemble.GradientBoostingClassifier(n_estimators=9), "spaced"),
        (make_pipeline(preprocessing.PolynomialFeatures(), SVR()), "value"),
        (gaussian_process.GaussianProcessRegressor(alpha=0.1), "value"),
    ],
)
def test_a_vectorized_function_compiles(model, target):
    fitted(model, target)
    found = compiled(lambda x: weighed(model.predict(x)), FEW, vectorized=True)
    np.testing.assert_allclose(found, weighed(model.predict(FEW)), 1e-10)


def test_a_search_takes_the_path_that_python_takes():
    options = {"vectorized": True, "max_iter": 20, "seed": 1}
    fast, slow = (fastpso.minimize(PREDICT, BOX, compile=c, **options) for c in (True, False))
    assert (fast.engine, fast.fun, fast.x.tolist()) == ("cpu-simd", slow.fun, slow.x.tolist())


def test_the_audit_calls_a_forest_a_few_times():
    model, calls = fitted(ensemble.RandomForestRegressor()), []

    def count(frame, event, _):
        calls.append(event == "call" and frame.f_code is type(model).predict.__code__)

    sys.setprofile(count)
    try:
        fastpso.minimize(lambda x: model.predict([x])[0], BOX, max_iter=9, compile=True, seed=1)
    finally:
        sys.setprofile(None)
    assert 4 <= sum(calls) <= 8


def set_leaf(model):
    model[-1].estimators_[2].tree_.value[:] += 1


CHANGES = [
    lambda model: model.fit(X, -Y),
    lambda model: model[0].mean_.__iadd__(1),
    lambda model: model.set_params(standardscaler__with_std=False),
    lambda model: model[-1].estimators_.pop(),
    lambda model: model.steps.pop(0),
    set_leaf,
]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_to_a_model_is_noticed(change):
    model = fitted(make_pipeline(preprocessing.StandardScaler(), forest()))
    digest = Fingerprint().digest(model)
    assert_agrees(model.predict)
    assert Fingerprint().digest(model) == digest
    change(model)
    assert_agrees(model.predict)
    assert Fingerprint().digest(model) != digest


def test_a_change_to_a_transformers_function_is_noticed():
    shift = [0.0]
    model = fitted(make_pipeline(preprocessing.FunctionTransformer(lambda x: x + shift[0]), SVR()))
    for shift[0] in (0.0, 1.0):
        assert_agrees(model.predict)


def refusal(model, **options):
    found = fastpso.explain(lambda x: model.predict([x], **options)[0], BOX)
    assert found.engine == "python" and found.file == __file__ and found.advice
    return found.reason


class Doubled(ensemble.RandomForestRegressor):
    def predict(self, rows):
        return 2 * super().predict(rows)


class Kernel(gaussian_process.kernels.RBF):
    calls = 0

    def __call__(self, *args, **options):
        Kernel.calls += 1
        return super().__call__(*args, **options)


@pytest.mark.parametrize(
    "model, reason",
    [
        (Doubled(2), "a Doubled, a subclass of scikit-learn's RandomForestRegressor"),
        (make_pipeline(preprocessing.StandardScaler(), Doubled(2)), "a subclass"),
        (KNeighborsRegressor(), "`KNeighborsRegressor.predict` of scikit-learn"),
        (forest(verbose=1), "prints"),
        (make_pipeline(preprocessing.StandardScaler(copy=False), SVR()), "copy=False"),
        (ensemble.AdaBoostRegressor(SVR()), "SVR in place of a tree"),
        (ensemble.GradientBoostingRegressor(init=SVR()), "`init`"),
        (gaussian_process.GaussianProcessRegressor(Kernel(), alpha=1), "Kernel of your own"),
    ],
)
def test_a_reason_says_what_is_not_compiled(model, reason):
    assert reason in refusal(fitted(model, features=X.copy()))


def test_reading_runs_no_code_of_the_users_inside_a_model():
    model = fitted(gaussian_process.GaussianProcessRegressor(Kernel(), alpha=1))
    calls = Kernel.calls
    for fun in (lambda x: model.predict([x])[0], lambda x: x[0] + model.predict(X[:1])[0]):
        with pytest.raises(Untraceable, match="Kernel of your own"):
            compiled(fun, FEW)
    assert Kernel.calls == calls


def test_a_replaced_method_stays_in_python(monkeypatch):
    model = fitted(forest())
    assert_agrees(model.predict)
    tree, own = model.estimators_[1], type(model).predict
    tree.predict = lambda x, check_input: x[:, 0]
    assert "replaced `DecisionTreeRegressor.predict`" in refusal(model)
    del tree.predict
    monkeypatch.setattr(type(model), "predict", functools.wraps(own)(lambda *a: -own(*a)))
    assert "replaced `RandomForestRegressor.predict`" in refusal(model)


def test_an_unknown_version_or_option_stays_in_python(monkeypatch):
    assert "check_input" in refusal(FOREST.estimators_[0], check_input=True)
    assert_agrees(FOREST.predict)
    monkeypatch.setattr(sklearn, "__version__", "2.0.dev0")
    assert "scikit-learn 2.0.dev0" in refusal(FOREST)


@pytest.mark.parametrize(
    "fun, words",
    [
        (lambda x: FOREST.predict(x), "Expected 2D array"),
        (lambda x: PIPE.predict([x[:2]]), "2 features"),
        (lambda x: NAMED.predict(pd.DataFrame([x], columns=NAMES[::-1])), "same order"),
        (lambda x, model=SVR(): model.predict([x]), "not fitted"),  # noqa: B008
    ],
)
def test_the_librarys_own_errors_come_through(fun, words):
    with pytest.raises(ValueError, match=words):
        fastpso.minimize(fun, BOX)


def test_training_stays_in_python():
    model = SVR()
    for fun in (lambda x: SVR(C=x[0]).fit(X, Y).score(X, Y), lambda x: model.fit(X, Y * x[0]).C):
        assert "Training" in fastpso.explain(fun, [(1, 2)]).advice


def test_no_library_of_models_is_imported_unasked():
    script = """
import sys, fastpso
from fastpso.frontend.library import registry
for name in ("sklearn", "xgboost", "lightgbm"):
    registry.load(name)
assert not {"sklearn", "xgboost", "lightgbm", "pandas"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
