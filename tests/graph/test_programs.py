"""Passes can read and rebuild a program, and `validate` finds what they get wrong."""

import dataclasses

import numpy as np
import pytest

import fastpso
from fastpso.frontend import Untraceable, tracer
from fastpso.graph import passes
from fastpso.graph import primitives as g
from fastpso.graph.core import Graph, Kind, Node, Storage
from fastpso.graph.core.rebuilding import rebuild
from fastpso.graph.core.validation import validate
from fastpso.graph.writing import write

from support import random_programs
from support.comparing import BOX, POINTS, module_of, traced_launch
from support.graphs import coordinate, program_of, scores_of
from support.idioms import first_corpus


def traced(fun, bounds=BOX, **problem):
    return traced_launch(fun, bounds, **problem).evaluator.program


def wrap_coordinates(node, inputs, _):
    return (
        g.make(g.TO_SINGLE, Kind.FLOAT, (g.make(g.NEG, node.kind, (node,)),))
        if is_plain(node)
        else None
    )


def is_plain(node):
    return node.op is g.INPUT and not node.inputs[0].varies


def unwrap_coordinates(node, inputs, _):
    is_wrapped = node.op is g.TO_SINGLE and inputs[0].op is g.NEG and is_plain(inputs[0].inputs[0])
    return inputs[0].inputs[0] if is_wrapped else None


def assert_rebuilds(program):
    """There and back again, so that every node that depends on the point is made anew."""
    kernel, wrapped = write(program, False), rebuild(program, wrap_coordinates)
    validate(wrapped)
    assert not write(wrapped, False).is_like(kernel)
    assert write(rebuild(wrapped, unwrap_coordinates), False).is_like(kernel)
    assert write(rebuild(program, lambda *_: None), False).is_like(kernel)


@pytest.mark.parametrize("case", first_corpus.CASES[::3], ids=lambda case: case.name)
def test_a_rebuilt_objective_has_the_same_kernel(case):
    assert_rebuilds(traced(case.fun, case.bounds, args=case.args, vectorized=case.vectorized))


def test_a_rebuilt_random_program_has_the_same_values():
    compared = 0
    for seed in range(8):
        try:
            program = traced(module_of(random_programs.program(seed)).f)
        except Untraceable:
            continue
        program = dataclasses.replace(program, arms=())
        again = rebuild(rebuild(program, wrap_coordinates), unwrap_coordinates)
        for point in POINTS[:1]:
            np.testing.assert_array_equal(*(scores_of(e, point[None]) for e in (program, again)))
        compared += 1
    assert compared >= 6


def test_two_loops_with_one_body_can_be_rebuilt_apart():
    def settled(start):
        for _ in range(500):
            start = np.sin(start)
        return start

    program = traced(lambda x: settled(x[0]) + settled(x[1]))
    first, second = (node for node in program.nodes if node.op is g.LOOP)
    assert g.carries(first)[1] == g.carries(second)[1]

    def rule(node, inputs, around):
        return g.call("cos", *inputs) if node.op.name == "sin" and around == (second,) else None

    scores = scores_of(rebuild(program, rule), POINTS)[:, 0]
    np.testing.assert_allclose(scores, settled(POINTS[:, 0]) + 0.7390851332151607)


def test_outputs_have_names():
    limits = [lambda x: x[1] - 1, fastpso.Equal(lambda x: x[:2])]
    outputs = traced(lambda x: np.tanh(x[0]), constraints=limits).outputs
    assert [node.op.name for node in outputs.objectives] == ["tanh"]
    assert outputs.excess is not None and len(outputs.misses) == 2


def a_loop(graph, carried):
    loop, storage = graph.loop(True, 1, 9), Storage(Kind.FLOAT)
    inside = g.make(g.CARRIED, carried.kind, (), g.Carry(loop, 0, carried))
    inputs = g.boolean(True), g.boolean(True), coordinate(0), g.to_float(inside)
    node = g.make(g.LOOP, Kind.STATEMENT, inputs, g.Repeat(loop, (storage,)))
    return g.make(g.RESULT, Kind.FLOAT, (node,), g.Carry(loop, 0, storage))


BROKEN = {
    "cannot take": lambda _: g.make(g.ADD, Kind.FLOAT, (coordinate(0), g.integer(1))),
    "is not a Point": lambda _: Node(g.INPUT, Kind.FLOAT, (g.integer(0),), (0, 1.0)),
    "is not a float": lambda _: g.lt(coordinate(0), 0),
    "still open": lambda graph: g.to_float(g.counter(graph.loop(False, 1, 9))),
    "of another graph": lambda _: g.to_float(g.counter(Graph().loop(False, 1, 9))),
    "that its loop carries": lambda graph: a_loop(graph, Storage(Kind.BOOL)),
    "not one object": lambda _: g.add(*(Node(g.TIME, Kind.FLOAT, ()) for _ in "ab")),
}


@pytest.mark.parametrize("message", BROKEN)
def test_validate_finds(message):
    graph = Graph()
    with graph.opened():
        validate(program_of(a_loop(graph, Storage(Kind.FLOAT))))
        with pytest.raises(ValueError, match=message):
            validate(program_of(BROKEN[message](graph)))


def test_a_pass_that_breaks_a_program_fails_the_tests(monkeypatch):
    def broken(program):
        return dataclasses.replace(program, fault=program.outputs.objectives[0])

    monkeypatch.setattr(passes, "PASSES", [broken])
    with pytest.raises(ValueError, match="is not a bool"):
        traced(lambda x: x[0] - 0.125)


def test_an_internal_error_fails_the_tests_and_falls_back_for_users(monkeypatch):
    def fun(x):
        return (x[0] - 0.25) ** 2

    monkeypatch.setattr(passes, "PASSES", [lambda program: {}["missing"]])
    with pytest.raises(KeyError):
        traced(fun)
    monkeypatch.delenv("FASTPSO_STRICT")
    result = fastpso.minimize(fun, [(-1, 1)], max_iter=50, seed=1)
    assert result.engine == "python" and "KeyError" in result.engine_reason
    assert result.x[0] == pytest.approx(0.25, abs=1e-3)
    assert "fault of fastpso" in fastpso.explain(fun, [(-1, 1)]).advice


def test_remembered_programs_count_towards_the_limit_on_memory(monkeypatch):
    def fun(x):
        return np.sum(np.sin(x))

    program = traced(fun)
    assert traced(fun) is program
    monkeypatch.setattr(tracer, "_MOST_REMEMBERED_BYTES", program.nbytes - 1)
    assert traced(fun, [(-2, 2)] * 4) is not traced(fun, [(-2, 2)] * 4)
