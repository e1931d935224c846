"""L-SHADE (Tanabe and Fukunaga 2014): DE that learns F and CR while its population shrinks."""

from typing import Any

from fastpso.kernels.boundary import confine
from fastpso.kernels.differential import past, survives
from fastpso.kernels.language import (
    Grid,
    Vector,
    constant,
    each,
    fma,
    grid,
    parameter,
    per_precision,
    scalar,
    serial,
    u64,
    vector,
)
from fastpso.kernels.random import ACCEPT, CHOICE, MOVE, cauchy, integer, normal, stream, uniform
from fastpso.kernels.ranking import slot_of_rank
from fastpso.kernels.schedule import progress
from fastpso.kernels.scores import better, copy_point, score
from fastpso.kernels.swarm import Swarm

_SPREAD = 0.1
_ONLY_ONE_COORDINATE = -1.0  # the paper's terminal value of a CR cell
_LARGEST_GAIN = per_precision(1e300, 1e30)


def _places(launch: Any) -> int:
    return int(launch.n + launch.archive_room)


class LSHADE(Swarm):
    """Donors are read from `pool`, where a point's coordinates lie side by side.

    `home` gives the row of `pool` of each place: the members' slots, then from `n` on the
    archive. A beaten parent enters the archive by a swap of two homes, without being copied.
    """

    cells: int = constant(int)
    final_size: int = parameter(int)
    elite_share: float = parameter()
    archive_rate: float = parameter()
    first_weight: float = parameter()
    first_rate: float = parameter()

    pool: Grid[float] = grid(float, _places, lambda launch: launch.dims)
    home: Vector[int] = vector(int, _places)
    archived: int = scalar(int)
    elite: Vector[int] = vector(int)  # the best members' rows of `pool`
    elite_count: int = scalar(int)

    weight_memory: Vector[float] = vector(float, lambda launch: launch.cells)
    rate_memory: Vector[float] = vector(float, lambda launch: launch.cells)
    next_cell: int = scalar(int)
    weight: Vector[float] = vector(float)  # each trial's F
    rate: Vector[float] = vector(float)  # and its CR
    gain: Vector[float] = vector(float)
    survivors: Vector[int] = vector(int)  # the slots of the trials that are kept
    survivor_count: int = scalar(int)

    def start(s) -> None:
        for cell in each(s.cells):
            s.weight_memory[cell] = s.first_weight
            s.rate_memory[cell] = s.first_rate
        for place in each(s.n + _capacity(s)):
            s.home[place] = place
        for i in each(s.size):
            _enter_pool(s, i)

    def ask(s) -> None:
        _shrink(s)
        _list_elite(s)
        for i in each(s.size):
            _make_trial(s, i)

    def tell(s) -> bool:
        largest = 0.0
        for i in each(s.size):
            s.improved[i] = survives(s, i)
            s.gain[i] = _gain(s, i) if s.improved[i] else 0.0
            largest = max(largest, s.gain[i])
            if s.improved[i]:
                copy_point(s, s.population, i, s.x, i)
        _list_survivors(s)
        if largest > 0.0:
            _learn_and_archive(s, largest)
        for k in each(s.survivor_count):
            _enter_pool(s, s.survivors[k])
        return True


def _rounded(number: float) -> int:
    return int(number + 0.5)


def _capacity(s: LSHADE) -> int:
    return _rounded(s.archive_rate * float(s.size))


def _enter_pool(s: LSHADE, i: int) -> None:
    home = s.home[i]
    for d in range(s.dims):
        s.pool[home, d] = s.x[d, i]


def _shrink(s: LSHADE) -> None:
    """Drop the worst members until the size is on schedule. The last member fills each gap."""
    due = s.n - _rounded(progress(s) * float(s.n - s.final_size))
    while s.size > due:
        last = s.size - 1
        worst = slot_of_rank(s, s.population, s.size, last)
        for row in each(s.record):
            s.population[row, worst] = s.population[row, last]
        s.home[worst] = s.home[last]
        s.size = last
    s.count = s.size
    s.archived = min(s.archived, _capacity(s))


def _list_elite(s: LSHADE) -> None:
    """List the best members, including all that tie with the last of them."""
    wanted = max(2, _rounded(s.elite_share * float(s.size)))
    last = slot_of_rank(s, s.population, s.size, wanted - 1)
    with serial():
        count = 0
        for i in range(s.size):
            s.elite[count] = s.home[i]
            count += int(not better(s, s.population, last, s.population, i))
        s.elite_count = count


def _draw_controls(s: LSHADE, picks: u64) -> tuple[float, float]:
    cell = integer(picks, 4, s.cells)
    centre = s.rate_memory[cell]
    rate = min(1.0, max(0.0, fma(_SPREAD, normal(picks, 5), centre)))
    weight = 0.0
    draw = 6
    while weight <= 0.0:
        weight = fma(_SPREAD, cauchy(picks, draw), s.weight_memory[cell])
        draw += 1
    return min(weight, 1.0), 0.0 if centre == _ONLY_ONE_COORDINATE else rate


def _make_trial(s: LSHADE, i: int) -> None:
    picks = stream(s, CHOICE, i)
    weight, rate = _draw_controls(s, picks)
    s.weight[i] = weight
    s.rate[i] = rate
    first = integer(picks, 0, s.size - 1)
    second = past(past(integer(picks, 1, s.size + s.archived - 2), first), i)
    plus = s.home[past(first, i)]
    minus = s.home[second if second < s.size else second - s.size + s.n]
    guide = s.elite[integer(picks, 2, s.elite_count)]
    forced = integer(picks, 3, s.dims)
    key = stream(s, MOVE, i)
    for d in range(s.dims):
        own = s.population[d, i]
        step = (s.pool[guide, d] - own) + (s.pool[plus, d] - s.pool[minus, d])
        mutant = fma(weight, step, own)
        crossed = d == forced or uniform(key, d) < rate
        s.x[d, i] = confine(s, "midpoint", d, i, own, mutant if crossed else own)


def _gain(s: LSHADE, i: int) -> float:
    """The trial's improvement in violation if that changed, or else in value; never below 0."""
    major, minor = score(s, s.x, i)
    old_major, old_minor = score(s, s.population, i)
    gain = old_minor - minor if major == old_major else old_major - major
    return min(gain, _LARGEST_GAIN) if gain > 0.0 else 0.0


def _list_survivors(s: LSHADE) -> None:
    """List the surviving trials, which are few, so that later loops waste no lanes."""
    with serial():
        count = 0
        for i in range(s.size):
            s.survivors[count] = i
            count += int(s.improved[i])
        s.survivor_count = count


def _learn_and_archive(s: LSHADE, largest_gain: float) -> None:
    """The next memory cell takes the successes' Lehmer means, weighted by gain."""
    with serial():
        key = stream(s, ACCEPT, 0)
        capacity = _capacity(s)
        weights, squared_weights, rates, squared_rates = 0.0, 0.0, 0.0, 0.0
        for k in range(s.survivor_count):
            i = s.survivors[k]
            if s.gain[i] > 0.0:
                share = s.gain[i] / largest_gain
                weights = fma(share, s.weight[i], weights)
                squared_weights = fma(share * s.weight[i], s.weight[i], squared_weights)
                rates = fma(share, s.rate[i], rates)
                squared_rates = fma(share * s.rate[i], s.rate[i], squared_rates)
                if capacity > 0:
                    full = s.archived == capacity
                    place = s.n + (integer(key, i, capacity) if full else s.archived)
                    s.archived += int(not full)
                    s.home[i], s.home[place] = s.home[place], s.home[i]
        cell = s.next_cell
        s.weight_memory[cell] = squared_weights / weights
        s.rate_memory[cell] = squared_rates / rates if rates > 0.0 else _ONLY_ONE_COORDINATE
        s.next_cell = (cell + 1) % s.cells
