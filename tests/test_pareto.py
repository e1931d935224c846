"""Several objectives: survival against plain NumPy, fronts against known ones, and the result."""

import pickle

import numba
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastpso
from fastpso import pareto, problems
from fastpso.backends.cpu import jit

from oracles import naive_fronts

METHODS = fastpso.methods.names(pareto=True)
BOX = [(-5, 5)] * 3
SHORT = {"max_iter": 30, "seed": 1}


def two_bowls(x):
    """Its front is x = (t, 0, 0) for t from 0 to 2."""
    rest = x[1] * x[1] + x[2] * x[2]
    return x[0] * x[0] + rest, (x[0] - 2) * (x[0] - 2) + rest


def three_bowls(x):
    return (*two_bowls(x), abs(x[1] - 1) + abs(x[0] - 1))


def rows(table):
    return sorted(map(tuple, np.asarray(table).tolist()))


@settings(max_examples=25)
@given(
    kind=st.sampled_from(
        [("nsga2_de", 2, 0), ("nsga2_de", 3, 0), ("mopso", 2, 0), ("nsga2", 2, 1)]
    ),
    size=st.integers(5, 21),
    crowding=st.sampled_from([0.0, 0.9, 1.0]),
    seed=st.integers(0, 1000),
)
def test_survival_is_that_of_plain_numpy(kind, size, crowding, seed):
    (method, count, limits), random = kind, np.random.default_rng(seed)
    options = {"particles": size, "objectives": count, "inequalities": limits, "seed": seed}
    optimizer, members = fastpso.Optimizer(BOX, method, **options), np.empty((0, 4 + count))
    for _ in range(4):
        points, values = optimizer.ask(), random.random((size, count))
        values -= crowding * values.mean(axis=1, keepdims=True)
        values[-1] = values[0]
        excess = limits * np.maximum(random.normal(size=size), 0)
        optimizer.tell(values, *[excess] * limits)
        pool = np.vstack([members, np.c_[points, excess, values]])
        kept = naive_fronts.survivors(pool[:, 4:], pool[:, 3], size, method == "mopso")
        assume(kept is not None)
        members = pool[kept]
        assert rows(optimizer._run.members()) == rows(members[:, :3])


@pytest.mark.parametrize("method", METHODS)
def test_a_run_has_the_same_bits_on_every_engine_and_every_call_is_counted(method):
    seen = []

    def logged(x):
        seen.append(x)
        return two_bowls(x)

    options = {"method": method, "max_evals": 1234, "seed": 3}
    compiled = pareto(two_bowls, BOX, runs=5, threads=2, **options)
    python = pareto(logged, BOX, runs=2, **options)
    assert (compiled.engine, python.engine) == ("cpu-simd", "python")
    assert len(seen) == python.nfev == 2 * 1234
    stepped = fastpso.Optimizer(BOX, **options)
    while not stepped.done:
        stepped = pickle.loads(pickle.dumps(stepped))
        stepped.tell(list(map(two_bowls, stepped.ask())))
    assert python.runs[1].x.tobytes() == compiled.runs[1].x.tobytes()
    assert stepped.result.x.tobytes() == compiled.runs[0].x.tobytes()


@pytest.mark.parametrize(
    "fun, options",
    [
        (three_bowls, {"workers": 2, "compile": False}),
        (numba.njit(lambda x: np.array([x[0], x[1], x[2] - x[0] - x[1]])), {}),
        (lambda x: three_bowls(x.T), {"vectorized": True}),
        (lambda x: np.column_stack(three_bowls(x.T)), {"vectorized": True}),
        (lambda x: list(three_bowls(x.T)), {"vectorized": True, "compile": False}),
        (lambda x: list(map(three_bowls, x)), {"vectorized": True, "compile": False}),
    ],
)
def test_each_way_to_give_three_objectives(fun, options):
    # The last batch has as many points as there are objectives.
    budget = {"max_evals": 503, "seed": 1}
    plain = getattr(fun, "py_func", three_bowls)
    found, expected = pareto(fun, BOX, **budget, **options), pareto(plain, BOX, **budget)
    assert found.fun.tolist() == expected.fun.tolist()
    assert (found.engine == "python") == ("compile" in options)


def test_vectors_of_8_and_of_16_give_the_same_bits(monkeypatch):
    def found(lanes):
        monkeypatch.setattr(jit, "lane_count", lambda _: lanes)
        return pareto(two_bowls, BOX, particles=37, dtype="float32", **SHORT).x.tobytes()

    assert found(8) == found(16)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name, least", [("zdt1", 0.865), ("zdt2", 0.528), ("zdt4", 0.865)])
def test_shifted_fronts_are_as_good_as_those_of_pymoos_nsga2(method, name, least):
    front = pareto(problems.get(name, shift=1), method=method, max_evals=25_000, runs=5, seed=1)
    assert np.median(front.hypervolume([1.1, 1.1])) > least


@pytest.mark.parametrize("name", [name for name in problems.names(True) if name[-1].isdigit()])
def test_built_in_problems_have_pygmos_values(name):
    pygmo, problem = pytest.importorskip("pygmo"), problems.get(name)
    if name.startswith("dtlz"):
        problem = problems.get(name, dims=9, objectives=4)
    size = {"dim": 9, "fdim": 4} if name.startswith("dtlz") else {"param": problem.dims}
    theirs = pygmo.problem(getattr(pygmo, name[:-1])(int(name[-1]), **size))
    assert np.array_equal(np.transpose(problem.bounds), theirs.get_bounds())
    for x in np.random.default_rng(1).uniform(*theirs.get_bounds(), (5, problem.dims)):
        np.testing.assert_allclose(problem(x), theirs.fitness(x), rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize(
    "name, ideal, nadir", [("osy", [-274, 4], [-42, 76]), ("tnk", [0.0417] * 2, [1.0384] * 2)]
)
def test_constrained_fronts_span_the_published_ranges(name, ideal, nadir):
    problem = problems.get(name, shift=1)
    front = pareto(problem, runs=10, max_evals=25_000, seed=1)
    assert max(problem.constraints[0](x).max() for x in front.x) < 1e-12
    scaled = (front.fun - ideal) / np.subtract(nadir, ideal)
    np.testing.assert_allclose(
        [scaled.min(axis=0), scaled.max(axis=0)], [[0, 0], [1, 1]], atol=0.02
    )


def test_the_pooled_front_is_what_no_point_of_any_run_dominates():
    front = pareto(two_bowls, BOX, particles=10, runs=4, **SHORT)
    every = np.vstack([run.fun for run in front.runs])
    best = [one for one in every if not any(naive_fronts.dominates(other, one) for other in every)]
    assert list(map(tuple, front.fun.tolist())) == rows(best)
    assert all(
        x.tolist() in front.runs[k].x.tolist() for x, k in zip(front.x, front.run, strict=True)
    )
    assert front.fun.tolist() == [list(two_bowls(x)) for x in front.x]
    assert list(front.frame()) == ["x0", "x1", "x2", "f0", "f1", "violation", "run"]


def test_maximised_objectives_keep_their_signs():
    plain = pareto(two_bowls, BOX, **SHORT)
    flipped = pareto(
        lambda x: np.array(two_bowls(x)) * [-1, 1], BOX, maximize=(True, False), **SHORT
    )
    assert flipped.fun.tolist() == (plain.fun * [-1, 1])[::-1].tolist()
    assert flipped.hypervolume([-5, 5]) == pytest.approx(plain.hypervolume([5, 5]))
    assert flipped.reference == pytest.approx(plain.reference * [-1, 1])
    assert flipped.compromise([3, 1]).x.tolist() == plain.compromise([3, 1]).x.tolist()


def test_hypervolume_and_compromise_on_a_known_front():
    front = pareto(two_bowls, BOX, seed=1)
    # Under the curve f2 = (2 - sqrt(f1))**2 lies an area of 8/3.
    assert front.hypervolume([4, 4]) == pytest.approx([16 - 8 / 3], abs=0.07)
    assert front.hypervolume([-1, 4]).tolist() == [0]
    assert front.compromise().x[0] == pytest.approx(1, abs=0.03)
    assert front.compromise([4, 1]).x[0] == pytest.approx(2 / 3, abs=0.03)
    assert front.compromise([0, 1]).row == len(front) - 1


def test_points_without_finite_values_are_left_out():
    def holed(x):
        first, second = two_bowls(x)
        return -np.inf if x[0] < 0.5 else first, np.nan if x[0] > 1.5 else second

    front = pareto(holed, BOX, seed=1, max_iter=100)
    assert [front.x[0, 0], front.x[-1, 0]] == pytest.approx([0.5, 1.5], abs=0.01)
    nothing = pareto(lambda x: (x[0], np.nan), BOX, **SHORT)
    assert not nothing.success and "finite" in nothing.message
    assert nothing.hypervolume().tolist() == [0]


def test_with_nothing_feasible_the_least_violating_point_is_given():
    front = pareto(two_bowls, BOX, constraints=lambda x: 6 - x[0], **SHORT)
    assert not front.success and "no feasible point" in front.message
    assert front.violation.tolist() == [1] and front.hypervolume([99, 99]).tolist() == [0]


@pytest.mark.parametrize("compile", [True, False])
def test_equalities_and_feasible_only(compile):
    def guarded(x):
        if x[0] < 1:
            raise ValueError("outside the domain")
        return three_bowls(x)

    limits = [lambda x: 1 - x[0], fastpso.Equal(lambda x: x[1] - x[2], tol=0.01)]
    options = {"constraints": limits, "feasible_only": True, "compile": compile}
    front = pareto(guarded, BOX, **options, max_iter=60, seed=1)
    assert front.success and len(front) > 50
    assert np.abs(front.x[:, 1] - front.x[:, 2]).max() <= 0.01
    assert front.fun.tolist() == [list(three_bowls(x)) for x in front.x]


def test_ctrl_c_leaves_the_front_so_far():
    seen = []

    def interrupted(x):
        if len(seen) == 250:
            raise KeyboardInterrupt
        seen.append(two_bowls(x))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        pareto(interrupted, BOX, seed=1)
    front, seen = caught.value.result, np.array(seen)
    assert front.nfev == 250 and front.message == "interrupted"
    best = [one for one in seen if not any(naive_fronts.dominates(other, one) for other in seen)]
    assert rows(front.fun) == rows(best)


def test_explain_takes_several_objectives():
    assert fastpso.explain(two_bowls, BOX).engine == "cpu-simd"


def test_a_callback_sees_each_front_and_can_stop():
    volumes = []

    def watch(front):
        volumes.append(front.hypervolume([50, 50])[0])
        return front.nit == 5

    front = pareto(two_bowls, BOX, callback=watch, seed=1)
    assert front.message == "stopped by the callback"
    assert len(volumes) == 5 and volumes == sorted(volumes) and volumes[0] < volumes[-1]


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: fastpso.minimize(two_bowls, BOX), "fastpso.pareto"),
        (lambda: fastpso.minimize(lambda x: x, BOX, vectorized=True), "fastpso.pareto"),
        (lambda: fastpso.minimize(problems.get("zdt1")), "fastpso.pareto"),
        (lambda: fastpso.minimize(np.sum, BOX, method="nsga2"), "fastpso.pareto"),
        (lambda: pareto(np.sum, BOX), "fastpso.minimize"),
        (lambda: pareto(two_bowls, BOX, method="pso"), "mopso, nsga2, nsga2_de"),
        (lambda: pareto(two_bowls, BOX, target=0), "takes no target"),
        (lambda: pareto(two_bowls, BOX, max_eval=9), "max_evals"),
        (lambda: pareto(two_bowls, BOX, maximize=[True] * 3), "2 values where 3"),
        (lambda: pareto(problems.get("zdt1"), maximize=[True] * 3), "each of the 2 objectives"),
        (lambda: fastpso.methods.MOPSO(constraint_rule="penalty"), "constraint_rule"),
        (lambda: pareto(two_bowls, BOX, **SHORT).hypervolume([1]), "reference"),
        (lambda: pareto(two_bowls, BOX, **SHORT).compromise([-1, 2]), "weights"),
        (lambda: problems.get("zdt1", objectives=3), "objectives of zdt1"),
        (lambda: fastpso.Optimizer(BOX, objectives=2, patience=5), "takes no patience"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
