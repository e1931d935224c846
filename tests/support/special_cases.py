"""Arguments for the special functions: the edges of their domains, and samples of each range."""

import itertools

import numpy as np

ARGUMENTS = {
    **dict.fromkeys(["erf", "erfc", "erfcx", "ndtri", "gammaln", "gamma", "digamma", "exp1"], "x"),
    **dict.fromkeys(["j0", "j1", "i0e", "i1e", "k0", "k1", "lambertw"], "x"),
    **dict.fromkeys(["gammainc", "gammaincc"], "x, y"),
    **dict.fromkeys(["betainc", "voigt_profile"], "x, y, z"),
}
#: Where some function changes its method.
SEAMS = [0.3, 1, 1.5, 2, 4, 8, 12, 15, 24]


def edges(name, dtype):
    """A row for each argument."""
    values = [0, 0.5, 1, 2, 3, np.inf, np.nan]
    if ARGUMENTS[name] == "x":
        values += [300, 300.5, 301.5]
        return np.array([[*values, *np.negative(values)]], dtype)
    count = len(ARGUMENTS[name].split())
    return np.array(list(itertools.product([*values, -1], repeat=count)), dtype).T


def samples(name, dtype, count, seed=1):
    """A row for each argument, with `count` points from each of several ranges."""
    generator, limits = np.random.default_rng(seed), np.finfo(dtype)
    reach, digits = np.log10(limits.max), limits.precision

    def even(low, high):
        return generator.uniform(low, high, count)

    def powers(low, high):
        return 10 ** even(low, high)

    def signs():
        return generator.choice([-1, 1], count)

    def deviations():
        return generator.normal(size=count) * generator.choice([1, 3, 10], count)

    def near_mean(a, b):
        spread = np.sqrt(a * b / (a + b + 1)) / (a + b)
        return a, b, abs(1 - abs(1 - a / (a + b) - spread * deviations()) % 2)

    if name == "ndtri":
        parts = [even(0, 1), powers(-reach, 0), powers(-5, 0), 1 - powers(-digits, 0)]
        parts += [[limits.smallest_subnormal, 1 - limits.epsneg]]
        parts += [0.5 + signs() * powers(-digits, -1)]
    elif name == "lambertw":
        parts = [even(-0.36, 0), even(0, 10), powers(-reach, reach), -powers(-reach, -1)]
        parts += [powers(-digits, 0) - 1 / np.e, [limits.smallest_subnormal, limits.max]]
    elif name in ("gammainc", "gammaincc"):
        parts = [(even(0, 3), even(0, 5)), (powers(-20, 1), powers(-20, 2.8))]
        parts += [(powers(-6, 0), even(0, 4)), (powers(0, 3), powers(0, 3))]
        for a in (even(0, 30), even(30, 200), powers(2, 6)):
            parts += [(a, abs(a + np.sqrt(a) * deviations()))]
    elif name == "betainc":
        parts = [(powers(-8, 1), powers(-8, 1), even(0, 1)), (even(0, 5), even(0, 5), even(0, 1))]
        parts += [(powers(-2, 2), powers(-2, 3), powers(-12, 0))]
        parts += [(powers(-2, 3), powers(-2, 2), 1 - powers(-digits, 0))]
        parts += [(powers(-reach, 0), powers(-reach, 0), powers(-reach, 0))]
        for a, b in [((0, 2), (0, 2)), ((-2, 3), (2, 6)), ((2, 6), (-2, 3)), ((2, 4), (2, 4))]:
            parts += [near_mean(powers(*a), powers(*b))]
    elif name == "voigt_profile":
        parts = [(even(-10, 10), even(0.5, 1), width) for width in (even(0, 10), powers(-20, 0))]
        parts += [(signs() * powers(-3, 6), powers(-6, 3), powers(-6, 6))]
        parts += [(even(0, 40), even(1, 2), np.zeros(count))]
    else:
        sizes = [powers(-reach, reach), powers(-3, 3), *(even(0, top) for top in (2, 10, 30, 180))]
        sizes += [generator.choice(SEAMS, count) + signs() * powers(-digits, -1)]
        sizes[0][:3] = [limits.smallest_subnormal, limits.tiny, limits.max]
        parts = sizes if name in ("exp1", "k0", "k1") else [size * signs() for size in sizes]
    return np.atleast_2d(np.concatenate(parts, axis=-1)).astype(dtype)
