"""`fastpso run`."""

from typing import Annotated

import numpy as np
import typer

import fastpso
from fastpso.cli import options
from fastpso.cli.output import print_json, stdout_kept_for_json
from fastpso.cli.parsing import build_method, load_problem

_REPORTED = ("x", "fun", "violation", "success", "message", "nit", "nfev", "seed", "engine")


def command(
    problem: options.Target,
    dims: options.Dims = None,
    bounds: options.Bounds = None,
    shift: options.Shift = None,
    maximize: options.Maximize = False,
    method: options.MethodName = "pso",
    parameters: options.Parameters = None,
    particles: options.Particles = None,
    runs: options.Runs = 1,
    seed: options.Seed = None,
    max_iter: options.MaxIter = None,
    max_evals: options.MaxEvals = None,
    target: options.TargetValue = None,
    max_time: Annotated[float | None, typer.Option(help="Seconds for all runs together.")] = None,
    patience: Annotated[
        int | None, typer.Option(help="A run stops after this many iterations with no gain.")
    ] = None,
    ftol: Annotated[float, typer.Option(help="A gain up to this counts as none.")] = 0.0,
    polish: Annotated[bool, typer.Option("--polish", help="Refine the best with SciPy.")] = False,
    backend: options.Backend = "auto",
    dtype: options.Dtype = "float64",
    threads: options.Threads = None,
    workers: options.Workers = None,
    compile: Annotated[
        bool | None,
        typer.Option("--compile/--no-compile", help="Insist on compiling, or never compile."),
    ] = None,
    vectorized: options.Vectorized = False,
    as_json: options.Json = False,
) -> None:
    """Optimise a built-in problem or your own function.

    \b
    Examples:
      fastpso run rastrigin --dims 30 --runs 50 -p topology=ring -p w=0.9,0.4
      fastpso run model.py:cost --bounds -5:5,0:1,int:1:10 --max-evals 2e4
    """
    chosen = build_method(method, parameters)
    with stdout_kept_for_json(as_json):
        loaded = load_problem(problem, dims, bounds, shift)
    optimum = None if maximize else loaded.optimum
    show = _show_json if as_json else _show_text
    try:
        with stdout_kept_for_json(as_json):
            result = (fastpso.maximize if maximize else fastpso.minimize)(
                loaded,
                method=chosen,
                particles=particles,
                runs=runs,
                seed=seed,
                max_iter=max_iter,
                max_evals=max_evals,
                target=target,
                max_time=max_time,
                patience=patience,
                ftol=ftol,
                polish=polish,
                backend=backend,
                dtype=dtype,
                threads=threads,
                workers=workers,
                compile="auto" if compile is None else compile,
                vectorized=vectorized,
            )
    except BaseException as error:
        so_far = getattr(error, "result", None)
        if isinstance(so_far, fastpso.Result) and so_far.nfev:
            show(so_far, optimum)
        raise
    show(result, optimum)


def _show_json(result: fastpso.Result, optimum: float | None) -> None:
    fields = {name: getattr(result, name) for name in (*_REPORTED, "engine_reason", "runs")}
    print_json({**fields, "optimum": optimum, "summary": result.summary()})


def _show_text(result: fastpso.Result, optimum: float | None) -> None:
    known = "" if optimum is None else f" (best known: {optimum:.10g})"
    lines = {
        "fun": f"{result.fun:.10g}{known}",
        "x": np.array2string(result.x, 100, separator=", ", prefix=" " * 11),
        "violation": f"{result.violation:.6g}" if result.violation else "",
        "message": result.message,
        "nit": f"{result.nit:,}",
        "nfev": f"{result.nfev:,}",
        "seed": str(result.seed),
        "engine": result.engine + (f" ({result.engine_reason})" if result.engine_reason else ""),
    }
    print(*(f"{name:<11}{text}" for name, text in lines.items() if text), sep="\n")
    if len(result.runs) > 1:
        print(f"\n{result.summary()}")
