"""`auto`: what each phase is for, what it chooses, and the functions that it must cope with."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen

import fastpso
from fastpso.methods import Auto

from support.internals import rastrigin, sphere

BOX = [(-5, 6)]
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(10, 10)))[0]
SCALES = 1e6 ** np.linspace(0, 1, 10)
both = pytest.mark.parametrize("method", ["auto", "cmaes"])


def ellipsoid(x):
    return np.sum(SCALES * (ROTATION @ (x - 1)) ** 2)


def solve(fun, bounds, method="auto", runs=10, **options):
    return fastpso.minimize(fun, bounds, method=method, runs=runs, seed=1, **options)


def test_line_searches_solve_a_separable_function_with_many_minima():
    result = solve(rastrigin, BOX * 10, max_evals=2000, target=0.5)
    assert result.runs.reached.all() and set(result.runs.phase) == {"line search"}


@pytest.mark.parametrize("step_lengths", [1, 4])
def test_bfgs_solves_an_ill_conditioned_function_on_a_small_budget(step_lengths):
    result = solve(ellipsoid, BOX * 10, Auto(step_lengths=step_lengths), target=1e-8)
    assert np.median(result.runs.nfev) < 700 and result.phase == "BFGS"


def test_bfgs_notices_that_values_lost_digits_to_a_subtraction():
    result = solve(lambda x: (ellipsoid(x) + 500) - 500, BOX * 10, target=1e-8)
    assert np.median(result.runs.nfev) < 700


def test_cma_es_solves_a_rotated_function_with_many_minima():
    result = solve(lambda x: rastrigin(ROTATION @ x), BOX * 10, max_evals=200_000, target=1e-8)
    assert result.runs.reached.mean() >= 0.8 and "wide CMA-ES" in result.runs.phase


def test_de_solves_a_chain_of_variables_with_many_minima():
    def chain(x):
        z = x + 0.25 * np.append(0, x[:-1] - 420.968746)
        return 418.982887 * len(x) - np.sum(z * np.sin(np.sqrt(np.abs(z))) * (np.abs(z) < 500))

    result = solve(chain, [(-500, 500)] * 8, max_evals=40_000, target=1.0)
    assert result.runs.reached.mean() >= 0.8 and "DE" in result.runs.phase


@pytest.mark.parametrize(
    "bounds, options, chosen",
    [
        (BOX * 3, {"max_evals": 99}, "auto"),
        (BOX * 3, {"max_evals": 99, "constraints": lambda x: 1 - x[:, 0]}, "lshade"),
        (BOX * 3, {"max_time": 0.01, "constraints": lambda x: 1 - x[:, 0]}, "auto"),
        ([fastpso.Binary()] * 3, {"max_evals": 99}, "binary"),
        ([fastpso.Binary()] * 3, {"max_evals": 1000}, "lshade"),
    ],
)
def test_the_result_says_what_was_chosen(bounds, options, chosen):
    options = {"compile": False, "vectorized": True, **options}  # so never the surrogate
    result = solve(lambda x: np.sum(x * x, axis=1), bounds, runs=1, **options)
    assert result.method == chosen and result.method_reason
    assert (result.phase is not None) == (chosen == "auto")


@pytest.mark.parametrize("dims, chosen", [(2, "pso"), (5, "cmaes")])
def test_a_moving_optimum_is_followed(dims, chosen):
    problem = fastpso.Problem(lambda x, t: sphere(x - t / 1000), BOX * dims, moving=True)
    result = solve(problem, None, runs=1)
    assert result.method == chosen and np.allclose(result.x, 1, atol=0.05)


def test_polishing_is_credited():
    assert solve(rosen, BOX * 4, runs=1, max_iter=1, polish=True).phase == "polishing"


def test_a_noisy_function_gets_no_differences():
    noise, optimizer = np.random.default_rng(1), fastpso.Optimizer(BOX * 4, "auto", max_evals=3000)
    sizes = []
    while not optimizer.done:
        points = optimizer.ask()
        sizes.append(len(points))
        optimizer.tell(np.sum(points**2, axis=1) + noise.normal(0, 0.01, len(points)))
    assert sizes[1] == 1 and min(sizes[2:-1]) >= 8
    assert sphere(optimizer.result.x) < 0.05


@both
@pytest.mark.parametrize("scale", [1e-250, 1e-30, 1e30, 1e250])
def test_the_scale_of_the_values_does_not_matter(method, scale):
    budget = {"auto": 700, "cmaes": 8000}[method]
    result = solve(lambda x, c: c * ellipsoid(x), BOX * 10, method, args=scale, max_evals=budget)
    assert np.median(result.runs.fun) < 1e-8 * scale


@both
@pytest.mark.parametrize("filler", [np.nan, np.inf, 1e6])
def test_most_of_the_box_may_be_undefined_or_flat(method, filler):
    def island(x, filler):
        return rosen(x) if sphere(x - 1) < 6 else filler

    result = solve(island, BOX * 4, method, args=filler, max_evals=20_000)
    assert result.runs.fun.max() < 1e-8


@both
def test_steps(method):
    result = solve(lambda x: sphere(np.floor(ROTATION @ x)), BOX * 10, method, max_evals=10_000)
    assert result.runs.fun.max() == 0


@both
def test_fixed_variables_change_nothing(method):
    alone = solve(rosen, BOX * 3, method, particles=8, max_evals=3000, x0=[0, 0, 0])
    bounds = [(2, 2), *BOX * 3, fastpso.Integer(4, 4)]
    padded = solve(lambda x: rosen(x[1:4]), bounds, method, max_evals=3000, x0=[2, 0, 0, 0, 4])
    assert max(alone.runs.fun.max(), padded.runs.fun.max()) < 1e-10
    assert solve(sphere, [(2, 2)] * 2, method, max_evals=500).x.tolist() == [2, 2]


@both
def test_one_variable(method):
    assert solve(rastrigin, BOX, method, max_evals=3000).runs.fun.max() < 1e-10


@both
def test_a_small_optimum_in_a_huge_box_is_found_precisely(method):
    result = solve(lambda x: sphere(np.cumsum(x - 1)), [(-1e7, 1e7)] * 3, method, max_evals=20_000)
    np.testing.assert_allclose(result.runs.x, 1, atol=1e-7)


def test_the_search_begins_at_x0_even_if_other_points_look_better():
    def needle(x):
        return min(1e4 * sphere(np.cumsum(x - 4)) - 1, sphere(x))

    result = solve(needle, BOX * 4, x0=[4.01, 4.01, 4.01, 4.01], max_evals=150)
    assert result.runs.fun.max() < -0.999


def test_x0_may_have_many_points():
    starts = np.random.default_rng(1).uniform(-5, 5, (50, 3))
    assert solve(sphere, BOX * 3, x0=starts, max_evals=50).fun == min(map(sphere, starts))


@pytest.mark.parametrize("dims, fun", [(150, rastrigin), (900, lambda x: sphere(x - x.mean() / 2))])
def test_hundreds_of_variables(dims, fun):
    options = {"runs": 1, "particles": 4, "max_evals": 150 * dims, "target": 1e-3}
    assert solve(fun, BOX * dims, **options).success


@settings(max_examples=40)
@given(
    method=st.sampled_from(["auto", "cmaes"]),
    widths=st.lists(st.sampled_from([0, 1e-300, 1e-9, 1, 1e300]), min_size=1, max_size=5),
    values=st.lists(st.floats(), min_size=1, max_size=7),
    separable=st.booleans(),
    budget=st.sampled_from([1, 2, 20, 1500]),
)
def test_no_values_lead_outside_the_box_or_past_the_budget(
    method, widths, values, separable, budget
):
    high, counted = np.array(widths), 0
    optimizer = fastpso.Optimizer(np.c_[-high, high], method, max_evals=budget, seed=1)
    while not optimizer.done:
        points = optimizer.ask()
        assert np.all(np.abs(points) <= high)
        counted += len(points)
        shares = (points / np.maximum(high, 1e-300) + 1) / 2
        picks = shares * 7 if separable else shares.prod(axis=1, keepdims=True) * 70
        with np.errstate(all="ignore"):
            optimizer.tell(np.take(values, picks.astype(int), mode="wrap").sum(axis=1))
    assert counted == optimizer.result.nfev == budget


def test_a_checkpoint_in_any_phase_continues_alike():
    def run(saving):
        optimizer = fastpso.Optimizer(BOX * 3, "auto", max_evals=3000, seed=1)
        asked = []
        while not optimizer.done:
            if saving and len(asked) % 9 == 0:
                optimizer = pickle.loads(pickle.dumps(optimizer))
            asked.append(optimizer.ask())
            optimizer.tell(rosen(asked[-1].T))
        return np.vstack(asked).tobytes(), optimizer.result.phase

    assert run(saving=True) == run(saving=False)


def test_the_chosen_method_gets_the_constraint_rule_and_the_penalty():
    """Under x² + p·max(1 - x, 0), the population settles at p / 2."""
    options = {"constraints": lambda x: 1 - x[0], "max_evals": 2000, "history": "swarm", "seed": 1}
    method = Auto(constraint_rule="penalty", penalty=0.5)
    result = fastpso.minimize(sphere, BOX, method=method, **options)
    assert result.method == "lshade"
    assert np.nanmedian(result.history.positions[0, -1]) == pytest.approx(0.25, abs=1e-3)
