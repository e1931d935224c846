"""Functions that branch against the functions themselves, as Python runs them."""

import dataclasses
import importlib.util
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import fastpso
from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import Untraceable, trace
from fastpso.objectives.python import score_point

from support.branching_styles import FAULTY, STYLES, TIMES
from support.internals import make_request

BOX = [(-2, 2)] * 4
POINTS = np.random.default_rng(3).uniform(-2, 2, (200, 4))


def compiled(fun, **problem):
    request = make_request(fun, BOX, max_iter=5, **problem)
    return request.launch(trace(request.functions, request.space))


def score_points(launch, points, **context):
    return Probe(launch, len(points)).scores(points, **context)


def load(path, text):
    path.write_text(text)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("name", STYLES)
def test_gives_the_values_of_the_function(name):
    fun = getattr(STYLES[name], "py_func", STYLES[name])
    with np.errstate(all="ignore"):
        expected = [fun(x) for x in POINTS]
    scores = score_points(compiled(STYLES[name]), POINTS)
    np.testing.assert_allclose(scores[:, 0], expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("fun", FAULTY)
def test_faults_exactly_where_python_raises(fun):
    def raises(x):
        try:
            float(fun(x))
        except Exception:
            return True
        return False

    launch, expected = compiled(fun), [raises(x) for x in POINTS]
    assert [score_points(launch, x[None]) is None for x in POINTS] == expected
    assert 0 < sum(expected) < len(POINTS)


NUMBERS = st.sampled_from(["a", "b", "k", "x[0]", "x[k % 4]", "2", "0.5", "a * b", "k // 2 - a"])
TESTS = st.builds("{} < {}".format, NUMBERS, NUMBERS)
SIMPLE = st.one_of(
    st.builds("{} = {} - x[2]".format, st.sampled_from("ab"), NUMBERS),
    st.builds(
        "if {}: {}".format, TESTS, st.sampled_from(["break", "continue", "return a", "k += 1"])
    ),
)


def _compound(head, body):
    return head + "".join("\n    " + line for part in body for line in part.split("\n"))


HEADS = st.one_of(
    st.builds("if {} or {}:".format, TESTS, TESTS),
    st.just("for j in range(k % 4):"),
    st.builds("while k < 9 and {}:\n    k += 1".format, TESTS),
)
STATEMENTS = st.recursive(
    SIMPLE, lambda inner: st.builds(_compound, HEADS, st.lists(inner, min_size=1, max_size=3))
)


@settings(max_examples=20)
@given(st.lists(STATEMENTS, min_size=2, max_size=4))
def test_random_control_flow(tmp_path_factory, body):
    lines = ["a, b, k = x[1], x[3], 1", _compound("for _ in range(3):", body), "return a + b + k"]
    fun = load(tmp_path_factory.mktemp("random") / "f.py", _compound("def f(x):", lines)).f
    np.testing.assert_array_equal(score_points(compiled(fun), POINTS)[:, 0], [*map(fun, POINTS)])


def hinged(x, level):
    return max(x[0], level) if x[1] > 0 else level * x[2]


@pytest.mark.parametrize("feasible_only", [False, True])
def test_constraints_are_scored_as_python_scores_them(feasible_only):
    constraints = [
        lambda x, level: [hinged(x, level) - 1, x[3]],
        fastpso.Equal(hinged),
        NonlinearConstraint(lambda x: x[:3] * 2, [-3, 1, -np.inf], [3, 1, 2]),
    ]
    problem = {"args": (0.3,), "constraints": constraints, "feasible_only": feasible_only}
    functions = make_request(hinged, BOX, **problem).functions
    expected = [score_point(functions, x) for x in POINTS]
    np.testing.assert_allclose(score_points(compiled(hinged, **problem), POINTS), expected)


def test_reads_the_time_and_the_case():
    def fun(x, time, case):
        return case[1] * time if x[0] > case[0] else x[1]

    request = make_request(fun, BOX)
    functions = dataclasses.replace(request.functions, moving=True, cases=POINTS[:3, :2])
    launch = request.changed(functions=functions).launch(trace(functions, request.space))
    expected = [fun(x, 5.0, POINTS[2]) for x in POINTS]
    assert score_points(launch, POINTS, time=5, setting=2)[:, 0].tolist() == expected


def test_a_new_argument_takes_effect_without_a_new_kernel():
    first, second = (compiled(hinged, args=(level,)) for level in (0.3, 0.7))
    assert first.evaluator.kernel == second.evaluator.kernel
    assert score_points(second, POINTS)[:, 0].tolist() == [hinged(x, 0.7) for x in POINTS]


def counts(x, calls=[]):  # noqa: B006
    if x[0] > 0:
        calls.append(x)
    return x[0]


def changes_a_global(x):
    if x[0] > 0:
        TIMES[0] = x[0]
    return x[0]


@pytest.mark.parametrize(
    "fun, message",
    [
        (counts, "outlives the call .*line .* in counts"),
        (changes_a_global, "outlives the call"),
        (lambda x: x[0] if x[1] > 0 else np.random.rand(), "random numbers"),
        (lambda x: x[0] if x[1] > 0 else random.gauss(0, 1), "random numbers"),
        (lambda x: x[0] if x[1] > 0 else print(x), "prints"),
    ],
)
def test_an_effect_in_a_branch_is_refused(fun, message):
    with pytest.raises(Untraceable, match=message):
        compiled(fun)
