"""The settings of a sweep. A Cartesian product is indexed, never expanded in memory."""

import enum
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.common import checks

MOST_SETTINGS = 10**8
_FORMS = "a dict of lists, a list of dicts or a data frame"


class Unset(enum.Enum):
    """Marks a key that a listed setting leaves out, since `None` is a valid value."""

    UNSET = enum.auto()


UNSET = Unset.UNSET


@dataclass(frozen=True, eq=False)
class Grid:
    """`values` has the levels of each key if `product`, and otherwise a column for each key."""

    values: dict[str, list[Any]]
    product: bool

    def __len__(self) -> int:
        sizes = [len(column) for column in self.values.values()]
        return math.prod(sizes) if self.product else sizes[0]

    def __getitem__(self, index: int) -> dict[str, Any]:
        setting, rest = {}, int(index)
        for key, column in reversed(self.values.items()):
            rest, place = divmod(rest, len(column)) if self.product else (rest, index)
            if column[place] is not UNSET:
                setting[key] = column[place]
        return dict(reversed(setting.items()))

    def places(self, key: str, indices: np.ndarray) -> np.ndarray:
        """For each setting in `indices`, the index of its value in `values[key]`."""
        if not self.product:
            return indices
        later = list(self.values.values())[list(self.values).index(key) + 1 :]
        return indices // math.prod(map(len, later)) % len(self.values[key])


def members(group_numbers: np.ndarray) -> list[np.ndarray]:
    """The settings of each group, from the group of each setting."""
    order = np.argsort(group_numbers, kind="stable")
    return np.split(order, np.cumsum(np.bincount(group_numbers))[:-1])


def parse_grid(grid: Any) -> Grid:
    if isinstance(grid, Mapping):
        parsed = _product(grid)
    elif hasattr(grid, "columns") and hasattr(grid, "isna"):
        parsed = _from_frame(grid)
    elif isinstance(grid, Iterable) and not isinstance(grid, str | bytes):
        parsed = _from_dicts(list(grid))
    else:
        raise TypeError(f"grid must be {_FORMS}, not {checks.show(grid)}")
    for key in parsed.values:
        if not isinstance(key, str):
            raise TypeError(f"grid's keys must be names such as 'w', not {checks.show(key)}")
    return parsed


def _check_size(sizes: Sequence[int]) -> None:
    if math.prod(sizes) > MOST_SETTINGS:
        raise MemoryError(
            f"the grid has {' x '.join(f'{size:,}' for size in sizes)} = {math.prod(sizes):,} "
            f"settings, and a sweep holds at most {MOST_SETTINGS:,}: use fewer values, or a sample"
        )


def _product(grid: Mapping[str, Any]) -> Grid:
    levels = {}
    for key, values in grid.items():
        listed = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
        if not listed or isinstance(values, str | bytes | Mapping | set | frozenset):
            raise TypeError(
                f"grid[{key!r}] must be a list of values, not {checks.show(values)}; "
                "put a single value in brackets"
            )
        levels[key] = values if hasattr(values, "__len__") else list(values)
        if not len(levels[key]):
            raise ValueError(f"grid[{key!r}] is empty: it needs at least one value")
    _check_size([len(values) for values in levels.values()])
    return Grid({key: list(map(plain, values)) for key, values in levels.items()}, product=True)


def _from_frame(frame: Any) -> Grid:
    if frame.empty:
        raise ValueError(f"grid is a frame of shape {frame.shape}: it needs at least one setting")
    for key in frame.columns[frame.columns.duplicated()]:
        raise ValueError(f"grid has more than one column named {key!r}")
    columns = {
        key: [
            UNSET if blank and value is not None else plain(value)
            for value, blank in zip(column.tolist(), column.isna(), strict=True)
        ]
        for key, column in frame.items()
    }
    return Grid(columns, product=False)


def _from_dicts(settings: list[Any]) -> Grid:
    if not settings:
        raise ValueError("grid is empty: it needs at least one setting")
    for index, setting in enumerate(settings):
        if not isinstance(setting, Mapping):
            raise TypeError(f"grid must be {_FORMS}, but grid[{index}] is {checks.show(setting)}")
    keys = dict.fromkeys(key for setting in settings for key in setting)
    columns = {key: [plain(setting.get(key, UNSET)) for setting in settings] for key in keys}
    return Grid(columns, product=not columns)


def plain(value: Any) -> Any:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim < 2):
        return value.tolist()
    return value
