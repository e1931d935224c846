"""Random expressions and random array programs give what NumPy gives."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from support.internals import compiled_scores

DIMS = 9
_generator = np.random.default_rng(0)
POINTS = _generator.uniform(-2, 2, (11, DIMS))
NAMES = {"np": np, "w": _generator.normal(size=DIMS), "M": _generator.normal(size=(DIMS, DIMS)) / 3}

# Each operation keeps the length of its vectors, and stays well conditioned.
ONE_VECTOR = [
    *(f"np.{name}({{}})" for name in ("sin", "cos", "tanh", "arctan", "abs", "cumsum", "sort")),
    *("np.exp(-({})**2)", "np.log1p(({})**2)", "np.sqrt(1 + ({})**2)", "(-{})", "np.tanh({})**3"),
    *("({})[::-1]", "np.roll({}, 2)", "({})[[4, 4, 0, 8, 1, 3, 2, 2, 7]]", "np.clip({}, -1, 0.5)"),
    *("(M @ {})", "({} @ M)", "({}).reshape(3, 3).T.ravel()", "np.append(np.diff({}), 1.5)"),
    *("np.tile(({}).reshape(3, 3).max(axis=0), 3)", "np.cumprod(np.cos({}))", "(0.3 * {})"),
]
TWO_VECTORS = [
    *("({} + {})", "({} - {})", "({} * np.sin({}))", "({} / (1 + ({})**2))", "np.maximum({}, {})"),
    *(
        "np.hypot({}, {})",
        "np.where(x > 0.1, {}, {})",
        "({} - np.mean({}))",
        "({} * np.tanh(({})[3]))",
    ),
    *("np.concatenate([({})[:4], ({})[4:]])", "np.outer(np.sin({}), {}).mean(axis=0)"),
    *("np.abs(({})[:, None] - {}).min(axis=1)", "np.stack([{}, {}]).std(axis=0, ddof=1)"),
]
vectors = st.recursive(
    st.sampled_from(["x", "x", "w", "(x - w)"]),
    lambda inner: (
        st.builds(str.format, st.sampled_from(ONE_VECTOR), inner)
        | st.builds(str.format, st.sampled_from(TWO_VECTORS), inner, inner)
    ),
    max_leaves=6,
)
ENDINGS = [
    "np.sum({})",
    "w @ {}",
    "np.linalg.norm({})",
    "max({})",
    "({})[-2]",
    "sum(v for v in {})",
]


def assert_traces_as_numpy(text):
    names = dict(NAMES)
    exec(text, names)
    expected = [names["f"](x.copy()) for x in POINTS]
    np.testing.assert_allclose(compiled_scores(names["f"], POINTS)[:, 0], expected, 1e-10, 1e-10)


@settings(max_examples=120)
@given(vectors, st.sampled_from(ENDINGS))
def test_expressions(vector, ending):
    assert_traces_as_numpy(f"f = lambda x: {ending.format(vector)}")


# Each expression is largest where every coordinate is at a bound.
ARGUMENTS = [
    *("k * x[0]", "-k * x.sum() / 9", "k * x[0] * x[1]", "x[0] * k / 2 - x[1] * k / -2"),
    *("(k * x / np.linspace(9, 1, 9))[::-1]", "k * np.cumsum(x)[::2] / 9", "k * np.tanh(9 * x)"),
    *("np.where(x > 0, k * x, x)", "np.append(x, k * x)", "k * np.sqrt(abs(x))", "k * x.max()"),
]


@settings(max_examples=100)
@given(
    st.sampled_from(ARGUMENTS),
    st.sampled_from([1, 75, 84, 89, 104, 600, 699, 711, 746, 1e5]),
    st.sampled_from([np.float64, np.float32]),
)
def test_exp_overflows_and_underflows_however_its_argument_is_bounded(argument, k, dtype):
    fun = eval(f"lambda x: np.sum(np.exp({argument}))", {"np": np, "k": k})
    points = np.concatenate([POINTS / 2, np.ones((1, DIMS)), -np.ones((1, DIMS))]).astype(dtype)
    with np.errstate(all="ignore"):
        expected = np.array([fun(x) for x in points.astype(float)]).astype(dtype)
    limits = np.finfo(dtype)
    got = compiled_scores(fun, points)[:, 0]
    np.testing.assert_allclose(got, expected, 10 * k * limits.eps, limits.tiny)


STATEMENTS = [
    *("{0} = {1}", "{0} = {1}.copy()", "{0} = {1}[::-1]", "{0} = np.asarray({1})", "{0} = {1} * 2"),
    *("{0} = np.zeros(9)", "{0} = np.array({1})", "{0} = {1}.reshape(3, 3).T.ravel()"),
    *("{0} = {1}.reshape(3, 3).ravel()", "{0} = {1}[list(range(9))]", "{0} = np.ones_like({1})"),
    *("{0}[2] = {1}[5]", "{0}[1:] = {1}[:-1]", "{0} += {1}", "{0}[::2] *= {1}[:5]", "{0}[:] = 0.5"),
    *("{0}[[1, 1, 4]] += {1}[:3]", "{0}.reshape(3, 3)[:, 1] = {1}.sum()", "{0}[{1} > 0.6] = -1"),
]
statements = st.builds(str.format, st.sampled_from(STATEMENTS), *[st.sampled_from("abx")] * 2)


@settings(max_examples=120)
@given(st.lists(statements, min_size=3, max_size=8))
def test_views_copies_and_writes(lines):
    body = ["a, b = np.sin(x), w.copy()", *lines, "return w @ a + M[0] @ b + M[1] @ x"]
    assert_traces_as_numpy("\n    ".join(["def f(x):", *body]))
