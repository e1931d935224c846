"""One small problem for each method, shared by the tests of `Optimizer` and its saved samples."""

import functools
import itertools
import json
from pathlib import Path

import numpy as np

import fastpso

SAMPLES = Path(__file__).parents[1] / "data" / "checkpoints"
BUDGET = {"seed": 5, "max_iter": 30}
_OPEN = ("pso.npz", "de.npz", "auto.npz", "nsga2_de-front.npz")  # saved with points out


def bumpy(x):
    return np.sum((x - 0.7) ** 2 + np.abs(x - np.round(x)), axis=-1)


def bounds_for(method):
    return [fastpso.Binary()] * 12 if method == "binary" else [(-4, 5)] * 2


def optimizer_for(method, **options):
    return fastpso.Optimizer(bounds_for(method), method, **{**BUDGET, **options})


def solved_by_minimize(method):
    return fastpso.minimize(bumpy, bounds_for(method), method=method, compile=False, **BUDGET)


def drive(optimizer, fun=bumpy, steps=None, constrained=False):
    for _ in itertools.islice(itertools.count(), steps):
        if optimizer.done:
            break
        x = optimizer.ask()
        optimizer.tell(fun(x), *([x[:, 0] - 3, x[:, 1] - 1] if constrained else []))
    return optimizer


def drive_one_by_one(optimizer, fun, workers, steps=None, limits=lambda x: ()):
    """Keeps `workers` points out. Which comes back next depends on the run's state alone."""
    for _ in itertools.islice(itertools.count(), steps):
        if optimizer.done:
            break
        optimizer.ask(count=max(workers - len(optimizer.pending), 0))
        pending = optimizer.pending
        x = pending[pending[-1:].view(np.uint8).sum() % len(pending)]
        optimizer.tell(fun(x), *limits(x), points=x)
    return optimizer


def assert_same_result(result, expected):
    assert result.x.tobytes() == expected.x.tobytes()
    for name in ("fun", "violation", "nit", "nfev", "success", "message", "seed"):
        assert getattr(result, name) == getattr(expected, name), name


def _elaborate():
    return fastpso.Optimizer(
        [(-4, 5), fastpso.Integer(-3, 3), fastpso.Choice([0.1, 0.5, 2])],
        fastpso.methods.PSO(w=(0.9, 0.4), topology=np.roll(np.eye(8, dtype=bool), 1, axis=0)),
        maximize=True,
        inequalities=1,
        equalities=1,
        equality_tol=0.5,
        dtype="float32",
        **BUDGET,
    )


def _with_every_kind(method):
    bounds = {
        "rate": fastpso.Log(1e-3, 1),
        "unit": fastpso.Choice(["tanh", None, (1, 2)]),
        "batch": fastpso.Choice([16, 32]),
        "order": fastpso.Permutation(4),
    }
    return fastpso.Optimizer(bounds, method, particles=6, maximize=(False, True), **BUDGET)


def _two_goals(points):
    return [[p["rate"] + p["order"][0], p["batch"] * p["rate"] + (not p["unit"])] for p in points]


def sample_optimizers():
    """What makes each saved sample, by its file's name."""
    names = fastpso.methods.names()
    plain = {f"{name}.npz": functools.partial(optimizer_for, name, particles=12) for name in names}
    fronts = {
        f"{name}-front.npz": functools.partial(_with_every_kind, name)
        for name in fastpso.methods.names(pareto=True)
    }
    limited = functools.partial(optimizer_for, "auto", inequalities=1, equalities=1)
    others = {"elaborate.npz": _elaborate, "elaborate-auto.npz": limited}
    others["open-surrogate.npz"] = functools.partial(optimizer_for, "surrogate", particles=3)
    others |= {f"open-{name}": (plain | fronts)[name] for name in _OPEN}
    return {**plain, **fronts, **others, "pso.pickle": plain["pso.npz"]}


def drive_sample(optimizer, name, steps=None):
    fun = _two_goals if "front" in name else bumpy
    while name.startswith("open") and not optimizer.done:
        optimizer.ask(count=max(9 - len(optimizer.pending), 0))
        points = optimizer.pending[-3:]
        optimizer.tell(fun(points), points=points)
        if steps and optimizer.result.nfev >= 3 * steps:
            return optimizer
    return drive(optimizer, fun, steps, constrained=name.startswith("elaborate"))


def snapshot(optimizer):
    result = optimizer.result
    names = ("fun", "violation", "nit", "nfev", "seed", "x")
    found = {**{name: getattr(result, name) for name in names}, "asked": optimizer.ask()}
    return json.loads(json.dumps(found, default=np.ndarray.tolist))
