import csv
import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from fastpso.summary import summarise
from fastpso.sweeps import export

from support.sweeps import study_of

VALUES = st.floats(-1e6, 1e6) | st.sampled_from([np.nan, np.inf, 0.0])


@given(
    arrays(float, (3, 6), elements=VALUES),
    arrays(bool, (3, 3, 6)),
    st.booleans(),
    st.sampled_from([None, 0.0]),
)
def test_summary_equals_that_of_a_single_result(fun, flags, maximize, target):
    infeasible, unfinished, reached = flags
    study = study_of(
        fun,
        violation=infeasible,
        finished=~unfinished,
        reached=reached & (target is not None),
        maximize=maximize,
        target=target,
    )
    for (_, runs), (_, row) in zip(
        study.runs.groupby("setting"), study.summary().iterrows(), strict=True
    ):
        columns = [runs[name].to_numpy() for name in ("fun", "violation", "nfev", "finished")]
        arrived = None if target is None else runs.reached.to_numpy()
        expected = dataclasses.asdict(summarise(*columns, arrived, maximize))
        expected["success_low"], expected["success_high"] = expected.pop("success_interval")
        expected = {name: value for name, value in expected.items() if value is not None}
        assert row.drop("w").to_dict() == pytest.approx(expected, nan_ok=True, abs=1e-8)


@given(arrays(float, (4, 6), elements=st.integers(-50, 50)), st.booleans())
def test_the_best_setting_has_the_best_median(fun, maximize):
    medians = np.median(fun, axis=1)
    best = study_of(fun, maximize=maximize).best["median"].item()
    assert best == (medians.max() if maximize else medians.min())


def test_failed_runs_count_against_a_setting():
    fun = [[0, np.nan, np.nan], [0, -9, -9], [5, 5, 5]]
    study = study_of(fun, violation=[[0, 0, 0], [0, 1, 1], [0, 0, 0]])
    assert study.best.w.item() == 2
    assert study.summary()[["infeasible", "non_finite"]].to_numpy().tolist() == [
        [0, 2],
        [2, 0],
        [0, 0],
    ]


def test_with_a_target_fewer_evaluations_win():
    nfev = np.arange(16).reshape(2, 8) * [[1], [3]] + 1
    study = study_of([[0.9] * 8, [0.1] * 8], target=1.0, reached=True, nfev=nfev)
    assert study.best.w.item() == 0
    assert study.compare().verdict.tolist() == ["worse"]


@pytest.mark.parametrize("runs", [12, 80])
def test_compare_agrees_with_scipy_pair_by_pair(runs):
    fun = np.random.default_rng(0).normal(size=(4, runs)) + np.array([[0], [0.3], [1], [4]])
    table = study_of(fun).compare("all")
    assert len(table) == 6
    for row in table.itertuples():
        one, other = fun[row.setting], fun[row.against_setting]
        assert row.p == pytest.approx(stats.wilcoxon(one, other, correction=True).pvalue)
        assert row.effect == pytest.approx((one[:, None] < other).mean())
        assert (row.wins, row.losses) == ((one < other).sum(), (one > other).sum())
    running = 0.0
    for k, row in enumerate(table.sort_values("p").itertuples()):
        running = max(running, (6 - k) * row.p)
        assert row.p_adjusted == pytest.approx(min(running, 1))
        assert row.verdict == ("better" if running < 0.05 else "undecided")


def test_compare_uses_the_pairing():
    shared = np.random.default_rng(0).normal(0, 100, 20)
    table = study_of([shared, shared + np.linspace(0.1, 0.2, 20)]).compare()
    assert table.p.item() == 2 / 2**20
    assert table.effect.item() == pytest.approx(0.5, abs=0.05)


def test_picking_the_best_of_equal_settings_seldom_finds_a_difference():
    problems, generator = 400, np.random.default_rng(0)
    study = study_of(
        generator.normal(size=(problems * 12, 20)),
        {"problem": list(range(problems)), "w": list(range(12))},
    )
    table = study.compare()
    # Each problem simulates a separate study, with a 400th of this study's tests.
    smallest = table.groupby("problem").p.min()
    assert (smallest < 0.05).mean() > 0.5
    assert (smallest * 66 < 0.05).mean() < 0.05
    assert table.p_adjusted.min() == pytest.approx(min(1, smallest.min() * 66 * problems))


def test_compare_ranks_bad_runs_last_and_counts_unfinished_ones():
    fun = [[5] * 9, [np.nan] * 4 + [0] * 5, [5] * 9]
    violation = [[0] * 9, [0] * 4 + [1] * 5, [0] * 9]
    finished = np.arange(27).reshape(3, 9) != 8
    table = study_of(fun, violation=violation, finished=finished).compare({"w": 0}).set_index("w")
    columns = ["wins", "ties", "losses", "unfinished", "effect", "verdict"]
    assert table.loc[1, columns].tolist() == [0, 0, 8, 1, 0.0, "worse"]
    assert table.loc[2, [*columns, "p"]].tolist() == [0, 8, 0, 1, 0.5, "undecided", 1.0]


def test_compare_respects_maximize():
    fun = np.arange(20.0).reshape(2, 10) ** 2
    assert study_of(fun, maximize=True).compare({"w": 0}).verdict.item() == "better"


@pytest.mark.parametrize("contenders", [2, 4])
def test_ranks_agree_with_scipy(contenders):
    fun = (
        np.random.default_rng(0).normal(size=(9, contenders, 5))
        + 0.4 * np.arange(contenders)[:, None]
    )
    grid = {"problem": list("abcdefghi"), "w": list(range(contenders))}
    table = study_of(fun.reshape(-1, 5), grid).ranks().sort_values("w")
    medians = np.median(fun, axis=2)
    np.testing.assert_allclose(table.mean_rank, stats.rankdata(medians, axis=1).mean(axis=0))
    if contenders == 2:
        expected = stats.binomtest(int((medians[:, 0] < medians[:, 1]).sum()), 9)
    else:
        expected = stats.friedmanchisquare(*medians.T)
    np.testing.assert_allclose(table.friedman_p, expected.pvalue)


def test_what_cannot_be_compared_is_refused():
    study = study_of(np.zeros((2, 3)))
    for call, message in [
        (study.ranks, "two problems"),
        (study_of(np.zeros((1, 3))).compare, "two settings"),
        (lambda: study.compare("worst"), "against must be"),
        (lambda: study.compare({"w": 7}), "matches 0"),
        (lambda: study.compare({"v": 0}), "unknown key"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def exported(tmp_path, suffix, *labels):
    path = tmp_path / f"table.{suffix}"
    export(pd.DataFrame({"my_key": labels, "mean": -1 / 3}), path)
    return path.read_text("utf-8")


def test_csv_keeps_digits_and_disarms_formulas(tmp_path):
    rows = list(csv.reader(io.StringIO(exported(tmp_path, "csv", "=1+1", " @x", 'a,"b"\nc'))))
    assert [row[0] for row in rows] == ["my_key", "'=1+1", "' @x", 'a,"b"\nc']
    assert float(rows[1][1]) == -1 / 3


def test_markdown_renders_labels_as_their_own_text(tmp_path):
    from markdown_it import MarkdownIt  # comes with Rich

    labels = ["a|b", "*c* _d_ `e`", "<img src=x> &amp;", "[f](g) ![h](i)", "~~j~~ \\"]
    tokens = MarkdownIt("js-default", {"html": True}).parse(exported(tmp_path, "md", *labels))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert ["".join(child.content for child in cell) for cell in cells[::2]] == ["my_key", *labels]


def test_latex_escapes_labels(tmp_path):
    lines = exported(tmp_path, "tex", "[5% & $x_1^2$", "\\input{a}\n\nb").splitlines()
    assert lines[2] == r"my\_key & mean \\"
    assert lines[4] == r"{[}5\% \& \$x\_1\textasciicircum{}2\$ & -0.333333 \\"
    assert lines[5] == r"\textbackslash{}input\{a\} b & -0.333333 \\"
    with pytest.raises(ValueError, match=r"'\.xlsx'.*\.csv, \.md, \.tex"):
        exported(tmp_path, "xlsx", "a")


@pytest.mark.parametrize("pairs", [2, 5, 9])
def test_p_with_ties_is_that_of_scipys_permutation_test(pairs):
    def signed_ranks(gaps, axis):
        return (np.sign(gaps) * stats.rankdata(np.abs(gaps), axis=axis)).sum(axis=axis)

    gaps = np.random.default_rng(pairs).choice([-2, -1, 1, 1, 2, 3], (8, pairs))
    fun = np.pad(gaps, ((1, 0), (0, 3)))  # a baseline, and three pairs that are equal
    for row in study_of(fun).compare({"w": 0}).itertuples():
        sample = (gaps[row.setting - 1],)
        test = stats.permutation_test(sample, signed_ranks, permutation_type="samples")
        assert row.p == pytest.approx(test.pvalue)


@pytest.mark.parametrize(("wins", "losses"), [(0, 5), (16, 34)])
def test_differences_of_one_size_give_the_sign_test(wins, losses):
    row = study_of([[0] * (wins + losses), [-1] * wins + [1] * losses]).compare({"w": 0}).iloc[0]
    assert row.p == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)
    assert row.verdict == ("undecided" if losses == 5 else "worse")
