"""A compiled `Outcome` means what it does on the Python engine."""

import math
from collections import deque

import numpy as np
import pytest

import fastpso
from fastpso import Equal, Outcome
from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import trace
from fastpso.objectives.python import score_point

from support.comparing import BOX, POINTS, module_of
from support.internals import make_request

HOURS = np.sin(np.arange(8760.0))
MESH = object()
FAILED = Outcome(np.inf, [1.0, 1.0], 1.0)
SEPARATE = [lambda x: x[..., 3] - 1, Equal(lambda x: x[..., 1] - x[..., 2], tol=0.5)]


class Beam(Outcome):
    def __init__(self, x):
        super().__init__(x[0] * x[1], 1 - x[:2])


def in_branches(x):
    if x[0] > 2:
        return np.inf
    if x[0] < -2:
        return Outcome(math.nan, reason="no mesh")
    if x[1] > 2:
        return FAILED
    if x[1] > 0:
        return Outcome(x[0], x[2:], equalities=x[0] - 1, mass=x[0])
    return Outcome(equalities=(x[1],), value=3, inequalities=[x[2], 1])


def passing_on_a_failure(x):
    value = np.log(x[0])
    return Outcome(value, x[1]) if np.isfinite(value) else value


def with_text(x):
    note = f"{x[0]:.3f}"
    return Outcome(x[0], x[1], note=note, mesh=MESH, text=str(x[2]), parts={"x": x}, **{"k": 1})


def changed_later(x):
    made = Outcome(x[0], [])
    for k in range(3):
        made.inequalities.append(x[k] - x[k + 1])
    made.value += 1
    return made


def from_a_loop(x):
    level = 0.0
    for hour in HOURS[:500]:
        level += hour * x[0]
        if level > 4:
            return np.inf
    return Outcome(level, [x[1] * hour - 1 for hour in HOURS], [level])


ONE_POINT = {
    "no constraints": lambda x: Outcome(x @ x, None, [], mass=x[0]),
    "scalars": lambda x: Outcome(x[0], x[1] - 1, x[2]),
    "mixed list": lambda x: Outcome(x[:1], [x[1], 1 - x[2:], 0, [x[0], -1]], (x[0], x[1:3])),
    "matrix": lambda x: fastpso.Outcome(x[0], np.outer(x, x) - 4, np.outer(x[:2], x[2:]).T),
    "not finite": lambda x: Outcome(x[0], [np.log(x[1]), 1 / x[2]], np.sqrt(x[3])),
    "only equalities": lambda x: Outcome(x[0], equalities=x[1:]) if x[0] > 0 else -np.inf,
    "integers": lambda x: Outcome(int(x[0]), [round(x[1]), x.astype(int)]),
    "a year": lambda x: Outcome(x[0], [HOURS * x[1] - 2, x[2]]),
    "deque": lambda x: Outcome(x[0], deque([x[1], x[2]])),
    "either entry": lambda x: Outcome(x[0], [x[1] if x[2] > 0 else x[3:], x[0]]),
    "subclass": Beam,
    "no source": eval("lambda x: Outcome(x[0], [x[1], x[2:]], [x[3]]) if x[0] else np.inf"),
    **{f.__name__: f for f in (in_branches, passing_on_a_failure, with_text, changed_later)},
    "from a loop": from_a_loop,
}
ALL_POINTS = {
    "columns": lambda x: Outcome(x[:, 0], x[:, 1:3], x[:, 3], mass=x[:, 0], mesh=MESH),
    "list of columns": lambda x: Outcome(x.sum(1), [x[:, 0], 1 - x[:, 1:]], [x[:, 0], x[:, 1]]),
    "comprehension": lambda x: Outcome(x[:, :1], [x[:, 1] * hour - 1 for hour in HOURS[:12]]),
    "value alone": lambda x: Outcome(x[:, 0]),
}


@pytest.mark.parametrize(
    "options", [{}, {"constraints": SEPARATE}, {"constraints": SEPARATE, "feasible_only": True}]
)
@pytest.mark.parametrize("name", [*ONE_POINT, *ALL_POINTS])
def test_its_scores_are_pythons(name, options):
    fun = (ONE_POINT | ALL_POINTS)[name]
    request = make_request(fun, BOX, max_iter=5, vectorized=name in ALL_POINTS, **options)
    evaluator = trace(request.functions, request.space)
    request = request.fitted_to(evaluator)
    with np.errstate(all="ignore"):
        own = [score_point(request.functions, x) for x in POINTS]
    compiled = Probe(request.launch(evaluator), len(POINTS)).scores(POINTS)
    np.testing.assert_allclose(compiled, own, rtol=1e-10, atol=1e-12)


def exact(x):
    if x[0] < -2:
        return np.inf
    return Outcome(abs(x[0]) + x[1] * x[1] - x[3], [1 - x[0], x[3] - x[1]], x[2] - x[0])


def both_ways(solve, *args, **options):
    compiled, own = (solve(*args, seed=3, compile=each, **options) for each in ("auto", False))
    assert (compiled.engine, own.engine) == ("cpu-simd", "python")
    return compiled, own


@pytest.mark.parametrize("method", ["pso", "de", "abc"])
@pytest.mark.parametrize(
    ("solve", "options"),
    [
        (fastpso.minimize, {}),
        (fastpso.maximize, {}),
        (fastpso.minimize, {"constraints": SEPARATE[0], "feasible_only": True, "runs": 2}),
    ],
)
def test_a_search_takes_the_steps_that_it_does_in_python(method, solve, options):
    compiled, own = both_ways(solve, exact, BOX, method=method, max_iter=30, **options)
    assert compiled.x.tolist() == own.x.tolist()
    for name in ("fun", "violation", "nfev", "success"):
        assert getattr(compiled, name) == getattr(own, name)


def test_a_front_is_the_one_that_python_finds():
    def two(x):
        return Outcome((x[0], x[1] - x[0]), 1 - x[1]) if x[2] < 2 else (np.nan, np.inf)

    def columns(x):
        return Outcome((x[:, 0], x[:, 1] - x[:, 0]), [1 - x[:, 1]])

    for fun in (two, columns):
        compiled, own = both_ways(fastpso.pareto, fun, BOX, max_iter=15, vectorized=fun is columns)
        assert compiled.x.tolist() == own.x.tolist() and compiled.x[:, 1].min() >= 1


def test_many_cases_are_those_that_python_finds():
    def fun(x, least):
        return Outcome(abs(x[0]) + abs(x[1]), least - x[0])

    compiled, own = both_ways(fastpso.minimize_many, fun, BOX[:2], [1.0, 2.0, 4.0], max_iter=40)
    assert compiled.x.tolist() == own.x.tolist()
    assert compiled.success.tolist() == [True, True, False] and compiled.violation[2] >= 1


@pytest.mark.parametrize("compile", ["auto", False])
@pytest.mark.parametrize(
    "grid",
    [
        {"method": ["pso", "de", "auto"]},
        {"w": [0.5, 0.7], "particles": [10, 20]},
        {"constraint_rule": ["feasibility", "penalty", "stochastic"]},
    ],
)
def test_a_sweep_gives_the_runs_of_separate_constraints(grid, compile):
    options = {"grid": grid, "runs": 2, "max_evals": 300, "seed": 1, "compile": compile}
    together = fastpso.sweep(lambda x: Outcome(x[0], 1 - x[0]), BOX, **options).runs
    apart = fastpso.sweep(lambda x: x[0], BOX, constraints=lambda x: 1 - x[0], **options).runs
    assert set(together.engine) == {"cpu-simd" if compile else "python"}
    for name in ("fun", "violation", "nfev"):
        assert together[name].tolist() == apart[name].tolist()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("polish", [False, True])
def test_the_point_returned_meets_the_functions_own_limits(polish, dtype):
    def vessel(p):
        stress = np.exp(-p["wall"]) * p["ribs"] ** -0.5
        return Outcome(p["wall"] + 0.1 * p["ribs"], stress - 0.1, stress=stress)

    bounds = {"wall": (0.1, 5), "ribs": fastpso.Integer(1, 9)}
    result = fastpso.minimize(vessel, bounds, seed=1, polish=polish, dtype=dtype)
    own = vessel(result.params)
    assert result.engine == "cpu-simd" and result.success
    assert result.fun == pytest.approx(own.value, rel=1e-7) and own.inequalities <= 0
    assert result.fun == pytest.approx(math.log(10 / 5**0.5) + 0.5, abs=1e-4)


def test_polishing_keeps_to_feasible_only():
    def fun(x):
        return Outcome(math.sqrt(x[0] - 1) + x[0] + x[1] ** 2, 1 - x[1])

    options = {"constraints": lambda x: 1 - x[0], "feasible_only": True, "polish": True}
    result = fastpso.minimize(fun, BOX[:2], max_iter=30, seed=1, **options)
    assert result.engine == "cpu-simd" and result.x == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("Outcome(x[0], [x[1]]) if x[0] > -2.99 else 1e9", "unless its value is NaN"),
        ("Outcome(x[0], [x[1]] if x[0] > -2.99 else x[1:])", "always give as many"),
        ("Outcome(x[0], [x[1], -1.0 if x[0] > -2.99 else False])", "True or False"),
        ("Outcome(x[0], [-1.0 if x[0] > -2.99 else False for _ in range(999)])", "True or False"),
        ("Outcome(x[0], x[1] if x[0] > -2.99 else 'low')", "real numbers"),
        ("Outcome(x[0], x[1], root=math.sqrt(x[0] + 2.99))", "domain|nonnegative"),
    ],
)
def test_a_mistake_in_a_corner_is_raised_as_python_raises_it(returned, message):
    fun = module_of(f"def f(x): return {returned}", {"Outcome": Outcome, "math": math}).f
    with pytest.raises((TypeError, ValueError), match=message):
        fastpso.minimize(fun, BOX, seed=1)


def test_an_outcome_that_is_never_reached_is_no_mistake():
    result = fastpso.minimize(
        lambda x: Outcome(0.0, x[1]) if np.exp(x[0]) < 0 else x @ x, BOX, max_iter=200, seed=1
    )
    assert result.success and result.fun < 1e-3


def test_an_extra_with_an_effect_leaves_the_function_to_python():
    calls = []
    result = fastpso.minimize(
        lambda x: Outcome(x[0], -x[0], n=calls.append(x)), BOX, max_evals=200, seed=1
    )
    assert result.engine == "python" and len(calls) == 200 and result.x[0] >= 0


def test_explain_times_it():
    for fun in (in_branches, lambda x: Outcome(x[:2], x[2], x[3])):
        found = fastpso.explain(fun, BOX, constraints=SEPARATE)
        assert found.engine == "cpu-simd" and found.gain > 0
