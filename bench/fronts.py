"""Mean hypervolumes on problems with several objectives, as published and shifted.

Each objective is scaled so that the true front spans 0 to 1, and the volume is measured up to 1.1.
A run has 100 members and 25,000 evaluations.

    python bench/fronts.py                       # our methods, and pymoo's NSGA-II
    python bench/fronts.py mopso --runs 50
"""

import argparse
import sys
from typing import Any

import moocore
import numpy as np

import fastpso
from fastpso.common import checks
from fastpso.problems.fronts import FAMILIES, scalable_problem

EVALUATIONS = 25_000
SHIFTABLE = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz7")
#: The least value of each objective on the front.
IDEALS = {"dtlz7": (0, 0, 2.614), "osy": (-274, 4), "tnk": (0.0417, 0.0417)}
GOALS = {"nsga2_de": (0.745, 0.72)}


def golden_shares(count: int) -> np.ndarray:
    return 0.2 + 0.6 * (0.618034 * np.arange(1, count + 1) % 1)


def ideal_of(problem: fastpso.Problem) -> np.ndarray:
    if problem.name in IDEALS:
        return np.array(IDEALS[problem.name])
    family = FAMILIES[problem.name]
    return np.array([family.first[0]] * (problem.objectives - 1) + [family.last[0]])


def pymoo_front(problem: fastpso.Problem, seed: int) -> np.ndarray:
    checks.require("pymoo", "peers")
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            out["F"] = problem(x)
            if problem.constraints:
                out["G"] = problem.constraints[0](x)

    low, high = np.array(problem.bounds, float).T
    limits = sum(len(g(high)) for g in problem.constraints)
    wrapped = Wrapped(
        n_var=len(low), n_obj=problem.objectives, n_ieq_constr=limits, xl=low, xu=high
    )
    return minimize(wrapped, NSGA2(100), ("n_eval", EVALUATIONS), seed=seed).F


def score(problem: fastpso.Problem, method: str, options: argparse.Namespace) -> float:
    if method == "pymoo":
        fronts = (pymoo_front(problem, seed) for seed in range(1, options.peer_runs + 1))
        volumes = [moocore.hypervolume(front, ref=problem.reference) for front in fronts]
    else:
        budget = {"max_evals": EVALUATIONS, "runs": options.runs, "seed": 1}
        volumes = fastpso.pareto(problem, method=method, **budget).hypervolume(problem.reference)
    return float(np.mean(volumes) / np.prod((problem.reference - ideal_of(problem)) / 1.1))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("methods", nargs="*", default=[*fastpso.methods.names(True), "pymoo"])
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--peer-runs", type=int, default=3)
    options = parser.parse_args()
    print(f"| problem | {' | '.join(options.methods)} |\n{'|---' * (1 + len(options.methods))}|")

    def show(name: str, scores: Any) -> None:
        cells = (" / ".join(f"{each:.3f}" for each in pair) for pair in scores)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    table = []
    for name in SHIFTABLE:
        pair = [scalable_problem(name, None, None, shares) for shares in (None, golden_shares)]
        table.append(
            [[score(each, method, options) for each in pair] for method in options.methods]
        )
        show(name, table[-1])
    show("mean", means := np.mean(table, axis=0))
    for name in ("osy", "tnk"):
        show(name, [[score(fastpso.problems.get(name), each, options)] for each in options.methods])
    pairs = zip(options.methods, means, strict=True)
    return sum(bool(np.any(mean < GOALS.get(method, 0))) for method, mean in pairs)


if __name__ == "__main__":
    sys.exit(main())
