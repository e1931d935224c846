"""Compares compiled functions with the functions themselves, with no audit in between."""

import linecache
import sys
import types
import warnings

import numpy as np

from fastpso.backends.cpu.probe import Probe
from fastpso.frontend import trace

from support.internals import make_request

BOX = [(-3, 3)] * 4
_generator = np.random.default_rng(0)
POINTS = np.concatenate(
    [_generator.uniform(-3, 3, (40, 4)), _generator.integers(-3, 4, (7, 4)), np.zeros((1, 4))]
)


def module_of(text, names=None):
    """Runs the text as a notebook cell is run: with no file, but with its source kept."""
    file = f"<cell {len(linecache.cache)} {hash(text)}>"
    linecache.cache[file] = (len(text), None, text.splitlines(True), file)
    module = sys.modules["cell"] = types.ModuleType("cell")
    vars(module).update(names or {})
    exec(compile(text, file, "exec"), vars(module))
    return module


def traced_launch(fun, bounds=BOX, **problem):
    request = make_request(fun, bounds, max_iter=5, **problem)
    return request.launch(trace(request.functions, request.space))


def python_outcome(fun, x, args=()):
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            return float(np.asanyarray(fun(x.copy(), *args)).item())
        except Exception as error:
            return error


def assert_same(fun, points=POINTS, tolerance=1e-10, args=(), may_ask_python=False):
    """At each point: the same value, or a fault where Python raises. Gives Python's outcomes.

    With `may_ask_python`, compiled code may also fault where Python has a value.
    """
    limit = float(np.abs(points).max())
    launch = traced_launch(fun, [(-limit, limit)] * points.shape[1], args=args, dtype=points.dtype)
    probe = Probe(launch, len(points))
    outcomes = [python_outcome(fun, x.astype(float), args) for x in points]
    scored = {}
    for k, (x, own) in enumerate(zip(points, outcomes, strict=True)):
        if (scores := probe.scores(x[None])) is None:
            assert may_ask_python or isinstance(own, Exception), f"a fault at {x.tolist()}"
            continue
        assert not isinstance(own, Exception), f"at {x.tolist()} Python raises {own!r}"
        np.testing.assert_allclose(scores[0, 0], own, tolerance, tolerance, err_msg=f"{x.tolist()}")
        scored[k] = scores[0, 0]
    if scored:  # a lane's value must not depend on its neighbours
        together = probe.scores(points[list(scored)])
        np.testing.assert_array_equal(together[:, 0], list(scored.values()))
    return outcomes
