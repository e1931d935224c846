"""Neighbourhoods: which particles each particle learns from.

Fixed neighbourhoods come from the host as lists. The random ones are links that each particle
sends out, or offsets round the ring that all share. `nearest` is worked out at every step.
"""

from typing import Any

from fastpso.kernels.language import (
    Grid,
    Vector,
    compare_and_swap,
    constant,
    each,
    fma,
    grid,
    option,
    particles,
    scalar,
    serial,
    shared,
    u32,
    vector,
    window,
)
from fastpso.kernels.math import INFINITY
from fastpso.kernels.random import TOPOLOGY, below, below_except, integer, next_term, stream
from fastpso.kernels.scores import best_slot, better, precedes, score
from fastpso.kernels.swarm import Swarm

#: `random` links are symmetric and permanent; the others are one-way and are redrawn.
DRAWN = ("random", "adaptive_random", "adaptive_particle")


def _link_rows(launch: Any) -> int:
    return int(launch.links) if launch.topology in (*DRAWN, "nearest") else 0


def _list_entries(launch: Any) -> int:
    return (
        int(launch.n * (2 * launch.links + 1)) if launch.topology in DRAWN and launch.lists else 0
    )


def _offset_count(launch: Any) -> int:
    return int(launch.links) if launch.topology == "adaptive_offsets" else 0


def _ring_length(launch: Any) -> int:
    return int(2 * launch.n) if launch.topology == "adaptive_offsets" or launch.banded else 0


class Informed(Swarm):
    """A swarm whose members learn from the personal bests, `population`, of their neighbours."""

    topology: str = option("star")  # star, fixed, nearest, adaptive_offsets, or one of DRAWN
    include_self: bool = option(True)
    lists: bool = option(False)  # the method reads `neighbour`, not just `leader`
    banded: bool = option(False)  # fixed neighbours lie at only `links` offsets round the ring

    links: int = constant(int)
    fixed_first: Vector[int] = shared(int)
    fixed_neighbours: Vector[int] = shared(int)
    band_offsets: Vector[int] = shared(int)
    band_bits: Vector[int] = window(shared(int))  # bit k: the particle has a neighbour at offset k

    link: Grid[int] = grid(int, _link_rows)
    link_distance: Grid[float] = grid(
        float, lambda launch: launch.links * (launch.topology == "nearest")
    )
    list_first: Vector[int] = vector(int, lambda launch: launch.n + 1)
    list_length: Vector[int] = vector(int)
    list_entries: Vector[int] = vector(int, _list_entries)

    offsets: Vector[int] = vector(int, _offset_count)
    # The members' scores, repeated twice so that `i + offset` never has to wrap.
    ring_major: Vector[float] = window(
        vector(float, lambda launch: _ring_length(launch) * launch.constrained)
    )
    ring_minor: Vector[float] = window(vector(float, _ring_length))

    leaders: Vector[int] = vector(int)
    leader_major: Vector[float] = vector(float)  # the leaders' scores, while links are followed
    leader_minor: Vector[float] = vector(float)
    champion: int = scalar(int)  # the best member
    champion_improved: bool = scalar(bool)
    runner_up: int = scalar(int)


def leader(s: Informed, i: int) -> int:
    """The best of particle i's neighbours, or i if it has none."""
    if s.topology != "star":
        return s.leaders[i]
    return s.champion if s.include_self else s.runner_up if i == s.champion else s.champion


def degree(s: Informed, i: int) -> int:
    if s.topology == "star":
        return s.n if s.include_self else s.n - 1
    if s.topology == "fixed":
        return s.fixed_first[i + 1] - s.fixed_first[i]
    if s.topology in ("nearest", "adaptive_offsets"):
        return s.links + int(s.include_self)
    return s.list_length[i]


def neighbour(s: Informed, i: int, k: int) -> int:
    if s.topology == "star":
        return k if s.include_self else k + int(k >= i)
    if s.topology == "fixed":
        return s.fixed_neighbours[s.fixed_first[i] + k]
    if s.topology == "nearest":
        return s.link[k, i] if k < s.links else i
    if s.topology == "adaptive_offsets":
        return _round_the_ring(s, i, s.offsets[k]) if k < s.links else i
    return s.list_entries[s.list_first[i] + k]


def _round_the_ring(s: Informed, i: int, offset: int) -> int:
    return i + offset if i + offset < s.n else i + offset - s.n


def connect(s: Informed) -> None:
    """Set up the neighbourhoods of a new swarm."""
    s.champion = best_slot(s, s.population, s.n, -1)
    s.champion_improved = False
    if s.topology in DRAWN:
        for i in particles(s):
            _draw_links(s, i)
    elif s.topology == "adaptive_offsets":
        _draw_offsets(s)
    _inform(s, True)


def reconnect(s: Informed) -> None:
    """Bring the neighbourhoods up to date after `keep_better`."""
    previous = s.champion
    s.champion = best_slot(s, s.population, s.n, -1)
    s.champion_improved = s.improved[previous] or better(
        s, s.population, s.champion, s.population, previous
    )
    if s.topology == "adaptive_particle":
        for i in particles(s):
            if not s.improved[i]:
                _draw_links(s, i)
    elif s.topology == "adaptive_random" and not s.champion_improved:
        for i in particles(s):
            _draw_links(s, i)
    elif s.topology == "adaptive_offsets" and not s.champion_improved:
        _draw_offsets(s)
    _inform(s, s.topology == "adaptive_particle" or not s.champion_improved)


def _draw_offsets(s: Informed) -> None:
    """Distinct offsets from 1 to n - 1: one from each of equal ranges, all rotated at random."""
    key = stream(s, TOPOLOGY, 0)
    others = s.n - 1
    stretch = others // max(s.links, 1)
    turn = integer(key, s.links, others)
    for k in each(s.links):
        place = turn + k * stretch + integer(key, k, stretch)
        s.offsets[k] = 1 + (place if place < others else place - others)


def _draw_links(s: Informed, i: int) -> None:
    """A link from a particle to itself stands for none."""
    term = stream(s, TOPOLOGY, i)
    if s.topology == "random":
        # Both ends are random: rows 0 and 1 hold the ends of link i.
        one_end = below(u32(term), s.n)
        s.link[0, i] = one_end
        s.link[1, i] = below_except(u32(next_term(term)), s.n, one_end) if s.n > 1 else one_end
    elif s.topology == "adaptive_random":
        for k in range(s.links):
            s.link[k, i] = below_except(u32(term), s.n, i) if s.n > 1 else i
            term = next_term(term)
    else:
        used = below(u32(term), s.links + 1)
        for k in range(s.links):
            term = next_term(term)
            s.link[k, i] = below(u32(term), s.n) if k < used else i


def _ends(s: Informed, k: int, i: int) -> tuple[int, int]:
    """The informer and the informed."""
    return s.link[1 - k, i] if s.topology == "random" else i, s.link[k, i]


def _inform(s: Informed, links_changed: bool) -> None:
    if s.topology == "nearest":
        _find_nearest(s)
    if s.lists:
        if s.topology in DRAWN and links_changed:
            _build_lists(s)
    elif s.topology == "star":
        if not s.include_self:
            s.runner_up = best_slot(s, s.population, s.n, s.champion)
    elif s.topology == "adaptive_offsets" or s.banded:
        _pull_leaders_at_offsets(s)
    elif s.topology in DRAWN and s.on_gpu:
        _push_leaders_at_once(s)
    elif s.topology in DRAWN:
        _push_leaders(s)
    else:
        _pull_leaders(s)


def _pull_leaders(s: Informed) -> None:
    for i in particles(s):
        chosen = -1
        chosen_major = INFINITY
        chosen_minor = INFINITY
        for k in range(degree(s, i)):
            j = neighbour(s, i, k)
            major, minor = score(s, s.population, j)
            if chosen < 0 or precedes(major, minor, chosen_major, chosen_minor):
                chosen, chosen_major, chosen_minor = j, major, minor
        s.leaders[i] = min(i, s.n - 1) if chosen < 0 else chosen


def _pull_leaders_at_offsets(s: Informed) -> None:
    """Neighbours at one offset have their scores side by side, so a vector loads them at once."""
    _lay_out_scores(s, 0)
    _lay_out_scores(s, s.n)
    for i in particles(s):
        chosen = 0
        chosen_major = INFINITY if s.constrained else 0.0
        chosen_minor = INFINITY
        # Backwards, so that the first of equals wins even if all are infinite.
        for k in range(s.links - 1, -1, -1):
            offset = s.band_offsets[k] if s.banded else s.offsets[k]
            major = s.ring_major[i + offset] if s.constrained else 0.0
            minor = s.ring_minor[i + offset]
            wins = minor <= chosen_minor
            if s.constrained:
                wins = not precedes(chosen_major, chosen_minor, major, minor)
            if s.banded:
                wins &= s.band_bits[i] & (1 << k) != 0
            chosen = offset if wins else chosen
            chosen_major = major if wins else chosen_major
            chosen_minor = minor if wins else chosen_minor
        if s.include_self and not s.banded:
            major, minor = score(s, s.population, i)
            chosen = chosen if precedes(chosen_major, chosen_minor, major, minor) else 0
        s.leaders[i] = _round_the_ring(s, min(i, s.n - 1), chosen)


def _lay_out_scores(s: Informed, start: int) -> None:
    for i in each(s.n):
        major, minor = score(s, s.population, i)
        s.ring_minor[i + start] = minor
        if s.constrained:
            s.ring_major[i + start] = major


def _push_leaders_at_once(s: Informed) -> None:
    """A parallel `_push_leaders`. Threads race to write, but any order gives the same winner."""
    for i in particles(s):
        s.leaders[i] = i
    for i in particles(s):
        for k in range(s.links):
            informer, informed = _ends(s, k, i)
            held = informed  # a guess; a failed swap returns the true holder
            while _displaces(s, informer, held, informed):
                found = compare_and_swap(s.leaders, informed, held, informer)
                held = informer if found == held else found


def _displaces(s: Informed, informer: int, held: int, informed: int) -> bool:
    """Of equal leaders, a particle prefers itself and then the lowest slot."""
    if held == informed:
        wins = not s.include_self or better(s, s.population, informer, s.population, held)
    elif informer < held:
        wins = not better(s, s.population, held, s.population, informer)
    else:
        wins = better(s, s.population, informer, s.population, held)
    return wins and informer != informed


def _push_leaders(s: Informed) -> None:
    for i in particles(s):
        s.leaders[i] = min(i, s.n - 1)
        s.leader_major[i], s.leader_minor[i] = score(s, s.population, i)
    with serial():
        for i in range(s.n):
            if s.topology == "random":
                for k in range(s.links):
                    informer, informed = _ends(s, k, i)
                    major, minor = score(s, s.population, informer)
                    _offer(s, informer, informed, major, minor)
            else:
                major, minor = score(s, s.population, i)
                for k in range(s.links):
                    _offer(s, i, s.link[k, i], major, minor)


def _offer(s: Informed, informer: int, informed: int, major: float, minor: float) -> None:
    held, held_minor = s.leaders[informed], s.leader_minor[informed]
    held_major = s.leader_major[informed] if s.constrained else 0.0
    wins = precedes(major, minor, held_major, held_minor)
    if s.topology == "random":  # the other topologies' offers come in the order of their slots
        tied = major == held_major and minor == held_minor
        wins = wins or (tied and informer < held and held != informed and informer != informed)
    if not s.include_self:
        wins = informer != informed and (wins or held == informed)
    s.leaders[informed] = informer if wins else held
    if s.constrained or not s.include_self:
        s.leader_major[informed] = major if wins else held_major
        s.leader_minor[informed] = minor if wins else held_minor
    else:
        s.leader_minor[informed] = min(held_minor, minor)


def _build_lists(s: Informed) -> None:
    with serial():
        for i in range(s.n):
            s.list_length[i] = 1
        for i in range(s.n):
            for k in range(s.links):
                s.list_length[s.link[k, i]] += 1
        for i in range(s.n):
            s.list_first[i + 1] = s.list_first[i] + s.list_length[i]
            s.list_entries[s.list_first[i]] = i
            s.list_length[i] = int(s.include_self)
        for i in range(s.n):
            for k in range(s.links):
                informer, informed = _ends(s, k, i)
                known = informer == informed
                for m in range(s.list_length[informed]):
                    known = known or neighbour(s, informed, m) == informer
                if not known:
                    s.list_entries[s.list_first[informed] + s.list_length[informed]] = informer
                    s.list_length[informed] += 1


def _find_nearest(s: Informed) -> None:
    """Each particle keeps its `links` closest others in order, by insertion."""
    for i in each(s.n):
        for k in range(s.links):
            s.link[k, i] = k + int(k >= i)
            s.link_distance[k, i] = INFINITY
        for j in range(s.n):
            distance = 0.0
            for d in range(s.dims):
                gap = s.x[d, i] - s.x[d, j]
                distance = fma(gap, gap, distance)
            carried = j
            inserting = False
            for k in range(s.links):
                inserting = j != i and (inserting or distance < s.link_distance[k, i])
                if inserting:
                    carried, s.link[k, i] = s.link[k, i], carried
                    distance, s.link_distance[k, i] = s.link_distance[k, i], distance
