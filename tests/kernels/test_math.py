"""The kernels' math against NumPy's, which is computed in the next higher precision."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastpso.backends.cpu import jit
from fastpso.kernels.math.exponential import EXP_NEAR_LIMITS

from support.kernel_runner import elementwise

#: The most error in ulp, as docs/objectives.md states it.
UNARY = {
    **dict.fromkeys(["ceil", "trunc"], 0),
    **dict.fromkeys(["exp", "exp2", "log", "log1p", "log2", "log10", "cbrt"], 2),
    **dict.fromkeys(["expm1", "sin", "cos", "atan", "asin", "acos"], 4),
    **dict.fromkeys(["sinh", "cosh", "tanh", "asinh", "acosh", "atanh"], 4),
    "tan": 6,
}
BINARY = {"fmod": 0, "remainder": 0.5, "copysign": 0, "hypot": 2, "power": 3, "atan2": 4}
DTYPES = ["float64", "float32"]
HAS_EXTENDED = np.finfo(np.longdouble).nmant > 52


@functools.cache
def kernel(name, dtype):
    return elementwise(f"{name}(x)" if name in UNARY else f"{name}(x, y)", dtype)


def specials(dtype):
    limits = np.finfo(dtype)
    sizes = [0, limits.smallest_subnormal, limits.tiny, 0.5, 1, 2, 3, limits.max, np.inf]
    return np.array([*sizes, *np.negative(sizes), np.nan], dtype)


def samples(dtype, seed, count=20_000):
    generator, limits = np.random.default_rng(seed), np.finfo(dtype)
    exponents = generator.uniform(limits.minexp - limits.nmant, limits.maxexp, count)
    overflow = np.log(limits.max)
    parts = [
        2.0**exponents,
        10 ** generator.uniform(-9, 9, count),
        1 + generator.normal(size=count) * 10 ** generator.uniform(-15, 0, count),
        generator.integers(1, 10**4, count) * np.pi / 2,
        *(generator.uniform(0, top, count) for top in (1, 10, 1.06 * overflow)),
    ]
    values = np.concatenate(parts)
    return generator.permutation(values * generator.choice([-1, 1], len(values))).astype(dtype)


def assert_close(name, *columns):
    dtype = columns[0].dtype
    got = kernel(name, dtype.name)(*columns)
    wider = np.longdouble if dtype == np.float64 else np.float64
    with np.errstate(all="ignore"):
        exact = getattr(np, name)(*(column.astype(wider) for column in columns))
        rounded = exact.astype(dtype)
        errors = np.abs(got - exact) / np.spacing(np.minimum(abs(rounded), np.finfo(dtype).max / 2))
    errors[(got == rounded) | (np.isnan(got) & np.isnan(rounded))] = 0
    worst = np.argmax(np.nan_to_num(errors, nan=np.inf))
    allowed = {**UNARY, **BINARY}[name] + (dtype == np.float64 and not HAS_EXTENDED)
    assert errors[worst] <= allowed, ([c[worst] for c in columns], got[worst], exact[worst])
    zeros = (exact == 0) & (got == 0)
    assert np.array_equal(np.signbit(got[zeros]), np.signbit(exact[zeros]))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", UNARY)
def test_functions_of_one_argument(name, dtype):
    assert_close(name, specials(dtype))
    assert_close(name, samples(dtype, 1))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", BINARY)
def test_functions_of_two_arguments(name, dtype):
    assert_close(name, *np.array(list(itertools.product(specials(dtype), repeat=2))).T)
    assert_close(name, samples(dtype, 2), samples(dtype, 3))


@pytest.mark.parametrize("dtype", DTYPES)
def test_powers_up_to_the_edge_of_overflow(dtype):
    generator = np.random.default_rng(4)
    x = generator.uniform(0.5, 2, 50_000)
    y = generator.uniform(-1, 1, len(x)) * np.log(np.finfo(dtype).max) / np.log(x)
    assert_close("power", x.astype(dtype), y.astype(dtype))


def test_the_hardest_argument_for_range_reduction():
    # Of all doubles, this lies closest to a multiple of pi / 2 (Muller, Elementary Functions).
    assert_close("cos", np.array([6381956970095103 * 2.0**797]))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("wave", ["cos(x)", "sin(x + y)", "cos_half_turns(x, z)"])
def test_peaks_are_flat_at_exactly_one(wave, dtype):
    x = np.linspace(-0.1, 0.1, 10_001) * np.sqrt(np.finfo(dtype).eps)
    assert np.all(elementwise(wave, dtype)(x, x * 0 + np.pi / 2, x * 0 + 1 / np.pi) == 1)


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_quick_cosine_has_a_small_absolute_error(dtype):
    x = np.random.default_rng(5).uniform(-50, 50, 100_000).astype(dtype)
    got = elementwise("cos_half_turns(x, 2.0)", dtype)(x)
    # Folded into the first quarter turn, where a `longdouble` of only 64 bits is close enough too.
    quarters = 0.25 - np.abs(x - np.round(x)).astype(np.longdouble)
    exact = np.sin(2 * np.arccos(np.longdouble(-1)) * quarters)
    assert np.abs(got - exact).max() <= 2 * np.finfo(dtype).eps
    assert np.abs(got).max() <= 1


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["floor_divide", "logaddexp"])
def test_composite_functions_match_numpy(name, dtype):
    x, y = np.random.default_rng(6).uniform(-20, 20, (2, 5000)).round(1).astype(dtype)
    pairs = np.array(list(itertools.product(specials(dtype), repeat=2))).T
    x, y = np.concatenate([[x, y], pairs], axis=1)
    with np.errstate(all="ignore"):
        tolerance = 4 * np.finfo(dtype).eps
        expected = getattr(np, name)(x, y)
        np.testing.assert_allclose(kernel(name, dtype)(x, y), expected, tolerance, tolerance)


@given(st.sampled_from(sorted(UNARY)), st.lists(st.floats(), min_size=1, max_size=20))
def test_any_floats_in_any_mix_of_lanes(name, values):
    assert_close(name, np.array(values))


@pytest.mark.parametrize(("dtype", "limit"), list(zip(DTYPES, EXP_NEAR_LIMITS, strict=True)))
def test_the_quick_exponential_has_the_bits_of_the_full_one(dtype, limit):
    x = np.append(np.random.default_rng(7).uniform(-limit, limit, 50_000), [-limit, limit, np.nan])
    np.testing.assert_array_equal(elementwise("exp_near(x)", dtype)(x), kernel("exp", dtype)(x))


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_processors_own_instructions_give_the_bits_of_the_portable_code(dtype):
    x = np.append(np.random.default_rng(8).uniform(-760, 760, 20_000), specials(dtype))
    with np.errstate(all="ignore"):
        x = np.concatenate([x, x / 7, x / 500]).astype(dtype)
    expression = "exp(x) if i & 1 else exp2(x) if i & 2 else exp_near(max(min(x, 80.0), -80.0))"
    portable = elementwise(expression, dtype, features=frozenset(), lanes=8)(x)
    for features in (jit.features(), jit.features() - {"avx512f"}):
        for lanes in (8, 16):
            found = elementwise(expression, dtype, features=features, lanes=lanes)(x)
            np.testing.assert_array_equal(found, portable)
