"""Several objectives and named variables in sweeps, plots and commands."""

import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("Agg")
import matplotlib.pyplot as plt

import fastpso
from fastpso import Choice, Log, Permutation, pareto, plots, problems

from support.command_line import fails, run, run_json

MODEL = """
import math
def loss(p): return math.log10(p["rate"] / 0.01) ** 2 + (p["unit"] != "relu") + p["order"][0]
def goals(x): return x[0] ** 2, -((x[0] - 2) ** 2)
"""
SPACE = {"rate": Log(1e-6, 1), "unit": Choice(["tanh", "relu", None]), "order": Permutation(3)}


def loss(p):
    return np.log10(p["rate"] / 0.01) ** 2 + (p["unit"] != "relu") + p["order"][0]


def goals(x):
    return x[0] ** 2, -((x[0] - 2) ** 2)


@pytest.fixture(autouse=True)
def in_a_folder_with_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL, "utf-8")
    yield
    plt.close("all")


def test_a_sweep_ranks_methods_by_the_hypervolumes_that_pareto_gives():
    options = {"runs": 6, "max_iter": 20, "seed": 1}
    grid = {"problem": ["zdt1", "zdt2"], "method": ["nsga2", "mopso"], "particles": [40]}
    fastpso.sweep(grid=grid, store="fronts", **options)
    study = fastpso.load_study("fronts")
    alone = pareto(problems.get("zdt1"), method="mopso", particles=40, **options)
    assert study.runs.fun[6:12].tolist() == alone.hypervolume([1.1, 1.1]).tolist()
    assert study.best["median"].iloc[0] == study.summary()["median"][:2].max() > 0
    assert plots.box(study, {"problem": "zdt1"}).get_xlabel() == "hypervolume"


def test_a_sweep_of_ones_own_objectives_takes_a_reference_or_finds_one():
    options = {"grid": {"particles": [4, 50]}, "maximize": (False, True), "max_iter": 20, "seed": 1}
    given = fastpso.sweep(goals, [(-5, 5)], reference=[4, -4], store="own", **options)
    assert given.best.particles.item() == 50
    assert given.best["median"].item() == pytest.approx(16 - 8 / 3, abs=0.15)
    assert fastpso.sweep(goals, [(-5, 5)], **options).best.particles.item() == 50
    with pytest.raises(ValueError, match="the reference point has changed"):
        fastpso.sweep(goals, [(-5, 5)], reference=[5, -4], store="own", **options)
    with pytest.raises(TypeError, match="takes no target"):
        fastpso.sweep(goals, [(-5, 5)], target=1, **options)


def test_a_stored_study_knows_its_variables():
    options = {"grid": {"particles": [20, 30]}, "runs": 2, "max_iter": 80, "seed": 1}
    fastpso.sweep(loss, SPACE, store="named", **options)
    study = fastpso.load_study("named")
    assert list(study.params) == list(SPACE) and set(study.params.unit) == {"relu"}
    assert loss(study.best.params.item()) == pytest.approx(study.best.best.item(), abs=1e-20)
    with pytest.raises(ValueError, match="the variables has changed"):
        fastpso.sweep(loss, SPACE | {"unit": Choice(["a", "b", "c"])}, store="named", **options)


def test_a_sweep_anneals_a_lone_permutation_and_lets_auto_choose():
    options = {"runs": 2, "max_iter": 5, "seed": 1}
    study = fastpso.sweep(lambda x: x[0], [Permutation(4)], grid={"cooling": [0.5]}, **options)
    assert study.runs.fun.tolist() == [0, 0]
    problem = problems.get("g06")
    study = fastpso.sweep(problem, grid={"method": ["auto"]}, **options)
    assert study.x.tolist() == fastpso.minimize(problem, method="auto", **options).runs.x.tolist()


def test_run_takes_named_bounds():
    line = "run model.py:loss -b rate=log:1e-6:1,unit=choice:tanh:relu:none,order=permutation:3"
    params = run_json(f"{line} --seed 1")["params"]
    assert (params["rate"], params["unit"], params["order"][0]) == (pytest.approx(0.01), "relu", 0)
    assert "unit=relu" in run(f"{line} --seed 1")
    assert "name of its own" in fails("run model.py:loss -b rate=0:1,0:1")
    assert "Log's low" in fails("run model.py:loss -b rate=log:0:1")


def test_a_study_file_and_its_report_have_names(tmp_path):
    bounds = 'rate = "log:1e-6:1"\nunit = ["tanh", "relu", "none"]\norder = "permutation:3"'
    text = f'problem = "model.py:loss"\nseed = 1\n[bounds]\n{bounds}\n[grid]\nparticles = [30]\n'
    (tmp_path / "study.toml").write_text(text, "utf-8")
    assert run_json("sweep study.toml --store named")["best"][0]["params"]["unit"] == "relu"
    run("report named -o page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "unit=relu" in page and "rate: [1e-06, 1] in the logarithm" in page


def test_run_writes_a_front_as_csv():
    options = {"max_iter": 20, "runs": 2, "seed": 1}
    assert "written to front.csv" in run("run zdt1 --max-iter 20 --runs 2 --seed 1 -o front.csv")
    written = pd.read_csv("front.csv")
    pd.testing.assert_frame_equal(written, pareto(problems.get("zdt1"), **options).frame())


def test_run_sees_that_a_function_has_several_objectives():
    line = "run model.py:goals -b -5:5 --max-iter 30 --seed 1"
    assert run_json(f"{line} --goals min,max")["compromise"]["x"] == pytest.approx([1], abs=0.05)
    assert run_json(line)["method"] == "nsga2_de"
    assert "fastpso.pareto" in fails(f"{line} --method pso")
    assert "'mx'" in fails(f"{line} --goals min,mx")


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_plot_of_a_front(count):
    front = pareto(problems.get("dtlz2", objectives=count), max_iter=5, runs=2, seed=1)
    ax = np.ravel(plots.front(front, [*"abcd"[:count]]))[0]
    if count == 4:
        assert len(ax.lines) == len(front) + 1
    else:
        _, pooled, chosen = (dots.get_offsets().tolist() for dots in ax.collections)
        assert (pooled, ax.get_ylabel()) == (front.fun[:, :2].tolist(), "b")
        assert chosen == [front.compromise().fun[:2].tolist()]


def test_the_animation_names_its_axes():
    space = {name: SPACE[name] for name in ("rate", "unit")}

    def fun(p):
        return loss(p | {"order": [0]})

    result = fastpso.minimize(fun, space, max_iter=2, history="swarm", seed=1)
    land, _ = plots.swarm(result, fun, space, resolution=8)
    assert (land.get_xlabel(), land.get_xscale()) == ("rate", "log")
    assert [tick.get_text() for tick in land.get_yticklabels()] == ["tanh", "relu", "None"]
