"""The built-in problems against reference values, and through the tracer."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import fastpso
from fastpso import Choice, Equal, Integer, problems
from fastpso.problems.moving import TIME_STEP

VALUES = json.loads((Path(__file__).parents[1] / "data" / "problem_values.json").read_bytes())
CONSTRAINED = {**VALUES["constrained"], **VALUES["engineering"]}
STATIC = {**VALUES["unconstrained"], **CONSTRAINED}


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9)


def signed(problem, x):
    """The inequalities and the equalities at a point."""
    x, g, h = np.array(x, float), [], []
    for constraint in problem.constraints:
        if isinstance(constraint, Equal):
            h += list(constraint.fun(x))
        else:
            g += list(constraint(x))
    return g, h


def test_names_are_those_with_reference_values():
    assert problems.names() == sorted([*STATIC, *VALUES["moving"], "quartic_noise"])


@pytest.mark.parametrize("name", STATIC)
def test_reference_values(name):
    points = STATIC[name]["points"]
    for point in points:
        problem = problems.get(name, len(point["x"]))
        assert problem(point["x"]) == close(point["f"])
        for values, key in zip(signed(problem, point["x"]), "gh", strict=True):
            assert values == pytest.approx(point.get(key, []), rel=1e-9, abs=1e-7)
    problem = problems.get(name, len(points[0]["x"]))
    if name == "g20":  # no feasible point is known
        assert problem.optimum is problem.best_x is None
    else:
        assert [problem.optimum, problem(problem.best_x)] == close([points[0]["f"]] * 2)


@pytest.mark.parametrize("name", sorted(STATIC.keys() - {"g20"}))
def test_best_point_is_feasible(name):
    problem = problems.get(name)
    g, h = signed(problem, problem.best_x)
    assert max(g, default=0) <= 1e-8
    assert max(np.abs(h), default=0) <= 1e-4 + 1e-8
    for value, bound in zip(problem.best_x, problem.bounds, strict=True):
        if isinstance(bound, Choice):
            assert value in bound.values
        elif isinstance(bound, Integer):
            assert value in range(bound.low, bound.high + 1)
        else:
            assert bound[0] <= value <= bound[1]


@pytest.mark.parametrize("name", VALUES["constrained"])
def test_cec2006_agrees_with_pygmo(name):
    pygmo = pytest.importorskip("pygmo")
    peer = pygmo.problem(pygmo.cec2006(int(name[1:])))
    problem = problems.get(name)
    low, high = np.array(problem.bounds).T
    np.testing.assert_array_equal([low, high], peer.get_bounds())
    for x in np.random.default_rng(0).uniform(low, high, (100, problem.dims)):
        value, (g, h) = problem(x), signed(problem, x)
        if name == "g17":  # pygmo applies the same cost rates to x + h
            value += (30 + (x[0] >= 300)) * h[0] + (28 + min(x[1] // 100, 2)) * h[1]
        assert [value, *h, *g] == pytest.approx(peer.fitness(x), rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("name", VALUES["moving"])
def test_reference_values_of_moving_functions(name):
    for point in VALUES["moving"][name]["points"]:
        assert problems.get(name)(point["x"], point["t"] / TIME_STEP) == close(point["f"])


@pytest.mark.parametrize("name", problems.names())
def test_pickles_and_runs_on_the_fastest_engine(name):
    problem = pickle.loads(pickle.dumps(problems.get(name)))
    result = fastpso.minimize(problem, seed=1, max_iter=200, threads=1, backend="cpu")
    assert result.engine == "cpu-simd", result.engine_reason
    if result.success and problem.optimum is not None:
        assert result.fun >= problem.optimum - 1e-9 * max(1, abs(problem.optimum))


UNSHIFTABLE = {"de_jong_f3", "eggholder", "foxhole_psot", "holder_table"}


def small(name, shift=None):
    try:
        return problems.get(name, 2, shift)
    except ValueError:
        return problems.get(name, None, shift)


def test_shift_is_the_documented_offset():
    offset = 0.4 * 5.12 * np.random.default_rng(12345).uniform(-1, 1, 30)
    plain, moved = problems.get("rastrigin"), problems.get("rastrigin", shift=12345)
    x = np.linspace(-5, 5, 30)
    assert moved.bounds == plain.bounds
    assert moved.best_x == close(offset)
    assert pickle.loads(pickle.dumps(moved))(x) == close(plain(x - offset))


@pytest.mark.parametrize("name", sorted(VALUES["unconstrained"].keys() - UNSHIFTABLE))
def test_optimum_stays_true_under_shifts(name):
    for seed in range(8):
        problem = small(name, seed)
        low, high = np.array(problem.bounds).T
        assert np.all((low <= problem.best_x) & (problem.best_x <= high))
        assert np.all(problem.best_x != small(name).best_x)
        assert problem(problem.best_x) == pytest.approx(problem.optimum, abs=1e-5)
        result = fastpso.minimize(problem, runs=10, max_iter=150, seed=1, threads=1, backend="cpu")
        assert result.engine == "cpu-simd", result.engine_reason
        assert result.fun >= problem.optimum - 1e-9


@pytest.mark.parametrize("name", [*sorted(UNSHIFTABLE), "g06", "welded_beam", "f6_spiral_dyn"])
def test_shift_is_refused_where_the_optimum_would_be_false(name):
    with pytest.raises(ValueError, match=f"shift must be None for {name}"):
        problems.get(name, shift=1)


@pytest.mark.parametrize("dims", [1, 3, 17, 80])
def test_optimum_follows_the_dimension(dims):
    scalable = [name for name in VALUES["unconstrained"] if problems.get(name).dims == 30]
    assert len(scalable) == 22
    for name in scalable:
        problem = problems.get(name, max(dims, 2) if name == "rosenbrock" else dims)
        assert problem(problem.best_x) == close(problem.optimum), name


def test_michalewicz_optimum_against_a_grid():
    grid = np.linspace(0, np.pi, 100_001)
    best = sum(np.max(np.sin(grid) * np.sin(i * grid**2 / np.pi) ** 20) for i in range(1, 41))
    assert -best - 1e-3 < problems.get("michalewicz", 40).optimum <= -best


def test_quartic_noise_adds_a_uniform_draw():
    problem, x = problems.get("quartic_noise", 3), [0.5, -1, 0.25]
    noise = np.array([problem(x) for _ in range(500)]) - problems.get("de_jong_f4", 3)(x)
    assert 0 <= noise.min() < 0.1 and 0.9 < noise.max() < 1


def test_a_problem_keeps_what_iterators_gave_it():
    problem = fastpso.Problem(np.sum, iter([(0, 3)] * 2), constraints=iter([lambda x: 1 - x[0]]))
    for _ in range(2):
        assert fastpso.minimize(problem, seed=1).x == pytest.approx([1, 0], abs=1e-6)


def test_problems_share_nothing_that_can_be_changed():
    first = problems.get("g06")
    first.best_x[:], first.bounds[0] = 0, (0, 1)
    assert problems.get("g06").best_x[0] == 14.095
    assert problems.get("g06").bounds[0] == (13, 100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("rastrigen",), "Did you mean 'rastrigin'"),
        (("booth", 3), "dims must be 2 or None for booth"),
        (("rosenbrock", 1), "dims of rosenbrock must be a whole number of at least 2, not 1"),
        (("sphere", 2.5), "whole number.*2.5"),
        (("perm", 81), "from 1 to 80, not 81"),
        (("sphere", 2, -1), "shift.*-1"),
        (("sphere", 2, True), "shift.*True"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        problems.get(*arguments)


def test_manual_lists_every_problem():
    page = (Path(__file__).parents[2] / "docs" / "problems.md").read_text("utf-8")
    unlisted = [name for name in problems.names() if f"`{name}`" not in page]
    assert set(unlisted) <= VALUES["constrained"].keys()  # given as a range
