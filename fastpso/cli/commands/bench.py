"""`fastpso bench`."""

import inspect
import sys
from typing import Annotated, Any

from typer import Option

from fastpso.cli import options
from fastpso.cli.output import print_json, print_table
from fastpso.common import checks
from fastpso.methods.base import MOST_PARTICLES, names
from fastpso.optimize import minimize

Counts = list[int] | None
Names = list[str] | None
_QUICK_EFFORT = 0.02
_JOB = ("function", "dims", "particles", "iterations", "runs", "evaluations", "backend")


def command(
    sizes: Annotated[bool, Option("--sizes", help="Speed by size; the default table.")] = False,
    peers: Annotated[bool, Option("--peers", help="Against the installed libraries.")] = False,
    scaling: Annotated[
        bool, Option("--scaling", help="Ten times each size, one run, threads and float32.")
    ] = False,
    startup: Annotated[
        bool, Option("--startup", help="Cold and warm starts, and peak memory.")
    ] = False,
    methods: Annotated[
        bool, Option("--methods", help="Every method against pso, and three against pygmo.")
    ] = False,
    grid: Annotated[
        bool, Option("--grid", help="Six functions in nine sizes against the fastest peer.")
    ] = False,
    objectives: Annotated[
        bool, Option("--objectives", help="Ordinary functions against Python, SciPy and Numba.")
    ] = False,
    cases: Annotated[
        bool, Option("--cases", help="Topologies, a converged swarm and one costly run.")
    ] = False,
    solve: Annotated[
        bool, Option("--solve", help="Time to a solution, against SciPy and the installed peers.")
    ] = False,
    pareto: Annotated[
        bool, Option("--pareto", help="Several objectives, against pygmo and pymoo.")
    ] = False,
    cmaes: Annotated[bool, Option("--cmaes", help="cmaes and auto, against pycma.")] = False,
    permutations: Annotated[
        bool, Option("--permutations", help="A tour and a flow shop, against pymoo.")
    ] = False,
    method: Annotated[Names, Option(help="Like --methods, for this one; repeatable.")] = None,
    function: Annotated[Names, Option(help="rastrigin, or one of the grid's; repeatable.")] = None,
    dims: Annotated[Counts, Option(help="Repeatable.")] = None,
    particles: Annotated[Counts, Option(help="Repeatable.")] = None,
    runs: Annotated[int | None, Option(help="By default up to 50, to suit the size.")] = None,
    max_iter: Annotated[int | None, Option(help="By default up to 1,000, likewise.")] = None,
    backend: Annotated[Names, Option(help="cpu (the default) or cuda; repeatable.")] = None,
    dtype: Annotated[Names, Option(help="For --sizes: float64 or float32; repeatable.")] = None,
    threads: Annotated[Counts, Option(help="For --sizes and --scaling; repeatable.")] = None,
    rounds: Annotated[
        int | None, Option(help="Timings for each median: 5, or 3 with --grid.")
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="One round of tiny jobs, only to see that all works.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Measure speed on this machine, alone or against other libraries.

    \b
    Examples:
      fastpso bench --dims 30 --threads 1 --threads 4
      fastpso bench --peers --scaling --startup --json
    """
    from fastpso.measurements.speed import comparisons, engine, hardware, specialists
    from fastpso.measurements.speed.cases import cases as measure_cases
    from fastpso.measurements.speed.functions import FUNCTIONS
    from fastpso.measurements.speed.isolation import isolated
    from fastpso.measurements.speed.objectives import objectives as measure_objectives
    from fastpso.measurements.speed.peers import PEERS, installed
    from fastpso.measurements.speed.shapes import shapes
    from fastpso.measurements.speed.solution import solution
    from fastpso.measurements.speed.startup import startup as measure_startup
    from fastpso.measurements.speed.work import Settings

    usual_rounds = 1 if quick else 3 if grid else 5
    settings = Settings(
        functions=[checks.one_of("--function", each, FUNCTIONS) for each in function or ()],
        dims=[checks.integer("--dims", each, 2, 2**24) for each in dims or ()],
        particles=[checks.integer("--particles", n, 2, MOST_PARTICLES) for n in particles or ()],
        iterations=None if max_iter is None else checks.integer("--max-iter", max_iter, 1),
        runs=None if runs is None else checks.integer("--runs", runs, 1),
        backends=[checks.one_of("--backend", b, ("cpu", "cuda")) for b in backend or ["cpu"]],
        dtypes=[checks.one_of("--dtype", each, ("float64", "float32")) for each in dtype or ()],
        threads=[checks.integer("--threads", each, 1, 4096) for each in threads or ()],
        methods=[checks.one_of("--method", each, names()) for each in method or ()],
        rounds=checks.integer("--rounds", usual_rounds if rounds is None else rounds, 1),
        effort=_QUICK_EFFORT if quick else 1.0,
    )
    asked = {
        engine.sizes: sizes,
        comparisons.peers: peers,
        engine.scaling: scaling,
        measure_startup: startup,
        comparisons.methods: methods or bool(method),
        comparisons.grid: grid,
        measure_objectives: objectives,
        measure_cases: cases,
        solution: solve,
        specialists.pareto: pareto,
        specialists.cmaes: cmaes,
        specialists.permutations: permutations,
    }
    wanted = [measure for measure in asked if asked[measure]] or [engine.sizes]
    if len(settings.backends) > 1 and (grid or comparisons.methods in wanted):
        raise ValueError(f"--grid and --methods take one --backend, not {backend}")
    if (peers or grid) and not installed():
        raise ImportError(
            f"--peers and --grid need one of {', '.join(PEERS)}: in a clone of fastpso, run "
            'pip install ".[peers]"'
        )
    if on_device := "cuda" in settings.backends:
        minimize(lambda x: x[0], [(0, 1)], max_iter=0, backend="cuda")  # raises if no GPU works
        wanted.append(shapes)

    report: dict[str, Any] = {
        "hardware": hardware.describe(on_device),
        "installed_peers": installed(),
        "rounds": settings.rounds,
        "quick": quick,
    }
    if not as_json:
        print(_listed({**report["hardware"], **installed(), "rounds": settings.rounds}))
    try:
        for measure in wanted:
            rows = report[measure.__name__] = []
            try:
                for row in isolated(measure, settings):
                    rows.append(row)
                    if sys.stderr.isatty():
                        print(f"{measure.__name__}: {len(rows)} rows", end="\r", file=sys.stderr)
            finally:
                if rows and not as_json:
                    _print_rows(rows, inspect.getdoc(measure) or "")
        if grid:
            judged = [row for row in report["grid"] if row["goal_applies"]]
            short = [row for row in judged if row["speedup"] < comparisons.GRID_GOAL]
            report["grid_under_goal"] = short
            if not as_json:
                count = f"{len(short)} of the {len(judged)} cells to which it applies"
                print_table(short, f"\n{count} are under the goal of {comparisons.GRID_GOAL}x", 3)
    finally:
        if as_json:
            print_json(report)


def _listed(facts: dict[str, Any]) -> str:
    return ", ".join(f"{key.replace('_', ' ')}: {value}" for key, value in facts.items())


def _print_rows(rows: list[dict[str, Any]], description: str) -> None:
    """Prints the columns that are equal in all rows above the table, and the setups below it."""
    title, _, note = description.partition("\n\n")
    first = rows[0]
    shared = {k: first[k] for k in _JOB if k in first and all(r[k] == first[k] for r in rows)}
    body = [{key: row[key] for key in row if key not in (*shared, "setup")} for row in rows]
    print_table(body, f"\n{title}\n{_listed(shared)}", digits=3)
    setups = (f"{next(iter(row.values()))}: {row['setup']}" for row in rows if row.get("setup"))
    print(note, *dict.fromkeys(setups), sep="\n")
