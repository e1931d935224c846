"""fastpso as a contender: whole `minimize` calls, with their tracing and checks."""

import functools
from typing import Any

from fastpso import methods, minimize
from fastpso.measurements.speed.timing import Contender, Done, seconds_of
from fastpso.measurements.speed.work import ACCELERATION, INERTIA, Work

STAR = methods.PSO(
    w=INERTIA,
    c1=ACCELERATION,
    c2=ACCELERATION,
    topology="star",
    boundary="clamp",
    own_best_twice=True,
)


def ours(work: Work, name: str = "fastpso", **changes: Any) -> Contender:
    """Compiles now, so that no timing includes it. `changes` are arguments of `minimize`."""
    options: dict[str, Any] = {
        "bounds": work.bounds,
        "method": STAR,
        "particles": work.particles,
        "runs": work.runs,
        "max_iter": work.iterations,
        "backend": "cpu",
        "threads": 1,
        **changes,
    }
    call = functools.partial(minimize, work.objective.point, **options, progress=False)

    def solve(turn: int) -> Done:
        result = call(seed=turn)
        return result.runs.fun.tolist(), result.nfev

    first, again = (seconds_of(lambda: call(max_iter=0, compile=True)) for _ in range(2))
    alone = options["threads"] == 1 and options["backend"] == "cpu"
    setup = "the NumPy function, traced; whole minimize calls"
    return Contender(name, solve, "cpu" if alone else "wall", max(0.0, first - again), setup)
