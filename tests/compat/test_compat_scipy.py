"""The same calls through SciPy and through fastpso.compat.scipy."""

import functools
import inspect
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy
from scipy import optimize, stats
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, rosen

from fastpso.compat.scipy import differential_evolution, method

BOTH = (optimize.differential_evolution, differential_evolution)
needs_recent_scipy = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.17.0",
    reason="an older SciPy's own function lacks `rng` or a callable `polish`",
)
EACH = [pytest.param(BOTH[0], marks=needs_recent_scipy), BOTH[1]]
BOX = [(-3, 3)] * 2


def bowl(x, centre=1.0):
    return (x[0] - centre) ** 2 + (x[1] - centre) ** 2 + 1


def disc(x):
    return x[0] ** 2 + x[1] ** 2


def logged(fun, log):
    def wrapper(x, *args):
        log.append(x.copy())
        return fun(x, *args)

    return wrapper


def swarm(fun=bowl, x0=(0, 0), bounds=BOX, options=(), **keywords):
    options = {"seed": 1, "maxiter": 150, "compile": False, **dict(options)}
    return optimize.minimize(fun, x0, method=method, bounds=bounds, options=options, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"args": (-2.0,)},
        {"bounds": Bounds(-1, 0.5)},
        {"x0": [9, -9]},
        {"bounds": [(-1, 0.5)]},
        {"constraints": {"type": "ineq", "fun": lambda x, a, b: a - b * x[0], "args": [1, 2]}},
        {"constraints": {"type": "ineq", "fun": lambda x, r: r - disc(x), "args": (1,)}},
        {"constraints": [NonlinearConstraint(disc, 0, 1), LinearConstraint([[1, 0]], ub=0.5)]},
        {"constraints": {"type": "eq", "fun": lambda x: x[0] + x[1] - 1}},
    ],
)
def test_method_agrees_with_slsqp(keywords):
    keywords = {"x0": [0.1, 0], "bounds": BOX, **keywords}
    expected = optimize.minimize(bowl, method="SLSQP", **keywords)
    result = swarm(options={"polish": True}, **keywords)
    assert type(result) is OptimizeResult and result.success and result.status == 0
    assert result.x == pytest.approx(expected.x, abs=1e-3)
    assert result.fun == bowl(result.x, *keywords.get("args", ()))
    assert result.maxcv <= 1e-4


def test_bounds_and_constraints_may_be_iterators():
    limit = LinearConstraint([[1, 0]], lb=2)
    results = [swarm(bounds=iter(BOX), constraints=iter([limit]))]
    for kind in (iter, set):
        keywords = {"constraints": kind([limit]), "vectorized": True, "updating": "deferred"}
        results.append(differential_evolution(bowl, iter(BOX), rng=1, compile=False, **keywords))
    for result in results:
        assert result.x == pytest.approx([2, 1], abs=1e-2)


@needs_recent_scipy
def test_evolution_unpacks_an_array_of_args_if_the_function_takes_that():
    keywords = {"args": np.array([2.0, -1.0]), "rng": 1}
    for solve in BOTH:
        result = solve(lambda x, *centres: bowl(x, np.sum(centres[0])), BOX, **keywords)
        assert result.x == pytest.approx([2, 2], abs=1e-4)
    whole = differential_evolution(lambda x, centre: disc(x - centre) + 1, BOX, **keywords)
    assert whole.x == pytest.approx([2, -1], abs=1e-4)


def test_method_compiles_and_takes_fastpso_options(capsys):
    options = {"runs": 5, "maxfev": 2000, "compile": "auto", "threads": 1, "disp": True}
    result = swarm(options=options)
    assert (result.engine, result.nfev, len(result.details.runs)) == ("cpu-simd", 10000, 5)
    assert "nfev = 10000" in capsys.readouterr().out
    assert swarm(tol=1e-3).nit < 150 == swarm().nit


def test_method_polishes_with_a_gradient():
    calls = []
    result = swarm(rosen, jac=logged(optimize.rosen_der, calls), options={"maxiter": 2})
    assert calls and result.x == pytest.approx([1, 1], abs=1e-7)
    joint = swarm(lambda x, c: (bowl(x, c), 2 * (x - c)), args=2, jac=True, options={"maxiter": 2})
    assert joint.x == pytest.approx([2, 2], abs=1e-9)


def test_method_calls_back_as_scipy_does():
    points, values = [], []

    def stop(intermediate_result):
        values.append(intermediate_result.fun)
        raise StopIteration

    result = swarm(callback=points.append, options={"maxiter": 7})
    assert len(points) == 7 and np.array_equal(points[-1], result.x)
    expected = optimize.minimize(bowl, [0, 0], method="Nelder-Mead", callback=stop)
    result = swarm(callback=stop)
    assert [result[k] for k in ("success", "status", "message")] == [
        expected[k] for k in ("success", "status", "message")
    ]
    assert result.nit == 1 and result.fun == values[-1]


def test_method_reports_an_infeasible_problem():
    result = swarm(constraints=NonlinearConstraint(disc, -np.inf, -2))
    assert not result.success and result.status == 1
    assert result.maxcv == pytest.approx(2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": None}, "bounds are missing"),
        ({"bounds": [(0, None), (0, 1)]}, "finite bounds"),
        ({"x0": [0, 0, 0]}, r"x0 has shape \(3,\)"),
        ({"options": {"max_iter": 1}}, "maxiter and max_iter"),
    ],
)
def test_method_names_what_it_does_not_support(keywords, message):
    with pytest.raises(ValueError, match=message):
        swarm(**keywords)


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"hess": optimize.rosen_hess}, RuntimeWarning, "hess is ignored"),
        ({"jac": optimize.rosen_der, "options": {"polish": False}}, RuntimeWarning, "jac is used"),
        ({"options": {"xatol": 1}}, optimize.OptimizeWarning, "unknown option 'xatol'"),
    ],
)
def test_method_warns_of_what_it_does_not_use(keywords, kind, message):
    with pytest.warns(kind, match=message):
        assert swarm(**keywords).x == pytest.approx([1, 1], abs=1e-4)


def test_keep_feasible_keeps_the_function_inside():
    limit, points = LinearConstraint([1, 1], ub=1, keep_feasible=True), []
    for result in (
        swarm(logged(bowl, points), constraints=limit, options={"maxiter": 5, "polish": True}),
        differential_evolution(logged(bowl, points), BOX, constraints=limit, rng=1, maxiter=5),
    ):
        assert result.x == pytest.approx([0.5, 0.5], abs=1e-6)
    assert np.sum(points, axis=1).max() <= 1 and limit.keep_feasible.all()


def test_method_tolerates_keywords_that_a_later_scipy_leaves_unset():
    assert method(bowl, np.zeros(2), bounds=BOX, novelty=None, maxiter=1, compile=False).nit == 1


@needs_recent_scipy
def test_evolution_has_scipys_signature():
    theirs, ours = (
        [(p.name, p.default, p.kind) for p in inspect.signature(f).parameters.values()]
        for f in BOTH
    )
    assert [p for p in ours if p[0] not in ("seed", "compile", "log")] == [
        p for p in theirs if p[0] != "seed"
    ]


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"args": [0.5], "bounds": Bounds([-1, -1], [2, 0.25])},
        {"maxiter": 2, "polish": False},
        {"maxiter": 0, "polish": False, "init": "sobol"},
        {"bounds": [(-3, 3), (2, 2)], "init": "halton", "popsize": 20},
        {"bounds": [(-0.6, 3.5), (-3, 3)], "integrality": [True, False], "init": "random"},
        {"constraints": NonlinearConstraint(disc, -np.inf, 1), "tol": 1e-4},
        {"constraints": [LinearConstraint([[1, 1]], 7, 9)], "maxiter": 20, "polish": False},
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
@needs_recent_scipy
def test_evolution_returns_what_scipy_does(keywords):
    expected, result = (solve(bowl, **{"bounds": BOX, "rng": 1, **keywords}) for solve in BOTH)
    assert type(result) is OptimizeResult
    assert result.keys() - {"engine", "jac"} == expected.keys() - {"jac"}
    assert result.engine == "cpu-simd"
    assert (result.success, result.message[:45]) == (expected.success, expected.message[:45])
    assert result.population.shape == expected.population.shape
    assert np.array_equal(result.population[0], result.x)
    assert result.population_energies[0] == result.fun == result.population_energies.min()
    if result.success:
        assert result.x == pytest.approx(expected.x, abs=2e-3)
        energies = [bowl(x, *keywords.get("args", ())) for x in result.population]
        assert result.population_energies == pytest.approx(energies) and energies[0] == result.fun
    elif "maxcv" in result:
        assert result.maxcv == result.constr[0][0] == pytest.approx(1, abs=0.1)
    else:
        assert (result.nit, result.nfev) == (expected.nit, expected.nfev)


@pytest.mark.parametrize(
    ("strategy", "updating"),
    [("best1bin", "immediate"), ("best1bin", "deferred"), ("rand1exp", "immediate")],
)
@needs_recent_scipy
def test_evolution_converges_at_scipys_pace(strategy, updating):
    keywords = {"strategy": strategy, "updating": updating, "popsize": 6, "polish": False}
    expected, found = (
        [solve(bowl, BOX, rng=seed, tol=1e-6, **keywords).nit for seed in range(40)]
        for solve in BOTH
    )
    assert stats.mannwhitneyu(expected, found).pvalue > 0.001


@pytest.mark.parametrize("updating", ["immediate", "deferred"])
@pytest.mark.parametrize("bounds", [[(-5, 5)] * 2, [(0, 1e-6)] * 2, [(-3, 1e4), (-1, 0)]])
@needs_recent_scipy
def test_evolution_converges_on_a_zero_as_soon_as_scipy(bounds, updating):
    expected, result = (solve(disc, bounds, rng=1, popsize=10, updating=updating) for solve in BOTH)
    assert result.success and result.fun < 1e-20
    assert result.nit < 1.5 * expected.nit


def test_immediate_updating_needs_fewer_generations_than_deferred():
    immediate, deferred = (
        [differential_evolution(bowl, BOX, rng=k, tol=1e-9, updating=way).nit for k in range(30)]
        for way in ("immediate", "deferred")
    )
    assert stats.mannwhitneyu(immediate, deferred, alternative="less").pvalue < 0.001


def test_evolution_stops_at_the_first_generation_that_passes_scipys_test():
    passed = []

    def note(intermediate_result):
        energies = intermediate_result.population_energies
        passed.append(energies.std() <= 1e-3 + 1e-3 * abs(energies.mean()))

    result = differential_evolution(bowl, BOX, tol=1e-3, atol=1e-3, rng=1, callback=note)
    assert passed == [False] * (result.nit - 1) + [True]


@pytest.mark.parametrize("solve", EACH)
def test_evolution_callbacks_and_display(solve, capsys):
    def stop(intermediate_result):
        assert intermediate_result.convergence < 1
        raise StopIteration

    for callback in (stop, lambda x, convergence: x.shape == (2,) and convergence > 0):
        result = solve(bowl, BOX, callback=callback, rng=1, disp=True)
        assert (result.nit, result.success) == (1, False)
        assert result.message == "callback function requested stop early"
        assert result.fun == pytest.approx(1, abs=1e-12)
        assert capsys.readouterr().out.startswith("differential_evolution step 1: f(x)= ")


@pytest.mark.parametrize("solve", EACH)
def test_evolution_first_population_and_counts(solve):
    points = []
    result = solve(logged(bowl, points), BOX, rng=1, maxiter=3)
    assert result.nfev == len(points)
    strata = np.floor((np.array(points[:30]) + 3) * 5)
    assert np.array_equal(np.sort(strata, axis=0).T, [range(30)] * 2)
    points.clear()
    init = np.arange(12.0).reshape(6, 2) - 6
    solve(logged(bowl, points), BOX, init=init, x0=[1, 2], maxiter=0, polish=False)
    assert np.array(points) == pytest.approx(np.array([[1, 2], *init[1:].clip(-3, 3)]))


@pytest.mark.parametrize("solve", EACH)
def test_evolution_seeds(solve):
    def run(**keywords):
        return solve(bowl, BOX, maxiter=2, polish=False, **keywords).fun

    def run_after_seeding():
        np.random.seed(4)
        return run()

    assert run(rng=1) == run(rng=np.random.default_rng(1)) != run(rng=2)
    assert run(seed=np.random.RandomState(1)) == run(seed=np.random.RandomState(1))
    assert run(seed=1) == run(seed=1) != run(seed=2)
    assert run_after_seeding() == run_after_seeding() != run()
    with pytest.raises(TypeError, match="seed"):
        run(rng=1, seed=1)


def test_evolution_vectorized_and_workers_equal_deferred():
    limits = [NonlinearConstraint(lambda x: np.array([disc(x), x[0]]), -9, 1), Bounds(-2, 2)]
    keywords = {"rng": 1, "maxiter": 8, "constraints": limits}
    expected = differential_evolution(bowl, BOX, updating="deferred", **keywords)
    columns = []
    with ThreadPoolExecutor(2) as pool:
        for fun, more in (
            (bowl, {"vectorized": True}),
            (logged(bowl, columns), {"vectorized": True}),
            (logged(bowl, []), {"workers": pool.map}),
        ):
            with pytest.warns(UserWarning, match="overridden updating='immediate'"):
                result = differential_evolution(fun, BOX, **keywords, **more)
            assert result.population == pytest.approx(expected.population)
            assert result.engine == ("cpu-simd" if fun is bowl else "python")
    assert {len(x) for x in columns} == {2} and max(x.shape[1] for x in columns) > 2
    assert max(disc(x).max() for x in columns) <= 1


@pytest.mark.parametrize("solve", EACH)
def test_evolution_takes_a_polishing_function(solve):
    def polish(fun, x, bounds, constraints):
        assert (bounds.lb[0], bounds.ub[0], bounds.ub[1]) == (x[0], x[0], 3)
        return optimize.minimize(fun, x, bounds=bounds, constraints=constraints, method="SLSQP")

    limit = LinearConstraint([[0, 1]], ub=2)
    keywords = {"integrality": [True, False], "constraints": limit, "maxiter": 1, "rng": 1}
    assert solve(bowl, BOX, polish=polish, **keywords).x[1] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("solve", EACH)
def test_a_polishing_function_may_pass_args_itself(solve):
    polish = functools.partial(optimize.minimize, args=(2.0,), method="SLSQP")
    result = solve(bowl, BOX, args=(2.0,), polish=polish, maxiter=1, rng=1)
    assert [*result.x, *result.jac] == pytest.approx([2, 2, 0, 0], abs=1e-4)


def test_polishing_gives_the_gradient_at_a_wall():
    result = differential_evolution(bowl, BOX, args=(5.0,), maxiter=1, rng=1, compile=False)
    assert result.jac == pytest.approx([-4, -4], abs=1e-5)


@needs_recent_scipy
def test_a_callable_strategy_gives_scipys_numbers_and_loses_nothing():
    def strategy(candidate, population, rng=None):
        a, b, c = population[rng.choice(len(population), 3, replace=False)]
        return a + 0.6 * (b - c)

    keywords = {"strategy": strategy, "maxiter": 3, "rng": 1}
    expected, result = (solve(bowl, BOX, **keywords) for solve in BOTH)
    assert np.array_equal(result.population, expected.population) and result.engine == "scipy"
    with pytest.raises(ZeroDivisionError) as caught:
        differential_evolution(bowl, BOX, callback=lambda x, convergence: 1 / 0, **keywords)
    assert caught.value.result.fun == bowl(caught.value.result.x)


@pytest.mark.parametrize("solve", EACH)
@pytest.mark.parametrize(
    ("keywords", "best"),
    [
        ({"bounds": [(3, -3), (-3, 3)], "x0": 0.5}, 1),
        ({"tol": -1, "recombination": 1.5, "mutation": [0.5, 1, 0]}, 1),
        ({"args": range(2, 3), "integrality": [False] * 5}, 2),
        ({"constraints": NonlinearConstraint(lambda x: min(x) > 1.5, 1, 1)}, 1.5),
    ],
)
def test_evolution_takes_what_scipy_takes(solve, keywords, best):
    usual = {"bounds": BOX, "rng": 1, "maxiter": 25, "tol": 0, "polish": False}
    assert solve(logged(bowl, []), **{**usual, **keywords}).x == pytest.approx([best] * 2, abs=0.05)


@pytest.mark.parametrize("vectorized", [False, True])
def test_nfev_counts_the_calls(vectorized):
    calls, limit = [], NonlinearConstraint(disc, 0, 4)
    keywords = {"updating": "deferred", "vectorized": vectorized, "maxiter": 4, "rng": 1}
    result = differential_evolution(logged(bowl, calls), BOX, constraints=limit, **keywords)
    assert result.nfev == len(calls)


@pytest.mark.parametrize("solve", EACH)
def test_an_output_of_the_wrong_shape_raises_as_in_scipy(solve):
    with pytest.raises(RuntimeError, match="must return a scalar value"):
        solve(lambda x: x, BOX)
    with pytest.raises(RuntimeError, match="The vectorized function"):
        solve(np.sum, BOX, vectorized=True, updating="deferred")


def test_evolution_follows_a_callback_that_changes_the_objective():
    level, generations = np.array([1.0]), []

    def move(intermediate_result):
        generations.append((intermediate_result.nit, intermediate_result.engine))
        level[0] = -2

    result = differential_evolution(lambda x: bowl(x, level[0]), BOX, callback=move, rng=1)
    assert result.x == pytest.approx([-2, -2], abs=1e-6)
    assert generations == [(1, "cpu-simd"), *((k, "python") for k in range(2, result.nit + 1))]


def test_evolution_takes_the_same_steps_compiled_or_not():
    compiled, plain = (differential_evolution(bowl, BOX, rng=1, compile=c) for c in (True, False))
    assert (compiled.engine, plain.engine) == ("cpu-simd", "python")
    assert np.array_equal(compiled.population, plain.population)


def test_evolution_keeps_the_best_when_the_function_fails():
    points = []
    with pytest.raises(ZeroDivisionError) as caught:
        differential_evolution(
            logged(lambda x: bowl(x) + 0 / (len(points) < 50), points), BOX, rng=1
        )
    assert caught.value.result.fun == min(map(bowl, points[:-1]))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"strategy": "best3bin"}, "unknown strategy"),
        ({"mutation": (0.5, 3)}, "mutation"),
        ({"recombination": "high"}, "recombination"),
        ({"updating": "later"}, "unknown updating"),
        ({"init": np.zeros((4, 2))}, r"init must have shape \(S, 2\)"),
        ({"init": [["a"]]}, "init must hold numbers"),
        ({"init": "grid"}, "unknown init"),
        ({"x0": [4, 0]}, "x0 must lie within"),
        ({"integrality": [True] * 3}, "integrality"),
        ({"integrality": True, "bounds": [(0.2, 0.8)]}, "no whole number"),
        ({"bounds": [(0, None)]}, "finite bounds"),
        ({"rng": -1}, "rng must be"),
        ({"callback": 3}, "callback must be callable"),
    ],
)
def test_evolution_names_bad_arguments(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        differential_evolution(bowl, **{"bounds": BOX, **keywords})
