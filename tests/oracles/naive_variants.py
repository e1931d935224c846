"""The binary, comprehensive learning and hybrid swarms, as generators like `naive_evolution`'s."""

import itertools

import numpy as np

from oracles import naive_random as rng
from oracles.naive_evolution import (
    SEED,
    confined,
    first_population,
    key_of,
    normals,
    trial,
    uniforms,
    values_at,
    without_replacement,
)
from oracles.naive_swarm import NaiveSwarm


def binary(fun, bounds, method, size, iterations):
    dims = len(bounds)
    x = p = yield first_population([(-0.5, 1.5)] * dims, size) >= 0.5
    v = np.zeros((size, dims))
    for step in itertools.count(1):
        f = values_at(fun, p)
        keys = [key_of(step, rng.MOVE, i) for i in range(size)]
        bits = np.array([[rng.random_bits(key, d) for d in range(dims)] for key in keys], object)
        r1, r2 = rng.unit(bits).astype(float), rng.unit(rng.next_bits(bits)).astype(float)
        v = (v + 2 * r1 * (p - x) + 2 * r2 * (p[f.argmin()] - x)).clip(-4, 4)
        x = yield np.array([uniforms(key, dims, dims) for key in keys]) < 1 / (1 + np.exp(-v))
        p = np.where((values_at(fun, x) < f)[:, None], x, p)


def clpso(fun, bounds, method, size, iterations):
    dims, (low, high) = len(bounds), np.transpose(bounds)
    x = p = yield first_population(bounds, size)
    aims = np.array([uniforms(key_of(0, rng.SCATTER, i), dims, dims) for i in range(size)])
    v = (low + aims * (high - low) - x) / 2
    chance = 0.05 + 0.45 * (np.exp(np.linspace(0, 10, size)) - 1) / (np.exp(10) - 1)
    exemplar, stalled = np.zeros((size, dims), int), np.full(size, 7)
    for step in itertools.count(1):
        f = values_at(fun, p)
        for i in np.flatnonzero(stalled == 7):
            key, others = key_of(step, rng.CHOICE, i), np.delete(np.arange(size), i)
            learning = list(np.flatnonzero(uniforms(key, dims) < chance[i]))
            exemplar[i], stalled[i] = i, 0
            for d in learning or [rng.integer(key, 3 * dims, dims)]:
                rivals = without_replacement(key, others, (dims + d, 2 * dims + d))
                exemplar[i, d] = min(rivals, key=f.__getitem__)
        r = np.array([uniforms(key_of(step, rng.MOVE, i), dims) for i in range(size)])
        w = 0.9 - 0.5 * (step - 1) / (iterations - 1)
        v = w * v + 1.49445 * r * (np.take_along_axis(p, exemplar, 0) - x)
        v = v.clip(-0.2 * (high - low), 0.2 * (high - low))
        free = x + v
        v[(free < low) | (free > high)] = 0
        x = yield free.clip(low, high)
        improved = values_at(fun, x) < f
        p, stalled = np.where(improved[:, None], x, p), np.where(improved, 0, stalled + 1)


class Hybrid(NaiveSwarm):
    """An iteration may take several steps, and the schedules follow the iterations."""

    iteration = 0

    def coefficient(self, value):
        if isinstance(value, float):
            return value
        return value.start + (value.end - value.start) * self.iteration / (self.max_iter - 1)

    def begin(self):
        self.x = yield self.x
        self.p, self.pf = self.x.copy(), values_at(self.fun, self.x)

    def evaluate(self, points, slots):
        """The engine's points, and which of them became personal bests."""
        points = yield points
        values = values_at(self.fun, points)
        improved = values < self.pf[slots]
        self.p[slots[improved]], self.pf[slots[improved]] = points[improved], values[improved]
        return points, improved

    def fly(self):
        self.move(self.inertial_velocity())
        self.x, _ = yield from self.evaluate(self.x, np.arange(self.size))

    def iterations(self):
        for self.iteration in itertools.count():
            self.step += 1
            yield self.iteration


def sdea(fun, bounds, method, size, iterations):
    swarm = Hybrid(fun, bounds, method, size, SEED, iterations)
    yield from swarm.begin()
    for _ in swarm.iterations():
        if rng.uniform(swarm.key(rng.ACCEPT, 0), 0) >= 0.25:
            yield from swarm.fly()
            continue
        x = swarm.x
        made = np.array([trial(swarm.step, x, i, None, "rand1bin", 0.8, 0.5) for i in range(size)])
        trials, _ = yield from swarm.evaluate(confined("clamp", bounds, x, made), np.arange(size))
        swarm.x = np.where((values_at(fun, trials) < values_at(fun, x))[:, None], trials, x)


def roulette(key, by_rank):
    """Spins that fall on rank r with weight n - r, in the order of the kernel's table of cells."""
    n = len(by_rank)
    table = [[n - 1 - row] * (row + 1) + [row] * (n - row) for row in range(n)]
    assert np.bincount(np.ravel(table)).tolist() == list(range(2 * n, 0, -2))
    for draw in itertools.count(2, 2):
        yield by_rank[table[rng.integer(key, draw, n)][rng.integer(key, draw + 1, n + 1)]]


def hea(fun, bounds, method, size, iterations):
    swarm = Hybrid(fun, bounds, method, size, SEED, iterations)
    widths = swarm.high - swarm.low
    yield from swarm.begin()
    for _ in swarm.iterations():
        yield from swarm.fly()
        swarm.step += 1
        by_rank, parents, changed = np.argsort(values_at(fun, swarm.x), kind="stable"), [], {}
        for i in range(size):
            key = swarm.key(rng.CHOICE, i // 2)
            spins = roulette(key, by_rank)
            pair = [next(spins)]
            pair.append(next(spin for spin in spins if spin != pair[0]))
            parents.append(pair[i % 2])
            own, mate = swarm.x[pair[i % 2]], swarm.x[pair[1 - i % 2]]
            fate, share = uniforms(key, 2)
            jump = rng.normal(swarm.key(rng.MOVE, i), 0)
            if fate < method.crossover:
                changed[i] = (1 - share) * own + share * mate
            elif fate < method.crossover + method.mutation and method.as_published:
                changed[i] = own * (1 + np.sqrt(0.2 * widths / 2) * jump)
            elif fate < method.crossover + method.mutation:
                axis = np.eye(swarm.dims)[rng.integer(swarm.key(rng.MOVE, i), 1, swarm.dims)]
                changed[i] = own + 0.1 * widths * jump * axis
        for name in ("x", "v", "p", "pf"):
            setattr(swarm, name, getattr(swarm, name)[parents])
        if changed:
            slots, made = np.array(list(changed)), np.array(list(changed.values()))
            swarm.x[slots], _ = yield from swarm.evaluate(made.clip(swarm.low, swarm.high), slots)


def psosa(fun, bounds, method, size, iterations):
    swarm = Hybrid(fun, bounds, method, size, SEED, iterations)
    yield from swarm.begin()
    temperature, record = np.ptp(swarm.pf) / np.log(100), swarm.pf.min()
    for iteration in swarm.iterations():
        yield from swarm.fly()
        stalled, record = swarm.pf.min() == record, swarm.pf.min()
        rounds, tries = np.full(size, method.rounds * stalled), np.zeros(size, int)
        y, leaders = swarm.p.copy(), swarm.leaders()
        while rounds.any():
            swarm.step += 1
            slots = np.flatnonzero(rounds)
            for i in slots:
                noise, picks = normals(swarm.key(rng.MOVE, i), swarm.dims), swarm.key(rng.CHOICE, i)
                a, b = swarm.p[without_replacement(picks, range(size), (0, 1))]
                if method.as_published:
                    y[i] *= 1 + 0.98**iteration * noise
                else:
                    y[i] += (a - b) * noise / np.sqrt(swarm.dims)
            y[slots], gains = yield from swarm.evaluate(y[slots].clip(swarm.low, swarm.high), slots)
            chance = np.exp(-(swarm.pf - swarm.pf[leaders]).clip(0) / temperature)
            for i, gained in zip(slots, gains, strict=True):
                moves = not gained and 1 - rng.uniform(swarm.key(rng.ACCEPT, i), 0) <= chance[i]
                swarm.x[i] = y[i] if moves else swarm.x[i]
                tries[i] += 1
                if gained or moves or tries[i] == method.tries:
                    y[i], tries[i], rounds[i] = swarm.p[i], 0, rounds[i] - 1
                    temperature *= 1 - method.cooling
