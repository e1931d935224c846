"""`fastpso run`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import fastpso
from fastpso.cli import options
from fastpso.cli.fronts import parse_goals, show_front
from fastpso.cli.output import (
    check_output,
    print_fields,
    print_json,
    shown_point,
    stdout_kept_for_json,
)
from fastpso.cli.parsing import build_method, load_problem
from fastpso.evaluating.log_format import has_several_objectives
from fastpso.front import Front
from fastpso.methods.base import DEFAULT_METHOD, as_method
from fastpso.objectives.outputs import SeveralValuesError
from fastpso.space.box import parse_bounds

_REPORTED = ("x", "fun", "violation", "success", "message", "nit", "nfev", "seed", "engine")


def command(
    problem: options.Target,
    dims: options.Dims = None,
    bounds: options.Bounds = None,
    shift: options.Shift = None,
    maximize: options.Maximize = False,
    goals: Annotated[
        str | None, typer.Option(help="For several objectives: min or max for each, with commas.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="For several objectives: the front's CSV.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--method",
            "-m",
            help="A name from `fastpso list`; by default pso, anneal "
            "for a permutation, or nsga2_de for several objectives.",
        ),
    ] = None,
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
    log: Annotated[
        Path | None, typer.Option(help="Keeps each evaluation; the same command goes on from it.")
    ] = None,
    on_error: Annotated[str, typer.Option(help="raise, or skip a failed evaluation.")] = "raise",
    timeout: Annotated[float | None, typer.Option(help="Seconds for one evaluation.")] = None,
    asynchronous: Annotated[
        bool, typer.Option("--asynchronous", help="A free worker gets a new point at once.")
    ] = False,
    known: Annotated[Path | None, typer.Option(help="Earlier evaluations: a CSV or a log.")] = None,
    as_json: options.Json = False,
) -> None:
    """Optimise a built-in problem or your own function.

    \b
    Examples:
      fastpso run rastrigin --dims 30 --runs 50 -p topology=ring -p w=0.9,0.4
      fastpso run model.py:cost --bounds -5:5,0:1,int:1:10 --max-evals 2e4
      fastpso run model.py:loss --bounds rate=log:1e-6:1,unit=choice:tanh:relu -m auto
      fastpso run model.py:simulate -b 0:1 -d 4 -m auto --max-evals 200 --log run.jsonl
      fastpso run zdt1 --runs 5 --output front.csv
    """
    name = DEFAULT_METHOD if method is None else method
    several = as_method(name, finds_front=None).finds_front or goals is not None
    if output is not None:
        check_output(output)
    several = several or (log is not None and has_several_objectives(log))
    if goals is not None and maximize:
        raise ValueError("give one of --goals and --maximize")
    with stdout_kept_for_json(as_json):
        loaded = load_problem(problem, dims, bounds, shift)
    space = parse_bounds(loaded.bounds, np.dtype(float))
    given: dict[str, Any] = {
        "particles": particles,
        "runs": runs,
        "seed": seed,
        "max_iter": max_iter,
        "max_evals": max_evals,
        "target": target,
        "max_time": max_time,
        "patience": patience,
        "ftol": ftol,
        "polish": polish,
        "backend": backend,
        "dtype": dtype,
        "threads": threads,
        "workers": workers,
        "compile": "auto" if compile is None else compile,
        "vectorized": vectorized,
        "log": log,
        "on_error": on_error,
        "timeout": timeout,
        "asynchronous": asynchronous,
        "known": known,
    }

    def search(several: bool) -> Any:
        chosen = build_method(name, parameters, space, several) if parameters else name
        if not several:
            return (fastpso.maximize if maximize else fastpso.minimize)(
                loaded, method=chosen, **given
            )
        ups = maximize if goals is None else parse_goals(goals)
        return fastpso.pareto(loaded, method=chosen, maximize=ups, **given)

    def show(result: Any) -> None:
        if isinstance(result, Front):
            show_front(result, None if any(result.maximize) else loaded.reference, output, as_json)
        else:
            (_show_json if as_json else _show_text)(result, None if maximize else loaded.optimum)

    try:
        with stdout_kept_for_json(as_json):
            try:
                result = search(several or loaded.objectives > 1 or output is not None)
            except SeveralValuesError as error:
                so_far = getattr(error, "result", None)
                if method is not None or (so_far and so_far.nfev):
                    raise
                result = search(several=True)
    except BaseException as error:
        so_far = getattr(error, "result", None)
        if isinstance(so_far, fastpso.Result | Front) and so_far.nfev:
            show(so_far)
        raise
    show(result)


def _show_json(result: fastpso.Result, optimum: float | None) -> None:
    more = ("engine_reason", "method", "method_reason", "phase", "params", "failures", "runs")
    fields = {name: getattr(result, name) for name in (*_REPORTED, *more)}
    print_json({**fields, "optimum": optimum, "summary": result.summary()})


def _show_text(result: fastpso.Result, optimum: float | None) -> None:
    known = "" if optimum is None else f" (best known: {optimum:.10g})"
    lines = {
        "fun": f"{result.fun:.10g}{known}",
        "x": shown_point(result.x, result.params),
        "violation": f"{result.violation:.6g}" if result.violation else "",
        "message": result.message,
        "method": result.method_reason and f"{result.method} ({result.method_reason})",
        "phase": result.phase or "",
        "nit": f"{result.nit:,}",
        "nfev": f"{result.nfev:,}",
        "seed": str(result.seed),
        "engine": result.engine + (f" ({result.engine_reason})" if result.engine_reason else ""),
    }
    print_fields(lines)
    if len(result.runs) > 1:
        print(f"\n{result.summary()}")
