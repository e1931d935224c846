"""A call goes on from its log. The reference is always the same call with no log and no crash."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpso
from fastpso import Choice, Equal, Integer, Log, Outcome, Permutation

from support.costly import BOX, CrashError, Meter, bits, bumpy

pytestmark = pytest.mark.filterwarnings("error::fastpso.LogWarning")
KERNEL_METHODS = [name for name in fastpso.methods.names() if name not in ("binary", "surrogate")]


def interrupted_and_whole(log, fun, bounds, crashes, solve=fastpso.minimize, **options):
    whole = solve(reference := Meter(fun), bounds, compile=False, **options)
    paid = 0
    for most in crashes:
        with pytest.raises(CrashError):
            solve(Meter(fun, most), bounds, log=log, **options)
        paid += most
    resumed = solve(rest := Meter(fun), bounds, log=log, **options)
    assert bits(resumed) == bits(whole)
    again = solve(Meter(fun, 0), bounds, log=log, **options)
    assert bits(again) == bits(whole)
    return paid + len(rest.paid), len(reference.paid)


@pytest.mark.parametrize("method", KERNEL_METHODS)
def test_every_method_ends_with_the_bits_of_an_uninterrupted_run(method, tmp_path):
    options = {"method": method, "max_evals": 700, "seed": 3, "runs": 2}
    paid, needed = interrupted_and_whole(tmp_path / "log", bumpy, BOX, (7, 333, 501), **options)
    assert paid == needed == len(fastpso.load_log(tmp_path / "log"))


def mixed(p):
    order = np.abs(np.diff(p["order"])).sum()
    return np.log(p["rate"]) ** 2 + p["depth"] + len(p["unit"]) + p["size"] + order


MIXED = {
    "rate": Log(1e-3, 10),
    "depth": Integer(1, 4),
    "unit": Choice(["tanh", "elu", "swish"]),
    "size": Choice([16, 32.5, 64]),
    "order": Permutation(4),
}
KINDS = {
    "every kind of variable": (mixed, MIXED, {}),
    "repeated points": (bumpy, [Integer(0, 2)] * 2, {}),
    "float32": (bumpy, BOX, {"dtype": "float32"}),
    "NaN and infinity": (lambda x: [np.nan, np.inf, bumpy(x)][int(x[0] + 5) % 3], BOX, {}),
    "a vector equality": (bumpy, BOX, {"constraints": [Equal(lambda x: x[:2] - 2, 0.1)]}),
    "feasible only": (bumpy, BOX, {"constraints": [lambda x: x[0]], "feasible_only": True}),
    "an outcome": (lambda x: Outcome(bumpy(x), [2 - x[0]], x[1:] - 1), BOX, {}),
    "highest": (bumpy, BOX, {"solve": fastpso.maximize}),
    "a front": (lambda x: (x[0], bumpy(x), x[1]), BOX, {"solve": fastpso.pareto}),
}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(crashes=st.lists(st.integers(0, 45), min_size=1, max_size=2))
def test_every_kind_of_problem_resumes(kind, crashes, tmp_path_factory):
    fun, bounds, options = KINDS[kind]
    log = tmp_path_factory.mktemp("resume") / "log"
    paid, needed = interrupted_and_whole(
        log, fun, bounds, crashes, max_evals=300, seed=1, **options
    )
    assert paid == needed


def test_a_vectorized_function_resumes_with_the_rest_of_its_step(tmp_path):
    def rows(x):
        return Outcome((x**2).sum(axis=1), x + 1, first=x[:, 0], solver="lu")

    options = {"vectorized": True, "seed": 1, "particles": 40, "log": tmp_path / "log"}
    fastpso.minimize(Meter(rows), BOX, max_evals=50, **options)
    longer = fastpso.minimize(meter := Meter(rows), BOX, max_evals=120, **options)
    assert list(map(len, meter.paid)) == [30, 40]
    whole = fastpso.minimize(Meter(rows), BOX, max_evals=120, **options | {"log": None})
    assert bits(longer) == bits(whole)
    table = fastpso.load_log(tmp_path / "log")
    assert table["first"].equals(table.x0) and set(table.solver) == {"lu"}


def test_the_log_gives_the_seed_if_the_call_does_not(tmp_path):
    with pytest.raises(CrashError) as caught:
        fastpso.minimize(Meter(most=50), BOX, max_evals=100, log=tmp_path / "log")
    resumed = fastpso.minimize(Meter(), BOX, max_evals=100, log=tmp_path / "log")
    seed = caught.value.result.seed
    assert bits(resumed) == bits(fastpso.minimize(Meter(), BOX, max_evals=100, seed=seed))


@pytest.mark.parametrize("method", ["pso", "lshade", "auto", "cmaes", "anneal", "tribes"])
@pytest.mark.parametrize("runs", [1, 2])
def test_a_larger_budget_pays_only_for_the_difference(method, runs, tmp_path):
    options = {"method": method, "runs": runs, "seed": 1, "log": tmp_path / "log"}
    first = fastpso.minimize(Meter(), BOX, max_evals=600, **options)
    with pytest.raises(CrashError):
        fastpso.minimize(Meter(most=100), BOX, max_evals=1000, **options)
    second = fastpso.minimize(meter := Meter(), BOX, max_evals=1000, **options)
    assert len(meter.paid) == 400 * runs - 100
    assert second.runs.nfev.tolist() == [1000] * runs
    best = fastpso.load_log(tmp_path / "log").groupby("run").fun.min()
    assert second.runs.fun.tolist() == best.tolist() and all(best <= first.runs.fun)
    assert bumpy(second.x) == second.fun
    assert bits(fastpso.minimize(Meter(most=0), BOX, max_evals=1000, **options)) == bits(second)


def test_another_method_starts_from_the_best_points(tmp_path):
    options = {"seed": 1, "log": tmp_path / "log"}
    first = fastpso.minimize(Meter(mixed), MIXED, max_iter=20, **options)
    second = fastpso.minimize(meter := Meter(mixed), MIXED, max_iter=25, method="de", **options)
    assert second.fun == mixed(second.params) <= first.fun
    assert second.nfev == first.nfev + len(meter.paid) and second.nit == 5
    earlier = fastpso.load_log(tmp_path / "log").fun
    assert np.median(list(map(mixed, meter.paid))) < earlier[:40].quantile(0.1)


def test_a_front_goes_on_under_another_method(tmp_path):
    def two(x):
        return x @ x, (x - 1) @ (x - 1)

    options = {"seed": 1, "log": tmp_path / "log", "particles": 20}
    first = fastpso.pareto(Meter(two), BOX, max_evals=1000, **options)
    second = fastpso.pareto(meter := Meter(two), BOX, max_evals=1040, method="nsga2", **options)
    assert len(meter.paid) == 40 and second.nfev == 1040
    assert second.hypervolume([4, 4]) > 0.9 * first.hypervolume([4, 4])


@pytest.mark.parametrize("method", ["pso", "lshade"])
def test_a_smaller_budget_pays_nothing_and_loses_nothing(method, tmp_path):
    options = {"method": method, "seed": 1, "log": tmp_path / "log"}
    first = fastpso.minimize(Meter(), BOX, max_evals=500, **options)
    second = fastpso.minimize(Meter(most=0), BOX, max_evals=100, **options)
    assert (second.fun, second.nfev) == (first.fun, 500)


@pytest.mark.parametrize("fun", [bumpy, lambda x: Outcome(x @ x, inequalities=1 - x[0])])
def test_polishing_is_logged_and_pays_for_no_point_twice(fun, tmp_path):
    options = {"max_evals": 600, "seed": 1, "polish": True}
    whole = fastpso.minimize(meter := Meter(fun), BOX, log=tmp_path / "whole", **options)
    assert 540 < len(meter.paid) == whole.nfev == len(fastpso.load_log(tmp_path / "whole")) <= 600
    assert meter.repeats == 0
    assert whole.fun < fastpso.minimize(Meter(fun), BOX, max_evals=540, seed=1).fun
    with pytest.raises(CrashError):
        fastpso.minimize(Meter(fun, 550), BOX, log=tmp_path / "log", **options)
    resumed = fastpso.minimize(rest := Meter(fun), BOX, log=tmp_path / "log", **options)
    assert bits(resumed) == bits(whole) and len(rest.paid) == whole.nfev - 550


def test_no_call_is_spent_on_counting():
    limit, fun = Meter(lambda x: x[:2]), Meter(lambda x: (x[0], x[1], x[2]))
    front = fastpso.pareto(fun, BOX, constraints=Equal(limit), max_evals=250, seed=1)
    assert len(fun.paid) == len(limit.paid) == front.nfev == 250


def test_a_noisy_function_gets_its_own_values_back_at_repeated_points(tmp_path):
    noise = np.random.default_rng(1)
    options = {"max_evals": 200, "log": tmp_path / "log", "history": True}

    def noisy(x):
        return x[0] + noise.normal()

    first = fastpso.minimize(Meter(noisy), [Integer(0, 2)], **options)
    again = fastpso.minimize(Meter(noisy, 0), [Integer(0, 2)], **options)
    assert again.history.tolist() == first.history.tolist()
