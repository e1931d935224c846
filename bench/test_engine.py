"""The engine alone. The jobs of a group are equally large, so its ratios compare like with like."""

import dataclasses

import pytest

from fastpso.measurements.speed.functions import FUNCTIONS
from fastpso.measurements.speed.ours import STAR, ours
from fastpso.measurements.speed.work import Work
from fastpso.methods import topologies

SHAPES = [
    Work(),
    Work(dims=2, runs=750),
    Work(dims=300, runs=5),
    Work(particles=12, iterations=1000, dims=100),
    Work(particles=2000, runs=1),
    Work(iterations=10_000, runs=5),
]


@pytest.mark.benchmark(group="threads and precision")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_headline(race, dtype, threads):
    race(ours(Work(), dtype=dtype, threads=threads), Work())


@pytest.mark.benchmark(group="shapes of 60 million coordinates")
@pytest.mark.parametrize("work", SHAPES, ids=lambda w: f"{w.dims}d-{w.particles}p-{w.runs}r")
def test_shape(race, work):
    race(ours(work), work)


@pytest.mark.benchmark(group="functions")
@pytest.mark.parametrize("function", FUNCTIONS)
def test_function(race, function):
    work = Work(function, runs=10)
    race(ours(work), work)


@pytest.mark.benchmark(group="topologies")
@pytest.mark.parametrize("topology", topologies.NAMES)
def test_topology(race, topology):
    work = Work(runs=10)
    race(ours(work, method=dataclasses.replace(STAR, topology=topology)), work)


@pytest.mark.benchmark(group="the fixed cost of a call")
def test_smallest_call(race):
    work = Work(iterations=1, runs=1)
    race(ours(work), work, rounds=100)
