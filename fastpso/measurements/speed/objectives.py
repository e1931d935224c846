"""The table of ordinary objectives: against plain Python, SciPy's evolution and Numba."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastpso import minimize
from fastpso.measurements.speed.timing import Contender, Done, Row, in_turn, seconds_of
from fastpso.measurements.speed.work import Settings

_PARTICLES = 32
# The intended length of each timing.
_SECONDS = 0.2


def objectives(settings: Settings) -> Iterator[Row]:
    """Objectives as people write them

    How many times as fast an evaluation is on one core, the swarm's own work included: than a call
    of the function, and than a hand-written @njit version in a compiled loop. "vs scipy de"
    compares whole calls that make the same evaluations, without compilation.
    """
    from fastpso.measurements.speed.samples import SAMPLES

    minimize(lambda x: x[0], [(0, 1)], max_iter=0)  # compiles the method, outside all timings
    for sample in SAMPLES:
        try:
            args = sample.make_args()
        except ImportError:
            continue
        yield _row(sample, args, settings.rounds, _SECONDS * settings.effort)


def _row(sample: Any, args: tuple[Any, ...], rounds: int, seconds: float) -> Row:
    options: dict[str, Any] = {"particles": _PARTICLES, "threads": 1, "backend": "cpu"}
    call = functools.partial(
        minimize, sample.fun, sample.bounds, args=args, progress=False, **options
    )
    first = seconds_of(lambda: call(max_iter=0))

    def in_python(points: np.ndarray) -> list[float]:
        return [sample.fun(x, *args) for x in points]

    def swarm(evaluations: int, turn: int) -> Done:
        result = call(runs=-(-evaluations // 32_000), max_evals=min(evaluations, 32_000), seed=turn)
        return [result.fun], result.nfev

    python = _sized("python", _at_random_points(in_python, sample.bounds), seconds)
    ours = _sized("fastpso", swarm, seconds)
    steps = int(min(max(seconds / python.seconds_per_evaluation() / _PARTICLES, 10), 1000))
    same = _PARTICLES * steps
    whole = Contender("whole call", functools.partial(swarm, same))
    scipy = Contender("scipy", functools.partial(_evolution, sample, args, steps))
    numba = sample.for_numba and _at_random_points(_jitted(sample.for_numba), sample.bounds)
    by_hand = [_sized("njit", numba, seconds)] if numba else []
    in_turn([python, ours, whole, scipy, *by_hand], rounds)
    return {
        "objective": sample.fun.__name__,
        "has": sample.kind,
        "engine": call(max_iter=0).engine,
        "first_call_seconds": first,
        "microseconds": 1e6 * ours.seconds_per_evaluation(),
        "vs_python": python.times_slower_than(ours),
        "vs_njit": by_hand[0].times_slower_than(ours) if by_hand else None,
        "vs_scipy_de": scipy.times_slower_than(whole),
        "de_evaluations": same,
    }


def _sized(name: str, solve: Callable[[int, int], Done], seconds: float) -> Contender:
    """A contender with enough evaluations to take about `seconds`, already timed once."""
    count = _PARTICLES
    solve(count, 0)
    while seconds_of(functools.partial(solve, count, 0)) < seconds / 3:
        count *= 4
    contender = Contender(name, functools.partial(solve, count))
    contender.take_turn()
    return contender


def _uniform(bounds: Any, count: int, seed: int) -> np.ndarray:
    low, high = np.transpose(bounds)
    return np.random.default_rng(seed).uniform(low, high, (count, len(bounds)))


def _at_random_points(evaluate: Callable[[np.ndarray], Any], bounds: Any) -> Any:
    points = functools.cache(lambda count: _uniform(bounds, count, 0))
    return lambda count, _: ([min(evaluate(points(count)))], count)


def _jitted(function: Callable[..., Any]) -> Callable[[np.ndarray], Any]:
    import numba

    compiled = numba.njit(function)

    def least(points: np.ndarray) -> Any:
        best = np.inf
        for x in points:
            best = min(best, compiled(x))
        return (best,)

    return numba.njit(least)


def _evolution(sample: Any, args: tuple[Any, ...], steps: int, turn: int) -> Done:
    from scipy.optimize import differential_evolution

    found = differential_evolution(
        sample.fun,
        sample.bounds,
        args,
        maxiter=steps - 1,
        init=_uniform(sample.bounds, _PARTICLES, turn),
        tol=0,
        atol=-1,  # so that it makes all its evaluations
        polish=False,
        seed=turn,
    )
    return [found.fun], found.nfev
