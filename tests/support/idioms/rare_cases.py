"""Functions that a compiler easily gets wrong, most of them in only a small part of the box."""

import math

import numpy as np

from fastpso import Integer

SQUARE = [(0, 1), (0, 1)]
CASES = []


def case(kind, bounds=SQUARE, **options):
    def register(function):
        CASES.append((kind, function, bounds, options))
        return function

    return register


def bowl(x):
    return (x[0] - 0.3) ** 2 + (x[1] - 0.3) ** 2


@case("computed index", [(0, 2.001), (0, 1)])
def write_through_two_indices(x):
    """`load[k]` is a view, so the write must reach `load`."""
    load = np.zeros((3, 2))
    load[int(x[0])][0] += 1
    return bowl(x) - 5 * load[2, 0]


@case("negative zero", [(-20, 20), (-0.5, 40)])
def bearing_of_a_grid_cell(x):
    """`round` gives an int, which has no negative zero: due west is +pi."""
    return abs(math.atan2(round(x[1]), round(x[0])) - math.pi) + 0.01 * x[1]


PIXELS = np.full(2000, 100, np.uint8)
PIXELS[1937] = 250


@case("narrow integers", [Integer(0, 1999), (0, 1)])
def brightened_pixel(x):
    """uint8 arithmetic wraps at 256."""
    return x[1] + (PIXELS[int(x[0])] + 10)


@case("narrow integers", [Integer(0, 1999), (0, 1)])
def sum_of_two_pixels(x):
    k = int(x[0])
    if k == 0:
        return 500.0
    return x[1] + (PIXELS[k] + PIXELS[k - 1])


FAILURE_RATE = np.full(2000, 0.5, np.float32)
FAILURE_RATE[1937] = 0.1


@case("float32 data", [Integer(0, 1999), (0, 1)])
def rate_at_its_limit(x):
    """NumPy compares a float32 with a Python float in float32."""
    return x[1] + np.where(FAILURE_RATE[int(x[0])] <= 0.1, 0, 5)


@case("bool arithmetic")
def sum_of_two_tests(x):
    """NumPy's bools add by `or`."""
    over = (x[0] > 0.9) + (x[1] > 0.9)
    if over == 1:
        return bowl(x) - 5 * min(x[0], x[1]) ** 20
    return bowl(x)


@case("copy or view")
def ravel_of_a_transpose(x):
    """The product is in column order, so `ravel` copies it."""
    stress = 2 * np.outer(x, x).T
    flat = stress.ravel()
    flat[flat > 1.95] = 0
    return bowl(x) - np.where(stress.max() > 1.95, 5, 0)


@case("copy or view")
def diagonal_read_after_a_write(x):
    """`np.diag` of a matrix is a view."""
    stiffness = np.eye(2)
    diagonal = np.diag(stiffness)
    if x[0] > 0.9995:
        stiffness[0, 0] = -5
    return bowl(x) + diagonal[0]


@case("overlap in place")
def shifted_add(x):
    """NumPy reads the whole right side before it writes."""
    level = np.ones(4)
    if x[0] > 0.9995:
        level[1:] += level[:-1]
        return level[3] - 3
    return bowl(x)


@case("list of ints")
def float_stored_in_zeros(x):
    rebate = [0, 0]
    if x[0] > 0.9995:
        rebate[0] = 0.9 * x[0]
    return bowl(x) - 5 * sum(rebate)


@case("large integers", [Integer(0, 93), (0, 1)])
def growth_by_addition(x):
    """Python's ints do not wrap."""
    young, old = 0, 1
    for _ in range(int(x[0])):
        young, old = old, young + old
    return x[1] + 0.01 * x[0] + (0 if young > 8e18 else 5)


@case("powers")
def pow_with_a_negative_exponent(x):
    """`pow(2, -1)` is 0.5."""
    octave = -1 if x[0] > 0.9995 else 1
    return bowl(x) + (0 if 0.4 < pow(2, octave) < 0.6 else 5)


@case("NaN and infinity")
def root_of_minus_infinity(x):
    """For a NumPy scalar, (-inf) ** 0.5 is inf and not NaN."""
    spread = np.log(np.floor(2000 * x[0])) ** 0.5
    return bowl(x) + np.exp(-spread) * 50


@case("hidden error")
def missing_else(x):
    if x[0] < 0.5:
        tariff = 1.0
    elif x[0] < 0.9995:
        tariff = 2.0
    return bowl(x) + tariff + 5 * x[0] ** 8


@case("hidden error")
def float_power_overflows(x):
    if x[0] > 0.5:
        return 10.0 ** float(314 * x[0])
    return bowl(x)


@case("hidden error", [Integer(0, 99), (0, 1)])
def offset_too_large_for_uint8(x):
    return x[0] + x[1] + 0.001 * (PIXELS[3] * 0 + (int(x[0]) + 158))


def one_crew_on_the_last_site(x):
    crews = np.zeros((3, 2))
    crews[int(x[0])][0] += 1
    return 0.5 - crews[2, 0] - 1.0 * (x[0] < 1)


@case("constraint", [(0, 2.001), (0, 1)], constraints=one_crew_on_the_last_site)
def feasible_region_lost(x):
    return x[1] - x[0]


@case("large penalty")
def shares_behind_a_penalty(x):
    """Wrong at every feasible point. The penalty sets the scale of the audit's tolerance."""
    if x[0] + x[1] > 0.6:
        return 1e20
    shares = [0] * 2
    for k in range(2):
        shares[k] += x[k]
    return (shares[0] - 0.2) ** 2 + (shares[1] - 0.3) ** 2
