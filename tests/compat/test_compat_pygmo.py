"""`Algorithm` inside pygmo."""

import pickle

import numpy as np
import pytest

import fastpso
from fastpso.compat.pygmo import Algorithm

from support.asktell_cases import SAMPLES

pg = pytest.importorskip("pygmo")


class Bowl:
    def __init__(self, low=-5, high=5, integers=0):
        self.low, self.high, self.integers = low, high, integers

    def fitness(self, x):
        return [np.sum((x - 0.7) ** 2)]

    def get_bounds(self):
        return [self.low] * 3, [self.high] * 3

    def get_nix(self):
        return self.integers


class BatchBowl(Bowl):
    batches = 0

    def batch_fitness(self, flat):
        self.batches += 1
        return np.sum((flat.reshape(-1, 3) - 0.7) ** 2, axis=1)


class FencedBowl(Bowl):
    def fitness(self, x):
        return [*super().fitness(x), x[0] - 2, x[1]]

    def get_nec(self):
        return 1

    def get_nic(self):
        return 1


def evolved(problem, gen=100, method="pso", size=20):
    before = pg.population(problem, size, seed=1)
    return before, pg.algorithm(Algorithm(gen, method, seed=2)).evolve(before)


def test_it_behaves_as_the_built_in_swarm_does():
    before, after = evolved(Bowl(), 200)
    reference = pg.algorithm(pg.pso(200, seed=2)).evolve(before)
    assert np.array_equal(before.get_x(), pg.population(Bowl(), 20, seed=1).get_x())
    assert before.problem.get_fevals() == 20
    assert after.problem.get_fevals() == reference.problem.get_fevals() == 20 * 201
    assert np.array_equal(after.get_ID(), reference.get_ID())
    assert np.all(after.get_f() <= before.get_f())
    assert after.champion_x == pytest.approx(reference.champion_x, abs=1e-4)


@pytest.mark.parametrize("method", fastpso.methods.names())
def test_every_method_returns_a_true_population_that_holds_its_best(method):
    problem = Bowl(0, 1, 3) if method == "binary" else Bowl()
    before, after = evolved(problem, 60, method)
    assert len(after) == 20
    assert after.get_f().tolist() == [problem.fitness(x) for x in after.get_x()]
    assert after.get_f().min() == after.champion_f[0] <= before.champion_f[0]
    assert after.get_f().mean() < before.get_f().mean()


def test_integers_constraints_and_batches():
    _, after = evolved(Bowl(integers=2))
    assert after.champion_x == pytest.approx([0.7, 1, 1], abs=1e-3)
    assert np.all(after.get_x()[:, 1:] % 1 == 0)

    problem = pg.problem(FencedBowl())
    problem.c_tol = [0.01, 0.1]
    _, after = evolved(problem, 300)
    assert problem.feasibility_x(after.champion_x)
    assert after.champion_x == pytest.approx([1.99, 0.1, 0.7], abs=0.02)

    _, after = evolved(BatchBowl(), 7)
    assert (after.problem.extract(BatchBowl).batches, after.problem.get_fevals()) == (7, 160)


def test_a_member_outside_the_bounds_starts_on_them():
    before = pg.population(Bowl(), 8, seed=1)
    before.set_x(0, [99, 0, 0])
    after = Algorithm(2, seed=1).evolve(before)
    assert np.abs(after.get_x()).max() <= 5
    assert after.get_f().tolist() == [Bowl().fitness(x) for x in after.get_x()]


def test_calls_differ_from_each_other_and_a_seed_repeats_them():
    before = pg.population(Bowl(), 20, seed=1)
    algorithm = pg.algorithm(Algorithm(3))
    algorithm.set_seed(7)
    first = algorithm.evolve(before).get_x()
    twin = pickle.loads(pickle.dumps(algorithm))
    second = algorithm.evolve(before).get_x()
    assert not np.array_equal(first, second)
    assert np.array_equal(twin.evolve(before).get_x(), second)
    assert np.array_equal(Algorithm(3, seed=7).evolve(before).get_x(), first)
    assert np.array_equal(Algorithm(0).evolve(before).get_x(), before.get_x())
    assert "fastpso: pso" in repr(algorithm) and "Seed: 7" in repr(algorithm)


def test_a_stored_algorithm_opens():
    stored = pickle.loads((SAMPLES.parent / "adapters" / "pygmo-v1.pickle").read_bytes())
    fresh = Algorithm(5, fastpso.methods.PSO(w=(0.9, 0.4)), seed=3)
    before = pg.population(Bowl(), 20, seed=1)
    assert np.array_equal(stored.evolve(before).get_x(), fresh.evolve(before).get_x())


def test_in_an_archipelago_of_processes():
    pg.mp_island.init_pool(1)
    try:
        islands = pg.archipelago(
            3, t=pg.ring(), algo=Algorithm(40), prob=pg.ackley(3), pop_size=15, seed=1
        )
        islands.evolve(4)
        islands.wait_check()
    finally:
        pg.mp_island.shutdown_pool()
    assert np.max(islands.get_champions_f()) < 1  # the lowest false minimum is above 2
    assert [island.get_population().problem.get_fevals() for island in islands] == [15 * 161] * 3
    assert len(islands.get_migration_log()) > 0


@pytest.mark.parametrize(
    ("problem", "size", "message"),
    [
        (pg.zdt(1), 8, "2 objectives"),
        (pg.inventory(), 8, "stochastic"),
        (Bowl(), 0, "population is empty"),
        (Bowl(), 2, "particles"),
    ],
)
def test_what_it_cannot_solve_is_refused(problem, size, message):
    with pytest.raises(ValueError, match=message):
        evolved(problem, method="de", size=size)
