"""What `asynchronous=True` gains in busy workers, and what it costs in the answer.

    python bench/asynchronous.py busy                  # real processes, which sleep
    python bench/asynchronous.py busy --dask           # a local cluster instead
    python bench/asynchronous.py answers               # needs ioh
    python bench/asynchronous.py answers auto --budgets 300 2000 8000

There are eight workers, and one evaluation in eight takes eight times as long as the others.

"busy" is the share of the workers' time, from the first evaluation's start to the last one's end,
that they spend in the function.

"answers" runs the 24 BBOB functions through `Optimizer` on a simulated clock. The score is the
share of 51 targets, from 1e2 down to 1e-8 above the optimum, that the runs reach. In steps, `auto`
is what it is for a Python function, and the surrogate proposes eight at once.
"""

import argparse
import heapq
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

import fastpso
from fastpso.common import checks

WORKERS, SLOW = 8, 8
TARGETS = np.logspace(2, -8, 51)


def uneven(x: np.ndarray, seconds: float) -> fastpso.Outcome:
    began = time.time()
    is_slow = np.random.default_rng(x.view(np.uint64)).integers(SLOW) == 0
    time.sleep(seconds * (SLOW if is_slow else 1))
    return fastpso.Outcome(np.sum(x**2 - np.cos(3 * x)), began=began, ended=time.time())


def busy_share(method: str, asynchronous: bool, seconds: float, budget: int, workers) -> float:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.jsonl"
        options = {"max_evals": budget, "workers": workers, "log": log, "seed": 1}
        options |= {"args": (seconds,), "method": method, "asynchronous": asynchronous}
        fastpso.minimize(uneven, [(-3, 5)] * 5, progress=False, **options)
        table = fastpso.load_log(log)
    span = table.ended.max() - table.began.min()
    return float((table.ended - table.began).sum() / (WORKERS * span))


def local_cluster():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    client = checks.require("distributed", "dask").Client(n_workers=WORKERS, **options)
    client.run(exec, "import fastpso")
    return client


def on_arrival(fun, bounds, method, budget: int, seed: int, **options) -> float:
    optimizer = fastpso.Optimizer(bounds, method, max_evals=budget, seed=seed, **options)
    generator, order = np.random.default_rng(seed), itertools.count()
    now, running = 0.0, []
    while not optimizer.done:
        for x in optimizer.ask(count=WORKERS - len(running)):
            length = SLOW if generator.integers(SLOW) == 0 else 1
            heapq.heappush(running, (now + length, next(order), x))
        if running:
            now, _, x = heapq.heappop(running)
            optimizer.tell(fun(x), points=x)
    return optimizer.result.fun


def in_steps(fun, bounds, method, budget: int, seed: int) -> float:
    options = {"method": method, "max_evals": budget, "seed": seed, "compile": False}
    if fastpso.minimize(lambda x: 0, bounds, **options, target=0).method == "surrogate":
        options |= {"method": "surrogate", "particles": WORKERS}
    return fastpso.minimize(fun, bounds, progress=False, **options).fun


def scores(run, method, dims: int, budget: int, instances: list[int], **options) -> np.ndarray:
    ioh, found = checks.require("ioh", "peers"), []
    for number, instance in itertools.product(range(1, 25), instances):
        f = ioh.get_problem(number, instance=instance, dimension=dims)
        fun = lambda x, f=f: f((x - 12).tolist())  # noqa: E731
        best = run(fun, [(7, 17)] * dims, method, budget, 100 * instance + number, **options)
        found.append(np.mean(best - f.optimum.y <= TARGETS))
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["busy", "answers"])
    parser.add_argument("methods", nargs="*", default=["pso", "de", "surrogate", "auto"])
    parser.add_argument("--seconds", type=float, default=0.1, help="of a quick evaluation")
    parser.add_argument("--budgets", type=int, nargs="+", default=[800])
    parser.add_argument("--dims", type=int, default=5)
    parser.add_argument("--instances", type=int, nargs="+", default=[6, 7])
    parser.add_argument("--dask", action="store_true")
    chosen = parser.parse_args()
    workers = local_cluster() if chosen.dask else WORKERS
    for method, budget in itertools.product(chosen.methods, chosen.budgets):
        if chosen.measure == "busy":
            job = chosen.seconds, budget, workers
            steps, free = (busy_share(method, k, *job) for k in (False, True))
            print(f"{method}, {budget}: {steps:.0%} busy in steps, {free:.0%} asynchronously")
        else:
            case = method, chosen.dims, budget, chosen.instances
            steps, free = scores(in_steps, *case), scores(on_arrival, *case)
            error = np.std(free - steps, ddof=1) / np.sqrt(len(free))
            print(
                f"{method}, {budget}: {steps.mean():.3f} in steps, {free.mean():.3f} "
                f"asynchronously (their difference ± {error:.3f})"
            )


if __name__ == "__main__":
    main()
