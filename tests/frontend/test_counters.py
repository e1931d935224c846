"""A function that counts its calls compiles, and its counter ends as on the Python engine."""

import dataclasses
import functools
import math
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fastpso
from fastpso.compat.pyswarm import pso
from fastpso.compat.scipy import differential_evolution
from fastpso.frontend import trace
from fastpso.solving.request import parse_problem

BOX = [(-2, 3)] * 2
SHORT = {"particles": 10, "max_iter": 6, "seed": 1}
calls = 0


class Task:
    used = 0

    def note(self):
        self.used += 1

    def __call__(self, x):
        self.note()
        return (x[0] - 1) ** 2 + abs(x[1])


def in_a_global():
    global calls
    calls = 0

    def fun(x):
        global calls
        calls += 1
        return x @ x

    return fun, lambda: calls


def in_a_closure():
    left = 1000

    def fun(x):
        nonlocal left
        value = x[0] if x[1] > 0 else -x[0]
        left = left - 2
        return value

    return fun, lambda: left


def on_an_object():
    return (task := Task()), lambda: vars(task)


def on_two_objects_in_a_loop():
    tasks = [Task(), Task()]
    return lambda x: sum([task(x + k) for task in tasks for k in range(20)]), lambda: tasks[1].used


def on_a_class():
    class Own:
        made = 0

        @classmethod
        def score(cls, x, shift):
            cls.made = cls.made + 1
            return x @ x + shift

    return functools.partial(Own.score, shift=1), lambda: Own.made


def in_a_slot():
    @dataclasses.dataclass(slots=True)
    class Tally:
        count: int = 5
        weight: float = 2.0

    tally = Tally()

    def fun(x):
        try:
            return tally.weight * x @ x
        finally:
            tally.count += 1

    return fun, lambda: tally.count


def on_a_wrapper():
    def wrapper(*args):
        wrapper.calls += 1
        return np.sum(*args)

    wrapper.calls = 0
    return wrapper, lambda: wrapper.calls


def in_containers():
    row, table, spaced = [3, 0], {"seen": 0, "scale": 2.0}, types.SimpleNamespace(n=0)

    def fun(x):
        row[-1] += 1
        table["seen"] = table["seen"] + 3
        spaced.n += 1
        return table["scale"] * x @ x + row[0]

    return fun, lambda: (*row, table["seen"], spaced.n)


def in_a_module():
    module = types.ModuleType("settings")
    module.evaluations = 0

    def fun(x):
        module.evaluations += 1
        return x @ x

    return fun, lambda: module.evaluations


COMPILED = [
    *(in_a_global, in_a_closure, on_an_object, on_two_objects_in_a_loop, on_a_class, in_a_slot),
    *(on_a_wrapper, in_containers, in_a_module),
]


def both_ways(make, solve=fastpso.minimize, **options):
    """The engine, once the counts at each callback and at the end have been compared."""
    found = []
    for compile in ("auto", False):
        (fun, count), seen = make(), []
        given = SHORT | options | {"callback": lambda _: seen.append(repr(count()))}  # noqa: B023
        found.append((solve(fun, BOX, compile=compile, **given), seen, repr(count())))
    assert found[0][1:] == found[1][1:] and found[0][1]
    return found[0][0].engine


@pytest.mark.parametrize("make", COMPILED)
def test_a_counter_compiles_and_is_kept(make):
    for runs in (1, 3):  # the second call reuses the trace, for new objects
        assert both_ways(make, runs=runs) == "cpu-simd"


@pytest.mark.parametrize("make", COMPILED)
def test_explaining_leaves_no_mark(make):
    fun, count = make()
    before = repr(count())
    assert fastpso.explain(fun, BOX).engine == "cpu-simd" and repr(count()) == before


def test_a_count_does_not_cost_the_trace():
    space, functions = parse_problem(task := Task(), BOX)
    task.used = 1
    first = trace(functions, space, counts=True)
    task.used = 2
    assert trace(functions, space, counts=True) is first
    task.used = 2.5
    assert fastpso.minimize(task, BOX, **SHORT).engine == "python" and task.used == 72.5


def adds(statement, tmp_path, monkeypatch):
    """A maker for a function with this body. `task` counts its calls, and `box` is `[0]`."""
    (tmp_path / "counted.py").write_text(
        f"def fun(x):\n    global n\n    {statement}\n    return x @ x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def make():
        monkeypatch.delitem(sys.modules, "counted", raising=False)
        module, task, box = __import__("counted"), Task(), [0]
        cached = functools.cache(lambda k: task([k, k]))
        names = {"np": np, "solve_ivp": solve_ivp, "module": module, "names": vars(task)}
        vars(module).update(names, task=task, box=box, n=0, cached=cached)
        task.used = 0
        return module.fun, lambda: (task.used, box[0], module.n)

    return make


@pytest.mark.parametrize(
    "statement",
    [
        "n += 1; x = x + n",
        "x = x + n; n += 1",
        "n += 1; x = x + module.n",
        "x = x + sum(box); box[0] += 1",
        "x = x + names['used']; task(x)",
        "task(x); x = x * getattr(task, 'used')",
        "n += 1; x = x if n < 30 else 0 * x",
        "n += int(x[0] > 0)",
        "n += 0.5",
        "x[0] > 0 and task(x)",
        "[task(x) for _ in range(int(x[0]) + 2)]",
        "any(task(x + k) > 1 for k in range(3))",
        "next(task(x + k) for k in range(3))",
        "for _ in zip([1], map(task, [x, x, x])): pass",
        "cached(1)",
        "np.vectorize(lambda v: task([v, v]))(x)",
        "solve_ivp(lambda t, y: -task(y) * y, (0, 1e-3), x)",
    ],
)
def test_one_that_is_read_or_whose_steps_vary_stays_in_python(statement, tmp_path, monkeypatch):
    assert both_ways(adds(statement, tmp_path, monkeypatch)) == "python"


def test_a_property_or_a_hook_is_no_counter():
    class Hooked(Task):
        def __setattr__(self, name, value):
            vars(self)[name] = value + 1

    class Doubled(Task):
        used = property(lambda self: len(vars(self)), lambda self, k: setattr(self, f"a{k}", 0))

    for kind in (Hooked, Doubled):
        assert both_ways(lambda: ((task := kind()), lambda: task.used)) == "python"  # noqa: B023


@pytest.mark.parametrize("feasible_only", [False, True])
def test_a_call_that_a_constraint_shares_counts_twice(feasible_only):
    def solve(task, *args, **options):
        limit = {"constraints": lambda x: task(x) - 4, "feasible_only": feasible_only}
        return fastpso.minimize(lambda x: -task(x), *args, **limit, **options)

    assert both_ways(on_an_object, solve) == ("python" if feasible_only else "cpu-simd")


@pytest.mark.parametrize(
    ("count_rows", "engine"),
    [
        (lambda task, rows: [task(x) for x in rows], "cpu-simd"),
        (lambda task, _: task.note(), "python"),
    ],
)
def test_a_vectorized_function_must_count_its_rows(count_rows, engine):
    def make():
        task = Task()
        return lambda rows: (count_rows(task, rows), (rows**2).sum(axis=1))[1], lambda: task.used

    assert both_ways(make, vectorized=True) == engine


def test_an_exception_leaves_the_count_of_the_python_engine():
    found = []
    for compile in ("auto", False):
        task = Task()
        with pytest.raises(ValueError, match=r"math domain|expected a"):
            fun = lambda x: math.log(task(x) - 0.01)  # noqa: B023, E731
            fastpso.minimize(fun, BOX, seed=1, runs=2, compile=compile)
        found.append(task.used)
    assert found[0] == found[1] > 64


def test_an_interrupt_leaves_the_count_of_its_result():
    def interrupt(result):
        if result.nit == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        fastpso.minimize(task := Task(), BOX, callback=interrupt, **SHORT)
    assert task.used == caught.value.result.nfev == 40


def test_runs_that_are_made_again_count_once():
    task = Task()
    result = fastpso.minimize(
        lambda x: task(x) + 0 * int(1e19 * (x[0] > 2.98)), BOX, seed=1, runs=8
    )
    assert "Python scored" in result.engine_reason and task.used == result.nfev


@pytest.mark.parametrize(
    "solve",
    [
        lambda f: fastpso.minimize(f, BOX, polish=True, **SHORT).nfev,
        lambda f: fastpso.maximize(f, BOX, method="auto", max_evals=333).nfev,
        lambda f: fastpso.pareto(lambda x: (f(x), x[0]), BOX, **SHORT).nfev,
        lambda f: fastpso.minimize_many(lambda x, c: f(x - c), BOX, [1, 2], **SHORT).nfev.sum(),
        lambda f: fastpso.sweep(f, BOX, grid={"w": [0.5, 0.7]}, runs=3, **SHORT).runs.nfev.sum(),
        lambda f: differential_evolution(f, BOX, maxiter=5, rng=1, callback=lambda x, c: 0).nfev,
        lambda f: pso(f, [-2, -2], [3, 3], swarmsize=10, maxiter=3, minfunc=0, minstep=0) and 40,
    ],
)
def test_every_entry_point_keeps_the_count(solve):
    assert solve(task := Task()) == task.used


def test_threads_that_share_a_counter_lose_nothing():
    task = Task()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda k: fastpso.minimize(task, BOX, max_iter=k), range(24)))
    assert task.used == sum(result.nfev for result in results)
