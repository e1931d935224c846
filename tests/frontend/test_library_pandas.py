"""Series and frames in compiled functions, against pandas itself."""

import contextlib
import re
import textwrap

import numpy as np
import pytest

import fastpso
from fastpso.frontend import Cause, Untraceable
from fastpso.frontend.library.registry import HANDLERS

from support.comparing import assert_same, traced_launch
from support.weighing import FEW_POINTS, assert_all_same, function_of, lines_of

pd = pytest.importorskip("pandas")


def tables():
    small = pd.DataFrame(
        {
            "a": [0.5, -1.25, np.nan, 2.0, 0.75, -0.3],
            "b": [1.5, 0.25, -2.0, np.nan, 3.0, 0.6],
            "n": [3, -1, 0, 2, 2, 5],
            "flag": [True, False, True, True, False, False],
            "kind": ["u", "v", "u", "w", "v", "u"],
            "day": pd.date_range("2020-01-30", periods=6),
        },
        index=[4, 2, 0, 5, 1, 3],
    )
    generator = np.random.default_rng(0)
    long = pd.DataFrame({"u": generator.normal(size=100), "n": generator.integers(0, 4, 100)})
    mixed = long.assign(kind=generator.choice(["u", "v"], 100), flag=long.u > 0)
    mixed.index = pd.date_range("2020-01-01", periods=100)
    twice = pd.Series([1.0, 2.0, 4.0], ["p", "q", "p"])
    return {"pd": pd, "df": small, "long": long, "mixed": mixed, "twice": twice}


SETUP = """
s, t, n = df.a * x[0] + x[1], df["b"] - x[2], df.n * int(x[3])
m, full = s > x[3], df.n * x[0] + df.index * 0.37
f = df[["a", "b"]] * x[:2] + x[2]
g = df.assign(e=s, k=n)
"""
SHARED = """
    D.sum(), D.mean(), D.std(), D.var(ddof=0), D.min(), D.max(), D.prod(), D.count()
    (D > 0).any(), (D > -1).all(), D.any(), D.all(), (D > 0).sum(), (D > 0).mean()
    D.add(1), D.sub(D * D), D.subtract(2), D.mul(D), D.multiply(3), D.pow(2)
    D.div(3), D.divide(D + 9), D.truediv(2), D.radd(1), D.rsub(1), D.rmul(2), D.rdiv(2)
    D.lt(0), D.le(0), D.gt(0), D.ge(0), D.eq(D), D.ne(D)
    D.abs(), D.cumsum(), D.cumprod(), D.cummax(), D.cummin(), D.round(1)
    D.clip(-1, 1), D.clip(x[0], x[1]), D.clip(upper=x[3]), D.clip(np.nan, 1), D.clip(D * D - 1)
    D.diff(), D.diff(-2), D.shift(), D.shift(-1, fill_value=x[0]), D.shift(0), D.shift(9)
    D.fillna(x[3]), D.fillna(1).pct_change(), D.fillna(0).astype(int), D.head(2), D.tail(2)
    D.isna(), D.isnull(), D.notna(), D.notnull(), D.dropna().sum(), D.to_numpy(), D.values
    D.where(D > 0), D.where(D > 0, -D), D.mask(D > 0, 2), D.reset_index(drop=True).loc[1]
    D.rolling(2).mean(), D.rolling(3, min_periods=1).sum(), D.rolling(4, 2, True).max()
    D.rolling(3, 1).min(), D.rolling(3, 2).var(), D.rolling(3, 1).std(ddof=0) ** 2
    D.groupby(df.kind).sum(), D.fillna(0).T.dot(full), [np.sum(v) for _, v in D.items()]
"""
SERIES = """
    s.apply(lambda v, c: v if v > c else 2 * c, args=(x[3],)), n.map({0: 1.5, 2: x[0]})
    s.argmax(), s.argmin(), s.idxmax(), s.idxmin()
    n.idxmax(), (df.set_index("day").n * x[0]).idxmin().day
    s.between(-1, x[3]), s.cov(t), (s + df.n).corr(t), s.median(), s.quantile(0.3), n.median()
    s.sort_values(), s.sort_values(ascending=False), n.sort_values(ascending=False), s.tolist()
    s.nlargest(2), s.nsmallest(3), s.nlargest(6), s.to_list(), s.sort_values().iloc[1]
    s.ewm(span=4).mean(), s.ewm(alpha=0.3, adjust=False).mean(), s.ewm(2, min_periods=3).mean()
    df.a.ewm(halflife=x[0]).mean() if x[0] > 0.1 else s, (1 / n).rolling(2, 1).mean()
    n.sum(), n.min(), n.std(), n.cumsum(), n.shift(), n.diff(), n / n, n.clip(-0.5, 2.5), n.prod()
    m.cumsum(), m.max(), ~m, m & df.flag, m.shift(fill_value=True), m.astype(int), m * 2.5
    np.std(s), np.var(s), np.mean(s), np.sum(s), np.max(s), np.cumsum(s), np.clip(s, 0, 1)
    np.median(s), np.exp(s).sum(), np.maximum(s, t).mean(), np.where(m, s, t).sum(), np.diff(s)
    np.polyval(x, s)[0], np.isclose(s, 0, atol=1)[0], np.array(s)[0], np.sinc(s)[0]
    sum(s), max(full), len(s), s.size, s.shape, s.empty, 5 in s, 7 in s, full @ full
    s[2], s.iloc[2], s.loc[2], s.at[5], s.iat[5], s[1:3], s.loc[2:5], s[[5, 4]], s.iloc[::-2]
    s.iloc[int(x[0])], s.iloc[: int(x[1])], (long.u * x[0])[1:][int(x[1] + 3.5)], s[df.flag]
    df.loc[s.idxmin(), "n"], np.clip(full.values, t, 9)[0], s.loc[int(x[0]) + 3]
    s - t.iloc[::-1], s * t.iloc[:3], s + df.b.dropna(), (s.iloc[1:] / t.iloc[:-1]).loc[5]
    (twice * x[0])["p"], (twice * x[0]).q, twice * x[0] + twice, (twice * x[0]) + twice.iloc[:2]
    s[m], s[m].mean(), s[m].std(), s[m].max(), s[m].median(), len(s[m]), s[m].empty, s[m] * t[m]
    s[m][s[m] < 2].sum(), s[m].cumsum(), s[m].head(2), s.dropna().iloc[-1], t[m].nlargest(2)
    df.kind.map({"u": x[0], "v": x[1]}), df.n.map(lambda k: k * x[0])
    df.kind.apply(lambda k: x[0] * (k == "u"))
    df.kind.map(g.groupby("kind").e.mean()), [x[0] * (v == "u") * k for k, v in df.kind.items()]
    pd.Series(x).std(), pd.Series(x, index=list("pqrs"))["r"], pd.Series({"p": x[0], "q": 2}).q
    pd.Series(x[0], df.index) + s, pd.isna(s)
    pd.notna(x[0]), pd.isnull([x[0], np.nan]), pd.notnull(s)
    pd.concat([s, t]).loc[2], pd.concat([s, n], ignore_index=True)[7], pd.concat([s, t], axis=1).b
    s.name == "a", (s + t).name is None, (s if x[0] > 0 else t).mean(), df.day.dt.day * x[0]
"""
FRAMES = """
    f.sum(axis=1), f.std(axis=1), f.max(axis="columns"), f.cumsum(axis=1), np.mean(f, axis=0), f.T
    f - f.mean(), f.sub(s, axis=0), f.mul(df.n.values, axis=0), f.fillna(f.mean()), np.abs(f).sum()
    f @ x[:2], f @ f.mean(), full @ f.fillna(0), f.dot(np.eye(2) * x[0])[1], f.shape, f.size
    f.loc[2], f.iloc[2], f.loc[2, "b"], f.iat[2, 1]
    f.loc[2:5], f[1:3], f.iloc[1:, 0], f.iloc[2].name
    f.iloc[int(x[0])], g.iloc[int(x[0])]["e"], g.loc[5].kind == "w", g.loc[[0, 4], ["e", "n"]]
    g.apply(lambda r: r.e * r["n"] if r.kind == "u" else r.name, axis=1), f.apply(lambda c: c.max())
    f.apply(lambda r: r.name + r.sum(), axis=1), g.assign(z=lambda d: d.e * d.n).z, "e" in g
    g.drop(columns=["kind", "day", "flag"]), g.dropna().e, g[["flag", "k"]].astype(float)
    df[m]["b"], g[m].e.sum(), g.loc[m, "n"], len(g[m]), g[g.kind == "u"].e, f[m].mean()
    g[m][["e", "b"]].sum(axis=1), g[m].assign(z=2.0, y=lambda d: d.e * d.b).y, g[m].iloc[:1].e
    [r.e * k for k, r in g.iterrows()], [r.Index + r[1] + r.k + r.day.day for r in g.itertuples()]
    [a * b for a, b in f.itertuples(index=False)]
    [r.p + r.q for _, r in pd.DataFrame({"p": m, "q": m}).iterrows()]
    g.groupby("kind")["e"].mean(), g.groupby("kind").e.std(), g.groupby("kind").k.max()
    g.groupby("kind", sort=False).e.count(), g.groupby(["flag", "kind"]).e.agg("min")
    g.groupby("kind").e.transform("mean"), g.groupby("b").e.transform("sum"), g.groupby("n").size()
    g[["n", "e", "k"]].groupby("n").sum(), [p.e.sum() * (k == "u") for k, p in g.groupby("kind")]
    s.groupby(df.day.dt.month).var(ddof=0)
    m.groupby(df.kind).any(), df.groupby("kind").a.sum() * x[0]
    pd.DataFrame({"p": s, "q": x[0], "r": df.kind}).p
    pd.DataFrame(np.outer(x, x))[1], pd.DataFrame(x)
    pd.DataFrame([{"p": v, "q": v * v} for v in x]).q
    pd.DataFrame([x, -x], ["p", "q"], list("abcd")).c.q
    pd.concat([g, g]).groupby("kind").e.sum(), pd.concat([f, n], axis=1)
    g.reset_index(drop=True).loc[1, "kind"] == "v"
"""
EXPRESSIONS = [
    *(re.sub(r"\bD\b", name, line) for name in "sf" for line in lines_of(SHARED)),
    *lines_of(SERIES),
    *lines_of(FRAMES),
]


def assert_untouched(names):
    for name, fresh in tables().items():
        assert name == "pd" or fresh.equals(names[name])


@pytest.mark.parametrize("start", range(0, len(EXPRESSIONS), 5))
def test_expressions(start):
    names = tables()
    assert_all_same(
        ", ".join(EXPRESSIONS[start : start + 5]), names, SETUP, FEW_POINTS[6:], tolerance=1e-9
    )
    assert_untouched(names)


def test_every_method_and_function_has_a_case():
    from fastpso.frontend.library.pandas import Fixed, Series
    from fastpso.frontend.library.pandas.frames import Frame

    for kind, text in ((Series, SHARED + SERIES), (Frame, SHARED + FRAMES), (Fixed, SERIES)):
        assert [name for name in kind.methods if f".{name}(" not in text] == []
    functions = [key.replace("pandas", "pd") for key in HANDLERS if key.startswith("pandas.")]
    assert functions
    assert [name for name in functions if f"{name}(" not in SERIES + FRAMES] == []


PROGRAMS = {
    "rows of a long frame": """
        total = 0.0
        for k, row in long.iterrows():
            total = 0.9 * total + row["u"] * x[0] + row.n * k
        for row in mixed.itertuples():
            if row.kind == "u" and row.flag:
                total += row.u * x[row.n]
        for day, row in mixed.iterrows():
            total += x[1] * row["u"] if row["kind"] == "v" else x[2]
        return total + mixed.apply(lambda r: max(r.u, x[0]), axis=1).sum()
    """,
    "writes in a loop": """
        d = long.copy()
        d["level"] = 0.0
        for k in range(1, len(d)):
            d.loc[k, "level"] = 0.5 * d["level"].iloc[k - 1] + d.at[k, "u"] * x[0]
            if d.loc[k, "level"] > x[1]:
                d.iloc[k, 2] -= 1
        return weighed(d.level)
    """,
    "writes while going over the rows": """
        d = long.assign(fit=0.0)
        for k, row in d.iterrows():
            d.loc[k, "fit"] = row["u"] * x[0] + row["n"]
        return weighed(d.fit)
    """,
    "writes by masks and under branches": """
        d = df.copy()
        m = d.a > x[0]
        d.loc[m, "b"] = x[1]
        d.loc[~m, "a"] = d.b * 2
        d.loc[m, "a"] += d.loc[m, "n"]
        d.loc[d.kind == "u", "new"] = x[2]
        d.loc[:, "all"] = d.n * int(x[0])
        if x[3] > 0:
            d.loc[2, "b"] = 7
            d["a"] = -d.a
        d["turned"] = (d.b * x[0]).iloc[:0:-1]
        d["b"] *= 2
        return weighed(d[["a", "b", "new", "all", "turned"]]) + weighed(df.a)
    """,
    "a column that a loop replaces": """
        d, total = df[["a", "n"]], df.a * 0.0
        for k in range(40):
            d["step"] = d.n * x[0] + k
            total = total * 0.5 + d["step"]
        return weighed(total) + weighed(d)
    """,
    "updates in place": """
        s, f = df.a * x[0], df[["a", "b"]] * x[1]
        alias, other, kept = s, f, s.copy()
        s += df.b.iloc[:4]
        s[s > 1] = 1
        s.iloc[0] = x[2]
        f *= 2
        own = kept.to_numpy(copy=True)
        own[0] = 5
        return weighed(alias) + weighed(other) + weighed(kept) + weighed(own)
    """,
    "errors that are caught": """
        s = long.u * x[0]
        try:
            return s[int(x[1])] + df.a.ewm(alpha=x[2]).mean().sum()
        except KeyError:
            return 1.0
        except ValueError:
            return 2.0
    """,
    "the types of the numbers in a row": """
        d = df.assign(e=df.n * x[0])
        total = 1 / d.loc[0]["e"] > 0
        try:
            return total + sum(1 / row["e"] for _, row in d.iloc[1:].iterrows())
        except ZeroDivisionError:
            return total + x[1]
    """,
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs(name):
    names = tables()
    outcomes = assert_same(function_of(textwrap.dedent(PROGRAMS[name]), names), FEW_POINTS[7:])
    assert not any(isinstance(each, Exception) for each in outcomes)
    assert_untouched(names)


def test_a_write_that_adds_a_row_is_left_to_python():
    body = """
        s = pd.Series(x)
        try:
            s.loc[int(x[0])] = 9.0
        except KeyError:
            return 0.0
        return s.sum()
    """
    assert_same(function_of(textwrap.dedent(body), tables()), may_ask_python=True)


def refusal_of(body, names):
    with pytest.raises(Untraceable) as caught:
        traced_launch(function_of(body.replace("; ", "\n") + "\nreturn x[0]", names))
    assert not caught.value.reason.startswith("it raises")
    return caught.value


WRITES_OUTSIDE = """
    df["e"] = x[0]
    df.a = df.a * x[0]
    df.loc[2, "a"] = 1.0
    df.loc[df.a > x[0], "a"] = 1.0
    d = long; d *= 2
    s = twice; s += x[0]
    twice["q"] = 0.0
    s = df["a"]; s.iloc[0] = 1.0
"""
REFUSED = """
    df.a.values[0] = 1.0
    df.index.values[0] = 1
    np.asarray(df.a * x[0])[0] = 1.0
    s = df.kind; s += "z"
    df.fillna(0, inplace=True)
    df.apply("pop", item="a")
    d = df[["a", "b"]] * x[0]; d["a"].iloc[0] = 1.0; x = d.a.values
    s = df.a * x[0]; v = s.iloc[:2]; s.iloc[0] = 1.0; x = v.values
    d = df[["a", "b"]] * x[0]; v = d[:2]; d.iloc[0, 0] = 1.0; x = v.a.values
    a = x * 2; s = pd.Series(a); a[0] = 1.0; x = s.values
    a = np.outer(x, x); d = pd.DataFrame(a); a[0] = 1.0; x = d[0].values
    d = df.copy(); g = d.groupby("kind"); d["a"] = d.b; x = g.a.sum().values
    s = df.a * x[0]; w = s.rolling(2); s.iloc[0] = 1.0; w.sum()
    m = df.a > x[0]; df.a[m].sort_values() - df.b[m].sort_values()
    m = df.a.values > x[0]; df.a[m] - df.b.reset_index(drop=True)[m]
    d = df.copy(); d.loc[df.a > x[0], "a"] = df.b[df.b > x[0]]
    d = df.copy(); d.loc[2, "n"] = x[0]
    d = df.copy(); d.loc[2, "a"] = x[0] > 0
    d = df.copy(); d.loc[9, "a"] = x[0]
    (df.n * int(x[0])) // df.n
    -(df.a > x[0])
    (df.a * x[0]).sum(skipna=False)
    np.sum(df[["a", "b"]] * x[0])
    (df[["a", "b"]] * x[0]).where(df.flag)
    np.multiply(x[0], df.n.astype("Int64"))
    pd.DataFrame([df.a * x[0], df.b])
    pd.DataFrame([{"p": x[0]}, {"p": x[1], "q": 1.0}])
    (df.a * x[0]).groupby(pd.cut(df.n, [-9, -5, 9])).sum()
    (df.a * x[0]).apply("abs")
"""


@pytest.mark.parametrize("body", lines_of(WRITES_OUTSIDE))
def test_writes_to_outside_data_are_refused(body):
    names = tables()
    assert refusal_of(body, names).cause is Cause.EFFECT
    assert_untouched(names)


@pytest.mark.parametrize("body", lines_of(REFUSED))
def test_what_has_rules_of_its_own_is_refused(body):
    names = tables()
    refusal_of(body, names)
    assert_untouched(names)


@pytest.mark.parametrize("call", ["nan_to_num(d, copy=False)", "nan_to_num(d)", "array(d)"])
def test_reading_never_changes_the_users_frame(call):
    frame = pd.DataFrame([[np.nan, 1.0], [2.0, 3.0]])
    with contextlib.suppress(Untraceable):
        traced_launch(function_of(f"a = np.{call}\na[1] = 0\nreturn x[0]", {"d": frame}))
    np.testing.assert_array_equal(frame, [[np.nan, 1.0], [2.0, 3.0]])


def test_a_changed_frame_is_read_again():
    data = pd.DataFrame({"y": [1.0, 2.0, 6.0], "kind": ["u", "u", "v"]})

    def loss(x):
        return ((data.y[data.kind == "u"] - x[0]) ** 2).sum() + x[1] * 0

    def check():
        result = fastpso.minimize(loss, [(-9, 9)] * 2, seed=0, max_iter=80, compile=True)
        assert result.x[0] == pytest.approx(data.y[data.kind == "u"].mean(), abs=1e-3)

    check()
    data.loc[0, "y"] = -4.0
    check()
    data.loc[2, "kind"] = "u"
    check()
    data.loc[3] = [8.0, "u"]
    check()
