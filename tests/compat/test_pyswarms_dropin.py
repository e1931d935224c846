"""Where the drop-in goes beyond PySwarms: its faults mended, lazy histories, and clear errors."""

import copy
import functools
import itertools
import logging
import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastpso.compat.pyswarms as ps
from fastpso.compat.pyswarms import _flight
from fastpso.compat.pyswarms.backend import BoundaryHandler
from fastpso.compat.pyswarms.backend.topology import Pyramid, Random, Ring, Star
from fastpso.compat.pyswarms.discrete import BinaryPSO
from fastpso.compat.pyswarms.single import GeneralOptimizerPSO, GlobalBestPSO, LocalBestPSO
from fastpso.compat.pyswarms.utils.functions import single_obj
from fastpso.compat.pyswarms.utils.search import GridSearch, RandomSearch

from oracles.pyswarms_peer import BOX, HISTORIES, LOCAL, OPTIONS, Recorder, solved, sphere

BOUNDARIES = ["periodic", "nearest", "reflective", "shrink", "intermediate", "random"]


class OwnStar(Star):
    """Being the user's own, it runs as NumPy."""


def boxed(**changes):
    arguments = {"n_particles": 11, "dimensions": 3, "options": OPTIONS, "bounds": BOX}
    return GeneralOptimizerPSO(**{**arguments, "topology": Star(), **changes})


def inside(points, box=BOX):
    return bool(np.all((box[0] <= np.array(points)) & (np.array(points) <= box[1])))


def test_importing_and_running_leave_files_logging_and_other_packages_alone(tmp_path):
    script = """if True:
        import logging, sys
        import fastpso.compat.pyswarms as ps, fastpso.compat.pyswarm
        from fastpso.compat.pyswarms.utils import plotters, search
        ps.single.GlobalBestPSO(9, 2, dict(w=1, c1=1, c2=1)).optimize(lambda x: x[:, 0], 20)
        assert not logging.root.handlers and logging.root.level == logging.WARNING
        assert not {"pyswarms", "pyswarm", "matplotlib", "pandas", "numba"} & set(sys.modules)
    """
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (done.returncode, done.stderr, done.stdout) == (0, b"", b"")
    assert not list(tmp_path.iterdir())


def test_verbose_logs(caplog):
    with caplog.at_level(logging.INFO):
        boxed().optimize(sphere, 3, verbose=False)
        assert not caplog.records
        cost, _ = boxed().optimize(sphere, 3)
    assert str(cost) in caplog.text


def test_the_global_seed_decides_the_run():
    first, again, other = (solved(boxed, seed=seed)[1] for seed in (1, 1, 2))
    assert first == again != other


def shifted(x, by):
    return (x[:, 0] - by) ** 2 + abs(x[:, 1:]).sum(axis=1)


@ps.cost
def lifted(x, by):
    return (x[0] - by) ** 2 + abs(x[1:]).sum()


@pytest.mark.parametrize("objective", [shifted, lifted])
def test_compiled_python_and_parallel_runs_agree(objective):
    compiled, cost, position = solved(boxed, objective, by=0.3)
    recorder = Recorder(objective)
    python, *_ = solved(boxed, recorder, by=0.3)
    parallel, *_ = solved(boxed, Recorder(objective), by=0.3, n_processes=2)
    assert (compiled.engine, python.engine, parallel.engine) == ("cpu-simd", "python", "python")
    assert cost == objective(position[None], by=0.3)[0] == compiled.cost_history[-1]
    assert cost == compiled.swarm.best_cost
    for optimizer in (compiled, python, parallel):
        assert_array_equal(optimizer.pos_history, recorder.seen)
    assert len(recorder.seen) == 20


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: sphere(x - x.mean(axis=0)),
        lambda x: sphere(x) + np.arange(len(x)),
        lambda x: sphere(x) + (len(x) > 20),
    ],
)
def test_objectives_that_look_at_the_whole_swarm_run_as_python(objective):
    optimizer, *_ = solved(lambda: boxed(n_particles=30), objective)
    assert optimizer.engine == "python"
    assert_array_equal(optimizer.swarm.current_cost, objective(optimizer.pos_history[-1]))


def test_an_unbounded_swarm_may_go_far():
    def objective(x):
        return abs(x[:, 0] - 1e12) + np.cos(3 * x[:, 0])

    options = {**OPTIONS, "w": 1.3}
    optimizer, *_ = solved(lambda: GlobalBestPSO(9, 1, options), objective, 150)
    last = optimizer.pos_history[-1]
    assert optimizer.engine == "cpu-simd"
    assert abs(last).max() > 1e9
    assert_allclose(optimizer.swarm.current_cost, objective(last), rtol=1e-14)


def test_histories_are_right_after_the_users_data_has_changed(monkeypatch):
    monkeypatch.setattr(_flight, "_FIRST_LOG_ENTRIES", 50)
    goal, box, options = np.array([0.2, 0.1, 1.0]), copy.deepcopy(BOX), dict(OPTIONS)

    def build():
        return boxed(bounds=box, options=options, oh_strategy={"w": "random"})

    def objective(x):
        return sphere(x - goal)

    recorder = Recorder(objective)
    solved(build, recorder)
    optimizer, *_ = solved(build, objective)
    assert optimizer.engine == "cpu-simd"
    assert 0.7 <= optimizer.swarm.options["w"] < 1.7
    goal[:], box[0][:], options["c1"] = 9, -9, 0
    for table in (optimizer.swarm.position, optimizer.swarm.velocity, optimizer.swarm.pbest_pos):
        table[:] = 0
    assert_array_equal(pickle.loads(pickle.dumps(optimizer)).pos_history, recorder.seen)
    assert_array_equal(optimizer.pos_history, recorder.seen)


def test_ftol_makes_a_huge_iters_harmless():
    optimizer, *_ = solved(lambda: boxed(ftol=1e-6, ftol_iter=5), iters=10**12)
    assert 5 < len(optimizer.pos_history) < 1000


def test_an_objective_can_watch_its_optimiser():
    optimizer, seen = boxed(), []

    def objective(x):
        seen.append((len(optimizer.pos_history), optimizer.swarm.best_cost))
        assert_array_equal(optimizer.swarm.position, x)
        return sphere(x)

    optimizer.optimize(objective, 20)
    assert seen == list(enumerate([np.inf, *optimizer.cost_history[:-1]]))
    optimizer.reset()
    optimizer.optimize(lambda x: 0 * x[:, 0] - len(optimizer.cost_history), 20)
    assert optimizer.cost_history == list(range(0, -20, -1))


@pytest.mark.parametrize(("iters", "engine"), [(2, "numpy"), (16, "cpu-simd")])
def test_a_second_call_goes_on_and_its_cost_is_that_of_its_position(iters, engine):
    for seed in range(10):
        optimizer, first, _ = solved(boxed, iters=30, seed=seed)
        held, left_at = optimizer.pos_history, optimizer.swarm.position
        cost, position = optimizer.optimize(sphere, iters)
        assert optimizer.engine == engine
        assert cost == sphere(position[None])[0] <= first
        assert len(held) == len(optimizer.cost_history) == 30 + iters
        assert_array_equal(held[30], left_at)
        assert np.all(np.diff(optimizer.cost_history) <= 0)
    cost, position = optimizer.optimize(lambda x: sphere(x) + 5, iters)
    assert cost == sphere(position[None])[0] + 5 == optimizer.cost_history[-1]
    optimizer.reset()
    assert [getattr(optimizer, name) for name in HISTORIES] == [[]] * 5
    assert optimizer.swarm.best_cost == np.inf


def test_attributes_edited_between_calls_take_effect():
    optimizer, *_ = solved(lambda: LocalBestPSO(11, 3, LOCAL, BOX))
    optimizer.bounds, optimizer.k = ([0.5] * 3, [0.6] * 3), 5
    optimizer.swarm.position[0] = 0.55
    optimizer.optimize(sphere, 20)
    assert_array_equal(optimizer.pos_history[20][0], 0.55)
    assert inside([*optimizer.pos_history[20:], optimizer.swarm.pbest_pos], optimizer.bounds)
    assert optimizer.top.neighbor_idx.shape == (11, 5)


def test_an_exception_loses_nothing():
    optimizer, calls = boxed(), itertools.count()

    def objective(x):
        if next(calls) == 4:
            raise KeyboardInterrupt
        return sphere(x)

    with pytest.raises(KeyboardInterrupt):
        optimizer.optimize(objective, 20)
    assert len(optimizer.velocity_history) == 4
    assert optimizer.swarm.best_cost == min(sphere(x).min() for x in optimizer.pos_history)


def test_a_loop_over_rows_is_compiled():
    def objective(points):
        return np.array([math.sin(row[0]) + max(row[1], 0.25) ** 2 for row in points])

    optimizer, cost, _ = solved(boxed, objective, 200)
    assert optimizer.engine == "cpu-simd"
    assert cost == pytest.approx(math.sin(-1) + 0.0625, abs=0.01)


def test_vars_has_the_histories_and_a_pickle_needs_no_objective():
    optimizer, *_ = solved(boxed, lambda x: sphere(x))
    for each in (optimizer, pickle.loads(pickle.dumps(optimizer)), copy.deepcopy(optimizer)):
        assert [len(vars(each)[name]) for name in HISTORIES] == [20] * 5
        assert type(vars(each)["pos_history"]) is list


@pytest.mark.parametrize("effects", [False, True])
@pytest.mark.parametrize("name", ["swarm", "cost_history", "pos_history"])
def test_an_objective_sees_a_held_swarm_or_history_move(name, effects):
    optimizer = boxed()
    held = getattr(optimizer, name)

    def objective(x):
        return 0 * x[:, 0] + (min(held.best_cost, 0) if name == "swarm" else -len(held)) - 1

    optimizer.optimize(Recorder(objective) if effects else objective, 20)
    assert optimizer.cost_history == list(range(-1, -21, -1))
    optimizer.optimize(sphere, 20)
    assert optimizer.engine == "cpu-simd"


def test_an_inherited_best_leads_the_compiled_swarm_until_it_is_beaten():
    optimizer, goal = boxed(options={"w": 0, "c1": 0, "c2": 1}), np.array([0.5, -1.0, 2.0])
    optimizer.swarm.best_pos, optimizer.swarm.best_cost = goal, -1.0
    cost, position = optimizer.optimize(sphere, 60)
    assert (optimizer.engine, cost, optimizer.cost_history) == ("cpu-simd", -1, [-1] * 60)
    assert_allclose([position, *optimizer.pos_history[-1]], [goal] * 12, atol=1e-9)


def test_another_objective_with_effects_does_not_inherit_a_cost():
    optimizer, *_ = solved(boxed, Recorder())
    raised = Recorder(lambda x: sphere(x) + 5)
    cost, position = optimizer.optimize(raised, 3)
    assert cost == sphere(position[None])[0] + 5 and len(raised.seen) == 3


def test_a_spare_key_of_oh_strategy_is_named():
    with pytest.warns(UserWarning, match="oh_strategy has the key 'W'"):
        boxed(oh_strategy={"W": "exp_decay"}).optimize(sphere, 2)


def test_a_reporter_writes_to_the_file_that_it_is_given(tmp_path):
    logger = logging.getLogger("a script")
    for _ in range(2):
        reporter = ps.utils.Reporter(log_path=tmp_path / "run.log", logger=logger)
    reporter.log("hello")
    logger.handlers.pop().close()
    assert (tmp_path / "run.log").read_text(encoding="utf-8").count("hello") == 1


def test_a_test_function_still_refuses_points_outside_its_domain():
    with pytest.raises(ValueError, match="rastrigin is defined from"):
        solved(lambda: boxed(bounds=(-6, 6), n_particles=50), single_obj.rastrigin)


@pytest.mark.parametrize("strategy", BOUNDARIES)
@pytest.mark.parametrize("topology", [Star, OwnStar])
def test_a_box_with_no_width_and_a_center_outside_it(strategy, topology):
    box = ([4, 2, 4], [5, 2, 5])
    build = functools.partial(boxed, bounds=box, bh_strategy=strategy, velocity_clamp=(-3, 3))
    optimizer, cost, _ = solved(lambda: build(center=0.1, topology=topology()))
    assert inside(optimizer.pos_history, box)
    assert len(np.unique(optimizer.pos_history[0][:, 0])) == 11
    assert 36 <= cost <= 54


@given(
    strategy=st.sampled_from(BOUNDARIES),
    low=st.floats(-1e6, 1e6),
    width=st.floats(0, 1e3),
    speed=st.floats(0, 1e9),
)
def test_no_speed_takes_a_particle_out_of_the_box(strategy, low, width, speed):
    box = (low, low + width)
    optimizer = boxed(bounds=box, bh_strategy=strategy, velocity_clamp=(-speed, speed))
    recorder = Recorder()
    optimizer.optimize(recorder, 16)
    assert inside(recorder.seen, box)
    assert inside(optimizer.velocity_history, (-speed, speed))
    assert inside(BoundaryHandler(strategy)(recorder.seen[0] + speed, box), box)


@pytest.mark.parametrize("topology", [Star, OwnStar])
def test_the_random_strategy_redraws_each_escaped_particle_on_its_own(topology):
    options = {"w": 1, "c1": 0, "c2": 0}
    build = functools.partial(boxed, options=options, bh_strategy="random", velocity_clamp=(-1, 1))
    optimizer, *_ = solved(lambda: build(topology=topology()))
    x = np.array(optimizer.pos_history)
    free = x[:-1] + optimizer.velocity_history[1:]
    escaped = (free != free.clip(*BOX)).any(axis=2)
    assert_allclose(x[1:][~escaped], free[~escaped])
    assert np.all(x[1:][escaped] != free[escaped])
    assert len(np.unique(x[1:][escaped], axis=0)) == escaped.sum() > 20


@pytest.mark.parametrize("topology", [Star, OwnStar])
@pytest.mark.parametrize("strategy", ["adjust", "invert", "zero"])
def test_velocity_strategies_act_on_particles_that_left_the_box(strategy, topology):
    options = {"w": 1.1, "c1": 0, "c2": 0}
    build = functools.partial(boxed, options=options, velocity_clamp=(-0.4, 0.4))
    optimizer, *_ = solved(
        lambda: build(topology=topology(), bh_strategy="nearest", vh_strategy=strategy)
    )
    x, v = np.array(optimizer.pos_history), np.array(optimizer.velocity_history)
    step = np.clip(1.1 * v[:-1], -0.4, 0.4)
    assert_allclose(x[1:], np.clip(x[:-1] + step, *BOX))
    escaped = (x[:-1] + step != np.clip(x[:-1] + step, *BOX)).any(axis=2, keepdims=True)
    assert 0 < escaped.mean() < 1
    after = {"adjust": np.diff(x, axis=0), "invert": -0.5 * step, "zero": 0}[strategy]
    assert_allclose(v[1:], np.where(escaped, after, step), atol=1e-12)


@pytest.mark.parametrize("topology", [Star, OwnStar])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_first_swarm_without_a_finite_cost(bad, topology):
    calls = itertools.count()
    optimizer, cost, position = solved(
        lambda: boxed(topology=topology()), lambda x: sphere(x) + (0 if next(calls) else bad)
    )
    assert optimizer.cost_history[0] == np.inf
    assert cost == sphere(position[None])[0]


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("kind", [Random, Pyramid])
def test_random_and_pyramid_topologies_work(kind, static, dimensions):
    topology = kind(static)
    build = functools.partial(GeneralOptimizerPSO, 12, dimensions, LOCAL, topology, (-5, 5))
    optimizer, cost, _ = solved(build, iters=100)
    assert cost < 1e-4
    assert optimizer.engine == ("cpu-simd" if static else "numpy")
    links = {(i, j) for i, near in enumerate(topology.neighbor_idx) for j in near}
    assert links == {(j, i) for i, j in links}
    if kind is Random:
        assert min(map(len, topology.neighbor_idx)) > LOCAL["k"]
    elif static:
        start = optimizer.pos_history[0]
        nearest = np.linalg.norm(start - start[:, None], axis=2).argsort()[:, 1]
        assert set(enumerate(nearest)) <= links
        assert len(links) <= 6 * 12


def test_each_bit_is_drawn_on_its_own_with_the_sigmoid_of_its_velocity():
    options = {"w": 1, "c1": 0, "c2": 0, "k": 3, "p": 2}
    optimizer, *_ = solved(lambda: BinaryPSO(100, 20, options, velocity_clamp=(1, 1)))
    bits = np.array(optimizer.pos_history[1:])
    assert bits.mean() == pytest.approx(1 / (1 + np.exp(-1)), abs=0.01)
    assert bits.std(axis=1).min() > 0.3


def test_a_crowded_swarm_finds_its_neighbours_even_after_flying_apart():
    optimizer = LocalBestPSO(1001, 1, {**LOCAL, "w": 1e30})
    with np.errstate(all="ignore"):
        cost, _ = optimizer.optimize(sphere, 16)
    assert optimizer.engine == "numpy"
    assert not np.isfinite(optimizer.swarm.position).any()
    assert cost == sphere(optimizer.pos_history[0]).min()


def test_an_overridden_step_is_used():
    class AllOnes(BinaryPSO):
        def _sigmoid(self, x):
            return np.ones(x.shape)

    assert np.all(solved(lambda: AllOnes(9, 4, LOCAL))[0].pos_history[1:])


def test_a_subclass_may_have_its_own_reset():
    class FromOnes(GlobalBestPSO):
        def reset(self):
            self.cost_history = []
            self.swarm = ps.backend.Swarm(np.ones(self.swarm_size), np.ones(self.swarm_size))

    assert solved(lambda: FromOnes(9, 4, OPTIONS))[0].cost_history[0] == 4


def test_masked_costs_rank_last():
    _, cost, position = solved(boxed, lambda x: np.ma.masked_less(x[:, 0], 0.25))
    assert cost == position[0] >= 0.25


def test_init_pos_may_be_whole_numbers_and_is_not_changed():
    start = np.tile([0, -1, 2], (11, 1))
    optimizer, *_ = solved(lambda: boxed(init_pos=start))
    assert_array_equal(optimizer.pos_history[0], start)
    assert_array_equal(start, [[0, -1, 2]] * 11)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("bounds", [None, (-3, 3)])
@pytest.mark.parametrize("kind", [GlobalBestPSO, LocalBestPSO])
def test_grid_search_tells_good_options_from_bad(kind, bounds, compiled):
    def objective(x):
        return sphere(x + 0.7)

    options = {**LOCAL, "w": [2.0, 0.6], "k": [3, 4]}
    chosen = objective if compiled else Recorder(objective)
    search = GridSearch(kind, 12, 3, options, chosen, 100, bounds)
    np.random.seed(1)
    score, best = search.search()
    assert (best["w"], search.best_score, search.best_options) == (0.6, score, best)
    assert score < 1e-3  # out of reach if no velocity could be negative
    assert (search.study is not None) == compiled
    assert search.search(maximum=True)[1]["w"] == 2.0


def test_random_search_is_repeatable_and_spends_its_budget():
    search = RandomSearch(GlobalBestPSO, 9, 3, {**OPTIONS, "w": [0.1, 0.9]}, sphere, 10, 6, BOX)
    results = []
    for _ in range(2):
        np.random.seed(1)
        results.append(search.search())
    assert results[0] == results[1]
    runs = search.study.runs
    assert runs["nfev"].tolist() == [90] * 6
    assert results[0][1]["w"] == runs["w"][runs["fun"].idxmin()]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: boxed(bh_strategy="nerest"), "bh_strategy 'nerest'.*Did you mean 'nearest'"),
        (lambda: boxed(vh_strategy="x"), "vh_strategy 'x'.*invert"),
        (lambda: boxed(vh_strategy="zero", bounds=None), "vh_strategy='zero'.*no bounds"),
        (lambda: boxed(oh_strategy={"w": "x"}), "oh_strategy 'x'.*exp_decay"),
        (lambda: boxed(oh_strategy="exp_decay"), "oh_strategy must be a dict"),
        (lambda: boxed(options={"w": 1}), "options has no 'c1'"),
        (lambda: boxed(options={**OPTIONS, "w": "1"}), r"options\['w'\] must be a number"),
        (lambda: boxed(topology=Ring()), "options has no 'k'"),
        (lambda: boxed(topology="ring"), "topology must be a Topology"),
        (lambda: boxed(topology=Ring(), options={**LOCAL, "k": 12}), "'k'.*from 1 to 11, not 12"),
        (lambda: boxed(topology=Ring(), options={**LOCAL, "p": 0.5}), "'p'.*at least 1"),
        (lambda: boxed(bounds=[(0, 1)] * 3), r"bounds must be \(lower, upper\)"),
        (lambda: boxed(bounds=BOX[::-1]), "lower limit 1 is above"),
        (lambda: boxed(bounds=([0, 0], [1, 1])), r"bounds\[0\] must be a number or 3"),
        (lambda: boxed(bounds=(0, np.inf)), "bounds must be finite"),
        (lambda: boxed(velocity_clamp=1), "velocity_clamp must be"),
        (lambda: boxed(init_pos=[0, 0, 1]), r"init_pos.*shape \(11, 3\), not shape \(3,\)"),
        (lambda: boxed(init_pos=np.zeros((11, 3))), r"init_pos\[0, 2\] is 0"),
        (lambda: boxed(ftol_iter=0), "ftol_iter"),
        (lambda: boxed(ftol="small"), "ftol must be"),
        (lambda: BinaryPSO(3, 1, LOCAL, init_pos=[[0], [2], [1]]), "must hold two values"),
        (lambda: boxed().optimize(sphere, 0), "iters must be"),
        (lambda: boxed().optimize(sphere, 5, n_processes=0), "n_processes"),
        (lambda: boxed().optimize(lambda x: x.sum(), 5), r"shape \(11,\).*shape \(\)"),
        (lambda: boxed().optimize(lambda x: None, 5), "real numbers, not None"),
        (lambda: RandomSearch(GlobalBestPSO, 5, 2, {}, sphere, 5, 2).search(), "has no 'w'"),
        (lambda: GridSearch(LocalBestPSO, 5, 2, {**LOCAL, "k": [2, 9]}, sphere, 5).search(), "'k'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
