"""TRIBES with objects, lists and sets, as a generator like `naive_evolution`'s."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from oracles import naive_random as rng
from oracles.naive_evolution import confined, first_population, key_of, normals, uniform_point


@dataclass(eq=False)
class Particle:
    x: np.ndarray
    p: np.ndarray
    f: float
    tribe: int
    history: str = "++"
    links: set = field(default_factory=set)


def best_of(particles):
    return min(particles, key=lambda particle: particle.f)


def guide_of(swarm, me):
    return best_of([me, *(it for it in swarm if it.tribe == me.tribe or it in me.links)])


def link(one, other):
    one.links.add(other)
    other.links.add(one)


def in_ball(key, centre, radius):
    dims = len(centre)
    direction = normals(key, dims)
    distance = radius * rng.uniform(key, dims) ** (1 / dims)
    return centre + distance * direction / np.linalg.norm(direction)


def sum_of_two(key, dims, share):
    """Of points in the unit ball; a test holds it to two that are drawn apart."""
    one, other, angle, tilt = (rng.uniform(key, dims + k) for k in range(4))
    a, b, cosine = (
        share * one ** (1 / dims),
        (1 - share) * other ** (1 / dims),
        np.cos(np.pi * angle),
    )
    cosine = np.sign(cosine) if dims == 1 else cosine
    cosine *= np.sqrt(1 - tilt ** (2 / (dims - 2))) if dims > 2 else 1
    direction = normals(key, dims)
    return np.sqrt(a * a + b * b + 2 * a * b * cosine) * direction / np.linalg.norm(direction)


def moved(me, guide, key, as_published):
    p, g, noise = me.p, guide.p, normals(key, len(me.p))
    if me.history in ("=+", "++"):
        return g + np.abs(g - me.x) ** (0.5 if as_published else 1) * noise
    radius = np.linalg.norm(p - g)
    share = me.f / (me.f + guide.f) if as_published else 1 / 3
    pivot = share * p + (1 - share) * g + radius * sum_of_two(rng.subkey(key, 0), len(p), share)
    if me.history not in ("+=", "-+"):
        return pivot
    if as_published:
        return pivot * (1 + np.sqrt((me.f - guide.f) / (me.f + guide.f)) * rng.normal(key, len(p)))
    return pivot + np.abs(p - g) * noise / np.sqrt(3)


def thin_out(swarm, step):
    """Remove a member of each good tribe, and return the best of each bad one."""
    founders = []
    for label in sorted({it.tribe for it in swarm}):
        tribe = [it for it in swarm if it.tribe == label]
        successes = sum(it.history[-1] == "+" for it in tribe)
        if successes <= rng.integer(key_of(step, rng.CHOICE, label), 0, len(tribe) + 1):
            founders.append(best_of(tribe))
            continue
        worst = max(reversed(tribe), key=lambda it: it.f)
        heir = best_of(tribe) if len(tribe) > 1 else guide_of(swarm, worst)
        if heir is not worst:
            swarm.remove(worst)
            for informer in worst.links & set(swarm):
                link(heir, informer)
    return founders


def tribes(fun, bounds, method, cap, iterations):
    (start,) = yield first_population(bounds, 1)
    swarm, steps, wait = [Particle(start, start, fun(start), 0)], itertools.count(1), 1
    while True:
        for _ in range(wait):
            step = next(steps)
            made = [
                moved(me, guide_of(swarm, me), key_of(step, rng.MOVE, i), method.as_published)
                for i, me in enumerate(swarm)
            ]
            points = yield confined("periodic", bounds, 0, np.array(made))
            for me, x in zip(swarm, points, strict=True):
                me.x, me.history = x, me.history[-1] + "+=-"[int(np.sign(fun(x) - me.f)) + 1]
                if fun(x) < me.f:
                    me.p, me.f = x, fun(x)

        founders = thin_out(swarm, step)
        births = [founder for founder in founders for _ in range(2)][: cap - len(swarm)]
        if births:
            step, made = next(steps), []
            for k, founder in enumerate(births):
                slot, g = len(swarm) + k, guide_of(swarm, founder).p
                near = in_ball(key_of(step, rng.MOVE, slot), g, np.linalg.norm(founder.p - g))
                made.append(
                    near if k % 2 else uniform_point(bounds, key_of(step, rng.SCATTER, slot))
                )
            points = yield confined("clamp", bounds, 0, np.array(made))
            tribe = [Particle(x, x, fun(x), swarm[-1].tribe + 1) for x in points]
            for founder in births:
                link(best_of(tribe), founder)
            swarm += tribe
        size, count = len(swarm), len({it.tribe for it in swarm})
        wait = max(1, size * (size - 1) // 2 + count * (count - 1))
