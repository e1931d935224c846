"""SciPy's special functions, distributions, interpolators and roots, against SciPy itself."""

import textwrap

import numpy as np
import pytest
from scipy import interpolate, optimize, special, stats

import fastpso
from fastpso.frontend import Untraceable
from fastpso.frontend.library import registry
from fastpso.frontend.library.distributions import FAMILIES

from support.comparing import POINTS, assert_same, traced_launch
from support.weighing import FEW_POINTS, assert_all_same, expressions_of, function_of, lines_of

KNOTS = np.array([-2.0, -1.5, 0.0, 0.4, 1.0, 2.5])
HEIGHTS = np.array([1.0, -0.5, 0.3, 2.0, 1.5, -1.0])
NAMES = {
    **{"special": special, "stats": stats, "interpolate": interpolate, "optimize": optimize},
    **{"knots": KNOTS, "heights": HEIGHTS, "counts": np.array([0, 1, 2, 5, 40])},
    "frozen": stats.gamma(2.5, scale=np.array([1.0, 2.0, 3.0, 4.0])),
    "frozen_normal": stats.multivariate_normal([0.5, -1], [[2, 0.3], [0.3, 1]]),
    "cubic": interpolate.CubicSpline(KNOTS, HEIGHTS),
    "pchip": interpolate.PchipInterpolator(KNOTS, HEIGHTS, extrapolate=False),
    "akima": interpolate.Akima1DInterpolator(KNOTS, HEIGHTS),
    "line": interpolate.interp1d(KNOTS, HEIGHTS, bounds_error=False, fill_value=(7, 9)),
    "curve": interpolate.interp1d(KNOTS, HEIGHTS, "quadratic", fill_value="extrapolate"),
    "strict": interpolate.interp1d(KNOTS[::-1], HEIGHTS),
}
NAMES["bound"] = NAMES["frozen"].cdf, stats.fisk.pdf, NAMES["frozen_normal"].logpdf
SETUP = """
v = np.concatenate([x, x * 9, x / 3, x * 1e-9, [np.nan]])
p, y = np.abs(v) + 1e-3, np.sin(knots * x[0]) + x[1]
cov = np.array([[x[0] ** 2 + 0.5, x[1] / 9], [x[1] / 9, 1.0]])
"""
SPECIAL = """
    erf(v), erfc(v), erfcx(v), ndtr(v), log_ndtr(v), ndtri(v), erfinv(v), erfcinv(v), erfinv(v) / v
    gamma(v), gammaln(v), psi(v), exp1(v), expi(-p[:-1]), expm1(v), log1p(v), cbrt(v), exp2(v)
    j0(v), j1(v), i0(v), i1(v), i0e(v), i1e(v), k0(v), k1(v), jv(0, v), iv(1, v), kv(0, v), kn(1, v)
    gammainc(v, p[::-1]), gammaincc(p, v[::-1]), betainc(p, 2, v), voigt_profile(v, p[0], p[1])
    expit(v), log_expit(v), logit(v), xlogy(v, x[0]), xlog1py(v, x[0]), entr(v), huber(x[0], v)
    rel_entr(v, x[0]), beta(p[:-1], p[0]), betaln(p[:-1], 3e7), betaln(1e15, p[0]), betaln(40, p[1])
    lambertw(p[:-1]).real, softmax(x * 300), log_softmax(x), softmax(np.outer(x, x), axis=0)
    logsumexp(x * 300), logsumexp(np.outer(x, x), 1)
    k0e(v), k1e(v), k0e(p * 20) * 9, k1e(p * 20) * 9
    cosm1(v) / v / v, boxcox(v, x[0]), boxcox1p(v, 0), powm1(v, x[0]), powm1(2, v) / v
    betaincc(p, 2, v), fdtr(p, p[0], v), fdtrc(p[1], p, v), fdtr(3, p / 99, 1e20), loggamma(p[:-1])
    wofz(v[:-1] + 1j * p[0]).real, wofz(v[:-1] + 1j * p[-2::-1]).imag, abs(wofz(x * 1e9)) * 1e9
    wofz(x).imag, loggamma(p[:-1] + 1j * v[-2::-1]).real, loggamma(p[0] + 1j * v[:-1]).imag
    logsumexp(x, b=x * x), gammaln(counts * int(x[0]))
"""
OTHERS = """
    stats.norm(x[0], scale=x[1]).logpdf(counts)
    stats.norm.cdf(x=1, loc=x[0]), frozen.sf(x), frozen.mean() * x
    stats.gamma.pdf([1, 2], a=x[0])
    stats.poisson.logpmf(counts, x[0], 1), stats.binom(n=9, p=x[0]).pmf(k=2)
    stats.t.logpdf(v, 1e12), stats.beta.logpdf(0.5 / 1e9, p[0], 1e9), stats.norm.ppf(0.9) * x[0]
    stats.multivariate_normal.logpdf(np.outer(knots, x[2:]), x[:2], cov), frozen_normal.pdf(x[:2])
    stats.multivariate_normal(cov=cov).pdf(x[2:])
    stats.multivariate_normal.logpdf(x, x[::-1], p[:4])
    stats.multivariate_normal.logpdf(x, x[0], p[0])
    stats.multivariate_normal.logpdf(x[None], x * 2)
    bound[0](x), bound[1](1, x[0]), bound[2](x[:2]), stats.rayleigh(x[0], 2).sf(np.outer(x, x))
    cubic(v), cubic(x[0], 1), cubic.derivative(2)(x)
    pchip(v), akima(v), line(v), curve(v), line(knots) * x[0]
    interpolate.CubicSpline(knots, y, bc_type="natural")(v)
    interpolate.interp1d(knots, y)(knots / 2)
    interpolate.interp1d(knots[::-1], y, kind="cubic", bounds_error=False)(v)
    optimize.brentq(lambda r, c: r**3 + r - c, -9, 9, args=x[0])
    optimize.brentq(lambda r: np.exp(r) - p[0] if r > 0 else r + 1 - p[0], -5, 4, xtol=0.01)
"""


def squeezed(line):
    """Wrap each expression in arcsinh, so that a huge value does not hide the others."""
    return ", ".join(f"np.arcsinh({each})" for each in expressions_of(line))


@pytest.mark.parametrize("line", lines_of(SPECIAL))
def test_special_functions(line):
    names = {name: getattr(special, name) for name in special.__all__}
    assert_all_same(squeezed(line), names | NAMES, SETUP, tolerance=1e-9)


@pytest.mark.parametrize("start", range(0, len(lines_of(OTHERS)), 3))
def test_other_calls(start):
    assert_all_same(", ".join(lines_of(OTHERS)[start : start + 3]), NAMES, SETUP, tolerance=1e-9)


def test_every_handler_has_a_case():
    registry.load("scipy")
    spaces = ("scipy.special.", "scipy.stats.", "scipy.interpolate.", "scipy.optimize.brentq")
    names = [key.rpartition(".")[2] for key in registry.HANDLERS if key.startswith(spaces)]
    assert len(names) > 40
    assert [name for name in names if f"{name}(" not in SPECIAL + OTHERS] == []


# The integers among the points give shapes and scales that are 0, negative or exactly 1.
DATA = {
    "reals": np.array(
        [-np.inf, -800, -45, -2, -1, -1e-9, 0, 1e-9, 0.3, 0.5, 1, 2, 7.5, 45, np.nan]
    ),
    "counts": np.array([-1, 0, 1, 1.5, 2, 3, 6, 9, 10, 60, np.nan]),
    "shares": np.array([-0.1, 0, 1e-30, 0.2, 0.5, 0.9, 1, 1.1, np.nan]),
}
SHAPES = {"poisson": "x[0]", "binom": "int(x[0]) + 6, x[1] / 2", "nbinom": "x[0] + 1, x[1] / 2"}
PARAMETERS = np.concatenate(
    [abs(POINTS[:4]), POINTS[8:11], [[1, 1, 0, 1], [2, 2, 0, 2], [-1, 0, 0, 1], [0, 1, 1, 1]]]
)


@pytest.mark.parametrize("name", FAMILIES)
def test_distributions(name):
    real, family = getattr(stats, name), FAMILIES[name]
    if family.is_discrete:
        data, given, methods = "counts", f"{SHAPES[name]}, int(x[2])", ["pmf", "logpmf"]
    else:
        data, methods = "reals", ["pdf", "logpdf"]
        given = ", ".join([*["x[0]", "x[1]"][: real.numargs], "x[2]", "x[3]"])
    calls = [f"{method}(z, {given})" for method in (*methods, "cdf", "sf", "logsf")]
    calls += [f"{method}(q, {given})" for method in ("ppf", "isf") if hasattr(family, method)]
    calls.append(f"logcdf(z, {given})")
    terms = [f"np.arcsinh(real.{call})" for call in calls]
    if family.is_discrete:  # with invalid shapes, it is left to SciPy
        terms[-1] += f" if real.pmf(0, {given}) >= 0 else 0"
    setup = f"z, q = {data}[int(x[4])], shares[int(x[4]) % len(shares)]"
    points = np.array([[*each, k] for each in PARAMETERS for k in range(len(DATA[data]))])
    assert_all_same(", ".join(terms), {"real": real, **DATA}, setup, points, tolerance=1e-9)


# One for each way in which SciPy's source is written: an open support, a support that moves, masks,
# its helpers for branches, another family's methods and `super()`.
READ = ["rayleigh", "genhalflogistic", "burr", "triang", "fisk", "truncpareto", "pearson3"]


@pytest.mark.parametrize("name", READ)
def test_distributions_that_are_read_from_scipy(name):
    real = getattr(stats, name)
    given = ", ".join([*["x[0]", "x[1]"][: real.numargs], "x[2]", "x[3]"])
    calls = [f"{method}(reals, {given})" for method in ("pdf", "logpdf", "cdf", "logsf")]
    calls += [f"ppf(shares, {given})"] * (name != "pearson3")
    terms = ", ".join(f"np.arcsinh(real.{call})" for call in calls)
    points = np.vstack([PARAMETERS, PARAMETERS / [4, 1, 1, 1]])
    assert_all_same(terms, {"real": real, **DATA}, points=points, tolerance=1e-8)


def test_nnlf_is_infinite_for_impossible_data_and_parameters():
    sample = np.array([0.4, 1.5, 2.0, 2.9])
    names = ("gamma", "genextreme", "burr", "uniform", "wald")
    calls = "gamma.nnlf(x[:3], sample), genextreme.nnlf(x[1:], sample), burr.nnlf(x, sample)"
    calls += ", uniform.nnlf((x[0], 3), sample), wald.nnlf([x[0], x[1]], sample[sample > x[2]])"
    assert_all_same(
        calls,
        {"sample": sample} | {n: getattr(stats, n) for n in names},
        points=np.vstack([POINTS, abs(POINTS)]),
    )
    fit = fastpso.minimize(
        stats.rayleigh.nnlf, [(0, 1e-12), (0.1, 5)], args=(sample,), seed=0, compile=True
    )
    assert fit.x[1] == pytest.approx(np.sqrt(np.mean(sample**2) / 2), rel=1e-5)


def test_a_refusal_names_the_users_call_and_not_what_is_inside_it():
    with pytest.raises(Untraceable, match=r"^it calls `scipy.stats.kstwobign.nnlf`, .* in f"):
        traced_launch(function_of("return stats.kstwobign.nnlf(x[:2], knots)", NAMES))

    class Own(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

    own = Own(a=0)
    with pytest.raises(Untraceable, match="not one of SciPy's own"):
        traced_launch(lambda x: own.pdf(x[0]))


@pytest.mark.skipif(stats.weibull_min.logcdf(40, 1) == 0, reason="this SciPy loses those digits")
def test_logarithms_of_shares_near_one_keep_their_digits():
    calls = ("cauchy.logcdf(1e12 * p)", "logistic.logsf(-p - 40)", "weibull_min.logcdf(p + 40, 1)")
    text = ", ".join(f"np.log(-stats.{call})" for call in calls)
    assert_all_same(text, NAMES, SETUP, tolerance=1e-9)


CAUGHT = """
    total = 0.0
    try:
        total += optimize.brentq(lambda r: np.sqrt(r + x[1] + 2) - x[0], 0, 3, maxiter=7)
    except ValueError:
        total += 10
    except RuntimeError:
        total += 20
    try:
        return total + strict(x[2])
    except ValueError:
        return total + 40
"""


def test_errors_go_to_the_users_handlers():
    outcomes = assert_same(function_of(textwrap.dedent(CAUGHT), NAMES))
    assert len({round(each, -1) for each in outcomes}) >= 4


@pytest.mark.parametrize(
    "call",
    [
        "stats.binom.logcdf(9, 5, x[0]) + stats.t.logpdf(1, 1 / x[1] ** 2)",
        "special.betaln(x[0], x[1]) + special.expi(x[2]) + special.lambertw(x[3]).real",
        "stats.multivariate_normal.logpdf(x[:2], cov=[[1, x[2]], [x[2], 1 + 1e-12]])",
    ],
)
def test_what_has_no_formula_is_left_to_scipy(call):
    body = f"try:\n    return {call}\nexcept np.linalg.LinAlgError:\n    return 5.0"
    assert_same(function_of(body, NAMES), np.vstack([FEW_POINTS, np.ones(4)]), may_ask_python=True)


REFUSED = """
    stats.poisson.pmf(2, x[0], scale=2)
    stats.poisson.pmf(2, x[0], 0, 2)
    stats.norm.pdf(2, x[0], loc=1)
    stats.norm.pdf(2, mean=x[0])
    stats.norm.pmf(2, x[0])
    stats.gamma.ppf(0.5, x[0])
    stats.norm.rvs(x[0])
    stats.burr.nnlf(x[:3], knots)
    stats.foldnorm.ppf(0.5, x[0])
    special.jv(2, x[0])
    cubic(x[0], -1)
    interpolate.CubicSpline([0, 1, 2], [x[0], 1, x[0]], 0, "periodic", True)(0.5)
    interpolate.interp1d([0, 1, 1, 2], [0, 1, 2, 3.0])(x[0])
"""


@pytest.mark.parametrize("call", lines_of(REFUSED))
def test_refusals(call):
    with pytest.raises(Untraceable):
        traced_launch(function_of(f"return {call}", NAMES))


def test_changed_objects_are_read_again():
    spline, centre = interpolate.CubicSpline(KNOTS, KNOTS**2), np.array(1.0)
    prior = stats.norm(centre)

    def loss(x):
        return spline(x[0]) - prior.logpdf(x[1])

    for best in ([0, 1], [-1, 0.5]):
        result = fastpso.minimize(loss, [(-2, 2)] * 2, seed=0, max_iter=100, compile=True)
        assert result.x == pytest.approx(best, abs=1e-3)
        spline.c[:] = interpolate.CubicSpline(KNOTS, (KNOTS + 1) ** 2).c
        centre[...] = 0.5
