"""The verdicts, the studies' files, and `fastpso reproduce`."""

import re

import numpy as np
import pytest

from fastpso.applications import threshold
from fastpso.measurements.reproduction import building, studies
from fastpso.measurements.reproduction.measuring import Experiment, setting_of
from fastpso.measurements.reproduction.verdicts import Figure, judge_rate, judge_values

from support.command_line import fails, run, run_json

SMALL_STUDY = """
title = "A test"
notes = ""
defaults = { runs = 12, max_iter = 60, dims = 2 }

[methods]
small = { name = "pso", particles = 1 }
large = { name = "pso", particles = 60, origin_bias = true }
either = { best_of = ["small", "large"] }

[[tables]]
title = "All statistics"
columns = ["small", "large", "either"]
rows = [
    { problem = "sphere", median = ["1e-30", "1e3", "?"] },
    { problem = "sphere", accuracy = 1e-3, success = ["100", "100", ""], mean_iterations = ["", "2", ""] },
    { problem = "sphere", maximize = true, shift = false, best = ["", "30000", ""] },
    { problem = ["sphere", "ackley"], versus = "small", wins = ["", "<50", ""], slow = true },
]
"""  # noqa: E501


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("1.50", 1.495, 1.505),
        ("2.7e-12", 2.65e-12, 2.75e-12),
        ("-12569 (0.1)", -12569.5, -12568.5),
        ("0", 0, 0),
        (">95", 95, np.inf),
    ],
)
def test_a_figure_covers_what_rounds_to_it(text, low, high):
    figure = Figure.parse(text)
    assert (figure.low, figure.high) == pytest.approx((low, high), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("hits", "runs", "published", "verdict"),
    [
        (95, 100, "100", "agrees"),  # p = 0.06
        (90, 100, "100", "worse"),  # p = 0.0015
        (2, 5, "70", "agrees"),
        (40, 100, "70", "worse"),
        (100, 100, ">60", "agrees"),
        (60, 100, "<25", "better"),
    ],
)
def test_rates(hits, runs, published, verdict):
    assert judge_rate(hits, runs, Figure.parse(published), 100) == verdict


@pytest.mark.parametrize("statistic", ["mean", "median"])
@pytest.mark.parametrize(
    ("draw", "factor"),
    [(lambda g, n: g.normal(50, 5, n), 1.25), (lambda g, n: g.lognormal(-5, 2, n), 1e4)],
    ids=["normal", "spanning powers of ten"],
)
def test_chance_is_seldom_called_a_difference_and_a_real_one_nearly_always(statistic, draw, factor):
    generator = np.random.default_rng(0)

    def share(verdict, scale, trials):
        figures = [getattr(np, statistic)(draw(generator, 30)) * scale for _ in range(trials)]
        return np.mean(
            [
                judge_values(draw(generator, (1, 30)), statistic, Figure.parse(f"{f:e}"), 30, 0)
                == verdict
                for f in figures
            ]
        )

    assert share("worse", 1, 100) <= 0.04
    assert share("better", 1, 100) <= (0.2 if statistic == "mean" and factor > 2 else 0.04)
    assert share("better", factor, 20) >= 0.9
    assert share("worse", 1 / factor, 20) >= 0.9


def test_digits_beyond_solving_are_not_judged():
    values = np.full((1, 30), 1e-20)
    assert judge_values(values, "mean", Figure.parse("1e-70"), 30, optimum=0) == "both solve"
    assert judge_values(values, "mean", Figure.parse("1e-3"), 30, optimum=0) == "better"


def test_a_published_deviation_allows_for_failures_that_we_did_not_meet():
    values = np.full((1, 30), 0.054)
    assert judge_values(values, "mean", Figure.parse("0.067 (0.069)"), 30, 0.054) == "agrees"
    assert judge_values(values, "mean", Figure.parse("0.067"), 30, 0.054) == "better"


@pytest.mark.parametrize("name", studies.names())
def test_every_cell_of_a_study_can_be_run(name):
    study = studies.load(name)
    cells = [cell for table in study.tables.values() for cell in table]
    cells += [cell.shifted for cell in cells if cell.shifted]
    built = {spec: building.build(spec) for spec in {s for c in cells for s, _ in c.pooled}}
    assert built
    for cell in cells:
        assert cell.published == "?" or not np.isnan(Figure.parse(cell.published).value)
        described = study.methods[cell.method]
        for label in described.get("best_of", [cell.method]):
            assert setting_of(study.methods[label], built[cell.pooled[0][0]])["method"]
        if cell.statistic in ("success", "mean_iterations", "median_iterations", "mean_cycles"):
            assert all(budget.accuracy for _, budget in cell.pooled)


def test_the_histograms_give_the_published_optima():
    for cell in next(iter(studies.load("thresholds").tables.values()))[::2]:
        spec = cell.pooled[0][0]
        counts, how = studies.histogram(spec.name), {"criterion": spec.criterion}
        exact = threshold(histogram=counts, k=spec.dims, method="exact", **how)
        value = building.build(spec)(exact.thresholds[::-1])
        assert value == pytest.approx(float(cell.published), abs=1e-9, rel=0)


def test_wrong_figures_are_found_out():
    rows = Experiment(studies.parse("test", SMALL_STUDY), seed=1, threads=1).rows("All statistics")
    small, large, either, rarely, always, iterations, highest, wins = rows
    assert (small["verdict"], large["verdict"], either["verdict"]) == ("worse", "better", None)
    assert either["measured"] <= min(small["measured"], large["measured"])
    assert small["shifted"] is None
    assert large["shifted"] != large["measured"]
    assert (rarely["verdict"], always["verdict"]) == ("worse", "agrees")
    assert iterations["verdict"] == "worse"
    assert (highest["measured"], highest["verdict"]) == (20000, "worse")
    assert (wins["runs"], wins["verdict"]) == (24, "better")


def test_a_quick_study_has_fewer_runs_and_the_same_budgets():
    cells = studies.parse("test", SMALL_STUDY, quick=True).tables["All statistics"]
    assert {budget.runs for cell in cells for _, budget in cell.pooled} == {studies.QUICK_RUNS}
    assert {budget.max_iter for cell in cells for _, budget in cell.pooled} == {60}
    assert "wins" not in {cell.statistic for cell in cells}


def test_a_misspelt_setting_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'accuracy'"):
        studies.parse("test", SMALL_STUDY.replace("accuracy", "acuracy"))


def test_the_command():
    report = run_json("reproduce engineering --quick --threads 1")["studies"]["engineering"]
    beam = report["tables"]["The crossover-based colony"][0]
    assert (beam["measured"], beam["verdict"]) == (pytest.approx(1.724852, abs=1e-6), "agrees")
    assert sum(report["verdicts"].values()) == 5
    assert re.search(r" 1.7248523 +agrees", run("reproduce engineering --quick --threads 1"))
    assert "Did you mean 'panek'" in fails("reproduce engineering panke")
