"""The evolutionary and hybrid methods against published figures, and on every kind of problem.

The "trial" figures come from separate one-at-a-time implementations of each source's steps.
"""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import fastpso
from fastpso import Binary, Choice, Equal, Integer, minimize
from fastpso.methods import CLPSO, DE, HEA, LSHADE, PSOSA, SDEA, TRIBES, BinaryPSO
from fastpso.methods.base import as_method, make_plan
from fastpso.problems import get
from fastpso.solving.request import launch_key
from fastpso.space.box import parse_bounds

from oracles import naive_random
from oracles.naive_tribes import sum_of_two
from support.internals import Stepper, rastrigin, sphere

REAL_METHODS = ["de", "lshade", "clpso", "tribes", "hea", "sdea", "psosa"]
SHIFT = 12345


def runs(problem, method, count=20, **options):
    return minimize(problem, method=method, runs=count, seed=1, threads=1, **options).runs


@pytest.mark.parametrize(
    "method, shift, name, trial_median, factor",
    [
        ("sdea", SHIFT, "rastrigin", 110, 1.4),
        ("sdea", SHIFT, "griewank", 1.5, 1.5),
        ("hea", SHIFT, "rastrigin", 31, 1.6),
        ("hea", None, "rastrigin", 24, 1.6),
        ("hea", SHIFT, "rosenbrock", 91, 3),
        ("psosa", SHIFT, "rastrigin", 250, 1.3),
        ("psosa", None, "rastrigin", 250, 1.3),
        ("psosa", SHIFT, "griewank", 0.8, 1.5),
    ],
)
def test_the_hybrids_match_their_trials(method, shift, name, trial_median, factor):
    found = np.median(runs(get(name, dims=30, shift=shift), method, max_evals=20_000).fun)
    assert trial_median / factor < found < trial_median * factor


@pytest.mark.parametrize("kind, dims", [(HEA, 30), (PSOSA, 30), (TRIBES, 20)])
def test_the_published_wins_on_rastrigin_need_the_optimum_at_the_origin(kind, dims):
    def solved(shift):
        problem = get("rastrigin", dims=dims, shift=shift)
        return runs(problem, kind(as_published=True), target=1e-3).reached.mean()

    assert solved(None) >= 0.4
    assert solved(SHIFT) == 0


@pytest.mark.parametrize("shift, trial_mean", [(None, 50), (SHIFT, 47)])
def test_tribes_matches_its_trial_on_rastrigin(shift, trial_mean):
    found = runs(get("rastrigin", dims=20, shift=shift), "tribes", 30)
    assert found.fun.mean() == pytest.approx(trial_mean, rel=0.25)
    assert found.nfev.mean() == pytest.approx(27_000, rel=0.15)  # so it grew as it should


@pytest.mark.parametrize("as_published, trial_iterations", [(False, 100), (True, 232)])
def test_tribes_solves_booth_as_quickly_as_its_trial(as_published, trial_iterations):
    found = runs(get("booth"), TRIBES(as_published=as_published), 50, target=1e-10)
    assert found.reached.all()
    assert found.nit.mean() == pytest.approx(trial_iterations, rel=0.3)


def test_tribes_ignores_the_size_and_sign_of_the_values():
    def path(fun):
        options = {"vectorized": True, "compile": False, "max_iter": 40, "seed": 1}
        return minimize(fun, [(-5, 5)] * 8, method="tribes", **options).x.tolist()

    assert path(lambda x: np.sum(x**2, axis=1)) == path(lambda x: -1 / np.sum(x**2, axis=1))


@pytest.mark.parametrize("dims", [1, 2, 3, 10])
@pytest.mark.parametrize("share", [1 / 3, -0.5])
def test_the_pivot_of_tribes_is_spread_as_two_points_drawn_apart_are(dims, share):
    generator, count = np.random.default_rng(0), 3000
    points = generator.normal(size=(2, count, dims))
    points /= np.linalg.norm(points, axis=2, keepdims=True)
    points *= generator.random((2, count, 1)) ** (1 / dims)
    apart = share * points[0] + (1 - share) * points[1]
    at_once = np.array([sum_of_two(naive_random.subkey(1, k), dims, share) for k in range(count)])
    for measure in (lambda x: np.linalg.norm(x, axis=1), lambda x: x[:, -1]):
        assert stats.ks_2samp(measure(apart), measure(at_once)).pvalue > 1e-3


def test_a_new_particle_of_tribes_is_uniform_in_its_ball():
    dims, offsets = 3, []
    for seed in range(120):
        engine = Stepper([(-1, 1)] * dims, "tribes", seed=seed, max_iter=30)
        while len(points := engine.ask()):
            if engine.read("founders"):
                members, size = engine.read("population").T, engine.read("size")
                tribe, linked = engine.read("tribe")[:size], engine.read("linked")
                for founder, point in zip(engine.read("founder"), points[1::2], strict=False):
                    informers = members[:size][
                        (tribe == tribe[founder]) | linked[founder, :size] > 0
                    ]
                    centre = informers[informers[:, dims].argmin(), :dims]
                    radius = np.linalg.norm(members[founder, :dims] - centre)
                    if 0 < radius < 1 - np.abs(centre).max():
                        offsets.append((point - centre) / radius)
            engine.tell(np.sum(points**2, axis=1))
    lengths = np.linalg.norm(offsets, axis=1)
    assert len(lengths) > 100
    assert stats.kstest(lengths**dims, "uniform").pvalue > 1e-3
    # On a sphere in three dimensions, each coordinate is uniform (Archimedes).
    for coordinate in np.transpose(offsets) / lengths:
        assert stats.kstest(coordinate, "uniform", (-1, 2)).pvalue > 1e-3


@pytest.mark.parametrize("shift", [None, SHIFT])
def test_clpso_and_lshade_solve_rastrigin_in_30_dimensions(shift):
    problem = get("rastrigin", dims=30, shift=shift)
    assert np.median(runs(problem, "clpso", 5, max_evals=200_000).fun) < 1e-3
    assert np.median(runs(problem, "lshade", 5, max_evals=300_000).fun) < 1e-6


def test_de_converges_at_the_pace_of_scipys():
    bounds, generations = [(-5, 5)] * 5, 60
    same = {"strategy": "rand1bin", "mutation": (0.5, 1), "recombination": 0.7, "popsize": 8}
    plain = {"init": "random", "polish": False, "tol": 0, "updating": "deferred"}
    theirs = [
        optimize.differential_evolution(
            sphere, bounds, maxiter=generations, seed=seed, **same, **plain
        ).fun
        for seed in range(15)
    ]
    method = DE(F=(0.5, 1), CR=0.7, boundary="random")
    ours = runs(sphere, method, 60, bounds=bounds, particles=40, max_iter=generations).fun
    assert stats.mannwhitneyu(ours, theirs).pvalue > 1e-3


def test_binary_fills_a_knapsack_as_well_as_trying_every_choice():
    worth, weight = np.random.default_rng(0).uniform(1, 9, (2, 16))
    choices = np.array(list(itertools.product((0, 1), repeat=16)))
    best = np.max(choices @ worth * (choices @ weight <= 30))
    result = fastpso.maximize(
        lambda x: worth @ x,
        [Binary()] * 16,
        constraints=lambda x: weight @ x - 30,
        method="binary",
        runs=20,
        max_evals=4000,
        seed=1,
    )
    assert np.median(result.runs.fun) == pytest.approx(best)


@pytest.mark.parametrize("method", REAL_METHODS)
def test_constraints_with_mixed_variables(method):
    # Both constraints are active at the best point.
    result = minimize(
        lambda x: (x[0] - 3.5) ** 2 + (x[1] - 0.7) ** 2 + (x[2] - 1.5) ** 2,
        [Integer(-9, 9), Choice([0.1, 0.5, 2]), (-3, 3), (-3, 3)],
        constraints=[lambda x: x[0] - 2, Equal(lambda x: x[2] + x[3] - 1, tol=0.01)],
        method=method,
        runs=5,
        max_evals=20_000,
        seed=1,
    )
    assert result.success
    np.testing.assert_allclose(result.x, [2, 0.5, 1.5, -0.5], atol=0.05)


@pytest.mark.parametrize("rule", ["penalty", "stochastic"])
@pytest.mark.parametrize("kind", [DE, LSHADE])
def test_the_other_constraint_rules(kind, rule):
    result = minimize(
        sphere,
        [(-3, 3)] * 3,
        constraints=lambda x: 1 - x[0],
        method=kind(constraint_rule=rule),
        runs=3,
        seed=1,
    )
    assert result.success and result.fun == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("method", [*REAL_METHODS, "binary"])
def test_every_start_point_becomes_a_member(method):
    starts = np.eye(3, 30)
    bounds = [Binary() if method == "binary" else (-5, 5)] * 30
    result = minimize(rastrigin, bounds, x0=starts, method=method, max_iter=3, history="swarm")
    assert result.history.positions[0, 0, :3].tolist() == starts.tolist()
    assert result.fun <= 1


@pytest.mark.parametrize(
    "one, other",
    [
        (DE(), DE(F=0.5, CR=0.1)),
        (LSHADE(), LSHADE(elite=0.3, archive=2.1, final_particles=9)),
        (CLPSO(), CLPSO(w=0.7, c=2, refresh_gap=3, vmax=0.5)),
        (BinaryPSO(), BinaryPSO(w=0.9, c1=1, c2=(1, 3), vmax=6)),
        (HEA(), HEA(crossover=0.1, mutation=0.2, mutation_size=0.3)),
        (SDEA(), SDEA(de_chance=0.5, F=0.5, CR=0.9)),
        (PSOSA(), PSOSA(rounds=2, tries=3, cooling=0.1)),
    ],
    ids=lambda method: method.name,
)
def test_settings_that_differ_in_numbers_share_a_launch(one, other):
    space = parse_bounds([Binary()] * 3, np.dtype(float))
    plans = [make_plan(as_method(method), None, space) for method in (one, other)]
    assert launch_key(plans[0]) == launch_key(plans[1])
    assert plans[0].values != plans[1].values


@pytest.mark.parametrize(
    "kind, parameters, message",
    [
        (DE, {"strategy": "rand1"}, "Did you mean 'rand1"),
        (DE, {"F": (0.9, 0.5)}, r"F must be a number or a \(low, high\) pair, not \(0.9, 0.5\)"),
        (DE, {"F": 3}, "F must be .* at most 2, not 3"),
        (DE, {"CR": 90}, "CR must be .* at most 1, not 90"),
        (LSHADE, {"final_particles": 2}, "final_particles .* at least 4, not 2"),
        (LSHADE, {"memory": 0}, "memory .* at least 1, not 0"),
        (CLPSO, {"refresh_gap": 0}, "refresh_gap .* at least 1, not 0"),
        (BinaryPSO, {"vmax": 0}, "vmax must be .* above 0, not 0"),
        (HEA, {"crossover": 0.99}, r"crossover \+ mutation must be .* at most 1"),
        (SDEA, {"de_chance": -1}, "de_chance must be .* at least 0"),
        (PSOSA, {"tries": 0}, "tries .* at least 1, not 0"),
        (TRIBES, {"boundary": "wrap"}, "unknown boundary 'wrap'"),
    ],
)
def test_a_bad_parameter_is_named(kind, parameters, message):
    with pytest.raises(ValueError, match=message):
        kind(**parameters)


@pytest.mark.parametrize(
    "method, particles, message",
    [
        ("binary", None, r"needs every variable to be Binary\(\), and bounds\[1\] is not"),
        ("lshade", 3, "particles .* at least 4, not 3"),
        (LSHADE(final_particles=20), 10, "final_particles .* to 10, not 20"),
        ("clpso", 2, "particles .* at least 3, not 2"),
        ("sdea", 3, "particles .* at least 4, not 3"),
        ("hea", 1, "particles .* at least 2, not 1"),
        ("tribes", 5000, "cap for tribes.* to 4,096, not 5000"),
    ],
)
def test_a_problem_or_size_that_the_method_cannot_take_is_refused(method, particles, message):
    with pytest.raises(ValueError, match=message):
        minimize(sphere, [Binary(), (0, 1)], method=method, particles=particles)
