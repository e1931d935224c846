"""Compiling never changes the answer: effects happen, changes count, and errors come through."""

import collections
import functools
import logging
import math
import random
import time
import types

import numba
import numpy as np
import pytest

import fastpso
from fastpso import jitted
from fastpso.backends import watch
from fastpso.solving import alarms, engines

from support.internals import compiled_scores, make_request, sphere

BOX = [(-5, 5)] * 2
SMALL = {"particles": 10, "max_iter": 9, "seed": 1}
calls = 0
centre = 0.0


def counts_in_a_global():
    def fun(x):
        global calls
        calls += 1
        return sphere(x)

    before = calls
    return fun, (), lambda: calls - before


def counts_in_a_closure():
    count = 0

    def fun(x):
        nonlocal count
        count += 1
        return sphere(x)

    return fun, (), lambda: count


def counts_in_an_attribute():
    class Counter:
        count = 0

        def __call__(self, x):
            self.count += 1
            return sphere(x)

    counter = Counter()
    return counter, (), lambda: counter.count


def counts_in(container, as_argument=False, branching=False):
    def bump(store):
        store[0] += 1

    def fun(x, store=container):
        value = x[0] if branching and x[0] > 0 else x[1]
        bump(store)
        return value

    return fun, (container,) * as_argument, lambda: container[0]


def appends_to(container):
    return lambda x: (container.append(1), sphere(x))[1], (), lambda: len(container)


def counts_through(update):
    tally = np.zeros(1)
    return lambda x: (update(tally), sphere(x))[1], (), lambda: tally[0]


def counts_in_a_generator():
    numbers = iter(range(10**6))
    return lambda x: sphere(x) + 0 * next(numbers), (), lambda: next(numbers)


def counts_in_a_named_tuple_method():
    log = []

    class Logged(collections.namedtuple("Logged", "scale")):
        def value(self, x):
            log.append(1)
            return self.scale * sphere(x)

    return lambda x, functions: functions.value(x), (Logged(2.0),), lambda: len(log)


def counts_in_a_decorator():
    log = []

    @functools.wraps(np.sum)
    def wrapper(x):
        log.extend([1])
        return sphere(x)

    return wrapper, (), lambda: len(log)


COUNTERS = {
    "global": counts_in_a_global,
    "closure": counts_in_a_closure,
    "attribute": counts_in_an_attribute,
    "list": lambda: counts_in([0]),
    "dict": lambda: counts_in({0: 0}),
    "Counter": lambda: counts_in(collections.Counter()),
    "array": lambda: counts_in(np.zeros(1)),
    "argument": lambda: counts_in(np.zeros(1), as_argument=True),
    "argument after a branch": lambda: counts_in(np.zeros(1), as_argument=True, branching=True),
    "default after a branch": lambda: counts_in(np.zeros(1), branching=True),
    "append": lambda: appends_to([]),
    "deque": lambda: appends_to(collections.deque()),
    "out": lambda: counts_through(lambda tally: np.add(tally, 1, out=tally)),
    "positional out": lambda: counts_through(lambda tally: np.cumsum(tally + 1, 0, None, tally)),
    "fill": lambda: counts_through(lambda tally: tally.fill(tally[0] + 1)),
    "view": lambda: counts_through(lambda tally: np.asarray(tally).reshape(1, 1).__iadd__(1)),
    "iterator": counts_in_a_generator,
    "named tuple": counts_in_a_named_tuple_method,
    "decorator": counts_in_a_decorator,
}


@pytest.mark.parametrize("name", COUNTERS)
def test_a_function_that_counts_is_called_once_for_each_evaluation(name):
    fun, args, count = COUNTERS[name]()
    result = fastpso.minimize(fun, BOX, args=args, **SMALL)
    is_an_integer = name in ("global", "closure", "attribute", "list", "dict")
    assert result.engine == ("cpu-simd" if is_an_integer else "python")
    assert count() == result.nfev == 100


def draws_in_numba(x):
    return x[0] + np.random.random() if x[0] > 0 else x[1]


GENERATOR = np.random.default_rng(0)


@pytest.mark.parametrize(
    "fun, reason",
    [
        (lambda x: sphere(x) + np.random.normal(), "random"),
        (lambda x: sphere(x) + GENERATOR.normal(), "random"),
        (lambda x: sphere(x) + random.random(), "random"),
        (lambda x: sphere(x) + np.random.default_rng().normal(), "random"),
        (draws_in_numba, "random"),
        (lambda x, draw=np.random.ranf: x[0] + 1e-15 * draw() if x[0] < 9 else 0.0, "random"),
        (numba.njit(draws_in_numba), "random"),
        (lambda x: sphere(x) + 1e-30 * time.time(), "clock"),
        (lambda x: print(end="") or sphere(x), "prints"),
        (lambda x: print(x) or 0.0 if x[0] > 100 else x[1], "prints"),
        (lambda x: logging.getLogger("quiet").debug("%s", x) or sphere(x), "logs"),
    ],
)
def test_effects_keep_a_function_in_python(fun, reason):
    result = fastpso.minimize(fun, BOX, **SMALL)
    assert result.engine == "python"
    assert reason in result.engine_reason


@pytest.mark.parametrize("engine", ["cpu-simd", "cpu-scalar"])
def test_globals_closures_and_arguments_take_effect_when_changed(engine):
    global centre
    enclosed, argument, lacks_a_form = np.zeros(1), np.zeros(1), engine == "cpu-scalar"

    def fun(x, given):
        if lacks_a_form and math.nextafter(x[0], 99.0) > 98:
            return 0.0
        return (x[0] - centre - enclosed[0] - given[0]) ** 2

    for centre, enclosed[0], argument[0] in [(0, 0, 0), (0, 0, 1), (0, 2, 1), (-0.5, 2, 1)]:
        result = fastpso.minimize(fun, BOX, args=(argument,), seed=1, compile=True)
        assert result.engine == engine
        assert result.x[0] == pytest.approx(centre + enclosed[0] + argument[0], abs=1e-6)


class OwnError(Exception):
    pass


def raises_near_the_optimum(x):
    if abs(x[0]) < 1e-3:
        raise OwnError("too close")
    return abs(x[0])


TABLE = np.arange(5.0)


@pytest.mark.parametrize(
    "fun, error",
    [
        (raises_near_the_optimum, OwnError),
        (lambda x: x[2], IndexError),
        (lambda x: -TABLE[int(abs(x[0]))], IndexError),
        (lambda x: -TABLE[int(x[0])] if x[0] > 0 else 0.0, IndexError),
        (lambda x: math.sqrt(x[0] + 4.9999), ValueError),
        (lambda x: math.log(x[0] + 5) if x[1] < 9 else 0.0, ValueError),
        (lambda x: -math.exp(142 * x[0]), OverflowError),
        (lambda x: -1 / float(x[0] + 5), ZeroDivisionError),
        (lambda x: undefined_name, NameError),  # noqa: F821
    ],
)
def test_the_functions_own_exception_comes_through(fun, error):
    with pytest.raises(error):
        fastpso.minimize(fun, BOX, runs=4, seed=1)


@numba.njit(error_model="numpy")
def divides_by_zero_at_the_optimum(x):
    return x[0] + np.exp(-1 / (x[0] + 5)) if x[1] < 9 else 0.0


def test_numpy_division_by_zero_is_no_error_on_the_scalar_engine():
    result = fastpso.minimize(divides_by_zero_at_the_optimum, BOX, seed=1)
    assert (result.engine, result.fun) == ("cpu-scalar", -5)


def test_compiling_again_after_a_fault_is_not_on_the_clock(monkeypatch):
    """Uses a fake clock that gains a minute with each compilation, and otherwise stands still."""
    minutes, compile_functions = [], jitted.compile_functions
    monkeypatch.setattr(
        jitted, "compile_functions", lambda *a: minutes.append(1) or compile_functions(*a)
    )
    monkeypatch.setattr(watch, "time", types.SimpleNamespace(monotonic=lambda: 60 * len(minutes)))
    result = fastpso.minimize(divides_by_zero_at_the_optimum, BOX, max_time=9, max_iter=500, seed=1)
    assert (len(minutes), result.message) == (2, "reached max_iter")


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_numpy_set_to_raise_raises_only_for_the_function(dtype):
    options = {"dtype": dtype, "x0": [0], "target": -1e-60, "polish": True, **SMALL}
    with np.errstate(all="raise"):
        assert fastpso.minimize(lambda x: x[0], [(0, 1)], **options).fun == 0
        with pytest.raises(FloatingPointError, match="sqrt"):
            fastpso.minimize(lambda x: np.sqrt(x[0]), [(-1, 1)], **options)


def reads_an_unassigned_variable():
    return lambda x: x[0] if x[0] < 9 else never
    never = 0


Pair = collections.namedtuple("Pair", "first second")
NESTED = functools.reduce(lambda inner, _: [inner], range(2000), [])


@pytest.mark.parametrize(
    "fun",
    [
        lambda x, line=np.poly1d([1, 0]): line(x[0]),  # noqa: B008
        lambda x, line=np.polynomial.Polynomial([0, 1]): line(x[0]),  # noqa: B008
        lambda x: x[0] if x[1] > 0 else Pair(*x).first,
        reads_an_unassigned_variable(),
        functools.partial(lambda x, **_: x[0] if x[1] < 9 else 0.0, **{"no name": 1}),
        lambda x, huge=10**5000: x[0] * (huge > 0),
        lambda x: x[0] * len(NESTED),
    ],
)
def test_what_no_compiler_can_digest_still_runs(fun):
    assert fastpso.minimize(fun, BOX, **SMALL).fun == -5


@pytest.mark.parametrize(
    "fun",
    [
        lambda points: points[:, 0] - points[:, 1].mean(),
        lambda points: points[:, 0] * len(points),
        lambda points: points[:, 0] + np.arange(len(points)),
        lambda points: points[::-1, 0],
        lambda points: np.cumsum(points[:, 0]),
        lambda points: points[:, 0] + points[0, 1],
    ],
)
def test_whole_swarm_functions_that_mix_rows_stay_in_python(fun):
    assert fastpso.minimize(fun, BOX, vectorized=True, **SMALL).engine == "python"


@pytest.mark.parametrize(
    "fun",
    [
        lambda points: 10 * points.shape[1] + (points**2).sum(axis=1) + points[:, 0],
        lambda points: np.array([(p[0] - 1) ** 2 + 3 * p[1] for p in points]),
    ],
)
def test_whole_swarm_functions_that_keep_rows_apart_are_traced(fun):
    traced = fastpso.minimize(fun, BOX, vectorized=True, **SMALL)
    python = fastpso.minimize(fun, BOX, vectorized=True, compile=False, **SMALL)
    assert (traced.engine, traced.x.tolist()) == ("cpu-simd", python.x.tolist())


def test_compile_true_names_the_line_in_the_way():
    def fun(x):
        value = sphere(x)
        return value + np.random.normal()

    line = fun.__code__.co_firstlineno + 2
    with pytest.raises(fastpso.CompileError, match=rf"random numbers .*safe\.py, line {line}"):
        fastpso.minimize(fun, BOX, compile=True)


def test_compile_false_never_traces(monkeypatch):
    monkeypatch.setattr(engines, "trace", None)
    assert fastpso.minimize(sphere, BOX, compile=False, **SMALL).engine_reason == "compile=False"


def test_a_long_run_in_python_warns_once(monkeypatch):
    monkeypatch.setattr(alarms, "_LONG_JOB_SECONDS", 0.0)
    monkeypatch.setattr(alarms, "_MEASURING_SECONDS", 0.0)
    with pytest.warns(fastpso.SlowEngineWarning, match="clock") as warnings:
        fastpso.minimize(lambda x: time.sleep(0.004) or sphere(x), BOX, **SMALL)
    assert len(warnings) == 1


def test_code_size_does_not_grow_with_the_dimensions_or_the_data():
    def lines(dims, samples):
        times = np.linspace(0, 1, samples)
        request = make_request(
            lambda x: np.cos(x).sum() + np.exp(x[0] * times).mean(), [(0, 1)] * dims
        )
        return engines.trace(request.functions, request.space).kernel.count("\n")

    assert lines(10, 20) == lines(1000, 100_000)


def test_a_callback_that_changes_the_objective_is_never_ignored():
    goal = np.zeros(2)
    options = {"args": (goal,), "callback": lambda _: goal.__iadd__(0.01), **SMALL}
    with pytest.raises(fastpso.CompileError, match="compile=False"):
        fastpso.minimize(lambda x, goal: sphere(x - goal), BOX, **options)


def test_a_remembered_trace_is_never_stale():
    """Goes around the audit, which would hide a stale trace."""
    holder = types.SimpleNamespace(value=0)
    module = types.ModuleType("settings")
    nested, array = {"deep": [0, (0,)]}, np.zeros(2)

    def helper(x, default=0, *, keyword=0):
        return x[0] + default + keyword + nested["deep"][0] + array[1] + centre

    point = np.ones((1, 1))
    for k in range(1, 8):
        holder.value = module.value = k
        changes = [
            lambda k=k: nested["deep"].__setitem__(0, k),
            lambda k=k: array.fill(k),
            lambda k=k: globals().update(centre=k),
            lambda k=k: setattr(helper, "__defaults__", (k,)),
            lambda k=k: helper.__kwdefaults__.update(keyword=k),
        ]
        changes[k % len(changes)]()
        for fun in (
            lambda x: helper(x),
            functools.partial(helper, keyword=-k),
            lambda x: x[0] + holder.value,
            lambda x: x[0] + module.value,
        ):
            assert compiled_scores(fun, point)[0, 0] == fun(point[0])


def factorial(x):
    product = 1
    for k in range(1, int(x[0]) + 1):
        product *= k
    return -product / 1e18


@pytest.mark.parametrize(
    "fun, largest, best",
    [
        (factorial, 21, 21),
        (lambda x: -(2 ** int(x[0])) if x[0] > 0 else 0, 64, 64),
        (lambda x: abs(int(x[0]) ** 6 % 1000 - 465**6 % 1000) + abs(x[0] - 465) / 1e3, 470, 465),
    ],
)
def test_pythons_large_integers_neither_wrap_nor_round(fun, largest, best):
    options = {"max_iter": 60, "runs": 3, "seed": 1}
    assert fastpso.minimize(fun, [fastpso.Integer(1, largest)], **options).x[0] == best
    assert fastpso.minimize(fun, [fastpso.Integer(1, 12)], **options).engine != "python"
