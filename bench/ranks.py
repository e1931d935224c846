"""Mean ranks at equal evaluations, on problems that `auto` was not designed around.

On each problem, the methods are ranked by the median of their runs: first by violation, then by
value. Values within one part in a million of each other tie.

    python bench/ranks.py --budget 1000 --runs 5
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import fastpso
from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import trace
from fastpso.objectives.python import constraint_values, score_point, violation_of
from fastpso.solving.options import Budget, ProblemOptions, Search
from fastpso.solving.request import make_request, parse_problem

from support.idioms.first_corpus import CASES

METHODS = ("auto", "pso", "lshade", "SciPy's DE")
SCIPY_POPULATION = 15  # its default, for each variable
TIE = 1e-6


def groups() -> dict[str, dict[str, dict[str, Any]]]:
    built_in = map(fastpso.problems.get, fastpso.problems.names())
    constrained = {
        each.name: {"fun": each, "bounds": None} for each in built_in if each.constraints
    }
    fields = ("fun", "bounds", "args", "vectorized")
    return {
        "g01 to g24": {name: call for name, call in constrained.items() if name[1:].isdigit()},
        "engineering": {name: call for name, call in constrained.items() if not name[1:].isdigit()},
        "fits and simulations": {c.name: {key: getattr(c, key) for key in fields} for c in CASES},
    }


def parsed(fun: Any, bounds: Any = None, **options: Any) -> tuple[Any, Any]:
    return parse_problem(fun, bounds, ProblemOptions(**options))


def scipy_runs(call: dict[str, Any], evaluations: int, runs: int) -> list[tuple[float, float]]:
    """With its defaults, but no early stop and no polish. It is lent the compiled objective."""
    space, functions = parsed(**call)
    request = make_request(space, functions, Search(seed=0), Budget())
    launch = request.launch(trace(functions, space))
    probe = Probe(launch, 1)

    def decoded(x: np.ndarray) -> np.ndarray:
        return space.decode(x[None].copy()) if space.discrete else x[None]

    def scores(x: np.ndarray) -> np.ndarray:
        found = probe.scores(decoded(x))
        return score_point(functions, decoded(x)[0]) if found is None else found[0]

    def as_scipy(constraint: Any) -> optimize.NonlinearConstraint:
        def values(x: np.ndarray) -> np.ndarray:
            return constraint_values(functions, constraint, decoded(x)[0])

        lower, upper = constraint.limits(values(space.high).size)
        slack = np.where(lower == upper, constraint.tolerance, 0)
        return optimize.NonlinearConstraint(values, lower - slack, upper + slack)

    options = {"tol": 0, "polish": False, "constraints": list(map(as_scipy, functions.constraints))}
    options["maxiter"] = evaluations // (SCIPY_POPULATION * space.dims) - 1
    objective: Callable[[np.ndarray], float] = lambda x: min(np.inf, scores(x)[0])  # noqa: E731
    box = np.c_[space.low, space.high]
    ends = (optimize.differential_evolution(objective, box, seed=k, **options) for k in range(runs))
    return [(violation_of(scores(end.x), launch.evaluator.tolerances), end.fun) for end in ends]


def median_run(method: str, call: dict[str, Any], budget: int, runs: int) -> tuple[float, float]:
    evaluations = budget * parsed(**call)[0].dims
    if method in fastpso.methods.names():
        found = fastpso.minimize(**call, method=method, max_evals=evaluations, runs=runs, seed=1)
        ends = list(zip(found.runs.violation, found.runs.fun, strict=True))
    else:
        ends = scipy_runs(call, evaluations, runs)
    return sorted(ends)[runs // 2]


def beats(one: tuple[float, float], other: tuple[float, float]) -> bool:
    ours, theirs = (one[0], other[0]) if one[0] or other[0] else (one[1], other[1])
    return ours < theirs and not np.isclose(ours, theirs, rtol=TIE, atol=1e-12)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=1000, help="evaluations for each variable")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"| problems | {' | '.join(METHODS)} | `auto` loses on |\n{'|---' * (len(METHODS) + 2)}|")
    behind = 0
    for group, calls in groups().items():
        ranks, losses = [], []
        for name, call in calls.items():
            ends = [median_run(method, call, options.budget, options.runs) for method in METHODS]
            wins = np.array([[beats(one, other) for other in ends] for one in ends])
            ranks.append((len(ends) + 1 + wins.sum(axis=0) - wins.sum(axis=1)) / 2)
            if winners := [method for method, won in zip(METHODS, wins[:, 0], strict=True) if won]:
                losses.append(f"{name} ({', '.join(winners)})")
        means = np.mean(ranks, axis=0)
        cells = [f"{group} ({len(calls)})", *(f"{mean:.2f}" for mean in means), ", ".join(losses)]
        print(f"| {' | '.join(cells)} |", flush=True)
        behind += means[0] >= means[1:].min()
    return int(behind)


if __name__ == "__main__":
    sys.exit(main())
