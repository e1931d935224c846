"""Python's built-in functions and standard library against Python itself."""

import bisect
import collections
import copy
import dataclasses
import functools
import importlib
import itertools
import operator
import random
import statistics
import warnings

import numba
import numpy as np
import pytest

from fastpso.frontend import Untraceable

from support.comparing import assert_same, traced_launch
from support.library_cases import Cases, digest, unused_handlers


@dataclasses.dataclass
class Beam:
    width: float
    loads: object = 0.0

    @property
    def area(self):
        return self.width**2


def scaled(v):
    return v * getattr(scaled, "factor", 1.0)


scaled.factor = 3.0
MODULES = (bisect, collections, copy, dataclasses, functools, itertools, operator, statistics)
NAMES = {each.__name__: each for each in (*MODULES, importlib, numba, random)}
NAMES |= {"Beam": Beam, "scaled": scaled, "rng": np.random.default_rng}
cases = Cases(NAMES)

CALLS = {
    "math": """
        math.sqrt(k), math.log(k + 1), math.log(a + 4, 3), math.log(2, p + 5), math.log2(p + 4),
        math.log10(p + 4), math.log1p(k), math.asin(a / 3), math.acos(a / 3), math.acosh(k + 1),
        math.atanh(a / 4), math.sin(a), math.cos(k), math.tan(p), math.fmod(a, 0.7), math.exp(a),
        math.lgamma(p + 0.25), math.gamma(p + 0.25), math.exp2(a), math.expm1(a), math.sinh(a),
        math.cosh(a), math.atan(wild[0]), math.atan2(a, k), math.asinh(a), math.tanh(gappy[0]),
        math.cbrt(a), math.copysign(k, -a), math.erf(a), math.erfc(a), math.pow(p, k)
    """,
    "more math": """
        math.fabs(n[0]), math.degrees(a), math.radians(k), math.isnan(wild[0]), math.isinf(wild[1]),
        math.isfinite(wild[2]), math.isinf(np.exp(400 * a)), math.floor(a), math.ceil(p),
        math.trunc(p), math.floor(k), math.hypot(p), math.hypot(a, 2, k),
        math.dist(x, (1, 2, p, 0)), math.isclose(a, p, rel_tol=0.5),
        math.isclose(wild[0], wild[1], abs_tol=1), math.prod(n), math.factorial(k),
        math.prod([p, 2], start=k), math.fsum([1e17, a, -1e17]), math.fsum(long),
        math.comb(5, 2) * math.gcd(4, 6) * p
    """,
    "importing": """
        importlib.import_module("numpy.linalg").norm(x), importlib.import_module("math").e * p
    """,
    "cmath": """
        cmath.sqrt(p), cmath.exp(z[0]), cmath.log(z[0] + 0.1), cmath.sin(z[0]), cmath.cos(z[0]),
        cmath.tan(z[0]), cmath.sinh(z[0]), cmath.cosh(z[0]), cmath.tanh(z[0]), cmath.asin(p),
        cmath.acos(z[0]), cmath.phase(p), cmath.polar(z[1]), cmath.rect(a, p)
    """,
    "numbers": """
        float(k), float(np.asarray(a)), int(a), int(a > 0), bool(a), bool(x[:1]), complex(a),
        complex(k, p), abs(p), abs(z[0]), abs(-k), abs(n), pow(k, 2), pow(2.0, n[0]),
        divmod(p, 0.7), divmod(7, k + 1), divmod(x, 2), round(a), round(k / 2), round(p, 2),
        round(a, 1), round(k, 1), round(max(0, p), 1), round(k + 0.675, 2), round(k / 8, 2),
        round(np.float64(k) + 0.675, 2)
    """,
    "operator": """
        operator.add(a, 1), operator.sub(p, k), operator.mul(x, k), operator.truediv(k, 2),
        operator.floordiv(p, 2), operator.mod(n, 3), operator.pow(p, 2), operator.matmul(m, m),
        operator.and_(k, 1), operator.or_(b, b[0]), operator.xor(k, 5), operator.lshift(1, k),
        operator.rshift(n, 1), operator.lt(a, p), operator.le(k, 1), operator.gt(x, 0),
        operator.ge(p, 0), operator.eq(k, 1), operator.ne(n, 0), operator.neg(k), operator.pos(a),
        operator.abs(p), operator.invert(k), operator.getitem(x, k), operator.itemgetter(k)(x),
        operator.itemgetter(0, k)(n), operator.attrgetter("width.real")(Beam(p))
    """,
    "objects": """
        len(s), len([a]), x[slice(k, k + 1)][0], callable(a), callable(Beam), callable(Beam(a)),
        type(a) is float, type(k)(p), isinstance(max(0, p), int), isinstance(x, list | np.ndarray),
        hasattr(max(0, a), "shape"), hasattr(x, "__len__"), hasattr(Beam(a), "area"),
        hasattr(Beam(a), "height"), getattr(Beam(p), "area"), getattr(Beam(a), "height", p),
        getattr(max(0, a), "ndim", 5), vars(Beam(p))["width"],
        dataclasses.asdict(Beam(a, x))["loads"], dataclasses.replace(Beam(a), loads=k).loads,
        len([str(a), repr(p), format(k)])
    """,
    "functools": """
        functools.partial(max, 1)(p), functools.reduce(operator.mul, x), functools.cache(abs)(p),
        functools.reduce(lambda t, v: t / 2 + v, long, 1), functools.lru_cache(maxsize=2)(abs)(p),
        functools.lru_cache(abs)(a), functools.wraps(abs)(lambda v: v + 1)(a)
    """,
    "containers": """
        list(x), list(m), tuple(n), ragged(np.array(list(s), float)), k in set([1, 2]),
        dict(u=a)["u"], dict(zip("uv", x))["v"], dict.fromkeys("uv", p)["v"], list(reversed(x)),
        collections.OrderedDict([(1, a)])[1], collections.defaultdict(float, u=a)["v"],
        list(collections.deque(x, 2)), sum(range(k, 7)), sum(numba.prange(k)), [a, p, 0].index(0),
        list(n).count(0), p in [0, a]
    """,
    "iterators": """
        list(zip(x, n, [1, 2])), list(enumerate(x[:2], k)), list(enumerate(x[:2], n[0])),
        next(iter(s), -1), next((v for v in x if v > 1), 9), list(map(abs, x)), any(s > 2),
        list(map(max, x, n)), sum(filter(None, n)), sum(filter(lambda v: v > 1, long)), any(n),
        all(v > -2 for v in x), all(long)
    """,
    "sums and extremes": """
        sum(x), sum(b), sum(s), sum(table), sum(counts, 0.5), sum([p, k]), sum([[a], [p]], []),
        max(gappy), min(gappy), max(np.tile(gappy, 3)), min(np.tile(wild, 3)), max(counts),
        min(long > 0), max(k, p), min(1, 1.0, a), max(s, default=-1), max(n, key=abs),
        min(range(13), key=lambda i: counts[i]), max(zip(n, x)), min([p, k, a])
    """,
    "sorted": """
        sorted(x), sorted([p, k, 1]), sorted(range(4), key=lambda i: n[i], reverse=True),
        sorted(zip(n, range(4))), sorted([a, p], key=lambda v: 1), sorted("ba")[0] == "a"
    """,
    "sorted, long": """
        np.array(sorted(long)), np.array(sorted(range(13), key=lambda i: counts[i], reverse=True)),
        np.array(sorted(range(13), key=lambda i: long[i], reverse=True)), sorted(front)[-1],
        bisect.bisect([-1, 0, 0, 2], p), bisect.bisect_left((0, 1), k),
        bisect.bisect_right(sorted(x), 0)
    """,
    "itertools": """
        list(itertools.product(x[:2], [1, k])),
        sum(u * v * v for u, v in itertools.combinations(long, 2)),
        list(itertools.product([a, 1], repeat=2)), list(itertools.permutations(x[:3], 2)),
        list(itertools.combinations(x, np.int64(5))), list(itertools.pairwise(x)),
        list(itertools.chain(x, [k])), list(itertools.chain.from_iterable(m)),
        list(itertools.accumulate(x)), sum(itertools.repeat(p, k)),
        list(itertools.accumulate(n, max, initial=0)), list(itertools.islice(long, 1, 9, 3)),
        list(zip(itertools.count(p, 2), "uv"))[1][0], list(itertools.starmap(max, zip(x, n)))
    """,
    "statistics": """
        statistics.mean(x), statistics.mean([p, k]), statistics.fmean(n),
        statistics.pvariance(long), statistics.variance(x.tolist()), statistics.pstdev(x),
        statistics.stdev(v * v for v in x), statistics.median(x), statistics.median([k, 1, p]),
        statistics.mean(front)
    """,
    "NormalDist": """
        statistics.NormalDist().inv_cdf(1 / (2 + p * p)), statistics.NormalDist(p, 2).cdf(x[1]),
        statistics.NormalDist(k, 1 + p * p).inv_cdf(0.975), statistics.NormalDist(p).pdf(k),
        (2 * statistics.NormalDist(p) + statistics.NormalDist(1, 3)).zscore(x[2]),
        statistics.NormalDist(p, 1 + k * k).overlap(statistics.NormalDist()),
        statistics.NormalDist(p, 3).quantiles(), statistics.NormalDist(0, abs(p)).variance
    """,
    "seeded generators": """
        rng(1).normal(a, k), rng(2).normal(x, size=(2, 4)), rng(3).uniform(p, p + k, 3),
        rng(4).lognormal(sigma=k), rng(5).exponential(abs(x)), x[rng(6).permutation(4)],
        np.random.RandomState(7).normal(loc=p), random.Random(8).gauss(0, 1) * a
    """,
}
RAISING = [
    *(f"math.{name}(p)" for name in ("sqrt", "log", "log1p", "asin", "acosh", "atanh", "gamma")),
    *("math.sin(wild[0])", "math.exp(400 * a)", "math.fmod(1, k)", "math.log(2, k)"),
    *("math.pow(p, a)", "math.pow(1e200, k)", "math.factorial(k - 1)", "int(wild[0])"),
    *("divmod(p, k)", "max(s)", "next(iter(s))", "functools.reduce(max, s)", "list(n).index(0)"),
    "statistics.stdev(s)",
]
REFUSED = {
    "scaled(a)": "has an attribute",
    "statistics.mean(n)": "not floats",
    "round(2.5, k)": "digits that vary",
    "dataclasses.asdict(Beam(a, [p]))['width']": "other objects",
    "copy.copy(rng(0)).random()": "copies something",
    "rng().random()": "random numbers",
}


def copies(x):
    inner, members = [x[0]], {1}
    pair = (inner, x * 2)
    shallow, deep = copy.copy([inner, 1]), copy.deepcopy([pair, pair, Beam(x[1], inner)])
    front, others = copy.copy(x[: int(abs(x[2])) + 1]), copy.copy(members)
    fields = dataclasses.asdict(Beam(1.0, x))
    inner.append(5.0)
    deep[1][0].append(x[3])
    others.add(2)
    x[0] = 7
    return digest([shallow, deep[:2], deep[2].loads, front[0], len(members), fields["loads"]])


def quiet(x):
    beam = Beam(1.0)
    setattr(beam, "width", x[0])  # noqa: B010
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        return np.log(beam.width)


def draws_in_a_loop(x):
    generator, total = np.random.default_rng(0), 0.0
    for step in range(40):
        total = 0.9 * total + generator.normal(x[step % 4])
    return total


WINDOW, FROZEN = collections.deque([1.0, 2.0], maxlen=2), frozenset({1, 2})
TALLY, ORDERED = collections.Counter(a=2), collections.OrderedDict(a=1, b=2)


def outside_containers(x):
    window, grown = WINDOW.copy(), FROZEN | {3}
    window.append(x[0])
    before = grown
    grown |= {4}
    kinds = [
        isinstance(each, frozenset) for each in (FROZEN, grown, FROZEN.union([5]), {1} | FROZEN)
    ]
    return digest([list(window), WINDOW.maxlen, len(before), len(grown), kinds])


def adds_to_a_counter(x):
    tally = TALLY.copy()
    tally.update({"a": 3})
    return tally["a"] * x[0]


def deletes_from_a_counter(x):
    tally = TALLY.copy()
    try:
        del tally["z"]
    except KeyError:
        return 0.0
    return x[0]


def joins_counters(x):
    tally = TALLY.copy()
    tally |= {"a": 1}
    return tally["a"] * x[0]


def compares_ordered_dicts(x):
    other = ORDERED.copy()
    other["a"] = other.pop("a")
    return x[0] * (other == ORDERED)


def joins_unlike_dicts(x):
    return x[0] * isinstance({"c": 3} | ORDERED, collections.OrderedDict)


@pytest.mark.parametrize(
    "function",
    [
        adds_to_a_counter,
        deletes_from_a_counter,
        joins_counters,
        compares_ordered_dicts,
        joins_unlike_dicts,
    ],
)
def test_subclasses_of_dict_are_refused_where_they_differ_from_it(function):
    with pytest.raises(Untraceable, match=r"Counter|operator to a dict"):
        traced_launch(function)


@pytest.mark.parametrize("divide", [np.floor_divide, np.remainder, np.fmod, np.divide, np.hypot])
def test_an_array_that_is_integer_at_some_points_truncates_there(divide):
    def stores_a_half(x):
        values = divide(np.array([5, 7]) * max(1, x[0]), 2)
        values[0] = 0.5
        return values[0]

    if divide(1, 2).dtype.kind == "f":
        cases.check_function(stores_a_half)
    else:
        with pytest.raises(Untraceable):
            traced_launch(stores_a_half)


FUNCTIONS = [copies, quiet, draws_in_a_loop, outside_containers]


@pytest.mark.parametrize("name", CALLS)
def test_gives_pythons_values_and_types(name):
    cases.check(CALLS[name])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_statements_do_what_python_does(function):
    cases.check_function(function)


@pytest.mark.parametrize(
    "call", ["sorted(gappy)", "math.fsum(gappy)", "statistics.mean([max(0, p)])"]
)
def test_is_right_wherever_it_does_not_ask_python(call):
    cases.check(call, may_ask_python=True)


@pytest.mark.parametrize("call", RAISING)
def test_raises_where_python_does(call):
    cases.check_raising(call)


@pytest.mark.parametrize("call", REFUSED)
def test_refuses_what_it_cannot_follow(call):
    cases.check_refused(call, REFUSED[call])


def test_round_settles_ties_by_the_exact_value():
    halves = (np.arange(-100, 100) + 0.5) / 100
    assert_same(lambda x: round(float(x[0]), 2) + 10 * round(x[0], 2), halves[:, None], 1e-14)


def test_every_handler_is_compared():
    used = set().union(*map(cases.check, CALLS.values()), *map(cases.check_function, FUNCTIONS))
    others = ("builtins", "math", "cmath", "warnings", "random", "numpy.random", "numba")
    assert "numpy.errstate" in used
    used.add("math.sumprod")  # from Python 3.12, and compared in test_edges.py
    assert unused_handlers(used, (*others, *(each.__name__ for each in MODULES))) == []
