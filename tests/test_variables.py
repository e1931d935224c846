"""Names, logarithms, unordered choices and permutations, and annealing."""

import itertools
import math
import pickle

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fastpso
from fastpso import Binary, Choice, Integer, Log, Permutation, minimize
from fastpso.measurements.speed.specialists import makespan, tour_length

SPACE = {
    "rate": Log(1e-6, 1),
    "depth": Integer(1, 9),
    "unit": Choice(["tanh", "relu", None]),
    "gain": (0, 1),
    "order": Permutation(5),
    "batch": Choice([64, 16, 32]),
    "share": Choice([0.1, 1]),
    "flag": Choice([True, False]),
    "bit": Binary(),
}
BEST = {"rate": 1e-4, "depth": 4, "unit": "relu", "gain": 0.25, "order": [4, 3, 2, 1, 0]}
BEST |= {"batch": 32, "share": 0.1, "flag": False, "bit": 1}
COSTS = {"tanh": 1, "relu": 0, None: 2}


def loss(p):
    smooth = (math.log10(p["rate"]) + 4) ** 2 + (p["gain"] - 0.25) ** 2 + (p["depth"] - 4) ** 2
    choices = COSTS[p["unit"]] + (p["unit"] is None) + (2 if p["flag"] else 0) - p["bit"]
    disorder = np.sum(np.abs(p["order"] - np.arange(5)[::-1]))
    return smooth + choices + disorder + abs(p["batch"] - 32) + p["share"]


def assert_valid(p):
    assert list(p) == list(SPACE)
    assert [type(p[name]) for name in ("rate", "gain", "depth", "batch", "bit", "flag")] == [
        *(float, float, int, int, int, bool)
    ]
    assert 1e-6 <= p["rate"] <= 1 and p["unit"] in COSTS and p["share"] in (0.1, 1)
    assert p["order"].dtype.kind == "i" and sorted(p["order"]) == [0, 1, 2, 3, 4]


def assert_best(p):
    assert {**p, "order": p["order"].tolist()} == BEST | {
        name: pytest.approx(BEST[name], rel=0.2) for name in ("rate", "gain")
    }


@pytest.mark.parametrize("method", ["pso", "anneal", "auto"])
def test_a_function_of_a_dict_compiles_and_is_solved(method):
    result = minimize(loss, SPACE, method=method, runs=3, seed=1)
    assert result.engine == "cpu-simd" and result.fun == loss(result.params)
    assert_valid(result.params)
    assert_best(result.params)
    assert result.x[[1, 2, 9]].tolist() == [4, 1, 32]
    assert {run["unit"] for run in result.runs} <= set(COSTS)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_python_gets_proper_types_and_takes_the_same_path(dtype):
    seen = []

    def logged(p, scale):
        seen.append(p)
        return scale * p["depth"] + COSTS[p["unit"]] + p["order"][0]

    options = {"args": (2,), "max_iter": 10, "seed": 1, "dtype": dtype, "history": "swarm"}
    python = minimize(logged, SPACE, **options)
    compiled = minimize(
        lambda p, c: c * p["depth"] + COSTS[p["unit"]] + p["order"][0], SPACE, **options
    )
    for p in seen:
        assert_valid(p)
    assert python.history.positions.tobytes() == compiled.history.positions.tobytes()
    assert python.history.positions.shape[-1] == len(python.x) == 13


@pytest.mark.parametrize("method", fastpso.methods.names(pareto=True)[::2])
def test_fronts_take_every_kind(method):
    front = fastpso.pareto(
        lambda p: (loss(p), -p["gain"]), SPACE, method=method, max_iter=200, seed=1
    )
    for p in front.params:
        assert_valid(p)
    assert_best(front.params[0])
    assert list(front.frame()) == [*SPACE, "f0", "f1", "violation", "run"]


def test_constraints_get_the_dict_and_linear_ones_the_numbers():
    from scipy.optimize import LinearConstraint

    space = {"unit": Choice(["a", "b"]), "u": (0, 5), "v": (0, 5)}
    limits = [lambda p: p["u"] - (1 if p["unit"] == "a" else 2), LinearConstraint([0, 1, 1], ub=3)]
    for compile in (True, False):
        options = {"constraints": limits, "compile": compile, "max_iter": 150, "seed": 1}
        found = fastpso.maximize(lambda p: 2 * p["u"] + p["v"], space, **options).params
        assert found == {
            "unit": "b",
            "u": pytest.approx(2, abs=1e-3),
            "v": pytest.approx(1, abs=1e-3),
        }


def test_a_vectorized_function_gets_columns():
    def columns(p):
        return (p["unit"] != "relu") + np.abs(p["order"][:, 0] - 3) + p["depth"]

    found = minimize(columns, SPACE, vectorized=True, max_iter=30, seed=1)
    assert found.fun == 1 and found.params["unit"] == "relu"


def test_many_cases_and_ask_and_tell_have_names():
    space = {"unit": Choice(["a", "b"]), "u": Log(1e-3, 1e3)}

    def misfit(p, case):
        return abs(p["u"] / case - 1) + (p["unit"] == "a")

    fits = fastpso.minimize_many(misfit, space, [0.01, 100], seed=1)
    assert fits.params == [{"unit": "b", "u": pytest.approx(case)} for case in (0.01, 100)]
    optimizer = fastpso.Optimizer(SPACE, x0=BEST, max_iter=3, seed=1)
    while not optimizer.done:
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(list(map(loss, optimizer.ask())))
    assert_best(optimizer.result.params)


def test_options_may_be_functions_but_then_cannot_be_saved(tmp_path):
    space = {"f": Choice([np.sin, np.tanh, abs]), "u": (1, 2)}
    result = minimize(lambda p: p["f"](p["u"]), space, seed=1)
    assert result.engine == "cpu-simd" and result.params == {"f": np.tanh, "u": 1}
    with pytest.raises(TypeError, match=r"bounds\['f'\] has the option"):
        fastpso.Optimizer(space).save(tmp_path / "saved")


def by_cases(p):
    match p["unit"]:
        case None:
            return 0
        case _:
            return len(p["unit"])


WORDS = {f"w{k}": abs(k - 123) for k in range(200)}


@pytest.mark.parametrize(
    "fun, space",
    [
        (by_cases, {"unit": SPACE["unit"]}),
        (lambda p: WORDS[p["word"]], {"word": Choice(WORDS)}),
        (lambda p: sum(p["layers"]) - 3, {"layers": Choice([(8,), (4, 2), (1, 1, 1)])}),
        (lambda p: p["x0"] + p["x199"], {f"x{k}": Binary() for k in range(200)}),
    ],
)
def test_other_uses_compile(fun, space):
    result = minimize(fun, space, particles=1000, max_iter=3, seed=1)
    assert (result.engine, result.fun) == ("cpu-simd", 0)


def test_a_list_of_bounds_may_hold_every_kind():
    bounds = [Log(1, 100), Permutation(3), Choice(["a", "b"])]
    result = minimize(lambda x: x[0] + x[1] - x[3] + (x[4] == "a"), bounds, seed=1)
    assert result.params == [1, 0, 1, 2, "b"] and result.x.tolist() == [1, 0, 1, 2, 1]
    again = minimize(lambda x: 0.0, bounds, x0=[10, 2, 0, 1, "a"], max_evals=1, compile=False)
    assert again.params == [pytest.approx(10), 2, 0, 1, "a"]


def test_first_points_are_uniform_over_decades_options_and_orders():
    space = {"rate": Log(1e-6, 1), "unit": Choice([*"abcde"]), "order": Permutation(3)}
    points = fastpso.Optimizer(space, particles=3000, seed=1).ask()
    assert stats.kstest([-math.log10(p["rate"]) / 6 for p in points], "uniform").pvalue > 1e-4
    for name, count in (("unit", 5), ("order", 6)):
        _, counts = np.unique([str(p[name]) for p in points], return_counts=True)
        assert len(counts) == count and stats.chisquare(counts).pvalue > 1e-4


def test_no_option_is_favoured_by_its_place_in_the_list():
    def needle(p, wanted):
        return (p["unit"] != wanted) + 0.1 * (p["unit"] == "b")

    options = {"particles": 4, "max_iter": 5, "runs": 2000, "seed": 1, "target": 0.5}
    space = {"unit": Choice([*"abcdefghijkl"])}
    found = [minimize(needle, space, args=name, **options).runs.reached.sum() for name in "acgl"]
    assert stats.chisquare(found).pvalue > 1e-4


def test_polishing_refines_a_logarithmic_variable():
    result = minimize(
        lambda p: math.log(p["u"] / 3e-3) ** 2, {"u": Log(1e-6, 1)}, max_iter=1, polish=True, seed=1
    )
    assert result.params["u"] == pytest.approx(3e-3, rel=1e-5)


@pytest.mark.parametrize(
    "fun, size, best, gap", [(tour_length, 50, 5.791, 0.02), (makespan, 20, 1278, 0.006)]
)
def test_a_lone_permutation_is_annealed_to_near_the_known_best(fun, size, best, gap):
    result = minimize(fun, [Permutation(size)], max_evals=100_000, runs=20, seed=1)
    assert (result.method, result.engine) == ("anneal", "cpu-simd")
    assert best - 1e-3 < result.fun == fun(result.x) and result.runs.fun.mean() < best * (1 + gap)


def test_which_method_a_lone_permutation_gets():
    def method(**named):
        return minimize(lambda x: x[0], [Permutation(4)], max_iter=1, **named).method

    assert [method(), method(method="auto"), method(method="pso")] == ["anneal", "anneal", "pso"]
    assert "anneal" in repr(fastpso.Optimizer({"order": Permutation(4)}))


def test_numba_gets_a_permutation_as_integers():
    weights = np.arange(6.0)
    result = minimize(numba.njit(lambda x: weights[x] @ weights), [Permutation(6)], seed=1)
    assert result.engine == "cpu-scalar" and result.x.tolist() == [5, 4, 3, 2, 1, 0]


def neighbours(order):
    for a, b in itertools.permutations(range(len(order)), 2):
        swapped, moved, (low, high) = list(order), list(order), sorted((a, b))
        swapped[a], swapped[b] = order[b], order[a]
        moved.insert(b, moved.pop(a))
        yield from (swapped, moved, order[:low] + order[low : high + 1][::-1] + order[high + 1 :])


@settings(max_examples=10)
@given(order=st.integers(1, 5).flatmap(lambda size: st.permutations(range(size))))
def test_annealing_reaches_just_the_reversals_insertions_and_swaps(order):
    optimizer = fastpso.Optimizer(
        [Permutation(len(order))], x0=[order] * 900, particles=900, seed=1
    )
    assert optimizer.ask().tolist() == [order] * 900
    optimizer.tell(np.zeros(900))
    expected = set(map(tuple, neighbours(order))) or {(0,)}
    assert set(map(tuple, optimizer.ask().tolist())) == expected


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: Log(0, 1), "Log's low must be finite and above 0, not 0"),
        (lambda: Log(2, 1), "low must not be above high"),
        (lambda: Choice([]), "at least one value"),
        (lambda: Choice("abc"), "list of values"),
        (lambda: Permutation(0), "Permutation's size"),
        (lambda: minimize(loss, {"a": Log(1e-50, 1)}, dtype="float32"), r"bounds\['a'\].*float32"),
        (lambda: minimize(loss, {"a": ["x", "y", "z"]}), r"bounds\['a'\].*Choice"),
        (lambda: minimize(loss, {1: (0, 1)}), "names in bounds must be strings"),
        (lambda: minimize(loss, SPACE, x0={"rate": 0.1}), "x0 lacks 'depth'"),
        (lambda: minimize(loss, SPACE, x0=BEST | {"rte": 1}), "Did you mean 'rate'"),
        (lambda: minimize(loss, SPACE, x0=BEST | {"rate": 0}), "'rate' of point 0 is 0"),
        (lambda: minimize(loss, SPACE, x0=BEST | {"unit": "gelu"}), r"x0\['unit'\] must be one of"),
        (lambda: minimize(loss, SPACE, x0=BEST | {"order": [0] * 5}), "'order' must be a permut"),
        (lambda: minimize(loss, SPACE, x0=BEST | {"order": [0, 1]}), "permutation of 0 to 4"),
        (lambda: minimize(np.sum, [Permutation(3)], x0=[1, 2, 3]), "permutation of 0 to 2"),
        (lambda: minimize(np.sum, [(0, 1)], x0={"a": 1}), "only a dict of bounds"),
    ],
)
def test_mistakes_are_named_before_any_work(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize("compile", ["auto", False])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("best", [-np.inf, 2, np.inf])
def test_a_choice_of_numbers_may_hold_infinity(best, dtype, compile):
    orders = fastpso.Choice([1, np.inf, 2, -np.inf])
    options = {"max_iter": 5, "seed": 1, "dtype": dtype, "compile": compile}
    named = {"order": orders, "shift": (0, 1)}
    result = fastpso.minimize(lambda p: p["shift"] + 9 * (p["order"] != best), named, **options)
    assert result.params["order"] == best and result.success
    options |= {"particles": 1, "max_iter": 0}
    assert fastpso.minimize(lambda x: 0, [orders], x0=[best], **options).x[0] == best
    start = {"order": best, "shift": 0.5}
    assert fastpso.minimize(lambda p: 0, named, x0=start, **options).params == start


def test_a_norms_order_may_be_infinite():
    def gap(p):
        return abs(np.linalg.norm(np.array([1.0, -2.0, 3.0]), p["order"]) - 3)

    space = {"order": fastpso.Choice([1, 2, np.inf])}
    assert fastpso.minimize(gap, space, max_iter=5, seed=1).params["order"] == np.inf


def test_an_optimizer_saves_options_that_are_not_finite(tmp_path):
    optimizer = fastpso.Optimizer({"a": fastpso.Choice([1, np.inf])}, seed=1)
    optimizer.save(tmp_path / "saved")
    assert repr(fastpso.Optimizer.load(tmp_path / "saved").ask()) == repr(optimizer.ask())
