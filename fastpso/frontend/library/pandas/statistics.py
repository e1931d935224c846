"""Statistics of an array along an axis, by pandas' rules: NaN is skipped, and `ddof` is 1."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpso.frontend.library import reductions
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.base import truth
from fastpso.frontend.values.elementwise import where


def _extreme(ufunc: Any, values: Any, axis: int) -> Any:
    initial = reductions.neutral(ufunc, values.dtype)
    if values.dtype.kind == "f":
        return reductions.nan_extreme(ufunc, values, axis, initial=initial)
    flow().fault(truth(values.length() == 0))  # pandas gives NaN, which is of another type
    return reductions.reduce(ufunc, values, axis, initial=initial)


def _sum(values: Any, axis: int) -> Any:
    return reductions.nansum(values, axis)


def _mean(values: Any, axis: int) -> Any:
    return reductions.nanmean(values, axis)


def _var(values: Any, axis: int, ddof: int = 1) -> Any:
    return reductions.nanvar(values, axis, ddof=ddof)


def _std(values: Any, axis: int, ddof: int = 1) -> Any:
    return reductions.nanstd(values, axis, ddof=ddof)


def _prod(values: Any, axis: int) -> Any:
    return reductions.reduce(np.multiply, where(values != values, 1, values), axis)


def _count(values: Any, axis: int) -> Any:
    return reductions.total(values == values, axis)


def _any(values: Any, axis: int) -> Any:
    return reductions.reduce(np.logical_or, (values == values) & (values != 0), axis)


def _all(values: Any, axis: int) -> Any:
    return reductions.reduce(np.logical_and, values, axis)


STATISTICS: dict[str, Callable[..., Any]] = {
    "sum": _sum,
    "mean": _mean,
    "var": _var,
    "std": _std,
    "min": functools.partial(_extreme, np.minimum),
    "max": functools.partial(_extreme, np.maximum),
    "prod": _prod,
    "count": _count,
    "any": _any,
    "all": _all,
}
