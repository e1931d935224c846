"""`compat.pyswarm.pso` against pyswarm itself."""

import copy
import inspect
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyswarm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ks_2samp, mannwhitneyu

from fastpso import Integer
from fastpso.compat.pyswarm import pso

from support.internals import rastrigin, sphere

both = pytest.mark.parametrize("solve", [pso, pyswarm.pso], ids=["ours", "pyswarm"])
BOX = ([-3, -1], [2, 6])


def recording(seen, function=sphere):
    return lambda x: (seen.append(x.copy()), function(x))[1]


def banana(x, a, *, b):
    return (a - x[0]) ** 2 + b * (x[1] - x[0] ** 2) ** 2


def disc(x, a, *, b):
    return a - x @ x


def test_the_signature_starts_with_pyswarms():
    mine, theirs = (
        [(p.name, p.default) for p in inspect.signature(solve).parameters.values()]
        for solve in (pso, pyswarm.pso)
    )
    assert mine[: len(theirs)] == theirs


@pytest.mark.parametrize("particle_output", [False, True])
def test_the_result_has_the_same_fields(particle_output):
    mine, theirs = (
        solve(sphere, *BOX, maxiter=3, seed=1, particle_output=particle_output)
        for solve in (pso, pyswarm.pso)
    )
    assert mine.keys() == theirs.keys()
    for key, value in theirs.items():
        assert (type(mine[key]), np.shape(mine[key])) == (type(value), np.shape(value))
    for key in ("success", "message", "nit", "nfev"):
        assert getattr(mine, key) == theirs[key]


def test_the_result_serves_both_generations():
    result = pso(sphere, *BOX, seed=1)
    x, f = result
    assert x is result.x is result[0] is result["x"]
    assert f == result.fun == result[1] == sphere(x)
    assert not hasattr(result, "status")
    for clone in (dict(result), copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert (clone.keys(), clone["fun"]) == (result.keys(), f)
    x, f, particles, values = pso(sphere, *BOX, seed=1, particle_output=True)
    assert_allclose(values, [sphere(point) for point in particles])
    assert_array_equal(particles[values.argmin()], x)


@both
@pytest.mark.parametrize("form", ["ieqcons", "f_ieqcons"])
def test_constraints_get_the_extras_and_guard_the_objective(solve, form):
    constraints = {"ieqcons": [disc]}
    if form == "f_ieqcons":
        constraints = {"ieqcons": [lambda *_, b: -1], "f_ieqcons": lambda x, a, b: [a - x @ x, b]}

    def guarded(x, a, *, b):
        assert x @ x <= a
        return banana(x, a, b=b)

    for objective in (banana, guarded):
        result = solve(objective, *BOX, args=[1], kwargs={"b": 100}, seed=1, **constraints)
        assert result.success
        assert result.x @ result.x <= 1
        assert result.fun == pytest.approx(0.0457, abs=5e-3)  # Rosenbrock on the unit disc


@both
def test_no_feasible_point(solve, capsys):
    result = solve(sphere, *BOX, ieqcons=[lambda x: x[0] - 9], maxiter=3, seed=1)
    assert (result.success, result.fun) == (False, np.inf)
    assert "feasible" in capsys.readouterr().out


@both
@pytest.mark.parametrize(
    ("option", "limit", "words"),
    [("minfunc", 1e-3, "minfunc"), ("minstep", 1e-2, "minstep"), ("patience", 2, "patience")],
)
def test_each_stopping_rule_ends_the_run_at_its_first_chance(solve, option, limit, words):
    seen = []
    options = {"minfunc": 0, "minstep": 0, option: limit}
    result = solve(recording(seen), *BOX, swarmsize=10, seed=1, **options)
    values = np.array([sphere(x) for x in seen])
    best = np.array([values[:end].argmin() for end in range(10, len(seen) + 1, 10)])
    gained = np.diff(best) > 0
    due = {
        "minfunc": gained & (-np.diff(values[best]) <= limit),
        "minstep": gained
        & (np.linalg.norm(np.diff(np.array(seen)[best], axis=0), axis=1) <= limit),
        "patience": ~gained[1:] & ~gained[:-1],
    }[option]
    assert due[-1]
    assert not due[:-1].any()
    assert words in result.message
    assert result.fun == values.min()
    if solve is pso:
        assert result.nfev == len(seen) == 10 * (result.nit + 1)


def test_first_moves_have_the_same_distribution():
    def second_swarm(solve):
        seen = []
        start = np.tile([0.0, 2.0], (2000, 1))
        start[0] = 0
        solve(recording(seen), *BOX, swarmsize=2000, phig=0.9, maxiter=1, init=start, seed=1)
        return np.array(seen[2001:4000]).T

    for mine, theirs in zip(second_swarm(pso), second_swarm(pyswarm.pso), strict=True):
        assert ks_2samp(mine, theirs).pvalue > 1e-3


def test_final_values_are_no_worse():
    box = ([-5.12] * 5, [5.12] * 5)
    options = {"swarmsize": 20, "maxiter": 30, "omega": 0.7, "phip": 1.5, "phig": 1.5}
    mine, theirs = (
        [solve(rastrigin, *box, seed=seed, **options).fun for seed in range(50)]
        for solve in (pso, pyswarm.pso)
    )
    assert mannwhitneyu(mine, theirs, alternative="greater").pvalue > 0.01


@both
def test_bounds_replace_lb_and_ub_and_init_is_clipped(solve):
    seen = []
    start = [[-9, 0.5], [9, 9]]
    solve(recording(seen), *BOX, bounds=[(0, 1)] * 2, init=start, swarmsize=2, maxiter=1)
    assert_array_equal(seen[:2], [[0, 0.5], [1, 1]])


def test_integer_variables_are_whole_and_inside_their_bounds():
    seen = []
    x, _ = pso(recording(seen), [0.4, -1], [3.5, 1], intvar=iter([0]), seed=1)
    assert {point[0] for point in seen} == {1, 2, 3}
    assert_allclose(x, [1, 0], atol=1e-2)


def test_huge_values_are_feasible():
    assert pso(lambda x: 1e301 * (2 + x[0]), [0], [1], seed=1).fun == 2e301


def test_a_longer_run_starts_as_the_shorter_did_and_the_global_seed_counts():
    short, long = [], []
    for seen, maxiter in ((short, 2), (long, 10**15)):
        np.random.seed(4)
        pso(recording(seen), *BOX, swarmsize=5, maxiter=maxiter, patience=5)
    assert_array_equal(short, long[:15])


def test_processes_and_pool_give_the_result_of_one_process():
    def run(**options):
        return pso(recording([]), *BOX, swarmsize=6, maxiter=3, seed=1, **options).fun

    with ThreadPoolExecutor(2) as pool:
        assert run() == run(processes=2) == run(pool=pool)


def test_debug_prints_each_iteration(capsys):
    result = pso(sphere, *BOX, maxiter=3, debug=True, seed=1)
    lines = capsys.readouterr().out.splitlines()
    assert [line.partition(":")[0][-1] for line in lines[-4:-1]] == ["1", "2", "3"]
    assert result.message in lines[-1]


def test_an_exception_carries_the_best_so_far():
    seen = []

    def failing(x):
        if len(seen) > 150:
            raise KeyboardInterrupt
        return sphere(x)

    with pytest.raises(KeyboardInterrupt) as caught:
        pso(recording(seen, failing), *BOX, seed=1)
    assert caught.value.result.fun == min(map(sphere, seen[:150]))


@both
@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"func": 3}, TypeError),
        ({"ub": None}, ValueError),
        ({"ub": [1]}, ValueError),
        ({"ub": [-3, 6]}, ValueError),
        ({"ub": [-4, 6]}, ValueError),
        ({"init": np.zeros((3, 2))}, ValueError),
        ({"intvar": [0.0]}, TypeError),
        ({"intvar": [True]}, TypeError),
        ({"intvar": [2]}, ValueError),
        ({"unknown": 1}, TypeError),
    ],
)
def test_the_same_input_is_refused(solve, changes, error):
    with pytest.raises(error):
        solve(**{"func": sphere, "lb": BOX[0], "ub": BOX[1], **changes})


@pytest.mark.parametrize(
    "changes",
    [
        {"omega": "fast"},
        {"swarmsize": 0},
        {"maxiter": -1},
        {"minstep": np.nan},
        {"ieqcons": sphere},
        {"intvar": 0},
        {"intvar": [1], "bounds": [Integer(1, 3), (1, 2)]},
        {"init": "middle"},
        {"pool": 4},
        {"processes": 0},
        {"particle_output": 4},
    ],
)
def test_bad_input_is_named(changes):
    with pytest.raises((TypeError, ValueError), match=next(iter(changes))):
        pso(sphere, *BOX, **changes)


def test_the_result_names_its_engine_and_a_seed_may_be_any_of_numpys():
    seeds = (np.random.SeedSequence(1), np.random.PCG64(1), [1])
    results = [pso(lambda x: x @ x, [-1, -1], [1, 1], seed=seed) for seed in seeds]
    assert {(result.engine, result.fun) for result in results} == {("cpu-simd", results[0][1])}
