"""Every primitive's rules agree with one another, and with NumPy and SciPy."""

import importlib
import itertools

import numpy as np
import pytest

from fastpso.graph import primitives as g
from fastpso.graph.core import Graph, Kind, Primitive
from fastpso.graph.primitives.functions import FUNCTIONS

from support.graphs import coordinate, program_of, scores_of

PRIMITIVES = {e.name: e for e in (*vars(g).values(), *FUNCTIONS.values()) if type(e) is Primitive}


def taking(kind):
    """The primitives with no detail whose inputs and result can all be of this kind."""
    return {
        name: len(signature.inputs)
        for name, op in PRIMITIVES.items()
        for signature in op.signatures
        if signature.inputs and {*signature.inputs, signature.result} == {kind}
        if op.detail is type(None)
    }


ON_FLOATS, ON_INTEGERS = taking(Kind.FLOAT), taking(Kind.INT)


def points_for(name):
    points = np.random.default_rng(1).uniform(-0.9, 0.9, (24, ON_FLOATS[name]))
    points[::2] = abs(points[::2])
    return 1.1 + abs(points) if name == "acosh" else points


def node_for(name):
    op = PRIMITIVES[name]
    return g.make(op, Kind.FLOAT, tuple(coordinate(k, 2.0) for k in range(ON_FLOATS[name])))


@pytest.mark.parametrize("name", ON_FLOATS)
def test_the_kernel_agrees_with_the_other_rules(name):
    op, points = PRIMITIVES[name], points_for(name)
    with Graph().opened():
        node = node_for(name)
        values = scores_of(program_of(node), points)[:, 0]
    assert np.isfinite(values).sum() >= 12 and np.nanmax(abs(values)) <= node.high
    peers = [op.compute] if op.compute else []
    for module, _, function in (key.rpartition(".") for key in op.implements):
        peers.append(getattr(importlib.import_module(module), function))
    for peer in peers:
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(values, peer(*points.T), 1e-12)


@pytest.mark.parametrize("name", [name for name in ON_FLOATS if PRIMITIVES[name].slopes])
def test_slopes_agree_with_differences(name):
    points, step = points_for(name), 2.0**-10 if name == "to_single" else 1e-6
    with Graph().opened():
        node = node_for(name)
        slopes = [each or g.literal(0) for each in node.op.slopes(node, *node.inputs)]
        program = program_of(node, *slopes)
    shifts = step * np.eye(len(slopes))
    moved = [points, *(points + shift for shift in (*shifts, *-shifts))]
    scores = scores_of(program, np.concatenate(moved)).reshape(len(moved), len(points), -1)
    with np.errstate(invalid="ignore"):
        ahead, behind = np.split(scores[1:, :, 0], 2)
        differences = (ahead - behind).T / (2 * step)
    known = np.isfinite(differences)
    assert known.sum(0).min() >= 12
    np.testing.assert_allclose(scores[0, :, 1:][known], differences[known], 1e-4, 1e-7)


def test_a_choice_has_the_slopes_of_what_it_chooses():
    with Graph().opened():
        x, y = coordinate(0), coordinate(1)
        node = g.select(g.lt(x, 0), x, y)
        none, *slopes = node.op.slopes(node, *node.inputs)
        program = program_of(*slopes)
    assert none is None
    assert scores_of(program, np.array([[-1.0, 0.0], [1.0, 0.0]])).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("name", ON_INTEGERS)
@pytest.mark.parametrize("low, high", [(0, 7), (1, 5), (-6, 4)])
def test_an_integer_stays_in_its_range(name, low, high):
    op, count = PRIMITIVES[name], ON_INTEGERS[name]
    limits = [(low, high), (max(low, 0), high) if name in ("shl", "shr") else (low, high)][:count]
    points = np.array(list(itertools.product(*(range(a, b + 1) for a, b in limits))))
    points = points[points[:, -1] != 0]
    with Graph().opened():
        inputs = [g.clamp(g.to_int(coordinate(k, 8.0)), *ends) for k, ends in enumerate(limits)]
        node = g.make(op, Kind.INT, tuple(inputs))
        values = scores_of(program_of(g.to_float(node)), points * 1.0)[:, 0]
    assert node.low <= values.min() and values.max() <= node.high
    compute = op.compute or {"shl": np.left_shift, "shr": np.right_shift}[name]
    np.testing.assert_array_equal(values, compute(*points.T))
