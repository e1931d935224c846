"""The bees, fireflies, cuckoos and seekers, against plain versions and at their edges."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastpso
from fastpso.methods import ABC, CBABC, EFA, HSO, SOA, Cuckoo, Firefly
from fastpso.methods.base import make_plan
from fastpso.solving.request import launch_key
from fastpso.space.box import parse_bounds

from oracles import naive_colonies as naive
from support.internals import Stepper, sphere

NAMES = ["abc", "cbabc", "firefly", "efa", "cuckoo", "soa", "hso"]
BOX = [(-1, 2), (0, 3), (-2, 0.5), (1, 2), (-1, 1)]
THETA = 1e-4 / 0.9


def rugged(x):
    """Takes both signs, for the two branches of the bees' fitness."""
    return np.sum((x - 0.4) ** 2 + np.sin(5 * x)) - 2


def inequality(x):
    return x[0] + x[1] - 1.5


def equality(x):
    return x[2] + x[3] * x[4] - 0.3


def evaluated_points(fun, bounds, **options):
    log = []
    result = fastpso.minimize(lambda x: log.append(x) or fun(x), bounds, compile=False, **options)
    return np.array(log), result


def assert_same_path(method, plain, particles, constrained, cycles=12, seed=4):
    constraints = (inequality, equality) if constrained else ()
    world = naive.World(rugged, BOX, cycles, seed, *constraints)
    plain(world, particles)
    options = {"method": method, "particles": particles, "max_iter": cycles, "seed": seed}
    if constrained:
        options["constraints"] = [inequality, fastpso.Equal(equality)]
    points, _ = evaluated_points(rugged, BOX, **options)
    np.testing.assert_allclose(points, world.log, rtol=0, atol=1e-8)


def both(method, plain, **shared):
    return method(**shared), partial(plain, **shared)


PAIRS = {
    "abc": both(ABC, naive.abc, mr=0, limit=4, scout_period=1),
    "abc, many coordinates": both(ABC, naive.abc, mr=0.3, limit=3, scout_period=4),
    "cbabc": both(CBABC, naive.cbabc, scout_period=3),
    "cbabc, other rates": both(
        CBABC, naive.cbabc, mr_start=0.7, mr_end=0.2, ramp=0.8, limit=3, scout_period=2
    ),
    "firefly": (Firefly(), partial(naive.firefly, alpha=0.5, beta0=1, gamma=1, theta=1e-8)),
    "efa": (
        EFA(),
        partial(naive.firefly, alpha=0.9, beta0=1.5, gamma=1, theta=THETA**2, greedy=True),
    ),
    "cuckoo": both(Cuckoo, naive.cuckoo),
    "cuckoo for thresholds": both(Cuckoo, naive.cuckoo, step=0.01, beta=1.2, pa=0.9, rmax=2),
    "soa": both(SOA, naive.soa),
    "soa, one subpopulation": both(SOA, naive.soa, subpopulations=1, learners=0, w=(0.5, 1)),
    "hso": both(HSO, naive.hso, subpopulations=4, learners=3),
    "hso, no bees": both(HSO, naive.hso, subpopulations=5, learners=1, bee_share=0, br=0.8),
}


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("case", PAIRS)
def test_evaluates_the_same_points_as_a_plain_version(case, constrained):
    assert_same_path(*PAIRS[case], 23, constrained, cycles=5 if case == "firefly" else 12)


def test_abc_takes_its_constrained_form_by_itself():
    free = partial(naive.abc, mr=0, limit=15, scout_period=1)
    assert_same_path(ABC(), free, 6, constrained=False, cycles=60)
    constrained = partial(naive.abc, mr=0.8, limit=15, scout_period=15)
    assert_same_path(ABC(), constrained, 6, constrained=True, cycles=60)


def test_fireflies_with_raw_distances_and_accelerating_cooling():
    shared = {"alpha": 0.5, "beta0": 0.7, "gamma": 0.4, "theta": 0.1, "cooling": "accelerating"}
    plain = partial(naive.firefly, raw=True, **shared)
    assert_same_path(Firefly(distance="raw", **shared), plain, 9, constrained=False, cycles=6)


def test_soa_as_published():
    plain = partial(naive.soa, w=(0.9, 0.1), as_published=True)
    assert_same_path(SOA(as_published=True), plain, 20, constrained=False)


@given(st.sampled_from(["abc", "cbabc", "cuckoo", "soa"]), st.integers(9, 35), st.integers(0, 999))
def test_any_swarm_size_follows_the_plain_version(case, particles, seed):
    assert_same_path(*PAIRS[case], particles, constrained=False, cycles=3, seed=seed)


@pytest.mark.parametrize("beta", [0.8, 1.5])
def test_levy_steps_are_distributed_as_mantegnas(beta):
    step = 1e-9  # so short that no flight meets a wall
    run = Stepper([(-1, 1)] * 51, Cuckoo(step=step, beta=beta), particles=2001)
    nests = run.ask()
    run.tell(np.arange(len(nests)))
    lengths = ((run.ask() - nests)[1:] / (step * (nests[1:] - nests[0]))).ravel()

    first, second, third = np.random.default_rng(1).standard_normal((3, 400_000))
    expected = naive.mantegna_sigma(beta) * first / np.abs(second) ** (1 / beta) * third
    assert stats.ks_2samp(lengths, expected).pvalue > 1e-3
    assert abs(stats.spearmanr(abs(lengths[1:]), abs(lengths[:-1])).statistic) < 0.015
    # Hill's estimate of the tail's index, which the test above hardly sees.
    tail = np.sort(np.abs(lengths))[-1000:]
    assert 1 / np.mean(np.log(tail / tail[0])) == pytest.approx(beta, rel=0.12)
    assert naive.mantegna_sigma(1.5) == pytest.approx(0.6966, abs=1e-4)


@pytest.mark.parametrize("method", NAMES)
@given(budget=st.integers(1, 700))
def test_a_budget_may_end_in_any_phase(method, budget):
    points, result = evaluated_points(
        sphere, BOX, method=method, particles=21, max_evals=budget, seed=budget
    )
    assert len(points) == result.nfev == budget
    assert result.fun == min(map(sphere, points))


@pytest.mark.parametrize("method", NAMES)
def test_a_first_population_with_no_finite_value_still_converges(method):
    calls = iter(range(10**6))

    def late(x):
        return np.inf if next(calls) < 20 else sphere(x - 1)

    options = {"method": method, "particles": 20, "max_evals": 5000, "seed": 1}
    assert fastpso.minimize(late, [(-5, 5)] * 2, compile=False, **options).fun < 1e-3


@pytest.mark.parametrize("method", ["abc", "cbabc"])
@pytest.mark.parametrize("value", [-np.inf, -1e308, 1e308])
def test_extreme_values_do_not_upset_the_onlookers(method, value):
    def extreme(x):
        return value if x[0] < 1 else 0.0

    points, result = evaluated_points(extreme, BOX, method=method, max_iter=5, seed=1)
    assert result.nit == 5
    assert np.all(np.isfinite(points))


@pytest.mark.parametrize(
    ("method", "least"),
    {"abc": 4, "cbabc": 6, "firefly": 2, "efa": 2, "cuckoo": 2, "soa": 9, "hso": 2}.items(),
)
def test_the_smallest_swarm_runs_and_a_smaller_is_refused(method, least):
    options = {"method": method, "max_evals": 300, "seed": 1}
    assert fastpso.minimize(sphere, BOX, particles=least, **options).nfev == 300
    with pytest.raises(ValueError, match=f"particles .for {method}.* at least {least}, not"):
        fastpso.minimize(sphere, BOX, particles=least - 1, **options)


def test_seekers_refuse_groups_that_cannot_be_formed():
    with pytest.raises(ValueError, match=r"10 subpopulations and 3 learners.*least 40, not 39"):
        fastpso.minimize(sphere, BOX, method=HSO(subpopulations=10), particles=39)
    with pytest.raises(ValueError, match=r"learners must be at most 2.*not 3"):
        fastpso.minimize(sphere, BOX, method=SOA(learners=3))


@pytest.mark.parametrize(
    ("method", "name", "bad", "other"),
    [
        (ABC, "mr", 1.5, 0.5),
        (ABC, "limit", 0, 7),
        (ABC, "scout_period", 2.5, 7),
        (CBABC, "mr_start", -0.1, 0.5),
        (CBABC, "mr_end", 2, 0.5),
        (CBABC, "ramp", 0, 0.5),
        (CBABC, "limit", -1, 7),
        (CBABC, "scout_period", 0, 7),
        (Firefly, "alpha", -1, 0.1),
        (Firefly, "gamma", np.nan, 0.1),
        (EFA, "beta0", np.inf, 0.1),
        (EFA, "theta", 0, 0.1),
        (Cuckoo, "step", -1, 1),
        (Cuckoo, "beta", 2, 1),
        (Cuckoo, "pa", 1.1, 0.9),
        (Cuckoo, "rmax", -1, 2),
        (SOA, "subpopulations", 0, 5),
        (SOA, "learners", -1, 1),
        (SOA, "w", -0.5, (1, 0.5)),
        (HSO, "bee_share", 1.2, 0.1),
        (HSO, "br", -1, 0.1),
    ],
)
def test_each_number_is_checked_and_can_be_swept_in_one_launch(method, name, bad, other):
    with pytest.raises(ValueError, match=f"{name} must be .*, not {bad}"):
        method(**{name: bad})
    space = parse_bounds(BOX, np.dtype(float))
    usual, changed = (make_plan(m, None, space) for m in (method(), method(**{name: other})))
    assert usual.values != changed.values
    assert launch_key(usual) == launch_key(changed)


def test_the_swarm_history_of_seekers_shows_where_they_are():
    options = {"method": SOA(learners=0), "particles": 12, "max_iter": 6, "seed": 1}
    points, result = evaluated_points(rugged, BOX, history="swarm", **options)
    np.testing.assert_array_equal(result.history.positions[0].reshape(-1, len(BOX)), points)
