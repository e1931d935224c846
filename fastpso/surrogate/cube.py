"""A space as the unit cube, with one coordinate for each variable that can change."""

import math
from collections.abc import Iterator

import numpy as np

from fastpso.kernels.problem import CATEGORY, CHOICE, INTEGER, LOG
from fastpso.space.box import Space

# Two options of an unordered choice are this far apart, times the square root of 2.
_OPTION_DISTANCE = 0.3


class Cube:
    """A discrete variable with n values sits at the middle of one of n equal cells."""

    def __init__(self, space: Space) -> None:
        self._space = space
        starts, sizes = np.unique(space.block_starts(), return_counts=True)
        is_choice = space.kinds[starts] == CATEGORY
        moves = np.where(is_choice, sizes > 1, space.movable[starts])
        #: Each coordinate's place in a decoded point.
        self._places = starts[moves]
        self.dims = len(self._places)
        self.unordered = is_choice[moves]
        self._low = np.where(self.unordered, -0.5, space.low[self._places]).astype(float)
        high = np.where(self.unordered, sizes[moves] - 0.5, space.high[self._places])
        self._width = high.astype(float) - self._low
        self.stepped = np.isin(space.kinds[self._places], (INTEGER, CHOICE, CATEGORY))
        #: The number of values of each discrete variable, and 1 for the others.
        self.levels = np.where(self.stepped, self._width, 1.0)

    @property
    def size(self) -> float:
        """How many different points there are."""
        return math.prod(self.levels.tolist()) if self.stepped.all() else math.inf

    def cells(self) -> Iterator[np.ndarray]:
        """Every point in turn, if all variables are discrete."""
        levels = [int(count) for count in self.levels]
        for number in range(math.prod(levels)) if self.stepped.all() else ():
            cell = np.empty(self.dims)
            for d, count in enumerate(levels):
                number, cell[d] = divmod(number, count)
            yield (cell + 0.5) / self.levels

    def snap(self, u: np.ndarray) -> np.ndarray:
        u = u.clip(0, 1)
        if not self.stepped.any():
            return u
        cells = np.minimum(np.floor(u * self.levels), self.levels - 1)
        return np.where(self.stepped, (cells + 0.5) / self.levels, u)

    def points(self, u: np.ndarray) -> np.ndarray:
        """Rows of the cube as decoded points."""
        space = self._space
        coordinates = np.tile((space.low + space.high) / 2, (len(u), 1))
        spread = np.where(u < 1, self._low + u * self._width, self._low + self._width)
        coordinates[:, self._places] = spread
        points = space.decode(coordinates)
        points[:, self._places[self.unordered]] = self._options(u)
        return points

    def units(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `points`."""
        space, coordinates = self._space, points.astype(float)
        for d, values in space.choices.items():
            if space.kinds[d] == LOG:
                coordinates[:, d] = np.log(coordinates[:, d])
            else:
                coordinates[:, d] = np.searchsorted(values, points[:, d])
        return self.snap((coordinates[:, self._places] - self._low) / self._width)

    def features(self, u: np.ndarray) -> np.ndarray:
        """What models see: the ordered coordinates, then a column for each unordered option."""
        if not self.unordered.any():
            return u
        options = zip(self._options(u).T, self.levels[self.unordered], strict=True)
        marks = [_OPTION_DISTANCE * (chosen[:, None] == np.arange(n)) for chosen, n in options]
        return np.hstack([u[:, ~self.unordered], *marks])

    def _options(self, u: np.ndarray) -> np.ndarray:
        return np.floor(u[:, self.unordered] * self.levels[self.unordered])
