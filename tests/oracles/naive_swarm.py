"""The velocity methods in slow, plain NumPy, drawing the same random numbers as the kernels."""

import numpy as np

from fastpso import methods
from fastpso.methods.topologies import neighbour_lists

from oracles import naive_random as rng


class NaiveSwarm:
    def __init__(self, fun, bounds, method, size, seed, max_iter):
        method = method._filled_in() if isinstance(method, methods.PSO) else method
        self.fun, self.method, self.size, self.seed = fun, method, size, seed
        self.low, self.high = np.transpose(bounds).astype(float)
        self.dims, self.max_iter, self.step = len(bounds), max_iter, 0
        self.scatter()

    def key(self, purpose, i):
        return rng.stream(self.seed, 0, self.step, purpose, i)

    def series(self, purpose, i, count):
        return rng.series(self.key(purpose, i), count)

    def table(self, purpose, draw, first=0):
        keys = [self.key(purpose, i) for i in range(self.size)]
        return np.array([[draw(key, first + d) for d in range(self.dims)] for key in keys])

    def anywhere(self, purpose, first=0):
        return self.low + self.table(purpose, rng.uniform, first) * (self.high - self.low)

    def scatter(self):
        self.x = self.anywhere(rng.SCATTER)
        share = {"zero": 0, "half": 0.5, "full": 1}[self.method.start_velocity]
        self.v = share * (self.anywhere(rng.SCATTER, self.dims) - self.x)
        self.p, self.pf = self.x.copy(), np.array([self.fun(x) for x in self.x])
        self.links = [self.draw_links(i) for i in range(self.size)]
        self.stalled = 0

    def draw_links(self, i):
        """(informer, informed) pairs."""
        n, most = self.size, self.method.neighbours or 3
        draws = self.series(rng.TOPOLOGY, i, most + 1)
        if self.method.topology == "random":
            a = rng.below(draws[0], n)
            b = rng.below_except(draws[1], n, a)
            return [(a, b), (b, a)]
        if self.method.topology == "adaptive_offsets":
            key, count = self.key(rng.TOPOLOGY, 0), min(most, n - 1)
            stretch, turn = (n - 1) // count, rng.integer(key, count, n - 1)
            places = (turn + k * stretch + rng.integer(key, k, stretch) for k in range(count))
            return [((i + 1 + place % (n - 1)) % n, i) for place in places]
        if self.method.topology == "adaptive_random":
            return [(i, rng.below_except(bits, n, i)) for bits in draws[:most]]
        return [(i, rng.below(bits, n)) for bits in draws[1 : 1 + rng.below(draws[0], most + 1)]]

    def neighbours(self, i):
        topology, count = self.method.topology, self.method.neighbours
        if topology == "star":
            seen = range(self.size)
        elif topology == "nearest":
            order = np.argsort(np.linalg.norm(self.x - self.x[i], axis=1), kind="stable")
            seen = [j for j in order if j != i][: count or 3]
        elif topology in ("random", "adaptive_offsets", "adaptive_random", "adaptive_particle"):
            seen = [a for links in self.links for a, b in links if b == i]
        else:
            seen = neighbour_lists(topology, count or 1, False, self.size)[i]
        return sorted(set(seen) | {i} if self.method.include_self else set(seen) - {i})

    def leaders(self):
        pick = self.pf.__getitem__
        return np.array([min(self.neighbours(i), key=pick, default=i) for i in range(self.size)])

    def coefficient(self, value):
        if not isinstance(value, methods.Schedule):
            return value
        left = 1 - (self.step - 1) / (self.max_iter - 1)
        return value.end + (value.start - value.end) * left ** (1 + (value.curve == "quadratic"))

    def inertial_velocity(self):
        method, leaders = self.method, self.leaders()
        bits = np.array([self.series(rng.MOVE, i, self.dims) for i in range(self.size)], np.uint64)
        r1, r2 = bits / 2**32, rng.next_bits(bits) / 2**32
        own, social = r1 * (self.p - self.x), r2 * (self.p[leaders] - self.x)
        if isinstance(method, methods.Constriction):
            phi = method.c1 + method.c2
            chi = 2 * method.kappa / abs(2 - phi - np.sqrt(phi**2 - 4 * phi))
            return chi * (self.v + method.c1 * own + method.c2 * social)
        w, c1, c2 = map(self.coefficient, (method.w, method.c1, method.c2))
        if not method.own_best_twice and c1:
            social[leaders == np.arange(self.size)] = 0
        return w * self.v + c1 * own + c2 * social

    def fully_informed_velocity(self):
        weights = {
            "equal": np.ones(self.size),
            "rank": 1 / (1 + np.argsort(np.argsort(self.pf))),
            "inverse_value": 1 / self.pf,
        }[self.method.weights]
        v = self.v.copy()
        for i in range(self.size):
            if seen := self.neighbours(i):
                keys = [rng.subkey(self.key(rng.MOVE, i), j) for j in seen]
                phi = np.array([[rng.uniform(key, d) for d in range(self.dims)] for key in keys])
                phi *= 4.1 / len(seen)
                mean = np.average(self.p[seen], axis=0, weights=weights[seen, None] * phi)
                v[i] += phi.sum(axis=0) * (mean - self.x[i])
        return 0.7298437881283576 * v

    def ball_velocity(self):
        method = self.method
        centre = self.x + method.c * (self.p + self.p[self.leaders()] - 2 * self.x) / 3
        direction = self.table(rng.MOVE, lambda key, d: rng.normal_pair(key, d - d % 2)[d % 2])
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        rho = self.table(rng.MOVE, rng.uniform, self.dims)[:, :1]
        rho **= 1 / self.dims if method.as_published else 1
        radius = np.linalg.norm(centre - self.x, axis=1, keepdims=True)
        return method.w * self.v + centre + rho * radius * direction - self.x

    def move(self, v):
        low, high, rule = self.low, self.high, self.method.boundary
        if self.method.vmax:
            v = v.clip(-self.method.vmax * (high - low), self.method.vmax * (high - low))
        free = self.x + v
        wall, outside = free.clip(low, high), (free < low) | (free > high)
        mirrored = free
        while np.any((mirrored < low) | (mirrored > high)):
            mirrored = 2 * mirrored.clip(low, high) - mirrored
        back = {
            "reflect": mirrored,
            "periodic": low + (free - low) % (high - low),
            "random": self.anywhere(rng.BOUNDARY),
            "midpoint": (self.x + wall) / 2,
        }.get(rule, wall)
        stopped = {"bounce": -v / 2, "random": back - self.x, "midpoint": back - self.x}.get(
            rule, 0
        )
        self.x, self.v = np.where(outside, back, free), np.where(outside, stopped, v)
        self.met_a_wall = outside.any()

    def advance(self):
        self.step += 1
        if self.stalled == getattr(self.method, "restart", None):
            return self.scatter()
        special = {"fips": self.fully_informed_velocity, "spso2011": self.ball_velocity}
        self.move(special.get(self.method.name, self.inertial_velocity)())
        values = np.array([self.fun(x) for x in self.x])
        improved, progressed = values < self.pf, values.min() < self.pf.min()
        self.p[improved], self.pf[improved] = self.x[improved], values[improved]
        self.stalled = 0 if progressed else self.stalled + 1
        for i in range(self.size):
            due = {
                "adaptive_random": not progressed,
                "adaptive_offsets": not progressed,
                "adaptive_particle": not improved[i],
            }
            if due.get(self.method.topology):
                self.links[i] = self.draw_links(i)
