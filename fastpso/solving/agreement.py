"""Whether compiled scores differ from the function's own by no more than rounding explains."""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto

import numpy as np

from fastpso.space.box import Space

# These tables are keyed by the bytes of a float. The error allowed is this many machine epsilons,
# times the size of the value plus the size of the terms that were summed to make it.
_STEPS = {4: 2**8, 8: 2**16}
# Those terms are assumed to be at most this many times the value; `Neighbours` tests for more.
_CANCELLATION = {4: 1e3, 8: 1e6}
_EPSILON = {4: 2.0**-23, 8: 2.0**-52}
_NUDGES = 8
_RADII = {4: (2**7, 2**13), 8: (2**9, 2**15, 2**21, 2**27)}
_QUANTA = 64
# A jump is a discontinuity (a cliff), not rounding, once it exceeds both the first share of the
# value and the second share of the least score seen.
_SMALLEST_CLIFF = 1e-3
_FINEST_CLIFF = 2.0**-16


Scored = Iterator[tuple[np.ndarray, np.ndarray]]


class Verdict(Enum):
    AGREES = auto()
    #: The function is so steep here that a rounding error in x explains the difference.
    SENSITIVE = auto()
    DIFFERS = auto()


def sizes(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), np.abs(values), 0)


def least_size(scores: np.ndarray) -> np.ndarray:
    """The least nonzero size in each column: a scale that large penalties cannot inflate."""
    found = np.where(sizes(scores) > 0, sizes(scores), np.inf).min(axis=0, initial=np.inf)
    return np.where(np.isfinite(found), found, 1.0)


@np.errstate(all="ignore")
def allowance(own: np.ndarray, least: np.ndarray | float, tolerance: float = 0.0) -> np.ndarray:
    size, width = sizes(own), own.dtype.itemsize
    terms = np.minimum(least, np.maximum(1, _CANCELLATION[width] * size))
    return max(_STEPS[width] * _EPSILON[width], tolerance) * (size + terms)


@np.errstate(all="ignore")
def are_close(compiled: np.ndarray, own: np.ndarray, room: np.ndarray) -> np.ndarray:
    same = (compiled == own) | (np.isnan(compiled) & np.isnan(own))
    return same | (np.abs(compiled - own) <= room)


def is_close(compiled: float, own: float, least: float, width: int, tolerance: float) -> bool:
    """`are_close` within `allowance`, for one number: many times as fast as on an array."""
    size = abs(own)
    terms = min(least, max(1, _CANCELLATION[width] * size))
    room = max(_STEPS[width] * _EPSILON[width], tolerance) * (size + terms)
    return compiled == own or abs(compiled - own) <= room < math.inf


def _cliff(value: float) -> float:
    return _SMALLEST_CLIFF * max(abs(value), 1)


def is_cliff(value: float, other: float) -> bool:
    """Whether the two differ by more than a rounding error in x can explain on smooth ground."""
    return value != other and not abs(value - other) <= _cliff(value) < math.inf


class Neighbours:
    """Evaluates the function a few rounding errors from a point, to measure its own noise."""

    def __init__(
        self, space: Space, score: Callable[[np.ndarray], np.ndarray], x: np.ndarray
    ) -> None:
        self._space, self._score, self._x = space, score, x
        self._generator = np.random.default_rng(0)

    def each(self, radius: float = 0, count: int = _NUDGES) -> Scored:
        """Points and their scores, less any at which the function raises."""
        space, x = self._space, self._x
        reach = np.maximum(sizes(x), space.high - space.low) * np.finfo(x.dtype).eps * radius
        for _ in range(count if space.free.any() else 0):
            steps = self._generator.integers(-8, 9, x.shape).astype(x.dtype)
            with np.errstate(invalid="ignore"):  # a Choice may be infinite
                moved = x + steps * (reach / 8 if radius else np.spacing(x))
            point = np.where(space.free, moved.clip(space.low, space.high), x)
            try:
                scores = self._score(point)
            except Exception:
                continue
            yield point, scores

    def _scores(self, radius: int) -> np.ndarray:
        return np.array([scores for _, scores in self.each(radius)], self._x.dtype)

    @np.errstate(all="ignore")
    def are_far_from(self, own: np.ndarray) -> bool:
        nearby = self._scores(_RADII[own.dtype.itemsize][0])
        return any((np.abs(each - own) > _SMALLEST_CLIFF * np.abs(own)).any() for each in nearby)

    @np.errstate(all="ignore")
    def judge(
        self, compiled: np.ndarray, own: np.ndarray, room: np.ndarray, least: np.ndarray
    ) -> Verdict:
        """Accept a difference that is no more than a few of the steps seen between neighbours.

        Where large terms cancel, the function itself moves in steps of their rounding error.
        """
        pending, verdict = ~are_close(compiled, own, room), Verdict.AGREES
        for radius in (0, *_RADII[own.dtype.itemsize]):
            nearby = self._scores(radius)
            if not len(nearby):
                break
            for k in np.flatnonzero(pending):
                changes = np.unique(np.abs(nearby[:, k] - own[k]))
                changes = changes[changes > 0]
                if not radius and are_close(compiled[k], nearby[:, k], room[k]).any():
                    pending[k] = False
                    verdict = Verdict.SENSITIVE if is_cliff(own[k], compiled[k]) else verdict
                elif not np.isfinite(compiled[k] - own[k]):
                    return Verdict.DIFFERS
                elif len(changes):
                    small = changes[0] <= max(_cliff(own[k]), _FINEST_CLIFF * least[k])
                    noisy = not radius and len(changes) > _NUDGES // 2
                    step = np.median(changes) if noisy else changes[0]
                    if not (small or noisy) or not abs(compiled[k] - own[k]) <= _QUANTA * step:
                        return Verdict.DIFFERS
                    pending[k] = False
                    if not abs(compiled[k] - own[k]) <= _SMALLEST_CLIFF * max(
                        abs(own[k]), room[k] * 2**20
                    ):
                        verdict = Verdict.SENSITIVE
            if not pending.any():
                return verdict
        return Verdict.DIFFERS
