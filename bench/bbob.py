"""The BBOB measure: the share of targets that a method reaches on the 24 noiseless functions.

There are 51 targets, from 1e2 down to 1e-8 above the optimum. The score is the mean over `--runs`
runs of each instance, with its standard error. The box is moved away from the origin.

    python bench/bbob.py                                   # every method, in 10 dimensions
    python bench/bbob.py auto pycma --dims 5 10 20 --budget 5000 200 --plot targets.png
    python bench/bbob.py pso --set particles=25 --set restart=None
"""

import argparse
import ast
import contextlib
import dataclasses
import itertools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import fastpso
from fastpso.backends.cpu.batches import Exchange
from fastpso.backends.launch import RawResults
from fastpso.common import checks
from fastpso.methods.base import as_method
from fastpso.objectives.python import python_evaluator
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import make_request, parse_problem

TARGETS = np.logspace(2, -8, 51)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "deceptive": range(20, 25),
}
#: By method, variables and evaluations for each variable.
GOALS = {
    ("pso", 10, 5000): 0.39,
    ("lshade", 10, 5000): 0.75,
    ("auto", 5, 5000): 0.90,
    ("auto", 10, 5000): 0.87,
    ("auto", 20, 5000): 0.81,
    ("auto", 5, 200): 0.63,
    ("auto", 10, 200): 0.60,
    ("auto", 20, 200): 0.53,
}
CENTRE = 12.0
LOW, HIGH = CENTRE - 5, CENTRE + 5
BITS = 16  # for each coordinate, when the method is `binary`
SOLVED = -1e30  # told in place of a value, this ends a run that has reached every target


def gray_decoded(bits: np.ndarray) -> np.ndarray:
    """Rows of Gray-coded bits as points of the box."""
    plain = np.logical_xor.accumulate(bits.reshape(len(bits), -1, BITS) > 0, axis=2)
    return plain @ 2.0 ** np.arange(BITS)[::-1] / (2**BITS - 1) * (HIGH - LOW) + LOW


def our_hits(
    name: str, settings: dict[str, Any], problems: list[Any], budget: int, runs: int, seed: int
) -> np.ndarray:
    """The evaluations after which each target was reached, or inf, as [problem and run, target].

    All runs step together, since a call of `minimize` for each problem would spend more time
    between batches than `ioh` does on them.
    """
    dims, binary = problems[0].meta_data.n_variables, name == "binary"
    bounds = [fastpso.Binary()] * (dims * BITS) if binary else [(LOW, HIGH)] * dims
    changes = dict(settings)
    options = ProblemOptions(dtype=changes.pop("dtype", "float64"))
    space, functions = parse_problem(problems[0], bounds, options)
    particles = changes.pop("particles", None)
    method = dataclasses.replace(as_method(name), **changes)
    search = Search(method, particles, len(problems) * runs, seed)
    request = make_request(space, functions, search, Budget(max_evals=budget, target=SOLVED))
    launch = request.launch(python_evaluator(None, np.empty(0)))
    raw = RawResults.blank(launch)
    swarms = Exchange(launch, raw, range(launch.rows))
    optima = np.repeat([problem.optimum.y for problem in problems], runs)
    hits = np.full((launch.rows, len(TARGETS)), np.inf)

    swarms.propose()
    while swarms.counts.any():
        rows, slots = np.nonzero(np.arange(swarms.counts.max()) < swarms.counts[:, None])
        points = gray_decoded(swarms.points[rows, slots]) if binary else swarms.points[rows, slots]
        # ioh converts lists faster than arrays.
        listed = (points.astype(float) - CENTRE).tolist()
        ends = [0, *np.cumsum(swarms.counts)[runs - 1 :: runs].tolist()]
        batches = zip(problems, itertools.pairwise(ends), strict=True)
        values = np.concatenate([f(listed[a:b]) for f, (a, b) in batches if a < b])
        errors = np.full(launch.rows, np.inf)
        np.minimum.at(errors, rows, values - optima[rows])
        swarms.scores[rows, slots, 0] = np.where(errors[rows] <= TARGETS[-1], SOLVED, values)
        swarms.absorb()
        np.minimum(hits, raw.evaluations[:, None], out=hits, where=errors[:, None] <= TARGETS)
    return hits


class EndOfRunError(Exception):
    pass


def run_pycma(fun: Callable[[Any], float], dims: int, generator: np.random.Generator) -> None:
    """BIPOP, with the settings that its authors use for BBOB."""
    cma = checks.require("cma", "peers")
    options = {"bounds": [LOW, HIGH], "verbose": -9, "seed": int(generator.integers(1, 2**31))}

    def start() -> np.ndarray:
        return generator.uniform(LOW + 1, HIGH - 1, dims)

    cma.fmin2(fun, start, 2.0, options, restarts=9, bipop=True)


def run_annealing(fun: Callable[[Any], float], dims: int, generator: np.random.Generator) -> None:
    from scipy.optimize import dual_annealing

    dual_annealing(fun, [(LOW, HIGH)] * dims, maxiter=10**9, seed=generator)


PEERS = {"pycma": run_pycma, "dual_annealing": run_annealing}


def peer_hits(name: str, problem: Any, budget: int, generator: np.random.Generator) -> np.ndarray:
    """Like a row of `our_hits`. A peer that stops early is started again."""
    optimum, hits, spent = problem.optimum.y, [], 0

    def fun(x: Any) -> float:
        nonlocal spent
        if spent == budget or len(hits) == len(TARGETS):
            raise EndOfRunError
        spent += 1
        value = problem((x - CENTRE).tolist())
        while len(hits) < len(TARGETS) and value - optimum <= TARGETS[len(hits)]:
            hits.append(spent)
        return float(value)

    with contextlib.suppress(EndOfRunError):
        while True:
            PEERS[name](fun, problem.meta_data.n_variables, generator)
    return np.array(hits + [np.inf] * (len(TARGETS) - len(hits)))


def measure(name: str, dims: int, budget: int, options: argparse.Namespace) -> np.ndarray:
    """The evaluations that each target took, as [function, instance and run, target]."""
    ioh = checks.require("ioh", "peers")
    problems = [ioh.get_problem(f, i, dims) for f in range(1, 25) for i in options.instances]
    if name in PEERS:
        generator = np.random.default_rng(options.seed)
        repeated = (problem for problem in problems for _ in range(options.peer_runs))
        hits = np.array([peer_hits(name, problem, budget, generator) for problem in repeated])
    else:
        hits = our_hits(name, dict(options.set), problems, budget, options.runs, options.seed)
    return hits.reshape(24, -1, len(TARGETS))


def draw(curves: dict[tuple[str, int], np.ndarray], budget: int, path: str) -> None:
    pyplot = checks.require("matplotlib.pyplot", "plot")
    sizes = sorted({dims for _, dims in curves})
    figure, panels = pyplot.subplots(
        1, len(sizes), figsize=(3.6 * len(sizes), 3.3), sharey=True, squeeze=False, layout="tight"
    )
    spent = np.geomspace(1, budget, 200)
    for (name, dims), hits in curves.items():
        axes = panels[0, sizes.index(dims)]
        reached = np.searchsorted(np.sort(hits, axis=None), spent * dims, "right") / hits.size
        axes.semilogx(spent, reached, "--" if name in PEERS else "-", label=name)
        axes.set(title=f"{dims} variables", xlabel="evaluations for each variable", ylim=(0, 1))
    panels[0, 0].set_ylabel("share of the targets reached")
    panels[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=100)


def setting(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    try:
        return key, ast.literal_eval(value)
    except (SyntaxError, ValueError):
        return key, value


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("methods", nargs="*", default=fastpso.methods.names(), help=f"or {', '.join(PEERS)}")
    add("--dims", type=int, nargs="+", default=[10])
    add("--budget", type=int, nargs="+", default=[5000], help="evaluations for each variable")
    add("--instances", type=int, nargs="+", default=[1, 2, 3])
    add("--runs", type=int, default=2)
    add("--peer-runs", type=int, default=1)
    add("--seed", type=int, default=1)
    add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE")
    add("--plot", metavar="FILE", help="draw the runs of the first budget")
    options = parser.parse_args()
    for name, runs in (("--runs", options.runs), ("--peer-runs", options.peer_runs)):
        checks.integer(f"{name} times the instances", runs * len(options.instances), 2)
    for name in options.methods:
        checks.one_of("method", name, [*fastpso.methods.names(), *PEERS])
    return options


def main() -> int:
    options = parse_arguments()
    columns = ["variables", "budget", "method", "score", *GROUPS]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    missed, curves = [], {}
    for dims, budget, name in itertools.product(options.dims, options.budget, options.methods):
        hits = measure(name, dims, budget * dims, options)
        curves.setdefault((name, dims), hits)
        table = np.isfinite(hits).mean(axis=2)
        # Every run is independent, so the variances within the 24 functions add.
        error = np.sqrt(table.var(axis=1, ddof=1).mean() / table.size)
        parts = (f"{table[np.array(group) - 1].mean():.2f}" for group in GROUPS.values())
        cells = [dims, budget, f"`{name}`", f"{table.mean():.3f} ± {error:.3f}", *parts]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        goal = 0 if options.set else GOALS.get((name, dims, budget), 0)
        if table.mean() + 2 * error < goal:
            missed.append(f"{name} is over two standard errors below its goal of {goal}")
    if options.plot:
        draw(curves, options.budget[0], options.plot)
    print(*missed, sep="\n", end="\n" * bool(missed))
    return len(missed)


if __name__ == "__main__":
    sys.exit(main())
