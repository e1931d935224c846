"""Targets from known optima, and the tables and plots of a comparison across problems."""

import pickle
import shutil
import subprocess
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("Agg")
from matplotlib.figure import Figure

import fastpso
from fastpso import plots
from fastpso.sweeps import export, latex
from fastpso.sweeps.comparison import critical_difference
from fastpso.sweeps.overview import problems_solved

from support.internals import sphere
from support.sweeps import BOX, small_sweep, study_of

QUICK = {"runs": 4, "max_iter": 15, "particles": 8, "compile": False}
GRID = {"problem": ["sphere", "styblinski_tang"], "dims": [2], "w": [0.3, 0.9]}
OPTIMA = np.array([fastpso.problems.get(name, dims=2).optimum for name in GRID["problem"]])
STEPS = np.arange(12.0)
# Three methods on two problems. The second wins on one and loses on the other.
CONTEST = study_of(
    [STEPS, STEPS - 20, STEPS[::-1], STEPS, 2 * STEPS + 30, STEPS],
    {"problem": ["f_1", "g"], "method": ["a", "b", "c"]},
)


@pytest.fixture(scope="module")
def aimed():
    return small_sweep(None, None, grid=GRID, target_error=0.5, history=True, **QUICK)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_target_error_counts_from_each_optimum(aimed):
    runs = aimed.runs
    assert (runs.reached == (runs.fun <= OPTIMA[runs.setting // 2] + 0.5)).all()
    assert 0 < runs.reached.sum() < len(runs)
    assert aimed.summary().success_rate.tolist() == runs.groupby("setting").reached.mean().tolist()
    grid = {**GRID, "problem": ["styblinski_tang"]}
    alone = small_sweep(None, None, grid=grid, target=OPTIMA[1] + 0.5, **QUICK).runs
    assert runs[8:][["fun", "nfev"]].to_numpy().tolist() == alone[["fun", "nfev"]].values.tolist()


def test_target_error_lies_below_a_maximum():
    hill = fastpso.Problem(lambda x: 7 - sphere(x), BOX, optimum=7)
    study = small_sweep(hill, None, grid={}, maximize=True, target_error=0.5, **QUICK)
    assert study.runs.reached.any() and (study.runs.reached == (study.runs.fun >= 6.5)).all()
    errors = np.quantile(7 - study.runs.fun, [0.5, 0.25, 0.75])
    assert study.table("median", errors=True).iloc[0, 0] == "{:.2e} [{:.2e}, {:.2e}]".format(
        *errors
    )


def test_one_target_for_different_optima_gets_a_warning():
    with pytest.warns(UserWarning, match=r"styblinski_tang has -78.3323, sphere has 0.*_error"):
        small_sweep(None, None, grid=GRID, target=1e-6, **QUICK)
    with warnings.catch_warnings(action="error"):
        small_sweep(None, None, grid={**GRID, "problem": ["sphere", "ackley"]}, target=1, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": sphere}, r"sphere has none: give it as fastpso\.Problem"),
        ({"maximize": True}, "has a known minimum"),
        ({"bounds": [(1, 2)] * 3}, "best point outside these bounds"),
        ({"fun": "schwefel_2_26", "bounds": [(-900, 900)] * 3}, "better values outside"),
        ({"target": 1}, "one of target and target_error"),
        ({"target_error": -1}, "target_error must be finite and at least 0"),
    ],
)
def test_target_error_needs_an_optimum_that_holds(options, message):
    with pytest.raises(ValueError, match=message):
        small_sweep(**{"fun": "sphere", "target_error": 1e-8, **options})


def test_the_table_has_values_marks_verdicts_and_counts():
    table = CONTEST.table()
    assert table.index.tolist() == ["f_1", "g", "wins/ties/losses"]
    assert table.to_dict("list") == {
        "a": ["5.50e+00 ± 3.61e+00", "5.50e+00* ± 3.61e+00", "baseline"],
        "b": ["-1.45e+01* ± 3.61e+00 (+)", "4.10e+01 ± 7.21e+00 (-)", "1/0/1"],
        "c": ["5.50e+00 ± 3.61e+00 (=)", "5.50e+00* ± 3.61e+00 (=)", "0/2/0"],
    }
    table = CONTEST.table("median", {"method": "b"}, digits=4)
    assert table["a"].tolist()[::2] == ["5.500e+00 [2.750e+00, 8.250e+00] (-)", "1/0/1"]
    assert CONTEST.table(alpha=1e-4).iloc[-1].tolist() == ["baseline", "0/2/0", "0/2/0"]
    assert pickle.loads(pickle.dumps(table)).iloc[0, 1].best


def test_the_verdicts_are_those_of_compare():
    fun = np.random.default_rng(0).normal(size=(5, 4, 15)) + 0.7 * np.arange(4)[:, None]
    study = study_of(fun.reshape(20, 15), {"problem": list("abcde"), "w": [1, 2, 3, 4]})
    table, tests = study.table(against={"w": 2}), study.compare({"w": 2})
    signs = tests.verdict.map({"better": "(+)", "undecided": "(=)", "worse": "(-)"})
    assert [table.loc[row.problem, f"w={row.w}"][-3:] for row in tests.itertuples()] == list(signs)
    assert signs.nunique() > 1


def test_the_best_mark_minds_failed_runs_the_goal_and_the_target():
    def marked(*arguments, **options):
        return ["*" in cell for cell in study_of(*arguments, **options).table().iloc[0]]

    fun = [[0, np.nan], [1, 2], [3, 4], [np.nan, np.nan]]
    assert marked(fun) == [False, True, False, False]
    assert marked(fun, maximize=True) == [False, False, True, False]
    assert marked([[1e-9], [2e-9], [1]], target=1e-8) == [True, True, False]
    assert study_of(fun).table().iloc[0, 3] == "no value (=) (2 non-finite)"
    unmade = study_of(fun[1:3], finished=[[True], [False]]).table()
    assert unmade["w=1"].tolist() == ["no value (2 unfinished)", "0/0/0"]


def test_the_table_of_successes_and_of_errors(aimed):
    summary = aimed.summary()
    for cell, row in zip(aimed.table("success")[:2].values.flat, summary.itertuples(), strict=True):
        assert cell.startswith(f"{4 * row.success_rate:.0f} of 4")
    errors = [float(cell.value) for cell in aimed.table(errors=True, digits=12)[:2].values.flat]
    assert errors == pytest.approx(summary["mean"] - OPTIMA.repeat(2))


def test_a_grid_with_gaps_leaves_cells_empty():
    grid = [{"dims": 2, "w": 0.3}, {"dims": 2, "w": 0.9}, {"dims": 3, "w": 0.9}]
    table = small_sweep("sphere", None, grid=grid, **QUICK).table()
    assert table.loc["sphere, dims=3", "w=0.3"] == "" and table.iloc[-1, 1] == "0/1/0"


def test_exports_set_the_best_in_bold(tmp_path):
    for suffix in ("md", "tex", "csv"):
        export(CONTEST.table(), tmp_path / f"t.{suffix}")
    assert "| **-1.45e+01** ± 3.61e+00 (+) |" in (tmp_path / "t.md").read_text("utf-8")
    assert r"\textbf{$-$1.45e+01} ($+$)" in (tmp_path / "t.tex").read_text("ascii")
    assert pd.read_csv(tmp_path / "t.csv", index_col="problem").equals(
        CONTEST.table().map(lambda cell: "'" * cell.startswith("-") + cell)
    )


def test_latex_spells_out_symbols():
    assert latex.escape("\u03b1 ≤ χ → ∞") == r"$\alpha$ $\leq$ $\chi$ $\rightarrow$ $\infty$"
    assert latex.escape("Größe ć Ω") == r"Gr\"{o}\ss{}e \'{c} $\Omega$"
    with pytest.warns(UserWarning, match="pdflatex has no '中'"):
        assert latex.escape("中") == "{[}U+4E2D]"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.filterwarnings("ignore:pdflatex has no")
def test_pdflatex_compiles_every_table_and_character(tmp_path, aimed):
    text = [*map(chr, range(0x500)), *map(chr, range(0x2000, 0x2300))]
    labels = pd.DataFrame({"[*": ["".join(text[k : k + 30]) for k in range(0, len(text), 30)]})
    tables = [CONTEST.table(), CONTEST.table("median").T, aimed.table("success"), labels]
    for number, table in enumerate(tables):
        export(table, tmp_path / f"t{number}.tex")
    body = "".join(f"\\input{{t{number}}}\n\n" for number in range(len(tables)))
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout[-500:]


def test_ecdf_counts_problems_targets_and_runs(aimed, ax):
    targets = [30.0, 3.0, 0.5]
    for line, w in zip(plots.ecdf(aimed, targets=targets, ax=ax).lines, GRID["w"], strict=True):
        times = []
        for name, optimum in zip(GRID["problem"], OPTIMA, strict=True):
            problem, method = fastpso.problems.get(name, dims=2), fastpso.methods.PSO(w=w)
            history = fastpso.minimize(
                problem, method=method, history=True, seed=3, **QUICK
            ).history
            for values, counts in zip(history.fun, history.nfev, strict=True):
                times += [n for t in targets for n in counts[values <= optimum + t][:1]]
        assert line.get_label() == f"w={w}" and set(times) <= set(line.get_xdata())
        for evaluations, share in line.get_xydata()[1:]:
            assert share == pytest.approx(sum(time <= evaluations for time in times) / 24)


def test_ecdf_has_no_target_past_the_one_that_stopped_the_runs(aimed, ax):
    assert plots.ecdf(aimed, ax=ax).get_title() == "2 problems, 13 targets"  # 100 to 0.63, and 0.5


def test_ecdf_without_a_history_or_an_optimum(ax):
    study = study_of(np.ones((1, 4)), target=1.0, nfev=[5, 9, 7, 7], reached=[1, 0, 1, 1])
    points = plots.ecdf(study, ax=ax).lines[0].get_xydata().tolist()
    assert points == [[5, 0], [5, 0.25], [7, 0.75], [9, 0.75]]
    study = small_sweep(grid={}, history=True, **QUICK)
    assert plots.ecdf(study, targets=[0], ax=ax).lines[1].get_ydata()[-1] == 1 / 4
    assert "from the best value found" in ax.get_title()


def test_the_critical_difference_follows_the_studentized_range():
    """With two settings the range is a normal difference; for more, a simulation gives it."""
    assert critical_difference(9, 2, 0.05) == pytest.approx(1.959964 / 3)
    ranges = np.ptp(np.random.default_rng(0).normal(size=(100_000, 5)), axis=1)
    expected = np.quantile(ranges, 0.9) * np.sqrt(5 * 6 / (12 * 14))
    assert critical_difference(14, 5, 0.1) == pytest.approx(expected, rel=0.01)


def test_bars_join_the_ranks_that_cannot_be_told_apart(ax):
    grid = {"problem": list(range(10)), "method": list("dbca")}
    plots.critical_difference(study_of(np.tile([4, 2, 3, 1], 10)[:, None], grid), ax=ax)
    labels = ["a (1.00)", "b (2.00)", "c (3.00)", "d (4.00)", "CD = 1.48 at the 5% level"]
    assert [text.get_text() for text in ax.texts] == labels
    bars = [list(line.get_xdata()) for line in ax.lines if line.get_color() == "crimson"]
    assert bars == [[1, 2], [2, 3], [3, 4]]


def test_what_cannot_be_shown_is_refused(aimed):
    for call, message in [
        (lambda: CONTEST.table("meen"), "Did you mean 'mean'"),
        (lambda: CONTEST.table("success"), "needs a sweep with a target"),
        (lambda: CONTEST.table(against="a"), "must be a baseline"),
        (lambda: CONTEST.table(against={"method": "z"}), "matches 0"),
        (lambda: CONTEST.table(errors=True), "has none for f_1"),
        (lambda: study_of(np.ones((2, 1)), {"w": [1, 1]}).table(), r"repeats \(w=1\)"),
        (lambda: plots.ecdf(CONTEST), "history=True"),
        (lambda: plots.ecdf(aimed, targets=[]), "targets is empty"),
        (lambda: plots.critical_difference(CONTEST, {"problem": "g"}), "two problems"),
        (lambda: plots.critical_difference(None), "needs a Study"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_a_notebook_shows_the_best_settings_as_text():
    study = study_of(np.arange(50.0)[::-1, None], {"w": [f"<{k}>" for k in range(50)]})
    page = study._repr_html_()
    assert page.index("&lt;49&gt;") < page.index("&lt;40&gt;") and "&lt;39&gt;" not in page
    assert "10 of 50" in page and "<49>" not in page


def test_a_study_knows_what_was_solved():
    bounds = [(-0.1, 2.5)] * 2 + [fastpso.Integer(-1, 9), fastpso.Choice([1, 2, 4])]
    row = problems_solved(small_sweep(bounds=bounds, grid={}, **QUICK)).iloc[0]
    assert row.to_dict() == {
        "problem": "sphere",
        "variables": "4",
        "bounds": "[-0.1, 2.5] x 2; whole numbers -1 to 9; one of 3 values",
    }
