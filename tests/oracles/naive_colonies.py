"""Slow, plain bees, fireflies, cuckoos and seekers that draw the kernels' random numbers."""

import math
from collections import namedtuple

import numpy as np

from oracles import naive_random as draws
from oracles.naive_random import CHOICE, MOVE, SCATTER, integer, other_than, uniform

Point = namedtuple("Point", "x f excess imbalance")


class World:
    """A problem, a budget in cycles, and the log of what was evaluated."""

    def __init__(self, fun, bounds, cycles, seed, inequality=None, equality=None):
        self.fun, self.inequality, self.equality = fun, inequality, equality
        self.low, self.high = np.transpose(bounds).astype(float)
        self.dims, self.width = len(bounds), self.high - self.low
        self.constrained = bool(inequality or equality)
        self.budget, self.seed = cycles, seed
        self.step, self.progress, self.log = 0, 0.0, []

    def cycles(self):
        for done in range(self.budget):
            yield done + 1
            self.progress = min((done + 1) / (self.budget - 1), 1)

    def key(self, purpose, i):
        return draws.stream(self.seed, 0, self.step, purpose, i)

    def uniforms(self, key, first=0):
        return np.array([uniform(key, first + d) for d in range(self.dims)])

    def uniform_pairs(self, key, first=0):
        bits = [draws.random_bits(key, first + d) for d in range(self.dims)]
        return np.array([(draws.unit(b), draws.unit(draws.next_bits(b))) for b in bits]).T

    def anywhere(self, i):
        return self.low + self.width * self.uniforms(self.key(SCATTER, i))

    def evaluate(self, xs):
        xs = [np.clip(x, self.low, self.high) for x in xs]
        self.step += 1
        self.log += xs
        return [
            Point(
                x,
                self.fun(x),
                max(self.inequality(x), 0) if self.inequality else 0,
                abs(self.equality(x)) if self.equality else 0,
            )
            for x in xs
        ]

    def populate(self, n):
        return self.evaluate([self.anywhere(i) for i in range(n)])

    def score(self, point):
        slack = 1e-4 ** min(self.progress / 0.75, 1)
        return point.excess + max(point.imbalance - slack, 0), point.f

    def best(self, *points):
        """The first of the best, so a tie keeps the point that is named first."""
        return min(points, key=self.score)

    def keep_better(self, kept, xs):
        return [self.best(*pair) for pair in zip(kept, self.evaluate(xs), strict=True)]


def _fitness(world, point):
    violation, f = world.score(point)
    fit = 1 / (1 + f) if f >= 0 else 1 + abs(f)
    return 1 / (1 + violation) if violation else fit + world.constrained


class _Hive:
    def __init__(self, world, n):
        self.world, self.sources, self.failures = world, world.populate(n), [0] * n

    def try_out(self, slots, xs):
        for i, point in zip(slots, self.world.evaluate(xs), strict=True):
            wins = self.world.score(point) < self.world.score(self.sources[i])
            self.failures[i] = 0 if wins else self.failures[i] + 1
            self.sources[i] = point if wins else self.sources[i]

    def scout(self, limit, make):
        slots = [i for i, failures in enumerate(self.failures) if failures >= limit]
        if slots:
            for i, point in zip(slots, self.world.evaluate([make(i) for i in slots]), strict=True):
                self.sources[i], self.failures[i] = point, 0

    def fitness(self):
        return np.array([_fitness(self.world, point) for point in self.sources])


def _bee(world, sources, bee, i, mr=0):
    key, x = world.key(MOVE, bee), sources[i].x
    gap = x - sources[other_than(key, 0, len(sources), i)].x
    chance, phi = world.uniform_pairs(key, 4)
    if np.any(chance < mr):
        return x + (chance < mr) * (2 * phi - 1) * gap
    chosen = np.arange(world.dims) == integer(key, 3, world.dims)
    return x + chosen * (2 * uniform(key, 2) - 1) * gap


def abc(world, particles, mr, limit, scout_period):
    n = particles // 2
    hive = _Hive(world, n)
    for cycle in world.cycles():
        hive.try_out(range(n), [_bee(world, hive.sources, i, i, mr) for i in range(n)])
        wheel = np.cumsum(hive.fitness())
        marks = [uniform(world.key(CHOICE, bee), 0) * wheel[-1] for bee in range(n)]
        slots = np.searchsorted(wheel, marks, side="right").tolist()
        hive.try_out(slots, [_bee(world, hive.sources, bee, i, mr) for bee, i in enumerate(slots)])
        if cycle % scout_period == 0:
            hive.scout(limit, world.anywhere)


def cbabc(world, particles, mr_start=0.1, mr_end=0.9, ramp=0.3, limit=1, scout_period=350):
    n = particles // 2
    hive = _Hive(world, n)
    sources = hive.sources
    elite = world.best(*sources)

    def reflect(x):
        below, above = 2 * world.low - x, 2 * world.high - x
        return np.where(x < world.low, below, np.where(x > world.high, above, x))

    def employed(i):
        key = world.key(MOVE, i)
        changes = world.uniforms(key, 4) < np.interp(world.progress, [0, ramp], [mr_start, mr_end])
        gap = sources[i].x - sources[other_than(key, 0, n, i)].x
        return reflect(sources[i].x + changes * (2 * uniform(key, 2) - 1) * gap)

    def onlooker(bee, i):
        key = world.key(MOVE, bee)
        others = [j for j in range(n) if j != i]
        first = others.pop(integer(key, 0, n - 1))
        second = others.pop(integer(key, 1, n - 2))
        gap = sources[second].x - sources[first].x
        return reflect(sources[i].x + (2 * uniform(key, 2) - 1) * gap)

    def crossed(i):
        return np.where(world.uniforms(world.key(MOVE, i), 4) < 0.5, elite.x, sources[i].x)

    for cycle in world.cycles():
        hive.try_out(range(n), [employed(i) for i in range(n)])
        chance = 0.9 * hive.fitness() / hive.fitness().max() + 0.1
        walk = ((lap, i) for lap in range(n) for i in range(n))
        slots = [i for lap, i in walk if uniform(world.key(CHOICE, i), lap) < chance[i]][:n]
        hive.try_out(slots, [onlooker(bee, i) for bee, i in enumerate(slots)])
        if cycle % scout_period == 0:
            hive.scout(limit, crossed)
        elite = world.best(elite, *sources)


def firefly(world, n, alpha, beta0, gamma, theta, cooling="steady", raw=False, greedy=False):
    flies = world.populate(n)
    size = alpha

    def moved(i, j):
        gap = flies[j].x - flies[i].x
        beta = beta0 * math.exp(-gamma * np.sum((gap if raw else gap / world.width) ** 2))
        jitter = world.uniforms(world.key(MOVE, i)) - 0.5
        return flies[i].x + beta * gap + size * world.width * jitter

    for _ in world.cycles():
        if cooling == "steady":
            size = alpha * theta**world.progress
        for j in range(n):
            dimmer = [i for i in range(n) if world.score(flies[j]) < world.score(flies[i])]
            for i, point in zip(dimmer, world.evaluate([moved(i, j) for i in dimmer]), strict=True):
                flies[i] = world.best(flies[i], point) if greedy else point
        size *= theta**world.progress


def mantegna_sigma(beta):
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    return (above / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2))) ** (1 / beta)


def cuckoo(world, n, step=0.1, beta=1.5, pa=0.25, rmax=1):
    nests = world.populate(n)

    def flight(i):
        key, x = world.key(MOVE, i), nests[i].x
        divisor = [draws.normal_pair(key, world.dims + d - d % 2)[d % 2] for d in range(world.dims)]
        radius, angle = world.uniform_pairs(key)
        product = np.log(1 - radius) * np.cos(np.pi * angle)
        levy = mantegna_sigma(beta) * product / np.abs(divisor) ** (1 / beta)
        return x + step * levy * (x - world.best(*nests).x)

    def walk(i):
        key = world.key(CHOICE, i)
        first = integer(key, 0, n)
        gap = nests[first].x - nests[other_than(key, 1, n, first)].x
        changes = world.uniforms(world.key(MOVE, i)) >= pa
        return nests[i].x + changes * rmax * uniform(key, 2) * gap

    for _ in world.cycles():
        nests = world.keep_better(nests, [flight(i) for i in range(n)])
        nests = world.keep_better(nests, [walk(i) for i in range(n)])


class _Seekers:
    def __init__(self, world, start, subpopulations, learners):
        n = len(start)
        edges = [k * n // subpopulations for k in range(subpopulations + 1)]
        self.groups = [range(edges[k], edges[k + 1]) for k in range(subpopulations)]
        self.world, self.learners = world, learners
        self.bests = list(start)
        self.trails = [[point] * 3 for point in start]  # the newest first

    def x(self, i):
        return self.trails[i][0].x

    def ranked(self, group):
        return sorted(group, key=lambda i: self.world.score(self.trails[i][0]))

    def seek(self, i, group, w, from_mean=False):
        world, ranked, x = self.world, self.ranked(group), self.x(i)
        peer = group[integer(world.key(CHOICE, i), 0, len(group))]
        reference = np.mean([self.x(j) for j in group], axis=0) if from_mean else self.x(peer)
        mu = 0.95 - ranked.index(i) / (len(group) - 1) * (0.95 - 0.0111)
        best, _, worst = sorted(self.trails[i], key=world.score)
        guide = world.best(*(self.bests[j] for j in group))
        social, trend = world.uniform_pairs(world.key(MOVE, i))
        pull = w * (self.bests[i].x - x) + social * (guide.x - x) + trend * (best.x - worst.x)
        degree = mu + (1 - mu) * (1 - world.uniforms(world.key(MOVE, i), world.dims))
        return x + np.sign(pull) * w * abs(self.x(ranked[0]) - reference) * np.sqrt(-np.log(degree))

    def move(self, make):
        xs = [make(i, group) for group in self.groups for i in group]
        for i, point in enumerate(self.world.evaluate(xs)):
            self.trails[i] = [point, *self.trails[i][:2]]
            self.bests[i] = self.world.best(self.bests[i], point)

    def learn(self, copy=False):
        world, ranks = self.world, [self.ranked(group) for group in self.groups]
        pairs = [
            (ranked[-q], ranks[(k + q) % len(ranks)][0])
            for k, ranked in enumerate(ranks)
            for q in range(1, self.learners + 1)
        ]
        if copy or not pairs:
            points = [self.trails[teacher][0] for _, teacher in pairs]
        else:
            points = world.evaluate(
                np.where(world.uniforms(world.key(MOVE, k)) < 0.5, self.x(teacher), self.x(i))
                for k, (i, teacher) in enumerate(pairs)
            )
        for (i, _), point in zip(pairs, points, strict=True):
            self.trails[i][0], self.bests[i] = point, world.best(self.bests[i], point)


def soa(world, n, subpopulations=3, learners=2, w=(0.9, 0.75), as_published=False):
    seekers = _Seekers(world, world.populate(n), subpopulations, learners)

    def step(i, group):
        return seekers.seek(i, group, np.interp(world.progress, [0, 1], w), as_published)

    for _ in world.cycles():
        seekers.move(step)
        seekers.learn(copy=as_published)


def hso(world, n, subpopulations, learners, bee_share=0.55, br=0.5):
    sources, seekers = world.populate(n), None

    def step(i, group):
        key, x = world.key(CHOICE, i), seekers.x(i)
        if uniform(key, 1) < br:
            return seekers.seek(i, group, np.interp(world.progress, [bee_share, 1], [0.9, 0.75]))
        peer = group[other_than(key, 0, len(group), group.index(i))]
        changes = world.uniforms(world.key(MOVE, i)) < 0.5
        return x + changes * (2 * uniform(key, 2) - 1) * (x - seekers.x(peer))

    for _ in world.cycles():
        if world.progress < bee_share:
            sources = world.keep_better(sources, [_bee(world, sources, i, i) for i in range(n)])
        else:
            seekers = seekers or _Seekers(world, sources, subpopulations, learners)
            seekers.move(step)
            seekers.learn()
