"""The real PySwarms, kept from writing report.log and from resetting logging."""

import importlib
from unittest import mock

import numpy as np

with mock.patch("logging.config.dictConfig"):
    import pyswarms as real

    # Each of its objects would configure logging again.
    real.utils.Reporter._setup_logger = lambda *_: None


OPTIONS = {"w": 0.7, "c1": 1.5, "c2": 1.5}
LOCAL = {**OPTIONS, "k": 3, "p": 2}
BOX = (np.array([-1.0, -2.0, 0.5]), np.array([1.0, 0.5, 3.0]))
HISTORIES = (
    "cost_history",
    "mean_pbest_history",
    "mean_neighbor_history",
    "pos_history",
    "velocity_history",
)


def part(package, path):
    return importlib.import_module(f"{package.__name__}.{path}")


def sphere(x):
    return (x**2).sum(axis=1)


class Recorder:
    """An objective that keeps what it is given, and so has to run as Python."""

    def __init__(self, function=sphere):
        self.function = function
        self.seen = []

    def __call__(self, x, **kwargs):
        self.seen.append(x)
        return self.function(x, **kwargs)


def solved(build, objective=sphere, iters=20, seed=1, **kwargs):
    """The optimiser, its cost and its position."""
    np.random.seed(seed)
    optimizer = build()
    return optimizer, *optimizer.optimize(objective, iters, verbose=False, **kwargs)
