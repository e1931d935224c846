"""The same calls through PySwarms and through the drop-in."""

import functools
import inspect
import pkgutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest, mannwhitneyu

import fastpso.compat.pyswarms as ours

from oracles.pyswarms_peer import (
    BOX,
    HISTORIES,
    LOCAL,
    OPTIONS,
    Recorder,
    part,
    real,
    solved,
    sphere,
)

CLASSES = ["single.GlobalBestPSO", "single.LocalBestPSO", "discrete.BinaryPSO"]
# With no pull there is no chance, so the two libraries must agree at every step.
COASTING = {"w": 1.02, "c1": 0.0, "c2": 0.0}


def find(package, path):
    module, _, name = path.rpartition(".")
    return getattr(part(package, module), name)


def assert_same_run(build, objective=sphere, iters=20):
    mine, cost, position = solved(lambda: build(ours), objective, iters)
    theirs, their_cost, their_position = solved(lambda: build(real), objective, iters)
    assert_allclose([cost, *position], [their_cost, *their_position], atol=1e-9)
    for name in HISTORIES:
        assert_allclose(getattr(mine, name), getattr(theirs, name), atol=1e-9, err_msg=name)
    found, expected = ({**vars(each.swarm), **each.swarm.options} for each in (mine, theirs))
    assert found.keys() == expected.keys()
    for name in expected.keys() - {"options"}:
        assert found[name] == pytest.approx(expected[name], abs=1e-9), name
    return mine


def test_every_module_and_what_it_defines_can_be_imported():
    for found in pkgutil.walk_packages(real.__path__, "pyswarms."):
        path = found.name.partition(".")[2]
        defined = {
            name
            for name, value in vars(part(real, path)).items()
            if (inspect.isclass(value) or inspect.isfunction(value))
            and value.__module__.startswith(found.name)
            and not name.startswith("_")
        }
        assert defined - {"HandlerMixin"} <= set(vars(part(ours, path))), path


@pytest.mark.parametrize("path", [*CLASSES, "single.GeneralOptimizerPSO"])
def test_signatures(path):
    def outline(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    assert outline(find(ours, path)) == outline(find(real, path))
    assert outline(find(ours, path).optimize) == outline(find(real, path).optimize)


@pytest.mark.parametrize("path", CLASSES)
def test_results_have_the_same_types_and_shapes(path):
    def outline(package):
        objective = Recorder(lambda x: sphere(x - 0.25))
        optimizer, *result = solved(lambda: find(package, path)(9, 3, LOCAL), objective)
        histories = [getattr(optimizer, name) for name in HISTORIES]
        things = [*result, *histories, *(history[-1] for history in histories), objective.seen]
        things += [value for _, value in sorted(vars(optimizer.swarm).items())]
        kinds = [(type(thing), np.shape(thing), np.asarray(thing).dtype) for thing in things]
        return kinds, objective.seen[0].tolist(), np.shape(optimizer.top.neighbor_idx)

    assert outline(ours) == outline(real)


@pytest.mark.parametrize(
    "strategy", ["periodic", "nearest", "reflective", "shrink", "intermediate"]
)
def test_boundary_strategies_step_for_step(strategy):
    def build(ps):
        return ps.single.GlobalBestPSO(
            11, 3, COASTING, BOX, bh_strategy=strategy, velocity_clamp=(-6, np.array([7, 1, 0.1]))
        )

    assert assert_same_run(build).engine == "cpu-simd"


@pytest.mark.parametrize("strategy", ["exp_decay", "lin_variation", "nonlin_mod"])
def test_option_strategies_step_for_step(strategy):
    assert_same_run(
        lambda ps: ps.single.GlobalBestPSO(
            11, 3, COASTING, None, {"w": strategy}, center=[-9, 2, 3]
        )
    )
    schedules = dict.fromkeys(OPTIONS, strategy)
    handlers = [ps.backend.OptionsHandler(schedules) for ps in (ours, real)]
    for extra in ({}, {"end_opts": {"c2": 2.5}, "n": 2, "d1": 0.1}):
        mine, theirs = (each(OPTIONS, iternow=3, itermax=10, **extra) for each in handlers)
        assert mine == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("ftol", "ftol_iter"), [(1e9, 1), (1e9, 4), (0.01, 1), (0.01, 3), (1e-30, 1)]
)
def test_ftol_stops_at_the_same_iteration(ftol, ftol_iter):
    options = {**COASTING, "w": 0.7}
    assert_same_run(
        lambda ps: ps.single.GlobalBestPSO(11, 3, options, ftol=ftol, ftol_iter=ftol_iter),
        lambda x: sphere(x - 5),
    )


@pytest.mark.parametrize(
    ("name", "static", "extra"),
    [
        ("Ring", False, {"k": 4, "p": 1}),
        ("Ring", False, {"k": 3, "p": 2}),
        ("Ring", False, {"k": 1, "p": 2}),
        ("Ring", False, {"k": 13, "p": 2}),
        ("Ring", False, {"k": 5, "p": 3}),
        ("Ring", False, {"k": 5, "p": np.inf}),
        ("Ring", True, {"k": 4, "p": 2}),
        ("VonNeumann", True, {"r": 1, "p": 1}),
        ("Star", True, {}),
    ],
)
def test_each_particle_is_pulled_to_the_leader_that_pyswarms_names(name, static, extra):
    options = {"w": 0.9, "c1": 0.0, "c2": 0.8, **extra}
    mine, theirs = (getattr(ps.backend.topology, name)(static) for ps in (ours, real))
    optimizer, *_ = solved(lambda: ours.single.GeneralOptimizerPSO(13, 3, options, mine))
    assert optimizer.engine == "cpu-simd"

    x, v = np.array(optimizer.pos_history), np.array(optimizer.velocity_history)
    swarm = real.backend.Swarm(x[0], v[0], pbest_cost=np.full(13, np.inf))
    shares = []
    for step in range(len(x)):
        swarm.position, swarm.current_cost = x[step], sphere(x[step])
        swarm.pbest_pos, swarm.pbest_cost = real.backend.compute_pbest(swarm)
        swarm.best_pos, swarm.best_cost = theirs.compute_gbest(swarm, **options)
        pull = (v[step + 1] if step + 1 < len(v) else optimizer.swarm.velocity) - 0.9 * v[step]
        gap = swarm.best_pos - x[step]
        assert_allclose(pull[gap == 0], 0, atol=1e-12)
        shares += list(pull[gap != 0] / gap[gap != 0] / 0.8)
    assert -1e-6 < min(shares) < max(shares) < 1 + 1e-6
    assert kstest(shares, "uniform").pvalue > 1e-3
    assert_array_equal(optimizer.swarm.best_pos, swarm.best_pos)


@pytest.mark.parametrize("path", CLASSES[:2])
def test_a_short_call_gives_pyswarms_own_numbers(path):
    assert_same_run(lambda ps: find(ps, path)(11, 3, LOCAL, BOX), iters=15)


def stop_the_swarm(optimizer, x):
    optimizer.options.update(w=0)


def move_a_particle(optimizer, x):
    optimizer.swarm.position[0] = [0.1, 0.2, 0.6]


def replace_the_velocity(optimizer, x):
    optimizer.swarm.velocity = -optimizer.swarm.velocity


def repair_the_points(optimizer, x):
    x[:] = x.round(1)


def shrink_the_box(optimizer, x):
    optimizer.bounds[1][2] = 1.0


@pytest.mark.parametrize("when", [0, 7])
@pytest.mark.parametrize(
    "change",
    [
        stop_the_swarm,
        move_a_particle,
        replace_the_velocity,
        repair_the_points,
        shrink_the_box,
        lambda optimizer, x: setattr(optimizer, "velocity_clamp", (-0.1, 0.1)),
        lambda optimizer, x: setattr(optimizer, "ftol", 1e9),
        lambda optimizer, x: setattr(optimizer.bh, "strategy", "nearest"),
    ],
)
def test_what_the_objective_changes_in_mid_run_has_pyswarms_effect(change, when):
    latest = {}

    def build(ps):
        box = tuple(map(np.copy, BOX))
        latest.update(optimizer=ps.single.GlobalBestPSO(11, 3, dict(COASTING), box), calls=0)
        return latest["optimizer"]

    def objective(x):
        if latest["calls"] == when:
            change(latest["optimizer"], x)
        latest["calls"] += 1
        return sphere(x)

    assert assert_same_run(build, objective).engine == "numpy"


def test_a_pure_objective_repairs_points_even_if_the_first_need_none():
    def objective(x):
        x[x > 3] = 3
        return sphere(x - 5)

    assert_same_run(lambda ps: ps.single.GlobalBestPSO(11, 3, COASTING), objective)


@pytest.mark.parametrize("effects", [False, True])
@pytest.mark.parametrize("path", CLASSES[:2])
def test_stepping_makes_pyswarms_calls_and_moves(path, effects):
    def steps(ps):
        np.random.seed(1)
        optimizer, recorder = find(ps, path)(11, 3, LOCAL, BOX), Recorder()
        function = recorder if effects else sphere
        costs = [optimizer.optimize(lambda x: function(x), 1, verbose=False)[0] for _ in range(10)]
        return [len(recorder.seen), *costs, *np.ravel(optimizer.pos_history)]

    assert_allclose(steps(ours), steps(real), atol=1e-9)


@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {**COASTING, "label": "first try", "swarm": 3}},
        {"options": {**OPTIONS, "w": np.array([0.9, 0.5, 0.1]), "c1": np.ones((11, 1))}},
        {"velocity_clamp": (-np.ones((11, 1)), np.arange(33).reshape(11, 3))},
        {"center": np.arange(11)[:, None], "bh_strategy": None},
        {"center": 2, "init_pos": np.ones((11, 3))},
    ],
)
def test_unusual_arguments_mean_the_same(keywords):
    assert_same_run(lambda ps: ps.single.GlobalBestPSO(11, 3, **{"options": COASTING, **keywords}))


def test_a_strategy_added_to_a_handler_is_used():
    def build(ps):
        optimizer = ps.single.GlobalBestPSO(11, 3, OPTIONS, BOX)

        def to_the_lower_wall(position, bounds):
            for rows, columns in optimizer.bh._out_of_bounds(position, bounds):
                position[rows, columns] = bounds[0][columns]
            return position

        optimizer.bh.strategies["periodic"] = to_the_lower_wall
        return optimizer

    assert_same_run(build)


@pytest.mark.parametrize("ps", [ours, real], ids=["ours", "PySwarms"])
def test_bad_input_raises_the_same_kind_of_exception(ps):
    for kind, keywords in (
        (KeyError, {"options": {"w": 1}}),
        (KeyError, {"bounds": BOX, "bh_strategy": "wrap"}),
        (AssertionError, {"ftol_iter": 0}),
        (TypeError, {"bounds": 0.1}),
    ):
        with pytest.raises(kind):
            optimizer = ps.single.GlobalBestPSO(5, 3, **{"options": OPTIONS, **keywords})
            optimizer.optimize(sphere, 2, verbose=False)


@pytest.mark.parametrize("ps", [ours, real], ids=["ours", "PySwarms"])
@pytest.mark.parametrize(
    ("name", "read"), [("Star", {}), ("Ring", {"k": 3, "p": 2}), ("VonNeumann", {"r": 1, "p": 2})]
)
def test_what_does_not_apply_is_ignored(ps, name, read):
    def path(options, **keywords):
        top = getattr(ps.backend.topology, name)()
        build = functools.partial(ps.single.GeneralOptimizerPSO, 9, 2, options, top, **keywords)
        return solved(build)[0].pos_history

    spare = {"k": 5, "p": 1, "r": 2}
    plain = path({**OPTIONS, **read})
    assert_array_equal(path({**OPTIONS, **spare, **read}, bh_strategy="nearest"), plain)


def test_a_topology_of_the_users_own_gives_pyswarms_own_numbers():
    def build(ps):
        class Custom(ps.backend.topology.Ring):
            def compute_gbest(self, swarm, size, **_):
                return super().compute_gbest(swarm, p=1, k=size)

        options = {**OPTIONS, "size": 4}
        return ps.single.GeneralOptimizerPSO(
            11, 3, options, Custom(), BOX, {"c1": "lin_variation"}, ftol=1e-3, ftol_iter=5
        )

    optimizer = assert_same_run(build, iters=200)
    assert optimizer.engine == "numpy"
    assert len(optimizer.cost_history) < 200


@pytest.mark.parametrize(
    "strategy", ["periodic", "nearest", "reflective", "shrink", "intermediate"]
)
def test_a_loop_written_with_the_backend_gives_the_same_numbers(strategy):
    def loop(ps):
        np.random.seed(2)
        backend, star = ps.backend, ps.backend.topology.Star()
        swarm = backend.create_swarm(10, 3, options=OPTIONS, bounds=BOX)
        handler = backend.BoundaryHandler(strategy)
        handler.memory, swarm.pbest_cost = swarm.position, np.full(10, np.inf)
        for _ in range(10):
            swarm.current_cost = backend.compute_objective_function(swarm, sphere)
            swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
            swarm.best_pos, swarm.best_cost = star.compute_gbest(swarm)
            swarm.velocity = star.compute_velocity(swarm, (-2, 2))
            swarm.position = star.compute_position(swarm, BOX, handler)
        return swarm.position

    assert_allclose(loop(ours), loop(real), atol=1e-9)


@pytest.mark.parametrize("path", CLASSES)
def test_final_values_are_no_worse(path):
    binary = "Binary" in path
    options = {**LOCAL, "w": 1.0} if binary else LOCAL
    extra = {} if binary else {"bounds": (np.full(20, -5.12), np.full(20, 5.12))}
    weights = np.linspace(-1, 2, 20)

    def objective(x):
        return x @ weights if binary else (x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)

    def costs(ps):
        def build():
            return find(ps, path)(15, 20, options, **extra)

        return [solved(build, objective, 40, seed)[1] for seed in range(50)]

    assert mannwhitneyu(costs(ours), costs(real), alternative="greater").pvalue > 0.01


DOMAINS = {"ackley": 32, "beale": 4.5, "easom": 100, "eggholder": 512, "goldstein": 2}
DOMAINS |= {"himmelblau": 5, "rastrigin": 5.12, "schaffer2": 100, "threehump": 5}
FUNCTIONS = inspect.getmembers(part(real, "utils.functions.single_obj"), inspect.isfunction)


@pytest.mark.parametrize(("name", "theirs"), FUNCTIONS)
def test_test_functions_have_the_same_values_and_domains_and_compile(name, theirs):
    mine = find(ours, f"utils.functions.single_obj.{name}")
    edge = DOMAINS.get(name, 10)
    box = np.array([[-15, -3], [-5, 3]] if name == "bukin6" else [[-edge] * 2, [edge] * 2], float)
    x = np.vstack([np.random.default_rng(0).uniform(*box, (200, 2)), box, [box.mean(axis=0)]])
    assert_allclose(mine(x), theirs(x), rtol=1e-9, atol=1e-14)

    def response(function, points):
        try:
            return function(points).round(8).tolist()
        except (ValueError, IndexError) as error:
            return type(error)

    for points in (box[:1] - 0.01, box[1:] + 0.01, np.ones((2, 5))):
        assert response(mine, points) == response(theirs, points)
    optimizer, *_ = solved(lambda: ours.single.GlobalBestPSO(9, 2, OPTIONS, box), mine)
    assert optimizer.engine == "cpu-simd"


def test_searches_try_the_same_settings():
    def grids(ps):
        np.random.seed(3)
        search, kind = part(ps, "utils.search"), ps.single.LocalBestPSO
        options = {"c1": [1, 2], "c2": [1, 3], "w": [0.2, 0.9], "k": [2, 6], "p": 1}
        return (
            search.GridSearch(kind, 9, 3, options, sphere, 5).generate_grid(),
            search.RandomSearch(kind, 9, 3, options, sphere, 5, 7).generate_grid(),
        )

    assert grids(ours) == grids(real)


@pytest.mark.parametrize("ps", [ours, real], ids=["our plotters", "their plotters"])
def test_plotters_draw_the_histories(ps):
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    plotters = part(ps, "utils.plotters")
    optimizer, *_ = solved(lambda: ours.single.GlobalBestPSO(9, 2, OPTIONS), iters=16)
    mesher = plotters.formatters.Mesher(sphere, delta=0.5)
    line = plotters.plot_cost_history(optimizer.cost_history).lines[0]
    assert_array_equal(line.get_ydata(), optimizer.cost_history)

    flat = plotters.plot_contour(optimizer.pos_history[-3:], mesher=mesher, mark=(0, 0))
    raised = mesher.compute_history_3d(optimizer.pos_history[-3:])
    assert_allclose(raised[-1, :, 2], optimizer.swarm.current_cost)
    solid = plotters.plot_surface(raised, mesher=mesher, mark=(0, 0, 0))
    for animation in (flat, solid):
        animation._fig.set_dpi(10)
        assert animation.to_jshtml().count("data:image/png") == 3
    assert_array_equal(flat._fig.axes[0].collections[-1].get_offsets(), optimizer.pos_history[-1])
    pyplot.close("all")
