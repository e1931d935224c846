"""The swarm of PySwarms: absolute speed limits, neighbours in space, and a relative `ftol`."""

from fastpso.kernels.boundary import anywhere, clamp, confine
from fastpso.kernels.language import (
    Grid,
    Vector,
    constant,
    each,
    fma,
    grid,
    i64,
    option,
    parameter,
    particles,
    scalar,
    serial,
    shared,
)
from fastpso.kernels.math import INFINITY, exp, power
from fastpso.kernels.random import (
    BOUNDARY,
    MOVE,
    SCATTER,
    next_term,
    scaled_pair,
    stream,
    uniform,
)
from fastpso.kernels.scores import keep_better, value
from fastpso.kernels.swarm import CONVERGED
from fastpso.kernels.topology import Informed, leader, reconnect
from fastpso.kernels.underflow import zero_tiny_velocities

# The columns of the log, which has a row for each iteration. The host fills in the first three.
W, C1, C2, BEST_COST, MEAN_COST, FIRST_COST = range(6)


class PySwarms(Informed):
    boundary: str = option("none")  # none, binary, shrink, random, or a rule of `confine`
    rebound: str = option("unmodified")  # what leaving the box does to the velocity
    clamped: bool = option(False)
    norm: str = option("")  # if set, "1", "2", "inf" or "p": the `links` nearest inform a particle

    w: float = parameter()
    c1: float = parameter()
    c2: float = parameter()
    p: float = constant(float)
    least_velocity: Vector[float] = shared(float)
    most_velocity: Vector[float] = shared(float)
    relative_ftol: float = constant(float)
    ftol_iter: i64 = constant(i64)

    # If true, the host supplies the first swarm and reads `log`; otherwise the swarm is random.
    hosted: bool = constant(bool)
    given_velocity: Vector[float] = shared(float)
    log: Vector[float] = shared(float)
    # With the star topology, an earlier call's best point leads the swarm until it is beaten.
    inherits: bool = option(False)
    given_best: Vector[float] = shared(float)
    given_best_cost: float = constant(float)

    v: Grid[float] = grid(float, lambda launch: launch.dims)
    near: Grid[int] = grid(int, lambda launch: launch.links)
    near_distance: Grid[float] = grid(float, lambda launch: launch.links)
    previous_cost: float = scalar(float)
    calm_iterations: i64 = scalar(i64)

    def populate(s) -> None:
        for i in particles(s):
            key = stream(s, SCATTER, i)
            for d in range(s.dims):
                if s.boundary in ("none", "binary"):
                    s.x[d, i] = uniform(key, d)
                least = s.least_velocity[d]
                s.v[d, i] = fma(uniform(key, s.dims + d), s.most_velocity[d] - least, least)
        if s.hosted:
            for i in each(s.n):
                for d in range(s.dims):
                    s.v[d, i] = s.given_velocity[i64(i) * s.dims + d]

    def start(s) -> None:
        _take_stock(s)

    def ask(s) -> None:
        w, c1, c2 = s.w, s.c1, s.c2
        if s.hosted:
            row = (s.recorded - 1) * (FIRST_COST + s.n)
            w, c1, c2 = s.log[row + W], s.log[row + C1], s.log[row + C2]
        for i in particles(s):
            _move(s, i, w, c1, c2)

    def zero_tiny_state(s) -> None:
        zero_tiny_velocities(s, s.v)

    def tell(s) -> bool:
        keep_better(s)
        previous = s.previous_cost
        _take_stock(s)
        calm = abs(s.previous_cost - previous) < s.relative_ftol * (1.0 + abs(previous))
        s.calm_iterations = s.calm_iterations + 1 if calm else 0
        if s.calm_iterations >= s.ftol_iter:
            s.status = CONVERGED
        return True


def _take_stock(s: PySwarms) -> None:
    reconnect(s)
    if s.norm != "":
        for i in each(s.n):
            _follow_nearest(s, i)
    least = value(s, s.population, s.champion)
    s.previous_cost = min(least, s.given_best_cost) if s.inherits else least
    if s.hosted:
        row = s.recorded * (FIRST_COST + s.n)
        with serial():
            total = 0.0
            for i in range(s.n):
                total += value(s, s.population, i)
                s.log[row + FIRST_COST + i] = value(s, s.x, i)
            s.log[row + BEST_COST] = s.previous_cost
            s.log[row + MEAN_COST] = total / float(s.n)


def _separation(s: PySwarms, i: int, j: int) -> float:
    """The Minkowski distance, without the root, which does not change the order."""
    total = 0.0
    for d in range(s.dims):
        gap = s.x[d, i] - s.x[d, j]
        if s.norm == "2":
            total = fma(gap, gap, total)
        elif s.norm == "inf":
            total = max(total, abs(gap))
        else:
            total += abs(gap) if s.norm == "1" else power(abs(gap), s.p)
    return total


def _follow_nearest(s: PySwarms, i: int) -> None:
    """A particle is its own nearest neighbour, even where another stands in the same place."""
    for k in range(s.links):
        s.near[k, i] = i
        s.near_distance[k, i] = INFINITY if k > 0 else -1.0
    for j in range(s.n):
        distance = _separation(s, i, j)
        if j != i and distance < s.near_distance[s.links - 1, i]:
            other = j
            for k in range(1, s.links):
                if distance < s.near_distance[k, i]:
                    other, s.near[k, i] = s.near[k, i], other
                    distance, s.near_distance[k, i] = s.near_distance[k, i], distance
    chosen = s.near[0, i]
    for k in range(1, s.links):
        rival = s.near[k, i]
        chosen = rival if value(s, s.population, rival) < value(s, s.population, chosen) else chosen
    s.leaders[i] = chosen


def _move(s: PySwarms, i: int, w: float, c1: float, c2: float) -> None:
    key = stream(s, MOVE, i)
    term = key
    guide = s.leaders[i] if s.norm != "" else leader(s, i)
    unbeaten = s.inherits and s.previous_cost == s.given_best_cost
    for d in range(s.dims):
        own_pull, social_pull = scaled_pair(term, c1, c2)
        term = next_term(term)
        x = s.x[d, i]
        v = fma(own_pull, s.population[d, i] - x, w * s.v[d, i])
        goal = s.given_best[d] if s.inherits and unbeaten else s.population[d, guide]
        v = fma(social_pull, goal - x, v)
        if s.clamped:
            v = min(s.most_velocity[d], max(s.least_velocity[d], v))
        s.v[d, i] = v
        if s.boundary == "binary":
            s.x[d, i] = 1.0 if uniform(key, s.dims + d) * (1.0 + exp(-v)) < 1.0 else 0.0
        elif s.boundary == "none":
            s.x[d, i] = x + v
        elif s.boundary not in ("shrink", "random") and s.rebound == "unmodified":
            s.x[d, i] = confine(s, s.boundary, d, i, x, x + v)
    if s.boundary in ("shrink", "random") or s.rebound != "unmodified":
        _land(s, i)


def _land(s: PySwarms, i: int) -> None:
    """For the rules under which one coordinate that leaves the box affects all the others."""
    escaped = False
    share = 1.0
    for d in range(s.dims):
        free = s.x[d, i] + s.v[d, i]
        held = clamp(s, d, free)
        escaped = escaped or held != free
        if s.boundary == "shrink" and held != free:
            share = min(share, (held - s.x[d, i]) / s.v[d, i])
    key = stream(s, BOUNDARY, i)
    for d in range(s.dims):
        x, v = s.x[d, i], s.v[d, i]
        if s.boundary == "shrink":
            landed = clamp(s, d, x + share * v)
        elif s.boundary == "random":
            landed = anywhere(s, d, key, d) if escaped else x + v
        else:
            landed = confine(s, s.boundary, d, i, x, x + v)
        s.x[d, i] = landed
        if s.rebound == "adjust":
            s.v[d, i] = landed - x
        elif s.rebound != "unmodified" and escaped:
            s.v[d, i] = -0.5 * v if s.rebound == "invert" else 0.0
