"""Simulated annealing (Kirkpatrick et al. 1983), with an independent chain in each slot."""

from fastpso.kernels.boundary import clamp, width
from fastpso.kernels.decoding import is_key, is_stepped
from fastpso.kernels.language import Vector, each, fma, parameter, scalar, serial, u64, vector
from fastpso.kernels.math import INFINITY, exp, log
from fastpso.kernels.orders import is_ordered, make_keys_integers, move_items
from fastpso.kernels.problem import CATEGORY
from fastpso.kernels.random import ACCEPT, CHOICE, MOVE, integer, normal, stream, uniform
from fastpso.kernels.schedule import progress
from fastpso.kernels.scores import copy_point, score
from fastpso.kernels.swarm import Swarm

_WARM_UP = 8  # steps that measure the size of a change, and accept nothing worse
_STEP_RANGE = -9.0  # log of the smallest real step's scale, as a share of the box's width


class Anneal(Swarm):
    """An iteration has a step for each coordinate."""

    integer_keys = True

    temperature: float = parameter()
    cooling: float = parameter()

    change: Vector[float] = vector(float)
    changes_seen: int = scalar(int)
    usual_change: float = scalar(float)
    steps: int = scalar(int)  # in this iteration
    warm_steps: int = scalar(int)

    def populate(s) -> None:
        if s.has_keys:
            make_keys_integers(s)

    def ask(s) -> None:
        for i in each(s.size):
            key = stream(s, MOVE, i)
            chosen = integer(stream(s, CHOICE, i), 0, s.dims)
            d = 0
            while d < s.dims:
                size = s.block_size[d] if is_key(s, d) else 1
                for e in range(d, d + size):
                    s.x[e, i] = s.population[e, i]
                if d <= chosen < d + size:
                    _change(s, d, i, key)
                d += size

    def tell(s) -> bool:
        warm = s.warm_steps >= _WARM_UP
        heat = s.temperature * s.usual_change * exp(progress(s) * log(s.cooling)) if warm else 0.0
        for i in each(s.size):
            violation, found = score(s, s.x, i)
            old_violation, old = score(s, s.population, i)
            s.change[i] = abs(found - old) if s.active[i] else INFINITY
            allowed = fma(-heat, log(1.0 - uniform(stream(s, ACCEPT, i), 0)), old)
            accepted = violation < old_violation or (
                violation == old_violation and found <= allowed
            )
            if s.active[i] and accepted:
                copy_point(s, s.population, i, s.x, i)
        if not warm:
            _measure_changes(s)
        s.steps = s.steps + 1 if s.steps + 1 < s.dims else 0
        return s.steps == 0


def _change(s: Anneal, d: int, i: int, key: u64) -> None:
    """Change the variable whose coordinates start at d."""
    if is_ordered(s, d):
        move_items(s, s.population, i, d, i, key)
    elif s.has_keys and s.variable_kind[d] == CATEGORY:
        for e in range(d, d + s.block_size[d]):
            s.x[e, i] = uniform(key, e)
    else:
        step = width(s, d) * exp(_STEP_RANGE * uniform(key, 0)) * normal(key, 1)
        if is_stepped(s, d):
            step = max(step, 1.0) if step > 0.0 else min(step, -1.0)
        s.x[d, i] = clamp(s, d, s.population[d, i] + step)


def _measure_changes(s: Anneal) -> None:
    """Update the mean change in value. Warm-up steps count only once that mean is above zero."""
    with serial():
        for i in range(s.size):
            if s.change[i] < INFINITY:
                s.changes_seen += 1
                s.usual_change += (s.change[i] - s.usual_change) / float(s.changes_seen)
        s.warm_steps += int(s.usual_change > 0.0)
