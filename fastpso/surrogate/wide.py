"""The global search: many candidates, of which a model of the whole box picks one."""

from dataclasses import dataclass

import numpy as np

from fastpso.surrogate.archive import Archive
from fastpso.surrogate.cube import Cube
from fastpso.surrogate.rbf import Basis, distances

_MOST_POINTS = 150
_CANDIDATES = 300
_WIDEST, _NARROWEST = 0.2, 0.01
# The weight of a candidate's predicted value, beside its distance from the points so far.
_TRUSTS = (0.3, 0.5, 0.8, 0.95)
# Of points closer together than this, the model takes only the best.
_RESOLUTION = 1e-3
_QUADRATIC = 5.0
# The shares of the proposals with a smoothed model, with blends for candidates, and, of the rest,
# with all variables changed.
_SMOOTHED, _BLENDED, _ALL_CHANGED = 0.5, 0.4, 0.25


@dataclass(eq=False)
class WideSearch:
    """Candidates are the best point with some variables changed (Regis and Shoemaker 2013).

    Or they are blends of the best few, whose mean sees through ripples as that of CMA-ES does.
    """

    cube: Cube
    archive: Archive
    #: The standard deviation of a change, in box widths.
    sigma: float = _WIDEST
    #: The gains in a row, or minus the misses.
    streak: int = 0

    def candidates(self, out: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The most promising first. `out` has the points that are still being evaluated."""
        archive, features = self.archive, self.cube.features
        rows = archive.ranked()
        origin = features(archive.u[rows[:1]])
        z, most = features(archive.u) - origin, max(_MOST_POINTS, 2 * self.cube.dims + 2)
        rows = _thinned(rows[~archive.failed[rows]], z, _RESOLUTION)[:most]
        reach = self.sigma * np.sqrt(self.cube.dims)
        elite = archive.u[_thinned(rows, z, 0.3 * reach)[: self.cube.dims + 3]]
        # Options have no mean, and need all of the changes that they can get.
        blends = len(elite) > 1 and not self.cube.unordered.any() and rng.random() < _BLENDED
        tried = self.cube.snap(_blended(elite, rng) if blends else self._changed(elite[0], rng))
        z_tried = features(tried) - origin
        failed = z[archive.failed][-_MOST_POINTS:]
        room = distances(z_tried, z[rows]).min(axis=1)
        near_failure = distances(z_tried, failed).min(axis=1, initial=np.inf) < room
        others = np.vstack([failed, features(out) - origin])
        room = np.minimum(room, distances(z_tried, others).min(axis=1, initial=np.inf))

        trust = _TRUSTS[rng.integers(len(_TRUSTS))]
        # Smoothing over the candidates' own scale sees through ripples.
        ridge = reach**3 if rng.random() < _SMOOTHED else 1e-11
        guess = self._values(z, rows, z_tried, ridge)
        merit = trust * _scaled(guess) - (1 - trust) * _scaled(room) + 0.5 * near_failure
        misses = self._violations(z, rows, z_tried)
        unwanted = (misses > np.sort(misses)[len(misses) // 20]) | (room < _RESOLUTION / 10)
        return tried[np.argsort(merit + 2 * unwanted)]

    def learn(self, gained: bool) -> None:
        self.streak = max(self.streak, 0) + 1 if gained else min(self.streak, 0) - 1
        if self.streak >= 3:
            self.sigma, self.streak = min(2 * self.sigma, _WIDEST), 0
        elif self.streak <= -max(self.cube.dims, 5):
            self.sigma, self.streak = self.sigma / 2 if self.sigma > _NARROWEST else _WIDEST, 0

    def _changed(self, best: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        cube, dims = self.cube, self.cube.dims
        shape = (min(100 * dims, _CANDIDATES), dims)
        age = np.log(max(len(self.archive) - 2 * dims, 1)) / np.log(60 * dims)
        chance = 1 if rng.random() < _ALL_CHANGED else max(1 / dims, 1 - age)
        chosen = rng.random(shape) < chance * min(1, 20 / dims) ** (chance > 1 / dims)
        chosen[np.arange(shape[0]), rng.integers(dims, size=shape[0])] = True
        sigma = np.maximum(self.sigma, 0.7 * cube.stepped / cube.levels)
        reflected = 1 - np.abs(1 - np.abs(best + sigma * rng.normal(size=shape)))
        moved = np.where(cube.unordered, rng.random(shape), reflected)
        return np.where(chosen, moved, best)

    def _values(
        self, z: np.ndarray, rows: np.ndarray, z_tried: np.ndarray, ridge: float
    ) -> np.ndarray:
        rows = rows[np.isfinite(self.archive.values[rows])]
        if not len(rows):
            return np.zeros(len(z_tried))
        values = self.archive.values[rows] - self.archive.values[rows].min()
        # High values would make the model swing among the low ones (Gutmann 2001).
        cap = max(np.sort(values)[(len(rows) - 1) // 2], values[0]) or values.max()
        basis = Basis(z[rows], _QUADRATIC, ridge)
        return basis.predict(basis.fit(np.minimum(values, cap)[:, None]), z_tried)[:, 0]

    def _violations(self, z: np.ndarray, rows: np.ndarray, z_tried: np.ndarray) -> np.ndarray:
        """Predicted, with each constraint in units of its usual size."""
        archive = self.archive
        rows = rows[np.isfinite(archive.constraints[rows]).all(axis=1)]
        if not archive.constraints[rows].size:
            return np.zeros(len(z_tried))
        sizes = np.quantile(np.abs(archive.constraints[rows]), 0.75, axis=0) + 1e-150
        basis = Basis(z[rows], _QUADRATIC)
        weights = basis.fit(np.arcsinh(archive.constraints[rows] / (3 * sizes)))
        g = 3 * sizes * np.sinh(basis.predict(weights, z_tried).clip(-50, 50))
        return (archive.excess(g) / sizes).sum(axis=1)


def _thinned(rows: np.ndarray, z: np.ndarray, apart: float) -> np.ndarray:
    """Without the rows that are near an earlier one."""
    return rows[~np.tril(distances(z[rows], z[rows]) < apart, -1).any(axis=1)]


def _blended(elite: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Normal about the mean of `elite`, weighted by rank, and a little tighter than they are."""
    count, dims = elite.shape
    weights = np.log((count + 0.5) / np.arange(1, count + 1))
    weights /= weights.sum()
    mean = weights @ elite
    offsets = 0.7 * (elite - mean) * np.sqrt(weights)[:, None]
    # The second part lets them leave the plane of the elite.
    axes = np.vstack([offsets, 0.3 * np.linalg.norm(offsets) / np.sqrt(dims) * np.eye(dims)])
    return mean + rng.normal(size=(min(100 * dims, _CANDIDATES), len(axes))) @ axes


def _scaled(numbers: np.ndarray) -> np.ndarray:
    return (numbers - numbers.min()) / (np.ptp(numbers) or 1)


def lowest_of_trend(cube: Cube, archive: Archive) -> np.ndarray | None:
    """The lowest point of a separable quadratic through all points, if none is near it yet."""
    rows = np.flatnonzero(np.isfinite(archive.values))
    if len(rows) <= 2 * cube.dims or archive.violations[~archive.failed].any():
        return None
    z, values = archive.u[rows] - 0.5, archive.values[rows] - archive.values[rows].min()
    if not (usual := np.quantile(values, 0.7)):
        return None
    crowd = (distances(z, z) < 0.05 * np.sqrt(cube.dims)).sum(axis=1)
    weights = 1 / np.sqrt(crowd) / (values / usual + 1)
    columns = np.column_stack([np.ones(len(z)), z, z * z]) * weights[:, None]
    fit = np.linalg.lstsq(columns, values / (values + usual) / np.sqrt(crowd), rcond=None)[0]
    slope, curve = np.split(fit[1:], 2)
    lowest = np.where(curve > 1e-12, 0.5 - slope / (2 * np.maximum(curve, 1e-12)), slope < 0)
    point = cube.snap(np.where(cube.unordered, archive.u[archive.best()], lowest))
    return point if np.abs(archive.u - point).max(axis=1).min() > 0.01 else None


def emptiest(cube: Cube, taken: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random points, those furthest from all `taken` ones first."""
    tried = cube.snap(rng.random((_CANDIDATES // 10, cube.dims)))
    room = distances(cube.features(tried), cube.features(taken)).min(axis=1, initial=np.inf)
    return tried[np.argsort(-room)]
