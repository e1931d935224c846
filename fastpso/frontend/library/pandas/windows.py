"""Rolling and exponentially weighted windows."""

import functools
import math
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.interpreter.functions import interpreted
from fastpso.frontend.library import array_functions, reductions, registry
from fastpso.frontend.library.pandas.numbers import Numbers
from fastpso.frontend.library.pandas.statistics import STATISTICS
from fastpso.frontend.paths.flow import flow
from fastpso.frontend.values.arrays import as_array
from fastpso.frontend.values.base import Value, is_constant, truth
from fastpso.frontend.values.elementwise import apply, converted, where


def _finite_values(data: Numbers) -> Any:
    """In a window, pandas takes an infinity as missing."""
    values = converted(as_array(data.unlabelled()), float)
    return where(apply(np.isinf, values), np.nan, values)


class _Window(Value):
    def __init__(self, data: Numbers) -> None:
        self._data, self._state = data, data.version()

    def _values(self) -> Any:
        if not self._data.is_as(self._state):
            raise Untraceable(
                "it changes pandas data between making windows and using them",
                advice="Make the windows after the change.",
            )
        return _finite_values(self._data)


class Rolling(_Window):
    def __init__(
        self, data: Numbers, window: Any, min_periods: Any = None, center: bool = False
    ) -> None:
        super().__init__(data)
        least = window if min_periods is None else min_periods
        if not is_constant((window, least)):
            raise varies("it uses a rolling window whose length depends on the point")
        if not all(isinstance(each, int | np.integer) for each in (window, least)):
            raise Untraceable("it uses a window of time", advice="Give it as a number of rows.")
        if window < 1 or not 0 <= least <= window:
            raise Untraceable("it uses a window of no rows, or of fewer than `min_periods`")
        self._size, self._least = int(window), least
        self._after = (self._size - 1) // 2 if center else 0

    def attribute(self, name: str) -> Any:
        if name not in ("sum", "mean", "std", "var", "min", "max"):
            raise Untraceable(f"it uses `.{name}` of a rolling window")
        return functools.partial(self._statistic, name)

    def _statistic(self, name: str, /, **options: Any) -> Any:
        values, size = self._values(), self._size
        widths = ((size - 1 - self._after, self._after), *[(0, 0)] * (values.ndim - 1))
        padded = array_functions.pad(values, widths, constant_values=np.nan)
        windows = padded.rearrange(lambda p: np.lib.stride_tricks.sliding_window_view(p, size, 0))
        found = registry.called(f".{name}", STATISTICS[name], (windows, -1), options)
        enough = reductions.count_numbers(windows, -1) >= self._least
        return self._data.like(where(enough, found, np.nan))


class Exponential(_Window):
    def __init__(
        self,
        data: Numbers,
        com: Any = None,
        span: Any = None,
        halflife: Any = None,
        alpha: Any = None,
        min_periods: int = 0,
        adjust: bool = True,
    ) -> None:
        super().__init__(data)
        if sum(each is not None for each in (com, span, halflife, alpha)) != 1:
            flow().throw(ValueError, "give one of com, span, halflife and alpha")
        if halflife is not None:
            flow().raise_where(truth(halflife <= 0), ValueError)
            alpha = 1 - apply(np.exp, math.log(0.5) / halflife)
        if alpha is not None:
            flow().raise_where(truth((alpha <= 0) | (alpha > 1)), ValueError)
            com = (1 - alpha) / alpha
        com = (span - 1) / 2 if com is None else com
        flow().raise_where(truth(com < 0), ValueError)
        self._alpha, self._least, self._adjust = 1 / (1 + com), min_periods, bool(adjust)

    def attribute(self, name: str) -> Any:
        if name != "mean" or self._data.unlabelled().ndim > 1:
            raise Untraceable("it takes more from `.ewm` than the mean of a Series")
        return self._mean

    def _mean(self) -> Any:
        values = self._values()
        if not self._adjust:
            # Versions of pandas weigh the value after a gap differently, for this alpha alone.
            gaps = (values[1:] != values[1:]) & (values[:-1] == values[:-1])
            flow().fault(truth(gaps.any() & (self._alpha == 0.5)))
        return self._data.like(_weighted_means(values, self._alpha, self._least, self._adjust))


@interpreted
def _weighted_means(values: Any, alpha: Any, least: int, adjust: bool) -> Any:
    means, fresh = np.zeros(len(values)), 1.0 if adjust else alpha
    mean, weight, seen = np.float64(np.nan), np.float64(1.0), 0
    for k, value in enumerate(values):
        if seen:
            weight = weight * (1 - alpha)
        if value == value:
            if seen:
                mean = (weight * mean + fresh * value) / (weight + fresh)
                weight = weight + fresh if adjust else np.float64(1.0)
            else:
                mean = value
            seen += 1
        means[k] = mean if seen >= least else np.nan
    return means
