"""Differential evolution in slow, plain NumPy, drawing the same random numbers as the kernels.

Each method here and in the modules that build on this one is a generator. It yields the points that
it expects, and is sent the engine's own, so that rounding cannot build up over a long run.
"""

import itertools

import numpy as np

from oracles import naive_random as rng
from support.internals import Stepper

SEED = 4


def follow(naive, fun, bounds, method, size, iterations):
    """Check every batch that the engine asks for, and return their sizes."""
    engine = Stepper(bounds, method, size, seed=SEED, max_iter=iterations)
    steps = naive(fun, bounds, method, size, iterations)
    expected, sizes = next(steps), []
    while len(points := engine.ask()):
        np.testing.assert_allclose(points, expected, 1e-8, 1e-8, err_msg=f"batch {len(sizes)}")
        sizes.append(len(points))
        engine.tell(values_at(fun, points))
        expected = steps.send(points)
    assert engine.raw.iterations[0] == iterations
    return sizes


def values_at(fun, points):
    return np.array([fun(x) for x in points], float)


def key_of(step, purpose, i):
    return rng.stream(SEED, 0, step, purpose, i)


def uniforms(key, count, first=0):
    return np.array([rng.uniform(key, first + d) for d in range(count)])


def normals(key, count):
    return np.array([rng.normal_pair(key, d - d % 2)[d % 2] for d in range(count)])


def uniform_point(bounds, key):
    low, high = np.transpose(bounds)
    return low + uniforms(key, len(bounds)) * (high - low)


def first_population(bounds, size):
    return np.array([uniform_point(bounds, key_of(0, rng.SCATTER, i)) for i in range(size)])


def confined(rule, bounds, old, new):
    low, high = np.transpose(bounds)
    wall = new.clip(low, high)
    back = {
        "clamp": wall,
        "midpoint": (old + wall) / 2,
        "periodic": low + (new - low) % (high - low),
    }
    return np.where(wall == new, new, back[rule])


def without_replacement(key, candidates, draws):
    left = list(candidates)
    return [left.pop(rng.integer(key, draw, len(left))) for draw in draws if left]


def trial(step, x, i, best, strategy, weight, rate):
    picks, key, dims = key_of(step, rng.CHOICE, i), key_of(step, rng.MOVE, i), x.shape[1]
    r = x[without_replacement(picks, (j for j in range(len(x)) if j != i), range(5))]
    mutant = {
        "rand1": lambda: r[0] + weight * (r[1] - r[2]),
        "best1": lambda: best + weight * (r[0] - r[1]),
        "rand2": lambda: r[0] + weight * (r[1] + r[2] - r[3] - r[4]),
        "best2": lambda: best + weight * (r[0] + r[1] - r[2] - r[3]),
        "currenttobest1": lambda: x[i] + weight * (best - x[i] + r[0] - r[1]),
        "randtobest1": lambda: r[0] + weight * (best - r[0] + r[1] - r[2]),
    }[strategy[:-3]]()
    forced, crossed = rng.integer(picks, 5, dims), uniforms(key, dims) < rate
    if strategy.endswith("exp"):
        crossed = np.roll(np.cumprod([True, *crossed[1:]]), forced)
    crossed[forced] = True
    return np.where(crossed, mutant, x[i])


def de(fun, bounds, method, size, iterations):
    x = yield first_population(bounds, size)
    for step in itertools.count(1):
        f = values_at(fun, x)
        weight = np.min(method.F) + np.ptp(method.F) * rng.uniform(key_of(step, rng.ACCEPT, 0), 0)
        made = [
            trial(step, x, i, x[f.argmin()], method.strategy, weight, method.CR)
            for i in range(size)
        ]
        trials = yield confined(method.boundary, bounds, x, np.array(made))
        x = np.where((values_at(fun, trials) <= f)[:, None], trials, x)


def lshade(fun, bounds, method, size, iterations):
    x = list((yield first_population(bounds, size)))
    archive, dims = [], len(bounds)
    mean_f, mean_cr = [0.5] * method.memory, [0.5] * method.memory
    cells = itertools.cycle(range(method.memory))
    for step in itertools.count(1):
        spent = min((step - 1) / (iterations - 1), 1)
        while len(x) > size - int(spent * (size - method.final_particles) + 0.5):
            x[values_at(fun, x).argmax()] = x[-1]
            x.pop()
        room = int(method.archive * len(x) + 0.5)
        del archive[room:]
        f = values_at(fun, x)
        elite = np.flatnonzero(f <= np.sort(f)[max(2, int(method.elite * len(x) + 0.5)) - 1])

        made, weights, rates = [], [], []
        for i, own in enumerate(x):
            picks = key_of(step, rng.CHOICE, i)
            cell = rng.integer(picks, 4, method.memory)
            draws = (mean_f[cell] + 0.1 * rng.cauchy(picks, k) for k in itertools.count(6))
            weights.append(min(next(draw for draw in draws if draw > 0), 1))
            centre = mean_cr[cell]
            rates.append(0 if centre is None else np.clip(centre + rng.normal(picks, 5) / 10, 0, 1))
            donors = x[:i] + x[i + 1 :] + archive
            plus = donors.pop(rng.integer(picks, 0, len(x) - 1))
            minus = donors[rng.integer(picks, 1, len(donors))]
            guide = x[elite[rng.integer(picks, 2, len(elite))]]
            crossed = uniforms(key_of(step, rng.MOVE, i), dims) < rates[i]
            crossed[rng.integer(picks, 3, dims)] = True
            made.append(own + crossed * weights[i] * (guide - own + plus - minus))
        trials = yield confined("midpoint", bounds, np.array(x), np.array(made))

        gain = f - values_at(fun, trials)
        for i in np.flatnonzero(gain >= 0):
            if gain[i] > 0 and len(archive) < room:
                archive.append(x[i])
            elif gain[i] > 0 and room:
                archive[rng.integer(key_of(step, rng.ACCEPT, 0), i, room)] = x[i]
            x[i] = trials[i]
        if gain.max() > 0:
            cell, gain = next(cells), gain.clip(0)
            mean_f[cell] = gain @ np.square(weights) / (gain @ weights)
            mean_cr[cell] = gain @ np.square(rates) / (gain @ rates) if gain @ rates else None
