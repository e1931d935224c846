"""One run of the surrogate, driven by ask and tell."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import fastpso
from fastpso import Binary, Choice, Integer, Log
from fastpso.space.box import parse_bounds
from fastpso.surrogate import notes
from fastpso.surrogate.search import SurrogateSearch

MIXED = [(-5, 5), Log(1e-4, 10), Integer(0, 40), Choice([1, 2, 8]), Choice(list("abc")), (2, 2)]
ODD_VALUES = [0.0, 1.0, -1e308, 1e308, 5e-324, 1e-200, np.inf, -np.inf, np.nan]


def search_of(bounds, seed=1, dtype=float, **options):
    return SurrogateSearch(parse_bounds(bounds, np.dtype(dtype)), (seed,), **options)


def run(search, fun, count, batch=1):
    points = []
    while len(points) < count and len(asked := search.ask(batch)):
        search.tell(asked, np.array([[fun(x)] for x in asked]))
        points += list(asked)
    return np.array(points)


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([*MIXED, (1e9, 1e9 + 1e-3), Binary()]), min_size=0, max_size=3),
    st.lists(st.sampled_from(ODD_VALUES) | st.floats(-3, 3), min_size=1, max_size=8),
    st.sampled_from([float, np.float32]),
    st.booleans(),
    st.integers(0, 1000),
)
@pytest.mark.filterwarnings("error")
def test_any_values_in_any_order_give_new_points_within_the_bounds(more, pool, dtype, limits, seed):
    space, rng = parse_bounds([(-1, 1), *more], np.dtype(dtype)), np.random.default_rng(seed)
    search, out, points = SurrogateSearch(space, (seed,), tolerances=[1e-4] * limits), [], []
    for _ in range(25):
        asked = search.ask(count := int(rng.integers(1, 3)))
        assert len(asked) == count
        out += list(asked)
        points += list(asked)
        while len(out) > rng.integers(3):
            value, g, h = rng.choice(pool, 3)
            point = out.pop(rng.integers(len(out)))[None]
            told = ([[value, max(g, 0), abs(h)]], [[g, h]]) if limits else ([[value]],)
            search.tell(point, *map(np.array, told))
    assert len(np.unique(points, axis=0)) == len(points)
    again = space.decode(space.encode(space.x_of(np.array(points))))
    np.testing.assert_allclose(again, points, rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_repeated_and_collinear_points_from_elsewhere_do_not_keep_it_from_the_optimum():
    search, line = search_of([(-2, 2)] * 3), np.linspace(-1, 0, 15).repeat(3)[:, None] * [1, 1, 1]
    search.tell(line, np.sum((line - [1, 0, -1]) ** 2, axis=1, keepdims=True))
    points = run(search, lambda x: np.sum((x - [1, 0, -1]) ** 2), 50)
    assert np.abs(points - [1, 0, -1]).max(axis=1).min() < 1e-3


def test_a_flat_function_is_searched_all_over():
    points = run(search_of([(0, 1)] * 2), lambda x: 3.0, 60)
    assert len(np.unique(np.minimum(points * 4 // 1, 3), axis=0)) == 16


def test_a_small_discrete_space_is_visited_once_and_then_has_no_more():
    search = search_of([Integer(1, 5), Binary(), Choice(list("abcd"))])
    points = run(search, lambda x: x.sum(), 99, batch=3)
    assert len(points) == len(np.unique(points, axis=0)) == 40
    assert len(run(search_of([(3, 3)]), lambda x: 0.0, 9)) == 1


@pytest.mark.parametrize(("batch", "count"), [(1, 150), (4, 240)])
def test_it_follows_a_curved_valley(batch, count):
    finals = [
        min(map(rosenbrock, run(search_of([(-2, 3)] * 2, seed), rosenbrock, count, batch)))
        for seed in range(3)
    ]
    assert np.median(finals) < 1e-5


def rastrigin(x):
    return np.sum((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3)))


@pytest.mark.parametrize("batch", [1, 6])
def test_it_finds_the_lowest_of_a_sums_many_dips(batch):
    runs = [run(search_of([(-5, 6)] * 4, seed), rastrigin, 300, batch) for seed in range(3)]
    assert np.median([min(map(rastrigin, points)) for points in runs]) < 0.01


def test_a_function_that_is_no_sum_is_not_searched_along_the_axes():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    points = run(search_of([(-5, 6)] * 4), lambda x: rastrigin(turn @ x), 150)
    on_its_axes = ((points[:, None] != points).sum(axis=2) == 1).sum(axis=1)
    assert on_its_axes.max() < 30


@pytest.mark.parametrize("failure", [np.nan, 1e10])
def test_it_finds_an_optimum_on_the_border_of_where_the_function_fails(failure):
    def fun(x):
        return failure if x[0] + x[1] > 1 else np.sum((x - 1) ** 2)

    finals = [np.nanmin([*map(fun, run(search_of([(-2, 2)] * 3, k), fun, 120))]) for k in range(3)]
    assert np.median(finals) < 0.51


def test_a_restored_state_goes_on_alike_with_points_out():
    def scored(points):
        g = points[:, :1] - 1
        return np.column_stack([np.sum((points - 2) ** 2, axis=1), g.clip(0)]), g

    first, second, file = search_of(MIXED), search_of(MIXED), io.BytesIO()
    for _ in range(12):
        first.tell(points := first.ask(2), *scored(points))
    out = first.ask(3)
    np.savez(file, **first.state())
    second.restore(np.load(io.BytesIO(file.getvalue()), allow_pickle=False))
    for _ in range(10):
        for search in (first, second):
            search.tell(out[::-1], *scored(out[::-1]))
        out = first.ask(2)
        assert np.array_equal(out, second.ask(2))


def test_a_state_of_another_release_goes_on_from_its_points(monkeypatch):
    def bowl(x):
        return np.sum((x - 1) ** 2 * [1, 3, 9] + (x - 1) ** 4)

    first, second = search_of([(-2, 2)] * 3), search_of([(-2, 2)] * 3)
    before, out = run(first, bowl, 25), first.ask(2)
    state = first.state()
    names = {"points", "values", "violations", "constraints", "out", "starts", "notes"}
    assert state.keys() == {f"surrogate_{name}" for name in names}, "checkpoints store these"
    monkeypatch.setattr(notes, "_VERSION", -1)
    second.restore(state)
    assert np.array_equal(second.state()["surrogate_points"], before)
    assert np.array_equal(second.state()["surrogate_out"], out)
    second.tell(out, np.array([[bowl(x)] for x in out]))
    after = run(second, bowl, 30)
    assert len(np.unique([*before, *out, *after], axis=0)) == 57
    assert min(map(bowl, after)) < 0.01 * min(map(bowl, before))


def test_of_very_many_points_it_models_a_bounded_number_and_keeps_the_best():
    search = search_of([(-2, 2)] * 4)
    points = np.random.default_rng(0).uniform(-2, 2, (100_000, 4))
    values = np.sum((points - 1) ** 2, axis=1)
    search.tell(points, values[:, None])
    kept = search.state()["surrogate_values"]
    assert len(kept) <= 600 and kept.min() == values.min()
    assert np.abs(run(search, lambda x: np.sum((x - 1) ** 2), 20) - 1).max(axis=1).min() < 1e-3


def test_blas_has_one_thread_only_while_a_point_is_proposed(monkeypatch):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    add_one, proposing, evaluating = SurrogateSearch._add_one, set(), set()
    monkeypatch.setattr(
        SurrogateSearch, "_add_one", lambda self: proposing.update(threads()) or add_one(self)
    )
    with threadpool_limits(2, "blas"):
        before = threads()
        fastpso.minimize(
            lambda x: evaluating.update(threads()) or x @ x,
            [(0, 1)],
            method="surrogate",
            max_evals=3,
        )
        assert evaluating == threads() == before and (1 in proposing or not before)
