import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import fastpso
from fastpso.kernels.boundary import RULES
from fastpso.methods import FIPS, PSO, PSO1995, SPSO2006, SPSO2011, Constriction, Schedule
from fastpso.methods.topologies import NAMES, neighbour_lists

from oracles.naive_swarm import NaiveSwarm
from support.internals import Stepper, rastrigin

BOUNDS = [(-5, 5), (0.2, 3), (-40, 1), (-2, 2), (-1, 6)]
SIZE, STEPS = 13, 20
ONE_WAY = np.triu(np.ones((SIZE, SIZE)))
CASES = {
    **{method.name: method() for method in (PSO, PSO1995, SPSO2006, SPSO2011, Constriction, FIPS)},
    **{topology: PSO(topology=topology) for topology in NAMES},
    **{rule: PSO(boundary=rule, w=1.3, topology="star") for rule in RULES},
    "matrix": PSO(topology=ONE_WAY, include_self=False),
    "wide ring": PSO(topology="ring", neighbours=3),
    "schedules": PSO(w=Schedule(0.9, 0.4, "quadratic"), c1=(2.5, 0.5), c2=(0.5, 2.5)),
    "cognition only": PSO(c2=0),
    "social only": PSO(c1=0),
    "selfless star": PSO(c1=0, topology="star", include_self=False),
    "selfless random": PSO(c1=0, include_self=False),
    "restarts": PSO(restart=2),
    "ball by volume": SPSO2011(as_published=True),
    "fips by rank": FIPS(weights="rank", topology="adaptive_random", include_self=True),
    "fips by value": FIPS(weights="inverse_value", topology="star"),
    "fips on offsets": FIPS(topology="adaptive_offsets"),
    "selfless offsets": PSO(topology="adaptive_offsets", include_self=False),
    "selfless grid": PSO(topology="von_neumann", include_self=False),
    "fips on random links": FIPS(topology="random"),
    "fips on the nearest": FIPS(topology="nearest", neighbours=2, include_self=True),
}


@pytest.mark.parametrize("name", CASES)
def test_agrees_step_by_step_with_plain_numpy(name):
    engine = Stepper(BOUNDS, CASES[name], SIZE, seed=4, max_iter=STEPS)
    naive = NaiveSwarm(rastrigin, BOUNDS, CASES[name], SIZE, seed=4, max_iter=STEPS)
    walls = 0
    for _ in range(STEPS):
        points = engine.ask()
        np.testing.assert_allclose(points, naive.x, rtol=1e-8, atol=1e-8)
        engine.tell([rastrigin(x) for x in points])
        naive.advance()
        walls += naive.met_a_wall
    assert walls or name not in RULES


@pytest.mark.parametrize("method", ["pso1995", "constriction", "spso2006", "sdea"])
def test_the_defaults_find_a_minimum_close_to_a_wall(method):
    result = fastpso.minimize(
        lambda x: np.sum((x - 4.9) ** 2), [(-5, 5)] * 10, method=method, runs=10, seed=1
    )
    assert np.abs(result.runs.x).max() < 5
    assert np.median(result.runs.fun) < 0.01  # what one coordinate on the wall would cost


def test_the_constriction_factor_is_clerc_and_kennedys():
    assert Constriction().chi == pytest.approx(0.729844, abs=1e-6)


def adjacency(topology, size):
    matrix = np.zeros((size, size), int)
    for i, seen in enumerate(neighbour_lists(topology, 1, False, size)):
        matrix[i, seen] = 1
    return matrix


@pytest.mark.parametrize("topology", ["ring", "von_neumann", "wheel", "four_clusters", "pyramid"])
def test_fixed_topologies_are_symmetric_and_connected_at_every_size(topology):
    for size in range(1, 60):
        matrix = adjacency(topology, size)
        assert np.array_equal(matrix, matrix.T) and not matrix.trace()
        assert connected_components(matrix)[0] == 1


@pytest.mark.parametrize(
    "topology, degrees",
    [
        ("ring", {2: 20}),
        ("von_neumann", {4: 20}),
        ("wheel", {1: 19, 19: 1}),
        ("four_clusters", {4: 8, 5: 12}),
        ("pyramid", {3: 4, 6: 12, 9: 4}),  # the corners, edges and faces of a tetrahedron
    ],
)
def test_the_shapes_of_twenty_particles(topology, degrees):
    assert (
        dict(zip(*np.unique(adjacency(topology, 20).sum(0), return_counts=True), strict=True))
        == degrees
    )


def test_von_neumann_is_a_torus():
    assert neighbour_lists("von_neumann", 1, False, 20)[0] == [1, 4, 5, 15]
    assert set(adjacency("von_neumann", 23).sum(0)) == {4}


@pytest.mark.parametrize("topology", NAMES)
@pytest.mark.parametrize("size", [1, 2])
def test_every_topology_takes_the_smallest_swarms(topology, size):
    result = fastpso.minimize(
        rastrigin, BOUNDS, method=PSO(topology=topology), particles=size, max_iter=9
    )
    assert result.success and result.nfev == 10 * size


@pytest.mark.parametrize(
    "short, spelled_out",
    [
        ({}, {"w": 0.76, "c1": 0.8, "c2": 0.95, "neighbours": 6, "restart": 25}),
        ({"w": 0.5}, {"c1": 1.49618, "c2": 1.49618, "neighbours": 3, "restart": None}),
        ({"topology": "star"}, {"w": 0.7298, "c1": 1.49618, "c2": 1.49618, "restart": None}),
    ],
)
def test_the_defaults_are_the_tuned_set_or_else_the_textbooks(short, spelled_out):
    def path(**parameters):
        options = {"method": PSO(**parameters), "max_iter": 40, "seed": 1, "history": "swarm"}
        return fastpso.minimize(lambda x: 0.0, BOUNDS, **options).history.positions.tobytes()

    assert path(**short) == path(**short, **spelled_out) != path(**short, restart=10)


@settings(max_examples=40)
@given(st.sampled_from(["ring", "von_neumann", "adaptive_offsets"]), st.integers(1, 70), st.data())
def test_a_leader_is_a_best_neighbour_among_ties_and_infinities(topology, size, data):
    values = np.array(
        data.draw(st.lists(st.sampled_from([1, 2, np.inf]), min_size=size, max_size=size))
    )
    engine = Stepper(BOUNDS, PSO(topology=topology, include_self=False), size)
    engine.tell(values)
    if topology == "adaptive_offsets":
        offsets = engine.read("offsets")
        assert len(set(offsets) & set(range(1, size))) == min(3, size - 1)
        lists = (np.arange(size)[:, None] + offsets) % size
    else:
        lists = neighbour_lists(topology, 1, False, size)
    for i, (leader, seen) in enumerate(zip(engine.read("leaders"), lists, strict=True)):
        assert leader in seen and values[leader] == values[seen].min() if len(seen) else leader == i
