"""The special functions against mpmath for accuracy, and against SciPy at special arguments."""

import functools
import math

import numpy as np
import pytest
import scipy
from mpmath import mp
from scipy import special

from support.kernel_runner import elementwise
from support.special_cases import ARGUMENTS, edges, samples

DTYPES = ["float64", "float32"]
#: The most error in units of the precision's epsilon, relative to `error_scale`.
BOUNDS = {name: 6 if arguments == "x" else 64 for name, arguments in ARGUMENTS.items()}


@functools.cache
def kernel(name, dtype):
    return elementwise(f"{name}({ARGUMENTS[name]})", dtype)


def erfcx(z):
    with mp.extradps(40):
        return mp.exp(z * z) * mp.erfc(z) if abs(z) < 1e13 else 1 / (mp.sqrt(mp.pi) * z)


def ndtri(p):
    if p > 0.5:
        return -ndtri(1 - p)
    start = special.ndtri(float(p))
    return mp.findroot(lambda x: mp.log(mp.ncdf(x) / p), (start, start + 1e-9)) if p < 0.5 else 0


def bessel_k(order, x):
    if not 1 < x < 200:
        return mp.besselk(order, x)
    # Here mpmath is slow, and the trapezoidal rule on DLMF 10.32.9 has more than 30 digits.
    nodes = mp.arange(mp.mpf(1) / 64, mp.acosh(1 + 80 / x), mp.mpf(1) / 32)
    return mp.fsum(mp.exp(-x * mp.cosh(t)) * mp.cosh(order * t) for t in nodes) / 32


def positive_series(term, ratio):
    """mpmath's own incomplete functions give up on large shapes."""
    total, k = term, 0
    while term > total * mp.eps:
        term *= ratio(k)
        total, k = total + term, k + 1
    return total


def gamma_tails(a, x):
    if x > a and a < 1000:
        upper = mp.gammainc(a, x, regularized=True)
        return 1 - upper, upper
    lead = x**a * mp.exp(-x) / mp.gamma(a + 1)
    if x > a:
        # DLMF 8.11.2, whose terms become negligible before k reaches a.
        upper = positive_series(lead * a / x, lambda k: (a - 1 - k) / x)
        return 1 - upper, upper
    lower = positive_series(lead, lambda k: x / (a + 1 + k))
    return lower, 1 - lower


def betainc(a, b, x):
    """DLMF 8.17.8, in the smaller of x and 1 - x, with digits to spare for the subtraction."""
    if x > 0.5:
        with mp.extradps(int(-mp.log10(mp.mpf(special.betainc(*map(float, (a, b, x)))) + 1e-320))):
            return 1 - betainc(b, a, 1 - x)
    lead = x**a * (1 - x) ** b / (a * mp.beta(a, b))
    return positive_series(lead, lambda k: (a + b + k) * x / (a + 1 + k))


def voigt_profile(x, sigma, gamma):
    if gamma == 0:
        return mp.npdf(x, 0, sigma)
    return erfcx(mp.mpc(gamma, -x) / (sigma * mp.sqrt(2))).real / (sigma * mp.sqrt(2 * mp.pi))


EXACT = {
    "erfc": lambda x: mp.erfc(max(min(x, 50), -50)),
    "erfcx": lambda x: erfcx(max(x, -50)),
    "ndtri": ndtri,
    "gammaln": lambda x: mp.loggamma(x).real,
    "digamma": lambda x: (
        mp.digamma(x) if x > 0 else mp.digamma(1 - x) - mp.pi * mp.cospi(x) / mp.sinpi(x)
    ),
    "exp1": mp.e1,
    "i0e": lambda x: mp.besseli(0, x) * mp.exp(-abs(x)),
    "i1e": lambda x: mp.besseli(1, x) * mp.exp(-abs(x)),
    "k0": lambda x: bessel_k(0, x),
    "k1": lambda x: bessel_k(1, x),
    "gammainc": lambda a, x: gamma_tails(a, x)[0],
    "gammaincc": lambda a, x: gamma_tails(a, x)[1],
    "betainc": betainc,
    "voigt_profile": voigt_profile,
}


def error_scale(name, x, exact):
    """The value's size, but more near a zero, and in a tail that is the exp of a rounded number."""
    if name in ("j0", "j1") and abs(x) > 2:
        return mp.sqrt(2 / (mp.pi * abs(x)))
    if name in ("gammaln", "digamma") and x < 0:
        return max(abs(exact), 1, mp.loggamma(1 - x) if name == "gammaln" else mp.log(-x))
    if ARGUMENTS[name] != "x" and exact > 0:
        return exact * max(1, -mp.log(exact) / 10)
    return abs(exact)


def errors(name, columns):
    limits, found = np.finfo(columns.dtype), []
    function = EXACT.get(name) or getattr(mp, name)
    if name in ("gammaln", "gamma", "digamma"):
        columns = columns[:, (columns[0] > 0) | (columns[0] % 1 != 0)]
    values = kernel(name, columns.dtype.name)(*columns).tolist()
    with mp.workdps(30):
        for value, point in zip(values, columns.T.tolist(), strict=True):
            exact = function(*map(mp.mpf, point))
            if abs(exact) > float(limits.max):
                error = 0 if value == mp.sign(exact) * mp.inf else math.inf
            else:
                scale = max(error_scale(name, point[0], exact), float(limits.tiny))
                error = float(abs(value - exact) / scale / float(limits.eps))
            found.append((math.inf if math.isnan(error) else error, point, value))
    return found


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ARGUMENTS)
def test_accuracy(name, dtype):
    worst = max(errors(name, samples(name, dtype, 25)))
    assert worst[0] <= BOUNDS[name], worst


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="poles and limits changed in SciPy"
)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ARGUMENTS)
def test_special_arguments_give_scipys_values(name, dtype):
    columns, limits = edges(name, dtype), np.finfo(dtype)
    if name == "voigt_profile":
        # With a negative width and an infinite argument, SciPy's value is an accident.
        columns = columns[:, np.isfinite(columns).all(0) | ~(columns[1:] < 0).any(0)]
    with np.errstate(all="ignore"):
        expected = getattr(special, name)(*columns.astype(float))
        expected = np.where(expected.imag == 0, expected.real, np.nan).astype(dtype)
    got = kernel(name, dtype)(*columns)
    np.testing.assert_allclose(got, expected, 1000 * limits.eps, limits.tiny)
    zeros = (expected == 0) & (got == 0)
    assert np.array_equal(np.signbit(got[zeros]), np.signbit(expected[zeros]))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_value_does_not_depend_on_the_other_lanes(name, dtype):
    columns = np.hstack([samples(name, dtype, 25), edges(name, dtype)])
    order = np.random.default_rng(2).permutation(columns.shape[1])
    run = kernel(name, dtype)
    np.testing.assert_array_equal(run(*columns[:, order]), run(*columns)[order])


@pytest.mark.parametrize("dtype", DTYPES)
def test_huge_shapes_give_the_normal_distribution(dtype):
    limits = np.finfo(dtype)
    # The skewness is then about one rounding error, and each x is exact.
    shape, z = float(limits.eps) ** -2, np.arange(-3.0, 4.0)
    shapes = np.full(7, shape)
    close = functools.partial(pytest.approx, rel=64 * float(limits.eps), abs=0)
    assert kernel("gammainc", dtype)(shapes, shape + z * shape**0.5) == close(special.ndtr(z))
    got = kernel("betainc", dtype)(shapes / 8, shapes / 8, 0.5 + z / shape**0.5)
    assert got == close(special.ndtr(z))
    assert kernel("gammaincc", dtype)([limits.max], [limits.max]) == close([0.5])


@pytest.mark.parametrize(("dtype", "count"), [("float64", 23), ("float32", 14)])
def test_factorials_are_exact(dtype, count):
    got = kernel("gamma", dtype)(np.arange(1, count + 1))
    assert got.tolist() == [math.factorial(k) for k in range(count)]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["erfc", "erfcx", "j0", "i0e"])
def test_the_value_at_zero_is_exactly_one(name, dtype):
    assert kernel(name, dtype)([0.0, -0.0]).tolist() == [1, 1]


@pytest.mark.parametrize("dtype", DTYPES)
def test_lambertw_ends_at_its_branch_point(dtype):
    point = np.array(-1 / np.e, dtype)
    got = kernel("lambertw", dtype)([point, np.nextafter(point, point - 1)])
    np.testing.assert_array_equal(got, [-1, np.nan])
