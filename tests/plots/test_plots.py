import matplotlib
import numpy as np
import pytest
from PIL import Image

matplotlib.use("Agg")
import matplotlib.pyplot as plt

import fastpso
from fastpso import plots

from support.internals import sphere
from support.sweeps import BOX, SMALL, small_sweep, study_of


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_convergence_draws_the_median_and_quartiles():
    result = fastpso.minimize(sphere, BOX, history=True, **{**SMALL, "runs": 6})
    q1, median, q3 = np.quantile(result.history.fun, [0.25, 0.5, 0.75], axis=0)
    for data in (result, small_sweep(grid={}, history=True, runs=6)):
        ax = plots.convergence(data, optimum=-1)
        np.testing.assert_array_equal(ax.lines[0].get_xdata(), result.history.nfev[0])
        np.testing.assert_allclose(ax.lines[0].get_ydata(), median + 1)
        band = ax.collections[0].get_paths()[0].vertices[:, 1]
        np.testing.assert_allclose(np.unique(band), np.unique([q1 + 1, q3 + 1]))


def test_success_is_the_same_from_a_target_and_from_history():
    stopped, recorded = small_sweep(target=0.05), small_sweep(history=True)
    lines = plots.success(stopped).lines, plots.success(recorded, target=0.05).lines
    for one, other in zip(*lines, strict=True):
        np.testing.assert_array_equal(one.get_xydata()[:-1], other.get_xydata()[:-1])
    shares = [line.get_ydata()[-1] for line in lines[0]]
    assert shares == stopped.summary().success_rate.tolist() and min(shares) < max(shares)


def test_box_counts_what_it_leaves_out_and_keeps_labels_as_text():
    fun = [[0, 1e-9, 3], [np.nan, 5, 6], [np.nan] * 3]
    study = study_of(
        fun, {"method": ["$\\nonsense{$", "b", "c"]}, violation=[[0] * 3, [0, 1, 0], [0] * 3]
    )
    ax = plots.box(study)
    ax.figure.draw_without_rendering()
    labels = texts(ax.get_yticklabels())
    assert labels[1:] == ["b (1 infeasible, 1 non-finite)", "c (3 non-finite)"]
    assert ax.get_xscale() == "symlog" and ax.get_xlim()[0] < 0 and ax.get_xlim()[1] > 6


def test_only_the_best_of_many_settings_are_drawn_and_the_title_says_so():
    ax = plots.box(study_of(np.arange(40.0)[::-1, None]), top=2)
    assert texts(ax.get_yticklabels()) == ["w=39", "w=38"]
    assert ax.get_title() == "f: the best 2 of 40 settings"


def test_heatmap_puts_each_setting_in_its_cell():
    grid = {"w": [0.9, 0.1], "boundary": ["b", "a"], "c1": [1, 2, 3]}
    fun = np.arange(12.0)[:, None].repeat(2, axis=1)
    fun[5, 0] = np.nan
    ax = plots.heatmap(study_of(fun, grid), "c1", "w", {"boundary": "a"})
    assert ax.images[0].get_array().tolist() == [[9, 10, 11], [3, 4, 5]]
    assert texts(ax.get_yticklabels()) == ["0.1", "0.9"]
    assert ax.lines[0].get_xydata().tolist() == [[2, 1]]


def test_heatmap_draws_a_sample_as_dots():
    points = np.random.default_rng(0).random((9, 2))
    study = small_sweep(grid=[{"w": w, "c1": c1} for w, c1 in points])
    dots = plots.heatmap(study, "w", "c1", statistic="mean").collections[0]
    np.testing.assert_array_equal(dots.get_offsets(), points)
    np.testing.assert_array_equal(dots.get_array(), study.summary()["mean"])


def test_swarm_animates_the_recorded_positions(tmp_path):
    problem = fastpso.Problem(sphere, BOX[:2], optimum=-1.0)
    result = fastpso.minimize(problem, history="swarm", **{**SMALL, "max_iter": 2})
    land, errors = plots.swarm(result, problem, run=1, resolution=9, path=tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 3
    np.testing.assert_array_equal(
        land.collections[-1].get_offsets(), result.history.positions[1, 2]
    )
    np.testing.assert_allclose(errors.lines[1].get_ydata(), result.history[1] + 1)


def test_where_on_a_result_gets_a_warning():
    with pytest.warns(UserWarning, match="a Result has no settings"):
        plots.box(fastpso.minimize(sphere, BOX, **SMALL), {"w": 3})


def test_what_cannot_be_drawn_is_refused():
    study = study_of(np.ones((8, 2)), {"problem": ["a", "b"], "w": [1, 2], "c1": [1, 2], "c2": [1]})
    one = {"problem": "a"}
    solid = fastpso.minimize(sphere, BOX, history="swarm", **SMALL)
    for call, message in [
        (lambda: plots.box(study), "where={'problem': 'a'}"),
        (lambda: plots.box(study, {"w": 3}), "matches no setting"),
        (lambda: plots.convergence(study, one), "history=True"),
        (lambda: plots.success(study, one), "pass target="),
        (lambda: plots.heatmap(study, "w", "c2", one), "fix c1 with where="),
        (lambda: plots.heatmap(study, "w", "c1", one, statistic="medain"), "'median'"),
        (lambda: plots.swarm(solid, sphere, BOX), "2 variables, not of 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    flat = fastpso.minimize(sphere, BOX[:2], history="swarm", **SMALL)
    with pytest.raises(FileNotFoundError, match="folder that exists"):
        plots.swarm(flat, sphere, BOX[:2], path="nowhere/a.gif")
    assert not plt.get_fignums()
