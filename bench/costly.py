"""How far methods get with 50, 100 and 300 evaluations of a black box.

    python bench/costly.py surrogate portfolio tpe cobyqa      # needs ioh and optuna
    python bench/costly.py surrogate gp --budgets 50 --dims 5  # and scikit-optimize
    python bench/costly.py surrogate portfolio --noise 0.001
    python bench/costly.py surrogate --batch 8
    python bench/costly.py surrogate lshade cobyqa --constrained
    python bench/costly.py --cost

The problems are the 24 BBOB functions, in a box whose centre is not the origin. A run's mark is the
number of digits, from 0 to 4, by which its gap to the optimum is below that of a lucky random point
(the edge of the best tenth), divided by 4. The score is the mean mark, with its standard error.

With --constrained they are the built-in constrained problems. The mark is then 0 without a feasible
point, and else 0.2, and 0.2 more for each of up to four digits of the best known value.
"""

import argparse
import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import fastpso
from fastpso.common import checks
from fastpso.objectives.python import equality_tolerances, read_point, violation_of
from fastpso.solving.request import parse_problem


class SpentError(Exception):
    """The budget is used up, or the mark cannot rise further."""


@dataclass
class Case:
    """`evaluate(x)` gives the value and its mark. The variables of `problem` may be discrete."""

    low: np.ndarray
    high: np.ndarray
    evaluate: Callable[[np.ndarray], tuple[float, float]]
    problem: Any = None
    budget: int = 0
    marks: list[float] = field(default_factory=list)

    def __call__(self, x: Any) -> float:
        if len(self.marks) == self.budget or 1 in self.marks[-1:]:
            raise SpentError
        value, mark = self.evaluate(np.asarray(x, float))
        self.marks.append(mark)
        return value


def bbob_cases(dims: list[int], instance: int, noise: float) -> Iterator[Case]:
    ioh, rng = checks.require("ioh", "peers"), np.random.default_rng(instance)
    for size in dims:
        low = np.where(np.arange(size) % 2, -7.0, -5.0)
        for number in range(1, 25):
            f = ioh.get_problem(number, instance=instance, dimension=size)
            sample = np.random.default_rng(0).uniform(low, low + 12, (1000, size))
            lucky = np.quantile(f(sample), 0.1) - f.optimum.y

            def evaluate(x: np.ndarray, f: Any = f, lucky: float = lucky) -> tuple[float, float]:
                gap = f(x) - f.optimum.y
                mark = np.clip(np.log10(lucky / max(gap, 1e-300)) / 4, 0, 1)
                return 100 + gap * (1 + noise * rng.normal()), mark

            yield Case(low, low + 12, evaluate)


def constrained_cases() -> Iterator[Case]:
    """Those with a known feasible point. As SciPy does, a mark allows an excess of 1e-8."""
    for problem in map(fastpso.problems.get, fastpso.problems.names()):
        if problem.constraints and problem.name not in ("g20", "g22"):
            space, functions = parse_problem(problem, None)
            tolerances = equality_tolerances(functions, space.some_point())

            def evaluate(
                x: np.ndarray, case: Any = (functions, tolerances, problem.optimum)
            ) -> Any:
                functions, tolerances, optimum = case
                scores = np.array(read_point(functions, x, ()).scores(functions))
                gap = (scores[0] - optimum) / max(abs(optimum), 0.01)
                mark = np.clip(1 - np.log10(max(gap, 1e-9)), 1, 5) / 5
                is_feasible = violation_of(scores, tolerances) <= 1e-8 and np.isfinite(gap)
                return scores[0], mark if is_feasible else 0.0

            yield Case(space.low, space.high, evaluate, problem)


def ours(method: Any, batch: int | None = None) -> Callable[[Case, int], None]:
    def solve(case: Case, seed: int) -> None:
        problem, options = case.problem, {"method": method, "particles": batch, "seed": seed}
        bounds = problem.bounds if problem else np.column_stack([case.low, case.high])
        constraints = problem.constraints if problem else ()
        options |= {"constraints": constraints, "max_evals": case.budget, "compile": False}
        fastpso.minimize(case, bounds, **options)

    return solve


def portfolio(case: Case, seed: int) -> None:
    """What `auto` runs on a larger budget. Giving it `particles` keeps the surrogate out."""
    ours("auto", fastpso.methods.Auto()._default_particles(len(case.low)))(case, seed)


def tpe(case: Case, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    ends = list(enumerate(zip(case.low, case.high, strict=True)))
    while True:
        trial = study.ask()
        study.tell(trial, case([trial.suggest_float(f"x{k}", *pair) for k, pair in ends]))


def cobyqa(case: Case, seed: int) -> None:
    """From the centre, and then from random points, in the unit cube."""
    from scipy import optimize

    rng, dims, constraints = np.random.default_rng(seed), len(case.low), []
    space, functions = parse_problem(case.problem or case, None if case.problem else [(0, 1)])

    def point(u: np.ndarray) -> np.ndarray:
        x = case.low + u.clip(0, 1) * (case.high - case.low)
        return space.decode(x[None])[0] if case.problem else x

    for each in functions.constraints:
        limits = (each.lower, each.upper) if each.lower.size > 1 else (*each.lower, *each.upper)
        constraints.append(optimize.NonlinearConstraint(lambda u, g=each.fun: g(point(u)), *limits))
    start, options = np.full(dims, 0.5), {"initial_tr_radius": 0.2, "final_tr_radius": 1e-7}
    settings = {"bounds": [(0, 1)] * dims, "constraints": constraints, "options": options}
    while True:
        optimize.minimize(lambda u: case(point(u)), start, method="COBYQA", **settings)
        start = rng.random(dims)


def gp(case: Case, seed: int) -> None:
    """scikit-optimize's Gaussian process with expected improvement, told that there is no noise."""
    import skopt

    bounds = list(zip(case.low, case.high, strict=True))
    options = {"acq_func": "EI", "noise": 1e-10, "n_points": 1000, "n_restarts_optimizer": 2}
    skopt.gp_minimize(case, bounds, n_calls=case.budget, random_state=seed, **options)


PEERS = {"portfolio": portfolio, "tpe": tpe, "cobyqa": cobyqa, "gp": gp}


def marks_of(solve: Any, case: Case, budgets: list[int], seed: int, at_once: bool) -> list[float]:
    """With `at_once`, the method ignores the budget, and so one run serves for all."""
    found = []
    for budget in budgets[-1:] if at_once else budgets:
        case.budget, case.marks = budget, []
        with contextlib.suppress(SpentError), warnings.catch_warnings(action="ignore"):
            solve(case, seed)
        found += [max(case.marks[:each]) for each in (budgets if at_once else [budget])]
    return found


def compare(options: argparse.Namespace) -> None:
    budgets = sorted(options.budgets)
    print(f"| method | score | {' | '.join(f'at {b}' for b in budgets)} | ms for each point |")
    for name in options.methods:
        solve, table, spent = PEERS.get(name) or ours(name, options.batch), [], 0
        at_once, seconds = name in ("surrogate", "tpe", "cobyqa", "gp"), 0.0
        for instance in options.instances:
            bbob = bbob_cases(options.dims, instance, options.noise)
            table.append([])
            for k, case in enumerate(constrained_cases() if options.constrained else bbob):
                began = time.process_time()
                table[-1].append(marks_of(solve, case, budgets, 1000 * instance + k, at_once))
                seconds += time.process_time() - began
                spent += (
                    len(case.marks) if at_once else sum(min(b, len(case.marks)) for b in budgets)
                )
        marks = np.array(table)
        by_run = marks.mean(axis=2)
        score = f"{marks.mean():.3f}"
        if len(by_run) > 1:
            score += f" ± {np.sqrt(by_run.var(axis=0, ddof=1).mean() / by_run.size):.3f}"
        parts = " | ".join(f"{mark:.3f}" for mark in marks.mean(axis=(0, 1)))
        print(f"| {name} | {score} | {parts} | {1000 * seconds / spent:.2g} |", flush=True)


def proposal_cost() -> None:
    """The CPU time between two evaluations of a cheap function, as a run grows."""
    print("| problem | variables | points | median ms | longest ms |")
    for name, dims, counts in (
        ("rosenbrock", 10, (300, 1000, 5000)),
        ("rosenbrock", 50, (1000,)),
        ("g07", 10, (300,)),
    ):
        problem, times = fastpso.problems.get(name, dims=dims), []

        def timed(x: np.ndarray, fun: Any = problem.fun, times: Any = times) -> float:
            times.append(time.process_time())
            return fun(x)

        options = {"constraints": problem.constraints, "max_evals": counts[-1], "seed": 1}
        fastpso.minimize(timed, problem.bounds, method="surrogate", **options)
        for count in counts:
            gaps = 1000 * np.diff(times[count - 100 : count])
            print(f"| {name} | {dims} | {count} | {np.median(gaps):.1f} | {gaps.max():.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("methods", nargs="*", default=["surrogate"], help=f"ours, or {list(PEERS)}")
    parser.add_argument("--dims", type=int, nargs="+", default=[2, 5, 10])
    parser.add_argument("--budgets", type=int, nargs="+", default=[50, 100, 300])
    parser.add_argument("--instances", type=int, nargs="+", default=[201, 202])
    parser.add_argument("--noise", type=float, default=0.0, help="each gap's relative error")
    parser.add_argument("--batch", type=int, help="`particles` for our methods")
    parser.add_argument("--constrained", action="store_true")
    parser.add_argument("--cost", action="store_true", help="time the surrogate's proposals")
    options = parser.parse_args()
    proposal_cost() if options.cost else compare(options)


if __name__ == "__main__":
    main()
