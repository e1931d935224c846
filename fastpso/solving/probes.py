"""The points at which compiled code is compared with the user's function.

How many there are follows from the function's size and never from the clock, so that a seed always
gets the same engine.
"""

from typing import NamedTuple

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.backends.launch import Launch, RawResults
from fastpso.objectives.functions import Traits
from fastpso.objectives.python import Context
from fastpso.solving.answers import Answers
from fastpso.solving.request import Request
from fastpso.space.box import Space

#: Compiled code is rejected if it gives up at more than this share of random points.
TOLERABLE_FAULTS = 0.05
_LEAST_CALLS, _MOST_CALLS = 4, 256
# Estimated microseconds: for all Python calls of an audit, for one operation, for a library call.
_ALLOWED, _OPERATION, _LIBRARY_CALL = 15_000, 0.1, 50
_COMPILED_OPERATIONS, _MOST_NUMBERS = 2**24, 2**20
_MOST_SEARCHED = 1024
# Of many cases, this number is always checked, and more while they cost this share of the search.
_LEAST_CASES, _SHARE_FOR_CASES = 256, 0.03
# Estimated microseconds of compiled code, for one operation and for moving one coordinate.
_COMPILED_OPERATION, _COMPILED_MOVE = 2e-4, 2e-3
_FAULTS_LOCATED = 8


def _microseconds_per_call(traits: Traits) -> float:
    return 10 + _OPERATION * traits.work + _LIBRARY_CALL * traits.library_calls


def affordable_calls(traits: Traits) -> int:
    return int(min(max(_ALLOWED / _microseconds_per_call(traits), _LEAST_CALLS), _MOST_CALLS))


def affordable_points(launch: Launch) -> int:
    """How many points compiled code may score in the search for one in each branch."""
    traits = launch.evaluator.traits
    numbers = launch.values["scratch_rows"] + launch.values["record"]
    most = _MOST_SEARCHED if traits.arms else _MOST_CALLS
    return max(min(most, _COMPILED_OPERATIONS // (traits.work + 1), _MOST_NUMBERS // numbers), 8)


def spread_over(request: Request, count: int) -> tuple[np.ndarray, int]:
    """Uniform points, then `x0`, corners, zeros and integers. Also counts the uniform ones."""
    space, generator = request.space, np.random.default_rng(0)
    points = space.sample(count, generator)
    special = points[count - count // 8 :]
    low, high = (np.broadcast_to(end, special.shape) for end in (space.low, space.high))
    corners = np.where(generator.random(special.shape) < 0.5, low, high)
    corners[:8] = np.where(np.arange(len(special))[:8, None] < 4, low[:8], high[:8])
    partly = np.where(generator.random(special.shape) < 0.5, corners, special)
    zeros = np.where(generator.random(special.shape) < 0.7, 0, special)
    kinds = np.arange(len(special))[:, None] % 4
    changed = np.choose(kinds, [np.round(special), corners, zeros, partly])
    special[:] = np.where(space.free, changed.clip(space.low, space.high), special)
    if request.x0 is not None:
        starts = request.x0.reshape(-1, space.dims)[: max(len(special) // 4, 1)]
        special[: len(starts)] = space.decode(starts)
    return points, count - len(special)


@np.errstate(invalid="ignore")  # a Choice may be infinite
def around(
    space: Space, x: np.ndarray, count: int, least: float = 1e-3, most: float = 0.1
) -> np.ndarray:
    """Points `least` to `most` of the way from x to random ones, with a few discrete changes."""
    generator = np.random.default_rng(1)
    others, shares = space.sample(count, generator), np.geomspace(least, most, count)[:, None]
    moved = (x + shares * (others - x)).astype(x.dtype).clip(space.low, space.high)
    changing = generator.random(others.shape)[:, space.block_starts()] < shares
    return np.where(space.free, moved, np.where(changing, others, x))


def cases_to_check(
    request: Request, launch: Launch, raw: RawResults, answers: Answers
) -> list[int]:
    """The answers for Python to score: all, or the likeliest to be wrong and an even spread."""
    started, traits = np.flatnonzero(raw.evaluations[answers.row]), launch.evaluator.traits
    if len(started) <= _LEAST_CASES or traits.tolerance or launch.values.get("checks_gains"):
        return started.tolist()
    space = request.space.linear()
    searching = _COMPILED_OPERATION * traits.work + _COMPILED_MOVE * space.dims
    # Meeting an active constraint to the last bit takes a few more calls.
    checking = _microseconds_per_call(traits) * (4 if request.functions.constraints else 1)
    count = max(_LEAST_CASES, int(_SHARE_FOR_CASES * raw.evaluations.sum() * searching / checking))
    x, value = answers.x[started], answers.value[started]
    on_a_bound = (space.free & ((x == space.low) | (x == space.high))).any(axis=1)

    def spread(cases: np.ndarray, most: int) -> list[int]:
        return cases[:: max(1, -(-len(cases) // most))].tolist()

    likeliest = [
        *started[np.argsort(value)[: count // 16]].tolist(),
        *spread(started[~np.isfinite(value)], count // 16),
        *spread(started[on_a_bound], count // 2),
    ]
    wanted = dict.fromkeys(
        [*likeliest, *spread(started, count - len(likeliest)), *started.tolist()]
    )
    return list(wanted)[:count]


def members_to_check(request: Request, launch: Launch, population: np.ndarray) -> np.ndarray:
    """A mask of [run, slot]: the members that may be on the front of all runs together."""
    import moocore

    dims, tolerances = request.space.dims, launch.evaluator.tolerances
    chosen = ~np.isnan(population[..., 0])
    values = population[..., [dims, *range(1 - request.functions.objectives, 0)]]
    feasible = np.isfinite(values).all(axis=-1)
    if request.functions.constraints:
        misses = population[..., dims + 2 : dims + 2 + len(tolerances)]
        feasible &= (population[..., dims + 1] == 0) & (misses <= tolerances).all(axis=-1)
    if launch.evaluator.traits.tolerance or not feasible.any():
        return chosen & (feasible | ~feasible.any(axis=1, keepdims=True))
    feasible[feasible] = moocore.is_nondominated(values[feasible].astype(float), keep_weakly=False)
    return np.asarray(feasible)


class Evaluated(NamedTuple):
    scores: np.ndarray
    #: For each point, the branches that it took.
    arms: np.ndarray
    #: How many points were reached, and at which of them compiled code stopped.
    reached: int
    faulty: list[int]


def evaluated(probe: Probe, points: np.ndarray, context: Context) -> Evaluated:
    """Score in growing groups, so that a function with an endless loop fails after few points."""
    scores = np.zeros((len(points), probe.width), points.dtype)
    arms = np.zeros((len(points), probe.arms), bool)
    faulty: list[int] = []
    pending, count = [(64, len(points)), (8, 64), (0, 8)], 0
    while pending and len(faulty) < _FAULTS_LOCATED:
        start, stop = pending.pop()
        if start >= (stop := min(stop, len(points))):
            continue
        if (found := probe.scores(points[start:stop], *context)) is not None:
            scores[start:stop], arms[start:stop], count = found, probe.branches(stop - start), stop
        elif stop - start == 1:
            faulty, count = [*faulty, start], stop
        else:
            step = -(-(stop - start) // 8)
            pending += [(k, min(k + step, stop)) for k in range(start, stop, step)][::-1]
    return Evaluated(scores, arms, count, faulty)


def most_telling(found: Evaluated, randoms: int, count: int) -> np.ndarray:
    """The points for Python to check: both sides of each branch, the extremes, then the rest."""
    usable = np.setdiff1d(np.arange(found.reached), found.faulty)
    if not len(usable):
        return usable
    arms, values = found.arms[usable], np.nan_to_num(found.scores[usable, 0])
    sides = usable[np.concatenate([arms.argmax(axis=0), arms.argmin(axis=0)])]
    uniform, special = usable[usable < randoms], usable[usable >= randoms]
    turns = np.argsort(np.concatenate([np.arange(len(uniform)), 3 * np.arange(len(special)) + 0.5]))
    ordinary = np.concatenate([uniform, special])[turns]
    wanted = list(dict.fromkeys([*ordinary[:2], *sides, usable[values.argmin()]]))
    rest = dict.fromkeys([*wanted, usable[values.argmax()], *ordinary])
    return np.array(list(rest)[: max(count, min(len(wanted), 3 * count))])
