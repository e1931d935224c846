"""scikit-learn's fitted models and metrics give the library's own values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpso
from fastpso.frontend import Untraceable
from fastpso.frontend.library import registry
from fastpso.frontend.library.fitted.forests import before_rounding
from fastpso.frontend.library.fitted.models import RULES

from support.comparing import assert_same, module_of
from support.fitted import POINTS, TARGETS, WITH_GAPS, X, Y, around, assert_agrees, compiled, fitted

pytest.importorskip("sklearn")
pytestmark = pytest.mark.filterwarnings("ignore")

NAMES = vars(
    module_of("""
import numpy as np
from sklearn.experimental import enable_halving_search_cv
from sklearn.compose import *
from sklearn.cross_decomposition import *
from sklearn.decomposition import *
from sklearn.discriminant_analysis import *
from sklearn.ensemble import *
from sklearn.feature_selection import *
from sklearn.gaussian_process import *
from sklearn.gaussian_process.kernels import *
from sklearn.impute import SimpleImputer
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import *
from sklearn.metrics import *
from sklearn.model_selection import *
from sklearn.multioutput import *
from sklearn.neural_network import *
from sklearn.pipeline import *
from sklearn.preprocessing import *
from sklearn.svm import *
from sklearn.tree import *

def available(name):
    return [globals()[name]()] if name in globals() else []
""")
)

#: A target, and models that are fitted to it and compiled together.
GROUPS = """
value: LinearRegression(), Ridge(), RidgeCV(), Lasso(0.1), LassoCV(cv=2), ElasticNet(0.1)
value: ElasticNetCV(cv=2), Lars(), LarsCV(), LassoLars(0.1), LassoLarsCV(), LassoLarsIC()
value: OrthogonalMatchingPursuit(), OrthogonalMatchingPursuitCV(), HuberRegressor()
value: QuantileRegressor(alpha=0), TheilSenRegressor(max_subpopulation=20), LinearSVR()
value: SGDRegressor(), PoissonRegressor(), GammaRegressor(), TweedieRegressor()
value: BayesianRidge(), ARDRegression(), PLSRegression(), LinearRegression(fit_intercept=False)
value: RANSACRegressor(), *available('PassiveAggressiveRegressor')
two: LinearSVC(), *available('PassiveAggressiveClassifier')
values: MultiTaskLasso(0.1), MultiTaskElasticNet(0.1), LinearRegression(), PLSRegression()
values: MultiTaskLassoCV(cv=2), MultiTaskElasticNetCV(cv=2), KernelRidge(kernel='rbf')
two: LogisticRegression(), SGDClassifier('log_loss'), SGDClassifier('modified_huber')
two: RidgeClassifier(), Perceptron(), LinearSVC(), LinearDiscriminantAnalysis()
spaced: LogisticRegression(), LogisticRegressionCV(Cs=2, cv=2), RidgeClassifierCV()
spaced: LogisticRegression(solver='newton-cholesky'), LinearDiscriminantAnalysis()
three: SGDClassifier('log_loss', alpha=0.1), SGDClassifier('modified_huber', alpha=1)
value: *(MLPRegressor(hidden_layer_sizes=(9, 4), activation=a, max_iter=5) for a in ('relu',
    'tanh'))
values: *(MLPRegressor(hidden_layer_sizes=8, activation=a, max_iter=5) for a in ('logistic',
    'identity'))
two: MLPClassifier(8, solver='lbfgs', max_iter=9), GaussianProcessClassifier()
spaced: MLPClassifier(8, solver='lbfgs', max_iter=9), GaussianProcessClassifier()
value: SVR(), SVR(kernel='linear'), NuSVR(kernel='poly', coef0=1), SVR(kernel='sigmoid'),
    SVR(epsilon=99)
value: *(KernelRidge(kernel=k) for k in ('linear', 'poly', 'laplacian')), OneClassSVM()
two: SVC(probability=True), NuSVC(kernel='linear')
spaced: SVC(probability=True), NuSVC(decision_function_shape='ovo'), SVC(break_ties=True)
value: GaussianProcessRegressor(2 * RBF([1, 2, 3]) + WhiteKernel(), normalize_y=True)
value: *(GaussianProcessRegressor(Matern(2, 'fixed', nu), alpha=0.1) for nu in (0.5, 1.5, 2.5,
    np.inf))
values: GaussianProcessRegressor(DotProduct() ** 2 + RationalQuadratic(), alpha=1, optimizer=None)
values: GaussianProcessRegressor(ExpSineSquared(9, 30), alpha=1, optimizer=None, normalize_y=True)
values: DecisionTreeRegressor(), RandomForestRegressor(5), MultiOutputRegressor(SVR())
labels: DecisionTreeClassifier(max_depth=3), RandomForestClassifier(4),
    MultiOutputClassifier(LogisticRegression())
spaced: ExtraTreeClassifier(), ExtraTreesClassifier(6), BaggingClassifier(max_samples=4,
    max_features=2)
two: GradientBoostingClassifier(n_estimators=9, loss='exponential'),
    AdaBoostClassifier(n_estimators=9)
two: GradientBoostingClassifier(n_estimators=9, init='zero'),
    HistGradientBoostingClassifier(max_iter=9)
spaced: GradientBoostingClassifier(n_estimators=9), HistGradientBoostingClassifier(max_iter=9),
    AdaBoostClassifier(n_estimators=9)
value: HistGradientBoostingRegressor(loss='poisson', max_iter=9),
    GradientBoostingRegressor(loss='huber', n_estimators=9)
value: StandardScaler(), StandardScaler(with_mean=False), MinMaxScaler((1, 3), clip=True),
    MaxAbsScaler(), RobustScaler()
value: PCA(2, whiten=True), IncrementalPCA(3), Normalizer(), Normalizer('l1'), Normalizer('max')
value: PolynomialFeatures(3), PolynomialFeatures((2, 3), interaction_only=True, include_bias=False)
two: SelectKBest(k=2), SelectPercentile(percentile=50), VarianceThreshold(), PowerTransformer()
value: make_pipeline(StandardScaler(), 'passthrough', PolynomialFeatures(), PCA(4), Ridge())
value: make_pipeline(FunctionTransformer(np.exp, np.log), PowerTransformer('box-cox'),
    MinMaxScaler())
value: make_pipeline(make_column_transformer((RobustScaler(), [2]), ('drop', [0]),
    remainder='passthrough'), SVR())
value: make_pipeline(FunctionTransformer(np.rint), OneHotEncoder(handle_unknown='ignore',
    sparse_output=False), Ridge())
value: TransformedTargetRegressor(func=np.log, inverse_func=np.exp),
    TransformedTargetRegressor(SVR(), transformer=StandardScaler())
value: VotingRegressor([('a', SVR()), ('b', Ridge())], weights=[1, 3]), StackingRegressor([('a',
    SVR())], passthrough=True)
two: VotingClassifier([('a', LogisticRegression()), ('b', DecisionTreeClassifier())], voting='soft')
two: GridSearchCV(make_pipeline(MinMaxScaler(), LogisticRegression()), {'logisticregression__C': [1,
    9]}, cv=2)
value: *(search(Ridge(), {'alpha': [1, 2]}, cv=2) for search in (RandomizedSearchCV,
    HalvingGridSearchCV, HalvingRandomSearchCV))
"""
MODELS = [each.split(": ", 1) for each in GROUPS.replace("\n    ", " ").strip().splitlines()]
TREES = """
    DecisionTreeRegressor() ExtraTreeRegressor() RandomForestRegressor(7) ExtraTreesRegressor(7)
    GradientBoostingRegressor(n_estimators=20)
    HistGradientBoostingRegressor(min_samples_leaf=2,max_iter=9)
    AdaBoostRegressor(n_estimators=15) BaggingRegressor(max_features=2)
    make_pipeline(StandardScaler(),PolynomialFeatures(),RandomForestRegressor(3))
""".split()  # noqa: SIM905


def made(text):
    np.random.seed(0)
    return eval(f"[{text}]", NAMES)


def methods_of(model):
    registry.load("sklearn")
    kind = type(model).__name__
    return [m for _, name, m in RULES if name == kind and hasattr(model, m)]


@pytest.mark.parametrize("target, text", MODELS)
def test_each_method_gives_the_librarys_values(target, text):
    calls = []
    for model in made(text):
        methods = methods_of(fitted(model, target))
        assert methods
        has_std = type(model).__name__ in (
            "BayesianRidge",
            "ARDRegression",
            "GaussianProcessRegressor",
        )
        calls += [lambda x, m=model: m.predict(x, return_std=True)] * has_std
        if "inverse_transform" in methods:
            methods.remove("inverse_transform")
            calls.append(lambda x, m=model: m.inverse_transform(m.transform(x) / 2))
        calls += [getattr(model, name) for name in methods]
    assert_agrees(lambda x: [call(x) for call in calls], tolerance=1e-9)


def test_every_class_is_tried():
    texts = " ".join([GROUPS, *TREES]).replace("make_pipeline", "Pipeline")
    texts = texts.replace("make_column_transformer", "ColumnTransformer")
    registry.load("sklearn")
    untried = {name for library, name, _ in RULES if library == "sklearn" and name not in texts}
    assert untried == {"SimpleImputer"}  # which the test of missing values has


def thresholds_of(model):
    model = model[-1] if hasattr(model, "steps") else model
    if hasattr(model, "_predictors"):
        return np.concatenate([tree.nodes["num_threshold"] for (tree,) in model._predictors])
    members = getattr(model, "estimators_", [model])
    return np.concatenate([each.tree_.threshold for each in np.array(members, object).ravel()])


@pytest.mark.parametrize("text", TREES)
def test_trees_give_the_same_bits_at_their_thresholds(text):
    model = fitted(*made(text))
    points = around(thresholds_of(model))
    if hasattr(model, "steps"):
        points = model[0].inverse_transform(points)
    assert_agrees(model.predict, points, tolerance=0)
    # Lanes that agree take another way through the kernel.
    assert_agrees(model.predict, points[::7].repeat(8, axis=0), tolerance=0)
    assert compiled(lambda x: model.predict(X[:1])[0], X[:1]) == model.predict(X[:1])


@pytest.mark.parametrize("text, scale", [(TREES[2], 1), (TREES[5], 1), (TREES[5], 1e-38)])
def test_float32_points_reach_the_same_leaves(text, scale):
    model = fitted(*made(text), features=X * scale)
    assert_agrees(model.predict, around(thresholds_of(model), np.float32), tolerance=1e-6)


@settings(max_examples=300, derandomize=True)
@given(st.floats(allow_nan=False, min_value=-3e38, max_value=3e38) | st.floats(-3, 3, width=32))
def test_a_threshold_takes_in_the_rounding(threshold):
    (limit,) = before_rounding(np.array([threshold]))
    assert float(np.float32(limit)) <= threshold < float(np.float32(np.nextafter(limit, np.inf)))


@pytest.mark.parametrize("features", [X, WITH_GAPS], ids=["fitted without", "fitted with"])
def test_missing_values_go_where_the_library_sends_them(features):
    text = f"{TREES[0]}, {TREES[2]}, {TREES[5]}, make_pipeline(MinMaxScaler(), SimpleImputer())"
    tree, forest, boosted, imputer = (fitted(each, features=features) for each in made(text))
    calls = tree.predict, forest.predict, boosted.predict, imputer.transform
    assert_agrees(lambda x: [call(x) for call in calls], WITH_GAPS, tolerance=1e-14)
    assert_agrees(boosted.predict, np.where(np.isnan(WITH_GAPS), X * np.inf, X), tolerance=0)


@pytest.mark.parametrize("text", ["Ridge()", "SVR()", TREES[2], TREES[4], TREES[6], TREES[8]])
def test_python_gets_the_points_at_which_the_library_raises(text):
    model = fitted(*made(text))
    odd = np.array([1.0, np.nan, np.inf, -np.inf, 3.4028235e38, 3.4028236e38, -1e39])

    def fun(x):
        return model.predict([[x[0], odd[int(x[1])], 0]])[0]

    points = np.column_stack([np.ones(len(odd)), np.arange(len(odd))])
    outcomes = assert_same(fun, points)
    assert isinstance(outcomes[2], ValueError) and not isinstance(outcomes[0], Exception)


def test_categorical_splits_stay_in_python():
    kinds = [NAMES[name] for name in ("HistGradientBoostingRegressor", "RandomForestRegressor")]
    for kind in (each for each in kinds if "categorical_features" in each().get_params()):
        model = fitted(kind(categorical_features=[0]), features=np.rint(X + 2))
        with pytest.raises(Untraceable, match="categorical features"):
            assert_agrees(model.predict)


def test_a_gaussian_process_with_no_noise_passes_the_audit():
    kernel = NAMES["ConstantKernel"](36) * NAMES["RBF"](1.1)
    points = np.random.default_rng(0).uniform(-1, 1, (150, 2))
    model = NAMES["GaussianProcessRegressor"](kernel, optimizer=None, normalize_y=True)
    model.fit(points, np.sin(3 * points).sum(axis=1))

    def lower_bound(x):
        mean, std = model.predict([x], return_std=True)
        return mean[0] - 2 * std[0]

    result = fastpso.minimize(lower_bound, [(-1, 1)] * 2, max_iter=50, seed=1, compile=True)
    assert result.fun == pytest.approx(-2, abs=1e-3)


WEIGHTS = np.arange(len(X)) % 4 / 2
METRICS = [
    "mean_squared_error(Y, v), root_mean_squared_error(v, Y, sample_weight=w), max_error(Y, v)",
    "mean_absolute_error(y_pred=v[:, None], y_true=list(Y)), mean_absolute_percentage_error(Y, v)",
    "mean_squared_log_error(Y, v**2), root_mean_squared_log_error(Y, abs(v))",
    "median_absolute_error(Y, v), mean_pinball_loss(Y, v, alpha=0.9, sample_weight=w)",
    "r2_score(Y, v), r2_score(v + Y, Y, sample_weight=w), explained_variance_score(Y, v)",
    "r2_score(values, vv, multioutput='variance_weighted'), r2_score(values, vv)",
    "root_mean_squared_error(values, vv, multioutput=[1, 3]), median_absolute_error(values, vv)",
    "mean_squared_error(values, vv, multioutput='raw_values')[1]",
    "accuracy_score(two, v > 0), accuracy_score(k, three, normalize=False, sample_weight=w)",
    "zero_one_loss(three, k * 1.0), recall_score(two * 1.0, v > 0)",
    "balanced_accuracy_score(three, k, sample_weight=w)",
    "f1_score(two, v > 0), precision_score(two, v > 0, zero_division=1), recall_score(two, v > 0)",
    "f1_score(three, k, average='macro'), precision_score(three, k, average='weighted')",
    "recall_score(three, k, average=None)[2], fbeta_score(three, k, beta=2, average='micro')",
    "f1_score(two, v > 0, pos_label=0, sample_weight=w), matthews_corrcoef(three, k)",
    "log_loss(two, p), log_loss(spaced, np.c_[p / 2, 1 - p, p / 2], sample_weight=w)",
    "log_loss(two, np.round(p), normalize=False), brier_score_loss(two, p)",
    "roc_auc_score(two, p), roc_auc_score(three == 2, np.round(v)), roc_auc_score(three > 0, k)",
]


def scoring(expressions):
    text = f"""
def f(x):
    v = X @ x
    vv, p, k = np.c_[v, v**2], 1 / (1 + np.exp(-v)), np.digitize(v, [-1, 1])
    return sum([(j + 1) * each for j, each in enumerate([{expressions}])])
"""
    return module_of(text, NAMES | TARGETS | {"X": X, "Y": Y, "w": WEIGHTS}).f


@pytest.mark.parametrize("expressions", METRICS)
def test_metrics_give_the_librarys_values(expressions):
    fun, points = scoring(expressions), POINTS[-9:]
    np.testing.assert_allclose(compiled(fun, points), [fun(x) for x in points], 1e-10)


def test_every_metric_is_tried():
    registry.load("sklearn")
    names = [key.rpartition(".")[2] for key in registry.HANDLERS if key.startswith("sklearn.")]
    assert len(names) > 20 and all(f"{name}(" in " ".join(METRICS) for name in names)


@pytest.mark.parametrize(
    "expression",
    [
        "mean_squared_error(Y, np.sqrt(v + 3))",
        "mean_squared_log_error(Y, v + 3)",
        "accuracy_score(two, np.maximum(v, 3))",
        "f1_score(two, 1 + (v > 3))",
        "brier_score_loss(two, abs(v) / 3)",
    ],
)
def test_python_gets_the_points_at_which_a_metric_raises(expression):
    outcomes = assert_same(scoring(expression), np.array([[0.1, 0.1, 0.1], [2.0, 2.0, 2.0]]))
    assert [type(each) for each in outcomes] == [float, ValueError]
