"""One run of `surrogate`: which search proposes each point, and what each learns from it."""

import enum
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.space.box import Space
from fastpso.surrogate import notes, wide
from fastpso.surrogate.archive import Archive
from fastpso.surrogate.cube import Cube
from fastpso.surrogate.lines import LineSearch
from fastpso.surrogate.local import Forecast, TrustRegion
from fastpso.surrogate.threads import one_blas_thread

# How far the first point may be from the middle, in box widths.
_START_SPREAD = 0.1
# The trend's lowest point is tried each time that the points have grown by this factor.
_TREND_GROWTH = 1.3
# The least share of the proposals for each search, and for the local one under constraints.
_LEAST_SHARE, _LEAST_CONSTRAINED_SHARE = 0.15, 0.7
# Gains far below this share of the better values' spread earn a search no more proposals.
_NEGLIGIBLE_GAIN = 0.3
_MOST_POINTS = 600
_PREFIX, _EVALUATED = "surrogate_", ("points", "values", "violations", "constraints")


class Source(enum.IntEnum):
    """What proposed a point."""

    LOCAL = 0
    WIDE = 1
    OTHER = 2
    LINES = 3


Proposal = tuple[np.ndarray, Source, Forecast]


@dataclass(eq=False)
class _Ledger:
    """The points that are out, and how the local and the wide search have fared."""

    #: Decoded, with the `Source` and the `Forecast` of each.
    out: np.ndarray
    sources: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    forecasts: np.ndarray = field(default_factory=lambda: np.empty((0, len(Forecast._fields))))
    #: A digest of every point that was asked for or told, so that none is proposed again.
    seen: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint64))
    #: The start points that have not been proposed yet, decoded.
    starts: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: How many of the first steps are made, or -1 before the point that they start from; and the
    #: coordinate from which the last one went.
    axis_steps: int = -1
    axis_start: float = 0.0
    trend_due: float = 0.0
    #: The mean recent gain of the local and of the wide search, and the local one's due.
    gains: np.ndarray = field(default_factory=lambda: np.array([0.1, 0.02]))
    credit: float = 0.0
    #: The best value after each of the latest evaluations.
    recent: np.ndarray = field(default_factory=lambda: np.empty(0))


class SurrogateSearch:
    """Points are decoded. Any number may be out at once, and they may be told in any order.

    `seed` is a tuple of whole numbers, and `starts` are evaluated first.
    """

    def __init__(
        self,
        space: Space,
        seed: tuple[int, ...],
        sign: float = 1.0,
        tolerances: Any = (),
        starts: np.ndarray | None = None,
        step: float = 0.2,
    ) -> None:
        self._seed, self._sign, self._step = seed, sign, step
        self._cube = cube = Cube(space)
        none = np.empty((0, space.dims), space.dtype)
        self._archive = archive = Archive.empty(none, cube.units(none), np.array(tolerances, float))
        self._local = TrustRegion(cube, archive, radius=step)
        self._wide, self._lines = wide.WideSearch(cube, archive), LineSearch(cube, archive)
        self._ledger = _Ledger(none, starts=none)
        if starts is not None:
            self._ledger.starts, self._ledger.axis_steps = starts, 0

    def ask(self, count: int) -> np.ndarray:
        """Fewer than `count` only if the space has no more points."""
        ledger = self._ledger
        before = len(ledger.out)
        with np.errstate(all="ignore"), one_blas_thread():
            for _ in range(count):
                self._add_one()
        return ledger.out[before:].copy()

    def tell(
        self, points: np.ndarray, scores: np.ndarray, constraints: np.ndarray | None = None
    ) -> None:
        """The points need not have been asked for.

        `scores` has rows as from `score_point`, and `constraints` their signed inequalities and
        then equalities. What is not known is NaN.
        """
        archive, ledger = self._archive, self._ledger
        points = np.asarray(points, ledger.out.dtype)
        with np.errstate(all="ignore"):
            g = np.empty((len(points), 0)) if constraints is None else constraints
            columns = points, self._cube.units(points), *self._read(scores), np.asarray(g, float)
            asked = np.isin(_digests(points), _digests(ledger.out))
            if not asked.all():
                self._take_others(*(each[~asked] for each in columns))
            for k in np.flatnonzero(asked):
                source, forecast = self.withdraw(points[k])
                before = archive.best() if len(archive) else -1
                archive.add(*(each[[k]] for each in columns))
                self._learn(source, forecast, before)
            self._forget_surplus()

    def reserve(self, point: np.ndarray) -> None:
        """Counts as out a point that someone else is evaluating."""
        self._lend(point, Source.OTHER, Forecast())

    def withdraw(self, point: np.ndarray) -> tuple[Source, Forecast]:
        """No longer counts the point as out."""
        ledger = self._ledger
        others = (ledger.out != point).any(axis=1)
        if others.all():
            return Source.OTHER, Forecast()
        found = Source(ledger.sources[~others][0]), Forecast(*ledger.forecasts[~others][0])
        ledger.out, ledger.sources = ledger.out[others], ledger.sources[others]
        ledger.forecasts = ledger.forecasts[others]
        return found

    def state(self) -> dict[str, np.ndarray]:
        """With the arguments of the constructor, all that `restore` needs.

        Checkpoints store it, so its names and their meanings must stay. Only `notes` may change.
        """
        archive, ledger = self._archive, self._ledger
        state = {name: getattr(archive, name) for name in _EVALUATED}
        state |= {"out": ledger.out, "starts": ledger.starts, "notes": notes.write(self._parts())}
        return {_PREFIX + name: value.copy() for name, value in state.items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Call it on a new search. Without notes that it can read, it goes on from the points."""
        points, *rest = (state[_PREFIX + name] for name in _EVALUATED)
        with np.errstate(all="ignore"):
            if len(points):
                self._take_others(points, self._cube.units(points), *rest)
        self._ledger.starts = state[_PREFIX + "starts"].copy()
        for point in state[_PREFIX + "out"]:
            self.reserve(point)
        notes.read(state[_PREFIX + "notes"], self._parts())

    def _parts(self) -> dict[str, Any]:
        searches = {"local": self._local, "wide": self._wide, "lines": self._lines}
        return {"ledger": self._ledger, **searches}

    def _add_one(self) -> None:
        ledger = self._ledger
        if len(ledger.seen) >= self._cube.size:
            return
        for point, source, forecast in self._proposals():
            if self._lend(point, source, forecast):
                return

    def _lend(self, point: np.ndarray, source: Source, forecast: Forecast) -> bool:
        """Counts the point as out, unless it has been seen."""
        ledger, digest = self._ledger, _digests(point[None])
        if digest in ledger.seen:
            return False
        ledger.seen = np.append(ledger.seen, digest)
        ledger.out = np.vstack([ledger.out, point])
        ledger.sources = np.append(ledger.sources, source)
        ledger.forecasts = np.vstack([ledger.forecasts, forecast])
        return True

    def _proposals(self) -> Iterator[Proposal]:
        """Decoded points in order of preference. The first that is new is taken."""
        ledger = self._ledger
        while len(ledger.starts):
            point, ledger.starts = ledger.starts[0], ledger.starts[1:]
            yield point, Source.OTHER, Forecast()
        rng = np.random.default_rng([*self._seed, 1 + len(ledger.seen)])
        for u, source, forecast in self._unit_proposals(self._cube.units(ledger.out), rng):
            if np.isfinite(u).all():
                yield self._cube.points(self._cube.snap(u)[None])[0], source, forecast

    def _unit_proposals(self, out: np.ndarray, rng: np.random.Generator) -> Iterator[Proposal]:
        cube, archive, ledger = self._cube, self._archive, self._ledger
        has_usable = not archive.failed.all()
        if len(ledger.seen) <= 2 * cube.dims and (has_usable or not len(archive)):
            for u in self._first_points(out):
                yield u, Source.OTHER, Forecast()
        if has_usable and not self._is_flat():
            if len(ledger.seen) >= ledger.trend_due:
                ledger.trend_due = _TREND_GROWTH * len(ledger.seen)
                if (lowest := wide.lowest_of_trend(cube, archive)) is not None:
                    yield lowest, Source.OTHER, Forecast()
            for u in self._lines.candidates(rng):
                yield u, Source.LINES, Forecast()
            least = _LEAST_CONSTRAINED_SHARE if archive.constraints.size else _LEAST_SHARE
            ledger.credit += min(max(ledger.gains[0] / ledger.gains.sum(), least), 1 - _LEAST_SHARE)
            if ledger.credit >= 0.5:
                ledger.credit -= 1
                if (found := self._local.propose(out, rng)) is not None:
                    yield found[0], Source.LOCAL, found[1]
                    self._local.radius *= 0.5  # rounding has made it a point that was tried
            for u in self._wide.candidates(out, rng):
                yield u, Source.WIDE, Forecast()
        for u in itertools.chain(
            wide.emptiest(cube, np.vstack([archive.u, out]), rng), cube.cells()
        ):
            yield u, Source.OTHER, Forecast()

    def _first_points(self, out: np.ndarray) -> Iterator[np.ndarray]:
        """A point near the middle, then two steps along each axis from the best so far."""
        cube, archive, ledger = self._cube, self._archive, self._ledger
        rng = np.random.default_rng([*self._seed, 0])
        start = 0.5 + np.where(cube.unordered, 0.5, _START_SPREAD) * rng.uniform(-1, 1, cube.dims)
        if ledger.axis_steps < 0:
            ledger.axis_steps = 0
            yield start
        sizes = np.maximum(
            self._step * rng.uniform(0.85, 1.15, cube.dims), cube.stepped / cube.levels
        )
        axes, steps = rng.permutation(cube.dims), sizes * rng.choice([-1, 1], cube.dims)
        first = out[0] if len(out) else start
        while ledger.axis_steps < 2 * cube.dims:
            axis, is_second = axes[ledger.axis_steps // 2], ledger.axis_steps % 2
            ledger.axis_steps += 1
            u = (archive.u[archive.best()] if len(archive) else first).copy()
            step = -steps[axis] if is_second and u[axis] == ledger.axis_start else steps[axis]
            ledger.axis_start = u[axis]
            if cube.unordered[axis]:
                u[axis] = (u[axis] + step) % 1
            else:
                u[axis] += step if 0 <= u[axis] + step <= 1 else -2 * step
            yield u

    def _is_flat(self) -> bool:
        archive = self._archive
        values, violations = archive.values[~archive.failed], archive.violations[~archive.failed]
        return not (np.any(values > values[0]) or np.any(values < values[0]) or np.ptp(violations))

    def _read(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values in the minimising sign and violations, which are infinite for failures."""
        scores = np.asarray(scores, float)
        values = self._sign * scores[:, 0]
        misses = np.maximum(scores[:, 2:] - self._archive.tolerances, 0)
        violations = scores[:, 1:2].sum(axis=1) + misses.sum(axis=1)
        usable = np.isfinite(violations) & (np.isfinite(values) | (violations > 0))
        return np.where(usable, values, np.nan), np.where(usable, violations, np.inf)

    def _take_others(self, points: np.ndarray, *columns: np.ndarray) -> None:
        archive, count = self._archive, len(self._archive)
        self._ledger.seen = np.union1d(self._ledger.seen, _digests(points))
        archive.add(points, *columns)
        if (best := archive.best()) >= count and not archive.failed[best]:
            self._local.move_to(best)
            self._local.fit_radius()

    def _learn(self, source: Source, forecast: Forecast, before: int) -> None:
        """The archive's last row is new, and `before` was its best."""
        archive, ledger, row = self._archive, self._ledger, len(self._archive) - 1
        best = archive.best()
        gained = best == row and not archive.failed[row]
        if gained and source != Source.LOCAL:
            self._local.move_to(row)
        if source == Source.LOCAL:
            self._local.learn(row, forecast)
        elif source == Source.WIDE:
            self._wide.learn(gained)
        elif source == Source.LINES:
            self._lines.learn(row)
        if archive.violations[best] == 0:
            span = 3 * self._cube.dims + 11
            ledger.recent = np.append(ledger.recent, archive.values[best])[-span:]
        if source in (Source.LOCAL, Source.WIDE):
            gain = self._gain(before, best) if gained else 0.0
            ledger.gains[source] += (gain + 1e-3 - ledger.gains[source]) / (self._cube.dims + 3)

    def _gain(self, before: int, best: int) -> float:
        """From 0 to 1: a share of the violation, or else of how far the best has come of late."""
        values, violations = self._archive.values, self._archive.violations
        if violations[before] > 0:
            return float(1 - violations[best] / violations[before])
        feasible = np.sort(values[violations == 0])
        usual = _NEGLIGIBLE_GAIN * (feasible[len(feasible) // 4] - values[best])
        gain = values[before] - values[best]
        return float(gain / max(self._ledger.recent[0] - values[best] + usual, gain))

    def _forget_surplus(self) -> None:
        """Bounds the cost of a proposal: keeps the best, the nearest and an even sample of all."""
        archive, local = self._archive, self._local
        most = max(_MOST_POINTS, 8 * self._cube.dims)
        if len(archive) > most:
            nearest = np.argsort(np.linalg.norm(archive.u - archive.u[local.centre], axis=1))
            sample = np.linspace(0, len(archive) - 1, most // 4).astype(int)
            kept = [
                archive.ranked()[: most // 4],
                nearest[: most // 4],
                sample,
                np.array([max(local.centre, 0)]),
            ]
            rows = np.unique(np.concatenate(kept))
            archive.keep(rows)
            local.centre = int(np.searchsorted(rows, local.centre)) if local.centre >= 0 else -1


def _digests(points: np.ndarray) -> np.ndarray:
    """64 bits for each row, from the mixer of SplitMix64."""
    bits: np.ndarray = np.ascontiguousarray(points.astype(float) + 0.0).view(np.uint64)
    bits = bits + np.arange(1, bits.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits.sum(axis=1)
