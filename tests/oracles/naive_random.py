"""The kernels' random streams in plain Python, for tests that follow a method step by step."""

import math

import numpy as np

MOVE, SCATTER, BOUNDARY, TOPOLOGY, RANKING, NOISE, CHOICE, ACCEPT = range(8)


def subkey(key, number):
    z = (key + (int(number) + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def stream(seed, run, step, purpose, particle):
    root = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return subkey(subkey(subkey(root, run), 8 * step + purpose), particle)


def series(key, count):
    """Multiply-with-carry, in its equivalent form as a congruential generator."""
    multiplier = 0xFE81DEA0
    modulus = multiplier * 2**32 - 1
    terms = [key]
    while len(terms) < count:
        terms.append(terms[-1] * multiplier % modulus)
    return [term % 2**32 for term in terms]


def random_bits(key, draw):
    bits = (key + int(draw) * 0x9E3779B9) % 2**32
    bits = (bits ^ bits >> 16) * 0x21F0AAAD % 2**32
    return ((bits ^ bits >> 15) + (key >> 32)) * 0x735A2D97 % 2**32


def next_bits(bits):
    return bits * 0x9E3779B9 % 2**32


def unit(bits):
    return (bits ^ 2**31) / 2**32


def uniform(key, draw):
    return unit(random_bits(key, draw))


def below(bits, count):
    return bits * int(count) >> 32


def below_except(bits, count, excluded):
    chosen = below(bits, count - 1)
    return chosen + (chosen >= excluded)


def integer(key, draw, count):
    return below(random_bits(key, draw), count)


def other_than(key, draw, count, excluded):
    return below_except(random_bits(key, draw), count, excluded)


def normal_pair(key, draw):
    bits = random_bits(key, draw)
    radius, angle = math.sqrt(-2 * math.log(unit(bits) + 2**-33)), math.tau * unit(next_bits(bits))
    return radius * math.cos(angle), radius * math.sin(angle)


def normal(key, draw):
    return normal_pair(key, draw)[0]


def cauchy(key, draw):
    return math.tan(math.pi * (uniform(key, draw) + 2**-33 - 0.5))
