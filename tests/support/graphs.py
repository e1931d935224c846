"""Programs made by hand, and their values."""

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.graph import primitives as g
from fastpso.graph.core import Kind, Outputs, Program, graph
from fastpso.graph.core.validation import validate
from fastpso.graph.writing import write
from fastpso.objectives.functions import Evaluator

from support.internals import make_request, sphere


def coordinate(index, largest=3.0):
    return g.make(g.INPUT, Kind.FLOAT, (g.integer(index),), g.Point(0, largest))


def program_of(first, *others):
    """The outputs stand in the rows of the value, the excess and the equalities."""
    outputs = Outputs((first,), *others[:1], misses=others[1:])
    return Program(outputs, g.boolean(False), (), tuple(graph().loops.values()))


def scores_of(program, points):
    validate(program)
    kernel, outputs = write(program, single=False), program.outputs
    values = {"data": kernel.data, "tables": kernel.tables, "scratch_rows": kernel.scratch_rows}
    evaluator = Evaluator("cpu-simd", kernel.text, np.zeros(len(outputs.misses)), values)
    constraints = [] if outputs.excess is None else [sphere]
    request = make_request(sphere, [(-3, 3)] * points.shape[1], constraints=constraints)
    return Probe(request.launch(evaluator), len(points)).scores(points)
