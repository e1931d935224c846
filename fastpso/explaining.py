"""`explain`: which engine a function gets and what that gains, or what stands in the way."""

import contextlib
import dataclasses
import linecache
import statistics
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.backends.launch import Launch
from fastpso.frontend import Untraceable, trace
from fastpso.objectives.functions import UNCOUNTED
from fastpso.objectives.python import score_point, score_together
from fastpso.solving import probes
from fastpso.solving.options import Budget, Execution, ProblemOptions, Search
from fastpso.solving.request import Request, make_request, parse_problem
from fastpso.solving.solver import Solver

_POINTS = 32
_SECONDS, _LEAST_ROUNDS = 0.05, 3
_USE_ALL_CORES = "It runs as it is. Pass `workers=-1` to spread its calls over all cores."


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `explain` found. Print it to read it.

    engine: "cpu-simd", "cpu-scalar" or "python", as `minimize` would choose on the CPU.
    reason: why not a faster one, or how compiled code departs from the function; else empty.
    file, line, source: the user's line that stands in the way, if one does.
    advice: a change that lets the function compile, or else makes it faster as it is.
    python_seconds, compiled_seconds: for one evaluation on one core, if it compiles.
    """

    engine: str
    reason: str
    file: str | None = None
    line: int | None = None
    source: str | None = None
    advice: str | None = None
    python_seconds: float | None = None
    compiled_seconds: float | None = None

    @property
    def gain(self) -> float | None:
        """How many times as fast an evaluation is compiled."""
        if self.python_seconds is None or self.compiled_seconds is None:
            return None
        return self.python_seconds / self.compiled_seconds

    def __repr__(self) -> str:
        rows = {"engine": self.engine, "reason": self.reason}
        if self.python_seconds and self.compiled_seconds and self.gain:
            times = map(_duration, (self.compiled_seconds, self.python_seconds))
            factor = f"{self.gain:,.0f}" if self.gain >= 10 else f"{self.gain:.1f}"
            rows["gain"] = "{}x for each evaluation: {} against {} in Python".format(factor, *times)
        rows["line"], rows["advice"] = self.source or "", self.advice or ""
        indent = " " * 8
        return "\n".join(
            textwrap.fill(
                text,
                100,
                initial_indent=f"{name:<8}",
                subsequent_indent=indent,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for name, text in rows.items()
            if text
        )


def _duration(seconds: float) -> str:
    units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")]
    size, unit = next((each for each in units if seconds >= each[0]), units[-1])
    return f"{seconds / size:.3g} {unit}"


def explain(
    fun: Callable[..., Any],
    bounds: Any = None,
    args: Any = (),
    constraints: Any = (),
    vectorized: bool = False,
) -> Explanation:
    """Say how `minimize` or `pareto` would run `fun`. The arguments are those of `minimize`.

    A function that compiles is timed both ways. One that does not is never called.

    >>> explain(lambda x: x[0] if x[1] > 0 else -x[0], [(-1, 1)] * 2).engine
    'cpu-simd'
    """
    space, functions = parse_problem(
        fun, bounds, ProblemOptions(args, constraints, vectorized=vectorized)
    )
    with contextlib.suppress(Untraceable):
        uncounted = dataclasses.replace(functions, objectives=UNCOUNTED)
        count = trace(uncounted, space, counts=True).objectives
        functions = dataclasses.replace(functions, objectives=max(count, functions.objectives))
    finds_front = functions.objectives > 1
    request = make_request(space, functions, Search(seed=0), Budget(0), finds_front=finds_front)
    solver = Solver(request, Execution(backend="cpu"))
    launch = solver.compiled_launch()
    if launch is not None:
        return Explanation(
            launch.evaluator.engine, solver.engine_reason, **_timings(solver.request, launch)
        )
    refusal, reason = solver.refusal, solver.engine_reason
    advice = (refusal and refusal.advice) or _USE_ALL_CORES
    if refusal is None or refusal.where is None:
        return Explanation("python", reason, advice=advice)
    file, line, _ = refusal.where
    return Explanation("python", reason, file, line, linecache.getline(file, line).strip(), advice)


def _timings(request: Request, launch: Launch) -> dict[str, Any]:
    probe, functions = Probe(launch, _POINTS), request.functions
    points = request.space.sample(_POINTS, np.random.default_rng(0))
    found = probes.evaluated(probe, points, (0, 0))
    points = np.delete(points[: found.reached], found.faulty, axis=0)
    if not len(points):
        return {}
    probe.scores(np.resize(points, (_POINTS, request.space.dims)))
    turns = iter(np.resize(np.arange(len(points)), 10**4).tolist())

    def in_python() -> None:
        if functions.vectorized:
            score_together(functions, points, (0, 0))
        else:
            score_point(functions, points[next(turns)])

    with np.errstate(all="ignore"), functions.counts(launch.evaluator).unchanged():
        python = _median_seconds(in_python) / (len(points) if functions.vectorized else 1)
    return {"python_seconds": python, "compiled_seconds": _median_seconds(probe.repeat) / _POINTS}


def _median_seconds(action: Callable[[], None]) -> float:
    spent: list[float] = []
    deadline = time.perf_counter() + _SECONDS
    while len(spent) < _LEAST_ROUNDS or (time.perf_counter() < deadline and len(spent) < 1000):
        began = time.perf_counter()
        action()
        spent.append(time.perf_counter() - began)
    return statistics.median(spent)
