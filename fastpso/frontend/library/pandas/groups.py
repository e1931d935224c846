"""What `groupby` gives, for constant keys and values that depend on the point."""

import copy
import functools
from typing import Any

import numpy as np

from fastpso.frontend.code.refusal import Untraceable, varies
from fastpso.frontend.library import registry
from fastpso.frontend.library.pandas.frames import Frame
from fastpso.frontend.library.pandas.labels import known, numbered
from fastpso.frontend.library.pandas.series import Series
from fastpso.frontend.library.pandas.statistics import STATISTICS
from fastpso.frontend.values import constants, iteration
from fastpso.frontend.values.arrays import as_array, join
from fastpso.frontend.values.base import is_constant, is_plain, unwrap
from fastpso.frontend.values.hooks import Iterated
from fastpso.frontend.values.lists import List


class Groups(Iterated):
    def __init__(
        self, data: Any, by: Any, *, sort: bool = True, observed: bool | None = None
    ) -> None:
        given = list(by) if type(by) is List else [by]
        names = [each for each in given if type(data) is Frame and is_plain(each) and each in data]
        keys = [data[e] if is_plain(e) and e in names else e for e in given]
        if not is_constant(keys):
            raise varies("it groups by keys that depend on the point")
        real = unwrap(keys) if type(by) is List else unwrap(keys[0])
        places = numbered(known(data.index))
        grouped = places.groupby(real, sort=sort, observed=True)
        if not observed and len(places.groupby(real, observed=False).size()) != len(grouped.size()):
            raise Untraceable(
                "it groups by categories of which some have no rows", advice="Pass `observed=True`."
            )
        self._data, self._key_names, self._sizes = data, names, grouped.size()
        self._members = [(key, members.to_numpy()) for key, members in grouped]
        self._codes = grouped.ngroup().to_numpy()
        if len(self._members) != len(self._sizes):
            raise Untraceable("it groups by several keys, of which some are missing")

    def __getitem__(self, names: Any) -> "Groups":
        picked = copy.copy(self)
        picked._data, picked._key_names = self._data[names], []
        return picked

    def length(self) -> int:
        return len(self._members)

    def iterated(self) -> Any:
        pairs = [(constants.wrap(k), self._data.located(p, "iloc")) for k, p in self._members]
        return iteration.of_sequence(pairs)

    def attribute(self, name: str) -> Any:
        if name in STATISTICS:
            return functools.partial(self._aggregate, name)
        if name in ("agg", "aggregate"):
            return self._aggregate
        if name == "transform":
            return self._transform
        if name == "size":
            return lambda: constants.wrap(self._sizes)
        if type(self._data) is Frame and name in self._data.entries():
            return self[name]
        raise Untraceable(f"it uses `.{name}` of groups", advice="Loop over the groups.")

    def _aggregate(self, name: Any, /, **options: Any) -> Any:
        if type(name) is not str or name not in STATISTICS:
            raise Untraceable("it applies a function to groups", advice="Loop over the groups.")
        data, index = self._data, self._sizes.index
        if type(data) is Series:
            return Series(self._statistic(name, data, options), index, data.label)
        names = [each for each in data.entries() if each not in self._key_names]
        return Frame({each: self._statistic(name, data[each], options) for each in names}, index)

    def _statistic(self, name: str, series: Any, options: dict[str, Any]) -> Any:
        if type(series) is not Series:
            raise Untraceable(
                f"it takes `{name}` of groups of text", advice="Pick the columns of numbers first."
            )
        values, members = series.unlabelled(), [places for _, places in self._members]
        if values.dtype.kind != "f" and name in ("sum", "prod", "min", "max"):  # NaN is a float
            return as_array([STATISTICS[name](values[places], 0, **options) for places in members])
        longest = max(map(len, members))
        picks = np.array([np.pad(places + 1, (0, longest - len(places))) for places in members])
        table = join(lambda parts: np.hstack(parts)[picks], [np.nan, values])
        return registry.called(f".{name}", STATISTICS[name], (table, 1), options)

    def _transform(self, name: Any, /) -> Any:
        found = self._aggregate(name)
        if type(found) is not Series:
            raise Untraceable("it transforms groups of a frame", advice="Pick one column first.")
        return found.taken(numbered(self._data.index) * 0 + self._codes)
