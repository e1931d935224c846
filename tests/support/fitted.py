"""Training data, and a comparison of a model's compiled method with the library's own."""

import warnings

import numpy as np

from fastpso.backends.cpu.probe import Probe

from support.comparing import traced_launch

_generator = np.random.default_rng(5)
X = _generator.uniform(-2, 2, (80, 3))
Y = 6 + X @ [1.0, -1.0, 0.5] + np.sin(3 * X[:, 0]) + _generator.normal(0, 0.1, len(X))
TARGETS = {
    "value": Y,
    "values": np.column_stack([Y, X[:, 1] ** 2]),
    "two": (Y > 6).astype(int),
    "three": np.digitize(Y, [5, 7]),
    "spaced": 3 * np.digitize(Y, [5, 7]) - 2,
    "labels": np.column_stack([Y > 6, X[:, 2] > 0]).astype(int),
}
WITH_GAPS = np.where(_generator.random(X.shape) < 0.15, np.nan, X)
POINTS = np.concatenate([_generator.uniform(-3, 3, (30, 3)), X[:5], np.zeros((1, 3))])
BOX = [(-3, 3)] * 3


def fitted(model, target="value", features=X):
    with warnings.catch_warnings(action="ignore"):
        return model.fit(features, TARGETS[target])


def weighed(found):
    """A number for each row, to which every entry of a method's result contributes."""
    if isinstance(found, tuple | list):
        return sum([(k + 1) * weighed(part) for k, part in enumerate(found)])
    table = np.asarray(found).astype(float).reshape(len(found), -1)
    return (table * 2.0 ** np.arange(table.shape[1]).clip(0, 8)).sum(axis=1) + found.ndim


def compiled(fun, points, **options):
    """The function's values by compiled code, with no audit; None if it leaves any to Python."""
    launch = traced_launch(fun, [(-3, 3)] * points.shape[1], dtype=points.dtype, **options)
    scores = Probe(launch, len(points)).scores(points)
    return None if scores is None else scores[:, 0]


def assert_agrees(methods, points=POINTS, tolerance=1e-11):
    """`methods` is a function of a table, which is compiled for one row and called on them all."""
    with warnings.catch_warnings(action="ignore"):
        found = compiled(lambda x: weighed(methods(x.reshape(1, -1)))[0], points)
        expected = weighed(methods(points.astype(float)))
    assert found is not None
    np.testing.assert_allclose(found, expected, tolerance, tolerance)
    assert len(np.unique(expected)) > 1


def around(thresholds, dtype=float):
    """Points with a feature at a threshold, or at a neighbour of it in either precision.

    Also at the midpoints between neighbours in float32, where the rounding changes.
    """
    limits = np.unique(thresholds[np.abs(thresholds) < 1e30])
    limits = limits[:: 1 + len(limits) // 150]
    singles = limits.astype(np.float32)
    sides = [np.nextafter(singles, np.float32(end)).astype(float) for end in (-np.inf, np.inf)]
    values = np.concatenate([limits, singles, *sides, *((each + singles) / 2 for each in sides)])
    values = np.concatenate([values, np.nextafter(values, -9), np.nextafter(values, 9), [0, -0.0]])
    points = np.random.default_rng(0).uniform(-2, 2, (3, len(values), 3))
    for k in range(3):
        points[k, :, k] = values
    return points.reshape(-1, 3).astype(dtype)
