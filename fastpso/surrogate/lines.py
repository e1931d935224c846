"""A global search along each axis, for a function that is a sum of terms in one variable each."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastpso.surrogate.archive import Archive
from fastpso.surrogate.cube import Cube

# The test waits for this many points, and so many more for each variable.
_WAIT, _WAIT_EACH = 10, 8
# The share of a change that may be left unexplained in the test.
_TOLERANCE = 0.02
# Its share of the proposals, once the test is passed.
_SHARE = 0.8
_MOST_ROUNDS = 60
# As shares of the spread of an axis's values: the least gain that a parabola must promise, and the
# gain that halving an interval hopes for.
_LEAST_GAIN, _HOPED_GAIN = 1e-5, 0.2


class Stage(enum.IntEnum):
    WAITING = 0
    TESTING = 1
    SEARCHING = 2
    ENDED = 3


@dataclass(eq=False)
class LineSearch:
    """If two points swap some of their variables, such a function's two values keep their sum.

    If they do, each axis through the anchor is searched by Brent-STEP (Baudiš and Pošík 2015), and
    now and then the best coordinates are put together.
    """

    cube: Cube
    archive: Archive
    stage: int = Stage.WAITING
    #: The best point when the test began, and its value.
    anchor: np.ndarray = field(default_factory=lambda: np.empty(0))
    level: float = 0.0
    #: The test's points that are still to be proposed.
    swapped: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: From the anchor to the test's other point, and then to each swapped one.
    changes: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: Rows of an axis, a coordinate on it, and the change from the anchor.
    probes: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    turn: int = 0

    def candidates(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The most promising first; none if it is not this search's turn."""
        dims = self.cube.dims
        if self.stage == Stage.WAITING and len(self.archive) >= _WAIT + _WAIT_EACH * dims:
            self._begin_test(rng)
        while len(self.swapped):
            u, self.swapped = self.swapped[0], self.swapped[1:]
            yield u
        if self.stage != Stage.SEARCHING or rng.random() > _SHARE:
            return
        rounds, axis = divmod(self.turn, dims)
        if axis == 0 and rounds % 2 == 0:
            yield from self._combined()
        self.turn += 1
        if self.turn == _MOST_ROUNDS * dims:
            self.stage = Stage.ENDED
        for coordinate in _coordinates(*self._profile(axis), bends=rounds % 4 > 0)[:10]:
            yield np.where(np.arange(dims) == axis, coordinate, self.anchor)

    def _combined(self) -> Iterator[np.ndarray]:
        """The best coordinate of each axis, if together they should beat the best point."""
        profiles = map(self._profile, range(self.cube.dims))
        u, changes = np.array([(t[y.argmin()], y.min()) for t, y in profiles]).T
        if self.level + changes.sum() < self.archive.values[self.archive.best()]:
            yield u

    def learn(self, row: int) -> None:
        """Takes in a point that this search proposed."""
        u, change = self.archive.u[row], self.archive.values[row] - self.level
        gaps = np.abs(u - self.anchor)
        axes = np.flatnonzero(gaps >= 1e-3 * gaps.max()).tolist()  # the rest is rounding
        if self.stage == Stage.TESTING:
            self._judge(change)
        elif len(axes) == 1:
            self.probes = np.vstack([self.probes, [axes[0], u[axes[0]], change]])
        elif not 2 * change < np.sum([np.interp(u[axis], *self._profile(axis)) for axis in axes]):
            self.stage = Stage.ENDED  # the gains did not add up, so the test was misled

    def _judge(self, change: float) -> None:
        self.changes = np.append(self.changes, change)
        if len(self.changes) == 3:
            whole, *parts = self.changes
            is_sum = abs(whole - sum(parts)) < _TOLERANCE * min(np.abs(parts))
            self.stage = Stage.SEARCHING if is_sum else Stage.ENDED

    def _begin_test(self, rng: np.random.Generator) -> None:
        archive, dims = self.archive, self.cube.dims
        self.stage, best = Stage.ENDED, archive.best()
        if dims < 2 or archive.constraints.size or archive.violations[~archive.failed].any():
            return
        self.anchor, self.level = archive.u[best].copy(), archive.values[best]
        mask, gaps = rng.permutation(dims) % 2 == 0, np.abs(archive.u - self.anchor)
        apart = np.minimum(gaps[:, mask].mean(axis=1), gaps[:, ~mask].mean(axis=1))
        other = np.argmax(apart * ~archive.failed)
        self.swapped = np.where([mask, ~mask], self.anchor, archive.u[other])
        self.stage, self.changes = Stage.TESTING, archive.values[[other]] - self.level

    def _profile(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates in order, and their changes. A failure counts as the worst."""
        t, y = np.vstack([[self.anchor[axis], 0], self.probes[self.probes[:, 0] == axis, 1:]]).T
        t, firsts = np.unique(t, return_index=True)
        return t, np.where(np.isnan(y), np.nanmax(y), y)[firsts]


def _coordinates(t: np.ndarray, y: np.ndarray, bends: bool) -> np.ndarray:
    """Where to try next on one axis, the most promising first."""
    above = y - y.min()
    above /= np.quantile(np.interp(np.linspace(0, 1, 33), t, above), 0.3) or above.max() or 1
    # A wall is taken to be no better than the point next to it.
    edges, roots = np.r_[0, t, 1], np.sqrt(np.r_[above[0], above, above[-1]] + _HOPED_GAIN)
    ease = np.diff(edges) / (roots[:-1] + roots[1:]) ** 2
    middles = ((edges[:-1] + edges[1:]) / 2)[np.argsort(-ease)]
    if not bends:
        return middles
    slopes = np.diff(above) / np.diff(t)
    curves = np.diff(slopes) / (t[2:] - t[:-2])
    vertices = (t[:-2] + t[1:-1]) / 2 - slopes[:-1] / (2 * curves)
    lows = above[1:-1] - curves * (vertices - t[1:-1]) ** 2
    promising = (slopes[:-1] < 0) & (slopes[1:] > 0) & (lows < -_LEAST_GAIN)
    return np.r_[vertices[promising][np.argsort(lows[promising])], middles]
