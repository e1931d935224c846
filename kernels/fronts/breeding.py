"""Simulated binary crossover (Deb, Agrawal 1995) and polynomial mutation (Deb, Goyal 1996)."""

from fastpso.kernels.boundary import clamp, width
from fastpso.kernels.decoding import is_stepped
from fastpso.kernels.fronts.survival import Survival, tournament
from fastpso.kernels.language import fma, parameter, u32, u64
from fastpso.kernels.math import exp_near
from fastpso.kernels.math.exponential import log_of_chance
from fastpso.kernels.orders import cross_orders, is_ordered, move_items
from fastpso.kernels.problem import CATEGORY
from fastpso.kernels.random import (
    ACCEPT,
    BOUNDARY,
    CHOICE,
    MOVE,
    TOPOLOGY,
    random_bits,
    scaled,
    stream,
    subkey,
    uniform,
)

_TOP_BIT = 2**31
_LEAST_CHANCE = 2.0**-33


class Breeding(Survival):
    crossover: float = parameter()  # the chance that a child has two parents
    crossover_power: float = parameter()  # 1 / (the distribution index + 1)
    mutation: float = parameter()  # the chance for each coordinate
    mutation_power: float = parameter()
    leaps: float = parameter()  # the share of mutations that may cross the whole box


def _power_of_uniform(bits: u32, power: float) -> float:
    return exp_near(power * log_of_chance(max(scaled(bits, 1.0), _LEAST_CHANCE)))


def _is_set(bits: u32, place: int) -> bool:
    return (bits << place) >= _TOP_BIT


def cross(s: Breeding, i: int) -> None:
    picks, coins, spreads = stream(s, CHOICE, i), stream(s, ACCEPT, i), stream(s, MOVE, i)
    one, other = tournament(s, picks, 0), tournament(s, picks, 2)
    crosses = uniform(picks, 4) < s.crossover
    for d in range(s.dims):
        own, mate, tosses = s.population[d, one], s.population[d, other], random_bits(coins, d)
        power = s.crossover_power if _is_set(tosses, 0) else -s.crossover_power
        reach = _power_of_uniform(random_bits(spreads, d), power) * (0.5 * (own - mate))
        child = 0.5 * (own + mate) + (reach if _is_set(tosses, 1) else -reach)
        s.x[d, i] = clamp(s, d, child if crosses & _is_set(tosses, 2) else own)


def mutate(s: Breeding, i: int) -> None:
    key = stream(s, BOUNDARY, i)
    for d in range(s.dims):
        chance = uniform(key, 2 * d)
        if chance < s.mutation:
            bits = random_bits(key, 2 * d + 1)
            power = 1.0 if chance < s.leaps * s.mutation else s.mutation_power
            step = (1.0 - _power_of_uniform(bits << 1, power)) * width(s, d)
            if is_stepped(s, d):
                # A smaller step would seldom change the variable.
                step = max(step, 0.5 if s.variable_kind[d] == CATEGORY else 1.0)
            s.x[d, i] = clamp(s, d, fma(1.0 if _is_set(bits, 0) else -1.0, step, s.x[d, i]))


def breed_orders(s: Breeding, i: int) -> None:
    """Breed candidate i's permutations, overwriting whatever the method wrote to their keys."""
    picks = stream(s, CHOICE, i)
    one, other = tournament(s, picks, 0), tournament(s, picks, 2)
    for first in range(s.dims):
        if is_ordered(s, first) and s.block_start[first] == first:
            _breed_order(s, one, other, first, i, subkey(stream(s, TOPOLOGY, i), first))


def _breed_order(s: Breeding, one: int, other: int, first: int, i: int, key: u64) -> None:
    """If there are other variables, a third of the children keep the order and vary only those."""
    way = uniform(key, 3) * (2.0 if s.block_size[first] == s.dims else 3.0)
    if way < 1.0:
        cross_orders(s, one, other, first, i, key)
    elif way < 2.0:
        move_items(s, s.population, one, first, i, key)
    else:
        for d in range(first, first + s.block_size[first]):
            s.x[d, i] = s.population[d, one]
