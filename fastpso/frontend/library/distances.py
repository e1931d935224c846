"""SciPy's norms and distances."""

import importlib
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable
from fastpso.frontend.library import reductions
from fastpso.frontend.library.array_functions import numeric
from fastpso.frontend.library.checks import check_finite, finite, require_wide
from fastpso.frontend.library.registry import handles
from fastpso.frontend.values.arrays import as_array, join
from fastpso.frontend.values.elementwise import converted
from fastpso.graph.arrays.elements import FLOAT64

_ORDERS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}


@handles("scipy.linalg norm")
def _norm(a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    a = numeric(a)
    check_finite(a)
    # SciPy rescales to avoid overflow, so an infinite result is left to it.
    found = finite(reductions.norm(a, ord, axis, keepdims))
    real = importlib.import_module("scipy.linalg").norm
    sample = real(np.ones((1,) * a.ndim, a.dtype), ord, axis, keepdims)
    return found.item() if type(sample) is float else found


@handles("scipy.spatial.distance euclidean")
def _euclidean(u: Any, v: Any) -> Any:
    return _norm(as_array(u) - as_array(v), 2)


def _points(table: Any) -> Any:
    require_wide("cdist or pdist", table)
    return converted(as_array(table), FLOAT64)


def _distances(gaps: Any, metric: str) -> Any:
    if metric == "sqeuclidean":
        return reductions.total(gaps * gaps, -1)
    if metric not in _ORDERS:
        raise Untraceable(f"it measures distances by the metric {metric!r}")
    found = reductions.norm(gaps, _ORDERS[metric], -1)
    return finite(found) if metric == "chebyshev" else found  # SciPy's maximum skips NaN


@handles("scipy.spatial.distance cdist")
def _cdist(first: Any, second: Any, /, metric: str = "euclidean") -> Any:
    return _distances(_points(first)[:, None, :] - _points(second), metric)


@handles("scipy.spatial.distance pdist")
def _pdist(table: Any, /, metric: str = "euclidean") -> Any:
    points = _points(table)
    first, second = np.triu_indices(len(points), 1)
    return _distances(points[first] - points[second], metric)


@handles("scipy.spatial.distance squareform")
def _squareform(distances: Any, /) -> Any:
    if as_array(distances).ndim != 1:
        raise Untraceable("it condenses a matrix of distances")
    real = importlib.import_module("scipy.spatial.distance").squareform
    # `join` runs `squareform` on indices, so the diagonal's zeros pick element 0: False.
    return join(lambda parts: real(parts[1]), [False, distances])
