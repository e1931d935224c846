"""Scalers and other transformers. They round as the library does, since a tree may come next."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.frontend.library.checks import finite, leave_to_python
from fastpso.frontend.library.fitted import links, state
from fastpso.frontend.library.fitted.models import formula, unsupported
from fastpso.frontend.library.fitted.tables import Table
from fastpso.frontend.values.elementwise import apply, converted, where

_SCALERS = "StandardScaler MinMaxScaler MaxAbsScaler RobustScaler"
_OPPOSITES = {
    operator.sub: operator.add,
    operator.add: operator.sub,
    operator.truediv: operator.mul,
    operator.mul: operator.truediv,
}
Step = tuple[Callable[[Any, Any], Any], Any]


def _own_floats(table: Table, allows_nan: bool = False) -> Any:
    """In float32 if that is what was given."""
    x = table.floats(allows_nan)
    return table.values if table.values.dtype == np.float32 else x


def _steps(model: Any, dtype: np.dtype) -> list[Step]:
    name, steps = type(model).__name__, []
    if name == "MinMaxScaler":
        return [(operator.mul, model.scale_), (operator.add, model.min_)]
    if name == "StandardScaler" and model.with_mean:
        steps.append((operator.sub, model.mean_))
    if name == "RobustScaler" and model.with_centering:
        steps.append((operator.sub, model.center_))
    if getattr(model, "with_std", True) and getattr(model, "with_scaling", True):
        steps.append((operator.truediv, model.scale_))
    if name == "StandardScaler" and state.version_of("sklearn") >= (1, 8):
        return [(function, operand.astype(dtype)) for function, operand in steps]
    return steps


def _applied(x: Any, steps: list[Step]) -> Any:
    for function, operand in steps:
        x = converted(function(x, operand), x.dtype)
    return x


@formula("sklearn", _SCALERS, "transform")
def _scaled(model: Any, table: Table) -> Any:
    x = _own_floats(table, allows_nan=True)
    x = _applied(x, _steps(model, x.dtype))
    if getattr(model, "clip", False):
        return x.clip(*map(float, getattr(model, "feature_range", (-1, 1))))
    return x


def _undone(model: Any, x: Any) -> Any:
    steps = reversed(_steps(model, x.dtype))
    return _applied(x, [(_OPPOSITES[function], operand) for function, operand in steps])


@formula("sklearn", _SCALERS, "inverse_transform")
def _unscaled(model: Any, table: Table) -> Any:
    return _undone(model, _own_floats(table, allows_nan=True))


@formula("sklearn", "Normalizer", "transform")
def _normalised(model: Any, table: Table) -> Any:
    x = _own_floats(table)
    if model.norm == "l2":
        norms = apply(np.sqrt, (x * x).sum(axis=1))
    else:
        norms = abs(x).sum(axis=1) if model.norm == "l1" else abs(x).max(axis=1)
    return x / where(norms < 10 * np.finfo(x.dtype).eps, 1.0, norms)[:, None]


@formula("sklearn", "PolynomialFeatures", "transform")
def _monomials(model: Any, table: Table) -> Any:
    x, powers = _own_floats(table), model.powers_
    count = x.shape[1]
    # Each row lists a monomial's factors, filled up with a column of ones.
    degree = max(powers.sum(axis=1).max(), 1)
    filled = np.column_stack([powers, degree - powers.sum(axis=1)])
    factors = np.array([np.repeat(np.arange(count + 1), row) for row in filled])
    x = links.columns(x, np.ones(len(x), x.dtype))
    product = x[:, factors[:, -1]]
    for k in reversed(range(degree - 1)):
        product = product * x[:, factors[:, k]]
    return product


@formula("sklearn", "PCA IncrementalPCA", "transform")
def _projected(model: Any, table: Table) -> Any:
    found = table.floats() @ model.components_.T - model.mean_ @ model.components_.T
    if not model.whiten:
        return found
    scale = np.sqrt(model.explained_variance_)
    if (scale < np.finfo(scale.dtype).eps).any():
        raise unsupported(model, "whitening of a component that has no variance")
    return found / scale


@formula("sklearn", "PCA IncrementalPCA", "inverse_transform")
def _restored(model: Any, table: Table) -> Any:
    scale = np.sqrt(model.explained_variance_)[:, None] if model.whiten else 1
    return table.floats() @ (scale * model.components_) + model.mean_


@formula("sklearn", "SelectKBest SelectPercentile VarianceThreshold", "transform")
def _selected(model: Any, table: Table) -> Any:
    table.floats()
    return table.values[:, model.get_support(indices=True)]


@formula("sklearn", "SimpleImputer", "transform")
def _imputed(model: Any, table: Table) -> Any:
    fills, missing = model.statistics_, model.missing_values
    if model.add_indicator or not isinstance(missing, float) or missing == missing:
        raise unsupported(model, "an indicator, or a missing value other than NaN")
    if fills.dtype.kind == "O" and not all(isinstance(e, int | float | np.number) for e in fills):
        raise unsupported(model, "columns of text")
    fills = fills.astype(getattr(model, "_fill_dtype", float)).astype(float)
    if np.isnan(model.statistics_.astype(float)).any():
        raise unsupported(model, "a feature that was always missing", "Drop that feature.")
    x = table.floats(allows_nan=True)
    return where(x != x, fills, x)


def _first_categories(model: Any) -> list[Any]:
    if any(each.dtype.kind not in "biuf" for each in model.categories_):
        raise unsupported(model, "categories that are not numbers, on columns that depend on x")
    return [each[0] for each in model.categories_]


@formula("sklearn", "OneHotEncoder", "transform", sample_row=_first_categories)
def _one_hot(model: Any, table: Table) -> Any:
    if model._infrequent_enabled:
        raise unsupported(model, "infrequent categories")
    x, parts = table.floats(), []
    for k, categories in enumerate(model.categories_):
        hits = x[:, k, None] == categories
        if model.handle_unknown != "ignore" or model.drop is not None:  # it raises or warns
            leave_to_python(~hits.any(axis=1))
        dropped = None if model.drop_idx_ is None else model.drop_idx_[k]
        parts.append(hits[:, np.flatnonzero(np.arange(len(categories)) != dropped)])
    return links.columns(*parts)


def _box_cox(logarithm: Any, power: float) -> Any:
    return apply(np.expm1, power * logarithm) / power if power else logarithm


def _box_cox_logarithm(y: Any, power: float) -> Any:
    return apply(np.log1p, power * y) / power if power else y


@formula("sklearn", "PowerTransformer", "transform")
def _powered(model: Any, table: Table) -> Any:
    def column(x: Any, power: float) -> Any:
        if model.method == "box-cox":
            return _box_cox(finite(apply(np.log, x)), power)
        logarithm = apply(np.log1p, abs(x))
        return where(x >= 0, _box_cox(logarithm, power), -_box_cox(logarithm, 2 - power))

    x = table.floats()
    x = finite(links.columns(*(column(x[:, k], float(p)) for k, p in enumerate(model.lambdas_))))
    return _applied(x, _steps(model._scaler, x.dtype)) if model.standardize else x


@formula("sklearn", "PowerTransformer", "inverse_transform", sample_row=lambda _: 0)
def _unpowered(model: Any, table: Table) -> Any:
    def column(y: Any, power: float) -> Any:
        if model.method == "box-cox":
            return apply(np.exp, _box_cox_logarithm(y, power))
        above, below = _box_cox_logarithm(y, power), _box_cox_logarithm(-y, 2 - power)
        return where(y >= 0, apply(np.expm1, above), -apply(np.expm1, below))

    y = _undone(model._scaler, table.floats()) if model.standardize else table.floats()
    return finite(links.columns(*(column(y[:, k], float(p)) for k, p in enumerate(model.lambdas_))))
