"""A callable `strategy` makes every trial in Python, so SciPy's own loop is as fast as any."""

from typing import Any

from scipy.optimize import OptimizeResult, differential_evolution

from fastpso.compat.scipy import population
from fastpso.compat.scipy.conventions import notify, wants_result
from fastpso.errors import CompileError
from fastpso.solving.options import Execution


def evolve_in_scipy(
    *, rng: Any, seed: Any, callback: Any, compile: Any, workers: Any, **arguments: Any
) -> OptimizeResult:
    if Execution(compile=compile, workers=workers).compile is True:
        raise CompileError("compile=True, but a callable strategy runs as Python")
    if rng is not None:
        seed = population.generator(rng, seed)  # `seed` is the name that every SciPy takes
    by_result = callback is not None and wants_result(callback)
    latest: list[OptimizeResult] = []

    def remember(intermediate_result: OptimizeResult) -> bool:
        latest[:] = [intermediate_result]
        return callback is not None and notify(callback, by_result, intermediate_result)

    try:
        result = differential_evolution(
            seed=seed, callback=remember, workers=getattr(workers, "map", workers), **arguments
        )
    except BaseException as error:
        for last in latest:
            last.update(success=False, message="interrupted")
            vars(error).setdefault("result", last)
        raise
    result.engine = "scipy"
    return result
