"""Descriptive statistics: weighted means, covariances, histograms and Python's `statistics`."""

import functools
import statistics
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library import sequences, sums
from fastpso.frontend.library.array_functions import numeric, ravel
from fastpso.frontend.library.checks import anywhere, finite, leave_to_python, require_wide
from fastpso.frontend.library.ordering import interval_of
from fastpso.frontend.library.reductions import floats, mean, total
from fastpso.frontend.library.registry import handles
from fastpso.frontend.library.ufunc_calls import ufunc_at
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values import constants
from fastpso.frontend.values.arrays import Array, as_array, join
from fastpso.frontend.values.base import element_of, is_constant, is_number, mixed, scalar, types_of
from fastpso.frontend.values.elementwise import apply, converted, on_floats, where
from fastpso.frontend.values.selections import Selection
from fastpso.graph import primitives as g
from fastpso.graph.arrays.elements import FLOAT64, INT64


@handles("numpy average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        found = mean(a, axis)
        leave_to_python(numeric(found).size == 0)  # NumPy divides by that size
        return found
    a, weights = numeric(a), numeric(weights)
    require_wide("np.average with weights", a, weights, kinds="bifc")
    if weights.ndim == 1 < a.ndim:
        leave_to_python(weights.shape[0] != a.shape[axis])
        scale = total(weights)
        weights = weights[(slice(None), *[None] * (a.ndim - 1 - axis % a.ndim))]
    else:
        leave_to_python(a.ndim != weights.ndim)
        for extent, other in zip(a.shape, weights.shape, strict=False):
            leave_to_python(extent != other)
        scale = total(weights, axis)
    flow().raise_where(anywhere(scale == 0), ZeroDivisionError)
    return total(floats(a) * weights, axis) / scale


@handles("numpy cov")
def _cov(
    m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: int | None = None
) -> Any:
    given = [as_array(each) for each in (m, y) if each is not None]
    if any(e.dtype.kind == "c" or (not rowvar and e.ndim == 2 and len(e) == 1) for e in given):
        raise Untraceable("it takes the covariance of complex values, or of one observation")
    table = converted(join(np.vstack, [each if rowvar else each.T for each in given]), FLOAT64)
    gaps = table - mean(table, 1, keepdims=True)
    freedom = table.shape[1] - (int(not bias) if ddof is None else ddof)
    return (gaps @ gaps.T / max(freedom, 0)).squeeze()


@handles("numpy corrcoef")
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    table = _cov(x, y, rowvar)
    if not table.ndim:
        return table / table
    spread = apply(np.sqrt, table.diagonal())
    return (table / spread[:, None] / spread).clip(-1, 1)


def _tally(size: int, places: Array, amounts: Any) -> Array:
    totals = as_array(np.zeros(size, amounts.dtype))
    ufunc_at(np.add, totals, places, amounts)
    return totals


@handles("numpy bincount")
def _bincount(x: Any, /, weights: Any = None, minlength: int = 0) -> Any:
    x = as_array(x)
    require_wide("np.bincount", x, kinds="bi")
    if x.is_constant():
        minlength = len(constants.call(np.bincount, (x,), {"minlength": minlength}))
    elif not minlength:
        raise varies(
            "it uses np.bincount with a length that depends on the point", "Give `minlength`."
        )
    else:
        leave_to_python((x < 0) | (x >= minlength))
    amounts = np.int64(1) if weights is None else converted(as_array(weights), FLOAT64)
    return _tally(minlength, converted(x, INT64).clip(0, minlength - 1), amounts)


@handles("numpy histogram")
def _histogram(
    a: Any, bins: Any = 10, range: Any = None, density: Any = None, weights: Any = None
) -> Any:
    if not is_constant((bins, range)) or type(bins) is str or (is_number(bins) and range is None):
        raise varies(
            "it makes a histogram whose edges depend on the point",
            "Give `bins` as constant edges, or give a constant `range`.",
        )
    a = ravel(a)
    require_wide("np.histogram", a, kinds="if")
    edges = constants.call(np.histogram_bin_edges, (np.empty(0), bins, range), {})
    values, counted = (a.rows, a.row_mask()) if type(a) is Selection else (a, True)
    amounts: Any = np.int64(1)
    if weights is not None:
        require_wide("np.histogram", weights, as_array(a), kinds="if")
        amounts = finite(ravel(weights))
    counted = counted & (edges[0] <= values) & (values <= edges[-1])
    counts = _tally(len(edges) - 1, interval_of(edges, values), where(counted, amounts, 0))
    return counts / (edges[1:] - edges[:-1]) / total(counts) if density else counts, edges


@handles("statistics fmean")
def _fmean(data: Any) -> Any:
    items = sequences.to_list(data)
    flow().raise_where(anywhere(items.length() == 0), statistics.StatisticsError)
    return sums.exact_sum(items) / items.length()


def _variance(lost_freedom: int, values: Any) -> Any:
    """Around the exact mean, so that equal values have none."""
    return total((values - sums.exact_mean(values)) ** 2) / (values.length() - lost_freedom)


def _statistic(function: Any, least: int, keeps_type: bool, data: Any) -> Any:
    """For floats only: on integers, `statistics` gives an int or a float depending on the value."""
    items = sequences.to_list(data)
    values = items.values()
    flow().raise_where(anywhere(values.length() < least), statistics.StatisticsError)
    types = types_of(sums.summed(items))
    real: dict[type, Any] = {
        kind: test for kind, test in types.items() if kind in (float, np.float64)
    }
    if not real:
        raise Untraceable("it uses `statistics` on numbers that are not floats")
    flow().fault(g.any_of(test for kind, test in types.items() if kind not in real))
    found = element_of(finite(function(values)), FLOAT64)
    return mixed(found, FLOAT64, real if keeps_type else {float: g.boolean(True)})


for _name, _settings in {
    "mean": (sums.exact_mean, 1, True),
    "pvariance": (functools.partial(_variance, 0), 1, True),
    "variance": (functools.partial(_variance, 1), 2, True),
    "pstdev": (lambda values: apply(np.sqrt, _variance(0, values)), 1, False),
    "stdev": (lambda values: apply(np.sqrt, _variance(1, values)), 2, False),
}.items():
    handles(f"statistics {_name}")(functools.partial(_statistic, *_settings))


@handles("statistics _normal_dist_inv_cdf")
def _normal_quantile(p: Any, mu: Any, sigma: Any, /) -> Any:
    """The one native part of `NormalDist`, whose methods are interpreted."""
    z = on_floats(functools.partial(g.call, "ndtri"), p)
    return scalar(element_of(mu + z * sigma, FLOAT64), float)


@handles("statistics median")
@interpreted
def _median(data: Any) -> Any:
    items = sorted(data)
    if not items:
        raise statistics.StatisticsError
    half = len(items) // 2
    return items[half] if len(items) % 2 else (items[half - 1] + items[half]) / 2
